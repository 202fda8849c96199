"""Read an operation as controls and what they control, and synthesise it through the AND of those controls."""

import math
from typing import NamedTuple

from qiskit.circuit import AnnotatedOperation, ControlledGate, ControlModifier, Operation, QuantumCircuit
from qiskit.circuit.library import (
    C3SXGate,
    C3XGate,
    C4XGate,
    MCMTGate,
    MCPhaseGate,
    MCXGate,
    MCXGrayCode,
    UnitaryGate,
)
from qiskit.circuit.library.standard_gates.u1 import MCU1Gate

from qiskit_nnc.transpiler.placement.basis import STANDARD_GATES
from qiskit_nnc.transpiler.reading.pieces import key_of

# The classes that do just what their controls and their base gate say. Another subclass may mean more.
_PLAIN_CLASSES = (ControlledGate, C3SXGate, C3XGate, C4XGate, MCMTGate, MCPhaseGate, MCU1Gate, MCXGate, MCXGrayCode)

# An angle this near to π, or to -π, is taken to be that.
_ROUNDING = 1e-14


class Controlled(NamedTuple):
    """An operation with controls, which are its first qubits.

    Attributes:
        state: bit i says which value control i must have.
        base: what is controlled.
        num_copies: how many times the base is applied, side by side, to the other qubits.
    """

    num_controls: int
    state: int
    base: Operation
    num_copies: int = 1

    @property
    def num_qubits(self) -> int:
        return self.num_controls + self.num_copies * self.base.num_qubits

    @property
    def is_x(self) -> bool:
        return key_of(self.base) == ("x",)

    @property
    def is_z(self) -> bool:
        """Whether it is one Z gate, which many oracles write as a phase of π."""
        key = key_of(self.base)
        if key is None or self.num_copies > 1:
            return False
        if key[0] in ("p", "u1") and isinstance(key[1], float):
            return abs(abs(key[1]) - math.pi) <= _ROUNDING
        return key == ("z",)


def as_controlled(operation: Operation) -> Controlled | None:
    """An operation's controls and base, or ``None`` if it has none that can be relied on."""
    if isinstance(operation, AnnotatedOperation):
        return _of_annotated(operation)
    if getattr(operation, "base_class", None) not in _PLAIN_CLASSES or not _is_reliable(operation.base_gate):
        return None

    num_targets = operation.num_qubits - operation.num_ctrl_qubits
    num_copies = num_targets if isinstance(operation, MCMTGate) else 1
    controlled = Controlled(operation.num_ctrl_qubits, operation.ctrl_state, operation.base_gate, num_copies)
    return controlled if controlled.num_qubits == operation.num_qubits else None


def _is_reliable(base: Operation) -> bool:
    """Whether the base of a controlled gate is sure to be what its definition controls.

    Binding a circuit does not reach the definition of a custom base. And the base of a CU gate with more controls is a
    U gate with a fourth parameter, which it ignores.
    """
    if key_of(base) is not None:
        return len(base.params) == len(STANDARD_GATES[base.name].params)
    return type(base) is UnitaryGate or not base.params


def _of_annotated(operation: AnnotatedOperation) -> Controlled | None:
    """Take the outermost controls off. Each modifier's controls come before those of the modifiers that it follows."""
    modifiers = list(operation.modifiers)
    num_controls = 0
    state = 0
    while modifiers and isinstance(modifiers[-1], ControlModifier):
        modifier = modifiers.pop()
        state |= modifier.ctrl_state << num_controls
        num_controls += modifier.num_ctrl_qubits
    if num_controls == 0:
        return None

    base = AnnotatedOperation(operation.base_op, modifiers) if modifiers else operation.base_op
    inner = as_controlled(base)
    if inner is None:
        return Controlled(num_controls, state, base)
    return inner._replace(num_controls=num_controls + inner.num_controls, state=state | inner.state << num_controls)


def through_x(controlled: Controlled, num_spares: int) -> QuantumCircuit:
    """A controlled Z as a controlled X between Hadamard gates, for which Qiskit has syntheses with spares."""
    circuit = QuantumCircuit(controlled.num_qubits + num_spares)
    target = controlled.num_controls
    circuit.h(target)
    circuit.append(MCXGate(controlled.num_controls, ctrl_state=controlled.state), range(target + 1))
    circuit.h(target)
    return circuit


def through_and(controlled: Controlled, num_spares: int) -> QuantumCircuit:
    """Compute the AND of the controls on a spare, control the base by that alone, and undo the AND.

    The spares come after the operation's own qubits. They must be in |0>, and there must be at least one. With one for
    each control but the first, the AND is a chain of Toffoli gates. Those may have relative phases, which make them
    half as dear, since undoing the chain takes the phases back. With fewer spares it is a controlled X, left to Qiskit.
    """
    computing = QuantumCircuit(controlled.num_qubits + num_spares)
    controls = range(controlled.num_controls)
    spares = range(controlled.num_qubits, computing.num_qubits)
    for control in controls:
        if not controlled.state >> control & 1:
            computing.x(control)

    if has_room_for_chain(controlled, num_spares):
        holder = controls[0]
        for control, spare in zip(controls[1:], spares, strict=False):
            computing.rccx(holder, control, spare)
            holder = spare
    else:
        holder = spares[0]
        computing.append(MCXGate(len(controls)), [*controls, holder])

    circuit = computing.copy()
    width = controlled.base.num_qubits
    for copy in range(controlled.num_copies):
        first_target = controlled.num_controls + copy * width
        circuit.append(_with_one_control(controlled.base), [holder, *range(first_target, first_target + width)])
    circuit.compose(computing.reverse_ops(), inplace=True)  # each of its gates is its own inverse
    return circuit


def has_room_for_chain(controlled: Controlled, num_spares: int) -> bool:
    return num_spares >= controlled.num_controls - 1


def _with_one_control(base: Operation) -> Operation:
    if key_of(base) is not None and base.num_qubits > 0:
        return base.control(1, annotated=False)
    return AnnotatedOperation(base, ControlModifier(1))
