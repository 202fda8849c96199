"""Random numbers for kernels. The caller holds the state, one word, so threads share nothing and a seed fixes all."""

from qiskit_nnc.solvers.compiling.jit import helper

NUDGES = (0.7, 0.85, 1.2, 1.4)
"""The factors by which a search varies one of its settings."""


@helper
def next_word(word: int) -> int:
    """Knuth's 64-bit linear congruential generator, with its high bits folded into the weak low ones."""
    word = word * 6364136223846793005 + 1442695040888963407
    return word ^ (word >> 32 & 0xFFFFFFFF)


@helper
def below(word: int, bound: int) -> int:
    """An integer from 0 up to, but not including, a bound of at most 2**31."""
    return (word >> 32 & 0xFFFFFFFF) * bound >> 32


@helper
def unit_interval(word: int) -> float:
    return (word >> 32 & 0xFFFFFFFF) / 2.0**32
