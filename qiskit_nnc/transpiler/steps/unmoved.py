"""Decide whether a circuit is best left where it arrived, with no SWAP.

Having every gate on a coupler is not enough for that. Other places may have lower errors. And under an objective that
counts gates or depth, a SWAP that merges with a gate can even lower the cost.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qiskit_nnc.model.aims import AIM_OF
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.interactions import path_order
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.interface import by_colours, figures_of
from qiskit_nnc.transpiler.placement.region import WholeDevice
from qiskit_nnc.transpiler.placement.region_choice import fits
from qiskit_nnc.transpiler.reading.instructions import Instruction
from qiskit_nnc.transpiler.reading.stretch import Reading, Stretch, read_stretch
from qiskit_nnc.transpiler.routing.inlining import inlined
from qiskit_nnc.transpiler.steps.job import Job
from qiskit_nnc.transpiler.writing.bodies import placed_as_it_is
from qiskit_nnc.transpiler.writing.placed import Placed
from qiskit_nnc.transpiler.writing.routed import placed_operations


class Unmoved(NamedTuple):
    """A circuit that stays where it arrived.

    Attributes:
        operations: its operations. Gates that commute may have been put in a better order.
        cost: its value under the objective.
        lower_bound: a cost that no routing is below.
        loss: -log of the chance that nothing fails, if the device has errors.
    """

    operations: Iterable[Placed]
    cost: int = 0
    lower_bound: int = 0
    loss: float | None = None


def unmoved_if_best(job: Job) -> Unmoved | None:
    """The circuit as it arrived, or ``None`` if it needs routing or routing could make it better."""
    if not (job.must_stay or can_run_unmoved(job)):
        return None
    if _could_lower_errors_or_depth(job) and _routing_keeps_the_fit(job):
        return None

    has_figures = AIM_OF[job.options.objective].is_priced or job.device.has_errors or job.preset.is_balanced
    if not has_figures:
        return Unmoved(placed_as_it_is(job.block, job.bits))
    return _unmoved_if_cheapest(job)


def can_run_unmoved(job: Job) -> bool:
    """Whether the circuit can run where it arrived. It must be on parts that work, unless the user has pinned it."""
    if job.options.line is not None or job.home_of:
        return False
    device = job.device
    if job.arrival.pinned:
        return device.couples(job.block.pairs)
    return fits(device, job.block.pairs) and job.used_qubits.isdisjoint(device.dead_qubits | device.absent)


def _could_lower_errors_or_depth(job: Job) -> bool:
    """Whether routing could find places with lower errors, or a lower depth where that is the objective."""
    if job.device.has_errors and job.may_move:
        return True
    return not AIM_OF[job.options.objective].is_additive and bool(job.block.pairs)


def _routing_keeps_the_fit(job: Job) -> bool:
    """Whether the circuit may be routed, and would then still need no SWAP.

    On the whole device it would not need one. On a line, that is so only if its gates join its qubits into chains.
    """
    if job.must_stay:
        return False
    pairs = job.block.pairs
    if job.options.topology == "device" or not pairs:
        return True
    return path_order(Problem(job.device.num_qubits, ints(sorted(pairs)))) is not None


def _unmoved_if_cheapest(job: Job) -> Unmoved | None:
    """The circuit with its cost and loss, or ``None`` if SWAPs that merge with its gates could lower that cost."""
    reading = _read_in_place(job, job.block.instructions)
    problem = reading.problem
    routing = Routing.in_place(problem)
    operations = placed_as_it_is(job.block, job.bits)

    reordered = _in_shallower_order(job, problem, routing)
    if reordered is not None:
        routing = reordered
        operations = placed_operations(reading, routing, range(job.device.num_qubits), unmoved_places(job))

    lower_bound = problem.aim.floor
    cost = lower_bound + problem.aim.cost(figures_of(problem, routing))
    if cost > lower_bound and _routing_keeps_the_fit(job):
        return None
    return Unmoved(operations, cost, lower_bound, _loss_of(job, reading, routing))


def _in_shallower_order(job: Job, problem: Problem, routing: Routing) -> Routing | None:
    """The same gates with less depth, if depth matters and an edge colouring of the commuting gates lowers it."""
    has_commuting_gates = problem.groups is not None
    if not (has_commuting_gates and problem.aim.heeds_depth):
        return None
    if job.needs_routing_inside_control_flow or job.must_stay:
        return None

    reordered = by_colours(problem, routing)
    if figures_of(problem, reordered).depth >= figures_of(problem, routing).depth:
        return None
    checked_cost(problem, reordered, lower_bound=0)  # raises if the new order is not allowed
    return reordered


def _loss_of(job: Job, reading: Reading, routing: Routing) -> float | None:
    """The loss of the unmoved circuit, with each block of its control flow counted once."""
    if not job.device.has_errors:
        return None
    if job.needs_routing_inside_control_flow:
        reading = _read_in_place(job, inlined(job.block))
        routing = Routing.in_place(reading.problem)
    return reading.figures(job.device, routing, unmoved_places(job)).loss


def _read_in_place(job: Job, instructions: Sequence[Instruction]) -> Reading:
    """Instructions as a problem on the whole device, dead parts included, with each qubit pinned where it arrived."""
    region = WholeDevice(job.device.whole)
    stretch = Stretch(instructions, job.device, region, region.qubits, region.places, pinned=True)
    return read_stretch(stretch, job.preset)


def unmoved_places(job: Job) -> dict[int, int]:
    """The place of each qubit, if all are where they arrived."""
    return {qubit: qubit for qubit in range(job.device.num_qubits)}
