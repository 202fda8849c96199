"""The Python side of the compiled search: its tables for one instance, and the questions that can be put to it.

Frontiers, states and placements are defined in ``frontiers`` and ``nodes``.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, Words, ints
from qiskit_nnc.solvers.dependencies.wires import WINDOW, Wires, empty_frontier, largest_group, wires_of
from qiskit_nnc.solvers.graph.search.board import NOWHERE, Board
from qiskit_nnc.solvers.graph.search.frontiers import allocate_frontiers, forget_states
from qiskit_nnc.solvers.graph.search.instance import Instance, Trail
from qiskit_nnc.solvers.graph.search.kernel import NO_GATE, OUT_OF_MEMORY, OUT_OF_WORK, QUESTION, TRACED, answer
from qiskit_nnc.solvers.graph.search.keys import words_per_key
from qiskit_nnc.solvers.graph.search.memo import clear_memo
from qiskit_nnc.solvers.graph.search.nodes import NODE, Search
from qiskit_nnc.solvers.graph.search.readback import read_trail
from qiskit_nnc.solvers.graph.search.records import Records
from qiskit_nnc.solvers.graph.search.suffixes import suffix_frontiers
from qiskit_nnc.solvers.running.clock import UNLIMITED, Meter

MOST_QUBITS = 62
"""A set of qubits must fit the bits of one word."""

# Solving a frontier from a free start takes longer the more distinct arcs its first gate can take. So it waits until
# the frontier has had this many visits for each of them.
_VISITS_PER_FIRST_ARC = 100

# The work of setting a solver up.
_SETUP_WORK = 250_000
_SETUP_WORK_PER_GATE = 400
# The work of one call of the kernel, besides what the kernel counts itself.
_CALL_WORK = 30_000
_QUESTION_WORK = 60

# No search fills its tables faster than this, so one with little work gets little memory.
_BYTES_PER_WORK = 2
_BYTES_WITHOUT_WORK = 1 << 16
# The share of the memory that goes to the frontiers. The memo gets the rest.
_FRONTIER_SHARE = 0.2
_COMMUTING_FRONTIER_SHARE = 0.5
_BYTES_PER_WORD = 8

# The stack has a node for each SWAP, and up to so many for each gate: its own, and two relaxations of its frontier.
_NODES_PER_GATE = 3
_SPARE_NODES = 8


class Effort(NamedTuple):
    """What one search looks for, and what it may spend.

    Attributes:
        cutoff: only what costs less than this is sought.
        work: what forecasts count on. They do not read the meter's limit, because another thread may lower that, which
            must not change the course of the search.
        memory: in bytes.
        is_cutoff_rough: whether the cutoff may be far above the optimum, and so says little of the work ahead.
    """

    cutoff: int
    work: int
    memory: int
    is_cutoff_rough: bool = False


class Attempt(NamedTuple):
    """What came of looking for a trail: a lower bound on the cost, and a trail that meets it if one was found."""

    lower_bound: int
    trail: Trail | None = None


def fits(instance: Instance) -> bool:
    """Return whether the search's bit sets are wide enough for an instance."""
    return len(instance.qubits) <= MOST_QUBITS and largest_group(wires_of(instance.circuit)) <= WINDOW


def is_discounted(instance: Instance) -> bool:
    """Return whether SWAPs are priced and gates commute.

    The discounts then make the cost from each gate a weak bound, so frontiers get bounds of their own.
    """
    return instance.circuit.aim.is_priced and instance.circuit.groups is not None


class Solver:
    """Answers whether states of an instance can be finished within a cap, and learns from each answer.

    Every cap must be below the cutoff.

    Attributes:
        cost_from: for each gate, a lower bound on the cost from the moment when it runs.
        blank_placement: the placement with no qubit placed, and only those targets that are pinned.
        stopped: whether the latest question was left open, for lack of work or memory.
        out_of_memory: whether any question was left open because all the memory that was allowed is used.
    """

    def __init__(self, instance: Instance, board: Board, effort: Effort, meter: Meter) -> None:
        self.instance = instance
        self.effort = effort
        self.meter = meter
        self.swap_cost = instance.circuit.aim.swap_cost
        self.stopped = False
        self.out_of_memory = False
        self.blank_placement = _blank_placement(instance)
        self._wires = wires_of(instance.circuit)
        self._work_ends = meter.spent + effort.work
        meter.charge(_SETUP_WORK + _SETUP_WORK_PER_GATE * instance.circuit.num_gates)

        memory = min(effort.memory, _BYTES_WITHOUT_WORK + _BYTES_PER_WORK * max(0, effort.work))
        self._has_all_memory = memory == effort.memory
        frontier_share = _COMMUTING_FRONTIER_SHARE if self._wires.commuting else _FRONTIER_SHARE
        frontier_memory = int(memory * frontier_share)
        self._frontiers = allocate_frontiers(self._wires, frontier_memory)
        self._memo = np.empty((memory - frontier_memory) // _BYTES_PER_WORD, dtype=np.int64)
        self.cost_from = self._frontiers.cost_from

        self.move_to(board)

    @property
    def board(self) -> Board:
        return self._search.board

    @property
    def work_left(self) -> int:
        return self._work_ends - self.meter.spent

    def move_to(self, board: Board) -> None:
        """Go on with a board that is a subgraph of the last one. The frontiers' bounds hold there too, and are kept."""
        forget_states(self._frontiers)
        clear_memo(self._memo)

        num_qubits = len(self.instance.qubits)
        num_gates = self.instance.circuit.num_gates
        max_depth = _NODES_PER_GATE * num_gates + self.effort.cutoff + _SPARE_NODES
        # Pinned targets are the same in every state, but with homes they differ from start to start.
        key_columns = num_qubits if self.instance.homes is None else 2 * num_qubits
        bits_per_place = board.num_places.bit_length()
        self._search: Search = Search(
            wires=self._wires,
            board=board,
            frontiers=self._frontiers,
            memo=self._memo,
            nodes=np.empty(max_depth, dtype=NODE),
            placements=np.empty((max_depth, len(self.blank_placement)), dtype=np.int32),
            keys=np.empty((max_depth, words_per_key(key_columns, bits_per_place)), dtype=np.int64),
            gate_sequence=np.empty(num_gates, dtype=np.int32),
            meter=self.meter.cells,
            stop_at=np.zeros(1, dtype=np.int64),
            num_qubits=num_qubits,
            key_columns=key_columns,
            bits_per_place=bits_per_place,
            visits_before_solving=_visits_before_solving(self.instance, board),
            swap_cost=self.swap_cost,
            join_saving=self.swap_cost - _cheapest_swap(self._wires),
        )

    def start_from_swap_counts(self, swaps_from: Ints) -> None:
        """Set ``cost_from`` from the fewest SWAPs from each gate, with every SWAP at the lowest price there is."""
        self.cost_from[:] = _cheapest_swap(self._wires) * swaps_from

    def learn_costs_from(self, batch_size: int, leniency: float) -> None:
        """Fill ``cost_from``, a batch of gates at a time from the last to the first, until it reaches the cutoff.

        The solver stops when a batch takes more than ``leniency`` times its share of the work that is left, since the
        rest is then out of reach.
        """
        frontier_rows = suffix_frontiers(self._wires)
        for num_gates_left in range(len(frontier_rows), 0, -batch_size):
            gates = np.arange(max(0, num_gates_left - batch_size), num_gates_left)[::-1]
            questions = _new_questions(len(gates), self.effort.cutoff - 1)
            questions["gate"] = gates
            placements = np.tile(self.blank_placement, (len(gates), 1))
            work = self.work_left * min(1, leniency * len(gates) / num_gates_left)
            self._ask(questions, frontier_rows[gates], placements, work)
            if self.stopped or self.cost_from[gates].max() >= self.effort.cutoff:
                return

    def lower_bounds(self, starts: Ints, cap: int, work: float) -> Words:
        """Return a lower bound on the whole circuit's cost from each of some placements.

        Unless the solver has stopped, a bound is above ``cap`` exactly if the cost is.
        """
        questions = _new_questions(len(starts), cap)
        frontier_rows = np.tile(empty_frontier(self._wires), (len(starts), 1))
        self._ask(questions, frontier_rows, starts, work)
        return questions["lower_bound"]

    def trace(self, start: Ints, cap: int, work: float) -> Attempt:
        """Look for a cheapest trail from a placement, among those that cost at most ``cap``."""
        questions = _new_questions(1, cap)
        questions["is_traced"] = True
        self._ask(questions, empty_frontier(self._wires)[np.newaxis], start[np.newaxis], work)

        question = questions[0]
        trail = None
        if question["status"] == TRACED:
            trail = read_trail(self._search, self.instance, start, question["depth"])
        return Attempt(int(question["lower_bound"]), trail)

    def _ask(self, questions: Records, frontier_rows: Ints, placements: Ints, work: float) -> None:
        """Have the kernel write its answers into the questions, with at most about ``work``."""
        self._search.stop_at[0] = self.meter.spent + int(work)
        answer(self._search, ints(frontier_rows), ints(placements), questions)
        self.meter.charge(_CALL_WORK + _QUESTION_WORK * len(questions))

        statuses = questions["status"]
        is_table_full = OUT_OF_MEMORY in statuses
        self.stopped = is_table_full or OUT_OF_WORK in statuses
        if is_table_full and self._has_all_memory:
            self.out_of_memory = True


def _new_questions(count: int, cap: int) -> Records:
    """Make questions that ask only whether a cost is within ``cap``."""
    questions = np.zeros(count, dtype=QUESTION)
    questions["cap"] = cap
    questions["gate"] = NO_GATE
    return questions


def _blank_placement(instance: Instance) -> Ints:
    num_qubits = len(instance.qubits)
    if instance.targets is None and instance.homes is None:
        return np.full(num_qubits, NOWHERE, dtype=np.int32)

    placement = np.full(2 * num_qubits, NOWHERE, dtype=np.int32)
    if instance.targets is not None:
        placement[num_qubits:] = instance.targets
    return placement


def _visits_before_solving(instance: Instance, board: Board) -> int:
    """Return how often a frontier is visited before it is solved from a free start. That pays only with discounts."""
    if not is_discounted(instance):
        return UNLIMITED
    num_distinct_arcs = max(1, len(board.arcs) // len(board.images))
    return _VISITS_PER_FIRST_ARC * num_distinct_arcs


def _cheapest_swap(wires: Wires) -> int:
    """Return the least that any SWAP can cost, whether it joins a gate or not."""
    if not wires.is_priced:
        return 1
    return max(0, int(wires.prices.min(initial=SWAP_PRICE)))
