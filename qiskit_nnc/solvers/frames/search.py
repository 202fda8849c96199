"""The beam search that runs all the rotations. Layer k holds the best states that have run k of them.

The states of a layer hold the strings of the same stretch of rotations, which ends ``lookahead`` past number k. The
last of them is the *newest*, and the *age* of a rotation says how far before the newest it is. A state's set
``pending`` has the bit of each age whose rotation it has yet to run. A pending rotation is *ready* if it anticommutes
with no older pending one, so states may run rotations in different orders.

From one layer to the next, each state chooses a few of its cheapest ready rotations as *targets*. It then takes only
moves that lower the target's cost, until the string is on one place and the rotation runs. A device with an RZZ gate
can also run it on the two places of a coupler. That takes the place of the last move, and leaves the frame as it is.

States are compared only with those that have as much of that cost left. So the steps of a layer count the cost down,
and a state joins them when the count reaches the cost of its target. With targets that cost 2, 1 and 0::

    cost left    the children that compete
        2        the first state
        1        its children by one move, and the second state
        0        their children by one move, and the third state
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Words
from qiskit_nnc.model.primitives import IDENTITY
from qiskit_nnc.solvers.beams.children import WIDTH, begin_layer, enter
from qiskit_nnc.solvers.compiling.jit import helper, int64, lowest_bit, scalar_kernel
from qiskit_nnc.solvers.frames.beam import (
    NUM_BANKS,
    ONE_MOVE,
    Beam,
    Span,
    charge_work,
    empty_column,
    exact_cost,
    has_room,
    load_layer,
    must_give_up,
    update_estimates,
)
from qiskit_nnc.solvers.frames.columns import LETTERS, NUM_ROTATION_COLUMNS, commutes, letter_at
from qiskit_nnc.solvers.frames.costs import NO_PLACE, NO_TOGGLE, Toggle
from qiskit_nnc.solvers.frames.log import EXCHANGING, PAIRED, LogEntry
from qiskit_nnc.solvers.frames.moves import Move, adopt_best, offer_move, offer_wait, survey
from qiskit_nnc.solvers.frames.pauli_circuit import MOST_HELD
from qiskit_nnc.solvers.frames.pulses import only
from qiskit_nnc.solvers.running.clock import SPENT

_NO_CHOICE = -1  # the cost of a choice that is not used
_NO_EXTRA_ESTIMATE = int64(0)
_OLDEST = 1 << (MOST_HELD - 1)  # the bit of the rotation that the next layer could not hold any more

_ENOUGH_ARCS = 5  # once a state has tried the moves on this many arcs, it looks at no further place of its target

# The first layers have a fixed width. The work that they take sets the width of the later ones.
_NUM_TRIAL_LAYERS = 4
_TRIAL_WIDTH = 8
# The beam narrows to one state unless the history has room for this many steps for each place, at its full width.
_SPARE_STEPS_PER_PLACE = 64
# The search gives up if the share of the ceiling that it has used is this far ahead of its share of the rotations.
_GRACE = 0.3
_CHOOSING_WORK = 3  # for each state of a layer and each rotation of the lookahead


class Agenda(NamedTuple):
    """The rotations that a search must run, and how its states choose among them.

    Attributes:
        blockers: for each rotation, the earlier ones that it anticommutes with; see ``PauliCircuit``.
        lookahead: layer k holds the rotations up to number ``k + lookahead``.
        weight_by_age: how much a rotation of each age counts in the estimate.
        margin: a choice is dropped if its cost puts its state this many moves behind the best.
        choice_costs, choice_columns: scratch space, with the cost and the column of each choice of each state.
        scores: scratch space, with the price plus the estimate of each state.
    """

    blockers: Words
    lookahead: int
    weight_by_age: Words
    margin: float
    choice_costs: Words
    choice_columns: Words
    scores: Floats


def pending_at_start(agenda: Agenda) -> int:
    """Return the set ``pending`` of state 0, which has all the rotations that layer 0 holds."""
    num_held = min(len(agenda.blockers), agenda.lookahead + 1)
    return sum(1 << (agenda.lookahead - rotation) for rotation in range(num_held))


@scalar_kernel
def run_rotations(beam: Beam, agenda: Agenda, budget: int) -> Span:
    """Search from state 0 until all the rotations have run, as widely as ``budget`` units of work allow.

    Returns the states of the last layer. There are none if the search was stopped, or gave up.
    """
    num_rotations = len(agenda.blockers)
    no_states = Span(int64(0), int64(0))
    span = Span(int64(0), int64(1))
    spent_before = beam.meter[SPENT]
    sum_of_widths = 0
    for layer in range(num_rotations):
        # The work that is left is shared evenly among the layers that are left, at the rate so far.
        width = _TRIAL_WIDTH
        if layer >= _NUM_TRIAL_LAYERS:
            spent = beam.meter[SPENT] - spent_before
            width = (budget - spent) * sum_of_widths // (spent * (num_rotations - layer))
        width = max(1, min(beam.bank_size, width))
        if not has_room(beam.children, _SPARE_STEPS_PER_PLACE * width * len(beam.region.keys)):
            width = 1
        beam.children.counts[WIDTH] = width
        sum_of_widths += width

        newest = layer + agenda.lookahead
        for age in range(MOST_HELD):
            beam.scoring.weights[(newest - age) % NUM_ROTATION_COLUMNS] = agenda.weight_by_age[age]
        load_layer(beam, span, layer)
        update_estimates(beam, span)

        highest_cost = _choose_targets(beam, agenda, span, newest)
        span = _gather_targets(beam, agenda, span, highest_cost)
        if span.first == span.end:
            return no_states
        for state in range(span.first, span.end):
            _run_target(beam, agenda, state, newest)

        beam.work[0] += _CHOOSING_WORK * agenda.lookahead * (span.end - span.first)
        charge_work(beam)
        if must_give_up(beam, span.first, min(1.0, _GRACE + layer / num_rotations)):
            return no_states
    return span


@helper
def _choose_targets(beam: Beam, agenda: Agenda, span: Span, newest: int) -> int:
    """List the choices of each state in the agenda, but for hopeless ones. Return the highest cost among them."""
    costs = agenda.choice_costs
    best_score = np.inf
    for state in range(span.first, span.end):
        _list_cheapest_ready(beam, agenda, state, newest)
        _price_choices(beam, agenda, state)
        agenda.scores[state] = beam.states.price[state] + beam.states.estimate[state] / ONE_MOVE
        best_score = min(best_score, agenda.scores[state] + costs[state, 0])

    highest_cost = int64(0)
    for state in range(span.first, span.end):
        for choice in range(costs.shape[1]):
            if agenda.scores[state] + costs[state, choice] > best_score + agenda.margin:
                costs[state, choice] = _NO_CHOICE
            highest_cost = max(highest_cost, costs[state, choice])
    return highest_cost


@helper
def _list_cheapest_ready(beam: Beam, agenda: Agenda, state: int, newest: int) -> None:
    """Make a state's cheapest ready rotations its choices, in order of cost, and the oldest first among equals.

    If a rotation is so old that the next layer could not hold it, that is the only choice.
    """
    costs = agenda.choice_costs[state]
    columns = agenda.choice_columns[state]
    num_choices = len(costs)
    for choice in range(num_choices):
        costs[choice] = _NO_CHOICE

    pending = beam.states.pending[state]
    ages_left = _OLDEST if pending & _OLDEST else pending
    while ages_left:
        age = lowest_bit(ages_left)
        ages_left &= ages_left - 1
        rotation = newest - age
        if (pending >> age) & agenda.blockers[rotation]:
            continue

        # This is a step of an insertion sort, in which the last choice falls off the end.
        column = rotation % NUM_ROTATION_COLUMNS
        cost = beam.states.costs[state, column]
        rank = num_choices
        while rank > 0 and (costs[rank - 1] == _NO_CHOICE or costs[rank - 1] >= cost):
            if rank < num_choices:
                costs[rank] = costs[rank - 1]
                columns[rank] = columns[rank - 1]
            rank -= 1
        if rank < num_choices:
            costs[rank] = cost
            columns[rank] = column


@helper
def _price_choices(beam: Beam, agenda: Agenda, state: int) -> None:
    """Give a state's choices their exact costs, which heavy strings lack. If the first is free, drop the others."""
    costs = agenda.choice_costs[state]
    for choice in range(len(costs)):
        if choice > 0 and costs[0] == 0:
            costs[choice] = _NO_CHOICE
        elif costs[choice] != _NO_CHOICE:
            costs[choice] = exact_cost(beam, state, agenda.choice_columns[state, choice], NO_TOGGLE)


@helper
def _gather_targets(beam: Beam, agenda: Agenda, starts: Span, highest_cost: int) -> Span:
    """Take the steps of one layer, and return the best states that have gathered a target.

    There are none if the history is full. The states in ``starts`` keep their bank, since they join at different
    steps. The steps use the other two banks in turn.
    """
    num_states = NUM_BANKS * beam.bank_size
    bank = (starts.first + beam.bank_size) % num_states
    spare_bank = (bank + beam.bank_size) % num_states
    span = Span(bank, bank)
    for cost_left in range(highest_cost, -1, -1):
        begin_layer(beam.children)
        for state in range(span.first, span.end):
            _offer_gathering_moves(beam, state)
        for state in range(starts.first, starts.end):
            for choice in range(agenda.choice_costs.shape[1]):
                if agenda.choice_costs[state, choice] == cost_left:
                    offer_wait(beam, state, agenda.choice_columns[state, choice], _NO_EXTRA_ESTIMATE)

        if not has_room(beam.children, beam.children.counts[WIDTH]):
            return Span(bank, bank)
        bank, spare_bank = spare_bank, bank
        span = adopt_best(beam, bank)
    return span


@helper
def _offer_gathering_moves(beam: Beam, state: int) -> None:
    """Offer moves that lower the cost of a state's target. If that is gathered already, the state waits."""
    region = beam.region
    matrix = beam.states.matrices[state]
    target = beam.states.target[state]
    num_places = len(matrix)
    beam.work[0] += num_places

    cost = exact_cost(beam, state, target, NO_TOGGLE)
    if cost == 0:
        offer_wait(beam, state, target, _NO_EXTRA_ESTIMATE)
        return
    if cost == 1 and beam.region.has_rzz:
        saved_estimate = beam.scoring.weights[target] * beam.scoring.value_of_cost[cost]
        offer_wait(beam, state, target, ONE_MOVE - saved_estimate)

    exchanges = beam.region.exchanges
    flag = EXCHANGING if exchanges else 0
    num_arcs_tried = 0
    for index in range(num_places):
        if num_arcs_tried >= _ENOUGH_ARCS:
            return
        # Not all arcs are tried, so every other state begins at the other end of the region.
        a = index if state % 2 else num_places - 1 - index
        on_a = letter_at(matrix, a, target)
        if on_a == IDENTITY:
            continue

        for arc in range(int64(region.first_arc[a]), int64(region.first_arc[a + 1])):
            b = int64(region.neighbours[arc])
            on_b = letter_at(matrix, b, target)
            is_shift = exchanges and on_b == IDENTITY
            if exact_cost(beam, state, target, Toggle(b, a if is_shift else NO_PLACE)) >= cost:
                continue
            num_arcs_tried += 1
            survey(beam, state, arc)
            for p in LETTERS:
                for q in LETTERS:
                    # Before an exchange, the string must be left on just the other place than it is to end on.
                    toggles_b = (p == on_a and q != on_b) if exchanges else (p != on_a and commutes(on_b, q))
                    if toggles_b:
                        offer_move(beam, state, Move(arc, p | flag, q, target), _NO_EXTRA_ESTIMATE)


@helper
def _run_target(beam: Beam, agenda: Agenda, state: int, newest: int) -> None:
    """Run the rotation whose string a state has on one place or coupler, and age its other pending rotations."""
    states = beam.states
    column = states.target[state]
    place = int64(0)
    while letter_at(states.matrices[state], place, column) == IDENTITY:
        place += 1
    letter = letter_at(states.matrices[state], place, column)
    age = (newest - column) % NUM_ROTATION_COLUMNS

    for arc in range(int64(beam.region.first_arc[place]), int64(beam.region.first_arc[place + 1])):
        partner = int64(beam.region.neighbours[arc])
        on_partner = letter_at(states.matrices[state], partner, column)
        if on_partner != IDENTITY:
            enter(beam.children, state, LogEntry(partner, on_partner | PAIRED, place, letter))
            states.price[state] += beam.region.prices[arc]
            _take_letter_off(beam, state, column, partner)

    enter(beam.children, state, LogEntry(place, letter, NO_PLACE, newest - age))
    _take_letter_off(beam, state, column, place)

    pending = (states.pending[state] ^ (1 << age)) << 1
    if newest + 1 < len(agenda.blockers):  # the next layer loads another rotation, with the age 0
        pending |= 1
    states.pending[state] = pending


@helper
def _take_letter_off(beam: Beam, state: int, column: int, place: int) -> None:
    """Take a rotation's letter off a place as it runs, and pay for the pulse, if any, that brings the letter to Z."""
    states = beam.states
    needed = only(letter_at(states.matrices[state], place, column))
    if not states.z_letters_at[state, place] & needed:
        states.price[state] += beam.region.pulse_price
    states.z_letters_at[state, place] = needed
    empty_column(states, state, column, place)
