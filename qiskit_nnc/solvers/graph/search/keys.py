"""The *key* of a placement, under which the memo keeps what is known of it.

A key packs the places of one of the placement's symmetric images into a few words. Images have the same cost to go, so
any of them is sound. The lowest is taken, so that as many images as possible get the same key.
"""

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import hot
from qiskit_nnc.solvers.graph.search.board import NO_SYMMETRY, NOWHERE
from qiskit_nnc.solvers.graph.search.nodes import Search
from qiskit_nnc.solvers.running.clock import SPENT

# The sign bit of a word stays clear, so that words compare by their difference.
_BITS_PER_WORD = 63
# The work of packing one column for one symmetry.
_COLUMN_WORK = 2


def words_per_key(num_columns: int, bits_per_place: int) -> int:
    """Return the length of a key. No column is split between two words."""
    columns_per_word = _BITS_PER_WORD // bits_per_place
    return max(1, (num_columns + columns_per_word - 1) // columns_per_word)


@hot
def write_key(search: Search, placement: Ints, key: Words) -> None:
    """Write a placement's key into ``key``.

    A column is packed as one more than its place, and as 0 if it is ``NOWHERE``. Only the symmetries that take the
    placement's first place to its lowest image are tried, and of their keys the first in dictionary order is kept.
    """
    board = search.board
    first_place = 0
    for column in range(search.key_columns):
        if placement[column] != NOWHERE:
            first_place = placement[column]
            break

    num_tried = 0
    while board.lowering[first_place, num_tried] != NO_SYMMETRY:
        symmetry = board.lowering[first_place, num_tried]
        # This is negative once the image is known to be the lowest so far, and positive once it is known not to be.
        comparison = -1 if num_tried == 0 else 0
        column = 0
        for index in range(len(key)):
            word = 0
            shift = 0
            while column < search.key_columns and shift + search.bits_per_place <= _BITS_PER_WORD:
                if placement[column] != NOWHERE:
                    word |= (board.images[symmetry, placement[column]] + 1) << shift
                column += 1
                shift += search.bits_per_place
            if comparison == 0:
                comparison = word - key[index]
            if comparison < 0:
                key[index] = word
        num_tried += 1

    search.meter[SPENT] += _COLUMN_WORK * num_tried * search.key_columns
