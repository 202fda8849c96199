"""The compiled loop of the annealer in ``annealing``, which explains walks, misses and detours. It minimises::

    energy = SWAPs + _MISS_WEIGHT * (sum of the gates' misses)

A *walk* is an initial order and a list of SWAPs. A gate's *miss* is the number of qubits between its two when they come
nearest on the walk, so a gate with no miss can run. A *detour* mends a miss, with two SWAPs for each of those qubits.

Each *trial* inserts, deletes, shifts or moves one SWAP, and follows the whole walk to count its misses. By the rule of
Metropolis, the change is accepted if the energy does not rise, and else with a chance of exp(-rise / temperature).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, shared_load
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

Indices = NDArray[np.uint32]
"""Indices are unsigned, which spares the kernel a test for negative ones at every access."""

# The rows of ``Annealer.orders`` and ``Annealer.lefts``. Rows 0 and 1 take turns as the present walk and the trial.
BEST_ROW = 2
NUM_WALK_ROWS = 3

# The columns of ``Annealer.links``.
LINK_GATE = 0
LINK_PARTNER = 1
NUM_LINK_COLUMNS = 2

_MISS_WEIGHT = 1.6  # What a miss of one qubit adds to the energy, in SWAPs.
_DETOUR_SWAPS = 2  # What it takes to mend it.
_FIRST_TEMPERATURE = 0.65  # The temperature falls linearly from this,
_LAST_TEMPERATURE = 0.35  # to this.
_TRIALS_PER_BATCH = 128  # Before each batch, the meter is charged and the walk is turned round.

# The kinds of change. A random number below 64 picks the first kind whose entry is above it.
_INSERT = 22  # Add a random SWAP at a random time.
_DELETE = 32  # Remove a SWAP.
_SHIFT = 42  # Move a SWAP by one position along the line.
_REPLACE = 46  # Remove a SWAP, and add a random one at a random time.
_DELAY_PAST_ONE = 59  # Move a SWAP later, past one that shares a position with it.
# The numbers from ``_DELAY_PAST_ONE`` up move a SWAP later, past two that share a position with it.

# Knuth's linear congruential generator. Its high bits are the most random ones.
_MULTIPLIER = 6364136223846793005
_INCREMENT = 1442695040888963407

# One random word picks a change. These are the lowest bits and the sizes of its fields. A field f of b bits stands for
# the fraction f / 2**b, so that ``f * count >> b`` is a random number below ``count``.
_KIND_SHIFT = 57
_KIND_MASK = 63
_TIME_SHIFT = 37
_POSITION_SHIFT = 17
_FRACTION_BITS = 20  # This is the size of both the time and the position.
_FRACTION_MASK = (1 << _FRACTION_BITS) - 1
_SECOND_TIME_SHIFT = 5
_SECOND_TIME_BITS = 12
_SECOND_TIME_MASK = (1 << _SECOND_TIME_BITS) - 1

# A field of the next word decides whether the change is accepted.
_CHANCE_SHIFT = 40
_CHANCE_MASK = 0xFFFFFF

_NEVER = -1
"""The time of the removal or the addition, in a change that has none."""


class Annealer(NamedTuple):
    """The arrays and settings that the compiled annealer works on.

    Attributes:
        gates: the two qubits of each gate.
        links: for each qubit, a row for each of its gates, with the gate and its other qubit. So that all qubits have
            equally many, they are padded with a dummy gate, whose index is the number of gates.
        orders: the initial orders of three walks; see the rows above.
        lefts: their SWAPs, each given by its left position. The kernel keeps the lengths.
        qubit_at: the order, while a walk is followed.
        position_of: its inverse.
        least_distances: how near the qubits of each gate have come on that walk. The last entry is the dummy's.
        has_free_start: whether the initial order may change.
        work_per_trial: the work that is charged for each trial.
        meter: the cells of the ``Meter`` that it is charged to.
    """

    gates: Indices
    links: Indices
    orders: Indices
    lefts: Indices
    qubit_at: Indices
    position_of: Ints
    least_distances: Ints
    has_free_start: bool
    work_per_trial: int
    meter: Words


@kernel
def run_annealer(annealer: Annealer, length: int, num_trials: int, seed: int) -> int:
    """Anneal the walk of ``length`` SWAPs that all rows hold. Returns the length of the best, which is in ``BEST_ROW``.

    The best walk is the one that is shortest once its detours are added.

    A change renames the qubits of all SWAPs after it, so late changes are accepted more easily than early ones. With a
    free start the walk is therefore turned round now and then, to let its beginning change as easily as its end.
    """
    num_qubits = len(annealer.qubit_at)
    random_word = seed
    row = int64(0)
    misses = _count_misses(annealer, row, length)
    best_length = length
    best_length_with_detours = length + _DETOUR_SWAPS * misses

    for trial in range(num_trials):
        if trial % _TRIALS_PER_BATCH == 0:
            annealer.meter[SPENT] += annealer.work_per_trial * _TRIALS_PER_BATCH
            if annealer.meter[SPENT] > shared_load(annealer.meter, LIMIT):
                break
            if annealer.has_free_start:
                _turn_round(annealer, row, length)
                row = 1 - row

        random_word = random_word * _MULTIPLIER + _INCREMENT
        trial_row = 1 - row
        trial_length = _write_changed(annealer.lefts[row], annealer.lefts[trial_row], length, num_qubits, random_word)
        trial_misses = _count_misses(annealer, trial_row, trial_length)
        rise = trial_length - length + _MISS_WEIGHT * (trial_misses - misses)

        random_word = random_word * _MULTIPLIER + _INCREMENT
        if rise > 0:
            temperature = _FIRST_TEMPERATURE + (_LAST_TEMPERATURE - _FIRST_TEMPERATURE) * trial / num_trials
            draw = (random_word >> _CHANCE_SHIFT) & _CHANCE_MASK
            if draw >= _CHANCE_MASK * math.exp(-rise / temperature):
                continue

        row = trial_row
        length = trial_length
        misses = trial_misses
        length_with_detours = length + _DETOUR_SWAPS * misses
        if length_with_detours < best_length_with_detours:
            best_length = length
            best_length_with_detours = length_with_detours
            _keep_as_best(annealer, row, length)
    return best_length


@helper
def _count_misses(annealer: Annealer, row: int, length: int) -> int:
    """Follow the walk in a row, and return the sum of the gates' misses. Its final order is left in ``qubit_at``."""
    qubit_at = annealer.qubit_at
    position_of = annealer.position_of
    least_distances = annealer.least_distances
    links = annealer.links

    for position in range(len(qubit_at)):
        qubit_at[position] = annealer.orders[row, position]
        position_of[qubit_at[position]] = position
    for gate in range(len(annealer.gates)):
        least_distances[gate] = abs(position_of[annealer.gates[gate, 0]] - position_of[annealer.gates[gate, 1]])

    for time in range(length):
        left = annealer.lefts[row, time]
        right = np.uint32(left + 1)
        going_right = qubit_at[left]
        going_left = qubit_at[right]
        qubit_at[left] = going_left
        qubit_at[right] = going_right
        position_of[going_right] = right
        position_of[going_left] = left

        # Only the gates of these two qubits can have come nearer.
        for link in range(links.shape[1]):
            gate = links[going_right, link, LINK_GATE]
            partner = links[going_right, link, LINK_PARTNER]
            least_distances[gate] = min(least_distances[gate], abs(int64(right) - position_of[partner]))

            gate = links[going_left, link, LINK_GATE]
            partner = links[going_left, link, LINK_PARTNER]
            least_distances[gate] = min(least_distances[gate], abs(int64(left) - position_of[partner]))

    misses = 0
    for gate in range(len(annealer.gates)):
        misses += least_distances[gate] - 1
    return misses


@helper
def _write_changed(old_lefts: Indices, new_lefts: Indices, length: int, num_qubits: int, random_word: int) -> int:
    """Copy a list of SWAPs with one change, which the bits of a random word pick. Returns the new length.

    Every kind of change removes at most one SWAP, and adds at most one. An empty list always gets an insertion, and a
    full one gets a deletion in place of that.
    """
    kind = (random_word >> _KIND_SHIFT) & _KIND_MASK
    time_fraction = (random_word >> _TIME_SHIFT) & _FRACTION_MASK
    position_fraction = (random_word >> _POSITION_SHIFT) & _FRACTION_MASK

    # The SWAP at ``removed_at`` goes, and one at the position ``added_left`` comes before the one at ``added_at``.
    removed_at = (time_fraction * length) >> _FRACTION_BITS
    added_at = removed_at
    added_left = (position_fraction * (num_qubits - 1)) >> _FRACTION_BITS
    if length == 0 or (kind < _INSERT and length < len(new_lefts)):
        removed_at = _NEVER
        added_at = (time_fraction * (length + 1)) >> _FRACTION_BITS
    elif kind < _DELETE:
        added_at = _NEVER
    elif kind < _SHIFT:
        offset = 1 if kind % 2 == 1 else -1
        added_left = min(num_qubits - 2, max(0, int64(old_lefts[removed_at]) + offset))
    elif kind < _REPLACE:
        second_time_fraction = (random_word >> _SECOND_TIME_SHIFT) & _SECOND_TIME_MASK
        added_at = (second_time_fraction * (length + 1)) >> _SECOND_TIME_BITS
    else:
        # SWAPs that share no position commute, so passing them does not count.
        added_left = int64(old_lefts[removed_at])
        added_at = removed_at + 1
        num_to_pass = 1 if kind < _DELAY_PAST_ONE else 2
        while added_at < length and num_to_pass > 0:
            if abs(int64(old_lefts[added_at]) - added_left) <= 1:
                num_to_pass -= 1
            added_at += 1

    new_length = 0
    for time in range(length + 1):
        if time == added_at:
            new_lefts[new_length] = added_left
            new_length += 1
        if time != removed_at and time < length:
            new_lefts[new_length] = old_lefts[time]
            new_length += 1
    return new_length


@hot
def _turn_round(annealer: Annealer, row: int, length: int) -> None:
    """Write the walk in one of the rows 0 and 1 into the other, backward from its final order.

    Both rows get that initial order, as a trial copies only the SWAPs.
    """
    other_row = 1 - row
    _count_misses(annealer, row, length)  # This is called for the final order that it leaves.
    for position in range(len(annealer.qubit_at)):
        annealer.orders[row, position] = annealer.qubit_at[position]
        annealer.orders[other_row, position] = annealer.qubit_at[position]
    for time in range(length):
        annealer.lefts[other_row, time] = annealer.lefts[row, length - 1 - time]


@hot
def _keep_as_best(annealer: Annealer, row: int, length: int) -> None:
    for position in range(len(annealer.qubit_at)):
        annealer.orders[BEST_ROW, position] = annealer.orders[row, position]
    for time in range(length):
        annealer.lefts[BEST_ROW, time] = annealer.lefts[row, time]
