"""Where a circuit that is free to move is searched: on a compact part of the device, with related wires close by."""

from typing import NamedTuple

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats, Ints, ints
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.frames.bits import supports_of
from qiskit_nnc.solvers.frames.pauli_circuit import PauliCircuit
from qiskit_nnc.solvers.graph.arrays import distances_of

_MOST_PLACES_SEARCHED = 1000  # on a larger device, only so many are looked at
_MOST_SEEDS = 256  # the places from which sets are grown
_DISTANCE_EXPONENT = 0.5  # a set with 20% longer distances is as bad as one with 10% dearer moves

_NUM_LAYOUT_TRIES = 4  # the random layouts that are improved
_MOST_ROTATIONS = 2000  # only the first so many say which wires are related
_LEAST_GAIN = 1e-9  # an exchange of two wires must gain more than rounding could


def compact_places(graph: Graph, prices: Floats, near: list[int], rng: np.random.Generator) -> list[int] | None:
    """Find as many connected places as ``near`` has, with short distances and cheap couplers.

    ``prices`` has one for each coupler. The result is ``None`` if no connected set is large enough. A very large device
    is searched only around ``near``, since even finding its distances would take seconds.
    """
    if graph.num_places <= _MOST_PLACES_SEARCHED:
        return _best_grown_set(graph, prices, len(near), rng)

    around = ints(sorted(places_by_distance(graph, near)[:_MOST_PLACES_SEARCHED]))
    subgraph = graph.within(around.tolist())
    subgraph_prices = prices[graph.rows_of(around[subgraph.couplers])]
    chosen = _best_grown_set(subgraph, subgraph_prices, len(near), rng)
    if chosen is None:
        return None
    return around[chosen].tolist()


def places_by_distance(graph: Graph, sources: list[int]) -> list[int]:
    """List the places that can be reached from some sources: first those, and then the others from near to far."""
    places = []
    for layer in rx.bfs_layers(graph.network, sources):
        places += sorted(layer)
    return places


def _best_grown_set(graph: Graph, prices: Floats, size: int, rng: np.random.Generator) -> list[int] | None:
    """Grow a connected set greedily from each of many seeds, and return the best. The arrays have a row for each."""
    island_sizes = np.bincount(graph.island_of)
    seeds = np.flatnonzero(island_sizes[graph.island_of] >= size)
    if len(seeds) == 0:
        return None
    seeds = rng.permutation(seeds)[:_MOST_SEEDS]

    distances = distances_of(graph)
    sets = np.arange(len(seeds))
    shape = (len(seeds), graph.num_places)
    is_member = np.zeros(shape, dtype=bool)
    distance_to_members = np.zeros(shape)  # for each place, the sum of its distances to the members
    joining_price = np.full(shape, np.inf)  # for each place, the price of its cheapest coupler to a member
    total_distance = np.zeros(len(seeds))
    total_price = np.zeros(len(seeds))

    newest = seeds
    is_member[sets, newest] = True
    for num_members in range(1, size):
        distance_to_members += distances[newest]
        _lower_joining_prices(joining_price, newest, graph, prices)
        scores = (distance_to_members + num_members) * joining_price ** (1 / _DISTANCE_EXPONENT)
        newest = np.where(is_member, np.inf, scores).argmin(axis=1)
        is_member[sets, newest] = True
        total_distance += distance_to_members[sets, newest]
        total_price += joining_price[sets, newest]

    best = (total_distance**_DISTANCE_EXPONENT * total_price).argmin()
    return np.flatnonzero(is_member[best]).tolist()


def _lower_joining_prices(joining_price: Floats, newest: NDArray[np.intp], graph: Graph, prices: Floats) -> None:
    """In the row of each set, let the neighbours of its newest member join by their couplers to that member."""
    arcs = graph.arcs
    sets = np.arange(len(newest))
    last_arcs = arcs.first[newest + 1] - 1
    greatest_degree = int(np.diff(arcs.first).max())
    for offset in range(greatest_degree):
        chosen_arcs = np.minimum(arcs.first[newest] + offset, last_arcs)  # a place with fewer repeats its last
        neighbours = arcs.neighbours[chosen_arcs]
        arc_prices = prices[arcs.couplers[chosen_arcs]]
        joining_price[sets, neighbours] = np.minimum(joining_price[sets, neighbours], arc_prices)


class _Layout(NamedTuple):
    """A place for each wire. Its cost is the sum, over the pairs of wires, of their affinity times their distance."""

    cost: float
    place_of: list[int]


def close_layout(circuit: PauliCircuit, distances: NDArray[np.int16], rng: np.random.Generator) -> Ints:
    """Choose the place on which each wire starts, so that wires that share Pauli strings are close together."""
    affinities = _affinities(circuit)
    layouts = [_improved(rng.permutation(circuit.num_wires), affinities, distances) for _ in range(_NUM_LAYOUT_TRIES)]
    return ints(min(layouts).place_of)


def _affinities(circuit: PauliCircuit) -> Floats:
    """Return how much each two wires gain from being close. Each string on both adds to it, a heavy one less."""
    axes = circuit.replay.axes[circuit.leaders[:_MOST_ROTATIONS]]
    strings = np.concatenate((axes, circuit.replay.frame))
    supports = supports_of(strings, circuit.num_wires).astype(float)
    num_partners = np.maximum(supports.sum(axis=1, keepdims=True) - 1, 1)
    affinities = supports.T @ (supports / num_partners**2)
    np.fill_diagonal(affinities, 0)
    return affinities


def _improved(place_of: NDArray[np.int64], affinities: Floats, distances: NDArray[np.int16]) -> _Layout:
    """Exchange the two wires that gain most by it, in place, until no exchange gains."""
    while True:
        wire_distances = distances[np.ix_(place_of, place_of)].astype(float)
        cost_if_moved = affinities @ wire_distances  # entry [i, j] is what wire i would cost on the place of wire j
        cost_now = cost_if_moved.diagonal()[:, None]
        # The last term is there because wire j does not stay where it is: the two are as far apart as before.
        growth_by_move = cost_if_moved - cost_now + affinities * wire_distances
        growth_by_exchange = growth_by_move + growth_by_move.T

        first, second = divmod(int(growth_by_exchange.argmin()), len(place_of))
        if growth_by_exchange[first, second] > -_LEAST_GAIN:
            return _Layout(cost_if_moved.trace(), place_of.tolist())
        place_of[first], place_of[second] = place_of[second], place_of[first]
