"""The decorators that make kernels, and the machine instructions that kernels need.

A *kernel* is a compiled function that Python calls, and a *helper* is one that only compiled code calls. Both keep
these rules:

- They never allocate, so callers pass every array in. Numba's reference counting is therefore switched off, which
  shortens both compilation and calls.
- They are called with one set of argument types, as each further set is compiled anew. Cast integers with ``int64``.
- They read a ``NamedTuple`` of arrays only by the names of its fields; see ``tables``.

Kernels release the GIL, so two threads can run them side by side.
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

_FLAGS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,  # no reference counting, and no allocation
    "error_model": "numpy",  # no test for division by zero
    "no_cfunc_wrapper": True,  # no entry point for C
}
_HELPER_FLAGS: dict[str, Any] = _FLAGS | {"no_cpython_wrapper": True}  # no entry point for Python either

_SETTINGS_THAT_CHANGE_CODE = ("BOUNDSCHECK", "OPT")
"""Code that was compiled under other values of these settings of Numba's is not loaded from the cache."""

_WORD_BYTES = 8


def kernel(function: Callable[..., Any], compiler: type = KernelCompiler) -> Any:
    """Make a kernel of a function. It is compiled at its first call, and cached on disk if that can be done."""
    if is_jit_disabled():
        return refuse_without_jit
    dispatcher = njit(pipeline_class=compiler, **_FLAGS)(function)

    # Ctrl-C must not land inside Numba. This one method both compiles and loads from the cache.
    dispatcher.compile = interrupts_held()(dispatcher.compile)

    usual_type_of = dispatcher.typeof_pyval
    dispatcher.typeof_pyval = lambda value: by_reference(usual_type_of(value))

    with suppress(OSError):  # with no sources to tell one version from another, nothing is cached
        name = f"{function.__module__}.{function.__name__}"
        dispatcher._cache = _Cache(KernelFiles(name, Path(function.__code__.co_filename)))
    return dispatcher


def scalar_kernel(function: Callable[..., Any]) -> Any:
    """Make a kernel whose loops are so short or branchy that unrolling or vectorising would only slow compiling."""
    return kernel(function, ScalarCompiler)


def helper(function: Callable[..., Any]) -> Any:
    """Make a helper of a function. It is optimised and cached as a part of each kernel that calls it."""
    return njit(pipeline_class=HelperCompiler, **_HELPER_FLAGS)(function)


def hot(function: Callable[..., Any]) -> Any:
    """Make a helper that LLVM must inline. Numba's own inlining would double the time to compile."""
    if is_jit_disabled():
        return refuse_without_jit
    dispatcher = helper(function)
    dispatcher.targetoptions["forceinline"] = True
    return dispatcher


class _Cache(NullCache):
    """Lets Numba load and save a kernel's code in ``KernelFiles``, in place of its own cache."""

    def __init__(self, files: KernelFiles) -> None:
        self._files = files

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel for some argument types, or ``None`` if it must be compiled."""
        code = self._files.load(_variant(signature, context.codegen()))
        if code is None:
            return None
        context.refresh()
        try:
            return CompileResult._rebuild(context, *pickle.loads(code))
        except Exception:  # whatever is wrong with the file, compiling anew mends it
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        code = serialize.dumps(compiled._reduce())
        self._files.save(_variant(signature, compiled.codegen), code)


def _variant(signature: Any, codegen: Any) -> str:
    """Describe all that a kernel's machine code depends on, other than its sources."""
    versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
    processor = codegen.magic_tuple()
    settings = [str(getattr(config, name)) for name in _SETTINGS_THAT_CHANGE_CODE]
    return repr((str(signature), versions, processor, settings))


@contextmanager
def on_compiling(callback: Callable[[str], None]) -> Iterator[None]:
    """Within the block, call back with the name of a function's module whenever Numba begins to compile one."""

    class Listener(event.Listener):
        def on_start(self, compile_event: Any) -> None:
            callback(compile_event.data["dispatcher"].py_func.__module__)

        def on_end(self, compile_event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


int64: Any = np.int64
"""Casts an integer, so that a helper is not compiled once for each width of integer, and for each constant."""

uint32: Any = np.uint32
"""Casts an index that is never negative. Numba then leaves out the code by which a negative one counts from the end."""


# Each of the next three functions defines an intrinsic. Numba calls it with the types of the arguments, and it returns
# the intrinsic's signature, with a function that generates its LLVM instructions.


def _popcount(_typing_context: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        (word,) = arguments
        return builder.ctpop(word)

    return types.int64(types.int64), generate


def _lowest_bit(_typing_context: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        (word,) = arguments
        is_undefined_for_zero = ir.IntType(1)(1)
        return builder.cttz(word, is_undefined_for_zero)

    return types.int64(types.int64), generate


def _shared_load(_typing_context: Any, array_type: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array, index = arguments
        data = context.make_array(array_type)(context, builder, array).data
        return builder.load_atomic(builder.gep(data, [index]), ordering="monotonic", align=_WORD_BYTES)

    return types.int64(array_type, types.int64), generate


popcount: Any = intrinsic(_popcount)
"""``popcount(word)`` is the number of bits that are set in a 64-bit word."""

lowest_bit: Any = intrinsic(_lowest_bit)
"""``lowest_bit(word)`` is the index of the lowest bit that is set in a word, which must not be 0."""

shared_load: Any = intrinsic(_shared_load)
"""``shared_load(array, index)`` reads an entry of an int64 array that another thread writes, anew each time.

A plain read could be hoisted out of a loop, which would then never see the change.
"""
