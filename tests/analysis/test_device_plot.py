import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeKolkataV2, FakeTorino

from benchmarks.instances import circuit_of, qft
from qiskit_nnc import NNCRouting, plot_braid, plot_device, solve
from qiskit_nnc.analysis.drawing.coordinates import coordinates_of
from qiskit_nnc.analysis.drawing.traffic import traffic_of
from qiskit_nnc.model.topology import Graph
from tests.helpers import line

TEE = [(0, 1), (1, 2), (1, 3)]
STAR = [(0, 1), (0, 2), (0, 3)]


def drawn(routed, device=None):
    figure = Figure()
    assert plot_device(routed, device, ax=figure.subplots()) is figure
    figure.savefig(io.BytesIO(), dpi=20)
    return figure.axes[0]


def test_a_solution_and_a_circuit_show_the_same_traffic():
    gates = [(0, 1), (0, 1), (1, 2), (0, 2)]
    solution = solve(3, gates, coupling_map=TEE, initial_order=[0, 1, 2, -1], final_order=[1, 0, 2, -1])
    traffic = traffic_of(solution)
    assert (traffic.qubit_at_start, traffic.qubit_at_end) == ({0: 0, 1: 1, 2: 2}, {0: 1, 1: 0, 2: 2})
    assert (traffic.gates, traffic.swaps) == ({(0, 1): 2, (1, 2): 2}, {(0, 1): 1})
    routed = NNCRouting(TEE, topology="device", choose_layout=False)(circuit_of(3, gates))
    own = traffic_of(routed)
    assert (own.qubit_at_start, own.gates.total(), own.swaps.total()) == (traffic.qubit_at_start, 4, 1)
    assert [own.qubit_at_end[place] for place in routed.layout.final_index_layout()] == [0, 1, 2]
    for axes in (drawn(solution, TEE), drawn(solution), drawn(routed, CouplingMap(TEE))):
        assert axes.get_title() == "3 qubits, 4 two-qubit gates, 1 SWAP"
    counts = [text.get_text() for text in drawn(solution, TEE).texts if text.get_bbox_patch()]
    assert counts == ["2", "1", "2"]


def test_translated_swaps_count_among_the_gates():
    backend = FakeKolkataV2()
    final = transpile(qft(4), backend, routing_method="nnc", optimization_level=1)
    title = f"4 qubits, {final.count_ops()['cx']} two-qubit gates (with 3 SWAPs translated)"
    assert drawn(final, backend).get_title() == title


def test_a_rewritten_circuit_is_not_said_to_hold_the_routings_swaps():
    backend = FakeKolkataV2()
    final = transpile(qft(6), backend, routing_method="nnc_best", seed_transpiler=1)
    assert final.metadata["nnc"]["rewritten_gates"] is not None
    assert traffic_of(final).translated_swaps == 0


def test_a_small_routing_on_a_large_device_is_shown_close_up():
    grid = CouplingMap.from_grid(20, 20)
    axes = drawn(transpile(circuit_of(2, [(0, 1)]), coupling_map=grid, initial_layout=[210, 211]), grid)
    shown = {text.get_text() for text in axes.texts}
    assert {"190", "210", "211", "212"} <= shown
    assert "399" not in shown


def test_one_qubit_is_drawn():
    assert drawn(solve(1, [])).get_title() == "1 qubit, 0 two-qubit gates"


@pytest.mark.parametrize(
    ("make", "size"),
    [
        (lambda: FakeTorino().coupling_map, (14, 13)),
        (lambda: FakeKolkataV2().coupling_map, (8, 4)),
        (lambda: CouplingMap.from_heavy_hex(5), (8, 8)),
        (lambda: CouplingMap.from_grid(5, 2), (1, 4)),
        (lambda: line(30), (11, 2)),
    ],
)
def test_lattices_are_drawn_square(make, size):
    device = make()
    graph = Graph.of(device.size(), device.get_edges())
    points = coordinates_of(graph)
    assert tuple(np.ptp(points, axis=0)) == size
    assert len(np.unique(points, axis=0)) == graph.num_places
    assert (abs(points[graph.couplers[:, 0]] - points[graph.couplers[:, 1]]).sum(axis=1) == 1).all()


@pytest.mark.parametrize(
    "edges",
    [CouplingMap.from_ring(9), CouplingMap.from_full(6), [(0, leaf) for leaf in range(1, 8)], [*TEE, (5, 6)]],
)
def test_places_never_overlap(edges):
    graph = Graph.of(max(map(max, edges)) + 1, edges)
    points = coordinates_of(graph)
    gaps = np.linalg.norm(points[:, None] - points, axis=2)
    assert gaps[np.triu_indices(graph.num_places, 1)].min() > 0.85


def test_wrong_input_is_named():
    solution = solve(4, STAR, coupling_map=TEE)
    with pytest.raises(ValueError, match=r"\(1, 3\), which this device does not couple"):
        plot_device(solution, line(4))
    with pytest.raises(ValueError, match="only 3 places"):
        plot_device(solution, line(3))
    with pytest.raises(ValueError, match="past the limit"):
        plot_device(solution, [*TEE, (3, 10**9)])
    with pytest.raises(TypeError, match="not a backend"):
        plot_device(solution, "grid")
    with pytest.raises(ValueError, match="routed circuit"):
        plot_device(QuantumCircuit(2), TEE)


def test_a_braid_needs_a_line():
    for routed in (solve(4, STAR, coupling_map=TEE), NNCRouting(TEE, topology="device")(circuit_of(4, STAR))):
        with pytest.raises(ValueError, match="draw it with plot_device"):
            plot_braid(routed)
    for routed in (
        solve(4, STAR, coupling_map=line(6)),
        solve(4, STAR, coupling_map=[(0, 3), (3, 1), (1, 4), (4, 2)]),
        NNCRouting(line(6), topology="device")(circuit_of(4, STAR)),
    ):
        (axes,) = plot_braid(routed, Figure().subplots()).axes
        assert axes.get_title() == "3 gates, 1 SWAPs"
        assert {text.get_text() for text in axes.texts} >= {"q0", "q1", "q2", "q3"}
        assert "q-1" not in {text.get_text() for text in axes.texts}
