"""Turn the moves that an engine has chosen into a ``Routing``.

Engines think in positions along the line, and leave out what goes without saying. A routing names the qubits of every
SWAP and every gate. A *move* is a pair of integers, of one of two kinds:

- ``(SWAP, p)`` swaps the qubits at the positions p and p + 1.
- ``(gate, 2 * j + s)`` runs a ready gate. Its left qubit first goes j positions to the right, and the other comes to
  meet it. If s is 1, the two swap straight after the gate.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qiskit_nnc.model.arrays import Ints, Words, ints, inverse
from qiskit_nnc.model.limits import MAX_SWAPS, require_at_most
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import GATE_INDEX, ONE_QUBIT, OTHER_QUBIT, STEP_SIZE, SWAP, Routing, swaps_between
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel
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

# The columns of an array of moves.
_MOVE_GATE = 0  # A gate, or ``SWAP``.
_MOVE_DETAIL = 1
_MOVE_SIZE = 2

# The fields of the detail of a gate's move.
JOINED_SWAP = 1  # This bit is set if the gate's qubits swap straight after it.
WALK_SHIFT = 1  # The bits from here up say how far its left qubit goes.

# The entries of ``_Player.counts``.
_NUM_STEPS = 0  # It counts on when ``steps`` is full.
_NUM_READY = 1
_NUM_COUNTS = 2

_STEPS_PER_MOVE = 2  # The room for steps on the first try. If it is too little, the moves are played again.


class _Player(NamedTuple):
    """The state of the line while moves are played, and the steps so far.

    Attributes:
        frontier: the gates that have run, in the form that ``dependencies/wires`` defines.
        ready: the gates that can run next. They are listed only in an eager replay.
        steps: the steps of the routing, as far as they fit.
        counts: how many steps and ready gates there are.
    """

    frontier: Ints
    qubit_at: Ints
    position_of: Ints
    ready: Ints
    steps: Ints
    counts: Words


def replay(problem: Problem, initial_order: ArrayLike, moves: ArrayLike, *, eager: bool) -> Routing:
    """The routing that makes these moves from an initial order.

    Gates that are left after the moves run as they are listed, each with its right qubit walking to its left one. Then
    SWAPs restore a pinned final order.

    Args:
        eager: whether every gate runs as soon as it is ready and adjacent. The move of a gate that has already run is
            then skipped, and so are all moves after the last gate.

    Raises:
        LimitError: if the moves take more than ``MAX_SWAPS`` SWAPs.
    """
    moves_for_rest = np.zeros((problem.num_gates, _MOVE_SIZE), dtype=np.int32)
    moves_for_rest[:, _MOVE_GATE] = np.arange(problem.num_gates)
    all_moves = np.concatenate((ints(moves).reshape(-1, _MOVE_SIZE), moves_for_rest))

    room = _STEPS_PER_MOVE * len(all_moves)
    while True:
        player = _new_player(problem, initial_order, room)
        num_steps = _play_moves(wires_of(problem), player, all_moves, eager)
        require_at_most(num_steps - problem.num_gates, MAX_SWAPS, "or more SWAPs")
        if num_steps <= room:
            break
        room = num_steps
    steps = player.steps[:num_steps]

    if problem.ends.end is not None:
        pairs = swaps_between(player.qubit_at.tolist(), problem.ends.end.tolist())
        final_swaps = ints([(qubit_a, qubit_b, SWAP) for qubit_a, qubit_b in pairs])
        steps = np.concatenate((steps, final_swaps.reshape(-1, STEP_SIZE)))
    return Routing(ints(initial_order), steps)


def replay_swaps(problem: Problem, initial_order: ArrayLike, lefts: ArrayLike) -> Routing:
    """The routing that makes these SWAPs in turn, and runs every gate as early as it can.

    Each SWAP is given by the left one of its two positions.
    """
    lefts = ints(lefts)
    moves = np.column_stack((np.full_like(lefts, SWAP), lefts))
    return replay(problem, initial_order, moves, eager=True)


def in_listing_order(problem: Problem, order: Ints | None = None) -> Routing:
    """The plainest routing: for each gate in turn, its right qubit walks to its left one.

    It starts from the pinned initial order if there is one, else from ``order``, and else with qubit q at position q.
    """
    if problem.ends.start is not None:
        order = problem.ends.start
    elif order is None:
        order = ints(range(problem.num_qubits))
    return replay(problem, order, moves=[], eager=False)


def _new_player(problem: Problem, initial_order: ArrayLike, room: int) -> _Player:
    """A player at the start of the circuit, with room for so many steps."""
    qubit_at = ints(initial_order)
    return _Player(
        frontier=empty_frontier(wires_of(problem)),
        qubit_at=qubit_at,
        position_of=inverse(qubit_at),
        ready=np.empty(problem.num_qubits * WINDOW + 1, dtype=np.int32),
        steps=np.empty((room, STEP_SIZE), dtype=np.int32),
        counts=np.zeros(_NUM_COUNTS, dtype=np.int64),
    )


@kernel
def _play_moves(wires: Wires, player: _Player, moves: Ints, eager: bool) -> int:
    """Play moves that end with one for every gate. Returns the number of steps, even if they do not all fit.

    It gives up once there are sure to be more than ``MAX_SWAPS`` SWAPs.
    """
    counts = player.counts
    most_steps = MAX_SWAPS + len(wires.gate_slots)
    ready_is_stale = True
    for move in range(len(moves)):
        if eager:
            _run_adjacent_gates(wires, player, ready_is_stale)
            ready_is_stale = False
            if counts[_NUM_READY] == 0:
                break
        if counts[_NUM_STEPS] > most_steps:
            break

        gate = int64(moves[move, _MOVE_GATE])
        detail = int64(moves[move, _MOVE_DETAIL])
        if gate == SWAP:
            _swap(player, detail)
            continue

        qubit = wires.gate_slots[gate, QUBIT_OF_SIDE]
        slot = wires.gate_slots[gate, SLOT_OF_SIDE]
        if not is_finished(player.frontier, len(player.qubit_at), qubit, slot):
            _meet_and_run(wires, player, gate, detail)
            ready_is_stale = True
    return counts[_NUM_STEPS]


@hot
def _run_adjacent_gates(wires: Wires, player: _Player, ready_is_stale: bool) -> None:
    """Run ready gates whose qubits are adjacent, until there is none. The list of ready gates is then up to date.

    ``ready_is_stale`` says whether a gate has run since that list was made. SWAPs alone do not change it.
    """
    while True:
        if ready_is_stale:
            player.counts[_NUM_READY] = list_ready(wires, player.frontier, player.ready)
            ready_is_stale = False

        for entry in range(player.counts[_NUM_READY]):
            gate = int64(player.ready[entry])
            qubit_a = wires.gate_slots[gate, QUBIT_OF_SIDE]
            qubit_b = wires.gate_slots[gate, QUBIT_OF_SIDE + 1]
            if abs(player.position_of[qubit_a] - player.position_of[qubit_b]) == 1:
                finish(wires, player.frontier, gate)
                _record(player, qubit_a, qubit_b, gate)
                ready_is_stale = True
        if not ready_is_stale:
            return


@hot
def _meet_and_run(wires: Wires, player: _Player, gate: int, detail: int) -> None:
    """Play the move of a gate: bring its qubits together, run it, and swap them if the move says so."""
    qubit_a = wires.gate_slots[gate, QUBIT_OF_SIDE]
    qubit_b = wires.gate_slots[gate, QUBIT_OF_SIDE + 1]
    left = min(player.position_of[qubit_a], player.position_of[qubit_b])
    right = max(player.position_of[qubit_a], player.position_of[qubit_b])

    pair_position = left + (detail >> WALK_SHIFT)
    for position in range(left, pair_position):
        _swap(player, position)
    for position in range(right - 1, pair_position, -1):
        _swap(player, position)

    finish(wires, player.frontier, gate)
    _record(player, qubit_a, qubit_b, gate)
    if detail & JOINED_SWAP:
        _swap(player, pair_position)


@helper
def _swap(player: _Player, left: int) -> None:
    """Swap the qubits at the positions ``left`` and ``left + 1``."""
    left_qubit = player.qubit_at[left]
    right_qubit = player.qubit_at[left + 1]
    player.qubit_at[left] = right_qubit
    player.qubit_at[left + 1] = left_qubit
    player.position_of[left_qubit] = left + 1
    player.position_of[right_qubit] = left
    _record(player, left_qubit, right_qubit, int64(SWAP))


@helper
def _record(player: _Player, qubit_a: int, qubit_b: int, gate: int) -> None:
    """Count a step, and write it down if there is room."""
    step = player.counts[_NUM_STEPS]
    player.counts[_NUM_STEPS] = step + 1
    if step < len(player.steps):
        player.steps[step, ONE_QUBIT] = qubit_a
        player.steps[step, OTHER_QUBIT] = qubit_b
        player.steps[step, GATE_INDEX] = gate
