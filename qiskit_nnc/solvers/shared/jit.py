"""How the kernels are compiled, and the two machine instructions that they need.

Kernels release the GIL and never allocate: callers pass every array in. Numba's reference counting
is therefore switched off, which shortens both compilation and calls between kernels.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

_FLAGS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_FLAGS: dict[str, Any] = _FLAGS | {"no_cpython_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, cached on disk wherever a cache can be written."""
    try:
        return njit(cache=True, **_FLAGS)(function)
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        return njit(**_FLAGS)(function)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return njit(**_HELPER_FLAGS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A large helper with one caller. Compiled apart, it would go through LLVM's optimiser twice."""
    return njit(inline="always", **_FLAGS)(function)


int64: Any = np.int64
"""Casts an integer, so that a helper is compiled for one type only."""


def _popcount(_typing: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


def _shared_load(_typing: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(data, [arguments[1]]), "monotonic", 8)

    return types.int64(array, types.int64), generate


popcount: Any = intrinsic(_popcount)
shared_load: Any = intrinsic(_shared_load)
"""``array[index]`` of an int64 array that another thread writes; never hoisted out of a loop."""
