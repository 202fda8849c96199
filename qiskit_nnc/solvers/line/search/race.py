"""The search engine: the same problem forward and backward, one direction to a core.

One direction is often a hundred times faster than the other, and nothing cheap tells which.
"""

from collections.abc import Sequence
from functools import partial

from qiskit_nnc.solvers.line.bounds.pieces import Guide
from qiskit_nnc.solvers.line.search.run import Outcome, search, searchable
from qiskit_nnc.solvers.shared.clock import UNLIMITED, Clock, Meter
from qiskit_nnc.solvers.shared.incumbent import Incumbent
from qiskit_nnc.solvers.shared.scoring import reverse


def race(
    incumbent: Incumbent,
    clock: Clock,
    memory: int,
    *,
    work: int = UNLIMITED,
    horizon: int = UNLIMITED,
    guides: Sequence[Guide] = (),
    both_ways: bool = True,
) -> None:
    """Search for a routing that beats the incumbent, or the proof that there is none.

    The direction that finishes with less work wins, whichever thread is ahead on the clock.
    """
    problem = incumbent.problem
    if incumbent.proved or not searchable(problem) or clock.expired():
        return
    problems = [problem, problem.reversed()] if both_ways and problem.reversible else [problem]
    meters = [Meter(work) for _ in problems]

    def run(direction: int, meter: Meter) -> Outcome:
        rank, to_go = guides[direction] if guides and not problem.weighted else (None, None)
        share = memory // len(problems)
        outcome = search(
            problems[direction],
            incumbent.cost,
            meter,
            work=work,
            horizon=horizon,
            memory=share,
            rank=rank,
            to_go=to_go,
        )
        if outcome.finished:
            for other in meters:
                other.lower_limit(meter.spent)
        return outcome

    left = clock.left
    outcomes = clock.run_metered([partial(run, direction) for direction in range(len(problems))], meters)
    finishers = [(meters[d].spent, d) for d, outcome in enumerate(outcomes) if outcome.finished]
    if finishers:
        spent, direction = min(finishers)
        clock.left = left - spent
        routing = outcomes[direction].routing
        incumbent.offer(reverse(problems[1], routing) if direction and routing else routing)
    elif any(outcome.out_of_memory for outcome in outcomes):
        incumbent.obstacle = "memory_limit"
    incumbent.raise_bound(max(outcome.lower_bound for outcome in outcomes), "search")
