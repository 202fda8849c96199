"""The names of gates: which are taken, how to get a free one, and when a file's gate may keep a standard name.

Qiskit tells gates apart by name. A file's own ``rzz`` that does something else would be taken for Qiskit's, so it may
keep that name only if it is that gate.
"""

import cmath
import re
from collections.abc import Callable, Container, Sequence

import numpy as np
from qiskit import qasm2
from qiskit.circuit import CONTROL_FLOW_OP_NAMES, CircuitInstruction, Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from qiskit_nnc.circuits.qasm.sizes import Size

STANDARD_GATES: dict[str, Gate] = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate) and gate.num_qubits
}
"""Qiskit's standard gates by name, without the global phase, and without non-gates such as the measurement."""

QISKIT_NAMES = frozenset(
    {
        *get_standard_gate_name_mapping(),
        *(instruction.name for instruction in qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
        *CONTROL_FLOW_OP_NAMES,
        *("annotated", "barrier", "break_loop", "clifford", "continue_loop", "store", "unitary"),
    }
)
"""The names of operations to which Qiskit gives a meaning."""

_QASM2_KEYWORDS = "barrier cos creg exp gate if include ln measure opaque pi qreg reset sin sqrt tan acos asin atan"

RESERVED_NAMES = QISKIT_NAMES | set(_QASM2_KEYWORDS.split())
"""The names that a written file does not give to a gate or a register of its own."""

# A definition with more operations is not compared with Qiskit's gate. No textbook definition is longer, and its
# matrix would be slow to build.
_MOST_COMPARED_OPERATIONS = 500

# The sets of angles at which two gates are compared. They are unrelated numbers, of both signs.
_TRIAL_ANGLES = (
    (0.3719, 1.1483, 2.0927, 0.7451),
    (-4.9133, 8.3071, -0.6197, 5.5229),
)

# How far the entries of two matrices may differ if they are to count as one gate.
_MATRIX_TOLERANCE = 1e-12

_FORBIDDEN_CHARACTER = re.compile(r"\W", re.ASCII)
_ALLOWED_FIRST_CHARACTER = re.compile("[a-z]")


def is_standard(instruction: CircuitInstruction) -> bool:
    """Return whether an instruction is Qiskit's standard gate of its name. One with an open control is not."""
    return instruction.is_standard_gate() and instruction.name in QISKIT_NAMES


def identifier(name: str, prefix: str) -> str:
    """Return a name in the characters that both versions of OpenQASM allow, with a prefix if it cannot begin so.

    >>> identifier("my gate", prefix="gate_"), identifier("2Q", prefix="gate_")
    ('my_gate', 'gate_2Q')
    """
    plain = _FORBIDDEN_CHARACTER.sub("_", name)
    if _ALLOWED_FIRST_CHARACTER.match(plain):
        return plain
    return prefix + plain


def unused_name(name: str, taken: Container[str]) -> str:
    """Return the first of ``name``, ``name_1``, ``name_2`` and so on that is not taken."""
    candidate = name
    number = 0
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def phases_against_standard(name: str, size: Size, build: Callable[..., Gate]) -> list[float]:
    """Compare a file's gate with Qiskit's gate of the same name, by their matrices at some trial angles.

    Args:
        size: that of the file's definition.
        build: makes the file's gate from its angles.

    Returns:
        For each set of trial angles, the phase φ for which the file's gate is exp(iφ) times Qiskit's. The list is
        empty if they differ by more than a phase, or if they cannot be compared.
    """
    standard = STANDARD_GATES.get(name)
    if standard is None or size.operations > _MOST_COMPARED_OPERATIONS:
        return []

    phases = []
    for trial_angles in _TRIAL_ANGLES:
        phase = _phase_against(standard, build, trial_angles[: len(standard.params)])
        if phase is None:
            return []
        phases.append(phase)
    return phases


def _phase_against(standard: Gate, build: Callable[..., Gate], angles: Sequence[float]) -> float | None:
    """Return the phase by which a file's gate differs from Qiskit's at these angles, or ``None`` if more differs."""
    try:
        gate = build(*angles)
        if gate.num_qubits != standard.num_qubits:
            return None
        matrix = Operator(gate.definition).data
    except (QiskitError, ValueError, ArithmeticError):  # It takes other arguments, or has no matrix.
        return None

    standard_matrix = Operator(standard.base_class(*angles)).data
    phase = cmath.phase(np.vdot(standard_matrix, matrix))
    if not np.allclose(matrix, cmath.exp(1j * phase) * standard_matrix, rtol=0, atol=_MATRIX_TOLERANCE):
        return None
    return phase
