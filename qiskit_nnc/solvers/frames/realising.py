"""From a search's log to gates. The search knows no signs, so they are found by replaying the gates."""

from functools import cache
from itertools import product

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import CZ, OP, SX, TURN, B, H, S, X, Y, Z, new_rows
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel
from qiskit_nnc.solvers.frames.form import CANCELLED, Form, Listing, listing_of
from qiskit_nnc.solvers.frames.states import TURNED


@helper
def _append(gates: Ints, count: int, gate: int, a: int, b: int) -> int:
    gates[count, 0], gates[count, 1], gates[count, 2] = gate, a, b
    return count + 1


@helper
def _bring_to_z(letters: Ints, place: int, letter: int, gates: Ints, count: int) -> int:
    """``letters[place]`` has the letter of the search that each axis of the device stands for."""
    own = letters[place]
    if own[Z] == letter:
        return count
    axis = X if own[X] == letter else Y
    own[Z], own[axis] = own[axis], own[Z]
    return _append(gates, count, int64(H if axis == X else SX), place, int64(0))


@scalar_kernel
def _write(log: Ints, members: Ints, first_member: Ints, letters: Ints, gates: Ints) -> int:
    """Each rotation is written with its own number."""
    count = int64(0)
    for step in log:
        a, b, own = int64(step[0]), int64(step[1]), int64(step[2])
        if a == TURNED:
            count = _bring_to_z(letters, b, own, gates, count)
            for member in members[first_member[step[3]] : first_member[step[3] + 1]]:
                count = _append(gates, count, int64(TURN), b, int64(member))
        else:
            count = _bring_to_z(letters, b, own & 3, gates, _bring_to_z(letters, a, own >> 2, gates, count))
            count = _append(gates, count, int64(CZ), a, b)
    return count


def gates_of(form: Form, log: Ints) -> Ints:
    """Each ``TURN`` has the number of its rotation in the form, and no sign."""
    members = ints(form.leader.argsort(kind="stable")[np.count_nonzero(form.leader == CANCELLED) :])
    first_member = ints(np.append(form.leader[members].searchsorted(form.turns), len(members)))
    gates = np.empty((3 * len(log) + len(members), 3), dtype=np.int32)
    return gates[: _write(ints(log), members, first_member, ints(np.tile(np.arange(4), (form.num_wires, 1))), gates)]


def signed(form: Form, gates: Ints, start_of: Ints) -> tuple[Ints, Ints]:
    """The rows for gates that are the form but for signs and the last one-qubit Cliffords; and where each wire ends."""
    gates, n = np.array(gates, dtype=np.int32, order="C"), form.num_wires
    own, is_turn = listing_of(gates, start_of), gates[:, OP] == TURN
    rotations, numbers = gates[is_turn, B], np.abs(form.rows[form.rows[:, OP] == TURN, B])
    gates[is_turn, B] = numbers[rotations] * (1 - 2 * (own.signs ^ form.listing.signs[rotations]))
    row_of = {string.tobytes(): row for row, string in enumerate(form.listing.frame)}
    end_of, last_gates = np.empty(n, dtype=np.int32), []
    for place in range(n):
        wanted = [row_of[own.frame[3 * place + axis].tobytes()] for axis in range(2)]
        signs = own.frame_signs[3 * place : 3 * place + 2] ^ form.listing.frame_signs[wanted]
        end_of[wanted[0] // 3] = place
        undoing = _undoing()[wanted[0] % 3, wanted[1] % 3, *signs.tolist()]
        last_gates += [(gate, place, power) for gate, power in undoing]
    return new_rows(np.concatenate((gates, ints(last_gates).reshape(-1, 3)))), end_of


@cache
def _undoing() -> dict[tuple[int, ...], list[tuple[int, int]]]:
    """By the rows and signs that a one-qubit Clifford has for X and Z, the fewest pulses that undo it."""
    middles: list[list[tuple[int, int]]] = [[], [(H, 0)], [(SX, 0)], [(SX, 0), (SX, 0)]]
    words = [
        [(S, i)] * (i > 0) + middle + [(S, j)] * (j > 0) for middle in middles for i, j in product(range(4), repeat=2)
    ]

    def key_of(word: list[tuple[int, int]]) -> tuple[int, ...]:
        listing: Listing = listing_of(ints([(gate, 0, power) for gate, power in word]).reshape(-1, 3), ints([0]))
        return *([0, 0, 1, 2][x + 2 * z] for x, z in listing.frame[:2].tolist()), *listing.frame_signs[:2].tolist()

    def inverse_of(word: list[tuple[int, int]]) -> list[tuple[int, int]]:
        return [own for gate, power in word[::-1] for own in [(gate, -power % 4)] * (3 if gate == SX else 1)]

    by_effort = sorted(words, key=lambda word: (sum(gate != S for gate, _ in word), len(word)), reverse=True)
    return {key_of(inverse_of(word)): word for word in by_effort}
