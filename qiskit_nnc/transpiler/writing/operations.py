"""Append routed operations to a DAG, and note what they use of the device."""

from collections.abc import Iterable, Iterator, Sequence

from qiskit.circuit import ControlFlowOp, Operation
from qiskit.dagcircuit import DAGCircuit

from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.writing.bodies import Placed

_PASSIVE = ("barrier", "break_loop", "continue_loop")


def write(routed: DAGCircuit, operations: Iterable[Placed], device: Device) -> set[tuple[str, tuple[int, ...]]]:
    """Returns the name and places of each operation that is on or beside a dead part."""
    bits, watched = routed.qubits, device.near_dead_parts
    used: set[tuple[str, tuple[int, ...]]] = set()
    for operation, places, clbits in operations:
        routed.apply_operation_back(operation, [bits[place] for place in places], clbits, check=False)
        if not watched.isdisjoint(places):
            used.update(_places_used(operation, places))
    return used


def _places_used(operation: Operation, places: Sequence[int]) -> Iterator[tuple[str, tuple[int, ...]]]:
    if isinstance(operation, ControlFlowOp):
        for body in operation.blocks:
            for inner in body.data:
                yield from _places_used(inner.operation, [places[body.find_bit(bit).index] for bit in inner.qubits])
    elif operation.name not in _PASSIVE:
        yield operation.name, tuple(places)
