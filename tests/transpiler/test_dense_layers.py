"""Parity networks, Clifford stretches and the order of commuting gates, through ``transpile``."""

import itertools
import math
import random

import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Clifford, random_clifford
from qiskit.synthesis import adder_qft_d00, synth_qft_full
from qiskit.transpiler import CouplingMap

from benchmarks.instances import qaoa, qft, qft_pairs
from qiskit_nnc.solvers.plans import rewriting
from qiskit_nnc.solvers.plans.networks import as_networks
from tests.differential import noisy_target
from tests.helpers import assert_allowed, assert_same_outcomes, line
from tests.transpiler.test_rewriting import SEEDS, assert_equal_with_phase, best, rewritten_gates


def gates_and_depth(routed):
    return routed.count_ops()["cz"], routed.depth(lambda instruction: len(instruction.qubits) == 2)


def layered(rng):
    """QFTs and commuting layers, with terms missing, on most of the qubits, and a few other gates between."""
    n = rng.randint(5, 7)
    circuit, angle = QuantumCircuit(n), Parameter("t")
    for _ in range(rng.randint(1, 3)):
        for _ in range(rng.choice([0, 0, 2])):
            circuit.cx(*rng.sample(range(n), 2))
            circuit.ry(rng.random(), rng.randrange(n))
        qubits = rng.sample(range(n), n - rng.choice([0, 0, 1]))
        if rng.random() < 0.5:
            part = synth_qft_full(len(qubits), inverse=rng.random() < 0.5, approximation_degree=rng.randrange(2))
            circuit.compose(part, qubits, inplace=True)
            continue
        gates = rng.choice([[circuit.rzz, circuit.cp, lambda _, a, b: circuit.cz(a, b)], [circuit.rxx], [circuit.ryy]])
        for pair in itertools.combinations(qubits, 2):
            if rng.random() < 0.9:
                rng.choice(gates)(rng.choice([rng.random(), 2 * angle, math.pi / 2, math.pi]), *pair)
        circuit.u(0.3, 0.2, 0.1, qubits)
    return circuit


def test_networks_keep_the_operator_and_its_phase(monkeypatch):
    """A network is made to win whenever there is one, so that each of them reaches the check and the matrix."""
    found = []

    def only_networks(best, places, freedom, setting, clock):
        found.append(as_networks(rewriting.lifted(best.rows, places, freedom, setting).freest, 10**6, setting, clock))
        return found[-1] or best

    monkeypatch.setattr(rewriting, "_rewrite_part", only_networks)

    @settings(max_examples=20)
    @given(SEEDS)
    def check(seed):
        rng = random.Random(seed)
        circuit = layered(rng)
        n = circuit.num_qubits
        device, pin = rng.choice([line(n), CouplingMap.from_grid(2, 4)]), rng.choice([None, None, list(range(n))])
        asked = {"rewrite": True, "restore_layout": rng.random() < 0.2, "time_limit": 0.2}
        routed = best(circuit, device, 1, pin, **asked)
        assert_allowed(routed, device)
        assert_equal_with_phase(circuit, routed)

    check()
    assert sum(own is not None for own in found) > len(found) / 2


@pytest.mark.parametrize(
    ("device", "share"), [(line(16), 1), (CouplingMap.from_heavy_hex(5), 0.93), (CouplingMap.from_grid(8, 9), 0.8)]
)
def test_a_complete_layer_takes_fewer_than_n_squared_gates(device, share):
    for circuit, layers in ((qft(16).inverse(), 1), (qaoa(16, qft_pairs(16), layers=2), 2)):
        gates, depth = gates_and_depth(best(circuit, device))
        assert gates < share * 16**2 * layers
        assert depth <= 5 * 16 * layers


def add_chain(circuit):
    for qubit in range(circuit.num_qubits - 1):
        circuit.cx(qubit, qubit + 1)


def add_complete_layer(circuit, angles):
    for pair, angle in zip(qft_pairs(circuit.num_qubits), itertools.cycle(angles)):
        circuit.rzz(angle, *pair)
    circuit.rx(0.4, circuit.qubits)


def gates_on_heavy_hex(circuit, seed):
    device = {"coupling_map": CouplingMap.from_heavy_hex(5), "basis_gates": ["cz", "rz", "sx", "x"]}
    routed = transpile(circuit, **device, routing_method="nnc_best", optimization_level=2, seed_transpiler=seed)
    return routed.count_ops()["cz"]


@pytest.mark.parametrize("is_inverse", [False, True])
def test_a_qft_beside_a_chain_takes_its_network_and_little_more(is_inverse):
    circuit = QuantumCircuit(16)
    circuit.ry(0.3, circuit.qubits)
    add_chain(circuit)
    circuit.compose(synth_qft_full(16, do_swaps=False).reverse_bits(), inplace=True)
    if is_inverse:
        circuit = circuit.inverse()
    assert gates_on_heavy_hex(circuit, seed=1) <= gates_on_heavy_hex(qft(16), seed=1) + 3 * 15


def test_exact_phase_estimation_takes_no_more_than_a_qft():
    """The phase has few bits, so one of the controlled phases is by π, which is a Clifford."""
    circuit = QuantumCircuit(14)
    circuit.h(range(13))
    circuit.x(13)
    for qubit in range(13):
        circuit.cp(2 * math.pi * (411 * 2**qubit % 2**10) / 2**10, 13, qubit)
    circuit.compose(synth_qft_full(13, inverse=True), range(13), inplace=True)
    assert gates_on_heavy_hex(circuit, seed=1) < 0.93 * 14**2


def test_a_layer_with_clifford_angles_gets_its_network():
    circuit = QuantumCircuit(14)
    add_complete_layer(circuit, [0.3, math.pi / 2, 0.7, -math.pi / 2])
    assert gates_on_heavy_hex(circuit, seed=1) < 0.93 * 14**2


def test_chains_around_commuting_layers_take_few_gates():
    circuit = QuantumCircuit(14)
    circuit.h(circuit.qubits)
    add_chain(circuit)
    for _ in range(2):
        add_complete_layer(circuit, [0.3, 0.7])
        add_chain(circuit)
    assert gates_on_heavy_hex(circuit, seed=1) <= 2 * 14**2 + 3 * 2 * 13


def test_a_draper_adder_takes_about_the_gates_of_one_qft_on_all_its_qubits():
    assert gates_on_heavy_hex(adder_qft_d00(8, kind="fixed"), seed=1) < 16**2


def test_a_measured_qft_on_a_noisy_grid_gives_the_same_outcomes():
    circuit = QuantumCircuit(8, 2)
    circuit.ry(0.7, circuit.qubits)
    circuit.compose(qft(8), inplace=True)
    circuit.measure([0, 7], [0, 1])
    target = noisy_target(random.Random(1), CouplingMap.from_grid(3, 3))
    routed = transpile(circuit, target=target, routing_method="nnc_best", seed_transpiler=1)
    assert rewritten_gates(routed) < 8**2
    assert_same_outcomes(circuit, routed)


def test_a_clifford_circuit_is_synthesised_again():
    circuit = random_clifford(12, seed=1).to_circuit()
    routed = best(circuit, restore_layout=True, pin=list(range(12)))
    assert routed.count_ops()["cz"] < 0.7 * best(circuit, rewrite=False).count_ops()["cz"]
    assert Clifford(routed) == Clifford(circuit)


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("has_errors", [False, True])
def test_a_chain_of_commuting_gates_is_run_in_two_layers(level, has_errors):
    circuit, basis = qaoa(8, [(q, q + 1) for q in range(7)]), {"basis_gates": ["cz", "rz", "sx", "x"]}
    device = {"target": noisy_target(random.Random(1), line(8))} if has_errors else {"coupling_map": line(8), **basis}
    routed = transpile(circuit, **device, routing_method="nnc_best", optimization_level=level, seed_transpiler=1)
    assert routed.depth(lambda instruction: len(instruction.qubits) == 2) == 4
    assert_equal_with_phase(circuit, routed)


def test_the_swap_network_is_a_candidate_for_depth_on_a_graph():
    routed = best(qaoa(16, qft_pairs(16)), CouplingMap.from_heavy_hex(5), objective="depth", time_limit=0.5)
    assert gates_and_depth(routed)[1] <= 3 * 16
