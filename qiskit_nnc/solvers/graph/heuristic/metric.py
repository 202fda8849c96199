"""What each coupler and each distance costs a beam, with the device's errors where they count.

Without errors, every SWAP costs 1, and the gap between two places is their distance. With them, a SWAP costs more on a
noisy coupler, a gap is the cost of the cheapest path, and the worst couplers are left out of the graph. A *loss* is
-log(1 - error).
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.aims import LOSS_EXPONENT, SWAP_PRICE, Figures
from qiskit_nnc.model.arrays import Floats, Words, ints
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.topology import UNREACHABLE, Graph
from qiskit_nnc.solvers.graph.arrays import arrays_of, path_lengths
from qiskit_nnc.solvers.graph.heuristic.circuit import random_keys
from qiskit_nnc.solvers.graph.heuristic.states import Metric

_FINEST_UNIT = 32
"""Gaps are integers. Where they need fractions of a coupler, a typical coupler counts for up to this much."""

_SHUNNED_SWAP_COST = 2.5
"""Beams follow the paths with the fewest couplers, so couplers on which a SWAP costs this or more are left out."""

_HIGHEST_SWAP_COST = 12.0
"""The cap on the cost of a SWAP, on a bad coupler that cannot be left out."""

_TYPICAL_QUANTILE = 0.4
"""The typical coupler, and the typical readout, are at this quantile of the device's losses."""

_PLACE_KEY_SEED = 0


def metric_of(problem: Problem, typical: Figures | None) -> Metric:
    """Return the metric of a problem's graph.

    Errors count only if the problem's aim has a balance. They are then worth what they would change in the rank of a
    routing with the figures ``typical``. Without such figures, they are ignored.
    """
    graph = graph_of(problem)
    if not problem.aim.balance or graph.coupler_losses is None or typical is None or not typical.loss:
        return _uniform_metric(graph)
    return _noise_aware_metric(problem, graph.coupler_losses, typical)


def _place_keys(graph: Graph) -> Words:
    return random_keys(np.random.default_rng(_PLACE_KEY_SEED), graph.num_places)


def _uniform_metric(graph: Graph) -> Metric:
    """Return the metric in which all couplers are alike."""
    arrays = arrays_of(graph)
    return Metric(
        first=arrays.first,
        neighbours=arrays.neighbours.astype(np.uint16),
        distances=arrays.distances,
        swap_costs=np.ones(len(arrays.neighbours), dtype=np.float32),
        gaps=arrays.distances,
        unit=1,
        keys=_place_keys(graph),
    )


def _noise_aware_metric(problem: Problem, coupler_losses: Floats, typical: Figures) -> Metric:
    """Return the metric in which couplers and readouts cost what their losses are worth."""
    graph = graph_of(problem)
    readout_losses = np.array(graph.readout_at)
    typical_coupler_loss = float(np.quantile(coupler_losses, _TYPICAL_QUANTILE))
    typical_readout_loss = np.quantile(readout_losses, _TYPICAL_QUANTILE)

    # In a balance, 1% of a routing's loss is worth ``LOSS_EXPONENT`` % of its gates. That prices a loss in gates.
    num_readouts = 0 if problem.readouts is None else problem.readouts.sum()
    expected_loss = typical.gates * typical_coupler_loss + num_readouts * typical_readout_loss
    if expected_loss == 0:
        expected_loss = typical.loss
    gates_per_loss = LOSS_EXPONENT * typical.gates / expected_loss

    # A gate costs 1 for itself, plus its loss. Costs are then scaled so that a SWAP on a typical coupler costs 1.
    typical_gate_cost = 1 + gates_per_loss * typical_coupler_loss
    swap_costs = np.minimum((1 + gates_per_loss * coupler_losses) / typical_gate_cost, _HIGHEST_SWAP_COST)
    readout_costs = gates_per_loss * (readout_losses - typical_readout_loss) / (SWAP_PRICE * typical_gate_cost)
    return _weighted_metric(graph, swap_costs, readout_costs)


def _weighted_metric(graph: Graph, swap_costs: Floats, readout_costs: Floats) -> Metric:
    """Return the metric with these costs, in SWAPs, for each coupler and for a readout on each place."""
    is_usable = _usable_couplers(graph, swap_costs)
    arrays = arrays_of(Graph(graph.num_places, graph.couplers[is_usable]))
    arc_costs = swap_costs[is_usable][arrays.couplers]

    # The unit is as fine as it can be while the longest path stays below ``UNREACHABLE``.
    diameter = int(arrays.distances.max(where=arrays.distances < UNREACHABLE, initial=1))
    highest_path_cost = diameter * arc_costs.max(initial=1)
    unit = int(max(1, min(_FINEST_UNIT, UNREACHABLE // (highest_path_cost + 1))))

    arc_lengths = np.clip((arc_costs * unit).round(), 1, (UNREACHABLE - 1) // diameter)
    gaps = path_lengths(arrays.first, arrays.neighbours, ints(arc_lengths), spare_columns=1)
    readout_column = graph.num_places
    gaps[:, readout_column] = np.clip(readout_costs * unit, -UNREACHABLE, UNREACHABLE).round()

    return Metric(
        first=arrays.first,
        neighbours=arrays.neighbours.astype(np.uint16),
        distances=arrays.distances,
        swap_costs=arc_costs.astype(np.float32),
        gaps=gaps,
        unit=unit,
        keys=_place_keys(graph),
    )


def _usable_couplers(graph: Graph, swap_costs: Floats) -> NDArray[np.bool_]:
    """Return a mask of the couplers that are good enough, and of the best others that keep the graph as connected.

    This is Kruskal's algorithm. It is written out because that of rustworkx hangs after a fork.
    """
    is_usable = swap_costs < _SHUNNED_SWAP_COST
    island_of = graph.with_couplers(is_usable).island_of.copy()

    shunned = np.flatnonzero(~is_usable)
    best_first = shunned[swap_costs[shunned].argsort(kind="stable")]
    for coupler in best_first:
        one_island, other_island = island_of[graph.couplers[coupler]]
        if one_island != other_island:
            is_usable[coupler] = True
            island_of[island_of == other_island] = one_island
    return is_usable


def with_exponent(metric: Metric, exponent: float) -> Metric:
    """Return the metric with each gap raised to a power, and scaled so that gaps of one and two couplers stay.

    With an exponent below 1, it counts for most to bring near qubits nearer, and above 1, far ones.
    """
    if exponent == 1:
        return metric

    # Work out the new gap for each value that an old one can have.
    lengths = np.arange(UNREACHABLE + 1) / metric.unit
    new_lengths = 1 + (lengths**exponent - 1) / (2**exponent - 1)
    new_gap_of = np.clip(new_lengths * _FINEST_UNIT, 0, UNREACHABLE).round().astype(np.int16)

    num_places = len(metric.gaps)
    gaps = np.empty_like(metric.gaps)
    gaps[:, :num_places] = new_gap_of[metric.gaps[:, :num_places]]

    # The costs of readouts, if there are any, only change their unit.
    readout_costs = metric.gaps[:, num_places:] * (_FINEST_UNIT / metric.unit)
    gaps[:, num_places:] = np.clip(readout_costs, -UNREACHABLE, UNREACHABLE)
    return metric._replace(gaps=gaps, unit=_FINEST_UNIT)
