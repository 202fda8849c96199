"""The states of the beam, and all that the search for the rotations shares with the way back.

A *state* is a frame that some moves have reached. It holds what a number of Pauli strings have become under those
moves, as the columns of a bit matrix; see ``columns``. States are ranked by the sum of two numbers, both in moves:

- The *price* is what the moves so far have cost.
- The *estimate* stands for what is still to come. It is a weighted sum over the columns, of a function that grows with
  the cost of gathering the column's string; see ``costs``.

The arrays of states are divided into three *banks*, each as large as the beam can be wide. The children of the states
in one bank are written to another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.model.primitives import Z
from qiskit_nnc.solvers.beams.children import NODES, Children
from qiskit_nnc.solvers.compiling.jit import helper, hot, popcount, shared_load
from qiskit_nnc.solvers.frames.bits import bit_of, word_of
from qiskit_nnc.solvers.frames.columns import X_BITS, Z_BITS, letter_at, num_scored_columns
from qiskit_nnc.solvers.frames.costs import ANY_WEIGHT, HEAVY, NO_PLACE, NO_TOGGLE, Region, Toggle, cost_of, key_change
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

ONE_MOVE = 1 << 30
"""The estimate that is worth one move. Estimates are integers, so that equal states have exactly equal ones."""

NUM_BANKS = 3

# A move's price is taken to be at most this, with what depth and errors add to it, and the price of this many pulses.
_MOST_PRICE_PER_MOVE = 1.3
_MOST_PULSES_PER_MOVE = 2
# A move takes one row of a log, and a paired rotation two.
_ROWS_PER_STEP = 3
# Loading a string takes this much work on each place, and one more for each of the string's words.
_LOADING_WORK = 2


class States(NamedTuple):
    """All the states of a beam. A state is an index into the first axis of each array.

    Attributes:
        matrices: the strings; see ``columns``.
        flat_matrices: the same memory with one axis for each state, which is quicker to copy.
        keys: for each rotation and reference column, the key of its support; see ``Region``. An empty one has 0.
        costs: for each of those columns, the cost of its string.
        depth_at: for each place, the depth in moves at which its last move ended.
        z_letters_at: for each place, the set of letters that the device may have along Z there; see ``pulses``.
        depth: the greatest depth at any place.
        price, estimate: what states are ranked by. The estimate is in units of ``ONE_MOVE``.
        pending: the set of the rotations that are held and have not run; see ``search``.
        target: the column whose string the state is gathering.
    """

    matrices: Words
    flat_matrices: Words
    keys: Words
    costs: NDArray[np.int16]
    depth_at: Ints
    z_letters_at: Ints
    depth: Words
    price: Floats
    estimate: Words
    pending: Words
    target: Words


class Span(NamedTuple):
    """The states from ``first`` up to, but without, ``end``. They lie at the beginning of a bank."""

    first: int
    end: int


class Scoring(NamedTuple):
    """How states are judged. The estimate is the sum of ``weights[column] * value_of_cost[cost]`` over the columns.

    Attributes:
        weights: how much each column counts at present.
        goals: for each column, the place on which its string must be gathered, or ``NO_PLACE``.
        value_of_cost: what a string of each cost counts for. It is 0 for the cost 0.
        depth_price: what is added to the price of a move that makes the circuit deeper.
    """

    weights: Words
    goals: Words
    value_of_cost: Words
    depth_price: float


class Loads(NamedTuple):
    """Which string is put into which column, and before which layer of the search. ``loads`` plans this.

    Attributes:
        strings, columns, goals: for each load, a packed string at the start of the circuit, its column and its goal.
        first_of_layer: layer k begins with the loads from ``first_of_layer[k]`` up to ``first_of_layer[k + 1]``. There
            is a layer for each rotation, and then one for the way back.
    """

    strings: Words
    columns: Words
    goals: Words
    first_of_layer: Words


class Beam(NamedTuple):
    """All that one pass of the search works on.

    Attributes:
        children: the candidates for the next states, and the history of all moves so far.
        first_toggled, second_toggled: what ``moves.survey`` has last found.
        bank_size: the most states that a bank holds.
        ceiling: the number of moves beyond which a result is of no use.
        meter: the cells of the ``Meter`` that the work is charged to.
        work: one number, the work that is not yet charged.
    """

    region: Region
    states: States
    scoring: Scoring
    loads: Loads
    children: Children
    first_toggled: Words
    second_toggled: Words
    bank_size: int
    ceiling: float
    meter: Words
    work: Words


def allocate_states(num_states: int, first_matrix: Words) -> States:
    """Make room for states. Only state 0 is filled in: it has the given matrix, and has made no move."""
    num_places = len(first_matrix)
    num_columns = num_scored_columns(num_places)
    matrices = np.empty((num_states, *first_matrix.shape), dtype=np.int64)
    states = States(
        matrices=matrices,
        flat_matrices=matrices.reshape(num_states, -1),
        keys=np.empty((num_states, num_columns), dtype=np.int64),
        costs=np.empty((num_states, num_columns), dtype=np.int16),
        depth_at=np.empty((num_states, num_places), dtype=np.int32),
        z_letters_at=np.empty((num_states, num_places), dtype=np.int32),
        depth=np.empty(num_states, dtype=np.int64),
        price=np.empty(num_states),
        estimate=np.empty(num_states, dtype=np.int64),
        pending=np.empty(num_states, dtype=np.int64),
        target=np.empty(num_states, dtype=np.int64),
    )
    for array in states:
        array[0] = 0
    states.matrices[0] = first_matrix
    states.z_letters_at[0] = 1 << Z
    return states


@hot
def toggled_key(beam: Beam, state: int, column: int, toggled: Toggle) -> int:
    """Return the key that a column's support would have after a toggle."""
    key = beam.states.keys[state, column]
    for place in (toggled.place, toggled.other_place):
        if place != NO_PLACE:
            key += key_change(beam.region, place, letter_at(beam.states.matrices[state], place, column))
    return key


@helper
def exact_cost(beam: Beam, state: int, column: int, toggled: Toggle) -> int:
    """Return the cost of gathering a column's string anywhere after a toggle, however heavy the string is."""
    key = toggled_key(beam, state, column, toggled)
    return cost_of(beam.region, beam.states.matrices[state], column, toggled, key, NO_PLACE, ANY_WEIGHT)


@hot
def scored_cost(beam: Beam, state: int, column: int) -> int:
    """Return the cost with which a column counts in the estimate.

    It heeds the column's goal, and does not tell heavy strings apart.
    """
    key = beam.states.keys[state, column]
    return cost_of(beam.region, beam.states.matrices[state], column, NO_TOGGLE, key, beam.scoring.goals[column], HEAVY)


@helper
def load_layer(beam: Beam, span: Span, layer: int) -> None:
    """Give some states the strings that a layer begins with. Their estimates are then out of date."""
    loads = beam.loads
    num_loads = loads.first_of_layer[layer + 1] - loads.first_of_layer[layer]
    for load in range(loads.first_of_layer[layer], loads.first_of_layer[layer + 1]):
        column = loads.columns[load]
        beam.scoring.goals[column] = loads.goals[load]
        for state in range(span.first, span.end):
            _load_string(beam, state, column, loads.strings[load])

    work_per_load = len(beam.region.keys) * (_LOADING_WORK + loads.strings.shape[1])
    work_per_estimate = beam.states.keys.shape[1]
    beam.work[0] += (span.end - span.first) * (num_loads * work_per_load + work_per_estimate)


@helper
def _load_string(beam: Beam, state: int, column: int, string: Words) -> None:
    """Write into a column what a packed string at the start of the circuit has become in a state.

    That is the product of the basis columns that the string's bits select.
    """
    matrix = beam.states.matrices[state]
    first_basis_word = matrix.shape[2] - len(string)
    word = word_of(column)
    bit = bit_of(column)
    key = 0
    for place in range(len(matrix)):
        selected_x = 0
        selected_z = 0
        for index in range(len(string)):
            selected_x ^= matrix[place, X_BITS, first_basis_word + index] & string[index]
            selected_z ^= matrix[place, Z_BITS, first_basis_word + index] & string[index]
        x = popcount(selected_x) & 1
        z = popcount(selected_z) & 1
        matrix[place, X_BITS, word] = (matrix[place, X_BITS, word] & ~(1 << bit)) | (x << bit)
        matrix[place, Z_BITS, word] = (matrix[place, Z_BITS, word] & ~(1 << bit)) | (z << bit)
        key += beam.region.keys[place] * (x | z)

    beam.states.keys[state, column] = key
    beam.states.costs[state, column] = scored_cost(beam, state, column)


@helper
def empty_column(states: States, state: int, column: int, place: int) -> None:
    """Take out a string that has been gathered on a place."""
    word = word_of(column)
    other_columns = ~(1 << bit_of(column))
    states.matrices[state, place, X_BITS, word] &= other_columns
    states.matrices[state, place, Z_BITS, word] &= other_columns
    states.keys[state, column] = 0
    states.costs[state, column] = 0


@helper
def update_estimates(beam: Beam, span: Span) -> None:
    """Work out the estimates of some states anew, after their columns or the weights have changed."""
    scoring = beam.scoring
    for state in range(span.first, span.end):
        costs = beam.states.costs[state]
        estimate = 0
        for column in range(len(costs)):
            estimate += scoring.weights[column] * scoring.value_of_cost[np.uint16(costs[column])]
        beam.states.estimate[state] = estimate


@helper
def has_room(children: Children, num_states: int) -> bool:
    """Tell whether the history can take a move and a paired rotation for each of so many states."""
    return children.counts[NODES] + _ROWS_PER_STEP * num_states < len(children.history)


@helper
def charge_work(beam: Beam) -> None:
    """Charge the meter with all the work since the last call."""
    beam.meter[SPENT] += beam.work[0] + beam.region.tree_work[0]
    beam.work[0] = 0
    beam.region.tree_work[0] = 0


@helper
def must_give_up(beam: Beam, state: int, share_of_ceiling: float) -> bool:
    """Tell whether the search has been stopped, or a state's price is beyond a share of the ceiling.

    A meter that is merely overdrawn does not end the search, which would then have nothing to show. It only narrows the
    beam. Another thread stops it by making the meter's limit negative.
    """
    if shared_load(beam.meter, LIMIT) < 0:
        return True
    most_price_per_move = _MOST_PRICE_PER_MOVE + _MOST_PULSES_PER_MOVE * beam.region.pulse_price
    return beam.states.price[state] > most_price_per_move * share_of_ceiling * beam.ceiling
