"""One pass of the beam search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import WINDOW, empty_frontier, wires_of
from qiskit_nnc.solvers.line.heuristic import kernel
from qiskit_nnc.solvers.line.heuristic.lookahead import allocate_lookahead
from qiskit_nnc.solvers.line.heuristic.starts import start_orders
from qiskit_nnc.solvers.line.replay import replay
from qiskit_nnc.solvers.running.clock import UNLIMITED, Meter

LONGEST_HORIZON = 256
_CALL_WORK, _CALL_WORK_PER_GATE = 500_000, 250
_GREEDY_HORIZON, _GREEDY_CHOICES = 40, 2
_FLAT_HORIZON_PER_QUBIT = 3
_STATE_BYTES, _STATE_BYTES_PER_GATE, _STATE_BYTES_PER_QUBIT = 2400, 12, 48
_MOST_ENDS = 32


class Tuning(NamedTuple):
    """How a beam ranks states. Weights are in SWAPs.

    Attributes:
        horizon: how many coming gates are estimated.
        weight: what the first of them counts for; the weights fall by ``taper`` of that to the last.
        spreads: see ``Lookahead``.
        choices: how many of the nearest ready gates each state tries.
        join_bonus: the reward for a SWAP that synthesis will merge with the gate before it.
        depth_weight: the penalty for one more two-qubit layer on every qubit.
    """

    horizon: int
    weight: float = 1.1
    taper: float = 0.9
    spreads: bool = True
    choices: int = 4
    join_bonus: float = 0.02
    depth_weight: float = 0.02


def flat_tuning(problem: Problem, *, spreads: bool) -> Tuning:
    """For large commuting groups, in which any gate may come next."""
    horizon = min(LONGEST_HORIZON, _FLAT_HORIZON_PER_QUBIT * problem.num_qubits)
    return Tuning(horizon, weight=0.5, taper=0.0, spreads=spreads, choices=6)


def widest_beam(problem: Problem, memory: int) -> int:
    """The most states a layer can hold in ``memory`` bytes."""
    each = _STATE_BYTES + _STATE_BYTES_PER_GATE * problem.num_gates + _STATE_BYTES_PER_QUBIT * problem.num_qubits
    return max(1, memory // each)


def beam_pass(
    problem: Problem,
    starts: Sequence[Ints],
    sequence: Ints,
    width: int,
    tuning: Tuning,
    rng: np.random.Generator,
    meter: Meter,
) -> tuple[Routing, list[Ints]]:
    """The best routing found from any of ``starts``, and the final orders of the best few states."""
    n, m, wires = problem.num_qubits, problem.num_gates, wires_of(problem)
    meter.charge(_CALL_WORK + _CALL_WORK_PER_GATE * m)
    rows, room, num_lanes = max(width, len(starts)), 2 * width + 2, 2 * n * tuning.choices
    horizon = min(tuning.horizon, m)
    states = np.empty((2, rows, 6 * n + 2 + horizon), dtype=np.int32)
    states[0, : len(starts), : 2 * n + 1] = empty_frontier(wires)
    orders = np.array(starts)
    blocks = (orders, orders.argsort(axis=1), np.zeros_like(orders), np.full_like(orders, -1))
    states[0, : len(starts), 2 * n + 1 : 6 * n + 1] = np.concatenate(blocks, axis=1)
    states[0, : len(starts), 6 * n + 1 :] = np.append(horizon, sequence[:horizon])
    keys = rng.integers(-(2**63), 2**63, n + m)
    codes = np.zeros((2, rows), dtype=np.int64)
    codes[0, : len(starts)] = blocks[1] @ keys[:n]
    beam = kernel.Beam(
        states=states,
        values=np.zeros((2, rows, 3)),
        codes=codes,
        history=np.empty((m, width, 3), dtype=np.int32),
        children=np.empty((room, 4), dtype=np.int64),
        child_values=np.empty((room, 3)),
        lane_codes=np.empty(num_lanes, dtype=np.int64),
        lane_values=np.empty((num_lanes, 3)),
        table=np.empty(max(kernel.SMALLEST_TABLE, 2 << room.bit_length()), dtype=np.int32),
        scores=np.empty(room),
        sequence=ints(sequence),
        keys=keys,
        tuning=np.array([tuning.join_bonus, tuning.depth_weight / n, tuning.choices]),
        ready=np.empty(n * WINDOW, dtype=np.int32),
        arrivals=np.empty((n, 2), dtype=np.int64),
        meter=meter.cells,
    )
    weights = tuning.weight * (1 - tuning.taper * np.arange(horizon) / tuning.horizon)
    look = allocate_lookahead(n, num_lanes, weights, tuning.spreads)
    size = kernel.run_beam(wires, beam, look, len(starts))
    last, values = states[m & 1, :size, 1:], beam.values[m & 1, :size]
    ends = last[:, kernel.ORDER * n : kernel.POSITION * n]
    cost = values[:, kernel.COST].round(6)
    if problem.ends.end is not None:
        positions = last[:, kernel.POSITION * n : kernel.BUSY * n][:, problem.ends.end]
        for index in range(n - 1):
            cost += (positions[:, index, None] > positions[:, index + 1 :]).sum(axis=1)
    ranked = np.lexsort((values[:, kernel.TIES], cost))[:_MOST_ENDS]
    moves = np.empty((m, 2), dtype=np.int32)
    start = kernel.trace_beam(beam.history, int(ranked[0]), moves)
    return replay(problem, starts[start], moves, eager=False), [ints(ends[index]) for index in ranked]


def greedy_routing(problem: Problem) -> Routing:
    """The better of the quickest passes: one state, and a short lookahead of either kind."""
    starts, listed, rng = start_orders(problem), ints(range(problem.num_gates)), np.random.default_rng(0)
    tunings = [Tuning(_GREEDY_HORIZON, spreads=spreads, choices=_GREEDY_CHOICES) for spreads in (True, False)]
    routings = [beam_pass(problem, starts, listed, 1, tuning, rng, Meter(UNLIMITED))[0] for tuning in tunings]
    return min(routings, key=lambda routing: routing.swaps)
