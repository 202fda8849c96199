"""What a move does to a state, and what it is worth.

A *move* C(P, Q) on a coupler is a CZ between one-qubit Cliffords, with a letter P for the first place and a letter Q
for the second. C(Z, Z) is CZ, and C(Z, X) is CX. It changes each Pauli string by two rules:

- If the string anticommutes with P on the first place, it is multiplied by Q on the second.
- If the string anticommutes with Q on the second place, it is multiplied by P on the first.

So the second place is *toggled*, which is to enter or leave the string's support, if the first rule applies and the
string has the identity or Q there. The same holds the other way round, and no move toggles both places of one string.

On a device with iSWAP, the cheap move is C(P, Q) followed by an exchange of its two places. A string that C(P, Q) would
leave on one of them is then left on the other. If it was on only one before, it has *shifted*.

A string's cost depends only on its support. So all nine moves on a coupler can be judged from one ``survey``, which
finds what toggling either place would do to each string. A step of a beam surveys couplers, offers some of their moves
as children, and then adopts the best children as its next states.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.primitives import IDENTITY, NUM_LETTERS, X, Z
from qiskit_nnc.solvers.beams.children import COST, COUNT, PARENT, add_child, enter, keep_best
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, lowest_bit, popcount
from qiskit_nnc.solvers.frames.beam import ONE_MOVE, Beam, Span, States, scored_cost, toggled_key
from qiskit_nnc.solvers.frames.bits import WORD_BITS, word_of
from qiskit_nnc.solvers.frames.columns import LETTERS, X_BITS, Z_BITS, letter_at, letter_in
from qiskit_nnc.solvers.frames.costs import HEAVY, NO_PLACE, Toggle, cost_of, key_change, tabled_cost
from qiskit_nnc.solvers.frames.log import EXCHANGING, LETTER_MASK, LogEntry
from qiskit_nnc.solvers.frames.pulses import LetterSets, narrowed, num_pulses, roles_for

NO_ARC = int64(-1)
"""The arc of a child that makes no move, and only waits."""

# The columns of ``Children.moves``, which are the fields of Move.
_ARC = 0
_P = 1
_Q = 2
_TARGET = 3

_HASH_MULTIPLIER = 0x2545F4914F6CDD1D  # a large odd number, which spreads estimates over the table of children

_EXCHANGES_PER_PLAIN_MOVE = 2  # where the device's gate exchanges its places, a move that does not takes this many

_SURVEY_WORK = 100  # for each coupler that is surveyed
_SURVEY_WORK_PER_STRING = 6  # and for each string on it
_ADOPTING_WORK = 150  # for each child that becomes a state
_WORDS_COPIED_PER_WORK = 4  # and for its matrix and keys


class Move(NamedTuple):
    """How a child comes from its parent: by C(p, q) on an arc, or by waiting. It then gathers the column ``target``.

    As in a log, ``p`` has the flag ``EXCHANGING`` if the move also exchanges its places.
    """

    arc: int
    p: int
    q: int
    target: int


@hot
def waiting(target: int) -> Move:
    """Return the move that changes no string."""
    return Move(NO_ARC, int64(IDENTITY), int64(IDENTITY), target)


@hot
def survey(beam: Beam, state: int, arc: int) -> None:
    """Find what toggling either place of an arc would add to a state's estimate, for ``offer_move`` to use.

    Strings with the same two letters on the arc are toggled by the same moves, so they are summed. Afterwards,
    ``beam.first_toggled[on_a, on_b]`` is what toggling the first place adds over all strings with those letters, and
    ``beam.second_toggled`` is the same for the second place. An entry that no move can bring about has no meaning.

    A string's only place on the arc cannot be toggled. If moves exchange, that entry is what shifting the string adds.
    """
    region = beam.region
    matrix = beam.states.matrices[state]
    keys = beam.states.keys[state]
    a = int64(region.sources[arc])
    b = int64(region.neighbours[arc])
    for on_a in range(NUM_LETTERS):
        for on_b in range(NUM_LETTERS):
            beam.first_toggled[on_a, on_b] = 0
            beam.second_toggled[on_a, on_b] = 0

    num_strings = 0
    for word in range(word_of(len(keys) - 1) + 1):
        x_a = matrix[a, X_BITS, word]
        z_a = matrix[a, Z_BITS, word]
        x_b = matrix[b, X_BITS, word]
        z_b = matrix[b, Z_BITS, word]
        columns_left = x_a | z_a | x_b | z_b
        num_strings += popcount(columns_left)
        while columns_left:
            bit = lowest_bit(columns_left)
            columns_left &= columns_left - 1
            column = WORD_BITS * word + bit
            on_a = letter_in(x_a, z_a, bit)
            on_b = letter_in(x_b, z_b, bit)
            key = keys[np.uint32(column)]
            goal = beam.scoring.goals[np.uint32(column)]

            if beam.region.exchanges and (on_a == IDENTITY or on_b == IDENTITY):
                _survey_shift(beam, state, column, a, b)
                continue

            if len(region.table):
                # Most of a search's time goes here. Looking up both toggles is quicker than asking which can happen.
                # With a table, a key has one bit for each place.
                by_first = _estimate_change(beam, state, column, tabled_cost(region, key ^ (1 << a), goal))
                by_second = _estimate_change(beam, state, column, tabled_cost(region, key ^ (1 << b), goal))
                beam.first_toggled[on_a, on_b] += by_first
                beam.second_toggled[on_a, on_b] += by_second
                continue

            if on_b != IDENTITY:
                cost = cost_of(
                    region, matrix, column, Toggle(a, NO_PLACE), key + key_change(region, a, on_a), goal, HEAVY
                )
                beam.first_toggled[on_a, on_b] += _estimate_change(beam, state, column, cost)
            if on_a != IDENTITY:
                cost = cost_of(
                    region, matrix, column, Toggle(b, NO_PLACE), key + key_change(region, b, on_b), goal, HEAVY
                )
                beam.second_toggled[on_a, on_b] += _estimate_change(beam, state, column, cost)
    beam.work[0] += _SURVEY_WORK + _SURVEY_WORK_PER_STRING * num_strings


@helper
def _survey_shift(beam: Beam, state: int, column: int, a: int, b: int) -> None:
    """Survey a string that is on one place of an arc, for moves that exchange. They spread it to both, or shift it."""
    matrix = beam.states.matrices[state]
    on_a = letter_at(matrix, a, column)
    on_b = letter_at(matrix, b, column)
    for place, table in ((a, beam.first_toggled), (b, beam.second_toggled)):
        is_occupied = letter_at(matrix, place, column) != IDENTITY
        toggle = Toggle(a, b) if is_occupied else Toggle(place, NO_PLACE)
        key = toggled_key(beam, state, column, toggle)
        cost = cost_of(beam.region, matrix, column, toggle, key, beam.scoring.goals[column], HEAVY)
        table[on_a, on_b] += _estimate_change(beam, state, column, cost)


@hot
def _estimate_change(beam: Beam, state: int, column: int, new_cost: int) -> int:
    """Return what a state's estimate grows by if a column gets a new cost."""
    # Unsigned indices spare the tests for negative ones.
    value_of_cost = beam.scoring.value_of_cost
    old_cost = beam.states.costs[state, np.uint32(column)]
    growth = value_of_cost[np.uint32(new_cost)] - value_of_cost[np.uint16(old_cost)]
    return beam.scoring.weights[np.uint32(column)] * growth


@hot
def offer_move(beam: Beam, state: int, move: Move, extra_estimate: int) -> None:
    """Offer the child that a move makes of a state. The move's arc must be the one that was last surveyed.

    ``extra_estimate`` counts when the children are ranked, and is not kept afterwards.
    """
    states = beam.states
    p = move.p & LETTER_MASK
    q = move.q
    gate_price = beam.region.prices[move.arc]

    # An exchange makes no difference to a string that is spread to both places, and turns round all else.
    estimate = states.estimate[state] + extra_estimate
    first_cleared = beam.first_toggled
    second_cleared = beam.second_toggled
    if move.p & EXCHANGING:
        first_cleared, second_cleared = second_cleared, first_cleared
        estimate += beam.first_toggled[p, IDENTITY] + beam.second_toggled[IDENTITY, q]
    elif beam.region.exchanges:
        gate_price *= _EXCHANGES_PER_PLAIN_MOVE
    for letter in LETTERS:
        if letter != p:
            estimate += beam.second_toggled[letter, IDENTITY] + second_cleared[letter, q]
        if letter != q:
            estimate += beam.first_toggled[IDENTITY, letter] + first_cleared[p, letter]

    a = beam.region.sources[move.arc]
    b = beam.region.neighbours[move.arc]
    present = LetterSets(int64(states.z_letters_at[state, a]), int64(states.z_letters_at[state, b]))
    pulses = num_pulses(present, roles_for(present, p, q, beam.region.has_free_targets))
    price = states.price[state] + gate_price + beam.region.pulse_price * pulses
    if max(states.depth_at[state, a], states.depth_at[state, b]) == states.depth[state]:
        price += beam.scoring.depth_price

    _offer(beam, state, move, price, estimate)


@helper
def offer_wait(beam: Beam, state: int, target: int, extra_estimate: int) -> None:
    """Offer the child that is the state itself, with a target. ``extra_estimate`` is as for ``offer_move``."""
    _offer(beam, state, waiting(target), beam.states.price[state], beam.states.estimate[state] + extra_estimate)


@helper
def _offer(beam: Beam, parent: int, move: Move, price: float, estimate: int) -> None:
    """Add a child, unless it is already known to be too poor to stay.

    Children with the same estimate and target are taken to be the same state, and only the cheapest is kept. The
    columns have uneven weights, so other children seldom agree in their estimates.

    This is not ``hot``, since Numba would then also inline all of ``add_child`` at each offer, and compile slowly.
    """
    if price + estimate / ONE_MOVE < beam.children.threshold[0]:
        code = (estimate + move.target) * _HASH_MULTIPLIER
        add_child(beam.children, parent, move, code, price, 0.0, estimate / ONE_MOVE)


@helper
def adopt_best(beam: Beam, bank: int) -> Span:
    """Turn the best of the offered children into states, and return them.

    They are written from the state ``bank`` on, which must be the first of a bank that holds none of their parents.
    """
    states = beam.states
    children = beam.children
    keep_best(children)
    num_children = children.counts[COUNT]
    for child in range(num_children):
        state = bank + child
        parent = int64(children.moves[child, PARENT])
        _copy_state(states, parent, state)
        states.price[state] = children.values[child, COST]
        states.target[state] = children.moves[child, _TARGET]
        children.node_of[state] = children.node_of[parent]

        arc = children.moves[child, _ARC]
        if arc != NO_ARC:
            a = int64(beam.region.sources[arc])
            b = int64(beam.region.neighbours[arc])
            p = int64(children.moves[child, _P])
            q = int64(children.moves[child, _Q])
            enter(children, state, LogEntry(a, p, b, q))
            _make_move(beam, state, a, p, b, q)

    num_words = states.flat_matrices.shape[1] + states.keys.shape[1]
    beam.work[0] += (num_children + 1) * (_ADOPTING_WORK + num_words // _WORDS_COPIED_PER_WORK)
    return Span(bank, bank + num_children)


@hot
def _copy_state(states: States, parent: int, state: int) -> None:
    """Copy all of a state but its price and its target."""
    for word in range(states.flat_matrices.shape[1]):
        states.flat_matrices[state, word] = states.flat_matrices[parent, word]
    for column in range(states.keys.shape[1]):
        states.keys[state, column] = states.keys[parent, column]
    for column in range(states.costs.shape[1]):
        states.costs[state, column] = states.costs[parent, column]
    for place in range(states.depth_at.shape[1]):
        states.depth_at[state, place] = states.depth_at[parent, place]
        states.z_letters_at[state, place] = states.z_letters_at[parent, place]
    states.depth[state] = states.depth[parent]
    states.estimate[state] = states.estimate[parent]
    states.pending[state] = states.pending[parent]


@hot
def _make_move(beam: Beam, state: int, a: int, p: int, b: int, q: int) -> None:
    """Apply a move on the places a and b to a state, and bring all of it up to date but its price."""
    states = beam.states
    matrix = states.matrices[state]
    a_ends_on = b if p & EXCHANGING else a
    b_ends_on = a if p & EXCHANGING else b
    p &= LETTER_MASK

    # Each of these has all its bits set if the letter has that part, so that it stands for the letter in every column.
    x_p = -1 if p & X else 0
    z_p = -1 if p & Z else 0
    x_q = -1 if q & X else 0
    z_q = -1 if q & Z else 0
    for word in range(matrix.shape[2]):
        x_a = matrix[a, X_BITS, word]
        z_a = matrix[a, Z_BITS, word]
        x_b = matrix[b, X_BITS, word]
        z_b = matrix[b, Z_BITS, word]
        anticommutes_with_p = (x_a & z_p) ^ (z_a & x_p)
        anticommutes_with_q = (x_b & z_q) ^ (z_b & x_q)
        matrix[a_ends_on, X_BITS, word] = x_a ^ (anticommutes_with_q & x_p)
        matrix[a_ends_on, Z_BITS, word] = z_a ^ (anticommutes_with_q & z_p)
        matrix[b_ends_on, X_BITS, word] = x_b ^ (anticommutes_with_p & x_q)
        matrix[b_ends_on, Z_BITS, word] = z_b ^ (anticommutes_with_p & z_q)
        if WORD_BITS * word < states.keys.shape[1]:  # the basis columns have no costs
            toggled_columns = 0
            for place, occupied_before in ((a, x_a | z_a), (b, x_b | z_b)):
                toggled_columns |= _update_keys(beam, state, word, place, occupied_before)
            _update_costs(beam, state, word, toggled_columns)

    depth = int64(max(states.depth_at[state, a], states.depth_at[state, b])) + 1
    states.depth_at[state, a] = depth
    states.depth_at[state, b] = depth
    states.depth[state] = max(depth, states.depth[state])

    present = LetterSets(int64(states.z_letters_at[state, a]), int64(states.z_letters_at[state, b]))
    needed = roles_for(present, p, q, beam.region.has_free_targets)
    states.z_letters_at[state, a_ends_on] = narrowed(present.first, needed.first)
    states.z_letters_at[state, b_ends_on] = narrowed(present.second, needed.second)


@hot
def _update_keys(beam: Beam, state: int, word: int, place: int, occupied_before: int) -> int:
    """Correct the keys of those columns of a word in which a move has toggled a place, and return their bits.

    ``occupied_before`` has the bits of the columns that had the place in their support before the move.
    """
    states = beam.states
    place_key = beam.region.keys[place]
    occupied = states.matrices[state, place, X_BITS, word] | states.matrices[state, place, Z_BITS, word]
    columns_left = occupied ^ occupied_before
    while columns_left:
        bit = lowest_bit(columns_left)
        columns_left &= columns_left - 1
        states.keys[state, WORD_BITS * word + bit] += place_key if occupied >> bit & 1 else -place_key
    return occupied ^ occupied_before


@hot
def _update_costs(beam: Beam, state: int, word: int, columns_left: int) -> None:
    """Correct the costs and the estimate for some columns of a word, whose keys have changed."""
    states = beam.states
    while columns_left:
        column = WORD_BITS * word + lowest_bit(columns_left)
        columns_left &= columns_left - 1

        cost = scored_cost(beam, state, column)
        states.estimate[state] += _estimate_change(beam, state, column, cost)
        states.costs[state, column] = cost
