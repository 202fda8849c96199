"""Find the few rotations in a two-qubit unitary, which Qiskit has multiplied together with Clifford gates.

The *Pauli transfer matrix* of a unitary U says what U P U^-1 is for each of the 16 Pauli strings P, as a real sum of
strings. Here it has a row for each P. That of a Clifford has one nonzero entry in each row. A rotation about a string
mixes, in pairs, the eight rows whose strings anticommute with it, and so makes more entries. Rotations are therefore
*peeled* off the start of the unitary for as long as that leaves fewer entries, in the hope that a Clifford remains.

A string is numbered 4 times its letter on the second qubit, plus its letter on the first. The letters I, X, Z and Y are
0 to 3, so the product of two strings is the exclusive or of their numbers, up to a phase.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats, Words
from qiskit_nnc.model.primitives import IDENTITY, NUM_LETTERS, X, Z
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel

_NUM_STRINGS = NUM_LETTERS**2
_DIMENSION = 4  # of a unitary on two qubits
_FIRST_LETTER_MASK = NUM_LETTERS - 1
_GENERATORS = [X, Z, NUM_LETTERS * X, NUM_LETTERS * Z]  # X and Z on the first qubit, and then on the second

_MOST_ROTATIONS = 6  # that are peeled off one unitary
_NOISE = 1e-13  # an entry counts as nonzero above this
_TOO_MANY_ENTRIES = 200  # with about this many, a matrix has too many rotations to try
_ROTATIONS_IN_GENERAL = 15  # that an arbitrary two-qubit unitary needs
_ENTRIES_GROWTH = 1.5  # about the factor by which a rotation multiplies the number of entries

# The *untidiness* of a matrix is what peeling lowers. Each nonzero entry adds the first of these. An entry between a
# string on one qubit and a string on both also adds its square times the second, which breaks ties.
_PER_ENTRY = 10_000
_PER_ENTANGLING_SQUARE = 100

_LETTER_MATRICES = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
_STRING_MATRICES = np.array([np.kron(second, first) for second in _LETTER_MATRICES for first in _LETTER_MATRICES])


def _product_signs() -> Floats:
    """Return a table with 0 for strings P and Q that commute. For others, iPQ is the entry times the string P ^ Q."""
    signs = np.empty((_NUM_STRINGS, _NUM_STRINGS))
    for p, q in np.ndindex(signs.shape):
        product = 1j * _STRING_MATRICES[p] @ _STRING_MATRICES[q] @ _STRING_MATRICES[p ^ q]
        signs[p, q] = np.trace(product).real / _DIMENSION
    return signs


_PRODUCT_SIGNS = _product_signs()


class Rotation(NamedTuple):
    """A rotation by an angle about the string with the given number."""

    string: int
    angle: float


class Peeled(NamedTuple):
    """A unitary as some rotations and then a Clifford.

    Attributes:
        rotations: in the order in which they run.
        clifford: what it makes of X and Z on the first qubit, and then on the second. Each is the number of a string,
            negated if the string is.
    """

    rotations: list[Rotation]
    clifford: tuple[int, ...]


def num_rotations(unitaries: NDArray[np.complex128]) -> Floats:
    """Estimate how many rotations each of some two-qubit unitaries has, from the entries of its transfer matrix."""
    num_entries = _num_entries(_transfer_matrices(unitaries))
    by_growth = np.log(num_entries / _NUM_STRINGS) / math.log(_ENTRIES_GROWTH)
    return np.where(num_entries > _TOO_MANY_ENTRIES, _ROTATIONS_IN_GENERAL, by_growth)


def peeled(unitaries: NDArray[np.complex128]) -> list[Peeled | None]:
    """Take each of some two-qubit unitaries apart. The result is ``None`` for one that a few rotations do not give."""
    matrices = _transfer_matrices(unitaries)
    strings = np.full((len(unitaries), _MOST_ROTATIONS), IDENTITY, dtype=np.int64)
    angles = np.zeros((len(unitaries), _MOST_ROTATIONS))
    _peel(matrices, _PRODUCT_SIGNS, np.empty((_NUM_STRINGS, _NUM_STRINGS)), strings, angles)

    # A Clifford's row has one entry, 1 or -1, so this product gives that entry's string with its sign.
    cliffords = (matrices[:, _GENERATORS] @ np.arange(_NUM_STRINGS)).round().astype(int)
    results: list[Peeled | None] = [None] * len(unitaries)
    for index in np.flatnonzero(_num_entries(matrices) == _NUM_STRINGS).tolist():
        steps = zip(strings[index].tolist(), angles[index].tolist(), strict=True)
        rotations = [Rotation(string, angle) for string, angle in steps if string != IDENTITY]
        results[index] = Peeled(rotations, tuple(cliffords[index].tolist()))
    return results


def _transfer_matrices(unitaries: NDArray[np.complex128]) -> Floats:
    """Return an array whose entry [k, P, Q] is the coefficient of Q in what unitary k makes of P."""
    inverses = unitaries.conj().transpose(0, 2, 1)
    images = unitaries[:, None] @ _STRING_MATRICES @ inverses[:, None]
    flat_images = images.reshape(-1, _NUM_STRINGS, _DIMENSION**2)
    flat_strings = _STRING_MATRICES.reshape(_NUM_STRINGS, _DIMENSION**2)
    return np.ascontiguousarray((flat_images @ flat_strings.conj().T).real / _DIMENSION)


def _num_entries(matrices: Floats) -> Words:
    return (np.abs(matrices) > _NOISE).sum(axis=(1, 2))


@scalar_kernel
def _peel(matrices: Floats, signs: Floats, scratch: Floats, strings: Words, angles: Floats) -> None:
    """Peel rotations off each matrix in place, and write their strings and angles. ``signs`` is ``_PRODUCT_SIGNS``."""
    for index in range(len(matrices)):
        matrix = matrices[index]
        for step in range(_MOST_ROTATIONS):
            rotation = _best_rotation(matrix, signs, scratch)
            if rotation.string == IDENTITY:
                break
            strings[index, step] = rotation.string
            angles[index, step] = rotation.angle
            _undo(matrix, signs, rotation, scratch)
            for row in range(_NUM_STRINGS):
                for column in range(_NUM_STRINGS):
                    matrix[row, column] = scratch[row, column]


@helper
def _best_rotation(matrix: Floats, signs: Floats, scratch: Floats) -> Rotation:
    """Return the rotation whose removal from the start leaves a matrix tidiest, and the smallest among equals.

    Its string is the identity if none would save an entry, or if the matrix is a Clifford or hopeless.
    """
    best = Rotation(int64(IDENTITY), 0.0)
    untidiness = _untidiness(matrix)
    if untidiness < _NUM_STRINGS * _PER_ENTRY or untidiness >= _TOO_MANY_ENTRIES * _PER_ENTRY:
        return best

    least_score = untidiness - _PER_ENTRY / 2
    for string in range(1, _NUM_STRINGS):
        for row in range(1, _NUM_STRINGS):
            partner = row ^ string  # the row that a rotation about the string mixes with this one
            if signs[string, row] == 0 or partner < row:
                continue
            column = 1
            while column < _NUM_STRINGS and min(abs(matrix[row, column]), abs(matrix[partner, column])) <= _NOISE:
                column += 1
            if column == _NUM_STRINGS:
                continue

            # Both rows have an entry in this column. One angle clears the partner's, and another clears this row's.
            clearing_partner = math.atan(signs[string, row] * matrix[partner, column] / matrix[row, column])
            clearing_row = clearing_partner - math.copysign(math.pi / 2, clearing_partner)
            for angle in (clearing_partner, clearing_row):
                rotation = Rotation(string, angle)
                _undo(matrix, signs, rotation, scratch)
                score = _untidiness(scratch) + abs(angle)
                if score < least_score:
                    least_score = score
                    best = rotation
    return best


@helper
def _undo(matrix: Floats, signs: Floats, rotation: Rotation, result: Floats) -> None:
    """Write to ``result`` the transfer matrix of a unitary from whose start a rotation is taken away."""
    cosine = math.cos(rotation.angle)
    sine = math.sin(rotation.angle)
    for row in range(_NUM_STRINGS):
        partner = row ^ rotation.string
        sign = signs[rotation.string, row]
        share_of_row = cosine if sign else 1.0
        share_of_partner = sine * sign if sign else 0.0
        for column in range(_NUM_STRINGS):
            result[row, column] = share_of_row * matrix[row, column] + share_of_partner * matrix[partner, column]


@helper
def _untidiness(matrix: Floats) -> float:
    """Score a matrix by its number of entries, and then by how far it entangles. The identity's entry is left out."""
    total = 0.0
    for row in range(1, _NUM_STRINGS):
        for column in range(1, _NUM_STRINGS):
            entry = matrix[row, column]
            score = float(_PER_ENTRY) if abs(entry) > _NOISE else 0.0
            if _is_on_both_qubits(row) != _is_on_both_qubits(column):
                score += _PER_ENTANGLING_SQUARE * entry * entry
            total += score
    return total


@helper
def _is_on_both_qubits(string: int) -> bool:
    return string >= NUM_LETTERS and string & _FIRST_LETTER_MASK != IDENTITY
