"""The second step: choose the part of the device on which the circuit is routed.

This does not yet say which qubit starts where. Unless the layout is pinned, routing finds that along with the SWAPs.
"""

from typing import NamedTuple

from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.lines import check_line
from qiskit_nnc.transpiler.placement.region import Lines, Region
from qiskit_nnc.transpiler.placement.region_choice import choose_region
from qiskit_nnc.transpiler.reading.instructions import Kind
from qiskit_nnc.transpiler.steps.job import Job
from qiskit_nnc.transpiler.steps.unmoved import Unmoved, can_run_unmoved, unmoved_if_best
from qiskit_nnc.transpiler.writing.reports import AS_WRITTEN, ON_A_LINE

# The search for a path through the device ends when this share of the time limit has passed.
_PATH_SEARCH_SHARE = 0.5


class Placement(NamedTuple):
    """Where a circuit is to be routed.

    Attributes:
        region: one or more lines, or the whole device.
        device: the job's device, with any dead parts that the circuit cannot do without brought back into use.
        is_line_of_wider_device: whether the gates are confined to lines although the device is no line.
    """

    region: Region
    device: Device
    is_line_of_wider_device: bool = False


def place(job: Job) -> Placement | Unmoved:
    """Choose where to route a circuit, or find that it is best left as it arrived. The report is told of the choice.

    Raises ``ValueError`` if the circuit fits nowhere, or if the option ``line`` is no path of the device.
    """
    _begin_report(job)
    if job.options.line is not None:
        check_line(job.device.fully_revived(), job.options.line)

    unmoved = unmoved_if_best(job)
    if unmoved is not None:
        return unmoved

    if not job.meeting_pairs:
        # There is nothing to route, but the qubits must still be given good places.
        return Placement(Lines([], []), job.device)

    placement = _choose_placement(job)
    _report_line(job, placement)
    return placement


def _begin_report(job: Job) -> None:
    job.report.facts["pinned"] = job.arrival.pinned
    job.report.facts["topology"] = job.options.topology
    job.report.facts["restore_layout"] = job.options.restore_layout
    if any(instruction.blocks for instruction in job.block.instructions):
        job.report.notes.append(AS_WRITTEN)


def _choose_placement(job: Job) -> Placement:
    """Choose a region for a circuit that has qubits to bring together. Warn if a line was wanted and none is found."""
    is_pinned = job.arrival.pinned
    num_gates = sum(1 for instruction in job.block.instructions if instruction.kind is not Kind.PLAIN)
    deadline = job.clock.started + _PATH_SEARCH_SHARE * job.clock.seconds

    device = job.device
    if is_pinned and can_run_unmoved(job):
        # The user has put every gate on a coupler, so those couplers may be used even if they are dead.
        device = device.with_revived(job.block.pairs)

    choice = choose_region(device, job.meeting_pairs, num_gates, is_pinned, job.preset, deadline)
    if choice.no_line is not None:
        job.report.facts["topology"] = "device"
        job.report.warn(f"It was routed on the whole device, not on a line: {choice.no_line}")

    is_line_of_wider_device = isinstance(choice.region, Lines) and choice.device.graph.line is None
    return Placement(choice.region, choice.device, is_line_of_wider_device)


def _report_line(job: Job, placement: Placement) -> None:
    """Name the line in the report, if the region is one. A device that is a line counts too."""
    region = placement.region
    line = region.places if isinstance(region, Lines) else region.graph.line
    if line:
        job.report.facts["line"] = list(line)  # a copy, since the device keeps its own list for later calls
    if placement.is_line_of_wider_device:
        job.report.notes.append(ON_A_LINE)
