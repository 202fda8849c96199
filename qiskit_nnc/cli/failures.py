"""How the command fails: with an exit code, and with one line that names the file and the cause."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qiskit_nnc.model.messages import one_line, printable

EXIT_DONE = 0
EXIT_FAILED = 1  # A circuit could not be read or routed, or the output could not be written.
EXIT_BAD_ARGUMENTS = 2  # argparse exits with the same code.
EXIT_INTERRUPTED = 130  # Shells give this code to a program that Ctrl-C ends.


def complain(message: str) -> None:
    """Print a message to standard error, as one line that starts with the command's name."""
    print(f"qiskit-nnc: {printable(message)}", file=sys.stderr)


@contextmanager
def failures_naming(path: Path) -> Iterator[None]:
    """Turn any failure in the block into a ``ValueError`` of one line that starts with a path."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Qiskit's Rust is no Exception.
        cause = getattr(error, "strerror", None) or one_line(error)  # An OSError's whole text has a path of its own.
        raise ValueError(f"{path}: {cause}") from None
