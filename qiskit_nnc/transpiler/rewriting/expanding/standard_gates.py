"""The expansions of Qiskit's standard gates on one or two qubits.

The commonest gates are listed here. Any other is expanded through its definition.
"""

import math
from collections.abc import Hashable
from functools import lru_cache

from qiskit.circuit import Gate

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.primitives import CX, CZ, SWAP, SX, H, S, X, Y, Z
from qiskit_nnc.transpiler.reading.pieces import STANDARD_CLASSES, parts_of
from qiskit_nnc.transpiler.rewriting.expanding.expansion import Expansion, Primitive, concatenated
from qiskit_nnc.transpiler.rewriting.expanding.rotations import (
    QUARTER_TURN,
    global_phase,
    pauli_rotation,
    pauli_string,
    phase_gate,
    u_gate,
)
from qiskit_nnc.transpiler.rewriting.symbols import PLACEHOLDERS, Angle

# A larger angle than this is reduced, since a sum with it would lose the digits of a small one.
_LARGEST_ANGLE = 8 * math.pi

# The number of gates, each with its own parameters, whose expansions are kept.
_CACHED_GATES = 4096

_SX = Primitive(SX, qubit=0)

# The Clifford gates that equal their primitives exactly, with no global phase.
_EXPANSION_OF_CLIFFORD = {
    "id": Expansion(()),
    "h": Expansion((Primitive(H, qubit=0),)),
    "sx": Expansion((_SX,)),
    "x": Expansion((_SX, _SX)),
    "sxdg": Expansion((_SX, _SX, _SX)),
    "s": Expansion((Primitive(S, qubit=0, argument=1),)),
    "z": Expansion((Primitive(S, qubit=0, argument=2),)),
    "sdg": Expansion((Primitive(S, qubit=0, argument=3),)),
    "cx": Expansion((Primitive(CX, qubit=0, argument=1),), price=1),
    "cz": Expansion((Primitive(CZ, qubit=0, argument=1),), price=1),
    "swap": Expansion((Primitive(SWAP, qubit=0, argument=1),), price=SWAP_PRICE),
}

# The Pauli string about which each rotation gate turns.
_AXIS_OF_ROTATION = {
    "rx": pauli_string(X),
    "ry": pauli_string(Y),
    "rz": pauli_string(Z),
    "rxx": pauli_string(X, X),
    "ryy": pauli_string(Y, Y),
    "rzz": pauli_string(Z, Z),
    "rzx": pauli_string(Z, X),
}

# The gates that are a phase gate by a fixed angle.
_ANGLE_OF_PHASE_GATE = {"t": math.pi / 4, "tdg": -math.pi / 4}


@lru_cache(_CACHED_GATES)
def expansion_of_key(key: tuple[Hashable, ...]) -> Expansion | None:
    """The expansion of the standard gate with this key, or ``None`` if it has none.

    A key is the gate's name followed by its parameters, with ``None`` for each unbound one; see ``key_of``. So gates
    that differ only in their unbound parameters share one expansion.
    """
    name, *values = key
    params: list[Angle] = []
    for placeholder, value in zip(PLACEHOLDERS, values, strict=False):
        if not isinstance(value, float):
            params.append(placeholder)
        elif math.isfinite(value):
            params.append(_reduced(value))
        else:
            return None
    gate_class = STANDARD_CLASSES[str(name)]
    return expansion_of_gate(gate_class(*params))


def _reduced(angle: float) -> float:
    """An angle of ordinary size that gives the same gate. Every standard gate repeats after 4π.

    A remainder by the float nearest 4π would be far off for a huge angle, but the sine and cosine are exact.
    """
    if abs(angle) <= _LARGEST_ANGLE:
        return angle
    return 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2))


def expansion_of_gate(gate: Gate) -> Expansion | None:
    """The expansion of a standard gate whose unbound parameters, if any, are in terms of the ``PLACEHOLDERS``."""
    name = gate.name
    if name in _EXPANSION_OF_CLIFFORD:
        return _EXPANSION_OF_CLIFFORD[name]
    if name in _AXIS_OF_ROTATION:
        return pauli_rotation(_AXIS_OF_ROTATION[name], *gate.params)
    if name in _ANGLE_OF_PHASE_GATE:
        return phase_gate(_ANGLE_OF_PHASE_GATE[name])
    if name in ("p", "u1"):
        return phase_gate(*gate.params)
    if name in ("u", "u3"):
        return u_gate(*gate.params)
    if name == "u2":
        return u_gate(QUARTER_TURN, *gate.params)
    return _expansion_of_definition(gate)


def _expansion_of_definition(gate: Gate) -> Expansion | None:
    """The expansions of the gates that define a gate, one after the other."""
    if gate.num_qubits not in (1, 2) or gate.definition is None:
        return None

    parts = [global_phase(gate.definition.global_phase)]
    for inner_gate, qubits in parts_of(gate.definition, tuple(range(gate.num_qubits))):
        part = expansion_of_gate(inner_gate)
        if part is None:
            return None
        parts.append(part.on(qubits))
    return concatenated(parts)
