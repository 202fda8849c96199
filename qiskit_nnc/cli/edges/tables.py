"""Read a table of edges: tell its titles, its header and a line of counts from the edges below them."""

import re
from collections.abc import Sequence

from qiskit_nnc.cli.edges.columns import NOT_AN_EDGE, could_number_the_rows, edges_in
from qiskit_nnc.cli.edges.false_edges import counts_from_zero, without_false_edge
from qiskit_nnc.cli.edges.headings import named_ends
from qiskit_nnc.cli.edges.lines import SPACES, looks_like_an_edge, rows_of
from qiskit_nnc.cli.edges.rows import FORMS, Edge, Row, is_integer, is_number

_PAIR_IN_TEXT = re.compile(r"(?<![\w/.:-])[0-9]{1,3} *[-,;] *[0-9]{1,3}(?![0-9/.:-])")  # but no part of a date


def read_table(text: str) -> set[Edge]:
    """The edges of a table.

    >>> sorted(read_table("My device\\n\\n| a | b |\\n|---|---|\\n| 0 | 1 |\\n| 1 | 2 |"))
    [(0, 1), (1, 2)]
    """
    rows = list(rows_of(text))
    start = next((index for index, row in enumerate(rows) if looks_like_an_edge(row)), None)
    if start is None:
        raise _no_edges(rows)
    if _numbers_the_columns(rows[start], rows[start + 1 :]):
        return _edges_of_frame(rows[start], rows[start + 1 :])
    above = rows[:start]
    _require_titles(above, rows[start])
    body = rows[start:]
    headings: Sequence[str] = ()
    if above:
        body = [row for row in body if row.cells != above[-1].cells]  # files that were joined repeat their header
        headings = _headings_in(above[-1], body)
    if not named_ends(headings):
        body = without_false_edge(_without_indents(body, headings), headings)
    return edges_in(body, headings)


def _has_digits(row: Row) -> bool:
    return any(character.isdigit() for cell in row.cells for character in cell)


def _no_edges(rows: Sequence[Row]) -> ValueError:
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
    """A heading for each column, or none at all if the row above the edges does not line up with them."""
    width = max(len(row.cells) for row in body)
    if header.separator == SPACES and _is_set_off_by_row_numbers(header, body):
        return ("", *header.cells)
    if len(header.cells) < width:
        fits = _heads_the_first_columns(header, body)
    elif header.separator == SPACES:  # over two columns, two words may as well be a title
        fits = len(header.cells) == width and (width > 2 or named_ends(header.cells) is not None)
    else:
        fits = True
    if fits:
        return header.cells
    return ()


def _heads_the_first_columns(header: Row, body: Sequence[Row]) -> bool:
    """Whether a short header leaves out the last columns. R's leaves out the first, which numbers the rows."""
    ends = named_ends(header.cells)
    if ends is None or could_number_the_rows(0, body):
        return False
    if header.separator == SPACES and len(header.cells) > 2:  # a blank heading between the others would not show
        return False
    return all(is_integer(body[0].cell(column)) for column in ends)


def _is_set_off_by_row_numbers(header: Row, body: Sequence[Row]) -> bool:
    """Whether it is a header as pandas prints it: indented, over rows that each begin with their number."""
    is_one_short = all(len(row.cells) == len(header.cells) + 1 for row in body)
    is_numbered = all(row.cell(0) == str(number) for number, row in enumerate(body))
    return header.is_indented and not body[0].is_indented and is_one_short and is_numbered


def _numbers_the_columns(first: Row, others: Sequence[Row]) -> bool:
    """Whether a row is the header ``,0,1`` that pandas gives a frame without names, and not the edge 0-1.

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
    """The edges below a header that numbers the columns. Each row begins with its own number."""
    width = len(header.filled_cells)
    return edges_in([row._replace(cells=row.cells[-width:]) for row in body])


def _without_indents(body: Sequence[Row], headings: Sequence[str]) -> list[Row]:
    """Rows that have two cells each mean the same however they are indented."""
    if not headings and all(len(row.filled_cells) == 2 for row in body):
        return [row._replace(cells=row.filled_cells) for row in body]
    return list(body)
