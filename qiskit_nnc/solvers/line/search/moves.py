"""Which moves of a state cost exactly the present level.

A *move* brings the two qubits of a ready gate together and runs it. It is made of these choices:

- the position of each of the two qubits that is still unplaced;
- if SWAPs are priced, whether a *joined* SWAP of the two follows the gate;
- the split, which sends each qubit between the two to the left or to the right (see ``splits``).

The first two choices leave only one number of extra SWAPs for which the move ends at the present level. The moves that
share these choices, one for each split with that many extra SWAPs, are a *family*. This module lists the families, and
``expansion`` goes through their splits.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, lowest_bit
from qiskit_nnc.solvers.line.search.orders import Order, find_positions
from qiskit_nnc.solvers.running.clock import SPENT

# The columns of an array of families.
POSITION_A = 0  # Where the gate's first qubit starts.
POSITION_B = 1  # Where its second qubit starts.
JOINED_SWAPS = 2  # 1 if a joined SWAP follows the gate, and else 0.
EXTRA_SWAPS = 3
_FAMILY_COLUMNS = 4

# For each position of one qubit, the other can be on either side, and a SWAP can be joined or not.
_MOST_FAMILIES_PER_POSITION = 4
_PLACEMENT_WORK = 6  # The work for each pair of positions, which is about its time in nanoseconds.

ANY_DISTANCE = 0
"""As ``GateStep.hopeless_distance``, it says that no order is dropped for its distance from the final one."""


class GateStep(NamedTuple):
    """The task of running one gate from the states of one frontier, by the moves that end at one level.

    Attributes:
        gate: the gate, whose qubits are ``qubit_a`` and ``qubit_b``.
        child: the frontier after the gate.
        level: the cost of the states that the moves lead to.
        is_priced: whether costs count two-qubit gates, and not SWAPs.
        joined_price: if so, the two-qubit gates that a joined SWAP adds to this gate. It can be negative.
        hopeless_distance: an order that is this many SWAPs or more from the pinned final order cannot beat the cutoff.
        stop_at: the reading of the meter past which the search stops.
    """

    gate: int
    qubit_a: int
    qubit_b: int
    child: int
    level: int
    is_priced: bool
    joined_price: int
    hopeless_distance: int
    stop_at: int


class Listing(NamedTuple):
    """What ``list_families`` found out about a state.

    Attributes:
        num_families: how many families it wrote.
        unplaced_positions: the set of the positions that hold an unplaced qubit.
        has_dearer_moves: whether the state also has moves for this gate that end above the present level.
    """

    num_families: int
    unplaced_positions: int
    has_dearer_moves: bool


def allocate_families(num_qubits: int) -> Ints:
    """An array with room for all families of one state and one step."""
    return np.empty((_MOST_FAMILIES_PER_POSITION * num_qubits, _FAMILY_COLUMNS), dtype=np.int32)


@helper
def list_families(order: Order, cost: int, step: GateStep, families: Ints, meter: Words) -> Listing:
    """Write into ``families`` those by which the state of this order and cost takes a step."""
    swap_cost = SWAP_PRICE if step.is_priced else 1
    most_joined_swaps = 1 if step.is_priced else 0
    positions = find_positions(order, step.qubit_a, step.qubit_b)
    num_families = 0
    has_dearer_moves = False

    choices_for_a = positions.of_a if positions.of_a else positions.unplaced
    while choices_for_a:
        position_a = lowest_bit(choices_for_a)
        choices_for_a &= choices_for_a - 1

        if positions.of_b:
            choices_for_b = positions.of_b
        elif positions.of_a:
            choices_for_b = positions.unplaced
        else:
            # Two unplaced qubits never need to cross, so no third one may stand between these two.
            choices_for_b = _nearest_on_each_side(positions.unplaced, position_a)

        while choices_for_b:
            position_b = lowest_bit(choices_for_b)
            choices_for_b &= choices_for_b - 1
            num_between = abs(position_a - position_b) - 1
            most_extra = num_between * num_between // 4
            meter[SPENT] += _PLACEMENT_WORK

            for joined_swaps in range(most_joined_swaps + 1):
                # Costs count from the cheaper of the two choices. So if a joined SWAP saves gates, it is going without
                # one that costs.
                choice_cost = max(0, step.joined_price if joined_swaps else -step.joined_price)
                cost_of_extra = step.level - cost - choice_cost - swap_cost * num_between
                has_dearer_moves |= cost_of_extra < swap_cost * most_extra

                # Dividing by a constant is much quicker than dividing by ``swap_cost``.
                extra = cost_of_extra // SWAP_PRICE if step.is_priced else cost_of_extra
                if 0 <= extra <= most_extra and extra * swap_cost == cost_of_extra:
                    families[num_families, POSITION_A] = position_a
                    families[num_families, POSITION_B] = position_b
                    families[num_families, JOINED_SWAPS] = joined_swaps
                    families[num_families, EXTRA_SWAPS] = extra
                    num_families += 1

    return Listing(num_families, positions.unplaced, has_dearer_moves)


@helper
def _nearest_on_each_side(positions: int, center: int) -> int:
    """Of a set of positions, the nearest to the left of ``center`` and the nearest to its right, as a set."""
    on_right = positions >> (center + 1) << (center + 1)
    nearest_on_right = on_right & -on_right

    # Clear the lowest bit until at most one is left.
    nearest_on_left = positions & ((1 << center) - 1)
    while nearest_on_left & (nearest_on_left - 1):
        nearest_on_left &= nearest_on_left - 1
    return nearest_on_left | nearest_on_right
