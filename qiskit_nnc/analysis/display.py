"""The table that a comparison prints. It is for people, so it leaves out what would mislead without an explanation.

The rows, and the CSV and JSON made from them, always have every figure.
"""

from collections.abc import Sequence
from itertools import takewhile

from qiskit_nnc.analysis.rows import REWRITTEN, SABRE_ROUTERS, Bound, Row, compared_in
from qiskit_nnc.analysis.tables import Cell, Chance

_HEADING_OF = {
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
_FIGURES = ("two_qubit_gates", "depth", "swaps")


def table_of(rows: Sequence[Row]) -> tuple[list[str], list[list[Cell]]]:
    """The headings, and the cells of each row. A column with nothing in it is left out."""
    lines = [_cells_of(row, _sabre_rows_after(index, rows)) for index, row in enumerate(rows)]
    bounded = [figure for figure in _FIGURES if any(_bounds(line["lower_bound"], figure) for line in lines)]
    names = _column_order(compared_in(rows), bounded)
    if lines:
        names = [name for name in names if any(line[name] is not None for line in lines)]
    heading_of = dict(_HEADING_OF)
    if bounded:
        heading_of["lower_bound"] = f"lower bound ({' or '.join(_HEADING_OF[figure] for figure in bounded)})"
    return [heading_of[name] for name in names], [[line[name] for name in names] for line in lines]


def _column_order(compared: str, bounded: Sequence[str]) -> list[str]:
    """The figure that is compared comes first, and a bound follows the figure that it bounds."""
    figures = [compared, *(figure for figure in _FIGURES if figure != compared)]
    after_bounded = 1 + max(map(figures.index, bounded), default=0)
    figures[after_bounded:after_bounded] = ["lower_bound", "optimal"]
    return ["circuit", "router", "qubits", *figures, "estimated_success", "seconds", "error", "note"]


def _bounds(cell: Cell, figure: str) -> bool:
    return isinstance(cell, Bound) and cell.objective == figure


def _sabre_rows_after(index: int, rows: Sequence[Row]) -> list[Row]:
    following = rows[index + 1 : index + 1 + len(SABRE_ROUTERS)]
    return list(takewhile(lambda row: row.router in SABRE_ROUTERS, following))


def _cells_of(row: Row, sabre_rows: Sequence[Row]) -> dict[str, Cell]:
    cells: dict[str, Cell] = {name: getattr(row, name, None) for name in _HEADING_OF}
    if isinstance(cells["estimated_success"], float):
        cells["estimated_success"] = Chance(cells["estimated_success"])
    if cells["note"] == REWRITTEN:  # the SWAPs and the bound belong to a routing that was not used
        return cells | {"swaps": "rewritten", "lower_bound": None, "optimal": None, "note": None}
    if not _bound_holds_for(row, sabre_rows):
        return cells | {"lower_bound": None, "optimal": None}
    return cells


def _bound_holds_for(row: Row, sabre_rows: Sequence[Row]) -> bool:
    """Whether a row's bound and proof agree with the figures that stand beside and below them.

    They are about routings. Qiskit's later stages can remove or add gates, and SABRE may use the whole of a device
    where the bound is for one line of it.
    """
    bound = row.lower_bound
    if not isinstance(bound, Bound):
        return True
    if row.optimal and getattr(row, bound.objective) != bound:
        return False
    return all(bound <= getattr(each, bound.objective) for each in (row, *sabre_rows))
