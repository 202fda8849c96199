"""Qiskit tells gates apart by name, so a file's own gate may keep a standard name only if it is that gate."""

import cmath
from collections.abc import Callable, Container
from itertools import count

import numpy as np
from qiskit import qasm2
from qiskit.circuit import CONTROL_FLOW_OP_NAMES, Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from qiskit_nnc.circuits.qasm.sizes import Size

STANDARD_GATES: dict[str, Gate] = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate) and gate.num_qubits
}
QISKIT_NAMES = frozenset(
    {
        *get_standard_gate_name_mapping(),
        *(instruction.name for instruction in qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
        *CONTROL_FLOW_OP_NAMES,
        *("annotated", "barrier", "break_loop", "clifford", "continue_loop", "store", "unitary"),
    }
)

_MOST_COMPARED_OPERATIONS = 500  # no textbook definition is longer, and a matrix of more would be slow
_ANGLES = ((0.3719, 1.1483, 2.0927, 0.7451), (-4.9133, 8.3071, -0.6197, 5.5229))  # unrelated, of both signs


def unused_name(name: str, taken: Container[str]) -> str:
    """``name``, or ``name_1``, ``name_2``, ..., whichever is the first that is free."""
    candidates = (f"{name}_{number}" if number else name for number in count())
    return next(candidate for candidate in candidates if candidate not in taken)


def phases_against_standard(name: str, size: Size, build: Callable[..., Gate]) -> list[float]:
    """For each set of trial angles, the phase by which a defined gate is ahead of Qiskit's of that name.

    The list is empty if they are different gates.
    """
    standard = STANDARD_GATES.get(name)
    if standard is None or size.operations > _MOST_COMPARED_OPERATIONS:
        return []
    phases = []
    for trial in _ANGLES:
        angles = trial[: len(standard.params)]
        try:
            gate = build(*angles)
            if gate.num_qubits != standard.num_qubits:
                return []
            own = Operator(gate.definition).data
        except (QiskitError, ValueError, ArithmeticError):  # it takes other arguments, or has no matrix
            return []
        expected = Operator(standard.base_class(*angles)).data
        phases.append(cmath.phase(np.vdot(expected, own)))
        if not np.allclose(own, cmath.exp(1j * phases[-1]) * expected, rtol=0, atol=1e-12):
            return []
    return phases
