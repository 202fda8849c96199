"""A cache of the states that have dominated candidates, which are tried before the full test of ``dominators``.

Nearly all candidates are dominated, and at each frontier mostly by the same few states. So a frontier has a short list
of those, in which the ones that succeed often drift to the front. An entry is stored mirrored if that is how it
dominated, so only the candidate itself is compared with it, and never the candidate's mirror image.

There are fewer lists than frontiers. The low bits of a frontier's number choose its list, and a frontier that adds to a
list that another one owns takes it over, empty.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper
from qiskit_nnc.solvers.compiling.lanes import LANES
from qiskit_nnc.solvers.line.search.orders import INT_BYTES, WORD_BYTES, distance, num_words, signature_of
from qiskit_nnc.solvers.line.search.state_index import ROWS_PER_WORK, next_near
from qiskit_nnc.solvers.running.clock import SPENT

_LONGEST_LIST = 1024
_MOST_LISTS = 2048
_EVICTION_DIVISOR = 4  # A full list loses one in so many of its entries, from its end.
_SCAN_WORK = 20  # The work of starting or resuming a scan, which is about its time in nanoseconds.

# The columns of ``DominatorCache.lists``.
_OWNER = 0  # The frontier whose dominators the list holds.
_LENGTH = 1
_LIST_COLUMNS = 2


class DominatorCache(NamedTuple):
    """Lists of dominators. List i has the rows from ``i * list_capacity`` on.

    Attributes:
        signatures: the signature of each row's order.
        costs: each row's cost.
        inversions: the inversions of each row's order. They are not kept up if they are only one word, since the
            signature is then the same.
        lists: the owner and the length of each list. The number of lists is a power of two.
        list_capacity: the most entries in one list.
        swap_cost: what one SWAP adds to a cost.
    """

    signatures: Words
    costs: Ints
    inversions: Words
    lists: Ints
    list_capacity: int
    swap_cost: int


def allocate_dominator_cache(num_qubits: int, memory: int, swap_cost: int) -> DominatorCache:
    """An empty cache of about ``memory`` bytes at most, but of one list at least.

    Few qubits have few orders and few frontiers, and get a smaller cache.
    """
    words = num_words(num_qubits)
    bytes_per_row = (1 + words) * WORD_BYTES + INT_BYTES
    list_capacity = min(_LONGEST_LIST, max(LANES, 2**num_qubits))
    affordable_lists = max(1, memory // (list_capacity * bytes_per_row))
    most_lists = min(affordable_lists, _MOST_LISTS, 2**num_qubits)
    num_lists = 1 << (most_lists.bit_length() - 1)

    # A scan reads up to ``LANES`` rows past the end of a list, and is charged up to the row at which it stops. So those
    # rows start as zeros, or the work would depend on what the memory held before.
    num_rows = num_lists * list_capacity + LANES
    return DominatorCache(
        signatures=np.zeros(num_rows, dtype=np.int64),
        costs=np.zeros(num_rows, dtype=np.int32),
        inversions=np.empty((num_rows, words), dtype=np.int64),
        lists=np.zeros((num_lists, _LIST_COLUMNS), dtype=np.int32),
        list_capacity=list_capacity,
        swap_cost=swap_cost,
    )


@helper
def has_cached_dominator(cache: DominatorCache, frontier: int, inversions: Words, cost: int, meter: Words) -> bool:
    """Whether an entry of a frontier's list dominates the candidate with these inversions and this cost.

    The entry that does moves halfway to the front of the list, unless the first vector of rows holds it already.
    """
    signatures = cache.signatures
    costs = cache.costs
    list_number = frontier & (len(cache.lists) - 1)
    start = list_number * cache.list_capacity
    end = start
    if cache.lists[list_number, _OWNER] == frontier:
        end += cache.lists[list_number, _LENGTH]

    signature = signature_of(inversions)
    signature_is_exact = len(inversions) == 1
    row = start
    while True:
        row = next_near(signatures, costs, row, end, signature, signature, cache.swap_cost, cost)
        meter[SPENT] += _SCAN_WORK
        if row >= end or signature_is_exact:
            break
        if costs[row] + cache.swap_cost * distance(cache.inversions[row], inversions) <= cost:
            break
        row += 1
    meter[SPENT] += (row - start) // ROWS_PER_WORK
    if row >= end:
        return False

    if row >= start + LANES:
        hit = np.uint64(row)
        halfway = np.uint64((start + row) >> 1)
        signatures[hit], signatures[halfway] = signatures[halfway], signatures[hit]
        costs[hit], costs[halfway] = costs[halfway], costs[hit]
        if not signature_is_exact:
            words = cache.inversions
            for word in range(len(inversions)):
                words[hit, word], words[halfway, word] = words[halfway, word], words[hit, word]
    return True


@helper
def cache_dominator(cache: DominatorCache, frontier: int, inversions: Words, cost: int) -> None:
    """Append the dominator with these inversions and this cost to a frontier's list."""
    list_number = frontier & (len(cache.lists) - 1)
    length = 0
    if cache.lists[list_number, _OWNER] == frontier:
        length = cache.lists[list_number, _LENGTH]
    if length == cache.list_capacity:
        length -= length // _EVICTION_DIVISOR
    cache.lists[list_number, _OWNER] = frontier
    cache.lists[list_number, _LENGTH] = length + 1

    row = list_number * cache.list_capacity + length
    cache.signatures[row] = signature_of(inversions)
    cache.costs[row] = cost
    for word in range(len(inversions)):
        cache.inversions[row, word] = inversions[word]
