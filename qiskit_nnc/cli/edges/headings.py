"""What the headings of a table, or the keys of a record, say about their columns."""

import re
from collections.abc import Sequence

# The patterns here are for headings in the form that ``bare`` gives them.

# The pairs of words that name the two ends of an edge.
_END_NAMES = (("source", "target"), ("control", "target"), ("from", "to"), ("src", "dst"), ("u", "v"))

# A word that may stand beside one of those, as in "source qubit".
_WORD_FOR_QUBIT = re.compile(r"qubit | node | vertex", re.VERBOSE)

# A heading that tells the ends apart by a digit or a letter, such as "q0", "qubit 1" or "node B".
_NUMBERED_END = re.compile(r"(?: q | qubit | node | vertex ) [0-9abij]", re.VERBOSE)

_ROW_LABEL = re.compile(
    r"""
    # The first alternative is empty, for a column without a heading.
    | id | idx | index | no | nr | number | row
    | unnamed0                                               # "Unnamed: 0", as pandas writes it
    | (?: edge | coupler | link ) (?: id | no | index )?     # such as "edge ID"
    """,
    re.VERBOSE,
)

_MEASURE = re.compile(
    r"""
      weight | error | fidelity | duration | length | time | cost | distance | freq   # anywhere, as in "CX error"
    | \A t [12]                                                                       # at the start, as in "T1 (us)"
    """,
    re.VERBOSE,
)

_NOT_LETTER_OR_DIGIT = re.compile(r"[\W_]")


def bare(heading: object) -> str:
    """Return a heading or a key in small letters and digits alone, so that ``Coupling Map`` is ``coupling_map``."""
    return _NOT_LETTER_OR_DIGIT.sub("", str(heading).lower())


def named_ends(headings: Sequence[object]) -> list[int] | None:
    """Return the two columns whose headings say that they hold the qubits of an edge, if there are such.

    >>> named_ends(["weight", "Source", "Target"]), named_ends(["qubit 1", "qubit 2", "ns"]), named_ends(["x", "y"])
    ([1, 2], [0, 1], None)
    """
    names = [_WORD_FOR_QUBIT.sub("", bare(heading)) for heading in headings]
    for ends in _END_NAMES:
        if all(names.count(end) == 1 for end in ends):
            return [names.index(end) for end in ends]
    numbered = [column for column, heading in enumerate(headings) if _NUMBERED_END.fullmatch(bare(heading))]
    if len(numbered) == 2:
        return numbered
    return None


def is_row_label(heading: str) -> bool:
    """Return whether a heading is one that a column of row numbers has. Such a column often has none."""
    return _ROW_LABEL.fullmatch(bare(heading)) is not None


def is_measure(heading: str) -> bool:
    """Return whether a heading names something that is measured, such as an error or a duration."""
    return _MEASURE.search(bare(heading)) is not None
