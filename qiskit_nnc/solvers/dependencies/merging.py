"""Repeated gates on one pair run together, so only the first needs routing. This holds on any topology."""

import numpy as np

from qiskit_nnc.model.interactions import pair_keys
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import GROUP_START, WAIT_END, WAIT_START, wires_of


def leaders(problem: Problem) -> np.ndarray:
    """For each gate, the earliest gate on the same pair that it can always run straight after.

    With priced SWAPs each gate is a chance to join one, so none merge.
    """
    every = np.arange(problem.num_gates)
    if problem.aim.is_priced:
        return every
    keys = pair_keys(problem)
    by_pair = keys.argsort(kind="stable")
    earlier, later = by_pair[:-1], by_pair[1:]
    follows = keys[earlier] == keys[later]
    if problem.sequential:
        follows &= later == earlier + 1
    elif follows.any():
        wires = wires_of(problem)
        group = np.append(wires.slots[:, GROUP_START], len(wires.slots))
        slots = np.sort(wires.gate_slots[:, 2:])
        first, second = slots[earlier], slots[later]
        unfenced = wires.slots[second, WAIT_START] == wires.slots[second, WAIT_END]
        lone_neighbours = (second == first + 1) & (group[first] == first) & (group[second + 1] == second + 1)
        follows &= ((group[first] == group[second]) | (lone_neighbours & unfenced)).all(axis=1)
    leader = np.empty_like(every)
    leader[by_pair] = by_pair[np.maximum.accumulate(every * np.append(False, ~follows))]
    return leader


def unmerge(problem: Problem, leader: np.ndarray, routing: Routing) -> Routing:
    """Put each merged gate back into a routing of the leaders, straight after its leader."""
    merged = np.flatnonzero(leader != np.arange(problem.num_gates))
    if not len(merged):
        return routing
    step_of = np.empty(problem.num_gates + 1, dtype=np.int64)
    step_of[routing.steps[:, 2]] = np.arange(len(routing.steps))
    steps = np.column_stack((problem.gates[merged], merged))
    return Routing(routing.initial_order, np.insert(routing.steps, step_of[leader[merged]] + 1, steps, axis=0))
