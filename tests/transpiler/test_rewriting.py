"""Rewriting, through ``transpile``: the operator with its phase, what must not move, and when it is done."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import PauliEvolutionGate, get_standard_gate_name_mapping
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_clifford, random_unitary
from qiskit.transpiler import CouplingMap, InstructionProperties, PassManager

from qiskit_nnc import NNCRouting, options
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.check import InvalidRoutingError
from qiskit_nnc.model.primitives import TURN, H, Rewritten, new_rows
from qiskit_nnc.model.rewrite_check import check_rewritten
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.transpiler.rewriting import search
from tests.differential import noisy_target, random_device
from tests.helpers import assert_allowed, assert_same_outcomes, line

BASIS = ["cz", "rz", "sx", "x"]
GATES = [gate for gate in get_standard_gate_name_mapping().values() if isinstance(gate, Gate) and gate.num_qubits < 4]
SEEDS = st.integers(0, 10**6)


def add_ladder(circuit, rng, angle):
    """A rotation about a Pauli string, as chemistry writes it."""
    qubits, gather = (
        rng.sample(range(circuit.num_qubits), rng.randint(2, circuit.num_qubits)),
        circuit.copy_empty_like(),
    )
    gather.global_phase = 0
    for qubit in qubits:
        getattr(gather, rng.choice(["h", "sx", "id"]))(qubit)
    gather.cx(qubits[:-1], qubits[1:])
    circuit.compose(gather, inplace=True)
    circuit.rz(angle, qubits[-1])
    circuit.compose(gather.inverse(), inplace=True)


def ladders(num_qubits=5, count=12, seed=0):
    rng, circuit = random.Random(seed), QuantumCircuit(num_qubits, 2)
    for _ in range(count):
        add_ladder(circuit, rng, rng.uniform(0.1, 1.4))
    return circuit


def any_circuit(rng, near=(0, 0, 1e-13, 1e-7, -1e-4)):
    """Ladders, so that there is something to gain, among gates of every kind."""
    circuit, symbols = QuantumCircuit(rng.randint(3, 5), global_phase=rng.random()), [Parameter(n) for n in "ab"]

    def angle():
        symbol = rng.choice(symbols)
        return rng.choice(
            [rng.uniform(-7, 7), rng.randint(-9, 9) * math.pi / 2 + rng.choice(near), symbol, 1 - symbol / 2]
        )

    for _ in range(rng.randint(4, 10)):
        add_ladder(circuit, rng, angle())
        gate, width = rng.choice(GATES), rng.randint(1, 2)
        qubits = rng.sample(range(circuit.num_qubits), 3)
        circuit.append(gate.base_class(*(angle() for _ in gate.params)), qubits[: gate.num_qubits])
        if rng.random() < 0.15:
            own = random_unitary(2**width, rng.randrange(99)) if rng.random() < 0.5 else random_clifford(width, 1)
            circuit.unitary(own.to_matrix(), qubits[:width])
        if rng.random() < 0.1:
            circuit.barrier(qubits[:width])
    return circuit


def assert_equal_with_phase(circuit, routed, tolerance=1e-9):
    values = {symbol: 0.3 + index for index, symbol in enumerate(circuit.parameters)}
    widened = QuantumCircuit(routed.num_qubits).compose(circuit.assign_parameters(values), range(circuit.num_qubits))
    own = Operator.from_circuit(routed.assign_parameters(values, strict=False))
    assert np.abs(own.data - Operator(widened).data).max() < tolerance


def best(circuit, coupling_map=None, level=2, pin=None, **settings):
    device = {"coupling_map": coupling_map or line(circuit.num_qubits), "basis_gates": BASIS}
    with options(**settings):
        keywords = {"optimization_level": level, "initial_layout": pin, "seed_transpiler": 1}
        return transpile(circuit, **device, routing_method="nnc_best", **keywords)


def rewritten_gates(routed):
    return routed.metadata["nnc"]["rewritten_gates"]


@settings(max_examples=60)
@given(SEEDS)
def test_the_operator_and_its_phase_are_kept(seed):
    """Qiskit's own passes at level 2 drop tiny angles, so those are tried at the lower levels."""
    rng, level = random.Random(seed), seed % 3
    circuit = any_circuit(rng, near=(0, 1e-2)) if level == 2 else any_circuit(rng)
    coupling_map, path = random_device(rng, circuit.num_qubits, False)
    pin = rng.sample(path, circuit.num_qubits) if path and rng.random() < 0.3 else None
    restores = rng.random() < 0.3
    if coupling_map.size() > 7:
        coupling_map = CouplingMap.from_grid(2, 3)
    device = rng.choice([{"coupling_map": coupling_map}, {"target": noisy_target(rng, coupling_map)}])
    with options(rewrite=True, restore_layout=restores, time_limit=0.15):
        routed = transpile(circuit, **device, routing_method="nnc_best", optimization_level=level, initial_layout=pin)
    assert_allowed(routed, coupling_map)
    assert_equal_with_phase(circuit, routed, 1e-5 if level == 2 else 1e-9)
    assert pin is None or routed.layout.initial_index_layout(filter_ancillas=True) == pin
    assert not restores or routed.layout.final_index_layout(False) == routed.layout.initial_index_layout()


@pytest.mark.parametrize("gate", [gate for gate in GATES if 0 < gate.num_qubits < 3], ids=lambda gate: gate.name)
def test_every_standard_gate_is_rewritten_exactly(gate):
    rng, circuit = random.Random(gate.name), QuantumCircuit(4)
    for angle in (0.37, Parameter("t"), math.pi / 2, -math.pi, 2 * math.pi + 1e-8):
        for _ in range(3):
            add_ladder(circuit, rng, rng.random())
        circuit.append(
            gate.base_class(*(angle * (k + 1) for k in range(len(gate.params)))), rng.sample(range(4), gate.num_qubits)
        )
    routed = PassManager([NNCRouting(line(4), rewrite=True, engine="heuristic", time_limit=0.2)]).run(circuit)
    assert_equal_with_phase(circuit, routed, 1e-11)


def test_ladders_lose_most_of_their_gates_and_the_report_says_so():
    circuit = ladders(count=30)
    routed, plain = best(circuit), best(circuit, rewrite=False)
    assert routed.count_ops()["cz"] <= rewritten_gates(routed) < 0.5 * plain.count_ops()["cz"]
    assert rewritten_gates(plain) is None
    assert routed.metadata["nnc"].keys() == plain.metadata["nnc"].keys()
    assert routed.metadata["nnc"]["swaps"] > 0
    assert routed == best(circuit)


@pytest.mark.parametrize(
    "settings", [{"level": 1}, {"objective": "swaps"}, {"gate_order": "dag"}, {"engine": "heuristic"}], ids=str
)
def test_a_user_who_asks_for_more_gets_a_routing_unless_they_ask_for_rewriting_too(settings):
    assert rewritten_gates(best(ladders(), **settings)) is None
    assert rewritten_gates(best(ladders(), **settings, rewrite=True))


@pytest.mark.parametrize("method", ["nnc", "nnc_ilp"])
def test_the_other_plugins_rewrite_only_if_asked(method):
    for rewrite in (None, True):
        with options(rewrite=rewrite):
            routed = transpile(ladders(3), coupling_map=line(3), basis_gates=BASIS, routing_method=method)
        assert bool(rewritten_gates(routed)) == bool(rewrite)


WALLS = {
    "barrier": lambda circuit: circuit.barrier(),
    "measure": lambda circuit: circuit.measure(1, 0),
    "reset": lambda circuit: circuit.reset(2),
    "delay": lambda circuit: circuit.delay(16, 0),
    "cx": lambda circuit: circuit.cx(0, 3, label="mine"),
    "if_else": lambda circuit: (circuit.measure(0, 0), circuit.if_test((0, 1), ladders(4, 1), range(4), range(2))),
    "box": lambda circuit: circuit.box(ladders(4, 1), range(4), range(2)),
}


@pytest.mark.parametrize("restores", [False, True])
@pytest.mark.parametrize("name", WALLS)
def test_the_parts_between_walls_are_rewritten_each_by_itself(name, restores):
    circuit = ladders(4, 10, seed=1)
    WALLS[name](circuit)
    circuit.compose(ladders(4, 10, seed=2), inplace=True)
    routed = PassManager([NNCRouting(line(4), rewrite=True, restore_layout=restores, time_limit=0.4)]).run(circuit)
    assert rewritten_gates(routed)
    assert sum(i.name == name and (name != "cx" or i.label == "mine") for i in routed.data) == 1
    assert_allowed(routed, line(4))
    assert_same_outcomes(circuit, routed)


def test_a_circuit_and_its_inverse_do_not_cancel_across_a_barrier():
    half = ladders(4, 8)
    circuit = half.copy()
    circuit.barrier()
    routed = best(circuit.compose(half.inverse()))
    names = [instruction.name for instruction in routed.data]
    first = QuantumCircuit.from_instructions(routed.data[: names.index("barrier")], qubits=routed.qubits)
    assert rewritten_gates(routed)
    assert sorted(Statevector(first).probabilities()) == pytest.approx(sorted(Statevector(half).probabilities()))


def test_only_the_line_that_was_asked_for_is_used():
    path, grid = [0, 1, 2, 5, 4], CouplingMap.from_grid(2, 3)
    routed = best(ladders(), grid, line=path)
    used = {
        abs(path.index(routed.find_bit(i.qubits[0]).index) - path.index(routed.find_bit(i.qubits[-1]).index))
        for i in routed.data
    }
    assert rewritten_gates(routed)
    assert used == {0, 1}


def test_dead_couplers_are_avoided_and_the_estimate_is_of_the_result():
    ring = CouplingMap.from_ring(6)
    target = GenericBackendV2(6, BASIS, coupling_map=ring, seed=1).target
    for pair in ring.get_edges():
        target.update_instruction_properties("cz", pair, InstructionProperties(1e-7, 1.0 if sum(pair) == 1 else 0.003))
    circuit = ladders(6, 20)
    routed = transpile(circuit, target=target, routing_method="nnc_best", seed_transpiler=1)
    errors = [target[i.name][tuple(routed.find_bit(q).index for q in i.qubits)].error for i in routed.data]
    assert rewritten_gates(routed)
    assert routed.metadata["nnc"]["estimated_success"] == pytest.approx(np.prod(1 - np.array(errors)), abs=0.02)


def test_a_wrong_result_is_never_returned(monkeypatch):
    real = search.rewrite

    def without_the_last_gate(*arguments):
        result = real(*arguments)
        return type(result)(result.rows[:-1], result.start_of, result.end_of)

    monkeypatch.setattr(search, "rewrite", without_the_last_gate)
    with pytest.raises(Exception, match="rewritten") as caught:
        best(ladders())
    assert InvalidRoutingError in (caught.type, type(caught.value.__cause__))
    monkeypatch.delenv("QISKIT_NNC_STRICT")
    with pytest.warns(Warning, match="rewriting"):
        routed = best(ladders())
    assert rewritten_gates(routed) is None
    assert_equal_with_phase(ladders().remove_final_measurements(False), routed, 1e-6)


def test_a_molecule_under_noise_comes_out_nearer_the_truth_than_with_sabre():
    """Hydrogen in four spin orbitals, after a UCCSD ansatz."""
    aer = pytest.importorskip("qiskit_aer")
    doubles = ["XXXY", "XXYX", "XYXX", "YXXX", "XYYY", "YXYY", "YYXY", "YYYX"]
    terms = {"IIII": -0.81, "IIIZ": 0.17, "IIZI": -0.23, "IZII": 0.17, "ZIII": -0.23, "IIZZ": 0.12, "ZZII": 0.12}
    terms |= {
        "IZIZ": 0.17,
        "ZIZI": 0.17,
        "IZZI": 0.17,
        "ZIIZ": 0.17,
        "XXXX": 0.05,
        "YYYY": 0.05,
        "XXYY": 0.05,
        "YYXX": 0.05,
    }
    energy, circuit = SparsePauliOp.from_list(terms.items()), QuantumCircuit(4)
    circuit.x([0, 2])
    for string, sign in zip(doubles, (1, -1, 1, -1, -1, 1, -1, 1), strict=True):
        circuit.append(PauliEvolutionGate(SparsePauliOp(string), 0.014 * sign), range(4))
    truth = Statevector(circuit.decompose()).expectation_value(energy).real
    backend, errors = GenericBackendV2(6, coupling_map=line(6), seed=3), []
    for method in ("nnc_best", "sabre"):
        routed = transpile(circuit, backend, routing_method=method, seed_transpiler=1)
        routed.save_expectation_value(energy.apply_layout(routed.layout), routed.qubits)
        noisy = aer.AerSimulator.from_backend(backend, method="density_matrix", max_parallel_threads=1)
        errors.append(abs(noisy.run(routed).result().data()["expectation_value"] - truth))
    assert errors[0] < 0.7 * errors[1]


def zzzz_ladders(*angles):
    """Rotations about ZZZZ, each through a ladder in another order of the qubits, so that Qiskit merges none."""
    circuit = QuantumCircuit(4)
    for angle, order in zip(angles, ([0, 1, 2, 3], [2, 0, 3, 1], [3, 1, 0, 2]), strict=True):
        circuit.cx(order[:-1], order[1:])
        circuit.rz(angle, order[-1])
        circuit.cx(order[-2::-1], order[:0:-1])
    return circuit


@pytest.mark.parametrize("angles", [(1e15, 1.0, -1e15), (1e300, -1e300, 0.3), (1e9, 1e-3, -1e9), (1e15, 0.3, 1e12)])
def test_huge_angles_hide_no_other(angles):
    circuit = zzzz_ladders(*angles)
    routed = best(circuit)
    assert rewritten_gates(routed)
    assert_equal_with_phase(circuit, routed)


@pytest.mark.parametrize("angles", [(1e15, 1.0, -1e15), (1e-20, 1e-20, 1e-20), (0.25, 0.5, -0.75 + 1e-9)])
def test_the_check_has_its_own_idea_of_what_cancels(angles):
    rows = new_rows([(TURN, 0, 1), (TURN, 0, 2), (TURN, 0, 3)])
    nothing = Rewritten(rows[:0], ints([0]), ints([0]))
    check_rewritten(rows, nothing, (0.25, 0.5, -0.75), Graph.path(1))
    with pytest.raises(InvalidRoutingError, match="missing"):
        check_rewritten(rows, nothing, angles, Graph.path(1))


def test_the_check_follows_cancellations_from_the_inside_out():
    """Z, X, Z, Z, X, Z cancel in nested pairs. The first two Z rotations cannot cancel, although their angles would."""
    rows = new_rows([(TURN, 0, 1), (H, 0, 0), (TURN, 0, 2), (H, 0, 0), (TURN, 0, 3)])
    mirror = new_rows([(TURN, 0, 4), (H, 0, 0), (TURN, 0, 5), (H, 0, 0), (TURN, 0, 6)])
    angles = (0.3, 0.5, -0.3, 0.3, -0.5, -0.3)
    place = ints([0])
    check_rewritten(np.concatenate((rows, mirror)), Rewritten(rows[:0], place, place), angles, Graph.path(1))
    with pytest.raises(InvalidRoutingError, match="missing"):
        check_rewritten(rows, Rewritten(rows[1:4], place, place), angles, Graph.path(1))
