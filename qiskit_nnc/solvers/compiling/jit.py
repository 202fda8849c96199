"""The decorators that make kernels, and the machine instructions that kernels need.

Only this module, ``compilers`` and ``tables`` know Numba. Kernels release the GIL and never allocate: callers pass
every array in. Numba's reference counting is therefore switched off, which shortens both compilation and calls.
"""

import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import config, event, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.extending import intrinsic

from qiskit_nnc.solvers.compiling.cache import KernelFiles
from qiskit_nnc.solvers.compiling.compilers import (
    HelperCompiler,
    KernelCompiler,
    ScalarCompiler,
    is_jit_disabled,
    refuse_without_jit,
)
from qiskit_nnc.solvers.compiling.tables import by_reference
from qiskit_nnc.solvers.running.interrupts import interrupts_held

_FLAGS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_FLAGS: dict[str, Any] = _FLAGS | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


class _Cache(NullCache):
    """What Numba asks of a cache, on files of our own."""

    def __init__(self, files: KernelFiles) -> None:
        self._files = files

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (code := self._files.load(_variant(signature, context.codegen()))) is not None:
            context.refresh()
            with suppress(Exception):
                return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._files.save(_variant(signature, compiled.codegen), serialize.dumps(compiled._reduce()))


def _variant(signature: Any, codegen: Any) -> str:
    versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
    settings = [str(getattr(config, name)) for name in ("BOUNDSCHECK", "OPT")]
    return repr((str(signature), versions, codegen.magic_tuple(), settings))


def kernel(function: Callable[..., Any], compiler: type = KernelCompiler) -> Any:
    """Compile a function that Python calls, cached on disk wherever a cache can be written."""
    if is_jit_disabled():
        return refuse_without_jit
    dispatcher = njit(pipeline_class=compiler, **_FLAGS)(function)
    dispatcher.compile = interrupts_held()(dispatcher.compile)  # which also loads from the cache
    type_of = dispatcher.typeof_pyval
    dispatcher.typeof_pyval = lambda value: by_reference(type_of(value))
    with suppress(OSError):  # with no sources to tell one version from another, nothing is cached
        name = f"{function.__module__}.{function.__name__}"
        dispatcher._cache = _Cache(KernelFiles(name, Path(function.__code__.co_filename)))
    return dispatcher


def scalar_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose loops are so short or branchy that unrolling or vectorising would only slow down compiling."""
    return kernel(function, ScalarCompiler)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return njit(**_HELPER_FLAGS)(function)


def hot(function: Callable[..., Any]) -> Any:
    """A helper that LLVM must inline. Numba's own inlining of so many steps would double the time to compile."""
    if is_jit_disabled():
        return refuse_without_jit
    dispatcher = helper(function)
    dispatcher.targetoptions["forceinline"] = True
    return dispatcher


@contextmanager
def on_compiling(callback: Callable[[str], None]) -> Iterator[None]:
    """Within the block, call back with a function's module whenever one has to be compiled."""

    class Listener(event.Listener):
        def on_start(self, happening: Any) -> None:
            callback(happening.data["dispatcher"].py_func.__module__)

        def on_end(self, happening: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


int64: Any = np.int64
"""Casts an integer, so that a helper is compiled for one type only."""


def _popcount(_typing: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


def _lowest_bit(_typing: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


def _shared_load(_typing: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(data, [arguments[1]]), "monotonic", 8)

    return types.int64(array, types.int64), generate


popcount: Any = intrinsic(_popcount)
lowest_bit: Any = intrinsic(_lowest_bit)
"""The index of the lowest set bit of a word that is not 0."""
shared_load: Any = intrinsic(_shared_load)
"""``array[index]`` of an int64 array that another thread writes; never hoisted out of a loop."""
