"""Which groups of kernels a call loads at its start, and all the groups that there are.

Importing a group imports its engines, which takes time. So only ``LINE_KERNELS`` is imported at once, and every
other group when it is needed.
"""

from pathlib import Path

from qiskit_nnc.solvers.compiling import cache
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.line.warmup import LINE_KERNELS
from qiskit_nnc.solvers.running.failures import SetupError


def first_kernels(*, on_graph: bool, rewrites: bool) -> KernelGroup:
    """Return the kernels that a call is sure, or likely, to need. Compiled together, they keep every core busy."""
    if not on_graph and not rewrites:
        return LINE_KERNELS
    from qiskit_nnc.solvers.graph.warmup import GRAPH_KERNELS

    if not rewrites:
        return GRAPH_KERNELS
    from qiskit_nnc.solvers.frames.warmup import FRAME_KERNELS

    return GRAPH_KERNELS | FRAME_KERNELS


def all_kernels() -> KernelGroup:
    """Return every kernel of the package. A new group must be added here, or ``qiskit-nnc compile`` would miss it."""
    from qiskit_nnc.solvers.graph.search.warmup import SEARCH_KERNELS
    from qiskit_nnc.solvers.graph.warmup import WALK_KERNELS
    from qiskit_nnc.solvers.line.bounds.separators import SEPARATOR_KERNELS
    from qiskit_nnc.solvers.line.search.junction import JUNCTION_KERNELS

    on_line = LINE_KERNELS | SEPARATOR_KERNELS | JUNCTION_KERNELS
    return first_kernels(on_graph=True, rewrites=True) | SEARCH_KERNELS | WALK_KERNELS | on_line


def compile_all() -> list[Path]:
    """Compile whatever is not in the cache, and return the folders that hold the kernels.

    Raises:
        SetupError: if some kernel could not be saved.
    """
    all_kernels().load()
    if cache.unsaved:
        folders = ", ".join(map(str, cache.folders()))
        raise SetupError(f"the kernels could not be saved; make one of these writable: {folders}")
    return sorted(cache.used)
