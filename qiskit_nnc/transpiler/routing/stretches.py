"""Route a *stretch*, which is a run of instructions with no routing to do inside control flow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.aims import Balance
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import ONE_QUBIT, OTHER_QUBIT, Routing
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
from qiskit_nnc.transpiler.writing.routed import RoutedStretch

# The memory that a kept solution is taken to need for each of its qubits, gates and SWAPs.
_BYTES_PER_STEP = 64

# Finding a layout can use up all of a very short time limit. The first passes from that layout then get this many
# times the limit again.
_GRACE_IN_TIME_LIMITS = 1

# Those passes get the work of this optimization level.
_GRACE_LEVEL = 1

# Their work is planned for a routing with this many gates and SWAPs for each gate of the circuit.
_GRACE_STEPS_PER_GATE = 2


class _Posed(NamedTuple):
    """A stretch, and all that the solvers are told of it.

    Attributes:
        stretch: the instructions, and where to route them.
        reading: the stretch as a problem.
        relaxation: the problem for which the lower bound must hold, if that is another; see ``relaxed_bound``.
        line_of: if the region is several lines that are not joined, the index of the line for each of the problem's
            qubits.
    """

    stretch: Stretch
    reading: Reading
    relaxation: Problem | None
    line_of: NDArray[np.integer] | None


class _Solved(NamedTuple):
    """What solving a stretch has given, in the form in which it is kept for other stretches of the same shape.

    Attributes:
        solution, sabre, balance: see ``RoutedStretch``.
        work: the work that it took. A reuse is charged that too, so that the steps after it do the same as before.
    """

    solution: Solution
    sabre: SabreStart | None
    balance: Balance | None
    work: int


_SOLVED: Memo[_Solved] = Memo()


def route_stretch(stretch: Stretch, preset: Preset, clock: Clock, sabre_plan: SabrePlan | None = None) -> RoutedStretch:
    """The best routing of a stretch that the clock allows.

    Only a whole circuit has a ``sabre_plan``. It starts from SABRE's routing, and its solution is kept for reuse.
    """
    posed = _pose(stretch, preset)
    key = _reuse_key(posed, preset, clock, sabre_plan)

    solved = _SOLVED.get(key)
    if solved is not None:
        clock.spent = solved.work
    else:
        solved = _solve(posed, preset, clock, sabre_plan)
        if clock.ran_as_planned:
            size = posed.reading.problem.num_qubits + len(routing_of(solved.solution).steps)
            _SOLVED.keep(key, solved, _BYTES_PER_STEP * size)

    return RoutedStretch(posed.reading, stretch.qubits, solved.solution, solved.sabre, solved.balance)


def _pose(stretch: Stretch, preset: Preset) -> _Posed:
    reading = read_stretch(stretch, preset)
    relaxation = relaxation_of(reading.problem, reading.units, stretch.number_of, preset.options)
    line_of = None
    if isinstance(stretch.region, Lines) and len(stretch.region.lines) > 1:
        line_of = np.array([stretch.region.line_of[qubit] for qubit in stretch.qubits])
    return _Posed(stretch, reading, relaxation, line_of)


def _reuse_key(posed: _Posed, preset: Preset, clock: Clock, sabre_plan: SabrePlan | None) -> bytes | None:
    """A digest of everything that ``_solve`` depends on, or ``None`` if its result is not to be reused."""
    if sabre_plan is None or not preset.is_reusable:
        return None
    return digest(
        posed.reading.problem,
        posed.relaxation,
        posed.line_of,
        len(posed.stretch.instructions),
        sabre_plan.key(is_seeded=preset.options.seed is not None),
        preset,
        clock.left,
    )


def _solve(posed: _Posed, preset: Preset, clock: Clock, sabre_plan: SabrePlan | None) -> _Solved:
    """Run SABRE if that is planned and worth its time, and then have the solvers improve on its routing."""
    options = preset.options
    problem = posed.reading.problem
    sabre = None
    if sabre_plan is not None and wants_a_start(problem, options, clock):
        with surviving("SABRE", clock):
            # Under a balance, the problem comes back with limits that keep its depth and duration near SABRE's.
            problem, sabre = sabre_plan.run(posed.stretch, posed.reading, options.seed32, clock)
    start = None if sabre is None else sabre.routing

    if preset.effort_level is not None:
        num_swaps = 0 if start is None else start.swaps
        clock.limit_work(preset.routing_work(problem.num_gates + num_swaps))
    elif preset.is_rushed and _had_to_find_a_layout(posed.stretch, sabre_plan):
        _allow_first_passes(problem, preset, clock)

    is_whole_circuit = sabre_plan is not None
    solution = solve_with_relaxation(problem, posed.relaxation, options, clock, start, ties=is_whole_circuit)
    if posed.line_of is not None:
        solution = _kept_to_lines(posed.reading.problem, solution, posed.line_of)
    return _Solved(solution, sabre, problem.aim.balance, clock.spent)


def _had_to_find_a_layout(stretch: Stretch, sabre_plan: SabrePlan | None) -> bool:
    """Whether neither the user nor a layout stage had chosen a layout, so that this was left to SABRE's run here."""
    if sabre_plan is None or stretch.pinned:
        return False
    return not sabre_plan.arrival.has_layout


def _allow_first_passes(problem: Problem, preset: Preset, clock: Clock) -> None:
    """Give the clock the work and time for a few quick passes, even past its deadline. A time limit of 0 gets none."""
    seconds = _GRACE_IN_TIME_LIMITS * clock.seconds
    if seconds > 0:
        quick_preset = replace(preset, effort_level=_GRACE_LEVEL)
        clock.overrun(quick_preset.routing_work(_GRACE_STEPS_PER_GATE * problem.num_gates), seconds)


def _kept_to_lines(problem: Problem, solution: Solution, line_of: NDArray[np.integer]) -> Solution:
    """The solution with each qubit on its own line throughout.

    Lines that are not joined are solved as one long line, on which qubits of different lines may mingle. No gate has
    qubits of two lines. So every gate stays adjacent if the qubits are sorted by line, and the SWAPs between lines are
    dropped.
    """
    mingled = routing_of(solution)
    by_line = line_of[mingled.initial_order].argsort(kind="stable")
    is_within_a_line = line_of[mingled.steps[:, ONE_QUBIT]] == line_of[mingled.steps[:, OTHER_QUBIT]]
    routing = Routing(mingled.initial_order[by_line], mingled.steps[is_within_a_line])

    cost = checked_cost(problem, routing, solution.lower_bound)
    obstacle = "out_of_reach" if solution.optimal else solution.stopped
    return with_routing(solution, routing, **verdict(cost, solution.lower_bound, solution.proof, obstacle))
