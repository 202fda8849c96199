"""Numba's compiler, without the work that kernels do not need. A user's first call waits for it, so it must be quick.

Numba infers a function's types, turns it into LLVM's language, and puts that into a *code library*, which optimises it
and makes machine code. The classes here save time in four ways:

- A helper is not optimised or made into machine code alone. That happens once, in the kernel that it is linked into.
- The wrapper that takes a kernel's arguments from Python is not optimised.
- Numba's passes for closures, array expressions and reference counts are skipped, as kernels have none of those.
- The type of each indexing or operator is worked out only once.

All of this leans on Numba's private names. That is why ``pyproject.toml`` caps Numba's version.
"""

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
"""The mangled name of the wrapper through which Python calls a kernel begins with this."""

_SKIPPED_PASSES = ("InlineClosureLikes", "NopythonRewrites")
"""Numba's passes for closures and for array expressions."""


def is_jit_disabled() -> bool:
    """Tell whether the user has switched Numba's compiler off, as ``NUMBA_DISABLE_JIT`` does."""
    return bool(getattr(config, "DISABLE_JIT"))  # noqa: B009 (Numba sets it at run time, where mypy cannot see it)


def refuse_without_jit(*_arguments: Any, **_keywords: Any) -> NoReturn:
    """Stand in for a kernel while Numba's compiler is off. Python cannot run the machine instructions in kernels."""
    raise SetupError(
        "NUMBA_DISABLE_JIT is set, and the solvers run only as compiled code. "
        "Unset it, or set it to 0, before Python starts."
    )


class _KernelLibrary(JITCodeLibrary):
    """The code of a kernel. It is optimised only once, when all its helpers have been linked in.

    Attributes:
        speed_level: LLVM's level of optimisation.
        has_long_loops: whether loops are unrolled and vectorised.
    """

    speed_level = 3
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
        """Skip Numba's early passes over each function, which are for reference counts."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Run LLVM's standard passes once over the kernel with its helpers."""
        tuning = binding.create_pipeline_tuning_options(speed_level=self.speed_level)
        tuning.loop_unrolling = self.has_long_loops
        tuning.loop_vectorization = self.has_long_loops
        target_machine = self._codegen._tm
        pass_builder = binding.create_pass_builder(target_machine, tuning)
        pass_builder.getModulePassManager().run(self._final_module, pass_builder)


class _ScalarLibrary(_KernelLibrary):
    """The code of a kernel that has no long loops."""

    speed_level = 2
    has_long_loops = False


class _HelperLibrary(_KernelLibrary):
    """The code of a helper. It is only ever linked into kernels, so it needs no optimising and no machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


_signatures: dict[tuple[Any, ...], Any] = {}
"""The signature that Numba chose for each function or operator, by that and the types of its arguments."""


@contextmanager
def _remembering_signatures() -> Iterator[None]:
    """Within the block, make Numba remember which signature it has chosen for each call.

    It tries dozens of rules for each indexing and each operator, and again each time that it meets the same one. The
    patch is global, but Numba holds its compiler's lock throughout, so nobody else's code is compiled with it in place.
    """
    resolve = BaseFunction.get_call_type

    def resolve_once(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        key = (function, *arguments, *dict(keywords).items())
        if key not in _signatures:
            _signatures[key] = resolve(function, context, arguments, keywords)
        return _signatures[key]

    setattr(BaseFunction, "get_call_type", resolve_once)  # noqa: B010 (mypy refuses an assignment to a method)
    try:
        yield
    finally:
        setattr(BaseFunction, "get_call_type", resolve)  # noqa: B010


class KernelCompiler(Compiler):
    """The compiler behind ``jit.kernel``."""

    library_class: type = _KernelLibrary

    def define_pipelines(self) -> Any:
        """Return Numba's usual passes, less those that have nothing to do in a kernel."""
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (pass_class, description)
            for pass_class, description in pipeline.passes
            if pass_class.__name__ not in _SKIPPED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        """Compile a Python function. Numba calls this for the kernel, and meanwhile for each helper that is new."""
        leave_if_interrupted()
        if is_jit_disabled():  # it was switched off after the kernel was defined
            refuse_without_jit()

        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _remembering_signatures():
            return super().compile_extra(function)


class ScalarCompiler(KernelCompiler):
    """The compiler behind ``jit.scalar_kernel``."""

    library_class = _ScalarLibrary


class HelperCompiler(KernelCompiler):
    """The compiler behind ``jit.helper`` and ``jit.hot``."""

    library_class = _HelperLibrary

    def compile_extra(self, function: Any) -> Any:
        """Compile a function as far as LLVM's language, and register it so that kernels can call it."""
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        compiled.library.finalize()

        # Numba finds a function's code by the built-in through which Python would call it. A helper has none, and any
        # built-in that is used for nothing else will do.
        entry_point = object().__sizeof__
        self.state.targetctx.insert_user_function(entry_point, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=entry_point)
