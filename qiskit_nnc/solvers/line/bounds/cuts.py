"""The optima of small sub-circuits, from which the ILP's strong model makes its window cuts.

Each sub-circuit has the gates among a subset of the qubits, within a *window* of the gate sequence. If only those
qubits are watched, any routing of the whole is a routing of that sub-circuit. So it has at least the sub-circuit's
optimum in SWAPs among them. ``ilp/strong/window_cuts`` turns that into a row of the model.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.bounds.sub_circuits import FEWEST_GATES, gates_among, prefix_optima
from qiskit_nnc.solvers.line.ilp.instance import Cut, SlotRange
from qiskit_nnc.solvers.running.clock import Meter

Subset: TypeAlias = tuple[int, ...]
"""Some qubits, in ascending order."""

# The fewest and the most qubits in a dense subset.
_SMALLEST_SUBSET = 3
_LARGEST_SUBSET = 5
# The subsets of one size that are extended by a qubit, for each subset that is asked for.
_GROWN_PER_WANTED = 4
# A search may take about this many times its even share of the work that is left.
_OVERDRAFT = 2


class _SlotArrays(NamedTuple):
    """For each gate, the earliest and the latest slot of the gate sequence that it can take."""

    earliest: np.ndarray
    latest: np.ndarray


def largest_sub_circuit(problem: Problem) -> int:
    """The most gates that the search may solve on the ILP's behalf. The proof of the whole is left to CBC."""
    return problem.num_gates // 2 + 1


def dense_subsets(problem: Problem, most: int) -> list[Subset]:
    """Up to ``most`` connected subsets of three to five qubits whose gates need a SWAP, smallest first.

    The set of all qubits is never among them.

    >>> dense_subsets(Problem(5, np.array([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)])), most=10)
    [(0, 1, 2), (0, 1, 2, 3)]
    """
    pairs = distinct_pairs(problem).tolist()
    partners_of: list[set[int]] = [set() for _ in range(problem.num_qubits)]
    for a, b in pairs:
        partners_of[a].add(b)
        partners_of[b].add(a)

    dense: list[Subset] = []
    connected_subsets = sorted(tuple(pair) for pair in pairs)
    largest_size = min(_LARGEST_SUBSET, problem.num_qubits - 1)
    for _size in range(_SMALLEST_SUBSET, largest_size + 1):
        connected_subsets = _grown_by_a_partner(connected_subsets[: _GROWN_PER_WANTED * most], partners_of)
        dense += [subset for subset in connected_subsets if not _is_path(subset, partners_of)]
    return dense[:most]


def _grown_by_a_partner(subsets: list[Subset], partners_of: list[set[int]]) -> list[Subset]:
    """The sorted subsets that are one of these, with one more qubit that shares a gate with it."""
    grown_subsets = set()
    for subset in subsets:
        partners = set().union(*(partners_of[qubit] for qubit in subset))
        for partner in partners.difference(subset):
            grown_subsets.add(tuple(sorted((*subset, partner))))
    return sorted(grown_subsets)


def _is_path(subset: Subset, partners_of: list[set[int]]) -> bool:
    """Whether the gates among a connected subset fit a line, which is when they form no cycle and no fork."""
    num_pairs = sum(1 for a, b in combinations(subset, 2) if b in partners_of[a])
    if num_pairs >= len(subset):
        return False
    return all(len(partners_of[qubit].intersection(subset)) <= 2 for qubit in subset)


def window_cuts(problem: Problem, slots: Sequence[SlotRange], subsets: Iterable[Subset], meter: Meter) -> list[Cut]:
    """For each subset, the shortest windows of slots whose gates among its qubits need 1, 2, ... SWAPs.

    A gate counts towards a window only if all of its ``slots`` lie inside. The subsets are solved in turn, as far as
    the meter lasts.

    >>> gates = np.array([(0, 1), (1, 2), (0, 2), (2, 3)], dtype=np.int32)
    >>> window_cuts(Problem(4, gates), [SlotRange(gate, gate) for gate in range(4)], [(0, 1, 2)], Meter(10**9))
    [Cut(qubits=(0, 1, 2), first=0, last=2, swaps=1)]
    """
    relaxed_problem = problem.relaxed()
    slot_arrays = _SlotArrays(*np.array(slots).T)
    cuts = []
    for qubits in subsets:
        cuts += _cuts_on(qubits, relaxed_problem, slot_arrays, meter)
    return cuts


def _cuts_on(qubits: Subset, problem: Problem, slots: _SlotArrays, meter: Meter) -> list[Cut]:
    """The cuts for one subset. One search from each first slot finds all the windows that begin there."""
    subset_gates = gates_among(problem, qubits)
    first_slots = np.unique(slots.earliest[subset_gates]).tolist()

    # Of two windows with the same last slot and the same SWAPs, the later one is shorter and replaces the other.
    cut_by_last_and_swaps: dict[tuple[int, int], Cut] = {}
    for index, first in enumerate(first_slots):
        gates = subset_gates[slots.earliest[subset_gates] >= first]
        if len(gates) < FEWEST_GATES or meter.left <= 0:
            break
        soonest_first = gates[slots.latest[gates].argsort(kind="stable")]
        gates = np.sort(soonest_first[: largest_sub_circuit(problem)])

        searches_left = len(first_slots) - index
        work = _OVERDRAFT * meter.left // (searches_left + 1)
        last_slots = prefix_optima(problem, gates, slots.latest[gates], meter, work)
        for swaps, last in enumerate(last_slots, start=1):
            cut_by_last_and_swaps[last, swaps] = Cut(qubits, first, last, swaps)
    return list(cut_by_last_and_swaps.values())
