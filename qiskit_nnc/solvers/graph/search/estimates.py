"""Quick lower bounds on a state's cost to go."""

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import helper, hot
from qiskit_nnc.solvers.dependencies.wires import GATE, PARTNER, TWIN, Wires
from qiskit_nnc.solvers.graph.search.board import NOWHERE, Board
from qiskit_nnc.solvers.graph.search.frontiers import Frontiers
from qiskit_nnc.solvers.graph.search.stack import Stack

_LOOKAHEAD = 3  # gates on each qubit


@helper
def earlier_gates(slots: Ints, group_end: Ints, frontier: Ints, qubit: int, slot: int) -> int:
    """How many gates on a gate's two qubits can run before it. Each can make one SWAP cheaper."""
    twin = slots[slot, TWIN]
    return group_end[slot] - frontier[qubit] + group_end[twin] - frontier[slots[slot, PARTNER]] - 2


@hot
def cost_of_gates(wires: Wires, board: Board, table: Frontiers, stack: Stack, depth: int, frontier: int) -> int:
    """The most, over the next few gates, of bringing a gate's qubits together and going on from it."""
    n, most = len(wires.start) - 1, 0
    for qubit in range(n):
        place, head = stack.rows[depth, qubit], table.rows[frontier, qubit]
        if place == NOWHERE:
            continue
        for slot in range(head, min(head + _LOOKAHEAD, wires.start[qubit + 1])):
            other = stack.rows[depth, wires.slots[slot, PARTNER]]
            if other != NOWHERE and not table.rows[frontier, n + qubit] >> slot - head & 1:
                swaps = board.distances[place, other] - 1
                cost = stack.unit * swaps + table.from_gate[wires.slots[slot, GATE]]
                if wires.weighted and cost > most:
                    joined = min(swaps, earlier_gates(wires.slots, table.group_end, table.rows[frontier], qubit, slot))
                    cost -= joined * (stack.unit - stack.cheapest)
                most = max(most, cost)
    return most


@hot
def swaps_to_targets(board: Board, row: Ints) -> int:
    """A SWAP moves two qubits one step each. On a path, the count is exact: see ``_crossings``."""
    n = len(row) // 2
    total = farthest = crossings = 0
    for qubit in range(n):
        if row[qubit] != NOWHERE and row[n + qubit] != NOWHERE:
            distance = board.distances[row[qubit], row[n + qubit]]
            total, farthest = total + distance, max(farthest, distance)
            if board.is_path:
                crossings += _crossings(row, n, qubit)
    return max(farthest, total + 1 >> 1, crossings)


@helper
def _crossings(row: Ints, n: int, qubit: int) -> int:
    """The qubits with targets that a qubit must pass going right, and all others that it must pass."""
    rightward = leftward = 0
    for other in range(n):
        if row[other] != NOWHERE and row[n + other] != NOWHERE:
            rightward += row[other] > row[qubit] and row[n + other] < row[n + qubit]
            leftward += row[other] < row[qubit] and row[n + other] > row[n + qubit]
    return rightward + abs(row[n + qubit] - row[qubit] - rightward + leftward)
