"""The cost model of ``objective="two_qubit_gates"``: the CX gates in a block, alone and with a SWAP."""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import Gate, Operation
from qiskit.circuit.library import CXGate, SwapGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.synthesis import TwoQubitBasisDecomposer

from qiskit_nnc.model.problem import SWAP_PRICE

_SWAP = SwapGate().to_matrix()
_IDENTITY = np.eye(2)
_DECOMPOSER = TwoQubitBasisDecomposer(CXGate())


def matrix_of(operation: Operation) -> np.ndarray | None:
    """The operation's unitary, if it has a numeric one."""
    if not isinstance(operation, Gate) or operation.is_parameterized():
        return None
    try:
        return operation.to_matrix() if hasattr(operation, "__array__") else Operator(operation).data
    except QiskitError:
        return None


def price(block: Sequence[tuple[Operation, tuple[int, ...]]]) -> tuple[int, int]:
    """What a block on qubits 0 and 1 costs after synthesis, and what a SWAP straight after it adds.

    Qiskit does not resynthesise an operation without a numeric matrix, which is always alone in its
    block. It costs the gates of its definition, and a SWAP merges only with the last of them.
    """
    if len(block) == 1 and isinstance(block[0][0], CXGate):
        return 1, 1
    product = np.eye(4, dtype=complex)
    for operation, qubits in block:
        matrix = matrix_of(operation)
        if matrix is None:
            cost = _count_in_definition(operation)
            return max(1, cost), 1 if cost else SWAP_PRICE
        if len(qubits) == 1:
            matrix = np.kron(matrix, _IDENTITY) if qubits[0] else np.kron(_IDENTITY, matrix)
        elif qubits[0]:
            matrix = _SWAP @ matrix @ _SWAP
        product = matrix @ product
    alone, swapped = (_DECOMPOSER.num_basis_gates(unitary) for unitary in (product, _SWAP @ product))
    return alone, swapped - alone


def _count_in_definition(operation: Operation) -> int:
    if isinstance(operation, CXGate):
        return 1
    definition = getattr(operation, "definition", None)
    inner = () if definition is None else definition.data
    return sum(max(1, _count_in_definition(i.operation)) for i in inner if len(i.qubits) == 2 and i.name != "barrier")
