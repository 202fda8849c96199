"""Random numbers for kernels.

The generator's state is one 64-bit word, which the caller holds. So threads share nothing, and a seed fixes every draw.
To draw, step the word with ``next_word``, and then read a number from it with ``below`` or ``unit_interval``.
"""

from qiskit_nnc.solvers.compiling.jit import helper

NUDGES = (0.7, 0.85, 1.2, 1.4)
"""The factors from which a search draws one, when it varies one of its settings."""

# The constants of Knuth's 64-bit linear congruential generator.
_MULTIPLIER = 6364136223846793005
_INCREMENT = 1442695040888963407

# Numbers are read from the high half of the word. The word is signed, so a shift must be followed by this mask.
_HALF_BITS = 32
_HALF_MASK = 2**_HALF_BITS - 1
_HALF_RANGE = 2.0**_HALF_BITS


@helper
def next_word(word: int) -> int:
    """Return the generator's next state. The high bits are folded into the low ones, which would be weak alone."""
    word = word * _MULTIPLIER + _INCREMENT
    high_half = (word >> _HALF_BITS) & _HALF_MASK
    return word ^ high_half


@helper
def below(word: int, bound: int) -> int:
    """Read an integer from 0 up to ``bound``, exclusive. The bound must be at most 2**31."""
    high_half = (word >> _HALF_BITS) & _HALF_MASK
    return (high_half * bound) >> _HALF_BITS


@helper
def unit_interval(word: int) -> float:
    """Read a float from 0 up to 1, exclusive."""
    high_half = (word >> _HALF_BITS) & _HALF_MASK
    return high_half / _HALF_RANGE
