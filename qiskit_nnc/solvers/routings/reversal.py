"""Turn a routing round."""

import numpy as np

from qiskit_nnc.model.arrays import Ints, inverse
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.compiling.jit import kernel


@kernel
def _reverse(steps: Ints, num_gates: int, place_of: Ints, last_step: Ints, is_joined: Ints, turned: Ints) -> None:
    for index in range(len(steps)):
        a, b = steps[index, 0], steps[index, 1]
        if steps[index, 2] == SWAP:
            place_of[a], place_of[b] = place_of[b], place_of[a]
            if last_step[a] == last_step[b] >= 0 and steps[last_step[a], 2] != SWAP:
                is_joined[index] = is_joined[last_step[a]] = 1
        last_step[a] = last_step[b] = index
    count = 0
    for index in range(len(steps) - 1, -1, -1):
        is_gate = steps[index, 2] != SWAP
        for repeat in range(1 + is_joined[index] if is_gate else 1 - is_joined[index]):
            turned[count, 0], turned[count, 1] = steps[index, 0], steps[index, 1]
            turned[count, 2] = num_gates - 1 - steps[index, 2] if is_gate and not repeat else SWAP
            count += 1


def reversed_routing(routing: Routing, num_gates: int) -> Routing:
    """The routing of the reversed problem that undoes this one, with joined SWAPs still joined."""
    place_of, turned = inverse(routing.initial_order), np.empty_like(routing.steps)
    _reverse(routing.steps, num_gates, place_of, np.full_like(place_of, -1), np.zeros(len(turned), np.int32), turned)
    return Routing(inverse(place_of), turned)
