"""Where a form that is free to move is searched: a compact part of the device, with related wires close together."""

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats, Ints, ints
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.frames.form import Form
from qiskit_nnc.solvers.graph.arrays import distances_of

_MOST_PLACES_SEARCHED = 1000
_MOST_SEEDS = 256
_PRICE_WEIGHT = 0.5  # a region with 10% dearer moves is as bad as one with 20% longer distances
_LAYOUT_TRIES, _MOST_TURNS = 4, 2000


def compact_places(graph: Graph, prices: Floats, near: list[int], rng: np.random.Generator) -> list[int] | None:
    """As many connected places as ``near`` has, with short distances and cheap couplers. ``None`` if there are none.

    ``prices`` has one for each coupler. A very large device is searched only around ``near``, since even finding its
    distances would take seconds.
    """
    if graph.num_places <= _MOST_PLACES_SEARCHED:
        return _grown_places(graph, prices, len(near), rng)
    by_distance = [place for layer in rx.bfs_layers(graph.network, near) for place in sorted(layer)]
    around = ints(sorted(by_distance[:_MOST_PLACES_SEARCHED]))
    part = graph.within(around.tolist())
    found = _grown_places(part, prices[graph.rows_of(around[part.couplers])], len(near), rng)
    return None if found is None else around[found].tolist()


def _grown_places(graph: Graph, prices: Floats, size: int, rng: np.random.Generator) -> list[int] | None:
    """The best of the regions that grow from many seeds at once."""
    seeds = np.flatnonzero(np.bincount(graph.island_of)[graph.island_of] >= size)
    if not len(seeds):
        return None
    seeds = rng.permutation(seeds)[:_MOST_SEEDS]
    (first, neighbours, couplers), distances, every = graph.arcs, distances_of(graph), np.arange(len(seeds))
    spread, entry = np.zeros((len(seeds), graph.num_places)), np.full((len(seeds), graph.num_places), np.inf)
    is_taken, total_spread, total_price = np.zeros_like(spread, dtype=bool), np.zeros(len(seeds)), np.zeros(len(seeds))
    newest = seeds
    for count in range(1, size):
        is_taken[every, newest] = True
        spread += distances[newest]
        for offset in range(int(np.diff(first).max())):
            arcs = np.minimum(first[newest] + offset, first[newest + 1] - 1)
            entry[every, neighbours[arcs]] = np.minimum(entry[every, neighbours[arcs]], prices[couplers[arcs]])
        newest = np.where(is_taken, np.inf, (spread + count) * entry ** (1 / _PRICE_WEIGHT)).argmin(axis=1)
        total_spread, total_price = total_spread + spread[every, newest], total_price + entry[every, newest]
    is_taken[every, newest] = True
    return np.flatnonzero(is_taken[(total_spread**_PRICE_WEIGHT * total_price).argmin()]).tolist()


def close_layout(form: Form, distances: NDArray[np.int16], rng: np.random.Generator) -> Ints:
    """A start for each wire, from exchanging pairs of wires while that brings those that share turns closer."""
    n, strings = form.num_wires, form.listing.paulis[form.turns[:_MOST_TURNS]]
    strings = np.concatenate((strings, form.listing.frame))
    supports = np.bitwise_or(*np.split(strings, 2, axis=1))
    is_in = (supports[:, np.arange(n) >> 6] >> (np.arange(n) & 63) & 1).astype(float)
    ties = is_in.T @ (is_in / np.maximum(is_in.sum(axis=1, keepdims=True) - 1, 1) ** 2)
    np.fill_diagonal(ties, 0)
    found = []
    for _ in range(_LAYOUT_TRIES):
        place_of = rng.permutation(n)
        while True:
            apart = distances[np.ix_(place_of, place_of)].astype(float)
            if_there = ties @ apart  # what wire i would cost on the place of wire j
            growth = if_there - if_there.diagonal()[:, None] + ties * apart
            one, other = divmod(int((growth + growth.T).argmin()), n)
            if growth[one, other] + growth[other, one] > -1e-9:
                break
            place_of[[one, other]] = place_of[[other, one]]
        found.append((if_there.trace(), place_of.tolist()))
    return ints(min(found)[1])
