"""What a recipe is, and the book in which a module collects its recipes."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, library

from benchmarks.sweep.recipes.inputs import Inputs
from benchmarks.sweep.recipes.placing import alone

Built = QuantumCircuit | Instruction


@dataclass(frozen=True)
class Recipe:
    """A way to build a circuit from the library's names in ``covers``, of which there is most often one."""

    name: str
    covers: tuple[str, ...]
    build: Callable[[Inputs], Built]

    def circuit(self, size: str, seed: int) -> QuantumCircuit:
        """A new circuit, with a parameter wherever the library takes one."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.simplefilter("ignore", PendingDeprecationWarning)
            built = self.build(Inputs(size, seed))
            if not isinstance(built, QuantumCircuit):
                return alone(built)
            built.size()  # The older classes put off building their gates until these are first read.
            return built


class Book:
    """The recipes of one module."""

    def __init__(self) -> None:
        self.recipes: list[Recipe] = []

    def recipe_for(self, *names: str) -> Callable:
        """Decorate a function of ``(make, inputs)``, where ``make`` is the library's class or function of each name.

        A name that the installed Qiskit lacks is passed over.
        """

        def add(build: Callable[[Callable, Inputs], Built]) -> Callable:
            for name in names:
                if hasattr(library, name):
                    self.recipes.append(Recipe(name, (name,), partial(build, getattr(library, name))))
            return build

        return add
