"""``NNCRouting`` in pass managers that users build, and in batches."""

import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from dask.distributed import Client, LocalCluster
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Gate
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import (
    CouplingMap,
    PassManager,
    StagedPassManager,
    TranspilerError,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import ElidePermutations, SetLayout
from qiskit.transpiler.preset_passmanagers import generate_embed_passmanager

from benchmarks.instances import circuit_of, qft
from qiskit_nnc import NNCRouting, compare, options
from qiskit_nnc.transpiler.sabre import trials as sabre
from tests.helpers import assert_routed, line, triangle


@pytest.mark.parametrize("engine", ["auto", "ilp"])
@pytest.mark.parametrize("size", [4, 6])
def test_a_bare_pass_chooses_and_applies_a_layout(engine, size):
    manager = PassManager([NNCRouting(line(size), engine=engine)])
    report = assert_routed(qft(4), manager.run(qft(4)), line(size))
    assert report["swaps"] == 3
    assert manager.property_set["nnc"] == report


@pytest.mark.parametrize("register", ["q", "other"])
@pytest.mark.parametrize("applied", [False, True])
@pytest.mark.parametrize("size", [4, 5])
@pytest.mark.parametrize(("choose_layout", "swaps"), [(None, 2), (False, 2), (True, 0)])
def test_a_layout_that_is_there(register, applied, size, choose_layout, swaps):
    circuit = QuantumCircuit(QuantumRegister(4, register))
    circuit.cx(0, 1)
    circuit.h(2)
    layout = PassManager([SetLayout([3, 0, 1, 2])])
    if applied:
        layout += generate_embed_passmanager(line(size))
    routing = PassManager([NNCRouting(line(size), choose_layout=choose_layout)])
    routed = StagedPassManager(["layout", "routing"], layout=layout, routing=routing).run(circuit)
    assert assert_routed(circuit, routed, line(size))["swaps"] == swaps
    assert choose_layout or routed.layout.initial_index_layout(filter_ancillas=True) == [3, 0, 1, 2]


def test_the_stage_without_a_layout_stage():
    manager = generate_preset_pass_manager(2, coupling_map=line(5), routing_method="nnc")
    manager.layout = None
    assert assert_routed(qft(4), manager.run(qft(4)), line(5))["swaps"] == 3


def test_after_permutations_were_elided_and_run_twice():
    circuit = qft(4)
    circuit.swap(0, 2)
    circuit.cx(0, 3)
    steps = [
        ElidePermutations(),
        NNCRouting(line(5)),
        NNCRouting([[0, 2], [2, 4], [4, 1], [1, 3]], choose_layout=True),
    ]
    assert_routed(circuit, PassManager(steps).run(circuit), CouplingMap([[0, 2], [2, 4], [4, 1], [1, 3]]))


def test_wide_gates_are_reduced():
    circuit = QuantumCircuit(4)
    circuit.ccx(0, 3, 1)
    circuit.unitary(random_unitary(8, seed=1), [2, 0, 3])
    circuit.append(qft(3).to_gate(), [3, 1, 0])
    assert_routed(circuit, NNCRouting(line(4))(circuit), line(4))


def test_errors_name_the_cause():
    opaque = QuantumCircuit(3)
    opaque.append(Gate("mystery", 3, []), range(3))
    for circuit, message in (
        (opaque, "'mystery' acts on 3 qubits and has no definition"),
        (circuit_of(6, [(0, 5)]), "6 qubits, but the device has only 3"),
        (QuantumCircuit(10_001), "10001 qubits is past the limit"),
    ):
        with pytest.raises(TranspilerError, match=message):
            NNCRouting(line(3))(circuit)
    with pytest.raises(TypeError, match="coupling_map='line'"):
        NNCRouting("line")


def test_a_pass_keeps_the_options_it_was_built_with():
    with options(gate_order="fixed", engine="heuristic"):
        routing = pickle.loads(pickle.dumps(NNCRouting(line(3), engine="search")))
    report = routing(triangle()).metadata["nnc"]
    assert (report["gate_order"], report["engine"]) == ("fixed", "search")


def test_a_serial_list():
    routed = transpile([qft(3), qft(5), qft(4)], coupling_map=line(5), routing_method="nnc", num_processes=1)
    assert [circuit.metadata["nnc"]["swaps"] for circuit in routed] == [1, 6, 3]


def test_threads():
    def route(case):
        method, gate_order = case
        with options(gate_order=gate_order, time_limit=None):
            routed = transpile(qft(4), coupling_map=line(4), routing_method=method)
        return assert_routed(qft(4), routed, line(4))["gate_order"]

    cases = [(method, order) for method in ("nnc", "nnc_ilp") for order in ("dag", "fixed", "commute")]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(route, cases)) == [order for _, order in cases]


def test_dask():
    with options(time_limit=100):
        manager = generate_preset_pass_manager(
            2, coupling_map=line(5), basis_gates=["u", "cx"], routing_method="nnc_ilp"
        )
    on_a_ring = generate_preset_pass_manager(
        2,
        coupling_map=CouplingMap.from_ring(4),
        basis_gates=["u", "cx"],
        layout_method="nnc",
        routing_method="nnc_best",
    )
    cluster = LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        routed = client.gather(client.map(manager.run, [qft(4), qft(5)], pure=False))
        best = client.submit(on_a_ring.run, qft(4)).result()
        rows = compare([qft(4)], executor=client.get_executor()).rows
    assert [(out.metadata["nnc"]["swaps"], out.metadata["nnc"]["proof"]) for out in routed] == [
        (3, "cbc"),
        (6, "cbc"),
    ]
    assert (rows[0].swaps, rows[0].error) == (3, None)
    assert (best.metadata["nnc"]["topology"], best.metadata["nnc"]["optimal"]) == ("device", True)


@pytest.mark.parametrize(("pass_seconds", "expected"), [(0.004, 20), (0.012, 1)])
def test_sabres_full_trials_run_only_if_they_leave_time(pass_seconds, expected, monkeypatch):
    """On a clock that only SABRE moves. Its full search is 644 passes, which at 12 ms take most of the 10 s."""
    now = [time.monotonic()]

    def taking(method, seconds):
        def timed(self, *arguments):
            now[0] += seconds(arguments[-1])
            return method(self, *arguments)

        return timed

    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.setattr(sabre, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(sabre.Sabre, "swap", taking(sabre.Sabre.swap, lambda trials: 0.07 * trials))
    monkeypatch.setattr(sabre.Sabre, "layout", taking(sabre.Sabre.layout, lambda n: pass_seconds * (n + 3) * (n + 8)))
    report = NNCRouting(line(8))(qft(8)).metadata["nnc"]
    assert report["sabre_trials"] == expected
    assert any("of its 20 trials" in note for note in report["notes"]) == (expected < 20)
