"""The interaction graph: a node for each qubit, and an edge for each pair that shares a gate."""

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem


def pair_keys(problem: Problem) -> np.ndarray:
    """For each gate a number that identifies its unordered pair."""
    a, b = problem.gates.T
    return np.minimum(a, b) * problem.num_qubits + np.maximum(a, b)


def distinct_pairs(problem: Problem) -> np.ndarray:
    """The edges, as rows of two qubits."""
    return np.column_stack(np.divmod(np.unique(pair_keys(problem)), problem.num_qubits))


def interaction_graph(problem: Problem) -> rx.PyGraph:
    graph: rx.PyGraph = rx.PyGraph()
    graph.add_nodes_from(range(problem.num_qubits))
    graph.add_edges_from_no_data([(a, b) for a, b in distinct_pairs(problem).tolist()])
    return graph


def components(problem: Problem) -> list[np.ndarray]:
    """The qubits of each connected component that has a gate, smallest component first."""
    found = [sorted(qubits) for qubits in rx.connected_components(interaction_graph(problem)) if len(qubits) > 1]
    return [np.array(qubits) for qubits in sorted(found, key=lambda qubits: (len(qubits), qubits))]


def path_order(problem: Problem) -> Ints | None:
    """An order in which every gate is adjacent, if there is one."""
    if len(distinct_pairs(problem)) >= problem.num_qubits:
        return None
    graph = interaction_graph(problem)
    if any(graph.degree(qubit) > 2 for qubit in graph.node_indices()):
        return None
    order: dict[int, None] = {}
    for qubit in graph.node_indices():
        if qubit not in order and graph.degree(qubit) < 2:
            order |= dict.fromkeys([qubit, *(far for _, far in rx.graph_dfs_edges(graph, qubit))])
    return ints(list(order)) if len(order) == problem.num_qubits else None
