"""The compiled search: depth first within a budget, remembering bounds on each state's cost to go.

    to_go(state)  = the least, over its moves, of  price(move) + to_go(the state after the move)
    to_go(state) >= to_go(the same frontier with the placement, or only the targets, forgotten)

The cost to go does not depend on how a state was reached. So whatever one question has taught the memo serves every
later one, and the questions about a circuit's ends guide the one about all of it.

A *state* is a *frontier*, the set of gates that have run, with a *placement*. That gives the place of each qubit and
any *target*, the place where it must end. A child that forgets the placement or the targets is a *relaxation*.

A node's *cap* is the highest cost to go that is of interest, and its *budget* is the cost within which its moves are
now tried. The two are equal unless the node *deepens*. Then the budget rises from the lower bound toward the cap, so
that the first solution has the exact cost.

Kernels cannot recurse, so the search keeps its own stack, which ``nodes`` describes. Each node goes from ``NEW`` to
``FAILED`` or ``SOLVED``, either at once or by way of ``OPEN``, while its children are searched one after another.
SWAPs are *priced* if ``wires.is_priced`` is set: one that joins a gate can then cost less than one by itself.
"""

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, shared_load
from qiskit_nnc.solvers.graph.search.board import NOWHERE
from qiskit_nnc.solvers.graph.search.estimates import estimate
from qiskit_nnc.solvers.graph.search.frontiers import (
    NO_FRONTIER,
    NO_LINK,
    NUM_FINISHED,
    build_next_frontier,
    find_or_add,
    stage,
)
from qiskit_nnc.solvers.graph.search.keys import write_key
from qiskit_nnc.solvers.graph.search.memo import recall, remember
from qiskit_nnc.solvers.graph.search.moves import next_move
from qiskit_nnc.solvers.graph.search.nodes import FORGET_ALL, FORGET_TARGETS, NEVER, NOT_BEGUN, Node, Search
from qiskit_nnc.solvers.graph.search.records import Records, record_dtype
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# The status of a node, and of a question.
NEW = 0
"""It has not been looked at."""
OPEN = 1
"""Its moves are being tried."""
FAILED = 2
"""Its cost to go is above its cap."""
SOLVED = 3
"""Its cost to go is within its cap."""
TRACED = 4
"""It is solved, and the stack holds a whole routing."""
OUT_OF_WORK = 5
OUT_OF_MEMORY = 6
_FIRST_FINAL_STATUS = TRACED
"""This status and the later ones end the search at any depth."""

NO_GATE = -1

# The work of entering a state, besides one unit for each qubit.
_STATE_WORK = 22
# The work of running a gate, and that of building the frontier after it for the first time.
_GATE_WORK = 5
_FRONTIER_WORK = 300
# The work of reading the memo and of writing to it.
_RECALL_WORK = 25
_REMEMBER_WORK = 70


class Question:
    """The record of one question to the kernel: is the cost to go of a state within ``cap``?

    The caller writes the first three fields, and the kernel the rest.

    Attributes:
        gate: if the state is the free start of a gate's suffix, that gate, and otherwise ``NO_GATE``. The search then
            finds the exact cost, if it is within the cap, and raises the gate's ``cost_from``.
        is_traced: whether to find the exact cost, if it is within the cap, and leave a routing for it on the stack.
        status: the answer. It stays ``NEW`` if the search stopped at an earlier question.
        lower_bound: on the cost to go, whatever the status. It is above the cap if the status is ``FAILED``.
        depth: that of the routing's last node, if the status is ``TRACED``.
    """

    cap: int
    gate: int
    is_traced: bool

    status: int
    lower_bound: int
    depth: int


QUESTION = record_dtype(Question)


@kernel
def answer(search: Search, frontier_rows: Ints, placements: Ints, questions: Records) -> None:
    """Answer each question, about the state with the same index, until the work or the memory runs out."""
    frontiers = search.frontiers
    root = search.nodes[0]
    for index in range(len(questions)):
        question = questions[index]
        stage(frontiers, frontier_rows[index])
        frontier = find_or_add(search.wires, frontiers)
        if frontier == NO_FRONTIER:
            question.status = OUT_OF_MEMORY
            return

        for column in range(placements.shape[1]):
            search.placements[0, column] = placements[index, column]
        root.frontier = frontier
        root.entry_link = NO_LINK
        root.cap = question.cap
        root.deepens = question.is_traced or question.gate != NO_GATE
        root.is_traced = question.is_traced
        root.lower_bound = 0
        _decide_root(search, question)
        question.lower_bound = root.lower_bound

        if question.gate != NO_GATE:
            # No qubit was placed, so the bound holds for the whole frontier.
            facts = frontiers.facts[frontier]
            facts.lower_bound = max(facts.lower_bound, root.lower_bound)
            cost_from_gate = facts.lower_bound - facts.discount
            frontiers.cost_from[question.gate] = max(frontiers.cost_from[question.gate], cost_from_gate)

        if question.status == OUT_OF_WORK or question.status == OUT_OF_MEMORY:
            return


@hot
def _decide_root(search: Search, question: Question) -> None:
    """Search depth first until the root is decided or the search must stop, and write the status into the question.

    In each round of the loop, ``status`` is that of the node at ``depth``.
    """
    depth = int64(0)
    status = int64(NEW)
    while True:
        if status == NEW:
            status = _enter(search, depth)
            continue

        if status == OPEN:
            # Another thread may lower the meter's limit at any time.
            if search.meter[SPENT] > min(search.stop_at[0], shared_load(search.meter, LIMIT)):
                status = OUT_OF_WORK
                break
            if next_move(search, depth):
                _prepare_child(search.nodes[depth], search.nodes[depth + 1])
                depth += 1
                status = NEW
                continue
            status = _fail_budget(search.nodes[depth], search.nodes[depth].best)
        elif depth == 0 or status >= _FIRST_FINAL_STATUS:
            break
        else:
            depth -= 1
            status = _take_result(search, depth, status)

        if status != OPEN:
            status = _close(search, depth, status)

    question.status = status
    question.depth = depth


@helper
def _prepare_child(node: Node, child: Node) -> None:
    """Pose the question of the child that ``next_move`` has begun to write.

    A relaxation is solved exactly, for the best bound, and is no part of a routing.
    """
    is_relaxation = node.move == FORGET_ALL or node.move == FORGET_TARGETS
    child.frontier = node.frontier
    child.cap = node.budget - child.price
    child.deepens = is_relaxation
    child.is_traced = node.is_traced and not is_relaxation


@hot
def _enter(search: Search, depth: int) -> int:
    """Decide a new node from the estimates and the memo, or else open it. Return its status."""
    node = search.nodes[depth]
    placement = search.placements[depth]
    if not _run_gates(search, node, placement):
        return OUT_OF_MEMORY
    facts = search.frontiers.facts[node.frontier]

    search.meter[SPENT] += _STATE_WORK + search.num_qubits
    node.lower_bound = estimate(search, node, placement)
    if node.lower_bound > node.cap:
        return FAILED
    # With no gate left, the estimate is 0 only if no placed qubit is off its target.
    if node.lower_bound == 0 and facts.busy_qubits == 0:
        node.best = 0
        return TRACED if node.is_traced else SOLVED

    _forget_finished_qubits(placement, facts.busy_qubits, search.num_qubits)
    key = search.keys[depth]
    write_key(search, placement, key)
    search.meter[SPENT] += _RECALL_WORK
    recall(search.memo, facts, key, node)
    if node.lower_bound > node.cap:
        return FAILED

    budget = node.lower_bound if node.deepens else node.cap
    if node.best <= budget and not node.is_traced:
        return SOLVED
    _begin_budget(node, budget)
    return OPEN


@hot
def _run_gates(search: Search, node: Node, placement: Ints) -> bool:
    """Run the gate of the move that led to a node, and then all that are adjacent. Return whether there was room.

    Running an adjacent gate loses nothing, since a state with more gates finished, and the same places, is at least as
    good. With priced SWAPs it leaves a choice, whether a SWAP joins it, so it only becomes the node's ``forced_link``.
    """
    frontiers = search.frontiers
    link_index = node.entry_link
    while True:
        if link_index != NO_LINK:
            link = frontiers.links[link_index]
            search.gate_sequence[frontiers.rows[node.frontier, NUM_FINISHED]] = link.gate
            if link.next_frontier == NO_FRONTIER:
                search.meter[SPENT] += _FRONTIER_WORK
                if not build_next_frontier(search.wires, frontiers, node.frontier, link):
                    return False
            node.frontier = link.next_frontier
            search.meter[SPENT] += _GATE_WORK

        link_index = _survey_ready_gates(search, node, placement)
        if link_index == NO_LINK or search.wires.is_priced:
            node.forced_link = link_index
            return True


@hot
def _survey_ready_gates(search: Search, node: Node, placement: Ints) -> int:
    """Set a node's ``swaps_before_gate``, and return the link of an adjacent gate that may run first, or ``NO_LINK``.

    With priced SWAPs, that is only a gate before which no other can run on its qubits. The two qubits then do nothing
    else until it runs. So a SWAP that would join it later can join it now, and the same SWAPs on places then lead to
    the same state.
    """
    facts = search.frontiers.facts[node.frontier]
    adjacent_link = int64(NO_LINK)
    fewest_swaps = NEVER
    for link_index in range(facts.first_link, facts.end_link):
        link = search.frontiers.links[link_index]
        first_place = placement[link.first_qubit]
        second_place = placement[link.second_qubit]
        if first_place == NOWHERE or second_place == NOWHERE:
            fewest_swaps = 0
            continue
        swaps = search.board.distances[first_place, second_place] - 1
        fewest_swaps = min(fewest_swaps, swaps)
        if swaps == 0 and (link.is_alone or not search.wires.is_priced):
            adjacent_link = link_index

    node.swaps_before_gate = 0 if fewest_swaps == NEVER else fewest_swaps
    return adjacent_link


@helper
def _forget_finished_qubits(placement: Ints, busy_qubits: int, num_qubits: int) -> None:
    """Take the qubits with no gate left and no target off their places, once every busy qubit has a place.

    Such a qubit only matters because a new one cannot start where it stands. Without it, more states share a key.
    """
    for qubit in range(num_qubits):
        is_busy = (busy_qubits >> qubit) & 1
        if is_busy and placement[qubit] == NOWHERE:
            return

    has_targets = len(placement) > num_qubits
    for qubit in range(num_qubits):
        is_busy = (busy_qubits >> qubit) & 1
        if not is_busy and (not has_targets or placement[num_qubits + qubit] == NOWHERE):
            placement[qubit] = NOWHERE


@helper
def _begin_budget(node: Node, budget: int) -> None:
    """Have a node try all of its moves, from the first, within a budget."""
    node.budget = budget
    node.best = NEVER
    node.move = NOT_BEGUN
    node.next_arc = 0
    node.end_arc = 0


@helper
def _fail_budget(node: Node, lower_bound: int) -> int:
    """Give a node a lower bound above its budget, and return its status. If the cap allows, that is its next budget."""
    node.lower_bound = lower_bound
    if lower_bound > node.cap:
        return FAILED
    _begin_budget(node, lower_bound)
    return OPEN


@hot
def _take_result(search: Search, depth: int, child_status: int) -> int:
    """Update the node at ``depth`` now that its child has failed or is solved, and return its status."""
    node = search.nodes[depth]
    child = search.nodes[depth + 1]
    is_child_solved = child_status == SOLVED

    if node.move == FORGET_ALL:
        # The child had a free start, so its bound holds for every state with this frontier.
        facts = search.frontiers.facts[node.frontier]
        facts.lower_bound = max(facts.lower_bound, child.lower_bound)
        facts.is_settled = is_child_solved

    if node.move == FORGET_ALL or node.move == FORGET_TARGETS:
        # A relaxation can rule a budget out, but it cannot solve the node.
        if not is_child_solved:
            return _fail_budget(node, child.lower_bound)
        node.lower_bound = max(node.lower_bound, child.lower_bound)
        return OPEN

    if is_child_solved:
        node.best = min(node.best, child.price + child.best)
        return SOLVED
    node.best = min(node.best, child.price + child.lower_bound)
    return OPEN


@hot
def _close(search: Search, depth: int, status: int) -> int:
    """Remember the bounds of a node that has failed or is solved. Return its status, or ``OUT_OF_MEMORY``."""
    node = search.nodes[depth]
    facts = search.frontiers.facts[node.frontier]
    upper_bound = node.best if status == SOLVED else NEVER
    if upper_bound <= facts.lower_bound:
        facts.is_settled = True

    search.meter[SPENT] += _REMEMBER_WORK
    if not remember(search.memo, facts, search.keys[depth], node.lower_bound, upper_bound):
        return OUT_OF_MEMORY
    return status
