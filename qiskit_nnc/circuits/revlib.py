"""Read RevLib's ``.real`` format for reversible circuits.

A file has a header, which may define gates of its own, and then a body with one gate on each line::

    .numvars 3
    .variables a b c
    .define twice x y
    t2 x y
    t2 y x
    .enddefine
    .begin
    t3 a -b c    # a Toffoli gate: the target comes last, and the control b is negated
    twice c a
    .end

The whole file is read and measured first. Its definitions are expanded only once it is known to be within the limits.
"""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Literal

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import SwapGate, SXdgGate, SXGate, XGate

from qiskit_nnc.circuits.decompositions import PERES_SIZE, toffoli_size
from qiskit_nnc.circuits.gates import ControlledSwapGate, PeresGate
from qiskit_nnc.circuits.text import read_text
from qiskit_nnc.model.limits import MAX_DEPTH, MAX_GATES, MAX_QUBITS, require_at_most

# The name of a built-in gate, such as "t3" or "v+".
_BUILT_IN_GATE = re.compile(
    r"""
    (?P<kind> t | f | pi | p | v\+ | v )  # Toffoli, Fredkin, inverse Peres, Peres, inverse V, or V
    (?P<width> [0-9]* )                   # the number of variables, which may be left out
    """,
    re.VERBOSE,
)

# What each kind of gate does to its targets. A Peres gate has no such form.
_BASE_GATE_OF_KIND = {"t": XGate(), "f": SwapGate(), "v": SXGate(), "v+": SXdgGate()}

# These keywords describe a circuit or a definition, and add no operations.
_IGNORED_IN_HEADER = {".version", ".inputs", ".outputs", ".constants", ".garbage", ".inputbus", ".outputbus", ".state"}
_IGNORED_IN_DEFINITION = {".cost", ".description"}

_KEYWORD_THAT_ENDS = {"header": ".begin", "definition": ".enddefine", "body": ".end"}


def load_real(path: str | os.PathLike[str]) -> QuantumCircuit:
    """Read a RevLib ``.real`` file. Qubit i is the i-th name in ``.variables``.

    Gates keep their size; ``decompose`` reduces them to two qubits. ``.constants`` and ``.garbage``
    describe how the circuit is used and add no operations.

    Raises:
        ValueError: the file is malformed. The message gives the file, the line and the cause.
    """
    path = Path(path)
    return _parse(read_text(path), path).as_circuit(name=path.stem)


def read_real_to_route(text: str, path: Path) -> QuantumCircuit:
    """Return the circuit in a file's text, which must stay within the limits when the router decomposes it."""
    body = _parse(text, path)
    require_at_most(body.num_two_qubit_gates, MAX_GATES, "or more two-qubit gates")
    return body.as_circuit(name=path.stem)


@dataclass(slots=True)
class _Call:
    """One line of a block: a built-in gate or an earlier definition, on some of the block's variables."""

    callee: "Gate | _Block"
    operands: list[int]


@dataclass
class _Block:
    """The circuit's body or a ``.define`` block, as far as it has been read.

    Attributes:
        index_of: the index of each variable, by its name.
        num_gates: the built-in gates that it has, with all definitions expanded.
        num_two_qubit_gates: a low estimate of the two-qubit gates that ``decompose`` makes of those.
        depth: how many levels of definitions its calls go through.
    """

    index_of: dict[str, int]
    calls: list[_Call] = field(default_factory=list)
    num_gates: int = 0
    num_two_qubit_gates: int = 0
    depth: int = 0

    def add_gate(self, gate: Gate, operands: list[int]) -> None:
        """Add a built-in gate at the end."""
        self.num_gates += 1
        require_at_most(self.num_gates, MAX_GATES, "gates")

        if type(gate) is PeresGate:
            self.num_two_qubit_gates += PERES_SIZE
        else:
            self.num_two_qubit_gates += toffoli_size(len(operands))
        self.calls.append(_Call(gate, operands))

    def add_call(self, definition: "_Block", operands: list[int]) -> None:
        """Add a call of a definition at the end, without expanding it."""
        if definition.num_gates == 0:  # No limit would stop empty definitions from calling each other for ages.
            return

        self.depth = max(self.depth, definition.depth + 1)
        require_at_most(self.depth, MAX_DEPTH, "levels of nested gate definitions")
        self.num_gates += definition.num_gates
        require_at_most(self.num_gates, MAX_GATES, "gates")

        self.num_two_qubit_gates += definition.num_two_qubit_gates
        self.calls.append(_Call(definition, operands))

    def as_circuit(self, name: str) -> QuantumCircuit:
        """Return the block's circuit, with all definitions expanded."""
        circuit = QuantumCircuit(len(self.index_of), name=name)
        self.append_to(circuit, range(circuit.num_qubits))
        return circuit

    def append_to(self, circuit: QuantumCircuit, qubit_of: Sequence[int]) -> None:
        """Append the block's gates to a circuit, with variable i on qubit ``qubit_of[i]``."""
        for call in self.calls:
            qubits = [qubit_of[operand] for operand in call.operands]
            if isinstance(call.callee, _Block):
                call.callee.append_to(circuit, qubits)
            else:
                circuit.append(call.callee, qubits, copy=False)


def _parse(text: str, path: Path) -> _Block:
    """Return the body of a file. An error names the file and the line."""
    parser = _Parser()
    lines = text.rstrip().split("\n")
    for line_number, line in enumerate(lines, start=1):
        before_comment, _, _ = line.partition("#")
        words = before_comment.split()
        if not words:
            continue
        try:
            parser.read_line(keyword=words[0].lower(), arguments=words[1:])
        except ValueError as error:
            raise ValueError(f"{path}, line {line_number}: {error}") from None

    if parser.body is None or parser.section != "end":
        raise ValueError(f"{path}, line {len(lines)}: the file ends without {_KEYWORD_THAT_ENDS[parser.section]}")
    return parser.body


class _Parser:
    """Takes a file a line at a time, and raises ``ValueError`` for a line that is wrong.

    Attributes:
        section: the part of the file that the next line belongs to.
        body: the circuit, from the line ``.variables`` on.
    """

    def __init__(self) -> None:
        self.section: Literal["header", "definition", "body", "end"] = "header"
        self.body: _Block | None = None
        self._declared_num_variables: int | None = None
        self._definitions: dict[str, _Block] = {}

        # The definition that is being read. It can be called only after its end, so it cannot call itself.
        self._open_name = ""
        self._open_definition = _Block({})

    def read_line(self, keyword: str, arguments: list[str]) -> None:
        """Take a line's first word, in small letters, and the words after it."""
        if self.section == "header":
            self._read_header_line(keyword, arguments)
            self._require_declared_num_variables()
        elif self.section == "definition":
            self._read_definition_line(keyword, arguments)
        elif self.section == "end" or self.body is None:
            raise ValueError(f"{keyword!r} comes after .end")
        elif keyword == ".end":
            self.section = "end"
        else:
            self._read_gate(self.body, keyword, arguments)

    def _read_header_line(self, keyword: str, arguments: list[str]) -> None:
        if keyword == ".numvars":
            if len(arguments) != 1 or not arguments[0].isdecimal():
                raise ValueError(f".numvars needs one whole number, not {' '.join(arguments)!r}")
            self._declared_num_variables = int(arguments[0])
            require_at_most(self._declared_num_variables, MAX_QUBITS, "variables")
        elif keyword == ".variables":
            if self.body is not None:
                raise ValueError(".variables is given twice")
            self.body = _block_on(arguments)
        elif keyword == ".define":
            if len(arguments) < 2:
                raise ValueError(".define needs a name and its variables")
            self._open_name = arguments[0].lower()
            self._open_definition = _block_on(arguments[1:])
            self.section = "definition"
        elif keyword == ".begin":
            if self.body is None:
                raise ValueError(".begin comes before .variables")
            self.section = "body"
        elif keyword not in _IGNORED_IN_HEADER:
            raise ValueError(f"{keyword!r} is not a header keyword; gates go between .begin and .end")

    def _require_declared_num_variables(self) -> None:
        """Check ``.numvars`` against ``.variables`` once both have been read. Either may come first."""
        if self.body is None or self._declared_num_variables is None:
            return
        num_variables = len(self.body.index_of)
        if num_variables != self._declared_num_variables:
            raise ValueError(f".numvars is {self._declared_num_variables}, but .variables names {num_variables}")

    def _read_definition_line(self, keyword: str, arguments: list[str]) -> None:
        if keyword == ".enddefine":
            self._definitions[self._open_name] = self._open_definition
            self.section = "header"
        elif keyword not in _IGNORED_IN_DEFINITION:
            self._read_gate(self._open_definition, keyword, arguments)

    def _read_gate(self, block: _Block, name: str, arguments: list[str]) -> None:
        """Add a line's gate to a block. A built-in gate wins over a definition of the same name."""
        built_in = _BUILT_IN_GATE.fullmatch(name)
        if built_in is None and name not in self._definitions:
            raise ValueError(f"unknown gate {name!r}")

        # A minus sign negates a control, unless it is part of a variable's own name.
        variables = [word if word in block.index_of else word.removeprefix("-") for word in arguments]
        is_negated = [word != variable for word, variable in zip(arguments, variables, strict=True)]
        operands = _indices_of(variables, block)

        if built_in is None:
            definition = self._definitions[name]
            if len(operands) != len(definition.index_of) or any(is_negated):
                raise ValueError(f"gate {name!r} needs {len(definition.index_of)} variables, none negated")
            block.add_call(definition, operands)
        else:
            width = built_in["width"]
            if width and int(width) != len(operands):
                raise ValueError(f"gate {name!r} needs {width} variables, not {len(operands)}")
            block.add_gate(_built_in_gate(built_in["kind"], tuple(is_negated)), operands)


def _block_on(variables: list[str]) -> _Block:
    """Return a block that has these variables, and no gates yet."""
    _require_distinct(variables)
    return _Block({variable: index for index, variable in enumerate(variables)})


def _indices_of(variables: list[str], block: _Block) -> list[int]:
    """Return the indices in a block of the variables that a gate acts on."""
    _require_distinct(variables)
    for variable in variables:
        if variable not in block.index_of:
            raise ValueError(f"unknown variable {variable!r}")
    return [block.index_of[variable] for variable in variables]


def _require_distinct(variables: list[str]) -> None:
    """Raise ``ValueError`` if a variable is repeated, or if there are more than a circuit may have."""
    require_at_most(len(variables), MAX_QUBITS, "variables")
    if len(set(variables)) < len(variables):
        counts = Counter(variables)
        most_repeated = max(counts, key=counts.__getitem__)
        raise ValueError(f"variable {most_repeated!r} is repeated")


@cache
def _built_in_gate(kind: str, is_negated: tuple[bool, ...]) -> Gate:
    """Return a gate of a kind such as "t". ``is_negated`` has an entry for each control, and then for each target."""
    num_qubits = len(is_negated)
    if kind in ("p", "pi"):
        if num_qubits != 3 or any(is_negated):
            raise ValueError(f"gate {kind!r} needs 3 variables, none negated")
        return PeresGate(inverted=kind == "pi")

    base_gate = _BASE_GATE_OF_KIND[kind]
    num_controls = num_qubits - base_gate.num_qubits
    if num_controls < 0:
        raise ValueError(f"gate {kind!r} needs at least {base_gate.num_qubits} variable(s), not {num_qubits}")
    if any(is_negated[num_controls:]):
        raise ValueError("a target cannot be negated")
    if num_controls == 0:
        return base_gate

    ctrl_state = sum(1 << control for control in range(num_controls) if not is_negated[control])
    if kind == "f" and num_controls > 1:
        return ControlledSwapGate(num_controls, ctrl_state)
    return base_gate.control(num_controls, ctrl_state=ctrl_state, annotated=False)
