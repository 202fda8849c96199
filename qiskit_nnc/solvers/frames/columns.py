"""The bit matrix in which a state of the search keeps its Pauli strings.

Each string is a *column* of the matrix, and each place has two rows: the X bits and the Z bits of all the strings
there. These are the strings ZZI, IZZ, ZIZ and XYI::

    column              0   1   2   3
    place 0   X_BITS    0   0   0   1
              Z_BITS    1   0   1   0
    place 1   X_BITS    0   0   0   1
              Z_BITS    1   1   0   1
    place 2   X_BITS    0   0   0   0
              Z_BITS    0   1   1   0

The rows are packed into words, so the array is indexed as ``matrix[place, X_BITS, word]``. A two-qubit gate changes
only four rows, and does so for 64 strings at a time. Signs are not kept; ``realising`` finds them afterwards.

Each column holds what some string at the start of the circuit has become under the state's moves. There are three
groups of columns, and each begins at a new word::

    | rotations: 0 to 63 | reference: from 64, three for each wire | basis: X on each wire | basis: Z on each wire |

- The *rotation* columns hold the strings of the rotations that come next. Rotation r is in column ``r % 64``, and its
  column is emptied when it has run.
- The *reference* columns hold the rows of a frame that the search should stay near. On the way back that is the frame
  that it must reach, and each wire's three columns must be gathered on one place.
- The *basis* columns hold what X and Z on each wire have become. Any other string is a product of those, which is how
  a new string is put into a column. They lie just as the bits of a packed string do; see ``bits``.
"""

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.model.primitives import IDENTITY, X, Y, Z
from qiskit_nnc.solvers.compiling.jit import hot
from qiskit_nnc.solvers.frames.bits import WORD_BITS, bit_of, identity_matrix, num_words_for, word_of
from qiskit_nnc.solvers.frames.tableau import ROWS_PER_PLACE

# The two rows of a place.
X_BITS = 0
Z_BITS = 1

NUM_ROTATION_COLUMNS = WORD_BITS
FIRST_REFERENCE = NUM_ROTATION_COLUMNS
"""The first of the reference columns."""

COLUMNS_PER_WIRE = ROWS_PER_PLACE
"""How many reference columns a wire has. They are the X, Z and Y rows of a frame; see ``tableau``."""

LETTERS = (X, Z, Y)
"""The letters other than the identity."""


def num_scored_columns(num_wires: int) -> int:
    """Count the rotation and reference columns. A state is judged by the strings in these."""
    return FIRST_REFERENCE + COLUMNS_PER_WIRE * num_wires


def starting_matrix(start_of: Ints) -> Words:
    """Return the matrix before any move, with wire w on place ``start_of[w]``. Only its basis columns are filled."""
    num_wires = len(start_of)
    single_bits = identity_matrix(num_wires)
    first_x_word = num_words_for(num_scored_columns(num_wires))
    first_z_word = first_x_word + single_bits.shape[1]

    matrix = np.zeros((num_wires, 2, first_z_word + single_bits.shape[1]), dtype=np.int64)
    matrix[start_of, X_BITS, first_x_word:first_z_word] = single_bits
    matrix[start_of, Z_BITS, first_z_word:] = single_bits
    return matrix


@hot
def letter_in(x_word: int, z_word: int, bit: int) -> int:
    """Return the letter that one bit of a word of X bits and the same bit of a word of Z bits stand for."""
    return X * (x_word >> bit & 1) | Z * (z_word >> bit & 1)


@hot
def commutes(letter: int, move_letter: int) -> bool:
    """Tell whether a letter commutes with another that is not the identity."""
    if letter == IDENTITY:
        return True
    return letter == move_letter


@hot
def letter_at(matrix: Words, place: int, column: int) -> int:
    """Return the letter that the string in a column has on a place."""
    word = word_of(column)
    return letter_in(matrix[place, X_BITS, word], matrix[place, Z_BITS, word], bit_of(column))
