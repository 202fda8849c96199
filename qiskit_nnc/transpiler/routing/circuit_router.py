"""Route one circuit on one device: choose the region, solve, and gather the report."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qiskit.circuit import Qubit

from qiskit_nnc.model.aims import AIM_OF
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.interactions import path_order
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import report_of, verdict
from qiskit_nnc.solvers.interface import Clock, by_colours, figures_of, surviving
from qiskit_nnc.transpiler.placement.choice import choose_region, fits
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.lines import check_line
from qiskit_nnc.transpiler.placement.lone_qubits import lone_starts
from qiskit_nnc.transpiler.placement.region import Lines, Pairs, Region, WholeDevice
from qiskit_nnc.transpiler.reading.instructions import Block, Instruction, Kind, everything_in
from qiskit_nnc.transpiler.reading.stretch import Reading, Stretch, read_stretch
from qiskit_nnc.transpiler.routing.control_flow import inlined, make_plan, route_program
from qiskit_nnc.transpiler.routing.stretches import route_stretch
from qiskit_nnc.transpiler.sabre.setting import Arrival
from qiskit_nnc.transpiler.sabre.start import SabrePlan
from qiskit_nnc.transpiler.sabre.whole_device import swaps_on_whole_device
from qiskit_nnc.transpiler.settings.presets import Preset
from qiskit_nnc.transpiler.writing.bodies import placed_as_it_is
from qiskit_nnc.transpiler.writing.reports import AS_WRITTEN, ON_A_LINE, Report
from qiskit_nnc.transpiler.writing.result import Result
from qiskit_nnc.transpiler.writing.routed import Routed, placed

_PATH_SEARCH_SHARE = 0.5  # of the time limit


@dataclass(frozen=True)
class CircuitRouter:
    """Qubits are named by the place on which they arrive.

    Attributes:
        keeps_a_fit: a circuit that needs no SWAP where it arrives stays there, even if it is not pinned.
        must_stay: it holds wide gates that the device has where they are, and needs no SWAP.
        home_of: if the layout is to be restored, the qubits that must end on another's start, with that other.
        own_qubits: those of the user's circuit, and not ancillas.
    """

    block: Block
    device: Device
    bits: Sequence[Qubit]
    arrival: Arrival
    keeps_a_fit: bool
    must_stay: bool
    home_of: Mapping[int, int] | None
    own_qubits: Collection[int]
    preset: Preset
    clock: Clock
    report: Report

    @property
    def options(self) -> Options:
        return self.preset.options

    @property
    def read_afterwards(self) -> Collection[int]:
        """A circuit with no measurement, as for the Estimator, is placed as if it were read."""
        return self.own_qubits if self.device.has_errors and not self.device.natives.has_measurements else ()

    def run(self) -> Result:
        options, pinned = self.options, self.arrival.pinned
        self.report.facts |= {"pinned": pinned, "topology": options.topology, "restore_layout": options.restore_layout}
        if any(instruction.blocks for instruction in self.block.instructions):
            self.report.notes.append(AS_WRITTEN)
        if options.line is not None:
            check_line(self.device.fully_revived(), options.line)
        if (self.must_stay or self._may_stay()) and (result := self._as_it_is()) is not None:
            return result
        if not self._pairs:
            return self._on(Lines([], []), self.device)
        num_gates = sum(instruction.kind is not Kind.PLAIN for instruction in self.block.instructions)
        deadline = self.clock.started + _PATH_SEARCH_SHARE * self.clock.seconds
        device = self.device.with_revived(self.block.pairs) if pinned and self._may_stay() else self.device
        region, device, no_line = choose_region(device, self._pairs, num_gates, pinned, self.preset, deadline)
        if no_line is not None:
            self.report.facts["topology"] = "device"
            self.report.warn(f"It was routed on the whole device, not on a line: {no_line}")
        if line := (region.places if isinstance(region, Lines) else region.graph.line):
            self.report.facts["line"] = list(line)  # the device keeps its own list for later calls
        if isinstance(region, WholeDevice) or device.graph.line is not None:
            return self._on(region, device)
        self.report.notes.append(ON_A_LINE)
        sabre_swaps = None
        with surviving("SABRE", self.clock):
            sabre_swaps = swaps_on_whole_device(self.block, device.graph, self.arrival, options.seed32, self.clock)
        result = self._on(region, device)
        self.report.compare_with_device(sabre_swaps)
        return result

    @cached_property
    def _pairs(self) -> Pairs:
        """The qubits that must be able to meet."""
        return self.block.pairs.union(tuple(sorted(pair)) for pair in (self.home_of or {}).items())

    @cached_property
    def _used(self) -> set[int]:
        """Within the option ``qubits``, idle qubits count too."""
        used = {q for i in everything_in(self.block.instructions) if i.operation.name != "barrier" for q in i.qubits}
        return used if self.options.qubits is None else used.union(self.own_qubits)

    def _may_stay(self) -> bool:
        """Whether the circuit can run where it arrived: on working parts, unless the user has pinned it."""
        device = self.device
        if self.options.line is not None or self.home_of:
            return False
        if self.arrival.pinned:
            return device.couples(self.block.pairs)
        return fits(device, self.block.pairs) and self._used.isdisjoint(device.dead_qubits | device.absent)

    def _as_it_is(self) -> Result | None:
        """The circuit as it arrived; ``None`` if moving it, or SWAPs that join its gates, could make it better."""
        options, device, instructions = self.options, self.device, self.block.instructions
        can_move = device.has_errors and not self.arrival.pinned and not self.keeps_a_fit
        aim = AIM_OF[options.objective]
        may_gain = can_move or (not aim.is_additive and bool(self.block.pairs))
        if not self.must_stay and may_gain and self._could_move_whole():
            return None
        in_place = {place: place for place in range(device.num_qubits)}
        cost, floor, loss = 0, 0, None
        operations, is_plain = placed_as_it_is(self.block, self.bits), all(i.is_opaque for i in instructions)
        if aim.is_priced or device.has_errors or self.preset.is_balanced:
            reading, routing = self._read_in_place(instructions)
            problem = reading.problem
            if problem.groups is not None and problem.aim.heeds_depth and is_plain and not self.must_stay:
                coloured = by_colours(problem, routing)
                if figures_of(problem, coloured).depth < figures_of(problem, routing).depth:
                    checked_cost(problem, routing := coloured, 0)
                    operations = placed(reading, routing, range(device.num_qubits), in_place)
            floor = problem.aim.floor
            cost = floor + problem.aim.cost(figures_of(problem, routing))
            if cost > floor and not self.must_stay and self._could_move_whole():
                return None
            if device.has_errors:
                if not is_plain:
                    reading, routing = self._read_in_place(inlined(self.block))
                loss = reading.figures(device, routing, in_place).loss
        engine = options.engine_used
        self.report.facts |= {"swaps": 0, "gate_order": options.gate_order, "objective": options.objective}
        self.report.facts |= {
            "engine": "search" if engine == "auto" else engine,
            **verdict(cost, floor, None, "out_of_reach"),
        }
        with_its_couplers = device.with_revived(self.block.pairs)
        return Result(operations, in_place, in_place, with_its_couplers, loss=loss)

    def _read_in_place(self, instructions: Sequence[Instruction]) -> tuple[Reading, Routing]:
        """With the routing that moves nothing."""
        region = WholeDevice(self.device.whole)
        reading = read_stretch(
            Stretch(instructions, self.device, region, region.qubits, region.places, True), self.preset
        )
        return reading, Routing.in_place(reading.problem)

    def _could_move_whole(self) -> bool:
        """Whether routing would keep every gate adjacent: on the whole device, or if the gates form chains."""
        pairs = self.block.pairs
        if self.options.topology == "device" or not pairs:
            return True
        return path_order(Problem(self.device.num_qubits, ints(sorted(pairs)))) is not None

    def _on(self, region: Region, device: Device) -> Result:
        options, clock, arrival = self.options, self.clock, self.arrival
        qubits = region.qubits if arrival.pinned else sorted(region.qubits, key=arrival.virtual_of.__getitem__)
        stretch = Stretch(self.block.instructions, device, region, qubits, region.places, arrival.pinned)
        stretch = replace(stretch, home_of=self.home_of, read_afterwards=self.read_afterwards)
        sabre_plan = SabrePlan(arrival, device.graph.line if options.line is None else None)
        if not all(instruction.is_opaque for instruction in self.block.instructions):
            return self._with_control_flow(stretch, sabre_plan, device)
        routed = route_stretch(stretch, self.preset, clock, sabre_plan)
        start_of = self._starts(region, routed, device)
        if isinstance(region, WholeDevice):
            qubit_at = {place: qubit for qubit, place in start_of.items()}
            routed = routed.renamed({qubit: qubit_at[place] for place, qubit in enumerate(routed.initial_order)})
        self.report.facts |= report_of(routed.solution)
        self.report.compare_with_sabre(routed)
        end_of, loss = dict(start_of), routed.figures(device, start_of).loss if device.has_errors else None
        figures = routed.figures(device, start_of, with_readouts=True) if routed.balance else None
        return Result(routed.placed(end_of), start_of, end_of, device, region.lines, loss, figures, routed.balance)

    def _with_control_flow(self, stretch: Stretch, sabre_plan: SabrePlan, device: Device) -> Result:
        options, clock = self.options, self.clock
        plan = make_plan(self.block, stretch, self.preset, clock, sabre_plan)
        start_of = self._starts(stretch.region, plan.routed, device)
        program = route_program(self.block, plan, stretch, start_of, self.bits, self.preset, clock)
        lower_bound = program.floor if AIM_OF[options.objective].is_priced else plan.solution.lower_bound
        self.report.facts |= report_of(plan.solution) | {"swaps": program.swaps, "objective": options.objective}
        self.report.facts |= verdict(program.cost, lower_bound, plan.solution.proof, clock.obstacle())
        loss = program.loss if device.has_errors else None
        return Result(program.operations, start_of, program.end_of, device, stretch.region.lines, loss)

    def _starts(self, region: Region, routed: Routed, device: Device) -> dict[int, int]:
        """The place where each qubit starts. Those in no gate can take each other's part in the routing."""
        if self.arrival.pinned:
            return {place: place for place in range(device.num_qubits)}
        start_of = dict(zip(routed.initial_order, region.places, strict=True))
        end_from = {start_of[qubit]: place for qubit, place in zip(routed.final_order, region.places, strict=True)}
        start_of = {qubit: start_of[qubit] for pair in self._pairs for qubit in pair}
        loads_of = routed.reading.local_loads(device)
        return start_of | lone_starts(device, start_of, end_from, self._used, loads_of, self.options.line or ())
