"""Read and write circuit files: OpenQASM 2 and 3, QPY and RevLib."""

import io
import json
import os
import re
import tempfile
from contextlib import redirect_stderr
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3, qpy

from qiskit_nnc.circuits.revlib import load_real
from qiskit_nnc.circuits.text import read_text
from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most
from qiskit_nnc.model.messages import one_line

OUTPUT_SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".qpy")

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_VERSION = re.compile(r"\s*OPENQASM\s+([0-9]+)")
_REGISTER = re.compile(r"\b(?:qreg\s+\w+|qubit)\s*\[\s*([0-9]+)\s*\]")
_DEFINITION = re.compile(r"\b(?:gate|opaque)\s+(\w+)")


def load_circuits(path: Path) -> list[QuantumCircuit]:
    """The circuits in a file, whose format is told from its content. Errors start with the path."""
    try:
        with path.open("rb") as file:
            if file.read(6) == b"QISKIT":
                file.seek(0)
                return list(qpy.load(file))
        text = read_text(path)
        if path.suffix.lower() == ".real" or re.search(r"^\s*\.numvars\b", text, re.MULTILINE | re.IGNORECASE):
            return [load_real(path)]
        circuit = _load_qasm(text, path)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the parsers raise many types, Rust panics among them
        cause = re.sub(r"^<input>:([0-9]+),[0-9]+", r"line \1", one_line(error, "syntax error"))
        raise ValueError(cause if cause.startswith(str(path)) else f"{path}: {cause}") from None
    circuit.name = path.stem
    return [circuit]


def _load_qasm(text: str, path: Path) -> QuantumCircuit:
    code = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    if not code.strip():
        raise ValueError("the file holds no circuit")
    require_at_most(sum(map(int, _REGISTER.findall(code))), MAX_QUBITS, "qubits")
    version = _VERSION.match(code)
    if version[1] == "3" if version else re.search(r"\bqubit\b|stdgates\.inc", code):
        with redirect_stderr(io.StringIO()) as printed:  # where its parser puts syntax errors
            try:
                return qasm3.loads(code)
            except Exception as error:
                raise ValueError(printed.getvalue().partition("\n")[0]) if printed.getvalue() else error from None
    # Older qelib1.inc files had more gates. A gate that the file defines itself keeps that definition.
    own = set(_DEFINITION.findall(code))
    legacy = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in own or gate.name == "delay"]
    return qasm2.loads(
        code,
        include_path=[path.parent],
        custom_instructions=legacy,
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def layouts_of(routed: QuantumCircuit) -> dict[str, list[int]]:
    """For each of the user's qubits, the device qubit on which it starts and on which it ends."""
    return {
        "initial_layout": routed.layout.initial_index_layout(filter_ancillas=True),
        "final_layout": routed.layout.final_index_layout(),
    }


def serialise(routed: list[QuantumCircuit], suffix: str) -> bytes:
    """Routed circuits in the format of a suffix. ``.qasm`` is OpenQASM 2 where that can hold the circuit."""
    if suffix == ".qpy":
        buffer = io.BytesIO()
        qpy.dump(routed, buffer)
        return buffer.getvalue()
    if len(routed) != 1:
        raise ValueError(f"OpenQASM holds one circuit, not {len(routed)}; write a .qpy file")
    # Without its layout the circuit is written with a register, so that idle qubits keep their places.
    plain = routed[0].copy()
    plain._layout = None
    try:
        text = qasm3.dumps(plain) if suffix == ".qasm3" else qasm2.dumps(plain)
    except qasm2.QASM2ExportError:
        if suffix == ".qasm2":
            raise
        text = qasm3.dumps(plain)
    first, _, rest = text.partition("\n")
    comments = [f"// {name}: {json.dumps(places)}" for name, places in layouts_of(routed[0]).items()]
    return "\n".join([first, *comments, rest.rstrip(), ""]).encode()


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
