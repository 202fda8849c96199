"""What a Target says of its qubits and gates, and what Qiskit's layout stage has already done."""

from itertools import pairwise

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CCXGate, CXGate, RZGate, SXGate, XGate
from qiskit.transpiler import CouplingMap, InstructionProperties, Target, TranspilerError
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider

from benchmarks.instances import circuit_of, qft
from benchmarks.machines import fake_backend
from qiskit_nnc import decompose, options
from tests.helpers import PLUGINS, assert_allowed, assert_routed, flattened, line, triangle

METHODS = [*PLUGINS, "nnc_best"]


def target_on(qubits, size, unmeasured=()):
    """A line, with one-qubit operations on ``qubits`` only."""
    target = Target(num_qubits=size)
    for gate in (RZGate(Parameter("t")), SXGate(), XGate()):
        target.add_instruction(gate, {(q,): InstructionProperties(error=1e-4) for q in qubits})
    target.add_instruction(Measure(), {(q,): InstructionProperties(error=0.01) for q in qubits if q not in unmeasured})
    edges = [edge for pair in pairwise(qubits) for edge in (pair, pair[::-1])]
    target.add_instruction(CXGate(), {edge: InstructionProperties(error=0.01) for edge in edges})
    return target


def places_used(routed):
    return {place for instruction, places in flattened(routed) for place in places if instruction.name != "barrier"}


def bell_and_lone():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.x(2)
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("target", [target_on([1, 2, 3, 4], 5), target_on([0, 1, 2, 3, 4], 5, unmeasured=[0])])
def test_a_qubit_without_operations_is_avoided(target, level, method):
    routed = transpile(bell_and_lone(), target=target, routing_method=method, optimization_level=level)
    assert 0 not in places_used(routed)


def test_too_few_qubits_with_operations_is_named():
    with pytest.raises(TranspilerError, match="uses 3 qubits, but the device has 2 that work"):
        transpile(bell_and_lone(), target=target_on([1, 2], 3), routing_method="nnc", layout_method="nnc")


@pytest.mark.parametrize("method", METHODS)
def test_a_device_whose_couplers_are_all_dead_is_used_with_a_warning(method, caplog):
    backend = fake_backend("FakeKyoto")
    for circuit in (bell_and_lone(), qft(4)):
        routed = transpile(circuit, backend, routing_method=method, optimization_level=1)
        assert "reports as dead: couplers" in " ".join(assert_allowed(routed, backend.coupling_map)["notes"])
    assert "reports as dead" in caplog.text


@pytest.mark.skipif(not hasattr(fake_provider, "FakeKingston"), reason="this qiskit-ibm-runtime has no FakeKingston")
@pytest.mark.parametrize("method", METHODS)
def test_every_qubit_of_a_device_with_dead_ones_can_be_measured(method):
    backend = fake_backend("FakeKingston")
    circuit = QuantumCircuit(backend.num_qubits)
    circuit.x(circuit.qubits)
    circuit.measure_all()
    routed = transpile(circuit, backend, routing_method=method, optimization_level=1)
    assert routed.count_ops()["measure"] == backend.num_qubits
    assert "reports as dead: qubits" in " ".join(routed.metadata["nnc"]["notes"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [0, 1])
def test_a_circuit_that_fits_stays_at_low_levels(level, method):
    relaxation = QuantumCircuit(16, 1)
    relaxation.x(5)
    relaxation.delay(160, 5)
    relaxation.measure(5, 0)
    chain = circuit_of(133, pairwise([4, 5, 6, 7, 8]))
    for circuit, name, places in ((relaxation, "FakeGuadalupeV2", {5}), (chain, "FakeTorino", {4, 5, 6, 7, 8})):
        assert (
            places_used(transpile(circuit, fake_backend(name), routing_method=method, optimization_level=level))
            == places
        )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", range(4))
def test_a_wide_gate_that_the_device_has_is_kept(level, method):
    target, circuit = target_on([0, 1, 2], 3), QuantumCircuit(3)
    target.add_instruction(CCXGate(), {(0, 1, 2): None})
    circuit.ccx(0, 1, 2)
    keywords = {"target": target, "routing_method": method, "optimization_level": level, "initial_layout": [0, 1, 2]}
    assert transpile(circuit, **keywords).count_ops() == {"ccx": 1}
    circuit.cx(0, 2)  # now something must move
    assert "ccx" not in transpile(circuit, **keywords).count_ops()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(
    "device", [{"backend": AerSimulator()}, {}, {"basis_gates": ["u", "cx"], "initial_layout": [2, 0, 1]}]
)
def test_with_no_coupling_map_the_report_has_no_swaps(device, level, method):
    circuit = triangle()
    circuit.metadata = {"nnc": "an old report", "mine": 1}
    routed = transpile(circuit, **device, routing_method=method, optimization_level=level)
    assert (routed.metadata["nnc"]["swaps"], routed.metadata["nnc"]["optimal"], routed.metadata["mine"]) == (0, True, 1)
    assert "nnc" not in transpile(triangle(), **device, optimization_level=level).metadata


@pytest.mark.parametrize("time_limit", [0, 0.5, 2])
def test_a_short_limit_on_a_wide_circuit_stays_near_the_layout_that_arrived(time_limit):
    half, circuit = 100, QuantumCircuit(201)
    for first in (1, 1 + half):
        for gate in (circuit.ryy, circuit.cry):
            for qubit in range(first, first + half - 1):
                gate(0.3, qubit, qubit + 1)
    for qubit in range(1, 1 + half):
        circuit.cswap(0, qubit, half + qubit)
    keywords = {"coupling_map": line(201), "optimization_level": 1, "seed_transpiler": 1}
    sabre = transpile(decompose(circuit), **keywords).count_ops()["swap"]
    with options(time_limit=time_limit):
        assert transpile(decompose(circuit), routing_method="nnc", **keywords).metadata["nnc"]["swaps"] <= 1.1 * sabre


@pytest.mark.parametrize("method", PLUGINS)
def test_a_line_that_costs_much_more_than_the_device_is_warned_of(method, caplog):
    device = CouplingMap.from_grid(2, 4)
    circuit = circuit_of(8, [*device.get_edges(), (0, 5)])
    with options(time_limit=0.5):
        routed = transpile(
            circuit, coupling_map=device, routing_method=method, initial_layout=range(8), optimization_level=0
        )
    assert "on the whole device. Use routing_method='nnc_best'" in " ".join(
        assert_routed(circuit, routed, device)["notes"]
    )
    assert "A line of this device took" in caplog.text
