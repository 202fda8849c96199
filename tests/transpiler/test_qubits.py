"""The option ``qubits``."""

import json

import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager, TranspilerError

from benchmarks.machines import fake_backend
from qiskit_nnc import NNCRouting, compare, options
from qiskit_nnc.cli.main import main
from tests.helpers import assert_same_outcomes, flattened, triangle
from tests.transpiler.test_rewriting import ladders

GRID = CouplingMap.from_grid(3, 4)
BACKEND = GenericBackendV2(12, coupling_map=GRID, seed=4, control_flow=True)
HOOK = [3, 7, 11, 10, 9, 8]


def with_lone_and_idle(circuit):
    wider = QuantumCircuit(circuit.num_qubits + 2, 2).compose(circuit)
    wider.sx(circuit.num_qubits)
    wider.measure(circuit.num_qubits, 0)
    return wider


def assert_inside(routed):
    layout = routed.layout
    used = {place for instruction, places in flattened(routed) for place in places}
    assert used | {*layout.initial_index_layout(filter_ancillas=True), *layout.final_index_layout()} <= set(HOOK)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("method", ["nnc", "nnc_ilp", "nnc_best"])
def test_only_these_qubits_are_used(method, level):
    fitting = QuantumCircuit(2)
    fitting.cx(0, 1)
    for circuit in map(with_lone_and_idle, (ladders(3, 4), fitting, QuantumCircuit(1))):
        with options(qubits=HOOK, time_limit=0.3, restore_layout=level == 1):
            routed = transpile(circuit, BACKEND, routing_method=method, optimization_level=level, seed_transpiler=1)
        assert_inside(routed)
        assert_same_outcomes(circuit, routed)


def test_a_proof_is_for_that_part_of_the_device():
    square = QuantumCircuit(4)
    square.cx([0, 1, 2, 3], [1, 2, 3, 0])
    reports = [
        PassManager([NNCRouting(GRID, topology="device", qubits=qubits)]).run(square).metadata["nnc"]
        for qubits in (None, HOOK)
    ]
    assert [(report["swaps"], report["optimal"]) for report in reports] == [(0, True), (2, True)]


@pytest.mark.parametrize(
    ("qubits", "pin", "message"),
    [
        ([0, 1], None, "too few for a circuit of 3"),
        ([0, 1, 12], None, r"\[12\], which the device does not have"),
        ([0, 1, 3], None, "not connected"),
        (HOOK, [3, 7, 6], r"on \[6\], outside the option qubits"),
    ],
)
def test_a_choice_that_cannot_work_is_refused(qubits, pin, message):
    with options(qubits=qubits), pytest.raises(TranspilerError, match=message):
        transpile(triangle(), BACKEND, routing_method="nnc_best", initial_layout=pin)


@pytest.mark.parametrize("bad", [{"qubits": []}, {"qubits": [1, 1]}, {"qubits": "01"}, {"qubits": [1], "line": [1, 2]}])
def test_bad_values(bad):
    with pytest.raises(ValueError, match="qubits"):
        NNCRouting(GRID, **bad)


@pytest.mark.parametrize("device", [{"coupling_map": GRID}, {"backend": BACKEND}], ids=["map", "backend"])
def test_compare_holds_sabre_to_the_same_qubits(device):
    square = QuantumCircuit(4)
    square.cx([0, 1, 2, 3], [1, 2, 3, 0])
    rows = compare(square, **device, qubits=HOOK, sabre_seeds=1, time_limit=0.3).rows
    assert [row.swaps >= 2 for row in rows] == [True] * 3


def test_the_flag(tmp_path, capsys):
    qasm2.dump(triangle(), tmp_path / "in.qasm")
    command = ["route", str(tmp_path / "in.qasm"), "--device", "grid:3x4", "--json", "--qubits"]
    assert main([*command, "9-11"]) == 0
    assert sorted(json.loads(capsys.readouterr().out)["initial_layout"]) == [9, 10, 11]
    assert main([*command, "0,5,10"]) == 1
    for bad in ("a", "5-2", "0-999999999"):
        with pytest.raises(SystemExit, match="2"):
            main([*command, bad])


@pytest.mark.parametrize("method", ["nnc", "nnc_ilp", "nnc_best"])
def test_the_best_part_that_holds_the_circuit_is_used(method):
    """The top and bottom rows of the grid do not touch."""
    for worse, better in (([8, 9, 10, 11], [1, 2, 3]), ([1, 2, 3], [8, 9, 10, 11])):
        target = GenericBackendV2(12, coupling_map=GRID, seed=4).target
        for pair in target["cx"]:
            target.update_instruction_properties(
                "cx", pair, InstructionProperties(1e-7, 0.2 if pair[0] in worse else 0.01)
            )
        with options(qubits=[*worse, *better]):
            routed = transpile(triangle(), target=target, routing_method=method, seed_transpiler=1)
        assert set(routed.layout.initial_index_layout(filter_ancillas=True)) <= set(better)
        assert_same_outcomes(triangle(), routed)


def test_the_good_qubits_of_a_real_device_need_not_be_connected():
    backend = fake_backend("FakeFez")
    target = backend.target
    good = [q for q in range(156) if target["measure"][(q,)].error < 0.05 and target.qubit_properties[q].t2 > 30e-6]
    with options(qubits=good):
        routed = transpile(triangle(), backend, routing_method="nnc_best", seed_transpiler=1)
    assert {place for _, places in flattened(routed) for place in places} <= set(good)
    assert [row.error for row in compare(triangle(), backend=backend, qubits=good, sabre_seeds=1).rows] == [None] * 3
    rows = compare(triangle(), backend.coupling_map, qubits=good, sabre_seeds=1).rows
    assert [row.error for row in rows] == [None] * 3
