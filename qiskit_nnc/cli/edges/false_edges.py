"""A table's first row of numbers need not be an edge: it may count the qubits and edges, or number the columns."""

from collections.abc import Sequence

from qiskit_nnc.cli.edges.columns import edges_in
from qiskit_nnc.cli.edges.rows import Edge, Row, is_integer, is_number

_IF_AN_EDGE = "if it is an edge, move it to the end of the file"


def without_false_edge(rows: list[Row], headings: Sequence[str]) -> list[Row]:
    """Return the rows without a first one that is surely no edge. Raises ``ValueError`` if it may or may not be one."""
    first = rows[0]
    others = rows[1:]
    if not others:
        return rows

    if len(first.filled_cells) > 2 and counts_from_zero(first.filled_cells):
        edges = edges_in(rows, headings)
        if edges != edges_in(others, headings):
            raise first.error(f"which may number the columns; if so, remove it, and {_IF_AN_EDGE}")
    if _is_line_of_counts(first, others, headings):
        return others
    return rows


def counts_from_zero(cells: Sequence[str]) -> bool:
    """Return whether the cells are 0, 1, 2 and so on."""
    return list(cells) == [str(column) for column in range(len(cells))]


def _is_line_of_counts(first: Row, others: Sequence[Row], headings: Sequence[str]) -> bool:
    """Return whether a row gives the numbers of qubits and of edges, in either order, as many graph formats begin.

    Above the four edges of a square, ``4 4`` surely does, since no edge joins a qubit to itself. Above those of a line
    of five qubits, ``5 4`` could also be an edge to a sixth qubit, so that raises ``ValueError``.
    """
    numbers = [cell for cell in first.cells if is_number(cell)]
    if len(numbers) != 2 or not all(map(is_integer, numbers)):
        return False
    left, right = map(int, numbers)

    edges = _edges_below(first, others, headings)
    qubits = {qubit for edge in edges for qubit in edge}
    num_undirected_edges = len({frozenset(edge) for edge in edges})
    edge_counts = {len(others), num_undirected_edges}
    qubit_counts = _qubit_counts(qubits)

    is_exact = (left in qubit_counts and right in edge_counts) or (right in qubit_counts and left in edge_counts)
    has_spare_qubits = left > max(qubits) and right in edge_counts
    if not is_exact and not has_spare_qubits:
        return False
    if left == right:
        return True
    raise first.error(f"which may count the qubits and edges below it; if so, remove it, and {_IF_AN_EDGE}")


def _edges_below(first: Row, others: Sequence[Row], headings: Sequence[str]) -> set[Edge]:
    """Return the edges of the other rows.

    If those rows are faulty, the whole table is read too, and any error from that is raised in place of theirs.
    """
    try:
        return edges_in(others, headings)
    except ValueError:
        edges_in([first, *others], headings)
        raise


def _qubit_counts(qubits: set[int]) -> set[int]:
    """Return the sizes that a device with these qubits may have. Without a qubit 0, its numbers may begin at 1."""
    if 0 in qubits:
        return {max(qubits) + 1}
    return {max(qubits) + 1, max(qubits)}
