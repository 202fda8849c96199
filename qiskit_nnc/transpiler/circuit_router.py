"""Routing one circuit on one device: choose the line, solve, and write the report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import Qubit

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem, ints
from qiskit_nnc.model.solution import report_of, verdict
from qiskit_nnc.solvers.line.heuristic.starts import path_order
from qiskit_nnc.solvers.plans.steps import engine_of
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.transpiler.control_flow import make_plan, route_program
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.lines import (
    NoLineError,
    Track,
    check_line,
    fits,
    free_track,
    pinned_track,
    place_the_rest,
)
from qiskit_nnc.transpiler.placement.paths import whole_line
from qiskit_nnc.transpiler.reading.instructions import Block, Kind
from qiskit_nnc.transpiler.reading.problems import problem_of
from qiskit_nnc.transpiler.reading.units import units_of
from qiskit_nnc.transpiler.sabre.runner import Stage
from qiskit_nnc.transpiler.sabre.trials import FULL_TRIALS, SabreStart
from qiskit_nnc.transpiler.stretches import route_straight
from qiskit_nnc.transpiler.writing.bodies import Placed, placed_as_it_is

_ON_A_LINE = (
    "The device is not a line. The SWAP count and the bound hold for the line in this report only; "
    "SABRE on the whole device may need fewer SWAPs."
)
_AS_WRITTEN = "SWAPs are counted as written, once each, and every block restores the order in which it began."
_WITHOUT_CBC = "A lower bound met the incumbent, so CBC was skipped for the proof."


@dataclass(frozen=True)
class Result:
    """``end_of`` is complete once ``operations`` has been read."""

    operations: Iterable[Placed]
    start_of: dict[int, int]
    end_of: dict[int, int]
    report: dict[str, Any]


@dataclass(frozen=True)
class Job:
    """Qubits are named by the place on which they arrive; ``virtual_of`` gives the user's index for each."""

    block: Block
    device: Device
    bits: Sequence[Qubit]
    virtual_of: list[int]
    pinned: bool
    had_layout: bool
    options: Options
    clock: Clock

    def run(self) -> Result:
        pairs, line = self.block.pairs, self.options.line
        device = self.device if line is None else self.device.revived()
        if line is not None:
            check_line(device, line)
        may_stay = line is None and fits(device.revived() if self.pinned else device, pairs)
        if not pairs:
            return self._on_track(Track([], []), device)
        # A chain of gates can move to a better line for nothing, and priced SWAPs can lower the cost.
        worth_routing = self.options.objective != "swaps" or (device.has_errors and not self.pinned)
        if may_stay and not (worth_routing and _fit_a_line(device.num_qubits, pairs)):
            return self._as_it_is()
        deadline = self.clock.started + self.clock.seconds / 2
        try:
            if self.pinned:
                track = pinned_track(device, pairs, line, deadline)
            else:
                num_gates = sum(i.kind is not Kind.PLAIN for i in self.block.instructions)
                track = free_track(device, pairs, num_gates, line, deadline)
        except NoLineError:
            if may_stay:
                return self._as_it_is()
            raise
        return self._on_track(track, device)

    def _as_it_is(self) -> Result:
        """Every gate is on a coupler already, even if not along one line."""
        in_place = {place: place for place in range(self.device.num_qubits)}
        cost = floor = 0
        if self.options.objective != "swaps":
            problem = problem_of(units_of(self.block.instructions, self.options), in_place, self.options)
            cost, floor = problem.base_cost, problem.floor
        engine = engine_of(self.options)
        facts = {"swaps": 0, "gate_order": self.options.gate_order, "objective": self.options.objective}
        facts |= {"engine": "search" if engine == "auto" else engine} | verdict(cost, floor, None, "out_of_reach")
        report = self._report(facts, Track([], []), None)
        return Result(placed_as_it_is(self.block, self.bits), in_place, in_place, report)

    def _on_track(self, track: Track, device: Device) -> Result:
        qubits = [qubit for own in track.qubits for qubit in own]
        if not self.pinned:
            qubits.sort(key=self.virtual_of.__getitem__)
        line_of = {qubit: index for index, own in enumerate(track.qubits) for qubit in own}
        block, options, clock, stage = self.block, self.options, self.clock, self._stage(track, qubits)
        if all(instruction.is_opaque for instruction in block.instructions):
            routed = route_straight(
                block.instructions, qubits, line_of, options, clock, pinned=self.pinned, stage=stage
            )
            start_of = self._start(track, routed.initial_order, device)
            end_of = dict(start_of)
            report = self._report(report_of(routed.solution), track, routed.sabre)
            return Result(routed.placed(end_of), start_of, end_of, report)
        plan = make_plan(block, qubits, line_of, options, clock, self.pinned, stage)
        start_of = self._start(track, plan.initial_order, device)
        program = route_program(block, plan, start_of, line_of, self.bits, options, clock)
        lower_bound = plan.solution.lower_bound if options.objective == "swaps" else program.floor
        facts = report_of(plan.solution) | {"swaps": program.swaps, "objective": options.objective}
        facts |= verdict(program.cost, lower_bound, plan.solution.proof, clock.obstacle)
        return Result(program.operations, start_of, program.end_of, self._report(facts, track, None))

    def _start(self, track: Track, order: Sequence[int], device: Device) -> dict[int, int]:
        if self.pinned:
            return {place: place for place in range(device.num_qubits)}
        start_of = dict(zip(order, track.places, strict=True))
        used = {q for i in self.block.instructions if i.operation.name != "barrier" for q in i.qubits}
        place_the_rest(device, start_of, used, self.options.line or ())
        return start_of

    def _stage(self, track: Track, qubits: Sequence[int]) -> Stage:
        """On a device that is a line, SABRE gets the very problem that ``transpile`` would give it."""
        places = range(self.device.num_qubits)
        line = self._device_line() if self.options.line is None else None
        if line is None or len(line) > 2 * len(qubits) + 20:
            wire_of = {qubit: index for index, qubit in enumerate(qubits)}
            arriving = [wire_of[qubit] for qubit in (line or sorted(qubits)) if qubit in wire_of]
            line = list(range(len(qubits)))
        else:
            wire_of = {place: place if self.pinned else self.virtual_of[place] for place in places}
            arriving = [wire_of[place] for place in line]
        return Stage(wire_of, line, arriving if self.had_layout and not self.pinned else None)

    def _device_line(self) -> list[int] | None:
        islands = self.device.components()
        return whole_line(self.device, islands[0]) if len(islands) == 1 else None

    def _report(self, facts: dict[str, Any], track: Track, sabre: SabreStart | None) -> dict[str, Any]:
        notes = []
        if track.lines and self._device_line() is None:
            notes.append(_ON_A_LINE)
        if any(instruction.blocks for instruction in self.block.instructions):
            notes.append(_AS_WRITTEN)
        if facts["engine"] == "ilp" and facts["proof"] == "bound":
            notes.append(_WITHOUT_CBC)
        if sabre is not None and sabre.trials < FULL_TRIALS:
            notes.append(f"SABRE ran {sabre.trials} of its {FULL_TRIALS} trials, to keep within the time limit.")
        return facts | {
            "optimal": facts["cost"] == facts["lower_bound"],
            "pinned": self.pinned,
            "line": track.places or None,
            "sabre_swaps": None if sabre is None else sabre.swaps,
            "sabre_trials": None if sabre is None else sabre.trials,
            "notes": notes,
        }


def _fit_a_line(num_qubits: int, pairs: frozenset[tuple[int, ...]]) -> bool:
    return path_order(Problem(num_qubits, ints(sorted(pairs)))) is not None
