"""Route a circuit that repeats one layer of commuting gates, by annealing the SWAPs of that layer alone.

SWAPs that bring every pair of the layer together do so backward too. So the circuit's layers follow them forward and
backward in turn.
"""

from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.layers import num_layers, repeated_layer
from qiskit_nnc.solvers.dependencies.wires import WINDOW
from qiskit_nnc.solvers.line.heuristic.annealing import Walk, anneal, most_gates_on_a_qubit, work_per_trial
from qiskit_nnc.solvers.line.heuristic.beam import beam_pass
from qiskit_nnc.solvers.line.heuristic.starts import perturbed_orders, start_orders
from qiskit_nnc.solvers.line.heuristic.tuning import PassSettings, flat_tuning
from qiskit_nnc.solvers.line.replay import replay_swaps
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import CORES, Allowance, Clock, Meter

# The trials of one annealing, for each SWAP of the layer and each qubit. If the fewest cannot be paid for, none is run.
_FEWEST_TRIALS = 2
_MOST_TRIALS = 500

_PATIENCE = 4  # The search stops after so many rounds in a row that gain nothing.
_ANNEALING_SHARE = 0.8  # The rest of the work is for the beam passes that give the annealer a start.

# Those beam passes.
_BEAM_WIDTH = 16
_PASSES_WITH_FREE_START = 8  # From a pinned start there is only one.
_PERTURBED_COPIES = 8  # The first pass starts from so many copies of each of two orders.


def anneal_layers(incumbent: Incumbent, clock: Clock, work: float, seed: int) -> None:
    """Offer annealed routings until the work is spent or stops paying. Without a repeated layer, it does nothing.

    In each round, each core anneals from a fresh start of its own.
    """
    if incumbent.proved or clock.expired():
        return
    problem = incumbent.problem
    layer = layer_to_anneal(problem)
    if layer is None:
        return

    repeats = num_layers(problem)
    rng = np.random.default_rng(seed)
    allowance = Allowance(clock, work)
    rounds_without_gain = 0
    while rounds_without_gain < _PATIENCE and not incumbent.proved and not clock.expired():
        swaps_per_layer = incumbent.cost // repeats + 1
        size = swaps_per_layer * layer.num_qubits
        affordable_trials = int(_ANNEALING_SHARE * allowance.left) // work_per_trial(layer, swaps_per_layer)
        num_trials = min(affordable_trials, _MOST_TRIALS * size)
        if num_trials < _FEWEST_TRIALS * size:
            return

        cost_before = incumbent.cost
        jobs = [partial(_annealed_walk, layer, num_trials, job_rng) for job_rng in rng.spawn(CORES)]
        for walk in clock.run(jobs, allowance.left):
            incumbent.offer(_back_and_forth(problem, walk, repeats))

        if incumbent.cost < cost_before:
            rounds_without_gain = 0
        else:
            rounds_without_gain += 1


def layer_to_anneal(problem: Problem) -> Problem | None:
    """Return the layer that a problem repeats, or ``None`` if it has none that the annealer can take.

    The annealer only counts SWAPs, so they must not be priced. And its SWAPs are replayed on frontiers, which let a
    gate run only if it is among the next ``WINDOW`` on its qubits.
    """
    if problem.aim.is_priced:
        return None
    layer = repeated_layer(problem)
    if layer is None or most_gates_on_a_qubit(layer) > WINDOW:
        return None
    return layer


def _annealed_walk(layer: Problem, num_trials: int, rng: np.random.Generator, meter: Meter) -> Walk:
    """Route a layer by beam search, and anneal the result."""
    routing = _best_of_beam_passes(layer, rng, meter)
    walk = Walk(routing.initial_order, routing.swap_positions())
    return anneal(layer, walk, num_trials, rng, meter)


def _best_of_beam_passes(layer: Problem, rng: np.random.Generator, meter: Meter) -> Routing:
    """Return the routing with the fewest SWAPs from a few beam passes, each along a random sequence of the gates."""
    if layer.ends.start is None:
        starts = _random_starts(layer, rng)
        num_passes = _PASSES_WITH_FREE_START
    else:
        starts = [layer.ends.start]
        num_passes = 1

    tuning = flat_tuning(layer, spreads=False)
    routings = []
    for _ in range(num_passes):
        sequence = ints(rng.permutation(layer.num_gates))
        result = beam_pass(layer, starts, PassSettings(sequence, _BEAM_WIDTH, tuning), rng, meter)
        routings.append(result.routing)
        starts = result.final_orders  # The layer is its own reverse, so a pass can start where the last one ended.
    return min(routings, key=lambda routing: routing.swaps)


def _random_starts(layer: Problem, rng: np.random.Generator) -> list[Ints]:
    """Return perturbed copies of the last two ``start_orders``, which are the spectral ones if there are any."""
    starts = []
    for order in reversed(start_orders(layer)[-2:]):
        starts += perturbed_orders(order, _PERTURBED_COPIES, rng)
    return starts


def _back_and_forth(problem: Problem, walk: Walk, repeats: int) -> Routing:
    """Return the routing that makes a walk's SWAPs so many times, forward and backward in turn."""
    backward = walk.lefts[::-1]
    legs = [walk.lefts if repeat % 2 == 0 else backward for repeat in range(repeats)]
    return replay_swaps(problem, walk.order, np.concatenate(legs))
