"""``nnc_best``, ``objective="depth"`` and the layout stage."""

import math

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import quantum_volume
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, InstructionProperties, generate_preset_pass_manager
from qiskit.transpiler.passes import SabreLayout, VF2Layout

from benchmarks.best import error_of
from benchmarks.instances import qft, qft_pairs, random_circuit
from benchmarks.machines import fake_backend
from qiskit_nnc import options
from tests.helpers import PLUGINS, assert_allowed, assert_routed, flattened, line, triangle

GRID = CouplingMap.from_grid(2, 3)
CZ = ["cz", "rz", "sx", "x"]


def report_of(level=2, basis=CZ, **settings):
    with options(**settings):
        routed = transpile(
            qft(5), coupling_map=GRID, basis_gates=basis, routing_method="nnc_best", optimization_level=level
        )
    return assert_routed(qft(5), routed, GRID)


def gates_and_depth(circuit):
    def is_gate(instruction):
        return len(instruction.qubits) == 2 and instruction.name != "barrier"

    return sum(map(is_gate, circuit.data)), circuit.depth(is_gate)


@pytest.mark.parametrize(
    ("level", "basis", "objective"),
    [
        (0, CZ, "swaps"),
        (1, CZ, "swaps"),
        (2, CZ, "two_qubit_gates"),
        (3, ["ecr", "rz", "sx", "x"], "two_qubit_gates"),
        (2, [*CZ, "rzz", "rx"], "swaps"),
        (2, ["iswap", "u"], "swaps"),
        (2, None, "swaps"),
    ],
)
def test_the_objective_is_the_one_whose_model_holds(level, basis, objective):
    report = report_of(level, basis)
    assert (report["objective"], report["gate_order"], report["topology"]) == (objective, "commute", "device")


@pytest.mark.parametrize(
    "chosen",
    [{"objective": "swaps"}, {"gate_order": "dag"}, {"topology": "line"}, {"line": [0, 1, 2, 5, 4]}, {"engine": "ilp"}],
)
def test_an_option_that_the_user_sets_wins(chosen):
    report = report_of(time_limit=1, **chosen)
    assert {name: report[name] for name in chosen} == chosen


def test_symbolic_parameters_are_routed_and_priced():
    angles, circuit = ParameterVector("t", 11), QuantumCircuit(5)
    for angle, pair in zip(angles, qft_pairs(5), strict=False):
        circuit.rzz(angle, *pair)
    circuit.rx(angles[10], range(5))
    routed = transpile(circuit, coupling_map=GRID, basis_gates=CZ, routing_method="nnc_best")
    assert gates_and_depth(routed)[0] <= routed.metadata["nnc"]["cost"]
    values = [0.1 * (1 + index) for index in range(11)]
    assert_routed(circuit.assign_parameters(values), routed.assign_parameters(values), GRID)


@pytest.mark.parametrize("device", [line(24), CouplingMap.from_heavy_hex(5)])
def test_a_wide_circuit_has_fewer_gates_than_with_sabre_and_no_more_depth_than_allowed(device):
    circuit, keywords = (
        quantum_volume(24, 12, seed=0),
        {"coupling_map": device, "basis_gates": CZ, "seed_transpiler": 1},
    )
    ours, theirs = (
        gates_and_depth(transpile(circuit, routing_method=name, **keywords)) for name in ("nnc_best", "sabre")
    )
    assert ours[0] < theirs[0]
    assert ours[1] <= 1.15 * theirs[1]


def test_depth_as_the_objective_is_counted_truly_and_beats_sabre():
    circuit, device = quantum_volume(16, 8, seed=0), CouplingMap.from_grid(4, 4)
    keywords = {"coupling_map": device, "basis_gates": CZ, "seed_transpiler": 1}
    with options(objective="depth"):
        routed = transpile(circuit, routing_method="nnc_best", **keywords)
    report = assert_allowed(routed, device)
    assert (
        report["lower_bound"]
        <= gates_and_depth(routed)[1]
        <= report["cost"]
        < gates_and_depth(transpile(circuit, **keywords))[1]
    )


def test_the_ilp_plugin_refuses_depth():
    with options(objective="depth"), pytest.raises(ValueError, match="no model of objective='depth'"):
        transpile(triangle(), coupling_map=line(3), routing_method="nnc_ilp")


def test_a_much_deeper_result_is_noted():
    with options(time_limit=1, engine="heuristic"):
        routed = transpile(
            quantum_volume(50, 12, seed=0), coupling_map=line(50), routing_method="nnc", optimization_level=1
        )
    assert "times as deep as SABRE's" in " ".join(routed.metadata["nnc"]["notes"])


def test_errors_steer_couplers_and_readout():
    backend = GenericBackendV2(9, coupling_map=CouplingMap.from_grid(3, 3), seed=0)
    for pair in backend.target["cx"]:
        backend.target.update_instruction_properties(
            "cx", pair, InstructionProperties(error=0.2 if 0 in pair else 0.005)
        )
    for place in range(9):
        backend.target.update_instruction_properties(
            "measure", (place,), InstructionProperties(error=0.3 if place in (2, 6, 8) else 0.01)
        )
    routed = transpile(qft(5).measure_all(inplace=False), backend, routing_method="nnc_best", layout_method="nnc")
    assert {places[0] for i, places in flattened(routed) if i.name == "measure"} == {1, 3, 4, 5, 7}
    assert all(0 not in places for i, places in flattened(routed) if i.name == "cx")


@pytest.mark.parametrize("circuit", [random_circuit(8, 40, 0), random_circuit(2, 1, 0)])
def test_the_estimate_is_near_the_product_over_the_final_circuit(circuit):
    backend = fake_backend("FakeTorino")
    routed = transpile(circuit.measure_all(inplace=False), backend, routing_method="nnc_best", seed_transpiler=1)
    assert -math.log(routed.metadata["nnc"]["estimated_success"]) == pytest.approx(
        error_of(routed, backend.target), rel=0.15
    )


def test_with_no_errors_there_is_no_estimate():
    assert report_of()["estimated_success"] is None


def test_the_level_sets_the_work_unless_the_user_sets_a_limit(monkeypatch):
    works = []
    monkeypatch.setattr("qiskit_nnc.solvers.plans.graph.follow", lambda _plan, _task, clock: works.append(clock.work))
    for level in range(4):
        report_of(level)
    report_of(0, time_limit=10)
    level_0, level_1, level_2, before_level_3, level_3, before_the_limit, with_a_limit = works
    assert level_0 < level_1 < level_2 < level_3 <= with_a_limit
    assert (before_level_3, before_the_limit) == pytest.approx((level_2, level_2), rel=0.01)


@pytest.mark.parametrize("method", [*PLUGINS, "nnc_best"])
@pytest.mark.parametrize("pin", [None, [5, 4, 3, 0]])
def test_the_layout_stage_searches_nothing_and_keeps_a_pin(pin, method):
    manager = generate_preset_pass_manager(
        3, coupling_map=GRID, layout_method="nnc", routing_method=method, initial_layout=pin
    )
    ran = []
    routed = manager.run(qft(4), callback=lambda pass_, **_: ran.append(type(pass_)))
    assert {SabreLayout, VF2Layout}.isdisjoint(ran)
    assert assert_routed(qft(4), routed, GRID)["pinned"] == (pin is not None)
    assert pin in (None, routed.layout.initial_index_layout(filter_ancillas=True))


@pytest.mark.parametrize("router", [None, "sabre", "basic"])
def test_another_router_gets_the_layout_that_qiskit_would_give_it(router):
    keywords = {"coupling_map": GRID, "routing_method": router, "seed_transpiler": 1}
    routed = transpile(qft(6), layout_method="nnc", **keywords)
    assert routed == transpile(qft(6), **keywords)
    assert Operator.from_circuit(routed) == Operator(qft(6))
