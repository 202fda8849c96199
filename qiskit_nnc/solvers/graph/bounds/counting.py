"""Lower bounds on the SWAPs from counting neighbours and distances. They need no compiled code."""

from itertools import groupby

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.arrays import ANY, inverse
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.interactions import distinct_pairs, interaction_graph
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.arrays import distances_of
from qiskit_nnc.solvers.graph.search.instance import final_places

WORK_PER_GATE = 3000
_MOST_PLACES_MEASURED = 1500  # the distances between more take longer than a moment
_NEVER_AGAIN = 2**31


def counting_bound(problem: Problem, most_gates: int) -> int:
    """The best of the bounds, from the first ``most_gates`` gates."""
    graph = graph_of(problem)
    head = Problem(
        problem.num_qubits,
        problem.gates[:most_gates],
        None if problem.groups is None else problem.groups[:most_gates],
        ends=Ends(problem.ends.start),
    )
    bounds = [_cycles_bound(problem), _distance_bound(problem, graph)]
    if head.num_gates:
        bounds.append(_meetings_bound(head, graph))
        bounds.append(rx.is_bipartite(graph.network) and not rx.is_bipartite(interaction_graph(head)))
    return int(max(bounds))


def _meetings_bound(problem: Problem, graph: Graph) -> int:
    """Qubits must become neighbours so many times, and one SWAP makes only a few new neighbours."""
    degrees = np.bincount(graph.couplers.ravel(), minlength=graph.num_places)
    degree = int(degrees.max())
    if degree < 2:
        return 0
    meetings = np.array([_fewest_meetings(partners, degree) for partners in _partners(problem)])
    at_start = min(int(np.minimum(meetings, degree).sum()), 2 * _first_neighbours(problem, graph, degrees))
    new_pairs_per_swap = int(degrees[graph.couplers].sum(axis=1).max()) - 2
    of_all = -((at_start - int(meetings.sum())) // (2 * new_pairs_per_swap))
    return max(of_all, -((degree - int(meetings.max())) // (degree - 1)))


def _partners(problem: Problem) -> list[list[set[int]]]:
    """For each qubit with gates, the partners in each of its groups."""
    ends = problem.gates.ravel()
    by_qubit = ends.argsort(kind="stable")
    labels = by_qubit if problem.groups is None else problem.groups.ravel()[by_qubit]
    slots = zip(ends[by_qubit].tolist(), labels.tolist(), ends[by_qubit ^ 1].tolist(), strict=True)
    partners: dict[int, list[set[int]]] = {}
    for (qubit, _), group in groupby(slots, key=lambda slot: slot[:2]):
        partners.setdefault(qubit, []).append({slot[2] for slot in group})
    return list(partners.values())


def _fewest_meetings(groups: list[set[int]], degree: int) -> int:
    """How often a partner must newly come next to a qubit that has room for ``degree`` neighbours.

    This is paging, where it is best to let go of the neighbour that is needed last (Belady's rule).
    """
    next_use: dict[int, int] = {}
    needed_again = []
    for index in range(len(groups) - 1, -1, -1):
        needed_again.append([(next_use.get(partner, _NEVER_AGAIN), partner) for partner in groups[index]])
        next_use.update(dict.fromkeys(groups[index], index))
    meetings, kept = 0, list[tuple[int, int]]()
    for index, group in enumerate(reversed(needed_again)):
        waiting = [entry for entry in kept if entry[0] > index]
        meetings += len(group) - (len(kept) - len(waiting))
        kept = sorted(waiting[: degree - 1] + group)[:degree]
    return meetings


def _first_neighbours(problem: Problem, graph: Graph, degrees: np.ndarray) -> int:
    """The most pairs with a gate that can be neighbours at the start."""
    if problem.ends.start is not None:
        return sum(graph.coupled(*places) for places in inverse(problem.ends.start)[distinct_pairs(problem)].tolist())
    # Share each coupler between its places. The qubits' places then hold all of the couplers among them.
    ends = degrees[graph.couplers]
    shares = np.bincount(graph.couplers.ravel(), (ends[:, ::-1] / ends.sum(axis=1, keepdims=True)).ravel())
    return int(np.sort(shares)[-len(np.unique(problem.gates)) :].sum() + 1e-6)


def _distance_bound(problem: Problem, graph: Graph) -> int:
    """From a pinned start, a SWAP brings a gate's qubits one step closer, and two qubits one step nearer their ends."""
    if problem.ends.start is None or graph.num_places > _MOST_PLACES_MEASURED:
        return 0
    start, end = inverse(problem.ends.start), final_places(problem)
    apart = distances_of(graph)[start[problem.gates[:, 0]], start[problem.gates[:, 1]]]
    away = distances_of(graph)[start[end != ANY], end[end != ANY]]
    return max(int(apart.max(initial=1)) - 1, int(away.max(initial=0)), (int(away.sum()) + 1) // 2)


def _cycles_bound(problem: Problem) -> int:
    """A cycle of k qubits that take each other's places needs k - 1 SWAPs, on any graph."""
    homes = problem.ends.homes
    if problem.ends.start is not None and problem.ends.end is not None:
        end = final_places(problem)
        homes = np.where(end == ANY, ANY, problem.ends.start[end])
    if homes is None:
        return 0
    unseen = {qubit: home for qubit, home in enumerate(homes.tolist()) if home != ANY}
    swaps = len(unseen)
    while unseen:
        first, qubit = unseen.popitem()
        while qubit in unseen:
            qubit = unseen.pop(qubit)
        swaps -= qubit == first
    return swaps
