"""The gain of ``nnc_best`` on each kind of device, and however a circuit's gates are written."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import MCPhaseGate, RZZGate, zz_feature_map
from qiskit.quantum_info import random_unitary
from qiskit.synthesis import synth_qft_full
from qiskit.transpiler import CouplingMap, Target
from qiskit_ibm_runtime.fake_provider import FakeKolkataV2

from benchmarks.instances import cubic_graph, qaoa
from benchmarks.sweep.figures import is_pulse
from qiskit_nnc import options
from qiskit_nnc.analysis.counting import gates_and_depth
from tests.differential import OLD_QISKIT
from tests.helpers import line
from tests.transpiler.test_rewriting import SEEDS, any_circuit, assert_equal_with_phase

CZ = ["cz", "rz", "sx", "x"]
CX = ["cx", "rz", "sx", "x"]
ECR = ["ecr", "rz", "sx", "x"]
ISWAP = ["iswap", "rz", "rx"]
FRACTIONAL = [*CZ, "rzz", "rx"]


def best(circuit, basis, device=None, method="nnc_best", **keywords):
    device = device or line(circuit.num_qubits)
    return transpile(
        circuit, coupling_map=device, basis_gates=basis, routing_method=method, seed_transpiler=1, **keywords
    )


def gates(circuit):
    return gates_and_depth(circuit)[0]


def pulses(circuit):
    return sum(map(is_pulse, circuit.data))


def one_way_line(size):
    return CouplingMap([(place, place + 1) if place % 3 else (place + 1, place) for place in range(size - 1)])


def bound(circuit):
    return circuit.assign_parameters(np.random.default_rng(0).uniform(0.1, 1.4, circuit.num_parameters))


def ladders(size, count):
    """Pauli rotations, each written with its own ladder of CX gates."""
    rng = random.Random(0)
    circuit = QuantumCircuit(size)
    for _ in range(count):
        qubits = rng.sample(range(size), rng.randint(2, size))
        turned = [qubit for qubit in qubits if rng.random() < 0.4]
        gathering = QuantumCircuit(size)
        for qubit in turned:
            gathering.h(qubit)
        for control, target in itertools.pairwise(qubits):
            gathering.cx(control, target)
        circuit.compose(gathering, inplace=True)
        circuit.rz(rng.random(), qubits[-1])
        circuit.compose(gathering.inverse(), inplace=True)
    return circuit


@pytest.mark.parametrize("basis", [CX, ECR, ISWAP, FRACTIONAL, ["cx", "rz", "h"], ["u", "cx"]], ids="-".join)
@settings(max_examples=10)
@given(SEEDS)
def test_the_operator_and_its_phase_are_kept_in_every_basis(basis, seed):
    circuit = any_circuit(random.Random(seed), near=(0, 1e-2))
    device = one_way_line(circuit.num_qubits) if basis is ECR else None
    with options(rewrite=True):
        assert_equal_with_phase(circuit, best(circuit, basis, device))


def test_an_iswap_device_needs_about_as_few_gates_as_one_with_cz():
    circuit = ladders(6, 30)
    on_iswap = best(circuit, ISWAP)
    assert on_iswap.metadata["nnc"]["rewritten_gates"] >= gates(on_iswap)
    assert gates(on_iswap) < 1.3 * gates(best(circuit, CZ))
    assert gates(on_iswap) < 0.4 * gates(best(circuit, ISWAP, method=None))
    assert_equal_with_phase(circuit, on_iswap)


def test_a_network_takes_one_iswap_for_each_step():
    circuit = synth_qft_full(12, do_swaps=False)
    assert gates(best(circuit, ISWAP)) < 0.7 * 12**2


@pytest.mark.parametrize("is_bound", [True, False])
def test_a_rotation_on_two_places_is_one_fractional_gate(is_bound):
    circuit = qaoa(10, cubic_graph(10, 0), layers=2)
    if not is_bound:
        circuit = QuantumCircuit(10)
        for pair in cubic_graph(10, 0):
            circuit.rzz(Parameter(f"a{pair}"), *pair)
    fractional = best(circuit, FRACTIONAL)
    if not (OLD_QISKIT and is_bound):  # there the two counts are equal
        assert gates(fractional) < gates(best(circuit, CZ))
    assert gates(fractional) <= gates(best(circuit, FRACTIONAL, method=None))


def test_a_feature_map_that_fits_gets_no_more_fractional_gates_than_plain():
    circuit = bound(zz_feature_map(10, entanglement="linear"))
    plain_gates = gates(best(circuit, FRACTIONAL, method=None))
    assert gates(best(circuit, FRACTIONAL)) <= plain_gates
    assert plain_gates == 18 or OLD_QISKIT


def test_a_cx_device_gets_no_needless_pulses():
    backend = FakeKolkataV2()
    circuit = zz_feature_map(8, entanglement="linear")
    ours = transpile(circuit, backend, routing_method="nnc_best", seed_transpiler=1)
    plain = transpile(circuit, backend, seed_transpiler=1)
    assert gates(ours) <= gates(plain)
    assert gates(ours) + pulses(ours) / 10 <= gates(plain) + pulses(plain) / 10
    assert ours.depth() <= 1.25 * plain.depth()


def test_a_circuit_of_cx_and_rz_is_rewritten_with_hardly_a_pulse():
    circuit = QuantumCircuit(7)
    rng = random.Random(0)
    for _ in range(40):
        circuit.cx(*rng.sample(range(7), 2))
        circuit.rz(rng.random(), rng.randrange(7))
    ours = best(circuit, CX)
    assert ours.metadata["nnc"]["rewritten_gates"] is not None
    assert pulses(ours) < 0.05 * gates(ours)


def test_ecr_gates_are_written_as_the_couplers_point():
    circuit = ladders(6, 20)
    device = one_way_line(6)
    routed = []

    def keep_routed(pass_, dag, **_):
        if pass_.name() == "NNCRouting":
            routed.extend((node.name, *(dag.find_bit(bit).index for bit in node.qargs)) for node in dag.two_qubit_ops())

    ours = best(circuit, ECR, device, callback=keep_routed)
    assert {(name, (a, b) in device.get_edges()) for name, a, b in routed} == {("ecr", True)}
    assert pulses(ours) < 1.5 * gates(ours)


def wrapped(circuit):
    """Each gate inside a gate of the user's own, with a global phase."""
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        inner = QuantumCircuit(len(instruction.qubits), name=f"my_{instruction.name}", global_phase=0.1)
        inner.append(instruction.operation, inner.qubits)
        result.append(inner.to_gate() if len(instruction.qubits) == 2 else inner.to_instruction(), instruction.qubits)
    return result


@pytest.mark.parametrize("is_bound", [True, False])
def test_wrapped_library_and_basis_gates_get_the_same_count(is_bound):
    angle = 0.3 if is_bound else Parameter("t")
    circuit = QuantumCircuit(6)
    for layer in (1, 2):
        for first, second in itertools.combinations(range(6), 2):
            circuit.append(MCPhaseGate(angle * layer, 1), [first, second])
        circuit.rx(angle, range(6))
    lowered = transpile(circuit, basis_gates=["cx", "rz", "h"], optimization_level=0)

    results = {name: best(form, CZ) for name, form in {"as is": circuit, "lowered": lowered}.items()}
    results["wrapped"] = best(wrapped(circuit), CZ)
    counts = [gates(result) for result in results.values()]
    assert max(counts) <= 1.1 * min(counts)
    assert_equal_with_phase(wrapped(circuit), results["wrapped"])


def test_a_general_unitary_does_not_cut_the_circuit_in_two():
    halves = ladders(6, 12)
    circuit = halves.copy()
    circuit.unitary(random_unitary(4, seed=0), [0, 4])
    circuit.compose(halves, inplace=True)
    ours = best(circuit, CZ)
    assert gates(ours) < 1.35 * gates(best(halves.compose(halves), CZ))
    assert_equal_with_phase(circuit, ours)


def test_a_gate_with_a_label_or_that_the_device_has_is_not_opened():
    inner = QuantumCircuit(2)
    inner.rzz(0.3, 0, 1)
    native = Gate("native", 2, [])
    native.definition = inner
    circuit = ladders(4, 10)
    circuit.append(native, [0, 3])
    circuit.append(inner.to_gate(label="mine"), [1, 2])
    target = Target.from_configuration([*CZ, "native"], coupling_map=line(4), custom_name_mapping={"native": native})
    seen = []

    def keep_routed(pass_, dag, **_):
        if pass_.name() == "NNCRouting":
            seen.extend(node.label or node.name for node in dag.op_nodes())

    result = transpile(circuit, target=target, routing_method="nnc_best", seed_transpiler=1, callback=keep_routed)
    assert result.metadata["nnc"]["rewritten_gates"] is not None
    assert seen.count("native") == seen.count("mine") == 1


def test_a_circuit_that_fits_is_searched_only_if_a_sample_gains(monkeypatch):
    from qiskit_nnc.transpiler.rewriting import rewriter

    searched = []
    search = rewriter.search_segments
    monkeypatch.setattr(rewriter, "search_segments", lambda *arguments: searched.append(1) or search(*arguments))
    chain = QuantumCircuit(20)
    for _ in range(4):
        for first in (*range(0, 19, 2), *range(1, 19, 2)):
            chain.append(RZZGate(0.3), [first, first + 1])
        chain.rx(0.2, range(20))

    assert gates(best(chain, CZ)) == 4 * 19 * 2
    assert not searched
    assert gates(best(bound(zz_feature_map(10, entanglement="linear")), CZ)) < 36
    assert searched
