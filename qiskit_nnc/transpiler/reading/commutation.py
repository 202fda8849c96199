"""Which Pauli an operation commutes with on each of its qubits, decided with no tolerance.

That Pauli is the operation's *basis* on the qubit. Two operations commute if they have the same basis on every qubit
that they share. So two CX gates with one control commute, and so do two with one target:

>>> from qiskit.circuit.library import CXGate, HGate
>>> bases_of(CXGate())
('Z', 'X')
>>> bases_of(HGate())
(None,)
"""

from functools import cache
from typing import TypeAlias

import numpy as np
from qiskit.circuit import ControlledGate, Operation
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate, get_standard_gate_name_mapping

from qiskit_nnc.transpiler.reading.instructions import is_labelled

Bases: TypeAlias = tuple[str | None, ...]
"""For each qubit of an operation, "X", "Y" or "Z", or ``None`` if no Pauli is known to commute with it there."""

_STANDARD_GATES_WITH_BASES: dict[Bases, list[str]] = {
    ("Z",): ["z", "s", "sdg", "t", "tdg", "p", "rz", "u1"],
    ("X",): ["x", "sx", "sxdg", "rx"],
    ("Y",): ["y", "ry"],
    (None,): ["h", "u", "u2", "u3", "r", "id"],
    ("Z", "Z"): ["cz", "cs", "csdg", "cp", "crz", "cu1", "rzz"],
    ("Z", "X"): ["cx", "csx", "crx", "rzx"],
    ("Z", "Y"): ["cy", "cry"],
    ("X", "X"): ["rxx"],
    ("Y", "Y"): ["ryy"],
    (None, "X"): ["ecr"],
}
_STANDARD_GATES = get_standard_gate_name_mapping()
_BASES_OF_CLASS = {
    _STANDARD_GATES[name].base_class: bases for bases, names in _STANDARD_GATES_WITH_BASES.items() for name in names
}

# Y lacks its factor of i, which has no bearing on what it commutes with.
_PAULI_MATRICES = {
    "Z": np.array([[1, 0], [0, -1]]),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1], [1, 0]]),
}


def bases_of(operation: Operation) -> Bases:
    """The basis of an operation on each of its qubits.

    Gates are known by their class and never by their name, since a user can give any name to any gate. A gate that
    the user has labelled commutes with nothing.
    """
    if is_labelled(operation):
        return (None,) * operation.num_qubits
    if standard_bases := _BASES_OF_CLASS.get(getattr(operation, "base_class", None)):
        return standard_bases
    if isinstance(operation, UnitaryGate):
        return _bases_of_matrix(operation.to_matrix(), operation.num_qubits)
    if isinstance(operation, ControlledGate) and operation.num_qubits == 2 and operation.num_ctrl_qubits == 1:
        return ("Z", *bases_of(operation.base_gate))
    if isinstance(operation, PauliEvolutionGate) and hasattr(operation.operator, "paulis"):
        return _bases_of_pauli_sum(operation.operator.paulis.to_labels())
    return (None,) * operation.num_qubits


def _bases_of_pauli_sum(labels: list[str]) -> Bases:
    """A sum of Pauli strings has a basis on each qubit where its terms use only one of X, Y and Z."""
    bases: list[str | None] = []
    for letters_on_qubit in zip(*labels, strict=True):
        paulis = set(letters_on_qubit) - {"I"}
        bases.append(paulis.pop() if len(paulis) == 1 else None)
    return tuple(reversed(bases))  # A label names qubit 0 last.


def _bases_of_matrix(matrix: np.ndarray, num_qubits: int) -> Bases:
    return tuple([_basis_of_matrix(matrix, qubit, num_qubits) for qubit in range(num_qubits)])


def _basis_of_matrix(matrix: np.ndarray, qubit: int, num_qubits: int) -> str | None:
    """The first Pauli on a qubit that commutes with a matrix, if any does.

    Multiplying by a Pauli only moves entries and flips signs, so the products can be compared exactly.
    """
    # Three entries rule out most matrices, which saves the products.
    flipped = 1 << qubit  # This is the state in which only this qubit is 1.
    rules_out_z = matrix[0, flipped]
    if rules_out_z and matrix[0, 0] != matrix[flipped, flipped]:  # X and Y need these two to be equal.
        return None

    for basis, pauli in _paulis_on(qubit, num_qubits).items():
        if (pauli.dot(matrix) == matrix.dot(pauli)).all():
            return basis
    return None


@cache
def _paulis_on(qubit: int, num_qubits: int) -> dict[str, np.ndarray]:
    """The matrix of each Pauli on one qubit, with the identity on the others."""
    higher_qubits = np.eye(2 ** (num_qubits - 1 - qubit), dtype=complex)
    lower_qubits = np.eye(2**qubit)
    return {basis: np.kron(np.kron(higher_qubits, pauli), lower_qubits) for basis, pauli in _PAULI_MATRICES.items()}
