"""A lower bound from parts of the circuit that the search solves exactly.

A *piece* is two gates, the second of which depends on the first, with all that must run between them. Take pieces so
that each ends with the gate that opens the next. In any routing they run one after the other, so their optima from a
free start add up. A piece that does not embed in the graph counts at least 1.

The pieces are cut from the end of the circuit's longest chain of dependencies. For each, the search is given a
*window*: the piece's last gate, and the latest of those that it depends on. The search works backward through the
window for as long as its work lasts, and the gate with the highest cost from it opens the piece.
"""

import heapq
from collections.abc import Iterator
from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import (
    GATE,
    GROUP_START,
    QUBIT_OF_SIDE,
    SLOT_OF_SIDE,
    depths,
    propagate,
    wires_of,
)
from qiskit_nnc.solvers.graph.search.board import Board
from qiskit_nnc.solvers.graph.search.instance import Instance
from qiskit_nnc.solvers.graph.search.solver import Effort, Solver, fits
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import CORES, Clock, Meter

# A window stops growing when it has so many gates or qubits.
_WINDOW_GATES = 200
_WINDOW_QUBITS = 24
# The cutoff of the search for one piece. The search's stack grows with it.
_DEAREST_PIECE = 2000
# A chain of this length is cut in two, for the two cores. That loses about as much as one more piece does.
_SHORTEST_CHAIN_TO_HALVE = 100

# Only the first ``work // _LEAST_WORK_PER_GATE`` gates are used, since the work would not last for more.
_LEAST_WORK_PER_GATE = 10_000
# Once more than ``_TRIAL_SHARE`` of the chain is covered, the sum is scaled up to the whole chain after each piece. If
# that is below ``_LEAST_PACE`` times the bound to beat, no more pieces are cut.
_TRIAL_SHARE = 0.2
_LEAST_PACE = 0.75
# A piece's *span* is the length of chain that it covers. The first piece is expected to have ``_FIRST_SPAN``, and each
# later one the span of the piece before, but at least ``_LEAST_SPAN``. A piece's share of the work follows from that.
_FIRST_SPAN = 8
_LEAST_SPAN = 2
# The least work that the search for a piece gets.
_LEAST_SEARCH_WORK = 700_000

# The work of finding the longest chain, for each gate, and that of setting one piece up.
_WORK_PER_GATE = 600
_PIECE_WORK = 400_000


def raise_by_pieces(incumbent: Incumbent, board: Board, clock: Clock, memory: int, work: int) -> None:
    """Raise the incumbent's bound with pieces that are solved on ``board``, which is its graph or contains it."""
    whole = incumbent.problem
    num_gates = min(whole.num_gates, work // _LEAST_WORK_PER_GATE)
    if num_gates == 0:
        return
    problem = whole.select(np.arange(num_gates))

    # Where gates commute, one outside a piece can run inside it and make a SWAP cheaper, so only SWAPs are counted.
    keeps_prices = whole.aim.is_priced and whole.groups is None
    if not keeps_prices:
        problem = problem.relaxed()
    # A count of SWAPs cannot be compared with a bound on prices.
    bound_to_beat = incumbent.lower_bound if keeps_prices == whole.aim.is_priced else 0

    effort = Effort(incumbent.cost, work, memory // CORES)
    total = _sum_on_both_cores(problem, board, effort, bound_to_beat, clock)
    if keeps_prices:
        incumbent.raise_bound(total, "bound")
    else:
        incumbent.require_swaps(total)


def _sum_on_both_cores(problem: Problem, board: Board, effort: Effort, bound_to_beat: int, clock: Clock) -> int:
    """Return a sum of pieces. Each core takes half of a long chain, or all of a short one from one of its ends."""
    halves = _halves(problem)
    if halves:
        jobs = [partial(_sum_of_pieces, half, board, effort, bound_to_beat // len(halves)) for half in halves]
        return sum(clock.run(jobs, effort.work))

    directions = (problem, problem.reversed())
    jobs = [partial(_sum_of_pieces, direction, board, effort, bound_to_beat) for direction in directions]
    return max(clock.run(jobs, effort.work))


def _halves(problem: Problem) -> list[Problem]:
    """Return what must run up to the middle gate of the longest chain, and what must run from that gate on.

    The two run one after the other, so their bounds add up. The list is empty if the chain is short.
    """
    depth_of, parent_of = depths(problem)
    if depth_of.max() < _SHORTEST_CHAIN_TO_HALVE:
        return []

    parents = parent_of.tolist()
    middle = int(depth_of.argmax())
    for _ in range(depth_of.max() // 2):
        middle = parents[middle]

    is_middle = ints(np.arange(problem.num_gates) == middle)
    is_descendant = propagate(problem, is_middle, 0).values
    is_ancestor_reversed = propagate(problem.reversed(), is_middle[::-1], 0).values
    return [problem.select(np.flatnonzero(is_ancestor_reversed[::-1])), problem.select(np.flatnonzero(is_descendant))]


def _sum_of_pieces(problem: Problem, board: Board, effort: Effort, bound_to_beat: int, meter: Meter) -> int:
    """Cut pieces off the end of the longest chain, each as long as its share of the work can solve, and add them up."""
    meter.charge(_WORK_PER_GATE * problem.num_gates)
    depth_of, parent_of = depths(problem)
    last_gate = int(depth_of.argmax())
    chain_length = int(depth_of[last_gate])

    total = 0
    span = _FIRST_SPAN
    while depth_of[last_gate] > 0 and total < effort.cutoff and meter.left > 0:
        chain_left = int(depth_of[last_gate])
        covered_share = 1 - chain_left / chain_length
        if covered_share > _TRIAL_SHARE and total < _LEAST_PACE * covered_share * bound_to_beat:
            break

        meter.charge(_PIECE_WORK)
        window = _window_before(problem, last_gate)
        work = max(_LEAST_SEARCH_WORK, meter.left * span // max(span, chain_left))
        costs = _costs_to_last_gate(problem.select(window), board, Effort(_DEAREST_PIECE, work, effort.memory), meter)
        total += int(costs.max())

        first_gate = _opening_gate(window, costs, depth_of, parent_of)
        span = max(_LEAST_SPAN, chain_left - int(depth_of[first_gate]))
        last_gate = first_gate
    return total


def _opening_gate(window: np.ndarray, costs: Ints, depth_of: Ints, parent_of: Ints) -> int:
    """Choose the gate that opens a window's piece. Of those that give the most, it leaves the longest chain before it.

    After a window that showed nothing, the pieces go on from halfway through it. A window of one gate means that the
    chain passes a fence there, and they go on from the chain's last gate before the fence.
    """
    if costs.any():
        candidates = window[costs == costs.max()]
    elif len(window) > 1:
        candidates = window[: len(window) // 2]
    else:
        return int(parent_of[window[0]])
    return int(candidates[depth_of[candidates].argmax()])


def _window_before(problem: Problem, last_gate: int) -> np.ndarray:
    """Return a gate and the latest of those that must run before it, ascending. Fences are not followed."""
    window: list[int] = []
    qubits: set[int] = set()
    for gate in _ancestors_latest_first(problem, last_gate):
        window.append(gate)
        qubits.update(problem.gates[gate].tolist())
        if len(window) >= _WINDOW_GATES or len(qubits) >= _WINDOW_QUBITS:
            break
    return np.array(window[::-1])


def _ancestors_latest_first(problem: Problem, last_gate: int) -> Iterator[int]:
    """Yield a gate, and then those that it depends on through shared qubits or a fixed order, from the latest down.

    Of a very large commuting group, only as many gates are yielded as a window can hold.
    """
    if problem.sequential:
        yield from range(last_gate, -1, -1)
        return

    wires = wires_of(problem)
    negated_gates = [-last_gate]  # a heap, with the latest gate on top
    latest_group_on: dict[int, int] = {}
    previous_gate = None
    while negated_gates:
        gate = -heapq.heappop(negated_gates)
        if gate == previous_gate:
            continue  # it was queued through both of its qubits
        previous_gate = gate
        yield gate

        # On each of its qubits, the gate depends on all of the group before its own. That is queued only once.
        qubits_and_slots = wires.gate_slots[gate].tolist()
        for side in range(2):
            qubit = qubits_and_slots[QUBIT_OF_SIDE + side]
            group_start = int(wires.slots[qubits_and_slots[SLOT_OF_SIDE + side], GROUP_START])
            if group_start == wires.start[qubit] or latest_group_on.get(qubit) == group_start:
                continue
            latest_group_on[qubit] = group_start
            first_slot = max(int(wires.slots[group_start - 1, GROUP_START]), group_start - _WINDOW_GATES)
            for earlier_gate in wires.slots[first_slot:group_start, GATE].tolist():
                heapq.heappush(negated_gates, -earlier_gate)


def _costs_to_last_gate(window: Problem, board: Board, effort: Effort, meter: Meter) -> Ints:
    """Return for each gate of a window a lower bound on the cost of the piece from it to the last gate."""
    instance = Instance(window, ints(range(window.num_qubits)))
    if not fits(instance):
        return np.zeros(window.num_gates, dtype=np.int32)

    solver = Solver(instance, board, effort, meter)
    solver.learn_costs_from(batch_size=window.num_gates, leniency=1)
    return solver.cost_from
