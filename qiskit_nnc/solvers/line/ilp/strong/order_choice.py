"""Which two gates to branch on: those whose order the relaxation's solution leaves most in doubt.

Take two gates that may run either way round. On each timeline that has both, their *lead* is the crossings before the
gate with the higher number, less those before the other. A positive lead says that the lower number runs first, and a
negative lead says the opposite. In a routing, two gates never have leads of both signs. In the relaxation they can.
"""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TypeAlias

from qiskit_nnc.solvers.line.ilp.strong.counts import CountModel
from qiskit_nnc.solvers.line.ilp.strong.cycles import Edge, OddCycles
from qiskit_nnc.solvers.line.ilp.strong.dependencies import Dependencies, Precedence, is_member, members, members_from
from qiskit_nnc.solvers.line.ilp.strong.timelines import Pair

# A lead or a score of no more than this part of a crossing counts as none.
_NEGLIGIBLE = 0.005

_TwoGates: TypeAlias = tuple[int, int]
"""Two unordered gates, the lower number first."""


class OrderChoice:
    """What one solution of the relaxation says about the sequence of the gates."""

    def __init__(self, counts: CountModel, dependencies: Dependencies, edges: list[Edge], values: list[float]) -> None:
        """``dependencies`` and ``edges`` are those of a node of the tree, where the counts have ``values``."""
        self._counts = counts
        self._dependencies = dependencies
        self._edges = edges
        self._values = values
        self._leads_of = self._find_leads()

    def precedence_to_branch_on(self) -> Precedence | None:
        """Two unordered gates, the way round that is to be tried first, or ``None`` if nothing is in doubt."""
        gates = _with_highest_score(self._disagreements())
        if gates is None:
            gates = _with_highest_score(self._hidden_violations())
        if gates is None:
            return self._precedence_on_a_cycle()

        lower_first = Precedence(*gates)
        if self._total_lead(gates) >= 0:
            return lower_first
        return lower_first.reversed()

    def gate_sequence(self) -> list[int]:
        """An allowed sequence that follows the leads. There is one if there is no precedence to branch on."""
        return list(self._sorter().static_order())

    def _find_leads(self) -> dict[_TwoGates, dict[Pair, float]]:
        """For each two unordered gates that share a timeline, their lead on each timeline that has both."""
        leads_of: dict[_TwoGates, dict[Pair, float]] = defaultdict(dict)
        for pair, timeline in self._counts.timelines.items():
            crossings_before = timeline.crossings_before(self._values)
            for lower in members(timeline.gates):
                higher_gates = members_from(lower + 1, timeline.gates)
                for higher in members(self._dependencies.unordered_with(lower, higher_gates)):
                    leads_of[lower, higher][pair] = crossings_before[higher] - crossings_before[lower]
        return leads_of

    def _total_lead(self, gates: _TwoGates) -> float:
        return sum(self._leads_of[gates].values())

    def _disagreements(self) -> dict[_TwoGates, float]:
        """Score each two gates by how much of their leads cancels, because the timelines disagree on who is first."""
        scores = {}
        for gates, leads in self._leads_of.items():
            scores[gates] = sum(map(abs, leads.values())) - abs(self._total_lead(gates))
        return scores

    def _hidden_violations(self) -> dict[_TwoGates, float]:
        """Score each two gates by how far odd cycles would be violated, if there were legs between unordered gates.

        Each such leg gets a made-up count, whose value is the size of the lead. The violation of a cycle is shared
        evenly among the pairs of gates whose legs it uses.
        """
        edges = list(self._edges)
        values = list(self._values)
        gates_of_count = {}
        for gates, leads in self._leads_of.items():
            lower, higher = gates
            for pair, lead in leads.items():
                count = len(values)
                gates_of_count[count] = gates
                edges.append(self._counts.edge(pair, lower, higher, count))
                values.append(abs(lead))

        scores: dict[_TwoGates, float] = defaultdict(float)
        for cycle in OddCycles(edges).violated(values):
            violation = 1 - sum(values[count] for count in cycle)
            gates_on_cycle = {gates_of_count[count] for count in cycle if count in gates_of_count}
            for gates in gates_on_cycle:
                scores[gates] += violation / len(gates_on_cycle)
        return scores

    def _precedence_on_a_cycle(self) -> Precedence | None:
        """Two unordered gates on a cycle of leads and dependencies, or ``None`` if some sequence follows them all."""
        try:
            self._sorter().prepare()
        except CycleError as error:
            _message, cycle = error.args
            for earlier, later in pairwise(cycle):
                if not is_member(earlier, self._dependencies.before[later]):
                    return Precedence(earlier, later)
        return None

    def _sorter(self) -> TopologicalSorter[int]:
        """The graph in which each gate comes after those that it depends on, and after those that lead it."""
        sorter: TopologicalSorter[int] = TopologicalSorter()
        for gate, earlier_gates in enumerate(self._dependencies.before):
            sorter.add(gate, *self._dependencies.last_of(earlier_gates))

        for lower, higher in self._leads_of:
            lead = self._total_lead((lower, higher))
            if lead > _NEGLIGIBLE:
                sorter.add(higher, lower)
            elif lead < -_NEGLIGIBLE:
                sorter.add(lower, higher)
        return sorter


def _with_highest_score(scores: dict[_TwoGates, float]) -> _TwoGates | None:
    """The gates with the highest score, or ``None`` if every score is negligible."""
    best_gates = max(scores, key=scores.__getitem__, default=None)
    if best_gates is None or scores[best_gates] <= _NEGLIGIBLE:
        return None
    return best_gates
