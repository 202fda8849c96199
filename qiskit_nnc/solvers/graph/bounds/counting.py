"""Quick lower bounds on the number of SWAPs, from counting neighbours, distances and cycles. They need no search."""

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.arrays import ANY, Ints, inverse
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.interactions import interaction_graph
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.arrays import distances_of
from qiskit_nnc.solvers.graph.bounds.meetings import meetings_bound
from qiskit_nnc.solvers.graph.search.instance import final_places

WORK_PER_GATE = 3000
"""The work of ``counting_bound`` for each of its ``most_gates``."""

# On a graph with more places, the distances take too long to work out for a quick bound.
_MOST_PLACES_MEASURED = 1500


def counting_bound(problem: Problem, most_gates: int) -> int:
    """Return a number of SWAPs that every routing needs.

    The slower bounds look only at the first ``most_gates`` gates. That is sound, since every routing of the whole
    circuit contains one of those.
    """
    graph = graph_of(problem)
    bounds = [_permutation_bound(problem), _distance_bound(problem, graph)]

    prefix = _first_gates(problem, most_gates)
    if prefix.num_gates > 0:
        bounds.append(meetings_bound(prefix, graph))
        bounds.append(_odd_cycle_bound(prefix, graph))
    return max(bounds)


def _first_gates(problem: Problem, num_gates: int) -> Problem:
    """Return the problem of only the first gates, with the same start and a free end."""
    groups = None if problem.groups is None else problem.groups[:num_gates]
    return Problem(problem.num_qubits, problem.gates[:num_gates], groups, ends=Ends(problem.ends.start))


def _odd_cycle_bound(problem: Problem, graph: Graph) -> int:
    """Return 1 if the gates form a cycle of odd length and the graph has none, since no layout then suits them all."""
    if rx.is_bipartite(graph.network) and not rx.is_bipartite(interaction_graph(problem)):
        return 1
    return 0


def _distance_bound(problem: Problem, graph: Graph) -> int:
    """Return the SWAPs that the distances from a pinned start call for.

    A SWAP brings the qubits of a gate at most one step closer. It also takes at most two qubits nearer to where they
    must end, each by one step.
    """
    if problem.ends.start is None or graph.num_places > _MOST_PLACES_MEASURED:
        return 0
    distances = distances_of(graph)
    start_of = inverse(problem.ends.start)

    first_places, second_places = start_of[problem.gates].T
    for_widest_gate = int(distances[first_places, second_places].max(initial=1)) - 1

    goal_of = final_places(problem)
    has_goal = goal_of != ANY
    distances_to_goals = distances[start_of[has_goal], goal_of[has_goal]]
    for_farthest_goal = int(distances_to_goals.max(initial=0))
    for_all_goals = (int(distances_to_goals.sum()) + 1) // 2

    return max(for_widest_gate, for_farthest_goal, for_all_goals)


def _permutation_bound(problem: Problem) -> int:
    """Return the SWAPs that it would take to bring the qubits home if any two of them could be swapped.

    Following each qubit to the one whose place it must take gives cycles, and chains that end at a qubit with no home.
    Either needs one SWAP less than it has qubits. So each qubit with a home counts 1, and each cycle 1 less.
    """
    homes = _homes(problem)
    if homes is None:
        return 0

    unvisited = {qubit: home for qubit, home in enumerate(homes.tolist()) if home != ANY}
    num_with_home = len(unvisited)
    num_cycles = 0
    while unvisited:
        first_qubit, qubit = unvisited.popitem()
        while qubit in unvisited:
            qubit = unvisited.pop(qubit)
        if qubit == first_qubit:
            num_cycles += 1
    return num_with_home - num_cycles


def _homes(problem: Problem) -> Ints | None:
    """Return for each qubit the one on whose first place it must end, or ``ANY``. It is None if the end is free."""
    if problem.ends.start is None or problem.ends.end is None:
        return problem.ends.homes
    goal_of = final_places(problem)
    return np.where(goal_of == ANY, ANY, problem.ends.start[goal_of])
