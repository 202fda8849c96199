"""The rows of an edge file, and what a cell of one can hold."""

import re
from typing import NamedTuple, TypeAlias

Edge: TypeAlias = tuple[int, int]

FORMS = "a list of pairs such as [[0, 1], [1, 2]], or a pair on each line"
QUBIT = r"(?:0|[1-9][0-9]{0,8})"
"""The pattern of a qubit within a longer text. With a zero in front, it would be part of a date or of a fraction."""
THOUSANDS = re.compile(r"[1-9][., ][0-9]{3}")
"""A number whose digits may be grouped, as a spreadsheet shows qubit 1200."""

_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,30}(?:\.[0-9]*|,[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_INTEGER = re.compile(r"\+?[0-9]{1,30}")
_PAIR = re.compile(rf"({QUBIT})[-_]({QUBIT})")
_MOST_SHOWN = 40  # characters of a wrong row


class Row(NamedTuple):
    """A line of a table, or an item of a list. Most rows are edges; a table's first ones may be titles or a header.

    Attributes:
        place: where a message sends the reader, such as "line 3" or "edge 3".
        shown: the row as a message quotes it.
        separator: what stood between the cells, on a line of a table.
        is_indented: whether that line begins with a space.
    """

    place: str
    shown: str
    cells: tuple[str, ...]
    separator: str = ""
    is_indented: bool = False

    def cell(self, column: int) -> str:
        """The cell in a column, which is empty if the row ends before it."""
        if column < len(self.cells):
            return self.cells[column]
        return ""

    @property
    def filled_cells(self) -> tuple[str, ...]:
        return tuple(cell for cell in self.cells if cell)

    def error(self, complaint: str) -> ValueError:
        """An error that names and quotes this row, and goes on with ``complaint``."""
        shown = self.shown
        if len(shown) > _MOST_SHOWN:
            shown = f"{shown[:_MOST_SHOWN]}..."
        return ValueError(f"{self.place} is {shown}, {complaint}")


def is_number(cell: str) -> bool:
    """Whether a cell holds a number of any kind, with a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(cell) is not None


def is_integer(cell: str) -> bool:
    """Whether a cell holds a whole number from 0 up, written without decimals."""
    return _INTEGER.fullmatch(cell) is not None


def qubit_in(cell: str) -> int | None:
    """The qubit that a cell names, if any. An array of floats is saved with qubit 1 as 1.0.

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
    """The edge in a cell that holds both of its qubits, as ``0-1`` or ``0_1``."""
    if match := _PAIR.fullmatch(cell):
        return int(match[1]), int(match[2])
    return None
