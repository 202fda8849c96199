"""A problem cut down to the qubits that matter, and the way from its solution back to a routing."""

from dataclasses import dataclass, replace

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.arrays import ANY, Ints, ints, inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.search.board import NOWHERE

_MOST_MATCHING_STEPS = 50_000


@dataclass(frozen=True, eq=False)
class Instance:
    """The *tracked* qubits of a problem, renumbered. Every other qubit counts as an empty place.

    Attributes:
        circuit: the gates and their order. Its topology and ends are not read.
        qubits: for each tracked qubit, its number in the problem.
        start, targets: its place at the start and at the end, where these are pinned.
        homes: as in the problem, renumbered.
    """

    circuit: Problem
    qubits: Ints
    start: Ints | None = None
    targets: Ints | None = None
    homes: Ints | None = None

    @classmethod
    def of(cls, problem: Problem, qubits: Ints) -> "Instance":
        instance = cls(problem.select(np.arange(problem.num_gates), qubits), qubits)
        if problem.ends.start is not None:
            instance = replace(instance, start=inverse(problem.ends.start)[qubits])
        if problem.ends.end is not None:
            instance = replace(instance, targets=final_places(problem)[qubits])
        if problem.ends.homes is not None:
            homes = problem.ends.homes[qubits]
            instance = replace(instance, homes=ints(np.where(homes == ANY, ANY, qubits.searchsorted(homes))))
        return instance

    def reversed(self) -> "Instance":
        """Time running backward. Not for homes."""
        return Instance(self.circuit.reversed(), self.qubits, self.targets, self.start)


def final_places(problem: Problem) -> Ints:
    """For each qubit the place where a pinned problem must end it, or ``ANY``."""
    goal_of = None if problem.ends.start is None else problem.ends.goals_from(problem.ends.start)
    return np.full(problem.num_qubits, ANY, dtype=np.int32) if goal_of is None else goal_of


def bystanders(problem: Problem) -> Ints:
    """The qubits with no gate that must end where they start."""
    resting = np.zeros(problem.num_qubits, dtype=bool)
    if problem.ends.homes is not None:
        resting = problem.ends.homes == np.arange(problem.num_qubits)
    elif problem.ends.start is not None:
        resting = final_places(problem) == inverse(problem.ends.start)
    resting[problem.gates.ravel()] = False
    return ints(np.flatnonzero(resting))


def participants(problem: Problem) -> Ints:
    """The qubits that have gates, must move, or mark another's home."""
    named = np.flatnonzero(final_places(problem) != NOWHERE)
    if problem.ends.homes is not None:
        named = np.flatnonzero(problem.ends.homes != ANY)
        named = np.union1d(named, problem.ends.homes[named])
    return ints(np.union1d(problem.gates, np.setdiff1d(named, bystanders(problem))))


@dataclass(frozen=True, eq=False)
class Trail:
    """A solution of an instance, on places.

    Attributes:
        start: each tracked qubit's first place.
        steps: rows (place, place, gate or ``SWAP``, whether the two places then exchange their qubits).
    """

    start: Ints
    steps: Ints

    def ends(self, num_places: int) -> Ints:
        """For each place, where the qubit that starts on it ends."""
        origin_at = list(range(num_places))
        for one, other in self.steps[self.steps[:, 3] == 1, :2].tolist():
            origin_at[one], origin_at[other] = origin_at[other], origin_at[one]
        return inverse(origin_at)

    def reversed(self, num_places: int) -> "Trail":
        steps = ints(self.steps[::-1])
        is_gate = steps[:, 2] != SWAP
        steps[is_gate, 2] = is_gate.sum() - 1 - steps[is_gate, 2]
        return Trail(self.ends(num_places)[self.start], steps)

    def moved(self, image: Ints, graph: Graph) -> "Trail | None":
        """The trail with place p renamed ``image[p]``, if that puts it on a graph's couplers."""
        steps = ints(np.column_stack((image[self.steps[:, :2]], self.steps[:, 2:])))
        if all(one != NOWHERE and graph.coupled(one, other) for one, other in steps[:, :2].tolist()):
            return Trail(image[self.start], steps)
        return None

    def fitted(self, graph: Graph) -> "Trail | None":
        """The trail moved to a part of a graph that has the couplers it uses, if one is found."""
        used = np.union1d(self.start, self.steps[:, :2])
        shape = Graph.of(len(used), used.searchsorted(self.steps[:, :2]).tolist()).network
        for mapping in rx.vf2_mapping(
            graph.network, shape, subgraph=True, induced=False, id_order=False, call_limit=_MOST_MATCHING_STEPS
        ):
            image = np.full(used[-1] + 1, NOWHERE, dtype=np.int32)
            image[used[list(mapping.values())]] = list(mapping.keys())
            return self.moved(image, graph)
        return None


def displaced(problem: Problem, instance: Instance, trail: Trail) -> Ints:
    """The untracked bystanders that a trail does not bring back. With a free start it is all or none."""
    waiting = np.setdiff1d(bystanders(problem), instance.qubits)
    returns = trail.ends(problem.num_qubits) == np.arange(problem.num_qubits)
    if problem.ends.start is not None:
        return waiting[~returns[inverse(problem.ends.start)[waiting]]]
    returns[trail.start] = False
    return waiting if len(waiting) > returns.sum() else waiting[:0]


def routing_of(problem: Problem, instance: Instance, trail: Trail) -> Routing:
    """The routing that follows a trail which displaces no bystander."""
    order = problem.ends.start
    if order is None:
        every = np.arange(problem.num_qubits)
        places, qubits = np.setdiff1d(every, trail.start), np.setdiff1d(every, instance.qubits)
        wanders = trail.ends(problem.num_qubits)[places] != places
        may_wander = ~np.isin(qubits, bystanders(problem))
        order = np.empty(problem.num_qubits, dtype=np.int32)
        order[trail.start] = instance.qubits
        order[places[wanders.argsort(kind="stable")]] = qubits[may_wander.argsort(kind="stable")]
    qubit_at, steps = order.tolist(), []
    for one, other, gate, swapped in trail.steps.tolist():
        if gate != SWAP:
            steps.append((*problem.gates[gate].tolist(), gate))
        if swapped:
            steps.append((qubit_at[one], qubit_at[other], SWAP))
            qubit_at[one], qubit_at[other] = qubit_at[other], qubit_at[one]
    return Routing(ints(order), ints(steps).reshape(-1, 3))
