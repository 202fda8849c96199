"""The beam search that ends a pass: it takes the frame to the circuit's last Clifford, up to a permutation of places.

The reference columns hold three strings for each wire: those that must end as X, Z and Y on that wire. If all three of
every wire are on a single place, only one-qubit Cliffords are left to do. This is Clifford synthesis by elimination,
in *stages* that each settle one wire:

1. Choose a *root*, which is a place whose removal leaves the others connected, and a wire.
2. Gather one of the wire's strings on the root.
3. Gather a second, by moves that leave the first alone. The third is their product, so it follows.
4. All other strings commute with both, so none of them is on the root. Drop the root and the wire.

In the example of this package's docstring, three moves on the line 0 - 1 - 2 have run the rotations. Two stages undo
them. Y strings are not shown, and place 0 is on the left::

                      wire 0       wire 1       wire 2
                      X    Z       X    Z       X    Z
                     XXI  IZZ     XII  ZZZ     IXX  IIZ    Root 2 takes wire 2, whose Z is there already.
    CX(2, 1)         XXI  IZI     XII  ZZI     IIX  IIZ    Its X is gathered, and no other string is on place 2.
                     XX   IZ      XI   ZZ                  Root 0 takes wire 1, whose X is there already.
    CX(1, 0)         IX   IZ      XI   ZI                  Its Z is gathered, and wire 0 is left on place 1.

A string is gathered from the place that is farthest from the root inward, in two *steps* for each place. If the string
is on the place but on none of its nearer neighbours, the first step *fills* one of those. The second *clears* the place
by a move with a nearer neighbour. All states have the same root and take each step together, so they can be compared.
They differ in their wires, their neighbours and the letters of their moves.

Where moves exchange their places, as with iSWAP, one move clears a place whatever its neighbour holds. Only the last
moves of the second string must not exchange, since they would carry the first off the root.

The docstring of this package explains frames, moves and wires. ``beam`` explains states and their banks, and
``columns`` the reference columns.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Words
from qiskit_nnc.model.primitives import IDENTITY
from qiskit_nnc.solvers.beams.children import WIDTH, begin_layer
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel
from qiskit_nnc.solvers.frames.beam import (
    NUM_BANKS,
    ONE_MOVE,
    Beam,
    Span,
    charge_work,
    empty_column,
    has_room,
    load_layer,
    must_give_up,
    toggled_key,
    update_estimates,
)
from qiskit_nnc.solvers.frames.columns import COLUMNS_PER_WIRE, FIRST_REFERENCE, LETTERS, commutes, letter_at
from qiskit_nnc.solvers.frames.costs import ANY_WEIGHT, HEAVY, NO_PLACE, NO_TOGGLE, WEIGHT_MASK, Region, Toggle, cost_of
from qiskit_nnc.solvers.frames.log import EXCHANGING, LETTER_MASK
from qiskit_nnc.solvers.frames.moves import NO_ARC, Move, adopt_best, offer_move, offer_wait, survey, waiting
from qiskit_nnc.solvers.running.clock import SPENT

NO_STATE = -1

# The two strings of a wire that are gathered.
_FIRST_STRING = 0
_SECOND_STRING = 1

# What a state does at a place.
_FILL = 0
_CLEAR = 1
_NOTHING = 2

_STEPS_PER_PLACE = 4  # in a stage: to fill and to clear, for each of two strings
_DROPPED = -1  # the number of children of a place that has been a root
_UNRANKED = 1 << 30  # the rank of such a place, so that it never counts as nearer
_HUGE_ESTIMATE = 1 << 62

_WORK_PER_MOVE = 30  # to find what a move leaves of the target's cost
_WORK_PER_WIRE = 60  # to offer its strings as the targets of one state
_WORK_PER_QUESTION = 10  # to ask whether a state has anything to do in a step
_WORK_PER_CUBE = 300  # a first guess at the whole way of one state, for the cube of the number of places


class Elimination(NamedTuple):
    """Which places are left, and how they lie around the root.

    Roots are the leaves of a spanning tree of the region, so the places that are left stay connected.

    Attributes:
        parent_of: each place's parent in the tree. The centre is its own parent, so it is never a leaf.
        num_children: how many children each place has left, or ``_DROPPED``.
        place_by_rank: the places that are left, in breadth-first order from the root.
        rank_of: each place's index in that order. A place of lower rank is called *nearer*.
    """

    parent_of: Words
    num_children: Words
    place_by_rank: Words
    rank_of: Words


class _Stage(NamedTuple):
    """The root of a stage, and how many places are left with it."""

    root: int
    num_places: int


class _Step(NamedTuple):
    """What all states do together: ``_FILL`` or ``_CLEAR`` at a place, for their first or their second string."""

    stage: _Stage
    string: int
    place: int
    action: int


def elimination_for(region: Region) -> Elimination:
    """Begin with all places, and the tree of the shortest paths to the most central one."""
    num_places = len(region.keys)
    centre = int(region.distances.sum(axis=1).argmin())
    from_centre = region.distances[centre]
    is_inward = from_centre[region.neighbours] < from_centre[region.sources]

    parent_of = np.full(num_places, centre, dtype=np.int64)
    parent_of[region.sources[is_inward]] = region.neighbours[is_inward]
    return Elimination(
        parent_of=parent_of,
        num_children=np.bincount(parent_of, minlength=num_places).astype(np.int64),
        place_by_rank=np.zeros(num_places, dtype=np.int64),
        rank_of=np.zeros(num_places, dtype=np.int64),
    )


@scalar_kernel
def run_way_back(beam: Beam, elimination: Elimination, span: Span, budget: int) -> int:
    """Go on from the states that have run all the rotations, as widely as ``budget`` units of work allow.

    Returns the best final state, or ``NO_STATE`` if the search was stopped or gave up.
    """
    last_layer = len(beam.loads.first_of_layer) - 2
    load_layer(beam, span, last_layer)

    spent_before = beam.meter[SPENT]
    places_searched = 0  # the sum, over the stages so far, of the width times the number of places
    for num_places in range(len(beam.region.keys), 1, -1):
        # A stage's work is taken to be in proportion to its width times its places. The places of the stages that are
        # left add up to about half the square of ``num_places``, so this width uses up the rest of the budget.
        spent = beam.meter[SPENT] - spent_before
        if spent > 0:
            width = (budget - spent) * places_searched // (spent * num_places * num_places // 2)
        else:
            width = budget // (_WORK_PER_CUBE * num_places * num_places * num_places)
        width = max(1, min(beam.bank_size, width))
        if not has_room(beam.children, _STEPS_PER_PLACE * num_places * beam.bank_size):
            width = 1
        beam.children.counts[WIDTH] = width
        places_searched += width * num_places

        stage = _next_stage(beam, elimination, _best_state(beam, span), num_places)
        _rank_places(beam.region, elimination, stage.root)
        span = _settle_a_wire(beam, elimination, span, stage)
        if span.first == span.end:
            return NO_STATE
        _drop_root(beam, elimination, span, stage.root)

        charge_work(beam)
        if must_give_up(beam, span.first, 1.0):  # the last argument allows the whole of the ceiling on the price
            return NO_STATE
    return _best_state(beam, span)


@helper
def _best_state(beam: Beam, span: Span) -> int:
    """Bring the estimates of some states up to date, and return the one with the least price plus estimate."""
    update_estimates(beam, span)
    states = beam.states
    best = span.first
    for state in range(span.first, span.end):
        if states.price[state] - states.price[best] < (states.estimate[best] - states.estimate[state]) / ONE_MOVE:
            best = state
    return best


@helper
def _next_stage(beam: Beam, elimination: Elimination, state: int, num_places: int) -> _Stage:
    """Choose as the root that leaf of the tree on which the given state can settle a wire soonest."""
    best = _Stage(int64(0), num_places)
    least_estimate = _HUGE_ESTIMATE
    for root in range(len(beam.region.keys)):
        if elimination.num_children[root] != 0:
            continue
        stage = _Stage(root, num_places)
        for column in range(FIRST_REFERENCE, beam.states.keys.shape[1]):
            if _may_end_on(beam, state, column, root):
                estimate = _estimate_for_wire(beam, state, waiting(column), stage)
                if estimate < least_estimate:
                    least_estimate = estimate
                    best = stage
    return best


@helper
def _may_end_on(beam: Beam, state: int, column: int, root: int) -> bool:
    """Tell whether the wire of a reference column is not yet settled, and is allowed to end on the root."""
    is_settled = beam.states.keys[state, column] == 0
    goal = beam.scoring.goals[column]
    has_other_goal = goal != NO_PLACE and goal != root
    return not is_settled and not has_other_goal


@helper
def _rank_places(region: Region, elimination: Elimination, root: int) -> None:
    """Order the places that are left by a breadth-first search from the root."""
    rank_of = elimination.rank_of
    for place in range(len(rank_of)):
        rank_of[place] = _UNRANKED
    rank_of[root] = 0
    elimination.place_by_rank[0] = root

    num_ranked = 1
    num_visited = 0
    while num_visited < num_ranked:
        place = elimination.place_by_rank[num_visited]
        num_visited += 1
        for arc in range(int64(region.first_arc[place]), int64(region.first_arc[place + 1])):
            neighbour = region.neighbours[arc]
            if rank_of[neighbour] == _UNRANKED and elimination.num_children[neighbour] != _DROPPED:
                rank_of[neighbour] = num_ranked
                elimination.place_by_rank[num_ranked] = neighbour
                num_ranked += 1


@helper
def _settle_a_wire(beam: Beam, elimination: Elimination, span: Span, stage: _Stage) -> Span:
    """Take all the steps of a stage, and return the states after them. There are none if the history is full."""
    begin_layer(beam.children)
    for state in range(span.first, span.end):
        for column in range(FIRST_REFERENCE, beam.states.keys.shape[1]):
            if _may_end_on(beam, state, column, stage.root):
                offer_wait(beam, state, column, _estimate_for_wire(beam, state, waiting(column), stage))
    beam.work[0] += _WORK_PER_WIRE * stage.num_places * (span.end - span.first)
    span = _adopt_in_next_bank(beam, span)

    for string in (_FIRST_STRING, _SECOND_STRING):
        for rank in range(stage.num_places - 1, 0, -1):
            for action in (_FILL, _CLEAR):
                span = _take_step(
                    beam, elimination, span, _Step(stage, string, elimination.place_by_rank[rank], action)
                )
    return span


@helper
def _take_step(beam: Beam, elimination: Elimination, span: Span, step: _Step) -> Span:
    """Return the states after a step. If none has anything to do in it, they are the same ones."""
    beam.work[0] += _WORK_PER_QUESTION * (span.end - span.first)
    is_needed = False
    for state in range(span.first, span.end):
        if _action_needed(beam, elimination, state, step) == step.action:
            is_needed = True
            break
    if not is_needed:
        return span

    begin_layer(beam.children)
    for state in range(span.first, span.end):
        if _action_needed(beam, elimination, state, step) == step.action:
            _offer_moves(beam, elimination, state, step)
        else:
            target = beam.states.target[state]
            offer_wait(beam, state, target, _estimate_for_wire(beam, state, waiting(target), step.stage))
    return _adopt_in_next_bank(beam, span)


@helper
def _adopt_in_next_bank(beam: Beam, parents: Span) -> Span:
    """Turn the best of the offered children into states, and return them. There are none if the history is full."""
    if not has_room(beam.children, beam.children.counts[WIDTH]):
        return Span(parents.first, parents.first)
    return adopt_best(beam, (parents.first + beam.bank_size) % (NUM_BANKS * beam.bank_size))


@helper
def _column_of(target: int, string: int) -> int:
    """Return the column of the first or the second string of a state's wire. The first is the target itself.

    The second is the wire's next column, in a cycle. Either of the other two would do: once the first string is
    gathered, they differ only on the root.
    """
    if string == _FIRST_STRING:
        return target
    is_last_of_wire = (target - FIRST_REFERENCE) % COLUMNS_PER_WIRE == COLUMNS_PER_WIRE - 1
    return target + 1 - COLUMNS_PER_WIRE if is_last_of_wire else target + 1


@helper
def _action_needed(beam: Beam, elimination: Elimination, state: int, step: _Step) -> int:
    """Return what a state must do next to take its string off the place of a step."""
    region = beam.region
    matrix = beam.states.matrices[state]
    column = _column_of(beam.states.target[state], step.string)
    if letter_at(matrix, step.place, column) == IDENTITY:
        return _NOTHING
    if beam.region.exchanges:
        return _CLEAR

    for arc in range(int64(region.first_arc[step.place]), int64(region.first_arc[step.place + 1])):
        neighbour = int64(region.neighbours[arc])
        is_nearer = elimination.rank_of[neighbour] < elimination.rank_of[step.place]
        if is_nearer and letter_at(matrix, neighbour, column) != IDENTITY:
            return _CLEAR
    return _FILL


@helper
def _offer_moves(beam: Beam, elimination: Elimination, state: int, step: _Step) -> None:
    """Offer all the moves by which a state can do the action of a step, with any nearer neighbour of the place."""
    region = beam.region
    matrix = beam.states.matrices[state]
    target = beam.states.target[state]
    column = _column_of(target, step.string)
    on_place = letter_at(matrix, step.place, column)

    for arc in range(int64(region.first_arc[step.place]), int64(region.first_arc[step.place + 1])):
        neighbour = int64(region.neighbours[arc])
        on_neighbour = letter_at(matrix, neighbour, column)
        if elimination.rank_of[neighbour] >= elimination.rank_of[step.place]:
            continue
        if step.action == _CLEAR and on_neighbour == IDENTITY and not beam.region.exchanges:
            continue

        # Once the first string is gathered, a move must leave it alone, and so commute with it on the root.
        gathered_letter = int64(IDENTITY)
        if step.string == _SECOND_STRING and neighbour == step.stage.root:
            gathered_letter = letter_at(matrix, neighbour, target)

        exchanges = beam.region.exchanges and gathered_letter == IDENTITY
        flag = EXCHANGING if exchanges else 0

        survey(beam, state, arc)
        for p in LETTERS:
            for q in LETTERS:
                if step.action == _FILL:
                    does_action = p != on_place
                elif (
                    exchanges and on_neighbour != IDENTITY
                ):  # the neighbour is cleared, and then takes the place's part
                    does_action = p != on_place and q == on_neighbour
                else:
                    does_action = p == on_place and q != on_neighbour
                if does_action and commutes(gathered_letter, q):
                    move = Move(arc, p | flag, q, target)
                    offer_move(beam, state, move, _estimate_for_wire(beam, state, move, step.stage))
                    beam.work[0] += _WORK_PER_MOVE


@helper
def _estimate_for_wire(beam: Beam, state: int, move: Move, stage: _Stage) -> int:
    """Estimate what it takes, after a move, to gather both strings of the move's target on the root.

    This counts in full when children are ranked, on top of the small weight that every reference column has.
    """
    cost = 0
    for string in (_FIRST_STRING, _SECOND_STRING):
        column = _column_of(move.target, string)
        toggled = _toggle_by(beam, state, column, move)
        key = toggled_key(beam, state, column, toggled)
        weight = key & WEIGHT_MASK
        if len(beam.region.table) == 0 and stage.num_places > 2 * HEAVY and weight > HEAVY:
            # A spanning tree would take too long. Suppose that the string must pass through all places that are left.
            cost += 2 * stage.num_places - weight
        else:
            cost += cost_of(beam.region, beam.states.matrices[state], column, toggled, key, stage.root, ANY_WEIGHT)
    return ONE_MOVE * cost


@helper
def _toggle_by(beam: Beam, state: int, column: int, move: Move) -> Toggle:
    """Return the places that a move adds to the support of a column's string or takes from it."""
    if move.arc == NO_ARC:
        return NO_TOGGLE
    a = int64(beam.region.sources[move.arc])
    b = int64(beam.region.neighbours[move.arc])
    matrix = beam.states.matrices[state]
    on_a = letter_at(matrix, a, column)
    on_b = letter_at(matrix, b, column)
    p = move.p & LETTER_MASK

    new_on_a = on_a if commutes(on_b, move.q) else on_a ^ p
    new_on_b = on_b if commutes(on_a, p) else on_b ^ move.q
    if move.p & EXCHANGING:
        new_on_a, new_on_b = new_on_b, new_on_a
    toggles_a = (new_on_a == IDENTITY) != (on_a == IDENTITY)
    toggles_b = (new_on_b == IDENTITY) != (on_b == IDENTITY)
    return Toggle(a if toggles_a else NO_PLACE, b if toggles_b else NO_PLACE)


@helper
def _drop_root(beam: Beam, elimination: Elimination, span: Span, root: int) -> None:
    """Take the root out of the tree, and the wire that each state has settled there out of its columns."""
    for state in range(span.first, span.end):
        wire = (beam.states.target[state] - FIRST_REFERENCE) // COLUMNS_PER_WIRE
        first_column = FIRST_REFERENCE + COLUMNS_PER_WIRE * wire
        for column in range(first_column, first_column + COLUMNS_PER_WIRE):
            empty_column(beam.states, state, column, root)
    elimination.num_children[root] = _DROPPED
    elimination.num_children[elimination.parent_of[root]] -= 1
