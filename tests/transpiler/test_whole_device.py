"""``topology="device"`` and ``restore_layout`` through ``transpile``."""

import os
import signal
import threading

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, TranspilerError

from benchmarks.instances import circuit_of, qft, random_circuit
from benchmarks.machines import both_ways, fake_backend
from qiskit_nnc import NNCRouting, options
from qiskit_nnc.solvers.interface import without_collection
from tests.helpers import PLUGINS, assert_allowed, assert_routed, assert_same_outcomes, flattened, line, triangle

TEE = both_ways([(0, 1), (1, 2), (1, 3), (3, 4)])
GRID = CouplingMap.from_grid(2, 3)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("pin", [None, [0, 2, 4, 3]])
def test_the_report_on_a_graph(pin, level):
    with options(topology="device"):
        routed = transpile(qft(4), coupling_map=TEE, routing_method="nnc", initial_layout=pin, optimization_level=level)
    report = assert_routed(qft(4), routed, TEE)
    assert (report["topology"], report["line"], report["optimal"], report["notes"]) == ("device", None, True, [])
    assert report["swaps"] <= report["sabre_swaps"]


@pytest.mark.parametrize("method", PLUGINS)
def test_a_device_that_is_a_line_gets_the_engines_of_the_line(method):
    with options(topology="device"):
        report = assert_routed(qft(5), transpile(qft(5), coupling_map=line(5), routing_method=method), line(5))
    assert (report["topology"], report["line"], report["optimal"]) == ("device", [0, 1, 2, 3, 4], True)


def test_the_ilp_refuses_a_graph():
    with options(topology="device"), pytest.raises(TranspilerError, match="the ILP routes on a line only"):
        transpile(qft(4), coupling_map=TEE, routing_method="nnc_ilp")


@pytest.mark.parametrize("time_limit", [0, 0.5])
@pytest.mark.parametrize(("method", "topology"), [("nnc", "line"), ("nnc_best", "device")])
def test_a_circuit_wider_than_any_path_routes_on_no_dead_coupler(method, topology, time_limit):
    backend = fake_backend("FakeTorino")
    with options(time_limit=time_limit, topology=topology):
        routed = transpile(random_circuit(110, 250, 0), backend, routing_method=method, optimization_level=1)
    assert assert_allowed(routed, backend.coupling_map)["topology"] == "device"
    assert max(backend.target["cz"][tuple(places)].error for i, places in flattened(routed) if i.name == "cz") < 1


def test_progress_on_a_graph_ends_at_the_result():
    history, circuit = [], random_circuit(12, 60, 0)
    router = NNCRouting(CouplingMap.from_grid(4, 4), topology="device", time_limit=0.5, progress=history.append)
    report = router(circuit).metadata["nnc"]
    assert [step.incumbent for step in history] == sorted((step.incumbent for step in history), reverse=True)
    assert (history[-1].incumbent, history[-1].lower_bound) == (report["cost"], report["lower_bound"])


def test_ctrl_c_stops_a_search_with_no_limit():
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    router = NNCRouting(CouplingMap.from_grid(6, 6), topology="device", time_limit=None)
    timer.start()
    # Hypothesis leaves a callback in the garbage collector, and an interrupt that lands in it is lost.
    with without_collection(), pytest.raises(KeyboardInterrupt):
        router(random_circuit(30, 400, 0))
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("qiskit-nnc")]


def test_a_block_restores_the_order_on_a_graph():
    circuit = QuantumCircuit(5, 1)
    circuit.h(range(5))
    circuit.measure(0, 0)
    with circuit.for_loop(range(2)):
        circuit.compose(circuit_of(5, [(0, 4), (2, 4), (0, 2), (1, 3)]), inplace=True)
        circuit.ry(0.4, range(5))
        with circuit.if_test((0, 1)):
            circuit.break_loop()
    routed = NNCRouting(TEE, topology="device")(circuit)
    assert assert_allowed(routed, TEE)["topology"] == "device"
    assert_same_outcomes(circuit, routed)


def trotter_step():
    """With SWAPs of its own, which Qiskit takes out at levels 2 and 3."""
    circuit = QuantumCircuit(4)
    for a, b in ((0, 1), (0, 2), (1, 3), (0, 3)):
        circuit.rzz(0.3 + a + b, a, b)
        circuit.rx(0.7, a)
    circuit.swap(0, 3)
    circuit.swap(1, 3)
    return circuit


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("pin", [None, [2, 0, 1, 4]])
@pytest.mark.parametrize(
    ("method", "device", "topology"),
    [("nnc", line(5), "line"), ("nnc_ilp", line(5), "line"), ("nnc", TEE, "device"), ("nnc_best", GRID, "device")],
)
def test_a_restored_step_composed_with_itself_is_two_steps(method, device, topology, pin, level):
    step = trotter_step()
    with options(restore_layout=True, topology=topology):
        routed = transpile(
            step, coupling_map=device, routing_method=method, initial_layout=pin, optimization_level=level
        )
    assert routed.layout.final_index_layout(filter_ancillas=False) == routed.layout.initial_index_layout()
    assert assert_routed(step, routed, device)["optimal"] or method == "nnc_best"
    places = routed.layout.final_index_layout()
    expected = QuantumCircuit(device.size()).compose(step, places).compose(step, places)
    assert Operator(routed.compose(routed)) == Operator(expected)


@pytest.mark.parametrize("device", [{"coupling_map": line(3)}, {}])
def test_swaps_that_qiskit_took_out_are_made_again(device):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.swap(0, 2)
    with options(restore_layout=True):
        routed = transpile(circuit, **device, routing_method="nnc", optimization_level=2)
    assert routed.layout.final_index_layout() == routed.layout.initial_index_layout()
    assert Operator.from_circuit(routed) == Operator(circuit)
    assert (routed.metadata["nnc"]["swaps"], routed.metadata["nnc"]["optimal"]) == (1, True)


@pytest.mark.parametrize("method", [*PLUGINS, "nnc_best"])
def test_final_measurements_stay_final_when_qubits_go_home(method):
    circuit = triangle()
    circuit.add_register(ClassicalRegister(3))
    circuit.measure(range(3), range(3))
    with options(restore_layout=True):
        routed = transpile(circuit, coupling_map=line(3), routing_method=method, optimization_level=1)
    assert routed.count_ops()["swap"] == 2
    assert "measure" not in routed.remove_final_measurements(inplace=False).count_ops()
