"""Turn SWAPs on places into a ``Routing``."""

import numpy as np
from numpy.typing import ArrayLike

from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.limits import MAX_SWAPS, require_at_most
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel
from qiskit_nnc.solvers.dependencies.wires import (
    WINDOW,
    Wires,
    empty_frontier,
    finish,
    is_finished,
    list_ready,
    wires_of,
)
from qiskit_nnc.solvers.graph.arrays import GraphArrays, arrays_of
from qiskit_nnc.solvers.graph.token_swapping import token_swaps


@helper
def _step(qubit_at: Ints, place_of: Ints, one: int, other: int, gate: int, steps: Ints, count: int) -> int:
    a, b = qubit_at[one], qubit_at[other]
    if gate == SWAP:
        qubit_at[one], qubit_at[other], place_of[a], place_of[b] = b, a, other, one
    if count < len(steps):
        steps[count, 0], steps[count, 1], steps[count, 2] = a, b, gate
    return count + 1


@scalar_kernel
def _replay(
    wires: Wires,
    graph: GraphArrays,
    swaps: Ints,
    frontier: Ints,
    qubit_at: Ints,
    place_of: Ints,
    ready: Ints,
    steps: Ints,
) -> int:
    """Apply the SWAPs, then walk the gates that are left together. Counts steps that do not fit ``steps`` too."""
    count, num_ready, stale = int64(0), int64(0), True
    for index in range(len(swaps) + 1 if len(swaps) else 0):
        while True:
            if stale:
                num_ready = list_ready(wires, frontier, ready)
            stale = False
            for gate in ready[:num_ready]:
                one, other = place_of[wires.gate_slots[gate, 0]], place_of[wires.gate_slots[gate, 1]]
                if graph.distances[one, other] == 1:
                    finish(wires, frontier, gate)
                    count, stale = _step(qubit_at, place_of, int64(one), int64(other), int64(gate), steps, count), True
            if not stale:
                break
        if index == len(swaps) or num_ready == 0:
            break
        count = _step(qubit_at, place_of, int64(swaps[index, 0]), int64(swaps[index, 1]), int64(SWAP), steps, count)
    for gate in range(len(wires.gate_slots)):
        a, b = wires.gate_slots[gate, 0], wires.gate_slots[gate, 1]
        if count <= MAX_SWAPS + len(wires.gate_slots) and not is_finished(
            frontier, len(qubit_at), a, wires.gate_slots[gate, 2]
        ):
            while graph.distances[place_of[a], place_of[b]] > 1:
                here, goal = int64(place_of[a]), place_of[b]
                arc = graph.first[here]
                while graph.distances[graph.neighbours[arc], goal] >= graph.distances[here, goal]:
                    arc += 1
                count = _step(qubit_at, place_of, here, int64(graph.neighbours[arc]), int64(SWAP), steps, count)
                a, b = b, a
            count = _step(qubit_at, place_of, int64(place_of[a]), int64(place_of[b]), gate, steps, count)
    return count


def replay_swaps(problem: Problem, initial_order: ArrayLike, place_pairs: ArrayLike) -> Routing:
    """Swap these places in turn, with every gate as early as it can run; then run any gates left, and go home.

    The two qubits of each gate must start on one island.
    """
    wires, graph, swaps = wires_of(problem), arrays_of(graph_of(problem)), ints(place_pairs).reshape(-1, 2)
    ready = np.empty(problem.num_qubits * WINDOW + 1, dtype=np.int32)
    count = len(swaps) + 4 * problem.num_gates
    while True:
        steps, qubit_at = np.empty((count, 3), dtype=np.int32), ints(initial_order)
        count = _replay(wires, graph, swaps, empty_frontier(wires), qubit_at, inverse(qubit_at), ready, steps)
        require_at_most(count - problem.num_gates, MAX_SWAPS, "or more SWAPs")
        if count <= len(steps):
            return with_way_home(problem, Routing(ints(initial_order), steps[:count]), qubit_at)


def with_way_home(problem: Problem, routing: Routing, final_order: Ints, seed: int = 0) -> Routing:
    """Add the SWAPs that take a routing from ``final_order`` to the end that the problem asks for, if any."""
    goal_of = problem.ends.goals_from(routing.initial_order)
    if goal_of is None:
        return routing
    qubit_at = final_order.tolist()
    steps = []
    for one, other in token_swaps(graph_of(problem), goal_of[final_order].tolist(), seed):
        steps.append((qubit_at[one], qubit_at[other], SWAP))
        qubit_at[one], qubit_at[other] = qubit_at[other], qubit_at[one]
    return Routing(routing.initial_order, np.concatenate((routing.steps, ints(steps).reshape(-1, 3))))
