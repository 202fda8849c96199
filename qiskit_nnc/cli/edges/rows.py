"""The rows of an edge file, and what a cell of one can hold."""

import re
from typing import NamedTuple, TypeAlias

Edge: TypeAlias = tuple[int, int]

FORMS = "a list of pairs such as [[0, 1], [1, 2]], or a pair on each line"
"""What an edge file should hold, for error messages."""

QUBIT = r"(?:0|[1-9][0-9]{0,8})"
"""The pattern of a qubit within a longer text. With a zero in front, it would be part of a date or of a fraction."""

THOUSANDS = re.compile(r"[1-9] [., ] [0-9]{3}", re.VERBOSE)
"""A number whose digits may be grouped, as a spreadsheet shows qubit 1200: "1,200", "1.200" or "1 200"."""

# A number of any kind, such as "-3", "0.01", "0,01" or "1.5e-3".
_NUMBER = re.compile(
    r"""
    [-+]?
    (?: [0-9]{1,30} (?: \. [0-9]* | , [0-9]+ )?   # digits, and perhaps decimals after a point or a comma
      | \. [0-9]+                                 # or only decimals
    )
    (?: [eE] [-+]? [0-9]+ )?                      # the exponent
    """,
    re.VERBOSE,
)

# A whole number from 0 up, such as "7" or "+7".
_INTEGER = re.compile(r"\+? [0-9]{1,30}", re.VERBOSE)

# Both qubits of an edge in one cell, such as "0-1" or "0_1".
_PAIR = re.compile(rf"(?P<first> {QUBIT} ) [-_] (?P<second> {QUBIT} )", re.VERBOSE)

# An error message quotes at most this many characters of a row.
_MOST_SHOWN = 40


class EdgeFile(NamedTuple):
    """What an edge file holds: its edges, and any qubits that it lists beside them, which need be in no edge."""

    edges: set[Edge]
    listed_qubits: set[int]


class Row(NamedTuple):
    """A line of a table, or an item of a list. Most rows are edges; a table's first ones may be titles or a header.

    Attributes:
        location: where a message sends the reader, such as "line 3" or "edge 3".
        shown: the row as a message quotes it.
        cells: the text of each cell, without quotes and spaces around it.
        separator: what stood between the cells, on a line of a table.
        is_indented: whether that line begins with a space.
    """

    location: str
    shown: str
    cells: tuple[str, ...]
    separator: str = ""
    is_indented: bool = False

    def cell(self, column: int) -> str:
        """Return the cell in a column, which is empty if the row ends before it."""
        if column < len(self.cells):
            return self.cells[column]
        return ""

    @property
    def filled_cells(self) -> tuple[str, ...]:
        return tuple(cell for cell in self.cells if cell)

    def error(self, complaint: str) -> ValueError:
        """Return an error that names and quotes this row, and goes on with ``complaint``."""
        shown = self.shown
        if len(shown) > _MOST_SHOWN:
            shown = f"{shown[:_MOST_SHOWN]}..."
        return ValueError(f"{self.location} is {shown}, {complaint}")


def is_number(cell: str) -> bool:
    """Return whether a cell holds a number of any kind, with a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(cell) is not None


def is_integer(cell: str) -> bool:
    """Return whether a cell holds a whole number from 0 up, written without decimals."""
    return _INTEGER.fullmatch(cell) is not None


def qubit_in(cell: str) -> int | None:
    """Return the qubit that a cell names, if any. An array of floats is saved with qubit 1 as 1.0.

    >>> [qubit_in(cell) for cell in ("7", "7.0e+00", "7.5", "-7", "q7")]
    [7, 7, None, None, None]
    """
    if is_integer(cell):
        return int(cell)
    if not is_number(cell) or "," in cell:
        return None
    value = float(cell)
    if value >= 0 and value.is_integer():
        return int(value)
    return None


def pair_in(cell: str) -> Edge | None:
    """Return the edge in a cell that holds both of its qubits, as ``0-1`` or ``0_1``."""
    if match := _PAIR.fullmatch(cell):
        return int(match["first"]), int(match["second"])
    return None
