"""A circuit as *terms*: rotations about one or two letters, with only its one-qubit Cliffords pushed to the end.

Signs are left out here and in all that is built from terms. ``realising`` finds them by replaying the gates.
"""

from collections.abc import Iterable
from typing import NamedTuple

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.primitives import CX, CZ, SX, TURN, H, S, X, Y, Z

"""The product of two letters is their XOR."""
QUARTER = -1

Gate = tuple[int, int, int]
"""A row of primitives, except that a ``TURN`` has the number of its rotation. Reversed, a list is its own inverse."""

_KEPT_AXIS = {H: Y, S: Z, SX: X}


class Term(NamedTuple):
    """``rotation`` counts the circuit's rotations from 0. A Clifford on two wires is a ``QUARTER`` turn."""

    wires: tuple[int, ...]
    letters: tuple[int, ...]
    rotation: int

    def on(self, place: int) -> Gate:
        """Its gate, once its string is Z on a place."""
        return (S, place, 1) if self.rotation == QUARTER else (TURN, place, self.rotation)


def terms_of(rows: Ints, num_wires: int) -> list[Term]:
    """A CX or CZ is held back, with the rotations after it, until the next gate shows whether it is undone."""
    terms: list[Term] = []
    letter_of = [[0, X, Z, Y] for _ in range(num_wires)]
    held: list[list[Term] | None] = [None] * num_wires

    def release(wire: int, is_undone: bool) -> None:
        if (own := held[wire]) is None:
            return
        gate, *rotations = own
        axis_of = dict(zip(gate.wires, gate.letters, strict=True))
        terms.extend([] if is_undone else [gate])
        for (turned,), (letter,), rotation in rotations:
            if letter == axis_of[turned] or not is_undone:
                terms.append(Term((turned,), (_turned(letter, axis_of[turned]),), rotation))
            else:
                terms.append(Term(gate.wires, tuple((axis_of | {turned: letter}).values()), rotation))
        for end, axis in axis_of.items():
            held[end] = None
            letter_of[end] = letter_of[end] if is_undone else [_turned(letter, axis) for letter in letter_of[end]]

    def quarter(gate: int, a: int, b: int) -> Term:
        ends = sorted(((a, letter_of[a][Z]), (b, letter_of[b][Z if gate == CZ else X])))
        return Term((ends[0][0], ends[1][0]), (ends[0][1], ends[1][1]), QUARTER)

    count = 0
    for gate, a, b in zip(*rows[:, :3].T.tolist(), strict=True):
        if gate == TURN:
            (held[a] or terms).append(Term((a,), (letter_of[a][Z],), count))
            count += 1
        elif gate >= CZ:
            is_undone = (held[a] or [None])[0] == quarter(gate, a, b)
            release(a, is_undone)
            release(b, False)
            held[a] = held[b] = None if is_undone else [quarter(gate, a, b)]
        elif gate != S or b & 1:
            letter_of[a] = [_turned(letter, letter_of[a][_KEPT_AXIS[gate]]) for letter in letter_of[a]]
    for wire in range(num_wires):
        release(wire, False)
    return terms


def _turned(letter: int, axis: int) -> int:
    return letter if letter in (0, axis) else letter ^ axis


def to_axes(place: int, along_z: int, along_x: int | None = None) -> list[Gate]:
    """The gates that bring one letter to Z, and maybe another to X."""
    gates, there = {X: ([(H, place, 0)], Z), Z: ([], X), Y: ([(SX, place, 0)], X)}[along_z]
    return gates + [(S, place, 1)] * (along_x not in (None, there))


def plain_gates(terms: Iterable[Term]) -> list[Gate]:
    """Each term by itself, on its wires."""
    gates: list[Gate] = []
    for term in terms:
        gather = [gate for end in zip(term.wires, term.letters, strict=True) for gate in to_axes(*end)]
        gather += [(CX, term.wires[0], term.wires[-1])] * (len(term.wires) - 1)
        gates += [*gather, term.on(term.wires[-1]), *gather[::-1]]
    return gates
