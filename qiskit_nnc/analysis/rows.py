"""The rows of a comparison, and how SABRE's runs are ranked to get its two.

The fields of ``Row`` are part of the released interface, so further fields are in subclasses. A *figure* is one of
the fields by which routers can be compared: "swaps", "two_qubit_gates" or "depth". The objectives have the same names.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from qiskit import QuantumCircuit

SABRE_ROUTERS = ("sabre_best", "sabre_median")
"""The routers of the two rows that follow each of this package's."""

REWRITTEN = "rewritten; the SWAPs and bound are those of the best routing"
"""The note of a row whose circuit was rewritten."""

_Result = TypeVar("_Result")


class Run(NamedTuple):
    """What one run of a router gave: the circuit, the number of SWAPs that it inserted, and the time that it took."""

    circuit: QuantumCircuit
    swaps: int
    seconds: float


@dataclass(frozen=True)
class Row:
    """The result of one router on one circuit. If that failed, ``error`` says why and the figures are ``None``.

    Attributes:
        circuit: the circuit's name.
        router: this package's method, "sabre_best" or "sabre_median".
        qubits: the circuit's width.
        swaps: the SWAPs that routing inserted.
        lower_bound: for this package, a cost that no routing can beat, in the units of the objective.
        optimal: for this package, whether its routing is proved to reach that bound.
        two_qubit_gates: how many there are after translation and optimisation.
        depth: the most of those on any path through the circuit.
        seconds: the time of routing alone. For "sabre_best", it is that of all seeds together.
    """

    circuit: str
    router: str
    qubits: int | None = None
    swaps: int | None = None
    lower_bound: int | None = None
    optimal: bool | None = None
    two_qubit_gates: int | None = None
    depth: int | None = None
    seconds: float | None = None
    error: str | None = None


@dataclass(frozen=True)
class BackendRow(Row):
    """A row of a comparison on a backend. Its ``seconds`` are those of the whole ``transpile``.

    Attributes:
        estimated_success: the chance that no gate or measurement fails, if the backend gives errors.
    """

    estimated_success: float | None = None


@dataclass(frozen=True)
class NotedRow(Row):
    """A row whose ``note`` says that the circuit was rewritten, or how SABRE's search was cut down to fit the time."""

    note: str | None = None


@dataclass(frozen=True)
class NotedBackendRow(NotedRow, BackendRow):
    """A row of a comparison on a backend that has a note."""


class Bound(int):
    """A row's lower bound. It also carries what a table or a chart must know, since a row's fields are fixed.

    Attributes:
        objective: the figure that it bounds.
        compared: the figure by which the routers were compared.
    """

    objective: str
    compared: str


def with_note(row: Row, note: str | None) -> Row:
    """Return a row with a note added, or the row itself for ``None``."""
    if note is None:
        return row
    if isinstance(row, BackendRow):
        return NotedBackendRow(**vars(row), note=note)
    return NotedRow(**vars(row), note=note)


def with_report(our_row: Row, report: Mapping[str, Any], compared: str) -> Row:
    """Return this package's row with what its report proves, and with a note if the circuit was rewritten."""
    bound = Bound(report["lower_bound"])
    bound.objective = report["objective"]
    bound.compared = compared

    row = replace(our_row, lower_bound=bound, optimal=report["optimal"])
    if report["rewritten_gates"] is None:
        return row
    return with_note(row, REWRITTEN)


def sabre_rows(best: Row, median: Row, total_seconds: float) -> list[Row]:
    """Label the rows of SABRE's best and median seeds. The best is known only after all, so it gets all their time."""
    return [replace(best, router="sabre_best", seconds=total_seconds), replace(median, router="sabre_median")]


def ranking_by(compared: str) -> Callable[[Row], tuple[int | None, ...]]:
    """Return the key that sorts rows by one figure. Two-qubit gates break ties, and then depth."""
    return lambda row: (getattr(row, compared), row.two_qubit_gates, row.depth)


def best_and_median(results: Sequence[_Result], cost: Callable[[_Result], Any]) -> tuple[_Result, _Result]:
    """Return the cheapest result and the median one, which for an even number is the cheaper of the middle two.

    Of results that cost the same, the earlier ranks first.
    """
    ranked = sorted(results, key=cost)
    return ranked[0], ranked[(len(ranked) - 1) // 2]


def compared_in(rows: Sequence[Row]) -> str:
    """Return the figure by which some rows were compared.

    Rows from comparisons by different figures get the two-qubit gates. Rows that do not say get the default: the
    two-qubit gates on a backend, and otherwise the SWAPs.
    """
    figures = {row.lower_bound.compared for row in rows if isinstance(row.lower_bound, Bound)}
    if len(figures) == 1:
        return figures.pop()
    if figures or any(isinstance(row, BackendRow) for row in rows):
        return "two_qubit_gates"
    return "swaps"
