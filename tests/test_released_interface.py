"""A program written against version 0.1.0. It uses public names only, and must never need a change."""

import csv
import itertools
import json
import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError

import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, PassManager, Target, TranspilerError

import qiskit_nnc
from qiskit_nnc import (
    Comparison,
    NNCRouting,
    Progress,
    Solution,
    compare,
    decompose,
    load_real,
    options,
    plot_braid,
    plot_comparison,
    plot_progress,
    solve,
)

TRIANGLE = [(0, 1), (1, 2), (0, 2)]
FEWER_IN_DAG_ORDER = [(0, 3), (3, 4), (1, 2), (2, 4), (0, 2), (3, 4), (1, 4), (0, 4)]
LINE = CouplingMap.from_line(3)
PROVED = {"swaps": 1, "cost": 1, "lower_bound": 1, "optimal": True, "stopped": "proved"}
DEFAULTS = {"gate_order": "dag", "objective": "swaps"}
REPORT_KEYS = {
    *PROVED,
    *DEFAULTS,
    "proof",
    "engine",
    "seconds",
    "pinned",
    "line",
    "sabre_swaps",
    "sabre_trials",
    "notes",
}
ROW_FIELDS = [
    "circuit",
    "router",
    "qubits",
    "swaps",
    "lower_bound",
    "optimal",
    "two_qubit_gates",
    "depth",
    "seconds",
    "error",
]
ROUTERS = ["nnc", "sabre_best", "sabre_median"]
QASM = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; cx q[0],q[1]; cx q[1],q[2]; cx q[0],q[2];'
REAL = ".numvars 3\n.variables a b c\n.begin\nt3 a b c\n.end\n"


def circuit_of(pairs, width=3):
    circuit = QuantumCircuit(width, name="example")
    for pair in pairs:
        circuit.cx(*pair)
    return circuit


def command(*arguments, folder):
    (folder / "in.qasm").write_text(QASM)
    (folder / "in.real").write_text(REAL)
    line = [sys.executable, "-m", "qiskit_nnc", *arguments]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=300)


def test_the_names_are_listed():
    names = "Comparison NNCRouting Progress Solution compare decompose load_real options solve"
    assert {*names.split(), "plot_braid", "plot_comparison", "plot_progress"} <= set(qiskit_nnc.__all__)
    assert isinstance(qiskit_nnc.__version__, str)


def test_a_solution_has_its_fields():
    solution = solve(num_qubits=3, gates=TRIANGLE)
    assert isinstance(solution, Solution)
    assert {key: getattr(solution, key) for key in PROVED | DEFAULTS} == PROVED | DEFAULTS
    assert (solution.engine, solution.proof, solution.gate_sequence) == ("search", "bound", (0, 1, 2))
    assert solution.seconds >= 0
    assert sorted(solution.initial_order) == [0, 1, 2]
    for (a, b), order in zip(TRIANGLE, solution.orders, strict=True):
        assert abs(order.index(a) - order.index(b)) == 1
    with pytest.raises(FrozenInstanceError):
        solution.swaps = 0


def test_the_defaults_are_a_free_start_on_a_line_in_dag_order():
    assert (solve(3, [(0, 2)]).swaps, solve(3, [(0, 2)], initial_order=[0, 1, 2]).swaps) == (0, 1)
    assert (solve(5, FEWER_IN_DAG_ORDER).swaps, solve(5, FEWER_IN_DAG_ORDER, gate_order="fixed").swaps) == (3, 4)
    spelt_out = {"engine": "auto", "formulation": "strong", "time_limit": 10.0, "seed": 0, "memory_limit": 2048}
    assert solve(5, FEWER_IN_DAG_ORDER) == solve(
        5, FEWER_IN_DAG_ORDER, **spelt_out, **DEFAULTS, line=None, progress=None
    )


def test_gates_commute_only_by_their_bases_and_on_request():
    twice, bases = TRIANGLE * 2, ["ZZ"] * 6
    assert solve(3, twice, bases=bases, gate_order="commute").swaps == 1
    assert solve(3, twice, bases=bases).swaps == solve(3, twice, gate_order="commute").swaps == 2


def test_a_joined_swap_costs_one_gate():
    assert solve(3, TRIANGLE, objective="two_qubit_gates").cost == 4


@pytest.mark.parametrize(
    ("settings", "engine"),
    [
        ({"engine": "search"}, "search"),
        ({"engine": "heuristic", "time_limit": 1}, "heuristic"),
        ({"engine": "ilp"}, "ilp"),
        ({"formulation": "paper", "gate_order": "fixed"}, "ilp"),
    ],
)
def test_each_engine_runs(settings, engine):
    solution = solve(4, itertools.combinations(range(4), 2), **{"time_limit": None} | settings)
    assert (solution.swaps, solution.engine) == (3, engine)


def test_blocks_nest_and_keywords_win():
    with options(gate_order="fixed"), options(objective="two_qubit_gates"):
        inside, overridden = solve(3, TRIANGLE), solve(3, TRIANGLE, gate_order="dag")
        built_inside = NNCRouting(LINE)
    assert (inside.gate_order, inside.objective, overridden.gate_order) == ("fixed", "two_qubit_gates", "dag")
    assert PassManager([built_inside]).run(circuit_of(TRIANGLE)).metadata["nnc"]["gate_order"] == "fixed"
    assert solve(3, TRIANGLE).gate_order == "dag"


def test_errors_keep_their_types():
    with pytest.raises(ValueError, match="engine"):
        solve(3, TRIANGLE, engine="unknown")
    with pytest.raises(TypeError, match="unknown"):
        solve(3, TRIANGLE, unknown=1)
    with pytest.raises(TranspilerError):
        PassManager([NNCRouting([(0, 1), (2, 3)])]).run(circuit_of(TRIANGLE))


def test_progress_reaches_the_callback_and_the_log(caplog):
    history = []
    with caplog.at_level(logging.INFO, "qiskit_nnc"):
        solve(3, TRIANGLE, progress=history.append)
    assert history[-1] == Progress(incumbent=1, lower_bound=1, elapsed=history[-1].elapsed)
    assert len(caplog.records) == len(history)


@pytest.mark.parametrize(("plugin", "engine"), [("nnc", "search"), ("nnc_ilp", "ilp")])
def test_the_plugins_route_and_report(plugin, engine):
    circuit = circuit_of(TRIANGLE)
    routed = transpile(circuit, coupling_map=LINE, routing_method=plugin, optimization_level=1, seed_transpiler=1)
    report = json.loads(json.dumps(routed.metadata["nnc"]))
    assert report.keys() >= REPORT_KEYS
    assert report.items() >= (PROVED | DEFAULTS | {"engine": engine, "pinned": False}).items()
    assert sorted(report["line"]) == [0, 1, 2]
    assert Operator.from_circuit(routed).equiv(circuit)


def test_a_given_layout_and_a_given_line_are_kept():
    device = {"coupling_map": CouplingMap.from_line(5), "routing_method": "nnc", "optimization_level": 1}
    report = transpile(circuit_of([(0, 2)]), initial_layout=[0, 1, 2], **device).metadata["nnc"]
    assert (report["swaps"], report["pinned"]) == (1, True)
    with options(line=[2, 3, 4]):
        routed = transpile(circuit_of(TRIANGLE), **device)
    assert sorted(routed.layout.initial_index_layout(filter_ancillas=True)) == [2, 3, 4]


@pytest.mark.parametrize("device", [LINE, [(0, 1), (1, 2)], Target.from_configuration(["u", "cx"], 3, LINE)])
@pytest.mark.parametrize(("choose_layout", "swaps"), [(None, 0), (True, 0), (False, 1)])
def test_the_pass_takes_each_kind_of_device(device, choose_layout, swaps):
    manager = PassManager([NNCRouting(coupling_map=device, choose_layout=choose_layout, time_limit=5)])
    assert manager.run(circuit_of([(0, 2)])).metadata["nnc"]["swaps"] == manager.property_set["nnc"]["swaps"] == swaps


def test_revlib_files_load_and_decompose(tmp_path):
    (tmp_path / "in.real").write_text(REAL)
    circuit = load_real(path=tmp_path / "in.real")
    reduced = decompose(circuit=circuit)
    assert max(len(instruction.qubits) for instruction in reduced.data) == 2
    assert Operator(reduced).equiv(circuit)


def test_a_comparison_has_its_rows_and_formats(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        comparison = compare(
            circuits=[circuit_of(TRIANGLE)],
            coupling_map=LINE,
            basis_gates=("u", "cx"),
            sabre_seeds=2,
            executor=executor,
            seed=1,
        )
    assert isinstance(comparison, Comparison)
    assert [row.router for row in comparison.rows] == ROUTERS
    ours = {field: getattr(comparison.rows[0], field) for field in ROW_FIELDS}
    expected = {"circuit": "example", "qubits": 3, "swaps": 1, "lower_bound": 1, "optimal": True, "error": None}
    assert ours.items() >= expected.items()
    assert ours["two_qubit_gates"] >= ours["depth"] >= 3
    assert comparison.to_csv(path=tmp_path / "table.csv") == comparison.to_csv()
    assert next(csv.DictReader((tmp_path / "table.csv").read_text().splitlines())).keys() >= set(ROW_FIELDS)
    assert comparison.to_json(path=tmp_path / "table.json") == comparison.to_json()
    assert json.loads((tmp_path / "table.json").read_text())[0].items() >= ours.items()
    assert "sabre_best" in str(comparison)
    assert "<table" in comparison._repr_html_()


def test_each_picture_takes_axes_and_returns_the_figure():
    figures, history = pytest.importorskip("matplotlib.figure"), []
    routed = PassManager([NNCRouting(LINE)]).run(circuit_of(TRIANGLE))
    for plot, arguments in [
        (plot_braid, {"routed": solve(3, TRIANGLE, progress=history.append)}),
        (plot_braid, {"routed": routed}),
        (plot_progress, {"history": history}),
        (plot_comparison, {"comparison": compare(circuit_of(TRIANGLE))}),
    ]:
        figure = figures.Figure()
        assert plot(**arguments, ax=figure.subplots()) is figure
        assert figure.axes[0].has_data()


def test_the_route_command_takes_its_flags(tmp_path):
    flags = "--engine search --gate-order fixed --objective swaps --formulation strong --time-limit none"
    more = "--memory-limit 256 --seed 1 --json --output out.qpy"
    report = json.loads(command("route", "in.qasm", *flags.split(), *more.split(), folder=tmp_path).stdout)
    assert report.keys() >= REPORT_KEYS | {"circuit", "initial_layout", "final_layout"}
    assert report.items() >= (PROVED | {"gate_order": "fixed"}).items()
    with open(tmp_path / "out.qpy", "rb") as file:
        assert qpy.load(file)[0].layout.final_index_layout() == report["final_layout"]
    assert command("route", "in.qasm", "-o", "out.qasm3", folder=tmp_path).returncode == 0
    assert qasm3.load(tmp_path / "out.qasm3").count_ops() == {"cx": 3, "swap": 1}


def test_the_compare_command_does_the_other_files_when_one_fails(tmp_path):
    files, flags = ("in.qasm", "in.real", "missing.qasm"), ("--sabre-seeds", "2", "--csv", "table.csv", "--json")
    done = command("compare", *files, *flags, folder=tmp_path)
    assert done.returncode == 1
    assert [row["router"] for row in json.loads(done.stdout) if row["error"] is None] == ROUTERS * 2
    assert "sabre_median" in (tmp_path / "table.csv").read_text()


def test_the_command_has_a_version_and_refuses_bad_arguments(tmp_path):
    assert qiskit_nnc.__version__ in command("--version", folder=tmp_path).stdout
    assert command("route", "in.qasm", "--engine", "unknown", folder=tmp_path).returncode == 2
