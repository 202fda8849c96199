"""Which two gates to branch on: those whose order the relaxation's solution leaves most in doubt."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from qiskit_nnc.solvers.line.ilp.counts import CountModel
from qiskit_nnc.solvers.line.ilp.cycles import Edge, OddCycles
from qiskit_nnc.solvers.line.ilp.timelines import GateOrder, Pair, members

_NEGLIGIBLE = 0.005  # of a crossing


class OrderChoice:
    """Reads a solution of the relaxation, in which the counts have ``values``, for what it says of the gate order.

    Take two gates that ``order`` leaves unordered. On each timeline that has both, their *lead* is how
    many more crossings come before the second than before the first. In a routing, all have one sign.
    """

    def __init__(self, counts: CountModel, order: GateOrder, edges: list[Edge], values: list[float]) -> None:
        self._counts, self._order, self._edges, self._values = counts, order, edges, values
        self._leads: dict[Pair, dict[Pair, float]] = defaultdict(dict)
        for pair, timeline in counts.timelines.items():
            totals = timeline.totals(values)
            for one in members(timeline.gates):
                higher = timeline.gates >> one + 1 << one + 1
                for other in members(higher & ~order.before[one] & ~order.after[one]):
                    self._leads[one, other][pair] = totals[other] - totals[one]

    def choose(self) -> Pair | list[int]:
        """Two unordered gates, the likelier first one first; or, if nothing is in doubt, a whole gate sequence."""
        for scores_of in (self._disputes, self._hidden_violations):
            scores = scores_of()
            best = max(scores, key=scores.__getitem__, default=None)
            if best is not None and scores[best] > _NEGLIGIBLE:
                return best if sum(self._leads[best].values()) >= 0 else best[::-1]
        return self._sequence_or_clash()

    def _disputes(self) -> dict[Pair, float]:
        """How far the timelines disagree on which gate is first."""
        return {gates: sum(map(abs, own.values())) - abs(sum(own.values())) for gates, own in self._leads.items()}

    def _hidden_violations(self) -> dict[Pair, float]:
        """How far odd cycles would be violated, if there were legs between the gates."""
        edges, values, gates_of = list(self._edges), list(self._values), {}
        for gates, own in self._leads.items():
            for pair, lead in own.items():
                gates_of[len(values)] = gates
                edges.append(self._counts.edge(pair, *gates, len(values)))
                values.append(abs(lead))
        scores: dict[Pair, float] = defaultdict(float)
        for cycle in OddCycles(edges).violated(values):
            waited_for = {gates_of[count] for count in cycle if count in gates_of}
            for gates in waited_for:
                scores[gates] += (1 - sum(values[count] for count in cycle)) / len(waited_for)
        return scores

    def _sequence_or_clash(self) -> Pair | list[int]:
        """A sequence that follows every lead, or two unordered gates on a circle of leads that prevents one."""
        order = self._order
        sorter = TopologicalSorter({gate: list(order.last_of(before)) for gate, before in enumerate(order.before)})
        for (one, other), own in self._leads.items():
            if abs(lead := sum(own.values())) > _NEGLIGIBLE:
                sorter.add(*((other, one) if lead > 0 else (one, other)))
        try:
            return list(sorter.static_order())
        except CycleError as error:
            return next((one, other) for one, other in pairwise(error.args[1]) if not order.before[other] >> one & 1)
