"""Find the two qubits among the cells of each row.

Headings such as source and target settle it. Without those, a cell such as ``0-1`` is its row's edge. Otherwise the
qubits are in the only two columns of whole numbers, wherever those stand among errors, names and notes.
"""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from qiskit_nnc.cli.edges.headings import is_measure, is_row_label, named_ends
from qiskit_nnc.cli.edges.rows import THOUSANDS, Edge, Row, is_integer, is_number, pair_in, qubit_in

NOT_AN_EDGE = "which is not a pair of two different whole numbers from 0 up"


def edges_in(rows: Sequence[Row], headings: Sequence[str] = ()) -> set[Edge]:
    """Return the edge of every row. Raises ``ValueError`` for a row that has none, or could have another."""
    if ends := named_ends(headings):
        return _edges_in_columns(rows, ends)

    # A row has its qubits either joined in one cell, or apart in two.
    joined = [row for row in rows if _columns_of_pairs(row)]
    apart = [row for row in rows if not _columns_of_pairs(row)]
    _require_pairs_in_line(joined, apart)
    edges = {_joined_edge(row) for row in joined}
    if apart:
        edges |= _edges_in_columns(apart, _end_columns(apart, headings))
    return edges


def could_number_the_rows(column: int, rows: Sequence[Row]) -> bool:
    """Return whether a column has whole numbers that rise from row to row."""
    cells = [row.cell(column) for row in rows]
    return all(map(is_integer, cells)) and all(int(upper) < int(lower) for upper, lower in pairwise(cells))


def _columns_of_pairs(row: Row) -> list[int]:
    """Return the columns in which a row has a cell such as ``0-1``."""
    return [column for column, cell in enumerate(row.cells) if pair_in(cell)]


def _require_pairs_in_line(joined: Sequence[Row], apart: Sequence[Row]) -> None:
    """A pair may follow other cells only if it does so in every row. That keeps a title like "Qubits 0-4" out."""
    columns = {_columns_of_pairs(row)[0] for row in joined}
    if len(columns) == 1 and not apart:
        return
    for row in joined:
        if not pair_in(row.filled_cells[0]):
            raise row.error("which is not laid out like the other edges; make it so, or put # before it")


def _joined_edge(row: Row) -> Edge:
    """Return the edge of a row that has both qubits in one cell. Other cells may repeat it, but not offer another."""
    offered = {pair for pair in map(pair_in, row.cells) if pair is not None}
    integers = [int(cell) for cell in row.cells if is_integer(cell)]
    edge = min(offered)
    integers_offer_another = len(integers) > 1 and not set(edge) <= set(integers)
    if len(offered) > 1 or integers_offer_another:
        raise row.error("which could be more than one edge; keep only the two qubits of each edge")
    return _checked(row, *edge)


def _end_columns(rows: Sequence[Row], headings: Sequence[str]) -> list[int]:
    """Return the two columns of qubits.

    If there are not two such columns, this returns the first two, so that the first wrong row is reported.
    """
    columns = _columns_mostly(is_integer, rows)
    if len(columns) < 2:  # An array of floats is saved with qubit 1 as 1.0.
        columns = _columns_mostly(lambda cell: qubit_in(cell) is not None, rows)
    if headings:
        columns = _without_other_headings(columns, headings, rows[0])

    if len(columns) > 2 and _first_two_stand_apart(columns, rows):
        return columns[:2]
    if len(columns) > 2:
        widest = max(rows, key=lambda row: _num_filled(row, columns[:3]))
        raise ValueError(
            f"{widest.location} has more than two whole numbers; keep only the two qubits of each edge, "
            "or give every column a name, with source and target for theirs"
        )
    if len(columns) == 2 and not _has_label_between(rows[0], *columns):
        return columns
    first = next((column for column, cell in enumerate(rows[0].cells) if cell), 0)
    return [first, first + 1]


def _num_filled(row: Row, columns: Sequence[int]) -> int:
    return sum(1 for column in columns if row.cell(column))


def _columns_mostly(is_wanted: Callable[[str], bool], rows: Sequence[Row]) -> list[int]:
    """Return the columns in which most filled cells pass a test.

    So a slip in one row, or a dead coupler's error of 1, changes nothing.
    """
    votes_for = [0] * max(len(row.cells) for row in rows)
    for row in rows:
        for column, cell in enumerate(row.cells):
            if is_wanted(cell):
                votes_for[column] += 1
            elif cell:
                votes_for[column] -= 1
    return [column for column, votes in enumerate(votes_for) if votes > 0]


def _without_other_headings(columns: list[int], headings: Sequence[str], first_row: Row) -> list[int]:
    """Return the columns that are left once those of measures and of row numbers are set aside."""
    kept = [column for column in columns if not is_measure(headings[column])]
    if len(kept) > 2:
        kept = [column for column in kept if not is_row_label(headings[column])]
    if len(kept) < 2 <= len(columns):
        raise first_row.error("in which the header leaves no two qubits; name their columns source and target")
    return kept


def _first_two_stand_apart(columns: Sequence[int], rows: Sequence[Row]) -> bool:
    """Return whether the rows begin with their qubits, and only later have another whole number.

    An example is ``0,1,0.01,68``.
    """
    first = columns[0]
    second = columns[1]
    later = columns[2:]
    begins_with_a_pair = second == first + 1 and not any(rows[0].cells[:first])
    has_another_pair = any(right == left + 1 for left, right in pairwise([second, *later]))
    if not begins_with_a_pair or has_another_pair:
        return False

    # The first column may number the rows, with the qubits in the next two, as in 1,0,cx,1 above 2,1,cx,2.
    shared_qubits = {row.cell(second) for row in rows} & {row.cell(later[0]) for row in rows}
    return not (shared_qubits and could_number_the_rows(first, rows))


def _has_label_between(row: Row, first: int, second: int) -> bool:
    """Return whether the cells between two columns could be the real qubits, as in ``1,q0,q1,68``."""
    return any(re.search("[0-9]", cell) and not is_number(cell) for cell in row.cells[first + 1 : second])


def _edges_in_columns(rows: Sequence[Row], columns: Sequence[int]) -> set[Edge]:
    """Return the edges in two columns. Among plain whole numbers, ``1.000`` may be a thousand, so it is refused."""
    has_integers = any(is_integer(row.cell(column)) for row in rows for column in columns)
    edges = set()
    for row in rows:
        cells = [row.cell(column) for column in columns]
        if has_integers and any(map(THOUSANDS.fullmatch, cells)):
            raise row.error("which may have a separator of thousands; write the qubits in digits alone")
        edges.add(_checked(row, *map(qubit_in, cells)))
    return edges


def _checked(row: Row, first: int | None, second: int | None) -> Edge:
    """Return a row's two qubits as an edge. ``None`` stands for a cell that names no qubit."""
    if first is None or second is None or first == second:
        raise row.error(f"{NOT_AN_EDGE}; correct it or remove it")
    return first, second
