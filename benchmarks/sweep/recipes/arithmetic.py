"""Recipes for arithmetic and Boolean logic.

The rotations by a function of a register get numbers, because a circuit does not see parameters that are given to them.
"""

from collections.abc import Callable

import numpy as np

from benchmarks.sweep.recipes.book import Book, Built
from benchmarks.sweep.recipes.inputs import Inputs
from benchmarks.sweep.recipes.placing import scattered, with_ancillas

BOOK = Book()


@BOOK.recipe_for("FullAdderGate", "HalfAdderGate", "CDKMRippleCarryAdder")
def adder(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(2, 8))


@BOOK.recipe_for("ModularAdderGate", "DraperQFTAdder")
def modular_adder(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(3, 8))


@BOOK.recipe_for("VBERippleCarryAdder")
def adder_with_a_register_of_carries(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(2, 6))


@BOOK.recipe_for("MultiplierGate", "RGQFTMultiplier")
def multiplier(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(2, 3), inputs.sized(2, 6))


@BOOK.recipe_for("HRSCumulativeMultiplier")
def cumulative_multiplier(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(1, 3))


@BOOK.recipe_for("IntegerComparatorGate")
def comparator_gate(make: Callable, inputs: Inputs) -> Built:
    """Without ancillas, Qiskit's synthesis grows too fast for the realistic size."""
    return with_ancillas(make(inputs.sized(3, 9), inputs.sized(5, 363)), inputs.sized(0, 8))


@BOOK.recipe_for("IntegerComparator")
def comparator(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(3, 9), inputs.sized(5, 363))


@BOOK.recipe_for("WeightedSumGate")
def weighted_sum_gate(make: Callable, inputs: Inputs) -> Built:
    """Qiskit has no synthesis of it without ancillas."""
    weights = inputs.sized([1, 2], [1, 2, 3, 1, 4, 2])
    return with_ancillas(make(len(weights), weights), inputs.sized(2, 4))


@BOOK.recipe_for("WeightedAdder")
def weighted_sum(make: Callable, inputs: Inputs) -> Built:
    weights = inputs.sized([1, 2], [1, 2, 3, 1, 4, 2])
    return make(len(weights), weights)


@BOOK.recipe_for("ExactReciprocalGate", "ExactReciprocal")
def reciprocal(make: Callable, inputs: Inputs) -> Built:
    num_bits = inputs.sized(4, 8)
    return make(num_bits, 2**-num_bits)


@BOOK.recipe_for("QuadraticFormGate")
def quadratic_form(make: Callable, inputs: Inputs) -> Built:
    num_bits = inputs.sized(2, 5)
    quadratic = inputs.symmetric_matrix(num_bits, below=3) + 1
    return make(inputs.sized(3, 7), quadratic, inputs.signs(num_bits), 1)


@BOOK.recipe_for("QuadraticForm")
def quadratic_form_with_symbols(make: Callable, inputs: Inputs) -> Built:
    num_bits = inputs.sized(2, 5)
    quadratic = [inputs.symbols(num_bits) for _ in range(num_bits)]
    return make(inputs.sized(3, 6), quadratic, inputs.symbols(num_bits), inputs.symbol())


@BOOK.recipe_for("LinearPauliRotationsGate", "LinearPauliRotations")
def linear_rotation(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(4, 14), slope=inputs.angle(), offset=inputs.angle())


@BOOK.recipe_for("PolynomialPauliRotationsGate", "PolynomialPauliRotations")
def polynomial_rotation(make: Callable, inputs: Inputs) -> Built:
    return make(inputs.sized(3, 10), coeffs=inputs.angles(3))


@BOOK.recipe_for("PiecewiseLinearPauliRotationsGate", "PiecewiseLinearPauliRotations")
def piecewise_linear_rotation(make: Callable, inputs: Inputs) -> Built:
    breakpoints = inputs.sized([0, 1], [0, 13, 42])
    slopes = inputs.angles(len(breakpoints))
    offsets = inputs.angles(len(breakpoints))
    return make(inputs.sized(2, 6), breakpoints, slopes, offsets)


@BOOK.recipe_for("PiecewisePolynomialPauliRotationsGate", "PiecewisePolynomialPauliRotations")
def piecewise_polynomial_rotation(make: Callable, inputs: Inputs) -> Built:
    breakpoints = inputs.sized([0, 1, 4], [0, 13, 32])
    return make(inputs.sized(2, 5), breakpoints, [inputs.angles(3), inputs.angles(3)])


@BOOK.recipe_for("PiecewiseChebyshevGate", "PiecewiseChebyshev")
def chebyshev_rotation(make: Callable, inputs: Inputs) -> Built:
    breakpoints = inputs.sized([1, 4], [2, 8, 32])
    return make(np.sqrt, num_state_qubits=inputs.sized(2, 5), degree=2, breakpoints=breakpoints)


@BOOK.recipe_for("LinearAmplitudeFunctionGate", "LinearAmplitudeFunction")
def option_payoff(make: Callable, inputs: Inputs) -> Built:
    """The function that is 0 up to 1, and then rises to 2."""
    return make(inputs.sized(2, 6), slope=[0, 1], offset=[0, 0], domain=(0, 3), image=(0, 2), breakpoints=[0, 1])


@BOOK.recipe_for("AndGate", "OrGate", "AND", "OR")
def conjunction_or_disjunction(make: Callable, inputs: Inputs) -> Built:
    num_variables = inputs.sized(4, 10)
    return make(num_variables, inputs.signs(num_variables))


@BOOK.recipe_for("InnerProductGate", "InnerProduct")
def inner_products(make: Callable, inputs: Inputs) -> Built:
    return scattered([make(inputs.sized(2, 7)) for _ in range(3)], inputs)


@BOOK.recipe_for("BitwiseXorGate", "XOR")
def flips(make: Callable, inputs: Inputs) -> Built:
    num_bits = inputs.sized(4, 12)
    amounts = inputs.distinct(4, among=2**num_bits)
    return scattered([make(num_bits, amount) for amount in amounts], inputs)


@BOOK.recipe_for("random_bitwise_xor")
def random_flips(make: Callable, inputs: Inputs) -> Built:
    return scattered([make(inputs.sized(4, 12), inputs.seed()) for _ in range(4)], inputs)
