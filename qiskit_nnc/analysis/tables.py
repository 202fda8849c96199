"""Rows as text, HTML and CSV. Names come from users, and stay text in each."""

import csv
import html
import io
from collections.abc import Sequence

from qiskit_nnc.model.messages import printable

Cell = str | int | float | bool | None


class Chance(float):
    """A probability. It is shown with three significant digits, since it can be tiny."""


def _shown(cell: Cell) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Chance):
        return f"{cell:#.3g}"
    return f"{cell:.2f}" if isinstance(cell, float) else printable(str(cell))


def as_text(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    """Aligned columns: those of text to the left, those with numbers to the right."""
    lines = [list(header), *([_shown(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    is_text = [all(isinstance(row[column], str | None) for row in rows) for column in range(len(header))]
    return "\n".join(
        "  ".join(c.ljust(w) if left else c.rjust(w) for c, w, left in zip(line, widths, is_text, strict=True)).rstrip()
        for line in lines
    )


def as_html(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    def line(tag: str, cells: Sequence[Cell]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(_shown(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><thead>{line("th", header)}</thead><tbody>{body}</tbody></table>'
    )


def as_csv(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def guarded(cell: Cell) -> Cell:
        risky = isinstance(cell, str) and (cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(("\t", "\r")))
        return f"'{cell}" if risky else cell

    buffer = io.StringIO()
    csv.writer(buffer).writerows([header, *([guarded(cell) for cell in row] for row in rows)])
    return buffer.getvalue()
