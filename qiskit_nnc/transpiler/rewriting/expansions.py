"""Qiskit's gates as exact primitives. Nothing is approximated, and each expansion knows its global phase."""

import cmath
import math
from collections.abc import Hashable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import Gate, Operation, ParameterExpression
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Clifford
from qiskit.synthesis import OneQubitEulerDecomposer

from qiskit_nnc.model.primitives import CX, CZ, SWAP, SX, TURN, H, S, X, Y, Z
from qiskit_nnc.solvers.rewriting import peeled
from qiskit_nnc.transpiler.reading.pieces import STANDARD_CLASSES, key_of, parts_of
from qiskit_nnc.transpiler.reading.pricing import cx_counts

Angle: TypeAlias = float | ParameterExpression
Primitive = tuple[int, int, int]

_QUARTER = math.pi / 2
_CLIFFORD_ROUNDING = 1e-14  # an angle this near a multiple of a quarter turn, other than 0, is taken to be one
_MATRIX_ROUNDING = 2e-13
_CACHED_GATES = 4096
_TO_Z: dict[int, list[int]] = {X: [H], Z: [], Y: [SX]}


class Expansion(NamedTuple):
    """Primitives on qubits 0 and 1. The argument of a ``TURN`` counts ``angles`` from 1.

    ``price`` is the two-qubit gates that Qiskit would make of the gate.
    """

    gates: tuple[Primitive, ...]
    angles: tuple[Angle, ...] = ()
    phase: Angle = 0.0
    price: int = 0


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
    "swap": Expansion(((SWAP, 0, 1),), price=3),
}
_AXES = {"rx": X, "ry": Y, "rz": Z, "rxx": 5 * X, "ryy": 5 * Y, "rzz": 5 * Z, "rzx": Z + 4 * X}
_PHASES = {"t": math.pi / 4, "tdg": -math.pi / 4}


def expansions_of(operations: Sequence[Operation]) -> list[Expansion | None]:
    """``None`` for what must stay as it is: all but unlabelled standard gates and unitaries on one or two qubits."""
    found: list[Expansion | None] = []
    waiting: dict[bytes, list[int]] = {}
    for operation in operations:
        expansion, key = None, key_of(operation)
        if key and operation.label is None:
            expansion = _of_key(key) if None not in key else _of_gate(operation)
        elif type(operation) is UnitaryGate and operation.label is None and operation.num_qubits < 3:
            matrix = np.asarray(operation.params[0], dtype=complex)
            if operation.num_qubits == 1:
                expansion = _if_exact(_of_one_qubit(matrix), np.kron(np.eye(2), matrix))
            else:
                waiting.setdefault(matrix.tobytes(), []).append(len(found))
        found.append(expansion)
    matrices = np.frombuffer(b"".join(waiting), dtype=complex).reshape(-1, 4, 4)
    for indices, expansion in zip(waiting.values(), _of_two_qubits(matrices) if waiting else (), strict=True):
        for index in indices:
            found[index] = expansion
    return found


@lru_cache(_CACHED_GATES)
def _of_key(key: tuple[Hashable, ...]) -> Expansion | None:
    return _of_gate(STANDARD_CLASSES[str(key[0])](*key[1:]))


def _of_gate(gate: Gate) -> Expansion | None:
    name, angles = gate.name, gate.params
    if name in _FIXED:
        return _FIXED[name]
    if name in _AXES:
        return _rotation(_AXES[name], angles[0])
    if name in ("p", "u1", *_PHASES):
        angle = _PHASES.get(name) or angles[0]
        return _joined([_rotation(Z, angle)], angle / 2)
    if name in ("u", "u3"):
        return _euler(angles[0], angles[1], angles[2], (angles[1] + angles[2]) / 2)
    if name == "u2":
        return _euler(_QUARTER, angles[0], angles[1], (angles[0] + angles[1]) / 2)
    if not 0 < gate.num_qubits < 3 or gate.definition is None:
        return None
    parts = [(_of_gate(inner), qubits) for inner, qubits in parts_of(gate.definition, (0, 1)[: gate.num_qubits])]
    if not all(part for part, _ in parts):
        return None
    return _joined([_on(part, qubits) for part, qubits in parts if part], gate.definition.global_phase)


def _on(expansion: Expansion, qubits: tuple[int, ...]) -> Expansion:
    gates = tuple((gate, qubits[a], qubits[b] if gate >= CZ else b) for gate, a, b in expansion.gates)
    return expansion._replace(gates=gates)


def _joined(parts: Sequence[Expansion], phase: Angle = 0.0) -> Expansion:
    gates: list[Primitive] = []
    angles: list[Angle] = []
    for part in parts:
        gates += [(gate, a, b + len(angles) * (gate == TURN)) for gate, a, b in part.gates]
        angles += part.angles
        phase = phase + part.phase if part.phase != 0 else phase
    return Expansion(tuple(gates), tuple(angles), phase, min(3, sum(part.price for part in parts)))


def _rotation(string: int, angle: Angle) -> Expansion:
    """About a string of one or two letters, numbered as in ``peeling``."""
    before, after, qubit = _around(string)
    if isinstance(angle, ParameterExpression) and angle.parameters:
        return Expansion((*before, (TURN, qubit, 1), *after), (angle,), 0.0, 2 * (string > 3 and string & 3 > 0))
    angle, price = float(angle), 2 * (string > 3 and string & 3 > 0)
    quarters = round(angle / _QUARTER) if math.isfinite(angle) else 0
    if angle == 0 or (quarters and abs(angle - quarters * _QUARTER) <= _CLIFFORD_ROUNDING and abs(quarters) <= 16):
        gates = (*before, (S, qubit, quarters % 4), *after) if quarters % 4 else ()
        return Expansion(gates, (), -quarters * _QUARTER / 2, price // 2 * (quarters % 2))
    return Expansion((*before, (TURN, qubit, 1), *after), (angle,), 0.0, price)


@cache
def _around(string: int) -> tuple[tuple[Primitive, ...], tuple[Primitive, ...], int]:
    """The gates that take a string to Z on one qubit, those that take it back, and that qubit."""
    letters = {qubit: letter for qubit, letter in enumerate((string & 3, string >> 2)) if letter}
    before = [(gate, qubit, 0) for qubit, letter in letters.items() for gate in _TO_Z[letter]]
    before += [(CX, 0, 1)] * (len(letters) == 2)
    return tuple(before), tuple(own for own in before[::-1] for _ in range(3 if own[0] == SX else 1)), max(letters)


def _euler(theta: Angle, phi: Angle, lam: Angle, phase: Angle) -> Expansion:
    return _joined([_rotation(Z, lam), _rotation(Y, theta), _rotation(Z, phi)], phase)


def _of_one_qubit(matrix: np.ndarray) -> Expansion:
    """Angles that are 0 but for the rounding of the decomposition are made so; ``_if_exact`` then sees to it."""
    theta, phi, lam, phase = OneQubitEulerDecomposer("ZYZ").angles_and_phase(matrix)
    if abs(math.sin(theta)) < _CLIFFORD_ROUNDING:
        phi, lam = 0.0, lam + phi * math.copysign(1, math.cos(theta))
    theta, phi, lam = (angle * (abs(angle) > _CLIFFORD_ROUNDING / 10) for angle in (theta, phi, lam))
    return _euler(theta, phi, lam, phase)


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
            half = cmath.exp(0.5j * float(expansion.angles[b - 1]))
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
