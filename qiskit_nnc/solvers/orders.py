"""Solve between the initial and final orders that a caller of ``solve`` asks for.

The plans take less than a caller may ask, so the problem is recast for them, and the routing is turned back afterwards:

- An end can be pinned only together with a start. With a final order alone, the problem is solved backward in time.
- A coupling map that is a line is given to the line's engines, which number the places from one end to the other.
- There are no empty places in a start. Each gets a *filler*, a qubit with no gates.
"""

from dataclasses import dataclass, replace

import numpy as np

from qiskit_nnc.model.arrays import ANY, Ints, ints, inverse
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


@dataclass(frozen=True, eq=False)
class Request:
    """The checked arguments of a call of ``solve``.

    Attributes:
        problem: the gates and the aim, with one qubit for each place. Its ends and topology are still the defaults.
        num_qubits: how many of the problem's qubits are the caller's. The others are fillers.
        graph: the coupling map, or ``None`` for a line with no empty places.
        start: the initial order, with ``ANY`` on each empty place, or ``None`` if it is free.
        end: the final order, in the same form.
    """

    problem: Problem
    num_qubits: int
    graph: Graph | None
    start: Ints | None
    end: Ints | None

    @property
    def pins_only_the_end(self) -> bool:
        return self.start is None and self.end is not None


def solve_request(request: Request, options: Options, clock: Clock) -> Solution:
    """Return the best solution that the options and the clock allow, in the caller's numbering of the places."""
    if options.restore_layout:
        request = _with_equal_ends(request)
    problem = _problem_for_plans(request, restores_layout=options.restore_layout)
    solution = solve_problem(problem, options, clock)
    return _solution_for_caller(request, solution)


def _with_equal_ends(request: Request) -> Request:
    """Apply ``restore_layout``, under which an order that is given for one end holds for both."""
    if request.start is None:
        return replace(request, start=request.end)
    if request.end is not None and not np.array_equal(request.start, request.end):
        raise ValueError("restore_layout=True contradicts a final_order that is not the initial_order")
    return replace(request, end=request.start)


def _problem_for_plans(request: Request, *, restores_layout: bool) -> Problem:
    """Recast a request in the three ways that the module's docstring lists."""
    if request.pins_only_the_end:
        request = replace(request, problem=request.problem.reversed(), start=request.end, end=None)
    needs_homes = restores_layout and request.start is None

    if request.graph is None or request.graph.line is not None:
        return replace(request.problem, ends=_ends_on_line(request, needs_homes=needs_homes))
    return replace(request.problem, topology=request.graph, ends=_ends_on_graph(request, needs_homes=needs_homes))


def _ends_on_graph(request: Request, *, needs_homes: bool) -> Ends:
    """Return the ends for a graph, on which the fillers may end on any of the empty places."""
    if needs_homes:
        homes = ints(range(request.problem.num_qubits))
        homes[request.num_qubits :] = ANY
        return Ends(homes=homes)
    return Ends(_with_fillers(request.start, request.num_qubits), request.end)


def _ends_on_line(request: Request, *, needs_homes: bool) -> Ends:
    """Return the ends for a line. Fillers gain nothing there by passing each other, so they too have fixed goals."""
    if needs_homes:
        return Ends(homes=ints(range(request.problem.num_qubits)))

    ends = Ends(request.start, request.end)
    if request.graph is not None and request.graph.line is not None:
        ends = ends.along(request.graph.line)
    return Ends(_with_fillers(ends.start, request.num_qubits), _with_fillers(ends.end, request.num_qubits))


def _with_fillers(order: Ints | None, num_qubits: int) -> Ints | None:
    """Return an order with the qubits from ``num_qubits`` up on its empty places, in ascending order. ``None`` stays.

    >>> _with_fillers(ints([ANY, 1, ANY, 0]), 2).tolist()
    [2, 1, 3, 0]
    """
    if order is None:
        return None
    filled = ints(order)
    filled[order == ANY] = np.arange(num_qubits, len(order))
    return filled


def _solution_for_caller(request: Request, solution: Solution) -> Solution:
    """Undo ``_problem_for_plans`` in a solution. If that changes the routing, it is checked and counted again."""
    graph = request.graph
    routing = routing_of(solution)
    if request.pins_only_the_end:
        routing = reversed_routing(routing, request.problem.num_gates)
    if graph is not None and graph.line is not None:
        position_of_place = inverse(graph.line)
        routing = Routing(routing.initial_order[position_of_place], routing.steps)

    changes = {}
    if routing is not routing_of(solution):
        problem = replace(request.problem, topology=graph or LINE)
        cost = checked_cost(problem, routing, solution.lower_bound)
        obstacle = "out_of_reach" if solution.optimal else solution.stopped
        changes = verdict(cost, solution.lower_bound, solution.proof, obstacle)

    num_real_qubits = None if graph is None else request.num_qubits
    return with_routing(solution, routing, num_real_qubits, **changes)
