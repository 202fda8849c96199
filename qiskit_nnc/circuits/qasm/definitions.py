"""Find the ``gate`` and ``opaque`` statements in the text of a program, without parsing it.

The program must have no comments. The patterns begin with their keyword, and only then check that no letter came
before it. Python searches much faster for a pattern that begins with plain text.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

# The head of a definition, such as "gate rzz(theta) a, b {".
_GATE_HEAD = re.compile(
    r"""
    gate (?<! \w gate ) \s+
    (?P<name> \w+ )
    (?P<signature> [^{};]*+ )
    \{
    """,
    re.VERBOSE,
)

# The declaration of a gate that has no body, such as "opaque pulse(length) a, b;".
_OPAQUE = re.compile(
    r"""
    opaque (?<! \w opaque ) \s+
    (?P<name> \w+ ) \s*
    (?: \( (?P<angles> [^()]* ) \) )?
    (?P<qubits> [^;]* )
    ;
    """,
    re.VERBOSE,
)

_BRACE = re.compile(r"[{}]")
_WORD = re.compile(r"\w+")


class GateDefinition(NamedTuple):
    """A ``gate`` statement.

    Attributes:
        signature: the text between its name and its body, which lists its angles and qubits.
        body: the text between its braces.
        start, end: where it stands in the program, as ``code[start:end]``.
    """

    name: str
    signature: str
    body: str
    start: int
    end: int


class OpaqueDeclaration(NamedTuple):
    """An ``opaque`` statement, which stands in the program as ``code[start:end]``."""

    name: str
    num_angles: int
    num_qubits: int
    start: int
    end: int


def gate_definitions(code: str) -> Iterator[GateDefinition]:
    """Yield the ``gate`` statements of a program, in order.

    >>> list(gate_definitions("qreg q[1]; gate g(t) a {rx(t) a;}"))
    [GateDefinition(name='g', signature='(t) a ', body='rx(t) a;', start=11, end=33)]
    """
    end = 0
    while head := _GATE_HEAD.search(code, end):
        end = _after_closing_brace(code, head.end())
        body = code[head.end() : end - 1]
        yield GateDefinition(head["name"], head["signature"], body, head.start(), end)


def _after_closing_brace(code: str, start: int) -> int:
    """Return where a block ends whose content begins at ``start``. One that is never closed ends with the program."""
    depth = 1
    for brace in _BRACE.finditer(code, start):
        if brace[0] == "{":
            depth += 1
        else:
            depth -= 1
        if depth == 0:
            return brace.end()
    return len(code)


def opaque_declarations(code: str) -> Iterator[OpaqueDeclaration]:
    """Yield the ``opaque`` statements of a program, in order."""
    for match in _OPAQUE.finditer(code):
        num_angles = len(_WORD.findall(match["angles"] or ""))
        num_qubits = len(_WORD.findall(match["qubits"]))
        yield OpaqueDeclaration(match["name"], num_angles, num_qubits, match.start(), match.end())
