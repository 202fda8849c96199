"""Branch and cut on the gate order: of two gates that may run either way round, one runs first.

Each choice gives some timelines new legs, and so new odd cycles. CBC's own branching would not find
those cuts, so this tree is walked here, and CBC solves the relaxation at each node.
"""

import math
import time
from collections.abc import Generator
from typing import NamedTuple, TypeAlias

import mip

from qiskit_nnc.solvers.line.ilp.counts import CountModel
from qiskit_nnc.solvers.line.ilp.cycles import Edge, OddCycles
from qiskit_nnc.solvers.line.ilp.order_choice import OrderChoice
from qiskit_nnc.solvers.line.ilp.pool import Row
from qiskit_nnc.solvers.line.ilp.timelines import GateOrder, Pair, legs_of

Leg: TypeAlias = tuple[Pair, int, int]
"""A pair of qubits, an earlier event and a later one."""

_LEAST_GAIN = 0.2  # a node branches once a round of cuts closes less than this share of its gap
_MANY_RESTORED = 30  # with more known cuts violated, it is too soon to look for new ones


class _Node(NamedTuple):
    """A gate order, with the tied legs and the cuts that the model starts from there."""

    order: GateOrder
    tied: frozenset[Leg]
    cuts: list[Row]


class OrderTree:
    """A depth-first search for a gate sequence whose relaxation stays below ``cutoff``.

    A leg that only some nodes have is *tied* there, by a row that makes its count the true one.
    Elsewhere that count is free and costs nothing, so the cuts that use it hold in the whole tree.

    Attributes:
        exhausted: every node has been closed, so no routing costs less than ``cutoff``.
    """

    def __init__(self, counts: CountModel, cutoff: int, deadline: float) -> None:
        self._counts, self.cutoff, self._deadline = counts, cutoff, deadline
        self.exhausted = False
        self._count_of = {
            (pair, *events): count for pair, line in counts.timelines.items() for count, events in line.legs.items()
        }
        self._given = frozenset(self._count_of)
        self._ties: dict[Leg, mip.Constr] = {}

    def sequences(self) -> Generator[list[int], None, None]:
        """Yield each sequence that branching cannot rule out. Lower the cutoff before asking for the next.

        Once the iterator ends or is closed, the model has the root's rows again.
        """
        root = _Node(self._counts.order, frozenset(), list(self._counts.cuts.in_model))
        stack = [root]
        try:
            while stack and time.monotonic() < self._deadline:
                node = stack.pop()
                edges = self._enter(node)
                gap = self._cut(OddCycles(edges))
                if gap is None:
                    return
                if gap >= 0:
                    values = self._values()
                    self._counts.cuts.set_aside_slack(values)
                    node = _Node(node.order, frozenset(self._ties), list(self._counts.cuts.in_model))
                    choice = OrderChoice(self._counts, node.order, edges, values).choose()
                    if isinstance(choice, list):
                        yield choice
                        stack.append(node)
                    else:
                        stack += [node._replace(order=node.order.with_first(*pair)) for pair in (choice[::-1], choice)]
            self.exhausted = not stack
        finally:
            self._enter(root)

    def _enter(self, node: _Node) -> list[Edge]:
        """Give the model a node's cuts and the legs of its gate order, and return the edges of those legs."""
        if rows := [self._ties.pop(leg) for leg in list(self._ties) if leg not in node.tied]:
            self._counts.model.remove(rows)
        self._counts.cuts.keep_only(node.cuts)
        edges = []
        for pair, timeline in self._counts.timelines.items():
            for earlier, later in legs_of(timeline.gates, node.order):
                leg = (pair, earlier, later)
                if leg not in self._given and leg not in self._ties:
                    self._tie(leg)
                edges.append(self._counts.edge(*leg, self._count_of[leg]))
        return edges

    def _tie(self, leg: Leg) -> None:
        counts, (pair, earlier, later) = self._counts, leg
        if leg not in self._count_of:  # one count serves both ways round, as an edge has no direction
            self._count_of[leg] = self._count_of[pair, later, earlier] = len(counts.variables)
            counts.variables.append(counts.model.add_var())
        terms = counts.timelines[pair].between(earlier, later) | {self._count_of[leg]: -1}
        self._ties[leg] = counts.model.add_constr(counts.total(terms) == 0)

    def _cut(self, cycles: OddCycles) -> float | None:
        """Add cuts while they pay. Returns how far the bound is short of the cutoff, or ``None`` if CBC fails."""
        counts, last_gap = self._counts, math.inf
        while (cost := counts.relax()) is not None:
            gap = self.cutoff - 1 - cost
            if gap < 0 or time.monotonic() > self._deadline:
                return gap
            values = self._values()
            known = counts.cuts.violated(values)
            if len(known) <= _MANY_RESTORED:
                if gap >= (1 - _LEAST_GAIN) * last_gap or not ((found := cycles.violated(values)) or known):
                    return gap
                last_gap = gap
                counts.require_crossing(found)
            counts.cuts.restore(known)
        return None

    def _values(self) -> list[float]:
        """The counts, of which those that are not tied are as large as any cut needs."""
        tied = {self._count_of[leg] for leg in self._ties}
        values = enumerate(self._counts.values())
        return [value if count < len(self._given) or count in tied else 1.0 for count, value in values]
