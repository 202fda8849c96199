"""Read OpenQASM 2 through Qiskit's parser, with the gates of every ``qelib1.inc`` that Qiskit has had.

A file's own gates and registers may have any name. Where one clashes with a name that Qiskit uses, the gate gets an
alias in the text before that is parsed, such as ``rzz_1`` for ``rzz``. If the file's gate turns out to be Qiskit's,
the parser is then told to build Qiskit's gate for the alias.
"""

import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Gate
from qiskit.qasm2 import CustomInstruction

from qiskit_nnc.circuits.gates import DefinedGate
from qiskit_nnc.circuits.qasm.definitions import OpaqueDeclaration, gate_definitions, opaque_declarations
from qiskit_nnc.circuits.qasm.names import QISKIT_NAMES, STANDARD_GATES, phases_against_standard, unused_name
from qiskit_nnc.circuits.qasm.sizes import Outline, Size
from qiskit_nnc.circuits.qiskit_internals import ParsedGate

_IDENTIFIER = re.compile(r"[A-Za-z_]\w*")

# What follows a gate's name, and never a register's: its angles, as in "rz(", or its first operand, as in "h q".
_AFTER_A_GATES_NAME = r"(?=\s*\(|\s+[A-Za-z_])"


def _idle_gate(duration: float) -> Gate:
    """Return ``u0``, which waits. Qiskit's own is defined by one gate for each unit of the duration, however many."""
    gate = Gate("u0", 1, [duration])
    gate.definition = QuantumCircuit(1)
    gate.definition.id(0)
    return gate


# The gates of Qiskit's extended qelib1.inc. With ``builtin``, the parser lets a program call one without defining it.
_LIBRARY_GATES = {gate.name: replace(gate, builtin=True) for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS}
_LIBRARY_GATES["u0"] = replace(_LIBRARY_GATES["u0"], constructor=_idle_gate)

# The gates that a file's own gate of the same name can turn out to be.
_RECOGNISED_GATES = _LIBRARY_GATES | {
    name: CustomInstruction(name, len(gate.params), gate.num_qubits, gate.base_class, builtin=True)
    for name, gate in STANDARD_GATES.items()
}


def read_qasm2(code: str, outline: Outline) -> QuantumCircuit:
    """Return the circuit of a program that has no comments and no includes."""
    opaque_gates = {declaration.name: declaration for declaration in opaque_declarations(code)}
    declared_names = {*outline.gates, *opaque_gates}
    redeclared_names = declared_names & QISKIT_NAMES

    # "delay" is no gate of qelib1.inc. A file that uses it declares it as opaque.
    library_names = [name for name in _LIBRARY_GATES if name not in declared_names and name != "delay"]

    alias_of = _aliases_for(redeclared_names | outline.registers.intersection(library_names), code)
    code = _with_gates_renamed(code, alias_of)
    known_gates = [replace(_LIBRARY_GATES[name], name=alias_of.get(name, name)) for name in library_names]

    if redeclared_names:
        recogniser = _Recogniser(_declarations_in(code), tuple(known_gates), outline.gates, opaque_gates)
        for name in sorted(redeclared_names):
            if not recogniser.is_qiskits_gate(name, alias_of[name]):
                continue
            is_opaque = name in opaque_gates
            known_gates.append(replace(_RECOGNISED_GATES[name], name=alias_of[name], builtin=is_opaque))
            if is_opaque:
                code = _without_opaque(code, alias_of[name])

    circuit = _parse(code, known_gates)
    if not outline.gates:
        return circuit
    return _with_lazy_gates(circuit)


def _parse(code: str, known_gates: Sequence[CustomInstruction]) -> QuantumCircuit:
    return qasm2.loads(
        code, include_path=[], custom_instructions=known_gates, custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL
    )


def _aliases_for(names: Set[str], code: str) -> dict[str, str]:
    """Return for each name a new one that neither the program nor Qiskit uses."""
    if not names:  # This saves a search through the whole program.
        return {}
    taken = QISKIT_NAMES.union(_IDENTIFIER.findall(code))
    return {name: unused_name(name, taken) for name in names}


def _with_gates_renamed(code: str, alias_of: Mapping[str, str]) -> str:
    """Put the aliases in every definition and call of those gates. A register of the same name keeps it."""
    if not alias_of:
        return code
    any_name = "|".join(alias_of)
    return re.sub(rf"\b(?:{any_name}){_AFTER_A_GATES_NAME}", lambda match: alias_of[match[0]], code)


def _without_opaque(code: str, name: str) -> str:
    """Blank out the ``opaque`` statement of a gate, and leave all else on its line and column.

    If Qiskit's parser meets that statement for a gate that it has been told of, it miscounts the gates. Each call of a
    gate that is defined later then silently gets the one before it.
    """
    for declaration in list(opaque_declarations(code)):
        if declaration.name == name:
            blank = re.sub(r"\S", " ", code[declaration.start : declaration.end])
            code = code[: declaration.start] + blank + code[declaration.end :]
    return code


def _declarations_in(code: str) -> str:
    """Return a program's ``gate`` and ``opaque`` statements alone, in their order."""
    spans = [(definition.start, definition.end) for definition in gate_definitions(code)]
    spans += [(declaration.start, declaration.end) for declaration in opaque_declarations(code)]
    return "".join(code[start:end] for start, end in sorted(spans))


@dataclass(frozen=True)
class _Recogniser:
    """Tells whether a gate that a file declares under one of Qiskit's names is Qiskit's gate.

    Attributes:
        declarations: the file's ``gate`` and ``opaque`` statements, with the aliases in place.
        library_gates: the gates that those may call without a definition.
        size_of_gate, opaque_gates: the file's defined and opaque gates, by their original names.
    """

    declarations: str
    library_gates: tuple[CustomInstruction, ...]
    size_of_gate: Mapping[str, Size]
    opaque_gates: Mapping[str, OpaqueDeclaration]

    def is_qiskits_gate(self, name: str, alias: str) -> bool:
        """Compare a defined gate by its matrix, and an opaque one by its numbers of angles and qubits."""
        qiskits = _RECOGNISED_GATES.get(name)
        if qiskits is None:
            return False
        if name in self.opaque_gates:
            if name in self.size_of_gate:  # It is declared twice, which the parser is left to refuse.
                return False
            opaque = self.opaque_gates[name]
            return opaque.num_angles == qiskits.num_params and opaque.num_qubits == qiskits.num_qubits

        # OpenQASM 2 has no global phase, so any phase will do.
        build = partial(self._build_gate, alias, qiskits.num_qubits)
        return bool(phases_against_standard(name, self.size_of_gate[name], build))

    def _build_gate(self, alias: str, num_qubits: int, *angles: float) -> Gate:
        """Return the file's gate at some angles, by parsing a program that only calls it."""
        register = unused_name("trial", taken=self.declarations)  # Such a name is nowhere in that text.
        angle_list = ",".join(map(str, angles))
        operands = ",".join(f"{register}[{index}]" for index in range(num_qubits))
        call = f"qreg {register}[{num_qubits}]; {alias}({angle_list}) {operands};"
        return _parse(self.declarations + call, self.library_gates).data[0].operation


def _with_lazy_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Put a ``DefinedGate`` in place of each of the parser's defined gates, which expand in full whenever copied.

    The circuit is changed in place, and returned.
    """
    for index, instruction in enumerate(circuit.data):
        if instruction.is_standard_gate():
            continue
        operation = instruction.operation
        if isinstance(operation, ParsedGate):
            define = partial(_lazy_definition, operation)
            lazy_gate = DefinedGate(operation.name, operation.num_qubits, operation.params, define)
            circuit.data[index] = instruction.replace(operation=lazy_gate)
        elif instruction.is_control_flow():
            blocks = [_with_lazy_gates(block) for block in operation.blocks]
            circuit.data[index] = instruction.replace(operation=operation.replace_blocks(blocks))
    return circuit


def _lazy_definition(parsed_gate: Gate, *_angles: float) -> QuantumCircuit:
    """Expand one level of a parser's gate. It has its angles already: they are numbers, and never bound again."""
    return _with_lazy_gates(parsed_gate.definition)
