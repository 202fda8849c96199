"""Cut small sub-circuits out of a problem, and solve them with the exact search."""

from collections.abc import Sequence

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.running.clock import Meter

FEWEST_GATES = 3
"""Fewer gates than this always fit a line with no SWAP."""

MOST_GATES = 1500
"""The most gates that one piece or band gives to the search."""

# The bytes for the tables of one search.
_SEARCH_MEMORY = 128 << 20
# The work of setting up one search.
_SEARCH_WORK = 100_000
# The work of cutting out a sub-circuit, for each gate and for each fence of the whole problem.
_SELECT_WORK_PER_GATE = 15
_SELECT_WORK_PER_FENCE = 3_000


def gates_among(problem: Problem, qubits: Sequence[int] | Ints) -> np.ndarray:
    """The numbers of the gates that have both of their qubits among these, in ascending order."""
    is_chosen = np.zeros(problem.num_qubits, dtype=bool)
    is_chosen[np.asarray(qubits, dtype=np.intp)] = True
    first_qubits, second_qubits = problem.gates.T
    return np.flatnonzero(is_chosen[first_qubits] & is_chosen[second_qubits])


def scanning_work(problem: Problem) -> int:
    """The work of going through a problem's gates and fences once, to cut out a sub-circuit."""
    return _SELECT_WORK_PER_GATE * problem.num_gates + _SELECT_WORK_PER_FENCE * len(problem.fences)


def loose_cutoff(problem: Problem) -> int:
    """A cutoff for the search that is above the fewest SWAPs, as no gate needs as many SWAPs as there are qubits."""
    return problem.num_gates * problem.num_qubits


def prefix_optima(problem: Problem, gates: np.ndarray, ranks: np.ndarray, meter: Meter, work: int) -> list[int]:
    """Solve the sub-circuit of some gates from a free start, and say by which rank each of its SWAPs is needed.

    Entry k of the result is the lowest rank r such that the gates of rank r or lower need more than k SWAPs. So the
    length of the list is the optimum of all the gates, or a lower bound on it if the work runs out.

    Args:
        problem: the whole problem, whose cost must be the number of SWAPs.
        gates: the numbers of the sub-circuit's gates, in ascending order.
        ranks: a number for each of these gates, which is never lower than that of a gate that it depends on.
        meter: is charged for the search.
        work: the most that the search may take.

    The third gate of a triangle needs a SWAP, and the fourth gate here needs no other:

    >>> problem = Problem(3, ints([(0, 1), (1, 2), (0, 2), (0, 1)]))
    >>> prefix_optima(problem, np.arange(4), np.array([10, 11, 12, 13]), Meter(10**9), work=10**9)
    [12]
    """
    meter.charge(_SEARCH_WORK)
    sub_circuit = problem.select(gates)
    lowest_rank = int(ranks.min())
    outcome = search(
        sub_circuit,
        loose_cutoff(sub_circuit),
        meter,
        work=work,
        memory=_SEARCH_MEMORY,
        rank=ints(ranks - lowest_rank),
        trace=False,
    )

    # For each number of SWAPs, the search reports the lowest rank that cannot be finished with them.
    highest_rank = ranks.max()
    unfinished_ranks = [lowest_rank + rank for rank in outcome.reach.tolist()]
    return [rank for rank in unfinished_ranks if rank <= highest_rank]
