"""A SAT encoding for wide circuits that need few SWAPs, where the search drowns in placements.

Layer t is the order after t SWAPs, as one variable for each pair of qubits. At most one adjacent
pair changes from a layer to the next, so only the first layer needs transitivity. Layers are added
one at a time; each that cannot finish every gate raises the lower bound.
"""

from itertools import combinations, count, pairwise
from typing import Any

from qiskit_nnc.model.arrays import inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import ancestors, precedences
from qiskit_nnc.solvers.line.replay import replay_swaps
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock, Meter

_MOST_SWAPS = 12
_MOST_GATES = 3000
_MOST_CLAUSES = 3_000_000
_CLAUSE_WORK = 1200
_PROPAGATION_WORK = 250
_PROPAGATIONS_BETWEEN_CHECKS = 100_000


def prove_with_sat(incumbent: Incumbent, clock: Clock, work: int) -> None:
    """Close the gap if the incumbent has few SWAPs and the formula can be built with half of ``work``."""
    problem = incumbent.problem
    clauses = (incumbent.cost + 1) * (problem.num_qubits**3 + 4 * problem.num_gates)
    if (
        incumbent.proved
        or problem.aim.is_priced
        or problem.ends.end is not None
        or incumbent.cost > _MOST_SWAPS
        or problem.num_gates > _MOST_GATES
        or clauses > min(_MOST_CLAUSES, work // (2 * _CLAUSE_WORK))
        or clock.expired()
    ):
        return
    bound, routing = clock.run([lambda meter: ascend(problem, incumbent.lower_bound, incumbent.cost, meter)], work)[0]
    incumbent.offer(routing)
    incumbent.raise_bound(bound, "sat")


def ascend(problem: Problem, lower_bound: int, cutoff: int, meter: Meter) -> tuple[int, Routing | None]:
    """A proved bound up to ``cutoff``, and a routing with that many SWAPs if one was found below it."""
    from pysat.solvers import Minisat22  # it checks its budget often enough to answer Ctrl-C

    with Minisat22() as solver:
        formula = _Formula(problem, solver, meter)
        for swaps in range(cutoff):
            if not formula.add_layer():
                return max(lower_bound, swaps), None
            verdict = None if swaps >= lower_bound else False
            while verdict is None:
                if meter.left <= 0:
                    return swaps, None
                before = solver.accum_stats()["propagations"]
                solver.prop_budget(_PROPAGATIONS_BETWEEN_CHECKS)
                verdict = solver.solve_limited(formula.done[-1], expect_interrupt=True)
                meter.charge(_PROPAGATION_WORK * (solver.accum_stats()["propagations"] - before))
            if verdict:
                return swaps, formula.read(set(solver.get_model()))
    return cutoff, None


class _Formula:
    """``left[t][i][j]``: qubit i is left of j in layer t. ``done[t][g]``: gate g has run by then."""

    def __init__(self, problem: Problem, solver: Any, meter: Meter) -> None:
        self._problem, self._add, self._meter = problem, solver.add_clause, meter
        self._fresh = count(1)
        self._qubits = range(problem.num_qubits)
        self._pairs = list(combinations(self._qubits, 2))
        self._gates = [(min(pair), max(pair)) for pair in problem.gates.tolist()]
        self._precedences = precedences(ancestors(problem))
        self._adjacent: dict[tuple[int, int], int] = {}
        self.left: list[list[list[int]]] = []
        self.done: list[list[int]] = []

    def add_layer(self) -> bool:
        """False if the meter ran out halfway."""
        add, fresh = self._add, self._fresh
        left = [[0] * len(self._qubits) for _ in self._qubits]
        for a, b in self._pairs:
            left[a][b] = next(fresh)
            left[b][a] = -left[a][b]
        adjacent = {pair: next(fresh) for pair in self._pairs}
        for (a, b), together in adjacent.items():
            if self._meter.left <= 0:
                return False
            self._meter.charge(_CLAUSE_WORK * 2 * len(self._qubits))
            for c in self._qubits:
                if c != a and c != b:
                    add((-together, left[a][c], left[c][b]))
                    add((-together, left[c][a], left[b][c]))
                if c > b and not self.left:
                    add((left[a][b], left[b][c], left[c][a]))
                    add((left[b][a], left[c][b], left[a][c]))
        if self.left:
            self._add_swap(self.left[-1], left, adjacent)
        elif self._problem.ends.start is None:  # of a routing and its mirror image, keep one
            add((left[self._gates[0][0]][self._gates[0][1]],))
        else:
            for a, b in combinations(self._problem.ends.start.tolist(), 2):
                add((left[a][b],))
        done = [next(fresh) for _ in self._gates]
        for gate, pair in enumerate(self._gates):
            earlier = [self.done[-1][gate]] if self.done else []
            add((-done[gate], adjacent[pair], *earlier))
            if earlier:
                add((-earlier[0], done[gate]))
        for first, second in self._precedences:
            add((-done[second], done[first]))
        self._meter.charge(_CLAUSE_WORK * 4 * len(done))
        self._adjacent = adjacent
        self.left.append(left)
        self.done.append(done)
        return True

    def _add_swap(self, before: list[list[int]], after: list[list[int]], adjacent: dict[tuple[int, int], int]) -> None:
        add, any_so_far = self._add, None
        for a, b in self._pairs:
            swapped, any_now = next(self._fresh), next(self._fresh)
            add((-swapped, self._adjacent[a, b]))
            add((-swapped, adjacent[a, b]))
            for i, j in ((a, b), (b, a)):
                add((swapped, before[j][i], after[i][j]))
                add((-swapped, before[i][j], after[i][j]))
            add((-swapped, any_now))
            if any_so_far:
                add((-any_so_far, any_now))
                add((-any_so_far, -swapped))
            any_so_far = any_now

    def read(self, true: set[int]) -> Routing:
        orders = [inverse([sum(row[j] in true for row in left) for j in self._qubits]).tolist() for left in self.left]
        lefts = [
            next(p for p in self._qubits if before[p] != after[p])
            for before, after in pairwise(orders)
            if before != after
        ]
        return replay_swaps(self._problem, orders[0], lefts)
