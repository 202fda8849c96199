"""Make the routing that a plain ``transpile`` would have made, with the same passes and the same seed.

Qiskit routes inside its layout stage, but leaves that out for any other routing method. So its search is run again
here, on the circuit as it was before it got its layout.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit.circuit import QuantumRegister
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Target
from qiskit.transpiler.basepasses import BasePass
from qiskit.transpiler.passes import BarrierBeforeFinalMeasurements, SabreLayout, SabreSwap

from qiskit_nnc.circuits.qiskit_internals import ROUTING_BARRIER, is_directive, nodes_as_listed
from qiskit_nnc.model.arrays import inverse
from qiskit_nnc.model.ends import FREE
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.interface import on_best_places
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.region import WholeDevice
from qiskit_nnc.transpiler.reading.instructions import instruction_at
from qiskit_nnc.transpiler.reading.stretch import Stretch, read_stretch
from qiskit_nnc.transpiler.steps.job import Job
from qiskit_nnc.transpiler.steps.unmoved import unmoved_places
from qiskit_nnc.transpiler.writing.bodies import placed_as_it_is
from qiskit_nnc.transpiler.writing.placed import Placed, moved_operations
from qiskit_nnc.transpiler.writing.result import Result

# Qiskit's own settings, from optimization level 2 on.
_TRIALS = 20
_ITERATIONS_AT_LEVEL_2 = 2
_ITERATIONS_AT_LEVEL_3 = 4


class _Routed(NamedTuple):
    """What SABRE returns: a DAG on the device, and for each place where the qubit that starts on it ends."""

    dag: DAGCircuit
    end_from_start: list[int]


def plain_result(job: Job, empty_dag: DAGCircuit, target: Target) -> Result:
    """Qiskit's routing of a circuit without control flow, before it is moved to the places with the least errors."""
    arrival_places = unmoved_places(job)
    if job.device.couples(job.block.pairs):
        return Result(list(placed_as_it_is(job.block, job.bits)), arrival_places, arrival_places, job.device)

    seed = job.options.seed
    if job.arrival.pinned:
        dag = _dag_on(job, empty_dag, wire_of=range(job.device.num_qubits), num_wires=job.device.num_qubits)
        routed = _run(SabreSwap(target, "decay", seed, trials=_TRIALS), dag)
        return _result_of(job, routed, start_of=arrival_places)

    wire_of = job.arrival.virtual_of
    dag = _dag_on(job, empty_dag, wire_of, num_wires=len(job.user_qubits) + job.report.facts["spare_qubits"])
    iterations = _ITERATIONS_AT_LEVEL_3 if job.preset.level == 3 else _ITERATIONS_AT_LEVEL_2
    sabre = SabreLayout(target, seed=seed, max_iterations=iterations, swap_trials=_TRIALS, layout_trials=_TRIALS)
    routed = _run(sabre, dag)

    layout = sabre.property_set["layout"]
    place_of_wire = [layout[bit] for bit in dag.qubits]
    place_of_wire += sorted(set(arrival_places) - set(place_of_wire))  # the ancillas take the other places
    return _result_of(job, routed, start_of={qubit: place_of_wire[wire] for qubit, wire in enumerate(wire_of)})


def with_least_errors(job: Job, plain: Result) -> Result | None:
    """Qiskit's routing with its loss, moved as a whole to good places if it may move, as Qiskit would move it.

    The result is ``None`` if it still uses a dead part of the device.
    """
    device = job.device
    operations = list(plain.operations)
    instructions = [instruction_at(*placed) for placed in operations]
    readout_places = [plain.end_of[qubit] for qubit in job.read_afterwards]
    region = WholeDevice(device.whole)
    stretch = Stretch(
        instructions, device, region, region.qubits, region.places, pinned=True, read_afterwards=readout_places
    )
    reading = read_stretch(stretch, job.preset.with_options(gate_order="dag"))

    routing = Routing.in_place(reading.problem)
    if job.may_move:
        routing = on_best_places(replace(reading.problem, ends=FREE), routing, job.clock)
    new_place_of = inverse(routing.initial_order).tolist()
    operations = moved_operations(operations, new_place_of)
    if _uses_dead_parts(device, operations):
        return None

    return replace(
        plain,
        operations=operations,
        start_of={qubit: new_place_of[place] for qubit, place in plain.start_of.items()},
        end_of={qubit: new_place_of[place] for qubit, place in plain.end_of.items()},
        loss=reading.figures(device, routing, dict(enumerate(new_place_of))).loss if device.has_errors else None,
    )


def _uses_dead_parts(device: Device, operations: Sequence[Placed]) -> bool:
    unusable_places = device.dead_qubits | device.absent
    for places in {placed.places for placed in operations if not is_directive(placed.operation)}:
        if not unusable_places.isdisjoint(places):
            return True
        if len(places) == 2 and not device.graph.coupled(*places):
            return True
    return False


def _dag_on(job: Job, empty_dag: DAGCircuit, wire_of: Sequence[int], num_wires: int) -> DAGCircuit:
    """The circuit with each qubit on the given wire, and with the barrier that keeps its last measurements last."""
    dag = DAGCircuit()
    register = QuantumRegister(num_wires, "q")
    dag.add_qreg(register)
    dag.add_clbits(empty_dag.clbits)

    bits = list(register)
    for instruction in job.block.instructions:
        qubits = [bits[wire_of[qubit]] for qubit in instruction.qubits]
        dag.apply_operation_back(instruction.operation, qubits, instruction.clbits, check=False)
    return BarrierBeforeFinalMeasurements(ROUTING_BARRIER).run(dag)


def _run(sabre: BasePass, dag: DAGCircuit) -> _Routed:
    routed = sabre.run(dag)
    final_layout = sabre.property_set["final_layout"]
    return _Routed(routed, end_from_start=[final_layout[bit] for bit in routed.qubits])


def _result_of(job: Job, routed: _Routed, start_of: dict[int, int]) -> Result:
    place_of_bit = {bit: place for place, bit in enumerate(routed.dag.qubits)}
    operations = []
    for node in nodes_as_listed(routed.dag):
        if node.label != ROUTING_BARRIER:
            operations.append(Placed(node.op, tuple(place_of_bit[bit] for bit in node.qargs), node.cargs))

    end_of = {qubit: routed.end_from_start[start] for qubit, start in start_of.items()}
    return Result(operations, start_of, end_of, job.device)
