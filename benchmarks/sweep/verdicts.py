"""What a record means: whether ours has a fault, and whether it is worse than plain."""

import math
from collections.abc import Iterator

from benchmarks.sweep.checking import Distances
from benchmarks.sweep.figures import Figures
from benchmarks.sweep.records import BUILDING, STEPS, Record, Settings, Side
from benchmarks.sweep.workers import FINISHED, RAISED
from qiskit_nnc.model.options import Options

OVERRUN_SECONDS = 0.5
"""What the manual allows beyond the time limit for finding a path, the longest needed work on devices of this size."""
MOST_BIND_SHARE = 3.0

TOLERANCE = 1e-4
"""Qiskit's own stages move a circuit by up to about this distance, when they drop tiny angles."""
MUCH_FARTHER = 20.0

MOST_TWO_QUBIT_DEPTH_SHARE = 1.15
MOST_WHOLE_DEPTH_SHARE = 1.25
SPARE_LAYERS = 2
MOST_GATES_AND_PULSES_SHARE = 1.02


def time_limit_of(settings: Settings) -> float:
    if settings.time_limit is None:
        return Options().time_limit
    return settings.time_limit


def faults_of(record: Record) -> list[str]:
    return [*untimed_faults(record), *timed_faults(record)]


def untimed_faults(record: Record) -> Iterator[str]:
    """The faults that a busy machine does not cause: a hang, an error, or a wrong result, where plain has none."""
    plain = record.plain
    ours = record.ours
    if _fails_where_plain_does_not(ours, plain):
        yield failure_of(ours)
    if ours.misfit and plain.figures and not plain.misfit:
        yield f"the device cannot run {ours.misfit}"
    if ours.distances and plain.distances:
        yield from _wrong_operator(ours.distances, plain.distances)


def _fails_where_plain_does_not(ours: Side, plain: Side) -> bool:
    """Where plain raises, ours may raise too, but it may not hang or crash."""
    if ours.ending == FINISHED or ours.step == BUILDING:
        return False
    if plain.ending == FINISHED or STEPS.index(plain.step) > STEPS.index(ours.step):
        return True
    return ours.ending not in (RAISED, plain.ending)


def failure_of(side: Side) -> str:
    return f"{side.ending} while {side.step} ({side.message})"


def _wrong_operator(ours: Distances, plain: Distances) -> Iterator[str]:
    """Ours is wrong if it fails a check by much more than plain does. Only the first such check is named."""
    for check, own, plains in zip(Distances._fields, ours, plain, strict=True):
        if math.isnan(own) or own > max(TOLERANCE, MUCH_FARTHER * plains):
            yield f"wrong operator: off by {own:.1e} on {check.replace('_', ' ')}, and plain by {plains:.1e}"
            return


def is_fully_checked(record: Record) -> bool:
    """Whether plain passed the whole check, so that any difference in ours would have been a fault."""
    if record.plain.distances is None or record.ours.distances is None:
        return False
    return record.plain.distances.any_state <= TOLERANCE


def is_comparable(record: Record) -> bool:
    """Whether both sides have figures, and plain's are of a circuit that can run.

    On a bare map, plain leaves a gate on three or more qubits as it is, so it has done neither the synthesis nor the
    routing that ours is counted for.
    """
    return record.ours.figures is not None and record.plain.figures is not None and record.plain.misfit is None


def timed_faults(record: Record) -> Iterator[str]:
    plain = record.plain
    ours = record.ours
    limit = time_limit_of(record.settings)
    if ours.routing_seconds and ours.routing_seconds > limit + OVERRUN_SECONDS:
        yield f"routing took {ours.routing_seconds:.1f} s, with a limit of {limit:g} s"
    both_were_bound = is_comparable(record) and ours.bind_seconds and plain.bind_seconds
    if both_were_bound and ours.bind_seconds > MOST_BIND_SHARE * plain.bind_seconds:
        yield f"binding takes {ours.bind_seconds * 1000:.2f} ms, and plain's {plain.bind_seconds * 1000:.2f} ms"


def ways_it_is_worse(record: Record) -> Iterator[str]:
    if is_comparable(record):
        yield from shortcomings(record.ours.figures, record.plain.figures)


def shortcomings(ours: Figures, plain: Figures) -> Iterator[str]:
    """Each limit that our circuit passes, beside plain's."""
    if ours.gates > plain.gates:
        yield f"gates {ours.gates} for {plain.gates}"
    if _is_too_deep(ours.two_qubit_depth, plain.two_qubit_depth, MOST_TWO_QUBIT_DEPTH_SHARE):
        yield f"two-qubit depth {ours.two_qubit_depth} for {plain.two_qubit_depth}"
    if _is_too_deep(ours.whole_depth, plain.whole_depth, MOST_WHOLE_DEPTH_SHARE):
        yield f"whole depth {ours.whole_depth} for {plain.whole_depth}"
    if ours.gates_and_pulses > MOST_GATES_AND_PULSES_SHARE * plain.gates_and_pulses:
        yield f"gates + pulses/10 {ours.gates_and_pulses:.1f} for {plain.gates_and_pulses:.1f}"
    if ours.error == math.inf and plain.error != math.inf:
        yield "it uses a dead qubit or coupler"


def _is_too_deep(depth: int, plains_depth: int, most_share: float) -> bool:
    return depth > most_share * plains_depth and depth > plains_depth + SPARE_LAYERS
