"""The *memo* is the search's transposition table. It keeps a lower and an upper bound on each state's cost to go.

Each frontier has a hash table of its own, so that the states in use lie close together and no table takes long to
grow. A table is a run of cells, as many as a power of two, with linear probing. A *cell* is one word with both bounds,
which is 0 if the cell is empty, and then the state's key.

All tables are cut from one array, since kernels never allocate. Its first word says where its unused part begins.
Word k of the header starts the free list of the outgrown tables with 2**k cells. The first word of such a table says
where the next one is, or is 0.
"""

from qiskit_nnc.model.arrays import Words
from qiskit_nnc.solvers.compiling.jit import helper, hot, popcount
from qiskit_nnc.solvers.graph.search.frontiers import HALF_WORD, HASH_MULTIPLIER, Facts
from qiskit_nnc.solvers.graph.search.nodes import NEVER, Node

_FIRST_UNUSED = 0
_HEADER_WORDS = 64
_NO_TABLE = 0

# The lower half of a cell's first word is the lower bound. The upper half is one more than the upper bound, so that
# the word is never that of an empty cell.
_LOWER_HALF = (1 << HALF_WORD) - 1
_EMPTY = 0

# The cells of a frontier's first table.
_FEWEST_CELLS = 8
# A table doubles when so many thirds of its cells are in use.
_FULL_THIRDS = 2


def clear_memo(memo: Words) -> None:
    """Make an array an empty memo. Its pages are touched only as it fills."""
    memo[:_HEADER_WORDS] = _NO_TABLE
    memo[_FIRST_UNUSED] = _HEADER_WORDS


@helper
def recall(memo: Words, facts: Facts, key: Words, node: Node) -> None:
    """Raise a node's ``lower_bound`` by what is known of its state, and set its ``best`` to the upper bound."""
    node.best = NEVER
    if facts.memo_size == 0:
        return
    bounds = memo[_find_cell(memo, facts.memo_start, facts.memo_size, key)]
    if bounds != _EMPTY:
        node.lower_bound = max(node.lower_bound, bounds & _LOWER_HALF)
        node.best = (bounds >> HALF_WORD) - 1


@helper
def remember(memo: Words, facts: Facts, key: Words, lower_bound: int, upper_bound: int) -> bool:
    """Narrow the bounds of a state, whose frontier has these facts. Return whether there was room."""
    is_full = 3 * facts.memo_count >= _FULL_THIRDS * facts.memo_size
    if is_full and not _grow(memo, facts, len(key) + 1):
        return False

    cell = _find_cell(memo, facts.memo_start, facts.memo_size, key)
    bounds = memo[cell]
    if bounds == _EMPTY:
        facts.memo_count += 1
        for index in range(len(key)):
            memo[cell + 1 + index] = key[index]
    else:
        lower_bound = max(lower_bound, bounds & _LOWER_HALF)
        upper_bound = min(upper_bound, (bounds >> HALF_WORD) - 1)
    memo[cell] = ((upper_bound + 1) << HALF_WORD) | lower_bound
    return True


@helper
def _find_cell(memo: Words, table_start: int, num_cells: int, key: Words) -> int:
    """Return where the cell with a key begins, or the empty one where the key belongs."""
    mixed = 0
    for index in range(len(key)):
        mixed = (mixed ^ key[index]) * HASH_MULTIPLIER
        mixed ^= mixed >> HALF_WORD
    probe = (mixed * HASH_MULTIPLIER) >> HALF_WORD

    cell_words = len(key) + 1
    while True:
        cell = table_start + (probe & (num_cells - 1)) * cell_words
        differences = 0
        for index in range(len(key)):
            differences |= memo[cell + 1 + index] ^ key[index]
        if differences == 0 or memo[cell] == _EMPTY:
            return cell
        probe += 1


@hot
def _grow(memo: Words, facts: Facts, cell_words: int) -> bool:
    """Move a frontier's states into a table of twice the size. Return whether there was room."""
    num_cells = max(_FEWEST_CELLS, 2 * facts.memo_size)
    table_start = _allocate(memo, num_cells, cell_words)
    if table_start == _NO_TABLE:
        return False

    for old_index in range(facts.memo_size):
        old_cell = facts.memo_start + old_index * cell_words
        if memo[old_cell] != _EMPTY:
            key = memo[old_cell + 1 : old_cell + cell_words]
            cell = _find_cell(memo, table_start, num_cells, key)
            for index in range(cell_words):
                memo[cell + index] = memo[old_cell + index]

    if facts.memo_size > 0:
        free_list = popcount(facts.memo_size - 1)  # the logarithm of a power of two
        memo[facts.memo_start] = memo[free_list]
        memo[free_list] = facts.memo_start
    facts.memo_start = table_start
    facts.memo_size = num_cells
    return True


@hot
def _allocate(memo: Words, num_cells: int, cell_words: int) -> int:
    """Return where a new, empty table begins, or ``_NO_TABLE`` if there is no room. An outgrown one is reused."""
    table_words = num_cells * cell_words
    free_list = popcount(num_cells - 1)  # the logarithm of a power of two
    table_start = memo[free_list]
    if table_start != _NO_TABLE:
        memo[free_list] = memo[table_start]
    elif memo[_FIRST_UNUSED] + table_words <= len(memo):
        table_start = memo[_FIRST_UNUSED]
        memo[_FIRST_UNUSED] += table_words
    else:
        return _NO_TABLE

    for index in range(table_words):
        memo[table_start + index] = _EMPTY
    return table_start
