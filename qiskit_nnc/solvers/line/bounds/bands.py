"""A bound from *bands*, which are runs of neighbouring qubits in a good order.

Each band begins with the last qubit of the one before, so no two bands share a pair of qubits. A SWAP exchanges one
pair, and so it serves at most one band. That is why the optima of the bands' sub-circuits add up to a lower bound.

With bands of three, the order 0 1 2 3 4 is cut into (0, 1, 2) and (2, 3, 4). If each of them has a triangle of gates,
the circuit needs two SWAPs. Any order gives a true bound, but in a good one many gates fall inside a band.
"""

from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.bounds.sub_circuits import (
    FEWEST_GATES,
    MOST_GATES,
    gates_among,
    prefix_optima,
    scanning_work,
)
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock, Meter

# The qubits in a band. These widths are tried side by side, and the better sum counts.
_BAND_WIDTHS = (5, 8)
# Fewer qubits than this need no SWAP.
_FEWEST_QUBITS = 3
# The work of cutting out a band, besides that of going through the problem.
_BAND_WORK = 300_000


def raise_by_bands(incumbent: Incumbent, problem: Problem, clock: Clock, work: float) -> None:
    """Raise the lower bound with bands of the incumbent's initial order, if the problem is wider than a band.

    ``problem`` is the incumbent's, relaxed to the fewest SWAPs with both ends free.
    """
    if problem.num_qubits <= max(_BAND_WIDTHS):
        return
    jobs = [partial(_sum_over_bands, problem, incumbent.routing.initial_order, width) for width in _BAND_WIDTHS]
    incumbent.require_swaps(max(clock.run(jobs, work)))


def _sum_over_bands(problem: Problem, order: Ints, width: int, meter: Meter) -> int:
    """The SWAPs that the bands of this width need together, as far as the meter lasts."""
    swaps = 0
    last_start = len(order) - _FEWEST_QUBITS
    for start in range(0, last_start + 1, width - 1):
        if meter.left <= 0:
            break
        meter.charge(_BAND_WORK + scanning_work(problem))
        gates = gates_among(problem, order[start : start + width])
        if len(gates) >= FEWEST_GATES:
            even_share = meter.left * width // (len(order) - start)
            swaps += _swaps_in_band(problem, gates, meter, even_share)
    return swaps


def _swaps_in_band(problem: Problem, gates: np.ndarray, meter: Meter, work: int) -> int:
    """A bound for one band's gates: what the search proves for the first of them, or what counting proves for all."""
    searched_gates = gates[:MOST_GATES]
    # ``prefix_optima`` lists a rank for each SWAP that it proves. Only their number matters here, so any ranks will do.
    equal_ranks = np.zeros(len(searched_gates))
    swaps_by_search = len(prefix_optima(problem, searched_gates, equal_ranks, meter, work))
    return max(swaps_by_search, counting_bound(problem.select(gates)))
