"""Find the gates, depth and errors of a rewritten circuit, and the places on which those are best.

Its figures must be comparable with those of a routing. So it is read as a routing problem that needs no SWAP, and goes
through the same model. That also lets the solvers move it, as they move a routing.
"""

from dataclasses import replace
from typing import NamedTuple

from qiskit_nnc.model.aims import SWAP_PRICE, Balance, Figures
from qiskit_nnc.model.arrays import inverse
from qiskit_nnc.model.ends import FREE
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.interface import Clock, figures_of, in_time, on_best_places
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.region import WholeDevice
from qiskit_nnc.transpiler.reading.instructions import Block, Instruction, Kind, instruction_at
from qiskit_nnc.transpiler.reading.pricing import Price
from qiskit_nnc.transpiler.reading.stretch import Reading, Stretch, read_units
from qiskit_nnc.transpiler.reading.units import Unit, units_of
from qiskit_nnc.transpiler.rewriting import budget
from qiskit_nnc.transpiler.rewriting.candidates import Candidate, candidate_of
from qiskit_nnc.transpiler.rewriting.task import Task
from qiskit_nnc.transpiler.routing.inlining import inlined
from qiskit_nnc.transpiler.settings.presets import Preset


class Measured(NamedTuple):
    """A rewritten circuit somewhere on the device, and its figures there.

    Attributes:
        reading: the circuit as a problem, whose qubit p is what the candidate has on place p.
        routing: a routing with no SWAP. Its initial order says where the circuit lies.
        figures: those by which it ranks. Their loss includes any readouts that are assumed to follow the circuit.
    """

    reading: Reading
    routing: Routing
    figures: Figures

    def new_place_of(self) -> list[int]:
        """For each place of the candidate, the place on which that now lies."""
        return inverse(self.routing.initial_order).tolist()

    def loss_on(self, device: Device) -> float | None:
        """-log of the chance that none of the circuit's own operations fails, if the device has errors."""
        if not device.has_errors:
            return None
        return self.reading.figures(device, self.routing, dict(enumerate(self.new_place_of()))).loss


def routed_figures(task: Task) -> Figures:
    """The figures that a rewritten circuit must beat. If routing has left none, the routed circuit is measured here."""
    if task.routed.figures is not None:
        return task.routed.figures
    unchanged = candidate_of(task, replacements={})
    return measure(task, unchanged).figures


def measure(task: Task, candidate: Candidate) -> Measured:
    """Measure a candidate on the places where the search has left it."""
    preset = replace(task.preset, is_balanced=True).with_options(objective="two_qubit_gates", gate_order="dag")
    units = _units_of(candidate, preset, task.clock)
    budget.require_time_to_measure(task.clock, len(units))

    region = WholeDevice(task.device.graph)
    readout_places = candidate.end_of[task.readout_places].tolist()
    on_device = Stretch(
        (), task.device, region, region.qubits, region.places, pinned=True, read_afterwards=readout_places
    )
    reading = read_units(units, on_device, preset)

    routing = Routing.in_place(reading.problem)
    return Measured(reading, routing, figures_of(reading.problem, routing))


def moved_like(measured: Measured, other: Measured) -> Measured:
    """A measured circuit, moved as a whole in the way that another with the same two-qubit gates has been."""
    routing = Routing(other.routing.initial_order, measured.routing.steps)
    free_problem = replace(measured.reading.problem, ends=FREE)
    return Measured(measured.reading, routing, figures_of(free_problem, routing))


def _units_of(candidate: Candidate, preset: Preset, clock: Clock) -> list[Unit]:
    """A candidate's operations in the form that reading takes. Those whose price is known are not looked into."""
    units = []
    for placed, price in in_time(zip(candidate.operations, candidate.prices, strict=True), clock):
        places = placed.places
        if price is None:
            instruction = instruction_at(placed.operation, places, placed.clbits)
            units += units_of(inlined(Block([instruction])), preset.options)
        elif len(places) == 1:
            instruction = Instruction(Kind.PLAIN, placed.operation, places)
            units.append(Unit([instruction], None, places))
        else:
            instruction = Instruction(Kind.GATE, placed.operation, places)
            units.append(Unit([instruction], places, places, price=Price(price, SWAP_PRICE)))
    return units


def relocated(task: Task, measured: Measured, balance: Balance, work: int) -> Measured:
    """The circuit moved as a whole to places where it ranks better, if it may move and ``work`` finds such places."""
    if not (task.may_move and task.may_use_whole_device) or task.clock.expired():
        return measured

    free_problem = replace(measured.reading.problem, ends=FREE)
    moved_routing = on_best_places(free_problem, measured.routing, task.clock, work)
    moved_figures = figures_of(free_problem, moved_routing)

    is_better = balance.rank(moved_figures) < balance.rank(measured.figures)
    absent_places = list(task.device.absent)
    avoids_absent_places = moved_routing.initial_order[absent_places].tolist() == absent_places
    if is_better and avoids_absent_places:
        return Measured(measured.reading, moved_routing, moved_figures)
    return measured
