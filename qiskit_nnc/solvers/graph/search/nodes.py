"""The search's stack, with one node for each state on the way from the root, and all else that the kernel works on.

A *state* is a frontier and a placement. A *placement* is a row in which ``placement[qubit]`` is the qubit's place. If
qubits must end on given places, the row is twice as long, and ``placement[num_qubits + qubit]`` is the qubit's target.
Any entry can be ``NOWHERE``. A place on which no placed qubit stands is *vacant*.
"""

from typing import NamedTuple

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.dependencies.wires import Wires
from qiskit_nnc.solvers.graph.search.board import Board
from qiskit_nnc.solvers.graph.search.frontiers import Frontiers
from qiskit_nnc.solvers.graph.search.records import Records, record_dtype

NEVER = 1 << 29
"""The cost of what cannot be done, and the upper bound of a state that has not been solved."""

# The kinds of move, in the order in which a node tries them. See ``moves``.
NOT_BEGUN = 0
FORGET_ALL = 1
FORGET_TARGETS = 2
RUN_GATE = 3
RUN_GATE_AND_SWAP = 4
SWAP_BY_ITSELF = 5


class Node:
    """The record of one state on the stack. It stands for the question whether the cost to go is within ``cap``.

    The parent writes the first six fields, and the node keeps the rest.

    Attributes:
        frontier: at first the parent's. It advances over the gates that run as the node is entered.
        entry_link: the link of the gate that the parent's move runs, or ``NO_LINK``.
        price: what the parent's move costs.
        cap: the highest cost to go that is of any use to the parent.
        deepens: whether the exact cost is sought. If so, ``budget`` rises from ``lower_bound`` up to ``cap``.
            Otherwise it is ``cap`` at once.
        is_traced: whether the node must not be solved from the memo, so that the stack ends up with a whole routing.

        budget: the cost within which the moves are now being tried.
        lower_bound: on the cost to go.
        best: once the node is solved, a cost within which it can be finished. Until then, the least of the lower
            bounds of the moves that have failed. If they all fail, that is the node's new lower bound.
        swaps_before_gate: how many SWAPs are needed before any gate can run.
        forced_link: with priced SWAPs, the link of an adjacent gate that may as well run first, or ``NO_LINK``.

        move: the kind of move that is being tried.
        link: the link of its gate, if it runs one.
        qubit: the qubit that it moves, if it is a SWAP by itself.
        next_arc, end_arc: the arcs ``next_arc:end_arc`` have yet to be tried for that gate or qubit.
        only_link: the link of the only gate that needs to be tried, with no SWAP before it, or ``NO_LINK``.
        centre, radius: the tail of the gate's arc must be within this distance of this place, unless that is
            ``NOWHERE``.
    """

    frontier: int
    entry_link: int
    price: int
    cap: int
    deepens: bool
    is_traced: bool

    budget: int
    lower_bound: int
    best: int
    swaps_before_gate: int
    forced_link: int

    move: int
    link: int
    qubit: int
    next_arc: int
    end_arc: int
    only_link: int
    centre: int
    radius: int


NODE = record_dtype(Node)


class Search(NamedTuple):
    """All that the kernel reads and changes while it searches one instance on one board.

    Attributes:
        wires: the circuit.
        memo: the transposition table. See ``memo``.
        nodes, placements, keys: the stack. Each depth has a ``Node``, its placement, and the placement's key.
        gate_sequence: the gates in the order in which they ran on the way to the deepest node.
        meter: the cells of the job's ``Meter``.
        stop_at: the reading of the meter at which to stop, in an array of one.
        key_columns: how much of a placement goes into its key. Targets that every state shares are left out.
        bits_per_place: the bits that each of those columns takes in a key.
        visits_before_solving: how often a frontier is visited before its cost from a free start is worked out.
        swap_cost: the price of a SWAP by itself.
        join_saving: the most that a SWAP can save by joining a gate. It is 0 unless SWAPs are priced.
    """

    wires: Wires
    board: Board
    frontiers: Frontiers
    memo: Words
    nodes: Records
    placements: Ints
    keys: Words
    gate_sequence: Ints
    meter: Words
    stop_at: Words
    num_qubits: int
    key_columns: int
    bits_per_place: int
    visits_before_solving: int
    swap_cost: int
    join_saving: int
