"""Write OpenQASM 2 that needs only the original ``qelib1.inc``.

Qiskit's exporter calls ``swap``, ``sx``, ``rzz`` and more without defining them, which its own
``qasm2.load`` rejects, and lets a register take the name of a gate.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from qiskit.circuit import (
    Bit,
    CircuitInstruction,
    ClassicalRegister,
    Delay,
    Gate,
    IfElseOp,
    Operation,
    ParameterExpression,
    QuantumCircuit,
    Register,
)
from qiskit.circuit.tools import pi_check

from qiskit_nnc.circuits.qasm.names import RESERVED_NAMES, identifier, is_standard, unused_name
from qiskit_nnc.circuits.symbols import repeatable_symbol

_HEADER_LINES = ("OPENQASM 2.0;", 'include "qelib1.inc";')

_QELIB1_GATES = "u3 u2 u1 cx id x y z h s sdg t tdg rx ry rz cz cy ch ccx crz cu1 cu3"
_NEED_NO_DEFINITION = {*_QELIB1_GATES.split(), "barrier", "reset"}

# An angle this close to a simple fraction of pi is written as that fraction.
_PI_TOLERANCE = 1e-12

# How many angles keep their text. Looking for a fraction of pi is slow, and most circuits repeat a few angles.
_CACHED_ANGLES = 4096


def write_qasm2(circuit: QuantumCircuit) -> str:
    """Return the text of a circuit, which must come from ``portable``.

    Raises:
        ValueError: OpenQASM 2 cannot hold the circuit. The message says what the format lacks.
    """
    if circuit.num_parameters:
        raise ValueError("OpenQASM 2 has no unbound parameters")
    if circuit.num_vars or circuit.num_stretches:
        raise ValueError("OpenQASM 2 has no variables")
    clbits_as_declared = [clbit for register in circuit.cregs for clbit in register]
    if clbits_as_declared != list(circuit.clbits):
        raise ValueError("OpenQASM 2 has no registers that overlap or interleave")

    writer = _Writer()
    declarations = [writer.declare("qreg", register) for register in circuit.qregs]
    declarations += [writer.declare("creg", register) for register in circuit.cregs]
    statements = [writer.statement(instruction, writer.label_of) for instruction in circuit.data]
    return "\n".join([*_HEADER_LINES, *writer.definition_of.values(), *declarations, *statements])


class _Writer:
    """Writes statements, and collects the gate definitions that they need.

    Attributes:
        definition_of: the ``gate`` or ``opaque`` statement for each name. Each comes after those of the gates it calls.
        label_of: how each bit of the declared registers is written, such as "q[3]".
    """

    def __init__(self) -> None:
        self.definition_of: dict[str, str] = {}
        self.label_of: dict[Bit, str] = {}
        self._name_of_register: dict[Register, str] = {}
        self._taken_names = set(RESERVED_NAMES)

    def declare(self, keyword: str, register: Register) -> str:
        """Give a register a name that the format allows, and return its ``qreg`` or ``creg`` statement."""
        name = unused_name(identifier(register.name, prefix="reg_"), self._taken_names)
        self._taken_names.add(name)
        self._name_of_register[register] = name
        for index, bit in enumerate(register):
            self.label_of[bit] = f"{name}[{index}]"
        return f"{keyword} {name}[{register.size}];"

    def statement(self, instruction: CircuitInstruction, label_of: Mapping[Bit, str]) -> str:
        """Return the statement for an instruction. ``label_of`` is for the circuit, block or definition it is in."""
        if instruction.is_control_flow():
            return self._if_statement(instruction, label_of)

        name = instruction.name
        operands = ",".join([label_of[qubit] for qubit in instruction.qubits])
        if name == "measure":
            return f"measure {operands} -> {label_of[instruction.clbits[0]]};"
        if name == "delay" and instruction.operation.unit != "dt":
            raise ValueError("OpenQASM 2 has no units of time")

        if name not in _NEED_NO_DEFINITION and name not in self.definition_of:
            self.definition_of[name] = self._definition(instruction)
        angles = [_angle_text(angle) for angle in instruction.params]
        return f"{name}{_in_parentheses(angles)} {operands};"

    def _if_statement(self, instruction: CircuitInstruction, label_of: Mapping[Bit, str]) -> str:
        """Return the one form of control flow that the format has, such as "if (c == 2) x q[0];"."""
        operation = instruction.operation
        if not _tests_a_whole_register(operation):
            raise ValueError("OpenQASM 2 has no control flow but a test of a whole register")
        if not _guards_one_operation(operation):
            raise ValueError("OpenQASM 2 has no 'if' but around one gate, measurement or reset")

        body = operation.blocks[0]
        labels = [label_of[bit] for bit in (*instruction.qubits, *instruction.clbits)]
        label_in_body = dict(zip([*body.qubits, *body.clbits], labels, strict=True))
        guarded = self.statement(body.data[0], label_in_body)

        register, value = operation.condition
        return f"if ({self._name_of_register[register]} == {int(value)}) {guarded}"

    def _definition(self, instruction: CircuitInstruction) -> str:
        """Return the ``gate`` or ``opaque`` statement for an instruction's gate, and define the gates that it calls."""
        gate = instruction.operation
        if not isinstance(gate, Gate | Delay):
            raise ValueError(f"OpenQASM 2 has no {gate.name!r}")

        angle_names = [f"param{index}" for index in range(len(gate.params))]
        qubit_names = [f"q{index}" for index in range(gate.num_qubits)]
        head = f"{gate.name}{_in_parentheses(angle_names)} {','.join(qubit_names)}"
        if gate.name == "u":  # Qiskit's u has no definition. It is the language's built-in U.
            return f"gate {head} {{ U{_in_parentheses(angle_names)} q0; }}"

        if is_standard(instruction):  # One definition must serve all its calls, so it is built on symbols.
            gate = gate.base_class(*[repeatable_symbol(name, "argument") for name in angle_names])
        body = gate.definition
        if body is None:
            return f"opaque {head};"

        label_in_body = dict(zip(body.qubits, qubit_names, strict=True))
        statements = [self.statement(inner, label_in_body) for inner in body.data]
        return f"gate {head} {{ {' '.join(statements)} }}"


def _tests_a_whole_register(operation: Operation) -> bool:
    """Return whether an operation is an ``if`` that compares a register with a number."""
    if not isinstance(operation, IfElseOp) or not isinstance(operation.condition, tuple):
        return False
    tested, _ = operation.condition
    return isinstance(tested, ClassicalRegister)


def _guards_one_operation(operation: IfElseOp) -> bool:
    """Return whether an ``if`` has no ``else``, and holds one operation that is neither control flow nor a barrier."""
    if len(operation.blocks) != 1:
        return False
    instructions = operation.blocks[0].data
    if len(instructions) != 1:
        return False
    return not instructions[0].is_control_flow() and instructions[0].name != "barrier"


def _in_parentheses(angles: Sequence[str]) -> str:
    """Return a gate's list of angles, which is left out if it is empty."""
    if not angles:
        return ""
    return f"({','.join(angles)})"


def _angle_text(angle: float | ParameterExpression) -> str:
    if isinstance(angle, ParameterExpression) and angle.parameters:
        return str(angle)
    return _number_text(float(angle))


@lru_cache(maxsize=_CACHED_ANGLES)
def _number_text(angle: float) -> str:
    return pi_check(angle, output="qasm", eps=_PI_TOLERANCE)
