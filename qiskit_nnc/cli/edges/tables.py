"""Read a table of edges: tell its titles, its header and a line of counts from the edges below them."""

import re
from collections.abc import Sequence

from qiskit_nnc.cli.edges.columns import NOT_AN_EDGE, could_number_the_rows, edges_in
from qiskit_nnc.cli.edges.false_edges import counts_from_zero, without_false_edge
from qiskit_nnc.cli.edges.headings import named_ends
from qiskit_nnc.cli.edges.lines import SPACES, looks_like_an_edge, rows_of
from qiskit_nnc.cli.edges.rows import FORMS, Edge, Row, is_integer, is_number

# Two small numbers within a text, as in "edges: 0,1" or "Qubits 0-4".
_PAIR_IN_TEXT = re.compile(
    r"""
    (?<! [\w/.:-] )   # not the end of a word, a date or a time
    [0-9]{1,3} [ ]* [-,;] [ ]* [0-9]{1,3}
    (?! [0-9/.:-] )   # nor the beginning of a date or a longer number
    """,
    re.VERBOSE,
)


def read_table(text: str) -> set[Edge]:
    """Return the edges of a table.

    >>> sorted(read_table("My device\\n\\n| a | b |\\n|---|---|\\n| 0 | 1 |\\n| 1 | 2 |"))
    [(0, 1), (1, 2)]
    """
    rows = list(rows_of(text))
    start = next((index for index, row in enumerate(rows) if looks_like_an_edge(row)), None)
    if start is None:
        raise _no_edges(rows)
    above = rows[:start]
    body = rows[start:]
    if _numbers_the_columns(body[0], body[1:]):
        return _edges_of_frame(body[0], body[1:])
    _require_titles(above, body[0])

    headings: Sequence[str] = ()
    if above:
        header = above[-1]
        body = [row for row in body if row.cells != header.cells]  # Files that were joined repeat their header.
        headings = _headings_in(header, body)
    if not named_ends(headings):
        body = without_false_edge(_without_indents(body, headings), headings)
    return edges_in(body, headings)


def _has_digits(row: Row) -> bool:
    return any(character.isdigit() for cell in row.cells for character in cell)


def _no_edges(rows: Sequence[Row]) -> ValueError:
    """Return the error for a table without edges. It points to the first row that has a digit, if there is one."""
    for row in rows:
        if _has_digits(row):
            return row.error(f"{NOT_AN_EDGE}; the file must hold {FORMS}")
    return ValueError(f"it holds no edges; the file must hold {FORMS}")


def _require_titles(above: Sequence[Row], first_edge: Row) -> None:
    """Refuse a line above the edges that could be a mistyped edge. Above a header, there can be no such line."""
    for row in reversed(above):
        if _could_be_an_edge(row, first_edge):
            raise row.error(f"{NOT_AN_EDGE}; correct it or, if it is a title or a count, put # before it")
        if len(row.filled_cells) >= 2 and row.separator == first_edge.separator:
            return


def _could_be_an_edge(row: Row, first_edge: Row) -> bool:
    """Return whether a row above the first edge could be a mistyped one, such as "O,1", rather than a title."""
    if not _has_digits(row):
        return False
    text = row.separator.join(row.cells)
    if not any(map(str.isalpha, text)) or _PAIR_IN_TEXT.search(text):
        return True
    if row.separator != first_edge.separator:
        return False
    if row.separator == SPACES and len(row.cells) > len(first_edge.cells):  # a sentence, unless it begins as an edge
        return is_number(row.cells[0])
    return any(map(is_number, row.cells))


def _headings_in(header: Row, body: Sequence[Row]) -> Sequence[str]:
    """Return a heading for each column, or none at all if the row above the edges does not line up with them."""
    if header.separator == SPACES and _is_set_off_by_row_numbers(header, body):
        return ("", *header.cells)
    if _lines_up(header, body):
        return header.cells
    return ()


def _lines_up(header: Row, body: Sequence[Row]) -> bool:
    """Return whether the first cell of a header is over the first column, the second over the second, and so on."""
    width = max(len(row.cells) for row in body)
    if len(header.cells) < width:
        return _heads_the_first_columns(header, body)
    if header.separator != SPACES:
        return True
    if len(header.cells) > width:
        return False
    return width > 2 or named_ends(header.cells) is not None  # Over two columns, two words may as well be a title.


def _heads_the_first_columns(header: Row, body: Sequence[Row]) -> bool:
    """Return whether a short header leaves out the last columns. R's leaves out the first, which numbers the rows."""
    ends = named_ends(header.cells)
    if ends is None or could_number_the_rows(0, body):
        return False
    if header.separator == SPACES and len(header.cells) > 2:  # a blank heading between the others would not show
        return False
    return all(is_integer(body[0].cell(column)) for column in ends)


def _is_set_off_by_row_numbers(header: Row, body: Sequence[Row]) -> bool:
    """Return whether it is a header as pandas prints it: indented, over rows that each begin with their number."""
    is_one_short = all(len(row.cells) == len(header.cells) + 1 for row in body)
    is_numbered = all(row.cell(0) == str(number) for number, row in enumerate(body))
    return header.is_indented and not body[0].is_indented and is_one_short and is_numbered


def _numbers_the_columns(first: Row, others: Sequence[Row]) -> bool:
    """Return whether a row is the header ``,0,1`` that pandas gives a frame without names, and not the edge 0-1.

    It is so only if every other row has a row number in the column that this one leaves empty.
    """
    if not others or not counts_from_zero(first.filled_cells):
        return False
    if first.separator == SPACES:
        return _is_set_off_by_row_numbers(first, others)
    index_column = first.cells.index("0") - 1
    if index_column < 0:
        return False
    return all(is_integer(row.cell(index_column)) and len(row.cells) == len(first.cells) for row in others)


def _edges_of_frame(header: Row, body: Sequence[Row]) -> set[Edge]:
    """Return the edges below a header that numbers the columns. Each row begins with its own number."""
    width = len(header.filled_cells)
    return edges_in([row._replace(cells=row.cells[-width:]) for row in body])


def _without_indents(body: Sequence[Row], headings: Sequence[str]) -> list[Row]:
    """Rows that have two cells each mean the same however they are indented."""
    if not headings and all(len(row.filled_cells) == 2 for row in body):
        return [row._replace(cells=row.filled_cells) for row in body]
    return list(body)
