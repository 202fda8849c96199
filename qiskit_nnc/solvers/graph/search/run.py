"""One whole search of one instance: learn the cost from each gate, then raise the budget until a routing fits.

A large device is searched on a torus that contains it, if one is found. Bounds from there hold on the device. A trail
from there may use couplers that the device lacks, and only then is the device itself searched.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.search.board import Board, automorphisms, board_of
from qiskit_nnc.solvers.graph.search.homes import ALL_STARTS, Portion, StartSearch
from qiskit_nnc.solvers.graph.search.instance import Instance, Trail
from qiskit_nnc.solvers.graph.search.solver import Attempt, Effort, Solver, is_discounted
from qiskit_nnc.solvers.graph.search.torus import Torus, torus_containing
from qiskit_nnc.solvers.running.clock import Meter

_Tracer = Callable[[int, float], Attempt]
"""Looks for a trail within a budget, given that budget and the work to spend on it."""

# A torus pays only on a device with at least so many places, in all and for each qubit.
_FEWEST_PLACES_FOR_TORUS = 28
_FEWEST_PLACES_PER_QUBIT = 3

# The cost from each gate is learnt in about so many batches, unless that would make them smaller than this.
_NUM_BATCHES = 64
_SMALLEST_BATCH = 8
# The work for a batch varies by about this factor, so it may take that many times its share.
_LENIENCY = 3
# With a rough cutoff, so many more budgets are expected before a routing fits.
_BUDGETS_IF_ROUGH = 2


@dataclass(frozen=True)
class Ground:
    """A graph with all that is prepared for searching it: its board, and perhaps a torus that contains it."""

    graph: Graph
    board: Board
    torus: Torus | None = None

    @classmethod
    def plain(cls, graph: Graph) -> "Ground":
        """Prepare a graph without looking for symmetries."""
        return cls(graph, board_of(graph))

    @classmethod
    def symmetric(cls, graph: Graph, num_qubits: int) -> "Ground":
        """Prepare a graph with its own symmetries, or with a torus if so many qubits would leave most of it empty."""
        if graph.num_places >= max(_FEWEST_PLACES_FOR_TORUS, _FEWEST_PLACES_PER_QUBIT * num_qubits):
            torus = torus_containing(graph)
            if torus is not None:
                return cls(graph, board_of(graph), torus)
        return cls(graph, board_of(graph, automorphisms(graph)))

    @property
    def relaxed_board(self) -> Board:
        """The board on which bounds are found soonest. It is the graph's own, or contains it."""
        return self.board if self.torus is None else self.torus.board


@dataclass(frozen=True)
class Outcome:
    """What a search has shown.

    Attributes:
        lower_bound: on the cost. It is at most the cutoff.
        trail: one below the cutoff, if the search found any. It is optimal if the search has ``finished``.
        finished: whether the search found an optimal trail, or proved that there is none below the cutoff.
        out_of_memory: whether it used up the memory that it was allowed.
    """

    lower_bound: int
    trail: Trail | None
    finished: bool
    out_of_memory: bool


def search(instance: Instance, ground: Ground, effort: Effort, meter: Meter, portion: Portion = ALL_STARTS) -> Outcome:
    """Look for the best trail below the cutoff, or give up early if that seems out of reach.

    With homes, the outcome need only cover the ``portion`` of the starts.
    """
    if instance.targets is not None:
        # Keys leave pinned targets out, so a symmetry would merge states whose ways to the targets differ.
        ground = Ground.plain(ground.graph)

    solver = _guided_solver(instance, ground.relaxed_board, effort, meter)
    lower_bound = int(solver.cost_from.max(initial=0))
    if ground.torus is None:
        attempt = _deepen(solver, _tracer(solver, instance.start, portion), lower_bound)
    else:
        attempt = _deepen_on_torus_first(solver, ground, ground.torus, portion, lower_bound)

    return Outcome(
        lower_bound=min(attempt.lower_bound, effort.cutoff),
        trail=attempt.trail,
        finished=attempt.trail is not None or attempt.lower_bound >= effort.cutoff,
        out_of_memory=solver.out_of_memory,
    )


def _guided_solver(instance: Instance, board: Board, effort: Effort, meter: Meter) -> Solver:
    """Make a solver that has learnt the cost from each gate, unless it has stopped."""
    if not is_discounted(instance):
        solver = _new_solver(instance, board, effort, meter)
        _learn(solver)
        return solver

    # With discounts, the count of SWAPs is a better guide, and is far sooner found.
    swap_counter = _guided_solver(replace(instance, circuit=instance.circuit.relaxed()), board, effort, meter)
    swaps_from = swap_counter.cost_from
    has_stopped = swap_counter.stopped
    del swap_counter  # its memory is needed for the next solver

    solver = _new_solver(instance, board, effort, meter)
    solver.start_from_swap_counts(swaps_from)
    solver.stopped = has_stopped
    if not has_stopped:
        _learn(solver)
    return solver


def _new_solver(instance: Instance, board: Board, effort: Effort, meter: Meter) -> Solver:
    """Make a solver with what is left of the effort's work."""
    return Solver(instance, board, effort._replace(work=effort.work - meter.spent), meter)


def _learn(solver: Solver) -> None:
    batch_size = max(_SMALLEST_BATCH, solver.instance.circuit.num_gates // _NUM_BATCHES)
    solver.learn_costs_from(batch_size, _LENIENCY)


def _tracer(solver: Solver, start: Ints | None, portion: Portion) -> _Tracer:
    """Choose how to look for a trail: from ``start`` on the solver's board, from a free start, or with homes."""
    if solver.instance.homes is not None:
        return StartSearch(solver, solver.instance.homes, portion).trace

    root_placement = solver.blank_placement.copy()
    if start is not None:
        root_placement[: len(start)] = start
    return partial(solver.trace, root_placement)


def _deepen(solver: Solver, trace: _Tracer, lower_bound: int) -> Attempt:
    """Raise the budget from a lower bound until a trail fits, the cutoff is reached or the solver stops.

    Each budget takes more work than the last. So one that needs more than its share of what is left means that the
    rest are out of reach, and it gets no more.
    """
    cutoff = solver.effort.cutoff
    while lower_bound < cutoff and not solver.stopped:
        budgets_left = math.ceil((cutoff - lower_bound) / solver.swap_cost)
        if solver.effort.is_cutoff_rough:
            budgets_left = min(_BUDGETS_IF_ROUGH, budgets_left)

        attempt = trace(lower_bound, solver.work_left / budgets_left)
        lower_bound = max(lower_bound, attempt.lower_bound)
        if attempt.trail is not None:
            return Attempt(lower_bound, attempt.trail)
    return Attempt(lower_bound)


def _deepen_on_torus_first(solver: Solver, ground: Ground, torus: Torus, portion: Portion, lower_bound: int) -> Attempt:
    """Search with a solver that is on the torus, and go on to the device only if the trail does not fit there."""
    start = solver.instance.start
    start_on_torus = None if start is None else torus.place_of[start]
    on_torus = _deepen(solver, _tracer(solver, start_on_torus, portion), lower_bound)
    if on_torus.trail is None:
        return on_torus

    if start is None:
        trail = on_torus.trail.fitted(ground.graph)
    else:
        trail = on_torus.trail.moved(torus.device_places(), ground.graph)
    if trail is not None:
        return Attempt(on_torus.lower_bound, trail)

    solver.move_to(ground.board)
    if start is None:
        # No part of the device was found with the trail's shape, so the costs from the torus are a poor guide.
        _learn(solver)
    # The device's starts fall into other portions than the torus's, so all must be tried.
    return _deepen(solver, _tracer(solver, start, ALL_STARTS), on_torus.lower_bound)
