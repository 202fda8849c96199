"""A SAT encoding for wide circuits that need few SWAPs, where the search drowns in placements.

Layer t is the placement after t SWAPs, as one variable for each qubit and place. Layers are added
one at a time, and each that cannot finish every gate raises the lower bound.
"""

from collections.abc import Iterable
from itertools import count
from typing import Any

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

_CLAUSE_WORK, _CLAUSE_BYTES = 900, 150
_PROPAGATION_WORK = 130
_PROPAGATIONS_BETWEEN_CHECKS = 50_000


def formula_size(problem: Problem, layers: int) -> tuple[int, int]:
    """About how much work and memory it takes to write down so many layers."""
    graph = graph_of(problem)
    per_qubit = 2 * graph.num_places + 4 * len(graph.couplers)
    per_layer = len(participants(problem)) * per_qubit + 2 * len(distinct_pairs(problem)) * graph.num_places
    clauses = layers * (per_layer + 4 * problem.num_gates)
    return _CLAUSE_WORK * clauses, _CLAUSE_BYTES * clauses


def prove_with_sat(incumbent: Incumbent, ground: Ground, clock: Clock, work: int) -> None:
    """Find the fewest SWAPs. With priced SWAPs that gives a bound, which need not be the optimum."""
    problem = incumbent.problem
    instance = Instance.of(problem, participants(problem))
    # The formula leaves bystanders out, so it may need fewer SWAPs than the problem does.
    known = 0 if problem.aim.is_priced or len(bystanders(problem)) else incumbent.lower_bound
    swaps, trail = clock.run([lambda meter: _ascend(instance, ground, known, incumbent.routing.swaps, meter)], work)[0]
    if trail is not None and not len(displaced(problem, instance, trail)):
        incumbent.offer(routing_of(problem, instance, trail))
    incumbent.require_swaps(swaps, "sat")


def _ascend(instance: Instance, ground: Ground, known: int, cutoff: int, meter: Meter) -> tuple[int, Trail | None]:
    """A proved bound up to ``cutoff``, and a trail with that many SWAPs if one was found below it."""
    from pysat.solvers import Minicard  # it takes "at most one" as it is, and can stop after a given effort

    with Minicard() as solver:
        formula = _Formula(instance, ground, solver, meter)
        for swaps in range(cutoff):
            formula.add_layer()
            # Each layer takes several times the work of the last, so one that is slow early on means no proof.
            floor = meter.left * (cutoff - 1 - swaps) // (cutoff - swaps)
            verdict = _decide(solver, formula.finish(), meter, floor) if swaps >= known else False
            if verdict is None or meter.left <= 0:
                return swaps + (verdict is False), None
            if verdict:
                return swaps, formula.read(np.array([0, *solver.get_model()]) > 0)
    return cutoff, None


def _decide(solver: Any, assumptions: list[int], meter: Meter, floor: int) -> bool | None:
    """Whether the formula can be met, or ``None`` once the meter is down to ``floor``."""
    verdict = None
    while verdict is None and meter.left > max(0, floor):
        before = solver.accum_stats()["propagations"]
        solver.prop_budget(_PROPAGATIONS_BETWEEN_CHECKS)
        verdict = solver.solve_limited(assumptions, expect_interrupt=True)
        meter.charge(_PROPAGATION_WORK * (solver.accum_stats()["propagations"] - before))
    return verdict


class _Formula:
    """``at[t][q][p]``: qubit q is on place p in layer t. ``done[t][g]``: gate g has run by then.

    ``swapped[t][c]``: the SWAP that follows layer t is on coupler c.
    """

    def __init__(self, instance: Instance, ground: Ground, solver: Any, meter: Meter) -> None:
        self._instance, self._ground, self._solver, self._meter = instance, ground, solver, meter
        self._numbers = count(1)
        self._gates = [(min(pair), max(pair)) for pair in instance.circuit.gates.tolist()]
        self._precedences = precedences(ancestors(instance.circuit))
        self.at: list[list[list[int]]] = []
        self.done: list[list[int]] = []
        self.swapped: list[list[int]] = []

    def _fresh(self, size: int) -> list[int]:
        return [next(self._numbers) for _ in range(size)]

    def _add(self, clauses: Iterable[Iterable[int]]) -> None:
        """Once the meter has run out, clauses are left out. That keeps every refutation true."""
        if self._meter.left > 0:
            self._meter.charge(_CLAUSE_WORK * len([self._solver.add_clause(clause) for clause in clauses]))

    def _exactly_one(self, literals: list[int]) -> None:
        self._add([literals])
        self._solver.add_atmost(literals, 1)

    def add_layer(self) -> None:
        at = [self._fresh(self._ground.graph.num_places) for _ in self._instance.qubits]
        for places in at:
            self._exactly_one(places)
        for qubits in zip(*at, strict=True):
            self._solver.add_atmost(list(qubits), 1)
        if self.at:
            self._add_swap(self.at[-1], at)
        else:
            self._add_start(at)
        self._add_gates(at)
        self.at.append(at)

    def _add_start(self, at: list[list[int]]) -> None:
        if self._instance.start is not None:
            self._add([places[place]] for places, place in zip(at, self._instance.start.tolist(), strict=True))
        elif self._gates:  # of the images of a routing, keep those with the busiest qubit on a lowest place
            images, busiest = self._ground.board.images, at[np.bincount(np.ravel(self._gates)).argmax()]
            self._add([-busiest[place]] for place in np.flatnonzero(images.min(axis=0) < images[0]))

    def _add_swap(self, before: list[list[int]], after: list[list[int]]) -> None:
        graph = self._ground.graph
        couplers = graph.couplers.tolist()
        swapped, touched = self._fresh(len(couplers)), self._fresh(graph.num_places)
        self._exactly_one(swapped)
        for moves, near in zip(touched, graph.neighbours, strict=True):
            self._add([(-moves, *(swapped[c] for c in near.values())), *((moves, -swapped[c]) for c in near.values())])
        for old, new in zip(before, after, strict=True):
            for source, goal in ((old, new), (new, old)):
                self._add((moves, -source[p], goal[p]) for p, moves in enumerate(touched))
                self._add((-swap, -source[p], goal[q]) for swap, (p, q) in zip(swapped, couplers, strict=True))
                self._add((-swap, -source[q], goal[p]) for swap, (p, q) in zip(swapped, couplers, strict=True))
                self._add(
                    (-source[p], goal[p], *map(goal.__getitem__, near)) for p, near in enumerate(graph.neighbours)
                )
        self._add(
            (-swap, *(old[place] for old in before for place in ends))
            for swap, ends in zip(swapped, couplers, strict=True)
        )
        self.swapped.append(swapped)

    def _add_gates(self, at: list[list[int]]) -> None:
        neighbours = self._ground.graph.neighbours
        adjacent = {pair: next(self._numbers) for pair in dict.fromkeys(self._gates)}
        for (a, b), together in adjacent.items():
            for one, other in ((at[a], at[b]), (at[b], at[a])):
                self._add((-together, -one[p], *map(other.__getitem__, near)) for p, near in enumerate(neighbours))
        done = self._fresh(len(self._gates))
        earlier = [[literal] for literal in self.done[-1]] if self.done else [[] for _ in done]
        self._add((-done[gate], adjacent[pair], *earlier[gate]) for gate, pair in enumerate(self._gates))
        self._add((-then, now) for before, now in zip(earlier, done, strict=True) for then in before)
        self._add((-done[second], done[first]) for first, second in self._precedences)
        self.done.append(done)

    def finish(self) -> list[int]:
        """The assumptions that every gate has run by the last layer, and that it is the end asked for."""
        instance, first, last = self._instance, self.at[0], self.at[-1]
        assumptions = list(self.done[-1])
        if instance.targets is not None:
            assumptions += [last[q][place] for q, place in enumerate(instance.targets.tolist()) if place != NOWHERE]
        if instance.homes is not None:
            assumptions += self._fresh(1)
            for qubit in np.flatnonzero(instance.homes != ANY):
                pairs = list(zip(first[instance.homes[qubit]], last[qubit], strict=True))
                self._add((-assumptions[-1], sign * start, -sign * end) for start, end in pairs for sign in (1, -1))
        return assumptions

    def read(self, true: np.ndarray) -> Trail:
        place_of = true[np.array(self.at)].argmax(axis=2).tolist()
        layer_of = true[np.array(self.done, dtype=int)].argmax(axis=0)
        steps: list[Any] = []
        for layer, places in enumerate(place_of):
            steps += [(*(places[q] for q in self._gates[gate]), gate, 0) for gate in np.flatnonzero(layer_of == layer)]
            if layer < len(self.swapped):
                steps.append((*self._ground.graph.couplers[true[self.swapped[layer]].argmax()], SWAP, 1))
        return Trail(ints(place_of[0]), ints(steps).reshape(-1, 4))
