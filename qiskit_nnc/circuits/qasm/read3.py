"""OpenQASM 3, through Qiskit's importer, with gates of our own making.

The importer copies a definition for every call, which takes exponential time where definitions nest,
and binds a gate's arguments in alphabetical order, not in the order of the definition.
"""

import cmath
import io
import re
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr
from functools import partial
from inspect import Parameter as Argument
from inspect import signature
from typing import Any

import openqasm3
from openqasm3 import ast
from qiskit.circuit import Gate, Parameter, QuantumCircuit, Qubit
from qiskit.circuit.library import GlobalPhaseGate
from qiskit_qasm3_import import types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.data import Scope, Symbol
from qiskit_qasm3_import.exceptions import raise_from_node
from qiskit_qasm3_import.state import GateScope, State

from qiskit_nnc.circuits.gates import DefinedGate
from qiskit_nnc.circuits.qasm.braket import BRAKET_GATES
from qiskit_nnc.circuits.qasm.names import QISKIT_NAMES, STANDARD_GATES, phases_against_standard, unused_name
from qiskit_nnc.circuits.qasm.sizes import Outline
from qiskit_nnc.circuits.symbols import repeatable_symbol
from qiskit_nnc.model.limits import MAX_CLBITS, MAX_QUBITS, require_at_most

_SYNONYMS = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp"}
_CONTROLS = (ast.GateModifierName.ctrl, ast.GateModifierName.negctrl)


def _with_angle_counts(build: Callable[..., Gate]) -> tuple[Callable[..., Gate], range]:
    arguments = signature(build).parameters.values()
    angles = [each for each in arguments if each.kind is Argument.POSITIONAL_OR_KEYWORD]
    angles = [each for each in angles if each.name not in ("label", "ctrl_state")]
    return build, range(sum(each.default is Argument.empty for each in angles), len(angles) + 1)


def _library() -> dict[str, tuple[Callable[..., Gate], range]]:
    """The gates that need no definition, each with the numbers of angles that it takes."""
    known = {name: _with_angle_counts(build) for name, build in BRAKET_GATES.items()}
    for name, gate in STANDARD_GATES.items():
        known[name] = gate.base_class, range(len(gate.params), len(gate.params) + 1)
    return known | {synonym: known[name] for synonym, name in _SYNONYMS.items()}


def read_qasm3(code: str, outline: Outline) -> QuantumCircuit:
    """Read a program without comments or includes."""
    with redirect_stderr(io.StringIO()) as printed:  # where the parser puts syntax errors
        try:
            program = openqasm3.parse(code)
        except Exception as error:
            raise ValueError(printed.getvalue().partition("\n")[0]) if printed.getvalue() else error from None
    return _Converter(outline).convert(program).circuit


def _bound(body: QuantumCircuit, parameters: Sequence[Parameter], *angles: Any) -> QuantumCircuit:
    return body.assign_parameters(dict(zip(parameters, angles, strict=True)), strict=False)


class _Converter(ConvertVisitor):
    """Keeps gates apart from the importer's symbols, so that a register may have a gate's name."""

    def __init__(self, outline: Outline) -> None:
        super().__init__()
        self._sizes = outline.gates
        self._library = _library()
        self._gates = dict(self._library)
        self._defined: set[str] = set()
        self._phase_ahead: dict[str, float] = {}  # the file's gates that are Qiskit's but for a global phase

    def visit(self, node: ast.QASMNode, context: State | None = None) -> Any:
        # The importer would add i - i to a loop's phase, which the QPY of older versions of Qiskit cannot hold.
        if context is not None and context.scope is Scope.LOCAL:
            context.all_parameters.clear()
        return super().visit(node, context)

    # Sizes that are given as expressions are not known from the text.
    def visit_QubitDeclaration(self, node: ast.QubitDeclaration, context: State) -> State:
        size = 1 if node.size is None else self._resolve_constant_int(node.size, context)
        require_at_most(context.circuit.num_qubits + size, MAX_QUBITS, "qubits")
        return super().visit_QubitDeclaration(node, context)

    def visit_ClassicalDeclaration(self, node: ast.ClassicalDeclaration, context: State) -> State:
        if isinstance(node.type, ast.BitType) and node.type.size is not None:
            size = self._resolve_constant_int(node.type.size, context)
            require_at_most(context.circuit.num_clbits + size, MAX_CLBITS, "classical bits")
        return super().visit_ClassicalDeclaration(node, context)

    def visit_IODeclaration(self, node: ast.IODeclaration, context: State) -> State:
        """Declare an input, then put a repeatable symbol in place of the importer's random one."""
        context = super().visit_IODeclaration(node, context)
        declared = context.symbol_table.get(node.identifier.name, node)
        context.all_parameters.discard(declared.data)
        declared.data = repeatable_symbol(declared.name, "input")
        context.all_parameters.add(declared.data)
        return context

    def visit_Pragma(self, node: ast.Pragma, context: State) -> State:
        raise_from_node(node, f"the pragma {re.sub(r'[(].*', '', node.command)!r} is not supported")

    def visit_QuantumGateDefinition(self, node: ast.QuantumGateDefinition, context: State) -> State:
        name = node.name.name
        if name in self._defined:
            raise_from_node(node, f"gate '{name}' is already defined")
        argument_names = [f"_gate_{len(self._defined)}_{index}" for index in range(len(node.arguments))]
        parameters = [repeatable_symbol(each, "argument") for each in argument_names]
        body = self._body_of(node, parameters, context)
        alias = unused_name(name, QISKIT_NAMES | self._sizes.keys()) if name in QISKIT_NAMES else name

        def build(*angles: Any) -> Gate:
            if len(angles) != len(parameters):
                raise ValueError(f"gate '{name}' takes {len(parameters)} angle(s)")
            return DefinedGate(alias, body.num_qubits, angles, partial(_bound, body, parameters))

        self._gates[name] = build, range(len(parameters), len(parameters) + 1)
        self._defined.add(name)
        phases = phases_against_standard(name, self._sizes[name], build)
        if phases and all(abs(cmath.exp(1j * (phase - phases[0])) - 1) < 1e-12 for phase in phases):
            self._phase_ahead[name] = round(phases[0], 14)
        return context

    def _body_of(self, node: ast.QuantumGateDefinition, parameters: list[Parameter], context: State) -> QuantumCircuit:
        with GateScope(context) as inner:
            inner.circuit.add_bits([Qubit() for _ in node.qubits])
            for argument, parameter in zip(node.arguments, parameters, strict=True):
                inner.symbol_table.insert(Symbol(argument.name, parameter, types.Float(), Scope.GATE, node))
            for operand, qubit in zip(node.qubits, inner.circuit.qubits, strict=True):
                inner.symbol_table.insert(Symbol(operand.name, qubit, types.Qubit(), Scope.GATE, node))
            for statement in node.body:
                self.visit(statement, inner)
        return inner.circuit

    def visit_QuantumGate(self, node: ast.QuantumGate, context: State) -> State:
        name = node.name.name
        if node.duration is not None:
            raise_from_node(node, "gates with durations are not supported")
        if name not in self._gates:
            raise_from_node(node, f"gate '{name}' is not defined")
        is_standard = name in self._phase_ahead and not node.modifiers  # under a control, the phase would show
        build, angle_counts = (self._library if is_standard else self._gates)[name]
        if len(node.arguments) not in angle_counts:
            raise_from_node(node, f"gate '{name}' takes {angle_counts[-1]} angle(s), not {len(node.arguments)}")
        calls = self._call(build(*(self._resolve_angle(each, context) for each in node.arguments)), node, context)
        if is_standard and self._phase_ahead[name]:
            context.circuit.global_phase += calls * self._phase_ahead[name]
        return context

    def visit_QuantumPhase(self, node: ast.QuantumPhase, context: State) -> State:
        if any(modifier.modifier in _CONTROLS for modifier in node.modifiers):
            self._call(GlobalPhaseGate(self._resolve_angle(node.argument, context)), node, context)
            return context
        return super().visit_QuantumPhase(node, context)

    def _call(self, gate: Gate, node: ast.QuantumGate | ast.QuantumPhase, context: State) -> int:
        """Apply a gate with the statement's modifiers to its operands. Returns how many times."""
        expected = gate.num_qubits + self._num_controls(node.modifiers, context)
        if len(node.qubits) != expected:
            raise_from_node(node, f"the gate acts on {expected} qubit(s), not {len(node.qubits)}")
        for modifier in reversed(node.modifiers):
            gate = self._apply_gate_modifier(modifier, gate, context)
        operands: Sequence[Any] = node.qubits
        calls = list(self._broadcast_gate([self._resolve_qarg(each, context) for each in operands], node))
        for qubits in calls:
            context.circuit.append(gate, qubits, [])
        return len(calls)

    def _num_controls(self, modifiers: Sequence[ast.QuantumGateModifier], context: State) -> int:
        counts = (modifier.argument for modifier in modifiers if modifier.modifier in _CONTROLS)
        return sum(1 if count is None else self._resolve_constant_int(count, context) for count in counts)
