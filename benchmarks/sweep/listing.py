"""The names of Qiskit's circuit library, so that none is forgotten."""

import inspect

from qiskit.circuit import library

from benchmarks.sweep.recipes import RECIPES


def public_names() -> list[str]:
    return [name for name in dir(library) if not name.startswith("_")]


def reason_to_leave_out(name: str) -> str | None:
    """Why a name of the library needs no recipe, or ``None`` if it needs one."""
    thing = getattr(library, name)
    if inspect.ismodule(thing):
        return "it is a module"
    if inspect.isabstract(thing):
        return "it is an abstract base class"
    if thing is library.get_standard_gate_name_mapping:
        return "it returns a table of the standard gates, each of which has a recipe"
    return None


def forgotten_names() -> list[str]:
    """The names that have neither a recipe nor a reason to be left out, such as those that a newer Qiskit adds."""
    covered = {name for recipe in RECIPES.values() for name in recipe.covers}
    return [name for name in public_names() if name not in covered and reason_to_leave_out(name) is None]
