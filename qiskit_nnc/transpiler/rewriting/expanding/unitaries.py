"""The expansions of matrices on one or two qubits. An *expansion* is a gate as Clifford gates and rotations about Z.

At levels 2 and 3, Qiskit has merged some of the user's gates into unitaries before routing begins. They are taken apart
again here. That is done numerically, so each result is multiplied out, and is used only if it gives the same matrix.

All matrices are in Qiskit's order, in which qubit 0 is the lowest bit of a row's index.
"""

import cmath
import math
from functools import cache

import numpy as np
from qiskit.quantum_info import Clifford
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitWeylDecomposition

from qiskit_nnc.model.primitives import CX, CZ, FIRST_COUPLING, SWAP, SX, TURN, H, S, X, Y, Z
from qiskit_nnc.solvers.rewriting import peeled
from qiskit_nnc.transpiler.reading.pieces import STANDARD_CLASSES, parts_of
from qiskit_nnc.transpiler.reading.pricing import cx_counts
from qiskit_nnc.transpiler.rewriting.expanding.expansion import Expansion, Primitive, concatenated
from qiskit_nnc.transpiler.rewriting.expanding.rotations import (
    CLIFFORD_ROUNDING,
    letters_of,
    pauli_rotation,
    pauli_string,
    u_gate,
)
from qiskit_nnc.transpiler.rewriting.expanding.standard_gates import expansion_of_gate

# An Euler angle no larger than this is taken to be 0 but for the rounding of the decomposition.
_EULER_ROUNDING = CLIFFORD_ROUNDING / 10

# The most by which an entry of an expansion's matrix may differ from that of the unitary.
_MATRIX_ROUNDING = 2e-13

# The number of rows in a matrix on two qubits.
_DIMENSION = 4

# For each qubit, a column that says in which rows of a matrix that qubit is 1.
_IS_ONE_IN_ROW = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], dtype=bool)[..., np.newaxis]

# Indexing a matrix with this exchanges its two qubits.
_QUBITS_EXCHANGED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])

# The standard gate that each Clifford primitive is.
_NAME_OF_PRIMITIVE = {H: "h", SX: "sx", CX: "cx", CZ: "cz", SWAP: "swap"}
_NAME_OF_POWER_OF_S = {1: "s", 2: "z", 3: "sdg"}


def expansion_of_one_qubit_matrix(matrix: np.ndarray) -> Expansion | None:
    """The expansion of a unitary as a U gate, or ``None`` if that is not exact."""
    return _with_phase_if_exact(_u_gate_of(matrix), np.kron(np.eye(2), matrix))


def _u_gate_of(matrix: np.ndarray) -> Expansion:
    """The expansion of a one-qubit unitary, up to a phase."""
    theta, phi, lam = OneQubitEulerDecomposer("ZYZ").angles(matrix)
    if abs(math.sin(theta)) < CLIFFORD_ROUNDING:
        # The middle rotation is by 0 or π, so the two about Z can be made one.
        lam += phi * math.copysign(1, math.cos(theta))
        phi = 0.0

    return u_gate(_without_noise(theta), _without_noise(phi), _without_noise(lam))


def _without_noise(angle: float) -> float:
    if abs(angle) <= _EULER_ROUNDING:
        return 0.0
    return angle


def expansions_of_two_qubit_matrices(matrices: np.ndarray) -> list[Expansion | None]:
    """The expansion of each of a stack of unitaries, or ``None`` for one that has no exact one.

    Most are a few rotations and a Clifford. Any other gets the general form, with fifteen rotations.
    """
    prices = cx_counts(matrices).tolist()
    expansions: list[Expansion | None] = []
    for matrix, decomposition, price in zip(matrices, peeled(matrices), prices, strict=True):
        if decomposition is None:
            parts = _general_parts(matrix)
        else:
            parts = [pauli_rotation(string, angle) for string, angle in decomposition.rotations]
            parts.append(_expansion_of_clifford(decomposition.clifford))
        expansion = concatenated(parts)._replace(price=price)
        expansions.append(_with_phase_if_exact(expansion, matrix))
    return expansions


def _general_parts(matrix: np.ndarray) -> list[Expansion]:
    """Any two-qubit unitary up to a phase: rotations about XX, YY and ZZ, between one-qubit gates."""
    weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    return [
        _u_gate_of(weyl.K2r).on((0,)),
        _u_gate_of(weyl.K2l).on((1,)),
        pauli_rotation(pauli_string(X, X), _without_noise(-2 * weyl.a)),
        pauli_rotation(pauli_string(Y, Y), _without_noise(-2 * weyl.b)),
        pauli_rotation(pauli_string(Z, Z), _without_noise(-2 * weyl.c)),
        _u_gate_of(weyl.K1r).on((0,)),
        _u_gate_of(weyl.K1l).on((1,)),
    ]


@cache
def _expansion_of_clifford(images: tuple[int, ...]) -> Expansion:
    """The expansion of a two-qubit Clifford, up to a global phase.

    ``images`` has the signed Pauli strings that it makes of X and Z on qubit 0, and then of X and Z on qubit 1.
    """
    image_of_x0, image_of_z0, image_of_x1, image_of_z1 = images
    tableau = [_tableau_row(image) for image in (image_of_x0, image_of_x1, image_of_z0, image_of_z1)]
    circuit = Clifford(np.array(tableau, dtype=bool)).to_circuit()

    parts = []
    for gate, qubits in parts_of(circuit, (0, 1)):
        part = expansion_of_gate(gate)
        if part is not None:
            parts.append(part.on(qubits))
    return concatenated(parts)


def _tableau_row(signed_string: int) -> list[bool]:
    """A signed Pauli string as a row of Qiskit's tableau: its X bits, its Z bits, and its sign."""
    letters = letters_of(abs(signed_string))
    x_bits = [letter in (X, Y) for letter in letters]
    z_bits = [letter in (Z, Y) for letter in letters]
    return [*x_bits, *z_bits, signed_string < 0]


def _with_phase_if_exact(expansion: Expansion, matrix: np.ndarray) -> Expansion | None:
    """The expansion with the global phase that makes it equal a two-qubit matrix, or ``None`` if no phase does."""
    product = _matrix_of_primitives(expansion)
    overlap = np.vdot(product, matrix) / _DIMENSION
    is_proportional = np.abs(overlap * product - matrix).max() <= _MATRIX_ROUNDING
    is_pure_phase = abs(abs(overlap) - 1) <= _MATRIX_ROUNDING
    if is_proportional and is_pure_phase:
        return expansion._replace(phase=cmath.phase(overlap))
    return None


def _matrix_of_primitives(expansion: Expansion) -> np.ndarray:
    """The two-qubit matrix of an expansion's primitives, without its global phase. Its angles must be numbers."""
    product = np.eye(_DIMENSION, dtype=complex)
    for primitive in expansion.primitives:
        if primitive.gate == TURN:
            angle = expansion.angles[primitive.argument - 1]
            assert isinstance(angle, float)
            half_phase = cmath.exp(0.5j * angle)
            diagonal = np.where(_IS_ONE_IN_ROW[primitive.qubit], half_phase, 1 / half_phase)
            product = diagonal * product
        else:
            product = _matrix_of_clifford(primitive).dot(product)
    return product


@cache
def _matrix_of_clifford(primitive: Primitive) -> np.ndarray:
    """The two-qubit matrix of a primitive that is not a rotation."""
    name = _NAME_OF_POWER_OF_S[primitive.argument] if primitive.gate == S else _NAME_OF_PRIMITIVE[primitive.gate]
    matrix = STANDARD_CLASSES[name]().to_matrix()

    is_on_two_qubits = primitive.gate >= FIRST_COUPLING
    if is_on_two_qubits:
        return matrix if primitive.qubit == 0 else matrix[_QUBITS_EXCHANGED]
    if primitive.qubit == 0:
        return np.kron(np.eye(2), matrix)
    return np.kron(matrix, np.eye(2))
