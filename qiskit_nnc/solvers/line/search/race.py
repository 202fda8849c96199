"""The search as an engine: the same problem forward and backward, each direction on a core of its own.

One direction is often a hundred times faster than the other, and nothing cheap tells which. So both run, and the first
to finish wins. Where they are alike, each need go only halfway. So a long race pauses now and then, to see whether the
two have met; see ``junction``. A *lap* is the work between two such pauses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.search.frontiers import Ranking
from qiskit_nnc.solvers.line.search.junction import JUNCTION_KERNELS, best_junction, can_meet, proof_limit
from qiskit_nnc.solvers.line.search.run import Search, is_searchable
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.running.clock import MILLISECOND, UNLIMITED, Allowance, Clock, Meter

_FIRST_LAP = 200 * MILLISECOND  # The work of the first lap, and the least of any later one.
_LAP_SHARE = 1 / 6  # A later lap is this share of the work so far.
_JUNCTION_SHARE = 1 / 3  # Looking for a junction may take this share of the work so far, and a first lap's more.


def race(
    incumbent: Incumbent,
    clock: Clock,
    memory: int,
    *,
    work: int = UNLIMITED,
    horizon: int = UNLIMITED,
    guides: Sequence[Ranking] = (),
    both_ways: bool = True,
    first_lap: int = _FIRST_LAP,
) -> None:
    """Search for a routing that beats the incumbent, or for the proof that there is none.

    The incumbent is given whatever routing and lower bound are found, even if the search does not finish.

    Args:
        memory: the most bytes for the tables of both directions together.
        work: the most work for each direction.
        horizon: a direction gives up once its levels that are left are forecast to need more work than this.
        guides: lower bounds on the SWAPs to go, for the forward and for the backward direction, or none.
        both_ways: whether to search backward too, if the problem can be reversed.
        first_lap: the work before the first look for a junction.
    """
    problem = incumbent.problem
    if incumbent.proved or not is_searchable(problem) or clock.expired():
        return

    directions = [problem]
    if both_ways and problem.ends.are_reversible:
        directions.append(problem.reversed())

    searches = []
    for direction, directed_problem in enumerate(directions):
        ranking = _ranking_for(problem, guides, direction)
        searches.append(Search(directed_problem, incumbent.cost, work, memory // len(directions), ranking))

    _Race(incumbent, clock, searches, Allowance(clock, work), horizon, first_lap).run()
    if not incumbent.proved and any(search.is_out_of_memory for search in searches):
        incumbent.obstacle = "memory_limit"


def _ranking_for(problem: Problem, guides: Sequence[Ranking], direction: int) -> Ranking | None:
    """The bounds that prune one direction, if any. Guides count SWAPs, so they are not used if those are priced."""
    if not guides or problem.aim.is_priced:
        return None
    return guides[direction]


@dataclass(frozen=True)
class _Race:
    """The searches of one call of ``race``, with what they work on and their limits.

    Attributes:
        searches: the forward search, and then the backward one if there is one.
        allowance: the race's work. Searches that run side by side are charged as one.
    """

    incumbent: Incumbent
    clock: Clock
    searches: list[Search]
    allowance: Allowance
    horizon: int
    first_lap: int

    def run(self) -> None:
        """Run laps until there is a proof, the time is up, or no search can go on."""
        cutoff = self.incumbent.cost
        may_meet = len(self.searches) > 1 and can_meet(self.incumbent.problem)
        while any(search.is_paused for search in self.searches) and not self._is_over():
            if not may_meet:
                self._run_lap(lap_work=UNLIMITED, lap_levels=UNLIMITED)
                continue

            lap_work = max(self.first_lap, int(_LAP_SHARE * self.allowance.spent))
            self._run_lap(lap_work, self._levels_to_meet())
            if self.allowance.spent > self.first_lap and not self._is_over():
                may_meet = self._try_to_meet(cutoff)

    def _is_over(self) -> bool:
        return self.incumbent.proved or self.clock.expired()

    def _levels_to_meet(self) -> int:
        """How many more levels, of either search, would let a junction prove the incumbent; but at least one."""
        forward, backward = self.searches
        return max(1, self.incumbent.cost - proof_limit(forward, backward))

    def _run_lap(self, lap_work: int, lap_levels: int) -> None:
        """Advance the searches that can go on, side by side, until each has done so much more work or so many levels.

        If both finish, the one that took less work wins, whichever was ahead on the wall clock. That keeps the result
        the same from run to run.
        """
        running = [search for search in self.searches if search.is_paused]
        work = self.allowance.left
        meters = [Meter(work) for _ in running]
        spent_before = self.clock.spent

        def advance(search: Search, meter: Meter) -> None:
            pause_level = search.levels_done + lap_levels
            search.advance(meter, work, self.horizon, pause_after=lap_work, pause_level=pause_level)
            if search.is_finished:
                # The other search goes on only for as long as it can still win.
                for each_meter in meters:
                    each_meter.lower_limit(meter.spent)

        self.clock.run_metered([partial(advance, search) for search in running], meters)

        work_to_finish = {
            search: meter.spent for search, meter in zip(running, meters, strict=True) if search.is_finished
        }
        if work_to_finish:
            winner = min(work_to_finish, key=lambda search: work_to_finish[search])
            # How far the loser got depends on the threads' timing, so only the winner's work is charged.
            self.clock.spent = spent_before + work_to_finish[winner]
            self._offer_routing_of(winner)
        self.incumbent.raise_bound(max(search.lower_bound for search in running), "search")

    def _offer_routing_of(self, search: Search) -> None:
        """Give the incumbent the routing of a finished search, if it found one."""
        routing = search.optimal_routing()
        is_backward = search is not self.searches[0]
        if routing is not None and is_backward:
            routing = reversed_routing(routing, search.problem.num_gates)
        self.incumbent.offer(routing)

    def _try_to_meet(self, cutoff: int) -> bool:
        """Give the incumbent what the two searches prove together. Returns whether to try again after the next lap."""
        forward, backward = self.searches
        if proof_limit(forward, backward) <= self.incumbent.lower_bound:
            return True

        JUNCTION_KERNELS.load(self.clock)
        work = _JUNCTION_SHARE * self.allowance.spent + self.first_lap
        (junction,) = self.clock.run([partial(best_junction, forward, backward, cutoff)], work)
        self.incumbent.offer(junction.routing)
        self.incumbent.raise_bound(junction.lower_bound, "search")
        return not junction.is_final
