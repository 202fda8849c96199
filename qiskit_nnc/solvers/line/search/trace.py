"""Read the way to a state back from the search's tables.

The tables hold less than a routing needs. A state's order may have been mirrored on the way, any number of times, and
it does not say which unplaced qubit is which. So the moves are followed again from the start, on the line as it really
lies, and a qubit's initial position is learnt at its first gate.
"""

from typing import NamedTuple

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP
from qiskit_nnc.solvers.line.replay import JOINED_SWAP
from qiskit_nnc.solvers.line.search.splits import swaps_of_split
from qiskit_nnc.solvers.line.search.states import (
    JOINED_SWAP_BIT,
    MIRRORED_BIT,
    MOVE_BITS,
    MOVE_GATE,
    MOVE_SPLIT,
    NO_STATE,
    PARENT,
    POSITION_A_SHIFT,
    POSITION_B_SHIFT,
    POSITION_MASK,
    States,
)
from qiskit_nnc.solvers.line.search.tables import Tables


class Trace(NamedTuple):
    """The way to a state, in the form that ``replay`` takes.

    Attributes:
        initial_order: the order at the start, with every qubit named.
        moves: the SWAPs and the gates. Gates that ran at once, because they were adjacent, are left out.
    """

    initial_order: Ints
    moves: list[tuple[int, int]]


def trace_to(problem: Problem, tables: Tables, state: int) -> Trace:
    """The way from the start to a settled state."""
    lineage = _lineage(tables.states, state)
    gate_qubits = problem.gates.tolist()
    last_position = problem.num_qubits - 1

    is_mirrored = bool(lineage[0][MOVE_BITS] & MIRRORED_BIT)  # Whether the stored order is the real one's mirror image.
    origin_at = list(range(problem.num_qubits))  # For each position, where the qubit that is now there started.
    qubit_starting_at: dict[int, int] = {}
    moves: list[tuple[int, int]] = []
    for facts in lineage[1:]:
        gate = facts[MOVE_GATE]
        move_bits = facts[MOVE_BITS]
        positions = (move_bits >> POSITION_A_SHIFT & POSITION_MASK, move_bits >> POSITION_B_SHIFT & POSITION_MASK)
        for qubit, position in zip(gate_qubits[gate], positions, strict=True):
            real_position = last_position - position if is_mirrored else position
            qubit_starting_at.setdefault(origin_at[real_position], qubit)

        split = swaps_of_split(min(positions), max(positions), int(tables.splits.masks[facts[MOVE_SPLIT]]))
        lefts = split.lefts
        pair_position = split.pair_position
        if is_mirrored:
            lefts = mirrored_swaps(lefts, problem.num_qubits)
            pair_position = last_position - 1 - pair_position

        apply_swaps(origin_at, lefts)
        moves += [(SWAP, left) for left in lefts]
        if move_bits & JOINED_SWAP_BIT:
            apply_swaps(origin_at, [pair_position])
            moves.append((gate, JOINED_SWAP))
        else:
            moves.append((gate, 0))

        if move_bits & MIRRORED_BIT:
            is_mirrored = not is_mirrored

    return Trace(_initial_order(problem, qubit_starting_at), moves)


def apply_swaps(order: list[int], lefts: list[int]) -> None:
    """Make SWAPs in an order, in place. Each is given by the left one of its two positions."""
    for left in lefts:
        order[left], order[left + 1] = order[left + 1], order[left]


def mirrored_swaps(lefts: list[int], num_qubits: int) -> list[int]:
    """The same SWAPs in the mirror image of the line. Each is given by the left one of its two positions."""
    last_left = num_qubits - 2
    return [last_left - left for left in lefts]


def _lineage(states: States, state: int) -> list[list[int]]:
    """The rows of ``States.facts`` of a state and its ancestors, with the initial state first."""
    lineage = []
    while state != NO_STATE:
        facts = states.facts[state].tolist()
        lineage.append(facts)
        state = facts[PARENT]
    return lineage[::-1]


def _initial_order(problem: Problem, qubit_starting_at: dict[int, int]) -> Ints:
    """The pinned initial order, or else the one that was learnt, with the qubits that had no gate in its gaps."""
    if problem.ends.start is not None:
        return problem.ends.start

    never_placed = iter(set(range(problem.num_qubits)) - set(qubit_starting_at.values()))
    order = []
    for position in range(problem.num_qubits):
        if position in qubit_starting_at:
            order.append(qubit_starting_at[position])
        else:
            order.append(next(never_placed))
    return ints(order)
