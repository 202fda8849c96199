"""From a problem to a checked solution, by the plans for its topology."""

from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Solution, verdict
from qiskit_nnc.model.topology import Graph, Line
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.kernels import first_kernels
from qiskit_nnc.solvers.plans import line
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.progress import Reporter
from qiskit_nnc.solvers.running.clock import MILLISECOND, Clock
from qiskit_nnc.solvers.running.failures import surviving

# Kept back from the time limit, for stopping the engines and writing the circuit.
_RESERVED_SHARE, _MOST_RESERVED_SECONDS = 0.05, 0.5
_CHECK_SECONDS_PER_STEP = 1e-6
_MOST_STEPS_PER_GATE = 20  # expected of the final routing, however long the first one is
_MOVING_WORK = 2 * MILLISECOND
_ENGINE_BY_PROOF = {"bound": "search", "search": "search", "sat": "sat", "cbc": "ilp"}


class _Planner(Protocol):
    """What the module of plans for a topology provides."""

    KERNELS: KernelGroup

    def routing_from_swaps(self, problem: Problem, order: Ints | None, place_pairs: Ints) -> Routing:
        """Make these SWAPs from an order, then route what is left in the plainest way. With no order, any will do."""

    def first_incumbent(self, problem: Problem, start: Routing | None) -> Incumbent:
        """A routing at once, no worse than the start. It does not wait for the clock."""

    def improve(self, incumbent: Incumbent, options: Options, clock: Clock, reporter: Reporter, ties: bool) -> None:
        """Improve the incumbent and the bound until they meet, or nothing more is in reach."""


def _needs_graph_engines(problem: Problem) -> bool:
    """Whether it is on a graph, or asks for something that the line's own engines do not heed."""
    return not isinstance(problem.topology, Line) or problem.aim.heeds_depth or problem.ends.homes is not None


def _planned(problem: Problem) -> tuple[_Planner, Problem]:
    """The plans for a problem, and the problem as they take it."""
    if not _needs_graph_engines(problem):
        return line, problem
    from qiskit_nnc.solvers.plans import graph  # only now, so that a call on a line does not wait

    is_line = isinstance(problem.topology, Line)
    return graph, replace(problem, topology=Graph.path(problem.num_qubits)) if is_line else problem


def wants_a_start(problem: Problem, options: Options, clock: Clock) -> bool:
    """Whether a first routing from elsewhere is worth its time. This loads what such routings need."""
    _planned(problem)[0].KERNELS.load(clock)
    return (
        problem.num_gates > 0 if _needs_graph_engines(problem) else not line.is_quickly_proved(problem, options, clock)
    )


def routing_from_swaps(problem: Problem, order: Ints | None, place_pairs: ArrayLike = ()) -> Routing:
    """Make these SWAPs with every gate as early as it can run, and then walk the qubits of each gate left together."""
    planner, problem = _planned(problem)
    return planner.routing_from_swaps(problem, order, ints(place_pairs).reshape(-1, 2))


def quick_routing(problem: Problem, order: Ints) -> Routing:
    """One greedy pass from an order. The graph's plans begin with one, so there the plainest routing will do."""
    return routing_from_swaps(problem, order) if _needs_graph_engines(problem) else line.quick_routing(problem, order)


def on_best_places(problem: Problem, routing: Routing, clock: Clock, work: int = _MOVING_WORK) -> Routing:
    """The routing moved as a whole to where a short search finds the least loss, if it is free to move."""
    graph = problem.topology
    if isinstance(graph, Line) or graph.coupler_losses is None or problem.ends.start is not None:
        return routing
    from qiskit_nnc.solvers.graph.heuristic.starts import relocated

    return clock.run([partial(relocated, problem, routing, np.random.default_rng(0))], work)[0] or routing


def start_clock(options: Options, started: float, on_graph: bool = False, rewrites: bool = False) -> Clock:
    """The clock for a call that began at ``started``, with its first kernels loaded."""
    clock = Clock(options.time_limit, started)
    first_kernels(on_graph, rewrites).load(clock)
    if options.time_limit is not None:
        clock.reserve(min(_RESERVED_SHARE * options.time_limit, _MOST_RESERVED_SECONDS))
    return clock


def solve_problem(
    problem: Problem, options: Options, clock: Clock, start: Routing | None = None, *, ties: bool = False
) -> Solution:
    """The best routing that ``options`` and ``clock`` allow; never worse than ``start``.

    The start keeps each qubit's gates in order. With ``ties``, a little time goes to choosing among
    routings with equally few SWAPs.
    """
    if options.engine_used == "ilp" and not isinstance(problem.topology, Line):
        raise ValueError(
            "the ILP routes on a line only, as the paper's model counts SWAPs by the qubits that change sides. "
            "Use topology='line', or another engine (under transpile, routing_method='nnc')."
        )
    planner, posed = _planned(problem)
    planner.KERNELS.load(clock)
    incumbent = planner.first_incumbent(posed, start)
    clock.reserve(_CHECK_SECONDS_PER_STEP * min(len(incumbent.routing.steps), _MOST_STEPS_PER_GATE * problem.num_gates))
    reporter = Reporter(options, clock, problem.aim.floor)
    routing, lower_bound, cost = incumbent.routing, problem.aim.floor, None
    with surviving("plan", clock):
        planner.improve(incumbent, options, clock, reporter, ties)
    with surviving("check", clock):
        cost = checked_cost(problem, incumbent.routing, problem.aim.floor + incumbent.lower_bound)
        routing, lower_bound = incumbent.routing, problem.aim.floor + incumbent.lower_bound
    if cost is None:  # some engine was wrong, so only the first routing can be trusted
        cost, incumbent.proof = checked_cost(problem, routing, lower_bound), "bound"
    reporter.update(cost - problem.aim.floor, lower_bound - problem.aim.floor)
    engine = options.engine_used
    if engine == "auto":
        engine = _ENGINE_BY_PROOF[incumbent.proof] if cost == lower_bound else "heuristic"
    return Solution(
        swaps=routing.swaps,
        **verdict(cost, lower_bound, incumbent.proof, clock.obstacle(incumbent.obstacle)),
        gate_order=options.gate_order,
        objective=options.objective,
        engine=engine,
        seconds=clock.elapsed,
        initial_order=tuple(routing.initial_order.tolist()),
        gate_sequence=tuple(routing.gate_sequence.tolist()),
        _routing=routing,
    )
