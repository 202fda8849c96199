"""Prove the fewest SWAPs on a line with a SAT solver.

This suits wide circuits that need few SWAPs, on which the exact search has too many initial orders to try. The formula
has a *layer* for the start and one more for each SWAP. It asks whether every gate can have run by the last layer.
Layers are added one at a time, so each "no" raises the lower bound, and the first "yes" is an optimal routing.

A triangle of gates cannot run in one layer, but it can in two:

>>> from qiskit_nnc.model.arrays import ints
>>> result = ascend(Problem(3, ints([(0, 1), (1, 2), (0, 2)])), lower_bound=0, cutoff=5, meter=Meter(10**9))
>>> result.lower_bound, result.routing.swaps
(1, 1)
"""

from functools import partial
from itertools import combinations, count, pairwise
from typing import Any, NamedTuple, TypeAlias

from qiskit_nnc.model.arrays import inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import ancestors, precedences
from qiskit_nnc.solvers.line.replay import replay_swaps
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock, Meter
from qiskit_nnc.solvers.running.sat_calls import SatPace, decide

# SAT is not tried if the incumbent has more SWAPs, the problem more gates, or the formula more clauses than this.
_MOST_SWAPS = 12
_MOST_GATES = 3000
_MOST_CLAUSES = 3_000_000

# About how many clauses a layer has for each gate.
_CLAUSES_PER_GATE = 4
# The work of adding one clause.
_CLAUSE_WORK = 1200

_PACE = SatPace(propagation_work=250, propagations_between_checks=100_000)

_Pair: TypeAlias = tuple[int, int]
"""Two qubits, the lower number first."""


class SatResult(NamedTuple):
    """A proved lower bound on the SWAPs, and a routing with that many if the solver found one."""

    lower_bound: int
    routing: Routing | None


def prove_with_sat(incumbent: Incumbent, clock: Clock, work: int) -> None:
    """Try to close the incumbent's gap, if the problem suits the formula and that is small enough."""
    if incumbent.proved or not _suits_sat(incumbent, work) or clock.expired():
        return
    job = partial(ascend, incumbent.problem, incumbent.lower_bound, incumbent.cost)
    result = clock.run([job], work)[0]
    incumbent.offer(result.routing)
    incumbent.raise_bound(result.lower_bound, "sat")


def _suits_sat(incumbent: Incumbent, work: int) -> bool:
    """Whether the formula can express the problem, and can be written down with half of ``work``."""
    problem = incumbent.problem
    if problem.aim.is_priced or problem.ends.end is not None:
        return False
    if incumbent.cost > _MOST_SWAPS or problem.num_gates > _MOST_GATES:
        return False

    clauses_per_layer = problem.num_qubits**3 + _CLAUSES_PER_GATE * problem.num_gates
    clauses = (incumbent.cost + 1) * clauses_per_layer
    return clauses <= _MOST_CLAUSES and clauses * _CLAUSE_WORK <= work // 2


def ascend(problem: Problem, lower_bound: int, cutoff: int, meter: Meter) -> SatResult:
    """Ask for a routing with each number of SWAPs in turn, from the known ``lower_bound`` to just below ``cutoff``.

    It stops at the first routing, or when the meter runs out. The problem's end must be free.
    """
    # This solver checks its budget often enough to answer Ctrl-C.
    from pysat.solvers import Minisat22

    with Minisat22() as solver:
        formula = _Formula(problem, solver, meter)
        for swaps in range(cutoff):
            is_layer_complete = formula.add_layer()
            if not is_layer_complete:
                return SatResult(max(lower_bound, swaps), None)
            if swaps < lower_bound:
                continue

            is_satisfiable = decide(solver, formula.all_gates_done(), _PACE, meter)
            if is_satisfiable is None:
                return SatResult(swaps, None)
            if is_satisfiable:
                return SatResult(swaps, formula.routing(set(solver.get_model())))
    return SatResult(cutoff, None)


class _Layer(NamedTuple):
    """The variables for one order of the qubits. A literal is a variable's number, or minus that for its negation.

    Attributes:
        left: ``left[a][b]`` says that qubit a is somewhere left of qubit b. It is the negation of ``left[b][a]``.
        adjacent: for each pair, a variable that can be true only if the two qubits are adjacent.
        done: for each gate, a variable that says that it has run in this layer or an earlier one.
    """

    left: list[list[int]]
    adjacent: dict[_Pair, int]
    done: list[int]


class _Formula:
    """The clauses that say that the layers are the orders of a routing. They go straight into the solver.

    The variables are those of each ``_Layer``, and ``swapped[a, b]`` for each pair between two layers. The clauses say:

        adjacency       if adjacent[a, b], no third qubit is right of one of the two and left of the other
        transitivity    no three qubits form a circle, in which each is left of the next
        start           the first layer is the pinned order, or has one pair in a fixed order to rule out mirror images
        SWAP            left[a][b] changes exactly if swapped[a, b], which needs the pair adjacent before and after
        one SWAP        at most one pair is swapped between two layers
        gates           a gate is done only if it was done before or its qubits are adjacent, and it stays done
        dependencies    a gate is done only if those that it depends on are

    Swapping two adjacent qubits turns an order into an order, so only the first layer needs transitivity.
    """

    def __init__(self, problem: Problem, solver: Any, meter: Meter) -> None:
        self._problem = problem
        self._add_clause = solver.add_clause
        self._meter = meter
        self._unused_variables = count(1)
        self._layers: list[_Layer] = []

        self._qubits = range(problem.num_qubits)
        self._pairs = list(combinations(self._qubits, 2))
        self._pair_of_gate = [(min(qubits), max(qubits)) for qubits in problem.gates.tolist()]
        self._precedences = precedences(ancestors(problem))

    def add_layer(self) -> bool:
        """Add a layer. Returns false if the meter ran out halfway, after which the formula is of no more use."""
        layer = _Layer(
            left=self._new_left_variables(),
            adjacent={pair: self._new_variable() for pair in self._pairs},
            done=[],
        )
        for a, b in self._pairs:
            if self._meter.left <= 0:
                return False
            self._meter.charge(_CLAUSE_WORK * 2 * len(self._qubits))
            self._add_clauses_with_third_qubits(layer, a, b)

        if self._layers:
            self._add_swap(self._layers[-1], layer)
        else:
            self._add_start(layer)
        self._add_gates(layer)
        self._layers.append(layer)
        return True

    def all_gates_done(self) -> list[int]:
        """The literals that say that every gate has run by the last layer."""
        return self._layers[-1].done

    def routing(self, true_literals: set[int]) -> Routing:
        """The routing in a solution. Only the SWAPs are read, and each gate runs as early as it can."""
        orders = [self._order_in(layer, true_literals) for layer in self._layers]
        swap_positions = []
        for before, after in pairwise(orders):
            changed_positions = [position for position, qubit in enumerate(before) if qubit != after[position]]
            if changed_positions:
                swap_positions.append(changed_positions[0])
        return replay_swaps(self._problem, orders[0], swap_positions)

    def _order_in(self, layer: _Layer, true_literals: set[int]) -> list[int]:
        position_of = []
        for qubit in self._qubits:
            qubits_on_its_left = [other for other in self._qubits if layer.left[other][qubit] in true_literals]
            position_of.append(len(qubits_on_its_left))
        return inverse(position_of).tolist()

    def _new_variable(self) -> int:
        return next(self._unused_variables)

    def _new_left_variables(self) -> list[list[int]]:
        """The matrix ``left`` of a new layer. Its diagonal is 0, which is no literal."""
        left = [[0] * len(self._qubits) for _ in self._qubits]
        for a, b in self._pairs:
            left[a][b] = self._new_variable()
            left[b][a] = -left[a][b]
        return left

    def _add_clauses_with_third_qubits(self, layer: _Layer, a: int, b: int) -> None:
        """Add the adjacency clauses of a pair and, in the first layer, transitivity with each higher qubit."""
        add_clause = self._add_clause
        left = layer.left
        adjacent = layer.adjacent[a, b]
        is_first_layer = not self._layers
        for c in self._qubits:
            if c != a and c != b:
                add_clause((-adjacent, left[a][c], left[c][b]))
                add_clause((-adjacent, left[c][a], left[b][c]))
            if is_first_layer and c > b:
                add_clause((left[a][b], left[b][c], left[c][a]))
                add_clause((left[b][a], left[c][b], left[a][c]))

    def _add_start(self, layer: _Layer) -> None:
        pinned_order = self._problem.ends.start
        if pinned_order is None:
            # A routing and its mirror image cost the same, so any one pair can be put in a fixed order.
            a, b = self._pair_of_gate[0]
            self._add_clause((layer.left[a][b],))
        else:
            for a, b in combinations(pinned_order.tolist(), 2):
                self._add_clause((layer.left[a][b],))

    def _add_swap(self, before: _Layer, after: _Layer) -> None:
        """Let two layers differ by at most one SWAP of adjacent qubits."""
        add_clause = self._add_clause
        any_earlier_pair = None
        for a, b in self._pairs:
            swapped = self._new_variable()
            add_clause((-swapped, before.adjacent[a, b]))
            add_clause((-swapped, after.adjacent[a, b]))
            for i, j in ((a, b), (b, a)):
                add_clause((swapped, -before.left[i][j], after.left[i][j]))
                add_clause((-swapped, before.left[i][j], after.left[i][j]))

            # "At most one" is a sequential counter: a variable says that this pair or an earlier one is swapped.
            any_pair_so_far = self._new_variable()
            add_clause((-swapped, any_pair_so_far))
            if any_earlier_pair is not None:
                add_clause((-any_earlier_pair, any_pair_so_far))
                add_clause((-any_earlier_pair, -swapped))
            any_earlier_pair = any_pair_so_far

    def _add_gates(self, layer: _Layer) -> None:
        """Fill in a new layer's ``done``, and add the clauses on gates and their dependencies."""
        add_clause = self._add_clause
        done = layer.done
        done.extend(self._new_variable() for _ in self._pair_of_gate)

        for gate, pair in enumerate(self._pair_of_gate):
            if self._layers:
                done_before = self._layers[-1].done[gate]
                add_clause((-done[gate], layer.adjacent[pair], done_before))
                add_clause((-done_before, done[gate]))
            else:
                add_clause((-done[gate], layer.adjacent[pair]))

        for earlier, later in self._precedences:
            add_clause((-done[later], done[earlier]))
        self._meter.charge(_CLAUSE_WORK * _CLAUSES_PER_GATE * len(done))
