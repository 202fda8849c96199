"""The token swapper for large cases, beside rustworkx's."""

import random

import pytest
import rustworkx as rx

from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph import token_swapping

NETWORKS = [rx.generators.path_graph(9), rx.generators.grid_graph(5, 6), rx.generators.heavy_hex_graph(3)]


@pytest.mark.parametrize("share_without_goal", [0, 0.4])
@pytest.mark.parametrize("network", NETWORKS, ids=["line", "grid", "heavy-hex"])
def test_one_pass_reaches_every_goal_with_few_swaps(network, share_without_goal, monkeypatch):
    graph = Graph.of(network.num_nodes(), network.edge_list())
    rng = random.Random(0)
    shuffles = [rng.sample(range(graph.num_places), graph.num_places) for _ in range(20)]
    cases = [[ANY if rng.random() < share_without_goal else goal for goal in goals] for goals in shuffles]
    rustworkx_total = sum(len(token_swapping.token_swaps(graph, goals, 0)) for goals in cases)
    monkeypatch.setattr(token_swapping, "_LARGEST_FOR_RUSTWORKX", 0)
    total = 0
    for goals in cases:
        for one, other in token_swapping.token_swaps(graph, goals, 0):
            assert graph.coupled(one, other)
            goals[one], goals[other] = goals[other], goals[one]
            total += 1
        assert all(goal in (ANY, place) for place, goal in enumerate(goals))
    assert total < 1.4 * rustworkx_total
