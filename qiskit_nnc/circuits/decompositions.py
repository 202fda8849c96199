"""The decompositions into one- and two-qubit gates that the paper's instances use."""

import math
from collections.abc import Sequence
from functools import cache

from qiskit.circuit import Barrier, ControlFlowOp, ControlledGate, Gate, Operation, QuantumCircuit
from qiskit.circuit.library import CUGate, QFTGate, SwapGate, UnitaryGate, XGate
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_nnc.circuits.gates import PeresGate
from qiskit_nnc.circuits.qiskit_internals import definition_so_far, is_directive
from qiskit_nnc.model.limits import MAX_GATES, MAX_OPERATIONS, require_at_most

_GRAY_CODES = ((), (0, 0), (1, 0, 1, 0), (2, 1, 0, 1, 2, 1, 0, 1))
"""For each control, the earlier controls that are added to it in turn. Each code doubles in length."""
_SYNTHESISED_GATES_PER_QUBIT = 12  # Qiskit needs 84 for six qubits, and more for each qubit as they grow


def decompose(circuit: QuantumCircuit) -> QuantumCircuit:
    """An equal circuit, global phase included, in which no gate acts on more than two qubits.

    Toffoli gates of up to four controls, Peres gates and Fredkin gates become the controlled roots
    of X that Mulderij et al. use, one two-qubit gate each. Any other gate goes through Qiskit's
    synthesis, without ancillas.

    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.ccx(0, 1, 2)
    >>> decompose(circuit).num_nonlocal_gates()
    5
    """
    if any(len(instruction.qubits) > 2 and not instruction.is_standard_gate() for instruction in circuit.data):
        require_at_most(_least_size(circuit, {}), MAX_OPERATIONS, "or more operations")
    return _decomposed(circuit)


def _decomposed(circuit: QuantumCircuit) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        operation = instruction.operation
        if isinstance(operation, ControlFlowOp):
            blocks = [_decomposed(block) for block in operation.blocks]
            result.append(operation.replace_blocks(blocks), instruction.qubits, instruction.clbits)
        elif not is_wide(operation):
            result.append(instruction, copy=False)
        else:
            result.compose(_reduced(operation), instruction.qubits, instruction.clbits, inplace=True)
    return result


def is_wide(operation: Operation) -> bool:
    """Whether an operation couples more than two qubits itself."""
    return (
        operation.num_qubits > 2
        and not isinstance(operation, Barrier | ControlFlowOp)
        and not is_directive(operation)
        and operation.name not in ("break_loop", "continue_loop")
    )


def reduced_size(num_qubits: int) -> int:
    """The two-qubit gates of a Toffoli gate of this width, or fewer where Qiskit synthesises it."""
    if num_qubits > len(_GRAY_CODES) + 1:
        return _SYNTHESISED_GATES_PER_QUBIT * num_qubits
    return max(0, 2**num_qubits - 3)


def _least_size(circuit: QuantumCircuit, known: dict[int, tuple[Operation, int]]) -> int:
    """The two-qubit gates that wide gates will become, as far as that shows without building anything."""
    total = 0
    for instruction in circuit.data:
        if instruction.is_standard_gate():
            total += len(instruction.qubits) > 1
        elif instruction.is_control_flow():
            total += sum(_least_size(block, known) for block in instruction.operation.blocks)
        elif is_wide(operation := instruction.operation):
            if id(operation) not in known:  # holding the operation keeps its id its own
                known[id(operation)] = operation, _least_size_of(operation, known)
            total += known[id(operation)][1]
    return total


def _least_size_of(operation: Operation, known: dict[int, tuple[Operation, int]]) -> int:
    if isinstance(operation, QFTGate):
        return math.comb(operation.num_qubits, 2)
    if isinstance(operation, UnitaryGate):
        return 4**operation.num_qubits // 4
    if isinstance(operation, ControlledGate) and isinstance(operation.base_gate, XGate):
        return reduced_size(operation.num_qubits)
    built = definition_so_far(operation)
    return 0 if built is None else _least_size(built, known)


def _reduced(operation: Operation) -> QuantumCircuit:
    if isinstance(operation, PeresGate):
        return _peres(operation.inverted)
    if (
        isinstance(operation, ControlledGate)
        and isinstance(operation.base_gate, XGate | SwapGate)
        and operation.num_qubits == operation.num_ctrl_qubits + operation.base_gate.num_qubits
    ):
        return _controlled(operation.num_ctrl_qubits, operation.ctrl_state, operation.base_gate.num_qubits)
    definition = getattr(operation, "definition", None)
    return _synthesised(operation) if definition is None else _decomposed(definition)


def _synthesised(operation: Operation) -> QuantumCircuit:
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    result = HighLevelSynthesis(qubits_initially_zero=False)(alone)
    if len(result.data) == 1 and result.data[0].operation == operation:
        raise ValueError(
            f"operation {operation.name!r} acts on {operation.num_qubits} qubits and has no definition, "
            "so it cannot be reduced to two-qubit gates"
        )
    require_at_most(len(result.data), MAX_GATES, "gates")
    return _decomposed(result)


def _root(degree: int) -> Gate:
    """The controlled ``degree``-th root of X; a negative degree gives its inverse."""
    angle = math.pi / degree
    return CUGate(angle, -math.pi / 2, math.pi / 2, angle / 2)


@cache
def _peres(inverted: bool) -> QuantumCircuit:
    circuit = QuantumCircuit(3)
    circuit.append(_root(-2), [1, 2])
    circuit.append(_root(-2), [0, 2])
    circuit.cx(0, 1)
    circuit.append(_root(2), [1, 2])
    return circuit.inverse() if inverted else circuit


@cache
def _controlled(num_controls: int, state: int, num_targets: int) -> QuantumCircuit:
    """A controlled X (one target) or SWAP (two)."""
    circuit = QuantumCircuit(num_controls + num_targets)
    negative = [control for control in range(num_controls) if not state >> control & 1]
    for control in negative:
        circuit.x(control)
    a, b = circuit.num_qubits - 2, circuit.num_qubits - 1
    if num_targets == 1:
        _append_toffoli(circuit, range(num_controls), b)
    elif num_controls == 1:
        circuit.cx(b, a)
        circuit.append(_root(-2), [0, b])
        circuit.append(_root(-2), [a, b])
        circuit.cx(0, a)
        circuit.append(_root(2), [a, b])
        circuit.cx(b, a)
        circuit.cx(0, a)
    else:
        circuit.cx(b, a)
        _append_toffoli(circuit, range(num_controls + 1), b)
        circuit.cx(b, a)
    for control in negative:
        circuit.x(control)
    return circuit


def _append_toffoli(circuit: QuantumCircuit, controls: Sequence[int], target: int) -> None:
    """Walk a Gray code through the subsets of the controls, with a root of X for each one's parity."""
    if len(controls) > len(_GRAY_CODES):
        gate = XGate().control(len(controls), annotated=False)
        circuit.compose(_synthesised(gate), [*controls, target], inplace=True)
        return
    degree = 2 ** (len(controls) - 1)
    circuit.append(_root(degree), [controls[0], target])
    for control, code in zip(controls, _GRAY_CODES, strict=False):
        for step, other in enumerate(code):
            circuit.cx(controls[other], control)
            circuit.append(_root(degree if step % 2 else -degree), [control, target])
