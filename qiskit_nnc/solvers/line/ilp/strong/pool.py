"""The cuts found so far.

A cut that the solution meets with room to spare can be set aside, which keeps the model's solves quick. It comes back
when a later solution violates it.
"""

from collections.abc import Iterable, Sequence
from heapq import nsmallest
from operator import mul
from typing import NamedTuple

import mip

from qiskit_nnc.solvers.line.ilp.strong.timelines import Terms

# A cut may be set aside if the solution exceeds its right side by more than this.
_LEAST_SLACK = 0.1
# A cut that was set aside counts as violated if the solution falls short of its right side by more than this.
_LEAST_VIOLATION = 0.03
# The most cuts that come back at a time. The most violated ones mend many of the others.
_MOST_RESTORED = 100
# The most cuts that are kept aside. Checking more takes longer than finding them again.
_MOST_ASIDE = 5000


class Row(NamedTuple):
    """A cut: the counts with these numbers, each times its coefficient, add up to ``at_least`` or more."""

    counts: tuple[int, ...]
    coefficients: tuple[int, ...]
    at_least: int

    def slack(self, values: Sequence[float]) -> float:
        """By how much counts with these values exceed ``at_least``. It is negative if they violate the cut."""
        count_values = map(values.__getitem__, self.counts)
        return float(sum(map(mul, count_values, self.coefficients))) - self.at_least


class CutPool:
    """The cuts of one model. Each is either a row of the model now, or set aside.

    Attributes:
        in_model: the cuts that are rows now, each with its constraint.
    """

    def __init__(self, model: mip.Model, variables: list[mip.Var]) -> None:
        """``variables`` is the list of the model's counts, which its owner may go on adding to."""
        self._model = model
        self._variables = variables
        self.in_model: dict[Row, mip.Constr] = {}
        self._aside: dict[Row, None] = {}  # This serves as an ordered set, with the oldest first.

    def add(self, terms: Terms, at_least: int) -> None:
        """Put the cut ``terms >= at_least`` into the model, unless it is there already."""
        self._insert(Row(tuple(terms), tuple(terms.values()), at_least))

    def restore(self, rows: Iterable[Row]) -> None:
        """Put these cuts back into the model, unless they are there already."""
        for row in rows:
            self._insert(row)

    def keep_only(self, rows: Iterable[Row]) -> None:
        """Make these the model's cuts, and set all others aside."""
        kept_rows = dict.fromkeys(rows)
        self._set_aside([row for row in self.in_model if row not in kept_rows])
        self.restore(kept_rows)

    def set_aside_slack(self, values: Sequence[float]) -> None:
        """Take the cuts out of the model that counts with these values meet with room to spare."""
        self._set_aside([row for row in self.in_model if row.slack(values) > _LEAST_SLACK])

    def most_violated(self, values: Sequence[float]) -> list[Row]:
        """The cuts outside the model that counts with these values violate most, the worst first."""
        violated = []
        for row in self._aside:
            slack = row.slack(values)
            if slack < -_LEAST_VIOLATION:
                violated.append((slack, row))
        return [row for _, row in nsmallest(_MOST_RESTORED, violated)]

    def _insert(self, row: Row) -> None:
        self._aside.pop(row, None)
        if row in self.in_model:
            return
        variables = [self._variables[count] for count in row.counts]
        inequality = mip.LinExpr(variables, list(row.coefficients), const=-row.at_least, sense=mip.GREATER_OR_EQUAL)
        self.in_model[row] = self._model.add_constr(inequality)

    def _set_aside(self, rows: list[Row]) -> None:
        if not rows:
            return
        constraints = [self.in_model.pop(row) for row in rows]
        self._model.remove(constraints)
        self._aside |= dict.fromkeys(rows)

        oldest_rows = list(self._aside)[:-_MOST_ASIDE]
        for row in oldest_rows:
            del self._aside[row]
