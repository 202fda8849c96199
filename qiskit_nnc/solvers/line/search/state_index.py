"""The settled states of each frontier, laid out so that those near an order can be found quickly.

The states of one frontier fill a *block* of adjacent rows, cheapest first. A row holds only a state's signature (see
``orders``), its cost and its number, so that one vector instruction can test ``LANES`` rows at once. A block that is
full moves to the end of the index, where it gets twice the room. Its old rows are not used again.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, int64, lowest_bit
from qiskit_nnc.solvers.compiling.lanes import LANES, near_lanes
from qiskit_nnc.solvers.line.search.frontiers import BLOCK_SIZE, BLOCK_START
from qiskit_nnc.solvers.line.search.orders import INT_BYTES, WORD_BYTES

_ROWS_PER_STATE = 3  # A state takes about this many rows, with those that moving blocks leave behind.
_BYTES_PER_ROW = WORD_BYTES + 2 * INT_BYTES
INDEX_BYTES_PER_STATE = _ROWS_PER_STATE * _BYTES_PER_ROW

ROWS_PER_WORK = 4
"""How many rows ``next_near`` scans for one unit of work."""

# The first entry of ``StateIndex.states`` is no state, but the number of the first free row.
_NEXT_FREE = 0


class StateIndex(NamedTuple):
    """A row for each settled state. The table of frontiers says where each block is.

    Attributes:
        signatures: the signature of each row's order.
        costs: each row's cost.
        states: each row's number in the table of states.
    """

    signatures: Words
    costs: Ints
    states: Ints


def allocate_state_index(num_states: int) -> StateIndex:
    """An empty index for about so many states. Its pages are touched only as it fills."""
    num_rows = _ROWS_PER_STATE * num_states + 2 * LANES
    index = StateIndex(
        signatures=np.empty(num_rows, dtype=np.int64),
        costs=np.empty(num_rows, dtype=np.int32),
        states=np.empty(num_rows, dtype=np.int32),
    )
    index.states[_NEXT_FREE] = _NEXT_FREE + 1
    return index


@helper
def add_to_index(index: StateIndex, frontier_facts: Words, state: int, cost: int, signature: int) -> bool:
    """Append a settled state to its frontier's block. False if there is no room.

    ``frontier_facts`` is that frontier's row of ``Frontiers.facts``. States are settled in the order of their costs,
    so the block stays sorted.
    """
    start = frontier_facts[BLOCK_START]
    size = frontier_facts[BLOCK_SIZE]

    # A block's room is zero or a power of two, so it is full just when its size is one of those.
    if size & (size - 1) == 0:
        new_start = int64(index.states[_NEXT_FREE])
        # A scan reads up to ``LANES`` rows past the end of a block.
        if new_start + 2 * size + LANES >= len(index.costs):
            return False
        index.states[_NEXT_FREE] = new_start + max(1, 2 * size)
        for offset in range(size):
            source = np.uint64(start + offset)
            target = np.uint64(new_start + offset)
            index.signatures[target] = index.signatures[source]
            index.costs[target] = index.costs[source]
            index.states[target] = index.states[source]
        start = new_start
        frontier_facts[BLOCK_START] = new_start

    row = start + size
    index.signatures[row] = signature
    index.costs[row] = cost
    index.states[row] = state
    frontier_facts[BLOCK_SIZE] = size + 1
    return True


@helper
def next_near(
    signatures: Words,
    costs: Ints,
    row: int,
    end: int,
    signature: int,
    mirror_signature: int,
    swap_cost: int,
    budget: int,
) -> int:
    """The first row from ``row`` on that may reach an order within ``budget``; ``end`` or more if there is none.

    A row may reach the order if its own cost, plus a SWAP for each bit in which its signature differs from the nearer
    of the two given ones, is at most ``budget``. Signatures can understate a distance, so on orders of several words
    the caller must check the row's inversions. This is the search's innermost loop.
    """
    while row < end:
        near = near_lanes(signatures, costs, row, signature, mirror_signature, swap_cost, budget)
        if near:
            return int64(row + lowest_bit(near))
        row += LANES
    return row
