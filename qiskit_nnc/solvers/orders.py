"""From the orders that a caller of ``solve`` names, with their empty places, to a problem that the plans take."""

from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import ANY, Ints, ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Solution, routing_of, verdict, with_routing
from qiskit_nnc.model.topology import LINE, Graph
from qiskit_nnc.solvers.driver import solve_problem
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.running.clock import Clock


def solve_between(
    problem: Problem,
    num_qubits: int,
    graph: Graph | None,
    start: Ints | None,
    end: Ints | None,
    options: Options,
    clock: Clock,
) -> Solution:
    """Solve a problem with one qubit for each place, of which the first ``num_qubits`` are the caller's."""
    if options.restore_layout:
        if start is not None and end is not None and not np.array_equal(start, end):
            raise ValueError("restore_layout=True contradicts a final_order that is not the initial_order")
        start = end = end if start is None else start
    line = list(range(problem.num_qubits)) if graph is None else graph.line
    is_backward = start is None and end is not None  # then the reversed problem has a pinned start and a free end
    asked = replace(problem, topology=graph or LINE)
    if is_backward:
        problem, start, end = problem.reversed(), end, None
    homes = ints(range(problem.num_qubits)) if options.restore_layout and start is None else None
    if graph is not None and line is None:
        homes = None if homes is None else ints(np.where(homes < num_qubits, homes, ANY))
        problem = replace(problem, topology=graph, ends=Ends(_filled(start, num_qubits), end, homes))
    else:  # empty places gain nothing by passing each other on a line, so they can be told apart by their order
        first, last = (_filled(None if order is None else order[line], num_qubits) for order in (start, end))
        problem = replace(problem, ends=Ends(first, last, homes))
    solution = solve_problem(problem, options, clock)
    routing = routing_of(solution)
    if is_backward:
        routing = reversed_routing(routing, problem.num_gates)
    if graph is not None and line is not None:
        routing = Routing(routing.initial_order[np.argsort(line)], routing.steps)
    facts = {}
    if routing is not routing_of(solution):
        obstacle = "out_of_reach" if solution.optimal else solution.stopped
        facts = verdict(
            checked_cost(asked, routing, solution.lower_bound), solution.lower_bound, solution.proof, obstacle
        )
    return with_routing(solution, routing, None if graph is None else num_qubits, **facts)


def _filled(order: Ints | None, num_qubits: int) -> Ints | None:
    """An order with a qubit of its own on each empty place."""
    return None if order is None else ints(np.where(order == ANY, num_qubits - 1 + np.cumsum(order == ANY), order))
