"""From a problem to a checked solution, by the plans for its topology."""

from collections.abc import Callable
from typing import NamedTuple

from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Solution, verdict
from qiskit_nnc.model.topology import Line
from qiskit_nnc.solvers.line.warmup import LINE_KERNELS
from qiskit_nnc.solvers.plans import line
from qiskit_nnc.solvers.plans.steps import engine_of
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.solvers.shared.incumbent import Incumbent
from qiskit_nnc.solvers.shared.progress import Reporter

# Kept back from the time limit, for stopping the engines and writing the circuit.
_RESERVED_SHARE, _MOST_RESERVED_SECONDS = 0.05, 0.5
_CHECK_SECONDS_PER_STEP = 1e-6
_MOST_STEPS_PER_GATE = 20  # expected of the final routing, however long the first one is
_ENGINE_BY_PROOF = {"bound": "search", "search": "search", "sat": "sat", "cbc": "ilp"}


class _Planner(NamedTuple):
    """What a topology provides: a routing at once, and the plan that improves it and its bound."""

    first_incumbent: Callable[[Problem, Routing | None], Incumbent]
    improve: Callable[[Incumbent, Options, Clock, Reporter, bool], None]


_PLANNERS: dict[type, _Planner] = {Line: _Planner(line.first_incumbent, line.improve)}


def start_clock(options: Options, started: float) -> Clock:
    """The clock for a call that began at ``started``, with the kernels that every call needs loaded."""
    clock = Clock(options.time_limit, started)
    LINE_KERNELS.load(clock)
    if options.time_limit is not None:
        clock.reserve(min(_RESERVED_SHARE * options.time_limit, _MOST_RESERVED_SECONDS))
    return clock


def solve_problem(
    problem: Problem, options: Options, clock: Clock, start: Routing | None = None, *, ties: bool = False
) -> Solution:
    """The best routing that ``options`` and ``clock`` allow; never worse than ``start``.

    The start keeps each qubit's gates in order. With ``ties``, a little time goes to choosing among
    routings with equally few SWAPs.
    """
    planner = _PLANNERS[type(problem.topology)]
    incumbent = planner.first_incumbent(problem, start)
    clock.reserve(_CHECK_SECONDS_PER_STEP * min(len(incumbent.routing.steps), _MOST_STEPS_PER_GATE * problem.num_gates))
    reporter = Reporter(options, clock, problem.floor)
    planner.improve(incumbent, options, clock, reporter, ties)
    routing, lower_bound = incumbent.routing, problem.floor + incumbent.lower_bound
    cost = checked_cost(problem, routing, lower_bound)
    reporter.update(incumbent.cost, incumbent.lower_bound)
    engine = engine_of(options)
    if engine == "auto":
        engine = _ENGINE_BY_PROOF[incumbent.proof] if cost == lower_bound else "heuristic"
    return Solution(
        swaps=routing.swaps,
        **verdict(cost, lower_bound, incumbent.proof, incumbent.obstacle or clock.obstacle),
        gate_order=options.gate_order,
        objective=options.objective,
        engine=engine,
        seconds=clock.elapsed,
        initial_order=tuple(routing.initial_order.tolist()),
        gate_sequence=tuple(routing.gate_sequence.tolist()),
        _routing=routing,
    )
