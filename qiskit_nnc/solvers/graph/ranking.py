"""Which of two routings on a graph is better, where depth and errors count beside the cost."""

import math
from collections.abc import Callable

import numpy as np

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.shared.incumbent import Incumbent
from qiskit_nnc.solvers.shared.scoring import Figures, Score, figures_of, prices_of

# In a balanced problem, 1% less loss is worth 0.6% more gates, and 1% less depth 0.1% more.
LOSS_EXPONENT, _DEPTH_EXPONENT = 0.6, 0.1
_MENDABLE_EXCESS, _MOST_CONTENDING_GATES = 0.1, 1000


class RankedIncumbent(Incumbent):
    """An incumbent by the whole of what a problem asks for.

    Routings rank by cost, then by loss, gates and depth. In a balanced problem they rank by how far
    they pass ``most_depth`` or ``most_duration``, then by whether they have more gates than the first routing,
    and then by gates, loss and depth together. So there the cost can rise.

    Attributes:
        cheapest: the routing of least cost that was offered.
        contenders: other routings that could rank first on better places, by their gates and the load of each coupler.
    """

    def __init__(self, problem: Problem, routing: Routing, on_change: Callable[[], None] = lambda: None) -> None:
        super().__init__(problem, routing, on_change)
        self.figures = figures_of(problem, routing)
        self._cost_offset = problem.base_cost - int(prices_of(problem)[0].sum()) - problem.floor
        self._most_gates = self.figures.gates
        self.rank, self.score = self.rank_of(self.figures), self._score_of(self.figures)
        self.cheapest, self._least = routing, self.score
        self.contenders: dict[tuple[int, ...], Routing] = {}

    @property
    def proved(self) -> bool:
        """Whether no routing can rank higher, other than the same one on better couplers."""
        has_errors = self.figures.loss > 0 and self.cost > 0
        return super().proved and not (self.problem.balanced and (has_errors or self.rank[0] > 0))

    def rank_of(self, figures: Figures) -> tuple[float, ...]:
        """Less is better."""
        problem = self.problem
        if not problem.balanced:
            return (
                self._score_of(figures).cost,
                round(figures.loss, 9) * (not problem.minimises_depth),
                figures.gates + figures.depth,
            )
        blend = math.log(figures.gates + 1) + LOSS_EXPONENT * math.log(figures.loss or 1)
        blend += _DEPTH_EXPONENT * math.log(figures.depth + 1) * (figures.loss > 0)
        limits = ((figures.depth, problem.most_depth), (figures.duration, problem.most_duration))
        excess = max([0, *(round(own / most - 1, 9) for own, most in limits if most)])
        return excess, figures.gates > self._most_gates, round(blend, 9), figures.depth

    def _score_of(self, figures: Figures) -> Score:
        problem = self.problem
        if problem.minimises_depth:
            return Score(figures.depth, figures.gates, figures.swaps)
        cost = figures.gates + self._cost_offset if problem.weighted else figures.swaps
        return Score(cost, figures.swaps, figures.gates + figures.depth)

    def offer(self, routing: Routing | None) -> Score:
        return self.score if routing is None else self._score_of(self.consider(routing))

    def consider(self, routing: Routing) -> Figures:
        """Like ``offer``, but returns the routing's figures."""
        figures = figures_of(self.problem, routing)
        rank, score = self.rank_of(figures), self._score_of(figures)
        if score < self._least:
            self.cheapest, self._least = routing, score
        if (
            self.problem.balanced
            and figures.loss
            and rank[0] < _MENDABLE_EXCESS
            and figures.gates <= _MOST_CONTENDING_GATES
        ):
            self.contenders.setdefault((figures.gates, *np.sort(figures.loads[figures.loads > 0]).tolist()), routing)
        if rank < self.rank:
            self.routing, self.final_order, self.figures = routing, figures.final_order, figures
            self.rank, self.score = rank, score
            self.on_change()
        return figures
