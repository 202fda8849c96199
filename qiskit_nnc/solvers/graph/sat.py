"""Prove the fewest SWAPs on any coupling graph with a SAT solver.

This suits wide circuits that need few SWAPs, on which the exact search has too many layouts to try. The formula has a
*layer* for the start and one more for each SWAP, and each layer is a layout of the qubits. It asks whether every gate
can have run by the last layer. Layers are added one at a time, so each "no" raises the lower bound, and the first "yes"
has the fewest SWAPs.

For example, a triangle of gates cannot run in one layer on a ring of four places, where no three places are all
coupled. With a second layer it can, so the optimum is one SWAP.

The formula leaves out the *bystanders*, which are the qubits that have no gate and must end where they start. That
makes it a relaxation: its bounds hold, but its solution is a routing only if the bystanders happen to come back.

The input and output are those of the exact search. ``search/instance`` defines the ``Instance``, a problem cut down to
the qubits that matter, and the ``Trail``, a solution of one. A ``Ground`` supplies the graph and its symmetries.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qiskit_nnc.model.arrays import ANY, ints
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.routing import SWAP
from qiskit_nnc.solvers.dependencies.wires import ancestors, precedences
from qiskit_nnc.solvers.graph.search.board import NOWHERE
from qiskit_nnc.solvers.graph.search.instance import Instance, Trail, bystanders, displaced, participants, routing_of
from qiskit_nnc.solvers.graph.search.run import Ground
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock, Meter
from qiskit_nnc.solvers.running.sat_calls import SatPace, decide

# About how many clauses a layer has for each gate.
_CLAUSES_PER_GATE = 4
# The work of adding one clause, and the memory that it takes in the solver.
_CLAUSE_WORK = 900
_CLAUSE_BYTES = 150

_PACE = SatPace(propagation_work=130, propagations_between_checks=50_000)

# The number of fields in a ``_TrailStep``.
_TRAIL_STEP_SIZE = 4

_Layout: TypeAlias = list[list[int]]
"""The variables of one layer: ``layout[qubit][place]`` says that the qubit is on the place."""


class FormulaSize(NamedTuple):
    """The work of writing a formula down, and the bytes of memory that it takes."""

    work: int
    memory: int


class _SatResult(NamedTuple):
    """A proved lower bound on the SWAPs, and a solution with that many if the solver found one."""

    lower_bound: int
    trail: Trail | None


class _TrailStep(NamedTuple):
    """A row of ``Trail.steps``: a gate or a ``SWAP`` on two places, and whether these then exchange their qubits."""

    one_place: int
    other_place: int
    gate: int
    exchanges: bool


def formula_size(problem: Problem, layers: int) -> FormulaSize:
    """About how large the formula with so many layers is."""
    graph = graph_of(problem)
    movement_per_qubit = 2 * graph.num_places + 4 * len(graph.couplers)
    movement_clauses = len(participants(problem)) * movement_per_qubit
    adjacency_clauses = 2 * len(distinct_pairs(problem)) * graph.num_places
    gate_clauses = _CLAUSES_PER_GATE * problem.num_gates

    clauses = layers * (movement_clauses + adjacency_clauses + gate_clauses)
    return FormulaSize(work=_CLAUSE_WORK * clauses, memory=_CLAUSE_BYTES * clauses)


def prove_with_sat(incumbent: Incumbent, ground: Ground, clock: Clock, work: int) -> None:
    """Look for a routing with fewer SWAPs than the incumbent's, and raise the lower bound on the way.

    If SWAPs have prices, the fewest SWAPs give a bound on the cost, which need not be the optimum.
    """
    problem = incumbent.problem
    instance = Instance.of(problem, participants(problem))

    # The numbers of SWAPs below the incumbent's bound are skipped. That is not sound if the bound is not in SWAPs, or
    # if the formula may need fewer SWAPs than the problem, because it leaves out bystanders.
    known_swaps = incumbent.lower_bound
    if problem.aim.is_priced or len(bystanders(problem)):
        known_swaps = 0

    job = partial(_ascend, instance, ground, known_swaps, incumbent.routing.swaps)
    result = clock.run([job], work)[0]
    if result.trail is not None and not len(displaced(problem, instance, result.trail)):
        incumbent.offer(routing_of(problem, instance, result.trail))
    incumbent.require_swaps(result.lower_bound, "sat")


def _ascend(instance: Instance, ground: Ground, known_swaps: int, cutoff: int, meter: Meter) -> _SatResult:
    """Ask for a solution with each number of SWAPs in turn, from the bound ``known_swaps`` to just below ``cutoff``."""
    # This solver takes "at most one" as a constraint of its own, and can stop after a given effort.
    from pysat.solvers import Minicard

    with Minicard() as solver:
        formula = _Formula(instance, ground, solver, meter)
        for swaps in range(cutoff):
            formula.add_layer()

            # Each layer takes several times the work of the last. So one that needs more than an even share means that
            # there will be no proof.
            layers_left = cutoff - swaps
            reserve = meter.left * (layers_left - 1) // layers_left
            is_satisfiable: bool | None = False
            if swaps >= known_swaps:
                is_satisfiable = decide(solver, formula.goal(), _PACE, meter, reserve)

            if is_satisfiable is None:
                return _SatResult(swaps, None)
            if is_satisfiable:
                if meter.left <= 0:  # Clauses may have been left out, so the solution cannot be trusted.
                    return _SatResult(swaps, None)
                return _SatResult(swaps, formula.trail(solver.get_model()))
            if meter.left <= 0:
                return _SatResult(swaps + 1, None)
    return _SatResult(cutoff, None)


class _Formula:
    """The clauses that say that the layers are the layouts of a routing. They go straight into the solver.

    A literal is a variable's number, or minus that for its negation. The variables are:

        layouts[t][q][p]    qubit q is on place p in layer t
        done[t][g]          gate g has run in layer t or an earlier one
        swapped[t][c]       the SWAP after layer t is on coupler c
        touched[p]          for each SWAP, place p is an end of it
        adjacent[a, b]      for each layer, can be true only if qubits a and b are on coupled places

    The clauses say:

        layout          each qubit is on exactly one place, and each place has at most one qubit
        start           the first layer is the pinned layout, or rules out layouts that differ only by a symmetry
        one SWAP        exactly one coupler is swapped between two layers, and at least one of its ends has a qubit
        movement        a qubit on an end of that coupler moves to the other end, and every other qubit stays
        adjacency       if adjacent[a, b] and one of the two is on a place, the other is on a neighbour of it
        gates           a gate is done only if it was done before or its qubits are adjacent, and it stays done
        dependencies    a gate is done only if those that it depends on are

    What must hold at the end is not among them, since more layers may follow. ``goal`` gives it as assumptions.
    """

    def __init__(self, instance: Instance, ground: Ground, solver: Any, meter: Meter) -> None:
        self._instance = instance
        self._graph = ground.graph
        self._symmetries = ground.board.images
        self._solver = solver
        self._meter = meter
        self._couplers = self._graph.couplers.tolist()
        self._pair_of_gate = [(min(qubits), max(qubits)) for qubits in instance.circuit.gates.tolist()]
        self._precedences = precedences(ancestors(instance.circuit))

        self._unused_variables = count(1)
        self._layouts: list[_Layout] = []
        self._done: list[list[int]] = []
        self._swapped: list[list[int]] = []

    def add_layer(self) -> None:
        """Add the first layer, or a SWAP and the layer after it."""
        layout = self._new_layout()
        if self._layouts:
            self._add_swap(self._layouts[-1], layout)
        else:
            self._add_start(layout)
        self._add_gates(layout)
        self._layouts.append(layout)

    def goal(self) -> list[int]:
        """The literals that say that every gate has run by the last layer, and that the qubits end where they must."""
        literals = list(self._done[-1])
        if self._instance.targets is not None:
            for qubit, place in enumerate(self._instance.targets.tolist()):
                if place != NOWHERE:
                    literals.append(self._layouts[-1][qubit][place])
        if self._instance.homes is not None:
            literals.append(self._add_homes(self._instance.homes.tolist()))
        return literals

    def trail(self, solution: list[int]) -> Trail:
        """The gates and SWAPs of a solution, which has the true literal of each variable in turn."""
        is_true = np.array([0, *solution]) > 0  # Variables are numbered from 1.
        place_in_layer = is_true[np.array(self._layouts)].argmax(axis=2).tolist()
        layer_of_gate = is_true[np.array(self._done, dtype=int)].argmax(axis=0)

        steps = []
        for layer, place_of in enumerate(place_in_layer):
            for gate in np.flatnonzero(layer_of_gate == layer).tolist():
                a, b = self._pair_of_gate[gate]
                steps.append(_TrailStep(place_of[a], place_of[b], gate, exchanges=False))
            if layer < len(self._swapped):
                coupler = is_true[self._swapped[layer]].argmax()
                one_place, other_place = self._couplers[coupler]
                steps.append(_TrailStep(one_place, other_place, SWAP, exchanges=True))
        return Trail(ints(place_in_layer[0]), ints(steps).reshape(-1, _TRAIL_STEP_SIZE))

    def _new_variable(self) -> int:
        return next(self._unused_variables)

    def _new_variables(self, number: int) -> list[int]:
        return [next(self._unused_variables) for _ in range(number)]

    def _add_clauses(self, clauses: Iterable[Sequence[int]]) -> None:
        """Add and charge for some clauses, unless the meter has run out.

        Leaving clauses out only makes the formula easier to satisfy, so every "no" stays true.
        """
        if self._meter.left <= 0:
            return
        num_clauses = 0
        for clause in clauses:
            self._solver.add_clause(clause)
            num_clauses += 1
        self._meter.charge(_CLAUSE_WORK * num_clauses)

    def _require_exactly_one(self, literals: list[int]) -> None:
        self._add_clauses([literals])
        self._solver.add_atmost(literals, 1)

    def _new_layout(self) -> _Layout:
        """The variables of a layer, with each qubit on one place and no two on the same."""
        layout = [self._new_variables(self._graph.num_places) for _ in self._instance.qubits]
        for places_of_qubit in layout:
            self._require_exactly_one(places_of_qubit)
        for qubits_on_place in zip(*layout, strict=True):
            self._solver.add_atmost(list(qubits_on_place), 1)
        return layout

    def _add_start(self, layout: _Layout) -> None:
        if self._instance.start is not None:
            start = self._instance.start.tolist()
            self._add_clauses([layout[qubit][place]] for qubit, place in enumerate(start))
        elif self._pair_of_gate:
            # A symmetry of the graph maps a routing to one of the same cost. So the qubit with the most gates need
            # never start on a place that some symmetry maps to a lower one.
            busiest_qubit = np.bincount(np.ravel(self._pair_of_gate)).argmax()
            lowest_image = self._symmetries.min(axis=0)
            needless_places = np.flatnonzero(lowest_image < np.arange(len(lowest_image)))
            self._add_clauses([-layout[busiest_qubit][place]] for place in needless_places)

    def _add_swap(self, before: _Layout, after: _Layout) -> None:
        """Make two layouts differ by exactly one SWAP."""
        swapped = self._new_variables(len(self._couplers))
        touched = self._new_variables(self._graph.num_places)
        self._swapped.append(swapped)
        self._require_exactly_one(swapped)

        # A place is touched exactly if one of its couplers is swapped.
        for place, coupler_to_neighbour in enumerate(self._graph.neighbours):
            swaps_here = [swapped[coupler] for coupler in coupler_to_neighbour.values()]
            clauses = [(-touched[place], *swaps_here)]
            clauses += [(touched[place], -swap) for swap in swaps_here]
            self._add_clauses(clauses)

        # A SWAP undoes itself, so the same clauses hold backward in time. They let the solver reason both ways.
        for places_before, places_after in zip(before, after, strict=True):
            self._add_movement(places_before, places_after, swapped, touched)
            self._add_movement(places_after, places_before, swapped, touched)

        # A SWAP of two empty places is never needed.
        clauses = []
        for swap, (p, q) in zip(swapped, self._couplers, strict=True):
            clause = [-swap]
            for places_before in before:
                clause += (places_before[p], places_before[q])
            clauses.append(tuple(clause))
        self._add_clauses(clauses)

    def _add_movement(self, was_on: list[int], is_on: list[int], swapped: list[int], touched: list[int]) -> None:
        """Say where one qubit is after a SWAP. ``was_on`` and ``is_on`` have its variable for each place."""
        # It stays on a place that the SWAP does not touch.
        self._add_clauses((touched[p], -was_on[p], is_on[p]) for p in range(self._graph.num_places))

        # It crosses the swapped coupler, from either end.
        self._add_clauses((-swapped[c], -was_on[p], is_on[q]) for c, (p, q) in enumerate(self._couplers))
        self._add_clauses((-swapped[c], -was_on[q], is_on[p]) for c, (p, q) in enumerate(self._couplers))

        # It moves at most one step. That follows from the rest, but this holds before the SWAP is chosen.
        self._add_clauses(
            (-was_on[p], is_on[p], *map(is_on.__getitem__, neighbours))
            for p, neighbours in enumerate(self._graph.neighbours)
        )

    def _add_gates(self, layout: _Layout) -> None:
        """Add a new layer's ``adjacent`` and ``done``, and the clauses on gates and their dependencies."""
        adjacent = {pair: self._new_variable() for pair in dict.fromkeys(self._pair_of_gate)}
        for (a, b), is_adjacent in adjacent.items():
            self._add_adjacency(is_adjacent, layout[a], layout[b])
            self._add_adjacency(is_adjacent, layout[b], layout[a])

        done = self._new_variables(len(self._pair_of_gate))
        if self._done:
            done_before = self._done[-1]
            self._add_clauses((-done[g], adjacent[pair], done_before[g]) for g, pair in enumerate(self._pair_of_gate))
            self._add_clauses((-done_before[g], done[g]) for g in range(len(done)))
        else:
            self._add_clauses((-done[g], adjacent[pair]) for g, pair in enumerate(self._pair_of_gate))
        self._add_clauses((-done[later], done[earlier]) for earlier, later in self._precedences)
        self._done.append(done)

    def _add_adjacency(self, is_adjacent: int, qubit_on: list[int], partner_on: list[int]) -> None:
        """If ``is_adjacent`` holds and a qubit is on a place, put its partner on a neighbour of that place."""
        self._add_clauses(
            (-is_adjacent, -qubit_on[p], *map(partner_on.__getitem__, neighbours))
            for p, neighbours in enumerate(self._graph.neighbours)
        )

    def _add_homes(self, homes: list[int]) -> int:
        """Return a new variable that, if true, puts each qubit q of the last layer where ``homes[q]`` started."""
        all_home = self._new_variable()
        for qubit, home in enumerate(homes):
            if home == ANY:
                continue
            clauses = []
            for home_starts_on, qubit_ends_on in zip(self._layouts[0][home], self._layouts[-1][qubit], strict=True):
                clauses.append((-all_home, home_starts_on, -qubit_ends_on))
                clauses.append((-all_home, -home_starts_on, qubit_ends_on))
            self._add_clauses(clauses)
        return all_home
