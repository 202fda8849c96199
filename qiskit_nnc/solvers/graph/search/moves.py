"""The moves from a state, one at a time.

Moves come from numbered *sources*, and a frame remembers the SOURCE and ARC that it has reached.
The negative sources are relaxations: the same frontier with its whole row or its targets forgotten. Then each
ready gate is two sources, without and with a joined SWAP. Last, each qubit is a source of SWAPs.
"""

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64
from qiskit_nnc.solvers.dependencies.wires import GATE, PARTNER, Wires
from qiskit_nnc.solvers.graph.search.board import HEAD, NOWHERE, TAIL, Board
from qiskit_nnc.solvers.graph.search.estimates import earlier_gates
from qiskit_nnc.solvers.graph.search.frontiers import (
    ALONE,
    BOUND,
    BUSY,
    END_LINK,
    FIRST_LINK,
    ONE,
    OTHER,
    READY_GATE,
    SETTLED,
    VISITS,
    Frontiers,
)
from qiskit_nnc.solvers.graph.search.stack import (
    ARC,
    BEST,
    BUDGET,
    CENTRE,
    END_ARC,
    FORCED,
    FRONTIER,
    ONLY,
    PRICE,
    RADIUS,
    SOURCE,
    Stack,
)
from qiskit_nnc.solvers.running.clock import SPENT

BEFORE_FIRST, FORGET_ALL, FORGET_TARGETS = range(-3, 0)
# What next_move returns, besides the link of a gate to run.
NO_GATE, NO_MOVE = -1, -2
_TETHER_LOOKAHEAD = 16


@helper
def _qubit_at(row: Ints, n: int, place: int) -> int:
    found = NOWHERE
    for qubit in range(n):
        if row[qubit] == place:
            found = qubit
    return found


@hot
def next_move(wires: Wires, board: Board, table: Frontiers, stack: Stack, depth: int) -> int:
    """Write the row and the PRICE of a frame's next child above it."""
    n, frame, row, child = len(wires.start) - 1, stack.frames[depth], stack.rows[depth], stack.rows[depth + 1]
    facts = table.facts[frame[FRONTIER]]
    num_gate_sources = 2 * (facts[END_LINK] - facts[FIRST_LINK])
    for column in range(len(row)):
        child[column] = row[column]
    while True:
        frame[ARC] += 1
        stack.meter[SPENT] += 2
        if frame[ARC] >= frame[END_ARC]:
            source = frame[SOURCE] = frame[SOURCE] + 1
            frame[ARC], frame[END_ARC] = -1, 0
            if source == 0:
                frame[ONLY] = frame[FORCED] if frame[FORCED] >= 0 else _urgent(wires, table, stack, depth)
            if source < 0:
                if num_gate_sources and _relax(stack, facts, row, child, source, n):
                    return NO_GATE
            elif source < num_gate_sources:
                _open_gate(wires, board, table, stack, depth, facts[FIRST_LINK] + (source >> 1))
            elif source == num_gate_sources + n or frame[ONLY] >= 0:
                return NO_MOVE
            elif stack.unit + facts[BOUND] > frame[BUDGET]:
                frame[BEST] = min(frame[BEST], stack.unit + facts[BOUND])
                return NO_MOVE
            elif row[source - num_gate_sources] != NOWHERE:
                place = row[source - num_gate_sources]
                frame[ARC], frame[END_ARC] = board.first_arc[place] - 1, board.first_arc[place + 1]
        elif frame[SOURCE] < num_gate_sources:
            link = facts[FIRST_LINK] + (frame[SOURCE] >> 1)
            if _place_gate(board, table.links[link], frame, row, child, n):
                price = wires.prices[table.links[link, READY_GATE]]
                stack.frames[depth + 1, PRICE] = max(0, price if frame[SOURCE] & 1 else -price)
                return link
        elif _swap(board.arcs[frame[ARC]], facts[BUSY], row, child, frame[SOURCE] - num_gate_sources, n):
            stack.frames[depth + 1, PRICE] = stack.unit
            return NO_GATE


@hot
def _relax(stack: Stack, facts: Ints, row: Ints, child: Ints, source: int, n: int) -> bool:
    """Forget part of a row, if that gives another state, and one whose cost to go is worth finding."""
    if source == FORGET_ALL:
        facts[VISITS] += 1
        if facts[SETTLED] or facts[VISITS] <= stack.patience:
            return False
    differs = False
    for column in range(0 if source == FORGET_ALL else n, stack.key_columns):
        differs |= row[column] != NOWHERE
        child[column] = NOWHERE
    return differs


@hot
def _urgent(wires: Wires, table: Frontiers, stack: Stack, depth: int) -> int:
    """The link of a ready gate before which the budget allows no SWAP, or -1. It may as well run first."""
    frame, row = stack.frames[depth], stack.rows[depth]
    urgent, best_rank = -1, 0
    for link in range(table.facts[frame[FRONTIER], FIRST_LINK], table.facts[frame[FRONTIER], END_LINK]):
        if_delayed = stack.unit + table.from_gate[table.links[link, READY_GATE]]
        if if_delayed > frame[BUDGET] and (table.links[link, ALONE] or not wires.weighted):
            rank = 1 + (row[table.links[link, ONE]] != NOWHERE) + (row[table.links[link, OTHER]] != NOWHERE)
            if rank > best_rank:
                urgent, best_rank, frame[BEST] = link, rank, if_delayed
    return urgent


@hot
def _open_gate(wires: Wires, board: Board, table: Frontiers, stack: Stack, depth: int, link: int) -> None:
    """Choose the arcs on which a ready gate may run: those from a placed qubit of it, or else all."""
    frame, row = stack.frames[depth], stack.rows[depth]
    one, other = row[table.links[link, ONE]], row[table.links[link, OTHER]]
    if (frame[SOURCE] & 1 and not wires.weighted) or (frame[ONLY] >= 0 and frame[ONLY] != link):
        return
    frame[CENTRE] = NOWHERE
    if one == NOWHERE and other == NOWHERE:
        frame[END_ARC] = len(board.arcs)
        _tether(wires, table, stack, depth, link)
    elif one == NOWHERE or other == NOWHERE or board.distances[one, other] == 1:
        place = other if one == NOWHERE else one
        frame[ARC], frame[END_ARC] = board.first_arc[place] - 1, board.first_arc[place + 1]


@hot
def _tether(wires: Wires, table: Frontiers, stack: Stack, depth: int, link: int) -> None:
    """A new pair must stand within a RADIUS of the CENTRE where a later partner is, to meet it within the budget."""
    frame, frontier = stack.frames[depth], table.rows[stack.frames[depth, FRONTIER]]
    for side in range(2):
        qubit = int64(table.links[link, ONE + side])
        head = frontier[qubit]
        for slot in range(head, min(head + _TETHER_LOOKAHEAD, wires.start[qubit + 1])):
            centre = stack.rows[depth, wires.slots[slot, PARTNER]]
            if centre != NOWHERE and not frontier[len(wires.start) - 1 + qubit] >> slot - head & 1:
                room = frame[BUDGET] - table.from_gate[wires.slots[slot, GATE]]
                joined = earlier_gates(wires.slots, table.group_end, frontier, qubit, slot)
                radius = (room + joined * (stack.unit - stack.cheapest)) // stack.unit + 1 + side
                if frame[CENTRE] == NOWHERE or radius < frame[RADIUS]:
                    frame[CENTRE], frame[RADIUS] = centre, radius


@hot
def _place_gate(board: Board, link: Ints, frame: Ints, row: Ints, child: Ints, n: int) -> bool:
    """Put a gate's qubits on the frame's arc, if each stands there already or its end is vacant."""
    tail, head = board.arcs[frame[ARC], TAIL], board.arcs[frame[ARC], HEAD]
    if frame[CENTRE] != NOWHERE and board.distances[frame[CENTRE], tail] > frame[RADIUS]:
        frame[BEST] = min(frame[BEST], frame[BUDGET] + 1)
        return False
    one, other = link[ONE], link[OTHER]
    if row[one] == NOWHERE and row[other] != NOWHERE:
        one, other = other, one
    if row[one] == NOWHERE:
        known = 0
        for column in range(len(row)):
            known += row[column] != NOWHERE
        mirrored = known == 0 and board.images[board.lowering[tail, 0], tail] != tail
        if mirrored or _qubit_at(row, n, tail) != NOWHERE:
            return False
    if row[other] != head and (row[other] != NOWHERE or _qubit_at(row, n, head) != NOWHERE):
        return False
    child[one], child[other] = (head, tail) if frame[SOURCE] & 1 else (tail, head)
    return True


@hot
def _swap(arc: Ints, busy: int, row: Ints, child: Ints, qubit: int, n: int) -> bool:
    """Move a qubit along an arc, unless the qubit there offers the same SWAP, or both are finished."""
    other = _qubit_at(row, n, arc[HEAD])
    if other != NOWHERE:
        if other < qubit or (len(row) == n and not (busy >> qubit | busy >> other) & 1):
            return False
        child[other] = arc[TAIL]
    child[qubit] = arc[HEAD]
    return True
