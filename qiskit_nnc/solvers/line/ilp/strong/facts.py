"""Statements of the form "this qubit is left of that one at this time", of which orders are made.

"i is left of j" and "j is left of i" are each other's negation, so only one of the two is a ``Fact``. As in a SAT
formula, a ``Literal`` is a fact or its negation.
"""

from typing import NamedTuple


class Fact(NamedTuple):
    """Qubit ``left`` is somewhere left of qubit ``right`` at ``time``, which is an event or a layer of a model."""

    time: int
    left: int
    right: int


class Literal(NamedTuple):
    """A fact, or its negation."""

    fact: Fact
    negated: bool


TRUE = Fact(time=-2, left=0, right=0)
"""A fact that always holds. Its time is before any other, so it is the lowest fact when they are sorted."""


def left_of(time: int, i: int, j: int) -> Literal:
    """The literal for "qubit i is left of qubit j at this time". Its fact has the lower qubit on the left.

    >>> left_of(5, 2, 0)
    Literal(fact=Fact(time=5, left=0, right=2), negated=True)
    """
    if i < j:
        return Literal(Fact(time, i, j), negated=False)
    return Literal(Fact(time, j, i), negated=True)
