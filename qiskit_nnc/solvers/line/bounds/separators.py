"""A bound from the vertex separators of the interaction graph. It holds in every gate order.

The interaction graph joins the qubits that share a gate, which are called *partners*. The qubits that ever stand at
position p are that position's *visitors*. Every other qubit stays on one side of p, so no gate joins those on the left
to those on the right. The visitors therefore separate the graph, with at most p qubits on one side and n - 1 - p on the
other. Each visitor but the first arrives by a SWAP next to p. So a graph with no small separators needs many SWAPs.

Take a triangle of gates on three qubits. If the middle position had one visitor, the other two qubits would stay on
opposite sides of it and never meet. So it has two visitors, and that takes a SWAP:

>>> separator_bound(Problem(3, ints([(0, 1), (1, 2), (0, 2)])), Meter(UNLIMITED))
1

Small separators are found through the *boundary* of a set of qubits, which is its partners outside the set. If the set
is one side of a position, all of its boundary must be visitors.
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

# The work of one call of the kernel: a fixed part, and a part for each qubit.
_CALL_WORK = 30_000
_CALL_WORK_PER_QUBIT = 1_000
# The work of one step of the kernel's search, and of each partner of a qubit that joins the set.
_STEP_WORK = 8
_PARTNER_WORK = 3

# The first search is for boundaries below this size. One visitor takes no SWAP, so a lower cap could prove nothing.
_LOWEST_CAP = 2

# The columns of the kernel's stack, which has a row for each qubit of the set, in the order in which they joined.
_NUM_TOUCHED_BEFORE = 0  # How many qubits had been touched before it joined.
_INDEX_IN_TOUCHED = 1  # Where it stands in ``touched``.
_SEED = 2  # The lowest qubit of its connected component within the set.
_STACK_COLUMNS = 3


def raise_by_separators(incumbent: Incumbent, clock: Clock, work: int) -> None:
    """Raise the lower bound by separators, unless not even a complete interaction graph could raise it."""
    problem = incumbent.problem
    n = problem.num_qubits
    visitors_if_complete = [min(position + 1, n - position) for position in range(n)]

    # A priced bound is not in SWAPs, and cannot be compared.
    if _swaps_for(visitors_if_complete) > incumbent.lower_bound or problem.aim.is_priced:
        SEPARATOR_KERNELS.load(clock)
        swaps = clock.run([partial(separator_bound, problem)], work)[0]
        incumbent.require_swaps(swaps)


def separator_bound(problem: Problem, meter: Meter) -> int:
    """A number of SWAPs that every routing needs.

    Ever larger separators are ruled out, until every position has one or the meter runs out. Qubits with no gate are
    left out, since a routing without them is still a routing.
    """
    # ``ends`` has the two qubits of each pair side by side, so the other end of entry e is entry ``e ^ 1``.
    qubits, ends = np.unique(distinct_pairs(problem).ravel(), return_inverse=True)
    n = len(qubits)
    partners_start = ints(np.append(0, np.bincount(ends).cumsum()))
    partners = ints(ends[ends.argsort(kind="stable") ^ 1])

    swaps = 0
    for cap in range(_LOWEST_CAP, n):
        meter.charge(_CALL_WORK + _CALL_WORK_PER_QUBIT * n)
        smallest_boundary = _smallest_boundaries(partners_start, partners, cap, meter)
        if smallest_boundary is None:
            break
        visitors = _fewest_visitors(smallest_boundary, n)
        swaps = _swaps_for(visitors)
        if max(visitors) < cap:  # The cap made no difference, so a higher one would give the same.
            break
    return swaps


def _smallest_boundaries(partners_start: Ints, partners: Ints, cap: int, meter: Meter) -> Ints | None:
    """For each size that the smaller side of a position can have, the smallest boundary of such a side, up to ``cap``.

    Returns ``None`` if the meter runs out. The arguments are as for ``_search_sets``.
    """
    n = len(partners_start) - 1
    largest_side = (n - 1) // 2
    smallest_boundary = np.full(largest_side + 1, cap, dtype=np.int32)
    smallest_boundary[0] = 0

    touched = np.zeros(n + 1, dtype=np.int32)
    is_touched = np.zeros(n, dtype=np.int32)
    stack = np.zeros((n, _STACK_COLUMNS), dtype=np.int32)
    if _search_sets(partners_start, partners, smallest_boundary, cap, touched, is_touched, stack, meter.cells):
        return smallest_boundary
    return None


def _fewest_visitors(smallest_boundary: Ints, n: int) -> list[int]:
    """For each of n positions, a number of visitors that it must have.

    Take position p in the left half, and let its smaller side have s qubits. The visitors include that side's
    boundary. The other side has at most n - 1 - p qubits, which leaves at least p + 1 - s as visitors. The best s gives
    the bound, and the right half mirrors the left.
    """
    left_half = []
    for position in range(len(smallest_boundary)):
        side_sizes = np.arange(position + 1)
        visitors_by_size = np.maximum(smallest_boundary[: position + 1], position + 1 - side_sizes)
        left_half.append(int(visitors_by_size.min()))

    right_half = left_half[: n // 2][::-1]
    return left_half + right_half


def _swaps_for(visitors: list[int]) -> int:
    """The fewest SWAPs that bring each position so many visitors.

    A SWAP brings a visitor to each of two neighbouring positions. From left to right, each position gets what it still
    lacks from SWAPs with the next one.

    >>> _swaps_for([1, 2, 3, 2, 1])
    2
    """
    total = 0
    swaps_on_the_left = 0
    for num_visitors in visitors:
        arrivals = num_visitors - 1
        swaps_on_the_right = max(0, arrivals - swaps_on_the_left)
        total += swaps_on_the_right
        swaps_on_the_left = swaps_on_the_right
    return total


@helper
def _touch(qubit: int, touched: Ints, is_touched: Ints, num_touched: int) -> int:
    """Append a qubit to ``touched`` unless it is there, and return the new length.

    To save a branch, the qubit is always written, so ``touched`` needs one spare entry.
    """
    touched[num_touched] = qubit
    num_touched += 1 - is_touched[qubit]
    is_touched[qubit] = 1
    return num_touched


@kernel
def _search_sets(
    partners_start: Ints,
    partners: Ints,
    smallest_boundary: Ints,
    cap: int,
    touched: Ints,
    is_touched: Ints,
    stack: Ints,
    meter: np.ndarray,
) -> bool:
    """Search depth first for sets of qubits whose boundary is below ``cap``. Returns false if the meter runs out.

    A set grows one connected component at a time. Each begins with its lowest qubit, its *seed*, and the seeds ascend,
    so no set is met twice. A qubit is *touched* if it is in the set or in its boundary. The touched qubits are decided
    in the order in which they appeared: each first joins the set, and on backtracking stays outside for good.

    A set that outnumbers the untouched qubits is not grown, since those are then the smaller side of its separator.

    Args:
        partners_start, partners: the partners of qubit q are ``partners[partners_start[q] : partners_start[q + 1]]``.
        smallest_boundary: entry s is lowered in place to the smallest boundary of the sets of s qubits.
        cap: boundaries of this size or more are of no interest.
        touched, is_touched, stack: zeroed room for the list of touched qubits, a flag for each qubit, and the set.
        meter: the cells of a ``Meter``.
    """
    n = len(partners_start) - 1
    size = int64(0)  # The qubits in the set.
    num_touched = int64(0)
    num_decided = int64(0)  # The first so many of ``touched`` have joined the set, or stay outside.
    seed = int64(-1)  # That of the component that is growing.
    next_seed = int64(0)  # The lowest qubit that may begin another component.

    while meter[SPENT] <= shared_load(meter, LIMIT):
        meter[SPENT] += _STEP_WORK
        largest_size = min(len(smallest_boundary) - 1, n - num_touched)
        # Qubits that were decided against are on the boundary for good, and so are those for which the set has no room.
        least_boundary = max(num_decided - size, num_touched - largest_size)
        is_component_complete = num_decided == num_touched

        if size >= largest_size or least_boundary >= cap or (is_component_complete and next_seed == n):
            # Backtrack: the last qubit to join stays outside instead.
            if size == 0:
                return True
            size -= 1
            num_touched_before = int64(stack[size, _NUM_TOUCHED_BEFORE])
            for index in range(num_touched_before, num_touched):
                is_touched[touched[index]] = 0
            num_touched = num_touched_before

            num_decided = int64(stack[size, _INDEX_IN_TOUCHED])
            if num_decided < num_touched:  # It stays on the boundary. A seed would be untouched again.
                num_decided += 1
            seed = int64(stack[size - 1, _SEED]) if size else -1
            next_seed = int64(stack[size, _SEED]) + 1

        elif not is_component_complete and touched[num_decided] < seed:
            # A qubit below the seed cannot join this component.
            num_decided += 1

        elif is_component_complete and is_touched[next_seed]:
            # A touched qubit cannot begin another component.
            next_seed += 1

        else:
            # A qubit joins the set: the next seed, or else the next undecided qubit of the boundary.
            if is_component_complete:
                seed = next_seed
                qubit = next_seed
            else:
                qubit = int64(touched[num_decided])
            stack[size, _NUM_TOUCHED_BEFORE] = num_touched
            stack[size, _INDEX_IN_TOUCHED] = num_decided
            stack[size, _SEED] = seed

            num_touched = _touch(qubit, touched, is_touched, num_touched)
            for index in range(partners_start[qubit], partners_start[qubit + 1]):
                num_touched = _touch(int64(partners[index]), touched, is_touched, num_touched)
            meter[SPENT] += _PARTNER_WORK * (partners_start[qubit + 1] - partners_start[qubit])

            size += 1
            num_decided += 1
            next_seed = seed + 1
            smallest_boundary[size] = min(smallest_boundary[size], num_touched - size)
    return False


def _call_kernel() -> None:
    """Have the kernel compiled or loaded, by running it on a triangle."""
    separator_bound(Problem(3, ints([(0, 1), (1, 2), (0, 2)])), Meter(UNLIMITED))


SEPARATOR_KERNELS = KernelGroup({_call_kernel: 1})
