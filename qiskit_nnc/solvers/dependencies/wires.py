"""A problem's dependencies as flat arrays, and the functions that step through them.

Each gate has a *slot* on each of its two qubits. The slots are numbered qubit by qubit, and on each qubit in listing
order. A gate can run once, on both of its qubits, all slots before its group are finished, and once its waits are over,
which come from fences. A *group* is a run of one qubit's slots whose gates commute. Where nothing commutes, each slot
is a group of its own. A *fence* is an operation such as a barrier, which needs no adjacency but keeps gates in order.

>>> problem = Problem(3, ints([(0, 1), (1, 2), (0, 1)]))
>>> wires = wires_of(problem)
>>> wires.start.tolist()  # qubit 0 has the slots 0 and 1, qubit 1 has 2 to 4, and qubit 2 has 5
[0, 2, 5, 6]
>>> wires.slots[:, GATE].tolist()
[0, 2, 0, 1, 2, 1]
>>> wires.gate_slots[1].tolist()  # gate 1 is on the qubits 1 and 2, in the slots 3 and 5
[1, 2, 3, 5]

A *frontier* is a set of finished gates. For n qubits it is a row of 2n + 1 integers:

- Entry q is the *head* of qubit q, its first unfinished slot.
- Entry n + q is a bit mask for gates that have run early, by commuting. Bit i is set if slot head + i is finished.
- Entry 2n is the number of finished gates.

>>> empty_frontier(wires).tolist()
[0, 2, 5, 0, 0, 0, 0]

Kernels find the gates that can run next with ``list_ready``, and run one with ``finish``. The functions from
``propagate`` on answer questions about the whole dependency graph, for Python code.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel
from qiskit_nnc.solvers.dependencies.fences import fence_waits

WINDOW = 30
"""The bits in a frontier's masks. A gate can run only if each of its slots is less than this past its head."""

# The columns of ``Wires.slots``.
GATE = 0  # the slot's gate
PARTNER = 1  # the gate's other qubit
TWIN = 2  # the gate's slot on that qubit
GROUP_START = 3  # the first slot of this slot's group
WAIT_START = 4  # the first of its rows in ``Wires.waits``
WAIT_END = 5  # the row after the last of them
_NUM_SLOT_COLUMNS = 6

# The columns of ``Wires.gate_slots``. A gate has two sides, 0 and 1, which are added to these.
QUBIT_OF_SIDE = 0
SLOT_OF_SIDE = 2

# The columns of ``Wires.waits``.
AWAITED_QUBIT = 0
AWAITED_SLOT = 1

NO_GATE = -1


class Wires(NamedTuple):
    """A problem's gates and dependencies, as kernels read them. The module's docstring has an example.

    Attributes:
        slots: a row for each slot, with the columns above.
        waits: rows (qubit, slot). A wait is over once all of that qubit's slots before that one are finished.
        gate_slots: for each gate its two qubits, and then its slots on them.
        start: qubit q has the slots from ``start[q]`` up to ``start[q + 1]``, exclusive.
        prices: for each gate, the price of a SWAP that joins it. All are 0 unless the problem is ``is_priced``.
        sequential: whether all gates must run exactly as listed.
        is_priced: whether the cost counts prices, as in ``Aim.is_priced``.
        commuting: whether the problem has groups.
    """

    slots: Ints
    waits: Ints
    gate_slots: Ints
    start: Ints
    prices: Ints
    sequential: bool
    is_priced: bool
    commuting: bool


class Propagation(NamedTuple):
    """The result of ``propagate``.

    Attributes:
        values: the value of each gate.
        sources: for each gate, one with the largest value among those that it depends on, or ``NO_GATE``.
    """

    values: Ints
    sources: Ints


_WIRES_OF: WeakKeyDictionary[Problem, Wires] = WeakKeyDictionary()


def wires_of(problem: Problem) -> Wires:
    """Return the arrays for a problem. They are built only once, and must not be changed."""
    if problem not in _WIRES_OF:
        _WIRES_OF[problem] = _build_wires(problem)
    return _WIRES_OF[problem]


def _build_wires(problem: Problem) -> Wires:
    # Entry 2g + s of the flattened gates is side s of gate g. Sorting the entries by qubit numbers the slots.
    qubit_of_entry = problem.gates.ravel()
    num_slots = len(qubit_of_entry)
    entry_of_slot = qubit_of_entry.argsort(kind="stable")
    slot_of_entry = np.empty(num_slots, dtype=np.int32)
    slot_of_entry[entry_of_slot] = np.arange(num_slots, dtype=np.int32)

    start = np.zeros(problem.num_qubits + 1, dtype=np.int32)
    start[1:] = np.bincount(qubit_of_entry, minlength=problem.num_qubits).cumsum()

    other_side_of_slot = entry_of_slot ^ 1
    slots = np.zeros((num_slots, _NUM_SLOT_COLUMNS), dtype=np.int32)
    slots[:, GATE] = entry_of_slot // 2
    slots[:, PARTNER] = qubit_of_entry[other_side_of_slot]
    slots[:, TWIN] = slot_of_entry[other_side_of_slot]
    slots[:, GROUP_START] = _group_starts(problem, entry_of_slot)

    waits = np.zeros((0, 2), dtype=np.int32)
    if problem.fences and not problem.sequential:
        from_fences = fence_waits(problem, start[:-1].tolist(), slots[:, GROUP_START].tolist())
        waits = from_fences.waits
        slots[:, WAIT_START : WAIT_END + 1] = from_fences.ranges

    prices = problem.aim.joined if problem.aim.is_priced else np.zeros_like(problem.aim.joined)
    return Wires(
        slots=slots,
        waits=waits,
        gate_slots=ints(np.concatenate((problem.gates, slot_of_entry.reshape(-1, 2)), axis=1)),
        start=start,
        prices=ints(prices),
        sequential=problem.sequential,
        is_priced=problem.aim.is_priced,
        commuting=problem.groups is not None,
    )


def _group_starts(problem: Problem, entry_of_slot: np.ndarray) -> np.ndarray:
    """Return for each slot the first slot of its group. A group begins wherever the qubit or the label changes."""
    all_slots = np.arange(len(entry_of_slot), dtype=np.int32)
    if problem.groups is None:
        return all_slots
    qubits = problem.gates.ravel()[entry_of_slot]
    labels = problem.groups.ravel()[entry_of_slot]
    begins_group = np.ones(len(all_slots), dtype=bool)
    begins_group[1:] = (np.diff(labels) != 0) | (np.diff(qubits) != 0)
    return np.maximum.accumulate(np.where(begins_group, all_slots, 0))


def largest_group(wires: Wires) -> int:
    """Return the most gates that are in one group on one qubit."""
    if not wires.commuting or not len(wires.slots):
        return 1
    index_in_group = np.arange(len(wires.slots)) - wires.slots[:, GROUP_START]
    return int(index_in_group.max()) + 1


def empty_frontier(wires: Wires) -> Ints:
    """Return the frontier in which no gate is finished."""
    num_qubits = len(wires.start) - 1
    frontier = np.zeros(2 * num_qubits + 1, dtype=np.int32)
    frontier[:num_qubits] = wires.start[:-1]
    return frontier


@helper
def is_finished(frontier: Ints, num_qubits: int, qubit: int, slot: int) -> bool:
    """Tell whether one of a qubit's slots is finished."""
    past_head = slot - frontier[qubit]
    if past_head < 0:
        return True
    if past_head >= WINDOW:
        return False
    mask = frontier[num_qubits + qubit]
    return (mask >> past_head) & 1 == 1


@helper
def finish(wires: Wires, frontier: Ints, gate: int) -> None:
    """Add a gate that is ready to a frontier, in place."""
    num_qubits = len(wires.start) - 1
    for side in range(2):
        qubit = wires.gate_slots[gate, QUBIT_OF_SIDE + side]
        past_head = wires.gate_slots[gate, SLOT_OF_SIDE + side] - frontier[qubit]
        mask = frontier[num_qubits + qubit] | (1 << past_head)
        while mask & 1:  # the head itself is finished, so it moves on
            mask >>= 1
            frontier[qubit] += 1
        frontier[num_qubits + qubit] = mask
    frontier[2 * num_qubits] += 1


@helper
def _are_waits_over(wires: Wires, frontier: Ints, slot: int) -> bool:
    row = wires.slots[slot, WAIT_START]
    end = wires.slots[slot, WAIT_END]
    while row < end and frontier[wires.waits[row, AWAITED_QUBIT]] >= wires.waits[row, AWAITED_SLOT]:
        row += 1
    return row == end


@helper
def list_ready(wires: Wires, frontier: Ints, ready: Ints) -> int:
    """Write the front layer, the gates that can run next, into ``ready``, and return their number.

    ``ready`` must have room for ``WINDOW`` gates for each qubit.
    """
    num_qubits = len(wires.start) - 1
    if wires.sequential:
        num_finished = frontier[2 * num_qubits]
        ready[0] = num_finished
        return 1 if num_finished < len(wires.gate_slots) else 0

    slots = wires.slots
    reach = WINDOW if wires.commuting else 1
    num_ready = 0
    for qubit in range(num_qubits):
        head = frontier[qubit]
        for slot in range(head, min(head + reach, wires.start[qubit + 1])):
            if slots[slot, GROUP_START] > head:  # this is past the qubit's current group
                break

            twin = slots[slot, TWIN]
            partner_head = frontier[slots[slot, PARTNER]]
            if twin <= slot:  # each gate is listed from its lower slot only
                continue
            if twin >= partner_head + WINDOW or slots[twin, GROUP_START] > partner_head:
                continue
            if (frontier[num_qubits + qubit] >> (slot - head)) & 1:  # it has run already
                continue
            if _are_waits_over(wires, frontier, slot) and _are_waits_over(wires, frontier, int64(twin)):
                ready[num_ready] = slots[slot, GATE]
                num_ready += 1
    return num_ready


@kernel
def _propagate(wires: Wires, values: Ints, step: int, sources: Ints, best_up_to: Ints) -> None:
    """Set ``values[g] = max(values[g], step + values[sources[g]])`` for each gate g, in listing order.

    A gate depends on prefixes of some qubits' slots. So that each prefix takes only one look, ``best_up_to[s]`` is
    filled with the gate of the largest value among slot s and the slots before it on its qubit.
    """
    for gate in range(len(values)):
        source = gate - 1 if wires.sequential else NO_GATE
        for side in range(2):
            qubit = wires.gate_slots[gate, QUBIT_OF_SIDE + side]
            slot = wires.gate_slots[gate, SLOT_OF_SIDE + side]
            group_start = wires.slots[slot, GROUP_START]
            if group_start > wires.start[qubit]:
                candidate = best_up_to[group_start - 1]
                if source == NO_GATE or values[candidate] > values[source]:
                    source = candidate
            for row in range(wires.slots[slot, WAIT_START], wires.slots[slot, WAIT_END]):
                candidate = best_up_to[wires.waits[row, AWAITED_SLOT] - 1]
                if source == NO_GATE or values[candidate] > values[source]:
                    source = candidate

        sources[gate] = source
        if source != NO_GATE:
            values[gate] = max(values[gate], values[source] + step)

        for side in range(2):
            qubit = wires.gate_slots[gate, QUBIT_OF_SIDE + side]
            slot = wires.gate_slots[gate, SLOT_OF_SIDE + side]
            best_up_to[slot] = gate
            if slot > wires.start[qubit] and values[best_up_to[slot - 1]] > values[gate]:
                best_up_to[slot] = best_up_to[slot - 1]


def propagate(problem: Problem, seeds: Ints, step: int) -> Propagation:
    """Carry values forward along the dependencies.

    A gate's value is the larger of its seed, and of ``step`` plus the largest value among the gates that it depends on.
    """
    values = ints(seeds)
    sources = np.empty(problem.num_gates, dtype=np.int32)
    best_up_to = np.empty(2 * problem.num_gates, dtype=np.int32)
    _propagate(wires_of(problem), values, step, sources, best_up_to)
    return Propagation(values, sources)


def depths(problem: Problem) -> Propagation:
    """Return for each gate the length of the longest chain of gates before it, and the last gate of that chain.

    >>> depths(Problem(4, ints([(0, 1), (2, 3), (1, 2)]))).values.tolist()
    [0, 0, 1]
    """
    return propagate(problem, np.zeros(problem.num_gates, dtype=np.int32), 1)


def gates_side_by_side(problem: Problem) -> float:
    """Return how many gates can run at once, on average."""
    num_layers = 1 + int(depths(problem).values.max(initial=0))
    return problem.num_gates / num_layers


def ancestors(problem: Problem) -> list[int]:
    """Return for each gate the bit set of all gates that must run before it. The size is quadratic in the gates.

    >>> [bin(gates) for gates in ancestors(Problem(4, ints([(0, 1), (1, 2), (2, 3)])))]
    ['0b0', '0b1', '0b11']
    """
    if problem.sequential:
        return [(1 << gate) - 1 for gate in range(problem.num_gates)]

    wires = wires_of(problem)
    slots = wires.slots.tolist()
    waits = wires.waits.tolist()
    start = wires.start.tolist()

    # For each slot, the gates of it and of the slots before it on its qubit, with all their ancestors.
    gates_up_to = [0] * len(slots)
    ancestors_of = []
    for gate, (qubit_a, qubit_b, slot_a, slot_b) in enumerate(wires.gate_slots.tolist()):
        sides = ((qubit_a, slot_a), (qubit_b, slot_b))

        before = 0
        for qubit, slot in sides:
            row = slots[slot]
            if row[GROUP_START] > start[qubit]:
                before |= gates_up_to[row[GROUP_START] - 1]
            for wait in waits[row[WAIT_START] : row[WAIT_END]]:
                before |= gates_up_to[wait[AWAITED_SLOT] - 1]
        ancestors_of.append(before)

        for qubit, slot in sides:
            gates_up_to[slot] = before | (1 << gate)
            if slot > start[qubit]:
                gates_up_to[slot] |= gates_up_to[slot - 1]
    return ancestors_of


def precedences(ancestors_of: list[int]) -> list[tuple[int, int]]:
    """Return the transitive reduction of ``ancestors``: the pairs (earlier gate, later gate) that no others imply.

    >>> precedences([0b0, 0b1, 0b11])
    [(0, 1), (1, 2)]
    """
    pairs = []
    for gate, unexplained in enumerate(ancestors_of):
        while unexplained:
            # Ancestors are listed before their descendants, so nothing that is left implies the last one.
            parent = unexplained.bit_length() - 1
            pairs.append((parent, gate))
            unexplained &= ~(ancestors_of[parent] | (1 << parent))
    return pairs
