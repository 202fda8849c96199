"""Quick lower bounds on a state's cost to go. In the terms of A*, they are its admissible heuristic.

States and placements are defined in ``nodes``. A *slot* is one gate on one qubit, and a frontier's row begins with each
qubit's first unfinished slot. With priced SWAPs, each bound allows for the SWAPs that could join a gate and cost less.
"""

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64
from qiskit_nnc.solvers.dependencies.wires import GATE, PARTNER, TWIN, is_finished
from qiskit_nnc.solvers.graph.search.board import NOWHERE
from qiskit_nnc.solvers.graph.search.frontiers import NUM_FINISHED
from qiskit_nnc.solvers.graph.search.nodes import Node, Search
from qiskit_nnc.solvers.running.clock import SPENT

# How many of each qubit's next gates the estimate looks at.
_LOOKAHEAD = 3
# The work of that, for each column of a placement.
_COLUMN_WORK = 5


@hot
def estimate(search: Search, node: Node, placement: Ints) -> int:
    """Return the best of three lower bounds on a node's cost to go, or the first of them that is above its cap."""
    frontier_row = search.frontiers.rows[node.frontier]

    # The SWAPs before the first gate join none, and after them the frontier's own bound still holds.
    bound = search.frontiers.facts[node.frontier].lower_bound + search.swap_cost * node.swaps_before_gate
    if bound > node.cap:
        return bound

    search.meter[SPENT] += _COLUMN_WORK * len(placement)
    bound = max(bound, _bound_by_next_gates(search, frontier_row, placement))
    has_targets = len(placement) > search.num_qubits
    if bound > node.cap or not has_targets:
        return bound

    # Of the SWAPs on the way to the targets, each gate that is left can be joined by one.
    swaps = _swaps_to_targets(search, placement)
    gates_left = len(search.wires.gate_slots) - frontier_row[NUM_FINISHED]
    return max(bound, search.swap_cost * swaps - search.join_saving * min(swaps, gates_left))


@hot
def _bound_by_next_gates(search: Search, frontier_row: Ints, placement: Ints) -> int:
    """Return the highest cost, over the next few gates, of bringing a gate's qubits together and going on from it.

    Qubits that are d couplers apart need d - 1 SWAPs. Those come before the gate, and the cost from the gate comes
    after it, so the two add up.
    """
    wires = search.wires
    bound = 0
    for qubit in range(search.num_qubits):
        place = placement[qubit]
        if place == NOWHERE:
            continue
        next_slot = int64(frontier_row[qubit])
        for slot in range(next_slot, min(next_slot + _LOOKAHEAD, wires.start[qubit + 1])):
            partner_place = placement[wires.slots[slot, PARTNER]]
            if partner_place == NOWHERE or is_finished(frontier_row, search.num_qubits, qubit, slot):
                continue
            swaps = search.board.distances[place, partner_place] - 1
            cost = search.swap_cost * swaps + search.frontiers.cost_from[wires.slots[slot, GATE]]
            if wires.is_priced and cost > bound:
                cost -= search.join_saving * min(swaps, most_joins_before(search, frontier_row, qubit, slot))
            bound = max(bound, cost)
    return bound


@hot
def most_joins_before(search: Search, frontier_row: Ints, qubit: int, slot: int) -> int:
    """Return at most how many joined SWAPs can move the qubits of the gate in a qubit's slot before it runs.

    Each needs another gate on one of the two qubits, from the same group as this gate or from an earlier one.
    """
    partner = search.wires.slots[slot, PARTNER]
    partner_slot = search.wires.slots[slot, TWIN]
    others_on_qubit = search.frontiers.group_end[slot] - frontier_row[qubit] - 1
    others_on_partner = search.frontiers.group_end[partner_slot] - frontier_row[partner] - 1
    return others_on_qubit + others_on_partner


@hot
def _swaps_to_targets(search: Search, placement: Ints) -> int:
    """Return a lower bound on the SWAPs that take the placed qubits to their targets.

    A SWAP moves two qubits one step each. So the longest distance is needed, and so is half the sum of the distances.
    On a path the crossings are counted too, each of which takes a SWAP of its own.
    """
    total_distance = 0
    longest_distance = 0
    crossings = 0
    for qubit in range(search.num_qubits):
        place = placement[qubit]
        target = placement[search.num_qubits + qubit]
        if place == NOWHERE or target == NOWHERE:
            continue
        distance = search.board.distances[place, target]
        total_distance += distance
        longest_distance = max(longest_distance, distance)
        if search.board.is_path:
            crossings += _crossings(placement, search.num_qubits, place, target)
    return max(longest_distance, (total_distance + 1) // 2, crossings)


@helper
def _crossings(placement: Ints, num_qubits: int, place: int, target: int) -> int:
    """Count the crossings that fall to the qubit which must go from ``place`` to ``target`` on a path.

    Two qubits must cross if their targets lie the other way round from their places. That crossing falls to the one
    that passes to the right. Whatever way a qubit has left to go after those, it goes by crossing something that has
    no target.
    """
    passes_right = 0
    passes_left = 0
    for rival in range(num_qubits):
        rival_place = placement[rival]
        rival_target = placement[num_qubits + rival]
        if rival_place == NOWHERE or rival_target == NOWHERE:
            continue
        if rival_place > place and rival_target < target:
            passes_right += 1
        if rival_place < place and rival_target > target:
            passes_left += 1

    way_left = target - place - (passes_right - passes_left)
    return passes_right + abs(way_left)
