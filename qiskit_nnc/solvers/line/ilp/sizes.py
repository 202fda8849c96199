"""How large a model is, and whether CBC can get anywhere with it in the time limit."""

import math
from collections.abc import Iterable

from qiskit_nnc.model.problem import Problem

_MOST_ROWS = 1_500_000
_ROWS_AT_ONE_SECOND = 12_000  # grows with the square root of the time, as simplex time grows faster than size


def strong_rows(problem: Problem, slots: Iterable[tuple[int, int]] = ()) -> int:
    """About how many rows the strong model has. Without ``Instance.slots``, the fewest that it can have."""
    n, slot_choices = problem.num_qubits, sum(last - first for first, last in slots)
    return problem.num_gates * (2 * math.comb(n - 1, 3) + n * n) + slot_choices * 2 * n


def strong_fits(problem: Problem, seconds: float, slots: Iterable[tuple[int, int]] = ()) -> bool:
    return strong_rows(problem, slots) <= _most_rows(seconds)


def paper_fits(problem: Problem, seconds: float) -> bool:
    return 2 * problem.num_qubits**2 * problem.num_gates <= _most_rows(seconds)


def _most_rows(seconds: float) -> float:
    return min(_MOST_ROWS, _ROWS_AT_ONE_SECOND * math.sqrt(seconds))
