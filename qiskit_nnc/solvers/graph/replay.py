"""Turn SWAPs on places into a ``Routing``, and finish it if they are not enough."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.limits import MAX_SWAPS, require_at_most
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.routing import GATE_INDEX, ONE_QUBIT, OTHER_QUBIT, STEP_SIZE, SWAP, Routing
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, scalar_kernel
from qiskit_nnc.solvers.dependencies.wires import (
    QUBIT_OF_SIDE,
    SLOT_OF_SIDE,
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

# The columns of an array of SWAPs on places.
_ONE_PLACE = 0
_OTHER_PLACE = 1

# Besides the given SWAPs, room is first made for so many steps for each gate.
_EXPECTED_STEPS_PER_GATE = 4


class _Progress(NamedTuple):
    """A routing as the kernel builds it.

    Attributes:
        frontier: the gates that have run among the given SWAPs.
        ready: scratch space for a list of ready gates.
        steps: as in ``Routing``. Steps that do not fit are counted, but not written.
    """

    frontier: Ints
    qubit_at: Ints
    place_of: Ints
    ready: Ints
    steps: Ints


def replay_swaps(problem: Problem, initial_order: ArrayLike, place_pairs: ArrayLike) -> Routing:
    """Return the routing that swaps these pairs of places in turn, and runs every gate as early as it can.

    SWAPs after the last gate are dropped. If gates are left, or there are no SWAPs, the gates run as they are listed,
    each after its qubits have walked together. Last, the qubits go where the problem wants them to end.

    The two qubits of each gate must start on one island.
    """
    wires = wires_of(problem)
    graph = arrays_of(graph_of(problem))
    swaps = ints(place_pairs).reshape(-1, 2)

    capacity = len(swaps) + _EXPECTED_STEPS_PER_GATE * problem.num_gates
    while True:
        progress = _Progress(
            frontier=empty_frontier(wires),
            qubit_at=ints(initial_order),
            place_of=inverse(initial_order),
            ready=np.empty(problem.num_qubits * WINDOW + 1, dtype=np.int32),
            steps=np.empty((capacity, STEP_SIZE), dtype=np.int32),
        )
        num_steps = _replay(wires, graph, swaps, progress)
        require_at_most(num_steps - problem.num_gates, MAX_SWAPS, "or more SWAPs")
        if num_steps <= capacity:
            break
        capacity = num_steps

    routing = Routing(ints(initial_order), progress.steps[:num_steps])
    return with_way_home(problem, routing, progress.qubit_at)


def with_way_home(problem: Problem, routing: Routing, final_order: Ints, seed: int = 0) -> Routing:
    """Add the SWAPs that take a routing from its ``final_order`` to the end that the problem asks for, if any."""
    goal_of = problem.ends.goals_from(routing.initial_order)
    if goal_of is None:
        return routing

    qubit_at = final_order.tolist()
    steps = []
    for first, second in token_swaps(graph_of(problem), goal_of[final_order].tolist(), seed):
        steps.append((qubit_at[first], qubit_at[second], SWAP))
        qubit_at[first], qubit_at[second] = qubit_at[second], qubit_at[first]

    way_home = ints(steps).reshape(-1, STEP_SIZE)
    return Routing(routing.initial_order, np.concatenate((routing.steps, way_home)))


@scalar_kernel
def _replay(wires: Wires, graph: GraphArrays, swaps: Ints, progress: _Progress) -> int:
    """Make the SWAPs, then route the gates that are left, and return the number of steps.

    It gives up once there are sure to be more than ``MAX_SWAPS`` SWAPs.
    """
    num_steps = int64(0)
    if len(swaps) > 0:
        num_steps = _follow_swaps(wires, graph, swaps, progress)

    num_gates = len(wires.gate_slots)
    for gate in range(num_gates):
        if num_steps > MAX_SWAPS + num_gates:
            break
        walker = int64(wires.gate_slots[gate, QUBIT_OF_SIDE])
        partner = int64(wires.gate_slots[gate, QUBIT_OF_SIDE + 1])
        if is_finished(progress.frontier, len(progress.qubit_at), walker, int64(wires.gate_slots[gate, SLOT_OF_SIDE])):
            continue

        # The two qubits take turns to step toward each other, each to its first neighbour that is nearer.
        while graph.distances[progress.place_of[walker], progress.place_of[partner]] > 1:
            place = progress.place_of[walker]
            goal = progress.place_of[partner]
            arc = graph.first[place]
            while graph.distances[graph.neighbours[arc], goal] >= graph.distances[place, goal]:
                arc += 1
            in_the_way = int64(progress.qubit_at[graph.neighbours[arc]])
            num_steps = _add_step(progress, num_steps, walker, in_the_way, int64(SWAP))
            walker, partner = partner, walker
        num_steps = _add_step(progress, num_steps, walker, partner, gate)
    return num_steps


@hot
def _follow_swaps(wires: Wires, graph: GraphArrays, swaps: Ints, progress: _Progress) -> int:
    """Run the adjacent gates, and make the next SWAP whenever there are none, until the gates or the SWAPs are used up.

    Return the number of steps.
    """
    num_steps = int64(0)
    num_swaps = 0
    num_ready = list_ready(wires, progress.frontier, progress.ready)
    while num_ready > 0:
        has_run_gate = False
        for index in range(num_ready):
            gate = progress.ready[index]
            first = int64(wires.gate_slots[gate, QUBIT_OF_SIDE])
            second = int64(wires.gate_slots[gate, QUBIT_OF_SIDE + 1])
            if graph.distances[progress.place_of[first], progress.place_of[second]] == 1:
                finish(wires, progress.frontier, gate)
                num_steps = _add_step(progress, num_steps, first, second, int64(gate))
                has_run_gate = True

        if has_run_gate:
            num_ready = list_ready(wires, progress.frontier, progress.ready)
        elif num_swaps < len(swaps):
            first = int64(progress.qubit_at[swaps[num_swaps, _ONE_PLACE]])
            second = int64(progress.qubit_at[swaps[num_swaps, _OTHER_PLACE]])
            num_steps = _add_step(progress, num_steps, first, second, int64(SWAP))
            num_swaps += 1
        else:
            break
    return num_steps


@helper
def _add_step(progress: _Progress, num_steps: int, first: int, second: int, gate: int) -> int:
    """Add a gate on two qubits, or a ``SWAP``, which also moves them. Return the new number of steps."""
    if gate == SWAP:
        first_place = progress.place_of[first]
        second_place = progress.place_of[second]
        progress.place_of[first] = second_place
        progress.place_of[second] = first_place
        progress.qubit_at[first_place] = second
        progress.qubit_at[second_place] = first

    if num_steps < len(progress.steps):
        progress.steps[num_steps, ONE_QUBIT] = first
        progress.steps[num_steps, OTHER_QUBIT] = second
        progress.steps[num_steps, GATE_INDEX] = gate
    return num_steps + 1
