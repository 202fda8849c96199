"""Reduce wide gates, those on more than two qubits, to gates on one and two qubits.

Toffoli, Peres and Fredkin gates get the circuits behind the instances of Mulderij et al., so that SWAP counts can be
compared with that paper's. The order of their gates matters for that, and docs/circuits.md lists it.
"""

import math
from collections.abc import Sequence
from functools import cache

from qiskit.circuit import Barrier, ControlFlowOp, ControlledGate, Gate, Operation, QuantumCircuit
from qiskit.circuit.library import CUGate, QFTGate, SwapGate, UnitaryGate, XGate

from qiskit_nnc.circuits.gates import PeresGate
from qiskit_nnc.circuits.operation_names import JUMP_NAMES
from qiskit_nnc.circuits.qiskit_internals import definition_so_far, is_directive
from qiskit_nnc.circuits.synthesis import synthesised
from qiskit_nnc.model.limits import MAX_GATES, MAX_OPERATIONS, require_at_most

# For each control of a Toffoli gate, the earlier controls that a CX adds to it in turn. Each list is a Gray code: it
# takes the control through every subset of the earlier ones, and back to its own value.
_GRAY_CODES = (
    (),
    (0, 0),
    (1, 0, 1, 0),
    (2, 1, 0, 1, 2, 1, 0, 1),
)

# The codes double in length, so a Toffoli gate with more controls than this is left to Qiskit's synthesis.
_MOST_GRAY_CODE_CONTROLS = len(_GRAY_CODES)

# A low estimate of that synthesis. Qiskit needs 84 two-qubit gates for six qubits, and more for each as they grow.
_SYNTHESISED_GATES_PER_QUBIT = 12

PERES_SIZE = 4
"""The number of two-qubit gates that a Peres gate becomes."""


def decompose(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return an equal circuit, global phase included, in which no gate acts on more than two qubits.

    Toffoli gates of up to four controls, Peres gates and Fredkin gates become the controlled roots
    of X that Mulderij et al. use, one two-qubit gate each. Any other gate goes through Qiskit's
    synthesis, without ancillas.

    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.ccx(0, 1, 2)
    >>> decompose(circuit).num_nonlocal_gates()
    5
    """
    # Qiskit's standard gates are small. Any other may stand for more gates than the machine can hold.
    may_be_huge = any(
        len(instruction.qubits) > 2 and not instruction.is_standard_gate() for instruction in circuit.data
    )
    if may_be_huge:
        require_at_most(_SizeEstimator().of_circuit(circuit), MAX_OPERATIONS, "or more operations")
    return _decomposed(circuit)


def is_wide(operation: Operation) -> bool:
    """Return whether an operation makes more than two qubits interact. Barriers and control flow only span them."""
    return (
        operation.num_qubits > 2
        and not isinstance(operation, Barrier | ControlFlowOp)
        and not is_directive(operation)
        and operation.name not in JUMP_NAMES
    )


def toffoli_size(num_qubits: int) -> int:
    """Return how many two-qubit gates a Toffoli gate of this width becomes, or a low estimate if Qiskit builds it.

    >>> [toffoli_size(num_qubits) for num_qubits in (1, 2, 3, 4, 5)]
    [0, 1, 5, 13, 29]
    """
    if num_qubits - 1 > _MOST_GRAY_CODE_CONTROLS:
        return _SYNTHESISED_GATES_PER_QUBIT * num_qubits
    return max(0, 2**num_qubits - 3)


class _SizeEstimator:
    """Gives a low estimate of the two-qubit gates in a decomposition, without building any definition.

    An operation that is called many times is measured once. Otherwise nested definitions would take exponential time.
    """

    def __init__(self) -> None:
        self._size_by_id: dict[int, int] = {}
        self._kept_alive: list[Operation] = []  # Python may give the id of a freed object to another.

    def of_circuit(self, circuit: QuantumCircuit) -> int:
        total = 0
        for instruction in circuit.data:
            if instruction.is_standard_gate():
                if len(instruction.qubits) > 1:
                    total += 1
                continue

            operation = instruction.operation
            if instruction.is_control_flow():
                total += sum(self.of_circuit(block) for block in operation.blocks)
            elif is_wide(operation):
                if id(operation) not in self._size_by_id:
                    self._kept_alive.append(operation)
                    self._size_by_id[id(operation)] = self._of_wide_operation(operation)
                total += self._size_by_id[id(operation)]
        return total

    def _of_wide_operation(self, operation: Operation) -> int:
        if isinstance(operation, QFTGate):
            return math.comb(operation.num_qubits, 2)
        if isinstance(operation, UnitaryGate):
            matrix_entries = 4**operation.num_qubits
            return matrix_entries // 4
        if isinstance(operation, ControlledGate) and isinstance(operation.base_gate, XGate):
            return toffoli_size(operation.num_qubits)

        definition = definition_so_far(operation)
        if definition is None:
            return 0
        return self.of_circuit(definition)


def _decomposed(circuit: QuantumCircuit) -> QuantumCircuit:
    """Do the work of ``decompose``, on a circuit or a part of one whose size has been checked."""
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        operation = instruction.operation
        if isinstance(operation, ControlFlowOp):
            blocks = [_decomposed(block) for block in operation.blocks]
            result.append(operation.replace_blocks(blocks), instruction.qubits, instruction.clbits)
        elif is_wide(operation):
            result.compose(_decomposition_of(operation), instruction.qubits, instruction.clbits, inplace=True)
        else:
            result.append(instruction, copy=False)
    return result


def _decomposition_of(operation: Operation) -> QuantumCircuit:
    """Return the one- and two-qubit gates of a wide operation. The circuit may be shared, so do not change it."""
    if isinstance(operation, PeresGate):
        return _peres(inverted=operation.inverted)
    if _is_controlled(operation, XGate):
        return _toffoli(operation.num_ctrl_qubits, operation.ctrl_state)
    if _is_controlled(operation, SwapGate):
        return _fredkin(operation.num_ctrl_qubits, operation.ctrl_state)

    definition = getattr(operation, "definition", None)
    if definition is None:
        return _decomposed_by_qiskit(operation)
    return _decomposed(definition)


def _is_controlled(operation: Operation, base_class: type[Gate]) -> bool:
    """Return whether an operation is a gate of this class under controls, and has no ancillas."""
    return (
        isinstance(operation, ControlledGate)
        and isinstance(operation.base_gate, base_class)
        and operation.num_qubits == operation.num_ctrl_qubits + operation.base_gate.num_qubits
    )


def _decomposed_by_qiskit(operation: Operation) -> QuantumCircuit:
    """Have Qiskit synthesise an operation, and decompose the wide gates that it leaves."""
    circuit = synthesised(operation)
    if circuit is None:
        raise ValueError(
            f"operation {operation.name!r} acts on {operation.num_qubits} qubits and has no definition, "
            "so it cannot be reduced to two-qubit gates"
        )
    require_at_most(len(circuit.data), MAX_GATES, "gates")
    return _decomposed(circuit)


def _controlled_root_of_x(degree: int) -> Gate:
    """Return the controlled ``degree``-th root of X. A negative degree gives its inverse."""
    angle = math.pi / degree
    return CUGate(angle, -math.pi / 2, math.pi / 2, angle / 2)


@cache
def _peres(*, inverted: bool) -> QuantumCircuit:
    """Return the circuit of a Peres gate, or of its inverse."""
    circuit = QuantumCircuit(3)
    circuit.append(_controlled_root_of_x(-2), [1, 2])
    circuit.append(_controlled_root_of_x(-2), [0, 2])
    circuit.cx(0, 1)
    circuit.append(_controlled_root_of_x(2), [1, 2])
    if inverted:
        return circuit.inverse()
    return circuit


@cache
def _toffoli(num_controls: int, ctrl_state: int) -> QuantumCircuit:
    """Return the circuit of an X on the last qubit, controlled by all the others."""
    circuit = QuantumCircuit(num_controls + 1)
    _flip_open_controls(circuit, num_controls, ctrl_state)
    _append_toffoli(circuit, range(num_controls), target=num_controls)
    _flip_open_controls(circuit, num_controls, ctrl_state)
    return circuit


@cache
def _fredkin(num_controls: int, ctrl_state: int) -> QuantumCircuit:
    """Return the circuit of a SWAP of the last two qubits, controlled by all the others."""
    circuit = QuantumCircuit(num_controls + 2)
    first_target = num_controls
    second_target = num_controls + 1

    _flip_open_controls(circuit, num_controls, ctrl_state)
    circuit.cx(second_target, first_target)
    if num_controls == 1:
        control = 0
        circuit.append(_controlled_root_of_x(-2), [control, second_target])
        circuit.append(_controlled_root_of_x(-2), [first_target, second_target])
        circuit.cx(control, first_target)
        circuit.append(_controlled_root_of_x(2), [first_target, second_target])
        circuit.cx(second_target, first_target)
        circuit.cx(control, first_target)
    else:
        _append_toffoli(circuit, [*range(num_controls), first_target], second_target)
        circuit.cx(second_target, first_target)
    _flip_open_controls(circuit, num_controls, ctrl_state)
    return circuit


def _flip_open_controls(circuit: QuantumCircuit, num_controls: int, ctrl_state: int) -> None:
    """Append an X on each control that must be 0 for the gate to act. Bit i of ``ctrl_state`` is that of qubit i."""
    for control in range(num_controls):
        if not ctrl_state & (1 << control):
            circuit.x(control)


def _append_toffoli(circuit: QuantumCircuit, controls: Sequence[int], target: int) -> None:
    """Append an X on the target that acts if all controls are 1.

    Let V be the 2^(n-1)-th root of X, for n controls. The parity of each non-empty subset of the controls steers a V
    if the subset's size is odd, and the inverse of V if it is even. These add up to X if all controls are 1, and
    cancel otherwise. CX gates collect each subset's parity on its last control.
    """
    if len(controls) > _MOST_GRAY_CODE_CONTROLS:
        gate = XGate().control(len(controls), annotated=False)
        circuit.compose(_decomposed_by_qiskit(gate), [*controls, target], inplace=True)
        return

    degree = 2 ** (len(controls) - 1)
    circuit.append(_controlled_root_of_x(degree), [controls[0], target])
    for control, gray_code in zip(controls, _GRAY_CODES, strict=False):
        signed_degree = degree
        for earlier in gray_code:
            circuit.cx(controls[earlier], control)
            signed_degree = -signed_degree  # The subset has gained or lost one control.
            circuit.append(_controlled_root_of_x(signed_degree), [control, target])
