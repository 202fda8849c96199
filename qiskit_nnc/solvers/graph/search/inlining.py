"""How the steps of the search's inner loop are compiled."""

from collections.abc import Callable
from typing import Any

from qiskit_nnc.solvers.shared.jit import helper


def hot(function: Callable[..., Any]) -> Any:
    """A helper that LLVM must inline.

    A call passes each field of each table, which would double the search's time, and Numba's own
    inlining of so many steps would double the time to compile.
    """
    dispatcher = helper(function)
    dispatcher.targetoptions["forceinline"] = True
    return dispatcher
