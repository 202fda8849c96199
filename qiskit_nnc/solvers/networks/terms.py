"""Read a circuit as *terms*, which are rotations about Pauli strings on one or two wires.

Only the one-qubit Cliffords are pushed to the end for that. A CX or CZ is itself a term: a quarter turn about two
letters, up to one-qubit Cliffords. But if the next two-qubit gate on its wires undoes it, both gates go, and the
rotations between them become terms. So CX(0, 1), RZ on 1, CX(0, 1) is one term, about ZZ. With an S in
place of the RZ it is one term too: two gates on the same wires that agree in one letter are *fused* into one.

Signs are left out here and in all that is built from terms. ``frames/realising`` finds them by replaying the gates.
"""

from collections.abc import Iterable
from typing import NamedTuple

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.primitives import (
    CX,
    CZ,
    FIRST_COUPLING,
    IDENTITY,
    NUM_LETTERS,
    OP,
    SX,
    TURN,
    A,
    B,
    H,
    S,
    X,
    Y,
    Z,
)

QUARTER_TURN = -1
"""The ``rotation`` of a term that is a Clifford gate."""

Gate = tuple[int, int, int]
"""The columns ``OP``, ``A`` and ``B`` of a primitive, except that a ``TURN`` has the ``rotation`` of its term.

Without signs each Clifford primitive is its own inverse, so a list of them is undone by the same list in reverse.
"""

# Without signs, each of these gates is a quarter turn about one axis: it keeps that letter, and exchanges the others.
_AXIS_OF_GATE = {H: Y, S: Z, SX: X}

_TURNED_ABOUT = {
    axis: [letter if letter in (IDENTITY, axis) else letter ^ axis for letter in range(NUM_LETTERS)]
    for axis in (X, Z, Y)
}
"""For each axis, what a quarter turn about it makes of each letter."""


class Term(NamedTuple):
    """A rotation about a Pauli string on one or two wires.

    Attributes:
        wires: in ascending order.
        letters: the letter on each of those.
        rotation: its index among the rotations of the circuit, counted from 0, or ``QUARTER_TURN``.
    """

    wires: tuple[int, ...]
    letters: tuple[int, ...]
    rotation: int

    def gate_on(self, place: int) -> Gate:
        """Return the gate that runs this term, once its string is Z on a place."""
        if self.rotation == QUARTER_TURN:
            return S, place, 1
        return TURN, place, self.rotation

    def letter_on(self, wire: int) -> int:
        return self.letters[self.wires.index(wire)]

    def partner_of(self, wire: int) -> int:
        """Return the other wire of a term on two."""
        first, second = self.wires
        return second if wire == first else first


def terms_of(rows: Ints, num_wires: int) -> list[Term]:
    """Return the terms of a circuit without SWAPs, in an order in which they can run.

    >>> from qiskit_nnc.model.primitives import new_rows
    >>> terms_of(new_rows([(CX, 0, 1), (TURN, 1, 1), (CX, 0, 1)]), 2) == [Term((0, 1), (Z, Z), rotation=0)]
    True
    """
    reader = _TermReader(num_wires)
    for op, a, b in zip(rows[:, OP].tolist(), rows[:, A].tolist(), rows[:, B].tolist(), strict=True):
        if op == TURN:
            reader.read_rotation(a)
        elif op >= FIRST_COUPLING:
            reader.read_coupling(op, a, b)
        elif op != S or b % 2 == 1:  # an even power of S changes only signs
            reader.read_clifford(op, a)
    return reader.finish()


class _Held(NamedTuple):
    """A CX or CZ that may yet be undone.

    Attributes:
        coupling: the term that it becomes otherwise.
        rotations: those on its wires since then, each still as a term on one.
        is_fused: whether it stands for several gates.
    """

    coupling: Term
    rotations: list[Term]
    is_fused: bool = False

    def can_fuse_with(self, coupling: Term) -> bool:
        """Tell whether this gate and a different one after it should become one.

        Rotations between them prevent that, since they could become terms on two wires. But a fused gate may have taken
        in the first CX of such a term, and must then take the second too.
        """
        if coupling.wires != self.coupling.wires or (self.rotations and not self.is_fused):
            return False
        return any(own == other for own, other in zip(self.coupling.letters, coupling.letters, strict=True))


class _TermReader:
    """Turns gates into terms. A CX or CZ is held back until the next one on its wires shows whether it is undone."""

    def __init__(self, num_wires: int) -> None:
        self._terms: list[Term] = []
        self._num_rotations = 0
        self._held_on: list[_Held | None] = [None] * num_wires
        # For each wire and each axis, the letter of the terms that the one-qubit Cliffords so far have put along it.
        self._letter_along = [list(range(NUM_LETTERS)) for _ in range(num_wires)]

    def read_clifford(self, op: int, wire: int) -> None:
        self._turn(wire, self._letter_along[wire][_AXIS_OF_GATE[op]])

    def read_rotation(self, wire: int) -> None:
        term = Term((wire,), (self._letter_along[wire][Z],), self._num_rotations)
        self._num_rotations += 1
        held = self._held_on[wire]
        if held is None:
            self._terms.append(term)
        else:
            held.rotations.append(term)

    def read_coupling(self, op: int, a: int, b: int) -> None:
        held = self._held_on[a]
        coupling = self._term_of_coupling(op, a, b)
        if held is not None and held.coupling == coupling:
            self._release_as_undone(held)
            return
        if held is not None and held.can_fuse_with(coupling):
            self._fuse(held, coupling)
            return

        self._release(a)
        self._release(b)  # both may turn letters, so the gate's term is found only now
        self._held_on[a] = self._held_on[b] = _Held(self._term_of_coupling(op, a, b), [])

    def finish(self) -> list[Term]:
        """Release whatever is still held, and return all the terms."""
        for wire in range(len(self._held_on)):
            self._release(wire)
        return self._terms

    def _term_of_coupling(self, op: int, a: int, b: int) -> Term:
        on_a = self._letter_along[a][Z]
        on_b = self._letter_along[b][Z if op == CZ else X]
        if a < b:
            return Term((a, b), (on_a, on_b), QUARTER_TURN)
        return Term((b, a), (on_b, on_a), QUARTER_TURN)

    def _turn(self, wire: int, axis: int) -> None:
        """Push a quarter turn about a letter on one wire to the end of the circuit."""
        turned = _TURNED_ABOUT[axis]
        self._letter_along[wire] = [turned[letter] for letter in self._letter_along[wire]]

    def _fuse(self, held: _Held, coupling: Term) -> None:
        """Hold the product of a held gate and the next one.

        Both are controlled by the letter that they share. So their product applies the product of the other two letters
        under that control, and its factor of i is a quarter turn about the shared letter.
        """
        self._release_as_undone(held)
        letters = []
        for wire, earlier, later in zip(coupling.wires, held.coupling.letters, coupling.letters, strict=True):
            if earlier == later:
                letters.append(earlier)
                self._turn(wire, earlier)
            else:
                letters.append(earlier ^ later)

        fused = _Held(coupling._replace(letters=tuple(letters)), [], is_fused=True)
        for wire in coupling.wires:
            self._held_on[wire] = fused

    def _release(self, wire: int) -> None:
        """Let the gate that is held on a wire, if there is one, become a term.

        The gate is that term and a quarter turn on each of its wires. Those are pushed past the held rotations.
        """
        held = self._held_on[wire]
        if held is None:
            return
        coupling = held.coupling
        self._terms.append(coupling)
        for term in held.rotations:
            (letter,) = term.letters
            turned = _TURNED_ABOUT[coupling.letter_on(*term.wires)]
            self._terms.append(Term(term.wires, (turned[letter],), term.rotation))

        for end, axis in zip(coupling.wires, coupling.letters, strict=True):
            self._held_on[end] = None
            self._turn(end, axis)

    def _release_as_undone(self, held: _Held) -> None:
        """Drop a held gate and its undoing. A rotation between them that does not commute with it gets both wires."""
        coupling = held.coupling
        for term in held.rotations:
            (wire,) = term.wires
            (letter,) = term.letters
            if letter == coupling.letter_on(wire):
                self._terms.append(term)
            else:
                letters = list(coupling.letters)
                letters[coupling.wires.index(wire)] = letter
                self._terms.append(Term(coupling.wires, tuple(letters), term.rotation))

        for end in coupling.wires:
            self._held_on[end] = None


def gates_to_z(place: int, letter: int) -> list[Gate]:
    """Return the gates that bring a letter to Z on a place."""
    if letter == X:
        return [(H, place, 0)]
    if letter == Y:
        return [(SX, place, 0)]
    return []


def gates_to_axes(place: int, to_z: int, to_x: int) -> list[Gate]:
    """Return the gates that bring one letter to Z on a place, and another to X."""
    gates = gates_to_z(place, to_z)
    along_x = Z if to_z == X else X
    if along_x != to_x:
        gates.append((S, place, 1))
    return gates


def plain_gates(terms: Iterable[Term]) -> list[Gate]:
    """Write each term by itself, on its wires, as if they were coupled."""
    gates: list[Gate] = []
    for term in terms:
        gathering: list[Gate] = []
        for wire, letter in zip(term.wires, term.letters, strict=True):
            gathering += gates_to_z(wire, letter)
        if len(term.wires) == 2:
            control, target = term.wires
            gathering.append((CX, control, target))
        gates += [*gathering, term.gate_on(term.wires[-1]), *reversed(gathering)]
    return gates
