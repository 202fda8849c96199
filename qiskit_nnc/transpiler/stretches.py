"""Route a *stretch*: instructions with no routing to do inside control flow."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit.library import SwapGate

from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import ANY, Problem, ints
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Solution, routing_of, verdict, with_routing
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.driver import load_kernels
from qiskit_nnc.solvers.plans.line import is_quickly_proved
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.solvers.shared.scoring import depth_of
from qiskit_nnc.transpiler.best import MOST_DEPTH_OVER_SABRE, work_at_level
from qiskit_nnc.transpiler.placement.region import Lines, Region
from qiskit_nnc.transpiler.reading.instructions import Instruction
from qiskit_nnc.transpiler.reading.pricing import prices_of
from qiskit_nnc.transpiler.reading.problems import problem_of, relaxation_of
from qiskit_nnc.transpiler.reading.units import Unit, units_of
from qiskit_nnc.transpiler.relaxed_bound import solve_with_relaxation
from qiskit_nnc.transpiler.sabre.setting import Arrival, Setting, graph_setting, line_setting
from qiskit_nnc.transpiler.sabre.trials import SabreStart, sabre_start
from qiskit_nnc.transpiler.writing.bodies import Placed
from qiskit_nnc.transpiler.writing.schedule import schedule

_WRITE_SECONDS_PER_STEP, _MOST_WRITING_SHARE = 6e-6, 1 / 3
_READ_AND_WRITE_WORK_PER_STEP = 5000
_SABRE_WORK_PER_TRIAL_AND_SWAP = 5000
_LEAST_SOLVING_SHARE = 1 / 5


@dataclass(frozen=True)
class Stretch:
    """What to route, and where.

    Attributes:
        qubits: the problem's qubit i is ``qubits[i]``. If ``pinned``, it starts on ``places[i]``.
        final_order: the qubit that must end on each of ``places``, or ``ANY``.
        home_of: or else, for some qubits the one on whose start they must end; the others end on their own.
    """

    instructions: Sequence[Instruction]
    region: Region
    qubits: Sequence[int]
    places: Sequence[int]
    pinned: bool
    final_order: Sequence[int] | None = None
    home_of: Mapping[int, int] | None = None


@dataclass(frozen=True)
class SabrePlan:
    """Asks for SABRE's routing as the first incumbent. ``device_line`` is the device in order, if it is a line."""

    arrival: Arrival
    device_line: Sequence[int] | None

    def setting_for(self, problem: Problem, qubits: Sequence[int]) -> Setting:
        if isinstance(problem.topology, Graph):
            return graph_setting(self.arrival, problem, qubits, problem.topology)
        return line_setting(self.arrival, qubits, self.device_line)


@dataclass(frozen=True)
class Routed:
    """A solved stretch. Qubit ``qubits[i]`` is the problem's qubit i."""

    units: list[Unit]
    qubits: Sequence[int]
    problem: Problem
    solution: Solution
    sabre: SabreStart | None

    @property
    def initial_order(self) -> list[int]:
        return [self.qubits[number] for number in self.solution.initial_order]

    @property
    def final_order(self) -> list[int]:
        return [self.qubits[number] for number in self.solution.final_order]

    def renamed(self, name_of: Mapping[int, int]) -> "Routed":
        """The same routing with some qubits that have no gates in each other's places."""
        return replace(self, qubits=[name_of.get(qubit, qubit) for qubit in self.qubits])

    def placed(self, place_of: dict[int, int]) -> Iterator[Placed]:
        """The routed operations. ``place_of`` follows the SWAPs."""
        swap = SwapGate()
        for step in schedule(self.units, routing_of(self.solution)):
            if isinstance(step, Unit):
                for instruction in step.instructions:
                    yield instruction.operation, tuple([place_of[q] for q in instruction.qubits]), instruction.clbits
            else:
                a, b = self.qubits[step[0]], self.qubits[step[1]]
                places = place_of[b], place_of[a] = place_of[a], place_of[b]
                yield swap, places, ()


def route_stretch(stretch: Stretch, options: Options, clock: Clock, sabre_plan: SabrePlan | None = None) -> Routed:
    units = units_of(stretch.instructions, options)
    number_of = {qubit: number for number, qubit in enumerate(stretch.qubits)}
    problem = _with_aims(_with_ends(problem_of(units, number_of, options), stretch, number_of), stretch, units, options)
    load_kernels(problem, clock)
    sabre = None
    if sabre_plan is not None and _needs_sabre(problem, options, clock):
        sabre = sabre_start(
            problem, units, number_of, sabre_plan.setting_for(problem, stretch.qubits), options.seed32, clock
        )
        _pay_for(sabre, len(stretch.instructions), clock)
        if problem.balanced and sabre.own is not None:
            problem = replace(problem, most_depth=int(MOST_DEPTH_OVER_SABRE * depth_of(problem, sabre.own)))
    if options.effort is not None:
        clock.limit_work(work_at_level(options.effort, problem.num_gates + (sabre.routing.swaps if sabre else 0)))
    relaxation, start = relaxation_of(problem, units, number_of, options), sabre.routing if sabre else None
    solution = solve_with_relaxation(problem, relaxation, options, clock, start, ties=sabre_plan is not None)
    if isinstance(stretch.region, Lines) and len(stretch.region.lines) > 1:
        solution = _keep_to_lines(problem, solution, np.array([stretch.region.line_of[q] for q in stretch.qubits]))
    return Routed(units, stretch.qubits, problem, solution, sabre)


def gate_prices_of(problem: Problem, units: Sequence[Unit]) -> np.ndarray:
    """The two-qubit gates in each gate of a problem, whatever its objective. Control flow counts as one."""
    if problem.gate_prices is not None:
        return problem.gate_prices
    gates = [unit.instructions for unit in units if unit.pair is not None]
    prices = iter(prices_of([own for own in gates if not own[0].blocks]))
    return ints([1 if own[0].blocks else next(prices).alone for own in gates])


def _with_ends(problem: Problem, stretch: Stretch, number_of: Mapping[int, int]) -> Problem:
    every, homes, end = ints(range(problem.num_qubits)), None, None
    if stretch.home_of is not None:
        homes = ints([number_of[stretch.home_of.get(qubit, qubit)] for qubit in stretch.qubits])
    if not stretch.pinned:
        return replace(problem, homes=homes)
    if stretch.final_order is not None:
        end = ints([ANY if qubit == ANY else number_of[qubit] for qubit in stretch.final_order])
    return replace(problem, initial_order=every, final_order=end if homes is None else ints(np.argsort(homes)))


def _with_aims(problem: Problem, stretch: Stretch, units: Sequence[Unit], options: Options) -> Problem:
    """The problem on its topology, with what ranks routings there beside their cost."""
    topology = stretch.region.topology_on(stretch.places)
    problem = replace(
        problem,
        topology=topology,
        minimises_depth=options.objective == "depth",
        balanced=options.balanced,
        likely_join_price=options.likely_join_price,
    )
    has_errors = isinstance(topology, Graph) and topology.readout_losses is not None
    if has_errors or problem.balanced:
        problem = replace(problem, gate_prices=gate_prices_of(problem, units))
    if has_errors:
        measured = Counter(i.qubits[0] for i in stretch.instructions if i.clbits and i.operation.name == "measure")
        readouts = np.array([measured[qubit] for qubit in stretch.qubits], dtype=float)
        if not stretch.pinned:  # qubits in no gate are given their places afterwards
            readouts *= np.bincount(problem.gates.ravel(), minlength=problem.num_qubits) > 0
        problem = replace(problem, readouts=readouts)
    return problem


def _needs_sabre(problem: Problem, options: Options, clock: Clock) -> bool:
    if isinstance(problem.topology, Graph) or problem.needs_graph_engines:
        return problem.num_gates > 0
    return not is_quickly_proved(problem, options, clock)


def _pay_for(sabre: SabreStart, num_instructions: int, clock: Clock) -> None:
    """Take reading and SABRE off the planned work, and keep time for writing."""
    steps, swaps = num_instructions + sabre.routing.swaps, sabre.swaps or 0
    work = _READ_AND_WRITE_WORK_PER_STEP * steps + _SABRE_WORK_PER_TRIAL_AND_SWAP * sabre.trials * swaps
    clock.left = max(int(_LEAST_SOLVING_SHARE * clock.left), clock.left - work)
    clock.reserve(min(_WRITE_SECONDS_PER_STEP * steps, _MOST_WRITING_SHARE * clock.remaining))


def _keep_to_lines(problem: Problem, solution: Solution, line_of: np.ndarray) -> Solution:
    """Unjoined lines are solved as one. Dropping the SWAPs between them leaves every gate adjacent."""
    order, steps = routing_of(solution).initial_order, routing_of(solution).steps
    routing = Routing(order[line_of[order].argsort(kind="stable")], steps[line_of[steps[:, 0]] == line_of[steps[:, 1]]])
    cost = checked_cost(problem, routing, solution.lower_bound)
    obstacle = "out_of_reach" if solution.optimal else solution.stopped
    return with_routing(solution, routing, **verdict(cost, solution.lower_bound, solution.proof, obstacle))
