"""The main loop of the compiled search: Dijkstra's algorithm over states, one level of cost at a time.

    cost(order', frontier + gate) = min over moves of: cost(order, frontier) + the cost of the move

A state is expanded at several levels, and at each it makes only the moves that end at exactly that cost. So dear moves
are often never built. A gate is not tried if the level, with the lower bound on the cost to go after that gate, reaches
the cutoff.

The states of one frontier are expanded together, as a *batch*, because they share their ready gates and the states that
may dominate their candidates.
"""

from typing import NamedTuple

from qiskit_nnc.model.arrays import Words
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, shared_load
from qiskit_nnc.solvers.dependencies.wires import QUBIT_OF_SIDE
from qiskit_nnc.solvers.line.search.admission import admit
from qiskit_nnc.solvers.line.search.expansion import expand_batch
from qiskit_nnc.solvers.line.search.frontiers import (
    COST_TO_GO,
    DEFERRED_STATES,
    END_OF_LIST,
    LINK_CHILD,
    LINK_END,
    LINK_GATE,
    LINK_START,
    NO_RANK,
    NOT_FOLLOWED,
    WAITING_STATES,
    find_or_add,
    follow_link,
)
from qiskit_nnc.solvers.line.search.moves import ANY_DISTANCE, GateStep
from qiskit_nnc.solvers.line.search.orders import NOT_MIRRORED, write_inversions
from qiskit_nnc.solvers.line.search.progress import (
    CUTOFF,
    LEAST_COST_TO_GO,
    LEVEL,
    LEVEL_WORK,
    LOWER_BOUND,
    NUM_DEFERRED,
    NUM_DEQUEUED,
    NUM_QUEUED,
    dequeue,
    start_next_level,
)
from qiskit_nnc.solvers.line.search.states import NEXT_TO_EXPAND, NUM_ROWS, NUM_SETTLED
from qiskit_nnc.solvers.line.search.status import FINISHED, FULL, PAUSED, STOPPED
from qiskit_nnc.solvers.line.search.tables import BATCH_STATE, STAYS_OPEN, Tables
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# The work that is charged, which is about the time in nanoseconds.
_LINK_WORK = 30  # For each ready gate of a batch, if its link has been followed before.
_NEW_LINK_WORK = 200  # The same if it has not.
_NEW_LINK_WORK_PER_QUBIT = 15
_ADMISSION_WORK = 100  # For each pending state.
_ADMISSION_WORK_PER_QUBIT = 10


class Limits(NamedTuple):
    """When one call of the kernel returns, if the search has not finished by then.

    Attributes:
        stop_at: it stops when the meter passes this reading, or the meter's own limit.
        horizon: it also stops when the levels up to the cutoff would take more work than this, if each took as much as
            the present one has so far.
        pause_at: it pauses before the first batch after the meter has passed this reading.
        pause_level: it also pauses when this many levels are done.
    """

    stop_at: int
    horizon: int
    pause_at: int
    pause_level: int


@kernel
def run_search(tables: Tables, limits: Limits, meter: Words) -> int:
    """Begin a search, or resume one that has paused. Returns a status, and leaves the results in ``progress``."""
    values = tables.progress.values
    sizes = tables.states.sizes
    admission_work = _ADMISSION_WORK + _ADMISSION_WORK_PER_QUBIT * tables.states.orders.shape[1]
    if sizes[NUM_SETTLED] == 0 and not _begin(tables):
        return FULL

    level_began_at = meter[SPENT] - values[LEVEL_WORK]
    while True:
        level = values[LEVEL]
        for pending in range(sizes[NUM_SETTLED], sizes[NUM_ROWS]):
            meter[SPENT] += admission_work
            if not admit(tables, pending, level):
                return FULL
        sizes[NUM_ROWS] = sizes[NUM_SETTLED]

        has_open_states = values[NUM_QUEUED] > 0
        if level >= values[CUTOFF] or not has_open_states:
            values[LOWER_BOUND] = values[CUTOFF]
            return FINISHED

        if values[NUM_DEQUEUED] == values[NUM_QUEUED]:
            start_next_level(tables.progress, tables.frontiers.facts)
            level_began_at = meter[SPENT]
            continue

        most_work_per_level = limits.horizon // (values[CUTOFF] - level)
        stop_at = min(limits.stop_at, level_began_at + most_work_per_level)
        if meter[SPENT] > min(stop_at, shared_load(meter, LIMIT)):
            return STOPPED
        if meter[SPENT] > limits.pause_at or level >= limits.pause_level:
            values[LEVEL_WORK] = meter[SPENT] - level_began_at
            return PAUSED

        status = _expand_frontier(tables, dequeue(tables.progress), stop_at, meter)
        if status != FINISHED:
            return status


# This must not be ``hot``. A helper that is first compiled for a hot function is inlined everywhere too, and so many
# copies of the two that are called here would make the kernel much slower to compile.
@helper
def _begin(tables: Tables) -> bool:
    """Work out the inversions of a pinned final order, and add the empty frontier. False if there is no room."""
    if not tables.frontiers.free_end:
        nobody = int64(0)  # A pinned order has no anonymous qubits.
        scratch = tables.scratch.per_qubit
        write_inversions(tables.final_order, nobody, nobody, NOT_MIRRORED, scratch, tables.final_inversions)
    return find_or_add(tables.wires, tables.frontiers, int64(NO_RANK)) != FULL


@hot
def _expand_frontier(tables: Tables, frontier: int, stop_at: int, meter: Words) -> int:
    """Expand a frontier's waiting states through each of its ready gates. Returns a status."""
    frontiers = tables.frontiers
    values = tables.progress.values
    new_link_work = _NEW_LINK_WORK + _NEW_LINK_WORK_PER_QUBIT * tables.states.orders.shape[1]
    batch_size = _take_batch(tables, frontier)

    least_cost_to_go = values[CUTOFF]
    for link in range(frontiers.facts[frontier, LINK_START], frontiers.facts[frontier, LINK_END]):
        meter[SPENT] += new_link_work if frontiers.links[link, LINK_CHILD] == NOT_FOLLOWED else _LINK_WORK
        child = follow_link(tables.wires, frontiers, frontier, link)
        if child == FULL:
            return FULL

        cost_to_go = frontiers.facts[child, COST_TO_GO]
        if values[LEVEL] + cost_to_go >= values[CUTOFF]:
            continue
        least_cost_to_go = min(least_cost_to_go, cost_to_go)
        status = expand_batch(tables, _step_along(tables, link, stop_at), batch_size, meter)
        if status != FINISHED:
            return status

    _defer_open_states(tables, frontier, batch_size, least_cost_to_go)
    return FINISHED


@helper
def _take_batch(tables: Tables, frontier: int) -> int:
    """Move a frontier's waiting states into the batch, and return their number."""
    batch = tables.scratch.batch
    frontier_facts = tables.frontiers.facts
    state = frontier_facts[frontier, WAITING_STATES]
    frontier_facts[frontier, WAITING_STATES] = END_OF_LIST

    batch_size = 0
    while state != END_OF_LIST:
        batch[batch_size, BATCH_STATE] = state
        batch[batch_size, STAYS_OPEN] = 0
        batch_size += 1
        state = tables.states.facts[state, NEXT_TO_EXPAND]
    return batch_size


@hot
def _step_along(tables: Tables, link: int, stop_at: int) -> GateStep:
    """The task of running the gate of a link that has been followed, at the present level."""
    wires = tables.wires
    frontiers = tables.frontiers
    values = tables.progress.values
    gate = int64(frontiers.links[link, LINK_GATE])

    # The distance from the final order bounds the cost to go only if every SWAP costs one.
    hopeless_distance = ANY_DISTANCE
    if not frontiers.free_end and not wires.is_priced:
        hopeless_distance = values[CUTOFF] - values[LEVEL]

    return GateStep(
        gate=gate,
        qubit_a=int64(wires.gate_slots[gate, QUBIT_OF_SIDE]),
        qubit_b=int64(wires.gate_slots[gate, QUBIT_OF_SIDE + 1]),
        child=int64(frontiers.links[link, LINK_CHILD]),
        level=values[LEVEL],
        is_priced=wires.is_priced,
        joined_price=int64(wires.prices[gate]),
        hopeless_distance=hopeless_distance,
        stop_at=stop_at,
    )


@helper
def _defer_open_states(tables: Tables, frontier: int, batch_size: int, cost_to_go: int) -> None:
    """Keep the states of the batch that have dearer moves for the next level.

    ``cost_to_go`` is a lower bound on the cost that is left after any of those moves.
    """
    batch = tables.scratch.batch
    frontier_facts = tables.frontiers.facts
    values = tables.progress.values
    for entry in range(batch_size):
        if not batch[entry, STAYS_OPEN]:
            continue
        first_deferred = frontier_facts[frontier, DEFERRED_STATES]
        if first_deferred == END_OF_LIST:
            tables.progress.deferred[values[NUM_DEFERRED]] = frontier
            values[NUM_DEFERRED] += 1
        state = batch[entry, BATCH_STATE]
        tables.states.facts[state, NEXT_TO_EXPAND] = first_deferred
        frontier_facts[frontier, DEFERRED_STATES] = state
        values[LEAST_COST_TO_GO] = min(values[LEAST_COST_TO_GO], cost_to_go)
