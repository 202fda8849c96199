"""Order commuting gates for depth, by an edge colouring of their pairs."""

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.interactions import interaction_graph, pair_keys
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import depths


def by_colours(problem: Problem, routing: Routing) -> Routing:
    """Return a routing with the same initial order, whose gates are sorted by an edge colouring of their pairs.

    The given routing must have no SWAP.
    """
    return Routing(routing.initial_order, Routing.in_place(problem).steps[coloured_sequence(problem)])


def coloured_sequence(problem: Problem) -> Ints:
    """Return an order in which the gates can run, and in which many of them run side by side.

    The gates at one depth of the dependency graph can run in any order. Pairs of one colour share no qubit, so those
    gates are taken a colour at a time.
    """
    return ints(np.lexsort((_colours_of_gates(problem), depths(problem).values)))


def _colours_of_gates(problem: Problem) -> np.ndarray:
    """Return for each gate the colour of its pair of qubits.

    A bipartite interaction graph gets the fewest colours possible, and any other at most one more.
    """
    graph = interaction_graph(problem)
    colour_edges = rx.graph_bipartite_edge_color if rx.is_bipartite(graph) else rx.graph_misra_gries_edge_color
    colour_of_edge = np.array([colour for _edge, colour in sorted(colour_edges(graph).items())])

    # The interaction graph numbers its edges in the order of their keys.
    _, edge_of_gate = np.unique(pair_keys(problem), return_inverse=True)
    return colour_of_edge[edge_of_gate]
