"""Append routed operations to a DAG, and note what they use of the device."""

from collections.abc import Iterable, Iterator, Sequence

from qiskit.circuit import ControlFlowOp, Operation
from qiskit.dagcircuit import DAGCircuit

from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.writing.bodies import Placed

_PASSIVE = ("barrier", "break_loop", "continue_loop")


def write(routed: DAGCircuit, operations: Iterable[Placed], device: Device) -> tuple[set[tuple[int, ...]], float]:
    """Returns the places that each operation uses, if the device has errors, and the loss of the measurements."""
    bits, readout_loss, is_watched = routed.qubits, 0.0, device.has_errors or bool(device.dead_qubits)
    used: set[tuple[int, ...]] = set()
    for operation, places, clbits in operations:
        routed.apply_operation_back(operation, [bits[place] for place in places], clbits, check=False)
        if is_watched and (clbits or places not in used):
            used.update(_places_used(operation, places))
            readout_loss += device.readout[places[0]] if operation.name == "measure" else 0.0
    return used, readout_loss


def _places_used(operation: Operation, places: Sequence[int]) -> Iterator[tuple[int, ...]]:
    if isinstance(operation, ControlFlowOp):
        for body in operation.blocks:
            for inner in body.data:
                yield from _places_used(inner.operation, [places[body.find_bit(bit).index] for bit in inner.qubits])
    elif operation.name not in _PASSIVE:
        yield tuple(places)
