"""The cuts found so far. Those that do not bind can leave the model, which keeps its solves quick, and come back."""

from collections.abc import Iterable, Sequence
from heapq import nsmallest
from operator import mul
from typing import NamedTuple

import mip

from qiskit_nnc.solvers.line.ilp.timelines import Terms

_VIOLATION, _SLACK = 0.03, 0.1
_MOST_RESTORED = 100  # at a time; the most violated mend many of the others
_MOST_ASIDE = 5000  # checking more takes longer than finding them again


class Row(NamedTuple):
    """The counts, times their signs, add up to at least ``least``."""

    counts: tuple[int, ...]
    signs: tuple[int, ...]
    least: int

    def slack(self, values: Sequence[float]) -> float:
        return float(sum(map(mul, map(values.__getitem__, self.counts), self.signs))) - self.least


class CutPool:
    """``in_model`` has the cuts that are rows of the model now."""

    def __init__(self, model: mip.Model, variables: list[mip.Var]) -> None:
        self._model, self._variables = model, variables
        self.in_model: dict[Row, mip.Constr] = {}
        self._aside: dict[Row, None] = {}

    def add(self, terms: Terms, least: int) -> None:
        self._insert(Row(tuple(terms), tuple(terms.values()), least))

    def _insert(self, row: Row) -> None:
        self._aside.pop(row, None)
        if row not in self.in_model:
            variables = [self._variables[count] for count in row.counts]
            self.in_model[row] = self._model.add_constr(mip.LinExpr(variables, list(row.signs), -row.least, ">"))

    def _set_aside(self, rows: list[Row]) -> None:
        if rows:
            self._model.remove([self.in_model.pop(row) for row in rows])
            self._aside |= dict.fromkeys(rows)
            for row in list(self._aside)[:-_MOST_ASIDE]:
                del self._aside[row]

    def set_aside_slack(self, values: Sequence[float]) -> None:
        self._set_aside([row for row in self.in_model if row.slack(values) > _SLACK])

    def violated(self, values: Sequence[float]) -> list[Row]:
        """The cuts outside the model that ``values`` violate most."""
        violated = ((slack, row) for row in self._aside if (slack := row.slack(values)) < -_VIOLATION)
        return [row for _, row in nsmallest(_MOST_RESTORED, violated)]

    def restore(self, rows: Iterable[Row]) -> None:
        for row in rows:
            self._insert(row)

    def keep_only(self, rows: Iterable[Row]) -> None:
        """Make these the model's cuts."""
        kept = dict.fromkeys(rows)
        self._set_aside([row for row in self.in_model if row not in kept])
        self.restore(kept)
