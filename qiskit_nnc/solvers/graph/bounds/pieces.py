"""A lower bound from stretches of the circuit that the search solves exactly.

A *piece* is two gates, the second of which depends on the first, with all that must run between
them. Take pieces so that each ends with the gate that opens the next. In any routing they run one
after the other, so their optima add up. A piece that does not embed in the graph counts at least 1.
"""

import heapq
from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import GATE, GROUP_START, depths, propagate, wires_of
from qiskit_nnc.solvers.graph.search.board import Board
from qiskit_nnc.solvers.graph.search.instance import Instance
from qiskit_nnc.solvers.graph.search.solver import Effort, Solver, fits
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock, Meter

_MOST_GATES, _MOST_QUBITS = 200, 24  # in the stretch from which one piece is cut
_DEAREST_PIECE = 2000  # the search's stack grows with its cutoff
_SHORTEST_CHAIN_TO_HALVE = 100  # cutting a chain in two loses about as much as one more piece does
_LEAST_WORK_PER_GATE = 10_000  # with less, the pieces would not reach the later gates anyway
_TRIAL_SHARE, _LEAST_PACE = 0.2, 0.75  # past this much of the chain, stop if the bound to beat is that far ahead
_FIRST_SPAN = 8  # the length of chain that the first piece is expected to cover
_PIECE_WORK, _LEAST_SEARCH_WORK, _WORK_PER_GATE = 400_000, 700_000, 600


def raise_by_pieces(incumbent: Incumbent, board: Board, clock: Clock, memory: int, work: int) -> None:
    """Raise the bound with pieces solved on ``board``, which is the problem's graph or contains it."""
    problem = incumbent.problem
    num_gates = min(problem.num_gates, work // _LEAST_WORK_PER_GATE)
    if not num_gates:
        return
    problem = problem.select(np.arange(num_gates))
    # Where gates commute, one outside a piece can run inside it and make a SWAP cheaper, so only SWAPs are counted.
    priced = problem.aim.is_priced and problem.groups is None
    if not priced:
        problem = problem.relaxed()
    halves = _halves(problem)
    parts = halves or [problem, problem.reversed()]
    effort = Effort(incumbent.cost, work, memory // 2)
    to_beat = 0 if priced != incumbent.problem.aim.is_priced else incumbent.lower_bound // max(1, len(halves))
    sums = clock.run([partial(_sum_of_pieces, part, board, effort, to_beat) for part in parts], work)
    total = sum(sums) if halves else max(sums)
    if priced:
        incumbent.raise_bound(total, "bound")
    else:
        incumbent.require_swaps(total)


def _halves(problem: Problem) -> list[Problem]:
    """If the longest chain is long, what must run before its middle gate, and what must run after it."""
    depth, source = depths(problem)
    if depth.max() < _SHORTEST_CHAIN_TO_HALVE:
        return []
    middle, sources = int(depth.argmax()), source.tolist()
    for _ in range(depth.max() // 2):
        middle = sources[middle]
    seeds = ints(np.arange(problem.num_gates) == middle)
    before, after = propagate(problem.reversed(), seeds[::-1], 0)[0][::-1], propagate(problem, seeds, 0)[0]
    return [problem.select(np.flatnonzero(half)) for half in (before, after)]


def _sum_of_pieces(problem: Problem, board: Board, effort: Effort, to_beat: int, meter: Meter) -> int:
    """Cut pieces off the end of the longest chain, each as long as its share of the work can solve."""
    meter.charge(_WORK_PER_GATE * problem.num_gates)
    (depth, source), total, span = depths(problem), 0, _FIRST_SPAN
    last = int(depth.argmax())
    length = int(depth[last])
    while depth[last] and total < effort.cutoff and meter.left > 0:
        covered = 1 - depth[last] / length
        if covered > _TRIAL_SHARE and total < _LEAST_PACE * covered * to_beat:
            break
        meter.charge(_PIECE_WORK)
        gates = _stretch_before(problem, last)
        work = max(_LEAST_SEARCH_WORK, meter.left * span // max(span, int(depth[last])))
        costs = _costs_to_end(problem.select(gates), board, Effort(_DEAREST_PIECE, work, effort.memory), meter)
        # After a stretch that showed nothing, go on from halfway through it, or from the gate behind a fence.
        firsts = gates[costs == costs.max()] if costs.any() else gates[: len(gates) // 2]
        first = int(firsts[depth[firsts].argmax()] if len(firsts) else source[last])
        total, span, last = total + int(costs.max()), max(2, int(depth[last] - depth[first])), first
    return total


def _stretch_before(problem: Problem, last: int) -> np.ndarray:
    """A gate and the latest of those that must run before it on account of shared qubits, ascending."""
    wires = wires_of(problem)
    heap, gates, qubits = [-last], list[int](), set[int]()
    queued_below: dict[int, int] = {}
    while heap and len(gates) < _MOST_GATES and len(qubits) < _MOST_QUBITS:
        gate = -heapq.heappop(heap)
        if gates and gate == gates[-1]:
            continue
        gates.append(gate)
        a, b, slot_a, slot_b = wires.gate_slots[gate].tolist()
        qubits.update((a, b))
        if problem.sequential:
            heap = [1 - gate] if gate else []
            continue
        for qubit, slot in ((a, slot_a), (b, slot_b)):
            end = int(wires.slots[slot, GROUP_START])
            if end > wires.start[qubit] and queued_below.get(qubit) != end:
                queued_below[qubit] = end
                begin = max(int(wires.slots[end - 1, GROUP_START]), end - _MOST_GATES)
                for earlier in wires.slots[begin:end, GATE].tolist():
                    heapq.heappush(heap, -earlier)
    return np.array(gates[::-1])


def _costs_to_end(stretch: Problem, board: Board, effort: Effort, meter: Meter) -> Ints:
    """For each gate of a stretch, a lower bound on the cost of the piece from it to the last gate."""
    instance = Instance(stretch, ints(range(stretch.num_qubits)))
    if not fits(instance):
        return np.zeros(stretch.num_gates, dtype=np.int32)
    solver = Solver(instance, board, effort, meter)
    solver.learn_ends(stretch.num_gates, leniency=1)
    return solver.from_gate
