"""Check the sizes that a QPY file's headers declare, before Qiskit allocates that much."""

import struct
from collections.abc import Sequence

from qiskit_nnc.model.limits import MAX_CLBITS, MAX_OPERATIONS, MAX_QUBITS, require_at_most

# The fields of the two headers that are read here. An "x" skips a byte.
_FILE_HEADER = struct.Struct("!6xB3xQ")  # the version of QPY, and the number of circuits
_CIRCUIT_HEADER = struct.Struct("!5xII12xQ")  # the numbers of qubits, clbits and instructions

# Outside these versions of QPY, a circuit's header may be laid out otherwise, and is not checked.
_OLDEST_KNOWN_VERSION = 2
_NEWEST_KNOWN_VERSION = 18

# Three fields can follow the file's header, in this order. Each constant is the first version that has its field.
_FIRST_WITH_ENCODING = 10  # a byte that says how symbolic expressions are encoded
_FIRST_WITH_TYPE = 5  # a byte that says which type of program the file holds
_FIRST_WITH_OFFSETS = 16  # a table of where each circuit starts


def check_qpy_sizes(data: bytes) -> None:
    """Raise ``ValueError`` if a QPY file holds no circuit, is cut short in a header, or declares too large a circuit.

    In versions that have no table of where each circuit starts, only the first circuit is checked.
    """
    try:
        for offset in _circuit_offsets(data):
            num_qubits, num_clbits, num_operations = _CIRCUIT_HEADER.unpack_from(data, offset)
            require_at_most(num_qubits, MAX_QUBITS, "qubits")
            require_at_most(num_clbits, MAX_CLBITS, "classical bits")
            require_at_most(num_operations, MAX_OPERATIONS, "operations")
    except (struct.error, OverflowError):
        raise ValueError("the QPY file is cut short or damaged") from None


def _circuit_offsets(data: bytes) -> Sequence[int]:
    """Return where each circuit's header starts, for the circuits that can be found without reading any."""
    version, num_circuits = _FILE_HEADER.unpack_from(data)
    if num_circuits == 0:
        raise ValueError("the file holds no circuit")
    if not _OLDEST_KNOWN_VERSION <= version <= _NEWEST_KNOWN_VERSION:
        return []

    end_of_header = _FILE_HEADER.size
    if version >= _FIRST_WITH_ENCODING:
        end_of_header += 1
    if version >= _FIRST_WITH_TYPE:
        end_of_header += 1

    if version >= _FIRST_WITH_OFFSETS:
        return struct.unpack_from(f"!{num_circuits}Q", data, end_of_header)
    return [end_of_header]
