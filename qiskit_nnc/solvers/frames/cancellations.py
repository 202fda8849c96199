"""Which of a circuit's rotations could cancel.

That is all that a search ever learns of their angles. So its result can be used again for the same circuit with other
angles, if the same rotations cancel.
"""

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, ints
from qiskit_nnc.model.primitives import ONE, OTHER, angle_numbers, relabelled
from qiskit_nnc.solvers.frames.pauli_circuit import signed_angles
from qiskit_nnc.solvers.frames.tableau import Replay, replay

# Totals are rounded to multiples of this. It is generous, so that whatever a search cancels shows here too.
_RESOLUTION = 1e-12
# This stands in for the angle of a symbol. It is large and irrational, so that no sum of ordinary angles meets it.
_FOR_A_SYMBOL = 1000.0 * np.sqrt(2)
_BEFORE_ALL_ROTATIONS = -1


def cancellation_pattern(rows: Ints, angles: Floats) -> Ints:
    """Return an array that is equal for two sets of angles if the same rotations of ``rows`` cancel under both.

    Rotations cancel if they are about one Pauli string, follow each other among the rotations about that string, and
    have angles that add up to nothing. Then the running total of that string's angles is the same before and after
    them. So the pattern lists, for each rotation, the first point at which its string had the total that it leaves.
    A symbolic angle is NaN, and cancels with nothing.
    """
    num_numeric = np.count_nonzero(~np.isnan(angles[angle_numbers(rows)]))
    if num_numeric < 2:
        return ints([])
    replayed = _replay_on_used_places(rows)
    signed = np.nan_to_num(signed_angles(rows, replayed, angles), nan=_FOR_A_SYMBOL)

    total_of: dict[bytes, float] = {}
    first_with_total: dict[tuple[bytes, int], int] = {}
    pattern = []
    for index, (axis, angle) in enumerate(zip(replayed.axes, signed.tolist(), strict=True)):
        string = axis.tobytes()
        if string not in total_of:
            total_of[string] = 0.0
            first_with_total[string, 0] = _BEFORE_ALL_ROTATIONS
        total_of[string] += angle
        rounded_total = round(total_of[string] / _RESOLUTION)
        pattern.append(first_with_total.setdefault((string, rounded_total), index))
    return ints(pattern)


def _replay_on_used_places(rows: Ints) -> Replay:
    """Replay a circuit with a wire only for each place that it uses, which keeps the strings short."""
    places = np.unique(rows[:, [ONE, OTHER]])
    wires = ints(range(len(places)))
    wire_at = np.zeros(places[-1] + 1, dtype=np.int32)
    wire_at[places] = wires
    return replay(relabelled(rows, wire_at), wires)
