"""The kernel of ``embedding``: a depth-first branch and bound over the places of a pattern's qubits.

The qubits are placed one by one, in a fixed order, and a *node* is a qubit numbered by that order. A *link* joins a
node to an earlier one whose place must be coupled to its own. So a node with links can only go on a neighbour of its
first link's place. A node with none, a *root*, begins a new connected part of the pattern, and can go anywhere.

The loss of an embedding is

    sum over links of load * loss of the coupler  +  sum over nodes and kinds of local load * local loss of the place

and a branch is cut when its loss so far, with a lower bound for the nodes to come, cannot beat the best embedding.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel, shared_load
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

STEP_WORK = 14
"""The work of one *step*, which tries one node on one place."""

_LEAST_GAIN = 1e-9
"""Losses that differ by no more than this count as equal, since rounding could explain the difference."""

_NONE = -1
"""The node on a free place, and the place of a node that has none yet."""


class Nodes(NamedTuple):
    """The pattern, with its qubits numbered in the order in which they are placed.

    Attributes:
        degrees: for each node, how many nodes it must be coupled to, earlier or later.
        first_link: the links of node n are ``first_link[n]:first_link[n + 1]``.
        linked_nodes: for each link, its earlier node.
        loads: for each link, the number of gates on it.
        local_loads: for each node and each kind of local operation, the amount that it runs.
        least_loss_from: for each node, a lower bound on the loss of it and all later nodes. One more entry is 0.
    """

    degrees: Ints
    first_link: Ints
    linked_nodes: Ints
    loads: Floats
    local_loads: Floats
    least_loss_from: Floats


class Host(NamedTuple):
    """The device's graph, in which each coupler is two *arcs*, one in each direction.

    Attributes:
        first_arc: the arcs that leave place p are ``first_arc[p]:first_arc[p + 1]``, in the order to try them.
        neighbours: for each arc, the place that it leads to.
        losses: for each arc, the loss of one gate on it.
        local_losses: for each place and each kind of local operation, its loss there.
        root_places: the places that have a coupler, in the order in which a root tries them.
    """

    first_arc: Ints
    neighbours: Ints
    losses: Floats
    local_losses: Floats
    root_places: Ints


class Search(NamedTuple):
    """The stack of one search, and its result.

    Attributes:
        place_of: for each placed node, its place.
        node_at: for each place, its node if it has one.
        num_tried: for each node on the stack, how many of its candidate places it has tried.
        loss_before: for each node on the stack, the loss of all earlier nodes.
        best_place_of: for each node, its place in the best embedding, once one is found.
        best_loss: one entry, with the loss that an embedding has to beat.
    """

    place_of: Ints
    node_at: Ints
    num_tried: Ints
    loss_before: Floats
    best_place_of: Ints
    best_loss: Floats


def new_search(num_nodes: int, num_places: int, loss_to_beat: float) -> Search:
    """Allocate a search in which no node is placed yet."""
    return Search(
        place_of=np.full(num_nodes, _NONE, dtype=np.int32),
        node_at=np.full(num_places, _NONE, dtype=np.int32),
        num_tried=np.zeros(num_nodes, dtype=np.int32),
        loss_before=np.zeros(num_nodes),
        best_place_of=np.full(num_nodes, _NONE, dtype=np.int32),
        best_loss=np.array([loss_to_beat], dtype=float),
    )


def has_embedding(search: Search) -> bool:
    """Tell whether a search has found an embedding that beats the loss it began with."""
    return bool(search.best_place_of[0] != _NONE)


@scalar_kernel
def backtrack(nodes: Nodes, host: Host, search: Search, most_steps: int, meter: Words) -> bool:
    """Look for the embedding with the least loss, and leave the best one found in ``search``.

    Each place of the first node is given up after ``most_steps`` steps, so that one bad choice cannot take all the
    work. Return whether it is certain that no better embedding exists.
    """
    place_of = search.place_of
    node_at = search.node_at
    num_tried = search.num_tried
    num_nodes = len(place_of)

    node = int64(0)
    num_steps = 0  # since the first node was placed
    is_exhaustive = True
    while node >= 0:
        if node == 0:
            meter[SPENT] += STEP_WORK * num_steps
            num_steps = 0
            if meter[SPENT] > shared_load(meter, LIMIT):
                return False

        # The node's candidates are a range in one of two lists of places.
        is_root = nodes.first_link[node] == nodes.first_link[node + 1]
        if is_root:
            first_candidate = 0
            num_candidates = len(host.root_places)
        else:
            linked_place = place_of[nodes.linked_nodes[nodes.first_link[node]]]
            first_candidate = host.first_arc[linked_place]
            num_candidates = host.first_arc[linked_place + 1] - first_candidate

        # Go back to the previous node if this one is done, or has to give up. A negative limit means "stop now".
        has_tried_all = num_tried[node] == num_candidates
        if has_tried_all or num_steps > most_steps or shared_load(meter, LIMIT) < 0:
            is_exhaustive = is_exhaustive and has_tried_all
            node -= 1
            if node >= 0:
                node_at[place_of[node]] = _NONE
            continue

        # Try the next candidate.
        candidate = first_candidate + num_tried[node]
        place = int64(host.root_places[candidate] if is_root else host.neighbours[candidate])
        num_tried[node] += 1
        num_steps += 1
        if node_at[place] != _NONE:
            continue
        loss = search.loss_before[node] + _loss_on_place(nodes, host, node_at, node, place)
        if loss + nodes.least_loss_from[node + 1] >= search.best_loss[0] - _LEAST_GAIN:
            continue
        place_of[node] = place

        # Go on to the next node.
        if node + 1 < num_nodes:
            node_at[place] = node
            node += 1
            search.loss_before[node] = loss
            num_tried[node] = 0
            continue

        # All nodes are placed, with less loss than ever before.
        search.best_loss[0] = loss
        for placed_node in range(num_nodes):
            search.best_place_of[placed_node] = place_of[placed_node]
        if loss <= nodes.least_loss_from[0] + _LEAST_GAIN:
            return True
    return is_exhaustive


@helper
def _loss_on_place(nodes: Nodes, host: Host, node_at: Ints, node: int, place: int) -> float:
    """Return the loss of a node and its links on a free place, or infinity if it does not fit there.

    It fits if all its links are on couplers, and enough neighbours are still free for its later partners.
    """
    loss = 0.0
    for kind in range(nodes.local_loads.shape[1]):
        loss += nodes.local_loads[node, kind] * host.local_losses[place, kind]

    first_link = nodes.first_link[node]
    end_link = nodes.first_link[node + 1]
    num_coupled = 0
    num_free = 0
    for arc in range(host.first_arc[place], host.first_arc[place + 1]):
        neighbouring_node = node_at[host.neighbours[arc]]
        if neighbouring_node == _NONE:
            num_free += 1
            continue
        for link in range(first_link, end_link):
            if nodes.linked_nodes[link] == neighbouring_node:
                loss += nodes.loads[link] * host.losses[arc]
                num_coupled += 1

    if num_coupled == end_link - first_link and num_coupled + num_free >= nodes.degrees[node]:
        return loss
    return np.inf
