"""Find a two-qubit unitary's few rotations, which Qiskit has multiplied together with Clifford gates.

Its *transfer matrix* says what it does to each of the 15 Pauli strings. A Clifford's has one entry in each column,
and each rotation mixes eight columns in pairs. So rotations are *peeled* off while that leaves fewer entries.
A string is numbered 4 times its letter on the second qubit plus that on the first, with I, X, Z, Y as 0 to 3.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel

_MOST_ROTATIONS = 6
_NOISE = 1e-13
_ENTRY, _ENTANGLING = 10_000, 100  # see _untidiness
_FULL = 200  # with more entries, a matrix has too many rotations to try
_LETTERS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
STRINGS = np.array([np.kron(second, first) for second in _LETTERS for first in _LETTERS])
# i P Q = _SIGNS[P, Q] times the string P ^ Q where the two anticommute, and 0 elsewhere.
_SIGNS = np.array(
    [[np.trace(1j * STRINGS[p] @ STRINGS[q] @ STRINGS[p ^ q]).real / 4 for q in range(16)] for p in range(16)]
)


@helper
def _undo(matrix: Floats, signs: Floats, string: int, angle: float, result: Floats) -> None:
    """The transfer matrix of the unitary with a first rotation taken away."""
    cosine, sine = math.cos(angle), math.sin(angle)
    for column in range(16):
        own, mixed = (cosine, sine * signs[string, column]) if signs[string, column] else (1.0, 0.0)
        for row in range(16):
            result[column, row] = own * matrix[column, row] + mixed * matrix[column ^ string, row]


@helper
def _untidiness(matrix: Floats) -> float:
    """Its entries, and then how far it entangles."""
    total = 0.0
    for column in range(1, 16):
        for row in range(1, 16):
            value, is_entangling = matrix[column, row], (row > 3 and row & 3 > 0) != (column > 3 and column & 3 > 0)
            total += _ENTRY * (abs(value) > _NOISE) + _ENTANGLING * value * value * is_entangling
    return total


@scalar_kernel
def _peel(matrices: Floats, signs: Floats, trials: Floats, found: Floats) -> None:
    """Write the string and angle of each rotation, and leave what remains of each matrix."""
    for index in range(len(matrices)):
        matrix = matrices[index]
        for step in range(found.shape[1]):
            now = _untidiness(matrix)
            least, chosen, chosen_angle = now - _ENTRY / 2, 0, 0.0
            for string in range(1, 16 if 16 * _ENTRY <= now < _FULL * _ENTRY else 0):
                for column in range(1, 16):
                    partner, row = column ^ string, 1
                    if not signs[string, column] or partner < column:
                        continue
                    while row < 16 and min(abs(matrix[column, row]), abs(matrix[partner, row])) <= _NOISE:
                        row += 1
                    for turn in range(2 if row < 16 else 0):
                        angle = math.atan(signs[string, column] * matrix[partner, row] / matrix[column, row])
                        angle -= turn * math.copysign(math.pi / 2, angle)
                        _undo(matrix, signs, int64(string), angle, trials[0])
                        score = _untidiness(trials[0]) + abs(angle)
                        if score < least:
                            least, chosen, chosen_angle = score, string, angle
            if not chosen:
                break
            found[index, step, 0], found[index, step, 1] = chosen, chosen_angle
            _undo(matrix, signs, int64(chosen), chosen_angle, trials[0])
            for column in range(16):
                for row in range(16):
                    matrix[column, row] = trials[0, column, row]


def _transfer_matrices(unitaries: NDArray[np.complex128]) -> Floats:
    """Indexed by unitary, column and row."""
    images = unitaries[:, None] @ STRINGS @ unitaries.conj().transpose(0, 2, 1)[:, None]
    return np.ascontiguousarray((images.reshape(-1, 16, 16) @ STRINGS.reshape(16, 16).conj().T).real / 4)


def num_rotations(unitaries: NDArray[np.complex128]) -> Floats:
    """About how many each unitary has. Each multiplies the entries by about 1.5, and a general one has 15."""
    entries = (np.abs(_transfer_matrices(unitaries)) > _NOISE).sum(axis=(1, 2))
    return np.where(entries > _FULL, 15, np.log(entries / 16) / math.log(1.5))


def peeled(unitaries: NDArray[np.complex128]) -> list[tuple[list[tuple[int, float]], tuple[int, ...]] | None]:
    """For each unitary, its rotations in order and the Clifford after them; ``None`` if few do not do.

    A Clifford is given by what it makes of X and Z on the first qubit and then on the second, each a signed string.
    """
    matrices, found = _transfer_matrices(unitaries), np.zeros((len(unitaries), _MOST_ROTATIONS, 2))
    _peel(matrices, _SIGNS, np.empty((1, 16, 16)), found)
    is_clifford = (np.abs(matrices) > _NOISE).sum(axis=(1, 2)) == 16
    cliffords = (matrices[:, [1, 2, 4, 8]] @ np.arange(16)).round().astype(int).tolist()
    return [
        ([(int(string), angle) for string, angle in rotations if string], tuple(clifford)) if is_done else None
        for rotations, clifford, is_done in zip(found.tolist(), cliffords, is_clifford.tolist(), strict=True)
    ]
