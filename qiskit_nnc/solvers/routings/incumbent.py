"""The best routing and the best lower bound so far for one problem. Every engine works to close their gap."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import Rank
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.routings.scoring import Trace, trace_of

_MENDABLE_EXCESS = 0.1
"""A contender passes the limits on depth and duration by less than this fraction, which other places may mend."""

_MOST_CONTENDING_GATES = 1000
"""A routing with more two-qubit gates than this is not kept as a contender."""


class Score(NamedTuple):
    """How good a routing is under an incumbent's aim."""

    rank: Rank
    cost: int


class ContenderKey(NamedTuple):
    """What tells contenders apart. Two with the same key are likely to be the same routing on different places.

    Attributes:
        gates: the number of two-qubit gates.
        loads: the number of native gates on each coupler that has any, sorted.
    """

    gates: int
    loads: tuple[int, ...]


class Incumbent:
    """The state of a solve: the best routing so far, and the highest lower bound on the cost.

    Engines ``offer`` it routings and ``raise_bound``, and it keeps the best of each. When the two meet, it is proved.
    Here a triangle of gates on a line begins with a routing that wastes a SWAP:

    >>> from qiskit_nnc.model.arrays import ints
    >>> from qiskit_nnc.model.routing import SWAP
    >>> problem = Problem(3, ints([(0, 1), (1, 2), (0, 2)]))
    >>> steps = [(0, 1, 0), (1, 2, 1), (1, 2, SWAP), (0, 2, 2)]
    >>> incumbent = Incumbent(problem, Routing(ints([0, 1, 2]), ints([*steps, (0, 2, SWAP)])))
    >>> incumbent.raise_bound(1, "search")
    >>> incumbent.cost, incumbent.lower_bound, incumbent.proved
    (2, 1, False)
    >>> incumbent.offer(Routing(ints([0, 1, 2]), ints(steps))).cost
    1
    >>> incumbent.proved
    True

    It trusts what it is given; the driver checks the final result. Costs and bounds are counted from the aim's floor.
    It has no lock, so jobs in other threads return their results, and only the calling thread changes it.

    Attributes:
        aim: the problem's aim. If that has a balance, it is set to allow no more gates than the first routing has.
        routing: the routing of the best rank so far, to which ``figures``, ``final_order``, ``rank`` and ``cost``
            belong.
        cheapest: the routing of the least cost so far. Under a balance it need not be ``routing``.
        contenders: under a balance, the offered routings that might rank first if they were moved to better places.
        lower_bound: a cost that no routing is below.
        proof: the method that gave the lower bound, named as in ``Solution.proof``.
        obstacle: what kept an engine from a proof, other than time, named as in ``Solution.stopped``.
        on_change: is called after ``cost`` or ``lower_bound`` has changed.
    """

    def __init__(self, problem: Problem, routing: Routing, *, by_cost_alone: bool = False) -> None:
        """Begin with a first routing. With ``by_cost_alone``, a balance in the problem's aim is ignored."""
        trace = trace_of(problem, routing)
        aim = replace(problem.aim, balance=None) if by_cost_alone else problem.aim
        self.problem = problem
        self.aim = aim.with_limits(most_gates=trace.figures.gates)

        self._adopt(routing, trace)
        self.cheapest = routing
        self._cheapest_rank = self.aim.rank_by_cost(trace.figures)
        self.contenders: dict[ContenderKey, Routing] = {}

        self.lower_bound = 0
        self.proof = "bound"
        self.obstacle: str | None = None
        self.on_change: Callable[[], None] = lambda: None

    @property
    def proved(self) -> bool:
        """Whether the search is over: the cost is the least possible, and under this aim nothing more is to be had."""
        return self.lower_bound >= self.cost and self.aim.is_settled_by_cost(self.figures)

    def offer(self, routing: Routing | None) -> Score:
        """Keep a routing if it ranks better than the incumbent's, and return its score.

        An engine that found nothing may offer ``None``, and gets the incumbent's own score.
        """
        if routing is None:
            return Score(self.rank, self.cost)
        trace = trace_of(self.problem, routing)
        self._keep_if_cheapest(routing, trace)
        self._keep_if_contender(routing, trace)

        score = Score(self.aim.rank(trace.figures), self.aim.cost(trace.figures))
        if score.rank < self.rank:
            previous_cost = self.cost
            self._adopt(routing, trace)
            if self.cost != previous_cost:
                self.on_change()
        return score

    def _adopt(self, routing: Routing, trace: Trace) -> None:
        self.routing = routing
        self.figures = trace.figures
        self.final_order = trace.final_order
        self.rank = self.aim.rank(trace.figures)
        self.cost = self.aim.cost(trace.figures)

    def _keep_if_cheapest(self, routing: Routing, trace: Trace) -> None:
        rank = self.aim.rank_by_cost(trace.figures)
        if rank < self._cheapest_rank:
            self.cheapest = routing
            self._cheapest_rank = rank

    def _keep_if_contender(self, routing: Routing, trace: Trace) -> None:
        """Keep a routing that is small, has loss that other places could lessen, and is nearly within the limits."""
        figures = trace.figures
        if self.aim.balance is None or figures.loss == 0 or figures.gates > _MOST_CONTENDING_GATES:
            return
        if self.aim.balance.excess(figures) < _MENDABLE_EXCESS:
            loads = np.sort(trace.loads[trace.loads > 0])
            self.contenders.setdefault(ContenderKey(figures.gates, tuple(loads.tolist())), routing)

    def raise_bound(self, lower_bound: int, proof: str) -> None:
        """Keep a lower bound on the cost, with the method that gave it, if it is the highest so far."""
        if lower_bound > self.lower_bound:
            self.lower_bound = int(lower_bound)
            self.proof = proof
            self.on_change()

    def require_swaps(self, swaps: int, proof: str = "bound") -> None:
        """Raise the bound from the knowledge that every routing has at least so many SWAPs."""
        self.raise_bound(self.aim.least_cost_of(swaps), proof)

    def take_over(self, other: "Incumbent") -> None:
        """From an incumbent for the same gates, take the routing and the bound if they are better, and any obstacle."""
        self.offer(other.routing)
        self.raise_bound(other.lower_bound, other.proof)
        self.obstacle = other.obstacle or self.obstacle
