"""The cases of the sweep: each is one circuit, at one size, unbound or bound, on one device."""

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from benchmarks.sweep.devices import KINDS, devices_of
from benchmarks.sweep.recipes import RECIPES
from benchmarks.sweep.recipes.inputs import SIZES, SMALL

UNBOUND = "unbound"
BOUND = "bound"


class Case(NamedTuple):
    recipe: str
    size: str
    binding: str
    device: str

    @property
    def name(self) -> str:
        """Such as ``zz_feature_map/small/unbound/ecr``."""
        return "/".join(self)

    def circuit(self, seed: int) -> QuantumCircuit:
        circuit = RECIPES[self.recipe].circuit(self.size, seed)
        if self.binding == BOUND:
            return circuit.assign_parameters(values_for(circuit, seed))
        return circuit


def values_for(circuit: QuantumCircuit, seed: int) -> dict[Parameter, float]:
    rng = random.Random(seed)
    return {parameter: rng.uniform(0, 2 * math.pi) for parameter in circuit.parameters}


def all_cases(seed: int, devices: Sequence[str] = KINDS, sizes: Sequence[str] = SIZES) -> Iterator[Case]:
    """The cases on the given devices, each of which is the name of a device or of a kind."""
    for recipe in RECIPES:
        for size, binding in itertools.product(sizes, _bindings_of(recipe, seed)):
            names = [name for wanted in devices for name in _devices_for(wanted, recipe, size, binding, seed)]
            for name in dict.fromkeys(names):
                yield Case(recipe, size, binding, name)


def _bindings_of(recipe: str, seed: int) -> tuple[str, ...]:
    """A circuit that has no parameters counts as bound."""
    try:
        circuit = RECIPES[recipe].circuit(SMALL, seed)
    except Exception:
        return (BOUND,)  # The worker will fail to build it too, and that is reported.
    if circuit.num_parameters:
        return (UNBOUND, BOUND)
    return (BOUND,)


def _devices_for(wanted: str, recipe: str, size: str, binding: str, seed: int) -> list[str]:
    """Of a kind that has several devices, a small circuit runs on all, and a realistic one on one that is drawn."""
    if wanted not in KINDS:
        return [wanted]
    devices = devices_of(wanted)
    if size == SMALL:
        return devices
    return [random.Random(f"{recipe} {binding} {seed}").choice(devices)]
