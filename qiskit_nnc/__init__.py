"""Route a quantum circuit onto a device: with the fewest SWAPs and a proof where that is in reach.

The names in ``__all__`` are the public interface; every submodule is private. They load on first
use, because each ``transpile`` call imports this package whether or not it routes with it.

To learn the code, read the folders in this order. Each one's ``__init__`` lists its files.

- ``model``: what a routing problem and its solution are.
- ``solvers``: the algorithms, which know nothing of Qiskit.
- ``transpiler``: the plugins, which read a circuit as a problem and write the solution back.
- ``circuits``: file formats and decompositions.
- ``analysis``: the comparison with SABRE, and the pictures.
- ``cli``: the ``qiskit-nnc`` command.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qiskit_nnc.analysis.comparison import Comparison, compare
    from qiskit_nnc.analysis.device_plot import plot_device
    from qiskit_nnc.analysis.plots import plot_braid, plot_comparison, plot_progress
    from qiskit_nnc.circuits.decompositions import decompose
    from qiskit_nnc.circuits.revlib import load_real
    from qiskit_nnc.model.options import options
    from qiskit_nnc.model.solution import Progress, Solution
    from qiskit_nnc.solvers.api import solve
    from qiskit_nnc.transpiler.one_call import transpile
    from qiskit_nnc.transpiler.routing_pass import NNCRouting

__version__ = "0.4.0"

__all__ = [
    "Comparison",
    "NNCRouting",
    "Progress",
    "Solution",
    "compare",
    "decompose",
    "load_real",
    "options",
    "plot_braid",
    "plot_comparison",
    "plot_device",
    "plot_progress",
    "solve",
    "transpile",
]

_MODULE_OF = {
    "Comparison": "analysis.comparison",
    "NNCRouting": "transpiler.routing_pass",
    "Progress": "model.solution",
    "Solution": "model.solution",
    "compare": "analysis.comparison",
    "decompose": "circuits.decompositions",
    "load_real": "circuits.revlib",
    "options": "model.options",
    "plot_braid": "analysis.plots",
    "plot_comparison": "analysis.plots",
    "plot_device": "analysis.device_plot",
    "plot_progress": "analysis.plots",
    "solve": "solvers.api",
    "transpile": "transpiler.one_call",
}


def __getattr__(name: str) -> Any:
    """Import the module that defines a public name, when that name is asked for."""
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"{__name__}.{_MODULE_OF[name]}")
    return getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
