"""Printing records: our shares of plain's figures on each kind of device, and lists of cases."""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter

from benchmarks.instances import geometric_mean
from benchmarks.sweep.devices import DEVICES, KINDS
from benchmarks.sweep.records import BUILDING, Record, Side
from benchmarks.sweep.verdicts import failure_of, faults_of, is_comparable, is_fully_checked, ways_it_is_worse
from benchmarks.sweep.workers import FINISHED

Reader = Callable[[Side], float | None]


def _count(name: str) -> Reader:
    """A count of 0 is read as 1, so that it has a share."""
    return lambda side: max(getattr(side.figures, name), 1)


READER_OF: dict[str, Reader] = {
    "two-qubit gates": _count("gates"),
    "two-qubit depth": _count("two_qubit_depth"),
    "whole depth": _count("whole_depth"),
    "pulses": _count("pulses"),
    "gates + pulses/10": _count("gates_and_pulses"),
    "duration": attrgetter("figures.duration"),
    "error": attrgetter("figures.error"),
    "time": attrgetter("seconds"),
    "time to bind": attrgetter("bind_seconds"),
}


def shares(records: Iterable[Record], figure: str) -> dict[str, float]:
    """Ours divided by plain's, by the name of each case in which both have the figure, finite and above 0."""
    read = READER_OF[figure]
    share_of = {}
    for record in filter(is_comparable, records):
        own = read(record.ours)
        plains = read(record.plain)
        if own and plains and math.isfinite(own) and math.isfinite(plains):
            share_of[record.case.name] = own / plains
    return share_of


def print_summary(records: Sequence[Record]) -> None:
    print("Shares of plain's figures: the geometric mean, the number of cases, and the worst case.")
    for kind in KINDS:
        own = [record for record in records if DEVICES[record.case.device].kind == kind]
        if own:
            _print_group(kind, own)
    _print_group("all", records)


def _print_group(title: str, records: Sequence[Record]) -> None:
    num_faulty = sum(any(faults_of(record)) for record in records)
    num_worse = sum(any(ways_it_is_worse(record)) for record in records)
    num_plain_failures = sum(any(plain_failures(record)) for record in records)
    num_checked = sum(record.ours.distances is not None for record in records)
    num_fully_checked = sum(map(is_fully_checked, records))
    print(
        f"\n== {title}: {len(records)} cases, {num_faulty} with faults, {num_worse} worse than plain; "
        f"plain fails on {num_plain_failures}; {num_checked} operators checked, {num_fully_checked} of them in full"
    )
    for figure in READER_OF:
        share_of = shares(records, figure)
        if share_of:
            worst = max(share_of, key=share_of.get)
            mean = geometric_mean(share_of.values())
            print(f"{figure:18}{mean:7.3f} on {len(share_of):4}, at worst {share_of[worst]:7.2f}  {worst}")


def plain_failures(record: Record) -> list[str]:
    if record.plain.misfit:
        return [f"the device cannot run {record.plain.misfit}"]
    if record.plain.ending == FINISHED or record.plain.step == BUILDING:
        return []
    return [failure_of(record.plain)]


def building_failures(record: Record) -> list[str]:
    """These are faults of the sweep's recipes, or changes in Qiskit."""
    return [failure_of(side) for side in (record.plain, record.ours) if side.step == BUILDING][:1]


def print_cases(title: str, records: Iterable[Record], remarks_on: Callable[[Record], Iterable[str]]) -> None:
    """List the cases on which there is something to remark."""
    remarks_by_case = {record.case.name: "; ".join(remarks_on(record)) for record in records}
    lines = [f"{name}: {remarks}" for name, remarks in sorted(remarks_by_case.items()) if remarks]
    print(f"\n== {title}: {len(lines)}", *lines, sep="\n")
