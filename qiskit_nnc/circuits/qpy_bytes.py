"""Write circuits as QPY that is the same in every run, as far as Qiskit's writer allows."""

import io
import re

from qiskit import QuantumCircuit, qpy

REPEATABLE_VERSION = 16
"""Qiskit writes later versions with a layout's registers, and a circuit's own gates, in random order."""

_UUID_SUFFIX = re.compile(
    rb"""
    _ (?: [0-9a-f]{32}                                        # as in _0f8fad5bd9cb469fa16570867728950e
        | [0-9a-f]{8} (?: - [0-9a-f]{4} ){3} - [0-9a-f]{12}   # as in _0f8fad5b-d9cb-469f-a165-70867728950e
    )
    """,
    re.VERBOSE,
)


def qpy_bytes(circuits: list[QuantumCircuit], version: int) -> bytes:
    """Return the bytes of a QPY file that holds the circuits.

    Qiskit keeps a circuit's own gates apart by a random suffix on each name, which its reader drops again. Here they
    are numbered instead. Text that only looks like such a suffix, as a label may, must stay. It is told from the
    random ones by coming again in a second dump.
    """
    data = _dumped(circuits, version)
    if not _UUID_SUFFIX.search(data):
        return data

    in_second_dump = set(_UUID_SUFFIX.findall(_dumped(circuits, version)))
    number_of: dict[bytes, int] = {}

    def numbered(match: re.Match[bytes]) -> bytes:
        suffix = match[0]
        if suffix in in_second_dump:
            return suffix
        number = number_of.setdefault(suffix, len(number_of))
        return b"_" + str(number).encode().zfill(len(suffix) - 1)  # The file records each name's length.

    return _UUID_SUFFIX.sub(numbered, data)


def _dumped(circuits: list[QuantumCircuit], version: int) -> bytes:
    buffer = io.BytesIO()
    qpy.dump(circuits, buffer, version=version)
    return buffer.getvalue()
