"""The entry point of the ``qiskit-nnc`` command.

Qiskit and the solvers are slow to import. So the modules that need them are imported only once the arguments have been
read, and ``--help`` or a mistyped flag is answered at once.
"""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from qiskit_nnc.cli.failures import EXIT_BAD_ARGUMENTS, EXIT_DONE, EXIT_FAILED, EXIT_INTERRUPTED, complain
from qiskit_nnc.cli.flags import given_options, make_parser
from qiskit_nnc.model.limits import room_to_nest
from qiskit_nnc.model.messages import printable
from qiskit_nnc.model.options import current_options

if TYPE_CHECKING:
    from qiskit_nnc.cli.devices import NamedDevice


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, by default on ``sys.argv``, and return its exit code. Bad arguments raise ``SystemExit``."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name that the terminal's code page lacks is spelled out.
        sys.stdout.reconfigure(errors="backslashreplace")

    parser = make_parser()
    args = parser.parse_args(arguments)
    if args.command == "compare" and args.sabre_seeds < 1:
        parser.error(f"--sabre-seeds {args.sabre_seeds} is below 1")

    try:
        if args.command == "compile":
            return _run_compile()
        return _run_route_or_compare(parser, args)
    except KeyboardInterrupt:
        complain("interrupted")
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        _discard_further_output()
        return EXIT_FAILED
    except ValueError as error:
        complain(str(error))
        return EXIT_FAILED


def _discard_further_output() -> None:
    """Point standard output at nothing. Python flushes it on exit, and would report the closed pipe then."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, sys.stdout.fileno())


def _run_compile() -> int:
    """Compile every solver, and say in which folders they are kept."""
    from qiskit_nnc.solvers.interface import SetupError, compile_all

    try:
        folders = compile_all()
    except SetupError as error:
        raise ValueError(str(error)) from None
    print(printable(f"Every solver is compiled, in {', '.join(map(str, folders))}"))
    return EXIT_DONE


def _run_route_or_compare(parser: argparse.ArgumentParser, args: argparse.Namespace) -> int:
    from qiskit_nnc.cli.compare_command import run_compare
    from qiskit_nnc.cli.route_command import run_route

    method = _method_or_exit(parser, args)
    device = _device_or_exit(parser, args)
    run_subcommand = run_route if args.command == "route" else run_compare
    with room_to_nest():
        exit_code = run_subcommand(args, method, device)

    sys.stdout.flush()  # A closed pipe must show here, where ``main`` can catch it.
    return exit_code


def _method_or_exit(parser: argparse.ArgumentParser, args: argparse.Namespace) -> str:
    """Return the routing method. Exit with the usage if an option is wrong, or does not go with the method."""
    from qiskit_nnc.analysis.methods import checked_method

    try:
        options = current_options(**given_options(args))
        return checked_method(args.method, options, has_device=args.device is not None)
    except ValueError as error:
        parser.error(str(error))


def _device_or_exit(parser: argparse.ArgumentParser, args: argparse.Namespace) -> "NamedDevice":
    """Return the device that ``--device`` names. Exit with one line if it names none that can be read."""
    from qiskit_nnc.cli.devices import device_named

    if args.device is None:
        return None
    try:
        return device_named(args.device)
    except ValueError as error:
        message = printable(f"--device {args.device}: {error}")
        parser.exit(EXIT_BAD_ARGUMENTS, f"qiskit-nnc: {message}\n")
