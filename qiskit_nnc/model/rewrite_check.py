"""The check that every rewritten circuit passes before it is used. It shares no code with the engine.

Both circuits are brought to one form: rotations about signed Pauli strings, and then one Clifford. They are equal if
the Cliffords are, if each rotation is about the same string in both, and if no two that anticommute change places.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.check import InvalidRoutingError
from qiskit_nnc.model.primitives import CX, CZ, SWAP, SX, TURN, H, Rewritten, S
from qiskit_nnc.model.topology import Graph

# i**power times the Z of each bit of the second number, times the X of each bit of the first.
_Pauli = tuple[int, int, int]
_Watched = Callable[[Iterable[Any]], Iterable[Any]]

# Rotations may be left out only if their exact sum is below both of these: a share of their sizes, so that tiny angles
# are never dropped, and an angle, so that huge ones cannot hide another.
_MOST_RELATIVE_REMAINDER = 1e-14
_MOST_REMAINDER = 1e-11


class _Dropped(NamedTuple):
    """A rotation that the new circuit leaves out: its position among those of the original, and its signed angle."""

    position: int
    angle: float


def check_rewritten(
    original: Ints, new: Rewritten, angles: Sequence[float], graph: Graph, watched: _Watched = iter
) -> None:
    """Raise unless the two are equal up to a phase, with the new gates on couplers. A symbol's angle is NaN.

    Every long loop takes its items through ``watched``, which may raise an error to give the check up.
    """
    every = list(range(graph.num_places))
    start_of, end_of = new.start_of.tolist(), new.end_of.tolist()
    if sorted(start_of) != every or sorted(end_of) != every:
        raise InvalidRoutingError("a rewritten circuit's layout is no permutation")
    if (graph.rows_of(new.rows[new.rows[:, 0] >= CZ, 1:3]) < 0).any():
        raise InvalidRoutingError("a rewritten gate is on no coupler")
    turns, clifford = _replay(original, start_of, watched)
    new_turns, new_clifford = _replay(new.rows, every, watched)
    if clifford != [new_clifford[place] for place in end_of]:
        raise InvalidRoutingError("a rewritten circuit ends in another Clifford")
    if any(turns.get(angle) != pauli for angle, pauli in new_turns.items()):
        raise InvalidRoutingError("a rewritten rotation has another axis or sign")
    _check_order(turns, list(new_turns), angles, watched)


def _times(one: _Pauli, other: _Pauli, power: int = 0) -> _Pauli:
    return one[0] ^ other[0], one[1] ^ other[1], (one[2] + other[2] + power + 2 * (one[0] & other[1]).bit_count()) & 3


def _replay(
    rows: Ints, bit_of: Sequence[int], watched: _Watched
) -> tuple[dict[int, _Pauli], list[tuple[_Pauli, _Pauli]]]:
    """Each angle's string, in order; and what X and Z on each place at the end were at the start."""
    xs, zs = [(1 << bit, 0, 0) for bit in bit_of], [(0, 1 << bit, 0) for bit in bit_of]
    turns: dict[int, _Pauli] = {}
    for gate, a, b in watched(zip(*rows[:, :3].T.tolist(), strict=True)):
        if gate == CX:
            xs[a], zs[b] = _times(xs[a], xs[b]), _times(zs[a], zs[b])
        elif gate == H:
            xs[a], zs[a] = zs[a], xs[a]
        elif gate == CZ:
            xs[a], xs[b] = _times(xs[a], zs[b]), _times(xs[b], zs[a])
        elif gate == SX:
            zs[a] = _times(zs[a], xs[a], 3)
        elif gate == S:
            xs[a] = _times(zs[a], xs[a], b) if b & 1 else (*xs[a][:2], (xs[a][2] + b) & 3)
        elif gate == SWAP:
            xs[a], xs[b], zs[a], zs[b] = xs[b], xs[a], zs[b], zs[a]
        elif gate == TURN and abs(b) - 1 not in turns:
            turns[abs(b) - 1] = (*zs[a][:2], (zs[a][2] + 2 * (b < 0)) & 3)
        else:
            raise InvalidRoutingError("a rewritten rotation is repeated, or a gate is unknown")
    return turns, list(zip(xs, zs, strict=True))


def _bits(number: int) -> Iterator[int]:
    while number:
        yield (bit := number.bit_length() - 1)
        number ^= 1 << bit


def _add_up_to_nothing(angles: Sequence[float]) -> bool:
    remainder = abs(math.fsum(angles))
    return remainder <= _MOST_REMAINDER and remainder <= _MOST_RELATIVE_REMAINDER * sum(map(abs, angles))


def _check_order(turns: dict[int, _Pauli], kept: list[int], angles: Sequence[float], watched: _Watched) -> None:
    """Sets of rotations are the bits of an integer, by their places in the original."""
    index_of = {angle: index for index, angle in enumerate(turns)}
    size = len(turns) // 8 + 1
    planes: list[dict[int, bytearray]] = [defaultdict(lambda: bytearray(size)) for _ in range(2)]
    for index, pauli in watched(enumerate(turns.values())):
        for side in range(2):
            for bit in _bits(pauli[side]):
                planes[side][bit][index >> 3] |= 1 << (index & 7)
    with_x, with_z = ({bit: int.from_bytes(own, "little") for bit, own in plane.items()} for plane in planes)

    def anticommuting(pauli: _Pauli) -> int:
        found = 0
        for bit in _bits(pauli[0]):
            found ^= with_z.get(bit, 0)
        for bit in _bits(pauli[1]):
            found ^= with_x.get(bit, 0)
        return found

    waiting = (1 << len(turns)) - 1
    # The rotations that are left out must cancel each other. One joins the latest open sum for its string, unless a
    # rotation that it does not commute with stands between them; then it opens a sum of its own.
    open_sums: dict[tuple[int, int], list[list[_Dropped]]] = defaultdict(list)
    for angle in watched(sorted(turns.keys() - kept, key=index_of.__getitem__)):
        pauli = turns[angle]
        dropped = _Dropped(index_of[angle], angles[angle] * (1 - (pauli[2] & 2)))
        sums = open_sums[pauli[:2]]
        if not sums or waiting & anticommuting(pauli) & ((1 << dropped.position) - (1 << sums[-1][-1].position)):
            sums.append([dropped])
            continue
        sums[-1].append(dropped)
        if _add_up_to_nothing([member.angle for member in sums[-1]]):
            waiting -= sum(1 << member.position for member in sums.pop())
    if any(open_sums.values()):
        raise InvalidRoutingError("a rotation is missing from a rewritten circuit, and nothing near it cancels it")
    for angle in watched(kept):
        own = 1 << index_of[angle]
        if (earlier := waiting & (own - 1)) and earlier & anticommuting(turns[angle]):
            raise InvalidRoutingError("two rewritten rotations that do not commute changed places")
        waiting ^= own
