"""The 24 Cliffords on one qubit, up to a phase, as numbers with tables for their arithmetic.

A Clifford C is known by what it makes of the Pauli letters. Its *pullback* of a letter P is the signed letter C† P C,
which is what P becomes when it is moved from after C to before it. The number of the identity is 0.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import NUM_LETTERS, SX, H, S, X, Y, Z

IDENTITY_CLIFFORD = 0
NUM_CLIFFORDS = 24

# The columns of a gate in a word.
WORD_OP = 0
WORD_POWER = 1

_ORDER_OF_S = 4
_LONGEST_WORD = 5  # two pulses, with a power of S before, between and after them

_SignedLetters = tuple[int, int, int, int]
"""A Clifford as its pullbacks of the four letters, in the order of their numbers. A negative one has a minus sign."""

_Gate = tuple[int, int]
"""A primitive, and its power if it is ``S``."""

_PULLBACKS_OF_IDENTITY = (0, X, Z, Y)
_PULLBACKS_OF_GATE = {H: (0, Z, X, -Y), S: (0, -Y, Z, X), SX: (0, X, Y, -Z)}


class Cliffords(NamedTuple):
    """The tables. The Cliffords are numbered from the cheapest to write to the dearest.

    Attributes:
        then: ``then[c, d]`` is the Clifford that does c first and then d.
        inverse: the inverse of each.
        pullback: ``pullback[c, letter]`` is the signed letter that c pulls a letter back to.
        of_gate: ``of_gate[op, power]`` is the Clifford of a primitive. The power of ``H`` and ``SX`` is 0.
        of_pauli: the Clifford that is each letter as a gate.
        words: for each Clifford, the gates that write it with the fewest pulses.
        word_lengths: how many gates each of those has.
    """

    then: Ints
    inverse: Ints
    pullback: Ints
    of_gate: Ints
    of_pauli: Ints
    words: Ints
    word_lengths: Ints


@cache
def cliffords_for(pulse: int) -> Cliffords:
    """Return the tables, with words that are made of powers of S and of one other primitive, ``H`` or ``SX``.

    >>> cliffords = cliffords_for(SX)
    >>> hadamard = cliffords.of_gate[H, 0]
    >>> int(cliffords.then[hadamard, hadamard]), cliffords.pullback[hadamard].tolist() == [0, Z, X, -Y]
    (0, True)
    """
    word_of: dict[_SignedLetters, list[_Gate]] = {}
    for word in _all_words(pulse):
        word_of.setdefault(_pullbacks_of(word), word)
    number_of = {pullbacks: number for number, pullbacks in enumerate(word_of)}

    then = ints([[number_of[_composed(first, second)] for second in word_of] for first in word_of])
    words = np.zeros((NUM_CLIFFORDS, _LONGEST_WORD, 2), dtype=np.int32)
    for number, word in enumerate(word_of.values()):
        words[number, : len(word)] = ints(word).reshape(-1, 2)

    of_gate = np.zeros((len(_PULLBACKS_OF_GATE), _ORDER_OF_S), dtype=np.int32)
    for gate in [(H, 0), (SX, 0), *((S, power) for power in range(1, _ORDER_OF_S))]:
        of_gate[gate] = number_of[_pullbacks_of([gate])]

    of_pauli = np.zeros(NUM_LETTERS, dtype=np.int32)
    of_pauli[X] = then[of_gate[SX, 0], of_gate[SX, 0]]
    of_pauli[Z] = of_gate[S, 2]
    of_pauli[Y] = then[of_pauli[X], of_pauli[Z]]
    return Cliffords(
        then=then,
        inverse=ints((then == IDENTITY_CLIFFORD).argmax(axis=1)),
        pullback=ints(list(word_of)),
        of_gate=of_gate,
        of_pauli=of_pauli,
        words=words,
        word_lengths=ints([len(word) for word in word_of.values()]),
    )


def _all_words(pulse: int) -> list[list[_Gate]]:
    """List the words with up to two pulses, by their pulses and then by their lengths."""
    powers_of_s: list[list[_Gate]] = [[], *([(S, power)] for power in range(1, _ORDER_OF_S))]
    one_pulse = [[*before, (pulse, 0), *after] for before, after in product(powers_of_s, repeat=2)]
    two_pulses = [[*before, (pulse, 0), *after] for before, after in product(one_pulse, powers_of_s)]
    return [*powers_of_s, *sorted(one_pulse, key=len), *sorted(two_pulses, key=len)]


def _pullbacks_of(word: list[_Gate]) -> _SignedLetters:
    pullbacks = _PULLBACKS_OF_IDENTITY
    for op, power in word:
        for _ in range(max(1, power)):
            pullbacks = _composed(pullbacks, _PULLBACKS_OF_GATE[op])
    return pullbacks


def _composed(first: _SignedLetters, second: _SignedLetters) -> _SignedLetters:
    """Return the Clifford that does one and then another. A letter is pulled back through the second first."""

    def through_both(letter: int) -> int:
        between = second[letter]
        return first[between] if between > 0 else -first[-between]

    return (0, through_both(X), through_both(Z), through_both(Y))
