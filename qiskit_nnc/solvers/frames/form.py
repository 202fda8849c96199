"""A circuit as Pauli rotations, with every Clifford gate pushed to the end.

A Pauli string is a row of words: its X bits, then its Z bits. The *frame* at a point of the circuit says what X, Z and
Y on each wire there are at the start.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words, ints
from qiskit_nnc.model.primitives import CX, CZ, ONE, OP, OTHER, SWAP, SX, TURN, A, B, H, S
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel, popcount, scalar_kernel

REACH = 63
"""How many rotations in a row a search can hold at once."""
CANCELLED = -1

_MERGING_REACH = 400
# Angles cancel if their sum is below this share of their sizes, and if those sizes add up to no more than the second
# number. With larger sizes, rounding could hide a real rotation.
_ROUNDING = 1e-15
_LARGEST_CANCELLED_SIZE = 1000.0


class Listing(NamedTuple):
    """Attributes:

    paulis, signs: the axis of each rotation, and 1 where it is negated.
    frame, frame_signs: the same for the frame at the end, with three rows for each wire.
    lightest: for each gap before a rotation, and the last, the row after which the frame is lightest, and its weight.
    snapshots: the frames after the rows that were asked for.
    """

    paulis: Words
    signs: Ints
    frame: Words
    frame_signs: Ints
    lightest: Words
    snapshots: Words


@helper
def _multiply(frame: Words, powers: Ints, target: int, left: int, right: int, power: int) -> None:
    """A row stands for i**power X^x Z^z."""
    half, total = frame.shape[1] >> 1, power + powers[left] + powers[right]
    for word in range(half):
        total += 2 * popcount(frame[left, half + word] & frame[right, word])
    for word in range(2 * half):
        frame[target, word] = frame[left, word] ^ frame[right, word]
    powers[target] = total & 3


@helper
def _sign(frame: Words, powers: Ints, row: int) -> int:
    half, total = frame.shape[1] >> 1, int64(powers[row])
    for word in range(half):
        total -= popcount(frame[row, word] & frame[row, half + word])
    return total >> 1 & 1


@helper
def _weight(frame: Words, wire: int) -> int:
    """That of the wire's three rows together, which no one-qubit Clifford changes."""
    half, total = frame.shape[1] >> 1, 0
    for word in range(half):
        x, z = frame[3 * wire], frame[3 * wire + 1]
        total += popcount(x[word] | x[half + word]) + popcount(z[word] | z[half + word])
        total += popcount((x[word] ^ z[word]) | (x[half + word] ^ z[half + word]))
    return total


@helper
def _exchange(frame: Words, powers: Ints, one: int, other: int) -> None:
    powers[one], powers[other] = powers[other], powers[one]
    for word in range(frame.shape[1]):
        frame[one, word], frame[other, word] = frame[other, word], frame[one, word]


@scalar_kernel
def _follow(rows: Ints, asked: Ints, out: Listing) -> None:
    frame, powers, count, taken, weight = out.frame, out.frame_signs, 0, 0, 0
    out.lightest[0, 0], out.lightest[0, 1] = -1, 0
    for index in range(-1, len(rows)):
        gate, a, b = (
            (rows[index, OP], int64(rows[index, A]), int64(rows[index, B])) if index >= 0 else (np.int32(-1), 0, 0)
        )
        x, z = 3 * a, 3 * a + 1
        if gate == H:
            _exchange(frame, powers, x, z)
        elif gate == S:
            for _ in range(b):
                _multiply(frame, powers, x, x, z, int64(3))
        elif gate == SX:
            _multiply(frame, powers, z, x, z, int64(1))
        elif gate == TURN:
            for word in range(frame.shape[1]):
                out.paulis[count, word] = frame[z, word]
            out.signs[count] = _sign(frame, powers, z) ^ (b < 0)
            count += 1
            out.lightest[count, 0], out.lightest[count, 1] = index, weight
        elif gate == SWAP:
            for row in range(2):
                _exchange(frame, powers, x + row, 3 * b + row)
        elif gate in (CZ, CX):
            weight -= _weight(frame, a) + _weight(frame, b)
            changed, kept = (3 * b, 3 * b + 1) if gate == CZ else (3 * b + 1, 3 * b)
            _multiply(frame, powers, x, x, kept, int64(0))
            _multiply(frame, powers, changed, changed, z, int64(0))
            weight += _weight(frame, a) + _weight(frame, b)
            if weight < out.lightest[count, 1]:
                out.lightest[count, 0], out.lightest[count, 1] = index, weight
        is_asked = taken < len(asked) and asked[taken] == index
        for wire in range(len(frame) // 3 if is_asked or index == len(rows) - 1 else 0):
            _multiply(frame, powers, 3 * wire + 2, 3 * wire, 3 * wire + 1, int64(1))
        if is_asked:
            for row in range(len(frame)):
                for word in range(frame.shape[1]):
                    out.snapshots[taken, row, word] = frame[row, word]
            taken += 1
    for row in range(len(frame)):
        powers[row] = _sign(frame, powers, row)


def listing_of(rows: Ints, start_of: Ints, asked: Ints | None = None) -> Listing:
    """Wire w starts on place ``start_of[w]``. The strings are on wires, and the frame has its rows by places."""
    n, count = len(start_of), int(np.count_nonzero(rows[:, OP] == TURN))
    asked, wires, half = ints([] if asked is None else asked), np.arange(n), (n + 63) // 64
    frame = np.zeros((3 * n, 2 * half), dtype=np.int64)
    frame[3 * start_of, wires >> 6] = frame[3 * start_of + 1, half + (wires >> 6)] = 1 << (wires & 63)
    out = Listing(
        paulis=np.empty((count, 2 * half), dtype=np.int64),
        signs=np.empty(count, dtype=np.int32),
        frame=frame,
        frame_signs=np.zeros(3 * n, dtype=np.int32),
        lightest=np.empty((count + 1, 2), dtype=np.int64),
        snapshots=np.empty((len(asked), *frame.shape), dtype=np.int64),
    )
    _follow(rows, asked, out)
    return out


@helper
def _anticommute(paulis: Words, one: int, other: int) -> int:
    half, odd = paulis.shape[1] >> 1, 0
    for word in range(half):
        odd ^= (paulis[one, word] & paulis[other, half + word]) ^ (paulis[one, half + word] & paulis[other, word])
    return popcount(odd) & 1


@scalar_kernel
def _merge(paulis: Words, sums: Floats, leader: Ints, leaders: Ints, blockers: Words) -> int:
    """``sums`` starts with each signed angle and its size. Lists the leaders that stay, and returns their number."""
    for index in range(len(paulis)):
        leader[index] = index
        for earlier in range(index - 1, max(-1, index - _MERGING_REACH), -1):
            if leader[earlier] != earlier:
                continue
            differs = 0
            for word in range(paulis.shape[1]):
                differs |= paulis[index, word] ^ paulis[earlier, word]
            if not differs:
                leader[index] = earlier
                sums[earlier, 0] += sums[index, 0]
                sums[earlier, 1] += sums[index, 1]
                size = sums[earlier, 1]
                if abs(sums[earlier, 0]) <= _ROUNDING * size and size <= _LARGEST_CANCELLED_SIZE:
                    leader[earlier] = CANCELLED
            if not differs or _anticommute(paulis, index, earlier):
                break
    count = 0
    for index in range(len(paulis)):
        if leader[index] == index:
            leaders[count], blockers[count] = index, 0
            for back in range(1, min(count + 1, REACH)):
                blockers[count] |= _anticommute(paulis, index, int64(leaders[count - back])) << back
            count += 1
        elif leader[index] != CANCELLED and leader[leader[index]] == CANCELLED:
            leader[index] = CANCELLED
    return count


@kernel
def _unswap(rows: Ints, wire_at: Ints) -> None:
    for row in rows:
        a, b = row[A], row[B]
        row[A], row[ONE], row[OTHER] = wire_at[a], wire_at[row[ONE]], wire_at[row[OTHER]]
        if row[OP] == SWAP:
            wire_at[a], wire_at[b] = wire_at[b], wire_at[a]
        elif row[OP] >= CZ:
            row[B] = wire_at[b]


def without_swaps(rows: Ints, num_places: int) -> tuple[Ints, Ints]:
    """The rows on *wires*, each named by the place on which it starts; and the wire that ends on each place."""
    on_wires, wire_at = rows.copy(), ints(range(num_places))
    _unswap(on_wires, wire_at)
    return on_wires[on_wires[:, OP] != SWAP], wire_at


@dataclass(frozen=True, eq=False)
class Form:
    """Rotations about one string, with nothing between them that anticommutes, are one *turn* for the search.

    Attributes:
        leader: for each rotation, the first of its turn, or ``CANCELLED`` if their angles add up to nothing.
        turns: the leaders that stay.
        blockers: for each turn, bit d is set if it anticommutes with the turn d before it.
    """

    rows: Ints
    listing: Listing
    leader: Ints
    turns: Ints
    blockers: Words

    @classmethod
    def of(cls, rows: Ints, num_wires: int, angles: Floats) -> "Form":
        """The angle of a symbol is NaN."""
        listing = listing_of(rows, ints(range(num_wires)))
        signed = angles[np.abs(rows[rows[:, OP] == TURN, B]) - 1] * (1 - 2 * listing.signs)
        leader, turns = np.empty((2, len(signed)), dtype=np.int32)
        blockers = np.empty(len(signed), dtype=np.int64)
        count = _merge(listing.paulis, np.column_stack((signed, np.abs(signed))), leader, turns, blockers)
        return cls(rows, listing, leader, turns[:count], blockers[:count])

    @property
    def num_wires(self) -> int:
        return len(self.listing.frame) // 3
