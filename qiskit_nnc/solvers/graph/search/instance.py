"""A problem cut down to the qubits that matter, and the way from its solution back to a routing.

A problem on a graph has a qubit for every place, and on a large device most of them have nothing to do. The exact
engines *track* only some qubits, and treat every other as an empty place.

A *bystander* is a qubit with no gate that must end where it starts. Leaving it out can only lower the optimum. So a
solution without it gives a true bound, and is optimal if it happens to bring the bystander back.
"""

from dataclasses import dataclass

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.arrays import ANY, Ints, ints, inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import STEP_SIZE, SWAP, Routing
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.search.board import NOWHERE

# The columns of ``Trail.steps``.
_BOTH_PLACES = slice(0, 2)
_GATE = 2
_EXCHANGES = 3
TRAIL_STEP_SIZE = 4

# Where rustworkx gives up its search for a part of a graph that a trail fits.
_MOST_MATCHING_STEPS = 50_000


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem with only its tracked qubits, numbered from 0.

    Attributes:
        circuit: the gates and their order. Its topology and ends are not read.
        qubits: for each tracked qubit its number in the problem, ascending.
        start: for each tracked qubit its place at the start, if the start is pinned.
        targets: for each tracked qubit its place at the end or ``NOWHERE``, if the end is pinned.
        homes: as in ``Ends``, for a free start: qubit q must end where qubit ``homes[q]`` starts.
    """

    circuit: Problem
    qubits: Ints
    start: Ints | None = None
    targets: Ints | None = None
    homes: Ints | None = None

    @classmethod
    def of(cls, problem: Problem, qubits: Ints) -> "Instance":
        """Make the instance that tracks ``qubits``, which are ascending and include the ``participants``."""
        start = None
        if problem.ends.start is not None:
            start = inverse(problem.ends.start)[qubits]

        targets = None
        if problem.ends.end is not None:
            targets = final_places(problem)[qubits]

        homes = None
        if problem.ends.homes is not None:
            homes_in_problem = problem.ends.homes[qubits]
            homes = ints(np.where(homes_in_problem == ANY, ANY, qubits.searchsorted(homes_in_problem)))

        circuit = problem.select(np.arange(problem.num_gates), qubits)
        return cls(circuit, qubits, start, targets, homes)

    def reversed(self) -> "Instance":
        """Return the instance with time running backward. This one must have no homes, and all targets or none."""
        return Instance(self.circuit.reversed(), self.qubits, start=self.targets, targets=self.start)


def final_places(problem: Problem) -> Ints:
    """Return for each qubit the place where it must end, or ``ANY``. With a free start, all are ``ANY``."""
    if problem.ends.start is not None:
        goal_of = problem.ends.goals_from(problem.ends.start)
        if goal_of is not None:
            return goal_of
    return np.full(problem.num_qubits, ANY, dtype=np.int32)


def bystanders(problem: Problem) -> Ints:
    """Return the qubits that have no gate and must end where they start."""
    if problem.ends.homes is not None:
        is_bystander = problem.ends.homes == np.arange(problem.num_qubits)
    elif problem.ends.start is not None:
        is_bystander = final_places(problem) == inverse(problem.ends.start)
    else:
        is_bystander = np.zeros(problem.num_qubits, dtype=bool)
    is_bystander[problem.gates.ravel()] = False
    return ints(np.flatnonzero(is_bystander))


def participants(problem: Problem) -> Ints:
    """Return the qubits that must be tracked: those that have gates, must move, or mark another's home."""
    if problem.ends.homes is None:
        named_by_ends = np.flatnonzero(final_places(problem) != ANY)
    else:
        with_home = np.flatnonzero(problem.ends.homes != ANY)
        named_by_ends = np.union1d(with_home, problem.ends.homes[with_home])
    return ints(np.union1d(problem.gates, np.setdiff1d(named_by_ends, bystanders(problem))))


@dataclass(frozen=True, eq=False)
class Trail:
    """A solution of an instance. Unlike a ``Routing``, it names places and not qubits.

    Attributes:
        start: for each tracked qubit its first place.
        steps: a row for each step: two coupled places, the gate that runs on them or ``SWAP``, and 1 if they then
            exchange their qubits or else 0. So a gate with a joined SWAP is one step.
    """

    start: Ints
    steps: Ints

    def destinations(self, num_places: int) -> Ints:
        """Return for each place where the qubit that starts on it ends."""
        origin_at = list(range(num_places))
        exchanges = self.steps[self.steps[:, _EXCHANGES] == 1]
        for first, second in exchanges[:, _BOTH_PLACES].tolist():
            origin_at[first], origin_at[second] = origin_at[second], origin_at[first]
        return inverse(origin_at)

    def reversed(self, num_places: int) -> "Trail":
        """Return the trail run backward, which solves the reversed instance."""
        steps = ints(self.steps[::-1])
        is_gate = steps[:, _GATE] != SWAP
        last_gate = is_gate.sum() - 1
        steps[is_gate, _GATE] = last_gate - steps[is_gate, _GATE]
        return Trail(self.destinations(num_places)[self.start], steps)

    def moved(self, new_place_of: Ints, graph: Graph) -> "Trail | None":
        """Return the trail with its places renamed, or None if a step is then on no coupler of the graph.

        A place that the graph lacks has the new place ``NOWHERE``.
        """
        steps = ints(self.steps)
        steps[:, _BOTH_PLACES] = new_place_of[self.steps[:, _BOTH_PLACES]]
        for first, second in steps[:, _BOTH_PLACES].tolist():
            if first == NOWHERE or not graph.coupled(first, second):
                return None
        return Trail(new_place_of[self.start], steps)

    def fitted(self, graph: Graph) -> "Trail | None":
        """Return the trail moved to a part of a graph that has the couplers it uses, or None if none is found."""
        used_couplers = self.steps[:, _BOTH_PLACES]
        used_places = np.union1d(self.start, used_couplers)
        shape = Graph.of(len(used_places), used_places.searchsorted(used_couplers).tolist())
        mappings = rx.vf2_mapping(
            graph.network, shape.network, subgraph=True, induced=False, id_order=False, call_limit=_MOST_MATCHING_STEPS
        )
        shape_node_at = next(mappings, None)
        if shape_node_at is None:
            return None

        new_place_of = np.full(used_places[-1] + 1, NOWHERE, dtype=np.int32)
        new_place_of[used_places[list(shape_node_at.values())]] = list(shape_node_at.keys())
        return self.moved(new_place_of, graph)


def displaced(problem: Problem, instance: Instance, trail: Trail) -> Ints:
    """Return the untracked bystanders that a trail does not bring back.

    With a free start they can stand on any free places whose qubits come back. So it is none of them if there are
    enough such places, and otherwise all.
    """
    untracked = np.setdiff1d(bystanders(problem), instance.qubits)
    comes_back = trail.destinations(problem.num_qubits) == np.arange(problem.num_qubits)
    if problem.ends.start is not None:
        their_places = inverse(problem.ends.start)[untracked]
        return untracked[~comes_back[their_places]]

    comes_back[trail.start] = False  # the tracked qubits start there
    if len(untracked) > comes_back.sum():
        return untracked
    return ints([])


def routing_of(problem: Problem, instance: Instance, trail: Trail) -> Routing:
    """Return the routing of the whole problem that follows a trail. The trail must displace no bystander."""
    initial_order = problem.ends.start
    if initial_order is None:
        initial_order = _initial_order(problem, instance, trail)

    qubit_at = initial_order.tolist()
    steps = []
    for first, second, gate, exchanges in trail.steps.tolist():
        if gate != SWAP:
            steps.append((*problem.gates[gate].tolist(), gate))
        if exchanges:
            steps.append((qubit_at[first], qubit_at[second], SWAP))
            qubit_at[first], qubit_at[second] = qubit_at[second], qubit_at[first]
    return Routing(ints(initial_order), ints(steps).reshape(-1, STEP_SIZE))


def _initial_order(problem: Problem, instance: Instance, trail: Trail) -> Ints:
    """Fill a trail's free start up with the untracked qubits, so that the bystanders among them come back."""
    qubit_at = np.empty(problem.num_qubits, dtype=np.int32)
    qubit_at[trail.start] = instance.qubits

    free_places = np.setdiff1d(np.arange(problem.num_qubits), trail.start)
    untracked = np.setdiff1d(np.arange(problem.num_qubits), instance.qubits)
    ends_elsewhere = trail.destinations(problem.num_qubits)[free_places] != free_places
    may_end_elsewhere = ~np.isin(untracked, bystanders(problem))

    # Sorting puts first the places whose qubits come back, and the qubits that must.
    sorted_places = free_places[ends_elsewhere.argsort(kind="stable")]
    qubit_at[sorted_places] = untracked[may_end_elsewhere.argsort(kind="stable")]
    return qubit_at
