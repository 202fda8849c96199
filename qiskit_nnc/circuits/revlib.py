"""The reader for RevLib's ``.real`` format."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import SwapGate, SXdgGate, SXGate, XGate

from qiskit_nnc.circuits.decompositions import reduced_size
from qiskit_nnc.circuits.gates import ControlledSwapGate, PeresGate
from qiskit_nnc.circuits.text import read_text
from qiskit_nnc.model.limits import MAX_DEPTH, MAX_GATES, MAX_QUBITS, require_at_most

_GATE = re.compile(r"(t|f|pi|p|v\+|v)([0-9]*)")
_BASE_GATES = {"t": XGate(), "f": SwapGate(), "v": SXGate(), "v+": SXdgGate()}
_IGNORED = {".version", ".inputs", ".outputs", ".constants", ".garbage", ".inputbus", ".outputbus", ".state"}
_PERES_SIZE = 4


@dataclass
class _Scope:
    """The circuit's body or a ``.define`` block: its variables and its gates so far."""

    index_of: dict[str, int]
    calls: list[tuple["Gate | _Scope", list[int]]] = field(default_factory=list)
    num_gates: int = 0
    num_two_qubit_gates: int = 0  # after decomposition
    depth: int = 0

    def add(self, callee: "Gate | _Scope", qubits: list[int]) -> None:
        """Note a call and its size. Definitions are expanded only once the whole is known to be within the limits."""
        if isinstance(callee, _Scope):
            if not callee.num_gates:
                return
            self.num_gates += callee.num_gates
            self.num_two_qubit_gates += callee.num_two_qubit_gates
            self.depth = max(self.depth, callee.depth + 1)
            require_at_most(self.depth, MAX_DEPTH, "levels of nested gate definitions")
        else:
            self.num_gates += 1
            self.num_two_qubit_gates += _PERES_SIZE if type(callee) is PeresGate else reduced_size(len(qubits))
        require_at_most(self.num_gates, MAX_GATES, "gates")
        self.calls.append((callee, qubits))

    def expanded(self, qubits: Sequence[int]) -> Iterator[tuple[Gate, list[int]]]:
        for callee, own in self.calls:
            outer = [qubits[index] for index in own]
            if isinstance(callee, _Scope):
                yield from callee.expanded(outer)
            else:
                yield callee, outer


def load_real(path: str | os.PathLike[str]) -> QuantumCircuit:
    """Read a RevLib ``.real`` file. Qubit i is the i-th name in ``.variables``.

    Gates keep their size; ``decompose`` reduces them to two qubits. ``.constants`` and ``.garbage``
    describe how the circuit is used and add no operations.

    Raises:
        ValueError: the file is malformed. The message gives the file, the line and the cause.
    """
    return read_real(read_text(Path(path)), Path(path))


def read_real(text: str, path: Path, *, to_route: bool = False) -> QuantumCircuit:
    """The circuit in a file's text. One that is ``to_route`` must be within the limits once it is decomposed."""
    reader = _Reader()
    number = 0
    for number, line in enumerate(text.rstrip().split("\n"), start=1):
        words = line.partition("#")[0].split()
        try:
            if words:
                reader.read(words[0].lower(), words[1:])
        except ValueError as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
    if reader.body is None or reader.section != "end":
        missing = {"header": ".begin", "define": ".enddefine", "body": ".end"}[reader.section]
        raise ValueError(f"{path}, line {number}: the file ends without {missing}")
    if to_route:
        require_at_most(reader.body.num_two_qubit_gates, MAX_GATES, "or more two-qubit gates")
    circuit = QuantumCircuit(len(reader.body.index_of), name=path.stem)
    for gate, qubits in reader.body.expanded(range(circuit.num_qubits)):
        circuit.append(gate, qubits, copy=False)
    return circuit


class _Reader:
    """Takes a file a line at a time."""

    def __init__(self) -> None:
        self.section = "header"
        self.body: _Scope | None = None
        self._declared: int | None = None
        self._defining = ("", _Scope({}))
        self._defined: dict[str, _Scope] = {}

    def read(self, keyword: str, words: list[str]) -> None:
        if self.section == "header":
            self._read_header(keyword, words)
        elif self.section == "define":
            name, scope = self._defining
            if keyword == ".enddefine":
                self._defined[name], self.section = scope, "header"
            elif keyword not in (".cost", ".description"):
                self._read_gate(scope, keyword, words)
        elif self.section == "end" or self.body is None:
            raise ValueError(f"{keyword!r} comes after .end")
        elif keyword == ".end":
            self.section = "end"
        else:
            self._read_gate(self.body, keyword, words)

    def _read_header(self, keyword: str, words: list[str]) -> None:
        if keyword == ".numvars":
            if len(words) != 1 or not words[0].isdecimal():
                raise ValueError(f".numvars needs one whole number, not {' '.join(words)!r}")
            self._declared = int(words[0])
            require_at_most(self._declared, MAX_QUBITS, "variables")
        elif keyword == ".variables":
            if self.body is not None:
                raise ValueError(".variables is given twice")
            self.body = _Scope(_numbered(words))
        elif keyword == ".define":
            if len(words) < 2:
                raise ValueError(".define needs a name and its variables")
            self._defining, self.section = (words[0].lower(), _Scope(_numbered(words[1:]))), "define"
        elif keyword == ".begin":
            if self.body is None:
                raise ValueError(".begin comes before .variables")
            self.section = "body"
        elif keyword not in _IGNORED:
            raise ValueError(f"{keyword!r} is not a header keyword; gates go between .begin and .end")
        if self.body is not None and self._declared not in (None, len(self.body.index_of)):
            raise ValueError(f".numvars is {self._declared}, but .variables names {len(self.body.index_of)}")

    def _read_gate(self, scope: _Scope, keyword: str, words: list[str]) -> None:
        match = _GATE.fullmatch(keyword)
        definition = None if match else self._defined.get(keyword)
        if match is None and definition is None:
            raise ValueError(f"unknown gate {keyword!r}")
        negative = [word.startswith("-") and word not in scope.index_of for word in words]
        names = [word[minus:] for word, minus in zip(words, negative, strict=True)]
        for name in _numbered(names):
            if name not in scope.index_of:
                raise ValueError(f"unknown variable {name!r}")
        qubits = [scope.index_of[name] for name in names]
        if match:
            if match[2] and int(match[2]) != len(words):
                raise ValueError(f"gate {keyword!r} needs {match[2]} variables, not {len(words)}")
            scope.add(_built_in(match[1], tuple(negative)), qubits)
        elif definition is not None:
            if len(words) != len(definition.index_of) or any(negative):
                raise ValueError(f"gate {keyword!r} needs {len(definition.index_of)} variables, none negated")
            scope.add(definition, qubits)


def _numbered(names: list[str]) -> dict[str, int]:
    require_at_most(len(names), MAX_QUBITS, "variables")
    index_of = {name: index for index, name in enumerate(names)}
    if len(index_of) < len(names):
        raise ValueError(f"variable {Counter(names).most_common(1)[0][0]!r} is repeated")
    return index_of


@cache
def _built_in(kind: str, negative: tuple[bool, ...]) -> Gate:
    if kind in ("p", "pi"):
        if len(negative) != 3 or any(negative):
            raise ValueError(f"gate {kind!r} needs 3 variables, none negated")
        return PeresGate(inverted=kind == "pi")
    base = _BASE_GATES[kind]
    controls = len(negative) - base.num_qubits
    if controls < 0:
        raise ValueError(f"gate {kind!r} needs at least {base.num_qubits} variable(s), not {len(negative)}")
    if any(negative[controls:]):
        raise ValueError("a target cannot be negated")
    if not controls:
        return base
    state = sum(1 << index for index in range(controls) if not negative[index])
    if kind == "f" and controls > 1:
        return ControlledSwapGate(controls, state)
    return base.control(controls, ctrl_state=state, annotated=False)
