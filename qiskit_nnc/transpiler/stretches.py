"""Route a *stretch*: instructions with no routing to do inside control flow."""

import numpy as np

from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Solution, routing_of, verdict, with_routing
from qiskit_nnc.solvers.interface import Clock, surviving, wants_a_start
from qiskit_nnc.transpiler.placement.region import Lines
from qiskit_nnc.transpiler.presets import Preset
from qiskit_nnc.transpiler.reading.problems import relaxation_of
from qiskit_nnc.transpiler.reading.stretch import Stretch, read_stretch
from qiskit_nnc.transpiler.relaxed_bound import solve_with_relaxation
from qiskit_nnc.transpiler.sabre.start import SabrePlan
from qiskit_nnc.transpiler.writing.routed import Routed


def route_stretch(stretch: Stretch, preset: Preset, clock: Clock, sabre_plan: SabrePlan | None = None) -> Routed:
    reading, options = read_stretch(stretch, preset), preset.options
    problem, sabre = reading.problem, None
    if sabre_plan is not None and wants_a_start(problem, options, clock):
        with surviving("SABRE", clock):
            problem, sabre = sabre_plan.run(stretch, reading, options.seed32, clock)
    if preset.effort is not None:
        clock.limit_work(preset.most_work(problem.num_gates + (sabre.routing.swaps if sabre else 0)))
    relaxation, start = (
        relaxation_of(problem, reading.units, stretch.number_of, options),
        sabre.routing if sabre else None,
    )
    solution = solve_with_relaxation(problem, relaxation, options, clock, start, ties=sabre_plan is not None)
    if isinstance(stretch.region, Lines) and len(stretch.region.lines) > 1:
        solution = _keep_to_lines(problem, solution, np.array([stretch.region.line_of[q] for q in stretch.qubits]))
    return Routed(reading, stretch.qubits, solution, sabre, problem.aim.balance)


def _keep_to_lines(problem: Problem, solution: Solution, line_of: np.ndarray) -> Solution:
    """Unjoined lines are solved as one. Dropping the SWAPs between them leaves every gate adjacent."""
    order, steps = routing_of(solution).initial_order, routing_of(solution).steps
    routing = Routing(order[line_of[order].argsort(kind="stable")], steps[line_of[steps[:, 0]] == line_of[steps[:, 1]]])
    cost = checked_cost(problem, routing, solution.lower_bound)
    obstacle = "out_of_reach" if solution.optimal else solution.stopped
    return with_routing(solution, routing, **verdict(cost, solution.lower_bound, solution.proof, obstacle))
