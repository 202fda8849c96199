"""Write a finished circuit again in the device's own two-qubit gate, with few pulses. ``pulse_plan`` decides how.

The circuit's own one-qubit Cliffords are not written. On each place, they add up to the *owed* Clifford, and the ones
that have been written in their stead add up to the *written* one. Before each other row, just enough is written to
bring that row's letters to the axes that the device's gate has. At the end, the difference is made up.

A letter may arrive with a minus sign. A rotation then turns the other way. A two-qubit gate then differs from the
device's by a Pauli gate on its other place, which is added to what that place owes.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.native_gates import NativeGates
from qiskit_nnc.model.primitives import (
    CX,
    CZ,
    ITEM,
    NEW,
    NEW_ECR,
    NEW_ISWAP,
    NUM_COLUMNS,
    ONE,
    OP,
    OTHER,
    PRICE,
    SX,
    TURN,
    A,
    B,
    S,
    X,
    Z,
)
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel
from qiskit_nnc.solvers.frames.cliffords import NUM_CLIFFORDS, WORD_OP, WORD_POWER, Cliffords, cliffords_for
from qiskit_nnc.solvers.frames.pulse_plan import (
    ABSORBED,
    AS_CZ,
    BACKWARD,
    COUPLING,
    EXCHANGE,
    FIRST,
    IN_RZZ,
    KEPT,
    ROTATION,
    SECOND,
    PulsePlan,
    allowed_letters,
    is_target,
    plan_pulses,
)
from qiskit_nnc.solvers.frames.pulses import only

_MOST_ROWS_PER_GATE = 5  # an ECR has this many


class _Writing(NamedTuple):
    """A circuit while it is written.

    Attributes:
        rows: room for the new circuit.
        num_rows: one number, how many of those are written.
        owed, written: for each place, the product of the one-qubit Cliffords so far, in the old and the new circuit.
        cx_price: see ``NativeGates``.
    """

    plan: PulsePlan
    cliffords: Cliffords
    rows: Ints
    num_rows: Ints
    owed: Ints
    written: Ints
    cx_price: int


def in_native_form(rows: Ints, num_places: int, gates: NativeGates, directed_pairs: Ints | None = None) -> Ints:
    """Return a circuit that equals the given one up to a global phase. The arguments are those of ``plan_pulses``.

    On a device with CX, this CZ between Hadamard gates needs no pulse:

    >>> from qiskit_nnc.model.native_gates import Entangler
    >>> from qiskit_nnc.model.primitives import H, new_rows
    >>> rows = new_rows([(H, 0, 0), (CZ, 0, 1), (H, 0, 0)])
    >>> in_native_form(rows, 2, NativeGates(Entangler.CX)).tolist() == new_rows([(CX, 1, 0)]).tolist()
    True
    """
    plan = plan_pulses(rows, num_places, gates, directed_pairs).plan
    cliffords = cliffords_for(gates.pulse)
    longest_word = cliffords.words.shape[1]
    most_rows = np.count_nonzero(plan.kinds != ABSORBED) * (_MOST_ROWS_PER_GATE + 2 * longest_word)
    writing = _Writing(
        plan=plan,
        cliffords=cliffords,
        rows=np.empty((most_rows + num_places * longest_word, NUM_COLUMNS), dtype=np.int32),
        num_rows=np.zeros(1, dtype=np.int32),
        owed=np.zeros(num_places, dtype=np.int32),
        written=np.zeros(num_places, dtype=np.int32),
        cx_price=gates.cx_price,
    )
    _write(writing)
    return writing.rows[: writing.num_rows[0]].copy()


@scalar_kernel
def _write(writing: _Writing) -> None:
    plan = writing.plan
    cliffords = writing.cliffords
    for index in range(len(plan.rows)):
        row = plan.rows[index]
        kind = plan.kinds[index]
        a = int64(plan.places[index, FIRST])
        b = int64(plan.places[index, SECOND])
        if kind == ABSORBED:
            writing.owed[a] = cliffords.then[writing.owed[a], cliffords.of_gate[row[OP], row[B]]]
        elif kind == COUPLING:
            _write_coupling(writing, index)
        elif kind == EXCHANGE:
            _copy(writing, index)
            writing.owed[a], writing.owed[b] = writing.owed[b], writing.owed[a]
            writing.written[a], writing.written[b] = writing.written[b], writing.written[a]
        elif kind == KEPT:
            _settle(writing, a)
            _settle(writing, b)
            _copy(writing, index)
        else:
            _write_rotation(writing, index)

    for place in range(len(writing.owed)):
        _settle(writing, place)


@helper
def _write_rotation(writing: _Writing, index: int) -> None:
    """Write a rotation on one place, or a row of an RZZ gate."""
    plan = writing.plan
    sign = _align(writing, index, int64(FIRST))
    if plan.kinds[index] == IN_RZZ:
        sign *= _align(writing, index, int64(SECOND))

    new_row = writing.rows[_copy(writing, index)]
    if new_row[OP] == TURN:
        new_row[B] *= sign
    if plan.kinds[index] == ROTATION:
        _make_new(new_row, int64(new_row[A]))


@helper
def _write_coupling(writing: _Writing, index: int) -> None:
    """Write a CX or CZ as the device's gate. The SWAP of an iSWAP follows as a row of its own."""
    plan = writing.plan
    row = plan.rows[index]
    form = plan.forms[index]
    first_sign = _align(writing, index, int64(FIRST))
    second_sign = _align(writing, index, int64(SECOND))
    if first_sign < 0:
        _owe_pauli(writing, index, int64(SECOND))
    if second_sign < 0:
        _owe_pauli(writing, index, int64(FIRST))

    control = int64(plan.places[index, SECOND if form == BACKWARD else FIRST])
    target = int64(plan.places[index, FIRST if form == BACKWARD else SECOND])
    first_row = _append(writing, int64(CZ if form == AS_CZ else CX), control, target)
    writing.rows[first_row, PRICE] = 1 if row[ITEM] == NEW_ISWAP else writing.cx_price

    item = NEW
    if row[ITEM] == NEW_ISWAP:
        item = NEW_ISWAP
        _write_gate(writing, int64(S), control, int64(1))
        _write_gate(writing, int64(S), target, int64(1))
    elif plan.turns_target:
        item = NEW_ECR
        _write_gate(writing, int64(S), control, int64(1))
        for place in (target, control, control):
            _write_gate(writing, int64(SX), place, int64(0))
    for new_row in writing.rows[first_row : writing.num_rows[0]]:
        new_row[ONE] = control
        new_row[OTHER] = target
        new_row[ITEM] = item


@helper
def _align(writing: _Writing, index: int, side: int) -> int:
    """Write the cheapest Clifford after which a row's letter on one place lies as the plan has it. Return its sign.

    If that takes a pulse, it brings one of the plan's wanted letters to Z.
    """
    plan = writing.plan
    cliffords = writing.cliffords
    place = int64(plan.places[index, side])
    form = int64(plan.forms[index])
    is_coupling = plan.kinds[index] == COUPLING
    axis = X if is_coupling and is_target(form, side) else Z

    good_letters = only(abs(int64(cliffords.pullback[writing.written[place], Z])))
    if not good_letters & allowed_letters(plan, index, side, form):
        good_letters = int64(plan.wanted[index, side])

    for clifford in range(NUM_CLIFFORDS):
        pullback = cliffords.pullback[cliffords.then[writing.written[place], clifford]]
        if abs(pullback[axis]) == plan.letters[index, side] and only(abs(int64(pullback[Z]))) & good_letters:
            _write_clifford(writing, clifford, place)
            break

    old_axis = X if is_coupling and side == SECOND and plan.rows[index, OP] == CX else Z
    is_same = cliffords.pullback[writing.written[place], axis] == cliffords.pullback[writing.owed[place], old_axis]
    return 1 if is_same else -1


@helper
def _owe_pauli(writing: _Writing, index: int, side: int) -> None:
    """Add a row's letter on one place, as a gate, to what that place owes. It comes before the Cliffords there."""
    place = writing.plan.places[index, side]
    pauli = writing.cliffords.of_pauli[writing.plan.letters[index, side]]
    writing.owed[place] = writing.cliffords.then[pauli, writing.owed[place]]


@helper
def _settle(writing: _Writing, place: int) -> None:
    """Write all that a place owes."""
    cliffords = writing.cliffords
    difference = cliffords.then[cliffords.inverse[writing.written[place]], writing.owed[place]]
    _write_clifford(writing, int64(difference), place)


@helper
def _write_clifford(writing: _Writing, clifford: int, place: int) -> None:
    for position in range(writing.cliffords.word_lengths[clifford]):
        gate = writing.cliffords.words[clifford, position]
        _write_gate(writing, int64(gate[WORD_OP]), place, int64(gate[WORD_POWER]))


@helper
def _write_gate(writing: _Writing, op: int, place: int, power: int) -> None:
    """Write a one-qubit Clifford primitive."""
    _append(writing, op, place, power)
    writing.written[place] = writing.cliffords.then[writing.written[place], writing.cliffords.of_gate[op, power]]


@helper
def _append(writing: _Writing, op: int, place: int, argument: int) -> int:
    """Append a new row that counts as a one-qubit gate, and return its index."""
    row = writing.rows[writing.num_rows[0]]
    writing.num_rows[0] += 1
    row[OP] = op
    row[A] = place
    row[B] = argument
    _make_new(row, place)
    return writing.num_rows[0] - 1


@helper
def _make_new(row: Ints, place: int) -> None:
    """Make a row a new item by itself, on one place."""
    row[ONE] = place
    row[OTHER] = place
    row[PRICE] = 0
    row[ITEM] = NEW


@helper
def _copy(writing: _Writing, index: int) -> int:
    """Append a row of the old circuit, and return the index of the copy."""
    row = writing.rows[writing.num_rows[0]]
    writing.num_rows[0] += 1
    for column in range(NUM_COLUMNS):
        row[column] = writing.plan.rows[index, column]
    return writing.num_rows[0] - 1
