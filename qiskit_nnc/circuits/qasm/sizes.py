"""How large a program is once definitions and whole-register operands are expanded, told from its text.

A few lines can stand for more than any machine holds, so this runs before a parser builds anything.
It only counts. What it cannot make sense of counts as little, and is left for the parser to report.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from qiskit_nnc.circuits.decompositions import reduced_size
from qiskit_nnc.circuits.qasm.integers import integer_in
from qiskit_nnc.model.limits import (
    MAX_CLBITS,
    MAX_DEPTH,
    MAX_GATES,
    MAX_NESTING,
    MAX_OPERATIONS,
    MAX_QUBITS,
    require_at_most,
)

_GATE_HEAD = re.compile(r"gate(?<!\wgate)\s+(\w+)([^{};]*+)\{")
_BRACE = re.compile(r"[{}]")
_PARENTHESES = re.compile(r"\([^()]*+\)")
_OLD_REGISTER = re.compile(r"reg(?<=\b[qc]reg)\s+(\w+)\s*(?:\[([^\]]*)\])?")
_NEW_REGISTER = re.compile(r"bit(?:(?<=\bbit)|(?<=\bqubit))(?:\s*\[([^\]]*)\]\s*|\s+)(\w+)")
_PHYSICAL_QUBIT = re.compile(r"\$([0-9]+)")
_INDEX = re.compile(r"\[[0-9]+\]")
_BRACKETS = re.compile(r"\[([^\]]*)\]")
_COMPUTED_INDEX = re.compile(r"\[[^\[\]]*[^\[\]0-9][^\[\]]*\]")
_CONSTANT = re.compile(r"const\s+\w+\s*(?:\[[^\]]*\])?\s*(\w+)\s*=([^;]*);")
_ALIAS = re.compile(r"\s*let\s+(\w+)\s*=(.*)", re.DOTALL)
_CALL = re.compile(
    r"(?:\s*(?:if|else|while|for\s[^\[]*\[[^\]]*\])(?!\w))*+(?:[^=]*=)?((?:\s*\w+\s*@)*+)\s*(\w++)(?:\s*\[[^\]]*\])?(.*)",
    re.DOTALL,
)
_NO_OPERATIONS = {"OPENQASM", "qreg", "creg", "qubit", "bit", "input", "opaque", "if", "else"}
_NO_GATES = {"barrier", "delay", "measure", "reset"}
_RELATIVE_PHASE_TOFFOLIS = {"rccx": 3, "rc3x": 6}


class Size(NamedTuple):
    """Operations with every definition expanded; gates as the router sees them; levels of definitions."""

    operations: int
    two_qubit_gates: int
    depth: int = 0


class Outline(NamedTuple):
    """The names that a program declares: its gates with their sizes, and its registers."""

    gates: dict[str, Size]
    registers: set[str]


def checked_outline(code: str) -> Outline:
    """The outline of a program without comments. Raises ``LimitError`` if it is past a limit."""
    require_at_most(code.count(";") - MAX_CLBITS, MAX_OPERATIONS, "or more operations")
    require_at_most(_depth(code, b"()"), MAX_DEPTH, "levels of nested parentheses")
    gates, statements = _gates_and_statements(code)
    require_at_most(_depth(statements, b"{}"), MAX_NESTING, "levels of nested control flow")
    widths = _register_widths(statements)
    total = _size(statements, gates, dict(widths))
    require_at_most(total.depth, MAX_DEPTH, "levels of nested gate definitions")
    require_at_most(total.operations, MAX_OPERATIONS, "operations, with all definitions expanded,")
    require_at_most(total.two_qubit_gates, MAX_GATES, "two-qubit gates")
    return Outline(gates, set(widths))


def outline_of(code: str) -> Outline:
    """The outline of a program that we wrote, which its SWAPs may have taken past the limits."""
    gates, statements = _gates_and_statements(code)
    return Outline(gates, set(_register_widths(statements)))


def _with_plain_indices(code: str) -> str:
    """The program with the arithmetic in its brackets done, and each set of indices as a range of that length."""
    constants: dict[str, int] = {}
    for name, text in _CONSTANT.findall(code):
        if (value := integer_in(text, constants)) is not None:
            constants[name] = value

    def plain(match: re.Match[str]) -> str:
        inside = match[0][1:-1].strip()
        if inside.startswith("{"):
            return f"[0:{inside.count(',')}]"
        values = [integer_in(part, constants) for part in inside.split(":")]
        return f"[{':'.join('' if value is None else str(value) for value in values)}]"

    return _COMPUTED_INDEX.sub(plain, code)


def _gates_and_statements(code: str) -> tuple[dict[str, Size], str]:
    """The size of each defined gate, and the text outside the definitions without what is in parentheses."""
    code, removed = _with_plain_indices(code), 1
    while removed:
        code, removed = _PARENTHESES.subn(" ", code)
    gates: dict[str, Size] = {}
    program, position = [], 0
    for name, operands, start, body, end in definitions(code):
        size = _size(code[body : end - 1], gates, {})
        whole = operands.count(",") < 2  # the router does not look inside a gate on one or two qubits
        gates[name] = Size(size.operations, operands.count(",") if whole else size.two_qubit_gates, size.depth + 1)
        program.append(code[position:start])
        position = end
    return gates, "".join([*program, code[position:]])


def definitions(code: str) -> Iterator[tuple[str, str, int, int, int]]:
    """Each ``gate`` statement's name, the rest of its head, and where it starts, opens its body and ends."""
    end = 0
    while head := _GATE_HEAD.search(code, end):
        depth, end = 1, len(code)
        for brace in _BRACE.finditer(code, head.end()):
            depth += 1 if brace[0] == "{" else -1
            if not depth:
                end = brace.end()
                break
        yield head[1], head[2], head.start(), head.end(), end


def _depth(code: str, pair: bytes) -> int:
    others = bytes(byte for byte in range(256) if byte not in pair)
    brackets = code.encode(errors="replace").translate(None, others)
    outer = brackets.replace(pair, b"")  # most are innermost, and need not be walked
    return bool(brackets) + max(accumulate((1 if each == pair[0] else -1 for each in outer), initial=0))


def _register_widths(code: str) -> dict[str, int]:
    qubits: list[tuple[str, int]] = []
    clbits: list[tuple[str, int]] = []
    for match in _OLD_REGISTER.finditer(code):
        (qubits if code[match.start() - 1] == "q" else clbits).append((match[1], _count(match[2])))
    for match in _NEW_REGISTER.finditer(code):
        (qubits if code.endswith("qu", 0, match.start()) else clbits).append((match[2], _count(match[1])))
    physical = 1 + max(map(int, set(_PHYSICAL_QUBIT.findall(code))), default=-1)
    require_at_most(max(physical, sum(width for _, width in qubits)), MAX_QUBITS, "qubits")
    require_at_most(sum(width for _, width in clbits), MAX_CLBITS, "classical bits")
    return dict(qubits + clbits)


def _size(code: str, gates: dict[str, Size], widths: dict[str, int]) -> Size:
    """Without their angles and indices, a long program's statements are a few texts, each counted once."""
    operations = two_qubit_gates = depth = 0
    for statement, count in Counter(_INDEX.sub("[]", code).replace("{", ";").replace("}", ";").split(";")).items():
        if alias := _ALIAS.match(statement):
            widths[alias[1]] = sum(_width(part, widths) for part in alias[2].split("++"))
        elif (call := _CALL.match(statement)) and call[2] not in _NO_OPERATIONS:
            operands = call[3].partition("->")[0].split(",")
            size = _call_size(call[2], re.findall(r"\w+", call[1]), len(operands), gates)
            count *= max(_width(operand, widths) for operand in operands)
            operations += count * size.operations
            two_qubit_gates += count * size.two_qubit_gates
            depth = max(depth, size.depth)
    return Size(operations, two_qubit_gates, depth)


def _count(size: str | None) -> int:
    return int(size) if size and size.isdigit() else 1


def _width(operand: str, widths: dict[str, int]) -> int:
    part = _BRACKETS.search(operand)
    if part is None or ":" not in part[1]:
        return widths.get(operand.strip(), 1)
    whole, bounds = widths.get(operand[: part.start()].strip(), 1), [int(n) if n else None for n in part[1].split(":")]
    first, step, last = bounds[0], (bounds[1] if len(bounds) > 2 else None) or 1, bounds[-1]
    end = (
        None if last is None or last == (-1 if step > 0 else 0) else last + (1 if step > 0 else -1)
    )  # the last is included
    return len(range(whole)[first:end:step])


def _call_size(name: str, modifiers: list[str], num_qubits: int, gates: dict[str, Size]) -> Size:
    if name in _NO_GATES:
        return Size(1, 0)
    own = _RELATIVE_PHASE_TOFFOLIS.get(name, reduced_size(num_qubits))
    size = gates.get(name, Size(max(1, own), own))
    outermost = next((modifier for modifier in modifiers if modifier != "inv"), None)
    if outermost is None or num_qubits < 3:
        return size
    if outermost == "pow":  # Qiskit builds the matrix, and synthesises that
        count = 4 ** min(num_qubits, 32) // 2
    else:  # every gate of a definition gets the controls
        count = max(own, size.operations + 4 * size.two_qubit_gates) if name in gates else own
    return Size(max(count, size.operations), count, size.depth)
