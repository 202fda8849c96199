"""Guesses at the order in which the gates will run. The beam looks ahead along one of them.

A sequence only steers the estimate. The beam still runs the gates in any order that their dependencies allow.
"""

from enum import Enum, auto

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import GATE, NO_GATE, SLOT_OF_SIDE, depths, wires_of

_MOST_DEPTH_FIRST_GATES = 20_000
"""With more gates, ``depth_first`` leaves them as they are listed, as it is a loop in Python."""


class SequenceKind(Enum):
    """The ways to guess a sequence. Random draws index this list, so reordering it changes seeded results."""

    LISTED = auto()  # As the problem lists the gates.
    BALANCED = auto()  # See ``balanced``.
    INCUMBENT = auto()  # As they run in the best routing so far.
    DEPTH_FIRST = auto()  # See ``depth_first``.
    SHUFFLED = auto()  # See ``shuffled``.


def balanced(problem: Problem) -> Ints:
    """Return the sequence in which each gate runs halfway between as early and as late as it can."""
    layers_before = depths(problem).values
    layers_after = depths(problem.reversed()).values[::-1]
    return ints((layers_before - layers_after).argsort(kind="stable"))


def shuffled(problem: Problem, rng: np.random.Generator) -> Ints:
    """Return a sequence in which each gate runs as early as it can, and gates of the same depth in random order."""
    return ints(np.argsort(depths(problem).values + rng.random(problem.num_gates)))


def depth_first(problem: Problem) -> Ints:
    """Return the sequence in which a gate runs only when a later one needs it.

    That finishes one bit slice of a circuit at a time. Here gate 1 is put off until gates 0 and 2 are done:

    >>> depth_first(Problem(4, ints([(0, 1), (2, 3), (0, 1), (2, 3)]))).tolist()
    [0, 2, 1, 3]
    """
    if problem.sequential or problem.num_gates > _MOST_DEPTH_FIRST_GATES:
        return ints(range(problem.num_gates))

    predecessors = _predecessors(problem)
    last_gates = np.setdiff1d(np.arange(problem.num_gates), predecessors)
    predecessors_of = np.sort(predecessors).tolist()

    sequence = []
    done = {NO_GATE}
    for last_gate in last_gates.tolist():
        stack = [last_gate]
        while stack:
            waiting_for = [gate for gate in predecessors_of[stack[-1]] if gate not in done]
            if waiting_for:
                stack.append(waiting_for[0])
            else:
                gate = stack.pop()
                done.add(gate)
                sequence.append(gate)
    return ints(sequence)


def reversed_sequence(sequence: Ints) -> Ints:
    """Return the same sequence for ``problem.reversed()``, which numbers the gates from the other end."""
    return ints(len(sequence) - 1 - sequence[::-1])


def _predecessors(problem: Problem) -> np.ndarray:
    """Return for each gate, and for each of its two qubits, the gate listed before it on that qubit, or ``NO_GATE``."""
    wires = wires_of(problem)
    slots = wires.gate_slots[:, SLOT_OF_SIDE:]
    has_predecessor = slots > wires.start[problem.gates]
    return np.where(has_predecessor, wires.slots[slots - 1, GATE], NO_GATE)
