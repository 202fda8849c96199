"""Check that the circuit that was read back from a file is the one that was written.

The two are compared instruction by instruction, so no matrix is needed. They have different bit and parameter
objects, so bits are compared by their indices, and symbolic angles by their values at an arbitrary trial point.
Throughout, ``written`` belongs to the circuit that was written, and ``read`` to the one that came back.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

from qiskit.circuit import (
    Bit,
    BoxOp,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ControlFlowOp,
    Delay,
    ForLoopOp,
    Gate,
    Instruction,
    Operation,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
    Store,
    SwitchCaseOp,
)
from qiskit.circuit.classical import expr

from qiskit_nnc.circuits.operation_names import JUMP_NAMES
from qiskit_nnc.circuits.qasm.names import is_standard

# How far two angles may differ. Qiskit's exporter rounds an angle within 1e-9 of a fraction of pi to that fraction.
_ANGLE_TOLERANCE = 1e-8

# How far any two numbers may differ in proportion to their size, for the rounding of floating point.
_RELATIVE_TOLERANCE = 1e-12

# The value of a symbol that is neither one of the written circuit's parameters nor a loop's variable.
_VALUE_OF_UNKNOWN_SYMBOL = 0.5

# The index of a clbit that a condition tests, but that is not among the bits of its circuit or block.
_UNKNOWN_INDEX = -1

_SECONDS_PER_UNIT = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


def first_difference(written: QuantumCircuit, read: QuantumCircuit, name_in_file: Mapping[str, str]) -> str | None:
    """Name the first thing that differs, such as "operation 'cx'", or return ``None`` if the circuits are the same.

    Global phases, labels, and the names of registers and of defined gates may differ.

    Args:
        written: the circuit that was written, as ``portable`` returns it.
        read: the circuit that was read back.
        name_in_file: the new name of each parameter that the writer had to rename.
    """
    if written.num_qubits != read.num_qubits or written.num_clbits != read.num_clbits:
        return "the number of bits"

    written_values = {parameter.name: _trial_value(index) for index, parameter in enumerate(written.parameters)}
    read_values = {name_in_file.get(name, name): value for name, value in written_values.items()}
    comparer = _Comparer(
        written_scope=_Scope(_bit_indices(written), written_values),
        read_scope=_Scope(_bit_indices(read), read_values),
    )
    return comparer.first_difference(written, read)


def _trial_value(index: int) -> float:
    """Return a value between 0.1 and 0.9 that differs for every index."""
    fraction = (index + 1) * math.sqrt(2) % 1
    return 0.1 + 0.8 * fraction


def _bit_indices(circuit: QuantumCircuit) -> dict[Bit, int]:
    qubit_indices = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    clbit_indices = {clbit: index for index, clbit in enumerate(circuit.clbits)}
    return qubit_indices | clbit_indices


def _is_close(written: complex, read: complex, tolerance: float) -> bool:
    return abs(written - read) <= max(tolerance, _RELATIVE_TOLERANCE * abs(written))


@dataclass(frozen=True)
class _Scope:
    """What the bits and symbols stand for, in one circuit, block or definition of one of the two sides.

    Attributes:
        index_of: for each bit, its index in the whole circuit or, within a gate's definition, in that definition.
        value_of: the trial value of each symbol, by the name that it has on this side.
    """

    index_of: Mapping[Bit, int]
    value_of: Mapping[str, float]

    def operands(self, instruction: CircuitInstruction) -> list[int]:
        """Return the indices of an instruction's qubits, and then those of its clbits."""
        return [self.index_of[bit] for bit in (*instruction.qubits, *instruction.clbits)]

    def evaluate(self, number: Any) -> complex:
        """Return an angle or a duration, with the trial values in place of its symbols."""
        if not isinstance(number, ParameterExpression):
            return number
        values = {symbol: self.value_of.get(symbol.name, _VALUE_OF_UNKNOWN_SYMBOL) for symbol in number.parameters}
        return complex(number.bind(values))

    def key_of(self, variable: Any) -> Hashable:
        """Return the indices that identify a clbit or a register.

        Any other variable gets ``None``, which tells Qiskit to compare the variable itself.
        """
        if isinstance(variable, Clbit):
            return self.index_of.get(variable, _UNKNOWN_INDEX)
        if isinstance(variable, ClassicalRegister):
            return tuple(self.index_of.get(clbit, _UNKNOWN_INDEX) for clbit in variable)
        return None

    def in_definition(self, definition: QuantumCircuit) -> "_Scope":
        """Return the scope within a gate's definition."""
        return _Scope(_bit_indices(definition), self.value_of)

    def in_block(self, instruction: CircuitInstruction, block: QuantumCircuit) -> "_Scope":
        """Return the scope within a block of control flow, whose bits stand for those of its instruction."""
        qubit_pairs = zip(block.qubits, instruction.qubits, strict=False)
        clbit_pairs = zip(block.clbits, instruction.clbits, strict=False)
        index_of = {inner: self.index_of[outer] for inner, outer in (*qubit_pairs, *clbit_pairs)}
        return _Scope(index_of, self.value_of)

    def with_loop_variable(self, loop: ForLoopOp, value: float) -> "_Scope":
        """Return this scope with a trial value for the variable of a loop, if the loop has one."""
        _, variable, _ = loop.params
        if not isinstance(variable, Parameter):
            return self
        return _Scope(self.index_of, {**self.value_of, variable.name: value})


@dataclass(frozen=True)
class _Comparer:
    """Compares the instructions of two circuits, blocks or definitions, each in its own scope.

    Attributes:
        equal_gates: the pairs of a written and a read gate's name whose definitions have been found equal. A portable
            gate has one definition for its name, so each is compared once. The comparers of inner scopes share the set.
    """

    written_scope: _Scope
    read_scope: _Scope
    equal_gates: set[tuple[str, str]] = field(default_factory=set)

    def first_difference(self, written: QuantumCircuit, read: QuantumCircuit) -> str | None:
        """Name the first operation that differs, or that only one side has. Return ``None`` if there is none."""
        for written_instruction, read_instruction in zip_longest(written.data, read.data):
            if written_instruction is None:
                return f"operation {read_instruction.name!r}"
            if read_instruction is None or not self._same_instruction(written_instruction, read_instruction):
                return f"operation {written_instruction.name!r}"
        return None

    def _same_instruction(self, written: CircuitInstruction, read: CircuitInstruction) -> bool:
        name = written.name
        has_same_name = name == read.name

        # A file does not list the bits of control flow, so those are not compared.
        if written.is_control_flow():
            return has_same_name and self._same_control_flow(written, read)
        if name in JUMP_NAMES:
            return has_same_name

        if self.written_scope.operands(written) != self.read_scope.operands(read):
            return False
        if has_same_name and name == "delay":
            return self._same_duration(written.operation, read.operation)
        if has_same_name and name == "store":
            return self._same_store(written.operation, read.operation)

        if len(written.params) != len(read.params) or not all(map(self._same_angle, written.params, read.params)):
            return False
        if has_same_name and is_standard(written) and is_standard(read):
            return True
        return self._same_definition(written.operation, read.operation)

    def _same_definition(self, written: Instruction, read: Operation) -> bool:
        """Compare two gates by their definitions. Operations that have none, such as measurements, go by name."""
        read_definition = getattr(read, "definition", None)
        if written.definition is None and read_definition is None:
            return written.name == read.name
        if written.definition is None or read_definition is None or not isinstance(written, Gate):
            return False

        names = (written.name, read.name)
        if names in self.equal_gates:
            return True
        inner = replace(
            self,
            written_scope=self.written_scope.in_definition(written.definition),
            read_scope=self.read_scope.in_definition(read_definition),
        )
        if inner.first_difference(written.definition, read_definition) is not None:
            return False
        self.equal_gates.add(names)
        return True

    def _same_angle(self, written: Any, read: Any) -> bool:
        return _is_close(self.written_scope.evaluate(written), self.read_scope.evaluate(read), _ANGLE_TOLERANCE)

    def _same_duration(self, written: Delay | BoxOp, read: Delay | BoxOp) -> bool:
        """Compare how long two delays or boxes last. They may give that in different units of time."""
        if written.duration is None or read.duration is None or written.unit == "expr":
            return written.duration == read.duration
        if written.unit not in _SECONDS_PER_UNIT or read.unit not in _SECONDS_PER_UNIT:
            return written.unit == read.unit and self._same_angle(written.duration, read.duration)

        to_written_unit = _SECONDS_PER_UNIT[read.unit] / _SECONDS_PER_UNIT[written.unit]
        written_duration = self.written_scope.evaluate(written.duration)
        read_duration = to_written_unit * self.read_scope.evaluate(read.duration)
        return _is_close(written_duration, read_duration, tolerance=0)

    def _same_store(self, written: Store, read: Store) -> bool:
        has_same_destination = self._same_expression(written.lvalue, read.lvalue)
        return has_same_destination and self._same_expression(written.rvalue, read.rvalue)

    def _same_control_flow(self, written: CircuitInstruction, read: CircuitInstruction) -> bool:
        """Compare two instructions of control flow that have the same name."""
        if not self._same_head(written.operation, read.operation):
            return False

        written_scope = self.written_scope
        read_scope = self.read_scope
        if written.name == "for_loop":
            value = _trial_value(len(written_scope.value_of))
            written_scope = written_scope.with_loop_variable(written.operation, value)
            read_scope = read_scope.with_loop_variable(read.operation, value)

        # A missing block, such as an "else", is the same as an empty one.
        blocks = zip_longest(written.operation.blocks, read.operation.blocks, fillvalue=QuantumCircuit())
        for written_block, read_block in blocks:
            inner = replace(
                self,
                written_scope=written_scope.in_block(written, written_block),
                read_scope=read_scope.in_block(read, read_block),
            )
            if inner.first_difference(written_block, read_block) is not None:
                return False
        return True

    def _same_head(self, written: ControlFlowOp, read: ControlFlowOp) -> bool:
        """Compare all but the blocks of two operations of control flow that have the same name."""
        if written.name == "box":
            return self._same_duration(written, read) and list(written.annotations) == list(read.annotations)
        if written.name == "for_loop":
            written_range, _, _ = written.params
            read_range, _, _ = read.params
            return written_range == read_range
        if written.name == "switch_case":
            return self._same_switch_head(written, read)
        return self._same_condition(written.condition, read.condition)

    def _same_switch_head(self, written: SwitchCaseOp, read: SwitchCaseOp) -> bool:
        written_cases = [values for values, _ in written.cases_specifier()]
        read_cases = [values for values, _ in read.cases_specifier()]
        return written_cases == read_cases and self._same_expression(expr.lift(written.target), expr.lift(read.target))

    def _same_condition(self, written: Any, read: Any) -> bool:
        """Compare two conditions. Each is an expression, or a clbit or register with the value that it must have."""
        if not isinstance(written, tuple) or not isinstance(read, tuple):
            return self._same_expression(written, read)

        written_bits, written_value = written
        read_bits, read_value = read
        tests_same_bits = self.written_scope.key_of(written_bits) == self.read_scope.key_of(read_bits)
        return tests_same_bits and written_value == read_value

    def _same_expression(self, written: Any, read: Any) -> bool:
        if not isinstance(written, expr.Expr) or not isinstance(read, expr.Expr):
            return False
        return expr.structurally_equivalent(written, read, self.written_scope.key_of, self.read_scope.key_of)
