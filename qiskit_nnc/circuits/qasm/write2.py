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
    ParameterExpression,
    QuantumCircuit,
)
from qiskit.circuit.tools import pi_check

from qiskit_nnc.circuits.portable import RESERVED_NAMES, identifier, is_standard
from qiskit_nnc.circuits.qasm.names import unused_name
from qiskit_nnc.circuits.symbols import repeatable_symbol

_QELIB1 = "u3 u2 u1 cx id x y z h s sdg t tdg rx ry rz cz cy ch ccx crz cu1 cu3"
_ALREADY_DEFINED = {*_QELIB1.split(), "barrier", "reset"}


def write_qasm2(circuit: QuantumCircuit) -> str:
    """The text of a portable circuit. Raises ``ValueError`` where OpenQASM 2 cannot hold it."""
    if circuit.num_parameters:
        raise ValueError("OpenQASM 2 has no unbound parameters")
    if circuit.num_vars or circuit.num_stretches:
        raise ValueError("OpenQASM 2 has no variables")
    if [clbit for register in circuit.cregs for clbit in register] != list(circuit.clbits):
        raise ValueError("OpenQASM 2 has no registers that overlap or interleave")
    writer = _Writer(circuit)
    statements = [writer.statement(instruction, writer.label_of) for instruction in circuit.data]
    header = ["OPENQASM 2.0;", 'include "qelib1.inc";']
    return "\n".join([*header, *writer.definitions.values(), *writer.declarations, *statements])


class _Writer:
    """Collects the definitions that the statements need, each after those that it needs itself."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.definitions: dict[str, str] = {}
        self.declarations: list[str] = []
        self.label_of: dict[Bit, str] = {}
        self._name_of: dict[ClassicalRegister, str] = {}
        taken = set(RESERVED_NAMES)
        for keyword, registers in (("qreg", circuit.qregs), ("creg", circuit.cregs)):
            for register in registers:
                name = self._name_of[register] = unused_name(identifier(register.name, "reg_"), taken)
                taken.add(name)
                self.declarations.append(f"{keyword} {name}[{register.size}];")
                self.label_of |= {bit: f"{name}[{index}]" for index, bit in enumerate(register)}

    def statement(self, instruction: CircuitInstruction, label_of: Mapping[Bit, str]) -> str:
        name, qubits = instruction.name, ",".join([label_of[qubit] for qubit in instruction.qubits])
        if instruction.is_control_flow():
            return self._conditional(instruction, label_of)
        if name == "measure":
            return f"measure {qubits} -> {label_of[instruction.clbits[0]]};"
        if name == "delay" and instruction.operation.unit != "dt":
            raise ValueError("OpenQASM 2 has no units of time")
        if name not in _ALREADY_DEFINED and name not in self.definitions:
            self.definitions[name] = self._definition(instruction)
        return f"{name}{_arguments([_angle(each) for each in instruction.params])} {qubits};"

    def _conditional(self, instruction: CircuitInstruction, label_of: Mapping[Bit, str]) -> str:
        operation = instruction.operation
        condition = operation.condition if isinstance(operation, IfElseOp) else None
        if not isinstance(condition, tuple) or not isinstance(condition[0], ClassicalRegister):
            raise ValueError("OpenQASM 2 has no control flow but a test of a whole register")
        body, *others = operation.blocks
        if others or len(body.data) != 1 or body.data[0].is_control_flow() or body.data[0].name == "barrier":
            raise ValueError("OpenQASM 2 has no 'if' but around one gate, measurement or reset")
        outer = [label_of[bit] for bit in (*instruction.qubits, *instruction.clbits)]
        inner = self.statement(body.data[0], dict(zip([*body.qubits, *body.clbits], outer, strict=True)))
        return f"if ({self._name_of[condition[0]]} == {int(condition[1])}) {inner}"

    def _definition(self, instruction: CircuitInstruction) -> str:
        gate = instruction.operation
        if not isinstance(gate, Gate | Delay):
            raise ValueError(f"OpenQASM 2 has no {gate.name!r}")
        angles = [f"param{index}" for index in range(len(gate.params))]
        qubits = [f"q{index}" for index in range(gate.num_qubits)]
        head = f"{gate.name}{_arguments(angles)} {','.join(qubits)}"
        if gate.name == "u":
            return f"gate {head} {{ U{_arguments(angles)} q0; }}"
        if is_standard(instruction):
            gate = gate.base_class(*[repeatable_symbol(angle, "argument") for angle in angles])
        body = gate.definition
        if body is None:
            return f"opaque {head};"
        label_of = dict(zip(body.qubits, qubits, strict=True))
        return f"gate {head} {{ {' '.join([self.statement(inner, label_of) for inner in body.data])} }}"


def _arguments(texts: Sequence[str]) -> str:
    return f"({','.join(texts)})" if texts else ""


def _angle(angle: float | ParameterExpression) -> str:
    return str(angle) if isinstance(angle, ParameterExpression) and angle.parameters else _number(float(angle))


@lru_cache(maxsize=4096)
def _number(angle: float) -> str:
    return pi_check(angle, output="qasm", eps=1e-12)
