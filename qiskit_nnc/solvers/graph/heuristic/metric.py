"""What each coupler and each distance costs a beam, with the device's errors where they count."""

import numpy as np

from qiskit_nnc.model.aims import LOSS_EXPONENT, SWAP_PRICE, Figures
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.topology import UNREACHABLE, Graph
from qiskit_nnc.solvers.graph.arrays import arrays_of, path_lengths
from qiskit_nnc.solvers.graph.heuristic.states import Metric

_FINEST_UNIT = 32
_SHUNNED_SWAP_COST = 2.5  # beams follow paths with the fewest couplers, so worse ones than this are left out
_HIGHEST_SWAP_COST = 12.0
_GOOD_QUANTILE = 0.4


def metric_of(problem: Problem, typical: Figures | None) -> Metric:
    """In a balanced problem, errors are worth what they would change in the rank of a routing like ``typical``."""
    graph = graph_of(problem)
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, graph.num_places)
    if not problem.aim.balance or graph.coupler_losses is None or typical is None or not typical.loss:
        first, neighbours, couplers, distances = arrays_of(graph)
        return Metric(
            first, neighbours.astype(np.uint16), distances, np.ones(len(couplers), np.float32), distances, 1, keys
        )
    good = float(np.quantile(graph.coupler_losses, _GOOD_QUANTILE))
    readouts = np.array(graph.readout_at)
    good_readout, num_measured = (
        np.quantile(readouts, _GOOD_QUANTILE),
        0 if problem.readouts is None else problem.readouts.sum(),
    )
    gates_per_loss = (
        LOSS_EXPONENT * typical.gates / (typical.gates * good + num_measured * good_readout or typical.loss)
    )
    swap_costs = np.minimum(
        (1 + gates_per_loss * graph.coupler_losses) / (1 + gates_per_loss * good), _HIGHEST_SWAP_COST
    )
    kept = _usable_couplers(graph, swap_costs)
    first, neighbours, couplers, distances = arrays_of(Graph(graph.num_places, graph.couplers[kept]))
    arc_costs = swap_costs[kept][couplers]
    longest = int(distances.max(where=distances < UNREACHABLE, initial=1))
    unit = int(max(1, min(_FINEST_UNIT, UNREACHABLE // (longest * arc_costs.max(initial=1) + 1))))
    arc_lengths = np.clip((arc_costs * unit).round(), 1, (UNREACHABLE - 1) // longest)
    gaps = path_lengths(first, neighbours, ints(arc_lengths), spare_columns=1)
    readout_costs = gates_per_loss * (readouts - good_readout) / (SWAP_PRICE * (1 + gates_per_loss * good))
    gaps[:, -1] = np.clip(readout_costs * unit, -UNREACHABLE, UNREACHABLE).round()
    return Metric(first, neighbours.astype(np.uint16), distances, arc_costs.astype(np.float32), gaps, unit, keys)


def _usable_couplers(graph: Graph, swap_costs: np.ndarray) -> np.ndarray:
    """A mask of the couplers that are good enough, or that no better one could replace in joining an island."""
    kept = swap_costs < _SHUNNED_SWAP_COST
    part_of = graph.with_couplers(kept).island_of.copy()
    for row in np.flatnonzero(~kept)[
        swap_costs[~kept].argsort(kind="stable")
    ]:  # rustworkx's Kruskal hangs after a fork
        one, other = part_of[graph.couplers[row]]
        if one != other:
            kept[row], part_of[part_of == other] = True, one
    return kept


def with_exponent(metric: Metric, exponent: float) -> Metric:
    """The metric with each gap raised to a power. Below 1, bringing near gates nearer counts for most."""
    if exponent == 1:
        return metric
    size, unit = len(metric.gaps), _FINEST_UNIT
    lengths = np.arange(UNREACHABLE + 1) / metric.unit
    table = np.clip((1 + (lengths**exponent - 1) / (2**exponent - 1)) * unit, 0, UNREACHABLE).round().astype(np.int16)
    gaps = np.empty_like(metric.gaps)
    gaps[:, :size] = table[metric.gaps[:, :size]]
    gaps[:, size:] = np.clip(metric.gaps[:, size:] * (unit / metric.unit), -UNREACHABLE, UNREACHABLE)
    return metric._replace(gaps=gaps, unit=unit)
