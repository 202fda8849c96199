"""Expand the operations of a circuit into primitives, as far as that can be done exactly."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import Operation
from qiskit.circuit.library import UnitaryGate

from qiskit_nnc.transpiler.reading.instructions import is_labelled
from qiskit_nnc.transpiler.reading.pieces import key_of
from qiskit_nnc.transpiler.rewriting.expanding.expansion import Expansion
from qiskit_nnc.transpiler.rewriting.expanding.standard_gates import expansion_of_key
from qiskit_nnc.transpiler.rewriting.expanding.unitaries import (
    expansion_of_one_qubit_matrix,
    expansions_of_two_qubit_matrices,
)


def expansions_of(operations: Sequence[Operation]) -> list[Expansion | None]:
    """The expansion of each operation, or ``None`` for one that must stay as it is.

    Only unlabelled standard gates and unitaries, on one or two qubits, have expansions.
    """
    expansions: list[Expansion | None] = [None] * len(operations)

    # Two-qubit unitaries are set aside, to be expanded in one batch in which equal ones appear once.
    indices_by_matrix_bytes: dict[bytes, list[int]] = defaultdict(list)

    for index, operation in enumerate(operations):
        if is_labelled(operation):
            continue
        key = key_of(operation)
        if key is not None:
            expansions[index] = expansion_of_key(key)
        elif type(operation) is UnitaryGate and operation.num_qubits == 1:
            expansions[index] = expansion_of_one_qubit_matrix(_matrix_of(operation))
        elif type(operation) is UnitaryGate and operation.num_qubits == 2:
            indices_by_matrix_bytes[_matrix_of(operation).tobytes()].append(index)

    if indices_by_matrix_bytes:
        matrices = np.frombuffer(b"".join(indices_by_matrix_bytes), dtype=complex).reshape(-1, 4, 4)
        matrix_expansions = expansions_of_two_qubit_matrices(matrices)
        for indices, expansion in zip(indices_by_matrix_bytes.values(), matrix_expansions, strict=True):
            for index in indices:
                expansions[index] = expansion
    return expansions


def _matrix_of(unitary: UnitaryGate) -> np.ndarray:
    return np.asarray(unitary.params[0], dtype=complex)
