"""The expansions of Pauli rotations, and of the phase gates and U gates that are made of them.

A rotation about any Pauli string is a rotation about Z between Clifford gates. The first of those turn each letter into
Z, and then gather the parity of two qubits on one. The last undo that.

A string on two qubits is one number, as in ``solvers/frames/peeling``; see ``pauli_string``.
"""

import math
from functools import cache
from typing import NamedTuple

from qiskit.circuit import ParameterExpression

from qiskit_nnc.model.primitives import CX, SX, TURN, H, S, X, Y, Z
from qiskit_nnc.transpiler.rewriting.expanding.expansion import Expansion, Primitive, SymbolicAngle, concatenated
from qiskit_nnc.transpiler.rewriting.symbols import Angle, Formula

QUARTER_TURN = math.pi / 2
"""The angle of an S gate. A Pauli rotation by a multiple of it is a Clifford gate."""

CLIFFORD_ROUNDING = 1e-14
"""An angle this near a multiple of a quarter turn, other than 0, is taken to be that multiple."""

# The letter of a qubit on which a string does not act. The others are ``X``, ``Z`` and ``Y``.
_IDENTITY = 0
_NUM_LETTERS = 4

# The primitive that turns each letter into Z.
_GATE_TO_Z_FROM = {X: H, Y: SX}

# The fourth power of S, or of SX, is the identity.
_QUARTERS_IN_A_TURN = 4

# A rotation on two qubits takes this many two-qubit gates, unless it is a Clifford gate.
_TWO_QUBIT_ROTATION_PRICE = 2


def pauli_string(first_letter: int, second_letter: int = _IDENTITY) -> int:
    """The number of the string with these letters on qubits 0 and 1. A single letter is its own string."""
    return first_letter + _NUM_LETTERS * second_letter


def letters_of(string: int) -> tuple[int, int]:
    """The letters of a string on qubits 0 and 1."""
    return string % _NUM_LETTERS, string // _NUM_LETTERS


class _BasisChange(NamedTuple):
    """The Clifford gates that take a Pauli string to Z on one qubit, and those that take it back."""

    before: tuple[Primitive, ...]
    after: tuple[Primitive, ...]
    qubit: int
    is_on_two_qubits: bool


def pauli_rotation(string: int, angle: Angle) -> Expansion:
    """The expansion of exp(-i · angle/2 · P) for the Pauli string P."""
    source = "rx" if string in (X, Y) else "rz"
    return _rotation(string, angle, source)


def global_phase(angle: Angle) -> Expansion:
    """The expansion that only multiplies by exp(i · angle)."""
    if _is_unbound(angle):
        return Expansion((), symbolic_phases=(Formula.of(angle),))
    return Expansion((), phase=float(angle))


def phase_gate(angle: Angle) -> Expansion:
    """The expansion of a phase gate, which is a rotation about Z times a global phase of half its angle."""
    return concatenated([global_phase(angle / 2), _rotation(Z, angle, source="p")])


def u_gate(theta: Angle, phi: Angle, lam: Angle) -> Expansion:
    """The expansion of Qiskit's general one-qubit gate, which is a rotation about Y between two phase gates."""
    return concatenated([phase_gate(lam), pauli_rotation(Y, theta), phase_gate(phi)])


def _rotation(string: int, angle: Angle, source: str) -> Expansion:
    """Like ``pauli_rotation``, for a rotation in a gate of the kind ``source``; see ``SymbolicAngle``."""
    price = _TWO_QUBIT_ROTATION_PRICE if _basis_change(string).is_on_two_qubits else 0
    if _is_unbound(angle):
        symbolic_angle = SymbolicAngle(Formula.of(angle), source)
        return Expansion(_primitives_of_rotation(string), (symbolic_angle,), price=price)

    angle = float(angle)
    quarters = round(angle / QUARTER_TURN)
    is_near_a_multiple = abs(angle - quarters * QUARTER_TURN) <= CLIFFORD_ROUNDING
    # A tiny angle is never rounded to 0, since the user may have meant it.
    if angle == 0 or (quarters != 0 and is_near_a_multiple):
        return _clifford_rotation(string, quarters)
    return Expansion(_primitives_of_rotation(string), (angle,), price=price)


@cache
def _primitives_of_rotation(string: int) -> tuple[Primitive, ...]:
    """The primitives of a rotation by an expansion's first angle."""
    change = _basis_change(string)
    return (*change.before, Primitive(TURN, change.qubit, argument=1), *change.after)


def _clifford_rotation(string: int, quarters: int) -> Expansion:
    """The expansion of a rotation by so many quarter turns. A power of S takes the place of the rotation about Z."""
    phase = -quarters * QUARTER_TURN / 2
    power = quarters % _QUARTERS_IN_A_TURN
    if power == 0:
        return Expansion((), phase=phase)

    change = _basis_change(string)
    primitives = (*change.before, Primitive(S, change.qubit, power), *change.after)
    # A half turn is a Pauli gate on each qubit, and an odd number of quarters is like one CX.
    entangles = change.is_on_two_qubits and power % 2 == 1
    return Expansion(primitives, phase=phase, price=1 if entangles else 0)


@cache
def _basis_change(string: int) -> _BasisChange:
    before = []
    qubits = []
    for qubit, letter in enumerate(letters_of(string)):
        if letter != _IDENTITY:
            qubits.append(qubit)
        if letter in _GATE_TO_Z_FROM:
            before.append(Primitive(_GATE_TO_Z_FROM[letter], qubit))

    is_on_two_qubits = len(qubits) == 2
    if is_on_two_qubits:
        before.append(Primitive(CX, qubit=0, argument=1))

    # H and CX undo themselves. SX is undone by its third power.
    after = []
    for primitive in reversed(before):
        repeats = _QUARTERS_IN_A_TURN - 1 if primitive.gate == SX else 1
        after += [primitive] * repeats
    return _BasisChange(tuple(before), tuple(after), qubits[-1], is_on_two_qubits)


def _is_unbound(angle: Angle) -> bool:
    return isinstance(angle, ParameterExpression) and bool(angle.parameters)
