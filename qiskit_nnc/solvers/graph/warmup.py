"""The kernels of the heuristics on a graph, as groups to load or compile."""

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.graph.heuristic.beam import Instance, Tuning, beam_pass
from qiskit_nnc.solvers.graph.heuristic.metric import metric_of
from qiskit_nnc.solvers.graph.heuristic.placement import annealed_order
from qiskit_nnc.solvers.graph.heuristic.starts import perfect_order
from qiskit_nnc.solvers.graph.heuristic.walks import annealed_walk
from qiskit_nnc.solvers.graph.replay import replay_swaps
from qiskit_nnc.solvers.routings.warmup import SHARED_KERNELS
from qiskit_nnc.solvers.running.clock import MILLISECOND, UNLIMITED, Meter

_CHAIN = Problem(3, ints([(0, 2), (1, 2)]), topology=Graph.path(3))
_ORDER = ints(range(3))


def _call_beam(by_swaps: bool) -> None:
    instance = Instance(_CHAIN, 3, metric_of(_CHAIN, None))
    beam_pass(instance, [_ORDER], ints(range(2)), 1, Tuning(by_swaps, 2), np.random.default_rng(0), Meter(UNLIMITED), 1)


def _call_gate_beam() -> None:
    _call_beam(by_swaps=False)


def _call_swap_beam() -> None:
    _call_beam(by_swaps=True)


def _call_the_rest() -> None:
    instance, rng = Instance(_CHAIN, 3, metric_of(_CHAIN, None)), np.random.default_rng(0)
    replay_swaps(_CHAIN, _ORDER, [])
    annealed_order(instance, _ORDER, np.ones(2), 1, 0, rng, Meter(UNLIMITED))
    perfect_order(_CHAIN, _ORDER, rng, Meter(MILLISECOND))


def _call_walks() -> None:
    instance = Instance(_CHAIN, 3, metric_of(_CHAIN, None))
    annealed_walk(instance, replay_swaps(_CHAIN, _ORDER, []), np.random.default_rng(0), Meter(0))


WALK_KERNELS = KernelGroup({_call_walks: 1})
GRAPH_KERNELS = SHARED_KERNELS | KernelGroup({_call_the_rest: 2, _call_gate_beam: 8, _call_swap_beam: 4})
