"""A step that fails costs only its own gain."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from qiskit_nnc.model.messages import one_line
from qiskit_nnc.solvers.running.clock import Clock

STRICT = "QISKIT_NNC_STRICT"
"""With this environment variable set, as in the tests, a step's failure is raised."""

_FOR_THE_CALLER = "_qiskit_nnc_for_the_caller"


class SetupError(RuntimeError):
    """An engine's program could not be run. The plan that needs it decides what follows."""


@contextmanager
def surviving(step: str, clock: Clock) -> Iterator[None]:
    """If the block fails, warn, note that on the clock, and carry on after it."""
    try:
        yield
    except BaseException as error:
        if os.environ.get(STRICT) or not _is_a_fault(error):
            raise
        give_up(f"qiskit-nnc: the step {step!r} failed ({type(error).__name__}: {one_line(error)})", clock)


def give_up(cause: str, clock: Clock) -> None:
    clock.has_failed = True
    warnings.warn(f"{cause}; returning the best routing found so far", RuntimeWarning, stacklevel=4)


@contextmanager
def callers_code() -> Iterator[None]:
    """What the block raises is the caller's own doing, such as a callback that stops the solve."""
    try:
        yield
    except Exception as error:
        vars(error)[_FOR_THE_CALLER] = True
        raise


def _is_a_fault(error: BaseException) -> bool:
    """Warnings are raised only by the caller's filter, and a ``TimeoutError`` by the caller's signal handler."""
    if not isinstance(error, Exception):
        return type(error).__name__ == "PanicException"  # from Rust
    return not (isinstance(error, SetupError | Warning | TimeoutError) or _FOR_THE_CALLER in vars(error))
