"""What a move of the gate beam is, and how it is made on a state.

A move runs one gate. One of the gate's qubits is the *mover*, and the other its *partner*. The move has these parts:

1. The *jump*, if any. A mover that has had no gate yet takes the place of another such qubit, or an empty place. That
   is free, since it only changes the initial order.
2. A shortest *path* from the mover to its partner, and the coupler of that path on which they *meet*. Both go there by
   SWAPs, and the gate runs.
3. The *flip*, if any. That is a SWAP of the two qubits straight after the gate, which joins it and so is cheap.

On this path of three couplers, the mover M and its partner P can meet in three ways, each with two SWAPs::

    before      M x y P
    meeting 0   M P x y
    meeting 1   x M P y
    meeting 2   x y M P

A move must fit into four integers, so its path is stored as its *turns*. At each place, the *ways* are the arcs that
lead closer to the partner, numbered from 0. The turns are a number in a mixed radix, with the way that was taken at
each place as a digit, and the first as the lowest. Taking way 1 of 2 and then way 2 of 3 gives 1 + 2 * 2 = 5.
"""

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import helper, int64, uint32
from qiskit_nnc.solvers.graph.heuristic.circuit import Circuit
from qiskit_nnc.solvers.graph.heuristic.log import RELABEL, record
from qiskit_nnc.solvers.graph.heuristic.states import (
    NEXT_IN_SEQUENCE,
    WINDOW_LENGTH,
    Metric,
    States,
    apply_gate,
    apply_swap,
    exchange_places,
)
from qiskit_nnc.solvers.graph.heuristic.tables import Tables

# The columns of a move.
_GATE = 0
_JUMP = 1  # the place to which the mover jumps, or ``NO_JUMP``
_TURNS = 2
_DETAILS = 3  # the bits below

# The bits of a move's details.
FLIP_BIT = 1  # set if the gate is followed by a flip
SIDE_SHIFT = 1  # this bit is the mover's side of the gate
MEETING_SHIFT = 2  # the bits from here up are the meeting coupler, which is also the number of the mover's SWAPs

NO_JUMP = -1

MOST_TURNS = int(np.iinfo(np.int32).max)
"""The most paths that turns can tell apart. A way that would take their number past this is no way."""


@helper
def make_move(tables: Tables, path: Ints, row: int, move: Ints, log: Ints) -> None:
    """Make a move on the state in a row. ``path`` is scratch space, with an entry for each place."""
    circuit = tables.circuit
    states = tables.states
    place_of = states.place_of[row]

    gate = int64(move[_GATE])
    meeting = move[_DETAILS] >> MEETING_SHIFT
    mover_side = (move[_DETAILS] >> SIDE_SHIFT) & 1
    mover = circuit.qubits[gate, mover_side]
    partner = circuit.qubits[gate, 1 - mover_side]

    jump = int64(move[_JUMP])
    if jump != NO_JUMP:
        origin = int64(place_of[mover])
        record(log, origin, jump, int64(RELABEL))
        exchange_places(states.qubit_at[row], place_of, origin, jump)

    length = _write_path(tables.metric, int64(place_of[mover]), int64(place_of[partner]), int64(move[_TURNS]), path)
    for coupler in range(meeting):  # the mover goes forward
        apply_swap(circuit, states, row, int64(path[coupler]), int64(path[coupler + 1]), log)
    for coupler in range(length - 1, meeting, -1):  # its partner comes to meet it
        apply_swap(circuit, states, row, int64(path[coupler]), int64(path[coupler + 1]), log)

    apply_gate(circuit, states, row, gate, log)
    if move[_DETAILS] & FLIP_BIT:
        apply_swap(circuit, states, row, int64(path[meeting]), int64(path[meeting + 1]), log)
    _remove_from_window(circuit, states, row, gate)


@helper
def _write_path(metric: Metric, start: int, goal: int, turns: int, path: Ints) -> int:
    """Write the places of the path with these turns into ``path``, and return its number of couplers."""
    length = int64(metric.distances[start, goal])
    path[0] = start
    path[length] = goal

    radix = 1  # the product of the numbers of ways so far
    for step in range(1, length):
        place = path[step - 1]
        arcs = range(metric.first[place], metric.first[place + 1])
        distance_left = length - step

        num_ways = 0
        for arc in arcs:
            if metric.distances[goal, metric.neighbours[arc]] == distance_left and radix * (num_ways + 1) <= MOST_TURNS:
                num_ways += 1
        taken_way = turns % num_ways
        turns //= num_ways
        radix *= num_ways

        way = 0
        for arc in arcs:
            if metric.distances[goal, metric.neighbours[arc]] == distance_left:
                if way == taken_way:
                    path[step] = metric.neighbours[arc]
                way += 1
    return length


@helper
def _remove_from_window(circuit: Circuit, states: States, row: int, gate: int) -> None:
    """Take a gate out of a state's window, and let the next gate of the sequence in, if there is one."""
    window = states.window[row]
    counts = states.counts[row]

    rank = 0
    while window[rank] != gate:
        rank += 1
    for later_rank in range(rank + 1, counts[WINDOW_LENGTH]):
        window[uint32(later_rank - 1)] = window[uint32(later_rank)]

    if counts[NEXT_IN_SEQUENCE] < len(circuit.sequence):
        window[counts[WINDOW_LENGTH] - 1] = circuit.sequence[counts[NEXT_IN_SEQUENCE]]
        counts[NEXT_IN_SEQUENCE] += 1
    else:
        counts[WINDOW_LENGTH] -= 1
