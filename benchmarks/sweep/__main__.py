"""Run all of Qiskit's circuit library on each kind of device, beside a plain transpile, and report the faults.

The exit status is 1 if ours has a fault, or if a circuit could not be built.
"""

import argparse
import random
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from tqdm import tqdm

from benchmarks.sweep.cases import Case, all_cases
from benchmarks.sweep.devices import DEVICES, KINDS, devices_of
from benchmarks.sweep.listing import forgotten_names
from benchmarks.sweep.recipes.inputs import SIZES
from benchmarks.sweep.records import Record, Settings, append_record, drop_unfinished_line, read_records
from benchmarks.sweep.running import PATIENCE, run_cases
from benchmarks.sweep.summary import building_failures, plain_failures, print_cases, print_summary
from benchmarks.sweep.verdicts import faults_of, ways_it_is_worse
from qiskit_nnc.solvers.kernels import all_kernels

INTERRUPTED = 130


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not 1 or more")
    return int(text)


def pattern(text: str) -> re.Pattern:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"{text!r} is not a regular expression: {error}") from None


def parse_arguments(words: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep", description=__doc__)
    default = Settings()

    call = parser.add_argument_group("the call")
    call.add_argument("--method", default=default.method, help="our routing method (default: %(default)s)")
    call.add_argument("--level", type=int, choices=range(4), default=default.level, help="the optimization level")
    call.add_argument("--seed", type=int, default=default.seed, help="for the circuits, their values, and transpile")
    call.add_argument("--time-limit", type=float, metavar="SECONDS", help="by default, the plugin's own")

    cases = parser.add_argument_group("the cases")
    cases.add_argument("--match", type=pattern, default="", help="a pattern to find in names like QFT/small/bound/ecr")
    cases.add_argument(
        "--devices",
        nargs="+",
        choices=list(dict.fromkeys([*KINDS, *DEVICES])),
        default=KINDS,
        help="under small-bases, a realistic circuit runs on one of the bases only; name a basis to run all on it",
    )
    cases.add_argument("--sizes", nargs="+", choices=SIZES, default=SIZES)
    cases.add_argument("--every", type=positive, default=1, metavar="N", help="every N-th case, in a shuffled order")

    running = parser.add_argument_group("running")
    running.add_argument("--processes", type=positive, default=2, help="take 1 for steadier times (default: 2)")
    running.add_argument(
        "--patience",
        type=float,
        default=PATIENCE,
        metavar="SECONDS",
        help="give up a step after this long, and ours after the time limit more (default: %(default)s)",
    )
    running.add_argument("--results", type=Path, help="a file of JSON lines; the cases that it has are not run again")
    running.add_argument("--redo-faults", action="store_true", help="run the file's cases that have faults again")

    output = parser.add_argument_group("output")
    output.add_argument("--list", action="store_true", help="print the names of the cases, and run nothing")
    output.add_argument("--summarise", action="store_true", help="summarise the results file, and run nothing")
    output.add_argument("--worse", action="store_true", help="list the cases that are worse than plain")
    output.add_argument("--plain-failures", action="store_true", help="list the cases on which plain fails")

    args = parser.parse_args(words)
    if args.summarise and (args.results is None or not args.results.is_file()):
        parser.error("--summarise needs --results, with a file that exists")
    return args


def chosen_cases(args: argparse.Namespace) -> list[Case]:
    """They are shuffled, so that every N-th of them, or a run that is cut short, is a fair sample."""
    cases = [case for case in all_cases(args.seed, args.devices, args.sizes) if args.match.search(case.name)]
    random.Random(args.seed).shuffle(cases)
    return cases[:: args.every]


def chosen_records(args: argparse.Namespace) -> list[Record]:
    """The records of the results file, for the names, devices and sizes that were asked for."""
    devices = {*args.devices, *(device for kind in args.devices for device in devices_of(kind))}
    return [
        record
        for case, record in read_records(args.results).items()
        if args.match.search(case.name) and case.device in devices and case.size in args.sizes
    ]


def earlier_records(path: Path | None, settings: Settings) -> dict[Case, Record]:
    """What an earlier run left in the results file, which is made ready to go on with."""
    if path is None:
        return {}
    path.touch()
    records = read_records(path)
    for record in records.values():
        if record.settings != settings:
            raise SystemExit(f"{path} was made with {record.settings}, not {settings}: name another file")
    drop_unfinished_line(path)
    return records


def run(args: argparse.Namespace) -> list[Record]:
    """Run the chosen cases that have no record yet, and return the records of all that were chosen."""
    settings = Settings(args.method, args.level, args.seed, args.time_limit)
    records = earlier_records(args.results, settings)
    if args.redo_faults:
        records = {case: record for case, record in records.items() if not needs_attention([record])}
    cases = chosen_cases(args)
    to_run = [case for case in cases if case not in records]
    if to_run:
        all_kernels().load()  # Before any worker starts, so that they do not all compile the same.
    for record in tqdm(run_cases(to_run, settings, args.patience, args.processes), total=len(to_run), disable=None):
        records[record.case] = record
        if args.results is not None:
            append_record(args.results, record)
        for fault in faults_of(record):
            tqdm.write(f"{record.case.name}: {fault}", file=sys.stderr)
    return [records[case] for case in cases]


def needs_attention(records: Iterable[Record]) -> bool:
    return any(faults_of(record) or building_failures(record) for record in records)


def print_report(records: list[Record], args: argparse.Namespace) -> None:
    print_summary(records)
    if args.worse:
        print_cases("worse than plain", records, ways_it_is_worse)
    if args.plain_failures:
        print_cases("plain fails", records, plain_failures)
    if any(map(building_failures, records)):
        print_cases("could not be built", records, building_failures)
    if forgotten := forgotten_names():
        print(f"\n== names of qiskit.circuit.library that have no recipe: {', '.join(forgotten)}")
    print_cases("faults", records, faults_of)


def main(words: list[str] | None = None) -> int:
    args = parse_arguments(words)
    if args.list:
        print(*sorted(case.name for case in chosen_cases(args)), sep="\n")
        return 0
    records = chosen_records(args) if args.summarise else run(args)
    if not records:
        raise SystemExit("no case fits these flags; --list prints the names")
    print_report(records, args)
    return int(needs_attention(records))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
