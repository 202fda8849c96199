"""Read OpenQASM 3 through Qiskit's importer, but define and call gates ourselves.

The importer copies a definition for every call, which takes exponential time where definitions nest. It also binds a
gate's arguments in alphabetical order, not in the order of the definition. So ``_Converter`` extends the importer's
visitor, which is not public, and takes over the statements that deal with gates.
"""

import cmath
import inspect
import io
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr
from functools import partial
from typing import Any, NamedTuple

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

_QISKIT_NAME_OF_SYNONYM = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp"}
_CONTROL_MODIFIERS = (ast.GateModifierName.ctrl, ast.GateModifierName.negctrl)

# How far two phases may differ if they are to count as one.
_PHASE_TOLERANCE = 1e-12

# A phase that was measured from matrices is rounded to this many decimals, so that no phase at all is exactly 0.
_PHASE_DECIMALS = 14


def read_qasm3(code: str, outline: Outline) -> QuantumCircuit:
    """Return the circuit of a program that has no comments and no includes."""
    program = _parse(code)
    return _Converter(outline).convert(program).circuit


def _parse(code: str) -> ast.Program:
    """Return a program's syntax tree. The parser prints its syntax errors, so the first one is raised from there."""
    with redirect_stderr(io.StringIO()) as printed:
        try:
            return openqasm3.parse(code)
        except Exception as error:
            if not printed.getvalue():
                raise error from None
            first_line, _, _ = printed.getvalue().partition("\n")
            raise ValueError(first_line) from None


class _GateFactory(NamedTuple):
    """What a gate's name stands for: a function that builds the gate from its angles, and how many that takes."""

    build: Callable[..., Gate]
    fewest_angles: int
    most_angles: int


def _library_gates() -> dict[str, _GateFactory]:
    """Return the gates that need no definition: Braket's, Qiskit's, and the language's other names for those."""
    factory_of = {name: _factory_from_signature(build) for name, build in BRAKET_GATES.items()}
    for name, gate in STANDARD_GATES.items():
        factory_of[name] = _GateFactory(gate.base_class, len(gate.params), len(gate.params))
    for synonym, name in _QISKIT_NAME_OF_SYNONYM.items():
        factory_of[synonym] = factory_of[name]
    return factory_of


def _factory_from_signature(build: Callable[..., Gate]) -> _GateFactory:
    """Tell how many angles a function or a gate's class takes. Those that have a default may be left out."""
    angles = [
        argument
        for argument in inspect.signature(build).parameters.values()
        if argument.kind is inspect.Parameter.POSITIONAL_OR_KEYWORD and argument.name not in ("label", "ctrl_state")
    ]
    required_angles = [angle for angle in angles if angle.default is inspect.Parameter.empty]
    return _GateFactory(build, len(required_angles), len(angles))


def _with_angles(body: QuantumCircuit, parameters: Sequence[Parameter], *angles: Any) -> QuantumCircuit:
    """Return a gate's body with the angles of one call in place of its parameters. It need not use them all."""
    return body.assign_parameters(dict(zip(parameters, angles, strict=True)), strict=False)


def _common_phase(phases: Sequence[float]) -> float | None:
    """Return the phase that all of these are, up to whole turns, or ``None`` if they differ or there are none."""
    if not phases:
        return None
    if not all(abs(cmath.exp(1j * (phase - phases[0])) - 1) < _PHASE_TOLERANCE for phase in phases):
        return None
    return round(phases[0], _PHASE_DECIMALS)


class _Converter(ConvertVisitor):
    """Builds a circuit from a syntax tree. Each ``visit_`` method takes one kind of statement.

    Gates are kept apart from the importer's table of symbols, so that a register may have a gate's name. The methods
    ``_resolve_...``, ``_apply_gate_modifier`` and ``_broadcast_gate`` are the importer's.
    """

    def __init__(self, outline: Outline) -> None:
        super().__init__()
        self._size_of_gate = outline.gates
        self._library_gates = _library_gates()
        self._defined_gates: dict[str, _GateFactory] = {}

        # Some of the file's gates are exp(iφ) times Qiskit's gate of their name. This has φ for each of those.
        self._phase_against_standard: dict[str, float] = {}

    def visit(self, node: ast.QASMNode, context: State | None = None) -> Any:
        # For a loop's variable i, the importer would add i - i to the phase of the loop's body. The QPY of older
        # versions of Qiskit cannot hold that.
        if context is not None and context.scope is Scope.LOCAL:
            context.all_parameters.clear()
        return super().visit(node, context)

    def visit_QubitDeclaration(self, node: ast.QubitDeclaration, context: State) -> State:
        """Check the limit on qubits again, since a width that is an expression may not be known from the text."""
        width = 1
        if node.size is not None:
            width = self._resolve_constant_int(node.size, context)
        require_at_most(context.circuit.num_qubits + width, MAX_QUBITS, "qubits")
        return super().visit_QubitDeclaration(node, context)

    def visit_ClassicalDeclaration(self, node: ast.ClassicalDeclaration, context: State) -> State:
        """Check the limit on clbits again, for the same reason as that on qubits."""
        if isinstance(node.type, ast.BitType) and node.type.size is not None:
            width = self._resolve_constant_int(node.type.size, context)
            require_at_most(context.circuit.num_clbits + width, MAX_CLBITS, "classical bits")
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
        """Refuse a pragma by its name, since it could change what the program does."""
        before_arguments, _, _ = node.command.partition("(")
        raise_from_node(node, f"the pragma {before_arguments!r} is not supported")

    def visit_QuantumGateDefinition(self, node: ast.QuantumGateDefinition, context: State) -> State:
        """Record a ``gate`` statement, and whether it only spells out Qiskit's gate of that name."""
        name = node.name.name
        if name in self._defined_gates:
            raise_from_node(node, f"gate '{name}' is already defined")

        factory = self._factory_from_definition(node, context)
        self._defined_gates[name] = factory

        phase = _common_phase(phases_against_standard(name, self._size_of_gate[name], factory.build))
        if phase is not None:
            self._phase_against_standard[name] = phase
        return context

    def _factory_from_definition(self, node: ast.QuantumGateDefinition, context: State) -> _GateFactory:
        """Build a definition's body once, with symbols for its angles. Its calls share that body."""
        name = node.name.name
        num_angles = len(node.arguments)
        gate_number = len(self._defined_gates)
        parameters = [repeatable_symbol(f"_gate_{gate_number}_{index}", "argument") for index in range(num_angles)]
        body = self._body_of(node, parameters, context)

        # Qiskit tells gates apart by name, so the file's gate must not carry one of Qiskit's.
        name_in_circuit = name
        if name in QISKIT_NAMES:
            name_in_circuit = unused_name(name, QISKIT_NAMES | self._size_of_gate.keys())

        def build(*angles: Any) -> Gate:
            if len(angles) != num_angles:
                raise ValueError(f"gate '{name}' takes {num_angles} angle(s)")
            return DefinedGate(name_in_circuit, body.num_qubits, angles, partial(_with_angles, body, parameters))

        return _GateFactory(build, num_angles, num_angles)

    def _body_of(self, node: ast.QuantumGateDefinition, parameters: list[Parameter], context: State) -> QuantumCircuit:
        """Return the circuit of a definition's statements, with ``parameters`` for its angles."""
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
        """Call a gate. A file's definition wins over the library, unless it is Qiskit's gate but for a phase."""
        name = node.name.name
        if node.duration is not None:
            raise_from_node(node, "gates with durations are not supported")

        # Under a control, the phase would no longer be global. So with any modifier, the file's definition is used.
        if name in self._phase_against_standard and not node.modifiers:
            num_calls = self._call(self._library_gates[name], node, context)
            if self._phase_against_standard[name] != 0:
                context.circuit.global_phase += num_calls * self._phase_against_standard[name]
        elif name in self._defined_gates:
            self._call(self._defined_gates[name], node, context)
        elif name in self._library_gates:
            self._call(self._library_gates[name], node, context)
        else:
            raise_from_node(node, f"gate '{name}' is not defined")
        return context

    def visit_QuantumPhase(self, node: ast.QuantumPhase, context: State) -> State:
        """Apply ``gphase``. Under a control it is a gate on the controls; any other is left to the importer."""
        is_controlled = any(modifier.modifier in _CONTROL_MODIFIERS for modifier in node.modifiers)
        if not is_controlled:
            return super().visit_QuantumPhase(node, context)
        gate = GlobalPhaseGate(self._resolve_angle(node.argument, context))
        self._append_modified(gate, node, context)
        return context

    def _call(self, factory: _GateFactory, node: ast.QuantumGate, context: State) -> int:
        """Build a gate from a statement's angles, and append it. Return how many times it was appended."""
        num_angles = len(node.arguments)
        if not factory.fewest_angles <= num_angles <= factory.most_angles:
            raise_from_node(node, f"gate '{node.name.name}' takes {factory.most_angles} angle(s), not {num_angles}")
        angles = [self._resolve_angle(argument, context) for argument in node.arguments]
        return self._append_modified(factory.build(*angles), node, context)

    def _append_modified(self, gate: Gate, node: ast.QuantumGate | ast.QuantumPhase, context: State) -> int:
        """Append a gate with a statement's modifiers, once for each bit of its registers. Return how many times."""
        # The width is checked first, since a gate with very many controls would take very long to build.
        num_qubits = gate.num_qubits + self._num_controls(node.modifiers, context)
        if len(node.qubits) != num_qubits:
            raise_from_node(node, f"the gate acts on {num_qubits} qubit(s), not {len(node.qubits)}")
        for modifier in reversed(node.modifiers):
            gate = self._apply_gate_modifier(modifier, gate, context)

        operands: Sequence[Any] = node.qubits
        qubits_or_registers = [self._resolve_qarg(operand, context) for operand in operands]
        qubits_of_calls = list(self._broadcast_gate(qubits_or_registers, node))
        for qubits in qubits_of_calls:
            context.circuit.append(gate, qubits, [])
        return len(qubits_of_calls)

    def _num_controls(self, modifiers: Sequence[ast.QuantumGateModifier], context: State) -> int:
        """Return how many controls some modifiers add: one for ``ctrl @``, and n for ``ctrl(n) @``."""
        num_controls = 0
        for modifier in modifiers:
            if modifier.modifier not in _CONTROL_MODIFIERS:
                continue
            if modifier.argument is None:
                num_controls += 1
            else:
                num_controls += self._resolve_constant_int(modifier.argument, context)
        return num_controls
