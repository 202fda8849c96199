"""How large a model is, and whether CBC can get anywhere with it within the time limit.

CBC is the ILP solver, and a *row* is one constraint. The *strong* model is the default one, in ``strong/``, and the
*published* model is that in ``paper``.
"""

import math
from collections.abc import Iterable

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.ilp.instance import SlotRange

# No model with more rows is built, however long the time limit.
_MOST_ROWS = 1_500_000
# The most rows for a time limit of one second.
_ROWS_AT_ONE_SECOND = 12_000


def strong_rows(problem: Problem, slots: Iterable[SlotRange] = ()) -> int:
    """About how many rows the complete strong model has.

    ``slots`` are those of the problem's instance. They take time to work out. Without them, the estimate is that for
    gates that cannot be reordered, which is the lowest.
    """
    n = problem.num_qubits
    transitivity_rows_per_gate = 2 * math.comb(n - 1, 3)  # The two qubits of the gate count as one.
    crossing_rows_per_gate = n * n
    slot_choices = sum(latest - earliest for earliest, latest in slots)
    adjacency_rows = slot_choices * 2 * n
    return problem.num_gates * (transitivity_rows_per_gate + crossing_rows_per_gate) + adjacency_rows


def strong_fits(problem: Problem, seconds: float, slots: Iterable[SlotRange] = ()) -> bool:
    """Whether the strong model is worth building under this time limit. ``slots`` are as for ``strong_rows``."""
    return strong_rows(problem, slots) <= _most_rows(seconds)


def paper_fits(problem: Problem, seconds: float) -> bool:
    """Whether the published model is worth building under this time limit."""
    approximate_rows = 2 * problem.num_qubits**2 * problem.num_gates
    return approximate_rows <= _most_rows(seconds)


def _most_rows(seconds: float) -> float:
    """The limit on rows. It grows with the root of the time, as the simplex method's time grows faster than size."""
    return min(_MOST_ROWS, _ROWS_AT_ONE_SECOND * math.sqrt(seconds))
