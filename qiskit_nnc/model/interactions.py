"""A problem's interaction graph, which has a node for each qubit, and an edge for each pair that shares a gate."""

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem


def pair_keys(problem: Problem) -> np.ndarray:
    """Return a number for each gate. Two gates have the same number if they act on the same qubits, in either order."""
    qubits_a, qubits_b = problem.gates.T
    return np.minimum(qubits_a, qubits_b) * problem.num_qubits + np.maximum(qubits_a, qubits_b)


def distinct_pairs(problem: Problem) -> np.ndarray:
    """Return the edges of the interaction graph, as sorted rows (lower qubit, higher qubit)."""
    keys = np.unique(pair_keys(problem))
    return np.column_stack(np.divmod(keys, problem.num_qubits))


def interaction_graph(problem: Problem) -> rx.PyGraph:
    """Return the interaction graph for rustworkx's algorithms. Node q is qubit q."""
    graph: rx.PyGraph = rx.PyGraph()
    graph.add_nodes_from(range(problem.num_qubits))
    graph.add_edges_from_no_data([(lower, higher) for lower, higher in distinct_pairs(problem).tolist()])
    return graph


def components(problem: Problem) -> list[np.ndarray]:
    """Return the qubits of each connected component that has a gate, with the smallest component first."""
    all_components = rx.connected_components(interaction_graph(problem))
    with_gates = [sorted(qubits) for qubits in all_components if len(qubits) > 1]
    with_gates.sort(key=lambda qubits: (len(qubits), qubits))
    return [np.array(qubits) for qubits in with_gates]


def path_order(problem: Problem) -> Ints | None:
    """Return an order on a line in which every gate can run with no SWAP, or ``None`` if there is none.

    There is one if each component of the interaction graph is a path. The paths are then laid end to end.

    >>> path_order(Problem(4, ints([(0, 3), (3, 1)]))).tolist()
    [0, 3, 1, 2]
    """
    if len(distinct_pairs(problem)) >= problem.num_qubits:  # paths have fewer edges than nodes
        return None
    graph = interaction_graph(problem)
    if any(graph.degree(qubit) > 2 for qubit in graph.node_indices()):
        return None

    order: list[int] = []
    placed: set[int] = set()
    for qubit in graph.node_indices():
        is_end_of_path = graph.degree(qubit) < 2
        if is_end_of_path and qubit not in placed:
            path = [qubit, *(reached for _, reached in rx.graph_dfs_edges(graph, qubit))]
            order += path
            placed.update(path)

    if len(order) < problem.num_qubits:  # the rest lie on cycles
        return None
    return ints(order)
