"""Qiskit's gates as exact primitives: Clifford gates, and rotations about Z.

For example, ``rxx(θ)`` is expanded to an H on each qubit, a CX, a rotation by θ, the CX again and the two H gates.
Nothing is approximated, and each expansion knows the global phase by which it differs from its gate.
"""

import cmath
import math
from collections.abc import Hashable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, Operation, ParameterExpression
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Clifford
from qiskit.synthesis import OneQubitEulerDecomposer

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.primitives import CX, CZ, SWAP, SX, TURN, H, S, X, Y, Z
from qiskit_nnc.solvers.rewriting import peeled
from qiskit_nnc.transpiler.reading.instructions import is_labelled
from qiskit_nnc.transpiler.reading.pieces import STANDARD_CLASSES, key_of, parts_of
from qiskit_nnc.transpiler.reading.pricing import cx_counts
from qiskit_nnc.transpiler.rewriting.symbols import PLACEHOLDERS, Angle, Formula

Primitive = tuple[int, int, int]

_QUARTER = math.pi / 2
_LARGEST_ANGLE = 8 * math.pi  # beyond this, angles are reduced, since a sum would lose the digits of a small one
_CLIFFORD_ROUNDING = 1e-14  # an angle this near a multiple of a quarter turn, other than 0, is taken to be one
_MATRIX_ROUNDING = 2e-13
_CACHED_GATES = 4096
_TO_Z: dict[int, list[int]] = {X: [H], Z: [], Y: [SX]}


class SymbolicAngle(NamedTuple):
    """The angle of a rotation that depends on an unbound parameter.

    Attributes:
        formula: the angle, in terms of the gate's parameters.
        source: the kind of gate that the rotation was in: "p" for a phase gate, "rx" for a one-qubit rotation about
            X or Y, and "rz" for any other. Translation gives each kind another global phase; see ``spelling``.
    """

    formula: Formula
    source: str


class Expansion(NamedTuple):
    """A gate as primitives on qubits 0 and 1.

    Attributes:
        gates: the primitives. The argument of a ``TURN`` counts ``angles`` from 1.
        angles: those of the rotations.
        phase: the numeric part of the global phase with which the primitives equal the gate.
        price: the two-qubit gates that Qiskit would make of the gate.
        symbolic_phases: the other terms of that phase.
    """

    gates: tuple[Primitive, ...]
    angles: tuple[float | SymbolicAngle, ...] = ()
    phase: float = 0.0
    price: int = 0
    symbolic_phases: tuple[Formula, ...] = ()

    @property
    def is_symbolic(self) -> bool:
        return any(isinstance(angle, SymbolicAngle) for angle in self.angles)


_FIXED = {
    "id": Expansion(()),
    "h": Expansion(((H, 0, 0),)),
    "sx": Expansion(((SX, 0, 0),)),
    "x": Expansion(((SX, 0, 0),) * 2),
    "sxdg": Expansion(((SX, 0, 0),) * 3),
    "s": Expansion(((S, 0, 1),)),
    "z": Expansion(((S, 0, 2),)),
    "sdg": Expansion(((S, 0, 3),)),
    "cx": Expansion(((CX, 0, 1),), price=1),
    "cz": Expansion(((CZ, 0, 1),), price=1),
    "swap": Expansion(((SWAP, 0, 1),), price=SWAP_PRICE),
}
_AXES = {"rx": X, "ry": Y, "rz": Z, "rxx": 5 * X, "ryy": 5 * Y, "rzz": 5 * Z, "rzx": Z + 4 * X}
_PHASES = {"t": math.pi / 4, "tdg": -math.pi / 4}


def expansions_of(operations: Sequence[Operation]) -> list[Expansion | None]:
    """The expansion of each operation, or ``None`` for one that must stay as it is.

    Only unlabelled standard gates and unitaries on one or two qubits have expansions.
    """
    found: list[Expansion | None] = []
    indices_of_matrix: dict[bytes, list[int]] = {}
    for index, operation in enumerate(operations):
        expansion = None
        if key := key_of(operation):
            expansion = _of_key(key)
        elif type(operation) is UnitaryGate and operation.num_qubits == 1:
            matrix = np.asarray(operation.params[0], dtype=complex)
            expansion = _if_exact(_of_one_qubit(matrix), np.kron(np.eye(2), matrix))
        elif type(operation) is UnitaryGate and operation.num_qubits == 2 and not is_labelled(operation):
            matrix = np.asarray(operation.params[0], dtype=complex)
            indices_of_matrix.setdefault(matrix.tobytes(), []).append(index)
        found.append(None if is_labelled(operation) else expansion)
    if indices_of_matrix:
        matrices = np.frombuffer(b"".join(indices_of_matrix), dtype=complex).reshape(-1, 4, 4)
        for indices, expansion in zip(indices_of_matrix.values(), _of_two_qubits(matrices), strict=True):
            for index in indices:
                found[index] = expansion
    return found


@lru_cache(_CACHED_GATES)
def _of_key(key: tuple[Hashable, ...]) -> Expansion | None:
    """The expansion of a standard gate. Gates that differ only in their unbound parameters share one."""
    name, *values = key
    params: list[Angle] = []
    for placeholder, value in zip(PLACEHOLDERS, values, strict=False):
        if not isinstance(value, float):
            params.append(placeholder)
        elif math.isfinite(value):
            params.append(_reduced(value))
        else:
            return None
    return _of_gate(STANDARD_CLASSES[str(name)](*params))


def _reduced(angle: float) -> float:
    """An angle of ordinary size that gives the same gate. Every standard gate repeats after 4π.

    A remainder by the float nearest 4π would be far off for a huge angle, but the sine and cosine are exact.
    """
    if abs(angle) <= _LARGEST_ANGLE:
        return angle
    return 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2))


def _of_gate(gate: Gate) -> Expansion | None:
    name = gate.name
    angles = gate.params
    if name in _FIXED:
        return _FIXED[name]
    if name in _AXES:
        return _rotation(_AXES[name], angles[0])
    if name in _PHASES:
        return _phase_gate(_PHASES[name])
    if name in ("p", "u1"):
        return _phase_gate(angles[0])
    if name in ("u", "u3"):
        return _u_gate(*angles)
    if name == "u2":
        return _u_gate(_QUARTER, *angles)
    if not 0 < gate.num_qubits < 3 or gate.definition is None:
        return None
    parts = []
    for inner, qubits in parts_of(gate.definition, tuple(range(gate.num_qubits))):
        part = _of_gate(inner)
        if part is None:
            return None
        parts.append(_on(part, qubits))
    return _joined([_global_phase(gate.definition.global_phase), *parts])


def _on(expansion: Expansion, qubits: tuple[int, ...]) -> Expansion:
    """The expansion with its qubit i called ``qubits[i]``."""
    gates = tuple((gate, qubits[a], qubits[b] if gate >= CZ else b) for gate, a, b in expansion.gates)
    return expansion._replace(gates=gates)


def _joined(parts: Sequence[Expansion]) -> Expansion:
    """The expansion that runs some parts one after the other."""
    gates: list[Primitive] = []
    angles: list[float | SymbolicAngle] = []
    for part in parts:
        gates += [(gate, a, b + len(angles) if gate == TURN else b) for gate, a, b in part.gates]
        angles += part.angles
    return Expansion(
        gates=tuple(gates),
        angles=tuple(angles),
        phase=sum(part.phase for part in parts),
        price=min(SWAP_PRICE, sum(part.price for part in parts)),
        symbolic_phases=tuple(formula for part in parts for formula in part.symbolic_phases),
    )


def _is_unbound(angle: Angle) -> bool:
    return isinstance(angle, ParameterExpression) and bool(angle.parameters)


def _global_phase(angle: Angle) -> Expansion:
    if _is_unbound(angle):
        return Expansion((), symbolic_phases=(Formula.of(angle),))
    return Expansion((), phase=float(angle))


def _phase_gate(angle: Angle) -> Expansion:
    """A phase gate is a rotation about Z, times a global phase of half its angle."""
    return _joined([_global_phase(angle / 2), _rotation(Z, angle, source="p")])


def _u_gate(theta: Angle, phi: Angle, lam: Angle) -> Expansion:
    return _joined([_phase_gate(lam), _rotation(Y, theta), _phase_gate(phi)])


def _rotation(string: int, angle: Angle, source: str | None = None) -> Expansion:
    """A rotation about a string of one or two letters, numbered as in ``peeling``."""
    before, after, qubit = _around(string)
    is_on_two_qubits = string >> 2 != 0 and string & 3 != 0
    price = 2 if is_on_two_qubits else 0
    gates = (*before, (TURN, qubit, 1), *after)
    if _is_unbound(angle):
        source = source or ("rx" if string in (X, Y) else "rz")
        return Expansion(gates, (SymbolicAngle(Formula.of(angle), source),), price=price)
    angle = float(angle)
    quarters = round(angle / _QUARTER)
    is_clifford = angle == 0 or (quarters != 0 and abs(angle - quarters * _QUARTER) <= _CLIFFORD_ROUNDING)
    if not is_clifford:
        return Expansion(gates, (angle,), price=price)
    gates = (*before, (S, qubit, quarters % 4), *after) if quarters % 4 else ()
    entangles = is_on_two_qubits and quarters % 2 == 1
    return Expansion(gates, phase=-quarters * _QUARTER / 2, price=int(entangles))


@cache
def _around(string: int) -> tuple[tuple[Primitive, ...], tuple[Primitive, ...], int]:
    """The gates that take a string to Z on one qubit, those that take it back, and that qubit."""
    letters = {qubit: letter for qubit, letter in enumerate((string & 3, string >> 2)) if letter}
    before = [(gate, qubit, 0) for qubit, letter in letters.items() for gate in _TO_Z[letter]]
    before += [(CX, 0, 1)] * (len(letters) == 2)
    return tuple(before), tuple(own for own in before[::-1] for _ in range(3 if own[0] == SX else 1)), max(letters)


def _of_one_qubit(matrix: np.ndarray) -> Expansion:
    """Angles that are 0 but for the rounding of the decomposition are made so; ``_if_exact`` then sees to it."""
    theta, phi, lam = OneQubitEulerDecomposer("ZYZ").angles(matrix)
    if abs(math.sin(theta)) < _CLIFFORD_ROUNDING:
        phi, lam = 0.0, lam + phi * math.copysign(1, math.cos(theta))
    theta, phi, lam = (angle * (abs(angle) > _CLIFFORD_ROUNDING / 10) for angle in (theta, phi, lam))
    return _u_gate(theta, phi, lam)


def _of_two_qubits(matrices: np.ndarray) -> list[Expansion | None]:
    found = []
    for matrix, parts, price in zip(matrices, peeled(matrices), cx_counts(matrices).tolist(), strict=True):
        expansion = None
        if parts is not None:
            rotations, clifford = [_rotation(*rotation) for rotation in parts[0]], _of_clifford(parts[1])
            expansion = _if_exact(_joined([*rotations, clifford]), matrix)
        found.append(expansion and expansion._replace(price=price))
    return found


@cache
def _of_clifford(images: tuple[int, ...]) -> Expansion:
    rows = [[abs(i) & 1, abs(i) >> 2 & 1, abs(i) >> 1 & 1, abs(i) >> 3, i < 0] for i in (*images[::2], *images[1::2])]
    circuit = Clifford(np.array(rows, dtype=bool)).to_circuit()
    parts = [(_of_gate(inner), qubits) for inner, qubits in parts_of(circuit, (0, 1))]
    return _joined([_on(part, qubits) for part, qubits in parts if part])


def _if_exact(expansion: Expansion, matrix: np.ndarray) -> Expansion | None:
    """The expansion with the phase that makes it the matrix, if it is that within rounding."""
    product = np.eye(4, dtype=complex)
    for gate, a, b in expansion.gates:
        if gate == TURN:
            angle = expansion.angles[b - 1]
            assert isinstance(angle, float)
            half = cmath.exp(0.5j * angle)
            product = np.where(_IS_ONE[a], half, 1 / half) * product
        else:
            product = _matrix_of(gate, a, b).dot(product)
    overlap = np.vdot(product, matrix) / 4
    is_exact = (
        np.abs(overlap * product - matrix).max() <= _MATRIX_ROUNDING and abs(abs(overlap) - 1) <= _MATRIX_ROUNDING
    )
    return expansion._replace(phase=cmath.phase(overlap)) if is_exact else None


_IS_ONE = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], dtype=bool)[..., None]


@cache
def _matrix_of(gate: int, a: int, b: int) -> np.ndarray:
    name = next(name for name, own in _FIXED.items() if own.gates == ((gate, 0, b if gate == S else gate >= CZ),))
    matrix = STANDARD_CLASSES[name]().to_matrix()
    if gate >= CZ:
        return matrix[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])] if a else matrix
    return np.kron(matrix, np.eye(2)) if a else np.kron(np.eye(2), matrix)
