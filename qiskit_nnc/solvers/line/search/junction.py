"""Where a search forward and a search backward meet.

Cut a routing after any of its SWAPs. If both parts cost less than the levels that the two searches have
done, each part is dominated by a settled state. The two states have finished all gates between them, and
their costs, with the SWAPs from one order to the other, add up to no more than the routing's. So the
cheapest such pair of states, a *junction*, bounds every routing that is cheap enough to be cut so.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing, swaps_between
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel, popcount, shared_load
from qiskit_nnc.solvers.dependencies.wires import wires_of
from qiskit_nnc.solvers.line.replay import replay_swaps
from qiskit_nnc.solvers.line.search.frontiers import FIRST_RIVAL, FRESH, NUM_FRONTIERS, NUM_RIVALS, SPENT_QUBITS
from qiskit_nnc.solvers.line.search.rivals import Rows, next_near
from qiskit_nnc.solvers.line.search.run import Search
from qiskit_nnc.solvers.line.search.trace import moves_to
from qiskit_nnc.solvers.running.clock import LIMIT, SECOND, SPENT, Meter

_FRONTIER_WORK, _STATE_WORK, _ROWS_PER_WORK, _PAIR_WORK = 10, 10, 4, 5
# Entries of the best junction so far. Its states are -1 unless both show every qubit.
_COST, _FORWARD_STATE, _BACKWARD_STATE = range(3)


class Junction(NamedTuple):
    """Attributes:

    lower_bound: on every routing.
    routing: one at that cost, if the junction gives it.
    final: whether further levels cannot raise the bound.
    """

    lower_bound: int
    routing: Routing | None
    final: bool


class _Side(NamedTuple):
    """One search's frontiers that may be in a junction, with their finished gates on each qubit, and its states."""

    finished: Ints
    facts: Words
    rows: Rows
    inversions: Words


def can_meet(problem: Problem) -> bool:
    """Whether junctions are defined: SWAPs are counted, both ends are free, and no gates commute."""
    return (
        problem.ends.are_reversible
        and problem.ends.start is None
        and not problem.aim.is_priced
        and problem.groups is None
    )


@helper
def _write_named_pairs(anonymous: int, n: int, words: Words) -> int:
    """Mark the inversions between qubits that are not anonymous, and count them."""
    for word in range(len(words)):
        words[word] = 0
    bit = count = 0
    for high in range(n):
        for low in range(high):
            named = ~(anonymous >> high | anonymous >> low) & 1
            words[bit >> 6] |= named << (bit & 63)
            bit, count = bit + 1, count + named
    return count


@helper
def _join_runs(ahead: _Side, behind: _Side, one: int, other: int, named: Words, best: Words, meter: Words) -> None:
    """Lower ``best`` by the pairs of states at two frontiers. Only qubits that both show count towards a distance."""
    facts, other_facts, rows = ahead.facts[one], behind.facts[other], behind.rows
    anonymous = facts[FRESH] | facts[SPENT_QUBITS] | other_facts[FRESH] | other_facts[SPENT_QUBITS]
    num_named = _write_named_pairs(anonymous, ahead.finished.shape[1], named)
    all_named = 0
    for word in range(len(named)):
        all_named ^= named[word]
    first, end = other_facts[FIRST_RIVAL], other_facts[FIRST_RIVAL] + other_facts[NUM_RIVALS]
    for own in range(facts[FIRST_RIVAL], facts[FIRST_RIVAL] + facts[NUM_RIVALS]):
        cost, state, signature = ahead.rows.costs[own], ahead.rows.states[own], ahead.rows.signatures[own]
        while end > first and cost + rows.costs[end - 1] >= best[_COST]:
            end -= 1
        if end == first or meter[SPENT] > shared_load(meter, LIMIT):
            return
        meter[SPENT] += _STATE_WORK + ((end - first) * _PAIR_WORK if anonymous else (end - first) // _ROWS_PER_WORK)
        row = first - 1
        while True:
            row += 1
            if not anonymous:
                level = best[_COST] - 1 - cost
                row = next_near(
                    rows.signatures, rows.costs, row, end, signature, signature ^ all_named, int64(1), level
                )
            if row >= end:
                break
            apart = 0
            for word in range(len(named)):
                apart += popcount(
                    (ahead.inversions[state, word] ^ behind.inversions[rows.states[row], word]) & named[word]
                )
            total = cost + rows.costs[row] + min(apart, num_named - apart)
            if total < best[_COST]:
                best[_COST], best[_FORWARD_STATE], best[_BACKWARD_STATE] = (
                    total,
                    -1 if anonymous else state,
                    rows.states[row],
                )


@kernel
def _join(ahead: _Side, behind: _Side, num_gates_on: Ints, named: Words, best: Words, meter: Words) -> bool:
    """Lower ``best`` to the cheapest junction; false if the work runs out."""
    n = len(num_gates_on)
    for one in range(len(ahead.facts)):
        meter[SPENT] += _FRONTIER_WORK * len(behind.facts)
        for other in range(len(behind.facts)):
            qubit = 0
            while qubit < n and ahead.finished[one, qubit] + behind.finished[other, qubit] >= num_gates_on[qubit]:
                qubit += 1
            if qubit == n:
                meter[SPENT] += n * n
                _join_runs(ahead, behind, one, other, named, best, meter)
        if meter[SPENT] > shared_load(meter, LIMIT):
            return False
    return True


def _sides(forward: Search, backward: Search) -> list[_Side]:
    """Of each search, the frontiers that have states, and on each qubit enough gates for the other to finish it."""
    start, found = wires_of(forward.problem).start, []
    for search in (forward, backward):
        table = search.table
        kept = np.flatnonzero(table.facts[: table.sizes[NUM_FRONTIERS], NUM_RIVALS])
        found.append((kept, table.rows[kept, : len(start) - 1] - start[:-1]))
    sides = []
    for search, (kept, finished), (_, others) in zip((forward, backward), found, found[::-1], strict=True):
        enough = (finished + others.max(axis=0, initial=0) >= np.diff(start)).all(axis=1)
        sides.append(
            _Side(
                ints(finished[enough]), search.table.facts[kept[enough]], search.rivals.rows, search.states.inversions
            )
        )
    return sides


def _walk_to(search: Search, state: int) -> tuple[Ints, list[int], list[int]]:
    """The initial order, the SWAPs by their left positions, and the order at a state."""
    start, moves = moves_to(search.problem, search.states, search.splits, state)
    lefts, order = [left for kind, left in moves if kind == SWAP], start.tolist()
    for left in lefts:
        order[left], order[left + 1] = order[left + 1], order[left]
    return start, lefts, order


def _routing_through(forward: Search, backward: Search, state: int, other_state: int) -> Routing:
    (start, lefts, order), (_, last_lefts, goal) = _walk_to(forward, state), _walk_to(backward, other_state)
    if len(swaps_between(order, goal[::-1])) < len(swaps_between(order, goal)):
        goal, last_lefts = goal[::-1], [len(order) - 2 - left for left in last_lefts]
    for pair in swaps_between(order, goal):
        left = min(map(order.index, pair))
        order[left], order[left + 1] = order[left + 1], order[left]
        lefts.append(left)
    return replay_swaps(forward.problem, start, lefts + last_lefts[::-1])


def best_junction(forward: Search, backward: Search, cutoff: int, meter: Meter) -> Junction:
    """What two unfinished searches below ``cutoff`` prove together. Needs ``JUNCTION_KERNELS``."""
    if not (forward.levels_done and backward.levels_done):
        return Junction(0, None, final=False)
    limit = min(cutoff, forward.levels_done + backward.levels_done - 1)
    best, named = np.array([limit, -1, -1], dtype=np.int64), np.empty_like(forward.states.inversions[0])
    if not _join(*_sides(forward, backward), ints(np.diff(wires_of(forward.problem).start)), named, best, meter.cells):
        return Junction(0, None, final=True)
    cost, state, other_state = best.tolist()
    routing = _routing_through(forward, backward, state, other_state) if state >= 0 else None
    return Junction(cost, routing, final=cost < limit or cost == cutoff)


def _call_kernel() -> None:
    triangle, meter = Problem(3, ints([(0, 1), (1, 2), (0, 2)])), Meter(SECOND)
    forward, backward = (Search(problem, 2, SECOND, 1 << 16) for problem in (triangle, triangle.reversed()))
    for search in (forward, backward):
        search.advance(meter, SECOND, SECOND, pause_level=1)
    best_junction(forward, backward, 2, meter)


JUNCTION_KERNELS = KernelGroup({_call_kernel: 1})
