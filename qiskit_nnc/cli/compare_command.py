"""``qiskit-nnc compare`` routes the circuits of some files beside SABRE, and prints the table."""

import argparse
from pathlib import Path

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from qiskit_nnc.analysis.comparison import Comparison, compare
from qiskit_nnc.analysis.rows import BackendRow, Row
from qiskit_nnc.circuits.files import circuit_name, load_circuits
from qiskit_nnc.cli.devices import NamedDevice
from qiskit_nnc.cli.failures import EXIT_DONE, EXIT_FAILED, complain, failures_naming
from qiskit_nnc.cli.flags import given_options
from qiskit_nnc.cli.output_paths import CSV, check_output_path
from qiskit_nnc.cli.progress import progress_bar
from qiskit_nnc.model.options import current_options


def run_compare(args: argparse.Namespace, method: str, device: NamedDevice) -> int:
    """Run the subcommand and return its exit code. A file that fails is reported, and the others are still compared."""
    if args.csv is not None:
        check_output_path(args.csv, CSV, args.files, args.device)

    rows: list[Row] = []
    for number, path in enumerate(args.files, start=1):
        rows += _rows_of_file(path, f"{number}/{len(args.files)}", args, method, device)
    _print_and_save(Comparison(tuple(rows)), args)

    if any(row.error is not None for row in rows):
        return EXIT_FAILED
    return EXIT_DONE


def _rows_of_file(path: Path, counter: str, args: argparse.Namespace, method: str, device: NamedDevice) -> list[Row]:
    """Compare each circuit of a file, and complain of any failure at once. ``counter`` is such as "2/5"."""
    try:
        circuits = load_circuits(path)
    except ValueError as error:
        complain(str(error))
        row_class = BackendRow if isinstance(device, BackendV2) else Row
        return [row_class(circuit_name(path), method, error=str(error))]

    rows: list[Row] = []
    for circuit in circuits:
        rows += _compared(circuit, f"{counter} {circuit.name}", args, method, device).rows
        if rows[-1].error is not None:
            complain(f"{path}: {rows[-1].error}")
    return rows


def _compared(
    circuit: QuantumCircuit, label: str, args: argparse.Namespace, method: str, device: NamedDevice
) -> Comparison:
    """Compare the routers on one circuit, under a progress bar with a label."""
    given = given_options(args)
    with progress_bar(label, current_options(**given).time_limit) as progress:
        keywords = {
            **given,
            "method": method,
            "init_method": args.init_method,
            "sabre_seeds": args.sabre_seeds,
            "progress": progress,
        }
        if isinstance(device, BackendV2):
            return compare(circuit, backend=device, **keywords)
        return compare(circuit, coupling_map=device, **keywords)


def _print_and_save(comparison: Comparison, args: argparse.Namespace) -> None:
    try:
        if args.json:
            print(comparison.to_json().rstrip())
        else:
            print(comparison)
    finally:  # A closed pipe must not cost the file.
        if args.csv is not None:
            with failures_naming(args.csv):
                comparison.to_csv(args.csv)
