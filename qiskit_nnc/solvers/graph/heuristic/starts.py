"""What embeddings are used for: to find initial orders, to move a whole routing, and to choose a path of places.

An *embedding* gives some qubits each a place of its own, so that certain pairs of them are on couplers; see
``embedding``. Where a function takes an order ``like``, the qubits that its embedding leaves out stay on their places
in that order, as far as they can.
"""

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.islands import is_routable
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import DURATION, FROM_LOWER_PLACE, LOSS, TYPICAL
from qiskit_nnc.solvers.graph.heuristic.embedding import Pattern, embed, gate_losses, order_with
from qiskit_nnc.solvers.graph.paths import best_stretch, long_path
from qiskit_nnc.solvers.routings.scoring import trace_of
from qiskit_nnc.solvers.running.clock import MILLISECOND, Clock, Meter

_PATH_EMBEDDING_WORK = 4 * MILLISECOND
"""The work for finding a path by backtracking."""

# If that fails, the random search for a long path gets one such part of the work that is left, up to a limit.
_LONG_PATH_DIVISOR = 4
_MOST_LONG_PATH_WORK = 300 * MILLISECOND

_GROWTH_BY_SWAPS = 2
"""SWAPs multiply the number of gates on a path by about this much."""


def perfect_order(problem: Problem, like: Ints, rng: np.random.Generator, meter: Meter) -> Ints | None:
    """Return an order in which every gate is on a coupler, or ``None`` if none is found."""
    pattern = Pattern(distinct_pairs(problem))
    place_of = embed(graph_of(problem), pattern, rng, meter)
    return _routable_order(problem, place_of, like)


def _routable_order(problem: Problem, place_of: dict[int, int] | None, like: Ints) -> Ints | None:
    """Complete an embedding to an order. Return ``None`` if there is none, or if it parts qubits that have to meet."""
    if place_of is None:
        return None
    order = order_with(place_of, like)
    if not is_routable(problem, order):
        return None
    return order


def relocated(
    problem: Problem, routing: Routing, rng: np.random.Generator, meter: Meter, *, haste: float = 0
) -> Routing | None:
    """Return a routing with the same steps on places with less loss, or ``None`` if no such places are found.

    The pattern to embed is the part of the device that the routing uses now, so its "qubits" are the old places.

    Args:
        haste: if the gates take 1% longer in sum, that counts like so many percent more loss.
    """
    graph = graph_of(problem)
    assert graph.rates is not None
    trace = trace_of(problem, routing)
    used_couplers = np.flatnonzero(trace.touched)
    if not len(used_couplers):
        return None
    pattern = Pattern(graph.couplers[used_couplers], trace.loads[used_couplers], trace.local_loads.T)
    gate_time = float(trace.loads @ graph.rates.on_couplers[DURATION, TYPICAL, :, FROM_LOWER_PLACE])
    if haste > 0 and gate_time > 0:
        pattern = pattern._replace(time_price=haste * trace.figures.loss / gate_time)

    # The present loss is counted as the embedding counts it.
    coupler_loss = trace.loads @ gate_losses(graph, pattern)
    local_losses = trace.local_loads * graph.rates.on_places[LOSS]
    used_places = np.unique(pattern.pairs)
    present_loss = float(coupler_loss + local_losses[:, used_places].sum())

    new_place_of_old = embed(graph, pattern, rng, meter, loss_to_beat=present_loss)
    if new_place_of_old is None:
        return None
    qubit_at = routing.initial_order
    place_of = {int(qubit_at[old_place]): new_place for old_place, new_place in new_place_of_old.items()}
    return Routing(order_with(place_of, qubit_at), routing.steps)


def best_path_for(problem: Problem, length: int, rng: np.random.Generator, clock: Clock) -> list[int] | None:
    """Return a path of ``length`` places with little loss, or ``None`` if no path that long is found.

    Backtracking finds short paths at once. The longest ones take the search in ``paths``.
    """
    graph = graph_of(problem)
    gates_per_coupler = _GROWTH_BY_SWAPS * problem.num_gates / length
    positions = np.arange(length)
    pairs = np.column_stack((positions[:-1], positions[1:]))
    pattern = Pattern(pairs, loads=np.full(len(pairs), gates_per_coupler))

    def embed_path(meter: Meter) -> dict[int, int] | None:
        return embed(graph, pattern, rng, meter)

    place_at_position = clock.run([embed_path], _PATH_EMBEDDING_WORK)[0]
    if place_at_position is not None:
        return [place_at_position[position] for position in range(length)]

    work = min(clock.left // _LONG_PATH_DIVISOR, _MOST_LONG_PATH_WORK)
    path = long_path(graph, length, work, clock)
    if len(path) < length:
        return None
    return best_stretch(graph, path, length, gates_per_coupler).places
