"""Read a circuit file of any format (OpenQASM 2 and 3, QPY or RevLib), and write any file safely."""

import io
import os
import re
import sys
import tempfile
from pathlib import Path

from qiskit import QuantumCircuit, qpy

from qiskit_nnc.circuits.qasm.read2 import read_qasm2
from qiskit_nnc.circuits.qasm.sizes import checked_outline
from qiskit_nnc.circuits.qasm.source import program_of
from qiskit_nnc.circuits.qpy_sizes import check_qpy_sizes
from qiskit_nnc.circuits.revlib import read_real_to_route
from qiskit_nnc.circuits.text import decoded, read_bytes
from qiskit_nnc.model.limits import MAX_CLBITS, MAX_NESTING, MAX_QUBITS, require_at_most, room_to_nest
from qiskit_nnc.model.messages import one_line

STANDARD_INPUT = Path("-")

# The formats, under the names that messages give them.
OPENQASM = "OpenQASM"
QPY = "QPY"
REVLIB = "RevLib"

_FORMAT_BY_SUFFIX = {
    ".qasm": OPENQASM,
    ".qasm2": OPENQASM,
    ".qasm3": OPENQASM,
    ".inc": OPENQASM,
    ".qpy": QPY,
    ".real": REVLIB,
}

# How much of a file's beginning ``format_of`` looks at.
_HEAD_BYTES = 1 << 16

_QPY_MAGIC = b"QISKIT"

# The beginning of a RevLib file, such as ".version 2.0".
_REVLIB_HEADER = re.compile(
    r"""
    (?: \s | \# .*+ )*+  # white space and comments
    \. [A-Za-z]          # the first keyword
    """,
    re.VERBOSE,
)

# A line that only OpenQASM would have, such as "qreg q[4];".
_QASM_STATEMENT = re.compile(
    r"""
    ^ [ \t]*
    (?: OPENQASM | include | qreg | qubit | gate ) [\s\[]
    [^,\n]*  # no comma, which a row of CSV would have
    [;{]
    """,
    re.VERBOSE | re.MULTILINE,
)

# The line and column with which a parser begins its message, such as "<input>:12,4".
_LINE_AND_COLUMN = re.compile(r"^ (?: <input>: )? (?P<line> [0-9]+ ) , [0-9]+", re.VERBOSE)


@room_to_nest()
def load_circuits(path: Path) -> list[QuantumCircuit]:
    """Return the circuits in a file or a pipe. The format is told from the content, and only QPY holds several.

    Raises:
        ValueError: whatever went wrong. The message is one line, and starts with the path.
    """
    try:
        return _load_within_limits(path)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror or one_line(error)}") from None
    except RecursionError:
        raise ValueError(f"{path}: its nesting is past the limit of {MAX_NESTING} levels") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # The parsers raise many types, Rust panics among them.
        raise ValueError(_message_for(error, path)) from None


def _message_for(error: BaseException, path: Path) -> str:
    """Return a reader's error as one line that names the file once, with a position given as "line 12"."""
    cause = _LINE_AND_COLUMN.sub(r"line \g<line>", one_line(error, "syntax error"))
    if cause.startswith((f"{path}:", f"{path},")):
        return cause
    return f"{path}: {cause}"


def _load_within_limits(path: Path) -> list[QuantumCircuit]:
    data = _content_of(path)
    if data.startswith(_QPY_MAGIC):
        check_qpy_sizes(data)
        circuits = list(qpy.load(io.BytesIO(data)))
    else:
        circuits = [_load_text(decoded(data, path), path)]

    for circuit in circuits:
        require_at_most(circuit.num_qubits, MAX_QUBITS, "qubits")
        require_at_most(circuit.num_clbits, MAX_CLBITS, "classical bits")
    return circuits


def _content_of(path: Path) -> bytes:
    if path == STANDARD_INPUT:
        return read_bytes(sys.stdin.buffer)
    with path.open("rb") as file:
        return read_bytes(file)


def _load_text(text: str, path: Path) -> QuantumCircuit:
    """Return the circuit in the text of a RevLib or OpenQASM file, named after the file."""
    if path.suffix.lower() == ".real" or _REVLIB_HEADER.match(text):
        circuit = read_real_to_route(text, path)
    else:
        circuit = _load_qasm(text, _include_folder(path))
    circuit.name = circuit_name(path)
    return circuit


def _include_folder(path: Path) -> Path:
    """Return where a file's includes are looked for: beside it or, for a pipe, in the working folder."""
    is_under_dev = path.parts[:2] == ("/", "dev")  # /dev/stdin counts as a file when one is redirected to it.
    if path == STANDARD_INPUT or is_under_dev or not path.is_file():
        return Path()
    return path.parent


def _load_qasm(text: str, include_folder: Path) -> QuantumCircuit:
    program = program_of(text, include_folder)
    outline = checked_outline(program.code)
    if program.version == 2:
        return read_qasm2(program.code, outline)

    from qiskit_nnc.circuits.qasm.read3 import read_qasm3  # Its parser is slow to import.

    return read_qasm3(program.code, outline)


def circuit_name(path: Path) -> str:
    """Return the name that a circuit gets from its file. Bytes of the name that are not UTF-8 are replaced."""
    if path == STANDARD_INPUT:
        return "stdin"
    return os.fsencode(path.stem).decode(errors="replace")


def format_of(path: Path) -> str | None:
    """Return ``QPY``, ``REVLIB`` or ``OPENQASM`` if a file begins like a circuit, or else is named like one."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if head.startswith(_QPY_MAGIC):
            return QPY
        text = decoded(head, path)
    except (OSError, ValueError):
        text = ""

    if _REVLIB_HEADER.match(text):
        return REVLIB
    if _QASM_STATEMENT.search(text):
        return OPENQASM
    return _FORMAT_BY_SUFFIX.get(path.suffix.lower())


def write_whole(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a file so that an existing one is replaced only by a complete one, which keeps its permissions."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():  # A pipe or a device is written to, never replaced.
        target.write_bytes(data)
        return

    # The draft is made beside the target, because a rename is atomic only within one file system.
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".qiskit-nnc-") as folder:
        draft = Path(folder, "draft")
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
