"""The third step: find the SWAPs, and the place on which each qubit starts."""

from qiskit_nnc.model.aims import AIM_OF
from qiskit_nnc.model.solution import report_of, verdict
from qiskit_nnc.solvers.interface import surviving
from qiskit_nnc.transpiler.placement.lone_qubits import lone_starts
from qiskit_nnc.transpiler.placement.region import WholeDevice
from qiskit_nnc.transpiler.reading.stretch import Stretch
from qiskit_nnc.transpiler.routing.control_flow import route_program
from qiskit_nnc.transpiler.routing.program_plan import Program, make_plan
from qiskit_nnc.transpiler.routing.stretches import route_stretch
from qiskit_nnc.transpiler.sabre.start import SabrePlan
from qiskit_nnc.transpiler.sabre.whole_device import swaps_on_whole_device
from qiskit_nnc.transpiler.steps.job import Job
from qiskit_nnc.transpiler.steps.place import Placement
from qiskit_nnc.transpiler.steps.unmoved import Unmoved, unmoved_places
from qiskit_nnc.transpiler.writing.reports import engine_without_a_solve
from qiskit_nnc.transpiler.writing.result import Result
from qiskit_nnc.transpiler.writing.routed import RoutedStretch
from qiskit_nnc.transpiler.writing.written_order import in_written_order_if_as_good


def route(job: Job, placement: Placement | Unmoved) -> Result:
    """Route a circuit where it has been placed, and put its cost and what is proved about that in the report."""
    if isinstance(placement, Unmoved):
        return _without_swaps(job, placement)

    swaps_on_device = _sabre_swaps_without_the_line(job, placement)
    if job.needs_routing_inside_control_flow:
        result = _route_with_control_flow(job, placement)
    else:
        result = _route_in_one_piece(job, placement)
        if job.preset.is_balanced and job.report.facts["swaps"] == 0:
            result = in_written_order_if_as_good(result, job.block, job.bits)

    if swaps_on_device is not None:
        job.report.compare_with_whole_device(swaps_on_device)
    return result


def _without_swaps(job: Job, unmoved: Unmoved) -> Result:
    """The result for a circuit that stays where it arrived."""
    options = job.options
    job.report.facts.update(
        swaps=0,
        gate_order=options.gate_order,
        objective=options.objective,
        engine=engine_without_a_solve(options),
    )
    job.report.facts.update(verdict(unmoved.cost, unmoved.lower_bound, proof=None, obstacle="out_of_reach"))

    place_of = unmoved_places(job)
    device = job.device.with_revived(job.block.pairs)
    return Result(unmoved.operations, start_of=place_of, end_of=place_of, device=device, loss=unmoved.loss)


def _sabre_swaps_without_the_line(job: Job, placement: Placement) -> int | None:
    """For a circuit that is confined to a line, the SWAPs that SABRE needs on the whole device, if that can be told."""
    if not placement.is_line_of_wider_device:
        return None
    swaps = None
    with surviving("SABRE", job.clock):
        swaps = swaps_on_whole_device(job.block, placement.device.graph, job.arrival, job.options.seed32, job.clock)
    return swaps


def _route_in_one_piece(job: Job, placement: Placement) -> Result:
    """Route a circuit that the solvers can take as a single problem."""
    device = placement.device
    routed = route_stretch(_whole_circuit(job, placement), job.preset, job.clock, _sabre_plan(job, placement))
    start_of = _starting_places(job, placement, routed)
    if isinstance(placement.region, WholeDevice):
        routed = _with_starts(routed, start_of)

    job.report.facts.update(report_of(routed.solution))
    job.report.compare_with_sabre(routed)

    place_of = dict(start_of)  # this follows the SWAPs as the operations are read, and so ends as the final layout
    return Result(
        operations=routed.operations(place_of),
        start_of=start_of,
        end_of=place_of,
        device=device,
        lines=placement.region.lines,
        loss=routed.loss(device, start_of) if device.has_errors else None,
        figures=routed.ranking_figures(device, start_of) if routed.balance else None,
        balance=routed.balance,
    )


def _route_with_control_flow(job: Job, placement: Placement) -> Result:
    """Route a program that needs SWAPs inside its control flow: first a plan for the whole, then block by block."""
    program = Program(job.block, _whole_circuit(job, placement), job.bits, job.preset)
    plan = make_plan(program, _sabre_plan(job, placement), job.clock)
    start_of = _starting_places(job, placement, plan.inlined)
    routed = route_program(program, plan, start_of, job.clock)

    # The plan counts SWAPs only, so its bound says nothing about an objective that prices the gates.
    objective = job.options.objective
    lower_bound = routed.least_cost if AIM_OF[objective].is_priced else plan.one_path.lower_bound
    job.report.facts.update(report_of(plan.one_path))
    job.report.facts.update(swaps=routed.swaps, objective=objective)
    job.report.facts.update(verdict(routed.cost, lower_bound, plan.one_path.proof, job.clock.obstacle()))

    return Result(
        operations=routed.operations,
        start_of=start_of,
        end_of=routed.end_of,
        device=placement.device,
        lines=placement.region.lines,
        loss=routed.loss if placement.device.has_errors else None,
    )


def _whole_circuit(job: Job, placement: Placement) -> Stretch:
    """All the circuit's instructions, with the region to route them on and the conditions on their start and end."""
    region = placement.region
    qubits = region.qubits
    if not job.arrival.pinned:
        # Where the qubits arrived does not bind them, so the solvers get them in the user's order.
        qubits = sorted(qubits, key=lambda qubit: job.arrival.virtual_of[qubit])
    return Stretch(
        job.block.instructions,
        placement.device,
        region,
        qubits,
        region.places,
        pinned=job.arrival.pinned,
        home_of=job.home_of,
        read_afterwards=job.read_afterwards,
    )


def _sabre_plan(job: Job, placement: Placement) -> SabrePlan:
    """How SABRE is to find the first routing. If the user has named a line, it sees no more of the device."""
    if job.options.line is not None:
        return SabrePlan(job.arrival, device_line=None)
    return SabrePlan(job.arrival, device_line=placement.device.graph.line)


def _starting_places(job: Job, placement: Placement, routed: RoutedStretch) -> dict[int, int]:
    """The place on which each qubit starts.

    The routing decides this for the qubits that must meet another. The rest can take each other's part in the routing,
    so they are given the places that suit their one-qubit gates and measurements.
    """
    if job.arrival.pinned:
        return unmoved_places(job)

    places = placement.region.places
    routed_start_of = dict(zip(routed.initial_order, places, strict=True))
    routed_end_of = dict(zip(routed.final_order, places, strict=True))
    end_from_start = {routed_start_of[qubit]: end for qubit, end in routed_end_of.items()}

    start_of = {qubit: routed_start_of[qubit] for pair in job.meeting_pairs for qubit in pair}
    loads_of = routed.reading.local_loads(placement.device)
    named_line = job.options.line or ()
    return start_of | lone_starts(placement.device, start_of, end_from_start, job.used_qubits, loads_of, named_line)


def _with_starts(routed: RoutedStretch, start_of: dict[int, int]) -> RoutedStretch:
    """A routing on the whole device, with its qubits renamed so that each starts on its place in ``start_of``.

    The SWAPs stay on the same places. Each qubit follows the path of the one that the solver had started there.
    """
    qubit_at = {place: qubit for qubit, place in start_of.items()}
    stand_in_of = {qubit: qubit_at[place] for place, qubit in enumerate(routed.initial_order)}
    return routed.renamed(stand_in_of)
