"""Open the gates that rewriting knows only through their definitions, so that it sees the standard gates inside.

Such gates come from ``to_gate()``, from OpenQASM files, and from parts of Qiskit's library, such as a phase gate with
one control. A gate stays closed if it has a label, if the device runs it as it is, or if anything in it is no gate.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit.circuit import AnnotatedOperation, Gate, Instruction, Operation, ParameterExpression
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Clifford

from qiskit_nnc.model.limits import MAX_NESTING
from qiskit_nnc.solvers.interface import Clock, in_time
from qiskit_nnc.transpiler.placement.natives import Natives
from qiskit_nnc.transpiler.reading.instructions import is_labelled
from qiskit_nnc.transpiler.reading.pieces import expansion_of, key_of, parts_of
from qiskit_nnc.transpiler.writing.placed import Placed
from qiskit_nnc.transpiler.writing.result import Result

# A gate stays closed if it has more parts than this. Definitions that call each other can grow without bound.
_MOST_PARTS = 2000


class Opened(NamedTuple):
    """What is inside a gate: standard gates and unitaries, and the terms of a global phase."""

    parts: list[Placed]
    phase_terms: list[float | ParameterExpression]


class _CannotOpenError(Exception):
    """Something in a gate keeps it closed."""


def with_gates_opened(routed: Result, clock: Clock) -> Result:
    """The same circuit with its gates opened. Raises ``OutOfTimeError`` at the deadline."""
    operations: list[Placed] = []
    phase_terms = list(routed.phase_terms)
    for placed in in_time(routed.operations, clock):
        contents = opened(placed.operation, placed.places, routed.device.natives)
        if contents is None:
            operations.append(placed)
        else:
            operations += contents.parts
            phase_terms += contents.phase_terms
    return replace(routed, operations=operations, phase_terms=phase_terms)


def opened_operations(operations: Sequence[Operation], natives: Natives) -> Iterator[Operation]:
    """Yield some operations, with each that can be opened replaced by its parts."""
    for operation in operations:
        contents = opened(operation, tuple(range(operation.num_qubits)), natives)
        if contents is None:
            yield operation
        else:
            yield from (part.operation for part in contents.parts)


def opened(operation: Operation, places: tuple[int, ...], natives: Natives) -> Opened | None:
    """What is inside a gate on some places, or ``None`` if it needs no opening or must stay closed."""
    if _is_known(operation):
        return None
    contents = Opened([], [])
    try:
        _add_parts(contents, operation, places, natives, depth=0)
    except _CannotOpenError:
        return None
    return contents


def _is_known(operation: Operation) -> bool:
    return key_of(operation) is not None or type(operation) is UnitaryGate


def _add_parts(contents: Opened, operation: Operation, places: tuple[int, ...], natives: Natives, depth: int) -> None:
    if not _may_open(operation, natives) or depth > MAX_NESTING:
        raise _CannotOpenError
    definition = expansion_of(operation)
    if definition is None:
        raise _CannotOpenError

    contents.phase_terms.append(definition.global_phase)
    for part, part_places in parts_of(definition, places):
        if _is_known(part) and not is_labelled(part):
            contents.parts.append(Placed(part, part_places))
        else:
            _add_parts(contents, part, part_places, natives, depth + 1)
        if len(contents.parts) + len(contents.phase_terms) > _MOST_PARTS:
            raise _CannotOpenError


def _may_open(operation: Operation, natives: Natives) -> bool:
    """Whether an operation could be made of gates alone, and neither the user nor the device wants it whole."""
    if is_labelled(operation) or operation.name in natives.calibration.operations:
        return False
    if isinstance(operation, Gate | AnnotatedOperation | Clifford):
        return True
    # This is what ``to_instruction()`` gives. Its subclasses, such as ``Initialize``, have meanings of their own.
    return type(operation) is Instruction and operation.num_clbits == 0
