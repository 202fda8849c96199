"""A beam's estimate of the SWAPs that a state's coming gates will need.

    estimate = sum over the window of by_rank[k] * by_level[level(k)] * (gap(k) - 1)

A gate's level is the longest chain of unfinished gates before it. Its qubits will by then have
moved toward their earlier partners, so part of its gap is measured from those partners. That keeps
the estimate a weighted sum of *terms*, each the gap between two qubits. Each qubit lists its terms,
so the change from one SWAP takes only a few.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, int64
from qiskit_nnc.solvers.graph.heuristic.states import LENGTH, Circuit, Metric, Shorts, Singles, States, is_released

# Rows of Lookahead.levels, for each qubit: its present group, the level of that group and of the next,
# and its last partner.
_GROUP, _BASE, _TOP, _MET = range(4)
_EARLY_PULL = 0.7


class Lookahead(NamedTuple):
    """Weights are in SWAPs for each unit of ``Metric.gaps``. From ``terms`` on, all is about one state.

    Attributes:
        by_rank: one entry more than the longest window.
        drift: the share of a gate's gap that is measured from each of its qubits' earlier partners.
        reach: where gates commute, levels are still counted as if they ran in sequence, and a gate
            may run early only from this level or below. If negative, gates that commute share a level.
        pulls: for each qubit, the weight of the gap to its anchor once it has no gates left.
        keys: a random word for each qubit.
        terms, weights: two qubits and a weight for each term.
        ready: the gates that can run next.
        partners, shares, sizes: for each qubit, the other qubit and the weight of its terms, and their number.
        live_keys: ``keys``, but 0 for qubits whose place no longer matters.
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
    levels: Ints
    partners: Shorts
    shares: Singles
    sizes: Ints
    live_keys: Words


@helper
def _level_of(circuit: Circuit, levels: Ints, gate: int, by_groups: bool) -> int:
    a, b = circuit.pairs[gate, 0], circuit.pairs[gate, 1]
    if not by_groups:
        return max(levels[_TOP, a], levels[_TOP, b])
    for side, qubit in enumerate((a, b)):
        if levels[_GROUP, qubit] != circuit.opens[gate, side]:
            levels[_GROUP, qubit], levels[_BASE, qubit] = circuit.opens[gate, side], levels[_TOP, qubit]
    return max(levels[_BASE, a], levels[_BASE, b])


@helper
def _pull(circuit: Circuit, look: Lookahead, states: States, row: int, qubit: int) -> float:
    """An anchor draws a qubit once it is finished, and ever more as the circuit ends."""
    if states.heads[row, qubit] == circuit.start[qubit + 1]:
        return look.pulls[qubit]
    return look.pulls[qubit] * look.by_rank[states.counts[row, LENGTH]] * np.float32(_EARLY_PULL)


@helper
def _add_terms(look: Lookahead, count: int, a: int, b: int, weight: float, is_later: bool) -> int:
    """Write the terms of a gate, and return the new number of terms. A gate that repeats the last has none."""
    terms, weights, own, met_a, met_b = look.terms, look.weights, count, look.levels[_MET, a], look.levels[_MET, b]
    if is_later and met_a == b and met_b == a:
        return count
    terms[own, 0], terms[own, 1], weights[own] = a, b, weight
    look.levels[_MET, a], look.levels[_MET, b] = b, a
    count += 1
    for met, far in ((met_a, b), (met_b, a)):
        if is_later and look.drift > 0 and met >= 0 and met != far:
            terms[count, 0], terms[count, 1], weights[count] = met, far, weight * look.drift
            weights[own] -= weights[count]
            count += 1
    return count


@helper
def survey(circuit: Circuit, metric: Metric, look: Lookahead, states: States, row: int) -> tuple[int, int, int]:
    """Write the terms and the ready gates of a state. Returns the number of each, and the state's hash."""
    place_of, heads, window, levels = states.place_of[row], states.heads[row], states.window[row], look.levels
    count, num_ready, code = int64(0), 0, states.codes[row]
    by_groups, reach = circuit.commuting and look.reach < 0, max(look.reach, 0) * circuit.commuting
    for qubit in range(len(heads)):
        levels[_GROUP, qubit], levels[_TOP, qubit], levels[_MET, qubit] = -1, 0, -1
        matters = heads[qubit] < circuit.start[qubit + 1] or look.pulls[qubit] != 0
        look.live_keys[qubit] = look.keys[qubit] if matters else 0
        code += look.live_keys[qubit] * metric.keys[place_of[qubit]]
        if look.pulls[qubit] != 0:
            look.terms[count, 0], look.terms[count, 1] = qubit, len(heads) + qubit
            look.weights[count] = _pull(circuit, look, states, row, qubit)
            count += 1
    for rank in range(states.counts[row, LENGTH]):
        gate = np.uint32(window[rank])
        a, b, level = circuit.pairs[gate, 0], circuit.pairs[gate, 1], _level_of(circuit, levels, gate, by_groups)
        if level <= reach:
            is_due = heads[a] >= circuit.opens[gate, 0] and heads[b] >= circuit.opens[gate, 1]
            if rank == 0 or (is_due and not circuit.sequential and is_released(circuit, heads, int64(gate))):
                look.ready[num_ready] = gate
                num_ready += 1
            else:
                level = max(level, 1)
        levels[_TOP, a], levels[_TOP, b] = max(levels[_TOP, a], level + 1), max(levels[_TOP, b], level + 1)
        count = _add_terms(look, count, a, b, look.by_rank[rank] * look.by_level[np.uint32(level)], level > 0)
    return count, num_ready, code


@helper
def estimate_of(metric: Metric, look: Lookahead, place_of: Shorts, num_terms: int) -> float:
    total = np.float32(0)
    for term in range(num_terms):
        gap = metric.gaps[place_of[look.terms[term, 0]], place_of[look.terms[term, 1]]]
        total += look.weights[term] * np.float32(gap - (metric.unit if look.terms[term, 1] < len(look.sizes) else 0))
    return np.float64(total)


@helper
def _append(look: Lookahead, qubit: int, partner: int, weight: float) -> None:
    size = np.uint32(look.sizes[qubit])
    look.partners[qubit, size], look.shares[qubit, size] = partner, weight
    look.sizes[qubit] += 1


@helper
def list_partners(look: Lookahead, num_terms: int) -> None:
    """Fill each qubit's list from the terms. One that does not fit is left out for both its qubits."""
    n, room = len(look.sizes), look.partners.shape[1]
    for qubit in range(n):
        look.sizes[qubit] = 0
    for term in range(num_terms):
        a, b = look.terms[term, 0], look.terms[term, 1]
        if b >= n:
            _append(look, a, b, look.weights[term])
        elif look.sizes[a] < room and look.sizes[b] < room:
            _append(look, a, b, look.weights[term])
            _append(look, b, a, look.weights[term])


@helper
def change(metric: Metric, look: Lookahead, qubit_at: Shorts, place_of: Shorts, one: int, other: int) -> np.float32:
    """What exchanging two places would add to the estimate."""
    total, gaps = np.float32(0), metric.gaps
    for source, target in ((np.uint32(one), np.uint32(other)), (np.uint32(other), np.uint32(one))):
        qubit, passed = qubit_at[source], qubit_at[target]
        if qubit < len(look.sizes):
            for index in range(look.sizes[qubit]):
                partner = look.partners[qubit, np.uint32(index)]
                growth = np.float32(gaps[target, place_of[partner]] - gaps[source, place_of[partner]])
                moves_too = partner == passed and passed < len(look.sizes)
                total += np.float32(0) if moves_too else look.shares[qubit, np.uint32(index)] * growth
    return total


@helper
def rehash(metric: Metric, look: Lookahead, qubit_at: Shorts, one: int, other: int) -> int:
    """What exchanging two places would add to the hash."""
    return (look.live_keys[qubit_at[one]] - look.live_keys[qubit_at[other]]) * (metric.keys[other] - metric.keys[one])
