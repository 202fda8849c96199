"""A quick guess, from a sample of a circuit, at what rewriting can gain on it.

Rewriting saves Clifford gates, and keeps the rotations. So the fewer rotations a circuit has for each of its two-qubit
gates, the more there is to gain.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import UnitaryGate

from qiskit_nnc.model.primitives import is_t_angle
from qiskit_nnc.solvers.rewriting import num_rotations
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind
from qiskit_nnc.transpiler.rewriting.expanding.operations import expansions_of

# The sample is about this many runs of instructions, evenly spread over the circuit.
_NUM_RUNS = 6

# The number of instructions in each run.
_RUN_LENGTH = 50

# If two-qubit unitaries hold this many rotations for each two-qubit gate, nothing can be gained.
_MANY_ROTATIONS_PER_GATE = 5

# With at most this many, rewriting is likely to win by far.
_FEW_ROTATIONS_PER_GATE = 0.28

# A circuit counts as arithmetic if more than this share of its rotations are T gates.
_ARITHMETIC_T_SHARE = 0.5

# A two-qubit unitary is taken to need this many gates, which saves synthesising it.
_GATES_PER_UNITARY = 2.0


class Prospect(Enum):
    """How much rewriting is likely to gain on a circuit."""

    NONE = auto()
    """Two-qubit unitaries hold so many rotations that each needs the gates around it, as in quantum volume."""
    FAIR = auto()
    """Nothing marks the circuit out, so routing and rewriting both deserve their full effort."""
    GOOD = auto()
    """Most rotations are T gates, as in arithmetic, so rewriting will gain more than a longer routing would."""
    BRIGHT = auto()
    """Most gates only gather Pauli strings, as in chemistry, so no routing is likely to compete."""


class _Counts(NamedTuple):
    """Estimates of what is in a sample. The last two fields count some of the ``rotations``.

    A T gate here is any rotation by a multiple of π/4.
    """

    rotations: float
    two_qubit_gates: float
    t_gates: int
    rotations_in_unitaries: float


def prospect_of(instructions: Sequence[Instruction]) -> Prospect:
    """Guess the prospect of a circuit. The time that this takes does not grow with the circuit."""
    counts = _count(_sample_of(instructions))
    if counts.rotations_in_unitaries >= _MANY_ROTATIONS_PER_GATE * counts.two_qubit_gates:
        return Prospect.NONE
    if counts.rotations <= _FEW_ROTATIONS_PER_GATE * counts.two_qubit_gates:
        return Prospect.BRIGHT
    if counts.t_gates > _ARITHMETIC_T_SHARE * counts.rotations:
        return Prospect.GOOD
    return Prospect.FAIR


def _sample_of(instructions: Sequence[Instruction]) -> list[Instruction]:
    stride = max(_RUN_LENGTH, len(instructions) // _NUM_RUNS)
    sample: list[Instruction] = []
    for start in range(0, len(instructions), stride):
        sample += instructions[start : start + _RUN_LENGTH]
    return sample


def _count(sample: Sequence[Instruction]) -> _Counts:
    """Count a sample. Two-qubit unitaries are only estimated, and one-qubit unitaries are left out."""
    matrices = []
    other_operations = []
    for instruction in sample:
        if type(instruction.operation) is not UnitaryGate:
            other_operations.append(instruction.operation)
        elif instruction.kind is Kind.GATE:
            matrices.append(instruction.operation.params[0])

    rotations_in_unitaries = float(num_rotations(np.array(matrices, dtype=complex).reshape(-1, 4, 4)).sum())
    rotations = rotations_in_unitaries
    two_qubit_gates = _GATES_PER_UNITARY * len(matrices)
    t_gates = 0
    for expansion in expansions_of(other_operations):
        if expansion is not None:
            rotations += len(expansion.angles)
            two_qubit_gates += expansion.price
            t_gates += sum(1 for angle in expansion.angles if isinstance(angle, float) and is_t_angle(angle))
    return _Counts(rotations, two_qubit_gates, t_gates, rotations_in_unitaries)
