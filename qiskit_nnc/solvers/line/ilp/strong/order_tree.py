"""The second stage of the strong model: branch and cut on which of two unordered gates runs first.

Each choice gives some timelines new legs, and so new odd cycles. CBC's own branching would not find those cuts, so the
tree is walked here, and CBC only solves the relaxation at each node.

A new leg needs a count. In the nodes that have the leg, that count is *tied*: a row makes it equal to the crossings
between the leg's events, as the root's counts give them. Since a count is never negative, this also says that the
earlier event has no more crossings before it than the later one. In all other nodes the count is free and costs
nothing, so any cut that uses it is easily met. That is why every cut holds in the whole tree.
"""

import math
import time
from collections.abc import Generator
from typing import NamedTuple

import mip

from qiskit_nnc.solvers.line.ilp.strong.counts import CountModel
from qiskit_nnc.solvers.line.ilp.strong.cycles import Edge, OddCycles
from qiskit_nnc.solvers.line.ilp.strong.dependencies import Dependencies, Precedence
from qiskit_nnc.solvers.line.ilp.strong.order_choice import OrderChoice
from qiskit_nnc.solvers.line.ilp.strong.pool import Row
from qiskit_nnc.solvers.line.ilp.strong.timelines import Pair, legs_of

# A node branches once a round of cuts closes no more than this share of its gap.
_LEAST_GAIN = 0.2
# While a solution violates more of the known cuts than this, it is too soon to look for new ones.
_MANY_KNOWN_CUTS = 30
# The value that a count is taken to have where it is not tied. It meets any odd-cycle cut.
_UNTIED_VALUE = 1.0


class _PairLeg(NamedTuple):
    """A leg between two events, with the pair of qubits on whose timeline it is."""

    pair: Pair
    earlier: int
    later: int


class _Node(NamedTuple):
    """A node of the tree.

    Attributes:
        dependencies: those of the instance, and those chosen on the way to this node.
        tied_legs, cuts: what the model starts from at this node. They are those with which its parent ended.
    """

    dependencies: Dependencies
    tied_legs: frozenset[_PairLeg]
    cuts: list[Row]

    def child(self, precedence: Precedence) -> "_Node":
        return self._replace(dependencies=self.dependencies.with_precedence(precedence.earlier, precedence.later))


class OrderTree:
    """A depth-first search for gate sequences whose relaxation stays below the cutoff.

    Attributes:
        cutoff: a node is closed when its bound shows that none of its routings costs less than this.
        exhausted: whether every node has been closed, so that no routing at all costs less than ``cutoff``.
    """

    def __init__(self, counts: CountModel, cutoff: int, deadline: float) -> None:
        self.cutoff = cutoff
        self.exhausted = False
        self._counts = counts
        self._deadline = deadline

        # The number of each leg's count. The root's legs have the lowest numbers, and need no tie.
        self._count_of: dict[_PairLeg, int] = {}
        for pair, timeline in counts.timelines.items():
            for count, leg in timeline.legs.items():
                self._count_of[_PairLeg(pair, leg.earlier, leg.later)] = count
        self._root_legs = frozenset(self._count_of)
        self._tie_of: dict[_PairLeg, mip.Constr] = {}

    def sequences(self) -> Generator[list[int], None, None]:
        """Yield each gate sequence that branching cannot rule out.

        The caller must lower ``cutoff`` before it asks for the next, since the same node is then tried again. Once the
        generator ends or is closed, the model has the root's rows again.
        """
        root = self._node_from_model(self._counts.dependencies)
        stack = [root]
        try:
            while stack and time.monotonic() < self._deadline:
                node = stack.pop()
                edges = self._enter(node)
                gap = self._add_cuts(OddCycles(edges))
                if gap is None:  # CBC has failed, so nothing is proved.
                    return
                if gap < 0:  # The node is closed.
                    continue

                values = self._values()
                self._counts.cuts.set_aside_slack(values)
                node = self._node_from_model(node.dependencies)

                choice = OrderChoice(self._counts, node.dependencies, edges, values)
                likelier = choice.precedence_to_branch_on()
                if likelier is None:
                    yield choice.gate_sequence()
                    stack.append(node)
                else:
                    stack.append(node.child(likelier.reversed()))
                    stack.append(node.child(likelier))
            self.exhausted = not stack
        finally:
            self._enter(root)

    def _node_from_model(self, dependencies: Dependencies) -> _Node:
        """The node with these dependencies, and with the ties and cuts that the model has now."""
        return _Node(dependencies, frozenset(self._tie_of), list(self._counts.cuts.in_model))

    def _enter(self, node: _Node) -> list[Edge]:
        """Give the model a node's cuts and the legs of its dependencies, and return the edges of those legs."""
        self._untie_all_but(node.tied_legs)
        self._counts.cuts.keep_only(node.cuts)

        edges = []
        for pair, timeline in self._counts.timelines.items():
            for earlier, later in legs_of(timeline.gates, node.dependencies):
                leg = _PairLeg(pair, earlier, later)
                if leg not in self._root_legs and leg not in self._tie_of:
                    self._tie(leg)
                edges.append(self._counts.edge(pair, earlier, later, self._count_of[leg]))
        return edges

    def _untie_all_but(self, kept_legs: frozenset[_PairLeg]) -> None:
        untied_legs = [leg for leg in self._tie_of if leg not in kept_legs]
        if untied_legs:
            self._counts.model.remove([self._tie_of.pop(leg) for leg in untied_legs])

    def _tie(self, leg: _PairLeg) -> None:
        """Add the row that makes a new leg's count equal to the crossings between its events."""
        if leg not in self._count_of:
            self._add_count(leg)
        crossings = self._counts.timelines[leg.pair].between(leg.earlier, leg.later)
        crossings_less_count = crossings | {self._count_of[leg]: -1}
        self._tie_of[leg] = self._counts.model.add_constr(self._counts.expression(crossings_less_count) == 0)

    def _add_count(self, leg: _PairLeg) -> None:
        """Give a new leg a count. It serves the opposite leg too, since an edge of an odd cycle has no direction."""
        count = len(self._counts.variables)
        self._counts.variables.append(self._counts.model.add_var())
        self._count_of[leg] = count
        self._count_of[_PairLeg(leg.pair, leg.later, leg.earlier)] = count

    def _add_cuts(self, odd_cycles: OddCycles) -> float | None:
        """Solve the present node's relaxation and add cuts to it, for as long as they pay.

        Returns the gap, which is how far the bound is below the highest cost that is still sought. A negative gap
        closes the node. Returns ``None`` if CBC fails.
        """
        counts = self._counts
        last_gap = math.inf
        while (bound := counts.solve_relaxation()) is not None:
            gap = self.cutoff - 1 - bound
            if gap < 0 or time.monotonic() > self._deadline:
                return gap

            values = self._values()
            known_cuts = counts.cuts.most_violated(values)
            if len(known_cuts) <= _MANY_KNOWN_CUTS:
                if gap >= (1 - _LEAST_GAIN) * last_gap:
                    return gap
                new_cycles = odd_cycles.violated(values)
                if not new_cycles and not known_cuts:
                    return gap
                last_gap = gap
                counts.add_cycle_cuts(new_cycles)
            counts.cuts.restore(known_cuts)
        return None

    def _values(self) -> list[float]:
        """The value of each count in the last solution, with ``_UNTIED_VALUE`` for those that mean nothing here."""
        values = self._counts.values()
        tied_counts = {self._count_of[leg] for leg in self._tie_of}
        for count in range(len(self._root_legs), len(values)):
            if count not in tied_counts:
                values[count] = _UNTIED_VALUE
        return values
