"""One search in one direction, as Python sees it: allocate its tables, call the kernel, and read the results."""

from dataclasses import dataclass

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import WINDOW, largest_group, wires_of
from qiskit_nnc.solvers.line.replay import replay
from qiskit_nnc.solvers.line.search.frontiers import Ranking
from qiskit_nnc.solvers.line.search.kernel import Limits, run_search
from qiskit_nnc.solvers.line.search.orders import MAX_WIDTH
from qiskit_nnc.solvers.line.search.progress import GOAL, LEVEL, LOWER_BOUND
from qiskit_nnc.solvers.line.search.states import NO_STATE
from qiskit_nnc.solvers.line.search.status import FINISHED, FULL, PAUSED
from qiskit_nnc.solvers.line.search.tables import allocate_tables
from qiskit_nnc.solvers.line.search.trace import trace_to
from qiskit_nnc.solvers.running.clock import UNLIMITED, Meter

_DEFAULT_MEMORY = 16 << 20  # In bytes. It is enough for a small part of a circuit.
_BASE_MEMORY = 1 << 16  # Beyond these bytes, a search fills less than one byte for each unit of work.

# The work that is charged for each call of the kernel, for what Python does around it.
_CALL_WORK = 120_000
_CALL_WORK_PER_GATE = 100


def is_searchable(problem: Problem) -> bool:
    """Whether the search's bit sets are wide enough for a problem's qubits, and for its groups of commuting gates."""
    return problem.num_qubits <= MAX_WIDTH and largest_group(wires_of(problem)) <= WINDOW


class Search:
    """A search for the cheapest routing below a cutoff, which can pause and go on. It does nothing until ``advance``.

    Args:
        problem: one that ``is_searchable``.
        cutoff: only routings that cost less are sought.
        work: the most work that the search will be given in all. Its tables are no larger than that can fill.
        memory: the most bytes for its tables.
        ranking: by default the gates are ranked as they are listed, with no bounds on the cost to go.
    """

    def __init__(self, problem: Problem, cutoff: int, work: int, memory: int, ranking: Ranking | None = None) -> None:
        if ranking is None:
            ranking = Ranking.without_bounds(np.arange(problem.num_gates, dtype=np.int32))
        self.problem = problem
        self.tables = allocate_tables(problem, cutoff, ranking, min(memory, work + _BASE_MEMORY))
        self._status = PAUSED
        self._is_limited_by_memory = memory < work

    def advance(
        self, meter: Meter, work: int, horizon: int, *, pause_after: int = UNLIMITED, pause_level: int = UNLIMITED
    ) -> None:
        """Go on with a search that ``is_paused``.

        Args:
            meter: is charged for the work, and stops the search at its own limit.
            work: stop for good after this much more work.
            horizon: stop for good once the levels that are left are forecast to need more work than this.
            pause_after: pause soon after this much more work.
            pause_level: pause when this many levels are done.
        """
        meter.charge(_CALL_WORK + _CALL_WORK_PER_GATE * self.problem.num_gates)
        limits = Limits(
            stop_at=int(meter.spent + work),
            horizon=int(horizon),
            pause_at=int(meter.spent + pause_after),
            pause_level=int(pause_level),
        )
        self._status = run_search(self.tables, limits, meter.cells)

    @property
    def is_paused(self) -> bool:
        """Whether the search can go on. One that has not begun can."""
        return self._status == PAUSED

    @property
    def is_finished(self) -> bool:
        """Whether the search has found the optimum, or has proved that no routing is below the cutoff."""
        return self._status == FINISHED

    @property
    def is_out_of_memory(self) -> bool:
        """Whether a table is full, and it was the memory, not the work, that set its size."""
        return self._status == FULL and self._is_limited_by_memory

    @property
    def levels_done(self) -> int:
        """Every state that costs less than this is settled, or is known to be needless."""
        return int(self.tables.progress.values[LEVEL])

    @property
    def lower_bound(self) -> int:
        """No routing costs less than this. It is at most the cutoff."""
        return int(self.tables.progress.values[LOWER_BOUND])

    def optimal_routing(self) -> Routing | None:
        """The optimal routing, or ``None`` unless the search has finished with one below the cutoff."""
        if not self._has_optimum():
            return None
        trace = trace_to(self.problem, self.tables, int(self.tables.progress.values[GOAL]))
        # The search runs adjacent gates at once, and leaves them out of the trace, unless SWAPs are priced.
        return replay(self.problem, trace.initial_order, trace.moves, eager=not self.problem.aim.is_priced)

    def reach(self) -> Ints:
        """For each cost that was searched in full, the highest rank below which every gate can run at that cost.

        It means that only if the ranking has no bounds, since those make the search drop states that would count.
        """
        num_levels = self.lower_bound + 1 if self._has_optimum() else self.levels_done
        return np.maximum.accumulate(self.tables.progress.reach[:num_levels])

    def _has_optimum(self) -> bool:
        return self.is_finished and self.tables.progress.values[GOAL] != NO_STATE


@dataclass(frozen=True)
class Outcome:
    """What a call of ``search`` has found.

    Attributes:
        lower_bound: no routing costs less. It is at most the cutoff.
        routing: an optimal routing, if one below the cutoff was found and asked for.
        finished: whether the search came to its end. The lower bound is then the optimum or the cutoff.
        out_of_memory: whether it stopped for want of memory.
        reach: for each cost that was searched in full, the highest rank below which every gate can run at that cost.
    """

    lower_bound: int
    routing: Routing | None
    finished: bool
    out_of_memory: bool
    reach: Ints


def search(
    problem: Problem,
    cutoff: int,
    meter: Meter,
    *,
    work: int = UNLIMITED,
    memory: int = _DEFAULT_MEMORY,
    rank: Ints | None = None,
    trace: bool = True,
) -> Outcome:
    """Search forward, in one go, for the cheapest routing that costs less than ``cutoff``.

    A problem that is not searchable gives an unfinished outcome with the bound 0.

    Args:
        work: the most to take from ``meter``.
        memory: the most bytes for the search's tables.
        rank: for ``Outcome.reach``, a number for each gate that never falls along a dependency. By default it is the
            gate's index.
        trace: whether to read the routing back. A caller that needs only the bound can save that time.
    """
    if not is_searchable(problem):
        return Outcome(lower_bound=0, routing=None, finished=False, out_of_memory=False, reach=ints([]))

    work = max(0, min(work, meter.left))
    ranking = None if rank is None else Ranking.without_bounds(rank)
    forward = Search(problem, cutoff, work, memory, ranking)
    forward.advance(meter, work, horizon=UNLIMITED)
    return Outcome(
        lower_bound=forward.lower_bound,
        routing=forward.optimal_routing() if trace else None,
        finished=forward.is_finished,
        out_of_memory=forward.is_out_of_memory,
        reach=forward.reach(),
    )
