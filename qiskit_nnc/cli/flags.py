"""The command's flags. Reading them loads nothing of Qiskit, so ``--help`` is quick."""

import argparse
from pathlib import Path
from typing import Any

from qiskit_nnc import __version__
from qiskit_nnc.cli.qubit_lists import qubits_in
from qiskit_nnc.model.options import CHOICES, current_options

_OPTIONS = (*CHOICES, "restore_layout", "rewrite", "keep_gates", "qubits", "time_limit", "memory_limit", "seed")
_HELP = {
    "engine": "how to solve",
    "gate_order": "which gates may change places",
    "objective": "what to minimise",
    "topology": "route on one path of the device, or on all of it",
    "formulation": "the model of the ilp engine",
}


def _seconds(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def _shared_flags() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument(
        "--device",
        help="line (the default: as long as the circuit is wide), line:N, ring:N, grid:RxC, heavy-hex:D, "
        "a JSON or CSV file of edges, or a fake backend such as fake_torino",
    )
    shared.add_argument(
        "--method",
        choices=("nnc", "nnc_ilp", "nnc_best"),
        help="nnc for the fewest SWAPs, nnc_ilp for the same by the ILP, nnc_best for the best circuit on the device "
        "(default: nnc, but nnc_best with --device)",
    )
    shared.add_argument("--json", action="store_true", help="print JSON")
    options = shared.add_argument_group(
        "routing options",
        "nnc_best has its own defaults for the gate order, objective and topology. A flag wins over them.",
        argument_default=argparse.SUPPRESS,
    )
    for name, choices in CHOICES.items():
        flag = f"--{name.replace('_', '-')}"
        options.add_argument(flag, choices=choices, help=f"{_HELP[name]} (default: {choices[0]})")
    defaults = current_options()
    options.add_argument("--restore-layout", action="store_true", help="end every qubit where it began")
    options.add_argument(
        "--rewrite",
        action=argparse.BooleanOptionalAction,
        help="allow an equal circuit with other gates, if it has fewer (default: only for nnc_best with a basis)",
    )
    options.add_argument(
        "--keep-gates",
        action="store_true",
        help="only insert SWAPs: no rewriting, no commuting, and no joining of a SWAP with a gate",
    )
    options.add_argument(
        "--qubits", type=qubits_in, metavar="LIST", help="use only these of the device, as in 0-4,15,19"
    )
    options.add_argument(
        "--time-limit",
        type=_seconds,
        metavar="SECONDS",
        help=f"for each circuit, or 'none' (default: {defaults.time_limit})",
    )
    options.add_argument("--memory-limit", type=int, metavar="MIB", help=f"(default: {defaults.memory_limit})")
    options.add_argument("--seed", type=int, help="for the heuristic and SABRE")
    return shared


def make_parser() -> argparse.ArgumentParser:
    shared = _shared_flags()
    parser = argparse.ArgumentParser(
        prog="qiskit-nnc", description="Route circuits onto a line of qubits or a whole device, with the fewest SWAPs."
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
    commands.add_parser("compile", help="compile every solver now, so that no later call waits for it")
    return parser


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options whose flags were given. The others are left to the method's defaults."""
    return {name: getattr(args, name) for name in _OPTIONS if name in args}
