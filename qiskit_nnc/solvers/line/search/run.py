"""One run of the search kernel: allocate its tables, call it, and read the routing back."""

from dataclasses import dataclass

import numpy as np

from qiskit_nnc.model.problem import Ints, Problem, ints
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.line.replay import replay
from qiskit_nnc.solvers.line.search import kernel
from qiskit_nnc.solvers.line.search.frontiers import FULL, allocate_frontiers
from qiskit_nnc.solvers.line.search.splits import Splits, allocate_splits, swaps_of
from qiskit_nnc.solvers.line.search.states import (
    MAX_WIDTH,
    PARENT,
    SPLIT,
    UNPLACED,
    States,
    allocate_states,
    num_words,
)
from qiskit_nnc.solvers.shared.clock import UNLIMITED, Meter
from qiskit_nnc.solvers.shared.wires import WINDOW, empty_frontier, largest_group, wires_of

SMALL_MEMORY = 16 << 20
_CALL_WORK, _CALL_WORK_PER_GATE = 120_000, 100
_LEAST_MEMORY = 1 << 16  # beyond which a search fills less than a byte for each unit of work
# Shares of the memory: for both tables, and for that of frontiers, which commuting gates multiply.
_TABLES_SHARE, _FRONTIER_SHARE, _COMMUTING_FRONTIER_SHARE = 0.85, 0.15, 0.45


@dataclass(frozen=True)
class Outcome:
    """Attributes:

    lower_bound: proved, and at most the cutoff.
    routing: an optimal routing, if one below the cutoff was found and asked for.
    reach: for each level searched in full, the rank below which every gate can run at that cost.
        Meaningful only without ``to_go``.
    """

    lower_bound: int
    routing: Routing | None
    finished: bool
    out_of_memory: bool
    reach: Ints


def searchable(problem: Problem) -> bool:
    """Whether the search's bit sets are wide enough for a problem."""
    return problem.num_qubits <= MAX_WIDTH and largest_group(wires_of(problem)) <= WINDOW


def search(
    problem: Problem,
    cutoff: int,
    meter: Meter,
    *,
    work: int = UNLIMITED,
    horizon: int = UNLIMITED,
    memory: int = SMALL_MEMORY,
    rank: Ints | None = None,
    to_go: Ints | None = None,
    trace: bool = True,
) -> Outcome:
    """Look for the best routing that costs less than ``cutoff``.

    Args:
        work: the most to take from ``meter``.
        horizon: give up once the levels left are forecast to need more work than this.
        rank, to_go: see ``Frontiers``. By default the listing order, and no bounds.
    """
    if not searchable(problem):
        return Outcome(0, None, finished=False, out_of_memory=False, reach=ints([]))
    n, wires = problem.num_qubits, wires_of(problem)
    meter.charge(_CALL_WORK + _CALL_WORK_PER_GATE * problem.num_gates)
    work = max(0, min(work, meter.left))
    memory = min(memory, work + _LEAST_MEMORY)
    rank = np.arange(problem.num_gates, dtype=np.int32) if rank is None else rank
    to_go = np.zeros(int(rank.max(initial=0)) + 2, dtype=np.int32) if to_go is None else to_go
    free_start, free_end = problem.initial_order is None, problem.final_order is None
    frontier_share = _COMMUTING_FRONTIER_SHARE if wires.commuting else _FRONTIER_SHARE
    links_each = 1 if problem.sequential else n if wires.commuting else n // 3 + 1
    table = allocate_frontiers(n, links_each, int(frontier_share * memory), rank, to_go, free_start, free_end)
    table.rows[0] = empty_frontier(wires)
    states = allocate_states(n, int((_TABLES_SHARE - frontier_share) * memory))
    splits = allocate_splits(n)
    run = kernel.Run(
        values=np.array([cutoff, 0, -1, 0, 0, meter.spent + work, horizon], dtype=np.int64),
        meter=meter.cells,
        reach=np.zeros(cutoff + 1, dtype=np.int32),
        order=np.array([UNPLACED] * n if free_start else problem.initial_order, dtype=np.uint8),
        final_order=np.array([] if free_end else problem.final_order, dtype=np.uint8),
        position_of=np.empty(64, dtype=np.int32),
        words=np.empty((3, num_words(n)), dtype=np.int64),
        queue=np.empty(len(table.rows), dtype=np.int32),
        active=np.empty(len(table.rows), dtype=np.int32),
        batch=np.empty((len(states.facts), 2), dtype=np.int32),
    )
    status = kernel.run_search(wires, table, states, splits, run)
    values = run.values.tolist()
    finished = status == kernel.FINISHED
    found = finished and values[kernel.GOAL] >= 0
    levels = values[kernel.BOUND] + 1 if found else values[kernel.LEVELS_DONE]
    return Outcome(
        lower_bound=values[kernel.BOUND],
        routing=_trace(problem, states, splits, values[kernel.GOAL]) if found and trace else None,
        finished=finished,
        out_of_memory=status == FULL and memory < work,
        reach=np.maximum.accumulate(run.reach[:levels]),
    )


def _trace(problem: Problem, states: States, splits: Splits, goal: int) -> Routing:
    """Undo the mirroring along the path to a state, and name each qubit at its first gate."""
    path = []
    while goal >= 0:
        path.append(states.facts[goal, PARENT : SPLIT + 1].tolist())
        goal = path[-1][0]
    n, pairs = problem.num_qubits, problem.gates.tolist()
    mirrored = bool(path.pop()[2] & 1)
    origin_of = list(range(n))  # for each position, where its qubit started
    named: dict[int, int] = {}
    moves = []
    for _, gate, move, split in reversed(path):
        at_a, at_b = move >> 8, move >> 2 & 63
        for qubit, position in zip(pairs[gate], (at_a, at_b), strict=True):
            named.setdefault(origin_of[n - 1 - position if mirrored else position], qubit)
        swaps, meet = swaps_of(min(at_a, at_b), max(at_a, at_b), int(splits.masks[split]))
        flip = move >> 1 & 1
        swaps = [n - 2 - left if mirrored else left for left in swaps + [meet] * flip]
        for left in swaps:
            origin_of[left], origin_of[left + 1] = origin_of[left + 1], origin_of[left]
        moves += [(SWAP, left) for left in swaps[: len(swaps) - flip]]
        moves.append((gate, flip))
        mirrored ^= bool(move & 1)
    order = problem.initial_order
    if order is None:
        idle = iter(set(range(n)) - set(named.values()))
        order = ints([named[position] if position in named else next(idle) for position in range(n)])
    return replay(problem, order, moves, eager=not problem.weighted)
