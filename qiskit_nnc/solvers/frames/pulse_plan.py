"""Choose the direction of each CX, and the letter that each pulse brings to Z, so that a circuit needs few pulses.

Read ``pulses`` first. The circuit's own one-qubit Cliffords are pushed to its end, so that each other row has a fixed
letter on each of its places. What is left is a sequence, on each place, of sets of letters that are allowed along Z.

A pass backward finds for each row the *wanted* letters: those that, along Z after the row, need the fewest later
pulses. A pass forward then gives each CX the direction that suits both what has gone before and what is wanted. The
first such round knows no directions yet, so its backward pass heeds only the rotations. A second round improves on it.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.native_gates import Entangler, NativeGates
from qiskit_nnc.model.primitives import (
    CX,
    FIRST_COUPLING,
    ITEM,
    NEW,
    NEW_RZZ,
    ONE,
    OP,
    OTHER,
    PRICE,
    SWAP,
    TURN,
    A,
    B,
    X,
    Z,
)
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel
from qiskit_nnc.solvers.frames.cliffords import Cliffords, cliffords_for
from qiskit_nnc.solvers.frames.pulses import ALL_LETTERS, all_but, narrowed, only

# The kinds of row.
ABSORBED = 0  # a one-qubit Clifford, which is pushed to the end
ROTATION = 1
COUPLING = 2  # a CX or CZ
EXCHANGE = 3  # a SWAP
IN_RZZ = 4  # a row of a new RZZ gate, which needs Z along Z on both its places
KEPT = 5  # a row of a user's gate that stays whole, so that all Cliffords before it must have been written

# How a coupling is written. A set of forms has a bit for each.
AS_CZ = 0
FORWARD = 1  # as a CX with its control on the row's first place
BACKWARD = 2
_UNDECIDED = 3

# The two places of a row.
FIRST = 0
SECOND = 1

_NUM_ROUNDS = 2
_WEIGHT_OF_LATER_PULSE = 0.9  # beside one that is needed now; a later choice of form may still avoid it


class PulsePlan(NamedTuple):
    """A circuit, and how its rows are to be written.

    Attributes:
        rows: the circuit.
        kinds: the kind of each row.
        places: for each row, its ``FIRST`` and ``SECOND`` place.
        letters: for each row, its letter on each of those.
        possible_forms: for each coupling, the set of forms that the device has there.
        forms: for each coupling, the form that is chosen.
        wanted: for each row and each of its places, the set of the letters that are best along Z before the row.
        wanted_after: the same after the row.
        last_letters: for each place, the letter that must be along Z at the end.
        sets: scratch space, with a set of letters for each place.
        turns_target: whether the gate itself exchanges the two letters that its target may have along Z, as ECR does.
    """

    rows: Ints
    kinds: Ints
    places: Ints
    letters: Ints
    possible_forms: Ints
    forms: Ints
    wanted: Ints
    wanted_after: Ints
    last_letters: Ints
    sets: Ints
    turns_target: bool


class Planned(NamedTuple):
    """A plan, and the pulses that it needs outside the user's gates that stay whole."""

    plan: PulsePlan
    num_pulses: int


def plan_pulses(rows: Ints, num_places: int, gates: NativeGates, directed_pairs: Ints | None = None) -> Planned:
    """Plan how to write a circuit in a device's gates.

    ``directed_pairs`` has the control and the target of each gate that the device runs, if it is directed.
    """
    kinds = _kinds_of(rows, gates)
    is_coupling = kinds == COUPLING
    places = ints(np.where(is_coupling[:, np.newaxis], rows[:, [A, B]], rows[:, [ONE, OTHER]]))
    places[kinds <= ROTATION] = rows[kinds <= ROTATION, A, np.newaxis]

    plan = PulsePlan(
        rows=np.ascontiguousarray(rows),
        kinds=kinds,
        places=np.ascontiguousarray(places),
        letters=np.zeros((len(rows), 2), dtype=np.int32),
        possible_forms=_possible_forms(places, num_places, gates, directed_pairs),
        forms=np.full(len(rows), _UNDECIDED, dtype=np.int32),
        wanted=np.zeros((len(rows), 2), dtype=np.int32),
        wanted_after=np.zeros((len(rows), 2), dtype=np.int32),
        last_letters=np.zeros(num_places, dtype=np.int32),
        sets=np.zeros(num_places, dtype=np.int32),
        turns_target=gates.entangler is Entangler.ECR,
    )
    return Planned(plan, _fill_in(plan, cliffords_for(gates.pulse)))


def _kinds_of(rows: Ints, gates: NativeGates) -> Ints:
    """Sort the rows into kinds. A user's gate stays whole if the device runs it for less than its rows would take."""
    op = rows[:, OP]
    kinds = np.select([op == TURN, op == SWAP, op >= FIRST_COUPLING], [ROTATION, EXCHANGE, COUPLING], ABSORBED)
    kinds[rows[:, ITEM] == NEW_RZZ] = IN_RZZ

    is_users = rows[:, ITEM] > NEW
    items = rows[is_users, ITEM]
    num_couplings = np.bincount(items, weights=op[is_users] >= FIRST_COUPLING)
    has_swap = np.bincount(items, weights=op[is_users] == SWAP) > 0
    price = np.bincount(items, weights=rows[is_users, PRICE])
    is_more_than_a_swap = has_swap & (np.bincount(items) > 1)
    stays_whole = is_more_than_a_swap | (price < gates.cx_price * num_couplings)
    kinds[np.flatnonzero(is_users)[stays_whole[items]]] = KEPT
    return ints(kinds)


def _possible_forms(places: Ints, num_places: int, gates: NativeGates, directed_pairs: Ints | None) -> Ints:
    if gates.entangler in (Entangler.CZ, Entangler.ISWAP):
        return np.full(len(places), 1 << AS_CZ, dtype=np.int32)
    either_way = 1 << FORWARD | 1 << BACKWARD
    if directed_pairs is None:
        return np.full(len(places), either_way, dtype=np.int32)

    key_of_pair = np.array([num_places, 1])
    listed_keys = directed_pairs @ key_of_pair
    runs_forward = np.isin(places @ key_of_pair, listed_keys)
    runs_backward = np.isin(places[:, ::-1] @ key_of_pair, listed_keys)
    forms = np.where(runs_forward, 1 << FORWARD, 1 << BACKWARD)
    return ints(np.where(runs_forward == runs_backward, either_way, forms))


@scalar_kernel
def _fill_in(plan: PulsePlan, cliffords: Cliffords) -> int:
    """Find the letters, the forms and the wanted letters of a plan, and return the number of its pulses."""
    _find_letters(plan, cliffords)
    num_pulses = 0
    for _ in range(_NUM_ROUNDS):
        _find_wanted(plan)
        num_pulses = _choose_forms(plan)
    _find_wanted(plan)
    return num_pulses


@helper
def _find_letters(plan: PulsePlan, cliffords: Cliffords) -> None:
    """Pull each row's letters back through the one-qubit Cliffords before it."""
    clifford_on = plan.sets
    for index in range(len(plan.rows)):
        row = plan.rows[index]
        kind = plan.kinds[index]
        a = plan.places[index, FIRST]
        b = plan.places[index, SECOND]
        if kind == ABSORBED:
            clifford_on[a] = cliffords.then[clifford_on[a], cliffords.of_gate[row[OP], row[B]]]
        elif kind == EXCHANGE:
            clifford_on[a], clifford_on[b] = clifford_on[b], clifford_on[a]
        else:
            second_letter = X if kind == COUPLING and row[OP] == CX else Z
            plan.letters[index, FIRST] = abs(cliffords.pullback[clifford_on[a], Z])
            plan.letters[index, SECOND] = abs(cliffords.pullback[clifford_on[b], second_letter])

    for place in range(len(clifford_on)):
        plan.last_letters[place] = abs(cliffords.pullback[clifford_on[place], Z])


@helper
def is_target(form: int, side: int) -> bool:
    """Tell whether the ``FIRST`` or the ``SECOND`` place of a coupling is the target of a CX."""
    return form == (FORWARD if side == SECOND else BACKWARD)


@helper
def allowed_letters(plan: PulsePlan, index: int, side: int, form: int) -> int:
    """Return the set of the letters that a row, in some form, allows along Z on one of its places."""
    letter = int64(plan.letters[index, side])
    if plan.kinds[index] != COUPLING:
        return only(letter)
    if form == _UNDECIDED:
        return ALL_LETTERS
    return all_but(letter) if is_target(form, side) else only(letter)


@helper
def _across(plan: PulsePlan, index: int, side: int, form: int, letters: int) -> int:
    """Take a set of allowed letters from before a row to after it, or back. Only the target of an ECR changes it."""
    if not (plan.turns_target and is_target(form, side)):
        return letters
    both = allowed_letters(plan, index, side, form)
    return letters if letters == both else both ^ letters


@helper
def _find_wanted(plan: PulsePlan) -> None:
    """Make the backward pass, with the forms that are chosen so far."""
    wanted_on = plan.sets
    for place in range(len(wanted_on)):
        wanted_on[place] = only(int64(plan.last_letters[place]))

    for index in range(len(plan.rows) - 1, -1, -1):
        kind = plan.kinds[index]
        if kind == EXCHANGE:
            _exchange_sets(plan, index)
        elif kind != ABSORBED:
            form = int64(plan.forms[index])
            for side in range(2):
                place = plan.places[index, side]
                plan.wanted_after[index, side] = wanted_on[place]
                letters = narrowed(int64(wanted_on[place]), allowed_letters(plan, index, side, form))
                wanted_on[place] = _across(plan, index, side, form, letters)
                plan.wanted[index, side] = wanted_on[place]


@helper
def _choose_forms(plan: PulsePlan) -> int:
    """Make the forward pass, and return the number of pulses with the forms that it chooses."""
    present_on = plan.sets
    for place in range(len(present_on)):
        present_on[place] = only(int64(Z))

    num_pulses = 0
    for index in range(len(plan.rows)):
        kind = plan.kinds[index]
        if kind == EXCHANGE:
            _exchange_sets(plan, index)
        elif kind != ABSORBED:
            if kind == COUPLING:
                plan.forms[index] = _best_form(plan, index)
            form = int64(plan.forms[index])
            for side in range(2):
                place = plan.places[index, side]
                allowed = allowed_letters(plan, index, side, form)
                if not present_on[place] & allowed:
                    num_pulses += 1
                present_on[place] = _across(plan, index, side, form, narrowed(int64(present_on[place]), allowed))

    for place in range(len(present_on)):
        if not present_on[place] & only(int64(plan.last_letters[place])):
            num_pulses += 1
    return num_pulses


@helper
def _best_form(plan: PulsePlan, index: int) -> int:
    """Return the possible form of a coupling with the fewest pulses before and after it.

    Among equals, the one with fewer pulses before it is taken, since those are certain, and then the forward one.
    """
    best = int64(AS_CZ)
    least_score = np.inf
    for form in range(AS_CZ, BACKWARD + 1):
        if not plan.possible_forms[index] >> form & 1:
            continue
        score = 0.0
        for side in range(2):
            present = int64(plan.sets[plan.places[index, side]])
            allowed = allowed_letters(plan, index, side, form)
            if not present & allowed:
                score += 1
            if not _across(plan, index, side, form, narrowed(present, allowed)) & plan.wanted_after[index, side]:
                score += _WEIGHT_OF_LATER_PULSE
        if score < least_score:
            least_score = score
            best = form
    return best


@helper
def _exchange_sets(plan: PulsePlan, index: int) -> None:
    a = plan.places[index, FIRST]
    b = plan.places[index, SECOND]
    plan.sets[a], plan.sets[b] = plan.sets[b], plan.sets[a]
