"""Route a *stretch*: instructions with no routing to do inside control flow."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit.library import SwapGate

from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import ANY, Problem, ints
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Solution, routing_of, verdict, with_routing
from qiskit_nnc.model.topology import READOUT, Graph
from qiskit_nnc.model.workload import COUNT, Workload
from qiskit_nnc.solvers.driver import load_kernels
from qiskit_nnc.solvers.plans.line import is_quickly_proved
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.solvers.shared.failures import surviving
from qiskit_nnc.solvers.shared.scoring import figures_of
from qiskit_nnc.transpiler.best import work_at_level
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.region import Lines, Region
from qiskit_nnc.transpiler.reading.instructions import Instruction, everything_in
from qiskit_nnc.transpiler.reading.problems import prices_of_gates, problem_of, relaxation_of
from qiskit_nnc.transpiler.reading.units import Unit, units_of
from qiskit_nnc.transpiler.reading.workloads import workload_of
from qiskit_nnc.transpiler.relaxed_bound import solve_with_relaxation
from qiskit_nnc.transpiler.sabre.limits import waits_for_measurements, with_limits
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
        read_afterwards: the qubits to place as if they were measured at the end.
    """

    instructions: Sequence[Instruction]
    device: Device
    region: Region
    qubits: Sequence[int]
    places: Sequence[int]
    pinned: bool
    final_order: Sequence[int] | None = None
    home_of: Mapping[int, int] | None = None
    read_afterwards: Collection[int] = ()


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
class Reading:
    """A stretch as the solvers see it. Qubit ``wires[i]`` is wire i of the workload; the problem's come first."""

    units: list[Unit]
    problem: Problem
    wires: Sequence[int]
    workload: Workload | None

    def loss(self, device: Device, routing: Routing, place_of: Mapping[int, int]) -> float:
        """That of the stretch's own operations under a routing, from these places. It is 0 without errors."""
        if self.workload is None or not device.has_errors:
            return 0.0
        own = replace(self.workload, assumed_readouts=np.zeros(0), is_placed=np.ones_like(self.workload.is_placed))
        problem = replace(self.problem, topology=device.whole, workload=own)
        return figures_of(problem, routing, ints([place_of[qubit] for qubit in self.wires])).loss

    def local_loads(self, device: Device) -> dict[int, list[float]]:
        """For each qubit, how much it has of each kind of local operation. Empty without errors."""
        if self.workload is None or device.whole.rates is None:
            return {}
        loads = self.workload.loads_on_wires(device.whole.rates.on_places.shape[1])
        loads[: len(self.wires), READOUT] += self.workload.assumed_readouts
        return dict(zip(self.wires, loads.tolist(), strict=False))


@dataclass(frozen=True)
class Routed:
    """A solved stretch. Qubit ``qubits[i]`` is the problem's qubit i."""

    reading: Reading
    qubits: Sequence[int]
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

    def loss(self, device: Device, place_of: Mapping[int, int]) -> float:
        routing, wire_of = routing_of(self.solution), {qubit: wire for wire, qubit in enumerate(self.reading.wires)}
        return self.reading.loss(
            device,
            routing.embed(np.arange(self.reading.problem.num_gates), [wire_of[q] for q in self.qubits]),
            place_of,
        )

    def placed(self, place_of: dict[int, int]) -> Iterator[Placed]:
        """The routed operations. ``place_of`` follows the SWAPs."""
        swap = SwapGate()
        for step in schedule(self.reading.units, routing_of(self.solution)):
            if isinstance(step, Unit):
                for instruction in step.instructions:
                    yield instruction.operation, tuple([place_of[q] for q in instruction.qubits]), instruction.clbits
            else:
                a, b = self.qubits[step[0]], self.qubits[step[1]]
                places = place_of[b], place_of[a] = place_of[a], place_of[b]
                yield swap, places, ()


def read_stretch(stretch: Stretch, options: Options) -> Reading:
    units, device = units_of(stretch.instructions, options), stretch.device
    number_of = {qubit: number for number, qubit in enumerate(stretch.qubits)}
    problem = replace(
        _with_ends(problem_of(units, number_of, options), stretch, number_of),
        topology=stretch.region.topology_on(stretch.places),
        minimises_depth=options.objective == "depth",
        balanced=options.balanced,
        likely_join_price=options.likely_join_price,
    )
    if not (device.has_errors or problem.balanced):
        return Reading(units, problem, stretch.qubits, None)
    prices, wires, workload = prices_of_gates(units), stretch.qubits, None
    gate_prices = ints([price.alone for price in prices])
    if device.whole.rates is not None or problem.fences:
        wires = [*wires, *sorted({*stretch.read_afterwards, *(q for unit in units for q in unit.qubits)} - {*wires})]
        workload = workload_of(units, prices, wires, device.natives)
        workload = replace(workload, assumed_readouts=np.isin(wires, list(stretch.read_afterwards)).astype(float))
        gate_prices = gate_prices if problem.weighted else ints(workload.gates[:, COUNT])
    if isinstance(problem.topology, Graph) or problem.balanced:
        problem = _with_workload(replace(problem, gate_prices=gate_prices), workload, stretch)
    return Reading(units, problem, wires, workload)


def route_stretch(stretch: Stretch, options: Options, clock: Clock, sabre_plan: SabrePlan | None = None) -> Routed:
    reading, number_of = read_stretch(stretch, options), {qubit: number for number, qubit in enumerate(stretch.qubits)}
    units, problem = reading.units, reading.problem
    load_kernels(problem, clock)
    sabre = None

    def on_all_couplers() -> tuple[Problem, Routing | None]:
        """As in Qiskit, whose layout may lie across a dead coupler."""
        assert sabre_plan is not None
        whole = replace(problem, topology=stretch.device.whole)
        setting = sabre_plan.setting_for(whole, stretch.qubits)
        return whole, sabre_start(whole, units, number_of, setting, options.seed32, clock).own

    if sabre_plan is not None and _needs_sabre(problem, options, clock):
        setting = sabre_plan.setting_for(problem, stretch.qubits)
        with surviving("SABRE", clock):
            sabre = sabre_start(problem, units, number_of, setting, options.seed32, clock)
    if sabre is not None:
        _pay_for(sabre, len(stretch.instructions), clock)
        if problem.balanced and sabre.own is not None:
            has_detours = isinstance(problem.topology, Graph) and stretch.device.is_dead.any()
            is_in_doubt = has_detours and waits_for_measurements(stretch.instructions)
            with surviving("limits", clock):
                problem = with_limits(problem, sabre.own, clock, on_all_couplers if is_in_doubt else None)
    if options.effort is not None:
        clock.limit_work(work_at_level(options.effort, problem.num_gates + (sabre.routing.swaps if sabre else 0)))
    relaxation, start = relaxation_of(problem, units, number_of, options), sabre.routing if sabre else None
    solution = solve_with_relaxation(problem, relaxation, options, clock, start, ties=sabre_plan is not None)
    if isinstance(stretch.region, Lines) and len(stretch.region.lines) > 1:
        solution = _keep_to_lines(problem, solution, np.array([stretch.region.line_of[q] for q in stretch.qubits]))
    return Routed(reading, stretch.qubits, solution, sabre)


def _with_ends(problem: Problem, stretch: Stretch, number_of: Mapping[int, int]) -> Problem:
    every, homes, end = ints(range(problem.num_qubits)), None, None
    if stretch.home_of is not None:
        homes = ints([number_of[stretch.home_of.get(qubit, qubit)] for qubit in stretch.qubits])
    if not stretch.pinned:
        return replace(problem, homes=homes)
    if stretch.final_order is not None:
        end = ints([ANY if qubit == ANY else number_of[qubit] for qubit in stretch.final_order])
    return replace(problem, initial_order=every, final_order=end if homes is None else ints(np.argsort(homes)))


def _with_workload(problem: Problem, workload: Workload | None, stretch: Stretch) -> Problem:
    """With a free layout, qubits in no gate are given their places afterwards, so their losses do not count here."""
    if workload is None:
        return problem
    n, is_placed = problem.num_qubits, workload.is_placed.copy()
    if not stretch.pinned:
        is_placed[:n] = np.bincount(problem.gates.ravel(), minlength=n) > 0
    assumed = workload.assumed_readouts[:n] * is_placed[:n]
    measured = Counter(i.qubits[0] for i in everything_in(stretch.instructions) if i.is_measurement)
    readouts = assumed + is_placed[:n] * [measured[qubit] for qubit in stretch.qubits]
    return replace(
        problem, readouts=readouts, workload=replace(workload, assumed_readouts=assumed, is_placed=is_placed)
    )


def _needs_sabre(problem: Problem, options: Options, clock: Clock) -> bool:
    if isinstance(problem.topology, Graph) or problem.needs_graph_engines:
        return problem.num_gates > 0
    return not is_quickly_proved(problem, options, clock)


def _pay_for(sabre: SabreStart, num_instructions: int, clock: Clock) -> None:
    """Take reading and SABRE off the planned work, and keep time for writing."""
    steps, swaps = num_instructions + sabre.routing.swaps, sabre.swaps or 0
    work = _READ_AND_WRITE_WORK_PER_STEP * steps + _SABRE_WORK_PER_TRIAL_AND_SWAP * sabre.trials * swaps
    clock.spent += min(work, int((1 - _LEAST_SOLVING_SHARE) * clock.left))
    clock.reserve(min(_WRITE_SECONDS_PER_STEP * steps, _MOST_WRITING_SHARE * clock.remaining))


def _keep_to_lines(problem: Problem, solution: Solution, line_of: np.ndarray) -> Solution:
    """Unjoined lines are solved as one. Dropping the SWAPs between them leaves every gate adjacent."""
    order, steps = routing_of(solution).initial_order, routing_of(solution).steps
    routing = Routing(order[line_of[order].argsort(kind="stable")], steps[line_of[steps[:, 0]] == line_of[steps[:, 1]]])
    cost = checked_cost(problem, routing, solution.lower_bound)
    obstacle = "out_of_reach" if solution.optimal else solution.stopped
    return with_routing(solution, routing, **verdict(cost, solution.lower_bound, solution.proof, obstacle))
