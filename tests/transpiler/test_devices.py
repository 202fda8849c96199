"""Devices that are not a line."""

import itertools

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector, hellinger_fidelity
from qiskit.transpiler import CouplingMap, InstructionProperties, TranspilerError
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

from benchmarks.instances import circuit_of, qft, qft_pairs, random_circuit
from qiskit_nnc import NNCRouting, options
from tests.helpers import PLUGINS, assert_allowed, assert_routed, flattened, triangle

STAR = CouplingMap([[0, 1], [0, 2], [0, 3], [0, 4]])


def places_used(routed):
    return {place for _, places in flattened(routed) for place in places}


@pytest.mark.parametrize("method", PLUGINS)
@pytest.mark.parametrize(("name", "level"), [("FakeTorino", 3), ("FakeSherbrooke", 2), ("FakeGuadalupeV2", 0)])
def test_fake_backends_with_cz_ecr_and_cx(name, level, method):
    backend, circuit = getattr(fake_provider, name)(), random_circuit(5, 9, 2)
    measured = circuit.measure_all(inplace=False)
    with options(time_limit=2):
        plain, routed = (
            transpile(c, backend, routing_method=method, optimization_level=level) for c in (circuit, measured)
        )
    validate_isa_circuits([plain, routed], backend.target)
    report = assert_allowed(routed, backend.coupling_map)
    assert places_used(routed) == set(report["line"])
    assert "SABRE on the whole device may need fewer" in report["notes"][0]
    counts = AerSimulator().run(routed, shots=20_000, seed_simulator=1).result().get_counts()
    assert hellinger_fidelity(counts, Statevector(circuit).probabilities_dict()) > 0.995
    observable = SparsePauliOp(["ZXIIY", "IIZZI"])
    value = EstimatorV2().run([(plain, observable.apply_layout(plain.layout))]).result()[0].data.evs
    assert value == pytest.approx(Statevector(circuit).expectation_value(observable).real, abs=1e-6)


def noisy_ring(errors, readout=()):
    backend = GenericBackendV2(len(errors), coupling_map=CouplingMap.from_ring(len(errors)), seed=0)
    for a, error in enumerate(errors):
        for pair in itertools.permutations((a, (a + 1) % len(errors))):
            backend.target.update_instruction_properties("cx", pair, InstructionProperties(error=error))
        backend.target.update_instruction_properties(
            "measure", (a,), InstructionProperties(error=dict(readout).get(a, 0.01))
        )
    return backend


@pytest.mark.parametrize(
    ("circuit", "level"),
    [(triangle(), level) for level in range(4)] + [(circuit_of(3, [(0, 1), (1, 2)]), level) for level in (2, 3)],
)
def test_the_path_with_the_least_error_is_taken(circuit, level):
    backend = noisy_ring([0.1, 0.1, 0.01, 0.01, 0.01, 0.1, 0.1], readout={2: 0.3})
    assert places_used(transpile(circuit, backend, routing_method="nnc", optimization_level=level)) == {3, 4, 5}


@pytest.mark.parametrize("method", [*PLUGINS, "nnc_best"])
def test_dead_parts_are_used_only_where_nothing_else_serves(method, caplog):
    backend = noisy_ring([0.01, 0.2, 0.2, 0.2, 0.2, 1.0, 0.01], readout={0: 1.0})
    with options(time_limit=0.5):
        assert places_used(transpile(qft(5), backend, routing_method=method)) == {1, 2, 3, 4, 5}
        assert "dead" not in caplog.text
        routed = transpile(qft(6), backend, routing_method=method)
    assert places_used(routed) == {1, 2, 3, 4, 5, 6}
    assert "dead: couplers [(5, 6)]" in caplog.text
    assert "dead: couplers [(5, 6)]" in " ".join(routed.metadata["nnc"]["notes"])


def test_a_long_path_on_heavy_hex():
    device = CouplingMap.from_heavy_hex(7)
    routed = NNCRouting(device, time_limit=2)(circuit_of(85, [(a, a + 1) for a in range(84)]))
    assert assert_allowed(routed, device)["swaps"] == 0


@pytest.mark.parametrize("level", range(4))
def test_a_named_line_is_used(level):
    backend = GenericBackendV2(9, coupling_map=CouplingMap.from_grid(3, 3), seed=4)
    with options(line=[6, 3, 4, 1]):
        routed = transpile(qft(4), backend, routing_method="nnc", optimization_level=level)
    assert places_used(routed) == {6, 3, 4, 1}
    assert routed.metadata["nnc"]["line"] == [6, 3, 4, 1]


@pytest.mark.parametrize(
    ("line", "pin", "message"),
    [
        ([0, 1, 9], None, "names qubit 9"),
        ([0, 1, 3], None, "does not couple qubits 1 and 3"),
        ([0, 1], None, "has 2 qubits, but 3 take part"),
        ([0, 1, 2], [0, 1, 5], r"qubits \[5\], which are not on line"),
    ],
)
def test_a_bad_line_is_named(line, pin, message):
    with options(line=line), pytest.raises(TranspilerError, match=message):
        transpile(triangle(), coupling_map=CouplingMap.from_grid(2, 3), routing_method="nnc", initial_layout=pin)


@pytest.mark.parametrize("pin", [[0, 2, 4], [0, 5, 3], [4, 1, 3]])
def test_a_pinned_layout_is_routed_on_a_path_through_it(pin):
    device = CouplingMap.from_grid(2, 3)
    routed = transpile(triangle(), coupling_map=device, routing_method="nnc", initial_layout=pin)
    assert set(pin) <= set(assert_routed(triangle(), routed, device)["line"])
    assert routed.layout.initial_index_layout(filter_ancillas=True) == pin


def test_a_star():
    fits = circuit_of(5, [(0, other) for other in range(1, 5)])
    assert assert_routed(fits, NNCRouting(STAR)(fits), STAR)["swaps"] == 0
    with pytest.raises(TranspilerError, match=r"line of 4 qubits.*has 3.*routing_method='nnc'"):
        NNCRouting(STAR, engine="ilp")(qft(4))
    with pytest.raises(TranspilerError, match="no path through all 3 pinned qubits: the best visits 2"):
        transpile(triangle(), coupling_map=STAR, routing_method="nnc_ilp", initial_layout=[1, 2, 3])


@pytest.mark.parametrize("pin", [None, [1, 2, 3, 4]])
def test_with_no_line_nnc_routes_on_the_device_and_says_so(pin, caplog):
    routed = transpile(circuit_of(4, qft_pairs(4)), coupling_map=STAR, routing_method="nnc", initial_layout=pin)
    report = assert_routed(circuit_of(4, qft_pairs(4)), routed, STAR)
    assert (report["topology"], report["line"], report["optimal"]) == ("device", None, True)
    assert "whole device, not on a line" in report["notes"][0]
    assert "whole device, not on a line" in caplog.text


@pytest.mark.parametrize("pin", [None, [0, 1, 2, 5, 3, 4]])
@pytest.mark.parametrize("time_limit", [0, 10])
def test_separate_parts_go_on_separate_islands(pin, time_limit):
    device = CouplingMap([[0, 1], [1, 2], [3, 4], [4, 5]])
    circuit = circuit_of(6, [(a + shift, b + shift) for shift in (0, 3) for a, b in qft_pairs(3)])
    with options(time_limit=time_limit):
        routed = transpile(circuit, coupling_map=device, routing_method="nnc", initial_layout=pin, optimization_level=0)
    assert assert_routed(circuit, routed, device)["swaps"] == routed.count_ops()["swap"]


def test_qubits_without_two_qubit_gates_need_no_place_on_the_line():
    circuit = QuantumCircuit(5)
    circuit.h([0, 4])
    circuit.compose(triangle(), [1, 2, 3], inplace=True)
    assert assert_routed(circuit, NNCRouting(STAR)(circuit), STAR)["swaps"] == 1
