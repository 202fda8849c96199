"""A bound from the optima of overlapping subsets of the qubits.

Watch only some of the qubits, and a routing becomes a routing of the gates among them, with the SWAPs
among them. So each subset's optimum is a lower bound on its own SWAPs. If no pair of qubits is in more
than ``overlap`` subsets, the sum of their optima counts no SWAP more than ``overlap`` times.
"""

from collections.abc import Hashable, Iterator
from functools import partial
from itertools import combinations

import numpy as np

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Allowance, Clock, Meter

_WIDEST = 64  # on more qubits, covering every pair takes too many subsets
_SMALLEST, _USUAL, _LARGEST = 5, 8, 13
# Gates for each qubit of the densest subset. With fewer than the first, the usual size is quick, so smaller ones
# are skipped. With fewer than the second, subsets need next to no SWAP.
_DENSE, _SPARSE = 4, 1.5
_HOPED_SIZE = 12  # the bound grows about in proportion to the size, and is given up if this size would not lead
_LEAST_OVERLAP, _SUBSETS_PER_QUBIT = 6, 2.5  # more subsets cover the pairs more evenly
_DECAY = 0.4  # of a pair's attraction, for each subset that has it
_MOST_MISSING = 2  # qubits by which a subset may fall short of its size, when few pairs have room left
_GROWTH = 6  # of a subset's work, with each further qubit
_OVERDRAFT = 3  # a subset may take this many times its even share of the work
_PICK_WORK_PER_QUBIT, _SELECT_WORK, _SELECT_WORK_PER_GATE, _SELECT_WORK_PER_FENCE = 12_000, 80_000, 15, 3_000
_SOLVE_WORK = 250_000


def _covering(problem: Problem, size: int) -> Iterator[list[int]]:
    """Subsets that share the pairs of qubits evenly, and prefer those with many gates."""
    n = problem.num_qubits
    if size == n - 1:
        yield from map(list, combinations(range(n), size))
        return
    gates = np.bincount(problem.gates[:, 0] * n + problem.gates[:, 1], minlength=n * n).reshape(n, n)
    gates = gates + gates.T
    attraction, uses = gates + gates.mean(), np.zeros((n, n), dtype=np.int64)
    np.fill_diagonal(attraction, -np.inf)
    may_start = gates > 0
    overlap = max(_LEAST_OVERLAP, round(_SUBSETS_PER_QUBIT * size * (size - 1) / (n - 1)))
    while may_start.any():
        subset = list(divmod(int(np.where(may_start, attraction, -np.inf).argmax()), n))
        pull = attraction[subset].sum(axis=0)
        while len(subset) < size and pull.max() > 0:
            subset.append(int(pull.argmax()))
            pull += attraction[subset[-1]]
        if len(subset) < size - _MOST_MISSING:
            may_start[subset[0], subset[1]] = may_start[subset[1], subset[0]] = False
            continue
        pairs = np.ix_(subset, subset)
        uses[pairs] += 1
        attraction[pairs] = np.where(uses[pairs] < overlap, _DECAY * attraction[pairs], -np.inf)
        may_start &= uses < overlap
        yield sorted(subset)


def _best_average(n: int, subsets: list[list[int]], optima: list[int]) -> int:
    """The best bound from the first so many subsets."""
    uses, total, best = np.zeros((n, n), dtype=np.int64), 0, 0
    for subset, optimum in zip(subsets, optima, strict=True):
        if optimum:
            uses[np.ix_(subset, subset)] += 1
            np.fill_diagonal(uses, 0)
            total += optimum
            best = max(best, -(-total // int(uses.max())))
    return best


def _solve_each(parts: list[Problem], memory: int, meter: Meter) -> list[int]:
    """Each optimum, or as much of it as the work proves."""
    optima = [0] * len(parts)
    for index, part in enumerate(parts):
        if meter.left > 0 and part.num_gates:
            meter.charge(_SOLVE_WORK)
            work, cutoff = _OVERDRAFT * meter.left // (len(parts) - index), part.num_gates * part.num_qubits
            outcome = search(part, cutoff, meter, work=work, memory=memory, trace=False)
            optima[index] = outcome.lower_bound if outcome.finished else max(outcome.lower_bound, counting_bound(part))
    return optima


class SubsetBound:
    """Solves ever larger subsets. A later ``run`` goes on from the size at which the last one stopped.

    Attributes:
        swaps: the best bound so far.
    """

    def __init__(self, incumbent: Incumbent, memory: int) -> None:
        self._incumbent, self._problem, self._memory = incumbent, incumbent.problem.relaxed(), memory
        self._size = min(_SMALLEST, self._problem.num_qubits - 1)
        self._work_each = 0  # forecast for a subset of the next size
        self.swaps = 0

    def run(self, clock: Clock, work: int) -> None:
        """Raise the incumbent's bound, for as long as the next size is forecast to fit ``work``."""
        n, allowance = self._problem.num_qubits, Allowance(clock, work)
        while (
            2 < self._size < n <= _WIDEST
            and self._size <= _LARGEST
            and not self._incumbent.proved
            and not clock.expired()
        ):
            density = len(self._gates_among(next(_covering(self._problem, self._size), []))) / self._size
            if density >= _DENSE or self._size >= min(_USUAL, n - 1):
                hopeless = 0 < self.swaps * _HOPED_SIZE < self._incumbent.lower_bound * (self._size - 1)
                if (
                    (hopeless and not self._incumbent.problem.aim.is_priced)
                    or (density < _SPARSE and n > _USUAL)
                    or not self._solve_size(clock, allowance)
                ):
                    return
            self._size += 1

    def _gates_among(self, subset: list[int]) -> np.ndarray:
        inside = np.zeros(self._problem.num_qubits, dtype=bool)
        inside[subset] = True
        return np.flatnonzero(inside[self._problem.gates[:, 0]] & inside[self._problem.gates[:, 1]])

    def _cut_out(self, meter: Meter) -> tuple[dict[Hashable, Problem], list[list[int]], list[Hashable]]:
        """The sub-problems by key, and each subset with its key. Equal ones, as in regular circuits, share a key."""
        problem, parts, subsets, keys = self._problem, {}, [], []
        select_work = (
            _SELECT_WORK + _SELECT_WORK_PER_GATE * problem.num_gates + _SELECT_WORK_PER_FENCE * len(problem.fences)
        )
        for subset in _covering(problem, self._size):
            meter.charge(select_work + _PICK_WORK_PER_QUBIT * self._size)
            part = problem.select(self._gates_among(subset))
            key: Hashable = (part.gates.tobytes(), None if part.groups is None else part.groups.tobytes(), part.fences)
            parts[key] = part
            subsets.append(subset)
            keys.append(key)
            if meter.left <= 0:
                break
        return parts, subsets, keys

    def _solve_size(self, clock: Clock, allowance: Allowance) -> bool:
        """Solve the subsets of the present size on two cores; false if that is not forecast to fit."""
        if self._work_each >= allowance.left:
            return False
        parts, subsets, keys = clock.run([self._cut_out], allowance.left // 2)[0]
        halves = [list(parts)[side::2] for side in range(2)]
        if self._work_each * len(halves[0]) >= allowance.left or clock.expired():
            return False
        jobs, before = (
            [partial(_solve_each, [parts[key] for key in half], self._memory // 2) for half in halves],
            clock.spent,
        )
        found = clock.run(jobs, allowance.left)
        optimum_of = dict(zip(halves[0] + halves[1], found[0] + found[1], strict=True))
        self._work_each = _GROWTH * (clock.spent - before) // max(1, len(halves[0]))
        self.swaps = max(
            self.swaps, _best_average(self._problem.num_qubits, subsets, [optimum_of[key] for key in keys])
        )
        self._incumbent.require_swaps(self.swaps)
        return True
