"""The objective of a problem: the prices of its gates, the cost of a routing, and how routings rank.

A routing's *cost* is the one integer that lower bounds and proofs are about. Its *rank* is a tuple that decides which
of two routings is kept. Usually the rank is the cost followed by tie-breakers. Under a ``Balance`` it is a blend of
gates, errors and depth. A gate's *price* is the number of two-qubit gates that the device needs for it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints, ints

SWAP_PRICE = 3
"""The number of two-qubit gates in a SWAP that merges with no other gate."""

LOSS_EXPONENT = 0.6
"""In a balance, 1% less loss is worth 0.6% more gates."""

_DEPTH_EXPONENT = 0.1
"""In a balance, 1% less depth is worth 0.1% more gates."""

_RANK_DIGITS = 9
"""Floats in a rank are rounded to so many digits, so that the order of a summation does not break a tie."""

Rank = tuple[float, ...]
"""A ``CostRank``, a ``DepthRank`` or a ``BalancedRank``. They are compared field by field, and less is better."""


class Figures(NamedTuple):
    """The measurements of a routed circuit, as the device will run it.

    Attributes:
        swaps: the number of SWAPs.
        gates: the number of two-qubit gates at the aim's prices, with those of the SWAPs.
        depth: the length of the longest chain of those gates.
        duration: the time to run, with the waits at fences, such as barriers. It is in seconds if the device gives
            durations, and otherwise in two-qubit gates.
        loss: -log of the chance that nothing fails.
    """

    swaps: int
    gates: int
    depth: int
    duration: float
    loss: float


class CostRank(NamedTuple):
    """The rank of a routing when SWAPs or gates are minimised."""

    cost: int
    loss: float
    gates_plus_depth: int
    swaps: int


class DepthRank(NamedTuple):
    """The rank of a routing when depth is minimised."""

    depth: int
    gates: int
    loss: float
    swaps: int


class BalancedRank(NamedTuple):
    """The rank of a routing under a ``Balance``, whose methods explain ``excess`` and ``blend``."""

    excess: float
    has_too_many_gates: bool
    blend: float
    depth: int


@dataclass(frozen=True)
class Balance:
    """A ranking of routings for real hardware, by their gates, errors and depth together.

    Keeping to the limits comes first: those on depth and duration, and then that on gates. So the best routing need
    not be the cheapest.

    >>> balance = Balance(most_depth=10)
    >>> deep = Figures(swaps=1, gates=12, depth=12, duration=12.0, loss=0.1)
    >>> shallow = Figures(swaps=2, gates=15, depth=9, duration=9.0, loss=0.2)
    >>> balance.excess(deep)
    0.2
    >>> balance.rank(shallow) < balance.rank(deep)
    True
    """

    most_depth: float = math.inf
    most_duration: float = math.inf
    most_gates: float = math.inf

    def excess(self, figures: Figures) -> float:
        """Return the larger of the fractions by which depth and duration pass their limits, or 0 if neither does."""
        depth_excess = _fraction_above(figures.depth, self.most_depth)
        duration_excess = _fraction_above(figures.duration, self.most_duration)
        return max(0, depth_excess, duration_excess)

    def blend(self, figures: Figures) -> float:
        """Return the logarithm of a weighted product of gates, loss and depth. Without any loss, only gates count."""
        blend = math.log(figures.gates + 1)
        if figures.loss > 0:
            blend += LOSS_EXPONENT * math.log(figures.loss) + _DEPTH_EXPONENT * math.log(figures.depth + 1)
        return round(blend, _RANK_DIGITS)

    def rank(self, figures: Figures) -> BalancedRank:
        return BalancedRank(
            excess=self.excess(figures),
            has_too_many_gates=figures.gates > self.most_gates,
            blend=self.blend(figures),
            depth=figures.depth,
        )


def _fraction_above(value: float, limit: float) -> float:
    """Return the fraction by which a value passes a limit, negative if it is below. A limit of 0 is ignored."""
    if limit == 0:
        return 0
    return round(value / limit - 1, _RANK_DIGITS)


@dataclass(frozen=True, eq=False)
class Aim:
    """What a problem minimises. This class stands for the fewest SWAPs, and each other objective is a subclass.

    A SWAP *joins* a gate if it directly follows it on the same pair of qubits. The two are then synthesised together,
    which is often cheaper: a CX and a SWAP make two CX gates, not four.

    Take five CX gates, routed with one SWAP that joins a gate and one that does not. That makes 5 + 1 + 3 gates:

    >>> figures = Figures(swaps=2, gates=9, depth=7, duration=7.0, loss=0.0)
    >>> Aim.of_cx_gates(5).rank(figures)
    CostRank(cost=2, loss=0.0, gates_plus_depth=16, swaps=2)

    Inside the engines, costs and bounds are counted from ``floor``. The user sees the sum of the two.

    >>> aim = FewestGates.of_cx_gates(5)
    >>> aim.floor, aim.cost(figures)
    (5, 4)

    Attributes:
        alone: for each gate, the number of two-qubit gates in it, which is also its depth.
        joined: for each gate, the number that a SWAP adds by joining it, from ``-SWAP_PRICE`` up.
        balance: if given, it ranks the routings in place of their cost. Bounds are for the cost all the same.
        objective: the value of the option that chooses this class.
        is_priced: whether the cost counts ``alone`` and ``joined``. If not, they matter only for the rank.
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
        """Return the aim for a circuit in which every gate is one CX."""
        return cls(alone=np.ones(num_gates, dtype=np.int32), joined=np.ones(num_gates, dtype=np.int32))

    @cached_property
    def floor(self) -> int:
        """A value of the objective that no routing is below, whatever the topology."""
        return 0

    def cost(self, figures: Figures) -> int:
        """Return the value of the objective, counted from ``floor``."""
        return figures.swaps

    def least_cost_of(self, swaps: int) -> int:
        """Return a lower bound on the cost of every routing that has at least so many SWAPs."""
        return swaps

    def rank_by_cost(self, figures: Figures) -> Rank:
        """Return the rank that puts the cost first, even if there is a balance."""
        return CostRank(
            cost=self.cost(figures),
            loss=round(figures.loss, _RANK_DIGITS),
            gates_plus_depth=figures.gates + figures.depth,
            swaps=figures.swaps,
        )

    def rank(self, figures: Figures) -> Rank:
        """Return the rank that decides which routing is kept."""
        if self.balance is None:
            return self.rank_by_cost(figures)
        return self.balance.rank(figures)

    def is_settled_by_cost(self, figures: Figures) -> bool:
        """Tell whether the search may end with a routing of these figures, once its cost is proved to be the least.

        Under a balance, a dearer routing can rank higher by keeping to the limits, or by having less loss. A routing
        that costs nothing counts as settled, on the assumption that only moving it whole to better places can beat it.
        """
        if self.balance is None:
            return True
        if self.balance.excess(figures) > 0:
            return False
        return figures.loss == 0 or self.cost(figures) == 0

    @property
    def heeds_depth(self) -> bool:
        """Whether depth does more than break ties."""
        return self.balance is not None or not self.is_additive

    @property
    def heeds_joins(self) -> bool:
        """Whether joining a SWAP to a gate does more than break ties."""
        return self.is_priced or self.balance is not None

    def without_joins(self) -> Self:
        """Return the aim under which a SWAP costs as much after a gate on its pair as anywhere else."""
        return replace(self, joined=np.full_like(self.joined, SWAP_PRICE))

    def select(self, gates: NDArray[np.integer] | slice) -> Self:
        """Return the aim for some of the gates, in the order given."""
        return replace(self, alone=ints(self.alone[gates]), joined=ints(self.joined[gates]))

    def with_limits(self, **limits: float) -> Self:
        """Return the aim with these fields of its balance changed. An aim with no balance stays as it is."""
        if self.balance is None:
            return self
        return replace(self, balance=replace(self.balance, **limits))


class FewestGates(Aim):
    """The aim of the fewest two-qubit gates after synthesis."""

    objective = "two_qubit_gates"
    is_priced = True
    swap_cost = SWAP_PRICE

    @cached_property
    def floor(self) -> int:
        """The circuit's own gates, with every join made that saves some."""
        savings = np.minimum(self.joined, 0)
        return int(self.alone.sum() + savings.sum())

    def cost(self, figures: Figures) -> int:
        return figures.gates - self.floor

    def least_cost_of(self, swaps: int) -> int:
        """At most one SWAP joins each gate, so at best the SWAPs take the cheapest joins, and the rest pay in full."""
        join_costs = np.maximum(self.joined, 0)  # the floor already counts the savings
        cheapest_joins = np.sort(join_costs)[:swaps]
        num_lone_swaps = swaps - len(cheapest_joins)
        return int(cheapest_joins.sum()) + SWAP_PRICE * num_lone_swaps


class LeastDepth(Aim):
    """The aim of the least two-qubit depth after synthesis."""

    objective = "depth"
    is_priced = True
    is_additive = False

    def cost(self, figures: Figures) -> int:
        return figures.depth

    def least_cost_of(self, swaps: int) -> int:
        """SWAPs can run beside other gates, so their number is not used to bound the depth."""
        return 0

    def rank_by_cost(self, figures: Figures) -> Rank:
        return DepthRank(
            depth=figures.depth,
            gates=figures.gates,
            loss=round(figures.loss, _RANK_DIGITS),
            swaps=figures.swaps,
        )


AIM_OF = {aim.objective: aim for aim in (Aim, FewestGates, LeastDepth)}
"""The class for each value of the option ``objective``."""
