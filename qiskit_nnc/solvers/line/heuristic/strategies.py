"""The strategies that compete in the rounds of beam passes, and the random changes that make one from another."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.heuristic.sequences import SequenceKind
from qiskit_nnc.solvers.line.heuristic.tuning import LONGEST_HORIZON, Tuning

# The horizon of the first strategy, in gates.
_FIRST_HORIZON = 2
_FIRST_HORIZON_PER_QUBIT = 1.75

# A change multiplies the horizon by one of these factors, but never takes it below the shortest.
_HORIZON_FACTORS = (0.6, 0.8, 1.3, 1.8)
_SHORTEST_HORIZON = 4

# The ranges from which a change draws the other fields of a tuning. Two are wider for commuting gates.
_WEIGHT_RANGE = (0.7, 1.3)
_TAPER_RANGE = (0.5, 1)
_COMMUTING_WEIGHT_RANGE = (0.3, 1.3)
_COMMUTING_TAPER_RANGE = (0, 1)
_JOIN_BONUS_RANGE = (0, 0.2)
_DEPTH_WEIGHT_RANGE = (0.01, 0.12)


class Strategy(NamedTuple):
    """How a pass scores its moves, and along which kind of sequence it looks ahead."""

    tuning: Tuning
    sequence_kind: SequenceKind


class Change(Enum):
    """The parts of a strategy that can be changed."""

    SEQUENCE = auto()
    HORIZON = auto()
    WEIGHTS = auto()  # The lookahead's weight and taper.
    TIE_BREAKS = auto()  # The join bonus and the depth weight.
    SPREADS = auto()


# The changes that are drawn from. The horizon is listed twice, to make it twice as likely.
_CHANGES = (Change.SEQUENCE, Change.HORIZON, Change.HORIZON, Change.WEIGHTS, Change.TIE_BREAKS)
_COMMUTING_CHANGES = (*_CHANGES, Change.SPREADS)


def first_strategy(problem: Problem) -> Strategy:
    """Return the strategy with which the rounds begin."""
    horizon = _FIRST_HORIZON + int(_FIRST_HORIZON_PER_QUBIT * problem.num_qubits)
    return Strategy(Tuning(min(LONGEST_HORIZON, horizon)), SequenceKind.LISTED)


def random_change(problem: Problem, rng: np.random.Generator) -> Change:
    """Draw the part of a strategy to change."""
    changes = _CHANGES if problem.groups is None else _COMMUTING_CHANGES
    return changes[rng.integers(len(changes))]


def changed_strategy(problem: Problem, strategy: Strategy, change: Change, rng: np.random.Generator) -> Strategy:
    """Return a strategy with one part changed at random.

    If the gates must run as they are listed, there is no other sequence to try, and the horizon is changed instead.
    """
    if change is Change.SEQUENCE and not problem.sequential:
        return Strategy(strategy.tuning, _other_sequence_kind(problem, strategy.sequence_kind, rng))

    tuning = strategy.tuning
    if change is Change.WEIGHTS:
        tuning = _with_random_weights(problem, tuning, rng)
    elif change is Change.TIE_BREAKS:
        join_bonus = rng.uniform(*_JOIN_BONUS_RANGE)
        depth_weight = rng.uniform(*_DEPTH_WEIGHT_RANGE)
        tuning = tuning._replace(join_bonus=join_bonus, depth_weight=depth_weight)
    elif change is Change.SPREADS:
        tuning = tuning._replace(spreads=not tuning.spreads)
    else:
        tuning = _with_scaled_horizon(tuning, rng)
    return Strategy(tuning, strategy.sequence_kind)


def _other_sequence_kind(problem: Problem, present_kind: SequenceKind, rng: np.random.Generator) -> SequenceKind:
    """Draw another kind of sequence. Shuffling is only for problems with commuting groups."""
    excluded = {present_kind}
    if problem.groups is None:
        excluded.add(SequenceKind.SHUFFLED)
    kinds = [kind for kind in SequenceKind if kind not in excluded]
    return kinds[rng.integers(len(kinds))]


def _with_random_weights(problem: Problem, tuning: Tuning, rng: np.random.Generator) -> Tuning:
    if problem.groups is None:
        return tuning._replace(weight=rng.uniform(*_WEIGHT_RANGE), taper=rng.uniform(*_TAPER_RANGE))
    return tuning._replace(weight=rng.uniform(*_COMMUTING_WEIGHT_RANGE), taper=rng.uniform(*_COMMUTING_TAPER_RANGE))


def _with_scaled_horizon(tuning: Tuning, rng: np.random.Generator) -> Tuning:
    factor = _HORIZON_FACTORS[rng.integers(len(_HORIZON_FACTORS))]
    horizon = round(tuning.horizon * factor)
    return tuning._replace(horizon=max(_SHORTEST_HORIZON, min(LONGEST_HORIZON, horizon)))
