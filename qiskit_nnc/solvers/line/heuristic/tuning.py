"""The settings of one pass of the beam search."""

from typing import NamedTuple

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.problem import Problem

LONGEST_HORIZON = 256
"""No tuning looks ahead over more gates than this."""

# The tuning that ``flat_tuning`` gives.
_FLAT_HORIZON_PER_QUBIT = 3
_FLAT_WEIGHT = 0.5
_FLAT_CHOICES = 6


class Tuning(NamedTuple):
    """Which moves a beam tries, and how it scores them. Weights and bonuses are in SWAPs.

    Attributes:
        horizon: how many upcoming gates the lookahead estimates.
        weight: what the estimate for the first of them is multiplied by.
        taper: the share of that weight that is lost, linearly, over the horizon.
        spreads: whether the lookahead lets each upcoming gate move its qubits. If not, all gates are measured in the
            same order of the qubits, which suits gates that can run in any sequence.
        choices: how many ready gates each state tries. It takes those whose qubits are nearest to each other.
        join_bonus: the reward for a SWAP that synthesis will merge with the gate before it.
        depth_weight: the penalty for one more two-qubit layer on every qubit.
    """

    horizon: int
    weight: float = 1.1
    taper: float = 0.9
    spreads: bool = True
    choices: int = 4
    join_bonus: float = 0.02
    depth_weight: float = 0.02


class PassSettings(NamedTuple):
    """All that steers one pass, other than its initial orders.

    Attributes:
        sequence: all gates, in the order in which they are expected to run. Only the lookahead follows it.
        width: the most states that are kept after each gate.
        tuning: how moves are chosen and scored.
    """

    sequence: Ints
    width: int
    tuning: Tuning


def flat_tuning(problem: Problem, *, spreads: bool) -> Tuning:
    """Return a tuning that weighs all upcoming gates alike. It is for large commuting groups, where any may be next."""
    horizon = min(LONGEST_HORIZON, _FLAT_HORIZON_PER_QUBIT * problem.num_qubits)
    return Tuning(horizon, weight=_FLAT_WEIGHT, taper=0.0, spreads=spreads, choices=_FLAT_CHOICES)
