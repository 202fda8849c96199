"""Which of a circuit's rotations could cancel. That is all that a search ever learns of their angles."""

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, ints
from qiskit_nnc.model.primitives import ONE, OP, OTHER, TURN, B, relabelled
from qiskit_nnc.solvers.frames.form import listing_of

_SAME_SUM = 1e-12  # generous, so that whatever a search cancels shows here too
_FOR_A_SYMBOL = 1000.0  # times an irrational number, so that no sum of ordinary angles meets it


def cancellation_pattern(rows: Ints, angles: Floats) -> Ints:
    """An array that is equal for two sets of angles if the same rotations of ``rows`` cancel under both.

    Rotations cancel if they are about one Pauli string, follow each other among the rotations about that string, and
    have angles that add up to nothing. Then the running total of that string's angles is the same before and after
    them. So the pattern lists, for each rotation, the first point at which its string had the total that it leaves.
    A symbolic angle is NaN, and cancels with nothing.
    """
    numbers = np.abs(rows[rows[:, OP] == TURN, B]) - 1
    if np.count_nonzero(~np.isnan(angles[numbers])) < 2:
        return ints([])
    places = np.unique(rows[:, [ONE, OTHER]])
    wire_at = np.zeros(places[-1] + 1, dtype=np.int32)
    wire_at[places] = np.arange(len(places))
    listing = listing_of(relabelled(rows, wire_at), ints(range(len(places))))
    signed_angles = np.nan_to_num(angles[numbers] * (1 - 2 * listing.signs), nan=_FOR_A_SYMBOL * np.sqrt(2))

    total_of: dict[bytes, float] = {}
    first_with_total: dict[tuple[bytes, int], int] = {}
    pattern = []
    for index, (pauli, angle) in enumerate(zip(listing.paulis, signed_angles.tolist(), strict=True)):
        string = pauli.tobytes()
        if string not in total_of:
            total_of[string] = 0.0
            first_with_total[string, 0] = -1
        total_of[string] += angle
        rounded_total = round(total_of[string] / _SAME_SUM)
        pattern.append(first_with_total.setdefault((string, rounded_total), index))
    return ints(pattern)
