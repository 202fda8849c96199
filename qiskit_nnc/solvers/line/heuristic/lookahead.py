"""The beam's estimate of the SWAPs that the upcoming gates will need.

Two qubits can meet anywhere between them at the same cost. So the estimate does not choose where, but follows an
*interval* of possible positions for each qubit, which starts as a point. A gate is charged for the gap between the
intervals of its qubits. It leaves both qubits in that gap, or in the overlap if there is no gap::

    estimate = sum over upcoming gates k of: weights[k] * max(0, gap(k) - 1/2)

Say that A, B and C are at the positions 0, 5 and 3. Gate AB has a gap of 5, and leaves both in the interval [0, 5].
Gate AC then has no gap, and leaves A and C in [3, 3]. The estimate is no lower bound.

All moves of one state are estimated together. Each has a *lane*, which is one column of every array here. The inner
loops run over the lanes, so that they become vector instructions. For that, they must read and write the same entries
whichever way their conditions go, which is also why they use ``&`` in place of ``and``.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64
from qiskit_nnc.solvers.dependencies.wires import NO_GATE, QUBIT_OF_SIDE

Singles = NDArray[np.float32]

# The rows of ``Lookahead.lanes``. All but the last describe the lane's move.
LANE_GATE = 0
LEFT = 1  # The position of the gate's left qubit before the move.
RIGHT = 2  # That of its right qubit.
MEETING_POINT = 3  # The position at which the left qubit stops. The right one stops just after it.
SWAPS_AFTER = 4  # 1 if the two swap after the gate, else 0.
ESTIMATE = 5  # The result.
_NUM_LANE_ROWS = 6

_LANES_PER_VECTOR = 8  # The lanes are padded to a multiple of this, which is a power of two.
_MOST_UNPADDED_LANES = 3  # So few lanes are quicker one at a time.
_NO_ROW = -1

# The work that is charged for one loop over the lanes, which is about the time in nanoseconds.
_LOOP_WORK = 14
_LOOP_WORK_PER_VECTOR = 6

# With plain Python numbers, Numba would compute in double precision.
_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)


class Lookahead(NamedTuple):
    """The arrays in which the moves of one state are estimated. Positions and gates are stored as floats.

    Attributes:
        lanes: a column for each move, with the rows above.
        low: the left ends of the intervals, with a column for each move. A qubit gets a row at its first upcoming gate.
        high: their right ends.
        row_of: the row of each qubit in ``low`` and ``high``. Between estimates, all are ``_NO_ROW``.
        weights: the weight of the first upcoming gate, of the second, and so on.
        spreads: whether gates change the intervals. If not, each stays a point, which suits gates that can run in any
            sequence.
    """

    lanes: Singles
    low: Singles
    high: Singles
    row_of: Ints
    weights: Singles
    spreads: bool


def allocate_lookahead(num_qubits: int, most_moves: int, weights: np.ndarray, *, spreads: bool) -> Lookahead:
    """Return the arrays for states with at most so many moves, and with an upcoming gate for each of ``weights``."""
    num_lanes = most_moves + _LANES_PER_VECTOR
    num_rows = min(num_qubits, 2 * len(weights))
    return Lookahead(
        lanes=np.zeros((_NUM_LANE_ROWS, num_lanes), dtype=np.float32),
        low=np.empty((num_rows, num_lanes), dtype=np.float32),
        high=np.empty((num_rows, num_lanes), dtype=np.float32),
        row_of=np.full(num_qubits, _NO_ROW, dtype=np.int32),
        weights=weights.astype(np.float32),
        spreads=spreads,
    )


@helper
def estimate(lookahead: Lookahead, gate_slots: Ints, upcoming: Ints, position_of: Ints, num_moves: int) -> int:
    """Fill the row ``ESTIMATE`` for the moves of one state, and return the work done.

    ``upcoming`` and ``position_of`` are the state's, before any of the moves. The gates end at the first ``NO_GATE``.
    """
    row_of = lookahead.row_of
    num_lanes = num_moves
    if num_moves > _MOST_UNPADDED_LANES:
        num_lanes = (num_moves + _LANES_PER_VECTOR - 1) & -_LANES_PER_VECTOR  # This rounds up.
    for lane in range(num_lanes):
        lookahead.lanes[ESTIMATE, lane] = _ZERO

    num_rows = int64(0)
    num_gates = 0
    while num_gates < len(upcoming) and upcoming[num_gates] > NO_GATE:  # Unlike !=, this rules out a negative index.
        gate = upcoming[num_gates]
        for side in range(2):
            qubit = gate_slots[gate, QUBIT_OF_SIDE + side]
            if row_of[qubit] == _NO_ROW:
                row_of[qubit] = num_rows
                _start_intervals(lookahead, num_rows, np.float32(position_of[qubit]), num_lanes)
                num_rows += 1
        row_a = row_of[gate_slots[gate, QUBIT_OF_SIDE]]
        row_b = row_of[gate_slots[gate, QUBIT_OF_SIDE + 1]]
        _charge_gate(lookahead, np.float32(gate), lookahead.weights[num_gates], row_a, row_b, num_lanes)
        num_gates += 1

    for index in range(num_gates):
        row_of[gate_slots[upcoming[index], QUBIT_OF_SIDE]] = _NO_ROW
        row_of[gate_slots[upcoming[index], QUBIT_OF_SIDE + 1]] = _NO_ROW

    num_loops = num_gates + num_rows // 2  # The loop that starts a row counts as half.
    return num_loops * (_LOOP_WORK + num_lanes * _LOOP_WORK_PER_VECTOR // _LANES_PER_VECTOR)


@hot
def _start_intervals(lookahead: Lookahead, row: int, before: np.float32, num_lanes: int) -> None:
    """In each lane, set a qubit's interval to the point where the move takes it from the position ``before``."""
    lanes = lookahead.lanes
    for lane in range(num_lanes):
        left = lanes[LEFT, lane]
        right = lanes[RIGHT, lane]
        meeting_point = lanes[MEETING_POINT, lane]
        swaps_after = lanes[SWAPS_AFTER, lane]

        after = before
        if (left < before) & (before < right):  # One of the gate's qubits walks past it.
            after = before + (_ONE if before > meeting_point else -_ONE)
        if before == left:
            after = meeting_point + swaps_after
        if before == right:
            after = meeting_point + _ONE - swaps_after
        lookahead.low[row, lane] = after
        lookahead.high[row, lane] = after


@hot
def _charge_gate(
    lookahead: Lookahead, gate: np.float32, weight: np.float32, row_a: int, row_b: int, num_lanes: int
) -> None:
    """In each lane, add one upcoming gate to the estimate, and update the intervals of its two qubits."""
    lanes = lookahead.lanes
    low = lookahead.low
    high = lookahead.high
    for lane in range(num_lanes):
        low_a = low[row_a, lane]
        low_b = low[row_b, lane]
        high_a = high[row_a, lane]
        high_b = high[row_b, lane]
        last_low = low_a if low_a > low_b else low_b
        first_high = high_a if high_a < high_b else high_b

        is_still_to_run = lanes[LANE_GATE, lane] != gate  # The lane's own move may have run this very gate.
        charged_gap = last_low - first_high - _HALF
        lanes[ESTIMATE, lane] += weight * charged_gap if is_still_to_run & (charged_gap > _ZERO) else _ZERO

        # The same two ends bound the gap if there is one, and else the overlap.
        shared_low = last_low if last_low < first_high else first_high
        shared_high = first_high if last_low < first_high else last_low
        if is_still_to_run & lookahead.spreads:
            low_a = shared_low
            low_b = shared_low
            high_a = shared_high
            high_b = shared_high
        low[row_a, lane] = low_a
        low[row_b, lane] = low_b
        high[row_a, lane] = high_a
        high[row_b, lane] = high_b
