"""The global phase between two circuits that are equal up to one.

Their rotations are the same, so only their Clifford gates matter. Those of one circuit, and then the inverse of those
of the other, take the state |0> to itself times the phase. A tableau would lose that phase. So the state is followed in
the CH form of Bravyi, Browne, Calpin, Campbell, Gosset and Howard (Quantum 3, 181), whose letters are used here::

    omega U_C U_H |s>

``s`` is a string of bits, U_H is a Hadamard gate on each qubit in the set ``v``, and U_C is a circuit of S, CZ and CX
gates, which leaves |0> as it is. Such gates only change U_C. Only a Hadamard gate changes the phase omega, by a
multiple of an eighth of a turn, and all phases here are counted in those *eighths*.
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words, ints, inverse
from qiskit_nnc.model.primitives import CX, CZ, ONE, OP, OTHER, SWAP, SX, TURN, A, B, H, Rewritten, S
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel, lowest_bit, popcount
from qiskit_nnc.solvers.frames.bits import WORD_BITS, bit_of, identity_matrix, word_of

_EIGHTHS_PER_TURN = 8
_EIGHTHS_OF_MINUS_ONE = 4
_EIGHTHS_OF_I = 2
_POWER_MASK = 3  # takes a power of i modulo 4

# What stands for S in a circuit, as a power of S.
_S_ITSELF = 1
_S_INVERSE = 3

_NO_QUBIT = -1
_ONCE = int64(1)


class _CHForm(NamedTuple):
    """A stabilizer state but for its phase. Each set of qubits, and each row of a matrix, is packed into words.

    Attributes:
        f, g, m, gamma: U_C, by its tableau. Its inverse takes Z on qubit p to Z^g[p], and X on qubit p to
            i**gamma[p] X^f[p] Z^m[p].
        v: the qubits with a Hadamard gate in U_H.
        s: the basis state.
        t, u: scratch space for the two basis states that a Hadamard gate makes of ``s``.
        plain, rotated: scratch space for the qubits on which those differ, outside ``v`` and inside it.
    """

    f: Words
    g: Words
    m: Words
    gamma: Words
    v: Words
    s: Words
    t: Words
    u: Words
    plain: Words
    rotated: Words


def phase_between(original: Ints, new: Rewritten) -> float:
    """Return the global phase with which a new circuit equals the original."""
    original_place_of = inverse(new.end_of)  # at the end, for each place of the new circuit
    used_places = np.union1d(original[:, [ONE, OTHER]], original_place_of[new.rows[:, [ONE, OTHER]]])
    state = _zero_state(len(used_places))
    qubit_at = np.zeros_like(new.end_of)
    qubit_at[used_places] = np.arange(len(used_places))

    cliffords = original[original[:, OP] != TURN]
    eighths = _apply(state, cliffords, qubit_at, _S_ITSELF)
    new_cliffords = new.rows[new.rows[:, OP] != TURN]
    eighths += _apply(state, ints(new_cliffords[::-1]), ints(qubit_at[original_place_of]), _S_INVERSE)
    return eighths % _EIGHTHS_PER_TURN * math.pi / _EIGHTHS_OF_MINUS_ONE


def _zero_state(num_qubits: int) -> _CHForm:
    identity = identity_matrix(num_qubits)
    no_qubits = np.zeros(identity.shape[1], dtype=np.int64)
    return _CHForm(
        f=identity.copy(),
        g=identity.copy(),
        m=np.zeros_like(identity),
        gamma=np.zeros(num_qubits, dtype=np.int64),
        v=no_qubits.copy(),
        s=no_qubits.copy(),
        t=no_qubits.copy(),
        u=no_qubits.copy(),
        plain=no_qubits.copy(),
        rotated=no_qubits.copy(),
    )


@kernel
def _apply(state: _CHForm, rows: Ints, qubit_at: Ints, power_of_s: int) -> int:
    """Apply Clifford gates to a state, and return the phase that it gains. A SWAP only changes ``qubit_at``.

    Each S, also the one in SX = H S H, is raised to ``power_of_s``. The other gates are their own inverses. So with
    ``_S_INVERSE`` and the rows in reverse, this applies the inverse of a circuit.
    """
    eighths = 0
    for row in rows:
        gate = row[OP]
        a = int64(qubit_at[row[A]])
        if gate == H:
            eighths += _apply_h(state, a)
        elif gate == S:
            _apply_s(state, a, power_of_s * row[B])
        elif gate == SX:
            eighths += _apply_h(state, a)
            _apply_s(state, a, power_of_s)
            eighths += _apply_h(state, a)
        elif gate == CZ:
            b = qubit_at[row[B]]
            _add(state.m[a], state.g[b], _ONCE)
            _add(state.m[b], state.g[a], _ONCE)
        elif gate == CX:
            b = qubit_at[row[B]]
            state.gamma[a] += state.gamma[b] + 2 * _dot(state.m[a], state.f[b])
            _add(state.g[b], state.g[a], _ONCE)
            _add(state.f[a], state.f[b], _ONCE)
            _add(state.m[a], state.m[b], _ONCE)
        elif gate == SWAP:
            qubit_at[row[A]], qubit_at[row[B]] = qubit_at[row[B]], qubit_at[row[A]]
    return eighths


@helper
def _apply_s(state: _CHForm, qubit: int, power: int) -> None:
    _add(state.m[qubit], state.g[qubit], power & 1)
    state.gamma[qubit] -= power


@helper
def _apply_h(state: _CHForm, qubit: int) -> int:
    """Apply a Hadamard gate, and return the phase that the state gains.

    H is (X + Z) / sqrt 2. Pushing both letters through U_C and U_H turns |s> into a sum of two basis states,
    (-1)**alpha (|t> + i**delta |u>) / sqrt 2, which ``_absorb_sum`` brings back into the form.
    """
    alpha = 0
    beta = 0
    for word in range(len(state.s)):
        f = state.f[qubit, word]
        g = state.g[qubit, word]
        m = state.m[qubit, word]
        v = state.v[word]
        s = state.s[word]
        state.t[word] = s ^ (g & v)
        state.u[word] = s ^ (f & ~v) ^ (m & v)
        alpha += popcount(g & ~v & s)
        beta += popcount(m & ~v & s) + popcount(f & v & (m ^ s))
    delta = (state.gamma[qubit] + 2 * (alpha + beta)) & _POWER_MASK
    return _EIGHTHS_OF_MINUS_ONE * alpha + _absorb_sum(state, delta)


@helper
def _absorb_sum(state: _CHForm, delta: int) -> int:
    """Put (|t> + i**delta |u>) / sqrt 2 in the place of |s>, and return the phase that the state gains.

    Gates are added to U_C so that the two terms differ on one qubit alone, the *pivot*. The sum is then a state of that
    one qubit, which is S^s_power H^h_power |value> times a phase.
    """
    plain_pivot = int64(_NO_QUBIT)
    rotated_pivot = int64(_NO_QUBIT)
    for word in range(len(state.s)):
        difference = state.t[word] ^ state.u[word]
        state.plain[word] = difference & ~state.v[word]
        state.rotated[word] = difference & state.v[word]
        state.s[word] = state.t[word]
        if state.plain[word]:
            plain_pivot = WORD_BITS * word + lowest_bit(state.plain[word])
        if state.rotated[word]:
            rotated_pivot = WORD_BITS * word + lowest_bit(state.rotated[word])

    # If the terms are equal, delta is 1 or 3, and (1 + i**delta) / sqrt 2 is one eighth forward or back.
    eighths_of_odd_sum = 2 - delta
    pivot = rotated_pivot if plain_pivot == _NO_QUBIT else plain_pivot
    if pivot == _NO_QUBIT:
        return eighths_of_odd_sum

    # Away from the pivot, both terms become the one that has a 0 on the pivot.
    t_bit = state.t[word_of(pivot)] >> bit_of(pivot) & 1
    if t_bit:
        for word in range(len(state.s)):
            state.s[word] = state.u[word]

    if pivot == plain_pivot:
        _isolate_plain_pivot(state, pivot)
        relative_power = (-delta if t_bit else delta) & _POWER_MASK  # of |1> against |0>
        s_power = relative_power % 2
        h_power = 1
        value = relative_power // 2
        eighths = _EIGHTHS_OF_I * delta * t_bit
    else:
        # This pivot has a Hadamard gate in U_H already, which acts on the sum.
        _isolate_rotated_pivot(state, pivot)
        is_minus = delta // 2  # 1 if i**delta is -1 or -i
        s_power = h_power = delta % 2
        if delta % 2:
            value = 1 ^ is_minus ^ t_bit
            eighths = eighths_of_odd_sum
        else:
            value = is_minus
            eighths = _EIGHTHS_OF_MINUS_ONE * (is_minus & t_bit)
    _set_pivot(state, pivot, s_power, h_power, value)
    return eighths


@helper
def _isolate_plain_pivot(state: _CHForm, pivot: int) -> None:
    """Put gates before U_C: a CX from the pivot to each other qubit in ``plain``, and a CZ to each in ``rotated``."""
    word = word_of(pivot)
    bit = bit_of(pivot)
    state.plain[word] ^= 1 << bit
    for qubit in range(len(state.gamma)):
        f = state.f[qubit]
        g = state.g[qubit]
        m = state.m[qubit]
        x_on_pivot = f[word] >> bit & 1
        x_on_rotated = _dot(f, state.rotated)
        g[word] ^= _dot(g, state.plain) << bit
        m[word] ^= (_dot(m, state.plain) ^ x_on_rotated) << bit
        state.gamma[qubit] += 2 * x_on_pivot * x_on_rotated
        _add(f, state.plain, x_on_pivot)
        _add(m, state.rotated, x_on_pivot)


@helper
def _isolate_rotated_pivot(state: _CHForm, pivot: int) -> None:
    """Put gates before U_C: a CX to the pivot from each other qubit in ``rotated``."""
    word = word_of(pivot)
    bit = bit_of(pivot)
    state.rotated[word] ^= 1 << bit
    for qubit in range(len(state.gamma)):
        f = state.f[qubit]
        g = state.g[qubit]
        m = state.m[qubit]
        _add(g, state.rotated, g[word] >> bit & 1)
        _add(m, state.rotated, m[word] >> bit & 1)
        f[word] ^= _dot(f, state.rotated) << bit


@helper
def _set_pivot(state: _CHForm, pivot: int, s_power: int, h_power: int, value: int) -> None:
    """Give the pivot the state S^s_power H^h_power |value>, where each of the three is 0 or 1. The S joins U_C."""
    word = word_of(pivot)
    bit = bit_of(pivot)
    state.s[word] = (state.s[word] & ~(1 << bit)) | (value << bit)
    state.v[word] = (state.v[word] & ~(1 << bit)) | (h_power << bit)
    if s_power:
        for qubit in range(len(state.gamma)):
            x_on_pivot = state.f[qubit, word] >> bit & 1
            state.m[qubit, word] ^= x_on_pivot << bit
            state.gamma[qubit] -= x_on_pivot


@helper
def _dot(left: Words, right: Words) -> int:
    """Return the inner product of two vectors of bits, modulo 2."""
    common = 0
    for word in range(len(left)):
        common ^= left[word] & right[word]
    return popcount(common) & 1


@helper
def _add(target: Words, source: Words, factor: int) -> None:
    """Add ``factor``, which is 0 or 1, times a vector of bits to another, modulo 2."""
    mask = -factor  # no bits, or all
    for word in range(len(target)):
        target[word] ^= source[word] & mask
