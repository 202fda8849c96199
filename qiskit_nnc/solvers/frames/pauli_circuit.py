"""The input of a search: a circuit as Pauli rotations and one last Clifford.

Rotations about the same string are *merged* if nothing between them anticommutes with it. The search gathers that
string once, and all of them run there, each with its own angle. The first of them is their *leader*. If their angles
add up to nothing, they are cancelled, and the search never sees them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words, ints
from qiskit_nnc.model.primitives import angle_numbers
from qiskit_nnc.solvers.compiling.jit import helper, int64, popcount, scalar_kernel
from qiskit_nnc.solvers.frames.tableau import ROWS_PER_PLACE, Replay, replay

MOST_HELD = 63
"""How many consecutive merged rotations a search can hold at once. A set of them then fits into one signed word."""

CANCELLED = -1
"""The leader of a rotation that is left out."""

_MERGING_REACH = 400  # a rotation joins no leader that is this many rotations before it, or more

# Angles cancel if their sum is below this share of the sum of their sizes.
_ROUNDING = 1e-15
# They never cancel if their sizes add up to more than this, since rounding could then hide a real rotation.
_LARGEST_CANCELLED_SIZE = 1000.0


@dataclass(frozen=True, eq=False)
class PauliCircuit:
    """A circuit as merged rotations about Pauli strings, followed by one Clifford.

    Attributes:
        rows: the circuit, on wires and without SWAPs.
        replay: the string of each of its rotations, and its last frame.
        leader_of: for each rotation, the index of its leader, or ``CANCELLED``.
        leaders: for each merged rotation, in order, the index of its leader.
        blockers: for each merged rotation, a word whose bit d is set if it anticommutes with the one that is d before
            it. It cannot run before those. Only distances below ``MOST_HELD`` are listed.
    """

    rows: Ints
    replay: Replay
    leader_of: Ints
    leaders: Ints
    blockers: Words

    @classmethod
    def of(cls, rows: Ints, num_wires: int, angles: Floats) -> "PauliCircuit":
        """Read a circuit's rows. ``angles`` has NaN for a symbol, which cancels with nothing."""
        replayed = replay(rows, ints(range(num_wires)))
        signed = signed_angles(rows, replayed, angles)
        merging = _Merging(
            axes=replayed.axes,
            angle_sums=signed,
            size_sums=np.abs(signed),
            leader_of=np.empty(len(signed), dtype=np.int32),
            leaders=np.empty(len(signed), dtype=np.int32),
            blockers=np.empty(len(signed), dtype=np.int64),
        )
        num_merged = _merge(merging)
        return cls(rows, replayed, merging.leader_of, merging.leaders[:num_merged], merging.blockers[:num_merged])

    @property
    def num_wires(self) -> int:
        return len(self.replay.frame) // ROWS_PER_PLACE

    @property
    def num_merged(self) -> int:
        """The number of merged rotations, which is how many strings a search must gather."""
        return len(self.leaders)


def signed_angles(rows: Ints, replayed: Replay, angles: Floats) -> Floats:
    """Return the angle by which each rotation of a circuit turns about its string in ``replayed.axes``."""
    return angles[angle_numbers(rows)] * (1 - 2 * replayed.signs)


class _Merging(NamedTuple):
    """The arrays in which rotations are merged. Each has an entry for every rotation.

    Attributes:
        axes: the packed strings.
        angle_sums, size_sums: at first, each signed angle and its absolute value. A leader adds those that join it.
        leader_of, leaders, blockers: the results; see ``PauliCircuit``.
    """

    axes: Words
    angle_sums: Floats
    size_sums: Floats
    leader_of: Ints
    leaders: Ints
    blockers: Words


@scalar_kernel
def _merge(merging: _Merging) -> int:
    """Fill in the results, and return the number of merged rotations that are not cancelled."""
    leader_of = merging.leader_of
    for rotation in range(len(leader_of)):
        _join_a_leader(merging, rotation)

    num_merged = 0
    for rotation in range(len(leader_of)):
        leader = leader_of[rotation]
        if leader == rotation:
            blockers = 0
            for distance in range(1, min(num_merged + 1, MOST_HELD)):
                earlier = int64(merging.leaders[num_merged - distance])
                blockers |= _symplectic_product(merging.axes, rotation, earlier) << distance
            merging.leaders[num_merged] = rotation
            merging.blockers[num_merged] = blockers
            num_merged += 1
        elif leader != CANCELLED and leader_of[leader] == CANCELLED:
            leader_of[rotation] = CANCELLED
    return num_merged


@helper
def _join_a_leader(merging: _Merging, rotation: int) -> None:
    """Add a rotation to the nearest leader with its string, if it can get there. Otherwise it becomes a leader.

    If the angles then cancel, only the leader is marked as cancelled.
    """
    axes = merging.axes
    merging.leader_of[rotation] = rotation
    for earlier in range(rotation - 1, max(-1, rotation - _MERGING_REACH), -1):
        if merging.leader_of[earlier] != earlier:
            continue

        difference = 0
        for word in range(axes.shape[1]):
            difference |= axes[rotation, word] ^ axes[earlier, word]
        if difference == 0:
            merging.leader_of[rotation] = earlier
            merging.angle_sums[earlier] += merging.angle_sums[rotation]
            merging.size_sums[earlier] += merging.size_sums[rotation]
            size = merging.size_sums[earlier]
            if abs(merging.angle_sums[earlier]) <= _ROUNDING * size and size <= _LARGEST_CANCELLED_SIZE:
                merging.leader_of[earlier] = CANCELLED
            return
        if _symplectic_product(axes, rotation, earlier):
            return


@helper
def _symplectic_product(strings: Words, first: int, second: int) -> int:
    """Return 1 if two of the packed strings anticommute, and 0 if they commute."""
    half = strings.shape[1] // 2
    overlaps = 0
    for word in range(half):
        overlaps ^= strings[first, word] & strings[second, half + word]
        overlaps ^= strings[first, half + word] & strings[second, word]
    return popcount(overlaps) & 1
