"""Break an operation on one or two qubits into the *pieces* that Qiskit's resynthesis will see after translation.

Resynthesis merges gates by multiplying their matrices. A piece is either such a matrix or a *wall*, which is anything
that it cannot merge across: a one-qubit gate with an unbound parameter, a barrier, a reset, a measurement, or a gate
with neither a matrix nor a definition.

An RZZ with a numeric angle is one matrix. With an unbound angle it has none, and is translated to CX, RZ, CX, in which
the RZ is a wall:

>>> from qiskit.circuit.library import RZZGate
>>> def show(gate):
...     return ["wall" if piece.matrix is None else "matrix" for piece in pieces_of(gate, (0, 1))]
>>> show(RZZGate(0.5))
['matrix']
>>> show(RZZGate(Parameter("t")))
['matrix', 'wall', 'matrix']
"""

from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import ControlFlowOp, Gate, Operation, Parameter, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_nnc.circuits.qiskit_internals import is_directive

STANDARD_CLASSES = {
    name: gate.base_class for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}
"""The class of each of Qiskit's standard gates, by its name."""

SWAPPED_STATES = [0, 2, 1, 3]
"""The four basis states of two qubits, in the order into which a SWAP brings them."""

GateKey: TypeAlias = tuple[Hashable, ...]
"""The name of a standard gate and then its parameters, with ``None`` for each unbound one, as in ``("rz", None)``."""

_SWAPPED_ROWS_AND_COLUMNS = np.ix_(SWAPPED_STATES, SWAPPED_STATES)
# The number of standard gates whose pieces are remembered.
_CACHED_GATES = 4096
# Translation follows a gate's definition, except that for these gates the basis decides at which end a symbolic
# rotation stands. They are taken to have a wall at both ends.
_TRANSLATED_EITHER_WAY = ("crx",)


class Piece(NamedTuple):
    """A numeric gate or a wall.

    Attributes:
        matrix: a 4 by 4 matrix on qubits 0 and 1, even for a one-qubit gate. It is ``None`` for a wall.
        is_two_qubit: whether it is a two-qubit gate.
    """

    matrix: np.ndarray | None
    is_two_qubit: bool


_WALL = Piece(matrix=None, is_two_qubit=False)
_GATE_WITHOUT_MATRIX = Piece(matrix=None, is_two_qubit=True)


def key_of(operation: Operation) -> GateKey | None:
    """The key of a standard gate. It is ``None`` for any other operation, even one with a standard gate's name."""
    name = operation.name
    if name not in STANDARD_CLASSES or STANDARD_CLASSES[name] is not getattr(operation, "base_class", None):
        return None
    # Nearly all parameters are plain floats, which are spared the call.
    return (name, *[value if type(value) is float else _float_or_none(value) for value in operation.params])


def _float_or_none(value: float | ParameterExpression) -> float | None:
    if isinstance(value, ParameterExpression) and value.parameters:
        return None
    return float(value)


def pieces_of(operation: Operation, qubits: tuple[int, ...]) -> tuple[Piece, ...]:
    """The pieces of an operation, in order. ``qubits`` says where it acts, and each must be 0 or 1."""
    key = key_of(operation)
    if key is not None:
        return standard_pieces(key, qubits)
    if isinstance(operation, UnitaryGate):
        return (_numeric_piece(operation.to_matrix(), qubits),)
    if isinstance(operation, ControlFlowOp):
        return _pieces_of_control_flow(operation, qubits)

    expansion = expansion_of(operation)
    if expansion is not None:
        return tuple(_pieces_of_circuit(expansion, qubits))

    if isinstance(operation, Gate) and hasattr(operation, "__array__") and not operation.is_parameterized():
        return (_numeric_piece(operation.to_matrix(), qubits),)
    if len(qubits) == 2 and not is_directive(operation):
        return (_GATE_WITHOUT_MATRIX,)
    return (_WALL,)


@lru_cache(_CACHED_GATES)
def standard_pieces(key: GateKey, qubits: tuple[int, ...]) -> tuple[Piece, ...]:
    """Like ``pieces_of``, for the standard gate that has this key."""
    if not qubits:  # It is a global phase.
        return ()
    name, *values = key
    gate_class = STANDARD_CLASSES[name]
    if None not in values:
        return (_numeric_piece(gate_class(*values).to_matrix(), qubits),)
    if len(qubits) == 1:
        return (_WALL,)

    params = [Parameter(f"p{index}") if value is None else value for index, value in enumerate(values)]
    pieces = tuple(_pieces_of_circuit(gate_class(*params).definition, qubits))
    if name in _TRANSLATED_EITHER_WAY:
        return (_WALL, *pieces, _WALL)
    return pieces


def expansion_of(operation: Operation) -> QuantumCircuit | None:
    """The circuit that translation puts in an operation's place, or ``None`` if there is none."""
    try:
        if hasattr(operation, "definition"):
            return operation.definition
        synthesised = _synthesised(operation)
    except QiskitError:
        return None

    is_unchanged = any(instruction.operation == operation for instruction in synthesised.data)
    return None if is_unchanged else synthesised


def _synthesised(operation: Operation) -> QuantumCircuit:
    """What Qiskit makes of an operation that cannot have a definition, such as a Clifford or an annotated one."""
    circuit = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits, circuit.clbits, copy=False)
    return HighLevelSynthesis(qubits_initially_zero=False)(circuit)


def parts_of(circuit: QuantumCircuit, qubits: tuple[int, ...]) -> Iterator[tuple[Operation, tuple[int, ...]]]:
    """Yield each operation of a circuit with its qubits, where the circuit's qubit i is called ``qubits[i]``."""
    label_of = dict(zip(circuit.qubits, qubits, strict=True))
    for instruction in circuit.data:
        yield instruction.operation, tuple([label_of[qubit] for qubit in instruction.qubits])


def _pieces_of_circuit(circuit: QuantumCircuit, qubits: tuple[int, ...]) -> Iterator[Piece]:
    for operation, operation_qubits in parts_of(circuit, qubits):
        if operation_qubits:
            yield from pieces_of(operation, operation_qubits)


def _pieces_of_control_flow(operation: ControlFlowOp, qubits: tuple[int, ...]) -> tuple[Piece, ...]:
    """Control flow is a wall. Each two-qubit gate in its bodies counts as one gate that merges with nothing."""
    pieces = [_WALL]
    for body in operation.blocks:
        pieces += [_GATE_WITHOUT_MATRIX for piece in _pieces_of_circuit(body, qubits) if piece.is_two_qubit]
    return tuple(pieces)


def _numeric_piece(matrix: np.ndarray, qubits: tuple[int, ...]) -> Piece:
    """The piece of a gate with this matrix on these qubits. As in Qiskit, qubit 0 is the low bit of a state."""
    if qubits == (0, 1):
        return Piece(matrix, is_two_qubit=True)
    if qubits == (1, 0):
        return Piece(matrix[_SWAPPED_ROWS_AND_COLUMNS], is_two_qubit=True)

    # This is the Kronecker product with the identity, for which ``np.kron`` would be much slower.
    widened = np.zeros((4, 4), dtype=complex)
    if qubits == (0,):
        widened[:2, :2] = matrix
        widened[2:, 2:] = matrix
    else:
        widened[::2, ::2] = matrix
        widened[1::2, 1::2] = matrix
    return Piece(widened, is_two_qubit=False)
