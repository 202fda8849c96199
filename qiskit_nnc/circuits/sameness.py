"""Whether what was read back from a file is the circuit that was written, step by step."""

import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from qiskit.circuit import (
    Bit,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    Gate,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
)
from qiskit.circuit.classical import expr

from qiskit_nnc.circuits.portable import is_standard

_TOLERANCE = 1e-8  # Qiskit's exporter rounds an angle within 1e-9 of a fraction of pi to it
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}

_Indices = Mapping[Bit, int]


def first_difference(written: QuantumCircuit, read: QuantumCircuit, name_of: Mapping[str, str]) -> str | None:
    """What differs first, or ``None``. Global phases, labels and the names of gates and registers may differ.

    Args:
        written: a portable circuit.
        name_of: the name in the file of each parameter that had to be renamed.
    """
    if (written.num_qubits, written.num_clbits) != (read.num_qubits, read.num_clbits):
        return "the number of bits"
    trial = {each.name: _trial_value(index) for index, each in enumerate(written.parameters)}
    renamed = {name_of.get(name, name): value for name, value in trial.items()}
    comparer = _Comparer(trial, renamed)
    return comparer.difference(written, read, _own_indices(written), _own_indices(read))


def _trial_value(index: int) -> float:
    """Values between 0.1 and 0.9 that differ for every parameter."""
    return 0.1 + 0.8 * ((index + 1) * math.sqrt(2) % 1)


def _own_indices(circuit: QuantumCircuit) -> _Indices:
    return {bit: index for bits in (circuit.qubits, circuit.clbits) for index, bit in enumerate(bits)}


class _Comparer:
    """Symbolic angles are compared at trial values, which each side looks up by its own names."""

    def __init__(self, *values: dict[str, float]) -> None:
        self._values = values
        self._same_gates: set[tuple[str, str]] = set()

    def difference(self, first: QuantumCircuit, second: QuantumCircuit, *indices: _Indices) -> str | None:
        for a, b in zip_longest(first.data, second.data):
            if a is None or b is None or not self._same(a, b, indices):
                return f"operation {(b if a is None else a).name!r}"
        return None

    def _same(self, a: CircuitInstruction, b: CircuitInstruction, indices: Sequence[_Indices]) -> bool:
        if a.is_control_flow() or a.name in ("break_loop", "continue_loop"):  # a file does not list their bits
            return a.name == b.name and (not a.is_control_flow() or self._same_control_flow(a, b, indices))
        ours, theirs = ([at[bit] for bit in (*i.qubits, *i.clbits)] for i, at in zip((a, b), indices, strict=True))
        if ours != theirs:
            return False
        if a.name == b.name == "delay":
            return self._same_duration(a.operation, b.operation)
        if a.name == b.name == "store":
            parts = zip(*((i.operation.lvalue, i.operation.rvalue) for i in (a, b)), strict=True)
            return all(_same_expression(first, second, indices) for first, second in parts)
        if len(a.params) != len(b.params) or not all(map(self._same_angle, a.params, b.params)):
            return False
        if a.name == b.name and is_standard(a) and is_standard(b):
            return True
        return self._same_meaning(a.operation, b.operation)

    def _same_meaning(self, a: Any, b: Any) -> bool:
        if not isinstance(a, Gate) or a.definition is None or getattr(b, "definition", None) is None:
            return a.name == b.name and a.definition is None and getattr(b, "definition", None) is None
        if (a.name, b.name) not in self._same_gates:
            if self.difference(a.definition, b.definition, _own_indices(a.definition), _own_indices(b.definition)):
                return False
            self._same_gates.add((a.name, b.name))
        return True

    def _same_angle(self, a: Any, b: Any, unit: float = 1, tolerance: float = _TOLERANCE) -> bool:
        ours, theirs = (_value(angle, values) for angle, values in zip((a, b), self._values, strict=True))
        return abs(ours - unit * theirs) <= max(tolerance, 1e-12 * abs(ours))

    def _same_duration(self, a: Any, b: Any) -> bool:
        if a.duration is None or b.duration is None or a.unit == "expr":
            return a.duration == b.duration
        if a.unit in _SECONDS and b.unit in _SECONDS:
            return self._same_angle(a.duration, b.duration, _SECONDS[b.unit] / _SECONDS[a.unit], 0)
        return a.unit == b.unit and self._same_angle(a.duration, b.duration)

    def _same_control_flow(self, a: CircuitInstruction, b: CircuitInstruction, indices: Sequence[_Indices]) -> bool:
        outer_values = self._values
        same = self._same_head(a.operation, b.operation, indices) and all(
            not self.difference(*blocks, *map(_inner_indices, (a, b), blocks, indices))
            for blocks in zip_longest(a.operation.blocks, b.operation.blocks, fillvalue=QuantumCircuit())
        )
        self._values = outer_values
        return same

    def _same_head(self, a: Any, b: Any, indices: Sequence[_Indices]) -> bool:
        """Compare all but the blocks, and give a loop's variable a value."""
        if a.name == "box":
            return self._same_duration(a, b) and list(a.annotations) == list(b.annotations)
        if a.name == "for_loop":
            value = _trial_value(len(self._values[0]))
            self._values = tuple(
                values | ({loop.params[1].name: value} if isinstance(loop.params[1], Parameter) else {})
                for values, loop in zip(self._values, (a, b), strict=True)
            )
            return a.params[0] == b.params[0]
        if a.name == "switch_case":
            ours, theirs = ([values for values, _ in switch.cases_specifier()] for switch in (a, b))
            return ours == theirs and _same_expression(expr.lift(a.target), expr.lift(b.target), indices)
        ours, theirs = a.condition, b.condition
        if isinstance(ours, tuple) and isinstance(theirs, tuple):
            return ours[1] == theirs[1] and _key(ours[0], indices[0]) == _key(theirs[0], indices[1])
        return _same_expression(ours, theirs, indices)


def _inner_indices(instruction: CircuitInstruction, block: QuantumCircuit, outer: _Indices) -> _Indices:
    pairs = [*zip(block.qubits, instruction.qubits, strict=False), *zip(block.clbits, instruction.clbits, strict=False)]
    return {inner: outer[bit] for inner, bit in pairs}


def _value(angle: Any, values: Mapping[str, float]) -> complex:
    if isinstance(angle, ParameterExpression):
        return complex(angle.bind({each: values.get(each.name, 0.5) for each in angle.parameters}))
    return angle


def _key(target: Any, index_of: _Indices) -> Any:
    if isinstance(target, Clbit):
        return index_of.get(target, -1)
    return tuple(index_of.get(clbit, -1) for clbit in target) if isinstance(target, ClassicalRegister) else None


def _same_expression(a: Any, b: Any, indices: Sequence[_Indices]) -> bool:
    if not isinstance(a, expr.Expr) or not isinstance(b, expr.Expr):
        return False
    return expr.structurally_equivalent(a, b, lambda var: _key(var, indices[0]), lambda var: _key(var, indices[1]))
