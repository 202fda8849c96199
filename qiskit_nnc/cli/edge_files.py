"""Read a device's edges from a file, in the forms in which programs save them and people type them.

A file is either one value, in JSON or as Python prints it, or a table. Both are turned into rows of cells, and
``edges/columns`` finds the two qubits in each row. A lost or an invented coupler would go unnoticed, so what can be
read in two ways is refused, with a message that names the line and what to do about it.
"""

import re
from pathlib import Path
from unicodedata import normalize

from qiskit_nnc.circuits.text import decoded
from qiskit_nnc.cli.edges.lines import without_comment_lines
from qiskit_nnc.cli.edges.literals import is_literal, read_literal
from qiskit_nnc.cli.edges.rows import EdgeFile
from qiskit_nnc.cli.edges.tables import read_table
from qiskit_nnc.model.limits import require_at_most

# The largest file that is read. A grid of the most qubits, with both directions and deep indents, takes half of it.
_MAX_BYTES = 4 << 20

# The first bytes of a ZIP archive, which a modern workbook is, and those of an older workbook.
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_CURLY_QUOTES = str.maketrans("\u201c\u201d\u2018\u2019", "\"\"''")

# What a program has before the first bracket of its edges, such as "edges = CouplingMap".
_BEFORE_THE_VALUE = re.compile(
    r"""
    \A \s*+
    (?: "? [A-Za-z_] [\w.]*+ "? [ ]*+ [=:] \s*+ )?                    # a name, as in "edges =" or "edges:"
    (?: EdgeList | CouplingMap | (?: np\. )? array | Edge\w*View )?   # the type, as it is printed
    (?= [\[({] )
    """,
    re.VERBOSE,
)


def read_edges(path: Path) -> EdgeFile:
    """Return the edges in a file, and the qubits that it lists beside them. Raises ``ValueError`` with the cause."""
    text = _without_name(without_comment_lines(_text_of(path)))
    if is_literal(text):
        return read_literal(text)
    return EdgeFile(read_table(text), listed_qubits=set())


def _text_of(path: Path) -> str:
    """Return the file's text, with the digits, spaces and quotes of word processors made plain."""
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    require_at_most(len(data), _MAX_BYTES, "or more bytes")
    if data.startswith(_WORKBOOK_MARKS):
        raise ValueError("it is a workbook or an archive, not text; save the edges as CSV")
    return normalize("NFKC", decoded(data, path)).translate(_CURLY_QUOTES)


def _without_name(text: str) -> str:
    """Drop what a program has before the first bracket, such as ``edges = CouplingMap``. Lines keep their numbers."""
    return _BEFORE_THE_VALUE.sub(lambda match: "\n" * match[0].count("\n"), text)
