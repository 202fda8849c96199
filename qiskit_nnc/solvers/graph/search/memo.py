"""What is known of each state: its cost to go lies between a lower and an upper bound.

Each frontier has a hash table of its own, so that the states in use lie close together and no
table takes long to grow. A table is a run of cells in one array. A cell is the two bounds in one
word, which is 0 if the cell is empty, and then the state's key.
"""

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, hot, popcount
from qiskit_nnc.solvers.graph.search.board import NOWHERE, Board
from qiskit_nnc.solvers.graph.search.frontiers import MEMO, MEMO_COUNT, MEMO_SIZE, SCATTER

NEVER = 1 << 29
"""The cost of what cannot be done, and the upper bound of a state that has not been solved."""

# The array starts with its first unused word, then for each size of table a list of those that were outgrown.
_UNUSED, _HEADER = 0, 64
_SMALLEST = 8


def clear_memo(memo: Words) -> None:
    """Make an array an empty memo. Its pages are touched only as it fills."""
    memo[:_HEADER] = 0
    memo[_UNUSED] = _HEADER


def key_words(num_columns: int, num_places: int) -> int:
    """The length of a key."""
    return max(1, -(-num_columns // (63 // num_places.bit_length())))


@hot
def write_key(board: Board, rows: Ints, keys: Words, depth: int, num_columns: int, bits: int) -> int:
    """Pack the lowest image of a state into ``keys[depth]``, and count the symmetries tried."""
    anchor = column = 0
    while column < num_columns:
        if rows[depth, column] != NOWHERE:
            anchor = rows[depth, column]
            break
        column += 1
    tried = 0
    while board.lowering[anchor, tried] >= 0:
        symmetry, column, order = board.lowering[anchor, tried], 0, -1 if tried == 0 else 0
        for index in range(keys.shape[1]):
            word = shift = 0
            while column < num_columns and shift + bits < 64:
                if rows[depth, column] != NOWHERE:
                    word |= (board.images[symmetry, rows[depth, column]] + 1) << shift
                column += 1
                shift += bits
            if order == 0:
                order = word - keys[depth, index]
            if order < 0:
                keys[depth, index] = word
        tried += 1
    return tried


@helper
def _find(memo: Words, start: int, size: int, key: Words) -> int:
    """The cell that holds a key, or the empty one where it belongs."""
    index = 0
    for word in range(len(key)):
        index = (index ^ key[word]) * SCATTER
        index ^= index >> 32
    index = index * SCATTER >> 32
    while True:
        cell, differences = start + (index & size - 1) * (len(key) + 1), 0
        for word in range(len(key)):
            differences |= memo[cell + 1 + word] ^ key[word]
        if differences == 0 or memo[cell] == 0:
            return cell
        index += 1


@helper
def recall(memo: Words, facts: Words, key: Words) -> tuple[int, int]:
    """The lower and upper bound of a state, given the facts of its frontier."""
    known = memo[_find(memo, facts[MEMO], facts[MEMO_SIZE], key)] if facts[MEMO_SIZE] else 0
    return known & 0xFFFFFFFF, (known >> 32) - 1 if known else NEVER


@helper
def remember(memo: Words, facts: Words, key: Words, lower: int, upper: int) -> bool:
    """Narrow the bounds of a state. False if there is no room."""
    if 3 * facts[MEMO_COUNT] >= 2 * facts[MEMO_SIZE] and not _grow(memo, facts, len(key) + 1):
        return False
    cell = _find(memo, facts[MEMO], facts[MEMO_SIZE], key)
    if memo[cell]:
        lower, upper = max(lower, memo[cell] & 0xFFFFFFFF), min(upper, (memo[cell] >> 32) - 1)
    else:
        facts[MEMO_COUNT] += 1
        for word in range(len(key)):
            memo[cell + 1 + word] = key[word]
    memo[cell] = upper + 1 << 32 | lower
    return True


@hot
def _grow(memo: Words, facts: Words, stride: int) -> bool:
    old, old_size = facts[MEMO], facts[MEMO_SIZE]
    size = max(_SMALLEST, 2 * old_size)
    spare_list = popcount(size - 1)
    start = memo[spare_list]
    if start:
        memo[spare_list] = memo[start]
    elif memo[_UNUSED] + size * stride <= len(memo):
        start = memo[_UNUSED]
        memo[_UNUSED] += size * stride
    else:
        return False
    for index in range(size * stride):
        memo[start + index] = 0
    for index in range(old_size):
        source = old + index * stride
        if memo[source]:
            cell = _find(memo, start, size, memo[source + 1 : source + stride])
            for word in range(stride):
                memo[cell + word] = memo[source + word]
    if old_size:
        memo[old], memo[spare_list - 1] = memo[spare_list - 1], old
    facts[MEMO], facts[MEMO_SIZE] = start, size
    return True
