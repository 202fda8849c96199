"""Rewriting circuits with unbound parameters: the global phase stays exact, and short."""

import itertools
import math
import random
import re

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterExpression, ParameterVector
from qiskit.circuit.library import GlobalPhaseGate, efficient_su2, pauli_feature_map, zz_feature_map
from qiskit.transpiler import PassManager, generate_preset_pass_manager

from qiskit_nnc import NNCRouting, options
from qiskit_nnc.transpiler.rewriting import gate_writer
from qiskit_nnc.transpiler.rewriting.symbols import Formula, PhaseSum
from tests.differential import suits_this_qiskit
from tests.helpers import line
from tests.transpiler.test_rewriting import BASIS, add_ladder, assert_equal_with_phase, rewritten_gates

BASES = [BASIS, ["cx", "u"], ["cx", "p", "sx"], ["cz", "r"], ["cx", "rx", "ry"], ["cx", "rz", "u"], None]


def on_line(circuit, basis, method="nnc_best", **settings):
    with options(**settings):
        device = {"coupling_map": line(circuit.num_qubits), "basis_gates": basis}
        return transpile(circuit, **device, routing_method=method, seed_transpiler=1)


def symbolic_qft(num_qubits):
    angles = iter(ParameterVector("t", num_qubits**2))
    circuit = QuantumCircuit(num_qubits)
    for one in range(num_qubits):
        circuit.h(one)
        for other in range(one + 1, num_qubits):
            circuit.cp(next(angles), one, other)
    return circuit


def symbols_in_phase(circuit):
    """How often a symbol stands in the global phase."""
    return str(circuit.global_phase).count("[")


@pytest.mark.parametrize(
    "circuit",
    [
        zz_feature_map(8),
        zz_feature_map(12),
        zz_feature_map(60, entanglement="linear"),
        pauli_feature_map(6, paulis=["Z", "XY", "ZZZ"]),
    ],
    ids=["zz_8", "zz_12", "zz_linear_60", "pauli_6"],
)
def test_the_phase_is_no_longer_than_after_a_plain_transpile(circuit):
    routed = on_line(circuit, BASIS)
    assert routed.parameters == circuit.parameters
    assert symbols_in_phase(routed) <= symbols_in_phase(on_line(circuit, BASIS, "sabre"))


def test_like_terms_are_collected():
    """Each of two repetitions has a phase gate for each qubit, and one for each pair."""
    circuit = zz_feature_map(7)
    routed = on_line(circuit, BASIS)
    assert rewritten_gates(routed)
    assert symbols_in_phase(routed) == 7 + 2 * math.comb(7, 2)
    assert_equal_with_phase(circuit, routed, 1e-6)


@pytest.mark.parametrize(
    "circuit", [symbolic_qft(14), zz_feature_map(8), efficient_su2(6, ["ry", "rx"], "full")], ids=["qft", "zz", "su2"]
)
def test_there_is_no_symbolic_phase_where_a_plain_transpile_has_none(circuit):
    routed = on_line(circuit, ["cx", "u"])
    assert rewritten_gates(routed)
    assert not isinstance(routed.global_phase, ParameterExpression)


@pytest.mark.parametrize("basis", [BASIS, ["cx", "u"]], ids=str)
def test_later_stages_append_few_numbers_to_the_phase(basis):
    circuit = efficient_su2(6, ["ry", "rz", "p"], "full")
    routed = on_line(circuit, basis)
    assert rewritten_gates(routed)
    num_terms = len(re.findall(" [-+] ", str(routed.global_phase)))
    assert 0 < symbols_in_phase(routed) <= num_terms <= symbols_in_phase(routed) + 10


def test_a_labelled_gate_still_reaches_the_later_stages():
    circuit = zz_feature_map(5)
    circuit.cx(0, 1, label="mine")
    manager = generate_preset_pass_manager(2, coupling_map=line(5), basis_gates=BASIS, routing_method="nnc_best")
    routed = manager.routing.run(circuit)
    assert rewritten_gates(routed)
    assert [instruction.name for instruction in routed.data if instruction.label] == ["cx"]


def with_every_kind_of_symbol(seed):
    rng = random.Random(seed)
    a, b = ParameterVector("x", 2)
    angles = itertools.cycle([a, 1 - b / 2, a * b, a + 3 * b, a.sin(), 0.4])
    circuit = QuantumCircuit(4, global_phase=a / 3)
    for name in rng.sample(["p", "rz", "rx", "ry", "cp", "crx", "rzz", "cp"], 5):
        add_ladder(circuit, rng, rng.random())
        add_ladder(circuit, rng, rng.random())
        getattr(circuit, name)(next(angles), *rng.sample(range(4), 1 if name in ("p", "rz", "rx", "ry") else 2))
    circuit.u(next(angles), next(angles), next(angles), 0)
    circuit.append(GlobalPhaseGate(a * b), [])
    return circuit


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("basis", [basis for basis in BASES if suits_this_qiskit(basis or [])], ids=str)
def test_every_way_of_writing_a_symbolic_rotation_is_exact(basis, seed):
    circuit = with_every_kind_of_symbol(seed)
    routed = on_line(circuit, basis, rewrite=True)
    assert rewritten_gates(routed)
    assert_equal_with_phase(circuit, routed, 1e-6)


def test_a_phase_with_too_many_terms_is_left_in_its_gates(monkeypatch):
    monkeypatch.setattr(gate_writer, "_MOST_COLLECTED_TERMS", 3)
    circuit = zz_feature_map(5)
    seen = []
    routed = transpile(
        circuit,
        coupling_map=line(5),
        basis_gates=BASIS,
        routing_method="nnc_best",
        callback=lambda pass_, dag, **_: pass_.name() == "NNCRouting" and seen.append(dag.global_phase),
    )
    assert rewritten_gates(routed)
    assert [type(phase) for phase in seen] == [float]
    assert_equal_with_phase(circuit, routed, 1e-6)


def test_the_symbolic_phases_of_reduced_wide_gates_are_kept():
    inner = QuantumCircuit(3, global_phase=Parameter("t") / 2)
    inner.cx([0, 1, 0], [1, 2, 2])
    circuit = QuantumCircuit(3)
    for _ in range(3):
        circuit.append(inner.to_gate(), range(3))
    assert_equal_with_phase(circuit, PassManager([NNCRouting(line(3))]).run(circuit))


def test_a_sum_has_one_term_for_each_symbol_or_product():
    a, b = ParameterVector("x", 2)
    half = Formula(0.25, (0.5,))
    phase = PhaseSum()
    for param in (a, 3 * a + b + 2, -b, a * b, a * b, a.sign()):
        phase.add_formula(half, [param])
    number, *terms = phase.terms()
    assert number == 6 * 0.25 + 1
    assert [term.bind_all({a: -2.0, b: 5.0}) for term in terms] == [-4, -10, -0.5]
