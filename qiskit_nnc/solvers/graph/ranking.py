"""Which of two routings on a graph is better, where depth and errors count beside the cost."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.problem import SWAP_PRICE, Ints, Problem, inverse
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.graph.arrays import GraphArrays, arrays_of, graph_of
from qiskit_nnc.solvers.shared.incumbent import Incumbent
from qiskit_nnc.solvers.shared.jit import kernel
from qiskit_nnc.solvers.shared.scoring import Score, prices_of

# In a balanced problem, 1% less loss is worth 0.6% more gates, and 1% less depth 0.1% more.
LOSS_EXPONENT, _DEPTH_EXPONENT = 0.6, 0.1


class Figures(NamedTuple):
    """A routing as the device will run it.

    Attributes:
        gates, depth: of two-qubit gates, SWAPs included.
        loads, touched: the two-qubit gates on each coupler, and the steps, which can be free.
        loss: -log of the chance that no two-qubit gate and no measurement fails.
    """

    swaps: int
    gates: int
    depth: int
    loss: float
    loads: NDArray[np.int64]
    touched: NDArray[np.int64]
    final_order: Ints


@kernel
def _follow(
    graph: GraphArrays,
    steps: Ints,
    alone: Ints,
    joined: Ints,
    place_of: Ints,
    last_on: Ints,
    busy: Ints,
    counts: NDArray[np.int64],
) -> int:
    swaps = 0
    for index in range(len(steps)):
        a, b, gate = steps[index, 0], steps[index, 1], steps[index, 2]
        if gate == SWAP:
            price = joined[last_on[a]] if last_on[a] == last_on[b] and last_on[a] != SWAP else SWAP_PRICE
            place_of[a], place_of[b], swaps = place_of[b], place_of[a], swaps + 1
        else:
            price = alone[gate]
        last_on[a] = last_on[b] = gate
        busy[a] = busy[b] = max(busy[a], busy[b]) + price
        for arc in range(graph.first[place_of[a]], graph.first[place_of[a] + 1]):
            if graph.neighbours[arc] == place_of[b]:
                counts[0, graph.couplers[arc]] += price
                counts[1, graph.couplers[arc]] += 1
    return swaps


def figures_of(problem: Problem, routing: Routing) -> Figures:
    graph, place_of = graph_of(problem), inverse(routing.initial_order)
    last_on, busy = np.full_like(place_of, SWAP), np.zeros_like(place_of)
    loads, touched = counts = np.zeros((2, len(graph.couplers)), dtype=np.int64)
    swaps = _follow(arrays_of(graph), routing.steps, *prices_of(problem), place_of, last_on, busy, counts)
    loss = 0.0 if graph.coupler_losses is None else float((loads * graph.coupler_losses).sum())
    if graph.readout_losses is not None and problem.readouts is not None:
        loss += float((problem.readouts * graph.readout_losses[place_of]).sum())
    return Figures(swaps, int(loads.sum()), int(busy.max(initial=0)), loss, loads, touched, inverse(place_of))


class RankedIncumbent(Incumbent):
    """An incumbent by the whole of what a problem asks for.

    Routings rank by cost, then by loss, gates and depth. In a balanced problem they rank by how far
    they pass ``most_depth``, then by whether they have more gates than the first routing, and then by
    gates, loss and depth together. So there the cost can rise.

    Attributes:
        cheapest: the routing of least cost that was offered.
    """

    def __init__(self, problem: Problem, routing: Routing, on_change: Callable[[], None] = lambda: None) -> None:
        super().__init__(problem, routing, on_change)
        self.figures = figures_of(problem, routing)
        self._cost_offset = problem.base_cost - int(prices_of(problem)[0].sum()) - problem.floor
        self._most_gates = self.figures.gates
        self.rank, self.score = self.rank_of(self.figures), self._score_of(self.figures)
        self.cheapest, self._least = routing, self.score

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
        excess = 0 if problem.most_depth is None else max(0, figures.depth - problem.most_depth)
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
        if rank < self.rank:
            self.routing, self.final_order, self.figures = routing, figures.final_order, figures
            self.rank, self.score = rank, score
            self.on_change()
        return figures
