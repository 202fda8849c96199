"""Keep the lower bound true where the gadgets that were fused miss some orders that the rules allow."""

from dataclasses import replace

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Progress, Solution, verdict
from qiskit_nnc.solvers.interface import Clock, solve_problem

_RELAXATION_SHARE = 0.2  # the routing matters more, and a relaxation that can be proved is small
_BALANCED_SHARE = 0.05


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
    with clock.part(_BALANCED_SHARE if problem.aim.balance else _RELAXATION_SHARE) as part:
        relaxed = solve_problem(relaxation, replace(options, progress=None), part)

    def report(progress: Progress) -> None:
        if options.progress is not None:
            options.progress(replace(progress, lower_bound=min(progress.lower_bound, relaxed.lower_bound)))

    solution = solve_problem(problem, replace(options, progress=report), clock, start, ties=ties)
    if solution.lower_bound <= relaxed.lower_bound:
        return solution
    obstacle = "out_of_reach" if relaxed.optimal else relaxed.stopped
    return replace(solution, **verdict(solution.cost, relaxed.lower_bound, None, obstacle))
