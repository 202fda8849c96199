"""A lower bound on the SWAPs from how often qubits must get new neighbours.

A qubit has a *meeting* whenever the partner of one of its gates comes to stand beside it, or stands there at the start.
A place has only a few neighbours, so a qubit with many partners must let some go and meet them again. One SWAP brings
about only a few meetings.

On a line, for example, a qubit with five partners has at least five meetings. The start gives it two, and a SWAP at
most one, so it needs three SWAPs.
"""

import math
from collections import defaultdict

import numpy as np

from qiskit_nnc.model.arrays import inverse
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.topology import Graph

# The next use of a partner that is not needed any more.
_NEVER_AGAIN = 2**31
# Keeps a sum of fractions that is a whole number from being rounded down to the one below.
_ROUNDING_MARGIN = 1e-6


def meetings_bound(problem: Problem, graph: Graph) -> int:
    """Return a lower bound on the SWAPs of a problem that has gates."""
    degrees = np.bincount(graph.couplers.ravel(), minlength=graph.num_places)
    most_neighbours = int(degrees.max())
    if most_neighbours < 2:
        return 0
    meetings = [_fewest_meetings(groups, most_neighbours) for groups in _partners_by_group(problem)]

    # A qubit that is swapped keeps the other qubit of the SWAP as a neighbour, so not all of its neighbours are new.
    for_busiest_qubit = math.ceil((max(meetings) - most_neighbours) / (most_neighbours - 1))

    # A SWAP between places with a and b couplers makes at most a + b - 2 pairs adjacent, and a pair is two meetings.
    pairs_per_swap = int(degrees[graph.couplers].sum(axis=1).max()) - 2
    meetings_at_start = min(
        sum(min(count, most_neighbours) for count in meetings),
        2 * _most_pairs_at_start(problem, graph, degrees),
    )
    for_all_qubits = math.ceil((sum(meetings) - meetings_at_start) / (2 * pairs_per_swap))

    return max(for_busiest_qubit, for_all_qubits)


def _partners_by_group(problem: Problem) -> list[list[set[int]]]:
    """Return for each qubit with gates the set of its partners in each of its commuting groups, in order."""
    # These have two entries for each gate, one for each of its qubits.
    qubits = problem.gates.ravel().tolist()
    partners = problem.gates[:, ::-1].ravel().tolist()
    labels = range(len(qubits)) if problem.groups is None else problem.groups.ravel().tolist()

    groups_of: defaultdict[int, list[set[int]]] = defaultdict(list)
    latest_label_of: dict[int, int] = {}
    for qubit, partner, label in zip(qubits, partners, labels, strict=True):
        if latest_label_of.get(qubit) == label:
            groups_of[qubit][-1].add(partner)
        else:
            groups_of[qubit].append({partner})
            latest_label_of[qubit] = label
    return list(groups_of.values())


def _fewest_meetings(groups: list[set[int]], most_neighbours: int) -> int:
    """Return the fewest meetings of a qubit that needs these groups of partners in turn.

    This is paging, with the neighbours as the cache. It is best to let go of the neighbour that is needed last
    (Belady's rule). So all that matters of a neighbour is its *next use*, the index of the next group that needs it.
    """
    meetings = 0
    neighbours: list[int] = []  # as their next uses, ascending
    for index, partners in enumerate(_next_uses(groups)):
        not_needed_now = [next_use for next_use in neighbours if next_use > index]
        num_already_there = len(neighbours) - len(not_needed_now)
        meetings += len(partners) - num_already_there

        # While a gate of this group runs, its partner takes up one of the neighbouring places.
        staying = not_needed_now[: most_neighbours - 1]
        neighbours = sorted(staying + partners)[:most_neighbours]
    return meetings


def _next_uses(groups: list[set[int]]) -> list[list[int]]:
    """Return for each partner in each group the index of the next group that needs it, or ``_NEVER_AGAIN``."""
    next_use_of: dict[int, int] = {}
    next_uses = []
    for index in reversed(range(len(groups))):
        next_uses.append([next_use_of.get(partner, _NEVER_AGAIN) for partner in groups[index]])
        for partner in groups[index]:
            next_use_of[partner] = index
    next_uses.reverse()
    return next_uses


def _most_pairs_at_start(problem: Problem, graph: Graph, degrees: np.ndarray) -> int:
    """Return at most how many of the pairs that share a gate can be adjacent at the start."""
    if problem.ends.start is not None:
        place_pairs = inverse(problem.ends.start)[distinct_pairs(problem)].tolist()
        return len([places for places in place_pairs if graph.coupled(*places)])

    # Split each coupler between its two places. Any k places then hold at least as much as there are couplers among
    # them, and at most as much as the k richest. The place with fewer couplers gets more, which evens the shares out.
    end_degrees = degrees[graph.couplers]
    end_shares = end_degrees[:, ::-1] / end_degrees.sum(axis=1, keepdims=True)
    share_of_place = np.bincount(graph.couplers.ravel(), weights=end_shares.ravel())
    num_qubits_with_gates = len(np.unique(problem.gates))
    richest = np.sort(share_of_place)[-num_qubits_with_gates:]
    return int(richest.sum() + _ROUNDING_MARGIN)
