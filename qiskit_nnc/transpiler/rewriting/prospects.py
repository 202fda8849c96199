"""A quick guess, from a sample of a circuit, at what rewriting can gain on it."""

import math
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np
from qiskit.circuit.library import UnitaryGate

from qiskit_nnc.solvers.rewriting import num_rotations
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind
from qiskit_nnc.transpiler.rewriting.expansions import expansions_of

_ROUNDING = 1e-9
_RUNS, _RUN_LENGTH = 6, 50
_MOST_ROTATIONS_PER_GATE, _FEW_ROTATIONS_PER_GATE = 1.9, 0.28


class Prospect(Enum):
    NONE = auto()
    """The rotations are so many that each needs the gates around it, as in quantum volume."""
    FAIR = auto()
    GOOD = auto()
    """Most rotations are T gates, as in arithmetic, so rewriting will gain more than a longer routing would."""
    BRIGHT = auto()
    """Most gates only gather Pauli strings, as in chemistry, so no routing is likely to compete."""


def prospect_of(instructions: Sequence[Instruction]) -> Prospect:
    stride = max(_RUN_LENGTH, len(instructions) // _RUNS)
    sample = [own for first in range(0, len(instructions), stride) for own in instructions[first : first + _RUN_LENGTH]]
    unitaries = [i.operation.params[0] for i in sample if i.kind is Kind.GATE and type(i.operation) is UnitaryGate]
    rotations = float(num_rotations(np.array(unitaries, dtype=complex).reshape(-1, 4, 4)).sum())
    gates, t_gates = 2.0 * len(unitaries), 0
    for expansion in expansions_of([i.operation for i in sample if type(i.operation) is not UnitaryGate]):
        if expansion is not None:
            rotations, gates = rotations + len(expansion.angles), gates + expansion.price
            t_gates += sum(isinstance(own, float) and abs(math.sin(4 * own)) < _ROUNDING for own in expansion.angles)
    if rotations >= _MOST_ROTATIONS_PER_GATE * gates:
        return Prospect.NONE
    if rotations <= _FEW_ROTATIONS_PER_GATE * gates:
        return Prospect.BRIGHT
    return Prospect.GOOD if t_gates > rotations / 2 else Prospect.FAIR
