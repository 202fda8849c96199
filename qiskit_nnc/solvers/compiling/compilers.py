"""Numba's compiler, without the work that kernels do not need. It is what a first call waits for."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from llvmlite import binding
from numba.core import config
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types.functions import BaseFunction

from qiskit_nnc.solvers.compiling.tables import mark_as_constant
from qiskit_nnc.solvers.running.failures import SetupError
from qiskit_nnc.solvers.running.interrupts import leave_if_interrupted

_WRAPPER_PREFIX = "_ZN7cpython"
_IDLE_PASSES = ("InlineClosureLikes", "NopythonRewrites")  # kernels have no closures and no array expressions


def is_jit_disabled() -> bool:
    return bool(getattr(config, "DISABLE_JIT"))  # noqa: B009


def refuse_without_jit(*_arguments: Any, **_keywords: Any) -> NoReturn:
    """Stands for a kernel while Numba's compiler is off. Python cannot run the machine instructions in kernels."""
    raise SetupError(
        "NUMBA_DISABLE_JIT is set, and the solvers run only as compiled code. "
        "Unset it, or set it to 0, before Python starts."
    )


class _KernelCode(JITCodeLibrary):
    """Optimised once, with all its helpers. Numba's earlier passes are for reference counts, and kernels have none."""

    has_long_loops = True

    def add_ir_module(self, module: Any) -> None:
        leave_if_interrupted()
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


class KernelCompiler(Compiler):
    code: type = _KernelCode

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        leave_if_interrupted()
        if is_jit_disabled():  # since the kernel was defined
            refuse_without_jit()
        self.state.library = self.code(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _remembering_signatures():
            return super().compile_extra(function)


class ScalarCompiler(KernelCompiler):
    code = _ScalarCode


class HelperCompiler(KernelCompiler):
    code = _HelperCode

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        compiled.library.finalize()
        key = object().__sizeof__  # Numba finds code by the built-in that Python would call, so any new one will do
        self.state.targetctx.insert_user_function(key, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=key)
