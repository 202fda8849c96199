"""What Qiskit's translation makes of an operation on one or two qubits, as far as its price goes.

Resynthesis sees only numeric gates. Anything else is a *wall* that it does not merge across: a
one-qubit gate with an unbound parameter, a barrier, a reset or a measurement.
"""

from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit import ControlFlowOp, Gate, Operation, Parameter, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_nnc.circuits.qiskit_internals import is_directive

STANDARD_CLASSES = {
    name: gate.base_class for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}
_EXCHANGED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
_CACHED_GATES = 4096
# Translation follows a gate's definition, except that the basis decides at which end these have a wall.
_TRANSLATED_EITHER_WAY = ("crx",)


class Piece(NamedTuple):
    """A numeric gate, with its matrix on qubits 0 and 1, or a wall, with none."""

    matrix: np.ndarray | None
    couples: bool


def key_of(operation: Operation) -> tuple[Hashable, ...] | None:
    """For a standard gate, its name and its parameters, with ``None`` for each unbound one."""
    name = operation.name
    if name not in STANDARD_CLASSES or STANDARD_CLASSES[name] is not getattr(operation, "base_class", None):
        return None
    return (name, *[value if type(value) is float else _number(value) for value in operation.params])


def _number(value: float | ParameterExpression) -> float | None:
    return None if isinstance(value, ParameterExpression) and value.parameters else float(value)


def pieces_of(operation: Operation, qubits: tuple[int, ...]) -> tuple[Piece, ...]:
    """The pieces of an operation on ``qubits``, which are among 0 and 1."""
    if key := key_of(operation):
        return standard_pieces(key, qubits)
    if isinstance(operation, UnitaryGate):
        return (_numeric(operation.to_matrix(), qubits),)
    if isinstance(operation, ControlFlowOp):
        inner = [piece for body in operation.blocks for piece in _of_circuit(body, qubits)]
        return (Piece(None, False), *(Piece(None, True) for piece in inner if piece.couples))
    if (circuit := expansion_of(operation)) is not None:
        return tuple(_of_circuit(circuit, qubits))
    if isinstance(operation, Gate) and hasattr(operation, "__array__") and not operation.is_parameterized():
        return (_numeric(operation.to_matrix(), qubits),)
    return (Piece(None, len(qubits) == 2 and not is_directive(operation)),)


@lru_cache(_CACHED_GATES)
def standard_pieces(key: tuple[Hashable, ...], qubits: tuple[int, ...]) -> tuple[Piece, ...]:
    """The pieces of the standard gate that has this key."""
    name, *values = key
    if not qubits:
        return ()
    if None not in values:
        return (_numeric(STANDARD_CLASSES[name](*values).to_matrix(), qubits),)
    if len(qubits) == 1:
        return (Piece(None, False),)
    gate = STANDARD_CLASSES[name](*[Parameter(f"p{at}") if value is None else value for at, value in enumerate(values)])
    ends = [Piece(None, False)] if name in _TRANSLATED_EITHER_WAY else []
    return (*ends, *_of_circuit(gate.definition, qubits), *ends)


def expansion_of(operation: Operation) -> QuantumCircuit | None:
    """The circuit that translation puts in an operation's place, if there is one."""
    try:
        if hasattr(operation, "definition"):
            return operation.definition
        alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)  # a Clifford or an annotated operation
        alone.append(operation, alone.qubits, alone.clbits, copy=False)
        circuit = HighLevelSynthesis(qubits_initially_zero=False)(alone)
    except QiskitError:
        return None
    return None if any(inner.operation == operation for inner in circuit.data) else circuit


def parts_of(circuit: QuantumCircuit, qubits: tuple[int, ...]) -> Iterator[tuple[Operation, tuple[int, ...]]]:
    """The operations of a circuit whose qubit i is called ``qubits[i]``."""
    label_of = dict(zip(circuit.qubits, qubits, strict=True))
    return ((inner.operation, tuple([label_of[qubit] for qubit in inner.qubits])) for inner in circuit.data)


def _of_circuit(circuit: QuantumCircuit, qubits: tuple[int, ...]) -> Iterator[Piece]:
    return (piece for operation, own in parts_of(circuit, qubits) if own for piece in pieces_of(operation, own))


def _numeric(matrix: np.ndarray, qubits: tuple[int, ...]) -> Piece:
    if len(qubits) == 2:
        return Piece(matrix[_EXCHANGED] if qubits[0] else matrix, True)
    full = np.zeros((4, 4), dtype=complex)
    if qubits[0]:
        full[::2, ::2] = full[1::2, 1::2] = matrix
    else:
        full[:2, :2] = full[2:, 2:] = matrix
    return Piece(full, False)
