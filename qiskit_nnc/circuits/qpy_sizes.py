"""The sizes that a QPY file's headers declare, checked before Qiskit allocates them."""

import struct

from qiskit_nnc.model.limits import MAX_CLBITS, MAX_OPERATIONS, MAX_QUBITS, require_at_most

_FILE_HEADER = struct.Struct("!6sB3xQ")  # magic, version, circuits
_CIRCUIT_HEADER = struct.Struct("!5xII12xQ")  # qubits, clbits, instructions
_FIRST_WITH_HEADER, _FIRST_WITH_TYPE, _FIRST_WITH_ENCODING, _FIRST_WITH_OFFSETS = 2, 5, 10, 16
_NEWEST_KNOWN = 18


def check_qpy_sizes(data: bytes) -> None:
    """Check every circuit, or only the first in versions that have no table of where each starts."""
    try:
        _, version, count = _FILE_HEADER.unpack_from(data)
        if not count:
            raise ValueError("the file holds no circuit")
        if not _FIRST_WITH_HEADER <= version <= _NEWEST_KNOWN:
            return
        start = _FILE_HEADER.size + (version >= _FIRST_WITH_TYPE) + (version >= _FIRST_WITH_ENCODING)
        offsets = [start]
        if version >= _FIRST_WITH_OFFSETS:
            offsets = list(struct.unpack_from(f"!{count}Q", data, start))
        for offset in offsets:
            qubits, clbits, operations = _CIRCUIT_HEADER.unpack_from(data, offset)
            require_at_most(qubits, MAX_QUBITS, "qubits")
            require_at_most(clbits, MAX_CLBITS, "classical bits")
            require_at_most(operations, MAX_OPERATIONS, "operations")
    except (struct.error, OverflowError):
        raise ValueError("the QPY file is cut short or damaged") from None
