"""The compiled search: depth first within a budget, remembering bounds on each state's cost to go.

    to_go(state) = min over moves of  price(move) + to_go(state after the move)
    to_go(state) >= to_go(the same frontier with its row, or its targets, forgotten)

The cost to go does not depend on how a state was reached. So whatever one question taught the
memo serves every later one, and the questions about a circuit's ends guide the one about all of it.
"""

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, shared_load
from qiskit_nnc.solvers.dependencies.wires import Wires
from qiskit_nnc.solvers.graph.search.board import NOWHERE, Board
from qiskit_nnc.solvers.graph.search.estimates import cost_of_gates, swaps_to_targets
from qiskit_nnc.solvers.graph.search.frontiers import (
    ALONE,
    BOUND,
    BUSY,
    CHILD,
    DISCOUNT,
    END_LINK,
    FIRST_LINK,
    FULL,
    NUM_FRONTIERS,
    ONE,
    OTHER,
    READY_GATE,
    SETTLED,
    Frontiers,
    add_child,
    intern,
)
from qiskit_nnc.solvers.graph.search.memo import NEVER, recall, remember, write_key
from qiskit_nnc.solvers.graph.search.moves import BEFORE_FIRST, FORGET_ALL, NO_GATE, NO_MOVE, next_move
from qiskit_nnc.solvers.graph.search.stack import (
    ARC,
    BEST,
    BUDGET,
    CAP,
    DEEPENS,
    END_ARC,
    FORCED,
    FRONTIER,
    LOWER,
    PRICE,
    SOURCE,
    TRACED,
    Stack,
)
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# What becomes of a frame. FULL is one more.
STOPPED, OPEN, FAILED, SOLVED, ARRIVED = -1, 0, 1, 2, 3
# Columns of the questions. The kernel writes the last three.
ASK_CAP, ASK_GATE, ASK_TRACE, ANSWER, ANSWER_COST, ANSWER_DEPTH = range(6)

_STATE_WORK, _QUBIT_WORK, _RECALL_WORK, _REMEMBER_WORK, _FRONTIER_WORK = 22, 5, 25, 70, 300


@kernel
def answer(
    wires: Wires, board: Board, table: Frontiers, memo: Words, stack: Stack, cuts: Ints, rows: Ints, questions: Words
) -> None:
    """Decide whether the cost to go of each state (``cuts[i]``, ``rows[i]``) is within the question's cap.

    ANSWER_COST is always a lower bound, and above the cap if the answer is no. A question that asks
    for a trace, or names a gate whose ``from_gate`` it raises, finds the exact cost within the cap.
    """
    root = stack.frames[0]
    for index in range(len(questions)):
        question = questions[index]
        gate, traced = question[ASK_GATE], question[ASK_TRACE]
        for column in range(cuts.shape[1]):
            table.rows[table.counts[NUM_FRONTIERS], column] = cuts[index, column]
        for column in range(rows.shape[1]):
            stack.rows[0, column] = rows[index, column]
        frontier = root[FRONTIER] = intern(wires, table)
        root[CAP], root[DEEPENS], root[TRACED], root[LOWER] = question[ASK_CAP], traced or gate >= 0, traced, 0
        status, depth = FULL, 0
        if frontier != FULL:
            status, depth = _search(wires, board, table, memo, stack)
        question[ANSWER], question[ANSWER_COST], question[ANSWER_DEPTH] = status, root[LOWER], depth
        if gate >= 0 and frontier != FULL:
            facts = table.facts[frontier]
            facts[BOUND] = max(facts[BOUND], root[LOWER])
            table.from_gate[gate] = max(table.from_gate[gate], facts[BOUND] - facts[DISCOUNT])
        if status < OPEN:
            return


@hot
def _search(wires: Wires, board: Board, table: Frontiers, memo: Words, stack: Stack) -> tuple[int, int]:
    """Work until the root is decided. Returns what became of it, and the depth reached."""
    depth, link = int64(0), int64(NO_GATE)
    while True:
        link, gap = _run_gates(wires, board, table, stack, depth, link)
        if link != NO_GATE:
            stack.meter[SPENT] += _FRONTIER_WORK
            if not add_child(wires, table, stack.frames[depth, FRONTIER], link):
                return FULL, depth
            continue
        status = _enter(wires, board, table, memo, stack, depth, gap)
        link = NO_MOVE
        while link == NO_MOVE:
            if status == OPEN and stack.meter[SPENT] > min(stack.stop_at[0], shared_load(stack.meter, LIMIT)):
                status = STOPPED
            if status < OPEN or status == ARRIVED or (status != OPEN and depth == 0):
                return status, depth
            if status == OPEN:
                link = next_move(wires, board, table, stack, depth)
                if link == NO_MOVE:
                    status = _fail(stack.frames[depth], stack.frames[depth, BEST])
            else:
                depth -= 1
                status = _take_result(table.facts, stack.frames[depth], stack.frames[depth + 1], status)
            if status != OPEN:
                status = _close(table, memo, stack, depth, status)
        _push(stack.frames[depth], stack.frames[depth + 1])
        depth += 1


@helper
def _push(frame: Words, child: Words) -> None:
    relaxed = frame[SOURCE] < 0
    child[FRONTIER], child[DEEPENS], child[TRACED] = frame[FRONTIER], relaxed, frame[TRACED] and not relaxed
    child[CAP] = frame[BUDGET] if relaxed else frame[BUDGET] - child[PRICE]


@hot
def _enter(wires: Wires, board: Board, table: Frontiers, memo: Words, stack: Stack, depth: int, gap: int) -> int:
    """Decide a new state from bounds and memory, or open it. It needs ``gap`` SWAPs before any gate."""
    n, frame = len(wires.start) - 1, stack.frames[depth]
    stack.meter[SPENT] += _STATE_WORK + n
    frontier = frame[FRONTIER]
    facts = table.facts[frontier]
    lower = facts[BOUND] + stack.unit * gap
    if lower <= frame[CAP]:
        stack.meter[SPENT] += _QUBIT_WORK * stack.rows.shape[1]
        lower = max(lower, cost_of_gates(wires, board, table, stack, depth, frontier))
    if lower <= frame[CAP] and stack.rows.shape[1] > n:
        swaps = swaps_to_targets(board, stack.rows[depth])
        joined = min(swaps, len(wires.gate_slots) - table.rows[frontier, 2 * n])
        lower = max(lower, stack.unit * swaps - (stack.unit - stack.cheapest) * joined)
    frame[LOWER], frame[BEST] = lower, 0
    if lower > frame[CAP]:
        return FAILED
    if lower == 0 and facts[BUSY] == 0:
        return ARRIVED if frame[TRACED] else SOLVED
    _drop_finished(stack.rows[depth], facts[BUSY], n)
    tried = write_key(board, stack.rows, stack.keys, depth, stack.key_columns, stack.key_bits)
    stack.meter[SPENT] += _RECALL_WORK + 2 * tried * stack.key_columns
    known, frame[BEST] = recall(memo, facts, stack.keys[depth])
    frame[LOWER] = max(lower, known)
    if frame[LOWER] > frame[CAP]:
        return FAILED
    budget = frame[LOWER] if frame[DEEPENS] else frame[CAP]
    if frame[BEST] <= budget and not frame[TRACED]:
        return SOLVED
    _rewind(frame, budget)
    return OPEN


@hot
def _run_gates(wires: Wires, board: Board, table: Frontiers, stack: Stack, depth: int, link: int) -> tuple[int, int]:
    """Run the gate of ``link``, then all that cost nothing, up to a link that has no child yet.

    Returns that link; or ``NO_GATE``, and the SWAPs that are needed before another gate can run.
    With priced SWAPs an adjacent gate leaves a choice, whether a SWAP joins it, so it is only marked FORCED.
    """
    frame, row = stack.frames[depth], stack.rows[depth]
    while True:
        if link >= 0:
            stack.sequence[table.rows[frame[FRONTIER], table.rows.shape[1] - 1]] = table.links[link, READY_GATE]
            if table.links[link, CHILD] < 0:
                return link, 0
            frame[FRONTIER] = table.links[link, CHILD]
            stack.meter[SPENT] += _QUBIT_WORK
        link, gap = int64(NO_GATE), NEVER
        for ready in range(table.facts[frame[FRONTIER], FIRST_LINK], table.facts[frame[FRONTIER], END_LINK]):
            one, other = row[table.links[ready, ONE]], row[table.links[ready, OTHER]]
            if one == NOWHERE or other == NOWHERE:
                gap = 0
            else:
                gap = min(gap, board.distances[one, other] - 1)
                if board.distances[one, other] == 1 and (table.links[ready, ALONE] or not wires.weighted):
                    link = ready
        if link < 0 or wires.weighted:
            frame[FORCED] = link
            return NO_GATE, 0 if gap == NEVER else gap


@helper
def _drop_finished(row: Ints, busy: int, n: int) -> None:
    """A finished qubit with no target only keeps new qubits off its place. With none to come, it can go."""
    for qubit in range(n):
        if busy >> qubit & 1 and row[qubit] == NOWHERE:
            return
    for qubit in range(n):
        if not busy >> qubit & 1 and (len(row) == n or row[n + qubit] == NOWHERE):
            row[qubit] = NOWHERE


@helper
def _rewind(frame: Words, budget: int) -> None:
    frame[BUDGET], frame[BEST], frame[SOURCE], frame[ARC], frame[END_ARC] = budget, NEVER, BEFORE_FIRST, 0, 0


@helper
def _fail(frame: Words, lower: int) -> int:
    """A frame's cost to go is at least ``lower``, which is above its budget."""
    frame[LOWER] = lower
    if lower > frame[CAP]:
        return FAILED
    _rewind(frame, lower)
    return OPEN


@helper
def _take_result(facts: Words, frame: Words, child: Words, status: int) -> int:
    """What becomes of a frame, now that its child is decided."""
    if frame[SOURCE] == FORGET_ALL:
        facts[frame[FRONTIER], BOUND] = max(facts[frame[FRONTIER], BOUND], child[LOWER])
        facts[frame[FRONTIER], SETTLED] = status == SOLVED
    if frame[SOURCE] < 0:
        frame[LOWER] = max(frame[LOWER], child[LOWER])
        return OPEN if status == SOLVED else _fail(frame, child[LOWER])
    frame[BEST] = min(frame[BEST], child[PRICE] + child[BEST if status == SOLVED else LOWER])
    return SOLVED if status == SOLVED else OPEN


@hot
def _close(table: Frontiers, memo: Words, stack: Stack, depth: int, status: int) -> int:
    """Remember what a frame has found."""
    frame = stack.frames[depth]
    facts, upper = table.facts[frame[FRONTIER]], frame[BEST] if status == SOLVED else NEVER
    facts[SETTLED] |= upper <= facts[BOUND]
    stack.meter[SPENT] += _REMEMBER_WORK
    return status if remember(memo, facts, stack.keys[depth], frame[LOWER], upper) else FULL
