"""The plan for a problem on a line that the line's own engines cannot take: depth, a balance, or free homes."""

from dataclasses import replace

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import LINE, Graph
from qiskit_nnc.solvers.plans import graph
from qiskit_nnc.solvers.plans.line_ilp import close_with_homes
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.solvers.shared.incumbent import Incumbent
from qiskit_nnc.solvers.shared.progress import Reporter

KERNELS = graph.KERNELS
_HEURISTIC_SHARE_BEFORE_CBC = 0.15


def _on_path(problem: Problem) -> Problem:
    return replace(problem, topology=Graph.path(problem.num_qubits))


def routing_from_swaps(problem: Problem, order: Ints | None, place_pairs: Ints) -> Routing:
    return graph.routing_from_swaps(_on_path(problem), order, place_pairs)


def quick_routing(problem: Problem, order: Ints) -> Routing:
    return graph.quick_routing(_on_path(problem), order)


def first_incumbent(problem: Problem, start: Routing | None) -> Incumbent:
    return graph.first_incumbent(_on_path(problem), start)


def improve(incumbent: Incumbent, options: Options, clock: Clock, reporter: Reporter, ties: bool) -> None:
    """The graph's plan; for "ilp", its heuristic and then CBC."""
    if options.engine_used != "ilp":
        graph.improve(incumbent, options, clock, reporter, ties)
        return
    with clock.part(_HEURISTIC_SHARE_BEFORE_CBC) as own:
        graph.improve(incumbent, replace(options, engine="heuristic", formulation="strong"), own, reporter, ties)
    on_line = Incumbent(replace(incumbent.problem, topology=LINE), incumbent.routing)
    on_line.raise_bound(incumbent.lower_bound, incumbent.proof)
    on_line.on_change = lambda: reporter.update(on_line.cost, on_line.lower_bound)
    close_with_homes(on_line, options, clock)
    incumbent.take_over(on_line)
