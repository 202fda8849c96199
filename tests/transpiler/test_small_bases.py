"""Bases for which Qiskit cannot synthesise a general gate: whatever a plain transpile translates comes out."""

import random

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, RZGate, SXGate
from qiskit.transpiler import Target

from qiskit_nnc import options
from qiskit_nnc.transpiler.writing.reports import NOT_WRITABLE
from tests.differential import OLD_QISKIT, suits_this_qiskit
from tests.helpers import assert_allowed, assert_same_outcomes, line
from tests.transpiler.test_rewriting import assert_equal_with_phase, rewritten_gates

SMALL_BASES = ["cx", "cx rz", "cx ry", "cx rx", "cx p", "cx x", "cx h", "cz h", "cx t tdg s", "cx rz h", "cx h s"]
WITH_T = ["cx h t", "cz h t", "cx h t tdg", "cx h t s", "cx h t tdg s sdg"]


def in_basis(basis, seed, one_qubit_gates=None):
    """A random circuit of the basis's own gates."""
    rng = random.Random(seed)
    coupling_gate, *own_gates = basis
    names = one_qubit_gates or own_gates
    circuit = QuantumCircuit(rng.randint(3, 5))
    for _ in range(rng.randint(8, 20)):
        getattr(circuit, coupling_gate)(*rng.sample(range(circuit.num_qubits), 2))
        if names and rng.random() < 0.6:
            name = rng.choice(names)
            angles = [rng.random()] if name in ("rz", "ry", "rx", "p") else []
            getattr(circuit, name)(*angles, rng.randrange(circuit.num_qubits))
    return circuit


def on_line(circuit, basis, method="nnc_best", level=2, **settings):
    with options(**settings):
        device = {"coupling_map": line(circuit.num_qubits), "basis_gates": basis}
        return transpile(circuit, **device, routing_method=method, optimization_level=level, seed_transpiler=1)


def count(circuit, *names):
    return sum(circuit.count_ops().get(name, 0) for name in names)


def test_the_manuals_example_needs_no_h():
    circuit = QuantumCircuit(3)
    circuit.rzz(0.1, 0, 1)
    circuit.rzz(0.2, 1, 2)
    circuit.rzz(0.3, 0, 2)
    routed = on_line(circuit, ["cx", "rz"])
    assert count(routed, "cx") <= 7
    assert_equal_with_phase(circuit, routed)


@pytest.mark.parametrize("rewrite", [None, True])
@pytest.mark.parametrize("basis", [basis for basis in SMALL_BASES if suits_this_qiskit(basis.split())])
def test_what_a_plain_transpile_translates_comes_out(basis, rewrite):
    basis = basis.split()
    for seed in range(4):
        circuit = in_basis(basis, seed)
        try:
            on_line(circuit, basis, "sabre")
        except Exception:  # Qiskit has merged some gates into a unitary that it cannot take apart again
            continue
        routed = on_line(circuit, basis, rewrite=rewrite)
        assert set(routed.count_ops()) <= set(basis)
        assert_allowed(routed, line(circuit.num_qubits))
        assert_equal_with_phase(circuit, routed, 1e-6)


@pytest.mark.skipif(OLD_QISKIT, reason="older versions approximate even exact Clifford+T gates")
@pytest.mark.parametrize("rewrite", [None, False])
@pytest.mark.parametrize("basis", WITH_T)
def test_clifford_and_t_gates_get_no_more_t_or_cx_than_after_a_plain_transpile(basis, rewrite):
    basis = basis.split()
    for seed in range(4):
        circuit = in_basis(basis, seed, ["t"])
        routed = on_line(circuit, basis, rewrite=rewrite)
        plain = on_line(circuit, basis, "sabre")
        assert count(routed, "t", "tdg") <= count(plain, "t", "tdg")
        assert count(routed, basis[0]) <= count(plain, basis[0])
        assert count(routed, "h") == 0 or basis != ["cx", "h", "t"]
        assert_same_outcomes(circuit, routed)


@pytest.mark.skipif(OLD_QISKIT, reason="older versions approximate even exact Clifford+T gates")
def test_a_whole_clifford_and_t_basis_is_rewritten_exactly():
    basis = ["cx", "h", "t", "tdg", "s", "sdg"]
    circuit = in_basis(basis, 0)
    routed = on_line(circuit, basis)
    assert rewritten_gates(routed)
    assert_equal_with_phase(circuit, routed)


def test_the_report_says_why_nothing_was_rewritten():
    routed = on_line(in_basis(["cx", "h"], 0), ["cx", "h"], level=1, rewrite=True)
    assert rewritten_gates(routed) is None
    assert NOT_WRITABLE in routed.metadata["nnc"]["notes"]


@pytest.mark.parametrize(("basis", "cost"), [("cx rz", 4), ("cz h", 6)])
def test_the_cost_is_what_comes_out(basis, cost):
    """No later stage would merge a SWAP with a CX before it, so the router does."""
    basis = basis.split()
    circuit = QuantumCircuit(3)
    getattr(circuit, basis[0])([0, 1, 0], [1, 2, 2])
    routed = on_line(circuit, basis, "nnc", level=0, objective="two_qubit_gates")
    assert routed.metadata["nnc"]["cost"] == count(routed, basis[0]) == cost
    assert_equal_with_phase(circuit, routed)


def test_new_gates_stay_off_qubits_that_cannot_run_them():
    target = Target(num_qubits=6)
    target.add_instruction(CXGate(), dict.fromkeys(line(6).get_edges()))
    target.add_instruction(RZGate(Parameter("t")), {(place,): None for place in range(6)})
    target.add_instruction(SXGate(), {(place,): None for place in range(4)})
    circuit = QuantumCircuit(3)
    for angle in (0.1, 0.2, 0.3):
        circuit.rzz(angle, [0, 1, 0], [1, 2, 2])
    for pin, is_rewritten in (([0, 1, 2], True), ([3, 4, 5], False)):
        with options(rewrite=True):
            routed = transpile(
                circuit, target=target, routing_method="nnc_best", optimization_level=1, initial_layout=pin
            )
        assert bool(rewritten_gates(routed)) == is_rewritten
        assert_equal_with_phase(circuit, routed, 1e-6)
