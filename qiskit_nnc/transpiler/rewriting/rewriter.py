"""Look for an equal circuit with fewer two-qubit gates, and keep it if it ranks above the routed one.

``_find_winner`` lists the steps. The rest of this file is about giving up in time, and about reusing an earlier search.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit_nnc.model.aims import Figures
from qiskit_nnc.model.check import InvalidRoutingError
from qiskit_nnc.solvers.interface import Clock, OutOfTimeError, in_time
from qiskit_nnc.transpiler.placement.natives import Natives
from qiskit_nnc.transpiler.process.reuse import Memo, digest
from qiskit_nnc.transpiler.rewriting import budget, ranking
from qiskit_nnc.transpiler.rewriting.candidates import Candidate, candidate_of, check_replacements
from qiskit_nnc.transpiler.rewriting.device_gates import in_device_gates
from qiskit_nnc.transpiler.rewriting.measuring import measure, moved_like, relocated, routed_figures
from qiskit_nnc.transpiler.rewriting.probing import shows_a_gain
from qiskit_nnc.transpiler.rewriting.search import Replacements, search_segments
from qiskit_nnc.transpiler.rewriting.segments import Segments
from qiskit_nnc.transpiler.rewriting.task import Task, usable_graph
from qiskit_nnc.transpiler.rewriting.writable import can_write_all, is_on_writable_places
from qiskit_nnc.transpiler.settings.presets import Preset
from qiskit_nnc.transpiler.writing.placed import Placed, moved_operations
from qiskit_nnc.transpiler.writing.reports import MANY_CANCELLED, NOT_WRITABLE
from qiskit_nnc.transpiler.writing.result import Result

# The memory that a kept search is taken to need for each place of the device, beside that of its replacements.
_BYTES_PER_PLACE = 64

# The user is told if more than this share of the rotations cancel, since the circuit may have been folded on purpose.
# Zero-noise extrapolation folds a circuit U into U, its inverse and U again. Two thirds of the rotations then cancel,
# but Qiskit's earlier passes have removed some of those, so the threshold is lower.
_NOTABLE_SHARE_CANCELLED = 1 / 3


class _Standing(NamedTuple):
    """Where a rewritten circuit is to lie on the device, and how good it is there.

    Attributes:
        new_place_of: for each place of the candidate, the place to which that is moved.
        figures: those by which it ranks.
        loss: -log of the chance that none of its operations fails, if the device has errors.
        replaced_figures: those of the routed circuit.
    """

    new_place_of: Sequence[int]
    figures: Figures
    loss: float | None
    replaced_figures: Figures


class _Winner(NamedTuple):
    """A rewritten circuit that ranks above the routed one."""

    candidate: Candidate
    standing: _Standing


class _PastSearch(NamedTuple):
    """What is kept of a search for later circuits of the same shape, whose angles may differ.

    Attributes:
        replacements, standing: those of the winner. If there was none, they are empty and ``None``.
        work: the work that the search took. A reuse is charged that too, so that later steps do the same as before.
    """

    replacements: Replacements
    standing: _Standing | None
    work: int


_PAST_SEARCHES: Memo[_PastSearch] = Memo()


def rewritten_if_better(
    routed: Result, preset: Preset, clock: Clock, *, may_move: bool, read_afterwards: Collection[int]
) -> Result:
    """An equal circuit that ranks above the routed one, if one is found in time; or else the routed circuit.

    Args:
        routed: the routed circuit. Its operations must be a list, since they are read more than once.
        preset: sets the work, and the objective by which circuits rank.
        clock: the deadline.
        may_move: whether the qubits may start on other places.
        read_afterwards: the qubits to place as if they were measured at the end, named as in ``Result``.
    """
    operations = routed.operations
    assert isinstance(operations, list)
    device = routed.device

    with clock.part(1) as rewriting_clock:
        try:
            budget.begin(rewriting_clock, len(operations))
            if _is_hopeless(operations, device.natives, preset, rewriting_clock):
                return routed

            segments = Segments(operations, device.num_qubits, device.natives, rewriting_clock)
            to_beat = routed
            if segments.gates.exchanges:  # routing counts CX gates, so its figures are not those of such a device
                to_beat = replace(routed, figures=None, balance=None)

            is_writable = can_write_all(device.natives.basis, segments.numeric_angles)
            if not is_on_writable_places(segments, is_writable, rewriting_clock):
                return replace(routed, notes=(NOT_WRITABLE,))

            task = Task(
                routed=to_beat,
                segments=segments,
                graph=usable_graph(routed, is_writable),
                may_move=may_move,
                readout_places=[routed.end_of[qubit] for qubit in read_afterwards],
                preset=preset,
                clock=rewriting_clock,
            )
            winner = _reuse_or_find_winner(task)
        except OutOfTimeError:
            return routed

    if winner is None:
        return routed
    return _result_of(task, winner)


def _is_hopeless(operations: Sequence[Placed], natives: Natives, preset: Preset, clock: Clock) -> bool:
    """Whether a circuit has no SWAP, and gains nothing in a probe. A call that asks for more effort makes no probe."""
    if preset.options.rewrite or preset.has_long_search:
        return False
    if any(placed.operation.name == "swap" for placed in operations):
        return False
    return not shows_a_gain(operations, natives, preset.options.seed32, clock)


def _find_winner(task: Task) -> _Winner | None:
    """Search, measure, relocate, rank and check. Returns ``None`` if the routed circuit is not beaten."""
    before = routed_figures(task)

    with task.clock.part(1) as search_clock:
        budget.limit_search(search_clock, task, before.gates)
        replacements = search_segments(task, ranking.allowed_deepening(task, before), search_clock)
    if not replacements:
        return None

    candidate = _candidate_in_device_gates(task, replacements)
    balance = ranking.balance_for(task, candidate, before)
    measured = measure(task, candidate)
    measured = relocated(task, measured, balance, budget.relocation_work(search_clock))
    if not ranking.beats_routed(task, measured.figures, before, balance):
        return None

    new_place_of = measured.new_place_of()
    if task.segments.gates.is_directed and new_place_of != sorted(new_place_of):
        # The couplers on which it now lies point other ways than those that it was written for.
        candidate = _candidate_in_device_gates(task, replacements, new_place_of)
        measured = moved_like(measure(task, candidate), measured)

    check_replacements(task, candidate.replacements)
    standing = _Standing(measured.new_place_of(), measured.figures, measured.loss_on(task.device), before)
    return _Winner(candidate, standing)


def _candidate_in_device_gates(
    task: Task, replacements: Replacements, new_place_of: Sequence[int] | None = None
) -> Candidate:
    """The circuit with the search's replacements, as ``in_device_gates`` writes them."""
    written = {}
    for index, replacement in in_time(replacements.items(), task.clock):
        written[index] = in_device_gates(replacement, task.segments.gates, task.device.natives, new_place_of)
    return candidate_of(task, written)


def _reuse_or_find_winner(task: Task) -> _Winner | None:
    """Like ``_find_winner``, but a circuit of a shape that has been searched before is not searched again."""
    key = _reuse_key(task)
    past = _PAST_SEARCHES.get(key)
    if past is not None:
        try:
            return _repeat(task, past)
        except InvalidRoutingError:
            pass  # that search dropped rotations that cancel only with the other circuit's angles

    winner = _find_winner(task)
    if task.clock.ran_as_planned:
        _keep(key, task, winner)
    return winner


def _reuse_key(task: Task) -> bytes | None:
    """A digest of everything that ``_find_winner`` depends on, or ``None`` if its result is not to be reused."""
    if not task.preset.is_reusable:
        return None
    shape = task.segments.shape_digest(task.clock)
    if shape is None:
        return None
    return digest(
        shape,
        task.graph,
        task.device.whole,
        task.device.natives.key,
        sorted(task.readout_places),
        task.routed.figures,
        task.routed.balance,
        task.preset,
        task.may_move,
        task.clock.left,
    )


def _repeat(task: Task, past: _PastSearch) -> _Winner | None:
    """The winner of an earlier search, with this circuit's angles. It must pass the check again."""
    winner = None
    if past.standing is not None:
        check_replacements(task, past.replacements)
        winner = _Winner(candidate_of(task, past.replacements), past.standing)
    task.clock.spent = past.work
    return winner


def _keep(key: bytes | None, task: Task, winner: _Winner | None) -> None:
    """Keep what a search has found, even if that is nothing."""
    if winner is None:
        past = _PastSearch(replacements={}, standing=None, work=task.clock.spent)
    else:
        past = _PastSearch(winner.candidate.replacements, winner.standing, task.clock.spent)
    replacement_bytes = sum(replacement.rows.nbytes for replacement in past.replacements.values())
    _PAST_SEARCHES.keep(key, past, replacement_bytes + _BYTES_PER_PLACE * task.graph.num_places)


def _result_of(task: Task, winner: _Winner) -> Result:
    """The winner on its final places, with layouts that are composed with those of the routed circuit."""
    routed = task.routed
    candidate = winner.candidate
    standing = winner.standing

    new_start_of = [standing.new_place_of[place] for place in candidate.start_of.tolist()]
    new_end_of = [standing.new_place_of[place] for place in candidate.end_of.tolist()]
    return replace(
        routed,
        operations=moved_operations(candidate.operations, standing.new_place_of),
        start_of={qubit: new_start_of[place] for qubit, place in routed.start_of.items()},
        end_of={qubit: new_end_of[place] for qubit, place in routed.end_of.items()},
        phase_terms=candidate.phase_terms,
        has_whole_phase=candidate.has_whole_phase,
        figures=standing.figures,
        loss=standing.loss,
        rewritten_gates=standing.figures.gates,
        has_network=candidate.has_network,
        replaced_figures=standing.replaced_figures,
        notes=_notes_on(task, candidate),
    )


def _notes_on(task: Task, candidate: Candidate) -> tuple[str, ...]:
    """What the report should say about a rewritten circuit."""
    num_rotations = len(task.segments.angles)
    if candidate.num_cancelled > _NOTABLE_SHARE_CANCELLED * num_rotations:
        return (MANY_CANCELLED.format(candidate.num_cancelled, num_rotations),)
    return ()
