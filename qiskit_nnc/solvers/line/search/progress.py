"""How far a search has come: its level, its bounds, and the frontiers whose states are still to be expanded.

A settled state is *open* while it may have moves that cost more than the levels done so far. An open state is in one of
two lists of its frontier. It is *waiting* until it has been expanded at the present level, and if it is still open
then, it is *deferred* to the next level. The queue holds the frontiers that have waiting states.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, int64
from qiskit_nnc.solvers.line.search.frontiers import DEFERRED_STATES, END_OF_LIST, WAITING_STATES
from qiskit_nnc.solvers.line.search.states import NO_STATE

# The entries of ``Progress.values``.
CUTOFF = 0  # Only routings that cost less are sought. It falls to the cost of each one that is found.
LOWER_BOUND = 1  # No routing costs less. It never passes the cutoff.
GOAL = 2  # The last state of the cheapest routing so far, or ``NO_STATE``.
LEVEL = 3  # The cost of the moves that are now made. It is also the number of levels done.
NUM_QUEUED = 4  # How many frontiers have entered the queue at this level.
NUM_DEQUEUED = 5  # How many have left it.
NUM_DEFERRED = 6  # How many frontiers have deferred states.
LEAST_COST_TO_GO = 7  # A lower bound on the cost that is left after the next move of any deferred state.
LEVEL_WORK = 8  # The work that this level had taken when the search last paused.
_NUM_VALUES = 9


class Progress(NamedTuple):
    """What a search has found, and what it needs to resume after a pause.

    Attributes:
        values: see the entries above.
        reach: for each level, the highest rank below which some state of that cost has run every gate. A gate's
            *rank* is a number that the caller of ``run.search`` gives it, by default the gate's index.
        queue: a ring buffer of the frontiers with waiting states. A frontier can enter it many times in one level, but
            is never in it twice.
        deferred: the frontiers with deferred states.
    """

    values: Words
    reach: Ints
    queue: Ints
    deferred: Ints


def allocate_progress(cutoff: int, most_frontiers: int) -> Progress:
    """The progress of a search for a routing below ``cutoff`` that has not begun."""
    values = np.zeros(_NUM_VALUES, dtype=np.int64)
    values[CUTOFF] = cutoff
    values[LEAST_COST_TO_GO] = cutoff
    values[GOAL] = NO_STATE
    return Progress(
        values=values,
        reach=np.zeros(cutoff + 1, dtype=np.int32),
        queue=np.empty(most_frontiers, dtype=np.int32),
        deferred=np.empty(most_frontiers, dtype=np.int32),
    )


@helper
def enqueue(progress: Progress, frontier: int) -> None:
    """Put a frontier at the end of the queue."""
    num_queued = progress.values[NUM_QUEUED]
    progress.queue[num_queued % len(progress.queue)] = frontier
    progress.values[NUM_QUEUED] = num_queued + 1


@helper
def dequeue(progress: Progress) -> int:
    """Take the first frontier from the queue, which must not be empty."""
    num_dequeued = progress.values[NUM_DEQUEUED]
    progress.values[NUM_DEQUEUED] = num_dequeued + 1
    return int64(progress.queue[num_dequeued % len(progress.queue)])


@helper
def start_next_level(progress: Progress, frontier_facts: Words) -> None:
    """Once the queue is empty, raise the level and the lower bound, and make the deferred states the waiting ones.

    The bound holds because a routing that is still to be found takes a move of a deferred state. That move brings its
    cost to the new level at least, and ``LEAST_COST_TO_GO`` comes on top.
    """
    values = progress.values
    values[LEVEL] += 1
    bound = min(values[CUTOFF], values[LEVEL] + values[LEAST_COST_TO_GO])
    values[LOWER_BOUND] = max(values[LOWER_BOUND], bound)

    values[NUM_QUEUED] = 0
    values[NUM_DEQUEUED] = 0
    for entry in range(values[NUM_DEFERRED]):
        frontier = int64(progress.deferred[entry])
        frontier_facts[frontier, WAITING_STATES] = frontier_facts[frontier, DEFERRED_STATES]
        frontier_facts[frontier, DEFERRED_STATES] = END_OF_LIST
        enqueue(progress, frontier)
    values[NUM_DEFERRED] = 0
    values[LEAST_COST_TO_GO] = values[CUTOFF]
