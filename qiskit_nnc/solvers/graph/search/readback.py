"""Read a solution off the search's stack, after a traced question has been solved."""

from collections.abc import Sequence

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.routing import SWAP
from qiskit_nnc.solvers.graph.search.board import NOWHERE
from qiskit_nnc.solvers.graph.search.frontiers import NUM_FINISHED
from qiskit_nnc.solvers.graph.search.instance import TRAIL_STEP_SIZE, Instance, Trail
from qiskit_nnc.solvers.graph.search.nodes import RUN_GATE, SWAP_BY_ITSELF, Search


def read_trail(search: Search, instance: Instance, root_placement: Ints, last_depth: int) -> Trail:
    """Return the trail that leads from the root of the stack to the node at ``last_depth``.

    Each node but the last is still at the move that led to the next. The gates that ran without a move, because they
    were adjacent, are found in the gate sequence.
    """
    nodes = search.nodes[: last_depth + 1]
    moves = nodes["move"][:last_depth].tolist()
    arcs = search.board.arcs[nodes["next_arc"][:last_depth] - 1].tolist()
    num_finished_at = search.frontiers.rows[nodes["frontier"], NUM_FINISHED].tolist()
    gate_sequence = search.gate_sequence.tolist()

    builder = _TrailBuilder(instance, root_placement[: search.num_qubits], search.board.num_places)
    num_run = 0
    for depth, move in enumerate(moves):
        builder.run_adjacent(gate_sequence[num_run : num_finished_at[depth]])
        num_run = num_finished_at[depth]

        tail, head = arcs[depth]
        gate = SWAP
        if move != SWAP_BY_ITSELF:
            gate = gate_sequence[num_run]
            num_run += 1
            builder.place_new_qubits(gate, tail, head)
        builder.add_step(tail, head, gate, exchanges=move != RUN_GATE)

    builder.run_adjacent(gate_sequence[num_run:])
    return builder.trail()


class _TrailBuilder:
    """Collects the steps of a trail, and works out where the qubits that were placed on the way must have started."""

    def __init__(self, instance: Instance, start: Ints, num_places: int) -> None:
        self._qubits_of_gate = instance.circuit.gates.tolist()
        self._start_of = start.tolist()
        self._place_of = start.tolist()
        self._origin_at = list(range(num_places))  # where the qubit that is now on each place started
        self._steps: list[tuple[int, int, int, bool]] = []

    def run_adjacent(self, gates: Sequence[int]) -> None:
        """Add gates whose qubits are already side by side."""
        for gate in gates:
            first, second = self._qubits_of_gate[gate]
            self._steps.append((self._place_of[first], self._place_of[second], gate, False))

    def place_new_qubits(self, gate: int, tail: int, head: int) -> None:
        """Put those of a gate's qubits that have no place yet on an arc, in the way that the search did."""
        tail_qubit, head_qubit = self._qubits_of_gate[gate]
        if self._place_of[tail_qubit] == NOWHERE and self._place_of[head_qubit] != NOWHERE:
            tail_qubit, head_qubit = head_qubit, tail_qubit

        for qubit, place in ((tail_qubit, tail), (head_qubit, head)):
            if self._place_of[qubit] == NOWHERE:
                self._place_of[qubit] = place
                self._start_of[qubit] = self._origin_at[place]

    def add_step(self, tail: int, head: int, gate: int, *, exchanges: bool) -> None:
        """Add a gate or a ``SWAP`` on an arc, and follow the qubits if the two places exchange them."""
        self._steps.append((tail, head, gate, exchanges))
        if not exchanges:
            return

        self._origin_at[tail], self._origin_at[head] = self._origin_at[head], self._origin_at[tail]
        for qubit, place in enumerate(self._place_of):
            if place == tail:
                self._place_of[qubit] = head
            elif place == head:
                self._place_of[qubit] = tail

    def trail(self) -> Trail:
        return Trail(ints(self._start_of), ints(self._steps).reshape(-1, TRAIL_STEP_SIZE))
