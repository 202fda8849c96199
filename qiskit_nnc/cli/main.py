"""The ``qiskit-nnc`` command. Exit codes: 0 done, 1 a file failed, 2 bad arguments, 130 interrupted."""

import argparse
import io
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qiskit_nnc import __version__
from qiskit_nnc.model.limits import room_to_nest
from qiskit_nnc.model.messages import one_line, printable
from qiskit_nnc.model.options import CHOICES, current_options

_HELP = {
    "engine": "how to solve",
    "gate_order": "which gates may change places",
    "objective": "what to minimise",
    "formulation": "the model of the ilp engine",
}


def _seconds(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def _parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    for name, choices in CHOICES.items():
        flag = f"--{name.replace('_', '-')}"
        shared.add_argument(flag, choices=choices, default=choices[0], help=f"{_HELP[name]} (default: %(default)s)")
    defaults = current_options()
    shared.add_argument(
        "--time-limit",
        type=_seconds,
        default=defaults.time_limit,
        metavar="SECONDS",
        help="for each circuit, or 'none' (default: %(default)s)",
    )
    shared.add_argument(
        "--memory-limit",
        type=int,
        default=defaults.memory_limit,
        metavar="MIB",
        help="(default: %(default)s)",
    )
    shared.add_argument("--seed", type=int, help="for the heuristic and SABRE")
    shared.add_argument("--json", action="store_true", help="print JSON")
    parser = argparse.ArgumentParser(
        prog="qiskit-nnc", description="Route circuits onto a line of qubits with the fewest SWAPs."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    formats = "OpenQASM 2 or 3, QPY or RevLib; - is standard input"
    route = commands.add_parser("route", parents=[shared], help="route a circuit and report what is proved")
    route.add_argument("file", type=Path, metavar="FILE", help=formats)
    route.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help="write the routed circuit: .qasm, .qasm2, .qasm3 or .qpy",
    )
    compare = commands.add_parser("compare", parents=[shared], help="route circuits beside SABRE")
    compare.add_argument("files", type=Path, nargs="+", metavar="FILE", help=formats)
    compare.add_argument("--sabre-seeds", type=int, default=5, metavar="N", help="(default: %(default)s)")
    compare.add_argument("--csv", type=Path, metavar="OUT", help="also write the table as CSV")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal's code page lacks is spelled out
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _parser()
    args = parser.parse_args(arguments)
    options = {name: getattr(args, name) for name in (*CHOICES, "time_limit", "memory_limit", "seed")}
    try:
        current_options(**options)
    except ValueError as error:
        parser.error(str(error))
    if args.command == "compare" and args.sabre_seeds < 1:
        parser.error(f"--sabre-seeds {args.sabre_seeds} is below 1")
    try:
        with room_to_nest():
            code = _route(args, options) if args.command == "route" else _compare(args, options)
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        _complain("interrupted")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except ValueError as error:
        _complain(str(error))
        return 1


def _complain(message: str) -> None:
    print(f"qiskit-nnc: {printable(message)}", file=sys.stderr)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Turn any failure into a one-line ``ValueError`` that names the file."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Qiskit's Rust is no Exception
        raise ValueError(f"{path}: {getattr(error, 'strerror', None) or one_line(error)}") from None


@contextmanager
def _progress_bar(name: str, time_limit: float | None) -> Iterator[Any]:
    """A ``progress`` callback that draws a bar of the time used, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    import threading
    import time

    from tqdm import tqdm

    shape = "{desc} {bar} {elapsed}{postfix}" if time_limit else "{desc} {elapsed}{postfix}"
    done, started = threading.Event(), time.monotonic()
    with tqdm(total=time_limit or None, desc=printable(name), bar_format=shape, leave=False) as bar:

        def tick() -> None:
            while not done.wait(0.2):
                bar.n = min(time.monotonic() - started, time_limit or 0)
                bar.refresh()

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield lambda p: bar.set_postfix_str(f"best {p.incumbent}, lower bound {p.lower_bound}", refresh=False)
        finally:
            done.set()
            ticker.join()


def _check_writable(path: Path | None) -> None:
    """Refuse before the work, not after it."""
    if path is not None and (path.is_dir() or not path.resolve().parent.is_dir()):
        raise ValueError(f"{path}: {'is a folder' if path.is_dir() else 'its folder does not exist'}")


def _route(args: argparse.Namespace, options: dict[str, Any]) -> int:
    from qiskit.transpiler import PassManager

    from qiskit_nnc import NNCRouting
    from qiskit_nnc.analysis.figures import line_for
    from qiskit_nnc.circuits.files import load_circuits, write_whole
    from qiskit_nnc.circuits.output import OUTPUT_SUFFIXES, layouts_of, serialise

    _check_writable(args.output)
    if args.output is not None and args.output.suffix.lower() not in OUTPUT_SUFFIXES:
        raise ValueError(f"{args.output}: the name must end in one of {', '.join(OUTPUT_SUFFIXES)}")
    routed = []
    for circuit in load_circuits(args.file):
        with _blaming(args.file), _progress_bar(circuit.name, args.time_limit) as progress:
            routed.append(PassManager([NNCRouting(line_for(circuit), **options, progress=progress)]).run(circuit))
    if args.output is not None:
        with _blaming(args.output):
            write_whole(args.output, serialise(routed, args.output.suffix.lower()))
    for circuit in routed:
        report = {"circuit": circuit.name, **circuit.metadata["nnc"], **layouts_of(circuit)}
        print(json.dumps(report) if args.json else _summary(report))
    return 0


def _summary(report: dict[str, Any]) -> str:
    cost = "" if report["objective"] == "swaps" else f", {report['cost']} two-qubit gates"
    verdict = "proved optimal" if report["optimal"] else f"not proved, lower bound {report['lower_bound']}"
    return (
        f"{printable(report['circuit'])}: {report['swaps']} SWAPs{cost}, {verdict} ({report['seconds']:.2f} s)\n"
        f"initial layout: {report['initial_layout']}\nfinal layout:   {report['final_layout']}"
    )


def _compare(args: argparse.Namespace, options: dict[str, Any]) -> int:
    from qiskit_nnc import Comparison, compare
    from qiskit_nnc.analysis.figures import Row
    from qiskit_nnc.circuits.files import circuit_name, load_circuits

    _check_writable(args.csv)
    rows: list[Row] = []
    for number, path in enumerate(args.files, start=1):
        try:
            circuits = load_circuits(path)
        except ValueError as error:
            _complain(str(error))
            rows.append(Row(circuit_name(path), "nnc", error=str(error)))
            continue
        for circuit in circuits:
            with _progress_bar(f"{number}/{len(args.files)} {circuit.name}", args.time_limit) as progress:
                rows += compare(circuit, sabre_seeds=args.sabre_seeds, **options, progress=progress).rows
            if rows[-1].error is not None:
                _complain(f"{path}: {rows[-1].error}")
    comparison = Comparison(tuple(rows))
    try:
        print(comparison.to_json().rstrip() if args.json else comparison)
    finally:  # a closed pipe must not cost the file
        if args.csv is not None:
            with _blaming(args.csv):
                comparison.to_csv(args.csv)
    return int(any(row.error is not None for row in rows))
