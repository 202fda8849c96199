"""The price of an operation is what Qiskit makes of it."""

import random
from itertools import combinations, product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import CXGate, PauliEvolutionGate, RXXGate, RYYGate, RZZGate
from qiskit.quantum_info import SparsePauliOp, random_unitary
from qiskit.synthesis import TwoQubitBasisDecomposer

from qiskit_nnc import NNCRouting
from qiskit_nnc.transpiler.reading.pricing import cx_counts
from tests.helpers import TRIANGLE, line
from tests.transpiler.operations import CX_BASIS, NAMES, STANDARD, priced, random_program

T = Parameter("t")
BASES = [CX_BASIS, ["cz", "rz", "sx", "x"], ["ecr", "rz", "sx", "x"]]


def on_a_triangle(operation):
    circuit = QuantumCircuit(3)
    for pair in TRIANGLE:
        circuit.append(operation, pair)
        circuit.ry(0.7, pair)
    return circuit


def forms_of(name):
    """The gate with numbers, with unbound parameters, and with each parameter alone unbound."""
    gate, count = STANDARD[name].base_class, len(STANDARD[name].params)
    numbers = [0.3 + 0.2 * at for at in range(count)]
    mixed = [[*numbers[:at], T, *numbers[at + 1 :]] for at in range(count)]
    forms = [gate(*values) for values in (numbers, *mixed, *([[T] * count] if count > 1 else []))]
    return forms + ([gate(*[T] * count, ctrl_state=0)] if hasattr(STANDARD[name], "ctrl_state") else [])


@pytest.mark.parametrize("name", [name for name in NAMES[2] if name != "swap"])  # Qiskit elides a swap
def test_every_standard_gate_costs_what_is_counted(name):
    for gate in forms_of(name):
        report, counted = priced(on_a_triangle(gate))
        assert (report["cost"], report["optimal"]) == (counted, True), gate


@pytest.mark.parametrize(("name", "cost"), [("cp", 7), ("cu", 7), ("xx_plus_yy", 7), ("xx_minus_yy", 7)])
def test_a_swap_joins_a_gate_that_ends_in_a_symbolic_rotation(name, cost):
    report, counted = priced(on_a_triangle(STANDARD[name].base_class(*[T] * len(STANDARD[name].params))))
    assert report["cost"] == counted == cost


def test_an_appended_circuit_costs_the_same_as_a_gate():
    inner = QuantumCircuit(2)
    for turn in range(5):
        inner.cx(0, 1)
        inner.ry(0.3 + turn, 0)
        inner.u(0.5 + turn, 0.2, 0.9, 1)
    for operation in (inner.to_instruction(), inner.to_gate()):
        report, counted = priced(on_a_triangle(operation))
        assert report["cost"] == counted == 9


@pytest.mark.parametrize("time", [T, 0.4])
@pytest.mark.parametrize("terms", [["ZI", "IZ"], ["ZZ", "IX"], ["XX", "YY", "ZZ"], ["IX", "ZZ", "IY"]])
def test_an_evolution_costs_what_its_product_formula_does(terms, time):
    report, counted = priced(on_a_triangle(PauliEvolutionGate(SparsePauliOp(terms), time)))
    assert report["cost"] == counted


@pytest.mark.parametrize("pairs", [[(0, 1)], list(combinations(range(6), 2))], ids=["one", "K6"])
def test_symbolic_gadgets_cost_two_each(pairs):
    circuit = QuantumCircuit(pairs[-1][1] + 1)
    for a, b in pairs:
        circuit.cx(a, b)
        circuit.rz(T, b)
        circuit.cx(a, b)
        circuit.rx(0.3, [a, b])
    (commuting, counted), (in_order, counted_in_order) = (priced(circuit, gate_order=o) for o in ("commute", "dag"))
    assert 2 * len(pairs) <= commuting["cost"] == counted <= in_order["cost"] == counted_in_order


def test_a_gate_with_no_definition_counts_as_one_and_joins_nothing():
    routed = NNCRouting(line(3), objective="two_qubit_gates")(on_a_triangle(Gate("native", 2, [])))
    assert routed.metadata["nnc"]["cost"] == 3 + 3


@pytest.mark.parametrize("seed", range(60))
def test_counted_gates_are_never_above_the_cost_nor_commute_above_dag(seed):
    rng = random.Random(seed)
    circuit, basis, level = random_program(rng), rng.choice(BASES), rng.choice([2, 2, 3])
    layout = rng.choice([None, range(4)])
    costs = []
    for gate_order in ("commute", "dag", "fixed")[: 2 + (seed % 4 == 0)]:
        report, counted = priced(circuit, basis, level, layout and list(layout), gate_order=gate_order)
        assert counted <= report["cost"]
        costs.append(report["cost"])
    assert costs[0] <= costs[1]


def test_cx_counts_agree_with_qiskit():
    angles = [0, 1e-4, 0.3, np.pi / 2 - 1e-4, np.pi / 2, np.pi]
    local = [np.kron(random_unitary(2, seed=seed).data, random_unitary(2, seed=seed + 9).data) for seed in range(2)]
    unitaries = [
        local[0] @ RXXGate(a).to_matrix() @ RYYGate(b).to_matrix() @ RZZGate(c).to_matrix() @ local[1]
        for a, b, c in product(angles, repeat=3)
    ]
    expected = list(map(TwoQubitBasisDecomposer(CXGate()).num_basis_gates, unitaries))
    assert cx_counts(np.array(unitaries)).tolist() == expected
    assert set(expected) == {0, 1, 2, 3}
