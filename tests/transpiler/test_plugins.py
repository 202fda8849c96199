"""``transpile`` with both plugins, on inputs of the kinds that have broken other routers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap, TranspilerError, generate_preset_pass_manager

from benchmarks.instances import circuit_of, circuits_in, qft, random_circuit, random_pairs
from qiskit_nnc import NNCRouting, options
from tests.helpers import (
    PLUGINS,
    assert_allowed,
    assert_routed,
    assert_same_outcomes,
    flattened,
    line,
    triangle,
)

LEVELS = range(4)


@pytest.fixture(params=PLUGINS)
def route(request):
    def route(circuit, device=None, level=1, **keywords):
        if not isinstance(device, GenericBackendV2):
            keywords["coupling_map"], device = device or line(circuit.num_qubits), None
        return transpile(
            circuit,
            device,
            routing_method=request.param,
            optimization_level=level,
            seed_transpiler=3,
            **keywords,
        )

    return route


def proved(routed):
    report = routed.metadata["nnc"]
    assert report["optimal"]
    return report["swaps"]


@pytest.mark.parametrize(
    ("gates", "gate_order", "swaps"),
    [
        ("03 34 12 24 02 34 14 04", "fixed", 4),
        ("03 34 12 24 02 34 14 04", "dag", 3),
        ("12 40 32 41 30 31 01 30 23 42", "fixed", 5),
    ],
)
def test_known_optima(route, gates, gate_order, swaps):
    circuit = circuit_of(5, [tuple(map(int, gate)) for gate in gates.split()])
    with options(gate_order=gate_order, time_limit=None):
        routed = route(circuit)
    assert_routed(circuit, routed, line(5))
    assert proved(routed) == routed.count_ops()["swap"] == swaps


@pytest.mark.parametrize("level", LEVELS)
def test_pins_are_kept(route, level):
    for circuit, size, pin, swaps in (
        (circuit_of(4, [(0, 3)]), 4, [0, 1, 2, 3], 2),
        (triangle(), 5, [0, 2, 4], 3),
    ):
        routed = route(circuit, line(size), level, initial_layout=pin)
        assert_routed(circuit, routed, line(size))
        assert proved(routed) == swaps
        assert routed.layout.initial_index_layout(filter_ancillas=True) == pin
        assert sorted(routed.layout.initial_index_layout()) == list(range(size))


def test_a_layout_method_pins_too(route):
    assert proved(route(circuit_of(4, [(0, 3)]), layout_method="trivial")) == 2


@pytest.mark.parametrize("level", LEVELS)
def test_a_line_numbered_out_of_order(route, level):
    circuit, device = circuit_of(3, [(0, 1), (1, 2)]), CouplingMap([[0, 2], [2, 1]])
    routed = route(circuit, device, level)
    assert_routed(circuit, routed, device)
    assert proved(routed) == 0


@pytest.mark.parametrize("level", LEVELS)
def test_the_circuits_own_swaps_and_global_phase(route, level):
    circuit = QuantumCircuit(3, global_phase=0.5)
    for qubit, pair in enumerate([(0, 1), (1, 2)]):
        circuit.ry(0.3 + qubit, qubit)
        circuit.swap(*pair)
    circuit.compose(triangle(), inplace=True)
    circuit.rx(0.7, 2)
    assert_routed(circuit, route(circuit, line(4), level), line(4))


@pytest.mark.parametrize("level", LEVELS)
def test_directed_edges(route, level):
    device = CouplingMap([[1, 0], [1, 2]])
    routed = route(triangle(), device, level, basis_gates=["u", "cx"])
    assert_routed(triangle(), routed, device)
    assert {places[0] for instruction, places in flattened(routed) if instruction.name == "cx"} == {1}


def test_writes_to_one_clbit_keep_their_order(route):
    circuit = QuantumCircuit(4, 1)
    circuit.x(0)
    circuit.cx(0, 3)
    circuit.measure(0, 0)
    circuit.measure(1, 0)
    circuit.cx(1, 2)
    assert_same_outcomes(circuit, route(circuit, initial_layout=[0, 1, 2, 3]))


@pytest.mark.parametrize("level", LEVELS)
def test_no_swap_follows_a_final_measurement(route, level):
    circuit = QuantumCircuit(4, 4)
    circuit.cx([0, 1, 2, 3], [1, 2, 3, 0])
    circuit.measure(range(4), range(4))
    routed, measured = route(circuit, level=level), set()
    assert proved(routed) == 2
    for instruction, places in flattened(routed):
        assert measured.isdisjoint(places)
        measured.update(places if instruction.name == "measure" else ())
    assert "barrier" not in routed.count_ops()


def test_conditions_keep_their_place_around_a_measurement(route):
    circuit = QuantumCircuit(3, 1)
    circuit.h(1)
    with circuit.if_test((0, 1)):
        circuit.cx(0, 2)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.h(2)
    routed = route(circuit, initial_layout=[0, 1, 2])
    assert_allowed(routed, line(3))
    assert [i.name for i in routed.data if i.clbits] == ["if_else", "measure", "if_else"]
    assert_same_outcomes(circuit, routed)


@pytest.mark.parametrize("gates", [[(0, 2)], [(0, 2), (0, 1), (1, 2)]])
def test_the_order_is_restored_before_a_break(route, gates):
    circuit = QuantumCircuit(3)
    circuit.ry(1, 0)
    with circuit.for_loop(range(3)):
        circuit.cx(*zip(*gates, strict=True))
        circuit.break_loop()
    routed = route(circuit, initial_layout=[0, 1, 2])
    assert_allowed(routed, line(3))
    assert [*flattened(routed)][-1][0].name == "break_loop"
    assert_same_outcomes(circuit, routed)


def test_a_store_keeps_its_place(route):
    circuit = QuantumCircuit(3, 1)
    flag = circuit.add_var("flag", False)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.store(flag, expr.lift(circuit.clbits[0]))
    with circuit.if_test(flag):
        circuit.x(1)
    circuit.compose(triangle(), inplace=True)
    routed = route(circuit)
    assert proved(routed) == 1
    assert_same_outcomes(circuit, routed)


@pytest.mark.parametrize("level", LEVELS)
def test_circuits_with_nothing_to_route_get_a_fresh_report(route, level):
    only_single = QuantumCircuit(3, metadata={"nnc": "stale", "mine": 1})
    only_single.h([0, 2])
    for circuit in (QuantumCircuit(3), only_single):
        routed = route(circuit, level=level)
        assert_routed(circuit, routed, line(3))
        assert proved(routed) == 0
    assert routed.metadata["mine"] == 1
    assert only_single.metadata["nnc"] == "stale"


def test_no_time_at_all(route):
    with options(time_limit=0):
        report = assert_routed(qft(5), route(qft(5)), line(5))
    assert report["lower_bound"] <= 6 <= report["swaps"] <= report["sabre_swaps"]


def test_a_time_out_is_valid_and_silent(route, capfd):
    with options(time_limit=1):
        report = assert_allowed(route(circuit_of(16, random_pairs(16, 80, 0))), line(16))
    assert not report["optimal"]
    assert report["swaps"] <= report["sabre_swaps"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("level", [1, 2, 3])
def test_an_observable_keeps_its_value_on_a_noisy_backend(route, level):
    circuit = QuantumCircuit(3)
    for qubit in range(3):
        circuit.ry(0.4 + qubit, qubit)
    circuit.compose(triangle(), inplace=True)
    observable = SparsePauliOp(["ZXI", "IZZ", "XIZ"], [1, 2, 4])
    routed = route(circuit, GenericBackendV2(5, coupling_map=line(5), seed=1), level)
    value = Statevector(routed).expectation_value(observable.apply_layout(routed.layout))
    assert value == pytest.approx(Statevector(circuit).expectation_value(observable))


def test_a_pin_across_islands_names_the_qubits(route):
    with pytest.raises(TranspilerError, match="qubits 0 and 2"):
        route(circuit_of(4, [(0, 2)]), CouplingMap([[0, 1], [2, 3]]), 0, initial_layout=[0, 1, 2, 3])


def test_a_toffoli(route):
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 1, 2)
    assert assert_routed(circuit, route(circuit), line(3))["optimal"]


def test_parameters_delays_resets_and_barriers_survive(route):
    angle = Parameter("angle")
    circuit = QuantumCircuit(3, global_phase=angle)
    circuit.rzz(angle, [0, 1, 0], [1, 2, 2])
    circuit.barrier(0, 2, label="mine")
    circuit.delay(160, 1)
    routed = route(circuit, level=0)
    assert_routed(circuit.assign_parameters([0.3]), routed.assign_parameters([0.3]), line(3))
    circuit.reset(0)
    assert route(circuit, level=0).count_ops() == {**circuit.count_ops(), "swap": 1}


def test_a_backend_with_a_smaller_map():
    with pytest.warns(UserWarning, match="coupling_map"):
        routed = transpile(triangle(), GenericBackendV2(6, seed=1), coupling_map=line(4), routing_method="nnc")
    assert_routed(triangle(), routed, line(4))


@pytest.mark.parametrize("method", PLUGINS)
def test_no_coupling_map(method):
    assert np.allclose(Operator(transpile(triangle(), routing_method=method)), Operator(triangle()))


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    level=st.sampled_from(LEVELS),
    gate_order=st.sampled_from(["dag", "fixed", "commute"]),
    objective=st.sampled_from(["swaps", "two_qubit_gates"]),
    pin=st.none() | st.permutations(range(5)),
)
def test_the_operator_is_kept(seed, level, gate_order, objective, pin):
    circuit = random_circuit(4, 4, seed)
    circuit.swap(seed % 3, 3)
    circuit.compose(qft(4), inplace=True)
    with options(gate_order=gate_order, objective=objective):
        routed = transpile(
            circuit,
            coupling_map=line(5),
            routing_method="nnc",
            optimization_level=level,
            initial_layout=pin and pin[:4],
        )
    assert_routed(circuit, routed, line(5))


@pytest.fixture
def little_effort(monkeypatch):
    """No deadline that a busy machine could miss, and still a quick solve."""
    monkeypatch.setattr("qiskit_nnc.solvers.running.clock._UNHURRIED_SECONDS", 0.3)
    with options(engine="heuristic", time_limit=None):
        yield


@pytest.mark.usefixtures("little_effort")
@pytest.mark.parametrize("seed", range(8))
def test_the_first_incumbent_is_the_routing_that_sabre_would_give(seed):
    circuit = random_circuit(12, 50, seed)
    circuit.measure_all()
    keywords = {"coupling_map": line(12 + seed % 4), "optimization_level": 3, "seed_transpiler": seed}
    manager = generate_preset_pass_manager(routing_method="sabre", **keywords)
    manager.optimization = None
    report = transpile(circuit, routing_method="nnc", **keywords).metadata["nnc"]
    assert report["sabre_trials"] == 20
    assert report["swaps"] <= report["sabre_swaps"] <= manager.run(circuit).count_ops()["swap"]


@pytest.mark.usefixtures("little_effort")
def test_a_seed_fixes_the_routing_of_a_measured_circuit():
    circuit = random_circuit(12, 50, 3)
    circuit.measure_all()
    runs = [transpile(circuit, coupling_map=line(15), routing_method="nnc", seed_transpiler=3) for _ in range(5)]
    assert len({routed.metadata["nnc"]["sabre_swaps"] for routed in runs}) == 1
    assert all(routed == runs[0] for routed in runs)


@pytest.mark.usefixtures("data")
def test_qasmbench(route):
    for circuit in circuits_in("qasmbench"):
        with options(time_limit=0.1):
            routed = route(circuit, line(max(2, circuit.num_qubits)), 0)
        assert_allowed(routed, line(max(2, circuit.num_qubits)))
        if circuit.num_qubits <= 6 and len(circuit) < 300:
            assert_same_outcomes(circuit, routed)


def swap_test(pairs):
    circuit = QuantumCircuit(2 * pairs + 1)
    for index in range(1, pairs + 1):
        circuit.cswap(0, index, index + pairs)
    return circuit


def test_a_wide_circuit_is_routed_well_with_no_time(route):
    with options(time_limit=0):
        report = route(swap_test(100), line(201), 0).metadata["nnc"]
    assert report["swaps"] < 400


def test_a_long_ladder_does_not_drift_with_no_time():
    ladder = circuit_of(1500, [(a, a + step) for a in range(1498) for step in (1, 2)])
    report = NNCRouting(line(1500), time_limit=0)(ladder).metadata["nnc"]
    assert report["swaps"] < 1500
    assert report["sabre_trials"] == 0


def test_sabre_is_not_started_where_it_would_stall_past_the_limit():
    with options(time_limit=0.5):
        routed = transpile(
            swap_test(250), coupling_map=line(501), routing_method="nnc", layout_method="trivial", optimization_level=0
        )
    assert routed.metadata["nnc"]["sabre_trials"] == 0
    assert_allowed(routed, line(501))
