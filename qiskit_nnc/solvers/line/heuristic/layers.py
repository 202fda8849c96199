"""Anneal the one layer that a circuit repeats, and follow its SWAPs back and forth."""

from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.layers import num_layers, repeated_layer
from qiskit_nnc.solvers.dependencies.wires import WINDOW
from qiskit_nnc.solvers.line.heuristic.annealing import Walk, anneal, work_per_step
from qiskit_nnc.solvers.line.heuristic.beam import beam_pass, flat_tuning
from qiskit_nnc.solvers.line.heuristic.starts import perturbed_orders, start_orders
from qiskit_nnc.solvers.line.replay import replay_swaps
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Allowance, Clock, Meter

_FEWEST_STEPS, _MOST_STEPS = 2, 500  # for each SWAP and qubit
_PATIENCE = 4  # pairs of walks in a row that gain nothing
_ANNEALING_SHARE = 0.8  # the rest is for the beam passes that give it a start
_PERTURBED_STARTS, _FREE_PASSES, _BEAM_WIDTH = 8, 8, 16


def anneal_layers(incumbent: Incumbent, clock: Clock, work: float, seed: int) -> None:
    """Anneal from fresh beam passes, two at a time, until the work is spent or stops paying."""
    problem = incumbent.problem
    if incumbent.proved or clock.expired() or (layer := layer_to_anneal(problem)) is None:
        return
    repeats = num_layers(problem)
    rng, allowance = np.random.default_rng(seed), Allowance(clock, work)
    failures = 0
    while failures < _PATIENCE and not incumbent.proved and not clock.expired():
        swaps = incumbent.cost // repeats + 1
        affordable = int(_ANNEALING_SHARE * allowance.left) // work_per_step(layer, swaps)
        steps = min(affordable, _MOST_STEPS * swaps * layer.num_qubits)
        if steps < _FEWEST_STEPS * swaps * layer.num_qubits:
            return
        before = incumbent.cost
        for walk in clock.run([partial(_annealed, layer, steps, own) for own in rng.spawn(2)], allowance.left):
            incumbent.offer(_back_and_forth(problem, walk, repeats))
        failures = 0 if incumbent.cost < before else failures + 1


def layer_to_anneal(problem: Problem) -> Problem | None:
    """The repeated layer, where the annealer can take it: it only counts SWAPs, and replays them on frontiers."""
    layer = None if problem.aim.is_priced else repeated_layer(problem)
    return layer if layer is not None and np.bincount(layer.gates.ravel()).max() <= WINDOW else None


def _annealed(layer: Problem, steps: int, rng: np.random.Generator, meter: Meter) -> Walk:
    starts, free = start_orders(layer), layer.ends.start is None
    if free:
        last_two = (starts[-1], starts[max(0, len(starts) - 2)])
        starts = [order for start in last_two for order in perturbed_orders(start, _PERTURBED_STARTS, rng)]
    routings = []
    for _ in range(_FREE_PASSES if free else 1):  # the layer is its own reverse: a pass starts where the last ended
        sequence = ints(rng.permutation(layer.num_gates))
        routing, starts = beam_pass(layer, starts, sequence, _BEAM_WIDTH, flat_tuning(layer, spreads=False), rng, meter)
        routings.append(routing)
    best = min(routings, key=lambda routing: routing.swaps)
    return anneal(layer, Walk(best.initial_order, best.swap_positions()), steps, rng, meter)


def _back_and_forth(problem: Problem, walk: Walk, repeats: int) -> Routing:
    lefts = np.concatenate([walk.lefts[:: -1 if index % 2 else 1] for index in range(repeats)])
    return replay_swaps(problem, walk.order, lefts)
