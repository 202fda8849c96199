"""Subset-window cuts for the ILP: the optima of small sub-circuits, placed in time."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.bounds.pieces import FEWEST_GATES, prefix_optima
from qiskit_nnc.solvers.line.ilp.instance import Cut
from qiskit_nnc.solvers.running.clock import Meter

_LARGEST_SUBSET = 5
_GROWN_PER_WANTED = 4  # subsets that are extended by a qubit, for each that is asked for


def largest_sub_circuit(problem: Problem) -> int:
    """The most gates behind one cut. The whole problem is left to CBC."""
    return problem.num_gates // 2 + 1


def dense_subsets(problem: Problem, most: int) -> list[tuple[int, ...]]:
    """Proper subsets of three to five qubits whose gates do not fit a line, smallest first."""
    neighbours: list[set[int]] = [set() for _ in range(problem.num_qubits)]
    for a, b in distinct_pairs(problem).tolist():
        neighbours[a].add(b)
        neighbours[b].add(a)
    found: list[tuple[int, ...]] = []
    connected = {tuple(pair) for pair in distinct_pairs(problem).tolist()}
    for size in range(3, min(_LARGEST_SUBSET + 1, problem.num_qubits)):
        connected = {
            tuple(sorted((*subset, extra)))
            for subset in sorted(connected)[: _GROWN_PER_WANTED * most]
            for extra in set().union(*(neighbours[qubit] for qubit in subset)).difference(subset)
        }
        for subset in sorted(connected):
            edges = sum(b in neighbours[a] for a, b in combinations(subset, 2))
            if edges >= size or any(len(neighbours[qubit].intersection(subset)) > 2 for qubit in subset):
                found.append(subset)
    return found[:most]


def window_cuts(
    problem: Problem, slots: list[tuple[int, int]], subsets: Iterable[tuple[int, ...]], meter: Meter
) -> list[Cut]:
    """For each subset, the shortest windows of slots that need 1, 2, ... SWAPs among its qubits.

    A gate counts towards a window only if every slot that it can take lies inside.
    """
    problem = problem.relaxed()
    earliest, latest = np.array(slots).T
    cuts = []
    for qubits in subsets:
        inside = np.flatnonzero(np.isin(problem.gates, qubits).all(axis=1))
        firsts = np.unique(earliest[inside]).tolist()
        first_of: dict[tuple[int, int], int] = {}
        for index, first in enumerate(firsts):
            gates = inside[earliest[inside] >= first]
            if len(gates) < FEWEST_GATES or meter.left <= 0:
                break
            gates = np.sort(gates[latest[gates].argsort(kind="stable")[: largest_sub_circuit(problem)]])
            work = 2 * meter.left // (len(firsts) - index + 1)
            for swaps, last in enumerate(prefix_optima(problem, gates, latest[gates], meter, work), start=1):
                first_of[last, swaps] = first
        cuts += [Cut(qubits, first, last, swaps) for (last, swaps), first in first_of.items()]
    return cuts
