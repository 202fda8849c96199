"""One run of the search kernel: allocate its tables, call it, and read the routing back."""

from dataclasses import dataclass

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import WINDOW, empty_frontier, largest_group, wires_of
from qiskit_nnc.solvers.line.replay import replay
from qiskit_nnc.solvers.line.search import kernel
from qiskit_nnc.solvers.line.search.expansion import FINISHED, allocate_scratch
from qiskit_nnc.solvers.line.search.frontiers import FULL, allocate_frontiers
from qiskit_nnc.solvers.line.search.orders import MAX_WIDTH, UNPLACED
from qiskit_nnc.solvers.line.search.rivals import RIVAL_BYTES_PER_STATE, allocate_rivals
from qiskit_nnc.solvers.line.search.splits import allocate_splits
from qiskit_nnc.solvers.line.search.states import allocate_states, bytes_per_state
from qiskit_nnc.solvers.line.search.trace import moves_to
from qiskit_nnc.solvers.running.clock import UNLIMITED, Meter

SMALL_MEMORY = 16 << 20
_CALL_WORK, _CALL_WORK_PER_GATE = 120_000, 100
_LEAST_MEMORY = 1 << 16  # beyond which a search fills less than a byte for each unit of work
# Shares of the memory: for frontiers and states together, and for frontiers, which commuting gates multiply.
_TABLES_SHARE, _FRONTIER_SHARE, _COMMUTING_FRONTIER_SHARE = 0.85, 0.15, 0.45
_CHAMPION_SHARE = 0.05
_QUBITS_PER_READY_GATE = 3  # about, in DAG order
_MOST_STATES = 2**29  # keeps the rivals' row numbers within 32 bits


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


class Search:
    """The tables of one search for a routing below ``cutoff``, which can pause and go on.

    ``rank`` and ``to_go`` are as in ``Frontiers``: by default the listing order, and no bounds.
    """

    def __init__(
        self, problem: Problem, cutoff: int, work: int, memory: int, rank: Ints | None = None, to_go: Ints | None = None
    ) -> None:
        n, wires = problem.num_qubits, wires_of(problem)
        self.problem, self.status, self._short_of_memory = problem, kernel.PAUSED, memory < work
        memory = min(memory, work + _LEAST_MEMORY)
        rank = np.arange(problem.num_gates, dtype=np.int32) if rank is None else rank
        to_go = np.zeros(int(rank.max(initial=0)) + 2, dtype=np.int32) if to_go is None else to_go
        free_start, free_end = problem.ends.start is None, problem.ends.end is None
        frontier_share = _COMMUTING_FRONTIER_SHARE if wires.commuting else _FRONTIER_SHARE
        links_each = 1 if problem.sequential else n if wires.commuting else n // _QUBITS_PER_READY_GATE + 1
        self.table = allocate_frontiers(n, links_each, int(frontier_share * memory), rank, to_go, free_start, free_end)
        self.table.rows[0] = empty_frontier(wires)
        state_bytes = bytes_per_state(n) + RIVAL_BYTES_PER_STATE
        capacity = min(max(4, int((_TABLES_SHARE - frontier_share) * memory) // state_bytes), _MOST_STATES)
        self.states = allocate_states(UNPLACED if problem.ends.start is None else problem.ends.start, n, capacity)
        self.rivals = allocate_rivals(n, capacity, int(_CHAMPION_SHARE * memory), problem.aim.swap_cost)
        self.splits, self._scratch = allocate_splits(n), allocate_scratch(n, capacity)
        self._run = kernel.allocate_run(cutoff, problem.ends.end, len(self.table.rows))

    @property
    def paused(self) -> bool:
        return self.status == kernel.PAUSED

    @property
    def levels_done(self) -> int:
        """Every state that costs less than this is settled."""
        return int(self._run.values[kernel.LEVELS_DONE])

    def advance(
        self, meter: Meter, work: int, horizon: int, pause_after: int = UNLIMITED, pause_level: int = UNLIMITED
    ) -> None:
        """Search on, and pause soon after the work ``pause_after``, or when ``pause_level`` levels are done."""
        meter.charge(_CALL_WORK + _CALL_WORK_PER_GATE * self.problem.num_gates)
        self._run.values[kernel.STOP_AT :] = meter.spent + work, horizon, meter.spent + pause_after, pause_level
        tables = self.table, self.states, self.rivals, self.splits, self._scratch
        self.status = kernel.run_search(wires_of(self.problem), *tables, self._run, meter.cells)

    def outcome(self, trace: bool = True) -> Outcome:
        values, finished, routing = self._run.values.tolist(), self.status == FINISHED, None
        found = finished and values[kernel.GOAL] >= 0
        if found and trace:
            order, moves = moves_to(self.problem, self.states, self.splits, values[kernel.GOAL])
            routing = replay(self.problem, order, moves, eager=not self.problem.aim.is_priced)
        levels = values[kernel.BOUND] + 1 if found else values[kernel.LEVELS_DONE]
        return Outcome(
            lower_bound=values[kernel.BOUND],
            routing=routing,
            finished=finished,
            out_of_memory=self.status == FULL and self._short_of_memory,
            reach=np.maximum.accumulate(self._run.reach[:levels]),
        )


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
    work = max(0, min(work, meter.left))
    run = Search(problem, cutoff, work, memory, rank, to_go)
    run.advance(meter, work, horizon)
    return run.outcome(trace)
