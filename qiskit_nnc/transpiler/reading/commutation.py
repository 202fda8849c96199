"""Which Pauli an operation commutes with on each of its qubits, decided with no tolerance.

Two operations commute if, on every qubit that they share, both commute with the same Pauli.
"""

from functools import cache

import numpy as np
from qiskit.circuit import ControlledGate, Operation
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate, get_standard_gate_name_mapping

from qiskit_nnc.transpiler.reading.instructions import is_labelled

Bases = tuple[str | None, ...]

_NAMES = {
    "Z": "z s sdg t tdg p rz u1",
    "X": "x sx sxdg rx",
    "Y": "y ry",
    "ZZ": "cz cs csdg cp crz cu1 rzz",
    "ZX": "cx csx crx rzx",
    "ZY": "cy cry",
    "XX": "rxx",
    "YY": "ryy",
    "-X": "ecr",
    "-": "h u u2 u3 r id",
}
_STANDARD = get_standard_gate_name_mapping()
_BASES = {
    _STANDARD[name].base_class: tuple(None if letter == "-" else letter for letter in letters)
    for letters, names in _NAMES.items()
    for name in names.split()
}
_PAULIS = {"Z": np.diag([1, -1]), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1], [1, 0]])}


def bases_of(operation: Operation) -> Bases:
    """One entry for each qubit: "X", "Y", "Z" or ``None``. Gates are known by class, never by name."""
    if is_labelled(operation):
        return (None,) * operation.num_qubits
    if known := _BASES.get(getattr(operation, "base_class", None)):
        return known
    if isinstance(operation, UnitaryGate):
        return _of_matrix(operation.to_matrix(), operation.num_qubits)
    if isinstance(operation, ControlledGate) and operation.num_qubits == 2 and operation.num_ctrl_qubits == 1:
        return ("Z", *bases_of(operation.base_gate))
    if isinstance(operation, PauliEvolutionGate) and hasattr(operation.operator, "paulis"):
        labels = operation.operator.paulis.to_labels()
        letters = [set(column) - {"I"} for column in zip(*labels, strict=True)][::-1]
        return tuple(used.pop() if len(used) == 1 else None for used in letters)
    return (None,) * operation.num_qubits


def _of_matrix(matrix: np.ndarray, num_qubits: int) -> Bases:
    """Multiplying by a Pauli only moves entries and flips signs, so these comparisons are exact."""
    return tuple([_basis_on(matrix, qubit, num_qubits) for qubit in range(num_qubits)])


def _basis_on(matrix: np.ndarray, qubit: int, num_qubits: int) -> str | None:
    flipped = 1 << qubit
    if matrix[0, flipped] and matrix[0, 0] != matrix[flipped, flipped]:  # Z needs the first to be 0, X and Y the rest
        return None
    paulis = _paulis_on(qubit, num_qubits)
    return next((letter for letter, pauli in paulis if (pauli.dot(matrix) == matrix.dot(pauli)).all()), None)


@cache
def _paulis_on(qubit: int, num_qubits: int) -> list[tuple[str, np.ndarray]]:
    above, below = np.eye(2 ** (num_qubits - 1 - qubit), dtype=complex), np.eye(2**qubit)
    return [(letter, np.kron(np.kron(above, pauli), below)) for letter, pauli in _PAULIS.items()]
