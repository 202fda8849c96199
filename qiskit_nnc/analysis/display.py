"""Choose the columns and cells of the table that a comparison prints.

That table is for people, so it leaves out what would mislead without an explanation. The rows, and the CSV and JSON
made from them, always have everything.
"""

from collections.abc import Sequence
from itertools import takewhile

from qiskit_nnc.analysis.rows import REWRITTEN, SABRE_ROUTERS, Bound, Row, compared_in
from qiskit_nnc.analysis.tables import Cell, Probability, Table

_HEADING_OF_FIELD = {
    "circuit": "circuit",
    "router": "router",
    "qubits": "qubits",
    "two_qubit_gates": "2q gates",
    "depth": "2q depth",
    "swaps": "SWAPs",
    "lower_bound": "lower bound",
    "optimal": "proved",
    "estimated_success": "est. success",
    "seconds": "seconds",
    "error": "error",
    "note": "note",
}

# The fields by which routers can be compared, in the order in which they are shown by default.
_FIGURES = ("two_qubit_gates", "depth", "swaps")


def table_for_people(rows: Sequence[Row]) -> Table:
    """Return the table to print for some rows. A column with nothing in it is left out, unless there are no rows."""
    shown_rows = [_shown_cells(row, _sabre_rows_after(index, rows)) for index, row in enumerate(rows)]
    bounded_figures = _bounded_figures(shown_rows)

    fields = _column_order(compared_in(rows), bounded_figures)
    if shown_rows:
        fields = [field for field in fields if any(cell_of[field] is not None for cell_of in shown_rows)]

    headings = [_heading(field, bounded_figures) for field in fields]
    return Table(headings, [[cell_of[field] for field in fields] for cell_of in shown_rows])


def _sabre_rows_after(index: int, rows: Sequence[Row]) -> list[Row]:
    """Return the rows of SABRE that directly follow a row, and so are for the same circuit."""
    following = rows[index + 1 : index + 1 + len(SABRE_ROUTERS)]
    return list(takewhile(lambda row: row.router in SABRE_ROUTERS, following))


def _shown_cells(row: Row, sabre_rows: Sequence[Row]) -> dict[str, Cell]:
    """Return what a row shows for each field. ``None`` stands for nothing."""
    cell_of: dict[str, Cell] = {field: getattr(row, field, None) for field in _HEADING_OF_FIELD}
    if isinstance(cell_of["estimated_success"], float):
        cell_of["estimated_success"] = Probability(cell_of["estimated_success"])

    # For a rewritten circuit, the SWAPs and the bound belong to a routing that was not used.
    is_rewritten = cell_of["note"] == REWRITTEN
    if is_rewritten:
        cell_of["swaps"] = "rewritten"
        cell_of["note"] = None
    if is_rewritten or not _bound_holds_for(row, sabre_rows):
        cell_of["lower_bound"] = None
        cell_of["optimal"] = None
    return cell_of


def _bound_holds_for(row: Row, sabre_rows: Sequence[Row]) -> bool:
    """Return whether a row's bound and proof agree with the figures that stand beside and below them.

    They are about routings. Qiskit's later stages can remove or add gates, and SABRE may use the whole of a device
    where the bound is for one line of it.
    """
    bound = row.lower_bound
    if not isinstance(bound, Bound):
        return True
    if row.optimal and getattr(row, bound.objective) != bound:
        return False
    return all(bound <= getattr(shown_row, bound.objective) for shown_row in (row, *sabre_rows))


def _bounded_figures(shown_rows: Sequence[dict[str, Cell]]) -> list[str]:
    """Return the figures for which some row shows a lower bound."""
    bounds = [cell_of["lower_bound"] for cell_of in shown_rows]
    objectives = {bound.objective for bound in bounds if isinstance(bound, Bound)}
    return [figure for figure in _FIGURES if figure in objectives]


def _column_order(compared: str, bounded_figures: Sequence[str]) -> list[str]:
    """Order the fields. The compared figure comes first, and the bound follows the last figure that it bounds."""
    figures = [compared] + [figure for figure in _FIGURES if figure != compared]
    bound_column = 1 + max(map(figures.index, bounded_figures), default=0)
    figures_and_bound = [*figures[:bound_column], "lower_bound", "optimal", *figures[bound_column:]]
    return ["circuit", "router", "qubits", *figures_and_bound, "estimated_success", "seconds", "error", "note"]


def _heading(field: str, bounded_figures: Sequence[str]) -> str:
    """Return a column's heading. That of the lower bound says what it bounds."""
    if field != "lower_bound" or not bounded_figures:
        return _HEADING_OF_FIELD[field]
    bounded = " or ".join(_HEADING_OF_FIELD[figure] for figure in bounded_figures)
    return f"lower bound ({bounded})"
