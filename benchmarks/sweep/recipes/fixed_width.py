"""Recipes for what has a fixed width: the standard gates and the templates. Both are read from the library."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from qiskit import QuantumCircuit
from qiskit.circuit import library

from benchmarks.sweep.recipes.book import Book, Recipe
from benchmarks.sweep.recipes.inputs import Inputs
from benchmarks.sweep.recipes.placing import applications, scattered

BOOK = Book()

NUM_ANGLES_OF = {
    gate.base_class.__name__: len(gate.params) for gate in library.get_standard_gate_name_mapping().values()
}
NUM_ANGLES_OF |= {"C3XGate": 0, "C4XGate": 0}  # Qiskit does not count these two as standard.

MOST_SYMBOLS = 12
"""Gates share their parameters beyond this many. With more in its global phase, plain takes minutes on ``CUGate``."""

TEMPLATE = re.compile(r"(?P<family>clifford(?=_\d)|rzx(?=_)|template_nct_\d)\w+")


@BOOK.recipe_for(*NUM_ANGLES_OF)
def standard_gate(make: Callable, inputs: Inputs) -> QuantumCircuit:
    num_angles = NUM_ANGLES_OF[make.__name__]
    symbols = itertools.cycle(inputs.symbols(MOST_SYMBOLS))
    gates = [make(*itertools.islice(symbols, num_angles)) for _ in applications(inputs)]
    return scattered(gates, inputs)


@BOOK.recipe_for("RVGate")
def rotation_about_a_vector(make: Callable, inputs: Inputs) -> QuantumCircuit:
    return scattered([make(*inputs.angles(3)) for _ in applications(inputs)], inputs)


@BOOK.recipe_for("Barrier")
def barrier(make: Callable, inputs: Inputs) -> QuantumCircuit:
    return scattered([make(3) for _ in applications(inputs)], inputs)


def templates(names: list[str], inputs: Inputs) -> QuantumCircuit:
    """A template is a few gates that multiply to the identity, so those of one family share a circuit."""
    rounds = range(inputs.sized(1, 2))
    return scattered([template(name, inputs) for _ in rounds for name in names], inputs)


def template(name: str, inputs: Inputs) -> QuantumCircuit:
    circuit = getattr(library, name)()
    return circuit.assign_parameters(inputs.symbols(circuit.num_parameters))


def template_recipes() -> list[Recipe]:
    names_in = defaultdict(list)
    for name in dir(library):
        if match := TEMPLATE.fullmatch(name):
            names_in[match["family"]].append(name)
    return [Recipe(f"{family}_all", tuple(names), partial(templates, names)) for family, names in names_in.items()]


BOOK.recipes += template_recipes()
