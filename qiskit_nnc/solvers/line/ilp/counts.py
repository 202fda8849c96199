"""The strong model's relaxation: how often each pair of qubits crosses between its gates. See docs/ilp.md."""

from collections.abc import Hashable, Iterable
from itertools import combinations

import mip

from qiskit_nnc.solvers.line.ilp.cycles import Edge
from qiskit_nnc.solvers.line.ilp.instance import Instance
from qiskit_nnc.solvers.line.ilp.pool import CutPool
from qiskit_nnc.solvers.line.ilp.timelines import START, GateOrder, Pair, Terms, Timeline

TOLERANCE = 0.01
"""How far above a whole number CBC's objective must be, to prove the next."""

_SWAP_PRICE = 3
_TRUE = "true"


class CountModel:
    """A variable for each leg of each pair's timeline. It holds the objective, and every cut is a row over it.

    Attributes:
        gates_on: for each qubit, the bit set of its gates.
        joined: for each gate, whether a SWAP on its pair follows it at once. Empty unless SWAPs have prices.
        offset: what to add to CBC's objective to get the cost.
    """

    def __init__(self, model: mip.Model, instance: Instance) -> None:
        self.model, self.instance = model, instance
        self.order = GateOrder.of(len(instance.gates), instance.precedences)
        self.gates_on = [0] * instance.num_qubits
        for gate, qubits in enumerate(instance.gates):
            for qubit in qubits:
                self.gates_on[qubit] |= 1 << gate
        self.variables: list[mip.Var] = []
        self.cuts = CutPool(model, self.variables)
        self.timelines = {pair: self._add_timeline(*pair) for pair in combinations(range(instance.num_qubits), 2)}
        prices = instance.joined_prices or []
        self.offset = -sum(min(0, price) for price in prices)
        self.joined = [model.add_var(ub=1, obj=price - _SWAP_PRICE) for price in prices]
        for pair in self.timelines if prices else ():
            self._limit_joined(pair)

    def _add_timeline(self, i: int, j: int) -> Timeline:
        timeline = Timeline(self.gates_on[i] | self.gates_on[j], self.order, len(self.variables))
        price = 1 if self.instance.joined_prices is None else _SWAP_PRICE
        whole = timeline.between(START, timeline.end)
        self.variables += [self.model.add_var(obj=price * whole.get(count, 0)) for count in timeline.legs]
        for detour in timeline.detours:
            self.model.add_constr(self.total(detour) == 0)
        return timeline

    def _limit_joined(self, pair: Pair) -> None:
        """A joined SWAP is a crossing on every leg that leaves its gate, and joins only one gate."""
        timeline, own = self.timelines[pair], self.gates_on[pair[0]] & self.gates_on[pair[1]]
        joined = {}
        for count, (gate, _) in timeline.legs.items():
            if gate != START and own >> gate & 1:
                joined[gate] = self.joined[gate]
                self.model.add_constr(joined[gate] <= self.variables[count])
        if len(joined) > 1:
            self.model.add_constr(mip.xsum(joined.values()) <= self.total(timeline.between(START, timeline.end)))

    def total(self, terms: Terms) -> mip.LinExpr:
        return mip.LinExpr([self.variables[count] for count in terms], list(terms.values()))

    def relax(self) -> float | None:
        """Solve the linear relaxation. Returns a number that every cost is at least, or ``None`` if CBC fails."""
        if self.model.optimize(relax=True) != mip.OptimizationStatus.OPTIMAL:
            return None
        return float(self.model.objective_value) + self.offset - TOLERANCE

    def values(self) -> list[float]:
        """The counts in the last solution."""
        return [variable.x for variable in self.variables]

    def require_crossing(self, cycles: Iterable[tuple[int, ...]]) -> None:
        for cycle in cycles:
            self.cuts.add(dict.fromkeys(cycle, 1), 1)

    def edges(self) -> list[Edge]:
        """For odd cycles: a pair keeps its sides along each leg, unless the leg has a crossing."""
        return [
            self.edge(pair, *events, count)
            for pair, timeline in self.timelines.items()
            for count, events in timeline.legs.items()
        ]

    def edge(self, pair: Pair, one: int, other: int, count: int) -> Edge:
        (node, negated), (other_node, also) = self._side(one, *pair), self._side(other, *pair)
        return Edge(node, other_node, negated != also, count)

    def _side(self, event: int, i: int, j: int) -> tuple[Hashable, bool]:
        """The name of the fact "i is left of j at this event", and whether it is that fact's negation."""
        instance = self.instance
        if START < event < len(instance.gates):  # any other qubit is on one side of both qubits of a gate
            qubits = instance.gates[event]
            if i in qubits and j in qubits:
                return (event,), False
            return ((event, j), False) if i in qubits else ((event, i), True)
        if event != START and instance.homes is not None:
            event, i, j = START, instance.homes[i], instance.homes[j]
        pinned = instance.initial_order if event == START else instance.final_order
        if pinned is not None:
            return _TRUE, pinned.index(i) > pinned.index(j)
        return (event, min(i, j), max(i, j)), i > j
