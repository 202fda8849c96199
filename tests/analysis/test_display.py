"""The printed table never contradicts itself, and SABRE's runs are ranked by what is compared."""

import re

import matplotlib
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

from qiskit_nnc import Comparison, compare, plot_comparison
from tests.helpers import triangle

matplotlib.use("agg")
RING = CouplingMap.from_ring(7)
HEADING_OF = {"swaps": "SWAPs", "two_qubit_gates": "2q gates", "depth": "2q depth"}


def printed(comparison):
    """Each printed row, by its headings."""
    headings, *lines = (re.split(r" {2,}", line) for line in str(comparison).splitlines())
    assert re.findall("<th>(.*?)</th>", comparison._repr_html_()) == headings
    return [dict(zip(headings, cells, strict=True)) for cells in lines]


@pytest.mark.parametrize(
    ("settings", "figure"),
    [
        ({"coupling_map": RING}, "swaps"),
        ({"coupling_map": RING, "objective": "two_qubit_gates"}, "two_qubit_gates"),
        ({"coupling_map": RING, "objective": "depth"}, "depth"),
        ({"coupling_map": RING, "method": "nnc_best"}, "two_qubit_gates"),
        ({"coupling_map": RING, "method": "nnc_best", "basis_gates": ["u", "rzz"]}, "two_qubit_gates"),
        ({"coupling_map": RING, "method": "nnc_best", "objective": "swaps"}, "swaps"),
        ({"backend": GenericBackendV2(7, coupling_map=RING, seed=1), "method": "nnc"}, "two_qubit_gates"),
        ({"backend": GenericBackendV2(7, coupling_map=RING, seed=1), "objective": "depth"}, "depth"),
    ],
)
def test_sabres_runs_are_ranked_by_the_figure_that_is_printed_first(settings, figure):
    circuit = random_circuit(7, 10, max_operands=2, seed=2)
    single_runs = [compare(circuit, **settings, sabre_seeds=1, seed=seed, time_limit=0.1).rows[1] for seed in range(3)]
    figures = sorted(getattr(row, figure) for row in single_runs)
    comparison = compare(circuit, **settings, sabre_seeds=3, time_limit=0.1)
    assert [getattr(row, figure) for row in comparison.rows[1:]] == figures[:2]
    assert list(printed(comparison)[0])[3] == HEADING_OF[figure]
    labels = [text.get_text().split()[0] for text in plot_comparison(comparison).axes[0].texts]
    assert labels == [str(getattr(row, figure)) for row in comparison.rows]


def test_a_bound_that_holds_stands_beside_its_figure():
    ours, best, _ = printed(compare(triangle(), sabre_seeds=1))
    assert list(ours.items())[3:6] == [("SWAPs", "1"), ("lower bound (SWAPs)", "1"), ("proved", "yes")]
    assert best["proved"] == "-"


def test_a_rewritten_circuit_shows_nothing_of_the_routing_that_it_replaced():
    comparison = compare(triangle(), rewrite=True, sabre_seeds=1)
    assert comparison.rows[0].swaps == comparison.rows[0].lower_bound == 1
    ours = printed(comparison)[0]
    assert list(ours) == ["circuit", "router", "qubits", "2q gates", "2q depth", "SWAPs", "seconds"]
    assert ours["SWAPs"] == "rewritten"


def test_a_bound_is_not_printed_above_the_gates_that_optimisation_left():
    circuit = QuantumCircuit(3)
    circuit.cx([0, 0, 0, 0], [1, 2, 1, 2])
    comparison = compare(circuit, objective="two_qubit_gates", sabre_seeds=1)
    assert comparison.rows[0].lower_bound > comparison.rows[0].two_qubit_gates
    assert not {"lower bound (2q gates)", "proved"} & printed(comparison)[0].keys()


def test_a_lines_bound_is_not_printed_above_sabres_swaps_on_the_whole_device():
    square = QuantumCircuit(4)
    square.cx([0, 1, 2, 3], [1, 2, 3, 0])
    comparison = compare([square, triangle()], CouplingMap.from_grid(2, 2), sabre_seeds=1)
    assert comparison.rows[0].lower_bound > comparison.rows[1].swaps
    assert [row["lower bound (SWAPs)"] for row in printed(comparison)] == ["-", "-", "-", "1", "-", "-"]


def test_failures_alone_and_no_rows_at_all_are_printed():
    assert printed(compare([7])) == [{"circuit": "item 0", "router": "nnc", "error": "int is not a QuantumCircuit"}]
    assert str(Comparison(())).startswith("circuit  router")
