"""Check the replacements that the search has found, and put a whole circuit together from them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import OP, TURN, relabelled
from qiskit_nnc.model.rewrite_check import check_rewritten
from qiskit_nnc.solvers.interface import in_time, require_time
from qiskit_nnc.solvers.rewriting import phase_between
from qiskit_nnc.transpiler.rewriting.gate_writer import GateWriter
from qiskit_nnc.transpiler.rewriting.search import Replacements
from qiskit_nnc.transpiler.rewriting.symbols import Angle
from qiskit_nnc.transpiler.rewriting.task import Task
from qiskit_nnc.transpiler.writing.placed import Placed


@dataclass(frozen=True)
class Candidate:
    """A whole rewritten circuit that has yet to be ranked and checked.

    Attributes:
        replacements: the segments in which it differs from the routed circuit.
        operations: the circuit.
        prices: the number of two-qubit gates in each operation, or ``None`` for one that rewriting cannot look into.
        phase_terms: what it adds to the global phase.
        has_whole_phase: whether its gates are written so that translation adds no symbolic terms to those.
        start_of: what starts on place p in the routed circuit starts on ``start_of[p]`` here.
        end_of: what ends on place p in the routed circuit ends on ``end_of[p]`` here.
        num_cancelled: the number of the routed circuit's rotations that it does without.
    """

    replacements: Replacements
    operations: list[Placed]
    prices: list[int | None]
    phase_terms: list[Angle]
    has_whole_phase: bool
    start_of: Ints
    end_of: Ints
    num_cancelled: int

    @property
    def has_network(self) -> bool:
        """Whether it holds a parity network, which may be deeper than the search is otherwise allowed to go."""
        return any(replacement.has_network for replacement in self.replacements.values())


def candidate_of(task: Task, replacements: Replacements) -> Candidate:
    """The routed circuit with some of its segments replaced. Raises ``OutOfTimeError`` at the deadline."""
    replacement_phase = _phase_added_by(task, replacements)

    start_of = _start_of(task, replacements)
    writer = GateWriter(task.segments, task.device.natives.basis, task.clock)
    end_of = _write_segments(task, replacements, start_of, writer)

    return Candidate(
        replacements=replacements,
        operations=writer.operations,
        prices=writer.prices,
        phase_terms=[replacement_phase, *writer.phase_terms()],
        has_whole_phase=writer.collects_phase,
        start_of=start_of,
        end_of=end_of,
        num_cancelled=_num_cancelled(task, replacements),
    )


def check_replacements(task: Task, replacements: Replacements) -> None:
    """Raise ``InvalidRoutingError`` unless each replacement equals its segment up to a phase, and keeps to couplers."""
    angles = task.segments.numeric_angles.tolist()
    until_deadline = partial(in_time, clock=task.clock)
    for index, replacement in replacements.items():
        require_time(task.clock)
        original = task.segments.segments[index].rows
        check_rewritten(original, replacement, angles, task.graph, watched=until_deadline)


def _phase_added_by(task: Task, replacements: Replacements) -> float:
    """The global phase with which the replacements equal their segments exactly."""
    phases = []
    for index, replacement in replacements.items():
        require_time(task.clock)
        phases.append(phase_between(task.segments.segments[index].rows, replacement))
    return sum(phases)


def _start_of(task: Task, replacements: Replacements) -> Ints:
    """Where each place of the routed circuit starts in the new one. Only the first replacement can change that."""
    if not replacements:
        return ints(range(task.graph.num_places))
    return replacements[min(replacements)].start_of


def _write_segments(task: Task, replacements: Replacements, start_of: Ints, writer: GateWriter) -> Ints:
    """Write every segment, or its replacement, and the walls between them. Returns where each place ends.

    What is not replaced is moved to wherever the replacements have its qubits at that point.
    """
    new_place_of = start_of
    for index, segment in enumerate(in_time(task.segments.segments, task.clock)):
        if index in replacements:
            writer.write_rows(replacements[index].rows)
            new_place_of = replacements[index].end_of
        else:
            writer.write_rows(relabelled(segment.rows, new_place_of))

        for wall in task.segments.walls_after(segment):
            places = tuple(new_place_of[list(wall.places)].tolist())
            writer.write_wall(Placed(wall.operation, places, wall.clbits))
    return new_place_of


def _num_cancelled(task: Task, replacements: Replacements) -> int:
    num_cancelled = 0
    for index, replacement in replacements.items():
        original = task.segments.segments[index].rows
        num_cancelled += _num_rotations(original) - _num_rotations(replacement.rows)
    return num_cancelled


def _num_rotations(rows: Ints) -> int:
    return int(np.count_nonzero(rows[:, OP] == TURN))
