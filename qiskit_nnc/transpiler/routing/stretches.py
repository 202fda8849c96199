"""Route a *stretch*: instructions with no routing to do inside control flow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import Balance
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Solution, routing_of, verdict, with_routing
from qiskit_nnc.solvers.interface import Clock, surviving, wants_a_start
from qiskit_nnc.transpiler.placement.region import Lines
from qiskit_nnc.transpiler.process.reuse import Memo, digest
from qiskit_nnc.transpiler.reading.problems import relaxation_of
from qiskit_nnc.transpiler.reading.stretch import Reading, Stretch, read_stretch
from qiskit_nnc.transpiler.routing.relaxed_bound import solve_with_relaxation
from qiskit_nnc.transpiler.sabre.start import SabrePlan
from qiskit_nnc.transpiler.sabre.trials import SabreStart
from qiskit_nnc.transpiler.settings.presets import Preset
from qiskit_nnc.transpiler.writing.routed import Routed

_BYTES_PER_STEP = 64
_GRACE = 1  # times a very short limit, for the first passes from a layout that had to be found


class _Solved(NamedTuple):
    """With the work that it took, which a reuse is charged too, so that the steps after it do the same."""

    solution: Solution
    sabre: SabreStart | None
    balance: Balance | None
    work: int


_SOLVED: Memo[_Solved] = Memo()


def route_stretch(stretch: Stretch, preset: Preset, clock: Clock, sabre_plan: SabrePlan | None = None) -> Routed:
    reading = read_stretch(stretch, preset)
    relaxation = relaxation_of(reading.problem, reading.units, stretch.number_of, preset.options)
    line_of = None
    if isinstance(stretch.region, Lines) and len(stretch.region.lines) > 1:
        line_of = np.array([stretch.region.line_of[qubit] for qubit in stretch.qubits])
    key = None
    if sabre_plan is not None and preset.is_reusable:
        seen = sabre_plan.key(preset.options.seed is not None)
        key = digest(reading.problem, relaxation, line_of, len(stretch.instructions), seen, preset, clock.left)
    if (solved := _SOLVED.get(key)) is not None:
        clock.spent = solved.work
    else:
        solved = _solve(stretch, reading, relaxation, preset, clock, sabre_plan)
        if line_of is not None:
            solved = solved._replace(solution=_keep_to_lines(reading.problem, solved.solution, line_of))
        size = reading.problem.num_qubits + len(routing_of(solved.solution).steps)
        if clock.ran_as_planned:
            _SOLVED.keep(key, solved, _BYTES_PER_STEP * size)
    return Routed(reading, stretch.qubits, solved.solution, solved.sabre, solved.balance)


def _solve(
    stretch: Stretch,
    reading: Reading,
    relaxation: Problem | None,
    preset: Preset,
    clock: Clock,
    sabre_plan: SabrePlan | None,
) -> _Solved:
    problem, options, sabre = reading.problem, preset.options, None
    has_no_layout = sabre_plan is not None and not (stretch.pinned or sabre_plan.arrival.has_layout)
    grace = _GRACE * clock.seconds if preset.is_rushed and has_no_layout else 0
    if sabre_plan is not None and wants_a_start(problem, options, clock):
        with surviving("SABRE", clock):
            problem, sabre = sabre_plan.run(stretch, reading, options.seed32, clock)
    if preset.effort is not None:
        clock.limit_work(preset.most_work(problem.num_gates + (sabre.routing.swaps if sabre else 0)))
    elif grace:
        clock.overrun(replace(preset, effort=1).most_work(2 * problem.num_gates), grace)
    start = sabre.routing if sabre else None
    solution = solve_with_relaxation(problem, relaxation, options, clock, start, ties=sabre_plan is not None)
    return _Solved(solution, sabre, problem.aim.balance, clock.spent)


def _keep_to_lines(problem: Problem, solution: Solution, line_of: np.ndarray) -> Solution:
    """Unjoined lines are solved as one. Dropping the SWAPs between them leaves every gate adjacent."""
    order, steps = routing_of(solution).initial_order, routing_of(solution).steps
    routing = Routing(order[line_of[order].argsort(kind="stable")], steps[line_of[steps[:, 0]] == line_of[steps[:, 1]]])
    cost = checked_cost(problem, routing, solution.lower_bound)
    obstacle = "out_of_reach" if solution.optimal else solution.stopped
    return with_routing(solution, routing, **verdict(cost, solution.lower_bound, solution.proof, obstacle))
