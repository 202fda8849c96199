"""A bound from the interaction graph alone, which holds in every gate order.

The qubits that ever stand at position p are its *visitors*. Every other qubit stays on one side of p,
so no gate joins those on the left to those on the right: the visitors separate the interaction graph,
with at most p qubits on one side and n - 1 - p on the other. Each visitor but the first arrives by
a SWAP next to p. So a graph with no small separators needs many SWAPs.
"""

from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel, shared_load
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT, UNLIMITED, Clock, Meter

_CALL_WORK, _CALL_WORK_PER_QUBIT, _CHOICE_WORK, _NEIGHBOUR_WORK = 30_000, 1_000, 8, 3
# Columns of the stack, with a row for each qubit of the set: how many were touched before it, the place
# in ``touched`` of the qubit itself, and the lowest qubit of its component.
_NUM_TOUCHED, _PLACE, _SEED = range(3)


@helper
def _touch(qubit: int, touched: Ints, is_touched: Ints, count: int) -> int:
    touched[count] = qubit
    count += 1 - is_touched[qubit]
    is_touched[qubit] = 1
    return count


@kernel
def _lower_boundaries(
    start: Ints,
    partners: Ints,
    boundary: Ints,
    cap: int,
    touched: Ints,
    is_touched: Ints,
    stack: Ints,
    meter: np.ndarray,
) -> bool:
    """Lower ``boundary[size]`` to the fewest outside partners of any set of that size, if they are below ``cap``.

    Sets grow one component at a time, each from its lowest qubit. ``touched`` lists the set and its partners
    as they appear, and each in turn joins the set or stays outside for good. A set that outnumbers the untouched
    qubits is left out, since they are then the smaller side of its separator. False if the work runs out.
    """
    n = len(start) - 1
    size = count = place = next_seed = int64(0)
    seed = int64(-1)
    while meter[SPENT] <= shared_load(meter, LIMIT):
        meter[SPENT] += _CHOICE_WORK
        largest = min(len(boundary) - 1, n - count)
        if size >= largest or max(place - size, count - largest) >= cap or (place == count and next_seed == n):
            if size == 0:
                return True
            size -= 1  # the last qubit to join stays outside instead
            place, before = int64(stack[size, _PLACE]), int64(stack[size, _NUM_TOUCHED])
            seed = int64(stack[size - 1, _SEED]) if size else -1
            next_seed = int64(stack[size, _SEED]) + 1
            for index in range(before, count):
                is_touched[touched[index]] = 0
            place, count = place + (place < before), before
        elif place < count and touched[place] < seed:
            place += 1
        elif place == count and is_touched[next_seed]:
            next_seed += 1
        else:
            qubit = int64(touched[place]) if place < count else next_seed
            seed = seed if place < count else qubit
            stack[size, _NUM_TOUCHED], stack[size, _PLACE], stack[size, _SEED] = count, place, seed
            count = _touch(qubit, touched, is_touched, count)
            for index in range(start[qubit], start[qubit + 1]):
                count = _touch(int64(partners[index]), touched, is_touched, count)
            meter[SPENT] += _NEIGHBOUR_WORK * (start[qubit + 1] - start[qubit])
            size, place, next_seed = size + 1, place + 1, seed + 1
            boundary[size] = min(boundary[size], count - size)
    return False


def _fewest_visitors(boundary: Ints, n: int) -> list[int]:
    """For each position: at best its smaller side is a set of some size, and the visitors make up the rest."""
    sizes = np.arange(len(boundary))
    half = [int(np.maximum(boundary[: p + 1], p + 1 - sizes[: p + 1]).min()) for p in range(len(boundary))]
    return half + half[::-1][n % 2 :]


def _swaps_for(visitors: list[int]) -> int:
    """The fewest SWAPs that bring each position its visitors. A SWAP serves two neighbouring positions."""
    total = from_left = 0
    for count in visitors:
        from_left = max(0, count - 1 - from_left)
        total += from_left
    return total


def separator_bound(problem: Problem, meter: Meter) -> int:
    """SWAPs that any routing needs. Ever larger separators are ruled out, until one exists or the work is spent."""
    qubits, ends = np.unique(distinct_pairs(problem).ravel(), return_inverse=True)
    n, bound = len(qubits), 0
    start = ints(np.append(0, np.bincount(ends).cumsum()))
    partners = ints(ends[ends.argsort(kind="stable") ^ 1])
    for cap in range(2, n):
        meter.charge(_CALL_WORK + _CALL_WORK_PER_QUBIT * n)
        boundary = ints([0] + [cap] * ((n - 1) // 2))
        scratch = (np.zeros(shape, dtype=np.int32) for shape in (n + 1, n, (n, 3)))
        if not _lower_boundaries(start, partners, boundary, cap, *scratch, meter.cells):
            break
        visitors = _fewest_visitors(boundary, n)
        bound = _swaps_for(visitors)
        if max(visitors) < cap:
            break
    return bound


def _call_kernel() -> None:
    separator_bound(Problem(3, ints([(0, 1), (1, 2), (0, 2)])), Meter(UNLIMITED))


SEPARATOR_KERNELS = KernelGroup({_call_kernel: 1})


def raise_by_separators(incumbent: Incumbent, clock: Clock, work: int) -> None:
    """Raise the lower bound, unless not even a complete interaction graph could."""
    problem = incumbent.problem
    n = problem.num_qubits
    if _swaps_for([min(p + 1, n - p) for p in range(n)]) > incumbent.lower_bound or problem.aim.is_priced:
        SEPARATOR_KERNELS.load(clock)
        incumbent.require_swaps(clock.run([partial(separator_bound, problem)], work)[0])
