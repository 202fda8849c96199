"""All that the rest of the package may use of ``solvers/``, beside ``rewriting`` and the public ``solve``.

It only gathers names, so that the solvers can be rearranged without a change to the transpiler.
"""

# ruff: noqa: F401

from qiskit_nnc.solvers.dependencies.wires import gates_side_by_side
from qiskit_nnc.solvers.driver import (
    on_best_places,
    quick_routing,
    routing_from_swaps,
    solve_problem,
    start_clock,
    wants_a_start,
)
from qiskit_nnc.solvers.graph.arrays import distances_of
from qiskit_nnc.solvers.graph.colouring import by_colours
from qiskit_nnc.solvers.graph.paths import best_path, best_stretch, path_through
from qiskit_nnc.solvers.kernels import compile_all
from qiskit_nnc.solvers.routings.scoring import figures_of
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.deadlines import OutOfTimeError, in_time, require_time
from qiskit_nnc.solvers.running.failures import SetupError, surviving
from qiskit_nnc.solvers.running.garbage import without_collection
