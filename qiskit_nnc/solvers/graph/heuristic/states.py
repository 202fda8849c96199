"""The states of a beam on a graph, and the steps that change one.

A state is a row in each array of ``States``. Its *window* lists the first unfinished gates of a
sequence in which the gates can run; only those are looked at. Qubits with gates are numbered
first, and the others stand for empty places.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.model.routing import SWAP
from qiskit_nnc.solvers.beams.children import ESTIMATE, PARENT, Children, enter
from qiskit_nnc.solvers.compiling.jit import helper

Shorts = NDArray[np.uint16]
Singles = NDArray[np.float32]

RELABEL = SWAP - 1
"""In a log, the step that exchanges two qubits for free because neither has had a gate."""

# Columns of States.counts: the next gate of the sequence, the window's length, SWAPs since the last gate,
# and all SWAPs.
CURSOR, LENGTH, STALL, SWAPS = range(4)


class Circuit(NamedTuple):
    """The gates. Costs are in SWAPs, and durations in two-qubit gates.

    Attributes:
        opens: for each gate and side, the slot at which its group starts. See ``wires``.
        fences: for each gate and side, its range of rows in ``waits``.
        start: each qubit's first slot, and the end of the last.
        join_costs, join_durations: what a SWAP adds straight after each gate.
        keys: a random word for each gate.
    """

    pairs: Shorts
    opens: Ints
    fences: Ints
    waits: Ints
    start: Ints
    durations: Ints
    join_costs: Singles
    join_durations: Ints
    sequence: Ints
    keys: Words
    sequential: bool
    commuting: bool


class Metric(NamedTuple):
    """The graph, and what it costs to cross.

    Attributes:
        first, neighbours, distances: see ``GraphArrays``.
        swap_costs: for each entry of ``neighbours``, the cost of a SWAP there. 1 on a typical coupler.
        gaps: how far apart the lookahead takes two places to be, ``unit`` for each typical coupler.
            If readout matters, one more column holds its cost on each place.
        keys: a random word for each place.
    """

    first: Ints
    neighbours: Shorts
    distances: NDArray[np.int16]
    swap_costs: Singles
    gaps: NDArray[np.int16]
    unit: int
    keys: Words


class States(NamedTuple):
    """Attributes:

    place_of: each qubit's place, and then each qubit's *anchor*: the column of ``gaps`` that it should end near.
    busy: the time at which each place is next free.
    last: each qubit's last step: a gate, or a negative number that it shares with its partner in a SWAP.
    heads: each qubit's first slot plus its finished gates.
    values: see ``children``.
    codes: the sum of the keys of the finished gates.
    """

    qubit_at: Shorts
    place_of: Shorts
    busy: Ints
    last: Ints
    heads: Ints
    window: Ints
    counts: Ints
    values: Floats
    codes: Words


@helper
def _copy_row(rows: np.ndarray, source: int, target: int) -> None:
    old, new = rows[source], rows[target]
    for column in range(len(old)):
        new[column] = old[column]


@helper
def _copy_state(states: States, source: int, target: int) -> None:
    _copy_row(states.qubit_at, source, target)
    _copy_row(states.place_of, source, target)
    _copy_row(states.busy, source, target)
    _copy_row(states.last, source, target)
    _copy_row(states.heads, source, target)
    _copy_row(states.window, source, target)
    _copy_row(states.counts, source, target)
    states.codes[target] = states.codes[source]


@helper
def adopt(children: Children, states: States, child: int, row: int) -> None:
    """Copy a child's parent to a row, and enter the child in the history. The caller then makes its move."""
    move = children.moves[child]
    _copy_state(states, np.int64(move[PARENT]), row)
    for column in range(ESTIMATE + 1):
        states.values[row, column] = children.values[child, column]
    children.node_of[row] = children.node_of[move[PARENT]]
    enter(children, row, (move[0], move[1], move[2], move[3]))


@helper
def exchange(qubit_at: Shorts, place_of: Shorts, one: int, other: int) -> None:
    """Exchange what stands on two places, and change nothing else."""
    a, b = qubit_at[one], qubit_at[other]
    qubit_at[one], qubit_at[other] = b, a
    if 2 * a < len(place_of):
        place_of[a] = other
    if 2 * b < len(place_of):
        place_of[b] = one


@helper
def swap_cost(metric: Metric, one: int, other: int) -> float:
    arc = metric.first[one]
    while metric.neighbours[arc] != other:
        arc += 1
    return metric.swap_costs[arc]


@helper
def joinable_gate(last: Ints, a: int, b: int) -> int:
    """The gate that a SWAP of these qubits would join, or a negative number."""
    return last[a] if a < len(last) and b < len(last) and last[a] == last[b] else -1


@helper
def is_released(circuit: Circuit, heads: Ints, gate: int) -> bool:
    """Whether every gate that a fence puts before this one is finished."""
    for side in range(2 if len(circuit.waits) else 0):
        for row in range(circuit.fences[gate, 2 * side], circuit.fences[gate, 2 * side + 1]):
            if heads[circuit.waits[row, 0]] < circuit.waits[row, 1]:
                return False
    return True


@helper
def record(log: Ints, one: int, other: int, step: int) -> None:
    """Row 0 of a log counts its steps. Each other row is two places and a step."""
    if len(log):
        log[0, 0] += 1
        log[log[0, 0], 0], log[log[0, 0], 1], log[log[0, 0], 2] = one, other, step


@helper
def apply_swap(circuit: Circuit, states: States, row: int, one: int, other: int, log: Ints) -> None:
    last, busy = states.last[row], states.busy[row]
    a, b = np.int64(states.qubit_at[row, one]), np.int64(states.qubit_at[row, other])
    gate = joinable_gate(last, a, b)
    busy[one] = busy[other] = max(busy[one], busy[other]) + (circuit.join_durations[gate] if gate >= 0 else SWAP_PRICE)
    for qubit in (a, b):
        if qubit < len(last):
            last[qubit] = -1 - (a + b) - (min(a, b) << 15)
    exchange(states.qubit_at[row], states.place_of[row], one, other)
    states.counts[row, STALL] += 1
    states.counts[row, SWAPS] += 1
    record(log, one, other, np.int64(SWAP))


@helper
def apply_gate(circuit: Circuit, states: States, row: int, gate: int, log: Ints) -> None:
    """Run a gate that is ready and adjacent. The caller takes it out of the window."""
    a, b, busy = circuit.pairs[gate, 0], circuit.pairs[gate, 1], states.busy[row]
    one, other = np.int64(states.place_of[row, a]), np.int64(states.place_of[row, b])
    busy[one] = busy[other] = max(busy[one], busy[other]) + circuit.durations[gate]
    states.last[row, a] = states.last[row, b] = gate
    states.heads[row, a] += 1
    states.heads[row, b] += 1
    states.codes[row] += circuit.keys[gate]
    states.counts[row, STALL] = 0
    record(log, one, other, gate)
