"""The *cost* of a Pauli string, which is the number of moves that gather it on one place.

The *support* of a string is the set of places on which it is not the identity. A move on a coupler can *toggle* one of
its places, which adds it to the support or takes it out, but only if the other place is in the support. So a string is
gathered along a Steiner tree of its support. Each place of the tree that is not in the support takes one move to fill,
and then each place but one takes one move to clear. On a line, ZIZ goes to ZZZ, ZZI and ZII, and its cost is 3. With
the support S and the least tree T, the cost is (|T| - 1) + |T - S|.

A small region has a table of this for every support. On a larger one, a minimum spanning tree of the support stands in
for the Steiner tree, and an edge of length d costs 2d - 1. Those costs are kept in a hash table once they are known.
Either way, some move lowers any cost above 0.

On a device whose moves also exchange their two places, as iSWAP does, nothing has to be filled. One move shifts a
letter to an empty neighbour, which toggles both. The cost is then |T| - 1, and an edge of length d costs d.

A string may have a *goal*, which is the place on which it must be gathered. The goal is then in the tree too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats, Ints, Words, ints
from qiskit_nnc.model.native_gates import NativeGates
from qiskit_nnc.model.primitives import IDENTITY
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, popcount
from qiskit_nnc.solvers.frames.columns import letter_at
from qiskit_nnc.solvers.graph.arrays import distances_of

NO_PLACE = int64(-1)
"""Stands for no goal, or for no toggled place."""

WEIGHT_MASK = 0xFFF
"""In a region without a table, these bits of a support's key are its *weight*, which is its number of places."""

HEAVY = int64(20)
"""Without a table, a string of more weight than this is too slow to price, unless it is the one being gathered."""

ANY_WEIGHT = int64(WEIGHT_MASK)
"""A limit on the weight that no string exceeds."""

_MOST_TABLED_PLACES = 18  # the table has 2**places entries
_DISCONNECTED = 255  # while the table is filled, the size of a set that is not known to be connected
_FAR = 1 << 20  # more than any distance

# The hash table of costs. The row of a key is given by some of its random bits.
_MEMO_ROWS = 1 << 17
_MEMO_SHIFT = 20
_MEMO_KEY = 0
_MEMO_COST = 1
_MEMO_COLUMNS = 2


class Toggle(NamedTuple):
    """The places that a move adds to a string's support or takes from it. Either may be ``NO_PLACE``."""

    place: int
    other_place: int


NO_TOGGLE = Toggle(NO_PLACE, NO_PLACE)


class Region(NamedTuple):
    """A connected part of the device, as the search reads it. Each coupler is two *arcs*, one in each direction.

    Attributes:
        first_arc: the arcs that leave place p are those from ``first_arc[p]`` up to ``first_arc[p + 1]``.
        sources, neighbours: for each arc, the place that it leaves and the place that it leads to.
        prices: for each arc, the price of a move there. It is 1 on a typical coupler.
        distances: the distance between each two places.
        has_free_targets, exchanges, has_rzz: what the device's gates can do; see ``NativeGates``.
        pulse_price: the price of a pulse before a move or a rotation; see ``pulses``.
        fill_cost: the moves that an empty place of a tree adds: 1, or 0 if moves exchange their places.
        keys: a number for each place. The *key* of a support is the sum of those of its places. With a table, it has
            one bit for each place. Without one, it is a hash whose lowest bits are the support's weight.
        table: the cost of each support, by its key. It is empty if the region is too large.
        memo: the hash table that stands in for ``table``. Each row has a key and its cost.
        tree_places, tree_distances: scratch space for a spanning tree.
        tree_work: one number, the work on spanning trees that is not yet charged to a meter.
    """

    first_arc: Ints
    sources: Ints
    neighbours: Ints
    prices: Floats
    distances: NDArray[np.int16]
    has_free_targets: bool
    exchanges: bool
    has_rzz: bool
    pulse_price: float
    fill_cost: int
    keys: Words
    table: NDArray[np.uint8]
    memo: Words
    tree_places: Words
    tree_distances: Words
    tree_work: Words

    def for_one_search(self) -> "Region":
        """Return a copy with its own memory to write to. Only such a copy can be searched on."""
        num_memo_rows = 0 if len(self.table) else _MEMO_ROWS
        return self._replace(
            memo=np.zeros((num_memo_rows, _MEMO_COLUMNS), dtype=np.int64),
            tree_places=self.tree_places.copy(),
            tree_distances=self.tree_distances.copy(),
            tree_work=self.tree_work.copy(),
        )


def region_of(graph: Graph, coupler_prices: Floats, gates: NativeGates, pulse_price: float) -> Region:
    """Prepare a connected graph for the search.

    >>> table = region_of(Graph.path(3), np.ones(2), NativeGates(), pulse_price=0.05).table
    >>> table[[0b001, 0b011, 0b101, 0b111]].tolist()
    [0, 1, 3, 2]
    """
    num_places = graph.num_places
    fill_cost = 0 if gates.exchanges else 1
    if num_places <= _MOST_TABLED_PLACES:
        keys = 1 << np.arange(num_places)
        table = _table_of(graph, fill_cost)
    else:
        hashes = np.random.default_rng(0).integers(-(2**63), 2**63, num_places)
        keys = (hashes & ~WEIGHT_MASK) | 1
        table = np.empty(0, dtype=np.uint8)

    arcs = graph.arcs
    return Region(
        first_arc=arcs.first,
        sources=ints(np.repeat(np.arange(num_places), np.diff(arcs.first))),
        neighbours=arcs.neighbours,
        prices=coupler_prices[arcs.couplers],
        distances=distances_of(graph),
        has_free_targets=gates.has_free_targets,
        exchanges=gates.exchanges,
        has_rzz=gates.has_rzz,
        pulse_price=float(pulse_price),
        fill_cost=fill_cost,
        keys=keys,
        table=table,
        memo=np.zeros((0, _MEMO_COLUMNS), dtype=np.int64),
        tree_places=np.zeros(num_places, dtype=np.int64),
        tree_distances=np.zeros(num_places, dtype=np.int64),
        tree_work=np.zeros(1, dtype=np.int64),
    )


def _table_of(graph: Graph, fill_cost: int) -> NDArray[np.uint8]:
    """Return the cost of every support, indexed by the bits of its places."""
    neighbour_bits = np.zeros(graph.num_places, dtype=np.int64)
    np.bitwise_or.at(neighbour_bits, graph.couplers.ravel(), 1 << graph.couplers[:, ::-1].ravel())
    table = np.empty(1 << graph.num_places, dtype=np.uint8)
    _fill_table(neighbour_bits, fill_cost, table)
    return table


@kernel
def _fill_table(neighbour_bits: Words, fill_cost: int, table: NDArray[np.uint8]) -> None:
    """Find the least Steiner tree of all supports at once, and write their costs."""
    num_places = len(neighbour_bits)

    # First each connected set gets its size. It is a single place, or a smaller connected set and a neighbour of it.
    for support in range(len(table)):
        size = popcount(support)
        table[support] = size if size <= 1 else _DISCONNECTED
    for support in range(1, len(table)):
        if table[support] == _DISCONNECTED:
            continue
        for place in range(num_places):
            bit = 1 << place
            if neighbour_bits[place] & support and not support & bit:
                table[support | bit] = table[support] + 1

    # Then each set gets the least size among its supersets, which is that of its Steiner tree.
    for place in range(num_places):
        bit = 1 << place
        for block in range(0, len(table), 2 * bit):
            for support in range(block, block + bit):
                table[support] = min(table[support], table[support + bit])

    for support in range(1, len(table)):
        tree_size = table[support]
        table[support] = (tree_size - 1) + fill_cost * (tree_size - popcount(support))


@hot
def key_change(region: Region, place: int, letter: int) -> int:
    """Return what toggling a place adds to the key of a string that has the given letter there."""
    key = region.keys[place]
    return key if letter == IDENTITY else -key


@hot
def cost_of(region: Region, matrix: Words, column: int, toggled: Toggle, key: int, goal: int, most_weight: int) -> int:
    """Return the cost that the string in a column would have after a toggle.

    ``goal`` may be ``NO_PLACE``. ``key`` is that of the support after the toggle. In a region
    without a table, a string of more than ``most_weight`` is not priced, and gets a cost that is the same for all.
    """
    if len(region.table):
        return tabled_cost(region, key, goal)

    cost_of_filling_goal = 0
    if goal != NO_PLACE and not _is_in_support(matrix, column, toggled, goal):
        key += region.keys[goal]
        cost_of_filling_goal = region.fill_cost
    if key & WEIGHT_MASK > most_weight:
        return 2 * len(region.keys)

    row = (key >> _MEMO_SHIFT) & (_MEMO_ROWS - 1)
    if region.memo[row, _MEMO_KEY] != key:
        region.memo[row, _MEMO_KEY] = key
        region.memo[row, _MEMO_COST] = _spanning_tree_cost(region, matrix, column, toggled, goal)
    return region.memo[row, _MEMO_COST] + cost_of_filling_goal


@hot
def tabled_cost(region: Region, key: int, goal: int) -> int:
    """Look up the cost of a support in a region that has a table. ``goal`` may be ``NO_PLACE``."""
    goal_bit = 0 if goal == NO_PLACE else 1 << goal
    cost = int64(region.table[np.uint32(key | goal_bit)])  # an unsigned index spares the test for a negative one
    if goal_bit & ~key:  # the goal must be filled first
        cost += region.fill_cost
    return cost


@hot
def _is_in_support(matrix: Words, column: int, toggled: Toggle, place: int) -> bool:
    """Tell whether a place is in the support of a column's string, after a toggle."""
    is_in_now = letter_at(matrix, place, column) != IDENTITY
    return is_in_now != (place == toggled.place or place == toggled.other_place)


@helper
def _spanning_tree_cost(region: Region, matrix: Words, column: int, toggled: Toggle, goal: int) -> int:
    """Return the cost of the edges of a minimum spanning tree of the toggled support and the goal."""
    places = region.tree_places
    distance_to_tree = region.tree_distances
    num_places = 0
    for place in range(len(region.keys)):
        if _is_in_support(matrix, column, toggled, place) or place == goal:
            places[num_places] = place
            distance_to_tree[num_places] = _FAR
            num_places += 1
    region.tree_work[0] += len(region.keys) + num_places * num_places

    # This is Prim's algorithm. The list has the places outside the tree, and after them the one that joined it last.
    cost = 0
    for num_outside in range(num_places - 1, 0, -1):
        distance_to_newest = region.distances[places[num_outside]]
        nearest = 0
        for index in range(num_outside):
            distance_to_tree[index] = min(distance_to_tree[index], int64(distance_to_newest[places[index]]))
            if distance_to_tree[index] < distance_to_tree[nearest]:
                nearest = index
        length = distance_to_tree[nearest]
        cost += length + region.fill_cost * (length - 1)

        last = num_outside - 1
        places[nearest], places[last] = places[last], places[nearest]
        distance_to_tree[nearest] = distance_to_tree[last]
    return cost
