"""One search of one instance: learn its ends, then raise the budget until a routing fits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.search.board import NOWHERE, Board, automorphisms, board_of
from qiskit_nnc.solvers.graph.search.homes import Starts
from qiskit_nnc.solvers.graph.search.instance import Instance, Trail
from qiskit_nnc.solvers.graph.search.lattices import Host, host_of
from qiskit_nnc.solvers.graph.search.solver import Effort, Solver, is_discounted
from qiskit_nnc.solvers.running.clock import Meter

Tracer = Callable[[int, float], tuple[int, Trail | None]]
"""From a budget and the work to spend on it, to a lower bound, with a trail if one meets it."""
Share = tuple[int, int]
"""With homes, which share of the starts to try, and of how many."""

_ALL_STARTS = (0, 1)
_FEWEST_PLACES_FOR_TORUS = 28
_SMALLEST_BATCH, _MOST_BATCHES = 8, 64
_BUDGETS_IF_ROUGH = 2  # that are expected before a routing fits
_LENIENCY = 3  # the work for a few gates varies by about this factor


@dataclass(frozen=True)
class Ground:
    """A graph, with the boards on which it is searched."""

    graph: Graph
    board: Board
    host: Host | None = None

    @classmethod
    def plain(cls, graph: Graph) -> "Ground":
        """With no symmetries."""
        return cls(graph, board_of(graph))

    @classmethod
    def symmetric(cls, graph: Graph, num_qubits: int) -> "Ground":
        """With a torus where that many qubits would have hundreds of like places to stand."""
        roomy = graph.num_places >= max(_FEWEST_PLACES_FOR_TORUS, 3 * num_qubits)
        if roomy and (host := host_of(graph)) is not None:
            return cls(graph, board_of(graph), host)
        return cls(graph, board_of(graph, automorphisms(graph)))

    @property
    def relaxed_board(self) -> Board:
        """The board on which bounds are found soonest."""
        return self.board if self.host is None else self.host.board


@dataclass(frozen=True)
class Outcome:
    """Attributes:

    lower_bound: proved, and at most the cutoff.
    trail: an optimal one, if there is one below the cutoff.
    """

    lower_bound: int
    trail: Trail | None
    finished: bool
    out_of_memory: bool


def search(instance: Instance, ground: Ground, effort: Effort, meter: Meter, share: Share = _ALL_STARTS) -> Outcome:
    """Look for the best trail below the cutoff, or give up early if that seems out of reach."""
    host = ground.host if instance.targets is None else None
    board = ground.relaxed_board if instance.targets is None else board_of(ground.graph)  # targets keep no symmetry
    solver = _guided_solver(instance, board, effort, meter)
    bound, trail = int(solver.from_gate.max(initial=0)), None
    if host is not None:
        start = None if instance.start is None else host.place_of[instance.start]
        bound, trail = _ascend(solver, _tracer(solver, replace(instance, start=start), share), bound, effort.rough)
        if trail is not None and (trail := _bring_back(trail, instance, ground.graph, host)) is None:
            solver.move_to(ground.board)
            share = _ALL_STARTS  # the device's starts fall into other shares than the torus's
            if instance.start is None:  # no part of the device has the shape, so the torus is a poor guide
                _learn(solver)
    if trail is None:
        bound, trail = _ascend(solver, _tracer(solver, instance, share), bound, effort.rough)
    return Outcome(min(bound, effort.cutoff), trail, trail is not None or bound >= effort.cutoff, solver.out_of_memory)


def _guided_solver(instance: Instance, board: Board, effort: Effort, meter: Meter) -> Solver:
    """A solver that has learnt the cost from each gate on, unless it has stopped."""
    swaps_from_gate, stopped = ints(np.zeros(instance.circuit.num_gates)), False
    if is_discounted(instance):  # the count of SWAPs is then a better guide, and far sooner found
        solver = _guided_solver(replace(instance, circuit=instance.circuit.relaxed()), board, effort, meter)
        swaps_from_gate, stopped = solver.from_gate, solver.stopped
        del solver
    solver = Solver(instance, board, effort._replace(work=effort.work - meter.spent), meter)
    solver.start_from(swaps_from_gate)
    solver.stopped = stopped
    if not stopped:
        _learn(solver)
    return solver


def _learn(solver: Solver) -> None:
    solver.learn_ends(max(_SMALLEST_BATCH, solver.instance.circuit.num_gates // _MOST_BATCHES), _LENIENCY)


def _tracer(solver: Solver, instance: Instance, share: Share) -> Tracer:
    if instance.homes is not None:
        return Starts(solver, instance.homes, *share).trace
    root = solver.blank.copy()
    if instance.start is not None:
        root[: len(instance.start)] = instance.start
    return partial(solver.trace, root)


def _ascend(solver: Solver, trace: Tracer, bound: int, rough: bool) -> tuple[int, Trail | None]:
    """Each budget takes more work than the last, so none gets more than its share of what is left."""
    while bound < solver.cutoff and not solver.stopped:
        budgets_left = math.ceil((solver.cutoff - bound) / solver.unit)
        cost, trail = trace(bound, solver.work_left / (min(_BUDGETS_IF_ROUGH, budgets_left) if rough else budgets_left))
        bound = max(bound, cost)
        if trail is not None:
            return bound, trail
    return bound, None


def _bring_back(trail: Trail, instance: Instance, graph: Graph, host: Host) -> Trail | None:
    """A trail on the torus, as one on the device."""
    if instance.start is None:
        return trail.fitted(graph)
    device_place = np.full(len(host.board.distances), NOWHERE)
    device_place[host.place_of] = np.arange(graph.num_places)
    return trail.moved(ints(device_place), graph)
