"""Initial orders from simulated annealing: qubits that share early gates go close together."""

import numpy as np

from qiskit_nnc.model.arrays import ANY, Floats, Ints, ints, inverse
from qiskit_nnc.model.problem import graph_of
from qiskit_nnc.solvers.beams.randomness import next_word
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel
from qiskit_nnc.solvers.graph.heuristic.beam import Instance
from qiskit_nnc.solvers.graph.heuristic.states import Metric, Shorts, Singles, exchange
from qiskit_nnc.solvers.running.clock import Meter

# Temperatures, as shares of what it costs to take an average qubit one coupler from all its partners.
_TEMPERATURES = np.append(np.geomspace(1.2, 0.15, 28), (0.1, 0.07, 0.04, 0.02))
_MOVE_WORK, _TERM_WORK, _CALL_WORK = 28, 3, 150_000
_LEAST_WEIGHT, _HOME_WEIGHT = 0.01, 0.5


@helper
def _growth(
    metric: Metric,
    first: Ints,
    partners: Shorts,
    weights: Singles,
    place_of: Shorts,
    qubit: int,
    passed: int,
    target: int,
) -> np.float32:
    total = np.float32(0)
    if qubit < len(first) - 1:
        new, old = metric.gaps[target], metric.gaps[place_of[qubit]]
        for index in range(np.uint32(first[qubit]), np.uint32(first[qubit + 1])):
            there = place_of[partners[index]]
            total += (
                weights[index] * np.float32(new[there] - old[there])
                if partners[index] != passed or passed >= len(first) - 1
                else np.float32(0)
            )
    return total


@kernel
def _anneal(
    metric: Metric,
    first: Ints,
    partners: Shorts,
    weights: Singles,
    qubit_at: Shorts,
    place_of: Shorts,
    temperatures: Floats,
    num_moves: int,
    word: int,
) -> None:
    """A move takes a qubit to a neighbour of one of its partners, or of itself."""
    n = len(first) - 1
    for temperature in temperatures:
        for _ in range(num_moves):
            word = next_word(word)
            qubit = (word >> 48 & 0xFFFF) * n >> 16
            index = first[qubit] + ((word >> 36 & 0xFFF) * (first[qubit + 1] - first[qubit] + 1) >> 12)
            is_partner = index < first[qubit + 1] and partners[index] < n
            beside = place_of[partners[index] if is_partner else qubit]
            arc = metric.first[beside] + (
                (word >> 24 & 0xFFF) * (metric.first[beside + 1] - metric.first[beside]) >> 12
            )
            origin, target = int64(place_of[qubit]), int64(metric.neighbours[arc])
            passed = int64(qubit_at[target])
            growth = _growth(metric, first, partners, weights, place_of, qubit, passed, target)
            growth += _growth(metric, first, partners, weights, place_of, passed, qubit, origin)
            if growth <= 0 or (
                growth < 12 * temperature and (word >> 4 & 0xFFFFF) < 0x100000 * np.exp(-growth / temperature)
            ):
                exchange(qubit_at, place_of, origin, target)


def annealed_order(
    instance: Instance,
    start: Ints,
    gate_weights: np.ndarray,
    power: float,
    work: float,
    rng: np.random.Generator,
    meter: Meter,
) -> Ints:
    """An order near ``start`` with a low sum of weight times gap over the pairs. No qubit leaves its island.

    A pair's weight is that of its gates together, to the given power. Below 1, rare pairs count nearly
    as much as common ones, which finds the order that most pairs fit, where there is one.
    """
    problem, n, metric, _ = instance
    counted = np.flatnonzero(gate_weights > _LEAST_WEIGHT)
    a, b = problem.gates[counted].T.astype(np.int64)
    keys, weights = np.append(a * 2 * n + b, b * 2 * n + a), np.tile(gate_weights[counted], 2)
    if problem.ends.homes is not None:  # a qubit must end where another starts, which draws the two together
        moved = np.flatnonzero((problem.ends.homes[:n] != np.arange(n)) & (problem.ends.homes[:n] != ANY))
        homes = problem.ends.homes[moved].astype(np.int64)
        keys = np.concatenate((keys, moved * 2 * n + homes, homes * 2 * n + moved))
        weights = np.append(weights, np.full(2 * len(moved), _HOME_WEIGHT))
    if problem.readouts is not None and metric.gaps.shape[1] > problem.num_qubits:
        measured = np.flatnonzero(problem.readouts[:n])
        keys, weights = np.append(keys, measured * 2 * n + n), np.append(weights, problem.readouts[measured])
    distinct, index_of = np.unique(keys, return_inverse=True)
    weights, (qubits, partners) = np.bincount(index_of, weights) ** power, np.divmod(distinct, 2 * n)
    qubit_at, place_of = start.astype(np.uint16), np.full(2 * n, problem.num_qubits, dtype=np.uint16)
    place_of[:n] = inverse(start)[:n]
    temperatures = _TEMPERATURES * metric.unit * weights.sum() / n
    num_moves = int(work / (len(temperatures) * (_MOVE_WORK + 2 * _TERM_WORK * len(distinct) / n)))
    first, word = ints(qubits.searchsorted(np.arange(n + 1))), int(rng.integers(1, 2**62))
    _anneal(
        metric,
        first,
        partners.astype(np.uint16),
        weights.astype(np.float32),
        qubit_at,
        place_of,
        temperatures,
        num_moves,
        word,
    )
    meter.charge(int(work) + _CALL_WORK + 50 * len(counted))
    return ints(qubit_at)


def gathered_order(instance: Instance, like: Ints, rng: np.random.Generator) -> Ints:
    """A random order with the qubits huddled together, each on the island where ``like`` has it."""
    problem, n, metric, _ = instance
    order = ints(like)
    for island in graph_of(problem).islands:
        places, qubits = np.array(island), like[island]
        active = qubits[qubits < n]
        if len(active):
            centres = rng.choice(places, 4)
            spreads = np.sort(metric.gaps[np.ix_(centres, places)])[:, : len(active)].sum(axis=1)
            nearest = places[np.argsort(metric.gaps[centres[spreads.argmin()], places], kind="stable")]
            order[nearest] = np.append(rng.permutation(active), qubits[qubits >= n])
    return order
