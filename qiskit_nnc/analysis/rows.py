"""The rows of a comparison."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

SABRE_ROUTERS = ("sabre_best", "sabre_median")
REWRITTEN = "rewritten; the SWAPs and bound are those of the best routing"
"""The note of a row whose circuit was rewritten."""

_Run = TypeVar("_Run")


@dataclass(frozen=True)
class Row:
    """One router on one circuit. If the circuit failed, ``error`` says why and the figures are ``None``.

    Attributes:
        router: this package's method, "sabre_best" or "sabre_median".
        lower_bound, optimal: for this package, in the units of the objective.
        two_qubit_gates, depth: after translation and optimisation; depth counts two-qubit gates.
        seconds: of routing alone; for "sabre_best", of all seeds together.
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
    """A row for a backend. Its ``seconds`` are those of the whole ``transpile``.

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
    """The same for a backend."""


def noted(row: Row, note: str | None) -> Row:
    return (
        row if note is None else (NotedBackendRow if isinstance(row, BackendRow) else NotedRow)(**vars(row), note=note)
    )


class Bound(int):
    """A lower bound that carries what a table or a chart must know, since a row's fields are fixed.

    Attributes:
        objective: the field of a row that it bounds.
        compared: the field by which the routers were compared.
    """

    objective: str
    compared: str


def compared_in(rows: Sequence[Row]) -> str:
    """The field by which the rows were compared. For rows of unlike comparisons, it is the two-qubit gates."""
    fields = {row.lower_bound.compared for row in rows if isinstance(row.lower_bound, Bound)}
    if len(fields) == 1:
        return fields.pop()
    if fields or any(isinstance(row, BackendRow) for row in rows):
        return "two_qubit_gates"
    return "swaps"


def failed_row(circuit: str, method: str, has_backend: bool, error: str, qubits: int | None = None) -> Row:
    """The one row of a circuit that could not be read or routed."""
    return (BackendRow if has_backend else Row)(circuit, method, qubits, error=error)


def three_rows(
    ours: Row, report: dict[str, Any], compared: str, sabre_rows: tuple[Row, Row], sabre_seconds: float
) -> list[Row]:
    """This package's row with what its report proves, then those of SABRE's best and median seeds."""
    bound = Bound(report["lower_bound"])
    bound.objective = report["objective"]
    bound.compared = compared
    ours = replace(ours, lower_bound=bound, optimal=report["optimal"])
    if report["rewritten_gates"] is not None:
        ours = noted(ours, REWRITTEN)
    best, median = sabre_rows
    return [ours, replace(best, router="sabre_best", seconds=sabre_seconds), replace(median, router="sabre_median")]


def ranking_by(compared: str) -> Callable[[Row], tuple[int | None, ...]]:
    """The key that sorts rows by one field. Two-qubit gates break ties, and then depth."""
    return lambda row: (getattr(row, compared), row.two_qubit_gates, row.depth)


def best_and_median(runs: Sequence[_Run], cost: Callable[[_Run], Any]) -> tuple[_Run, _Run]:
    """Of runs that cost the same, the earlier ranks first."""
    ranked = sorted(runs, key=cost)
    return ranked[0], ranked[(len(ranked) - 1) // 2]
