"""A beam's estimate of the SWAPs that a state's coming gates will need, and the hash of a state.

Each gate in the state's window counts with the gap between its qubits, less the one coupler on which it will run::

    estimate = sum over the window of by_rank[rank] * by_level[level] * (gap - unit)

A gate's *rank* is its index in the window. Its *level* is the length of the longest chain of unfinished gates before
it. Both weights fall, so that later gates count for less.

**Drift.** By the time that a later gate runs, its qubits will have moved toward their earlier partners. So a share of
its gap is measured from those partners. With the gates AB and BC and a drift of 0.2, BC counts as
``0.8 * gap(B, C) + 0.2 * gap(A, C)``.

**Anchors.** A qubit that must end on a certain place, or that is measured, is also drawn toward its anchor. See
``States.place_of``.

That keeps the estimate a weighted sum of *terms*, each the gap between two entries of ``place_of``. Each qubit lists
its own terms, so the change from one SWAP takes only a few of them. To expand a state, a beam calls

1. ``survey``, which writes the terms and finds the ready gates,
2. ``estimate_of``, if it needs their sum,
3. ``list_partners``, which sorts the terms by qubit, and then
4. ``estimate_change`` and ``code_change`` for each SWAP that it tries.

A state's hash, or *code*, is the sum of the keys of its finished gates, plus ``key of qubit * key of place`` for each
qubit whose place still matters. So states that differ only in where finished qubits stand count as duplicates.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, int64, uint32
from qiskit_nnc.solvers.graph.heuristic.circuit import Circuit, is_past_fences
from qiskit_nnc.solvers.graph.heuristic.states import WINDOW_LENGTH, Metric, Shorts, Singles, States

# The rows of ``Lookahead.seen``. They say for each qubit what ``survey`` has met so far on its way along the window.
_GROUP = 0  # the first slot of the group of its last gate
_GROUP_LEVEL = 1  # the least level for a gate of that group
_NEXT_LEVEL = 2  # one more than the highest level of its gates
_LAST_PARTNER = 3  # the other qubit of its last gate
NUM_SEEN_ROWS = 4

_NONE = -1
"""No group, or no partner."""

# The columns of ``Lookahead.terms``. Both hold an index into a row of ``States.place_of``.
_QUBIT = 0
_PARTNER = 1  # another qubit, or the first one's anchor

MOST_TERMS_PER_GATE = 3
"""A gate has a term of its own, and one for the drift of each qubit."""

_EARLY_PULL = 0.7
"""Near the end of the circuit, an anchor draws a qubit that still has gates with up to this share of its pull."""


class Lookahead(NamedTuple):
    """The weights of the estimate, and scratch space for the one state that is being expanded.

    The fields up to ``keys`` are settings. ``survey`` fills those from ``terms`` to ``live_keys``, and
    ``list_partners`` the rest. Weights are in SWAPs for each 1 in ``Metric.gaps``.

    Attributes:
        by_rank: the factor for each rank. It has one entry more than the longest window.
        by_level: the weight for each level.
        drift: the share of a gate's gap that is measured from the earlier partner of each of its qubits.
        reach: how gates that commute are treated. If it is 0 or more, levels are counted as if they ran in sequence,
            and a gate may run early only from this level or below. If it is negative, they share a level.
        pulls: for each active qubit, the weight of the gap to its anchor once it has no gates left.
        keys: a random word for each qubit.
        terms: the two ends of each term.
        weights: the weight of each term.
        ready: the gates that can run next.
        seen: the rows above.
        live_keys: ``keys``, but 0 for the qubits whose places no longer matter.
        partners: for each active qubit, the other end of each of its terms.
        partner_weights: the weights of those terms.
        num_partners: for each active qubit, the number of those terms.
    """

    by_rank: Singles
    by_level: Singles
    drift: np.float32
    reach: int
    pulls: Singles
    keys: Words
    terms: Shorts
    weights: Singles
    ready: Ints
    seen: Ints
    live_keys: Words
    partners: Shorts
    partner_weights: Singles
    num_partners: Ints


class Survey(NamedTuple):
    """What ``survey`` finds: how many terms and ready gates it has written, and the state's hash."""

    num_terms: int
    num_ready: int
    code: int


@helper
def survey(circuit: Circuit, metric: Metric, lookahead: Lookahead, states: States, row: int) -> Survey:
    """Write the terms and the ready gates of a state into ``lookahead``, in one pass along its window."""
    place_of = states.place_of[row]
    heads = states.heads[row]
    window = states.window[row]
    seen = lookahead.seen
    num_active = len(heads)

    # First the qubits: forget the last state, hash the places, and write the terms of the anchors.
    num_terms = int64(0)
    code = states.gate_codes[row]
    for qubit in range(num_active):
        seen[_GROUP, qubit] = _NONE
        seen[_NEXT_LEVEL, qubit] = 0
        seen[_LAST_PARTNER, qubit] = _NONE

        place_matters = heads[qubit] < circuit.first_slots[qubit + 1] or lookahead.pulls[qubit] != 0
        lookahead.live_keys[qubit] = lookahead.keys[qubit] if place_matters else 0
        code += lookahead.live_keys[qubit] * metric.keys[place_of[qubit]]

        if lookahead.pulls[qubit] != 0:
            lookahead.terms[num_terms, _QUBIT] = qubit
            lookahead.terms[num_terms, _PARTNER] = num_active + qubit
            lookahead.weights[num_terms] = _anchor_weight(circuit, lookahead, states, row, qubit)
            num_terms += 1

    # Then the gates: find the level of each, see whether it is ready, and write its terms.
    groups_share_levels = circuit.commuting and lookahead.reach < 0
    highest_ready_level = max(lookahead.reach, 0) if circuit.commuting else 0
    num_ready = 0
    for rank in range(states.counts[row, WINDOW_LENGTH]):
        gate = uint32(window[rank])
        qubit_a = circuit.qubits[gate, 0]
        qubit_b = circuit.qubits[gate, 1]
        if groups_share_levels:
            level = _enter_groups(circuit, seen, gate)
        else:
            level = max(seen[_NEXT_LEVEL, qubit_a], seen[_NEXT_LEVEL, qubit_b])

        if level <= highest_ready_level:
            is_due = heads[qubit_a] >= circuit.group_starts[gate, 0] and heads[qubit_b] >= circuit.group_starts[gate, 1]
            if rank == 0 or (is_due and not circuit.sequential and is_past_fences(circuit, heads, int64(gate))):
                lookahead.ready[num_ready] = gate
                num_ready += 1
            else:
                level = max(level, 1)  # it waits for something, if only for a fence

        seen[_NEXT_LEVEL, qubit_a] = max(seen[_NEXT_LEVEL, qubit_a], level + 1)
        seen[_NEXT_LEVEL, qubit_b] = max(seen[_NEXT_LEVEL, qubit_b], level + 1)
        weight = lookahead.by_rank[rank] * lookahead.by_level[uint32(level)]
        num_terms = _add_gate_terms(lookahead, num_terms, qubit_a, qubit_b, weight, is_later=level > 0)
    return Survey(num_terms, num_ready, code)


@helper
def _anchor_weight(circuit: Circuit, lookahead: Lookahead, states: States, row: int, qubit: int) -> float:
    """Return how hard a qubit is drawn to its anchor: fully once it is finished, and ever more as the circuit ends."""
    if states.heads[row, qubit] == circuit.first_slots[qubit + 1]:
        return lookahead.pulls[qubit]

    # The end of the circuit weighs as much as a gate just after the window would.
    weight_of_end = lookahead.by_rank[states.counts[row, WINDOW_LENGTH]]
    return lookahead.pulls[qubit] * weight_of_end * np.float32(_EARLY_PULL)


@helper
def _enter_groups(circuit: Circuit, seen: Ints, gate: int) -> int:
    """Note a gate's group on each of its qubits, and return its level if only earlier groups come before it."""
    for side in range(2):
        qubit = circuit.qubits[gate, side]
        if seen[_GROUP, qubit] != circuit.group_starts[gate, side]:
            seen[_GROUP, qubit] = circuit.group_starts[gate, side]
            seen[_GROUP_LEVEL, qubit] = seen[_NEXT_LEVEL, qubit]
    return max(seen[_GROUP_LEVEL, circuit.qubits[gate, 0]], seen[_GROUP_LEVEL, circuit.qubits[gate, 1]])


@helper
def _add_gate_terms(
    lookahead: Lookahead, num_terms: int, qubit_a: int, qubit_b: int, weight: float, is_later: bool
) -> int:
    """Write the terms of a gate, and return the new number of terms.

    ``is_later`` says that the gate's level is above 0. Only such a gate drifts. It has no terms at all if it repeats
    the last gate of both its qubits, since they will be adjacent by then.
    """
    terms = lookahead.terms
    weights = lookahead.weights
    partner_of_a = lookahead.seen[_LAST_PARTNER, qubit_a]
    partner_of_b = lookahead.seen[_LAST_PARTNER, qubit_b]
    if is_later and partner_of_a == qubit_b and partner_of_b == qubit_a:
        return num_terms
    lookahead.seen[_LAST_PARTNER, qubit_a] = qubit_b
    lookahead.seen[_LAST_PARTNER, qubit_b] = qubit_a

    main_term = num_terms
    terms[main_term, _QUBIT] = qubit_a
    terms[main_term, _PARTNER] = qubit_b
    weights[main_term] = weight
    num_terms += 1

    # Each qubit's last partner stands in for it, with a share of the weight.
    for stand_in, far_qubit in ((partner_of_a, qubit_b), (partner_of_b, qubit_a)):
        if is_later and lookahead.drift > 0 and stand_in >= 0 and stand_in != far_qubit:
            terms[num_terms, _QUBIT] = stand_in
            terms[num_terms, _PARTNER] = far_qubit
            weights[num_terms] = weight * lookahead.drift
            weights[main_term] -= weights[num_terms]
            num_terms += 1
    return num_terms


@helper
def estimate_of(metric: Metric, lookahead: Lookahead, place_of: Shorts, num_terms: int) -> float:
    """Return the estimate of the state that was last surveyed, in SWAPs."""
    num_active = len(lookahead.num_partners)
    total = np.float32(0)
    for term in range(num_terms):
        partner = lookahead.terms[term, _PARTNER]
        gap = metric.gaps[place_of[lookahead.terms[term, _QUBIT]], place_of[partner]]

        # A qubit need only get next to another qubit, but right onto its anchor.
        free_gap = metric.unit if partner < num_active else 0
        total += lookahead.weights[term] * np.float32(gap - free_gap)
    return np.float64(total)


@helper
def list_partners(lookahead: Lookahead, num_terms: int) -> None:
    """List each term under its qubits. One that does not fit into both of their lists is left out of both."""
    num_partners = lookahead.num_partners
    num_active = len(num_partners)
    room = lookahead.partners.shape[1]
    for qubit in range(num_active):
        num_partners[qubit] = 0

    for term in range(num_terms):
        qubit = lookahead.terms[term, _QUBIT]
        partner = lookahead.terms[term, _PARTNER]
        if partner >= num_active:  # an anchor, which comes first and so always fits
            _append_partner(lookahead, qubit, partner, lookahead.weights[term])
        elif num_partners[qubit] < room and num_partners[partner] < room:
            _append_partner(lookahead, qubit, partner, lookahead.weights[term])
            _append_partner(lookahead, partner, qubit, lookahead.weights[term])


@helper
def _append_partner(lookahead: Lookahead, qubit: int, partner: int, weight: float) -> None:
    index = uint32(lookahead.num_partners[qubit])
    lookahead.partners[qubit, index] = partner
    lookahead.partner_weights[qubit, index] = weight
    lookahead.num_partners[qubit] += 1


@helper
def estimate_change(
    metric: Metric, lookahead: Lookahead, qubit_at: Shorts, place_of: Shorts, one_place: int, other_place: int
) -> np.float32:
    """Return what exchanging the qubits on two places would add to the estimate. It needs ``list_partners``."""
    gaps = metric.gaps
    num_active = len(lookahead.num_partners)
    total = np.float32(0)

    source = uint32(one_place)
    target = uint32(other_place)
    for _direction in range(2):
        qubit = qubit_at[source]
        displaced = qubit_at[target]
        if qubit < num_active:
            for index in range(lookahead.num_partners[qubit]):
                partner = lookahead.partners[qubit, uint32(index)]
                growth = np.float32(gaps[target, place_of[partner]] - gaps[source, place_of[partner]])

                # The gap between the two exchanged qubits stays. An anchor may have the number of an inactive qubit.
                moves_too = partner == displaced and displaced < num_active
                total += np.float32(0) if moves_too else lookahead.partner_weights[qubit, uint32(index)] * growth
        source, target = target, source
    return total


@helper
def code_change(metric: Metric, lookahead: Lookahead, qubit_at: Shorts, one_place: int, other_place: int) -> int:
    """Return what exchanging the qubits on two places would add to the hash."""
    qubit_key_difference = lookahead.live_keys[qubit_at[one_place]] - lookahead.live_keys[qubit_at[other_place]]
    return qubit_key_difference * (metric.keys[other_place] - metric.keys[one_place])
