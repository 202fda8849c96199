"""The beam's estimate of the SWAPs that the coming gates will need.

Two qubits can meet anywhere between them at one cost. So the estimate follows an *interval* of
possible positions for each qubit. It starts as a point; a gate pays for the gap between its qubits'
intervals and leaves both qubits in that gap, or in the overlap if there is no gap:

    estimate = sum over coming gates k of weights[k] * max(0, gap(k) - 1/2)

All children of one state are estimated together, one to a *lane*, so that the loops vectorise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import helper

Singles = NDArray[np.float32]

LANE_BLOCK = 8
_MOST_UNPADDED = 3  # so few lanes are quicker one at a time
_ROW_WORK, _BLOCK_WORK = 14, 6
# Rows of Lookahead.lanes: the child's gate, where its qubits were, where the left one stops, whether
# they then swap, and the result.
GATE, LEFT, RIGHT, MEET, FLIP, ESTIMATE = range(6)


class Lookahead(NamedTuple):
    """Attributes:

    spreads: false keeps every interval a point, which suits gates that can run in any order.
    """

    lanes: Singles
    low: Singles
    high: Singles
    row_of: Ints
    weights: Singles
    spreads: bool


def allocate_lookahead(n: int, num_lanes: int, weights: np.ndarray, spreads: bool) -> Lookahead:
    num_lanes += LANE_BLOCK
    return Lookahead(
        lanes=np.zeros((6, num_lanes), dtype=np.float32),
        low=np.empty((min(n, 2 * len(weights)), num_lanes), dtype=np.float32),
        high=np.empty((min(n, 2 * len(weights)), num_lanes), dtype=np.float32),
        row_of=np.full(n, -1, dtype=np.int32),
        weights=weights.astype(np.float32),
        spreads=spreads,
    )


@helper
def estimate(look: Lookahead, gate_slots: Ints, coming: Ints, position_of: Ints, num_lanes: int) -> int:
    """Fill the ESTIMATE row for the gates in ``coming``, which ends at -1; return the work done."""
    lanes, low, high, row_of = look.lanes, look.low, look.high, look.row_of
    zero, half, one = np.float32(0), np.float32(0.5), np.float32(1)
    padded = (num_lanes + LANE_BLOCK - 1) & -LANE_BLOCK if num_lanes > _MOST_UNPADDED else num_lanes
    for lane in range(padded):
        lanes[ESTIMATE, lane] = zero
    num_rows = count = 0
    while count < len(coming) and coming[count] >= 0:
        gate = coming[count]
        for side in range(2):
            qubit = gate_slots[gate, side]
            if row_of[qubit] < 0:
                row_of[qubit] = num_rows
                was = np.float32(position_of[qubit])
                for lane in range(padded):
                    left, right, meet, flip = (
                        lanes[LEFT, lane],
                        lanes[RIGHT, lane],
                        lanes[MEET, lane],
                        lanes[FLIP, lane],
                    )
                    now = was + (one if was > meet else -one) if (left < was) & (was < right) else was
                    now = meet + flip if was == left else now
                    now = meet + one - flip if was == right else now
                    low[num_rows, lane] = high[num_rows, lane] = now
                num_rows += 1
        a, b = row_of[gate_slots[gate, 0]], row_of[gate_slots[gate, 1]]
        weight, name = look.weights[count], np.float32(gate)
        for lane in range(padded):
            low_a, low_b, high_a, high_b = low[a, lane], low[b, lane], high[a, lane], high[b, lane]
            first = low_a if low_a > low_b else low_b
            second = high_a if high_a < high_b else high_b
            gap = first - second - half
            counts = lanes[GATE, lane] != name
            lanes[ESTIMATE, lane] += weight * gap if counts & (gap > zero) else zero
            moves = counts & look.spreads
            lower, upper = first if first < second else second, second if first < second else first
            low[a, lane], low[b, lane] = lower if moves else low_a, lower if moves else low_b
            high[a, lane], high[b, lane] = upper if moves else high_a, upper if moves else high_b
        count += 1
    for index in range(count):
        row_of[gate_slots[coming[index], 0]] = row_of[gate_slots[coming[index], 1]] = -1
    return (count + num_rows // 2) * (_ROW_WORK + padded * _BLOCK_WORK // LANE_BLOCK)
