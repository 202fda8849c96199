"""Rewrite the segments of a routed circuit, and put the checked results together."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from qiskit.circuit import ControlFlowOp, Operation

from qiskit_nnc.circuits.qiskit_internals import is_directive
from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import ONE, OP, OTHER, TURN, Rewritten, price_of, relabelled
from qiskit_nnc.model.rewrite_check import check_rewritten
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock, in_time, require_time
from qiskit_nnc.solvers.rewriting import Freedom, Setting, phase_between, rewrite
from qiskit_nnc.transpiler.placement.basis import Basis
from qiskit_nnc.transpiler.rewriting.segments import Segments
from qiskit_nnc.transpiler.rewriting.spelling import Speller
from qiskit_nnc.transpiler.rewriting.symbols import Angle
from qiskit_nnc.transpiler.writing.bodies import Placed


@dataclass(frozen=True)
class Candidate:
    """A whole rewritten circuit that has passed the check, and has yet to be ranked.

    Attributes:
        prices: the two-qubit gates of each operation, or ``None`` for a wall.
        phase_terms, has_whole_phase: see ``Result``.
        start_of, end_of, has_network: see ``Rewritten``.
        num_cancelled: the rotations of the routed circuit that it does without.
    """

    operations: list[Placed]
    prices: list[int | None]
    phase_terms: list[Angle]
    has_whole_phase: bool
    start_of: Ints
    end_of: Ints
    has_network: bool
    num_cancelled: int


def rewritten(
    segments: Segments, setting: Setting, may_move: tuple[bool, bool], deepening: float, clock: Clock
) -> dict[int, Rewritten]:
    """The segments that gain, by number. ``may_move`` says whether qubits may start, and end, on other places."""
    size, parts, found = setting.graph.num_places, segments.segments, {}
    coupled = [index for index, part in enumerate(parts) if (part.rows[:, ONE] != part.rows[:, OTHER]).any()]
    tied = [
        index for index, part in enumerate(parts) if any(_needs_couplers(segments.operations[w][0]) for w in part.walls)
    ]
    price_left = sum(price_of(part.rows) for part in parts)
    for index in coupled:
        if clock.expired():
            break
        rows, price = parts[index].rows, price_of(parts[index].rows)
        of_end = may_move[1] and index == coupled[-1] and max(tied, default=-1) < index
        of_start = may_move[0] and of_end and len(coupled) == 1 and not tied
        is_busy = _busy_places(segments, index, size) if of_start else np.zeros((2, size), dtype=bool)
        with clock.part(price / max(1, price_left)) as own:
            result = (
                None if own.expired() else rewrite(rows, Freedom(of_start, of_end, is_busy, deepening), setting, own)
            )
        if result is not None:
            found[index] = result
        price_left -= price
    return found


def _needs_couplers(operation: Operation) -> bool:
    if isinstance(operation, ControlFlowOp):
        return any(_needs_couplers(inner.operation) for block in operation.blocks for inner in block.data)
    return operation.num_qubits > 1 and not is_directive(operation)


def _busy_places(segments: Segments, index: int, size: int) -> np.ndarray:
    is_busy = np.zeros((2, size), dtype=bool)
    for at, part in enumerate(segments.segments):
        is_busy[int(at > index), part.rows[: len(part.rows) * (at != index), ONE]] = True
        for operation, places, _ in map(segments.operations.__getitem__, part.walls):
            is_busy[int(at >= index), list(places)] |= not is_directive(operation)
    return is_busy


def checked_candidate(
    segments: Segments, found: dict[int, Rewritten], graph: Graph, basis: Basis, clock: Clock
) -> Candidate:
    """The circuit with the segments in ``found`` replaced. Raises ``OutOfTimeError`` at the clock's deadline.

    Only the first result can have another start, and only the last another end.
    """
    angles = segments.values.tolist()
    phase_terms: list[Angle] = []
    num_cancelled = 0
    for index, result in found.items():
        require_time(clock)
        original = segments.segments[index].rows
        check_rewritten(original, result, angles, graph, watched=partial(in_time, clock=clock))
        phase_terms.append(phase_between(original, result))
        num_cancelled += _num_rotations(original) - _num_rotations(result.rows)

    start_of = next(iter(found.values())).start_of if found else ints(range(graph.num_places))
    name_of = start_of
    speller = Speller(segments, basis, clock)
    operations: list[Placed] = []
    prices: list[int | None] = []
    for index, segment in enumerate(in_time(segments.segments, clock)):
        if index in found:
            rows = found[index].rows
            name_of = found[index].end_of
        else:
            rows = relabelled(segment.rows, name_of)
        for placed, price in speller.operations_of(rows):
            operations.append(placed)
            prices.append(price)
        for operation, places, clbits in map(segments.operations.__getitem__, segment.walls):
            if not speller.takes_in(operation):
                operations.append((operation, tuple(name_of[list(places)].tolist()), clbits))
                prices.append(None)
    return Candidate(
        operations=operations,
        prices=prices,
        phase_terms=[sum(phase_terms), *speller.phase_terms()],
        has_whole_phase=speller.collects_phase,
        start_of=start_of,
        end_of=name_of,
        has_network=any(result.has_network for result in found.values()),
        num_cancelled=num_cancelled,
    )


def _num_rotations(rows: Ints) -> int:
    return int(np.count_nonzero(rows[:, OP] == TURN))
