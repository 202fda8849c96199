"""Run a routing backward in time, so that a routing of the reversed problem serves the problem itself."""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, inverse
from qiskit_nnc.model.routing import GATE_INDEX, ONE_QUBIT, OTHER_QUBIT, SWAP, Routing
from qiskit_nnc.solvers.compiling.jit import kernel

_NO_STEP = -1


class _Buffers(NamedTuple):
    """The arrays that the kernel writes.

    Attributes:
        place_of: the place of each qubit. It is given for the start, and left as it is at the end.
        last_step_on: the latest step on each qubit, which is at first ``_NO_STEP``.
        is_joined: for each step, 1 if it is a SWAP that joins a gate, or that gate. It is at first 0.
        reversed_steps: the result.
    """

    place_of: Ints
    last_step_on: Ints
    is_joined: Ints
    reversed_steps: Ints


def reversed_routing(routing: Routing, num_gates: int) -> Routing:
    """Return the routing of ``problem.reversed()`` that undoes a routing of a problem with ``num_gates`` gates.

    A SWAP that joins a gate stays after that gate, so that it keeps its price.

    >>> from qiskit_nnc.model.arrays import ints
    >>> routing = Routing(ints([0, 1, 2]), ints([(0, 1, 0), (0, 1, SWAP), (0, 2, 1)]))
    >>> backward = reversed_routing(routing, 2)
    >>> backward.initial_order.tolist(), backward.steps.tolist()
    ([1, 0, 2], [[0, 2, 0], [0, 1, 1], [0, 1, -1]])
    """
    place_of = inverse(routing.initial_order)
    buffers = _Buffers(
        place_of=place_of,
        last_step_on=np.full_like(place_of, _NO_STEP),
        is_joined=np.zeros(len(routing.steps), dtype=np.int32),
        reversed_steps=np.empty_like(routing.steps),
    )
    _reverse(routing.steps, num_gates, buffers)
    return Routing(inverse(buffers.place_of), buffers.reversed_steps)


@kernel
def _reverse(steps: Ints, num_gates: int, buffers: _Buffers) -> None:
    # Go forward, to find the final places and the joins.
    place_of = buffers.place_of
    for step in range(len(steps)):
        qubit_a = steps[step, ONE_QUBIT]
        qubit_b = steps[step, OTHER_QUBIT]
        if steps[step, GATE_INDEX] == SWAP:
            place_of[qubit_a], place_of[qubit_b] = place_of[qubit_b], place_of[qubit_a]
            previous = buffers.last_step_on[qubit_a]
            is_on_same_pair = previous != _NO_STEP and previous == buffers.last_step_on[qubit_b]
            if is_on_same_pair and steps[previous, GATE_INDEX] != SWAP:
                buffers.is_joined[step] = 1
                buffers.is_joined[previous] = 1
        buffers.last_step_on[qubit_a] = step
        buffers.last_step_on[qubit_b] = step

    # Go backward. A joined SWAP is not written in its own turn, but straight after its gate.
    result = buffers.reversed_steps
    num_written = 0
    for step in range(len(steps) - 1, -1, -1):
        gate = steps[step, GATE_INDEX]
        if gate == SWAP:
            writes_swap = buffers.is_joined[step] == 0
        else:
            result[num_written, ONE_QUBIT] = steps[step, ONE_QUBIT]
            result[num_written, OTHER_QUBIT] = steps[step, OTHER_QUBIT]
            result[num_written, GATE_INDEX] = num_gates - 1 - gate
            num_written += 1
            writes_swap = buffers.is_joined[step] == 1
        if writes_swap:
            result[num_written, ONE_QUBIT] = steps[step, ONE_QUBIT]
            result[num_written, OTHER_QUBIT] = steps[step, OTHER_QUBIT]
            result[num_written, GATE_INDEX] = SWAP
            num_written += 1
