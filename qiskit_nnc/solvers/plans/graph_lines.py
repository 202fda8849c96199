"""The steps that use the line's engines for a problem on a graph.

If the graph is itself a line, they route on all of it, and their lower bounds hold. On any other graph they route along
one path with few errors. That wins on circuits that are close to a chain, such as a wide SWAP test.

A qubit's *home* is the place where it must end. The line's engines ignore homes, so SWAPs that bring the qubits home
are added afterwards.
"""

from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import LINE
from qiskit_nnc.solvers.graph.heuristic.embedding import order_with
from qiskit_nnc.solvers.graph.heuristic.starts import best_path_for
from qiskit_nnc.solvers.graph.replay import with_way_home
from qiskit_nnc.solvers.line.heuristic.network import swap_network
from qiskit_nnc.solvers.line.warmup import LINE_HEURISTIC_KERNELS
from qiskit_nnc.solvers.plans import line
from qiskit_nnc.solvers.plans.graph_steps import GraphTask, has_errors, has_free_start, move_to_best_places
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.scoring import trace_of
from qiskit_nnc.solvers.running.clock import MILLISECOND, Allowance, Clock

# A first routing on a line takes at most this much work for each gate and qubit. Nothing can stop it once it has begun.
_FIRST_ROUTING_WORK = 200

# The short try gets this share of the step's work, up to a cap for each gate.
_TRY_SHARE = 1 / 12
_TRY_CAP_PER_GATE = MILLISECOND // 8
# The try is followed up if its cost is within this factor of the incumbent's, since more work gains about as much.
_PROMISING_COST = 1.08
# Under a balance, its depth must also be within this factor of the most that is allowed.
_PROMISING_DEPTH = 1.35

# On up to so many qubits a proof on a line is quick, and the graph's beam searches find as much as the line's.
_NARROW = 9

# The work for moving a routing from its path to better places.
_RELOCATION_WORK = 10 * MILLISECOND


def is_line_without_homes(task: GraphTask) -> bool:
    return task.line is not None and _suits_line(task) and task.problem.ends.homes is None


def is_line_with_homes(task: GraphTask) -> bool:
    """Whether the graph is a line, and every qubit has a home."""
    homes = task.problem.ends.homes
    return task.line is not None and homes is not None and ANY not in homes


def gains_from_a_path(task: GraphTask) -> bool:
    """Whether routing along a path of the graph may beat the graph's own engines.

    On a narrow circuit it could win only a SWAP or two, and a balance has no use for that.
    """
    if task.line is not None or not _suits_line(task):
        return False
    return task.num_active > _NARROW or task.problem.aim.balance is None


def may_use_swap_network(task: GraphTask) -> bool:
    return task.problem.groups is not None and _suits_line(task)


def _suits_line(task: GraphTask) -> bool:
    """Whether the problem can be posed on a line, with the start and the end that it asks for."""
    ends = task.problem.ends
    if task.line is not None:
        return ends.end is None or ANY not in ends.end

    largest_island = graph_of(task.problem).islands[0]
    return has_free_start(task) and ends.homes is None and task.num_active <= len(largest_island)


def route_on_line(task: GraphTask, clock: Clock, work: int) -> None:
    """Make a short try on a line, and spend all of ``work`` there only if that comes near the incumbent."""
    problem = task.problem
    allowance = Allowance(clock, work)
    if _FIRST_ROUTING_WORK * problem.num_gates * task.num_active > work:
        return

    LINE_HEURISTIC_KERNELS.load(clock)
    on_line = line.first_incumbent(_problem_on_line(task), None)
    try_work = min(_TRY_SHARE * work, _TRY_CAP_PER_GATE * problem.num_gates)
    _improve(task, on_line, clock, try_work, with_bounds=False)
    if not _is_promising(task, on_line):
        return

    path = _path_for(task, clock)
    if path is None:
        return
    _improve(task, on_line, clock, allowance.left, with_bounds=_is_proof_of_use(task))

    routing = _laid_on(task, on_line.routing, path)
    task.incumbent.offer(routing)
    task.starts.append(routing.initial_order)
    if has_errors(task) and not clock.expired():
        move_to_best_places(task, clock, _RELOCATION_WORK, routing)
    if task.line is not None:
        task.incumbent.raise_bound(on_line.lower_bound, on_line.proof)


def lay_swap_network(task: GraphTask, clock: Clock, _work: int) -> None:
    """Offer the textbook SWAP network along a path, if the circuit has dense layers of commuting gates."""
    routing = swap_network(_problem_on_line(task))
    if routing is None:
        return
    path = _path_for(task, clock)
    if path is not None:
        task.incumbent.offer(_laid_on(task, routing, path))


def _problem_on_line(task: GraphTask) -> Problem:
    """The task's gates as a problem on a line, with no balance and no error rates.

    With a free start, the line is only as long as the circuit is wide.
    """
    problem = task.problem
    if has_free_start(task):
        problem = problem.select(np.arange(problem.num_gates), range(task.num_active))
    return replace(
        problem,
        topology=LINE,
        ends=problem.ends.along(task.line or []),
        aim=replace(problem.aim, balance=None),
        readouts=None,
        workload=None,
    )


def _path_for(task: GraphTask, clock: Clock) -> list[int] | None:
    """The places on which the line is laid, or ``None`` if no path is long enough."""
    if has_free_start(task):
        return best_path_for(task.problem, task.num_active, task.rng, clock)
    return task.line


def _is_proof_of_use(task: GraphTask) -> bool:
    """Whether a bound on the line holds for the graph, and is asked for. A balance asks for it only if it is quick."""
    if task.line is None or task.options.engine == "heuristic":
        return False
    return task.problem.aim.balance is None or task.num_active <= _NARROW


def _improve(task: GraphTask, on_line: Incumbent, clock: Clock, work: float, *, with_bounds: bool) -> None:
    """Spend ``work`` on the routing on the line, and with ``with_bounds`` on its lower bound too."""
    if work <= 0 or on_line.proved:
        return

    # The line's plans must begin from a routing that keeps each qubit's gates in order. Where gates commute, the result
    # of an earlier call may not.
    attempt = on_line
    if on_line.problem.groups is not None:
        attempt = line.first_incumbent(on_line.problem, None)

    options = replace(task.options, engine="auto", formulation="strong")
    fraction = min(1, work / max(1, clock.left))
    with clock.part(fraction) as line_clock:
        if with_bounds:
            line.KERNELS.load(line_clock)
            line.improve(attempt, options, line_clock, None, ties=False)
        else:
            line.improve_routing(attempt, options, line_clock)
    on_line.take_over(attempt)


def _is_promising(task: GraphTask, on_line: Incumbent) -> bool:
    """Whether more work on the line may beat the task's incumbent."""
    aim = task.problem.aim
    best = task.incumbent
    if aim.balance is not None:
        allowed_depth = max(aim.balance.most_depth, best.figures.depth)
        if on_line.figures.depth > _PROMISING_DEPTH * allowed_depth:
            return False
    if task.line is not None:
        return True
    return on_line.cost + aim.floor <= _PROMISING_COST * (best.cost + aim.floor)


def _laid_on(task: GraphTask, routing: Routing, path: list[int]) -> Routing:
    """Turn a routing on a line into one on the graph, with the line's positions on the places of ``path``."""
    problem = task.problem
    place_of = dict(zip(routing.initial_order.tolist(), path, strict=True))
    order = order_with(place_of, task.incumbent.routing.initial_order)

    on_graph = Routing(order, routing.steps)
    final_order = trace_of(problem, on_graph).final_order
    return with_way_home(problem, on_graph, final_order)
