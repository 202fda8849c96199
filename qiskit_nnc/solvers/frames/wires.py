"""Take the SWAPs out of a routed circuit.

A *wire* is what a SWAP moves: a qubit, or the state of an empty place. It is named by the place on which it starts.
"""

from typing import NamedTuple

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import FIRST_COUPLING, ONE, OP, OTHER, SWAP, A, B
from qiskit_nnc.solvers.compiling.jit import kernel


class Unrouted(NamedTuple):
    """A circuit without its SWAPs.

    Attributes:
        rows: the other gates, on wires.
        wire_at: the wire that the SWAPs leave on each place.
    """

    rows: Ints
    wire_at: Ints


def without_swaps(rows: Ints, num_places: int) -> Unrouted:
    """Follow the wires through a circuit's SWAPs, and put its other gates on them."""
    on_wires = rows.copy()
    wire_at = ints(range(num_places))
    _follow_wires(on_wires, wire_at)
    return Unrouted(on_wires[on_wires[:, OP] != SWAP], wire_at)


@kernel
def _follow_wires(rows: Ints, wire_at: Ints) -> None:
    """Apply each SWAP to ``wire_at``, and rename the places in each other row to the wires that are on them."""
    for row in rows:
        a = row[A]
        b = row[B]
        if row[OP] == SWAP:
            wire_at[a], wire_at[b] = wire_at[b], wire_at[a]
            continue

        row[A] = wire_at[a]
        row[ONE] = wire_at[row[ONE]]
        row[OTHER] = wire_at[row[OTHER]]
        if row[OP] >= FIRST_COUPLING:
            row[B] = wire_at[b]
