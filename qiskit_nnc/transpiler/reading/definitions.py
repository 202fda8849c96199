"""Open the gates that are known only through their definitions, so that the standard gates inside can be seen.

Such gates come from ``to_gate()``, from OpenQASM files, and from parts of Qiskit's library, such as a phase gate with
one control. Closed, they commute with nothing, and rewriting has to stop at them. They are opened only for a circuit
that may be rewritten, since the user then expects other gates anyway.

A gate stays closed if it has a label, if the device runs it as it is, if anything in it is no gate, or if it is inside
control flow.
"""

import math
from collections.abc import Collection
from dataclasses import replace

from qiskit.circuit import AnnotatedOperation, Gate, Operation
from qiskit.circuit import Instruction as QiskitInstruction
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Clifford

from qiskit_nnc.model.limits import MAX_NESTING, MAX_OPERATIONS
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.transpiler.reading.instructions import Block, Instruction, Kind, is_labelled
from qiskit_nnc.transpiler.reading.pieces import STANDARD_CLASSES, expansion_of, parts_of

# A gate stays closed if it has more parts than this. Definitions that call each other can grow without bound.
_MOST_PARTS = 2000

# No further gate is opened once this share of the time limit has passed.
_TIME_SHARE = 0.2


class _CannotOpenError(Exception):
    """Something in a gate keeps it closed."""


def with_gates_opened(block: Block, native_names: Collection[str], clock: Clock) -> Block:
    """The same circuit with its gates on one or two qubits opened. If none is, the result is the block itself."""
    opened = replace(block, instructions=[], phase_terms=list(block.phase_terms))
    has_changed = False
    seconds_to_keep = (1 - _TIME_SHARE) * clock.seconds if math.isfinite(clock.seconds) else 0.0
    for instruction in block.instructions:
        contents = None
        if not _is_known(instruction.operation) and _may_open(instruction.operation, native_names):
            has_room = len(opened.instructions) < MAX_OPERATIONS
            if has_room and clock.has_time_for(seconds_to_keep):
                contents = _contents_of(instruction, native_names)

        if contents is None:
            opened.instructions.append(instruction)
        else:
            opened.instructions += contents.instructions
            opened.phase_terms += contents.phase_terms
            has_changed = True
    return opened if has_changed else block


def _is_known(operation: Operation) -> bool:
    """Whether an operation is a standard gate or a unitary matrix."""
    base_class = getattr(operation, "base_class", None)
    return base_class is UnitaryGate or (base_class is not None and base_class is STANDARD_CLASSES.get(operation.name))


def _may_open(operation: Operation, native_names: Collection[str]) -> bool:
    """Whether an operation could be made of gates alone, and neither the user nor the device wants it whole."""
    if operation.num_qubits > 2 or operation.name in native_names or is_labelled(operation):
        return False
    if isinstance(operation, Gate | AnnotatedOperation | Clifford):
        return True
    # This is what ``to_instruction()`` gives. Its subclasses, such as ``Initialize``, have meanings of their own.
    return type(operation) is QiskitInstruction and operation.num_clbits == 0


def _contents_of(instruction: Instruction, native_names: Collection[str]) -> Block | None:
    """The standard gates and unitaries inside a gate, or ``None`` if it must stay closed."""
    contents = Block([])
    try:
        _add_parts(contents, instruction.operation, instruction.qubits, native_names, depth=0)
    except _CannotOpenError:
        return None
    return contents


def _add_parts(
    contents: Block, operation: Operation, qubits: tuple[int, ...], native_names: Collection[str], depth: int
) -> None:
    definition = expansion_of(operation)
    if definition is None or depth > MAX_NESTING:
        raise _CannotOpenError

    contents.phase_terms.append(definition.global_phase)
    for part, part_qubits in parts_of(definition, qubits):
        if _is_known(part) and not is_labelled(part):
            kind = Kind.GATE if len(part_qubits) == 2 else Kind.PLAIN
            contents.instructions.append(Instruction(kind, part, part_qubits))
        elif _may_open(part, native_names):
            _add_parts(contents, part, part_qubits, native_names, depth + 1)
        else:
            raise _CannotOpenError
        if len(contents.instructions) + len(contents.phase_terms) > _MOST_PARTS:
            raise _CannotOpenError
