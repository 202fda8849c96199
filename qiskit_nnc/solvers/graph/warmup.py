"""The kernels of the heuristics on a graph, as groups to load or compile."""

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.heuristic.beam import Instance, Tuning, beam_pass
from qiskit_nnc.solvers.graph.heuristic.metric import metric_of
from qiskit_nnc.solvers.graph.heuristic.placement import annealed_order
from qiskit_nnc.solvers.graph.heuristic.starts import perfect_order
from qiskit_nnc.solvers.graph.heuristic.walks import annealed_walk
from qiskit_nnc.solvers.graph.replay import replay_swaps
from qiskit_nnc.solvers.shared.clock import MILLISECOND, UNLIMITED, Meter
from qiskit_nnc.solvers.shared.compilation import KernelGroup

_CHAIN = Problem(3, ints([(0, 2), (1, 2)]), topology=Graph.path(3))
_ORDER = ints(range(3))


def _call_beam(by_swaps: bool) -> Instance:
    instance = Instance(_CHAIN, 3, metric_of(_CHAIN, None))
    beam_pass(instance, [_ORDER], ints(range(2)), 1, Tuning(by_swaps, 2), np.random.default_rng(0), Meter(UNLIMITED), 1)
    return instance


def _call_the_rest() -> None:
    instance, rng = _call_beam(by_swaps=True), np.random.default_rng(0)
    replay_swaps(_CHAIN, _ORDER, [])
    annealed_order(instance, _ORDER, np.ones(2), 1, 0, rng, Meter(UNLIMITED))
    perfect_order(_CHAIN, _ORDER, rng, Meter(MILLISECOND))


def _call_walks() -> None:
    instance = Instance(_CHAIN, 3, metric_of(_CHAIN, None))
    annealed_walk(instance, replay_swaps(_CHAIN, _ORDER, []), np.random.default_rng(0), Meter(0))


WALK_KERNELS = KernelGroup("annealing for commuting gates", 4, _call_walks)
GRAPH_KERNELS = KernelGroup("heuristics for graphs", 20, lambda: _call_beam(by_swaps=False), _call_the_rest)
