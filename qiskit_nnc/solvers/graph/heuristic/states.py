"""The states of a beam on a graph, the graph that they stand on, and the steps that change a state.

A state is one *row* in each array of ``States``. There are as many qubits as places. The *active* qubits, which have
gates, are numbered first, and the others stand for empty places.

A state does not look at the whole circuit. Its *window* lists its first unfinished gates, in the order of
``Circuit.sequence``, and only those can run or count toward its estimate. As gates finish, the window is filled up from
the sequence.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Floats, Ints, Words, inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP
from qiskit_nnc.solvers.beams.children import ESTIMATE
from qiskit_nnc.solvers.compiling.jit import helper, int64
from qiskit_nnc.solvers.graph.heuristic.circuit import Circuit
from qiskit_nnc.solvers.graph.heuristic.log import record

Shorts = NDArray[np.uint16]
Singles = NDArray[np.float32]

# The columns of ``States.counts``.
NEXT_IN_SEQUENCE = 0  # the index in ``Circuit.sequence`` of the next gate to enter the window
WINDOW_LENGTH = 1  # the number of gates in the window; a state with none is finished
SWAPS_SINCE_GATE = 2  # the number of SWAPs since the last gate
NUM_SWAPS = 3  # the number of all SWAPs
_NUM_COUNTS = 4

NUM_STATE_VALUES = ESTIMATE + 1
"""A state keeps a child's first values: its ``COST``, ``TIME`` and ``ESTIMATE``."""

NO_STEP = -1
"""In ``States.last_steps``, a qubit that has had neither a gate nor a SWAP. The marks of SWAPs are below this."""

_SWAP_MARK_SHIFT = 15
"""The mark of a SWAP has the sum of its qubits in so many low bits, and the lower qubit above them."""

FARTHER_THAN_ANY = 1 << 30
"""A distance with which to begin a search for the least one."""


class Metric(NamedTuple):
    """The graph, and what it costs to cross. The module ``metric`` builds it.

    Each coupler is two *arcs*, one in each direction.

    Attributes:
        first: the arcs that leave place p are ``first[p]:first[p + 1]``.
        neighbours: for each arc, the place that it leads to.
        distances: for each two places, the number of couplers on a shortest path between them.
        swap_costs: for each arc, the cost of a SWAP there. It is 1 on a typical coupler, and more on a noisy one.
        gaps: for each two places, how far apart the estimate takes them to be. If the device's errors count, this
            weighs each coupler by its cost, and one more column holds the cost of a readout on each place.
        unit: the gap across one typical coupler.
        keys: a random word for each place, for the hash of a state.
    """

    first: Ints
    neighbours: Shorts
    distances: NDArray[np.int16]
    swap_costs: Singles
    gaps: NDArray[np.int16]
    unit: int
    keys: Words


class States(NamedTuple):
    """The states of a beam, with one row for each in every array.

    Attributes:
        qubit_at: the qubit on each place.
        place_of: with n active qubits, entry q is the place of qubit q, and entry n + q is its *anchor*. That is the
            column of ``Metric.gaps`` in which it should end with a small gap: the place where it must end, or else the
            column of the readouts.
        busy_until: the time at which each place is next free, in two-qubit gates.
        last_steps: for each active qubit its last step. That is a gate, or ``NO_STEP``, or a mark below ``NO_STEP``
            that it shares with the other qubit of a SWAP.
        heads: for each active qubit, its first slot plus the number of its finished gates. See ``circuit``.
        window: the first unfinished gates. Only the first ``WINDOW_LENGTH`` entries count.
        counts: the columns above.
        values: the ``COST``, ``TIME`` and ``ESTIMATE`` that the state had as a child. See ``beams/children``.
        gate_codes: the sum of the keys of the finished gates, which is one part of the state's hash.
    """

    qubit_at: Shorts
    place_of: Shorts
    busy_until: Ints
    last_steps: Ints
    heads: Ints
    window: Ints
    counts: Ints
    values: Floats
    gate_codes: Words


def allocate_states(num_rows: int, num_places: int, num_active: int, horizon: int) -> States:
    """Return room for ``num_rows`` states, whose windows hold ``horizon`` gates."""
    return States(
        qubit_at=np.empty((num_rows, num_places), dtype=np.uint16),
        place_of=np.empty((num_rows, 2 * num_active), dtype=np.uint16),
        busy_until=np.empty((num_rows, num_places), dtype=np.int32),
        last_steps=np.empty((num_rows, num_active), dtype=np.int32),
        heads=np.empty((num_rows, num_active), dtype=np.int32),
        window=np.empty((num_rows, horizon), dtype=np.int32),
        counts=np.empty((num_rows, _NUM_COUNTS), dtype=np.int32),
        values=np.zeros((num_rows, NUM_STATE_VALUES)),
        gate_codes=np.zeros(num_rows, dtype=np.int64),
    )


def write_starts(states: States, problem: Problem, circuit: Circuit, starts: Sequence[Ints]) -> None:
    """Fill the first rows of new ``states`` with one state for each initial order, in which no gate has run."""
    num_active = states.heads.shape[1]
    horizon = states.window.shape[1]

    rows = slice(len(starts))
    states.qubit_at[rows] = starts
    states.busy_until[rows] = 0
    states.last_steps[rows] = NO_STEP
    states.heads[rows] = circuit.first_slots[:-1]
    states.window[rows] = circuit.sequence[:horizon]
    states.counts[rows] = 0
    states.counts[rows, NEXT_IN_SEQUENCE] = horizon
    states.counts[rows, WINDOW_LENGTH] = horizon

    readout_column = problem.num_qubits
    for row, start in enumerate(starts):
        states.place_of[row, :num_active] = inverse(start)[:num_active]
        goal_of = problem.ends.goals_from(start)
        if goal_of is None:
            states.place_of[row, num_active:] = readout_column
        else:
            # A qubit that may end anywhere is not drawn to its anchor, so place 0 will do for it.
            states.place_of[row, num_active:] = np.maximum(goal_of[:num_active], 0)


@helper
def _copy_row(array: np.ndarray, source: int, target: int) -> None:
    source_row = array[source]
    target_row = array[target]
    for column in range(len(source_row)):
        target_row[column] = source_row[column]


@helper
def copy_state(states: States, source: int, target: int) -> None:
    """Copy a state from one row to another, all but its ``values``."""
    _copy_row(states.qubit_at, source, target)
    _copy_row(states.place_of, source, target)
    _copy_row(states.busy_until, source, target)
    _copy_row(states.last_steps, source, target)
    _copy_row(states.heads, source, target)
    _copy_row(states.window, source, target)
    _copy_row(states.counts, source, target)
    states.gate_codes[target] = states.gate_codes[source]


@helper
def exchange_places(qubit_at: Shorts, place_of: Shorts, one_place: int, other_place: int) -> None:
    """Exchange the qubits on two places, in one row of ``qubit_at`` and of ``place_of``, and change nothing else."""
    qubit_a = qubit_at[one_place]
    qubit_b = qubit_at[other_place]
    qubit_at[one_place] = qubit_b
    qubit_at[other_place] = qubit_a

    # Only active qubits have their places noted. The second half of the row holds their anchors.
    if 2 * qubit_a < len(place_of):
        place_of[qubit_a] = other_place
    if 2 * qubit_b < len(place_of):
        place_of[qubit_b] = one_place


@helper
def arc_between(metric: Metric, source: int, target: int) -> int:
    """Return the arc from one place to another. They must be coupled."""
    arc = metric.first[source]
    while metric.neighbours[arc] != target:
        arc += 1
    return arc


@helper
def joinable_gate(last_steps: Ints, qubit_a: int, qubit_b: int) -> int:
    """Return the gate that a SWAP of two qubits would join, which is the last step of both, or a negative number."""
    num_active = len(last_steps)
    if qubit_a < num_active and qubit_b < num_active and last_steps[qubit_a] == last_steps[qubit_b]:
        return int64(last_steps[qubit_a])
    return NO_STEP


@helper
def apply_swap(circuit: Circuit, states: States, row: int, one_place: int, other_place: int, log: Ints) -> None:
    """Make a SWAP on a coupler. Its cost is not added here, as it was counted when the child was scored."""
    last_steps = states.last_steps[row]
    busy_until = states.busy_until[row]
    qubit_a = int64(states.qubit_at[row, one_place])
    qubit_b = int64(states.qubit_at[row, other_place])

    joined_gate = joinable_gate(last_steps, qubit_a, qubit_b)
    duration = circuit.join_durations[joined_gate] if joined_gate >= 0 else SWAP_PRICE
    end_time = max(busy_until[one_place], busy_until[other_place]) + duration
    busy_until[one_place] = end_time
    busy_until[other_place] = end_time

    mark = NO_STEP - (qubit_a + qubit_b) - (min(qubit_a, qubit_b) << _SWAP_MARK_SHIFT)
    for qubit in (qubit_a, qubit_b):
        if qubit < len(last_steps):
            last_steps[qubit] = mark

    exchange_places(states.qubit_at[row], states.place_of[row], one_place, other_place)
    states.counts[row, SWAPS_SINCE_GATE] += 1
    states.counts[row, NUM_SWAPS] += 1
    record(log, one_place, other_place, int64(SWAP))


@helper
def apply_gate(circuit: Circuit, states: States, row: int, gate: int, log: Ints) -> None:
    """Run a ready gate whose qubits are adjacent. The caller takes it out of the window."""
    qubit_a = circuit.qubits[gate, 0]
    qubit_b = circuit.qubits[gate, 1]
    place_a = int64(states.place_of[row, qubit_a])
    place_b = int64(states.place_of[row, qubit_b])

    busy_until = states.busy_until[row]
    end_time = max(busy_until[place_a], busy_until[place_b]) + circuit.durations[gate]
    busy_until[place_a] = end_time
    busy_until[place_b] = end_time

    states.last_steps[row, qubit_a] = gate
    states.last_steps[row, qubit_b] = gate
    states.heads[row, qubit_a] += 1
    states.heads[row, qubit_b] += 1
    states.gate_codes[row] += circuit.keys[gate]
    states.counts[row, SWAPS_SINCE_GATE] = 0
    record(log, place_a, place_b, gate)
