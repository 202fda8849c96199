"""Read circuit files (OpenQASM 2 and 3, QPY and RevLib), and write any file safely."""

import io
import os
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from qiskit import QuantumCircuit, qpy

from qiskit_nnc.circuits.qasm.read2 import read_qasm2
from qiskit_nnc.circuits.qasm.sizes import checked_outline
from qiskit_nnc.circuits.qasm.source import program_of
from qiskit_nnc.circuits.qpy_sizes import check_qpy_sizes
from qiskit_nnc.circuits.revlib import read_real
from qiskit_nnc.circuits.text import decoded, read_bytes
from qiskit_nnc.model.limits import MAX_CLBITS, MAX_NESTING, MAX_QUBITS, require_at_most, room_to_nest
from qiskit_nnc.model.messages import one_line

STANDARD_INPUT = Path("-")

_REVLIB_HEADER = re.compile(r"(?:\s|#.*+)*+\.[A-Za-z]")

_QASM_STATEMENT = re.compile(r"^[ \t]*(?:OPENQASM|include|qreg|qubit|gate)[\s\[][^,\n]*[;{]", re.MULTILINE)
_FORMAT_BY_SUFFIX = dict.fromkeys((".qasm", ".qasm2", ".qasm3", ".inc"), "OpenQASM") | {
    ".qpy": "QPY",
    ".real": "RevLib",
}
_SNIFFED_BYTES = 1 << 16


@room_to_nest()
def load_circuits(path: Path) -> list[QuantumCircuit]:
    """The circuits in a file or pipe, whose format is told from its content. Errors start with the path."""
    try:
        if path == STANDARD_INPUT:
            data = read_bytes(sys.stdin.buffer)
        else:
            with path.open("rb") as file:
                data = read_bytes(file)
        circuits = _load_qpy(data) if data.startswith(b"QISKIT") else [_load_text(decoded(data, path), path)]
        for circuit in circuits:
            require_at_most(circuit.num_qubits, MAX_QUBITS, "qubits")
            require_at_most(circuit.num_clbits, MAX_CLBITS, "classical bits")
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror or one_line(error)}") from None
    except RecursionError:
        raise ValueError(f"{path}: its nesting is past the limit of {MAX_NESTING} levels") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the parsers raise many types, Rust panics among them
        cause = re.sub(r"^(?:<input>:)?([0-9]+),[0-9]+", r"line \1", one_line(error, "syntax error"))
        raise ValueError(cause if cause.startswith((f"{path}:", f"{path},")) else f"{path}: {cause}") from None
    return circuits


def format_of(path: Path) -> str | None:
    """ "QPY", "RevLib" or "OpenQASM" if a file begins like a circuit, or else is named like one."""
    head, text = b"", ""
    with suppress(OSError, ValueError), path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
        text = decoded(head, path)
    if head.startswith(b"QISKIT"):
        return "QPY"
    if _REVLIB_HEADER.match(text):
        return "RevLib"
    return "OpenQASM" if _QASM_STATEMENT.search(text) else _FORMAT_BY_SUFFIX.get(path.suffix.lower())


def circuit_name(path: Path) -> str:
    """The name that a circuit gets from its file."""
    return "stdin" if path == STANDARD_INPUT else os.fsencode(path.stem).decode(errors="replace")


def _load_qpy(data: bytes) -> list[QuantumCircuit]:
    check_qpy_sizes(data)
    return list(qpy.load(io.BytesIO(data)))


def _load_text(text: str, path: Path) -> QuantumCircuit:
    if path.suffix.lower() == ".real" or _REVLIB_HEADER.match(text):
        circuit = read_real(text, path, to_route=True)
    else:
        in_folder = path != STANDARD_INPUT and path.is_file() and path.parts[:2] != ("/", "dev")
        circuit = _load_qasm(*program_of(text, path.parent if in_folder else Path()))
    circuit.name = circuit_name(path)
    return circuit


def _load_qasm(code: str, version: int) -> QuantumCircuit:
    outline = checked_outline(code)
    if version == 2:
        return read_qasm2(code, outline)
    from qiskit_nnc.circuits.qasm.read3 import read_qasm3  # its parser is slow to import

    return read_qasm3(code, outline)


def write_whole(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a file so that an existing one is replaced only by a complete one."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():  # a pipe or a device is written to, never replaced
        target.write_bytes(data)
        return
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".qiskit-nnc-") as folder:
        draft = Path(folder, "draft")
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
