"""A program written against version 0.2.0. It uses public names only, and must never need a change."""

import csv
import json
import subprocess
import sys

import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, PassManager, TranspilerError

import qiskit_nnc
from qiskit_nnc import NNCRouting, compare, options, plot_device, solve

TRIANGLE = [(0, 1), (1, 2), (0, 2)]
TEE = [(0, 1), (1, 2), (1, 3)]
GRID = CouplingMap.from_grid(2, 3)
BACKEND = GenericBackendV2(6, coupling_map=GRID, seed=0)
REPORT_KEYS = {
    *("swaps", "cost", "lower_bound", "optimal", "proof", "stopped", "engine", "seconds", "pinned", "line", "notes"),
    *("topology", "gate_order", "objective", "restore_layout", "sabre_swaps", "sabre_trials", "estimated_success"),
}


def triangle(num_qubits=3):
    circuit = QuantumCircuit(num_qubits, name="triangle")
    for pair in TRIANGLE:
        circuit.cx(*pair)
        circuit.u(0.3, 0.5, 0.7, pair)
    return circuit


def assert_same(routed):
    assert Operator.from_circuit(routed) == Operator(triangle(routed.num_qubits))
    return routed.metadata["nnc"]


def test_the_names():
    first = {
        "Comparison",
        "NNCRouting",
        "Progress",
        "Solution",
        "compare",
        "decompose",
        "load_real",
        "options",
        "solve",
    }
    assert first | {"plot_braid", "plot_comparison", "plot_device", "plot_progress"} <= set(qiskit_nnc.__all__)


@pytest.mark.parametrize("layout_method", [None, "nnc"])
@pytest.mark.parametrize(
    ("level", "objective"), [(0, "swaps"), (1, "swaps"), (2, "two_qubit_gates"), (3, "two_qubit_gates")]
)
def test_nnc_best_has_its_defaults(level, objective, layout_method):
    report = assert_same(
        transpile(triangle(), BACKEND, routing_method="nnc_best", layout_method=layout_method, optimization_level=level)
    )
    assert report.keys() >= REPORT_KEYS
    assert (report["topology"], report["gate_order"], report["objective"]) == ("device", "commute", objective)
    assert (report["swaps"], report["pinned"], report["restore_layout"], report["line"]) == (1, False, False, None)
    assert 0 < report["estimated_success"] < 1
    assert json.loads(json.dumps(report)) == report


def test_nnc_routes_on_a_line_unless_told_otherwise():
    report = assert_same(transpile(triangle(), coupling_map=GRID, routing_method="nnc"))
    assert (report["topology"], len(report["line"]), report["estimated_success"]) == ("line", 3, None)
    with options(topology="device"):
        report = assert_same(transpile(triangle(), coupling_map=GRID, routing_method="nnc"))
    assert (report["topology"], report["swaps"], report["optimal"]) == ("device", 1, True)


@pytest.mark.parametrize("method", ["nnc", "nnc_ilp", "nnc_best"])
def test_the_layout_is_restored(method):
    with options(restore_layout=True):
        routed = transpile(triangle(), coupling_map=CouplingMap.from_line(3), routing_method=method)
    assert (assert_same(routed)["swaps"], routed.metadata["nnc"]["restore_layout"]) == (2, True)
    assert routed.layout.final_index_layout() == routed.layout.initial_index_layout()


def test_depth_is_an_objective():
    report = assert_same(PassManager([NNCRouting(GRID, topology="device", objective="depth")]).run(triangle()))
    assert (report["objective"], report["cost"], report["lower_bound"]) == ("depth", 4, 3)
    with pytest.raises(ValueError, match="depth"):
        solve(3, TRIANGLE, objective="depth", engine="ilp")


def test_the_pass_takes_a_target_or_edges_and_refuses_what_does_not_fit():
    for device in (BACKEND.target, TEE):
        assert assert_same(NNCRouting(device, topology="device", choose_layout=True)(triangle()))["swaps"] == 1
    with pytest.raises(TranspilerError):
        NNCRouting([(0, 1)])(triangle())


def test_solve_takes_a_graph_and_both_ends():
    solution = solve(3, TRIANGLE, coupling_map=TEE, initial_order=[0, 1, 2, -1], final_order=[1, 0, 2, -1])
    assert (solution.topology, solution.swaps, solution.optimal) == ("device", 1, True)
    assert (solution.initial_order, solution.final_order) == ((0, 1, 2, -1), (1, 0, 2, -1))
    assert (solve(3, TRIANGLE).topology, solve(3, TRIANGLE, restore_layout=True).swaps) == ("line", 2)
    assert plot_device(solution, TEE).axes


def test_compare_takes_a_backend_and_a_method():
    comparison = compare(triangle(), backend=BACKEND, sabre_seeds=1, time_limit=1)
    assert [row.router for row in comparison.rows] == ["nnc_best", "sabre_best", "sabre_median"]
    assert all(0 < float(row["estimated_success"]) < 1 for row in csv.DictReader(comparison.to_csv().splitlines()))
    ours = compare(triangle(), GRID, method="nnc_best", sabre_seeds=1).rows[0]
    assert (ours.router, ours.swaps, ours.lower_bound) == ("nnc_best", 1, 4)


def test_the_command_takes_devices_and_writes_the_users_own_gates(tmp_path):
    def run(line):
        command = [sys.executable, "-m", "qiskit_nnc", *line.split(), "--json"]
        return json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)

    qasm2.dump(triangle(), tmp_path / "in.qasm")
    (tmp_path / "tee.json").write_text(json.dumps({"coupling_map": TEE}))
    report = run("route in.qasm --device tee.json -o out.qasm")
    assert report.keys() >= {*REPORT_KEYS, "circuit", "initial_layout", "final_layout"}
    written = qasm2.load(tmp_path / "out.qasm", custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS).count_ops()
    assert (written["cx"], written["swap"]) == (3, 1)
    rows = run("compare in.qasm --device grid:2x3 --method nnc --topology device --restore-layout --sabre-seeds 1")
    assert (rows[0]["swaps"], rows[0]["optimal"]) == (2, True)
