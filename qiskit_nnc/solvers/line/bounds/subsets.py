"""A bound from the optima of overlapping subsets of the qubits.

Watch only some of the qubits, and a routing becomes a routing of the gates among them, with the SWAPs among them. So
each subset's optimum is a lower bound on its own SWAPs. If no pair of qubits is in more than k subsets, the sum of
their optima counts no SWAP more than k times, and that sum divided by k is a lower bound.

For example, take a gate on each of the six pairs of four qubits. Each of the four subsets of three qubits is a
triangle, which needs a SWAP. Each pair is in two of them, so the circuit needs at least 4 / 2 = 2 SWAPs.
"""

import math
from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.bounds.covering import covering_subsets
from qiskit_nnc.solvers.line.bounds.sub_circuits import gates_among, loose_cutoff, scanning_work
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import CORES, Allowance, Clock, Meter

# On a problem with more qubits than this, covering every pair takes too many subsets.
_MOST_QUBITS = 64

# Subsets with fewer qubits than this need no SWAP.
_SMALLEST_SIZE = 3
# The size of the first subsets, if the problem is dense and has more qubits than this.
_FIRST_SIZE = 5
# The size of the first subsets that are solved if the problem is not dense.
_USUAL_SIZE = 8
# No larger subsets are tried.
_LARGEST_SIZE = 13
# The bound grows about in proportion to the size. It is given up if it would not be the best bound even at this size.
_HOPED_SIZE = 12

# The *density* is the gates for each qubit in the first subset of a cover, which is chosen to have many.
# Below this density, subsets of the usual size are quick to solve, so smaller ones are skipped.
_DENSE = 4
# Below this density, subsets need next to no SWAP.
_SPARSE = 1.5

# The factor by which the work of solving a subset grows with each further qubit.
_WORK_GROWTH = 6
# A subset may take this many times its even share of the work.
_OVERDRAFT = 3
# The work of choosing a subset, for each of its qubits.
_CHOICE_WORK_PER_QUBIT = 12_000
# The work of cutting out a subset's gates, besides that of going through the problem.
_SELECT_WORK = 80_000
# The work of setting up one search.
_SEARCH_WORK = 250_000


class _Subset(NamedTuple):
    """Some qubits, and a key that is equal for subsets with equal sub-circuits, as regular circuits have many."""

    qubits: list[int]
    key: Hashable


class _Cover(NamedTuple):
    """The subsets of one size, and the distinct sub-circuits that they have."""

    subsets: list[_Subset]
    sub_circuit_of_key: dict[Hashable, Problem]


class SubsetBound:
    """Solves ever larger subsets. A later ``run`` goes on from the size at which the last one stopped.

    Attributes:
        swaps: the best bound that subsets have given so far.
    """

    def __init__(self, incumbent: Incumbent, memory: int) -> None:
        """``memory`` is the bytes that the searches may take together."""
        self.swaps = 0
        self._incumbent = incumbent
        self._problem = incumbent.problem.relaxed()
        self._memory = memory
        self._size = min(_FIRST_SIZE, self._problem.num_qubits - 1)
        self._forecast_work = 0  # For one subset of that size.

    def run(self, clock: Clock, work: int) -> None:
        """Raise the incumbent's bound, for as long as the next size is forecast to fit ``work``."""
        allowance = Allowance(clock, work)
        while self._is_size_in_range() and not self._incumbent.proved and not clock.expired():
            density = self._density()
            is_worth_solving = density >= _DENSE or self._size >= min(_USUAL_SIZE, self._problem.num_qubits - 1)
            if is_worth_solving:
                if self._is_hopeless(density):
                    return
                has_fitted = self._solve_size(clock, allowance)
                if not has_fitted:
                    return
            self._size += 1

    def _is_size_in_range(self) -> bool:
        n = self._problem.num_qubits
        return n <= _MOST_QUBITS and _SMALLEST_SIZE <= self._size <= min(_LARGEST_SIZE, n - 1)

    def _density(self) -> float:
        first_subset = next(covering_subsets(self._problem, self._size), [])
        return len(gates_among(self._problem, first_subset)) / self._size

    def _is_hopeless(self, density: float) -> bool:
        """Whether subsets of this size and larger ones are unlikely to beat the incumbent's bound."""
        if density < _SPARSE and self._problem.num_qubits > _USUAL_SIZE:
            return True
        # There is nothing to go by before the first bound, or if the incumbent's bound is not in SWAPs.
        if self.swaps == 0 or self._incumbent.problem.aim.is_priced:
            return False
        last_size = self._size - 1
        return self.swaps * _HOPED_SIZE < self._incumbent.lower_bound * last_size

    def _solve_size(self, clock: Clock, allowance: Allowance) -> bool:
        """Solve the subsets of the present size and raise the bound. Returns false if that is not forecast to fit."""
        if self._forecast_work >= allowance.left:
            return False
        cover = clock.run([self._cut_out_cover], allowance.left // 2)[0]

        keys = list(cover.sub_circuit_of_key)
        searches_per_core = math.ceil(len(keys) / CORES)
        if self._forecast_work * searches_per_core >= allowance.left or clock.expired():
            return False

        jobs = []
        for core in range(CORES):
            sub_circuits = {key: cover.sub_circuit_of_key[key] for key in keys[core::CORES]}
            jobs.append(partial(_solve_each, sub_circuits, self._memory // CORES))
        spent_before = clock.spent
        swaps_of_key: dict[Hashable, int] = {}
        for results in clock.run(jobs, allowance.left):
            swaps_of_key |= results
        self._forecast_work = _WORK_GROWTH * (clock.spent - spent_before) // max(1, searches_per_core)

        self.swaps = max(self.swaps, _best_average(self._problem.num_qubits, cover.subsets, swaps_of_key))
        self._incumbent.require_swaps(self.swaps)
        return True

    def _cut_out_cover(self, meter: Meter) -> _Cover:
        """Choose the subsets of the present size and cut out their sub-circuits, as far as the meter lasts."""
        problem = self._problem
        work_per_subset = _CHOICE_WORK_PER_QUBIT * self._size + _SELECT_WORK + scanning_work(problem)

        cover = _Cover(subsets=[], sub_circuit_of_key={})
        for qubits in covering_subsets(problem, self._size):
            meter.charge(work_per_subset)
            sub_circuit = problem.select(gates_among(problem, qubits))
            key = _key_of(sub_circuit)
            cover.subsets.append(_Subset(qubits, key))
            cover.sub_circuit_of_key[key] = sub_circuit
            if meter.left <= 0:
                break
        return cover


def _key_of(sub_circuit: Problem) -> Hashable:
    groups = None if sub_circuit.groups is None else sub_circuit.groups.tobytes()
    return sub_circuit.gates.tobytes(), groups, sub_circuit.fences


def _solve_each(sub_circuit_of_key: dict[Hashable, Problem], memory: int, meter: Meter) -> dict[Hashable, int]:
    """For each sub-circuit its fewest SWAPs, or as high a lower bound as the meter allows."""
    swaps_of_key = dict.fromkeys(sub_circuit_of_key, 0)
    for index, (key, sub_circuit) in enumerate(sub_circuit_of_key.items()):
        if meter.left <= 0 or not sub_circuit.num_gates:
            continue
        meter.charge(_SEARCH_WORK)
        searches_left = len(sub_circuit_of_key) - index
        work = _OVERDRAFT * meter.left // searches_left
        outcome = search(sub_circuit, loose_cutoff(sub_circuit), meter, work=work, memory=memory, trace=False)

        swaps_of_key[key] = outcome.lower_bound
        if not outcome.finished:
            swaps_of_key[key] = max(outcome.lower_bound, counting_bound(sub_circuit))
    return swaps_of_key


def _best_average(num_qubits: int, subsets: list[_Subset], swaps_of_key: dict[Hashable, int]) -> int:
    """The sum of the subsets' SWAPs, divided by the most subsets that share a pair, and rounded up.

    Any of the subsets give a bound. Those that need no SWAP are left out, and the result is the best over every
    beginning of the list.
    """
    uses = np.zeros((num_qubits, num_qubits), dtype=np.int64)
    total_swaps = 0
    best_bound = 0
    for subset in subsets:
        swaps = swaps_of_key[subset.key]
        if swaps == 0:
            continue
        total_swaps += swaps
        uses[np.ix_(subset.qubits, subset.qubits)] += 1
        np.fill_diagonal(uses, 0)
        best_bound = max(best_bound, math.ceil(total_swaps / int(uses.max())))
    return best_bound
