"""Commutation and the two-qubit gate objective, from circuits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import (
    PauliEvolutionGate,
    RXGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
    quantum_volume,
)
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp

from benchmarks.instances import qaoa, qft, random_circuit
from qiskit_nnc import NNCRouting
from qiskit_nnc.analysis.figures import final_figures
from qiskit_nnc.transpiler.reading.commutation import bases_of
from tests.helpers import assert_routed, line
from tests.oracle import optimum, prerequisites

GATES = [
    gate.base_class(*np.linspace(0.3, 1.1, len(gate.params))) if gate.params else gate
    for gate in get_standard_gate_name_mapping().values()
    if isinstance(gate, Gate) and gate.num_qubits in (1, 2)
]
GATES += [
    UnitaryGate(np.diag([1, 1j, -1, 1])),
    RXGate(0.3).control(ctrl_state=0),
    PauliEvolutionGate(SparsePauliOp(["XZ", "XI"]), 0.3),
]
RING = [(0, 1), (1, 2), (0, 2)] * 3


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: gate.name)
def test_every_basis_claimed_is_true(gate):
    bases = bases_of(gate)
    assert len(bases) == gate.num_qubits
    for qubit, basis in enumerate(bases):
        pauli = Operator(Pauli("I" * (gate.num_qubits - 1 - qubit) + (basis or "I") + "I" * qubit))
        assert pauli @ Operator(gate) == Operator(gate) @ pauli


def test_nothing_is_taken_on_trust():
    assert bases_of(Gate("cz", 2, [])) == (None, None)
    assert bases_of(UnitaryGate(RXGate(1e-12).to_matrix())) == ("X",)


@pytest.mark.parametrize(("between", "swaps"), [("rz", 1), ("rx", 4)])
def test_one_qubit_gates_between_are_respected_and_parameters_allowed(between, swaps):
    circuit = QuantumCircuit(3)
    for a, b in RING:
        circuit.rzz(Parameter("angle") if not circuit.parameters else circuit.parameters[0], a, b)
        getattr(circuit, between)(1e-9, [a, b])
    routed = NNCRouting(line(3), gate_order="commute")(circuit)
    assert assert_routed(circuit.assign_parameters([0.4]), routed.assign_parameters([0.4]), line(3))["swaps"] == swaps


def test_phase_gadgets_commute_like_rzz():
    circuit = qaoa(3, RING).decompose("rzz")
    assert assert_routed(circuit, NNCRouting(line(3), gate_order="commute")(circuit), line(3))["swaps"] == 1


@settings(max_examples=150)
@given(st.randoms(use_true_random=True), st.sampled_from(["fixed", "dag", "commute"]))
def test_circuits_with_barriers_and_clbits_agree_with_brute_force(rng, gate_order):
    kinds = {
        "cx": "ZX",
        "cz": "ZZ",
        "iswap": "--",
        "t": "Z",
        "sx": "X",
        "h": "-",
        "barrier": "--",
        "measure": "--",
    }
    circuit, operations, gates = QuantumCircuit(4, 1), [], []
    for name in rng.choices(list(kinds), [5, 5, 1, 2, 1, 1, 1, 2], k=14):
        wires = [rng.randrange(4), "clbit"] if name == "measure" else rng.sample(range(4), len(kinds[name]))
        getattr(circuit, name)(*(0 if wire == "clbit" else wire for wire in wires))
        operations.append((wires, kinds[name], name in ("cx", "cz", "iswap")))
        gates += [wires] * operations[-1][2]
    pinned = rng.random() < 0.5
    report = NNCRouting(line(4), gate_order=gate_order, choose_layout=not pinned)(circuit).metadata["nnc"]
    best = optimum(4, gates, prerequisites(operations, gate_order), range(4) if pinned else None)
    assert report["swaps"] == report["lower_bound"] == best


@pytest.mark.parametrize("basis", [["u", "cx"], ["rz", "sx", "x", "cz"]])
@pytest.mark.parametrize("circuit", [qft(5), quantum_volume(5, seed=1), random_circuit(5, 20, 0)])
def test_the_modelled_gates_are_the_counted_ones(circuit, basis):
    routed = NNCRouting(line(5), objective="two_qubit_gates")(circuit)
    report = assert_routed(circuit, routed, line(5))
    assert report["optimal"]
    assert final_figures(routed, basis)[0] == report["cost"] <= final_figures(NNCRouting(line(5))(circuit), basis)[0]


@pytest.mark.parametrize("engine", ["search", "ilp"])
def test_a_swap_can_cancel_one_of_the_circuits_own(engine):
    circuit = QuantumCircuit(3)
    circuit.swap(0, 1)
    circuit.cx(0, 2)
    routed = NNCRouting(line(3), objective="two_qubit_gates", engine=engine)(circuit)
    report = assert_routed(circuit, routed, line(3))
    assert (report["swaps"], report["cost"], report["optimal"]) == (1, 1, True)


def test_ties_go_to_swaps_that_merge():
    circuit = qft(3)
    assert final_figures(NNCRouting(line(3))(circuit), ["u", "cx"])[0] == 7
