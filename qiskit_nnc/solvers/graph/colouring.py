"""Order commuting gates for depth, where no SWAP is needed."""

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.interactions import interaction_graph, pair_keys
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import depths


def by_colours(problem: Problem, routing: Routing) -> Routing:
    """Pairs of one colour share no qubit, so each layer of commuting gates runs a colour at a time."""
    graph = interaction_graph(problem)
    colour = rx.graph_bipartite_edge_color if rx.is_bipartite(graph) else rx.graph_misra_gries_edge_color
    colours = np.array([own for _, own in sorted(colour(graph).items())])
    sequence = np.lexsort((colours[np.unique(pair_keys(problem), return_inverse=True)[1]], depths(problem)[0]))
    return Routing(routing.initial_order, Routing.in_place(problem).steps[sequence])
