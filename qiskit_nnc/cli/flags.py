"""Declare the command's subcommands and flags. Reading them loads nothing of Qiskit, so ``--help`` is quick."""

import argparse
from pathlib import Path
from typing import Any

from qiskit_nnc import __version__
from qiskit_nnc.cli.qubit_lists import qubits_in
from qiskit_nnc.model.options import CHOICES, current_options

# The routing options that have a flag. Each flag is the option's name, with hyphens for underscores.
_OPTION_NAMES = (*CHOICES, "restore_layout", "rewrite", "keep_gates", "qubits", "time_limit", "memory_limit", "seed")

# The help for each option in CHOICES, which are those that take one of a few words.
_HELP_OF_CHOICE = {
    "engine": "how to solve",
    "gate_order": "which gates may change places",
    "objective": "what to minimise",
    "topology": "route on one path of the device, or on all of it",
    "formulation": "the model of the ilp engine",
}

_FILE_HELP = "OpenQASM 2 or 3, QPY or RevLib; - is standard input"


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line. It puts the subcommand's name in ``command``."""
    parser = argparse.ArgumentParser(
        prog="qiskit-nnc", description="Route circuits onto a line of qubits or a whole device, with the fewest SWAPs."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    shared = _shared_flags()

    route = commands.add_parser("route", parents=[shared], help="route a circuit and report what is proved")
    route.add_argument("file", type=Path, metavar="FILE", help=_FILE_HELP)
    route.add_argument(
        "-o", "--output", type=Path, metavar="OUT", help="write the routed circuit: .qasm, .qasm2, .qasm3 or .qpy"
    )

    compare = commands.add_parser("compare", parents=[shared], help="route circuits beside SABRE")
    compare.add_argument("files", type=Path, nargs="+", metavar="FILE", help=_FILE_HELP)
    compare.add_argument("--sabre-seeds", type=int, default=5, metavar="N", help="(default: %(default)s)")
    compare.add_argument("--csv", type=Path, metavar="OUT", help="also write the table as CSV")

    commands.add_parser("compile", help="compile every solver now, so that no later call waits for it")
    return parser


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the routing options whose flags were given. The others are left to the method's defaults."""
    return {name: getattr(args, name) for name in _OPTION_NAMES if name in args}


def _shared_flags() -> argparse.ArgumentParser:
    """Return a parent parser with the flags that ``route`` and ``compare`` both have."""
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
    shared.add_argument(
        "--init-method",
        choices=("default", "nnc"),
        help="nnc may borrow idle qubits of the device for gates with many controls; they must start in |0>",
    )
    shared.add_argument("--json", action="store_true", help="print JSON")
    _add_routing_options(shared)
    return shared


def _add_routing_options(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each of ``_OPTION_NAMES``. One that is not given leaves no attribute in the parsed arguments."""
    group = parser.add_argument_group(
        "routing options",
        "nnc_best has its own defaults for the gate order, objective and topology. A flag wins over them.",
        argument_default=argparse.SUPPRESS,
    )
    for name, choices in CHOICES.items():
        flag = "--" + name.replace("_", "-")
        default = choices[0]
        group.add_argument(flag, choices=choices, help=f"{_HELP_OF_CHOICE[name]} (default: {default})")

    group.add_argument("--restore-layout", action="store_true", help="end every qubit where it began")
    group.add_argument(
        "--rewrite",
        action=argparse.BooleanOptionalAction,
        help="allow an equal circuit with other gates, if it has fewer (default: only for nnc_best with a basis)",
    )
    group.add_argument(
        "--keep-gates",
        action="store_true",
        help="only insert SWAPs: no rewriting, no commuting, and no joining of a SWAP with a gate",
    )
    group.add_argument("--qubits", type=qubits_in, metavar="LIST", help="use only these of the device, as in 0-4,15,19")

    defaults = current_options()
    group.add_argument(
        "--time-limit",
        type=_seconds,
        metavar="SECONDS",
        help=f"for each circuit, or 'none' (default: {defaults.time_limit})",
    )
    group.add_argument("--memory-limit", type=int, metavar="MIB", help=f"(default: {defaults.memory_limit})")
    group.add_argument("--seed", type=int, help="for the heuristic and SABRE")


def _seconds(text: str) -> float | None:
    """Read the value of ``--time-limit``. For a wrong one, argparse puts this function's name in its message."""
    if text.lower() == "none":
        return None
    return float(text)
