"""The search's tables for one instance, and the questions that can be put to them."""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, Words, ints
from qiskit_nnc.model.routing import SWAP
from qiskit_nnc.solvers.dependencies.wires import WINDOW, empty_frontier, largest_group, wires_of
from qiskit_nnc.solvers.graph.search import kernel, stack
from qiskit_nnc.solvers.graph.search.board import NOWHERE, Board
from qiskit_nnc.solvers.graph.search.frontiers import (
    END_LINK,
    FIRST_LINK,
    FULL,
    allocate_frontiers,
    cuts_before_gates,
    forget_states,
)
from qiskit_nnc.solvers.graph.search.instance import Instance, Trail
from qiskit_nnc.solvers.graph.search.memo import clear_memo, key_words
from qiskit_nnc.solvers.running.clock import UNLIMITED, Meter

MOST_QUBITS = 62
_PATIENCE = 100  # visits to a frontier, for each distinct way to place a first gate
_SETUP_WORK, _SETUP_WORK_PER_GATE, _CALL_WORK, _QUESTION_WORK = 250_000, 400, 30_000, 60
_BYTES_PER_WORK = 2  # no search fills its tables faster


class Effort(NamedTuple):
    """Attributes:

    cutoff: only what costs less is sought.
    work: what forecasts count on. Another thread may lower the meter's limit, which must not change the course.
    rough: the cutoff may be far above the optimum.
    """

    cutoff: int
    work: int
    memory: int
    rough: bool = False


def fits(instance: Instance) -> bool:
    """Whether the search's bit sets are wide enough."""
    return len(instance.qubits) <= MOST_QUBITS and largest_group(wires_of(instance.circuit)) <= WINDOW


def is_discounted(instance: Instance) -> bool:
    """Whether priced gates commute. That makes ``from_gate`` weak, so frontiers get bounds of their own."""
    return instance.circuit.aim.is_priced and instance.circuit.groups is not None


class Solver:
    """Answers whether states of an instance can be finished for less than a cutoff.

    Attributes:
        from_gate: for each gate, a lower bound on the cost from the moment when it runs.
        blank: the row with no qubit placed, and only those targets that are pinned.
        stopped: a question was left open, for lack of work or memory.
    """

    def __init__(self, instance: Instance, board: Board, effort: Effort, meter: Meter) -> None:
        circuit = instance.circuit
        self.instance, self.cutoff, self.meter = instance, effort.cutoff, meter
        self._work_ends = meter.spent + effort.work
        self.unit = circuit.aim.swap_cost
        meter.charge(_SETUP_WORK + _SETUP_WORK_PER_GATE * circuit.num_gates)
        self._wires = wires_of(circuit)
        memory = min(effort.memory, _BYTES_PER_WORK * max(0, effort.work) + (1 << 16))
        self._memory_binds = memory == effort.memory
        frontier_memory = int(memory * (0.5 if self._wires.commuting else 0.2))
        self._table = allocate_frontiers(self._wires, frontier_memory)
        self._memo = np.empty((memory - frontier_memory) // 8, dtype=np.int64)
        self.from_gate = self._table.from_gate
        self.stopped = self.out_of_memory = False
        self.move_to(board)

    @property
    def work_left(self) -> int:
        return self._work_ends - self.meter.spent

    def move_to(self, board: Board) -> None:
        """Go on with another board, which is a subgraph of the last. The bounds of the frontiers are kept."""
        instance, n, num_places = self.instance, len(self.instance.qubits), len(board.distances)
        blank = np.full(n if instance.targets is None and instance.homes is None else 2 * n, NOWHERE, dtype=np.int32)
        if instance.targets is not None:
            blank[n:] = instance.targets
        key_columns = n if instance.homes is None else 2 * n
        depth = 3 * instance.circuit.num_gates + self.cutoff + 8  # each frontier can be relaxed twice
        first_placements = max(1, len(board.arcs) // len(board.images))
        forget_states(self._table)
        clear_memo(self._memo)
        self.board, self.blank = board, blank
        self._stack = stack.Stack(
            frames=np.empty((depth, stack.RADIUS + 1), dtype=np.int64),
            rows=np.empty((depth, len(blank)), dtype=np.int32),
            keys=np.empty((depth, key_words(key_columns, num_places)), dtype=np.int64),
            sequence=np.empty(instance.circuit.num_gates, dtype=np.int32),
            meter=self.meter.cells,
            stop_at=np.zeros(1, dtype=np.int64),
            key_columns=key_columns,
            key_bits=num_places.bit_length(),
            patience=_PATIENCE * first_placements if is_discounted(instance) else UNLIMITED,
            unit=self.unit,
            cheapest=max(0, int(self._wires.prices.min(initial=SWAP_PRICE))) if self._wires.weighted else 1,
        )

    def start_from(self, swaps_from_gate: Ints) -> None:
        """Take ``from_gate`` of the same gates with every SWAP counted as 1."""
        self.from_gate[:] = self._stack.cheapest * swaps_from_gate

    def learn_ends(self, batch: int, leniency: float) -> None:
        """Fill ``from_gate``, ``batch`` gates at a time from the last to the first, until it reaches the cutoff.

        Stops when a batch takes more than ``leniency`` times its share of the work that is left.
        """
        cuts = cuts_before_gates(self.instance.circuit)
        for end in range(len(cuts), 0, -batch):
            gates = np.arange(max(0, end - batch), end)[::-1]
            work = self.work_left * min(1, leniency * len(gates) / end)
            self._ask(cuts[gates], np.tile(self.blank, (len(gates), 1)), self.cutoff - 1, work, gates=gates)
            if self.stopped or self.from_gate[gates].max() >= self.cutoff:
                return

    def costs(self, rows: Ints, cap: int, work: float) -> Words:
        """For each row, a lower bound on the circuit's cost. Unless stopped, it is above ``cap`` if the cost is."""
        return self._ask(np.tile(empty_frontier(self._wires), (len(rows), 1)), rows, cap, work)[:, kernel.ANSWER_COST]

    def trace(self, row: Ints, cap: int, work: float) -> tuple[int, Trail | None]:
        """The cost from a row and a trail, if that is within ``cap``; or else a lower bound."""
        status, cost, depth = self._ask(empty_frontier(self._wires)[None], row[None], cap, work, trace=True)[0, 3:]
        return int(cost), self._read_trail(row, depth) if status == kernel.ARRIVED else None

    def _ask(
        self, cuts: Ints, rows: Ints, cap: int, work: float, *, gates: np.ndarray | int = -1, trace: bool = False
    ) -> Words:
        questions = np.zeros((len(rows), kernel.ANSWER_DEPTH + 1), dtype=np.int64)
        questions[:, kernel.ASK_CAP], questions[:, kernel.ASK_GATE], questions[:, kernel.ASK_TRACE] = cap, gates, trace
        self._stack.stop_at[0] = self.meter.spent + int(work)
        kernel.answer(self._wires, self.board, self._table, self._memo, self._stack, ints(cuts), ints(rows), questions)
        self.meter.charge(_CALL_WORK + _QUESTION_WORK * len(rows))
        worst = questions[:, kernel.ANSWER].min(initial=kernel.OPEN)
        self.stopped = bool(worst < kernel.OPEN)
        self.out_of_memory |= bool(worst == FULL) and self._memory_binds
        return questions

    def _read_trail(self, row: Ints, depth: int) -> Trail:
        """Follow the frames on the stack, and trace each qubit back from its first gate to its first place."""
        n, pairs = len(self.instance.qubits), self.instance.circuit.gates.tolist()
        start, place_of = row[:n].tolist(), row[:n].tolist()
        origin_at = list(range(len(self.board.distances)))
        frames, sequence = self._stack.frames[: depth + 1].tolist(), self._stack.sequence.tolist()
        steps, num_run = [], 0
        for frame in frames:
            frontier = frame[stack.FRONTIER]
            finished = int(self._table.rows[frontier, 2 * n])
            steps += [(*(place_of[qubit] for qubit in pairs[gate]), gate, 0) for gate in sequence[num_run:finished]]
            if frame is frames[-1]:
                break
            tail, head = self.board.arcs[frame[stack.ARC]].tolist()
            num_ready = self._table.facts[frontier, END_LINK] - self._table.facts[frontier, FIRST_LINK]
            gate, swapped, num_run = SWAP, 1, finished
            if frame[stack.SOURCE] < 2 * num_ready:
                gate, swapped, num_run = sequence[finished], frame[stack.SOURCE] & 1, finished + 1
                by_end = sorted(pairs[gate], key=lambda qubit: place_of[qubit] == NOWHERE)
                for qubit, place in zip(by_end, (tail, head), strict=True):
                    if place_of[qubit] == NOWHERE:
                        start[qubit], place_of[qubit] = origin_at[place], place
            steps.append((tail, head, gate, swapped))
            if swapped:
                origin_at[tail], origin_at[head] = origin_at[head], origin_at[tail]
                place_of = [tail + head - place if place in (tail, head) else place for place in place_of]
        return Trail(ints(start), ints(steps).reshape(-1, 4))
