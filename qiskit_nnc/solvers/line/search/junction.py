"""What a forward and a backward search prove together, before either has finished.

A *junction* is a settled state of each search, such that every gate has run in one of the two. Its cost is the sum of
their costs, plus the SWAPs from one order to the other.

Say that the searches have done f and b levels. A routing that costs less than f + b - 1 can be cut into a first part
that costs less than f and a second that costs less than b. Each part is dominated by a settled state of its search, and
those two states are a junction that costs no more than the routing. So the lesser of f + b - 1 and the cost of the
cheapest junction is a lower bound on every routing.

If both states of that junction show every qubit by name, it is also a routing. If not, the SWAPs of the anonymous
qubits go uncounted, and it gives only the bound.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing, swaps_between
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.line.replay import replay_swaps
from qiskit_nnc.solvers.line.search.frontiers import BLOCK_SIZE, NUM_FRONTIERS
from qiskit_nnc.solvers.line.search.junction_kernel import (
    BACKWARD_STATE,
    BEST_COST,
    BEST_SIZE,
    FORWARD_STATE,
    Scan,
    Side,
    find_cheapest_junction,
)
from qiskit_nnc.solvers.line.search.run import Search
from qiskit_nnc.solvers.line.search.states import NO_STATE
from qiskit_nnc.solvers.line.search.trace import apply_swaps, mirrored_swaps, trace_to
from qiskit_nnc.solvers.running.clock import SECOND, Meter

_COMPILE_SECONDS = 1  # About how long the kernel takes to compile.
_WARMUP_MEMORY = 1 << 16  # The bytes for each of the tiny searches that make it compile.


class Junction(NamedTuple):
    """What the cheapest junction proves.

    Attributes:
        lower_bound: no routing costs less.
        routing: one at that cost, if the junction gives it.
        is_final: whether it is useless to look again after more levels, because the bound cannot rise or because the
            scan takes too much work.
    """

    lower_bound: int
    routing: Routing | None
    is_final: bool


def can_meet(problem: Problem) -> bool:
    """Whether a problem has junctions. SWAPs must be counted and not priced, both ends free, and no gates commute."""
    has_free_ends = problem.ends.are_reversible and problem.ends.start is None
    return has_free_ends and not problem.aim.is_priced and problem.groups is None


def proof_limit(forward: Search, backward: Search) -> int:
    """The highest lower bound that a junction can give, with the levels that two searches have done."""
    return forward.levels_done + backward.levels_done - 1


def best_junction(forward: Search, backward: Search, cutoff: int, meter: Meter) -> Junction:
    """What two unfinished searches below ``cutoff`` prove together. ``JUNCTION_KERNELS`` should be loaded first.

    ``backward`` searches the reverse of ``forward``'s problem.
    """
    if forward.levels_done == 0 or backward.levels_done == 0:
        return Junction(lower_bound=0, routing=None, is_final=False)

    limit = min(cutoff, proof_limit(forward, backward))
    scan = _prepare_scan(forward, backward, limit)
    if not find_cheapest_junction(scan, meter.cells):
        return Junction(lower_bound=0, routing=None, is_final=True)

    best = scan.best.tolist()
    cost = best[BEST_COST]
    routing = None
    if best[FORWARD_STATE] != NO_STATE:
        routing = _join_halves(
            forward.problem, _half(forward, best[FORWARD_STATE]), _half(backward, best[BACKWARD_STATE])
        )

    # A junction that was found will still be there after more levels, so the bound cannot rise past it.
    return Junction(cost, routing, is_final=cost < limit or cost == cutoff)


def _prepare_scan(forward: Search, backward: Search, limit: int) -> Scan:
    """The arrays for a scan for the junctions that cost less than ``limit``."""
    num_gates_on = ints(np.diff(forward.tables.wires.start))
    forward_frontiers = _frontiers_with_states(forward)
    backward_frontiers = _frontiers_with_states(backward)

    # On each qubit, a frontier must have run the gates that even the furthest frontier of the other search has not.
    needed_of_forward = num_gates_on - _gates_run(backward, backward_frontiers).max(axis=0, initial=0)
    needed_of_backward = num_gates_on - _gates_run(forward, forward_frontiers).max(axis=0, initial=0)

    best = np.full(BEST_SIZE, NO_STATE, dtype=np.int64)
    best[BEST_COST] = limit
    return Scan(
        forward=_side(forward, forward_frontiers, needed_of_forward),
        backward=_side(backward, backward_frontiers, needed_of_backward),
        num_gates_on=num_gates_on,
        named_pairs=np.empty_like(forward.tables.states.inversions[0]),
        best=best,
    )


def _frontiers_with_states(search: Search) -> np.ndarray:
    frontiers = search.tables.frontiers
    return np.flatnonzero(frontiers.facts[: frontiers.sizes[NUM_FRONTIERS], BLOCK_SIZE])


def _gates_run(search: Search, frontiers: np.ndarray) -> Ints:
    """For each of these frontiers and each qubit, how many of the qubit's gates have run."""
    first_slots = search.tables.wires.start[:-1]
    first_slots_left = search.tables.frontiers.rows[frontiers, : len(first_slots)]
    return first_slots_left - first_slots


def _side(search: Search, frontiers: np.ndarray, gates_needed: np.ndarray) -> Side:
    """Those of the frontiers that have run at least ``gates_needed[qubit]`` gates on every qubit."""
    gates_run = _gates_run(search, frontiers)
    has_run_enough = (gates_run >= gates_needed).all(axis=1)
    return Side(
        gates_run=ints(gates_run[has_run_enough]),
        facts=search.tables.frontiers.facts[frontiers[has_run_enough]],
        settled=search.tables.shortlist.settled,
        inversions=search.tables.states.inversions,
    )


class _Half(NamedTuple):
    """The way from one end of the circuit to a junction.

    Attributes:
        outer_order: the order at that end of the circuit.
        lefts: the SWAPs from there, each by the left one of its two positions.
        inner_order: the order after them.
    """

    outer_order: Ints
    lefts: list[int]
    inner_order: list[int]


def _half(search: Search, state: int) -> _Half:
    """The way by which a search came to a state."""
    trace = trace_to(search.problem, search.tables, state)
    lefts = [left for gate, left in trace.moves if gate == SWAP]
    order = trace.initial_order.tolist()
    apply_swaps(order, lefts)
    return _Half(trace.initial_order, lefts, order)


def _join_halves(problem: Problem, forward: _Half, backward: _Half) -> Routing:
    """The routing that makes the forward SWAPs, then those to the backward order, then the backward ones in reverse."""
    middle_swaps = swaps_between(forward.inner_order, backward.inner_order)
    backward_lefts = backward.lefts
    swaps_to_mirror = swaps_between(forward.inner_order, backward.inner_order[::-1])
    if len(swaps_to_mirror) < len(middle_swaps):
        middle_swaps = swaps_to_mirror
        backward_lefts = mirrored_swaps(backward.lefts, problem.num_qubits)

    # The SWAPs in the middle name their qubits, and must be turned into positions.
    order = list(forward.inner_order)
    middle_lefts = []
    for qubits in middle_swaps:
        left = min(order.index(qubit) for qubit in qubits)
        apply_swaps(order, [left])
        middle_lefts.append(left)

    return replay_swaps(problem, forward.outer_order, forward.lefts + middle_lefts + backward_lefts[::-1])


def _call_kernel() -> None:
    """Look for a junction on a tiny problem, so that the kernel is loaded or compiled."""
    triangle = Problem(3, ints([(0, 1), (1, 2), (0, 2)]))
    cutoff = 2
    meter = Meter(SECOND)
    forward = Search(triangle, cutoff, SECOND, _WARMUP_MEMORY)
    backward = Search(triangle.reversed(), cutoff, SECOND, _WARMUP_MEMORY)
    for search in (forward, backward):
        search.advance(meter, work=SECOND, horizon=SECOND, pause_level=1)
    best_junction(forward, backward, cutoff, meter)


JUNCTION_KERNELS = KernelGroup({_call_kernel: _COMPILE_SECONDS})
