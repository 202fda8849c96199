"""The global phase between two equal circuits.

Their rotations are the same, so only their Clifford gates matter. One circuit's and the inverse of the other's take
the state |0> to itself, times the phase. That state is followed in the CH form of Bravyi, Browne, Calpin, Campbell,
Gosset and Howard (Quantum 3, 181): omega U_C U_H |s>, where U_C keeps |0> and U_H is Hadamard gates on the bits of v.
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words, ints, inverse
from qiskit_nnc.model.primitives import CX, CZ, ONE, OP, OTHER, SWAP, SX, TURN, A, B, H, Rewritten, S
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel, lowest_bit, popcount

_V, _S, _T, _U, _PLAIN, _ROTATED = range(6)


class _State(NamedTuple):
    """U_C takes Z on qubit p back to Z^g[p], and X to i**gamma[p] X^f[p] Z^m[p]. ``bits`` has v, s and scratch."""

    f: Words
    g: Words
    m: Words
    gamma: Words
    bits: Words


@helper
def _overlap(one: Words, other: Words) -> int:
    odd = 0
    for word in range(len(one)):
        odd ^= one[word] & other[word]
    return popcount(odd) & 1


@helper
def _add(target: Words, source: Words, times: int) -> None:
    for word in range(len(target)):
        target[word] ^= source[word] & -times


@helper
def _gather(state: _State, word: int, bit: int, is_plain: bool) -> None:
    """Put gates before U_C, so that the two terms of a sum differ in one bit alone."""
    plain, rotated = state.bits[_PLAIN], state.bits[_ROTATED]
    for qubit in range(len(state.gamma)):
        f, g, m = state.f[qubit], state.g[qubit], state.m[qubit]
        if is_plain:
            own, crossing = f[word] >> bit & 1, _overlap(f, rotated)
            g[word] ^= _overlap(g, plain) << bit
            m[word] ^= (_overlap(m, plain) ^ crossing) << bit
            state.gamma[qubit] += 2 * own * crossing
            _add(f, plain, own)
            _add(m, rotated, own)
        else:
            _add(g, rotated, g[word] >> bit & 1)
            _add(m, rotated, m[word] >> bit & 1)
            f[word] ^= _overlap(f, rotated) << bit


@helper
def _hadamard(state: _State, qubit: int) -> int:
    """H = (X + Z) / sqrt 2 gives a sum of two terms, |t> + i**delta |u>. Returns the phase in eighths of a turn."""
    bits, alpha, beta, first_plain, first_rotated = state.bits, 0, 0, -1, -1
    for word in range(bits.shape[1]):
        f, g, m, v, s = state.f[qubit, word], state.g[qubit, word], state.m[qubit, word], bits[_V, word], bits[_S, word]
        t, u = s ^ (g & v), s ^ (f & ~v) ^ (m & v)
        alpha, beta = alpha + popcount(g & ~v & s), beta + popcount(m & ~v & s) + popcount(f & v & (m ^ s))
        bits[_T, word], bits[_U, word], bits[_PLAIN, word], bits[_ROTATED, word] = t, u, (t ^ u) & ~v, (t ^ u) & v
        first_plain = 64 * word + lowest_bit(bits[_PLAIN, word]) if bits[_PLAIN, word] else first_plain
        first_rotated = 64 * word + lowest_bit(bits[_ROTATED, word]) if bits[_ROTATED, word] else first_rotated
    delta, is_plain, pivot = (state.gamma[qubit] + 2 * (alpha + beta)) & 3, first_plain >= 0, first_plain
    pivot = pivot if is_plain else first_rotated
    word, bit = max(pivot, 0) >> 6, max(pivot, 0) & 63
    y = bits[_T, word] >> bit & 1 if pivot >= 0 else 0
    for index in range(bits.shape[1]):
        bits[_S, index] = bits[_U if y else _T, index]
    if pivot < 0:
        return 4 * alpha + 2 - delta
    bits[_PLAIN if is_plain else _ROTATED, word] ^= 1 << bit
    _gather(state, word, bit, is_plain)
    if is_plain:
        phase, turned = 2 * delta * y, (-delta if y else delta) & 3
        has_s, has_h, value = turned & 1, 1, turned >> 1
    elif delta & 1:
        phase, has_s, has_h, value = 2 - delta, 1, 1, 1 ^ delta >> 1 ^ y
    else:
        phase, has_s, has_h, value = 4 * (delta >> 1 & y), 0, 0, delta >> 1
    bits[_S, word], bits[_V, word] = (
        bits[_S, word] & ~(1 << bit) | value << bit,
        bits[_V, word] & ~(1 << bit) | has_h << bit,
    )
    for other in range(len(state.gamma) * has_s):
        state.m[other, word] ^= state.f[other, word] & 1 << bit
        state.gamma[other] -= state.f[other, word] >> bit & 1
    return 4 * alpha + phase


@kernel
def _apply(rows: Ints, is_inverse: bool, qubit_at: Ints, state: _State) -> int:
    phase, quarter = 0, 3 if is_inverse else 1
    for index in range(len(rows)):
        row = rows[len(rows) - 1 - index if is_inverse else index]
        gate, a, b = row[OP], int64(qubit_at[row[A]]), int64(qubit_at[row[B]] if row[OP] >= CZ else row[B])
        if gate in (H, SX):
            phase += _hadamard(state, a)
        if gate in (S, SX):
            power = quarter * (b if gate == S else 1)
            _add(state.m[a], state.g[a], power & 1)
            state.gamma[a] -= power
        if gate == SX:
            phase += _hadamard(state, a)
        elif gate == CZ:
            _add(state.m[a], state.g[b], int64(1))
            _add(state.m[b], state.g[a], int64(1))
        elif gate == CX:
            state.gamma[a] += state.gamma[b] + 2 * _overlap(state.m[a], state.f[b])
            _add(state.g[b], state.g[a], int64(1))
            _add(state.f[a], state.f[b], int64(1))
            _add(state.m[a], state.m[b], int64(1))
        elif gate == SWAP:
            qubit_at[row[A]], qubit_at[row[B]] = b, a
    return phase


def phase_between(original: Ints, new: Rewritten) -> float:
    """The global phase with which the new circuit equals the original."""
    used = np.union1d(original[:, [ONE, OTHER]], inverse(new.end_of)[new.rows[:, [ONE, OTHER]]])
    n, qubits = len(used), np.arange(len(used))
    identity = np.zeros((n, (n + 63) // 64), dtype=np.int64)
    identity[qubits, qubits >> 6] = 1 << (qubits & 63)
    bits = np.zeros((_ROTATED + 1, identity.shape[1]), dtype=np.int64)
    state, qubit_at = _State(identity, identity.copy(), 0 * identity, 0 * qubits, bits), np.zeros_like(new.end_of)
    qubit_at[used] = qubits
    eighths = _apply(original[original[:, OP] != TURN], False, qubit_at, state)
    eighths += _apply(new.rows[new.rows[:, OP] != TURN], True, ints(qubit_at[inverse(new.end_of)]), state)
    return eighths % 8 * math.pi / 4
