"""Push a circuit's Clifford gates to its end, by replaying them on a tableau.

The *frame* at a point of a circuit is the tableau of the inverse of the Clifford gates so far. For X, Z and Y on each
place, it has the Pauli string at the start that those gates turn into that letter. An RZ on a place is therefore a
rotation about the string in the place's Z row, if it is moved to the start. After CX(0, 1), the frame is::

    row       0    1    2    3    4    5
    letter    X0   Z0   Y0   X1   Z1   Y1
    string    XX   ZI   YX   IX   ZZ   ZY

So an RZ on place 1 is a rotation about ZZ. Each row is a packed string; see ``bits``. A Y row follows from the other
two. It is kept because a one-qubit Clifford then only permutes the three rows of its place, and changes their signs.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words, ints
from qiskit_nnc.model.primitives import CX, OP, SWAP, SX, TURN, A, B, H, S
from qiskit_nnc.solvers.compiling.jit import helper, int64, popcount, scalar_kernel
from qiskit_nnc.solvers.frames.bits import identity_matrix

# The rows of one place in a frame.
X_ROW = 0
Z_ROW = 1
Y_ROW = 2
ROWS_PER_PLACE = 3

# Phases, as powers of i.
_PLUS_ONE = int64(0)
_PLUS_I = int64(1)
_MINUS_ONE = 2
_MINUS_I = int64(3)
_PHASE_MASK = 3  # takes a power of i modulo 4


class Replay(NamedTuple):
    """A circuit as rotations about Pauli strings, followed by one Clifford.

    The *weight* of a frame is the number of letters in all its strings, counted from what it is at the start. *Gap* k
    is the part of the circuit between rotations k - 1 and k. The last gap follows the last rotation.

    Attributes:
        axes: the packed string of each rotation.
        signs: for each rotation, 1 if it turns by the negative of its angle about that string, and otherwise 0.
        frame: the frame at the end.
        frame_signs: for each row of that frame, 1 if it is negated, and otherwise 0.
        least_weights: for each gap, the least weight that the frame has in it.
        lightest_points: for each gap, after how many of the circuit's rows the frame first has that weight.
        snapshots: the frames at the checkpoints that were asked for, without their signs.
    """

    axes: Words
    signs: Ints
    frame: Words
    frame_signs: Ints
    least_weights: Words
    lightest_points: Words
    snapshots: Words


def replay(rows: Ints, start_of: Ints, checkpoints: Ints | None = None) -> Replay:
    """Push the Clifford gates of a circuit to its end.

    Wire w starts on place ``start_of[w]``. The strings have their letters on wires, and the frame has its rows by
    places. ``checkpoints`` are ascending numbers of rows, after each of which a snapshot is taken. Only the columns
    ``OP``, ``A`` and ``B`` of the rows are read.

    >>> result = replay(ints([(CX, 0, 1), (TURN, 1, 1)]), ints([0, 1]))
    >>> result.axes.tolist()  # no X bits, and the Z bits of both wires
    [[0, 3]]
    """
    if checkpoints is None:
        checkpoints = ints([])
    frame = _starting_frame(start_of)
    num_rotations = int(np.count_nonzero(rows[:, OP] == TURN))
    result = Replay(
        axes=np.empty((num_rotations, frame.shape[1]), dtype=np.int64),
        signs=np.empty(num_rotations, dtype=np.int32),
        frame=frame,
        frame_signs=np.empty(len(frame), dtype=np.int32),
        least_weights=np.zeros(num_rotations + 1, dtype=np.int64),
        lightest_points=np.zeros(num_rotations + 1, dtype=np.int64),
        snapshots=np.empty((len(checkpoints), *frame.shape), dtype=np.int64),
    )
    _replay(rows, checkpoints, np.zeros(len(frame), dtype=np.int32), result)
    return result


def _starting_frame(start_of: Ints) -> Words:
    """Return the frame before any gate. Its Y rows are left empty."""
    single_bits = identity_matrix(len(start_of))
    half = single_bits.shape[1]
    frame = np.zeros((ROWS_PER_PLACE * len(start_of), 2 * half), dtype=np.int64)
    frame[ROWS_PER_PLACE * start_of + X_ROW, :half] = single_bits
    frame[ROWS_PER_PLACE * start_of + Z_ROW, half:] = single_bits
    return frame


@scalar_kernel
def _replay(rows: Ints, checkpoints: Ints, powers: Ints, result: Replay) -> None:
    """Fill in ``result``, whose frame begins as the one at the start.

    On the way, row r of the frame stands for i**powers[r] X^x Z^z. Only the X and Z rows are kept up to date.
    """
    frame = result.frame
    weight = 0
    gap = 0
    num_snapshots = 0
    for num_done in range(len(rows) + 1):
        if num_snapshots < len(checkpoints) and checkpoints[num_snapshots] == num_done:
            _update_y_rows(frame, powers)
            for row in range(len(frame)):
                for word in range(frame.shape[1]):
                    result.snapshots[num_snapshots, row, word] = frame[row, word]
            num_snapshots += 1
        if num_done == len(rows):
            break

        gate = int64(rows[num_done, OP])
        a = int64(rows[num_done, A])
        b = int64(rows[num_done, B])
        if gate == TURN:
            z_row = ROWS_PER_PLACE * a + Z_ROW
            for word in range(frame.shape[1]):
                result.axes[gap, word] = frame[z_row, word]
            result.signs[gap] = _sign(frame, powers, z_row)
            if b < 0:
                result.signs[gap] ^= 1
            gap += 1
        else:
            weight += _apply_clifford(frame, powers, gate, a, b)

        if gate == TURN or weight < result.least_weights[gap]:
            result.least_weights[gap] = weight
            result.lightest_points[gap] = num_done + 1

    _update_y_rows(frame, powers)
    for row in range(len(frame)):
        result.frame_signs[row] = _sign(frame, powers, row)


@helper
def _apply_clifford(frame: Words, powers: Ints, gate: int, a: int, b: int) -> int:
    """Add a gate to the frame, and return by how much the frame's weight has grown. ``b`` is the gate's column B."""
    x_a = ROWS_PER_PLACE * a + X_ROW
    z_a = ROWS_PER_PLACE * a + Z_ROW
    x_b = ROWS_PER_PLACE * b + X_ROW
    z_b = ROWS_PER_PLACE * b + Z_ROW
    if gate == H:
        _exchange(frame, powers, x_a, z_a)
    elif gate == S:
        for _ in range(b):
            _multiply(frame, powers, x_a, x_a, z_a, _MINUS_I)
    elif gate == SX:
        _multiply(frame, powers, z_a, x_a, z_a, _PLUS_I)
    elif gate == SWAP:
        _exchange(frame, powers, x_a, x_b)
        _exchange(frame, powers, z_a, z_b)
    else:
        if gate == CX:  # it is a CZ with the roles of X and Z exchanged on its target
            x_b, z_b = z_b, x_b
        weight_before = _weight(frame, a) + _weight(frame, b)
        _multiply(frame, powers, x_a, x_a, z_b, _PLUS_ONE)
        _multiply(frame, powers, x_b, x_b, z_a, _PLUS_ONE)
        return _weight(frame, a) + _weight(frame, b) - weight_before
    return 0


@helper
def _update_y_rows(frame: Words, powers: Ints) -> None:
    """Set each Y row to iXZ."""
    for first in range(0, len(frame), ROWS_PER_PLACE):
        _multiply(frame, powers, first + Y_ROW, first + X_ROW, first + Z_ROW, _PLUS_I)


@helper
def _multiply(frame: Words, powers: Ints, target: int, left: int, right: int, power: int) -> None:
    """Set row ``target`` to i**power times the product of two rows."""
    half = frame.shape[1] // 2
    power += powers[left] + powers[right]
    for word in range(half):  # each X of the right row must pass the Z of the left row on the same wire
        power += _MINUS_ONE * popcount(frame[left, half + word] & frame[right, word])
    powers[target] = power & _PHASE_MASK
    for word in range(2 * half):
        frame[target, word] = frame[left, word] ^ frame[right, word]


@helper
def _exchange(frame: Words, powers: Ints, first: int, second: int) -> None:
    powers[first], powers[second] = powers[second], powers[first]
    for word in range(frame.shape[1]):
        frame[first, word], frame[second, word] = frame[second, word], frame[first, word]


@helper
def _sign(frame: Words, powers: Ints, row: int) -> int:
    """Return 1 if a row is the negative of the product of its letters, and otherwise 0."""
    half = frame.shape[1] // 2
    power = int64(powers[row])
    for word in range(half):  # each Y is iXZ, so it accounts for one i
        power -= popcount(frame[row, word] & frame[row, half + word])
    return 1 if power & _MINUS_ONE else 0


@helper
def _weight(frame: Words, place: int) -> int:
    """Count the letters in the three rows of a place. No one-qubit Clifford changes this number."""
    half = frame.shape[1] // 2
    x_row = frame[ROWS_PER_PLACE * place + X_ROW]
    z_row = frame[ROWS_PER_PLACE * place + Z_ROW]
    weight = 0
    for word in range(half):
        weight += popcount(x_row[word] | x_row[half + word])
        weight += popcount(z_row[word] | z_row[half + word])
        weight += popcount((x_row[word] ^ z_row[word]) | (x_row[half + word] ^ z_row[half + word]))
    return weight
