"""Read the way to a state back from the search's tables."""

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP
from qiskit_nnc.solvers.line.search.splits import Splits, swaps_of
from qiskit_nnc.solvers.line.search.states import PARENT, SPLIT, States


def moves_to(problem: Problem, states: States, splits: Splits, goal: int) -> tuple[Ints, list[tuple[int, int]]]:
    """The initial order and the moves for ``replay``. Undoes mirroring, and names each qubit at its first gate."""
    path = []
    while goal >= 0:
        path.append(states.facts[goal, PARENT : SPLIT + 1].tolist())
        goal = path[-1][0]
    n, pairs = problem.num_qubits, problem.gates.tolist()
    mirrored = bool(path.pop()[2] & 1)
    origin_of = list(range(n))  # for each position, where its qubit started
    named: dict[int, int] = {}
    moves = []
    for _, gate, move, split in reversed(path):
        at_a, at_b = move >> 8, move >> 2 & 63
        for qubit, position in zip(pairs[gate], (at_a, at_b), strict=True):
            named.setdefault(origin_of[n - 1 - position if mirrored else position], qubit)
        swaps, meet = swaps_of(min(at_a, at_b), max(at_a, at_b), int(splits.masks[split]))
        flip = move >> 1 & 1
        swaps = [n - 2 - left if mirrored else left for left in swaps + [meet] * flip]
        for left in swaps:
            origin_of[left], origin_of[left + 1] = origin_of[left + 1], origin_of[left]
        moves += [(SWAP, left) for left in swaps[: len(swaps) - flip]]
        moves.append((gate, flip))
        mirrored ^= bool(move & 1)
    order = problem.ends.start
    if order is None:
        idle = iter(set(range(n)) - set(named.values()))
        order = ints([named[position] if position in named else next(idle) for position in range(n)])
    return order, moves
