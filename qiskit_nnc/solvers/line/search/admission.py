"""Turn a pending state into a settled one.

A pending state is the bare result of a move. Before it is compared with the known states, it runs the gates that its
order lets run for free, and its order is made canonical. If it is new, it then waits to be expanded, or ends a routing.
"""

from typing import NamedTuple

from qiskit_nnc.model.arrays import Words
from qiskit_nnc.solvers.compiling.jit import hot, int64
from qiskit_nnc.solvers.dependencies.wires import QUBIT_OF_SIDE, Wires
from qiskit_nnc.solvers.line.search.frontiers import (
    END_OF_LIST,
    LINK_END,
    LINK_GATE,
    LINK_START,
    LOWEST_RANK_LEFT,
    RETIRED_QUBITS,
    UNPLACED_QUBITS,
    WAITING_STATES,
    Frontiers,
    follow_link,
)
from qiskit_nnc.solvers.line.search.orders import (
    NOT_MIRRORED,
    Order,
    distance,
    make_canonical,
    signature_of,
    write_inversions,
)
from qiskit_nnc.solvers.line.search.progress import CUTOFF, GOAL, enqueue
from qiskit_nnc.solvers.line.search.state_index import add_to_index
from qiskit_nnc.solvers.line.search.states import (
    ANY_GATE,
    COST,
    FORCED_GATE,
    FRONTIER,
    MIRRORED_BIT,
    MOVE_BITS,
    MOVE_GATE,
    MOVE_SPLIT,
    NEXT_TO_EXPAND,
    NUM_SETTLED,
    PARENT,
    settle_if_new,
)
from qiskit_nnc.solvers.line.search.status import FULL
from qiskit_nnc.solvers.line.search.tables import Tables


@hot
def admit(tables: Tables, pending: int, level: int) -> bool:
    """Settle the pending state in row ``pending`` at the cost ``level``, unless it is known. False if a table is full.

    The state is rebuilt in the row after the settled ones. That is its own row, or one of a pending state that has been
    dealt with, so pending states must be admitted in the order of their rows.
    """
    frontiers = tables.frontiers
    states = tables.states
    facts = states.facts
    per_qubit = tables.scratch.per_qubit
    new = states.sizes[NUM_SETTLED]

    order = states.orders[new]
    for position in range(len(order)):
        order[position] = states.orders[pending, position]
    reached = _run_adjacent_gates(tables.wires, frontiers, int64(facts[pending, FRONTIER]), order, per_qubit)
    if reached.frontier == FULL:
        return False

    facts[new, COST] = level
    facts[new, FRONTIER] = reached.frontier
    facts[new, FORCED_GATE] = reached.forced_gate
    facts[new, PARENT] = facts[pending, PARENT]
    facts[new, MOVE_GATE] = facts[pending, MOVE_GATE]
    facts[new, MOVE_SPLIT] = facts[pending, MOVE_SPLIT]
    facts[new, MOVE_BITS] = facts[pending, MOVE_BITS]

    frontier_facts = frontiers.facts[reached.frontier]
    retired = frontier_facts[RETIRED_QUBITS]
    was_mirrored = make_canonical(order, retired, may_mirror=frontiers.free_end)
    if was_mirrored:
        facts[new, MOVE_BITS] |= MIRRORED_BIT
    inversions = states.inversions[new]
    write_inversions(order, frontier_facts[UNPLACED_QUBITS], retired, NOT_MIRRORED, per_qubit, inversions)
    if not settle_if_new(states):
        return True

    progress = tables.progress
    progress.reach[level] = max(progress.reach[level], frontier_facts[LOWEST_RANK_LEFT])
    has_run_all_gates = frontier_facts[LINK_START] == frontier_facts[LINK_END]
    if has_run_all_gates:
        _offer_as_goal(tables, new, level)
    else:
        # A frontier is in the queue just when it has waiting states.
        if frontier_facts[WAITING_STATES] == END_OF_LIST:
            enqueue(progress, reached.frontier)
        facts[new, NEXT_TO_EXPAND] = frontier_facts[WAITING_STATES]
        frontier_facts[WAITING_STATES] = new
    return add_to_index(tables.shortlist.settled, frontier_facts, new, level, signature_of(inversions))


class _Reached(NamedTuple):
    """Where an order gets without another SWAP.

    Attributes:
        frontier: the frontier after the gates that it lets run, or ``FULL``.
        forced_gate: a gate that may as well be the state's next move, or ``ANY_GATE``.
    """

    frontier: int
    forced_gate: int


@hot
def _run_adjacent_gates(
    wires: Wires, frontiers: Frontiers, frontier: int, order: Order, position_of: Words
) -> _Reached:
    """Run ready gates whose qubits are placed and adjacent, until there is none. ``position_of`` is scratch space.

    That loses nothing while SWAPs are only counted. If they are priced, an adjacent gate leaves a choice, which is
    whether a SWAP joins it. So it is not run here, but forced as the next move. If gates commute too, it may even pay
    to let the gate wait, so nothing is run or forced.
    """
    no_forced_gate = int64(ANY_GATE)
    if wires.is_priced and wires.commuting:
        return _Reached(frontier, no_forced_gate)

    for position in range(len(order)):
        position_of[order[position]] = position
    unplaced = frontiers.facts[frontier, UNPLACED_QUBITS]

    link = frontiers.facts[frontier, LINK_START]
    while link < frontiers.facts[frontier, LINK_END]:
        gate = int64(frontiers.links[link, LINK_GATE])
        qubit_a = wires.gate_slots[gate, QUBIT_OF_SIDE]
        qubit_b = wires.gate_slots[gate, QUBIT_OF_SIDE + 1]
        has_unplaced_qubit = (unplaced >> qubit_a | unplaced >> qubit_b) & 1
        if has_unplaced_qubit or abs(position_of[qubit_a] - position_of[qubit_b]) != 1:
            link += 1
            continue
        if wires.is_priced:
            return _Reached(frontier, gate)

        frontier = follow_link(wires, frontiers, frontier, link)
        if frontier == FULL:
            break
        link = frontiers.facts[frontier, LINK_START]
    return _Reached(frontier, no_forced_gate)


@hot
def _offer_as_goal(tables: Tables, state: int, cost: int) -> None:
    """Keep a state that has run all gates if its routing, with the SWAPs to a pinned final order, beats the cutoff."""
    if not tables.frontiers.free_end:
        cost += tables.shortlist.swap_cost * distance(tables.states.inversions[state], tables.final_inversions)
    values = tables.progress.values
    if cost < values[CUTOFF]:
        values[CUTOFF] = cost
        values[GOAL] = state
