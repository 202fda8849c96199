"""Judge finished circuits: is one no worse than a plain ``transpile``'s, and which of two is better?"""

import math
from typing import NamedTuple

from qiskit_nnc.model.aims import LOSS_EXPONENT

# So many pulses count as much as one two-qubit gate.
_PULSES_PER_GATE = 10

# A circuit is no worse than plain's if it has no more two-qubit gates, and at most these shares of its other figures.
_MOST_TWO_QUBIT_DEPTH_SHARE = 1.15
_MOST_WHOLE_DEPTH_SHARE = 1.25
_MOST_SIZE_SHARE = 1.02

# A depth may always be this many layers above plain's.
_SPARE_LAYERS = 2


class Counts(NamedTuple):
    """The figures of a circuit after Qiskit's translation and optimisation.

    Attributes:
        gates, two_qubit_depth: those of its two-qubit gates.
        whole_depth: that of all its operations.
        pulses: its one-qubit gates other than rotations about Z.
    """

    gates: int
    two_qubit_depth: int
    whole_depth: int
    pulses: int

    @property
    def size(self) -> float:
        """Its two-qubit gates, with each pulse as a fraction of one."""
        return self.gates + self.pulses / _PULSES_PER_GATE


def is_no_worse(ours: Counts, plains: Counts) -> bool:
    return (
        ours.gates <= plains.gates
        and ours.size <= _MOST_SIZE_SHARE * plains.size
        and _is_shallow_enough(ours.two_qubit_depth, plains.two_qubit_depth, _MOST_TWO_QUBIT_DEPTH_SHARE)
        and _is_shallow_enough(ours.whole_depth, plains.whole_depth, _MOST_WHOLE_DEPTH_SHARE)
    )


def _is_shallow_enough(depth: int, plains_depth: int, most_share: float) -> bool:
    return depth <= max(most_share * plains_depth, plains_depth + _SPARE_LAYERS)


def expense(counts: Counts, loss: float | None) -> float:
    """A number by which finished circuits rank, of which less is better. It weighs the loss as a ``Balance`` does."""
    total = math.log(counts.size + 1)
    if loss:
        total += LOSS_EXPONENT * math.log(loss)
    return total
