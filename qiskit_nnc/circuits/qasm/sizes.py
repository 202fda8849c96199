"""Measure an OpenQASM program from its text: its size once definitions and whole-register operands are expanded.

A few lines can stand for more than any machine holds, so this runs before a parser builds anything. It only counts.
What it cannot make sense of counts as little, and is left for the parser to report. Start at ``checked_outline``.
"""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

from qiskit_nnc.circuits.decompositions import toffoli_size
from qiskit_nnc.circuits.qasm.definitions import GateDefinition, gate_definitions
from qiskit_nnc.circuits.qasm.integers import with_plain_indices
from qiskit_nnc.circuits.qasm.registers import checked_register_widths, operand_width
from qiskit_nnc.model.limits import MAX_CLBITS, MAX_DEPTH, MAX_GATES, MAX_NESTING, MAX_OPERATIONS, require_at_most

# Parentheses with no others inside, such as "(pi / 2)".
_INNERMOST_PARENTHESES = re.compile(r"\( [^()]*+ \)", re.VERBOSE)

# The index of a single bit, such as "[12]".
_SINGLE_INDEX = re.compile(r"\[ [0-9]+ \]", re.VERBOSE)

# A new name for some bits, such as "let r = q[0:4] ++ p".
_ALIAS = re.compile(r"\s* let \s+ (?P<name> \w+ ) \s* = (?P<parts> .* )", re.VERBOSE | re.DOTALL)

# A statement from which all parentheses are gone, such as "if inv @ ctrl @ rz q[], r" or "c = measure q".
_CALL = re.compile(
    r"""
    (?: \s* (?: if | else | while | for \s [^\[]* \[ [^\]]* \] ) (?!\w) )*+  # the heads of control flow
    (?: [^=]* = )?                       # the bits to which a measurement is assigned
    (?P<modifiers> (?: \s* \w+ \s* @ )*+ )
    \s* (?P<name> \w++ )
    (?: \s* \[ [^\]]* \] )?              # the duration of a delay
    (?P<operands> .* )
    """,
    re.VERBOSE | re.DOTALL,
)

_WORD = re.compile(r"\w+")

# The first words of statements that ``_CALL`` matches, but that add no operation.
_NOT_OPERATIONS = {"OPENQASM", "qreg", "creg", "qubit", "bit", "input", "opaque", "if", "else"}

# The operations that need no two-qubit gate, however many qubits they span.
_NOT_GATES = {"barrier", "delay", "measure", "reset"}

# A wide gate that the file does not define counts as a Toffoli gate, but these have fewer two-qubit gates.
_RELATIVE_PHASE_TOFFOLI_SIZES = {"rccx": 3, "rc3x": 6}

# Under a control, a CX becomes a Toffoli gate, which has this many two-qubit gates more.
_GATES_ADDED_BY_A_CONTROL = toffoli_size(3) - 1

# A matrix on this many qubits is past every limit, so a wider one is counted as if it had this many.
_WIDEST_COUNTED_MATRIX = 32


class Size(NamedTuple):
    """How large a gate or a program is.

    Attributes:
        operations: its operations, with every definition expanded.
        two_qubit_gates: an estimate of the gates that the router will see, once wide gates are decomposed.
        depth: how many levels of definitions it goes through.
    """

    operations: int
    two_qubit_gates: int
    depth: int = 0


class Outline(NamedTuple):
    """The names that a program declares: the gates that it defines, each with its size, and its registers."""

    gates: dict[str, Size]
    registers: set[str]


class _Skeleton(NamedTuple):
    """A program reduced to what decides its size.

    Attributes:
        size_of_gate: the size of each gate that it defines.
        statements: its text outside the definitions, with the arithmetic in indices worked out, and without anything in
            parentheses.
    """

    size_of_gate: dict[str, Size]
    statements: str


def checked_outline(code: str) -> Outline:
    """Return the outline of a program without comments. Raises ``LimitError`` if the program is past a limit."""
    # These two checks come first because they are quick, and bound the time that the others take. Some statements
    # are not operations, so there is room for a declaration of each clbit.
    require_at_most(code.count(";") - MAX_CLBITS, MAX_OPERATIONS, "or more operations")
    require_at_most(_nesting_depth(code, b"()"), MAX_DEPTH, "levels of nested parentheses")

    skeleton = _skeleton_of(code)
    require_at_most(_nesting_depth(skeleton.statements, b"{}"), MAX_NESTING, "levels of nested control flow")
    register_widths = checked_register_widths(skeleton.statements)

    total = _size_of_statements(skeleton.statements, skeleton.size_of_gate, register_widths)
    require_at_most(total.depth, MAX_DEPTH, "levels of nested gate definitions")
    require_at_most(total.operations, MAX_OPERATIONS, "operations, with all definitions expanded,")
    require_at_most(total.two_qubit_gates, MAX_GATES, "two-qubit gates")
    return Outline(skeleton.size_of_gate, set(register_widths))


def outline_of(code: str) -> Outline:
    """Return the outline of a program that we wrote, whose SWAPs may have taken it past the limits on gates."""
    skeleton = _skeleton_of(code)
    return Outline(skeleton.size_of_gate, set(checked_register_widths(skeleton.statements)))


def _nesting_depth(code: str, bracket_pair: bytes) -> int:
    """Return how deeply one kind of bracket nests. It may be one too many if the brackets do not match.

    >>> _nesting_depth("rz((1 + (2)) * (3)) q;", b"()")
    3
    """
    other_bytes = bytes(byte for byte in range(256) if byte not in bracket_pair)
    brackets = code.encode(errors="replace").translate(None, other_bytes)
    if not brackets:
        return 0

    # Most pairs have nothing inside. They make one level, and removing them at once leaves few to walk through.
    outer_brackets = brackets.replace(bracket_pair, b"")
    opening = bracket_pair[0]
    changes = (1 if bracket == opening else -1 for bracket in outer_brackets)
    return 1 + max(accumulate(changes, initial=0))


def _skeleton_of(code: str) -> _Skeleton:
    code = _without_parentheses(with_plain_indices(code))

    size_of_gate: dict[str, Size] = {}
    between_definitions = []
    previous_end = 0
    for definition in gate_definitions(code):
        size_of_gate[definition.name] = _size_of_definition(definition, size_of_gate)
        between_definitions.append(code[previous_end : definition.start])
        previous_end = definition.end
    between_definitions.append(code[previous_end:])
    return _Skeleton(size_of_gate, "".join(between_definitions))


def _without_parentheses(code: str) -> str:
    """Remove all parentheses with what is in them, which is angles and conditions, from the inside out."""
    while True:
        code, num_removed = _INNERMOST_PARENTHESES.subn(" ", code)
        if num_removed == 0:
            return code


def _size_of_definition(definition: GateDefinition, size_of_gate: Mapping[str, Size]) -> Size:
    """Return the size of one call of a defined gate, given the sizes of those that were defined before it."""
    body_size = _size_of_statements(definition.body, size_of_gate, register_widths={})
    num_qubits = definition.signature.count(",") + 1

    # The router does not look inside a gate on one or two qubits.
    if num_qubits == 1:
        two_qubit_gates = 0
    elif num_qubits == 2:
        two_qubit_gates = 1
    else:
        two_qubit_gates = body_size.two_qubit_gates
    return Size(body_size.operations, two_qubit_gates, body_size.depth + 1)


def _size_of_statements(statements: str, size_of_gate: Mapping[str, Size], register_widths: Mapping[str, int]) -> Size:
    """Return the total size of some statements without parentheses. The body of a loop counts once."""
    width_of = dict(register_widths)
    operations = 0
    two_qubit_gates = 0
    depth = 0
    for statement, repeats in _distinct_statements(statements).items():
        alias = _ALIAS.match(statement)
        if alias is not None:
            width_of[alias["name"]] = sum(operand_width(part, width_of) for part in alias["parts"].split("++"))
            continue

        call = _CALL.match(statement)
        if call is None or call["name"] in _NOT_OPERATIONS:
            continue
        qubit_list, _, _ = call["operands"].partition("->")  # A measurement's clbits follow the arrow.
        operands = qubit_list.split(",")
        size = _size_of_call(call["name"], _WORD.findall(call["modifiers"]), len(operands), size_of_gate)

        # An operation on a whole register is applied to each of its bits.
        num_calls = repeats * max(operand_width(operand, width_of) for operand in operands)
        operations += num_calls * size.operations
        two_qubit_gates += num_calls * size.two_qubit_gates
        depth = max(depth, size.depth)
    return Size(operations, two_qubit_gates, depth)


def _distinct_statements(statements: str) -> Counter[str]:
    """Count how often each statement comes, whichever single bits it is on.

    Without their angles and indices, a long program has only a few distinct statements, so each is measured once.
    """
    without_indices = _SINGLE_INDEX.sub("[]", statements)
    without_blocks = without_indices.replace("{", ";").replace("}", ";")
    return Counter(without_blocks.split(";"))


def _size_of_call(name: str, modifiers: list[str], num_qubits: int, size_of_gate: Mapping[str, Size]) -> Size:
    """Return the size of one call whose operands are single qubits. Modifiers, such as "ctrl", come outermost first."""
    if name in _NOT_GATES:
        return Size(operations=1, two_qubit_gates=0)

    gates_if_built_in = _RELATIVE_PHASE_TOFFOLI_SIZES.get(name, toffoli_size(num_qubits))
    if name in size_of_gate:
        unmodified = size_of_gate[name]
    else:
        unmodified = Size(operations=max(1, gates_if_built_in), two_qubit_gates=gates_if_built_in)

    growing_modifiers = [modifier for modifier in modifiers if modifier != "inv"]
    if not growing_modifiers or num_qubits <= 2:
        return unmodified

    if growing_modifiers[0] == "pow":  # Qiskit builds the matrix, and synthesises that.
        matrix_entries = 4 ** min(num_qubits, _WIDEST_COUNTED_MATRIX)
        two_qubit_gates = matrix_entries // 2
    elif name in size_of_gate:  # Every gate of the definition gets the controls.
        under_one_control = unmodified.operations + _GATES_ADDED_BY_A_CONTROL * unmodified.two_qubit_gates
        two_qubit_gates = max(gates_if_built_in, under_one_control)
    else:
        two_qubit_gates = gates_if_built_in
    return Size(max(two_qubit_gates, unmodified.operations), two_qubit_gates, unmodified.depth)
