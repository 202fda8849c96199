"""All the arrays of one pass of the beam search. Kernels cannot allocate, so these are made here beforehand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import WINDOW, wires_of
from qiskit_nnc.solvers.line.heuristic.children import (
    FEWEST_BUCKETS,
    NUM_ORIGIN_COLUMNS,
    NUM_VALUES,
    Children,
    allocate_children,
)
from qiskit_nnc.solvers.line.heuristic.lookahead import Lookahead, allocate_lookahead
from qiskit_nnc.solvers.line.heuristic.states import Offsets, initial_states, offsets_for
from qiskit_nnc.solvers.line.heuristic.tuning import PassSettings
from qiskit_nnc.solvers.running.clock import Meter

NUM_HALVES = 2
"""Only two layers are stored at a time. Layer k is in the *half* ``k % NUM_HALVES`` of the arrays for states."""

# The columns of ``Beam.right_walks``.
ARRIVAL_TIME = 0  # When the right qubit gets to the meeting point.
DELAY_TO_OTHERS = 1  # How much later the qubits that it passes become free, in sum.
_NUM_WALK_COLUMNS = 2

# The memory that is allowed for each unit of a beam's width.
_STATE_BYTES = 2400
_STATE_BYTES_PER_GATE = 12
_STATE_BYTES_PER_QUBIT = 48


class Breadth(NamedTuple):
    """How much a beam tries and keeps.

    Attributes:
        width: the most states that are kept in a layer.
        num_choices: the most gates that a state tries.
        most_children: when so many children have been collected, all but the best ``width`` are dropped.
        num_buckets: how much of the children's hash table is used.
    """

    width: int
    num_choices: int
    most_children: int
    num_buckets: int


class Beam(NamedTuple):
    """The arrays and settings that the compiled beam search works on.

    A state's hash is the sum of ``keys[qubit] * position`` over the qubits, plus the keys of the gates that have run.
    It is linear in the positions so that a move's effect on it can be found without making the move.

    Attributes:
        offsets: where the parts of a state are in its row.
        states: for each half, a row for each state; see ``states``.
        values: for each half and state, the columns ``SCORE``, ``COST`` and ``TIE_BREAK`` of ``children``.
        hashes: for each half, the hash of each state.
        history: entry [k, i] has the parent and the move of state i of layer k + 1, in the columns of ``children``.
        children: the candidates for the next layer.
        ready: the ready gates of the state that is being expanded.
        lookahead: that state's moves, each in a column that is called its *lane*, and their estimates.
        lane_hashes: the hash that each of those moves leads to.
        lane_values: the values that it leads to.
        right_walks: for the gate that is being scored, a row for each meeting point, with the columns above.
        sequence: the order in which the gates are expected to run.
        keys: a random word for each qubit, and then one for each gate.
        join_bonus: the reward for a SWAP that joins a gate.
        delay_weight: the penalty for keeping one qubit busy for one more unit of time.
        full_breadth: the breadth while there is work left.
        least_breadth: the breadth after that.
        meter: the cells of the ``Meter`` that the work is charged to.
    """

    offsets: Offsets
    states: Ints
    values: Floats
    hashes: Words
    history: Ints
    children: Children

    ready: Ints
    lookahead: Lookahead
    lane_hashes: Words
    lane_values: Floats
    right_walks: Words

    sequence: Ints
    keys: Words
    join_bonus: float
    delay_weight: float
    full_breadth: Breadth
    least_breadth: Breadth
    meter: Words


def widest_beam(problem: Problem, memory: int) -> int:
    """Return the greatest width at which a pass fits into ``memory`` bytes, but at least 1."""
    bytes_per_state = (
        _STATE_BYTES + _STATE_BYTES_PER_GATE * problem.num_gates + _STATE_BYTES_PER_QUBIT * problem.num_qubits
    )
    return max(1, memory // bytes_per_state)


def new_beam(
    problem: Problem, starts: Sequence[Ints], settings: PassSettings, rng: np.random.Generator, meter: Meter
) -> Beam:
    """Return the arrays for a pass. Layer 0 has a state for each initial order, even if that exceeds the width."""
    num_qubits = problem.num_qubits
    tuning = settings.tuning
    horizon = min(tuning.horizon, problem.num_gates)
    weights = tuning.weight * (1 - tuning.taper * np.arange(horizon) / tuning.horizon)
    offsets = offsets_for(num_qubits)

    num_rows = max(settings.width, len(starts))
    most_moves = 2 * num_qubits * tuning.choices  # At each meeting point, a gate may run with a joined SWAP or without.
    children = allocate_children(_most_children(settings.width))
    beam = Beam(
        offsets=offsets,
        states=np.empty((NUM_HALVES, num_rows, offsets.upcoming + horizon), dtype=np.int32),
        values=np.zeros((NUM_HALVES, num_rows, NUM_VALUES)),
        hashes=np.zeros((NUM_HALVES, num_rows), dtype=np.int64),
        history=np.empty((problem.num_gates, settings.width, NUM_ORIGIN_COLUMNS), dtype=np.int32),
        children=children,
        ready=np.empty(num_qubits * WINDOW, dtype=np.int32),
        lookahead=allocate_lookahead(num_qubits, most_moves, weights, spreads=tuning.spreads),
        lane_hashes=np.empty(most_moves, dtype=np.int64),
        lane_values=np.empty((most_moves, NUM_VALUES)),
        right_walks=np.empty((num_qubits, _NUM_WALK_COLUMNS), dtype=np.int64),
        sequence=ints(settings.sequence),
        keys=rng.integers(-(2**63), 2**63, num_qubits + problem.num_gates),
        join_bonus=float(tuning.join_bonus),
        delay_weight=tuning.depth_weight / num_qubits,
        full_breadth=Breadth(settings.width, tuning.choices, len(children.facts), len(children.buckets)),
        least_breadth=Breadth(width=1, num_choices=1, most_children=_most_children(1), num_buckets=FEWEST_BUCKETS),
        meter=meter.cells,
    )

    first_layer = initial_states(wires_of(problem), offsets, np.array(starts), settings.sequence[:horizon])
    positions = first_layer[:, offsets.position_of : offsets.busy_until]
    beam.states[0, : len(starts)] = first_layer
    beam.hashes[0, : len(starts)] = positions @ beam.keys[:num_qubits]
    return beam


def _most_children(width: int) -> int:
    """Return how many children may pile up. With twice the width, choosing the best takes constant time for each."""
    return 2 * width + 2
