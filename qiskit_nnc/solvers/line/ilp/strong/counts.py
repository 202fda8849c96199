"""The strong model's relaxation, which only counts how often each pair of qubits crosses between its gates.

``timelines`` says what events, legs and counts are.
"""

from collections.abc import Iterable
from itertools import combinations

import mip

from qiskit_nnc.solvers.line.ilp.instance import Instance
from qiskit_nnc.solvers.line.ilp.strong.cycles import Cycle, Edge
from qiskit_nnc.solvers.line.ilp.strong.dependencies import Dependencies, is_member
from qiskit_nnc.solvers.line.ilp.strong.facts import TRUE, Fact, Literal, left_of
from qiskit_nnc.solvers.line.ilp.strong.pool import CutPool
from qiskit_nnc.solvers.line.ilp.strong.timelines import START, Pair, Terms, Timeline

TOLERANCE = 0.01
"""How far above a whole number CBC's objective must be, to prove that the cost is at least the next one."""

# The two-qubit gates in a SWAP by itself. It repeats ``model.aims.SWAP_PRICE``, whose module imports NumPy.
_SWAP_PRICE = 3
# In a fact about the event of a gate, this stands for both of the gate's qubits.
_BOTH_GATE_QUBITS = -1


class CountModel:
    """The counts and the objective. Cuts are rows over these counts, and the later stages add to the same model.

    Its variables are continuous:

        count[leg]      >= 0         how often the leg's pair of qubits crosses during the leg
        joined[gate]    in [0, 1]    1 if a SWAP on the gate's pair follows the gate at once; only if SWAPs have prices

    Let crossings(pair) be the sum of the counts along one way from the start of the pair's timeline to its end. The
    objective is the sum of crossings(pair) over all pairs. If SWAPs have prices, it is 3 times that sum, less
    (3 - price[gate]) joined[gate] for each gate. The rows are:

        the counts along two ways between two events have the same sum
        joined[gate] <= count[leg], for each leg that leaves the gate on the timeline of its own pair
        the sum of joined[gate] over the gates on a pair <= crossings(pair)

    None of this depends on the gate sequence, so the bound holds for every sequence that is allowed. Without cuts, all
    counts can be 0.

    Attributes:
        model: the CBC model that holds the variables and rows.
        dependencies: those of the instance.
        gates_on: for each qubit, the bit set of its gates.
        variables: the counts, by their numbers.
        timelines: the timeline of each pair of qubits.
        cuts: the cuts found so far.
        joined: that variable for each gate. The list is empty unless SWAPs have prices.
        offset: what to add to CBC's objective to get the cost, which is counted as if every SWAP with a negative price
            had been made.
    """

    def __init__(self, model: mip.Model, instance: Instance) -> None:
        self.model = model
        self.instance = instance
        self.dependencies = Dependencies.of(len(instance.gates), instance.precedences)
        self.gates_on = _gates_on_each_qubit(instance)

        self.variables: list[mip.Var] = []
        self.cuts = CutPool(model, self.variables)
        self.timelines: dict[Pair, Timeline] = {}
        for i, j in combinations(range(instance.num_qubits), 2):
            self.timelines[i, j] = self._add_timeline(i, j)

        self.joined: list[mip.Var] = []
        self.offset = 0
        if instance.joined_prices:
            self._add_joined_swaps(instance.joined_prices)

    def _add_timeline(self, i: int, j: int) -> Timeline:
        """Add the counts of a pair of qubits, and the rows that make all ways through its timeline agree."""
        gates = self.gates_on[i] | self.gates_on[j]
        timeline = Timeline(gates, self.dependencies, first_count=len(self.variables))

        crossing_cost = 1 if self.instance.joined_prices is None else _SWAP_PRICE
        all_crossings = timeline.all_crossings()
        for count in timeline.legs:
            self.variables.append(self.model.add_var(obj=crossing_cost * all_crossings.get(count, 0)))

        for detour in timeline.detours:
            self.model.add_constr(self.expression(detour) == 0)
        return timeline

    def _add_joined_swaps(self, prices: list[int]) -> None:
        """Give each gate a variable for the discount on a SWAP that joins it."""
        self.joined = [self.model.add_var(ub=1, obj=price - _SWAP_PRICE) for price in prices]
        self.offset = -sum(min(0, price) for price in prices)
        for i, j in self.timelines:
            self._limit_joined_swaps(i, j)

    def _limit_joined_swaps(self, i: int, j: int) -> None:
        """Require that a joined SWAP is a crossing on every leg that leaves its gate, and joins only one gate."""
        timeline = self.timelines[i, j]
        gates_on_both = self.gates_on[i] & self.gates_on[j]

        joined_of_gate = {}
        for count, leg in timeline.legs.items():
            gate = leg.earlier
            if gate != START and is_member(gate, gates_on_both):
                joined_of_gate[gate] = self.joined[gate]
                self.model.add_constr(self.joined[gate] <= self.variables[count])

        if len(joined_of_gate) > 1:
            self.model.add_constr(mip.xsum(joined_of_gate.values()) <= self.expression(timeline.all_crossings()))

    def expression(self, terms: Terms) -> mip.LinExpr:
        """The terms as an expression in the model's variables."""
        return mip.LinExpr([self.variables[count] for count in terms], list(terms.values()))

    def solve_relaxation(self) -> float | None:
        """Solve the model as a linear program. Returns a lower bound on the cost, or ``None`` if CBC fails."""
        if self.model.optimize(relax=True) != mip.OptimizationStatus.OPTIMAL:
            return None
        return float(self.model.objective_value) + self.offset - TOLERANCE

    def values(self) -> list[float]:
        """The value of each count in the last solution."""
        return [variable.x for variable in self.variables]

    def add_cycle_cuts(self, cycles: Iterable[Cycle]) -> None:
        """Require at least one crossing among the counts of each odd cycle."""
        for cycle in cycles:
            self.cuts.add(dict.fromkeys(cycle, 1), at_least=1)

    def edges(self) -> list[Edge]:
        """The graph in which ``cycles`` looks for odd cycles. It has an edge for each leg of each timeline."""
        edges = []
        for pair, timeline in self.timelines.items():
            for count, leg in timeline.legs.items():
                edges.append(self.edge(pair, leg.earlier, leg.later, count))
        return edges

    def edge(self, pair: Pair, from_event: int, to_event: int, count: int) -> Edge:
        """The edge that says that a pair stands the same way round at two events, unless ``count`` is above 0."""
        at_one_end = self._left_of(from_event, *pair)
        at_other_end = self._left_of(to_event, *pair)
        is_odd = at_one_end.negated != at_other_end.negated
        return Edge(at_one_end.fact, at_other_end.fact, is_odd, count)

    def _left_of(self, event: int, i: int, j: int) -> Literal:
        """The literal for "i is left of j" at an event of their timeline.

        Statements that must be equal get the same fact. That is what links the timelines of different pairs.
        """
        instance = self.instance
        if event == START:
            return _left_of_at_an_end(START, instance.initial_order, i, j)
        if event < len(instance.gates):
            return _left_of_at_gate(event, instance.gates[event], i, j)
        if instance.homes is not None:
            # At the end, two qubits stand as the two that name their homes stood at the start.
            return _left_of_at_an_end(START, instance.initial_order, instance.homes[i], instance.homes[j])
        return _left_of_at_an_end(event, instance.final_order, i, j)


def _left_of_at_gate(gate: int, gate_qubits: list[int], i: int, j: int) -> Literal:
    """The literal for "i is left of j" at a gate on one or both of them.

    The gate's qubits are adjacent, so any other qubit is left of both or right of both. One fact says which.
    """
    if j not in gate_qubits:
        return Literal(Fact(gate, _BOTH_GATE_QUBITS, j), negated=False)
    if i not in gate_qubits:
        return Literal(Fact(gate, _BOTH_GATE_QUBITS, i), negated=True)
    return left_of(gate, i, j)


def _left_of_at_an_end(event: int, pinned_order: list[int] | None, i: int, j: int) -> Literal:
    """The literal for "i is left of j" at the start or the end. It is a constant if the order there is pinned."""
    if pinned_order is None:
        return left_of(event, i, j)
    return Literal(TRUE, negated=pinned_order.index(i) > pinned_order.index(j))


def _gates_on_each_qubit(instance: Instance) -> list[int]:
    gates_on = [0] * instance.num_qubits
    for gate, qubits in enumerate(instance.gates):
        for qubit in qubits:
            gates_on[qubit] |= 1 << gate
    return gates_on
