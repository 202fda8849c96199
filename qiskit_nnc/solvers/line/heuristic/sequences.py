"""Guesses at the order in which gates will run. The beam looks ahead along one of them."""

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import GATE, depths, wires_of

_LONGEST_DEPTH_FIRST = 20_000


def balanced(problem: Problem) -> Ints:
    """Each gate halfway between as early and as late as possible."""
    return ints((depths(problem)[0] - depths(problem.reversed())[0][::-1]).argsort(kind="stable"))


def shuffled(problem: Problem, rng: np.random.Generator) -> Ints:
    """Each gate as early as possible, ties in random order."""
    return ints(np.argsort(depths(problem)[0] + rng.random(problem.num_gates)))


def depth_first(problem: Problem) -> Ints:
    """Each gate only when a later one needs it, which finishes one bit slice of a circuit at a time."""
    if problem.sequential or problem.num_gates > _LONGEST_DEPTH_FIRST:
        return ints(range(problem.num_gates))
    wires = wires_of(problem)
    own_slots = wires.gate_slots[:, 2:]
    previous = np.where(own_slots > wires.start[problem.gates], wires.slots[own_slots - 1, GATE], -1)
    earlier = np.sort(previous)[:, ::-1].tolist()
    sequence = {-1: None}
    for last in np.setdiff1d(np.arange(problem.num_gates), previous).tolist():
        stack = [last]
        while stack:
            if waiting := [gate for gate in earlier[stack[-1]] if gate not in sequence]:
                stack.append(waiting[-1])
            else:
                sequence[stack.pop()] = None
    return ints(list(sequence)[1:])
