"""Recipes for feature maps and variational circuits.

Where the library has both a function and an older class for one circuit, the two get different entanglement.
"""

from collections.abc import Callable

from qiskit.circuit.library import CRXGate, RYGate, zz_feature_map

from benchmarks.sweep.recipes.book import Book, Built
from benchmarks.sweep.recipes.inputs import Inputs

BOOK = Book()

HEISENBERG = ("XX", "YY", "ZZ")


@BOOK.recipe_for("zz_feature_map", "z_feature_map", "efficient_su2", "excitation_preserving", "RealAmplitudes")
def fully_entangled(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(4, 12), entanglement="full")


@BOOK.recipe_for("ZZFeatureMap", "real_amplitudes", "ExcitationPreserving")
def entangled_on_a_line(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(5, 20), entanglement="linear")


@BOOK.recipe_for("EfficientSU2", "PauliFeatureMap")
def entangled_on_a_ring(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(5, 17), entanglement="circular")


@BOOK.recipe_for("ZFeatureMap")
def not_entangled(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(5, 20))


@BOOK.recipe_for("pauli_feature_map")
def feature_map_of_several_paulis(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(4, 12), paulis=["Z", "XY", "ZZ"], entanglement="full")


@BOOK.recipe_for("n_local")
def three_local(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(5, 12), "ry", ["ccx", "crz"], entanglement="circular", reps=2)


@BOOK.recipe_for("TwoLocal")
def two_local(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(4, 12), ["ry", "rz"], "cz", entanglement="full")


@BOOK.recipe_for("NLocal")
def shifted_rings(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(5, 12), RYGate(inputs.symbol()), CRXGate(inputs.symbol()), entanglement="sca", reps=3)


@BOOK.recipe_for("pauli_two_design", "PauliTwoDesign")
def two_design(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(5, 16), reps=inputs.sized(2, 6), seed=inputs.seed())


@BOOK.recipe_for("qaoa_ansatz", "QAOAAnsatz")
def qaoa(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.spin_model(inputs.sized(6, 20), ("ZZ",)), reps=inputs.sized(1, 3))


@BOOK.recipe_for("hamiltonian_variational_ansatz")
def heisenberg_ansatz(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.spin_model(inputs.sized(4, 14), HEISENBERG), reps=inputs.sized(1, 2))


@BOOK.recipe_for("evolved_operator_ansatz", "EvolvedOperatorAnsatz")
def evolved_operators(make: Callable, inputs: Inputs) -> Built:
    operators = [inputs.pauli_sum(inputs.sized(5, 12), 2) for _ in range(inputs.sized(3, 20))]
    return make(operators, reps=inputs.sized(1, 2))


@BOOK.recipe_for("unitary_overlap", "UnitaryOverlap")
def kernel_entry(make: Callable, inputs: Inputs) -> Built:
    feature_map = zz_feature_map(inputs.sized(4, 10), reps=1)
    return make(feature_map, feature_map)
