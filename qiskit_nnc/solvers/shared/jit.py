"""How kernels are compiled and cached, and the machine instructions that they need.

Only this module and ``tables`` know Numba. Kernels release the GIL and never allocate: callers pass every array in.
Numba's reference counting is therefore switched off, which shortens both compilation and calls between kernels.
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
from llvmlite import binding, ir
from numba import njit, types
from numba.core import cgutils, config, event, serialize
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.types.functions import BaseFunction
from numba.extending import intrinsic

from qiskit_nnc.solvers.shared.cache import KernelFiles
from qiskit_nnc.solvers.shared.tables import by_reference, mark_as_constant

_WRAPPER_PREFIX = "_ZN7cpython"
_IDLE_PASSES = ("InlineClosureLikes", "NopythonRewrites")  # kernels have no closures and no array expressions


class _KernelCode(JITCodeLibrary):
    """Optimised once, with all its helpers. Numba's earlier passes are for reference counts, and kernels have none."""

    has_long_loops = True

    def add_ir_module(self, module: Any) -> None:
        mark_as_constant(module, self._codegen.target_data)
        for function in module.functions:
            if function.name.startswith(_WRAPPER_PREFIX):  # it is long, and only takes the arguments from Python
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=3 if self.has_long_loops else 2)
        tuning.loop_unrolling = tuning.loop_vectorization = self.has_long_loops
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _ScalarCode(_KernelCode):
    has_long_loops = False


class _HelperCode(_KernelCode):
    """Only ever linked into a kernel, so it needs no optimising and no machine code of its own."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


_signatures: dict[tuple[Any, ...], Any] = {}


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """Numba tries dozens of rules for each index and operator, and again each time that it meets the same one.

    It holds its compiler's lock throughout, so nobody else's code is compiled with this in place.
    """
    resolve = BaseFunction.get_call_type

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        key = (function, *arguments, *dict(keywords).items())
        if key not in _signatures:
            _signatures[key] = resolve(function, context, arguments, keywords)
        return _signatures[key]

    setattr(BaseFunction, "get_call_type", remembered)  # noqa: B010
    try:
        yield
    finally:
        setattr(BaseFunction, "get_call_type", resolve)  # noqa: B010


class _KernelCompiler(Compiler):
    code: type = _KernelCode

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.code(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _remembering_signatures():
            return super().compile_extra(function)


class _ScalarCompiler(_KernelCompiler):
    code = _ScalarCode


class _HelperCompiler(_KernelCompiler):
    code = _HelperCode

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        compiled.library.finalize()
        key = object().__sizeof__  # Numba finds code by the built-in that Python would call, so any new one will do
        self.state.targetctx.insert_user_function(key, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=key)


_FLAGS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_FLAGS: dict[str, Any] = _FLAGS | {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}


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


__all__ = ["cgutils", "intrinsic", "ir", "types"]  # for the modules that spell out instructions of their own


def kernel(function: Callable[..., Any], compiler: type = _KernelCompiler) -> Any:
    """Compile a function that Python calls, cached on disk wherever a cache can be written."""
    dispatcher = njit(pipeline_class=compiler, **_FLAGS)(function)
    type_of = dispatcher.typeof_pyval
    dispatcher.typeof_pyval = lambda value: by_reference(type_of(value))
    with suppress(OSError):  # with no sources to tell one version from another, nothing is cached
        name = f"{function.__module__}.{function.__name__}"
        dispatcher._cache = _Cache(KernelFiles(name, Path(function.__code__.co_filename)))
    return dispatcher


def scalar_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose loops are so short or branchy that unrolling or vectorising would only slow down compiling."""
    return kernel(function, _ScalarCompiler)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return njit(**_HELPER_FLAGS)(function)


def hot(function: Callable[..., Any]) -> Any:
    """A helper that LLVM must inline. Numba's own inlining of so many steps would double the time to compile."""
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
