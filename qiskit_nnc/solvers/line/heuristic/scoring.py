"""The cost, the tie-break, the score and the hash that each move of a state leads to, found without making the move.

    cost       grows by the SWAPs of the move, and by the price of joining a SWAP to its gate or of not doing so
    tie-break  grows by delay_weight * delay - join_bonus * joins
    score      is cost + tie-break + the lookahead's estimate

A move's *delay* is how much later the qubits become free, summed over all of them, if each SWAP takes its full time.
Its *joins* are the SWAPs on the way that merge with an earlier gate, less one if the qubits swap after the gate.

From one meeting point of a gate to the next, only one qubit changes sides. So each move takes constant time.
"""

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import hot, int64
from qiskit_nnc.solvers.dependencies.wires import Wires
from qiskit_nnc.solvers.line.heuristic.children import COST, SCORE, TIE_BREAK
from qiskit_nnc.solvers.line.heuristic.lookahead import ESTIMATE, LANE_GATE, LEFT, RIGHT
from qiskit_nnc.solvers.line.heuristic.states import GATE_DURATION, would_join
from qiskit_nnc.solvers.line.heuristic.tables import ARRIVAL_TIME, DELAY_TO_OTHERS, Beam
from qiskit_nnc.solvers.line.replay import JOINED_SWAP, WALK_SHIFT

# Some bits of the hash, times a tiny number, are added to each score. Scores that are equal thus rank at random.
_JITTER_BITS = 0xFFFF
_JITTER = 1e-9


@hot
def score_moves_of_gate(wires: Wires, beam: Beam, half: int, parent: int, first_lane: int) -> int:
    """Fill ``lane_hashes`` and ``lane_values`` for the moves of one gate, and return the lane after its last.

    A *lane* is the column that holds one move in the lookahead's arrays. The moves are those of the state
    ``beam.states[half, parent]``. Their estimates must be in the lanes already.
    """
    state = beam.states[half, parent]
    offsets = beam.offsets
    lanes = beam.lookahead.lanes
    keys = beam.keys
    num_qubits = len(wires.start) - 1

    gate = int64(lanes[LANE_GATE, first_lane])
    left = int64(lanes[LEFT, first_lane])
    right = int64(lanes[RIGHT, first_lane])
    left_qubit = state[offsets.qubit_at + left]
    right_qubit = state[offsets.qubit_at + right]
    num_swaps = right - left - 1
    join_price = wires.prices[gate]

    # Only the first SWAP of each qubit's walk can merge with a gate.
    left_walk_joins = would_join(offsets, state, left_qubit, state[offsets.qubit_at + left + 1])
    right_walk_joins = would_join(offsets, state, right_qubit, state[offsets.qubit_at + right - 1])

    # At the first meeting point, the left qubit stays and the right one walks all the way.
    meeting_hash = beam.hashes[half, parent] + keys[num_qubits + gate] + _walk_right_qubit(beam, state, left, right)
    left_arrival = int64(state[offsets.busy_until + left_qubit])
    left_delay_to_others = 0
    pair_times_before = left_arrival + state[offsets.busy_until + right_qubit]

    lane = first_lane
    detail_stride = 1 if wires.is_priced else 1 << WALK_SHIFT  # These are the details that ``moves`` has listed.
    for detail in range(0, (right - left) << WALK_SHIFT, detail_stride):
        left_walk = detail >> WALK_SHIFT
        swaps_after = detail & JOINED_SWAP
        if left_walk > 0 and not swaps_after:
            # This is the next meeting point. The pair is one further right, and the qubit passed is two further left.
            passed = state[offsets.qubit_at + left + left_walk]
            meeting_hash += keys[left_qubit] + keys[right_qubit] - 2 * keys[passed]
            left_arrival = max(left_arrival, state[offsets.busy_until + passed]) + SWAP_PRICE
            left_delay_to_others += left_arrival - state[offsets.busy_until + passed]

        if swaps_after:
            move_hash = meeting_hash + keys[left_qubit] - keys[right_qubit]
            price = max(0, join_price)
            joins = -1
        else:
            move_hash = meeting_hash
            price = max(0, -join_price)  # Costs are counted as if every join that saves gates were made.
            joins = 0
        if left_walk_joins and left_walk > 0:
            joins += 1
        if right_walk_joins and left_walk < num_swaps:
            joins += 1

        gate_end = max(left_arrival, beam.right_walks[left_walk, ARRIVAL_TIME]) + GATE_DURATION
        delay_to_pair = 2 * gate_end - pair_times_before
        delay = delay_to_pair + left_delay_to_others + beam.right_walks[left_walk, DELAY_TO_OTHERS]

        cost = beam.values[half, parent, COST] + num_swaps + price / SWAP_PRICE
        tie_break = beam.values[half, parent, TIE_BREAK] + beam.delay_weight * delay - beam.join_bonus * joins
        jitter = (move_hash & _JITTER_BITS) * _JITTER
        beam.lane_hashes[lane] = move_hash
        beam.lane_values[lane, SCORE] = cost + tie_break + lanes[ESTIMATE, lane] + jitter
        beam.lane_values[lane, COST] = cost
        beam.lane_values[lane, TIE_BREAK] = tie_break
        lane += 1
    return lane


@hot
def _walk_right_qubit(beam: Beam, state: Ints, left: int, right: int) -> int:
    """Follow the qubit at ``right`` until it is beside the one at ``left``, and return what that adds to the hash.

    Row j of ``beam.right_walks`` is filled for the meeting point at which the left qubit has walked j positions.
    """
    offsets = beam.offsets
    num_swaps = right - left - 1
    right_qubit = state[offsets.qubit_at + right]
    hash_change = -num_swaps * beam.keys[right_qubit]

    arrival = int64(state[offsets.busy_until + right_qubit])
    delay_to_others = 0
    beam.right_walks[num_swaps, ARRIVAL_TIME] = arrival
    beam.right_walks[num_swaps, DELAY_TO_OTHERS] = delay_to_others
    for left_walk in range(num_swaps - 1, -1, -1):
        passed = state[offsets.qubit_at + left + left_walk + 1]
        hash_change += beam.keys[passed]
        arrival = max(arrival, state[offsets.busy_until + passed]) + SWAP_PRICE
        delay_to_others += arrival - state[offsets.busy_until + passed]
        beam.right_walks[left_walk, ARRIVAL_TIME] = arrival
        beam.right_walks[left_walk, DELAY_TO_OTHERS] = delay_to_others
    return hash_change
