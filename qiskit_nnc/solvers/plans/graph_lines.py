"""The line's engines at work for a problem on a graph: along its best path, or all of it if it is a line."""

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
from qiskit_nnc.solvers.plans.graph_steps import GraphTask, has_errors, is_free, move_to_best_places
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.scoring import trace_of
from qiskit_nnc.solvers.running.clock import MILLISECOND, Allowance, Clock

_PROMISING_COST = 1.08  # times the incumbent's, after a short try; the line's engines gain about as much from more work
_WIDEST_PROVED = 9
_PROMISING_DEPTH = 1.35  # times the most allowed
_TRY_SHARE, _TRY_CAP_PER_GATE = 1 / 12, MILLISECOND // 8
_FIRST_ROUTING_WORK = 200  # for each gate and qubit, at worst; nothing stops a line's first routing
_RELOCATION_WORK = 10 * MILLISECOND


def suits_line(task: GraphTask) -> bool:
    problem = task.problem
    if task.line is None:
        return is_free(task) and problem.ends.homes is None and task.num_active <= len(graph_of(problem).islands[0])
    return problem.ends.end is None or ANY not in problem.ends.end


def gains_from_a_path(task: GraphTask) -> bool:
    """On a narrow circuit the graph's beams find as much, and a balance has no use for the line's last gain."""
    return task.line is None and suits_line(task) and (task.num_active > _WIDEST_PROVED or not task.problem.aim.balance)


def route_on_line(task: GraphTask, clock: Clock, work: int) -> None:
    """A short try, and all of ``work`` only if that comes near the incumbent.

    Homes are left to token swapping. Where the graph is a line, the bound holds for it too.
    """
    problem, places, allowance = task.problem, task.line, Allowance(clock, work)
    if _FIRST_ROUTING_WORK * problem.num_gates * task.num_active > work:
        return
    LINE_HEURISTIC_KERNELS.load(clock)
    found = line.first_incumbent(_on_line(task), None)
    _improve(task, found, clock, min(_TRY_SHARE * work, _TRY_CAP_PER_GATE * problem.num_gates))
    if not _is_promising(task, found, places is not None):
        return
    path = _path_for(task, clock)
    if path is None:
        return
    is_in_reach = not problem.aim.balance or task.num_active <= _WIDEST_PROVED
    _improve(
        task,
        found,
        clock,
        allowance.left,
        places is not None and task.options.engine != "heuristic" and is_in_reach,
    )
    routing = _laid_on(task, found.routing, path)
    task.incumbent.offer(routing)
    task.starts.append(routing.initial_order)
    if has_errors(task) and not clock.expired():
        move_to_best_places(task, clock, _RELOCATION_WORK, routing)
    if places is not None:
        task.incumbent.raise_bound(found.lower_bound, found.proof)


def lay_swap_network(task: GraphTask, clock: Clock, _work: int) -> None:
    routing = swap_network(_on_line(task))
    if routing is not None and (path := _path_for(task, clock)) is not None:
        task.incumbent.offer(_laid_on(task, routing, path))


def _path_for(task: GraphTask, clock: Clock) -> list[int] | None:
    return best_path_for(task.problem, task.num_active, task.rng, clock) if is_free(task) else task.line


def has_homes_on_line(task: GraphTask) -> bool:
    homes = task.problem.ends.homes
    return homes is not None and ANY not in homes and task.line is not None


def _on_line(task: GraphTask) -> Problem:
    problem = task.problem
    problem = problem.select(np.arange(problem.num_gates), range(task.num_active)) if is_free(task) else problem
    ends, aim = problem.ends.along(task.line or []), replace(problem.aim, balance=None)
    return replace(problem, topology=LINE, ends=ends, aim=aim, readouts=None, workload=None)


def _improve(task: GraphTask, found: Incumbent, clock: Clock, work: float, proves: bool = False) -> None:
    if work <= 0 or found.proved:
        return
    # Where gates commute, a start must keep each qubit's gates in order.
    again = found if found.problem.groups is None else line.first_incumbent(found.problem, None)
    options = replace(task.options, engine="auto", formulation="strong")
    with clock.part(min(1, work / max(1, clock.left))) as own:
        if proves:
            line.KERNELS.load(own)
            line.improve(again, options, own, None, ties=False)
        else:
            line.improve_routing(again, options, own)
    found.take_over(again)


def _is_promising(task: GraphTask, found: Incumbent, is_line: bool) -> bool:
    problem, best = task.problem, task.incumbent
    balance = problem.aim.balance
    if balance and found.figures.depth > _PROMISING_DEPTH * max(balance.most_depth, best.figures.depth):
        return False
    return is_line or found.cost + problem.aim.floor <= _PROMISING_COST * (best.cost + problem.aim.floor)


def _laid_on(task: GraphTask, routing: Routing, path: list[int]) -> Routing:
    problem = task.problem
    order = order_with(
        dict(zip(routing.initial_order.tolist(), path, strict=True)), task.incumbent.routing.initial_order
    )
    routing = Routing(order, routing.steps)
    return with_way_home(problem, routing, trace_of(problem, routing).final_order)
