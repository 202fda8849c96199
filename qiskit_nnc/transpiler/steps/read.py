"""The first step: read a DAG, its layout and the device, and make a job of them."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import Operation
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PropertySet
from qiskit.transpiler import Target

from qiskit_nnc.model.limits import MAX_OPERATIONS, MAX_QUBITS, require_at_most
from qiskit_nnc.model.options import Options
from qiskit_nnc.solvers.interface import start_clock
from qiskit_nnc.transpiler.placement.calibration import Calibration, read_calibration, size_of
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.qubits_option import within_choice
from qiskit_nnc.transpiler.reading.definitions import with_gates_opened
from qiskit_nnc.transpiler.reading.instructions import Block, everything_in, read_dag
from qiskit_nnc.transpiler.sabre.setting import Arrival
from qiskit_nnc.transpiler.settings.layout_stage import LayoutStage
from qiskit_nnc.transpiler.settings.request import Request
from qiskit_nnc.transpiler.steps.job import Job
from qiskit_nnc.transpiler.writing import layouts
from qiskit_nnc.transpiler.writing.reports import ARRIVED_ROUTED, Report


class ReadCircuit(NamedTuple):
    """A circuit that has been read: the job of routing it, and what only the last steps need.

    Attributes:
        job: the circuit's instructions, the device, the clock and the report.
        empty_dag: a DAG with the circuit's classical data and the device's qubits, for the output to be written into.
        metadata: that of the user's circuit.
        target: the device, if it was given as a ``Target``.
        block_as_written: the job's block, before any gate was opened for rewriting.
    """

    job: Job
    empty_dag: DAGCircuit
    metadata: Mapping[str, Any]
    target: Target | None
    block_as_written: Block


class _Contents(NamedTuple):
    """A circuit's instructions, the device's calibration, and whether the instructions still have wide gates.

    A *wide* gate is one on more than two qubits.
    """

    block: Block
    calibration: Calibration
    has_wide_gates: bool


def read(dag: DAGCircuit, properties: PropertySet, request: Request) -> ReadCircuit:
    """Read a circuit and start its clock. A layout that is missing, or not yet applied, is applied in ``properties``.

    Raises ``ValueError`` if the circuit is too large, or cannot fit the device or the options.
    """
    started = time.monotonic()
    preset = request.preset
    is_layout_pending = bool(properties.pop(layouts.LAYOUT_IS_PENDING, False))
    _check_size(dag)

    # Embedding always leaves a layout, so how the circuit arrived must be noted before that.
    had_layout = properties["layout"] is not None
    is_pinned = request.pins_layout(has_layout=had_layout)
    num_spares = properties[layouts.SPARE_QUBITS] or 0
    report = Report({"spare_qubits": num_spares})
    if layouts.was_routed(dag, properties):
        report.notes.append(ARRIVED_ROUTED)

    num_places = size_of(request.device, dag.num_qubits())
    embedding = layouts.embed(dag, num_places, properties, is_pending=is_layout_pending)
    home_of = layouts.homes(embedding.empty_dag, properties) if preset.options.restore_layout else None
    virtual_of = layouts.virtual_indices(embedding.num_places, properties)
    num_user_qubits = properties["num_input_qubits"] or dag.num_qubits()
    user_qubits = [place for place, virtual in enumerate(virtual_of) if virtual < num_user_qubits]
    spares = [place for place, virtual in enumerate(virtual_of) if 0 <= virtual - num_user_qubits < num_spares]

    clock = start_clock(preset.options, started, on_graph=preset.is_on_graph, rewrites=preset.rewrites)
    clock.reserve(properties[layouts.SECONDS_BEFORE_ROUTING] or 0.0)
    contents = _read_contents(dag, embedding, home_of, request)
    block_as_written = contents.block
    if preset.rewrites:
        contents = contents._replace(block=with_gates_opened(contents.block, contents.calibration.operations, clock))
    device = _device_for(contents, request)
    device = within_choice(device, preset.options, user_qubits, contents.block.pairs, pinned=is_pinned)

    layout_stage = _layout_stage_that_counts(request, device, [*user_qubits, *spares])
    arrival = Arrival(
        virtual_of=virtual_of,
        pinned=is_pinned,
        has_layout=had_layout and layout_stage.chooses,
        effort=layout_stage.sabre_effort(preset, device),
    )
    job = Job(
        block=contents.block,
        device=device,
        bits=embedding.empty_dag.qubits,
        arrival=arrival,
        keeps_a_fit=layout_stage.keeps_a_fit,
        must_stay=contents.has_wide_gates,
        home_of=home_of,
        user_qubits=user_qubits,
        preset=preset,
        clock=clock,
        report=report,
    )
    target = request.device if isinstance(request.device, Target) else None
    return ReadCircuit(job, embedding.empty_dag, dag.metadata or {}, target, block_as_written)


def _check_size(dag: DAGCircuit) -> None:
    require_at_most(dag.num_qubits(), MAX_QUBITS, "qubits")
    num_operations = sum(dag.count_ops(recurse=False).values())
    require_at_most(num_operations, MAX_OPERATIONS, "operations")


def _read_contents(
    dag: DAGCircuit, embedding: layouts.Embedding, home_of: Mapping[int, int] | None, request: Request
) -> _Contents:
    """Read the instructions and the calibration.

    Wide gates are decomposed. The exception is those that the device has just where they are, in a circuit that needs
    no routing. Whether it needs any is only known once it has been read, so it may have to be read twice.
    """
    options = request.preset.options
    may_stay = options.line is None and not home_of
    has_wide_gates = False

    def keeps(operation: Operation, places: tuple[int, ...]) -> bool:
        nonlocal has_wide_gates
        if may_stay and _is_native(request, operation, places):
            has_wide_gates = True
            return True
        return False

    block = read_dag(dag, embedding.places, keeps=keeps)
    if not has_wide_gates:
        places_in_use = _places_that_routing_needs(block, home_of, options)
        calibration = read_calibration(request.device, embedding.num_places, places_in_use)
        return _Contents(block, calibration, has_wide_gates=False)

    calibration = read_calibration(request.device, embedding.num_places, embedding.places)
    if _runs_where_it_is(block, calibration, options):
        return _Contents(block, calibration, has_wide_gates=True)
    return _Contents(read_dag(dag, embedding.places), calibration, has_wide_gates=False)


def _is_native(request: Request, operation: Operation, places: tuple[int, ...]) -> bool:
    """Whether the device lists an operation on these places."""
    target = request.device
    if not isinstance(target, Target) or operation.name not in target.operation_names:
        return False
    return target.instruction_supported(operation.name, places)


def _places_that_routing_needs(block: Block, home_of: Mapping[int, int] | None, options: Options) -> set[int]:
    """The places that have a two-qubit gate, that are named in an option, or whose qubit must end elsewhere."""
    places = {place for pair in block.pairs for place in pair}
    places.update(options.line or ())
    places.update(options.qubits or ())
    places.update(home_of or ())
    return places


def _runs_where_it_is(block: Block, calibration: Calibration, options: Options) -> bool:
    """Whether a circuit lies within the option ``qubits``, and has every two-qubit gate on a coupler."""
    if options.qubits is not None:
        used_places = {place for instruction in block.instructions for place in instruction.qubits}
        if not used_places.issubset(options.qubits):
            return False
    coupler_rows = calibration.graph.rows_of(list(block.pairs))
    return bool((coupler_rows >= 0).all())


def _device_for(contents: _Contents, request: Request) -> Device:
    """The device as this circuit meets it. Which of its parts work depends on the operations that the circuit uses."""
    uses = Counter(
        (instruction.operation.name, len(instruction.qubits), instruction.is_measurement)
        for instruction in everything_in(contents.block.instructions)
    )
    return Device.of(contents.calibration, uses, request.preset.level, request.doubtful_places)


def _layout_stage_that_counts(request: Request, device: Device, user_qubits: Sequence[int]) -> LayoutStage:
    """The layout stage searched the whole device. Its choice is void if it lies outside the option ``qubits``."""
    if request.preset.options.qubits is not None and not device.absent.isdisjoint(user_qubits):
        return LayoutStage(chooses=False)
    return request.layout_stage
