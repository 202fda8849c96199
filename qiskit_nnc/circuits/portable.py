"""Restate a circuit in the few kinds of operation that a file can hold without changing their meaning.

Such a circuit is called *portable*. It has no global phase, in any block or definition, and only these operations:

- Qiskit's standard gates;
- gates without angles, each with a name of its own and a definition that is portable too;
- opaque gates, which have no definition;
- measurements, resets, barriers, delays, stores and control flow.
"""

import math
from collections import Counter
from collections.abc import Hashable
from itertools import groupby

from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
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

from qiskit_nnc.circuits.gates import DefinedGate
from qiskit_nnc.circuits.qasm.names import RESERVED_NAMES, identifier, is_standard, unused_name
from qiskit_nnc.circuits.qiskit_internals import append_unchecked
from qiskit_nnc.circuits.synthesis import synthesised

_KEPT_AS_THEY_ARE = (Barrier, BreakLoopOp, ContinueLoopOp, Delay, Measure, Reset, Store)


def portable(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit in portable operations, without its layout, and with registers that keep its clbits in order.

    Raises:
        ValueError: an angle is not finite, or an operation has no definition and cannot be an opaque gate.
    """
    result = QuantumCircuit(circuit.qubits, circuit.clbits, *circuit.qregs, *_covering_registers(circuit))
    for variable in circuit.iter_input_vars():
        result.add_input(variable)
    for variable in circuit.iter_declared_vars():
        result.add_uninitialized_var(variable)
    for stretch in circuit.iter_declared_stretches():
        result.add_stretch(stretch)

    register_names = {register.name for register in (*result.qregs, *result.cregs)}
    _Converter(register_names).append_converted(circuit, result)
    return result


def _covering_registers(circuit: QuantumCircuit) -> list[ClassicalRegister]:
    """Return the classical registers, and a new one for each run of clbits that are in none.

    A file numbers its clbits as it declares them, so the registers are sorted by their first clbit.
    """

    def is_loose(clbit: Clbit) -> bool:
        return not circuit.find_bit(clbit).registers

    def first_index(register: ClassicalRegister) -> int:
        if register.size == 0:
            return -1
        return circuit.find_bit(register[0]).index

    registers = list(circuit.cregs)
    for are_loose, clbits in groupby(circuit.clbits, is_loose):
        if are_loose:
            taken_names = {register.name for register in (*circuit.qregs, *registers)}
            registers.append(ClassicalRegister(name=unused_name("cregless", taken_names), bits=list(clbits)))
    return sorted(registers, key=first_index)


class _Converter:
    """Replaces instructions by portable ones. It remembers the gates that it makes, so that each is defined once."""

    def __init__(self, register_names: set[str]) -> None:
        self._taken_names = register_names | RESERVED_NAMES
        self._last_number_of_stem: Counter[str] = Counter()
        self._gate_by_call: dict[Hashable, Gate] = {}
        self._gate_by_content: dict[Hashable, Gate] = {}
        self._opaque_name_by_signature: dict[Hashable, str] = {}

    def append_converted(self, source: QuantumCircuit, destination: QuantumCircuit) -> None:
        """Append the portable form of each instruction of ``source`` to a circuit on the same bits."""
        for instruction in source.data:
            if is_standard(instruction):
                _require_finite_angles(instruction)
                if instruction.qubits:  # The standard gate on no qubits is a global phase.
                    append_unchecked(destination, instruction)
            else:
                for replacement in self._replacements(instruction):
                    append_unchecked(destination, replacement)

    def _converted(self, body: QuantumCircuit) -> QuantumCircuit:
        """Return the portable form of a block of control flow, or of a definition."""
        result = body.copy_empty_like()
        result.global_phase = 0
        self.append_converted(body, result)
        return result

    def _replacements(self, instruction: CircuitInstruction) -> list[CircuitInstruction]:
        """Return the portable instructions that stand for one that is not a standard gate."""
        operation = instruction.operation
        if instruction.is_control_flow():
            blocks = [self._converted(block) for block in operation.blocks]
            return [instruction.replace(operation=operation.replace_blocks(blocks))]
        if isinstance(operation, Barrier) and not instruction.qubits:
            return []
        if isinstance(operation, _KEPT_AS_THEY_ARE):
            return [instruction]
        return self._replacements_by_definition(instruction)

    def _replacements_by_definition(self, instruction: CircuitInstruction) -> list[CircuitInstruction]:
        """Return a call of a portable gate or, where no ``gate`` statement can hold the definition, its contents."""
        operation = instruction.operation

        # Within one file, a name and angles identify a gate. Not looking inside it keeps nested definitions quick.
        call = None
        if isinstance(operation, DefinedGate):
            call = (operation.name, *operation.params)
        if call in self._gate_by_call:
            return [instruction.replace(operation=self._gate_by_call[call])]

        definition = _definition_of(operation)
        if definition is None:
            return [instruction.replace(operation=self._opaque_gate(operation))]

        body = self._converted(definition)
        if not _fits_a_gate_statement(body):
            return _inlined(body, instruction)

        gate = self._gate_with_body(operation.name, body)
        if call is not None:
            self._gate_by_call[call] = gate
        return [instruction.replace(operation=gate)]

    def _gate_with_body(self, wanted_name: str, body: QuantumCircuit) -> Gate:
        """Return a gate without angles that has this definition. The same name and body give the same gate."""
        statements = []
        for instruction in body.data:
            operands = [body.find_bit(qubit).index for qubit in instruction.qubits]
            statements.append((instruction.name, *instruction.params, *operands))
        content = (wanted_name, body.num_qubits, tuple(statements))

        if content not in self._gate_by_content:
            gate = Gate(self._new_name(wanted_name), body.num_qubits, [])
            gate.definition = body
            self._gate_by_content[content] = gate
        return self._gate_by_content[content]

    def _opaque_gate(self, operation: Operation) -> Gate:
        """Return an opaque gate for an operation without a definition. It may have only qubits and angles."""
        angles = getattr(operation, "params", [])
        are_angles = all(isinstance(angle, int | float | ParameterExpression) for angle in angles)
        if operation.num_clbits or not are_angles:
            raise ValueError(f"operation {operation.name!r} has no definition")

        signature = (operation.name, operation.num_qubits, len(angles))
        if signature not in self._opaque_name_by_signature:
            self._opaque_name_by_signature[signature] = self._new_name(operation.name)
        return Gate(self._opaque_name_by_signature[signature], operation.num_qubits, angles)

    def _new_name(self, wanted_name: str) -> str:
        """Take a free name like the wanted one. Numbering goes on where it stopped, since thousands may want one."""
        stem = identifier(wanted_name, prefix="gate_")
        name = stem
        while name in self._taken_names:
            self._last_number_of_stem[stem] += 1
            name = f"{stem}_{self._last_number_of_stem[stem]}"
        self._taken_names.add(name)
        return name


def _require_finite_angles(instruction: CircuitInstruction) -> None:
    for angle in instruction.params:
        if not isinstance(angle, ParameterExpression) and not math.isfinite(angle):
            raise ValueError(f"gate {instruction.name!r} has an angle that is not a finite number")


def _definition_of(operation: Operation) -> QuantumCircuit | None:
    """Return the circuit that an operation stands for, or ``None`` if it is opaque.

    Cliffords, annotated operations and the like have no ``definition``, but Qiskit can synthesise them.
    """
    definition = getattr(operation, "definition", None)
    if definition is not None:
        return definition
    if type(operation) in (Gate, ControlledGate):
        return None
    return synthesised(operation)


def _fits_a_gate_statement(body: QuantumCircuit) -> bool:
    """Return whether a circuit can be the body of a ``gate`` statement that takes no angles."""
    if body.num_parameters or body.num_clbits or not body.num_qubits:
        return False
    return all(isinstance(instruction.operation, Gate) for instruction in body.data)


def _inlined(body: QuantumCircuit, call: CircuitInstruction) -> list[CircuitInstruction]:
    """Return the instructions of a definition, moved to the bits of the instruction that calls it."""
    outer_bit_of = dict(zip([*body.qubits, *body.clbits], [*call.qubits, *call.clbits], strict=True))
    instructions = []
    for instruction in body.data:
        qubits = [outer_bit_of[qubit] for qubit in instruction.qubits]
        clbits = [outer_bit_of[clbit] for clbit in instruction.clbits]
        instructions.append(instruction.replace(qubits=qubits, clbits=clbits))
    return instructions
