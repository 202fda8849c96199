"""The best routing and the best lower bound so far for one problem. Every engine works to close their gap."""

from collections.abc import Callable

import numpy as np

from qiskit_nnc.model.problem import SWAP_PRICE, Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.shared.scoring import Score, assess


class Incumbent:
    """Costs are counted from ``Problem.floor``. Only the calling thread changes an incumbent.

    Attributes:
        proof: where the lower bound came from.
        obstacle: what kept an engine from a proof, other than time.
    """

    def __init__(self, problem: Problem, routing: Routing, on_change: Callable[[], None] = lambda: None) -> None:
        self.problem = problem
        self.routing = routing
        self.score, self.final_order = assess(problem, routing)
        self.lower_bound = 0
        self.proof = "bound"
        self.obstacle: str | None = None
        self.on_change = on_change

    @property
    def cost(self) -> int:
        return self.score.cost

    @property
    def proved(self) -> bool:
        return self.lower_bound >= self.cost

    def offer(self, routing: Routing | None) -> Score:
        """Keep a routing if it beats the incumbent, and return its score."""
        if routing is None:
            return self.score
        score, final_order = assess(self.problem, routing)
        if score < self.score:
            cheaper = score.cost < self.cost
            self.routing, self.score, self.final_order = routing, score, final_order
            if cheaper:
                self.on_change()
        return score

    def raise_bound(self, lower_bound: int, proof: str) -> None:
        if lower_bound > self.lower_bound:
            self.lower_bound, self.proof = int(lower_bound), proof
            self.on_change()

    def require_swaps(self, swaps: int, proof: str = "bound") -> None:
        """Raise the bound from the knowledge that every routing has at least ``swaps`` SWAPs."""
        prices = self.problem.joined_prices
        if prices is not None:  # at best, they are the cheapest SWAPs there are
            cheapest = np.sort(np.maximum(prices, 0))[:swaps]
            swaps = int(cheapest.sum()) + SWAP_PRICE * (swaps - len(cheapest))
        self.raise_bound(swaps, proof)
