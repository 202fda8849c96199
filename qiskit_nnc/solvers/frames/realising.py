"""Turn the log of a search into a circuit, in two steps.

``gates_of`` writes each move as a CZ and each rotation as an RZ, after the one-qubit Cliffords that bring their letters
to Z. The search knows no signs, and does not say which one-qubit Cliffords are left at its end. So ``completed``
replays those gates, compares them with the input, and puts both right.

In between, the circuit is a *draft*: an array with the columns ``OP``, ``A`` and ``B``, in which a ``TURN`` has the
index of its rotation among those of the input, counted from 0.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import (
    CX,
    CZ,
    NUM_GATE_COLUMNS,
    NUM_LETTERS,
    OP,
    SWAP,
    SX,
    TURN,
    A,
    B,
    H,
    S,
    X,
    Y,
    Z,
    angle_numbers,
    new_rows,
)
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel
from qiskit_nnc.solvers.frames.costs import NO_PLACE
from qiskit_nnc.solvers.frames.log import ARGUMENT, EXCHANGING, LETTER, LETTER_MASK, PAIRED, PLACE, SECOND_PLACE
from qiskit_nnc.solvers.frames.pauli_circuit import CANCELLED, PauliCircuit
from qiskit_nnc.solvers.frames.tableau import ROWS_PER_PLACE, X_ROW, Y_ROW, Z_ROW, Replay, replay

_MOST_GATES_PER_MOVE = 4  # a one-qubit gate on each place, the CZ, and a SWAP
_ORDER_OF_S = 4  # this many S gates are the identity, and so are this many SX gates
_ROW_OF_LETTER = {X: X_ROW, Z: Z_ROW, Y: Y_ROW}


class Completed(NamedTuple):
    """The rows of a circuit that equals the input, and the place on which each wire ends in it."""

    rows: Ints
    end_of: Ints


class _Draft(NamedTuple):
    """A draft while it is written.

    Attributes:
        gates: room for all its gates.
        num_gates: one number, how many are written.
        letter_along: for each place and each of the device's axes X, Z and Y, the search's letter that lies along it.
    """

    gates: Ints
    num_gates: Ints
    letter_along: Ints


class _OneQubitGate(NamedTuple):
    """A Clifford primitive, with its power if it is ``S``."""

    op: int
    power: int = 0


class _OneQubitClifford(NamedTuple):
    """One of the 24 Cliffords on a qubit, by its frame: which of X, Z and Y its X and Z rows are, with which signs."""

    x_row: int
    z_row: int
    x_sign: int
    z_sign: int


def gates_of(circuit: PauliCircuit, log: Ints) -> Ints:
    """Return the draft for the log of a search on a circuit."""
    # The rotations that merged rotation k stands for are members[first_member[k] : first_member[k + 1]].
    num_cancelled = np.count_nonzero(circuit.leader_of == CANCELLED)
    members = ints(circuit.leader_of.argsort(kind="stable")[num_cancelled:])
    first_member = ints(np.append(circuit.leader_of[members].searchsorted(circuit.leaders), len(members)))

    draft = _Draft(
        gates=np.empty((_MOST_GATES_PER_MOVE * len(log) + len(members), NUM_GATE_COLUMNS), dtype=np.int32),
        num_gates=ints([0]),
        letter_along=ints(np.tile(np.arange(NUM_LETTERS), (circuit.num_wires, 1))),
    )
    _write_draft(ints(log), members, first_member, draft)
    return draft.gates[: draft.num_gates[0]]


@scalar_kernel
def _write_draft(log: Ints, members: Ints, first_member: Ints, draft: _Draft) -> None:
    partner = NO_PLACE  # the other place of the next rotation, if that is paired
    for index in range(len(log)):
        place = int64(log[index, PLACE])
        second_place = int64(log[index, SECOND_PLACE])
        argument = int64(log[index, ARGUMENT])
        flagged_letter = int64(log[index, LETTER])
        _bring_to_z(draft, place, flagged_letter & LETTER_MASK)

        if flagged_letter & PAIRED:
            partner = place
        elif second_place == NO_PLACE:
            _write_rotation(draft, members[first_member[argument] : first_member[argument + 1]], place, partner)
            partner = NO_PLACE
        else:
            _bring_to_z(draft, second_place, argument)
            _append(draft, int64(CZ), place, second_place)
            if flagged_letter & EXCHANGING:
                _write_swap(draft, place, second_place)


@helper
def _write_rotation(draft: _Draft, members: Ints, place: int, partner: int) -> None:
    """Append the members of a merged rotation about Z on a place. With a partner, it is about ZZ on the two."""
    if partner != NO_PLACE:
        _append(draft, int64(CX), partner, place)
    for member in members:
        _append(draft, int64(TURN), place, int64(member))
    if partner != NO_PLACE:
        _append(draft, int64(CX), partner, place)


@helper
def _write_swap(draft: _Draft, a: int, b: int) -> None:
    _append(draft, int64(SWAP), a, b)
    letter_along = draft.letter_along
    for axis in range(NUM_LETTERS):
        letter_along[a, axis], letter_along[b, axis] = letter_along[b, axis], letter_along[a, axis]


@helper
def _bring_to_z(draft: _Draft, place: int, letter: int) -> None:
    """Append the gate, if one is needed, after which a letter of the search lies along Z on a place."""
    letter_along = draft.letter_along[place]
    if letter_along[X] == letter:
        letter_along[X], letter_along[Z] = letter_along[Z], letter_along[X]
        _append(draft, int64(H), place, int64(0))
    elif letter_along[Y] == letter:
        letter_along[Y], letter_along[Z] = letter_along[Z], letter_along[Y]
        _append(draft, int64(SX), place, int64(0))


@helper
def _append(draft: _Draft, op: int, a: int, b: int) -> None:
    index = draft.num_gates[0]
    draft.gates[index, OP] = op
    draft.gates[index, A] = a
    draft.gates[index, B] = b
    draft.num_gates[0] += 1


def completed(circuit: PauliCircuit, draft: Ints, start_of: Ints) -> Completed:
    """Make a draft equal to a circuit, given the place on which each wire starts in the draft.

    The draft must be right but for the signs of its rotations and for one-qubit Cliffords at its end.
    """
    gates = ints(draft)
    replayed = replay(gates, start_of)

    is_rotation = gates[:, OP] == TURN
    rotations = gates[is_rotation, B]
    arguments = angle_numbers(circuit.rows)[rotations] + 1
    has_right_sign = replayed.signs == circuit.replay.signs[rotations]
    gates[is_rotation, B] = np.where(has_right_sign, arguments, -arguments)

    ending = _ending(replayed, circuit.replay)
    return Completed(new_rows(np.concatenate((gates, ending.gates))), ending.end_of)


class _Ending(NamedTuple):
    """The one-qubit gates that a draft lacks at its end, and the place on which each wire is."""

    gates: Ints
    end_of: Ints


def _ending(reached: Replay, wanted: Replay) -> _Ending:
    """Compare two frames that differ only by a permutation of places and by a one-qubit Clifford on each."""
    num_places = len(wanted.frame) // ROWS_PER_PLACE
    wanted_row_of = {string.tobytes(): row for row, string in enumerate(wanted.frame)}
    reached_signs = reached.frame_signs.tolist()
    wanted_signs = wanted.frame_signs.tolist()

    end_of = np.empty(num_places, dtype=np.int32)
    gates = []
    for place in range(num_places):
        x_row = ROWS_PER_PLACE * place + X_ROW
        z_row = ROWS_PER_PLACE * place + Z_ROW
        wanted_x_row = wanted_row_of[reached.frame[x_row].tobytes()]
        wanted_z_row = wanted_row_of[reached.frame[z_row].tobytes()]
        end_of[wanted_x_row // ROWS_PER_PLACE] = place
        surplus = _OneQubitClifford(
            x_row=wanted_x_row % ROWS_PER_PLACE,
            z_row=wanted_z_row % ROWS_PER_PLACE,
            x_sign=reached_signs[x_row] ^ wanted_signs[wanted_x_row],
            z_sign=reached_signs[z_row] ^ wanted_signs[wanted_z_row],
        )
        gates += [(gate.op, place, gate.power) for gate in _gates_that_undo()[surplus]]
    return _Ending(ints(gates).reshape(-1, NUM_GATE_COLUMNS), end_of)


@cache
def _gates_that_undo() -> dict[_OneQubitClifford, list[_OneQubitGate]]:
    """Return, for each one-qubit Clifford, the cheapest gates that undo it.

    A device does S for nothing, so the fewest other gates are cheapest, and among those the fewest in all.
    """
    powers_of_s = [[], *([_OneQubitGate(S, power)] for power in range(1, _ORDER_OF_S))]
    middles = [[], [_OneQubitGate(H)], [_OneQubitGate(SX)], [_OneQubitGate(SX), _OneQubitGate(SX)]]
    sequences = [before + middle + after for middle, before, after in product(middles, powers_of_s, powers_of_s)]

    def expense(sequence: list[_OneQubitGate]) -> tuple[int, int]:
        return len([gate for gate in sequence if gate.op != S]), len(sequence)

    # Of the sequences that undo one Clifford, the last in this order stays in the dictionary.
    dearest_first = sorted(sequences, key=expense, reverse=True)
    return {_clifford_of(_inverse_of(sequence)): sequence for sequence in dearest_first}


def _inverse_of(sequence: list[_OneQubitGate]) -> list[_OneQubitGate]:
    inverse = []
    for gate in reversed(sequence):
        if gate.op == S:
            inverse.append(_OneQubitGate(S, _ORDER_OF_S - gate.power))
        elif gate.op == SX:
            inverse += [gate] * (_ORDER_OF_S - 1)
        else:
            inverse.append(gate)
    return inverse


def _clifford_of(sequence: list[_OneQubitGate]) -> _OneQubitClifford:
    gates = ints([(gate.op, 0, gate.power) for gate in sequence]).reshape(-1, NUM_GATE_COLUMNS)
    replayed = replay(gates, ints([0]))
    letters = [X * x_bit + Z * z_bit for x_bit, z_bit in replayed.frame.tolist()]
    signs = replayed.frame_signs.tolist()
    return _OneQubitClifford(
        x_row=_ROW_OF_LETTER[letters[X_ROW]],
        z_row=_ROW_OF_LETTER[letters[Z_ROW]],
        x_sign=signs[X_ROW],
        z_sign=signs[Z_ROW],
    )
