"""The search engine: the same problem forward and backward, one direction to a core.

One direction is often a hundred times faster than the other, and nothing cheap tells which. Where they are
alike, each need go only halfway. So a long race pauses now and then, to see whether the two have met.
"""

from collections.abc import Sequence
from functools import partial

from qiskit_nnc.solvers.line.bounds.pieces import Guide
from qiskit_nnc.solvers.line.search.expansion import FINISHED
from qiskit_nnc.solvers.line.search.junction import JUNCTION_KERNELS, best_junction, can_meet
from qiskit_nnc.solvers.line.search.run import Search, searchable
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.running.clock import MILLISECOND, UNLIMITED, Allowance, Clock, Meter

_FIRST_LAP = 200 * MILLISECOND
# Of the work so far: for the next lap, and for looking for a junction after it.
_LAP_SHARE, _JUNCTION_SHARE = 1 / 6, 1 / 3


def race(
    incumbent: Incumbent,
    clock: Clock,
    memory: int,
    *,
    work: int = UNLIMITED,
    horizon: int = UNLIMITED,
    guides: Sequence[Guide] = (),
    both_ways: bool = True,
    first_lap: int = _FIRST_LAP,
) -> None:
    """Search for a routing that beats the incumbent, or the proof that there is none.

    A *lap* is the work between two pauses.
    """
    problem, cutoff, allowance = incumbent.problem, incumbent.cost, Allowance(clock, work)
    if incumbent.proved or not searchable(problem) or clock.expired():
        return
    problems = [problem, problem.reversed()] if both_ways and problem.ends.are_reversible else [problem]
    searches = [
        Search(
            own,
            cutoff,
            work,
            memory // len(problems),
            *(guides[direction] if guides and not problem.aim.is_priced else ()),
        )
        for direction, own in enumerate(problems)
    ]
    may_meet = len(searches) == 2 and can_meet(problem)
    while any(search.paused for search in searches) and not incumbent.proved and not clock.expired():
        lap = max(first_lap, int(_LAP_SHARE * allowance.spent)) if may_meet else UNLIMITED
        _run_lap(incumbent, clock, searches, allowance.left, horizon, lap)
        if may_meet and allowance.spent > first_lap and not incumbent.proved and not clock.expired():
            may_meet = _meet(incumbent, clock, searches, cutoff, _JUNCTION_SHARE * allowance.spent + first_lap)
    if not incumbent.proved and any(search.outcome().out_of_memory for search in searches):
        incumbent.obstacle = "memory_limit"


def _run_lap(incumbent: Incumbent, clock: Clock, searches: list[Search], work: int, horizon: int, lap: int) -> None:
    """Advance the searches that can go on. One that finishes with less work wins, whichever is ahead on the clock."""
    running = [search for search in searches if search.paused]
    meters, before = [Meter(work) for _ in running], clock.spent
    levels_to_meet = (
        UNLIMITED if lap == UNLIMITED else incumbent.cost + 1 - sum(search.levels_done for search in searches)
    )

    def advance(search: Search, meter: Meter) -> None:
        search.advance(meter, work, horizon, lap, search.levels_done + max(1, levels_to_meet))
        if search.status == FINISHED:
            for other in meters:
                other.lower_limit(meter.spent)

    clock.run_metered([partial(advance, search) for search in running], meters)
    finishers = [(meters[index].spent, index) for index, search in enumerate(running) if search.status == FINISHED]
    if finishers:
        spent, index = min(finishers)
        clock.spent, winner = before + spent, running[index]
        routing = winner.outcome().routing
        incumbent.offer(
            reversed_routing(routing, winner.problem.num_gates) if routing and winner is not searches[0] else routing
        )
    incumbent.raise_bound(max(search.outcome(trace=False).lower_bound for search in running), "search")


def _meet(incumbent: Incumbent, clock: Clock, searches: list[Search], cutoff: int, work: float) -> bool:
    """Take what the two directions prove together; false if later laps will prove no more that way."""
    forward, backward = searches
    if forward.levels_done + backward.levels_done - 1 <= incumbent.lower_bound:
        return True
    JUNCTION_KERNELS.load(clock)
    junction = clock.run([partial(best_junction, forward, backward, cutoff)], work)[0]
    incumbent.offer(junction.routing)
    incumbent.raise_bound(junction.lower_bound, "search")
    return not junction.final
