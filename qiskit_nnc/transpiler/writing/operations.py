"""Append routed operations to a DAG, and note which of them may run on dead parts of the device."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import TypeAlias

from qiskit.circuit import ControlFlowOp, Operation, Qubit
from qiskit.dagcircuit import DAGCircuit

from qiskit_nnc.circuits.operation_names import PASSIVE_NAMES
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.writing.placed import Placed

Uses: TypeAlias = dict[tuple[int, ...], set[str]]
"""For each tuple of places, the names of the operations that run on it."""


def append_operations(dag: DAGCircuit, operations: Iterable[Placed], device: Device) -> Uses:
    """Append operations to a DAG whose qubit i is place i. Returns the uses that are on or beside a dead part.

    Both are done in one pass, since the operations can be read only once.
    """
    bits = dag.qubits

    @cache  # a long circuit uses the same few places again and again
    def bits_at(places: tuple[int, ...]) -> tuple[Qubit, ...]:
        return tuple(bits[place] for place in places)

    watched_places = device.near_dead_parts
    uses: Uses = defaultdict(set)
    for placed in operations:
        places = placed.places
        dag.apply_operation_back(placed.operation, bits_at(places), placed.clbits, check=False)
        if watched_places and not watched_places.isdisjoint(places):
            _add_uses(uses, placed.operation, places)
    return uses


def _add_uses(uses: Uses, operation: Operation, places: tuple[int, ...]) -> None:
    """Add an operation to ``uses``; or, if it is control flow, all the operations inside it."""
    if isinstance(operation, ControlFlowOp):
        for body in operation.blocks:
            for inner in body.data:
                inner_places = tuple(places[body.find_bit(bit).index] for bit in inner.qubits)
                _add_uses(uses, inner.operation, inner_places)
    elif operation.name not in PASSIVE_NAMES:  # it does not matter whether their qubits work
        uses[places].add(operation.name)
