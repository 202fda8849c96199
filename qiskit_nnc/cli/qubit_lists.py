"""Read the value of ``--qubits``: qubits and ranges, as people type them and as the command prints layouts."""

import argparse
import re
from unicodedata import normalize

from qiskit_nnc.model.limits import MAX_QUBITS

_CLOSING_OF = {"[": "]", "(": ")", "{": "}"}

# The ways to write the "through" of a range: "0..4", "0 to 4", "0-4" or "0 - 4". A hyphen with a space only before it
# is not among them. That is a minus sign, as in NumPy's [0 -1].
_THROUGH = re.compile(
    r"""
    (?<= [0-9] )
    (?: \s*+ (?: [\u2010-\u2015\u2212] | \.{2,3} | to ) \s*+   # a typographic dash, dots, or the word
      | - \s*+                                                 # a hyphen right after the first number
      | \s++ - \s++                                            # a hyphen between spaces
    )
    (?= [0-9] )
    """,
    re.VERBOSE,
)

# One item of the list, which is whatever stands between commas, semicolons and spaces.
_ITEM = re.compile(r"[^,;\s]+")

# An item such as "7" or "4-9".
_QUBIT_OR_RANGE = re.compile(r"(?P<first> [0-9]{1,9} ) (?: - (?P<last> [0-9]{1,9} ) )?", re.VERBOSE)


def qubits_in(text: str) -> list[int]:
    """Return the qubits of a list, in its order. A range includes both of its ends.

    >>> qubits_in("0-2,7"), qubits_in("[4, 0, 1]"), qubits_in("0 - 2; 7")
    ([0, 1, 2, 7], [4, 0, 1], [0, 1, 2, 7])
    """
    plain = normalize("NFKC", text)  # This makes the digits and spaces of word processors plain.
    plain = plain.strip().strip("\"'")
    plain = _without_brackets(plain)
    plain = _THROUGH.sub("-", plain)

    qubits: list[int] = []
    for item in _ITEM.findall(plain):
        qubits += _range_in(item)
        if len(qubits) > MAX_QUBITS:
            raise argparse.ArgumentTypeError(f"the list has more than the {MAX_QUBITS:,} qubits allowed")
    return qubits


def _without_brackets(text: str) -> str:
    """Remove brackets around the list. One that is never closed suggests that the shell has cut it at a space."""
    closing = _CLOSING_OF.get(text[:1])
    if closing is None:
        return text
    if not text.endswith(closing):
        raise argparse.ArgumentTypeError(f"{text!r} does not end in {closing!r}; put a list with spaces in quotes")
    return text[1:-1]


def _range_in(item: str) -> range:
    """Return the qubits of one item, such as "7" or "4-9"."""
    match = _QUBIT_OR_RANGE.fullmatch(item)
    if match is None:
        raise argparse.ArgumentTypeError(f"{item!r} is not a qubit, or a range such as 4-9")
    first = int(match["first"])
    last = int(match["last"] or match["first"])
    if not first <= last < MAX_QUBITS:
        raise argparse.ArgumentTypeError(f"{item!r} does not run upward within the {MAX_QUBITS:,} qubits allowed")
    return range(first, last + 1)
