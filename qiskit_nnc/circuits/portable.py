"""A circuit in the few kinds of operation that a file can hold without changing their meaning.

What is left: Qiskit's standard gates; gates without arguments, each with a name of its own and a
definition of the same kind; opaque gates; measurements, resets, barriers, delays, stores and control flow.
Global phases are dropped.
"""

import math
import re
from collections.abc import Hashable, Iterator
from itertools import groupby

from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    CircuitInstruction,
    ClassicalRegister,
    ContinueLoopOp,
    ControlledGate,
    Delay,
    Gate,
    Measure,
    Operation,
    ParameterExpression,
    QuantumCircuit,
    Reset,
    Store,
)
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_nnc.circuits.gates import DefinedGate
from qiskit_nnc.circuits.qasm.names import QISKIT_NAMES, unused_name
from qiskit_nnc.circuits.qiskit_internals import append_unchecked

_KEPT = (Barrier, BreakLoopOp, ContinueLoopOp, Delay, Measure, Reset, Store)
_QASM2_WORDS = "barrier cos creg exp gate if include ln measure opaque pi qreg reset sin sqrt tan acos asin atan"
RESERVED_NAMES = QISKIT_NAMES | set(_QASM2_WORDS.split())


def identifier(name: str, prefix: str) -> str:
    """A name in the letters that both versions of OpenQASM allow."""
    plain = re.sub(r"\W", "_", name, flags=re.ASCII)
    return plain if re.match("[a-z]", plain) else prefix + plain


def is_standard(instruction: CircuitInstruction) -> bool:
    """Whether it is Qiskit's gate of its name. One with an open control is not."""
    return instruction.is_standard_gate() and instruction.name in QISKIT_NAMES


def portable(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same circuit, without its layout, and with registers that keep its clbits in order."""
    result = QuantumCircuit(circuit.qubits, circuit.clbits, *circuit.qregs, *_covering_registers(circuit))
    for variable in circuit.iter_input_vars():
        result.add_input(variable)
    for variable in circuit.iter_declared_vars():
        result.add_uninitialized_var(variable)
    for stretch in circuit.iter_declared_stretches():
        result.add_stretch(stretch)
    return _Rewriter({register.name for register in (*result.qregs, *result.cregs)}).rewritten(circuit, result)


def _covering_registers(circuit: QuantumCircuit) -> list[ClassicalRegister]:
    """A file numbers its clbits as it declares them, so loose ones get registers, and all are put in order."""
    registers = list(circuit.cregs)
    for is_loose, run in groupby(circuit.clbits, lambda clbit: not circuit.find_bit(clbit).registers):
        if is_loose:
            name = unused_name("cregless", {register.name for register in (*circuit.qregs, *registers)})
            registers.append(ClassicalRegister(name=name, bits=list(run)))
    return sorted(registers, key=lambda register: [circuit.find_bit(bit).index for bit in register[:1]])


class _Rewriter:
    """Remembers the gates that it has made, so that equal ones are defined once."""

    def __init__(self, taken: set[str]) -> None:
        self._taken = taken | RESERVED_NAMES
        self._uses: dict[str, int] = {}
        self._made: dict[Hashable, Gate] = {}

    def rewritten(self, circuit: QuantumCircuit, empty: QuantumCircuit | None = None) -> QuantumCircuit:
        result = circuit.copy_empty_like() if empty is None else empty
        result.global_phase = 0
        for instruction in circuit.data:
            for replacement in self._replacements(instruction):
                append_unchecked(result, replacement)
        return result

    def _replacements(self, instruction: CircuitInstruction) -> Iterator[CircuitInstruction]:
        if is_standard(instruction):
            if not all(isinstance(angle, ParameterExpression) or math.isfinite(angle) for angle in instruction.params):
                raise ValueError(f"gate {instruction.name!r} has an angle that is not a finite number")
            if instruction.qubits:
                yield instruction
            return
        operation = instruction.operation
        if instruction.is_control_flow():
            yield instruction.replace(operation=operation.replace_blocks(map(self.rewritten, operation.blocks)))
        elif isinstance(operation, _KEPT):
            if instruction.qubits or not isinstance(operation, Barrier):
                yield instruction
        elif isinstance(body := self._gate_or_body(operation), Gate):
            yield instruction.replace(operation=body)
        else:
            outer = dict(zip([*body.qubits, *body.clbits], [*instruction.qubits, *instruction.clbits], strict=True))
            for inner in body.data:
                yield inner.replace(qubits=[outer[q] for q in inner.qubits], clbits=[outer[c] for c in inner.clbits])

    def _gate_or_body(self, operation: Operation) -> Gate | QuantumCircuit:
        """A gate to call in its place or, where no ``gate`` statement can hold it, what to write out."""
        # Within one file, a name and angles tell a gate. Not looking inside keeps nested definitions quick.
        call = (operation.name, *operation.params) if isinstance(operation, DefinedGate) else None
        if call in self._made:
            return self._made[call]
        definition = _definition_of(operation)
        if definition is None:
            return self._opaque(operation)
        body = self.rewritten(definition)
        if body.num_parameters or not body.num_qubits or not all(isinstance(i.operation, Gate) for i in body.data):
            return body
        steps = [(i.name, *i.params, *(body.find_bit(qubit).index for qubit in i.qubits)) for i in body.data]
        content = (operation.name, body.num_qubits, tuple(steps))
        if body.num_clbits:
            return body
        if content not in self._made:
            self._made[content] = Gate(self._new_name(operation.name), body.num_qubits, [])
            self._made[content].definition = body
        if call is not None:
            self._made[call] = self._made[content]
        return self._made[content]

    def _opaque(self, operation: Operation) -> Gate:
        params = getattr(operation, "params", [])
        if operation.num_clbits or not all(isinstance(each, int | float | ParameterExpression) for each in params):
            raise ValueError(f"operation {operation.name!r} has no definition")
        kind = ("opaque", operation.name, operation.num_qubits, len(params), None)
        if kind not in self._made:
            self._made[kind] = Gate(self._new_name(operation.name), operation.num_qubits, [])
        return Gate(self._made[kind].name, operation.num_qubits, params)

    def _new_name(self, wanted: str) -> str:
        stem = name = identifier(wanted, "gate_")
        while name in self._taken:
            self._uses[stem] = self._uses.get(stem, 0) + 1
            name = f"{stem}_{self._uses[stem]}"
        self._taken.add(name)
        return name


def _definition_of(operation: Operation) -> QuantumCircuit | None:
    """Cliffords, annotated operations and the like have no definition, but Qiskit can synthesise them."""
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    if type(operation) in (Gate, ControlledGate):
        return None
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    result = HighLevelSynthesis(qubits_initially_zero=False)(alone)
    return None if len(result.data) == 1 and result.data[0].operation == operation else result
