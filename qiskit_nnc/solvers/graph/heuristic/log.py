"""Write down the steps of a beam's best state, and make a routing of them.

A beam keeps only its moves while it searches. At the end it makes the moves of its best state once more, and this time
writes each SWAP and each gate into a *log*. A log has the columns of ``Routing.steps``, but with places where those
have qubits. Its row 0 is no step, and holds their number.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.routing import GATE_INDEX, ONE_QUBIT, OTHER_QUBIT, STEP_SIZE, SWAP, Routing
from qiskit_nnc.solvers.compiling.jit import helper, kernel

RELABEL = SWAP - 1
"""The step that exchanges two qubits that have had no gate. It is free, since it only changes the initial order."""

NO_LOG = np.zeros((0, STEP_SIZE), dtype=np.int32)
"""A log that records nothing, for use during the search."""

# The columns of a log.
_ONE_PLACE = ONE_QUBIT
_OTHER_PLACE = OTHER_QUBIT
_STEP = GATE_INDEX  # a gate, ``SWAP`` or ``RELABEL``

_NUM_STEPS = (0, 0)
"""The entry of a log that counts its steps."""


class LoggedRouting(NamedTuple):
    """The routing that a log describes, and the order in which it leaves the qubits."""

    routing: Routing
    final_order: Ints


def empty_log(most_steps: int) -> Ints:
    """Return a log with room for so many steps."""
    log = np.empty((1 + most_steps, STEP_SIZE), dtype=np.int32)
    log[_NUM_STEPS] = 0
    return log


def num_logged(log: Ints) -> int:
    """Return the number of steps in a log."""
    return int(log[_NUM_STEPS])


@helper
def record(log: Ints, one_place: int, other_place: int, step: int) -> None:
    """Append a step, which is a gate, ``SWAP`` or ``RELABEL``. With ``NO_LOG`` this does nothing."""
    if len(log):
        log[_NUM_STEPS] += 1
        row = log[_NUM_STEPS]
        log[row, _ONE_PLACE] = one_place
        log[row, _OTHER_PLACE] = other_place
        log[row, _STEP] = step


def read_log(log: Ints, start: Ints) -> LoggedRouting:
    """Return the routing of a log whose steps began from the order ``start``.

    The routing's initial order is ``start`` with the log's relabellings applied.
    """
    logged_steps = log[1 : 1 + num_logged(log)]
    origin_at = ints(range(len(start)))
    initial_order = ints(start)
    steps = np.empty_like(logged_steps)
    num_steps = _name_qubits(logged_steps, origin_at, initial_order, steps)
    return LoggedRouting(Routing(initial_order, steps[:num_steps]), initial_order[origin_at])


@kernel
def _name_qubits(logged_steps: Ints, origin_at: Ints, initial_order: Ints, steps: Ints) -> int:
    """Fill ``steps`` with the SWAPs and gates of a log, with qubits for places, and return their number.

    A relabelling changes which qubit took part in the SWAPs before it. So until the whole log is read, a qubit goes by
    its *origin*, the place where it started. Both ``origin_at`` and ``initial_order`` are updated in place.
    """
    num_steps = 0
    for index in range(len(logged_steps)):
        one_place = logged_steps[index, _ONE_PLACE]
        other_place = logged_steps[index, _OTHER_PLACE]
        step = logged_steps[index, _STEP]
        origin_a = origin_at[one_place]
        origin_b = origin_at[other_place]

        if step == RELABEL:
            initial_order[origin_a], initial_order[origin_b] = initial_order[origin_b], initial_order[origin_a]
            continue
        if step == SWAP:
            origin_at[one_place] = origin_b
            origin_at[other_place] = origin_a
        steps[num_steps, ONE_QUBIT] = origin_a
        steps[num_steps, OTHER_QUBIT] = origin_b
        steps[num_steps, GATE_INDEX] = step
        num_steps += 1

    for index in range(num_steps):
        steps[index, ONE_QUBIT] = initial_order[steps[index, ONE_QUBIT]]
        steps[index, OTHER_QUBIT] = initial_order[steps[index, OTHER_QUBIT]]
    return num_steps
