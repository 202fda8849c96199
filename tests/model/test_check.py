from dataclasses import replace

import pytest

from qiskit_nnc.model.aims import FewestGates
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.check import InvalidRoutingError, checked_cost
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Fence, Problem
from qiskit_nnc.model.routing import SWAP, Routing

PROBLEM = Problem(4, ints([(0, 1), (2, 3), (0, 2)]))
STEPS = [(2, 3, 1), (0, 1, 0), (0, 1, SWAP), (0, 2, 2)]


def routing(steps=STEPS, order=(0, 1, 2, 3)):
    return Routing(ints(order), ints(steps))


def test_costs_are_recounted():
    assert checked_cost(PROBLEM, routing(), 1) == 1
    assert checked_cost(replace(PROBLEM, aim=FewestGates(ints([1, 1, 1]), ints([1, 0, 0]))), routing(), 0) == 4
    lone = [STEPS[2], *STEPS[:2], STEPS[3]]
    assert checked_cost(replace(PROBLEM, aim=FewestGates(ints([1, 1, 1]), ints([1, 0, 0]))), routing(lone), 0) == 6


@pytest.mark.parametrize(
    ("changes", "wrong", "bound", "fault"),
    [
        ({}, routing(), 2, "lower bound 2 is above"),
        ({}, routing(order=(0, 1, 2, 2)), 0, "no permutation"),
        ({}, routing(STEPS[:3]), 0, "missing or repeated"),
        ({}, routing([*STEPS[:2], STEPS[3]]), 0, "0 and 2 are not adjacent"),
        ({}, routing([*STEPS[:2], (1, 2, 2)]), 0, "wrong qubits"),
        ({}, routing([STEPS[0], STEPS[2], STEPS[3], STEPS[1]]), 0, "gate 2 runs before"),
        ({"sequential": True}, routing(), 0, "as listed"),
        ({"fences": (Fence(1, (1, 9)), Fence(1, (9, 3)))}, routing(), 0, "gate 1 runs before"),
        ({"ends": Ends(ints([3, 2, 1, 0]))}, routing(), 0, "pinned"),
        ({"ends": Ends(ints([0, 1, 2, 3]), ints([0, 1, 2, 3]))}, routing(), 0, "not restored"),
    ],
)
def test_each_fault_is_caught(changes, wrong, bound, fault):
    with pytest.raises(InvalidRoutingError, match=fault):
        checked_cost(replace(PROBLEM, **changes), wrong, bound)
