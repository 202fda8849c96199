"""The model of the device: the errors and durations of what will really run."""

import math
import time
from itertools import combinations

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    ControlModifier,
    Delay,
    IfElseOp,
    Instruction,
    Measure,
    Parameter,
    Reset,
)
from qiskit.circuit.library import CXGate, CZGate, PhaseGate, RXGate, RZGate, RZZGate, SXGate, XGate, efficient_su2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import SabreLayout
from qiskit.transpiler.passmanager_config import PassManagerConfig
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager
from qiskit_ibm_runtime import fake_provider

from benchmarks import hardware
from benchmarks.hardware import boxed, chain, duration_of, ghz, parity_checks, ring, zz_layers
from benchmarks.instances import circuit_of
from qiskit_nnc import NNCRouting, options
from qiskit_nnc.analysis.counting import estimated_success, operations
from tests.differential import OLD_QISKIT
from tests.helpers import assert_routed, line, triangle

ANGLE = Parameter("t")
MEASURE_2 = Instruction("measure_2", 1, 1, [])
MISSING = None
USUAL = {"rz": 0.0, "measure": 0.01, "measure_2": 0.01, "reset": 0.0}


def target_with(device, errors=(), more=(), pair_gate=None):
    """``errors`` overrides the usual one for (name, qubits), or leaves the operation out there."""
    target, errors = Target(num_qubits=device.size()), dict(errors)
    for operation in (RZGate(ANGLE), SXGate(), XGate(), Measure(), Reset(), pair_gate or CZGate(), *more):
        name, is_pair = operation.name, operation.num_qubits == 2
        usual, seconds = USUAL.get(name, 0.004 if is_pair else 2e-4), 1.5e-6 if name in USUAL else 6e-8
        listed = {
            q: errors.get((name, q), usual) for q in (device.get_edges() if is_pair else zip(range(device.size())))
        }
        properties = {
            q: InstructionProperties(seconds * (name != "rz"), e) for q, e in listed.items() if e is not MISSING
        }
        target.add_instruction(operation, properties)
    target.add_instruction(Delay(ANGLE))
    target.add_instruction(BoxOp, name="box")
    target.add_instruction(IfElseOp, name="if_else")
    return target


def best(circuit, target, **keywords):
    """The circuit, once its estimate is seen to be near the product over its operations."""
    routed = transpile(circuit, target=target, routing_method="nnc_best", seed_transpiler=1, **keywords)
    assert routed.metadata["nnc"]["estimated_success"] == pytest.approx(estimated_success(routed, target), abs=0.015)
    return routed


def places_of(routed, name):
    return {places for own, places in operations(routed) if own == name}


@pytest.mark.parametrize("layout", [None, "nnc"])
@pytest.mark.parametrize("circuit", [zz_layers(5, ring(5), "ring"), zz_layers(5, chain(5), "chain", 12)])
def test_a_fractional_gate_counts_once_and_avoids_where_only_it_is_dead(circuit, layout):
    dead = {("rzz", pair): 1.0 for pair in ((1, 2), (2, 1))}
    lure = {("cz", pair): 1e-5 for _, pair in dead}
    routed = best(circuit, target_with(line(8), dead | lure, [RZZGate(ANGLE), RXGate(ANGLE)]), layout_method=layout)
    assert estimated_success(routed, target_with(line(8), dead, [RZZGate(ANGLE), RXGate(ANGLE)])) > 0.7


def test_one_dead_direction_is_avoided_and_is_harmless_the_other_way():
    target = target_with(line(5), {("cx", (1, 0)): 1.0, ("cx", (0, 1)): 1e-5}, pair_gate=CXGate())
    assert (1, 0) not in places_of(best(triangle(), target, layout_method="nnc"), "cx")
    for pin, is_dead in (([0, 1], False), ([1, 0], True)):
        notes = best(circuit_of(2, [(0, 1)]), target, initial_layout=pin).metadata["nnc"]["notes"]
        assert any("dead" in note for note in notes) == is_dead


LURE = {("cz", pair): 0.002 for pair in ((0, 1), (1, 0))} | {("sx", (0,)): 1e-5}


def test_an_unmeasured_circuit_is_placed_as_if_it_were_read():
    circuit = QuantumCircuit(5).compose(efficient_su2(4, reps=2), range(4))
    routed = best(circuit, target_with(line(7), LURE | {("measure", (0,)): 0.17}), layout_method="nnc")
    assert 0 not in routed.layout.final_index_layout()


@pytest.mark.parametrize("wrap", ["box", "if", "box_with_gates"])
def test_measurements_count_inside_blocks(wrap):
    circuit = QuantumCircuit(4, 4).compose(ghz(4))
    with circuit.if_test((0, 0)) if wrap == "if" else circuit.box():
        if wrap == "box_with_gates":
            circuit.cx([0, 2], [1, 3])
        circuit.measure(range(4), range(4))
    routed = best(circuit, target_with(line(6), LURE | {("measure", (0,)): 0.3}), layout_method="nnc")
    assert (0,) not in places_of(routed, "measure")


def test_each_kind_of_measurement_has_its_own_rates():
    errors = {("measure_2", (q,)): 0.1 for q in (1, 2, 3)} | {("measure", (q,)): 0.001 for q in range(5)}
    target = target_with(line(8), errors, [MEASURE_2])
    assert places_of(best(parity_checks(3, 8, target), target), "measure_2") == {(4,), (6,)}


@pytest.mark.skipif(OLD_QISKIT, reason="its own layout pass fails on this target")
@pytest.mark.parametrize("barriers", [True, False])
def test_measurements_are_priced_where_they_happen_and_do_not_wait_for_each_other(barriers):
    target = target_with(CouplingMap.from_ring(12), {("measure", (q,)): 0.08 for q in (0, 5)})
    circuit = parity_checks(5, 5, target, closed=True, barriers=barriers)
    ours, theirs = best(circuit, target), transpile(circuit, target=target, seed_transpiler=1)
    assert duration_of(ours, target) <= 1.2 * duration_of(theirs, target)
    assert estimated_success(ours, target) >= estimated_success(theirs, target)


def test_one_qubit_gates_count():
    circuit = QuantumCircuit(2)
    for _ in range(150):
        circuit.sx(circuit.qubits)
        circuit.barrier()
    errors = {("sx", (q,)): 0.002 for q in (0, 1)} | {("measure", (q,)): 0.001 for q in (0, 1)}
    assert places_of(best(circuit.measure_all(inplace=False), target_with(line(4), errors)), "sx") == {(2,), (3,)}


@pytest.mark.parametrize("name", ["FakeTorino", "FakeKingston"])
def test_the_benchmarks_bounds_hold_on_a_fake_backend(name):
    if not hasattr(fake_provider, name):
        pytest.skip(f"this qiskit-ibm-runtime has no {name}")
    target = hardware.target_of(name)
    for circuit in (efficient_su2(4, reps=2), boxed(ghz(12)), parity_checks(5, 6, target, True, False)):
        error, duration, gap = hardware.compared(circuit, target, 1)
        assert (error <= 1.15, duration <= 1.2, abs(gap) <= 0.03) == (True, True, True)


@pytest.mark.parametrize("method", ["nnc", "nnc_best"])
def test_a_qubit_is_dead_only_if_the_circuit_cannot_be_translated_there(method):
    grid, star = CouplingMap.from_grid(3, 4), QuantumCircuit(5)
    star.x(0)
    star.cz(0, range(1, 5))
    for lacking, gates in (("x", 4), ("sx", 6)):
        with options(topology="device", objective="two_qubit_gates"):
            target = target_with(grid, {(lacking, (q,)): MISSING for q in (5, 6)})
            routed = transpile(star, target=target, routing_method=method, layout_method="nnc")
        assert (routed.count_ops()["cz"], routed.metadata["nnc"]["notes"]) == (gates, [])


@pytest.mark.parametrize("flaw", [MISSING, 1.0])
def test_an_operation_that_the_circuit_does_not_use_kills_no_qubit(flaw):
    target = target_with(line(3), {("measure_2", (2,)): flaw, ("reset", (0,)): flaw}, [MEASURE_2])
    assert best(triangle().measure_all(inplace=False), target).metadata["nnc"]["notes"] == []


@pytest.mark.parametrize("method", ["nnc", "nnc_best"])
@pytest.mark.parametrize("level", range(4))
def test_a_global_delay_does_not_make_a_qubit_usable(level, method):
    bare = {(name, (0,)): MISSING for name in ("rz", "sx", "x", "measure", "reset")}
    target = target_with(line(4), bare | {("cz", pair): MISSING for pair in ((0, 1), (1, 0))})
    circuit = circuit_of(3, [(1, 2)]).measure_all(inplace=False)
    routed = transpile(circuit, target=target, routing_method=method, optimization_level=level)
    assert places_of(routed, "measure") == {(1,), (2,), (3,)}


@pytest.mark.parametrize("as_edges", [False, True])
@pytest.mark.parametrize("topology", ["line", "device"])
def test_a_map_with_gaps_and_its_edges_are_taken(topology, as_edges):
    target = Target(num_qubits=6)
    target.add_instruction(CXGate(), dict.fromkeys([(1, 2), (2, 4), (4, 5)]))
    device, circuit = target.build_coupling_map(filter_idle_qubits=True), triangle(4)
    circuit.x(3)
    routed = PassManager([NNCRouting(device.get_edges() if as_edges else device, topology=topology)]).run(circuit)
    assert assert_routed(circuit, routed, device)["swaps"] == 1
    assert sorted(routed.layout.initial_index_layout(filter_ancillas=True)) == [1, 2, 4, 5]


@pytest.mark.parametrize("settings", [{}, {"objective": "depth", "topology": "device"}, {"restore_layout": True}])
def test_a_huge_device_that_couples_everything_costs_no_time(settings):
    for device in (Target.from_configuration(["u", "cx"], num_qubits=2000), CouplingMap.from_full(500)):
        started = time.process_time()
        report = PassManager([NNCRouting(device, time_limit=1, **settings)]).run(triangle()).metadata["nnc"]
        assert (report["swaps"], report["optimal"]) == (0, True)
        assert time.process_time() - started < 5  # the limit, with room for a busy machine


@pytest.mark.parametrize("objective", ["two_qubit_gates", "depth"])
@pytest.mark.parametrize("with_rz", [False, True])
def test_equal_cx_gates_in_a_block_still_commute_on_their_target(with_rz, objective):
    costs = set()
    for first in (True, False):
        circuit = circuit_of(3, [(2, 0)] * first + [(1, 0)])
        circuit.rz([0, 0.3][with_rz], 1)
        circuit.cx([1, 1] + [2] * (not first), 0)
        with options(gate_order="commute", objective=objective):
            routed = transpile(
                circuit, coupling_map=line(3), routing_method="nnc", optimization_level=0, initial_layout=[0, 1, 2]
            )
        report = assert_routed(circuit, routed, line(3))
        costs.add(report["cost"])
        assert report["lower_bound"] <= 3
    assert costs == {3}


@pytest.mark.parametrize("pin", [None, [0, 1], [1, 0]])
def test_the_layout_is_restored_with_no_coupling_map(pin):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.swap(0, 1)
    circuit.t(1)
    with options(restore_layout=True):
        routed = transpile(circuit, routing_method="nnc_best", initial_layout=pin)
    assert_routed(circuit, routed, line(2))
    assert routed.layout.final_index_layout() == routed.layout.initial_index_layout()


def test_a_users_plugin_manager_is_left_as_it_was():
    manager, config = PassManagerStagePluginManager(), PassManagerConfig(coupling_map=line(3), basis_gates=["u", "cx"])
    manager.get_passmanager_stage("routing", "nnc", PassManagerConfig(), 2)
    routing, translation = (
        manager.get_passmanager_stage(*n, config, 2) for n in (("routing", "nnc"), ("translation", "default"))
    )
    assert (routing + translation).run(triangle()).metadata["nnc"]["swaps"] == 1


@pytest.mark.parametrize("routes", [True, False])
def test_a_circuit_that_arrives_routed_is_noted(routes):
    manager, circuit = (
        generate_preset_pass_manager(2, coupling_map=line(4), routing_method="nnc"),
        circuit_of(4, combinations(range(4), 2)),
    )
    circuit.swap(0, 3)
    if routes:
        manager.layout = PassManager([SabreLayout(line(4), seed=0)])
    assert any("arrived routed" in note for note in manager.run(circuit).metadata["nnc"]["notes"]) == routes


def test_errors_that_are_not_numbers_count_as_none():
    target = target_with(line(3), {("cz", (0, 1)): math.nan, ("measure", (2,)): math.nan})
    assert best(triangle().measure_all(inplace=False), target).metadata["nnc"]["estimated_success"] > 0.9


def test_a_coupler_whose_fractional_gate_is_dead_is_avoided_even_by_cx_gates():
    """Qiskit merges two CX gates and a rotation into one RZZ, whatever its error."""
    target = GenericBackendV2(4, ["cz", "rzz", "rx", "rz", "sx", "x"], coupling_map=line(4), seed=1).target
    for pair in target["cz"]:
        is_first = sum(pair) == 1
        target.update_instruction_properties("cz", pair, InstructionProperties(1e-7, 1e-4 if is_first else 0.02))
        target.update_instruction_properties("rzz", pair, InstructionProperties(1e-7, 1.0 if is_first else 0.02))
    circuit = QuantumCircuit(3)
    circuit.cx([0, 1, 0], [1, 2, 2])
    routed = transpile(circuit, target=target, routing_method="nnc_best", seed_transpiler=1)
    assert set(routed.layout.initial_index_layout(filter_ancillas=True)) == {1, 2, 3}


def test_an_annotated_operation_on_a_device_with_fractional_gates():
    target = GenericBackendV2(3, ["cz", "rzz", "rx", "rz", "sx", "x"], coupling_map=line(3), seed=1).target
    circuit = QuantumCircuit(3)
    for pair in ((0, 1), (1, 2), (0, 2)):
        circuit.append(AnnotatedOperation(PhaseGate(0.3), ControlModifier(1)), pair)
    assert_routed(circuit, transpile(circuit, target=target, routing_method="nnc_best"), line(3))
