"""The moves from a state, one at a time, without those that need not be tried.

A node goes through its *sources* of moves in this order:

1. ``FORGET_ALL`` and ``FORGET_TARGETS`` are relaxations. They are no real moves, but they can rule a budget out.
2. Each ready gate is two sources, ``RUN_GATE`` and ``RUN_GATE_AND_SWAP``, with a move for each arc on which it can run.
3. Each placed qubit is a source of the kind ``SWAP_BY_ITSELF``, with a move for each arc that leaves its place.

With a free start, a qubit gets its place only at its first gate, since until then it cannot be told from an empty
place. A SWAP between two vacant places is never tried, since the start could have had the two exchanged.

Where a move is left out because it cannot fit the budget, a lower bound on its cost goes into the node's ``best``, as
if it had been tried and had failed.

Nodes and placements are defined in ``nodes``. An *arc* is a coupler in one direction, from its tail to its head. SWAPs
are *priced* if ``wires.is_priced`` is set: one that joins a gate can then cost less than one by itself.
"""

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64
from qiskit_nnc.solvers.dependencies.wires import GATE, PARTNER, QUBIT_OF_SIDE, is_finished
from qiskit_nnc.solvers.graph.search.board import HEAD, NOWHERE, TAIL
from qiskit_nnc.solvers.graph.search.estimates import most_joins_before
from qiskit_nnc.solvers.graph.search.frontiers import NO_LINK
from qiskit_nnc.solvers.graph.search.nodes import (
    FORGET_ALL,
    FORGET_TARGETS,
    NOT_BEGUN,
    RUN_GATE,
    RUN_GATE_AND_SWAP,
    SWAP_BY_ITSELF,
    Node,
    Search,
)
from qiskit_nnc.solvers.running.clock import SPENT

_NO_QUBIT = -1

# How many of a new qubit's next gates are searched for a partner that it must stay near.
_PARTNER_LOOKAHEAD = 16
# The work of looking at one source or one arc.
_STEP_WORK = 2


@hot
def next_move(search: Search, depth: int) -> bool:
    """Go on to the next move of the node at ``depth``, and return whether there is one.

    The child's placement, ``price`` and ``entry_link`` are written at the next depth.
    """
    node = search.nodes[depth]
    child = search.nodes[depth + 1]
    placement = search.placements[depth]
    child_placement = search.placements[depth + 1]
    for column in range(len(placement)):
        child_placement[column] = placement[column]
    child.entry_link = NO_LINK

    while True:
        search.meter[SPENT] += _STEP_WORK
        if node.next_arc < node.end_arc:
            arc = node.next_arc
            node.next_arc += 1
            if node.move == SWAP_BY_ITSELF:
                if _try_swap(search, node, arc, child_placement):
                    child.price = search.swap_cost
                    return True
            elif _try_gate(search, node, arc, child_placement):
                child.price = _price_of_gate(search, node)
                child.entry_link = node.link
                return True
            continue

        _next_source(search, node, placement)
        if node.move == FORGET_ALL or node.move == FORGET_TARGETS:
            if _try_relaxation(search, node, child_placement):
                child.price = 0
                return True
        elif node.move != SWAP_BY_ITSELF:
            _choose_gate_arcs(search, node, placement)
        elif not _choose_swap_arcs(search, node, placement):
            return False


@hot
def _next_source(search: Search, node: Node, placement: Ints) -> None:
    """Advance a node's ``move``, ``link`` and ``qubit`` to its next source."""
    if node.move == SWAP_BY_ITSELF:
        node.qubit += 1
    elif node.move == NOT_BEGUN:
        node.move = FORGET_ALL
    elif node.move == FORGET_ALL:
        node.move = FORGET_TARGETS
    elif node.move == RUN_GATE:
        node.move = RUN_GATE_AND_SWAP
    else:
        facts = search.frontiers.facts[node.frontier]
        if node.move == RUN_GATE_AND_SWAP:
            node.link += 1
        else:
            # The relaxations are done, and the real moves begin.
            node.link = facts.first_link
            node.qubit = 0
            node.only_link = node.forced_link
            if node.only_link == NO_LINK:
                _find_urgent_gate(search, node, placement)
        node.move = RUN_GATE if node.link < facts.end_link else SWAP_BY_ITSELF


@hot
def _try_relaxation(search: Search, node: Node, placement: Ints) -> bool:
    """Forget part of a placement, and return whether that gives another state, whose cost to go is worth finding.

    Whatever finishes the node's state finishes that one too, so its cost to go is a lower bound. Forgetting all pays
    only at a frontier that is met often, and whose bound can still rise. Targets that every state shares are kept.
    """
    facts = search.frontiers.facts[node.frontier]
    has_gates_left = facts.first_link < facts.end_link
    if not has_gates_left:
        return False

    first_forgotten = search.num_qubits
    if node.move == FORGET_ALL:
        facts.visits += 1
        if facts.is_settled or facts.visits <= search.visits_before_solving:
            return False
        first_forgotten = 0

    has_changed = False
    for column in range(first_forgotten, search.key_columns):
        has_changed |= placement[column] != NOWHERE
        placement[column] = NOWHERE
    return has_changed


@hot
def _find_urgent_gate(search: Search, node: Node, placement: Ints) -> None:
    """Make a ready gate the node's ``only_link``, if the budget allows no SWAP by itself before it.

    Its qubits cannot move before it runs, so it may as well be first. With priced SWAPs that needs the gate to be
    alone, or a SWAP that joins another gate could move them. Of several such gates, the one with the most qubits placed
    is taken, since it has the fewest arcs to try.
    """
    facts = search.frontiers.facts[node.frontier]
    most_placed = -1
    for link_index in range(facts.first_link, facts.end_link):
        link = search.frontiers.links[link_index]
        cost_if_delayed = search.swap_cost + search.frontiers.cost_from[link.gate]
        if cost_if_delayed <= node.budget or (search.wires.is_priced and not link.is_alone):
            continue

        num_placed = 0
        if placement[link.first_qubit] != NOWHERE:
            num_placed += 1
        if placement[link.second_qubit] != NOWHERE:
            num_placed += 1
        if num_placed > most_placed:
            most_placed = num_placed
            node.only_link = link_index
            node.best = cost_if_delayed


@hot
def _choose_gate_arcs(search: Search, node: Node, placement: Ints) -> None:
    """Set the arcs on which the node's gate may run: none, those that leave a placed qubit of it, or all."""
    # Without prices, a joined SWAP is the same as the gate and then a SWAP by itself.
    if node.move == RUN_GATE_AND_SWAP and not search.wires.is_priced:
        return
    if node.only_link != NO_LINK and node.only_link != node.link:
        return

    link = search.frontiers.links[node.link]
    first_place = placement[link.first_qubit]
    second_place = placement[link.second_qubit]
    node.centre = NOWHERE
    if first_place == NOWHERE and second_place == NOWHERE:
        node.next_arc = 0
        node.end_arc = len(search.board.arcs)
        _confine_new_pair(search, node, placement, link.gate)
    elif first_place == NOWHERE or second_place == NOWHERE or search.board.distances[first_place, second_place] == 1:
        tail = second_place if first_place == NOWHERE else first_place
        node.next_arc = search.board.first_arc[tail]
        node.end_arc = search.board.first_arc[tail + 1]


@hot
def _confine_new_pair(search: Search, node: Node, placement: Ints, gate: int) -> None:
    """Set the ``centre`` and ``radius`` within which a gate's two new qubits must be placed, if there are any.

    A new qubit may have a later gate with a partner that is placed. From too far away, the SWAPs that bring the two
    together and the cost from that gate exceed the budget. The partner that allows the smallest radius is the centre.
    """
    wires = search.wires
    frontier_row = search.frontiers.rows[node.frontier]
    for side in range(2):
        qubit = int64(wires.gate_slots[gate, QUBIT_OF_SIDE + side])
        next_slot = int64(frontier_row[qubit])
        for slot in range(next_slot, min(next_slot + _PARTNER_LOOKAHEAD, wires.start[qubit + 1])):
            partner_place = placement[wires.slots[slot, PARTNER]]
            if partner_place == NOWHERE or is_finished(frontier_row, search.num_qubits, qubit, slot):
                continue
            spare_cost = node.budget - search.frontiers.cost_from[wires.slots[slot, GATE]]
            savings = search.join_saving * most_joins_before(search, frontier_row, qubit, slot)
            most_swaps = (spare_cost + savings) // search.swap_cost
            # The radius is that of the arc's tail. The qubit of side 1 goes on the head, which can be one step nearer.
            radius = most_swaps + 1 + side
            if node.centre == NOWHERE or radius < node.radius:
                node.centre = partner_place
                node.radius = radius


@hot
def _try_gate(search: Search, node: Node, arc: int, placement: Ints) -> bool:
    """Put the qubits of the node's gate on an arc, if each stands on its end already or is new and finds it vacant.

    Return whether they were put there. If not, the placement is unchanged.
    """
    tail = search.board.arcs[arc, TAIL]
    head = search.board.arcs[arc, HEAD]
    if node.centre != NOWHERE and search.board.distances[node.centre, tail] > node.radius:
        node.best = min(node.best, node.budget + 1)
        return False

    # If only one qubit is placed, the arc leaves its place.
    link = search.frontiers.links[node.link]
    tail_qubit = link.first_qubit
    head_qubit = link.second_qubit
    if placement[tail_qubit] == NOWHERE and placement[head_qubit] != NOWHERE:
        tail_qubit, head_qubit = head_qubit, tail_qubit

    if placement[tail_qubit] == NOWHERE:
        if _is_symmetric_repeat(search, placement, tail):
            return False
        if _qubit_at(placement, search.num_qubits, tail) != _NO_QUBIT:
            return False
    if placement[head_qubit] == NOWHERE:
        if _qubit_at(placement, search.num_qubits, head) != _NO_QUBIT:
            return False
    elif placement[head_qubit] != head:
        return False

    if node.move == RUN_GATE_AND_SWAP:
        tail, head = head, tail
    placement[tail_qubit] = tail
    placement[head_qubit] = head
    return True


@hot
def _is_symmetric_repeat(search: Search, placement: Ints, place: int) -> bool:
    """Return whether the placement is wholly blank, and a symmetry takes ``place`` to a lower one.

    Every routing that begins on ``place`` then has an image of the same cost, which begins on the lower one.
    """
    for column in range(len(placement)):
        if placement[column] != NOWHERE:
            return False
    symmetry = search.board.lowering[place, 0]
    return search.board.images[symmetry, place] != place


@hot
def _price_of_gate(search: Search, node: Node) -> int:
    """Return the price of the node's move, which runs a gate.

    Costs are counted from the aim's floor, which takes it that a SWAP joins each gate where that adds a negative
    amount. So for such a gate, it is going without the SWAP that has a price.
    """
    added_by_swap = search.wires.prices[search.frontiers.links[node.link].gate]
    if node.move == RUN_GATE_AND_SWAP:
        return max(0, added_by_swap)
    return max(0, -added_by_swap)


@hot
def _choose_swap_arcs(search: Search, node: Node, placement: Ints) -> bool:
    """Set the arcs along which the node's qubit may move. Return False if no SWAP is left to try, with any qubit."""
    if node.qubit == search.num_qubits or node.only_link != NO_LINK:
        return False

    # A SWAP leaves the frontier as it is, and the frontier's bound holds wherever the qubits stand.
    least_cost = search.swap_cost + search.frontiers.facts[node.frontier].lower_bound
    if least_cost > node.budget:
        node.best = min(node.best, least_cost)
        return False

    place = placement[node.qubit]
    if place != NOWHERE:
        node.next_arc = search.board.first_arc[place]
        node.end_arc = search.board.first_arc[place + 1]
    return True


@hot
def _try_swap(search: Search, node: Node, arc: int, placement: Ints) -> bool:
    """Move the node's qubit along an arc, and what stands at the arc's head the other way.

    Return whether they were moved. If not, the placement is unchanged.
    """
    head = search.board.arcs[arc, HEAD]
    neighbour = _qubit_at(placement, search.num_qubits, head)
    if neighbour != _NO_QUBIT:
        # A lower qubit has had its turn, and has tried this very SWAP.
        if neighbour < node.qubit:
            return False
        # Two qubits with no gate left and no target cannot be told apart.
        pair = (1 << node.qubit) | (1 << neighbour)
        has_targets = len(placement) > search.num_qubits
        if not has_targets and (search.frontiers.facts[node.frontier].busy_qubits & pair) == 0:
            return False
        placement[neighbour] = search.board.arcs[arc, TAIL]
    placement[node.qubit] = head
    return True


@helper
def _qubit_at(placement: Ints, num_qubits: int, place: int) -> int:
    """Return the qubit on a place, or ``_NO_QUBIT`` if it is vacant."""
    occupant = _NO_QUBIT
    for qubit in range(num_qubits):
        if placement[qubit] == place:
            occupant = qubit
    return occupant
