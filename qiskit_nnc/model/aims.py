"""What a problem aims at: the prices of its gates, the cost of a routing, and how routings rank."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints, ints

SWAP_PRICE = 3
"""Two-qubit gates in a SWAP that joins no other gate."""

# In a balance, 1% less loss is worth 0.6% more gates, and 1% less depth 0.1% more.
LOSS_EXPONENT, _DEPTH_EXPONENT = 0.6, 0.1
_DIGITS = 9  # of a sum of floats, so that its order does not break a tie

Rank = tuple[float, ...]
"""Less is better."""


class Figures(NamedTuple):
    """A circuit as the device will run it.

    Attributes:
        gates, depth: of two-qubit gates at the aim's prices, SWAPs included.
        duration: with waits at fences. In seconds if the topology has rates, and else in two-qubit gates.
        loss: -log of the chance that nothing fails.
    """

    swaps: int
    gates: int
    depth: int
    duration: float
    loss: float


@dataclass(frozen=True)
class Balance:
    """Ranks by the excess over the limits on depth and duration, then by whether there are too many gates, and then by
    gates, loss and depth together. So the best routing need not be the cheapest.
    """

    most_depth: float = math.inf
    most_duration: float = math.inf
    most_gates: float = math.inf

    def excess(self, figures: Figures) -> float:
        limits = ((figures.depth, self.most_depth), (figures.duration, self.most_duration))
        return max([0, *(round(own / most - 1, _DIGITS) for own, most in limits if most)])

    def rank(self, figures: Figures) -> Rank:
        blend = math.log(figures.gates + 1)
        if figures.loss > 0:
            blend += LOSS_EXPONENT * math.log(figures.loss) + _DEPTH_EXPONENT * math.log(figures.depth + 1)
        return self.excess(figures), figures.gates > self.most_gates, round(blend, _DIGITS), figures.depth


@dataclass(frozen=True, eq=False)
class Aim:
    """The fewest SWAPs. Each other objective is a subclass.

    Costs and bounds inside the engines are counted from ``floor``.

    Attributes:
        alone: the two-qubit gates in each gate, which are also its depth.
        joined: what a SWAP adds when it directly follows each gate on the same pair, from ``-SWAP_PRICE`` up.
        balance: ranks routings in place of their cost. Bounds are for the cost all the same.
        is_priced: whether the cost counts these prices. If not, they only rank routings of equal cost.
        is_additive: whether the cost is a sum over the SWAPs, as every exact engine needs.
        swap_cost: what a SWAP that joins no gate adds to such a sum.
    """

    alone: Ints
    joined: Ints
    balance: Balance | None = None

    objective: ClassVar[str] = "swaps"
    is_priced: ClassVar[bool] = False
    is_additive: ClassVar[bool] = True
    swap_cost: ClassVar[int] = 1

    @classmethod
    def of_cx_gates(cls, num_gates: int) -> Self:
        return cls(np.ones(num_gates, dtype=np.int32), np.ones(num_gates, dtype=np.int32))

    @cached_property
    def floor(self) -> int:
        """A cost that no routing is below, whatever the topology."""
        return 0

    def cost(self, figures: Figures) -> int:
        return figures.swaps

    def least_cost_of(self, swaps: int) -> int:
        """A bound on the cost of a routing with at least so many SWAPs."""
        return swaps

    def rank_by_cost(self, figures: Figures) -> Rank:
        return self.cost(figures), round(figures.loss, _DIGITS), figures.gates + figures.depth, figures.swaps

    def rank(self, figures: Figures) -> Rank:
        return self.rank_by_cost(figures) if self.balance is None else self.balance.rank(figures)

    def is_settled_by_cost(self, figures: Figures) -> bool:
        """Whether no routing can rank above one of the least cost with these figures, but the same on better places."""
        return self.balance is None or not (self.balance.excess(figures) or (figures.loss and self.cost(figures)))

    @property
    def heeds_depth(self) -> bool:
        """Whether depth does more than break ties."""
        return self.balance is not None or not self.is_additive

    @property
    def heeds_joins(self) -> bool:
        """Whether a SWAP that joins a gate does more than break ties."""
        return self.is_priced or self.balance is not None

    def without_joins(self) -> Self:
        """The aim under which a SWAP costs as much beside a gate on its pair as anywhere else."""
        return replace(self, joined=np.full_like(self.joined, SWAP_PRICE))

    def select(self, gates: NDArray[np.integer] | slice) -> Self:
        """The aim for some of the gates, in this order."""
        return replace(self, alone=ints(self.alone[gates]), joined=ints(self.joined[gates]))

    def with_limits(self, **limits: float) -> Self:
        """With other limits in its balance, if it has one."""
        return self if self.balance is None else replace(self, balance=replace(self.balance, **limits))


class FewestGates(Aim):
    """The fewest two-qubit gates after synthesis."""

    objective, is_priced, swap_cost = "two_qubit_gates", True, SWAP_PRICE

    @cached_property
    def floor(self) -> int:
        return int(self.alone.sum() + np.minimum(self.joined, 0).sum())

    def cost(self, figures: Figures) -> int:
        return figures.gates - self.floor

    def least_cost_of(self, swaps: int) -> int:
        cheapest = np.sort(np.maximum(self.joined, 0))[:swaps]
        return int(cheapest.sum()) + SWAP_PRICE * (swaps - len(cheapest))


class LeastDepth(Aim):
    """The least two-qubit depth after synthesis."""

    objective, is_priced, is_additive = "depth", True, False

    def cost(self, figures: Figures) -> int:
        return figures.depth

    def least_cost_of(self, swaps: int) -> int:
        return 0

    def rank_by_cost(self, figures: Figures) -> Rank:
        return figures.depth, figures.gates, round(figures.loss, _DIGITS), figures.swaps


AIM_OF = {aim.objective: aim for aim in (Aim, FewestGates, LeastDepth)}
"""By the value of the option ``objective``."""
