"""OpenQASM 2, through Qiskit's parser, with the gates of every ``qelib1.inc`` that Qiskit has had."""

import re
from dataclasses import replace
from functools import partial

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Gate

from qiskit_nnc.circuits.gates import DefinedGate
from qiskit_nnc.circuits.qasm.names import QISKIT_NAMES, STANDARD_GATES, phases_against_standard, unused_name
from qiskit_nnc.circuits.qasm.sizes import Outline, definitions
from qiskit_nnc.circuits.qiskit_internals import ParsedGate

_OPAQUE = re.compile(r"opaque(?<!\wopaque)\s+(\w+)\s*(?:\(([^()]*)\))?([^;]*);")


def _idle(lengths: float) -> Gate:
    """``u0``. Qiskit's own defines itself with one gate for each length, however many."""
    gate = Gate("u0", 1, [lengths])
    gate.definition = QuantumCircuit(1)
    gate.definition.id(0)
    return gate


_LIBRARY = {
    gate.name: replace(gate, builtin=True, constructor=_idle if gate.name == "u0" else gate.constructor)
    for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
}
_STANDARD = {
    name: qasm2.CustomInstruction(name, len(gate.params), gate.num_qubits, gate.base_class, builtin=True)
    for name, gate in STANDARD_GATES.items()
}


def read_qasm2(code: str, outline: Outline) -> QuantumCircuit:
    """Read a program without comments or includes. Its own gates and registers take any name."""
    opaque = {match[1]: match for match in _OPAQUE.finditer(code)}
    own = {*outline.gates, *opaque}
    library = {name: gate for name, gate in _LIBRARY.items() if name not in own and name != "delay"}
    clashing = (own & QISKIT_NAMES) | (library.keys() & outline.registers)
    words = set(re.findall(r"[A-Za-z_]\w*", code)) if clashing else set()
    alias_of = {name: unused_name(name, words | QISKIT_NAMES) for name in clashing}
    if alias_of:  # only a gate's name is followed by arguments or operands
        code = re.sub(rf"\b({'|'.join(alias_of)})(?=\s*\(|\s+[A-Za-z_])", lambda match: alias_of[match[1]], code)
    customs = [replace(gate, name=alias_of.get(name, name)) for name, gate in library.items()]
    declarations = _declarations(code) if own & QISKIT_NAMES else ""
    trial = partial(_trial_gate, declarations, tuple(customs))
    for name in sorted(own & QISKIT_NAMES):
        known = _STANDARD.get(name) or _LIBRARY.get(name)
        if known is None:
            continue
        if name in opaque:
            is_standard = (known.num_params, known.num_qubits) == tuple(map(_count, opaque[name].group(2, 3)))
        else:  # OpenQASM 2 has no global phase, so any phase will do
            build = partial(trial, alias_of[name], known.num_qubits)
            is_standard = bool(phases_against_standard(name, outline.gates[name], build))
        if is_standard:
            customs.append(replace(known, name=alias_of[name], builtin=False))
    circuit = _parse(code, customs)
    return _with_lazy_gates(circuit) if outline.gates else circuit


def _with_lazy_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Replace the parser's defined gates, which expand in full whenever they are copied."""
    for index, instruction in enumerate(circuit.data):
        if instruction.is_standard_gate():
            continue
        operation = instruction.operation
        if isinstance(operation, ParsedGate):
            lazy = DefinedGate(operation.name, operation.num_qubits, operation.params, partial(_body_of, operation))
            circuit.data[index] = instruction.replace(operation=lazy)
        elif instruction.is_control_flow():
            blocks = [_with_lazy_gates(block) for block in operation.blocks]
            circuit.data[index] = instruction.replace(operation=operation.replace_blocks(blocks))
    return circuit


def _body_of(gate: Gate, *_angles: float) -> QuantumCircuit:
    return _with_lazy_gates(gate.definition)


def _count(arguments: str | None) -> int:
    return len(re.findall(r"\w+", arguments or ""))


def _declarations(code: str) -> str:
    spans = [(start, end) for _, _, start, _, end in definitions(code)]
    return "".join(code[start:end] for start, end in sorted(spans + [each.span() for each in _OPAQUE.finditer(code)]))


def _trial_gate(
    declarations: str, customs: tuple[qasm2.CustomInstruction, ...], name: str, num_qubits: int, *angles: float
) -> Gate:
    register = unused_name("trial", declarations)
    operands = ",".join(f"{register}[{index}]" for index in range(num_qubits))
    call = f"qreg {register}[{num_qubits}]; {name}({','.join(map(str, angles))}) {operands};"
    return _parse(declarations + call, list(customs)).data[0].operation


def _parse(code: str, customs: list[qasm2.CustomInstruction]) -> QuantumCircuit:
    return qasm2.loads(
        code, include_path=[], custom_instructions=customs, custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL
    )
