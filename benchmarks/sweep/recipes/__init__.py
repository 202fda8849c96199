"""How to build a circuit from each name of Qiskit's circuit library."""

from benchmarks.sweep.recipes import algorithms, ansatzes, arithmetic, fixed_width, wide_gates

RECIPES = {
    recipe.name: recipe
    for module in (fixed_width, wide_gates, ansatzes, arithmetic, algorithms)
    for recipe in module.BOOK.recipes
}
"""Every recipe that the installed Qiskit has the names for."""
