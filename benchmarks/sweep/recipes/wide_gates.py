"""Recipes for the gates that come in any width: controlled gates, matrices, states, and Pauli operations."""

from collections.abc import Callable

import numpy as np
from qiskit.circuit.library import RYGate, ZGate
from qiskit.quantum_info import Pauli, random_hermitian
from qiskit.synthesis.linear import random_invertible_binary_matrix

from benchmarks.sweep.recipes.book import Book, Built
from benchmarks.sweep.recipes.inputs import Inputs
from benchmarks.sweep.recipes.placing import applications, scattered

BOOK = Book()


@BOOK.recipe_for("MCXGate", "MCXRecursive")
def multi_controlled_x(make: Callable, inputs: Inputs) -> Built:
    return scattered([make(inputs.sized(3, 7)) for _ in range(3)], inputs)


@BOOK.recipe_for("MCXGrayCode", "MCXVChain")
def multi_controlled_x_alone(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(3, 8))


@BOOK.recipe_for("MCPhaseGate", "MCU1Gate")
def multi_controlled_phase(make: Callable, inputs: Inputs) -> Built:
    control_counts = inputs.sized((1, 2, 3), (1, 2, 4, 7))
    return scattered([make(inputs.symbol(), count) for count in control_counts], inputs)


@BOOK.recipe_for("MCMTGate", "MCMTVChain")
def multi_target_rotation(make: Callable, inputs: Inputs) -> Built:
    return make(RYGate(inputs.symbol()), inputs.sized(2, 6), inputs.sized(2, 4))


@BOOK.recipe_for("MCMT")
def multi_target_z(make: Callable, inputs: Inputs) -> Built:
    return make(ZGate(), inputs.sized(3, 6), inputs.sized(2, 4))


@BOOK.recipe_for("MCGupDiag")
def multi_controlled_up_to_a_diagonal(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.unitary(1), inputs.sized(3, 8), 0, 0)


@BOOK.recipe_for("UCGate")
def multiplexer(make: Callable, inputs: Inputs) -> Built:
    num_controls = inputs.sized(3, 8)
    return make([inputs.unitary(1) for _ in range(2**num_controls)])


@BOOK.recipe_for("UCRXGate", "UCRYGate", "UCRZGate")
def multiplexed_rotation(make: Callable, inputs: Inputs) -> Built:
    num_controls = inputs.sized(4, 8)
    return make(inputs.angles(2**num_controls))


@BOOK.recipe_for("UCPauliRotGate")
def multiplexed_rotation_about_an_axis(make: Callable, inputs: Inputs) -> Built:
    num_controls = inputs.sized(3, 7)
    return make(inputs.angles(2**num_controls), "Y")


@BOOK.recipe_for("DiagonalGate", "Diagonal")
def diagonal(make: Callable, inputs: Inputs) -> Built:
    phases = np.array(inputs.angles(2 ** inputs.sized(4, 9)))
    return make(np.exp(1j * phases).tolist())


@BOOK.recipe_for("UnitaryGate")
def unitaries(make: Callable, inputs: Inputs) -> Built:
    widths = inputs.sized((1, 2, 3, 2), (1, 2, 3, 2, 4, 2, 3, 2, 1, 2, 4, 2))
    return scattered([make(inputs.unitary(width)) for width in widths], inputs)


@BOOK.recipe_for("HamiltonianGate")
def evolutions_by_a_matrix(make: Callable, inputs: Inputs) -> Built:
    """The gate takes a parameter as its time, but Qiskit cannot transpile it then."""
    widths = inputs.sized((2, 3, 2), (2, 3, 2, 4, 2, 3, 2, 3))
    matrices = [random_hermitian(2**width, seed=inputs.seed()) for width in widths]
    return scattered([make(matrix, inputs.angle()) for matrix in matrices], inputs)


@BOOK.recipe_for("Isometry")
def isometry(make: Callable, inputs: Inputs) -> Built:
    two_columns = inputs.unitary(inputs.sized(4, 7))[:, :2]
    return make(two_columns, 0, 0)


@BOOK.recipe_for("StatePreparation", "Initialize")
def state(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.state(inputs.sized(4, 9)))


@BOOK.recipe_for("UniformSuperpositionGate")
def uniform_superposition(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(27, 46_811))


@BOOK.recipe_for("LinearFunction")
def linear_function(make: Callable, inputs: Inputs) -> Built:
    return make(random_invertible_binary_matrix(inputs.sized(5, 16), seed=inputs.seed()))


@BOOK.recipe_for("PermutationGate")
def permutations(make: Callable, inputs: Inputs) -> Built:
    width = inputs.sized(4, 10)
    return scattered([make(inputs.distinct(width, width)) for _ in range(3)], inputs)


@BOOK.recipe_for("Permutation")
def permutation_circuits(make: Callable, inputs: Inputs) -> Built:
    return scattered([make(inputs.sized(4, 10), seed=inputs.seed()) for _ in range(3)], inputs)


@BOOK.recipe_for("MSGate")
def molmer_sorensen(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(5, 12), inputs.symbol())


@BOOK.recipe_for("GMS")
def molmer_sorensen_by_pairs(make: Callable, inputs: Inputs) -> Built:
    num_qubits = inputs.sized(5, 12)
    return make(num_qubits, [inputs.symbols(num_qubits) for _ in range(num_qubits)])


@BOOK.recipe_for("GR")
def global_rotation(make: Callable, inputs: Inputs) -> Built:
    """It prints its angles into its name, which fails for a parameter."""
    return scattered([make(inputs.sized(5, 14), *inputs.angles(2)) for _ in applications(inputs)], inputs)


@BOOK.recipe_for("GRX", "GRY")
def global_rotation_about_x_or_y(make: Callable, inputs: Inputs) -> Built:
    return scattered([make(inputs.sized(5, 14), inputs.angle()) for _ in applications(inputs)], inputs)


@BOOK.recipe_for("GRZ")
def global_rotation_about_z(make: Callable, inputs: Inputs) -> Built:
    return scattered([make(inputs.sized(5, 14), inputs.symbol()) for _ in applications(inputs)], inputs)


@BOOK.recipe_for("PauliGate")
def paulis(make: Callable, inputs: Inputs) -> Built:
    return scattered([make(inputs.pauli_label(4)) for _ in applications(inputs)], inputs)


@BOOK.recipe_for("PauliProductRotationGate")
def pauli_rotations(make: Callable, inputs: Inputs) -> Built:
    return scattered([make(Pauli(inputs.pauli_label(4)), inputs.symbol()) for _ in applications(inputs)], inputs)


@BOOK.recipe_for("PauliProductMeasurement")
def pauli_measurements(make: Callable, inputs: Inputs) -> Built:
    return scattered([make(Pauli(inputs.pauli_label(3))) for _ in applications(inputs)], inputs)


@BOOK.recipe_for("PauliEvolutionGate")
def trotter_step(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.pauli_sum(inputs.sized(5, 12), inputs.sized(8, 120)), inputs.symbol())
