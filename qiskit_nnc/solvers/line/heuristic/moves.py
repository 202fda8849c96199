"""Which moves a state of the beam tries.

It takes the few ready gates whose qubits are nearest to each other, and tries each at every point where the two can
meet. If SWAPs are priced, each of those moves is also tried with a joined SWAP after the gate.
"""

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import hot
from qiskit_nnc.solvers.dependencies.wires import QUBIT_OF_SIDE, Wires, list_ready
from qiskit_nnc.solvers.line.heuristic.lookahead import LANE_GATE, LEFT, MEETING_POINT, RIGHT, SWAPS_AFTER
from qiskit_nnc.solvers.line.heuristic.tables import Beam
from qiskit_nnc.solvers.line.replay import JOINED_SWAP, WALK_SHIFT
from qiskit_nnc.solvers.running.clock import SPENT

# The work that is charged for choosing the gates, which is about the time in nanoseconds.
_WORK_PER_QUBIT = 3
_COMMUTING_WORK_PER_QUBIT = 8  # This takes its place if the problem has commuting groups.
_WORK_PER_READY_GATE = 10

# A gate's sort key has the distance between its qubits in the high bits, and its index in the low ones.
_DISTANCE_SHIFT = 32
_ABOVE_ALL_KEYS = 1 << 62


@hot
def choose_gates(wires: Wires, beam: Beam, state: Ints, most_choices: int) -> int:
    """Put the gates that a state tries at the front of ``beam.ready``, and return their number.

    The nearest come first, and of those the one that is listed first. A gate that needs no SWAP is the only choice.
    """
    ready = beam.ready
    num_ready = list_ready(wires, state, ready)
    num_qubits = len(wires.start) - 1
    work_per_qubit = _COMMUTING_WORK_PER_QUBIT if wires.commuting else _WORK_PER_QUBIT
    beam.meter[SPENT] += work_per_qubit * num_qubits + _WORK_PER_READY_GATE * num_ready

    # This is a selection sort that stops early.
    num_choices = min(num_ready, most_choices)
    for rank in range(num_choices):
        nearest = rank
        least_key = _ABOVE_ALL_KEYS
        for index in range(rank, num_ready):
            gate = ready[index]
            position_a = state[beam.offsets.position_of + wires.gate_slots[gate, QUBIT_OF_SIDE]]
            position_b = state[beam.offsets.position_of + wires.gate_slots[gate, QUBIT_OF_SIDE + 1]]
            key = (abs(position_a - position_b) << _DISTANCE_SHIFT) + gate
            if key < least_key:
                nearest = index
                least_key = key
        ready[rank], ready[nearest] = ready[nearest], ready[rank]

        if least_key >> _DISTANCE_SHIFT == 1:
            return 1
    return num_choices


@hot
def list_moves(wires: Wires, beam: Beam, state: Ints, num_choices: int) -> int:
    """Write the moves of the first gates of ``beam.ready`` into the lookahead's lanes, and return their number.

    The moves of one gate are side by side, with their meeting points from left to right. ``scoring`` relies on that.
    """
    lanes = beam.lookahead.lanes
    detail_stride = 1 if wires.is_priced else 1 << WALK_SHIFT  # The longer stride skips the joined SWAPs.
    lane = 0
    for choice in range(num_choices):
        gate = beam.ready[choice]
        position_a = state[beam.offsets.position_of + wires.gate_slots[gate, QUBIT_OF_SIDE]]
        position_b = state[beam.offsets.position_of + wires.gate_slots[gate, QUBIT_OF_SIDE + 1]]
        left = min(position_a, position_b)
        right = max(position_a, position_b)

        for detail in range(0, (right - left) << WALK_SHIFT, detail_stride):
            lanes[LANE_GATE, lane] = gate
            lanes[LEFT, lane] = left
            lanes[RIGHT, lane] = right
            lanes[MEETING_POINT, lane] = left + (detail >> WALK_SHIFT)
            lanes[SWAPS_AFTER, lane] = detail & JOINED_SWAP
            lane += 1
    return lane
