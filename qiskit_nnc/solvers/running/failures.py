"""Let a solve go on when one of its steps fails.

There is a valid routing from the first moment, and the steps only improve it. So a fault in a step need cost no more
than that step's gain: it becomes a warning. What is no fault of the step, such as Ctrl-C, is raised as usual.
"""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from qiskit_nnc.model.messages import one_line
from qiskit_nnc.solvers.running.clock import Clock

STRICT = "QISKIT_NNC_STRICT"
"""With this environment variable set, as in the tests, a step's failure is raised."""

_FOR_THE_CALLER = "_qiskit_nnc_for_the_caller"
"""The attribute that marks an exception as raised by the caller's own code."""

_FRAMES_UP_TO_THE_BLOCK = 4
"""A warning points past ``give_up``, ``surviving`` and ``contextlib``, at the ``with`` statement that failed."""


class SetupError(RuntimeError):
    """Something that the solvers need cannot be run or saved here, such as CBC or Numba's compiler.

    ``surviving`` lets it through, so the plan that needs the thing decides what follows.
    """


@contextmanager
def surviving(step: str, clock: Clock) -> Iterator[None]:
    """If the block fails, warn with the name of the step, note the failure on the clock, and carry on after it."""
    try:
        yield
    except BaseException as error:
        if os.environ.get(STRICT) or not _is_a_fault(error):
            raise
        give_up(f"qiskit-nnc: the step {step!r} failed ({type(error).__name__}: {one_line(error)})", clock)


def give_up(cause: str, clock: Clock) -> None:
    """Warn that a step has failed, and note that on the clock."""
    clock.has_failed = True
    message = f"{cause}; returning the best routing found so far"
    warnings.warn(message, RuntimeWarning, stacklevel=_FRAMES_UP_TO_THE_BLOCK)


@contextmanager
def callers_code() -> Iterator[None]:
    """Mark what the block raises so that ``surviving`` lets it through. So a user's callback can stop a solve."""
    try:
        yield
    except Exception as error:
        vars(error)[_FOR_THE_CALLER] = True
        raise


def _is_a_fault(error: BaseException) -> bool:
    """Tell whether an exception means that a step went wrong, rather than that the whole call is to end."""
    if not isinstance(error, Exception):
        return type(error).__name__ == "PanicException"  # a panic in Rust is no Exception, and has no class to import
    if isinstance(error, SetupError):
        return False
    if isinstance(error, Warning | TimeoutError):  # raised by the caller's warning filter, or by its signal handler
        return False
    return _FOR_THE_CALLER not in vars(error)
