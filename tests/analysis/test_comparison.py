import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate

from benchmarks.instances import qft, qft_pairs
from qiskit_nnc import NNCRouting, compare, plot_braid, plot_comparison, plot_progress, solve
from tests.helpers import line

matplotlib.use("agg")
HOSTILE = '=cmd("<b>$^$\x1b[2J")'


@pytest.fixture(scope="module")
def comparison():
    bad = QuantumCircuit(3, name="bad")
    bad.append(Gate("mystery", 3, []), range(3))
    named = qft(4)
    named.name = HOSTILE
    with ThreadPoolExecutor(2) as pool:
        return compare([qft(6), bad, 7, named], sabre_seeds=3, executor=pool)


def test_a_bad_circuit_costs_only_its_own_rows(comparison):
    ours, best, median, bad, not_a_circuit, *rest = comparison.rows
    assert (ours.swaps, ours.lower_bound, ours.optimal) == (11, 11, True)
    assert ours.swaps <= best.swaps <= median.swaps
    assert 30 <= ours.two_qubit_gates <= 30 + 3 * 11
    assert "mystery" in bad.error
    assert not_a_circuit.error == "int is not a QuantumCircuit"
    assert [row.swaps for row in rest] == [3, 3, 3]


def test_names_stay_text(comparison, tmp_path):
    assert "\x1b" not in str(comparison)
    assert "<b>" not in comparison._repr_html_()
    assert list(csv.DictReader(io.StringIO(comparison.to_csv())))[-1]["circuit"] == "'" + HOSTILE
    comparison.to_json(tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text())[-1]["circuit"] == HOSTILE


def test_the_circuits_own_swaps_are_charged_to_neither_router():
    circuit = QuantumCircuit(2)
    circuit.swap(0, 1)
    assert [row.swaps for row in compare(circuit).rows] == [0, 0, 0]


def test_depth_counts_the_deepest_block_of_control_flow():
    circuit = QuantumCircuit(5, 1)
    circuit.cx(3, 4)
    circuit.measure(4, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.cx([0, 1], [1, 2])
    with otherwise:
        circuit.cx(0, 1)
    ours, sabre, _ = compare(circuit, sabre_seeds=1).rows
    assert (ours.two_qubit_gates, ours.depth) == (4, 3)
    assert 3 <= sabre.depth < sabre.two_qubit_gates


def test_one_qubit_is_compared_on_one_qubit():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    assert [(row.qubits, row.swaps, row.depth) for row in compare(circuit).rows] == [(1, 0, 0)] * 3


def test_braids_show_every_qubit_gate_and_swap():
    for routed in (solve(5, qft_pairs(5)), NNCRouting(line(7))(qft(5))):
        (axes,) = plot_braid(routed).axes
        assert axes.get_title() == "10 gates, 6 SWAPs"
        assert len(axes.lines) == 5 + 10
    with pytest.raises(ValueError, match="translated away"):
        plot_braid(transpile(qft(4), coupling_map=line(4), basis_gates=["u", "cx"], routing_method="nnc"))


@pytest.mark.filterwarnings("ignore:Glyph .* missing from:UserWarning")  # Matplotlib's font lacks a name's letters
def test_the_charts_render(comparison):
    chart = plot_comparison(comparison)
    chart.savefig(io.BytesIO())
    assert len(chart.axes[0].patches) == 6
    history = []
    solve(6, qft_pairs(6), progress=history.append)
    assert [curve.get_ydata()[-1] for curve in plot_progress(history).axes[0].lines] == [11, 11]
