"""The kernels of the heuristics on a graph, as groups to load or compile.

Each function here calls some kernels once, on a tiny problem. The number beside it in a group is about how many seconds
they take to compile; see ``KernelGroup``.
"""

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.graph.heuristic.beam import Instance, Tuning, beam_pass
from qiskit_nnc.solvers.graph.heuristic.metric import metric_of
from qiskit_nnc.solvers.graph.heuristic.placement import annealed_order, pair_weights
from qiskit_nnc.solvers.graph.heuristic.starts import perfect_order
from qiskit_nnc.solvers.graph.heuristic.walks import annealed_walk
from qiskit_nnc.solvers.graph.replay import replay_swaps
from qiskit_nnc.solvers.routings.warmup import SHARED_KERNELS
from qiskit_nnc.solvers.running.clock import MILLISECOND, UNLIMITED, Meter

# Two gates on a path of three places, and an order from which they need a SWAP.
_PROBLEM = Problem(3, ints([(0, 2), (1, 2)]), topology=Graph.path(3))
_ORDER = ints(range(_PROBLEM.num_qubits))


def _instance() -> Instance:
    """Return the problem as the beams take it. This calls a kernel, so it must not happen on import."""
    return Instance(_PROBLEM, _PROBLEM.num_qubits, metric_of(_PROBLEM, None))


def _call_beam(*, by_swaps: bool) -> None:
    sequence = ints(range(_PROBLEM.num_gates))
    tuning = Tuning(by_swaps=by_swaps, horizon=_PROBLEM.num_gates)
    width = 1
    usual_swaps = 1
    beam_pass(_instance(), [_ORDER], sequence, width, tuning, np.random.default_rng(0), Meter(UNLIMITED), usual_swaps)


def _call_gate_beam() -> None:
    _call_beam(by_swaps=False)


def _call_swap_beam() -> None:
    _call_beam(by_swaps=True)


def _call_replay_and_starts() -> None:
    rng = np.random.default_rng(0)
    weights = pair_weights(_instance(), np.ones(_PROBLEM.num_gates), power=1)
    replay_swaps(_PROBLEM, _ORDER, [])
    annealed_order(weights, _ORDER, work=0, rng=rng, meter=Meter(UNLIMITED))
    perfect_order(_PROBLEM, _ORDER, rng, Meter(MILLISECOND))


def _call_walks() -> None:
    instance = _instance()
    routing = replay_swaps(_PROBLEM, _ORDER, [])
    annealed_walk(instance, routing, np.random.default_rng(0), Meter(0))


GRAPH_KERNELS = SHARED_KERNELS | KernelGroup({_call_replay_and_starts: 2, _call_gate_beam: 8, _call_swap_beam: 4})
"""What every heuristic run on a graph needs."""

WALK_KERNELS = KernelGroup({_call_walks: 1})
"""What only the annealing of a layer of commuting gates needs."""
