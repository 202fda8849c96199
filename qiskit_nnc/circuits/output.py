"""Routed circuits as the bytes of a file. They are read back first, and refused unless they are the same."""

import io
import json
import re
from collections.abc import Hashable

from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import ParameterExpression

from qiskit_nnc.circuits.portable import portable
from qiskit_nnc.circuits.qasm.read2 import read_qasm2
from qiskit_nnc.circuits.qasm.sizes import outline_of
from qiskit_nnc.circuits.qasm.write2 import write_qasm2
from qiskit_nnc.circuits.qiskit_internals import append_unchecked
from qiskit_nnc.circuits.qpy_bytes import REPEATABLE_VERSION, qpy_bytes
from qiskit_nnc.circuits.sameness import first_difference
from qiskit_nnc.model.limits import room_to_nest
from qiskit_nnc.model.messages import one_line

OUTPUT_SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".qpy")

_INPUT = re.compile(r"^input \S+ (\S+);$", re.MULTILINE)
_UNTYPED_LOOP = re.compile(r"^( *for) (?=\w+ in )", re.MULTILINE)
_MOST_REREAD = 500  # the OpenQASM 3 parser takes about a millisecond for each statement


def layouts_of(routed: QuantumCircuit) -> dict[str, list[int]]:
    """For each of the user's qubits, the device qubit on which it starts and on which it ends."""
    return {
        "initial_layout": routed.layout.initial_index_layout(filter_ancillas=True),
        "final_layout": routed.layout.final_index_layout(),
    }


@room_to_nest()
def serialise(routed: list[QuantumCircuit], suffix: str) -> bytes:
    """Routed circuits in the format of a suffix. ``.qasm`` is OpenQASM 2 where that can hold the circuit."""
    if suffix == ".qpy":
        return _as_qpy(routed)
    if len(routed) != 1:
        raise ValueError(f"OpenQASM holds one circuit, not {len(routed)}; write a .qpy file")
    first, _, rest = _as_qasm(portable(routed[0]), suffix).partition("\n")
    comments = [f"// {name}: {json.dumps(places)}" for name, places in layouts_of(routed[0]).items()]
    return "\n".join([first, *comments, rest.rstrip(), ""]).encode()


def _require_same(written: QuantumCircuit, read: QuantumCircuit, name_of: dict[str, str] | None = None) -> None:
    if difference := first_difference(written, read, name_of or {}):
        raise ValueError(f"{difference} would not be read back as it is")


def _without_timing(routed: QuantumCircuit) -> QuantumCircuit:
    """A copy whose report leaves the seconds open, since they would make the file differ from run to run."""
    result = routed.copy()
    result.metadata["nnc"] = routed.metadata["nnc"] | {"seconds": None}
    return result


def _as_qpy(routed: list[QuantumCircuit]) -> bytes:
    circuits = [_without_timing(circuit) for circuit in routed]
    try:
        return _in_qpy_version(circuits, REPEATABLE_VERSION)
    except Exception:  # an operation may be newer than that version, and the writer raises many types
        return _in_qpy_version(circuits, qpy.QPY_VERSION)


def _in_qpy_version(circuits: list[QuantumCircuit], version: int) -> bytes:
    data = qpy_bytes(circuits, version)
    for written, read in zip(circuits, qpy.load(io.BytesIO(data)), strict=True):
        if read.data != written.data and read != written:  # a gate from a file comes back as another class
            _require_same(portable(written), portable(read))
    return data


def _as_qasm(circuit: QuantumCircuit, suffix: str) -> str:
    writers = {".qasm2": [_as_qasm2], ".qasm3": [_as_qasm3], ".qasm": [_as_qasm2, _as_qasm3]}[suffix]
    if _has_delay(circuit):  # OpenQASM 2 can hold one only as an opaque gate
        writers.reverse()
    causes = []
    for write in writers:
        try:
            return write(circuit)
        except Exception as error:  # the exporter and the parsers raise many types
            causes.append(re.sub(r"^(<input>:)?[0-9]+,[0-9]+: ", "", one_line(error)))
    raise ValueError(f"OpenQASM cannot hold this circuit so that it loads ({'; '.join(causes)}); write a .qpy file")


def _has_delay(circuit: QuantumCircuit) -> bool:
    counts = circuit.count_ops()
    branches = (instruction.operation for instruction in circuit.data if instruction.name == "if_else")
    return "delay" in counts or ("if_else" in counts and any(_has_delay(each.blocks[0]) for each in branches))


def _as_qasm2(circuit: QuantumCircuit) -> str:
    text = write_qasm2(circuit)
    code = text.replace('include "qelib1.inc";', "", 1)
    _require_same(circuit, read_qasm2(code, outline_of(code)))
    return text


def _as_qasm3(circuit: QuantumCircuit) -> str:
    from qiskit_nnc.circuits.qasm.read3 import read_qasm3  # its parser is slow to import

    text = _exported(circuit)
    sample = circuit if len(circuit.data) <= _MOST_REREAD else _one_of_each_kind(circuit)
    code = (text if sample is circuit else _exported(sample)).replace('include "stdgates.inc";', "", 1)
    name_of = dict(zip((each.name for each in sample.parameters), _INPUT.findall(code), strict=False))
    _require_same(sample, read_qasm3(code, outline_of(code)), name_of)
    return text


def _exported(circuit: QuantumCircuit) -> str:
    """Older versions of Qiskit leave out the type of a loop's variable, which the parser requires."""
    return _UNTYPED_LOOP.sub(r"\1 int ", qasm3.dumps(circuit))


def _one_of_each_kind(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit without the gates that differ from an earlier one only in qubits and numeric angles."""
    sample = circuit.copy_empty_like()
    seen: set[Hashable] = set()
    for instruction in circuit.data:
        if instruction.is_standard_gate():
            kind = (instruction.name, *(str(a) for a in instruction.params if isinstance(a, ParameterExpression)))
            if kind in seen:
                continue
            seen.add(kind)
        append_unchecked(sample, instruction)
    return sample
