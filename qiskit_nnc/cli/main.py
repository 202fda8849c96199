"""The ``qiskit-nnc`` command. Exit codes: 0 done, 1 a file failed, 2 bad arguments, 130 interrupted."""

import argparse
import io
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qiskit_nnc.cli.flags import given_options, make_parser
from qiskit_nnc.model.limits import room_to_nest
from qiskit_nnc.model.messages import one_line, printable
from qiskit_nnc.model.options import current_options

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_nnc.cli.devices import NamedDevice

_COST_IN = {"swaps": "", "two_qubit_gates": ", {} two-qubit gates", "depth": ", two-qubit depth {}"}


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal's code page lacks is spelled out
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = make_parser()
    args = parser.parse_args(arguments)
    if args.command == "compare" and args.sabre_seeds < 1:
        parser.error(f"--sabre-seeds {args.sabre_seeds} is below 1")
    try:
        if args.command == "compile":
            return _compile()
        method, device = _method_and_device(parser, args)
        with room_to_nest():
            code = (_route if args.command == "route" else _compare)(args, method, device)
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


def _compile() -> int:
    from qiskit_nnc.solvers.interface import SetupError, compile_all

    try:
        print(printable(f"Every solver is compiled, in {', '.join(map(str, compile_all()))}"))
    except SetupError as error:
        raise ValueError(str(error)) from None
    return 0


def _method_and_device(parser: argparse.ArgumentParser, args: argparse.Namespace) -> tuple[str, "NamedDevice"]:
    """Exits with code 2 if the flags are wrong, or do not go together."""
    from qiskit_nnc.analysis.figures import checked_method
    from qiskit_nnc.cli.devices import device_named

    try:
        method = checked_method(args.method, args.device is not None, current_options(**given_options(args)))
    except ValueError as error:
        parser.error(str(error))
    try:
        return method, None if args.device is None else device_named(args.device)
    except ValueError as error:
        parser.exit(2, f"qiskit-nnc: {printable(f'--device {args.device}: {error}')}\n")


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


def _check_writable(path: Path, inputs: Sequence[Path], device: str | None, written_format: str) -> None:
    """Refuse before the work, not after it. No input, and no circuit, is replaced by another format."""
    from qiskit_nnc.circuits.files import format_of

    if path.is_dir() or not path.resolve().parent.is_dir():
        raise ValueError(f"{path}: {'is a folder' if path.is_dir() else 'its folder does not exist'}")
    if not path.is_file():
        return
    is_input = any(own.exists() and path.samefile(own) for own in (*inputs, Path(device or "")))
    held = format_of(path)
    if held != written_format and (is_input or (held is not None and written_format == "CSV")):
        raise ValueError(
            f"{path}: it holds {'an input' if is_input else 'a circuit'}, and would be overwritten with "
            f"{written_format}; name another file for the output"
        )


def _routed(circuit: "QuantumCircuit", method: str, device: "NamedDevice", flags: dict[str, Any]) -> "QuantumCircuit":
    """Only a backend has gates of its own, so only for one is the circuit also translated and optimised."""
    from qiskit.providers import BackendV2

    from qiskit_nnc.analysis.backends import transpiled
    from qiskit_nnc.analysis.figures import line_for, route

    with _progress_bar(circuit.name, current_options(**flags).time_limit) as progress:
        options = current_options(**flags, progress=progress)
        if isinstance(device, BackendV2):
            return transpiled(circuit, device, method, options)
        return route(circuit, line_for(circuit) if device is None else device, method, options)


def _route(args: argparse.Namespace, method: str, device: "NamedDevice") -> int:
    from qiskit_nnc.circuits.files import load_circuits, write_whole
    from qiskit_nnc.circuits.output import OUTPUT_SUFFIXES, layouts_of, serialise

    if args.output is not None:
        _check_writable(
            args.output, [args.file], args.device, "QPY" if args.output.suffix.lower() == ".qpy" else "OpenQASM"
        )
    if args.output is not None and args.output.suffix.lower() not in OUTPUT_SUFFIXES:
        raise ValueError(f"{args.output}: the name must end in one of {', '.join(OUTPUT_SUFFIXES)}")
    routed = []
    for circuit in load_circuits(args.file):
        with _blaming(args.file):
            routed.append(_routed(circuit, method, device, given_options(args)))
    if args.output is not None:
        with _blaming(args.output):
            write_whole(args.output, serialise(routed, args.output.suffix.lower()))
    for circuit in routed:
        report = {"circuit": circuit.name, **circuit.metadata["nnc"], **layouts_of(circuit)}
        print(json.dumps(report) if args.json else _summary(report, with_notes=args.device is not None))
    return 0


def _summary(report: dict[str, Any], with_notes: bool) -> str:
    cost = _COST_IN[report["objective"]].format(report["cost"])
    verdict = "proved optimal" if report["optimal"] else f"not proved, lower bound {report['lower_bound']}"
    lines = [
        f"{printable(report['circuit'])}: {report['swaps']} SWAPs{cost}, {verdict} ({report['seconds']:.2f} s)",
        f"initial layout: {report['initial_layout']}",
        f"final layout:   {report['final_layout']}",
    ]
    if report["rewritten_gates"] is not None:
        lines.append(f"rewritten without those SWAPs, to {report['rewritten_gates']} two-qubit gates")
    if report["estimated_success"] is not None:
        lines.append(f"estimated chance of success: {report['estimated_success']:#.3g}")
    return "\n".join(lines + [f"note: {note}" for note in report["notes"] if with_notes])


def _compare(args: argparse.Namespace, method: str, device: "NamedDevice") -> int:
    from qiskit.providers import BackendV2

    from qiskit_nnc import Comparison, compare
    from qiskit_nnc.analysis.rows import Row, failed_row
    from qiskit_nnc.circuits.files import circuit_name, load_circuits

    if args.csv is not None:
        _check_writable(args.csv, args.files, args.device, "CSV")
    has_backend, options = isinstance(device, BackendV2), given_options(args)
    time_limit = current_options(**options).time_limit
    arguments = {"backend" if has_backend else "coupling_map": device, "method": method, **options}
    rows: list[Row] = []
    for number, path in enumerate(args.files, start=1):
        try:
            circuits = load_circuits(path)
        except ValueError as error:
            _complain(str(error))
            rows.append(failed_row(circuit_name(path), method, has_backend, str(error)))
            continue
        for circuit in circuits:
            with _progress_bar(f"{number}/{len(args.files)} {circuit.name}", time_limit) as progress:
                rows += compare(circuit, sabre_seeds=args.sabre_seeds, **arguments, progress=progress).rows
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
