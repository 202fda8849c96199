"""The value of ``--qubits``: qubits and ranges, as people type them and as the command prints layouts."""

import argparse
import re
from unicodedata import normalize

from qiskit_nnc.model.limits import MAX_QUBITS

_CLOSING_OF = {"[": "]", "(": ")", "{": "}"}
# A hyphen with a space only before it is a minus sign, as in NumPy's [0 -1].
_THROUGH = re.compile(r"(?<=[0-9])(?:\s*+(?:[\u2010-\u2015\u2212]|\.{2,3}|to)\s*+|-\s*+|\s++-\s++)(?=[0-9])")
_QUBIT_OR_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")


def qubits_in(text: str) -> list[int]:
    """The qubits of a list. A range includes both of its ends.

    >>> qubits_in("0-2,7"), qubits_in("[4, 0, 1]"), qubits_in("0 - 2; 7")
    ([0, 1, 2, 7], [4, 0, 1], [0, 1, 2, 7])
    """
    plain = _without_brackets(normalize("NFKC", text).strip().strip("\"'"))
    plain = _THROUGH.sub("-", plain)
    qubits: list[int] = []
    for part in re.findall(r"[^,;\s]+", plain):
        qubits += _range_in(part)
        if len(qubits) > MAX_QUBITS:
            raise argparse.ArgumentTypeError(f"the list has more than the {MAX_QUBITS:,} qubits allowed")
    return qubits


def _without_brackets(text: str) -> str:
    closing = _CLOSING_OF.get(text[:1])
    if closing is None:
        return text
    if not text.endswith(closing):
        raise argparse.ArgumentTypeError(f"{text!r} does not end in {closing!r}; put a list with spaces in quotes")
    return text[1:-1]


def _range_in(part: str) -> range:
    match = _QUBIT_OR_RANGE.fullmatch(part)
    if match is None:
        raise argparse.ArgumentTypeError(f"{part!r} is not a qubit, or a range such as 4-9")
    first = int(match[1])
    last = int(match[2] or match[1])
    if not first <= last < MAX_QUBITS:
        raise argparse.ArgumentTypeError(f"{part!r} does not run upward within the {MAX_QUBITS:,} qubits allowed")
    return range(first, last + 1)
