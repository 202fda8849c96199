"""Initial orders from embeddings: of all the gates, of the first stretch of them, or of a whole routing."""

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.interactions import distinct_pairs, pair_keys
from qiskit_nnc.model.islands import is_routable
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import LOSS, TYPICAL
from qiskit_nnc.solvers.graph.heuristic.embedding import Pattern, embed, order_with
from qiskit_nnc.solvers.graph.paths import best_stretch, long_path
from qiskit_nnc.solvers.routings.scoring import trace_of
from qiskit_nnc.solvers.running.clock import MILLISECOND, Clock, Meter

_PATH_WORK, _MOST_WALKING_WORK = 4 * MILLISECOND, 300 * MILLISECOND


def perfect_order(problem: Problem, like: Ints, rng: np.random.Generator, meter: Meter) -> Ints | None:
    """An order in which every gate is on a coupler, if one is found."""
    place_of = embed(graph_of(problem), Pattern(distinct_pairs(problem)), meter.left, rng, meter)
    return _routable(problem, place_of, like)


def stretch_order(problem: Problem, sequence: Ints, like: Ints, rng: np.random.Generator, meter: Meter) -> Ints | None:
    """An order in which the longest stretch of first gates is on couplers, as far as bisection finds it."""
    graph = graph_of(problem)
    pairs = problem.gates[sequence[np.sort(np.unique(pair_keys(problem)[sequence], return_index=True)[1])]]
    best, fits, fails = None, 0, min(len(pairs), len(graph.couplers)) + 1
    while fails - fits > 1 and meter.left > 0:
        count, tries_left = (fits + fails) // 2, (fails - fits).bit_length()
        place_of = embed(graph, Pattern(pairs[:count]), meter.left / max(2, tries_left - 1), rng, meter)
        best, fits, fails = (best, fits, count) if place_of is None else (place_of, count, fails)
    return _routable(problem, best, like)


def _routable(problem: Problem, place_of: dict[int, int] | None, like: Ints) -> Ints | None:
    order = None if place_of is None else order_with(place_of, like)
    return order if order is not None and is_routable(problem, order) else None


def relocated(problem: Problem, routing: Routing, rng: np.random.Generator, meter: Meter) -> Routing | None:
    """The same steps on places with less loss, if some are found."""
    graph, trace, steps = graph_of(problem), trace_of(problem, routing), routing.steps
    used = np.flatnonzero(trace.touched)
    assert graph.rates is not None
    loss = trace.loads @ graph.rates.on_couplers[LOSS, TYPICAL, :, 0]
    loss += (trace.local_loads * graph.rates.on_places[LOSS])[:, np.unique(graph.couplers[used])].sum()
    pattern = Pattern(graph.couplers[used], trace.loads[used], trace.local_loads.T)
    moved = embed(graph, pattern, meter.left, rng, meter, below=float(loss)) if len(used) else None
    if moved is None:
        return None
    order = routing.initial_order
    return Routing(order_with({int(order[old]): new for old, new in moved.items()}, order), steps)


def best_path_for(problem: Problem, length: int, rng: np.random.Generator, clock: Clock) -> list[int] | None:
    """A path of ``length`` places with little loss. Backtracking finds short ones at once, and walks the longest."""
    graph, gates_each = graph_of(problem), 2 * problem.num_gates / length  # SWAPs about double the gates
    pairs = np.column_stack((np.arange(length - 1), np.arange(1, length)))
    pattern = Pattern(pairs, np.full(length - 1, gates_each))
    place_of = clock.run([lambda meter: embed(graph, pattern, meter.left, rng, meter)], _PATH_WORK)[0]
    if place_of is not None:
        return [place_of[position] for position in range(length)]
    path = long_path(graph, length, min(clock.left // 4, _MOST_WALKING_WORK), clock)
    return best_stretch(graph, path, length, gates_each)[1] if len(path) >= length else None
