"""Keep the lower bound true where the problem allows fewer orders of the gates than the user's options do.

Under ``gate_order="commute"``, reading fuses gadgets such as CX, RZ, CX into single gates, so that they commute with
each other. That can rule out some orders that the separate gates would have had. A bound for the fused problem then
need not hold for the circuit. The *relaxation* is a problem that allows all of those orders, so its bound does hold.
"""

from dataclasses import replace

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Progress, Solution, verdict
from qiskit_nnc.solvers.interface import Clock, solve_problem

# The share of the clock for the relaxation. The routing matters more, and a relaxation that can be proved is small.
_RELAXATION_SHARE = 0.2

# The same where routings rank by gates, depth and errors together, so that the bound matters less still.
_BALANCED_RELAXATION_SHARE = 0.05


def solve_with_relaxation(
    problem: Problem,
    relaxation: Problem | None,
    options: Options,
    clock: Clock,
    start: Routing | None = None,
    *,
    ties: bool = False,
) -> Solution:
    """Like ``solve_problem``, but every bound that it reports also holds for ``relaxation``, if there is one."""
    if relaxation is None:
        return solve_problem(problem, options, clock, start, ties=ties)

    share = _BALANCED_RELAXATION_SHARE if problem.aim.balance else _RELAXATION_SHARE
    with clock.part(share) as relaxation_clock:
        relaxed = solve_problem(relaxation, replace(options, progress=None), relaxation_clock)

    solution = solve_problem(problem, _with_progress_capped(options, relaxed.lower_bound), clock, start, ties=ties)
    if solution.lower_bound <= relaxed.lower_bound:
        return solution

    obstacle = "out_of_reach" if relaxed.optimal else relaxed.stopped
    return replace(solution, **verdict(solution.cost, relaxed.lower_bound, proof=None, obstacle=obstacle))


def _with_progress_capped(options: Options, highest_bound: int) -> Options:
    """The options with the user's progress callback wrapped, so that it sees no bound above ``highest_bound``."""

    def report_capped(progress: Progress) -> None:
        if options.progress is not None:
            lower_bound = min(progress.lower_bound, highest_bound)
            options.progress(replace(progress, lower_bound=lower_bound))

    return replace(options, progress=report_capped)
