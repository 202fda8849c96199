"""Turn routed circuits into the bytes of a QPY or OpenQASM file.

Whatever a writer produces is read back first, and is refused unless it is the same circuit.
"""

import io
import json
import re
from collections.abc import Callable, Hashable, Mapping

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

# The OpenQASM 3 parser takes about a millisecond for each statement. So of a circuit with more instructions than
# this, only a sample is read back.
_MOST_INSTRUCTIONS_READ_BACK = 500

# The declaration of a parameter, such as "input float[64] theta;".
_INPUT_DECLARATION = re.compile(r"^ input [ ] \S+ [ ] (?P<name> \S+ ) ; $", re.VERBOSE | re.MULTILINE)

# The head of a loop whose variable has no type, such as "for i in [0:3] {".
_UNTYPED_LOOP = re.compile(r"^ (?P<keyword> [ ]* for ) [ ] (?= \w+ [ ] in [ ] )", re.VERBOSE | re.MULTILINE)

# The line and column with which a parser begins its message, such as "<input>:12,4: ".
_LINE_AND_COLUMN = re.compile(r"^ (?: <input>: )? [0-9]+ , [0-9]+ : [ ]", re.VERBOSE)


def layouts_of(routed: QuantumCircuit) -> dict[str, list[int]]:
    """Return the place on which each of the user's qubits starts, and the place on which it ends."""
    return {
        "initial_layout": routed.layout.initial_index_layout(filter_ancillas=True),
        "final_layout": routed.layout.final_index_layout(),
    }


@room_to_nest()
def serialise(routed: list[QuantumCircuit], suffix: str) -> bytes:
    """Return the content of a file that holds the routed circuits, in the format of one of ``OUTPUT_SUFFIXES``.

    Raises:
        ValueError: the format cannot hold the circuits.
    """
    if suffix == ".qpy":
        return _as_qpy(routed)
    if len(routed) != 1:
        raise ValueError(f"OpenQASM holds one circuit, not {len(routed)}; write a .qpy file")

    text = _as_qasm(portable(routed[0]), suffix)
    return _with_layout_comments(text, routed[0]).encode()


def _with_layout_comments(text: str, routed: QuantumCircuit) -> str:
    """Put the layouts under the first line, as comments, since OpenQASM has no statement for them."""
    version_line, _, statements = text.partition("\n")
    comments = [f"// {name}: {json.dumps(places)}" for name, places in layouts_of(routed).items()]
    return "\n".join([version_line, *comments, statements.rstrip()]) + "\n"


def _require_same(written: QuantumCircuit, read: QuantumCircuit, name_in_file: Mapping[str, str] | None = None) -> None:
    difference = first_difference(written, read, name_in_file or {})
    if difference is not None:
        raise ValueError(f"{difference} would not be read back as it is")


def _as_qpy(routed: list[QuantumCircuit]) -> bytes:
    """Write the version of QPY that is the same in every run or, if that fails, the newest."""
    circuits = [_without_timing(circuit) for circuit in routed]
    try:
        return _in_qpy_version(circuits, REPEATABLE_VERSION)
    except Exception:  # An operation may be newer than that version, and the writer raises many types.
        return _in_qpy_version(circuits, qpy.QPY_VERSION)


def _without_timing(routed: QuantumCircuit) -> QuantumCircuit:
    """Return a copy whose report has ``None`` for its seconds, which would make the file differ from run to run."""
    result = routed.copy()
    result.metadata["nnc"] = routed.metadata["nnc"] | {"seconds": None}
    return result


def _in_qpy_version(circuits: list[QuantumCircuit], version: int) -> bytes:
    data = qpy_bytes(circuits, version)
    for written, read in zip(circuits, qpy.load(io.BytesIO(data)), strict=True):
        if read.data == written.data or read == written:
            continue
        # A gate that a file defined comes back as another class, so Qiskit takes it for another gate.
        _require_same(portable(written), portable(read))
    return data


def _as_qasm(circuit: QuantumCircuit, suffix: str) -> str:
    """Return the text of a portable circuit, in the first version of OpenQASM that can hold it."""
    causes = []
    for write in _writers_to_try(circuit, suffix):
        try:
            return write(circuit)
        except Exception as error:  # The exporter and the parsers raise many types.
            # A position would point into a text that the user never sees.
            causes.append(_LINE_AND_COLUMN.sub("", one_line(error)))
    raise ValueError(f"OpenQASM cannot hold this circuit so that it loads ({'; '.join(causes)}); write a .qpy file")


def _writers_to_try(circuit: QuantumCircuit, suffix: str) -> list[Callable[[QuantumCircuit], str]]:
    """Return the writers that a suffix allows, the preferred one first. ``.qasm`` allows both versions."""
    if suffix == ".qasm2":
        return [_as_qasm2]
    if suffix == ".qasm3":
        return [_as_qasm3]
    if _has_delay(circuit):  # OpenQASM 2 can hold a delay only as an opaque gate.
        return [_as_qasm3, _as_qasm2]
    return [_as_qasm2, _as_qasm3]


def _has_delay(circuit: QuantumCircuit) -> bool:
    """Return whether there is a delay at the top level or under an ``if``, which is all that OpenQASM 2 has."""
    counts = circuit.count_ops()
    if "delay" in counts:
        return True
    if "if_else" not in counts:
        return False
    true_bodies = (instruction.operation.blocks[0] for instruction in circuit.data if instruction.name == "if_else")
    return any(_has_delay(body) for body in true_bodies)


def _as_qasm2(circuit: QuantumCircuit) -> str:
    text = write_qasm2(circuit)
    code = text.replace('include "qelib1.inc";', "", 1)  # Our readers take no includes, and know these gates.
    _require_same(circuit, read_qasm2(code, outline_of(code)))
    return text


def _as_qasm3(circuit: QuantumCircuit) -> str:
    text = _exported_by_qiskit(circuit)
    if len(circuit.data) <= _MOST_INSTRUCTIONS_READ_BACK:
        _require_same_in_qasm3(circuit, text)
    else:
        sample = _one_of_each_kind(circuit)
        _require_same_in_qasm3(sample, _exported_by_qiskit(sample))
    return text


def _exported_by_qiskit(circuit: QuantumCircuit) -> str:
    """Return Qiskit's OpenQASM 3, with the type of each loop's variable.

    Older versions of Qiskit leave that type out, and the parser requires it.
    """
    return _UNTYPED_LOOP.sub(r"\g<keyword> int ", qasm3.dumps(circuit))


def _require_same_in_qasm3(circuit: QuantumCircuit, text: str) -> None:
    from qiskit_nnc.circuits.qasm.read3 import read_qasm3  # Its parser is slow to import.

    code = text.replace('include "stdgates.inc";', "", 1)

    # The exporter declares the parameters in the circuit's order, and changes the names that the format forbids.
    names = [parameter.name for parameter in circuit.parameters]
    name_in_file = dict(zip(names, _INPUT_DECLARATION.findall(code), strict=False))
    _require_same(circuit, read_qasm3(code, outline_of(code)), name_in_file)


def _one_of_each_kind(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit without the standard gates that differ from an earlier one only in qubits and numbers."""
    sample = circuit.copy_empty_like()
    seen_kinds: set[Hashable] = set()
    for instruction in circuit.data:
        if instruction.is_standard_gate():
            symbolic_angles = [str(angle) for angle in instruction.params if isinstance(angle, ParameterExpression)]
            kind = (instruction.name, *symbolic_angles)
            if kind in seen_kinds:
                continue
            seen_kinds.add(kind)
        append_unchecked(sample, instruction)
    return sample
