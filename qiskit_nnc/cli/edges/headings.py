"""What the headings of a table, or the keys of a record, say about their columns."""

import re
from collections.abc import Sequence

_END_NAMES = (("source", "target"), ("control", "target"), ("from", "to"), ("src", "dst"), ("u", "v"))
_KIND = re.compile(r"qubit|node|vertex")
_NUMBERED_END = re.compile(r"(?:q|qubit|node|vertex)[0-9abij]")
_ROW_LABEL = re.compile(r"|id|idx|index|no|nr|number|row|unnamed0|(?:edge|coupler|link)(?:id|no|index)?")
_MEASURE = re.compile(r"weight|error|fidelity|duration|length|time|cost|distance|freq|\At[12]")


def bare(heading: object) -> str:
    """A heading or a key in small letters and digits alone, so that ``Coupling Map`` is ``coupling_map``."""
    return re.sub(r"[\W_]", "", str(heading).lower())


def named_ends(headings: Sequence[object]) -> list[int] | None:
    """The two columns whose headings say that they hold the qubits of an edge, if there are such.

    >>> named_ends(["weight", "Source", "Target"]), named_ends(["qubit 1", "qubit 2", "ns"]), named_ends(["x", "y"])
    ([1, 2], [0, 1], None)
    """
    names = [_KIND.sub("", bare(heading)) for heading in headings]
    for ends in _END_NAMES:
        if all(names.count(end) == 1 for end in ends):
            return [names.index(end) for end in ends]
    numbered = [column for column, heading in enumerate(headings) if _NUMBERED_END.fullmatch(bare(heading))]
    if len(numbered) == 2:
        return numbered
    return None


def is_row_label(heading: str) -> bool:
    """Whether a heading is one that a column of row numbers has. Such a column often has none."""
    return _ROW_LABEL.fullmatch(bare(heading)) is not None


def is_measure(heading: str) -> bool:
    """Whether a heading names something that is measured, such as an error or a duration."""
    return _MEASURE.search(bare(heading)) is not None
