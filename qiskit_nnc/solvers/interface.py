"""All that the code above ``solvers/`` may use of it, beside the public ``solve``."""

from qiskit_nnc.solvers.driver import (
    load_kernels,
    on_best_places,
    plain_routing,
    quick_routing,
    routing_from_swaps,
    solve_problem,
    start_clock,
    wants_a_start,
)
from qiskit_nnc.solvers.graph.arrays import distances_of
from qiskit_nnc.solvers.graph.paths import best_path, best_stretch, path_through
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.solvers.shared.failures import SetupError, surviving
from qiskit_nnc.solvers.shared.scoring import figures_of
from qiskit_nnc.solvers.shared.wires import gates_side_by_side

__all__ = [  # noqa: RUF022 - grouped by purpose
    # Time, and failures.
    "Clock",
    "start_clock",
    "surviving",
    "SetupError",
    # Solving.
    "load_kernels",
    "wants_a_start",
    "solve_problem",
    # Routings to start from, and their figures.
    "plain_routing",
    "quick_routing",
    "routing_from_swaps",
    "on_best_places",
    "figures_of",
    "gates_side_by_side",
    # Devices.
    "distances_of",
    "best_path",
    "best_stretch",
    "path_through",
]
