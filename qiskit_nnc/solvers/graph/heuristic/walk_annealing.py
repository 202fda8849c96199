"""The kernel of ``walks``: simulated annealing over an initial order and a list of SWAPs, which together are a *walk*.

It lowers

    cost of the SWAPs + penalty * shortfall

where the *shortfall* is a sum over the gates whose qubits never meet, of the SWAPs that it would take to bring the two
together at the start. That draws them together. Only a walk with no shortfall is a routing.

A move inserts, deletes, shifts or replaces one SWAP, or exchanges two places of the order. After each move the whole
walk is evaluated anew.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.model.routing import ONE_QUBIT, OTHER_QUBIT
from qiskit_nnc.solvers.beams.randomness import below, next_word, unit_interval
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel, shared_load, uint32
from qiskit_nnc.solvers.graph.heuristic.states import Metric, Singles
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

WORK_PER_SWAP = 8
"""What each SWAP of the walk adds to the work of a move."""

# The rows of the arrays in ``Walks``.
_PRESENT = 0  # the walk that the annealing is at
_TRIAL = 1  # that walk after one more move
BEST = 2  # the cheapest with no shortfall that a move has led to, or else the first walk
NUM_WALKS = 3

# A move's kind is a random number below ``_NUM_KINDS``. Each constant is the first number of a kind, which goes on up
# to the next constant. So the gaps between them say how often each is drawn.
#
# A *compensated* move also changes the initial order, so that all that follows the SWAP stays as it was. If the start
# is pinned, nothing is compensated, and the exchanges become deletions.
_EXCHANGE_NEIGHBOURS = 0  # exchange the starts on two coupled places
_EXCHANGE_FARTHER = 1  # the same, on two places that two random couplers join
_COMPENSATED_DELETE = 2
_DELETE = 4
_SHIFT = 7  # delete a SWAP, and insert it again at a random index
_REPLACE = 10  # delete a SWAP, and insert a random one at a random index
_INSERT = 11
_COMPENSATED_INSERT = 14
_NUM_KINDS = 16


class Layer(NamedTuple):
    """The gates to route. No two are on the same pair, and they can run in any order.

    The qubits with gates are numbered first. All others stand for empty places, and share the next number, *empty*.

    Attributes:
        pairs: for each gate, its two qubits.
        gate_of: for each two qubits, empty included, their gate. If they have none, it is one past the last gate.
        join_costs: for each gate, the share of its cost that a SWAP keeps if it joins that gate. One more entry is 1.
        sources: for each arc, the place that it leaves. An *arc* is an index into ``Metric.neighbours``.
        has_free_start: whether the initial order may change.
    """

    pairs: Ints
    gate_of: Ints
    join_costs: Singles
    sources: Ints
    has_free_start: bool


class Walks(NamedTuple):
    """Three walks, one in each row, and the room in which to evaluate one.

    Each evaluation has a new number, its *stamp*, so that what earlier ones have marked need not be cleared.

    Attributes:
        orders: for each walk, the qubit at each place at the start.
        arcs: for each walk, the arc of each SWAP. The width of this array limits their number.
        num_swaps: for each walk, how many of its arcs are in use.
        qubit_at: the order, as the SWAPs are run.
        start_of: for each qubit, its place at the start.
        met_at: for each gate and one more, the last stamp at which a SWAP brought its qubits together.
        swapped_at: for each gate and one more, the last stamp at which its qubits were swapped with each other.
    """

    orders: Ints
    arcs: Ints
    num_swaps: Ints
    qubit_at: Ints
    start_of: Ints
    met_at: Ints
    swapped_at: Ints


class Schedule(NamedTuple):
    """The course of the annealing, in stages.

    Attributes:
        temperatures: for each stage, its temperature, in SWAPs.
        penalties: for each stage, what one unit of shortfall costs, in SWAPs.
        num_moves: the number of moves in each stage.
        base_work: the work of a move on a walk with no SWAPs.
        seed: the first random word.
    """

    temperatures: Floats
    penalties: Floats
    num_moves: int
    base_work: int
    seed: int


@kernel
def anneal(layer: Layer, metric: Metric, walks: Walks, schedule: Schedule, meter: Words) -> None:
    """Anneal by the Metropolis rule, and leave the result in row ``BEST``. All three walks must begin alike.

    The schedule is run to its end, whatever the meter's limit, unless that turns negative to say "stop now".
    """
    word = schedule.seed
    stamp = int64(1)
    cost = _run_swaps(layer, metric, walks, stamp)
    shortfall = _shortfall(layer, metric, walks, stamp)
    best_cost = np.inf

    for stage in range(len(schedule.temperatures)):
        temperature = schedule.temperatures[stage]
        penalty = schedule.penalties[stage]
        meter[SPENT] += schedule.num_moves * (schedule.base_work + WORK_PER_SWAP * walks.num_swaps[_PRESENT])

        for _ in range(schedule.num_moves):
            if shared_load(meter, LIMIT) < 0:
                return
            _copy_walk(walks, int64(_PRESENT), int64(_TRIAL))
            word = _make_move(layer, metric, walks, word)
            word = next_word(word)

            stamp += 1
            trial_cost = _run_swaps(layer, metric, walks, stamp)
            trial_shortfall = _shortfall(layer, metric, walks, stamp)
            growth = trial_cost - cost + penalty * (trial_shortfall - shortfall)

            if growth <= 0 or unit_interval(word) < np.exp(-growth / temperature):
                cost = trial_cost
                shortfall = trial_shortfall
                _copy_walk(walks, int64(_TRIAL), int64(_PRESENT))
                if shortfall == 0 and cost < best_cost:
                    best_cost = cost
                    _copy_walk(walks, int64(_TRIAL), int64(BEST))
            word = next_word(word)


@helper
def _copy_walk(walks: Walks, source: int, target: int) -> None:
    for place in range(walks.orders.shape[1]):
        walks.orders[target, place] = walks.orders[source, place]
    for index in range(walks.num_swaps[source]):
        walks.arcs[target, index] = walks.arcs[source, index]
    walks.num_swaps[target] = walks.num_swaps[source]


@helper
def _run_swaps(layer: Layer, metric: Metric, walks: Walks, stamp: int) -> float:
    """Return the cost of the trial walk's SWAPs, and mark with ``stamp`` the gates whose qubits they bring together."""
    qubit_at = walks.qubit_at
    met_at = walks.met_at
    for place in range(len(qubit_at)):
        qubit_at[place] = walks.orders[_TRIAL, place]
        walks.start_of[uint32(qubit_at[place])] = place

    cost = 0.0
    for index in range(walks.num_swaps[_TRIAL]):
        arc = uint32(walks.arcs[_TRIAL, index])
        place_a = uint32(layer.sources[arc])
        place_b = uint32(metric.neighbours[arc])
        qubit_a = uint32(qubit_at[place_a])
        qubit_b = uint32(qubit_at[place_b])
        qubit_at[place_a] = qubit_b
        qubit_at[place_b] = qubit_a

        # Only the first SWAP of a pair can join its gate.
        gate = uint32(layer.gate_of[qubit_a, qubit_b])
        share = layer.join_costs[gate] if walks.swapped_at[gate] != stamp else 1.0
        cost += metric.swap_costs[arc] * share
        walks.swapped_at[gate] = stamp

        for place in (place_a, place_b):
            qubit = uint32(qubit_at[place])
            for outward_arc in range(uint32(metric.first[place]), uint32(metric.first[place + 1])):
                neighbour = uint32(qubit_at[metric.neighbours[outward_arc]])
                met_at[uint32(layer.gate_of[qubit, neighbour])] = stamp
    return cost


@helper
def _shortfall(layer: Layer, metric: Metric, walks: Walks, stamp: int) -> int:
    """Return the trial walk's shortfall, after ``_run_swaps``. Qubits that start on a coupler add nothing to it."""
    shortfall = 0
    for gate in range(len(layer.pairs)):
        if walks.met_at[gate] != stamp:
            start_a = uint32(walks.start_of[uint32(layer.pairs[gate, ONE_QUBIT])])
            start_b = uint32(walks.start_of[uint32(layer.pairs[gate, OTHER_QUBIT])])
            shortfall += metric.distances[start_a, start_b] - 1
    return shortfall


@helper
def _make_move(layer: Layer, metric: Metric, walks: Walks, word: int) -> int:
    """Make one random move on the trial walk, and return the next random word."""
    order = walks.orders[_TRIAL]
    arcs = walks.arcs[_TRIAL]
    kind = below(word, int64(_NUM_KINDS))
    word = next_word(word)

    # Draw a place on which a qubit with gates starts, and an arc that leaves it.
    empty = len(layer.gate_of) - 1
    while True:
        place = below(word, len(order))
        word = next_word(word)
        if order[place] != empty:
            break
    arc = _random_arc(metric, place, word)
    word = next_word(word)

    # Exchange two starts.
    if kind < _COMPENSATED_DELETE and layer.has_free_start:
        other_place = int64(metric.neighbours[arc])
        if kind == _EXCHANGE_FARTHER:
            other_place = int64(metric.neighbours[_random_arc(metric, other_place, word)])
            word = next_word(word)
        order[place], order[other_place] = order[other_place], order[place]
        return word

    # Delete a SWAP. A shift and a replacement do this, and then insert one.
    num_swaps = int64(walks.num_swaps[_TRIAL])
    if kind < _INSERT and num_swaps > 0:
        index = below(word, num_swaps)
        word = next_word(word)
        if kind != _REPLACE:
            arc = int64(arcs[index])
        if kind < _DELETE and layer.has_free_start:
            _compensate(layer, metric, walks, index, arc)
        num_swaps -= 1
        for later in range(index, num_swaps):
            arcs[later] = arcs[later + 1]

    # Insert a SWAP, if there is room.
    if kind >= _SHIFT and num_swaps < len(arcs):
        index = below(word, num_swaps + 1)
        word = next_word(word)
        for later in range(num_swaps, index, -1):
            arcs[later] = arcs[later - 1]
        arcs[index] = arc
        num_swaps += 1
        if kind >= _COMPENSATED_INSERT and layer.has_free_start:
            _compensate(layer, metric, walks, index, arc)

    walks.num_swaps[_TRIAL] = num_swaps
    return word


@helper
def _random_arc(metric: Metric, place: int, word: int) -> int:
    """Read from a random word one of the arcs that leave a place."""
    return metric.first[place] + below(word, metric.first[place + 1] - metric.first[place])


@helper
def _compensate(layer: Layer, metric: Metric, walks: Walks, index: int, arc: int) -> None:
    """Exchange the starts of the two qubits that stand on an arc just before SWAP ``index`` of the trial walk.

    From there on, that has the same effect as a SWAP on the arc. So it makes up for one that is inserted or deleted.
    """
    # Follow both places back through the earlier SWAPs.
    place_a = int64(layer.sources[arc])
    place_b = int64(metric.neighbours[arc])
    for earlier in range(index - 1, -1, -1):
        earlier_arc = walks.arcs[_TRIAL, earlier]
        source = layer.sources[earlier_arc]
        target = metric.neighbours[earlier_arc]
        if place_a == source:
            place_a = target
        elif place_a == target:
            place_a = source
        if place_b == source:
            place_b = target
        elif place_b == target:
            place_b = source

    order = walks.orders[_TRIAL]
    order[place_a], order[place_b] = order[place_b], order[place_a]
