"""The rewriting engine against matrices, and the check against spoiled results."""

import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import PermutationGate
from qiskit.quantum_info import Operator, Pauli

from qiskit_nnc.model.arrays import ints, inverse
from qiskit_nnc.model.check import InvalidRoutingError
from qiskit_nnc.model.native_gates import Entangler, NativeGates
from qiskit_nnc.model.primitives import CX, CZ, OP, PRICE, SWAP, SX, TURN, H, Rewritten, S, Z, new_rows, price_of
from qiskit_nnc.model.rewrite_check import check_rewritten
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.frames.costs import region_of
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.solvers.networks.caterpillars import Caterpillar
from qiskit_nnc.solvers.networks.layers import Layer, WireLetters
from qiskit_nnc.solvers.networks.network import network_of
from qiskit_nnc.solvers.networks.terms import Term
from qiskit_nnc.solvers.rewriting import Freedom, Setting, in_native_form, phase_between, plan_pulses, rewrite
from tests.graph_oracle import random_graph

SEEDS = st.integers(0, 10**6)
CZ_DEVICE = NativeGates()
DEVICES = [
    CZ_DEVICE,
    NativeGates(has_rzz=True),
    NativeGates(Entangler.CX),
    NativeGates(Entangler.CX, is_directed=True, pulse=H),
    NativeGates(Entangler.ECR, is_directed=True),
    NativeGates(Entangler.ISWAP),
    NativeGates(Entangler.ISWAP, has_rzz=True),
]


def random_rows(rng, graph, count):
    gates, num_turns = [], 0
    for gate in rng.choice([H, S, SX, TURN, CZ, CX, CX, CX, SWAP], count):
        a, b = rng.permutation(graph.couplers[rng.integers(len(graph.couplers))])
        num_turns += gate == TURN
        gates.append((gate, a, {H: 0, SX: 0, S: rng.integers(1, 4), TURN: num_turns}.get(gate, b)))
    return new_rows(gates), rng.choice([0.25, -0.25, 0.7], num_turns)


def matrix_of(rows, angles, size, start_of=None, end_of=None):
    circuit = QuantumCircuit(size)
    if start_of is not None:
        circuit.append(PermutationGate(inverse(start_of).tolist()), range(size))
    for gate, a, b in rows[:, :3].tolist():
        if gate == TURN:
            circuit.rz(np.sign(b) * angles[abs(b) - 1], a)
        elif gate == S:
            circuit.p(b * np.pi / 2, a)
        else:
            getattr(circuit, {H: "h", SX: "sx", CZ: "cz", CX: "cx", SWAP: "swap"}[gate])(*(a, b)[: 1 + (gate >= CZ)])
    if end_of is not None:
        circuit.append(PermutationGate(end_of.tolist()), range(size))
    return Operator(circuit).data


def rewritten(graph, rows, angles, rng, of_start=False, of_end=False, work=4e6, gates=CZ_DEVICE):
    clock, freedom = Clock(60), Freedom(of_start, of_end, np.zeros((2, graph.num_places), dtype=bool), 2.0)
    clock.limit_work(work)
    return rewrite(rows, freedom, Setting(graph, angles, 1 << 26, rng, gates), clock)


@settings(max_examples=40)
@given(SEEDS, st.integers(0, 2))
def test_a_result_has_the_same_matrix_and_fewer_gates(seed, freedom):
    rng = np.random.default_rng(seed)
    graph = random_graph(random.Random(seed), int(rng.integers(3, 6)))
    rows, angles = random_rows(rng, graph, 100)
    result = rewritten(graph, rows, angles, rng, freedom > 1, freedom > 0)
    check_rewritten(rows, result, angles, graph)
    own = matrix_of(result.rows, angles, graph.num_places, result.start_of, result.end_of)
    assert np.allclose(np.exp(1j * phase_between(rows, result)) * own, matrix_of(rows, angles, graph.num_places))
    assert price_of(result.rows) < price_of(rows)
    assert freedom or result.end_of.tolist() == list(range(graph.num_places))


@pytest.mark.parametrize("gates", DEVICES[1:], ids=str)
@settings(max_examples=12)
@given(SEEDS, st.integers(0, 2))
def test_a_result_in_a_devices_own_gates_has_the_same_matrix(gates, seed, freedom):
    rng = np.random.default_rng(seed)
    graph = random_graph(random.Random(seed), int(rng.integers(3, 6)))
    rows, angles = random_rows(rng, graph, 100)
    rows[:, PRICE] *= gates.cx_price
    result = rewritten(graph, rows, angles, rng, freedom > 1, freedom > 0, gates=gates)

    pairs = graph.couplers if gates.is_directed else None
    native = replace(result, rows=in_native_form(result.rows, graph.num_places, gates, pairs))
    check_rewritten(rows, native, angles, graph)
    own = matrix_of(native.rows, angles, graph.num_places, native.start_of, native.end_of)
    assert np.allclose(np.exp(1j * phase_between(rows, native)) * own, matrix_of(rows, angles, graph.num_places))
    assert price_of(native.rows) == price_of(result.rows) < price_of(rows)
    if gates.is_directed:
        assert all(a < b for _, a, b in native.rows[native.rows[:, OP] == CX, :3].tolist())


@pytest.mark.parametrize("gates", DEVICES[-2:], ids=str)
def test_iswap_moves_work_on_a_region_without_a_table(gates):
    rng, graph = np.random.default_rng(0), Graph.path(22)
    rows, angles = random_rows(rng, graph, 500)
    rows[:, PRICE] *= gates.cx_price
    result = rewritten(graph, rows, angles, rng, of_end=True, work=1e8, gates=gates)
    check_rewritten(rows, result, angles, graph)
    assert price_of(result.rows) < 0.7 * price_of(rows)


@settings(max_examples=40)
@given(SEEDS)
def test_a_cx_circuit_that_is_spelt_with_cz_gets_back_to_no_pulse(seed):
    rng, gates = np.random.default_rng(seed), NativeGates(Entangler.CX)
    spelt = []
    for number in range(1, 30):
        control, target = rng.permutation(4)[:2]
        spelt += [(H, target, 0), (CZ, *sorted((control, target))), (H, target, 0), (TURN, target, number)]
    assert plan_pulses(new_rows(spelt), 4, gates).num_pulses == 0
    assert set(in_native_form(new_rows(spelt), 4, gates)[:, OP]) == {CX, TURN}


@settings(max_examples=60)
@given(SEEDS)
def test_the_check_passes_no_spoiled_circuit_that_has_another_matrix(seed):
    rng, graph, every = np.random.default_rng(seed), Graph.path(3), ints(range(3))
    rows, angles = random_rows(rng, graph, 25)
    at, spoiled = int(rng.integers(len(rows) - 1)), rows.copy()
    spoiled[at : at + 2] = rows[at : at + 2][::-1]
    negated = rows * np.where((np.arange(len(rows)) >= at)[:, None] & (rows[:, :1] == TURN), [1, 1, -1, 1, 1, 1, 1], 1)
    for own in (spoiled, np.delete(rows, at, axis=0), np.insert(rows, at, rows[at], axis=0), negated):
        if not Operator(matrix_of(own, angles, 3)).equiv(matrix_of(rows, angles, 3)):
            with pytest.raises(InvalidRoutingError):
                check_rewritten(rows, Rewritten(own, every, every), angles, graph)


def test_the_check_sees_order_ends_and_couplers():
    graph, every = Graph.path(3), ints(range(3))
    z, x = [(TURN, 0, 1)], [(H, 0, 0), (TURN, 0, 2), (H, 0, 0)]
    right = Rewritten(new_rows([*z, *x]), every, every)
    check_rewritten(right.rows, right, [1, 1], graph)
    for changes, message in (
        ({"rows": new_rows([*x, *z])}, "changed places"),
        ({"end_of": ints([0, 2, 1])}, "another Clifford"),
        ({"rows": new_rows([*z, *x, (CZ, 0, 2), (CZ, 0, 2)])}, "no coupler"),
    ):
        with pytest.raises(InvalidRoutingError, match=message):
            check_rewritten(right.rows, replace(right, **changes), [1, 1], graph)


def test_a_circuit_wider_than_a_word_gains():
    rng, graph = np.random.default_rng(0), Graph.path(70)
    rows, angles = random_rows(rng, graph, 1500)
    result = rewritten(graph, rows, angles, rng, work=1e8)
    check_rewritten(rows, result, angles, graph)
    assert price_of(result.rows) < price_of(rows)


def test_the_cost_of_a_string_counts_the_places_between():
    table = region_of(Graph.path(4), np.ones(3), NativeGates(), 0.05).table
    assert table[[0b0001, 0b0011, 0b0101, 0b1001, 0b1111]].tolist() == [0, 1, 3, 5, 3]


def strings_after(labels, cx_gates):
    """What some CX gates make of Pauli strings that are written with place 0 on the left."""
    circuit = QuantumCircuit(3)
    for control, target in cx_gates:
        circuit.cx(control, target)
    return [Pauli(label[::-1]).evolve(circuit, frame="s").to_label()[::-1] for label in labels]


def test_the_example_in_the_docstrings_of_the_frame_search():
    moves = [(1, 0), (2, 1), (0, 1), (2, 1), (1, 0)]
    assert strings_after(["ZZI", "IZZ", "ZIZ"], moves[:1]) == ["ZII", "IZZ", "ZZZ"]
    assert strings_after(["IZZ", "ZIZ"], moves[:2]) == ["IZI", "ZZI"]
    assert strings_after(["ZIZ"], moves[:3]) == ["IZI"]

    wires = ["XII", "ZII", "IXI", "IZI", "IIX", "IIZ"]
    assert strings_after(wires, moves[:3]) == ["XXI", "IZZ", "XII", "ZZZ", "IXX", "IIZ"]
    assert strings_after(wires, moves[:4]) == ["XXI", "IZI", "XII", "ZZI", "IIX", "IIZ"]
    assert strings_after(wires, moves) == ["IXI", "IZI", "XII", "ZII", "IIX", "IIZ"]


def network_on_a_line(size):
    wires = list(range(size))
    terms_on = {frozenset(pair): [Term(pair, (Z, Z), index)] for index, pair in enumerate(combinations(wires, 2))}
    layer = Layer(wires, dict.fromkeys(wires, WireLetters(Z, Z)), terms_on, is_commuting=True)
    return network_of(layer, Caterpillar.of_path(wires))


def test_the_example_in_the_docstring_of_the_parity_networks():
    network = network_on_a_line(3)
    first_round = [(CX, 1, 0), (TURN, 0, 0), (CX, 0, 1), (CX, 2, 1), (TURN, 1, 1), (CX, 1, 2)]
    second_round = [(CX, 1, 0), (TURN, 0, 2), (CX, 0, 1), (CX, 2, 1)]
    assert network.gates == [*first_round, *second_round, (CX, 1, 0)]
    assert network.end_of == {0: 2, 1: 1, 2: 0}


@pytest.mark.parametrize("size", [4, 9])
def test_a_network_on_a_line_takes_one_gate_less_than_the_square_of_its_size(size):
    assert price_of(new_rows(network_on_a_line(size).gates)) == size**2 - 1
