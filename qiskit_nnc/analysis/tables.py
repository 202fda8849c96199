"""Write a table as text, HTML or CSV.

Cells can hold names that come from users' files. In each format they stay plain text: a terminal, a browser or a
spreadsheet never takes one for a command.
"""

import csv
import html
import io
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from qiskit_nnc.model.messages import printable

Cell: TypeAlias = str | int | float | bool | None

_BETWEEN_COLUMNS = "  "

# With these classes, Jupyter does not take a name with dollar signs for mathematics.
_HTML_CLASSES = "tex2jax_ignore mathjax_ignore"

# A spreadsheet may run a cell as a formula if it begins with one of the first, even after spaces, or of the second.
_FORMULA_SIGNS = ("=", "+", "-", "@")
_FORMULA_CONTROL_CHARACTERS = ("\t", "\r")


class Table(NamedTuple):
    """A heading for each column, and rows that each have a cell for each column."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]


class Probability(float):
    """A cell that is shown with three significant digits, not with two decimals, since it can be tiny."""


def as_text(table: Table) -> str:
    """Return a table in aligned columns: those of text to the left, and those with numbers to the right.

    >>> print(as_text(Table(["name", "seconds"], [["qft", 0.5], ["adder", None]])))
    name   seconds
    qft       0.50
    adder        -
    """
    columns = []
    for index, heading in enumerate(table.headings):
        cells = [row[index] for row in table.rows]
        columns.append(_aligned_column(heading, cells))
    lines = [_BETWEEN_COLUMNS.join(texts).rstrip() for texts in zip(*columns, strict=True)]
    return "\n".join(lines)


def _aligned_column(heading: str, cells: Sequence[Cell]) -> list[str]:
    """Return the texts of a column, heading first, padded to one width."""
    texts = [heading, *map(_shown, cells)]
    width = max(map(len, texts))
    if all(isinstance(cell, str | None) for cell in cells):
        return [text.ljust(width) for text in texts]
    return [text.rjust(width) for text in texts]


def _shown(cell: Cell) -> str:
    """Return a cell as people read it."""
    if cell is None:
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Probability):
        return f"{cell:#.3g}"
    if isinstance(cell, float):
        return f"{cell:.2f}"
    return printable(str(cell))


def as_html(table: Table) -> str:
    """Return a table as an HTML element, for Jupyter."""
    head = _html_row("th", table.headings)
    body = "".join(_html_row("td", row) for row in table.rows)
    return f'<table class="{_HTML_CLASSES}"><thead>{head}</thead><tbody>{body}</tbody></table>'


def _html_row(tag: str, cells: Sequence[Cell]) -> str:
    elements = [f"<{tag}>{html.escape(_shown(cell))}</{tag}>" for cell in cells]
    return f"<tr>{''.join(elements)}</tr>"


def as_csv(table: Table) -> str:
    """Return a table as CSV, with its numbers unrounded."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(table.headings)
    for row in table.rows:
        writer.writerow([_safe_for_spreadsheets(cell) for cell in row])
    return buffer.getvalue()


def _safe_for_spreadsheets(cell: Cell) -> Cell:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str):
        return cell
    if cell.lstrip().startswith(_FORMULA_SIGNS) or cell.startswith(_FORMULA_CONTROL_CHARACTERS):
        return f"'{cell}"
    return cell
