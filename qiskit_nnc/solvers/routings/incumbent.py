"""The best routing and the best lower bound so far for one problem. Every engine works to close their gap."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import Rank
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.routings.scoring import Trace, trace_of

# A contender passes the limits by less than this, which other places may mend, and has at most so many gates.
_MENDABLE_EXCESS, _MOST_CONTENDING_GATES = 0.1, 1000


class Score(NamedTuple):
    rank: Rank
    cost: int


class Incumbent:
    """Costs are counted from the aim's floor. Only the calling thread changes an incumbent.

    Attributes:
        aim: the problem's. A balance allows no more gates than the first routing has.
        cheapest: the routing of least cost that was offered, which under a balance need not be ``routing``.
        contenders: under a balance, routings that could rank first on better places, by their gates and loads.
        proof: where the lower bound came from.
        obstacle: what kept an engine from a proof, other than time.
    """

    def __init__(self, problem: Problem, routing: Routing, *, by_cost_alone: bool = False) -> None:
        trace = trace_of(problem, routing)
        aim = replace(problem.aim, balance=None) if by_cost_alone else problem.aim
        self.problem, self.aim = problem, aim.with_limits(most_gates=trace.figures.gates)
        self._take(routing, trace)
        self.cheapest, self._cheapest_rank = routing, aim.rank_by_cost(trace.figures)
        self.contenders: dict[tuple[int, ...], Routing] = {}
        self.lower_bound = 0
        self.proof = "bound"
        self.obstacle: str | None = None
        self.on_change: Callable[[], None] = lambda: None

    def _take(self, routing: Routing, trace: Trace) -> None:
        self.routing, self.figures, self.final_order = routing, trace.figures, trace.final_order
        self.rank, self.cost = self.aim.rank(trace.figures), self.aim.cost(trace.figures)

    @property
    def proved(self) -> bool:
        return self.lower_bound >= self.cost and self.aim.is_settled_by_cost(self.figures)

    def offer(self, routing: Routing | None) -> Score:
        """Keep a routing if it beats the incumbent, and return its score."""
        if routing is None:
            return Score(self.rank, self.cost)
        aim, trace = self.aim, trace_of(self.problem, routing)
        figures = trace.figures
        score = Score(aim.rank(figures), aim.cost(figures))
        if aim.rank_by_cost(figures) < self._cheapest_rank:
            self.cheapest, self._cheapest_rank = routing, aim.rank_by_cost(figures)
        is_small = figures.loss and figures.gates <= _MOST_CONTENDING_GATES
        if is_small and aim.balance and aim.balance.excess(figures) < _MENDABLE_EXCESS:
            self.contenders.setdefault((figures.gates, *np.sort(trace.loads[trace.loads > 0]).tolist()), routing)
        if score.rank < self.rank:
            is_news = score.cost != self.cost
            self._take(routing, trace)
            if is_news:
                self.on_change()
        return score

    def raise_bound(self, lower_bound: int, proof: str) -> None:
        if lower_bound > self.lower_bound:
            self.lower_bound, self.proof = int(lower_bound), proof
            self.on_change()

    def require_swaps(self, swaps: int, proof: str = "bound") -> None:
        """Raise the bound from the knowledge that every routing has at least ``swaps`` SWAPs."""
        self.raise_bound(self.aim.least_cost_of(swaps), proof)

    def take_over(self, other: "Incumbent") -> None:
        """Take the routing, the bound and the obstacle of an incumbent for the same gates."""
        self.offer(other.routing)
        self.raise_bound(other.lower_bound, other.proof)
        self.obstacle = other.obstacle or self.obstacle
