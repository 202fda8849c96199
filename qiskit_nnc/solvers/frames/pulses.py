"""Count the *pulses* that moves and rotations need, which are the one-qubit gates other than rotations about Z.

At any time, one of a place's three letters lies along the device's Z axis. Changing which one takes a pulse. All else
can be done by rotations about Z, which are free. Each operation allows only some letters there:

- A rotation, either place of a CZ, and the control of a CX need their own letter along Z.
- The target of a CX needs its letter along X, so it allows either of the other two along Z.

The choice is best left open for as long as possible. So each place has a *set* of the letters that may be along Z with
no more pulses than so far, as one bit for each letter. Take a place that is the target of a CX with the letter Z, and
then has a rotation about Y. The CX allows X or Y, so it takes a pulse from Z. If that pulse goes to Y, the rotation
needs none.
"""

from typing import NamedTuple

from qiskit_nnc.model.primitives import X, Y, Z
from qiskit_nnc.solvers.compiling.jit import hot

ALL_LETTERS = 1 << X | 1 << Z | 1 << Y


class LetterSets(NamedTuple):
    """A set of letters for each of the two places of a gate."""

    first: int
    second: int


@hot
def only(letter: int) -> int:
    return 1 << letter


@hot
def all_but(letter: int) -> int:
    return ALL_LETTERS ^ 1 << letter


@hot
def narrowed(present: int, allowed: int) -> int:
    """Return a place's set after an operation. If that allows none of it, a pulse can reach any that it allows."""
    common = present & allowed
    return common if common else allowed


@hot
def num_pulses(present: LetterSets, allowed: LetterSets) -> int:
    """Count the places of a gate that need a pulse before it."""
    count = 0
    if not present.first & allowed.first:
        count += 1
    if not present.second & allowed.second:
        count += 1
    return count


@hot
def roles_for(present: LetterSets, p: int, q: int, has_free_targets: bool) -> LetterSets:
    """Return the letters that C(p, q) allows: as a CZ or, with free targets, as the CX that takes fewer pulses now."""
    if not has_free_targets:
        return LetterSets(only(p), only(q))
    forward = LetterSets(only(p), all_but(q))
    backward = LetterSets(all_but(p), only(q))
    if num_pulses(present, backward) < num_pulses(present, forward):
        return backward
    return forward
