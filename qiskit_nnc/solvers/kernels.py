"""Which kernels a call loads at its start, and all that there are. Only a group that is needed is imported."""

from pathlib import Path

from qiskit_nnc.solvers.compiling import cache
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.line.warmup import LINE_KERNELS
from qiskit_nnc.solvers.running.failures import SetupError


def first_kernels(on_graph: bool, rewrites: bool) -> KernelGroup:
    """Those that a call is sure, or likely, to need. Compiled together, they keep every core busy."""
    group = LINE_KERNELS
    if on_graph or rewrites:
        from qiskit_nnc.solvers.graph.warmup import GRAPH_KERNELS

        group = GRAPH_KERNELS
    if rewrites:
        from qiskit_nnc.solvers.frames.warmup import FRAME_KERNELS

        group |= FRAME_KERNELS
    return group


def all_kernels() -> KernelGroup:
    from qiskit_nnc.solvers.graph.search.warmup import SEARCH_KERNELS
    from qiskit_nnc.solvers.graph.warmup import WALK_KERNELS
    from qiskit_nnc.solvers.line.bounds.separators import SEPARATOR_KERNELS
    from qiskit_nnc.solvers.line.search.junction import JUNCTION_KERNELS

    on_line = LINE_KERNELS | SEPARATOR_KERNELS | JUNCTION_KERNELS
    return first_kernels(on_graph=True, rewrites=True) | SEARCH_KERNELS | WALK_KERNELS | on_line


def compile_all() -> list[Path]:
    """Compile whatever is not in the cache. Returns the folders that hold the kernels."""
    all_kernels().load()
    if cache.unsaved:
        raise SetupError(
            f"the kernels could not be saved; make one of these writable: {', '.join(map(str, cache.folders()))}"
        )
    return sorted(cache.used)
