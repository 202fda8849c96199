"""Anneal the SWAPs of one layer of commuting gates.

A *walk* is an order and a list of SWAPs on couplers. Every gate of the layer can run whenever its
qubits are adjacent, so any walk that brings each pair together is a routing. A move inserts, deletes
or shifts one SWAP, or exchanges two places of the order; a pair that never meets costs a penalty
that grows with its distance, which draws it together.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Floats, Ints, Words, ints, inverse
from qiskit_nnc.model.routing import SWAP, Routing, exchange, rows
from qiskit_nnc.solvers.beams.randomness import below, next_word, unit_interval
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel, shared_load
from qiskit_nnc.solvers.graph.heuristic.beam import Instance
from qiskit_nnc.solvers.graph.heuristic.states import Metric, Singles
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT, Meter

_HOT, _COLD, _NUM_TEMPERATURES = 0.5, 0.15, 64  # in SWAPs
_FIRST_PENALTY, _LAST_PENALTY = 0.6, 1.4  # for each coupler between the starts of a pair that never meets
_MOVE_WORK, _WORK_PER_GATE, _WORK_PER_SWAP = 30, 2, 8
_LEAST_MOVES = 30  # for each SWAP and qubit; with fewer, a walk does not get back to where a beam left it
# Rows of Walks.lengths and of the arrays beside it: the present walk, the one on trial, and the best.
_PRESENT, _TRIAL, _BEST = range(3)


class _Layer(NamedTuple):
    """``gate_of[a, b]`` is the gate on a pair, or one past the last. Its last row and column are for empty places."""

    pairs: Ints
    gate_of: Ints
    join_costs: Singles
    sources: Ints


class _Walks(NamedTuple):
    """Attributes:

    orders: the qubit at each place at the start, with one number for all empty places.
    arcs: each SWAP, as an entry of ``Metric.neighbours``.
    met, joined: for each gate, the last move in which its pair met, and swapped.
    """

    orders: Ints
    arcs: Ints
    lengths: Ints
    qubit_at: Ints
    place_of: Ints
    met: Ints
    joined: Ints


@helper
def _evaluate(layer: _Layer, metric: Metric, walks: _Walks, stamp: int) -> tuple[float, int]:
    """The cost of the walk on trial, and how far apart the pairs that never meet in it start."""
    qubit_at, met, none = walks.qubit_at, walks.met, len(layer.pairs)
    for place in range(len(qubit_at)):
        qubit_at[place] = walks.orders[_TRIAL, place]
        walks.place_of[np.uint32(qubit_at[place])] = place
    cost = 0.0
    for arc in walks.arcs[_TRIAL, : walks.lengths[_TRIAL]]:
        one, other = np.uint32(layer.sources[np.uint32(arc)]), np.uint32(metric.neighbours[np.uint32(arc)])
        a, b = np.uint32(qubit_at[one]), np.uint32(qubit_at[other])
        gate = np.uint32(layer.gate_of[a, b])
        cost += metric.swap_costs[np.uint32(arc)] * (layer.join_costs[gate] if walks.joined[gate] != stamp else 1.0)
        qubit_at[one], qubit_at[other], walks.joined[gate] = b, a, stamp
        for here, qubit in ((one, b), (other, a)):
            for out in range(np.uint32(metric.first[here]), np.uint32(metric.first[here + 1])):
                met[np.uint32(layer.gate_of[qubit, np.uint32(qubit_at[metric.neighbours[out]])])] = stamp
    missing = 0
    for pair in range(none):
        here, there = walks.place_of[np.uint32(layer.pairs[pair, 0])], walks.place_of[np.uint32(layer.pairs[pair, 1])]
        missing += (met[pair] != stamp) * (metric.distances[np.uint32(here), np.uint32(there)] - 1)
    return cost, missing


@helper
def _copy(walks: _Walks, source: int, target: int) -> None:
    for place in range(walks.orders.shape[1]):
        walks.orders[target, place] = walks.orders[source, place]
    for index in range(walks.lengths[source]):
        walks.arcs[target, index] = walks.arcs[source, index]
    walks.lengths[target] = walks.lengths[source]


@helper
def _keep_what_follows(layer: _Layer, metric: Metric, walks: _Walks, index: int, arc: int) -> None:
    """Exchange the starts of what stands on a coupler at some point, which undoes a SWAP's effect on the rest."""
    one, other = int64(layer.sources[arc]), int64(metric.neighbours[arc])
    for earlier in range(index - 1, -1, -1):
        p, q = layer.sources[walks.arcs[_TRIAL, earlier]], metric.neighbours[walks.arcs[_TRIAL, earlier]]
        one, other = q if one == p else p if one == q else one, q if other == p else p if other == q else other
    walks.orders[_TRIAL, one], walks.orders[_TRIAL, other] = walks.orders[_TRIAL, other], walks.orders[_TRIAL, one]


@helper
def _change(layer: _Layer, metric: Metric, walks: _Walks, is_free: bool, word: int) -> int:
    """Make one random move on the walk on trial, and return the next random word."""
    arcs, order, n = walks.arcs[_TRIAL], walks.orders[_TRIAL], len(layer.gate_of) - 1
    kind, word = below(word, 16), next_word(word)
    place, word = below(word, len(order)), next_word(word)
    while order[place] == n:
        place, word = below(word, len(order)), next_word(word)
    arc, word = metric.first[place] + below(word, metric.first[place + 1] - metric.first[place]), next_word(word)
    if kind < 2 and is_free:  # exchange two starts
        other = int64(metric.neighbours[arc])
        for _ in range(kind):
            other, word = (
                int64(
                    metric.neighbours[metric.first[other] + below(word, metric.first[other + 1] - metric.first[other])]
                ),
                next_word(word),
            )
        order[place], order[other] = order[other], order[place]
        return word
    if kind < 11 and walks.lengths[_TRIAL]:  # delete; from 7 on, to insert again elsewhere
        index, word = below(word, int64(walks.lengths[_TRIAL])), next_word(word)
        arc = int64(arcs[index]) if kind != 10 else arc
        if kind in (2, 3) and is_free:
            _keep_what_follows(layer, metric, walks, index, arc)
        walks.lengths[_TRIAL] -= 1
        for later in range(index, walks.lengths[_TRIAL]):
            arcs[later] = arcs[later + 1]
    if kind >= 7 and walks.lengths[_TRIAL] < len(arcs):
        index, word = below(word, walks.lengths[_TRIAL] + 1), next_word(word)
        for later in range(walks.lengths[_TRIAL], index, -1):
            arcs[later] = arcs[later - 1]
        arcs[index] = arc
        walks.lengths[_TRIAL] += 1
        if kind >= 14 and is_free:
            _keep_what_follows(layer, metric, walks, index, arc)
    return word


@kernel
def _anneal(
    layer: _Layer,
    metric: Metric,
    walks: _Walks,
    is_free: bool,
    schedule: Floats,
    num_moves: int,
    word: int,
    meter: Words,
) -> None:
    """``schedule`` has a temperature and a penalty for each stage. All three walks begin alike."""
    stamp = int64(1)
    cost, missing = _evaluate(layer, metric, walks, stamp)
    least = np.inf
    for stage in range(len(schedule)):
        temperature, penalty = schedule[stage, 0], schedule[stage, 1]
        meter[SPENT] += num_moves * (
            _MOVE_WORK
            + _WORK_PER_GATE * len(layer.pairs)
            + _WORK_PER_SWAP * walks.lengths[_PRESENT]
            + len(walks.qubit_at) // 2
        )
        for _ in range(num_moves):
            if shared_load(meter, LIMIT) < 0:
                return
            _copy(walks, int64(_PRESENT), int64(_TRIAL))
            word, stamp = next_word(_change(layer, metric, walks, is_free, word)), stamp + 1
            new_cost, new_missing = _evaluate(layer, metric, walks, stamp)
            growth = new_cost - cost + penalty * (new_missing - missing)
            if growth <= 0 or unit_interval(word) < np.exp(-growth / temperature):
                cost, missing = new_cost, new_missing
                _copy(walks, int64(_TRIAL), int64(_PRESENT))
                if missing == 0 and cost < least:
                    least = cost
                    _copy(walks, int64(_TRIAL), int64(_BEST))
            word = next_word(word)


def _work_per_move(instance: Instance, swaps: int) -> int:
    return (
        _MOVE_WORK
        + _WORK_PER_GATE * instance.problem.num_gates
        + _WORK_PER_SWAP * swaps
        + instance.problem.num_qubits // 2
    )


def least_work(instance: Instance, swaps: int) -> int:
    """The work below which annealing a walk of this many SWAPs is of no use."""
    return _LEAST_MOVES * swaps * instance.num_active * _work_per_move(instance, swaps)


def annealed_walk(instance: Instance, routing: Routing, rng: np.random.Generator, meter: Meter) -> Routing | None:
    """The best routing that annealing finds from ``routing``, for a layer with one gate on each of its pairs."""
    problem, n, metric, _ = instance
    sources = np.repeat(np.arange(problem.num_qubits, dtype=np.int32), np.diff(metric.first))
    arc_of = {pair: arc for arc, pair in enumerate(zip(sources.tolist(), metric.neighbours.tolist(), strict=True))}
    swaps = _swapped_places(routing)
    if not all(pair in arc_of for pair in swaps):  # it uses a coupler that the metric shuns
        return None
    gate_of, (a, b) = np.full((n + 1, n + 1), problem.num_gates, dtype=np.int32), problem.gates.T
    gate_of[a, b] = gate_of[b, a] = np.arange(problem.num_gates)
    join_costs = problem.aim.joined / SWAP_PRICE if problem.aim.heeds_joins else np.ones(len(a))
    layer = _Layer(ints(problem.gates), gate_of, np.append(join_costs, 1).astype(np.float32), sources)
    arcs = np.zeros((3, 2 * len(swaps) + 2), dtype=np.int32)
    arcs[:, : len(swaps)] = [arc_of[pair] for pair in swaps]
    scratch = (np.zeros(size, dtype=np.int32) for size in (problem.num_qubits, n + 1, len(a) + 1, len(a) + 1))
    walks = _Walks(ints([np.minimum(routing.initial_order, n)] * 3), arcs, ints([len(swaps)] * 3), *scratch)
    schedule = np.column_stack(
        (np.geomspace(_HOT, _COLD, _NUM_TEMPERATURES), np.linspace(_FIRST_PENALTY, _LAST_PENALTY, _NUM_TEMPERATURES))
    )
    num_moves = min(meter.left // _work_per_move(instance, len(swaps)), 2**30) // _NUM_TEMPERATURES
    is_free = problem.ends.start is None
    _anneal(layer, metric, walks, is_free, schedule, num_moves, int(rng.integers(2**62)), meter.cells)
    order, best = walks.orders[_BEST], walks.arcs[_BEST, : walks.lengths[_BEST]]
    order[order == n] = routing.initial_order[routing.initial_order >= n]
    found = _routing_along(
        instance, order, list(zip(sources[best].tolist(), metric.neighbours[best].tolist(), strict=True))
    )
    return found if len(found.gate_sequence) == problem.num_gates else None


def _swapped_places(routing: Routing) -> list[tuple[int, int]]:
    place_of, swaps = inverse(routing.initial_order).tolist(), []
    for a, b, _ in rows(routing.steps[routing.steps[:, 2] == SWAP]):
        place_of[a], place_of[b] = place_of[b], place_of[a]
        swaps.append((place_of[a], place_of[b]))
    return swaps


def _routing_along(instance: Instance, order: Ints, swaps: list[tuple[int, int]]) -> Routing:
    """Each gate runs just before the first SWAP of its pair, which then joins it, or else when the pair first meets."""
    metric, qubit_at, place_of = instance.metric, order.tolist(), inverse(order).tolist()
    pairs = []
    for one, other in swaps:
        pairs.append(frozenset((qubit_at[one], qubit_at[other])))
        exchange(qubit_at, place_of, qubit_at[one], qubit_at[other])
    waiting = {frozenset(pair): gate for gate, pair in enumerate(instance.problem.gates.tolist())}
    joining = {pair: waiting.pop(pair) for pair in pairs if pair in waiting}
    qubit_at, place_of, steps = order.tolist(), inverse(order).tolist(), []

    def run_beside(places: Iterable[int]) -> None:
        for place in places:
            for beside in metric.neighbours[metric.first[place] : metric.first[place + 1]].tolist():
                if (gate := waiting.pop(frozenset((qubit_at[place], qubit_at[beside])), None)) is not None:
                    steps.append((qubit_at[place], qubit_at[beside], gate))

    run_beside(range(len(order)))
    for places, pair in zip(swaps, pairs, strict=True):
        a, b = pair
        steps += [(a, b, joining.pop(pair)), (a, b, SWAP)] if pair in joining else [(a, b, SWAP)]
        exchange(qubit_at, place_of, a, b)
        run_beside(places)
    return Routing(ints(order), ints(steps).reshape(-1, 3))
