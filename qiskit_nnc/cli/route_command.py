"""``qiskit-nnc route`` routes the circuits of one file, writes them if asked to, and prints what is proved."""

import argparse
import json
from collections.abc import Mapping
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from qiskit_nnc.analysis.methods import checked_init_method, line_for, route, transpiled
from qiskit_nnc.circuits.files import OPENQASM, QPY, load_circuits, write_whole
from qiskit_nnc.circuits.output import OUTPUT_SUFFIXES, layouts_of, serialise
from qiskit_nnc.cli.devices import NamedDevice
from qiskit_nnc.cli.failures import EXIT_DONE, failures_naming
from qiskit_nnc.cli.flags import given_options
from qiskit_nnc.cli.output_paths import check_output_path
from qiskit_nnc.cli.progress import progress_bar
from qiskit_nnc.model.messages import printable
from qiskit_nnc.model.options import current_options

# How the summary gives the cost, after the SWAPs. If those are the objective, it has been given already.
_COST_TEXT_OF_OBJECTIVE = {
    "swaps": "",
    "two_qubit_gates": ", {cost} two-qubit gates",
    "depth": ", two-qubit depth {cost}",
}


def run_route(args: argparse.Namespace, method: str, device: NamedDevice) -> int:
    """Run the subcommand and return its exit code. A failure raises ``ValueError``, before any report is printed."""
    if args.output is not None:
        _check_output(args)

    routed_circuits = []
    for circuit in load_circuits(args.file):
        with failures_naming(args.file):
            routed_circuits.append(_routed(circuit, method, device, args))

    if args.output is not None:
        with failures_naming(args.output):
            write_whole(args.output, serialise(routed_circuits, args.output.suffix.lower()))

    for routed in routed_circuits:
        _print_report(routed, args)
    return EXIT_DONE


def _check_output(args: argparse.Namespace) -> None:
    suffix = args.output.suffix.lower()
    output_format = QPY if suffix == ".qpy" else OPENQASM
    check_output_path(args.output, output_format, [args.file], args.device)
    if suffix not in OUTPUT_SUFFIXES:
        raise ValueError(f"{args.output}: the name must end in one of {', '.join(OUTPUT_SUFFIXES)}")


def _routed(circuit: QuantumCircuit, method: str, device: NamedDevice, args: argparse.Namespace) -> QuantumCircuit:
    """Route a circuit with the options that were given.

    Only a backend has gates of its own, so only for a backend is the circuit also translated and optimised.
    """
    given = given_options(args)
    init_method = checked_init_method(args.init_method)
    time_limit = current_options(**given).time_limit
    with progress_bar(circuit.name, time_limit) as progress:
        options = current_options(**given, progress=progress)
        if isinstance(device, BackendV2):
            return transpiled(circuit, device, method, options, init_method)
        if device is None:
            return route(circuit, line_for(circuit), method, options)
        return route(circuit, device, method, options, init_method=init_method)


def _print_report(routed: QuantumCircuit, args: argparse.Namespace) -> None:
    """Print a circuit's report with its layouts, as one line of JSON or as a summary for people."""
    report = {"circuit": routed.name, **routed.metadata["nnc"], **layouts_of(routed)}
    if args.json:
        print(json.dumps(report))
        return

    lines = _summary_lines(report)
    if args.device is not None:
        lines += [f"note: {note}" for note in report["notes"]]
    print("\n".join(lines))


def _summary_lines(report: Mapping[str, Any]) -> list[str]:
    """Return the lines for people. The first is like "adder: 7 SWAPs, proved optimal (0.02 s)"."""
    cost = _COST_TEXT_OF_OBJECTIVE[report["objective"]].format(cost=report["cost"])
    verdict = "proved optimal" if report["optimal"] else f"not proved, lower bound {report['lower_bound']}"
    lines = [
        f"{printable(report['circuit'])}: {report['swaps']} SWAPs{cost}, {verdict} ({report['seconds']:.2f} s)",
        f"initial layout: {report['initial_layout']}",
        f"final layout:   {report['final_layout']}",
    ]
    if report["spare_qubits"]:
        lines.append(f"idle qubits borrowed: {report['spare_qubits']}; they must start in |0>, and end in it")
    if report["rewritten_gates"] is not None:
        lines.append(f"rewritten without those SWAPs, to {report['rewritten_gates']} two-qubit gates")
    if report["estimated_success"] is not None:
        lines.append(f"estimated chance of success: {report['estimated_success']:#.3g}")
    return lines
