"""Recipes for the parts of well-known algorithms, and for the circuits that devices are tested with."""

from collections.abc import Callable

from qiskit import QuantumCircuit
from qiskit.circuit.library import ZGate

from benchmarks.sweep.recipes.book import Book, Built
from benchmarks.sweep.recipes.inputs import Inputs

BOOK = Book()


@BOOK.recipe_for("QFTGate", "QFT")
def fourier_transform(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(5, 16))


@BOOK.recipe_for("phase_estimation", "PhaseEstimation")
def phase_estimation(make: Callable, inputs: Inputs) -> Built:
    unitary = QuantumCircuit(2)
    unitary.cp(inputs.symbol(), 0, 1)
    unitary.rx(inputs.symbol(), 0)
    return make(inputs.sized(2, 6), unitary)


@BOOK.recipe_for("grover_operator", "GroverOperator")
def grover_step(make: Callable, inputs: Inputs) -> Built:
    oracle = QuantumCircuit(inputs.sized(4, 10))
    oracle.append(ZGate().control(oracle.num_qubits - 1, ctrl_state=5, annotated=False), oracle.qubits)
    return make(oracle)


@BOOK.recipe_for("PhaseOracleGate", "PhaseOracle", "BitFlipOracleGate")
def oracle_of_a_formula(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.formula(inputs.sized(4, 6)))


@BOOK.recipe_for("fourier_checking", "FourierChecking")
def fourier_checking(make: Callable, inputs: Inputs) -> Built:
    num_values = 2 ** inputs.sized(4, 8)
    return make(inputs.signs(num_values), inputs.signs(num_values))


@BOOK.recipe_for("GraphStateGate", "GraphState", "hidden_linear_function", "HiddenLinearFunction")
def circuit_of_a_graph(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.adjacency_matrix(inputs.sized(6, 20)))


@BOOK.recipe_for("iqp", "IQP")
def commuting_circuit(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.symmetric_matrix(inputs.sized(5, 14), below=8))


@BOOK.recipe_for("random_iqp", "quantum_volume", "QuantumVolume")
def random_circuit(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(5, 14), seed=inputs.seed())
