"""Have the solvers look for a cheaper replacement for each segment of a routed circuit.

A *segment* is the gates between *walls*, which are the operations that stay as they are. A replacement must normally
take each qubit from and to the same places as the segment did. It is cheaper without that condition, so this file works
out which segment can be spared it.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ControlFlowOp, Operation

from qiskit_nnc.circuits.qiskit_internals import is_directive
from qiskit_nnc.model.primitives import ONE, OTHER, Rewritten, price_of
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.solvers.rewriting import USUAL_PULSE_PRICE, Freedom, Setting, plan_pulses, rewrite
from qiskit_nnc.transpiler.rewriting.segments import Segment, Segments
from qiskit_nnc.transpiler.rewriting.task import Task

Replacements: TypeAlias = dict[int, Rewritten]
"""The cheaper circuits that were found, by the index of the segment that each replaces, in rising order."""

# The share of the memory limit that each of the search's threads may use.
_MEMORY_SHARE = 0.2

# With CX, a pulse is priced at this many times the routed circuit's gates for each pulse, within two bounds.
_PULSE_PRICE_PER_RATIO = 0.1
_LEAST_PULSE_PRICE = 0.15
_MOST_PULSE_PRICE = 0.8


class _FreeEnds(NamedTuple):
    """The index of the segment whose qubits may start on other places, and of the one whose qubits may end on others.

    Either is ``None`` if no segment is free in that way.
    """

    starts_anywhere: int | None
    ends_anywhere: int | None


def search_segments(task: Task, deepening: float, clock: Clock) -> Replacements:
    """Search the segments in order, until the deadline. Their depth may grow by the factor ``deepening``.

    Each gets a share of the clock in proportion to its price, which is its number of two-qubit gates.
    """
    segments = task.segments.segments
    setting = _setting_for(task)
    searchable = [index for index, segment in enumerate(segments) if _has_two_qubit_gates(segment)]
    free_ends = _free_ends(task, searchable)

    replacements = {}
    price_left = sum(price_of(segment.rows) for segment in segments)
    for index in searchable:
        if clock.expired():
            break
        rows = segments[index].rows
        price = price_of(rows)
        freedom = _freedom_of(task, index, free_ends, deepening)

        with clock.part(price / max(1, price_left)) as segment_clock:
            if not segment_clock.expired():
                replacement = rewrite(rows, freedom, setting, segment_clock)
                if replacement is not None:
                    replacements[index] = replacement
        price_left -= price
    return replacements


def _setting_for(task: Task) -> Setting:
    """What the searches of all the segments share."""
    options = task.preset.options
    memory_limit_bytes = options.memory_limit << 20  # the option is in MiB
    bytes_per_thread = int(_MEMORY_SHARE * memory_limit_bytes)
    rng = np.random.default_rng(options.seed32)
    segments = task.segments
    return Setting(task.graph, segments.numeric_angles, bytes_per_thread, rng, segments.gates, _pulse_price(task))


def _pulse_price(task: Task) -> float:
    """The price of a pulse in the search.

    With CX gates that may point either way, many circuits have next to no pulses. Each one that is added then makes
    such a circuit markedly deeper, so the fewer it has for each two-qubit gate, the dearer they are.
    """
    segments = task.segments
    if not segments.gates.has_free_targets:
        return USUAL_PULSE_PRICE
    rows = np.concatenate([segment.rows for segment in segments.segments])
    num_pulses = plan_pulses(rows, task.graph.num_places, segments.gates).num_pulses
    gates_per_pulse = price_of(rows) / max(1, num_pulses)
    return float(np.clip(_PULSE_PRICE_PER_RATIO * gates_per_pulse, _LEAST_PULSE_PRICE, _MOST_PULSE_PRICE))


def _has_two_qubit_gates(segment: Segment) -> bool:
    return bool((segment.rows[:, ONE] != segment.rows[:, OTHER]).any())


def _free_ends(task: Task, searchable: list[int]) -> _FreeEnds:
    """Find the segments that may leave their places. ``searchable`` lists those that have two-qubit gates.

    If qubits end on other places, all later operations must follow them there. That works only for operations that need
    no coupler. So only the last segment with two-qubit gates may end anywhere, and only if no wall after it needs a
    coupler. It may also start anywhere, if nothing before it needs one either.
    """
    none_are_free = _FreeEnds(starts_anywhere=None, ends_anywhere=None)
    if not searchable or task.preset.options.restore_layout:
        return none_are_free

    last = searchable[-1]
    before_coupled_walls = _segments_before_coupled_walls(task.segments)
    if any(index >= last for index in before_coupled_walls):
        return none_are_free

    is_alone = len(searchable) == 1 and not before_coupled_walls
    if task.may_move and is_alone:
        return _FreeEnds(starts_anywhere=last, ends_anywhere=last)
    return _FreeEnds(starts_anywhere=None, ends_anywhere=last)


def _segments_before_coupled_walls(segments: Segments) -> list[int]:
    """The indices of the segments that end at a wall that needs a coupler."""
    indices = []
    for index, segment in enumerate(segments.segments):
        if any(_needs_couplers(wall.operation) for wall in segments.walls_after(segment)):
            indices.append(index)
    return indices


def _needs_couplers(operation: Operation) -> bool:
    if isinstance(operation, ControlFlowOp):
        return any(_needs_couplers(inner.operation) for block in operation.blocks for inner in block.data)
    return operation.num_qubits > 1 and not is_directive(operation)


def _freedom_of(task: Task, index: int, free_ends: _FreeEnds, deepening: float) -> Freedom:
    """What the replacement for one segment may change."""
    starts_anywhere = index == free_ends.starts_anywhere
    ends_anywhere = index == free_ends.ends_anywhere

    if starts_anywhere:
        is_busy = _busy_places(task, index)
    else:
        # Which places are busy matters only to a segment that may move to others.
        none_busy = np.zeros(task.graph.num_places, dtype=bool)
        is_busy = np.stack((none_busy, none_busy))
    return Freedom(starts_anywhere, ends_anywhere, is_busy, deepening)


def _busy_places(task: Task, index: int) -> NDArray[np.bool_]:
    """Two rows, which say for each place whether it has an operation before one segment, and whether it has one after.

    The other segments must have only one-qubit gates. Barriers do not count.
    """
    segments = task.segments
    is_busy_before = np.zeros(task.graph.num_places, dtype=bool)
    is_busy_after = np.zeros(task.graph.num_places, dtype=bool)
    for other_index, segment in enumerate(segments.segments):
        is_busy = is_busy_before if other_index < index else is_busy_after
        if other_index != index:
            is_busy[segment.rows[:, ONE]] = True
        for wall in segments.walls_after(segment):
            if not is_directive(wall.operation):
                is_busy[list(wall.places)] = True
    return np.stack((is_busy_before, is_busy_after))
