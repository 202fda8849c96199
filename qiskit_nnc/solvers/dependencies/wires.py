"""A problem's dependencies as flat arrays, and the kernels that step through them.

Each qubit's gates, in listing order, fill a run of *slots*. A set of finished gates, a *frontier*,
is a row of ``2n + 1`` integers: each qubit's first unfinished slot, a bit mask of the finished
slots after it, and the number of gates finished.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel

WINDOW = 30
"""How far past a qubit's first unfinished slot a commuting gate can run: the width of the mask."""

GATE, PARTNER, TWIN, GROUP_START, LEVEL, WAIT_START, WAIT_END = range(7)

# The columns of ``Wires.gate_slots``. A gate has two sides, 0 and 1, which are added to these.
QUBIT_OF_SIDE = 0
SLOT_OF_SIDE = 2

# The columns of ``Wires.waits``.
AWAITED_QUBIT = 0
AWAITED_SLOT = 1


class Wires(NamedTuple):
    """The arrays that kernels read.

    Attributes:
        slots: for each slot its gate, the other qubit, the gate's slot on that qubit, the first
            slot of its group, the number of its group, and a range of rows in ``waits``.
        waits: rows (qubit, slot), from fences: all of that qubit's earlier slots must be finished.
        gate_slots: for each gate its two qubits, then their two slots.
        start: each qubit's first slot, and the end of the last.
        prices: ``Aim.joined`` where the cost counts it, and else zeros.
    """

    slots: Ints
    waits: Ints
    gate_slots: Ints
    start: Ints
    prices: Ints
    sequential: bool
    weighted: bool
    commuting: bool


_CACHE: WeakKeyDictionary[Problem, Wires] = WeakKeyDictionary()


def wires_of(problem: Problem) -> Wires:
    """The arrays for a problem, built once."""
    if problem not in _CACHE:
        _CACHE[problem] = _build(problem)
    return _CACHE[problem]


def _build(problem: Problem) -> Wires:
    ends = problem.gates.ravel()
    end_in = ends.argsort(kind="stable")
    every = np.arange(len(ends), dtype=np.int32)
    slot_of = np.empty_like(every)
    slot_of[end_in] = every
    start = np.zeros(problem.num_qubits + 1, dtype=np.int32)
    start[1:] = np.bincount(ends, minlength=problem.num_qubits).cumsum()
    slots = np.zeros((len(ends), 7), dtype=np.int32)
    slots[:, GATE] = end_in >> 1
    slots[:, PARTNER] = ends[end_in ^ 1]
    slots[:, TWIN] = slot_of[end_in ^ 1]
    if problem.groups is None:
        slots[:, GROUP_START] = slots[:, LEVEL] = every
    else:
        opens = np.ones(len(ends), dtype=bool)
        opens[1:] = (np.diff(problem.groups.ravel()[end_in]) != 0) | (np.diff(ends[end_in]) != 0)
        slots[:, GROUP_START] = np.maximum.accumulate(every * opens)
        slots[:, LEVEL] = opens.cumsum()
    return Wires(
        slots=slots,
        waits=_fill_waits(problem, slots, start),
        gate_slots=ints(np.concatenate((problem.gates, slot_of.reshape(-1, 2)), axis=1)),
        start=start,
        prices=ints(problem.aim.joined * problem.aim.is_priced),
        sequential=problem.sequential,
        weighted=problem.aim.is_priced,
        commuting=problem.groups is not None,
    )


def _fill_waits(problem: Problem, slots: Ints, start: Ints) -> Ints:
    """Give the first group after each fence, on each of its qubits, the slots that it waits for."""
    if problem.sequential or not problem.fences:
        return np.zeros((0, 2), dtype=np.int32)
    waits: list[tuple[int, int]] = []
    first = start.tolist()
    head = first[:-1]
    group_start = slots[:, GROUP_START].tolist()
    pairs = problem.gates.tolist()
    pending: dict[int, dict[int, int]] = {}
    rows_of: dict[int, tuple[int, int]] = {}
    kept = []  # keeps the identities in rows_of distinct
    fences = iter(problem.fences)
    fence = next(fences, None)
    for gate, pair in enumerate(pairs):
        while fence is not None and fence.at <= gate:
            merged: dict[int, int] = {}
            for earlier in {id(e): e for wire in fence.wires if (e := pending.get(wire))}.values():
                merged.update({q: slot for q, slot in earlier.items() if slot > merged.get(q, 0)})
            merged.update({q: head[q] for q in fence.wires if q < problem.num_qubits and head[q] > first[q]})
            pending.update(dict.fromkeys(fence.wires, merged))
            fence = next(fences, None)
        for qubit in pair:
            slot = head[qubit]
            head[qubit] += 1
            if needed := pending.pop(qubit, None):
                if id(needed) not in rows_of:
                    rows_of[id(needed)] = (len(waits), len(waits) + len(needed))
                    waits += needed.items()
                    kept.append(needed)
                slots[slot, WAIT_START:] = rows_of[id(needed)]
            elif group_start[slot] < slot:
                slots[slot, WAIT_START:] = slots[slot - 1, WAIT_START:]
    return ints(waits).reshape(-1, 2)


def empty_frontier(wires: Wires) -> Ints:
    """The frontier in which nothing is finished."""
    frontier = np.zeros(2 * len(wires.start) - 1, dtype=np.int32)
    frontier[: len(wires.start) - 1] = wires.start[:-1]
    return frontier


def largest_group(wires: Wires) -> int:
    """The most gates in one group on one qubit."""
    if not wires.commuting or not len(wires.slots):
        return 1
    return int((np.arange(len(wires.slots)) - wires.slots[:, GROUP_START]).max()) + 1


@helper
def is_finished(frontier: Ints, n: int, qubit: int, slot: int) -> bool:
    offset = slot - frontier[qubit]
    return offset < 0 or (offset < WINDOW and (frontier[n + qubit] >> offset) & 1 == 1)


@helper
def finish(wires: Wires, frontier: Ints, gate: int) -> None:
    """Add a ready gate to a frontier."""
    n = len(wires.start) - 1
    for side in range(2):
        qubit = wires.gate_slots[gate, side]
        mask = frontier[n + qubit] | (1 << (wires.gate_slots[gate, 2 + side] - frontier[qubit]))
        while mask & 1:
            mask >>= 1
            frontier[qubit] += 1
        frontier[n + qubit] = mask
    frontier[2 * n] += 1


@helper
def _released(wires: Wires, frontier: Ints, slot: int) -> bool:
    row = wires.slots[slot, WAIT_START]
    while row < wires.slots[slot, WAIT_END] and frontier[wires.waits[row, 0]] >= wires.waits[row, 1]:
        row += 1
    return row == wires.slots[slot, WAIT_END]


@helper
def list_ready(wires: Wires, frontier: Ints, ready: Ints) -> int:
    """Write the gates that can run next into ``ready``, of size ``n * WINDOW``, and count them."""
    n = len(wires.start) - 1
    slots = wires.slots
    if wires.sequential:
        ready[0] = frontier[2 * n]
        return 1 if ready[0] < len(wires.gate_slots) else 0
    count = 0
    for qubit in range(n):
        head = frontier[qubit]
        for slot in range(head, min(head + (WINDOW if wires.commuting else 1), wires.start[qubit + 1])):
            if slots[slot, GROUP_START] > head:
                break
            twin, partner_head = slots[slot, TWIN], frontier[slots[slot, PARTNER]]
            if (
                slot < twin < partner_head + WINDOW
                and slots[twin, GROUP_START] <= partner_head
                and (frontier[n + qubit] >> (slot - head)) & 1 == 0
                and _released(wires, frontier, slot)
                and _released(wires, frontier, int64(twin))
            ):
                ready[count] = slots[slot, GATE]
                count += 1
    return count


@kernel
def _propagate(wires: Wires, value: Ints, step: int, source: Ints, best_up_to: Ints) -> None:
    """value[g] = max(value[g], step + the largest value among the gates that g depends on)."""
    for gate in range(len(value)):
        best = gate - 1 if wires.sequential else -1
        for side in range(2):
            qubit, slot = wires.gate_slots[gate, side], wires.gate_slots[gate, 2 + side]
            first = wires.slots[slot, WAIT_START]
            for row in range(first - 1, wires.slots[slot, WAIT_END]):
                end = wires.slots[slot, GROUP_START] if row < first else wires.waits[row, 1]
                if row >= first or end > wires.start[qubit]:
                    other = best_up_to[end - 1]
                    if best < 0 or value[other] > value[best]:
                        best = other
        source[gate] = best
        if best >= 0:
            value[gate] = max(value[gate], value[best] + step)
        for side in range(2):
            qubit, slot = wires.gate_slots[gate, side], wires.gate_slots[gate, 2 + side]
            best_up_to[slot] = gate
            if slot > wires.start[qubit] and value[best_up_to[slot - 1]] > value[gate]:
                best_up_to[slot] = best_up_to[slot - 1]


def propagate(problem: Problem, seeds: Ints, step: int) -> tuple[Ints, Ints]:
    """Carry the largest seed along dependencies, adding ``step`` at each.

    Returns each gate's value, and the earlier gate with the largest value (-1 if it has none).
    """
    value, source = ints(seeds), np.empty(problem.num_gates, dtype=np.int32)
    _propagate(wires_of(problem), value, step, source, np.empty(2 * problem.num_gates, dtype=np.int32))
    return value, source


def depths(problem: Problem) -> tuple[Ints, Ints]:
    """For each gate, the length of the longest chain before it, and its last gate."""
    return propagate(problem, np.zeros(problem.num_gates, dtype=np.int32), 1)


def gates_side_by_side(problem: Problem) -> float:
    """How many gates can run at once, on average."""
    return problem.num_gates / (1 + int(depths(problem)[0].max(initial=0)))


def ancestors(problem: Problem) -> list[int]:
    """For each gate, the bit set of the gates that must run before it. For small problems."""
    if problem.sequential:
        return [(1 << gate) - 1 for gate in range(problem.num_gates)]
    wires = wires_of(problem)
    slots, waits, start = wires.slots.tolist(), wires.waits.tolist(), wires.start.tolist()
    up_to = [0] * len(slots)
    result = []
    for gate, (a, b, slot_a, slot_b) in enumerate(wires.gate_slots.tolist()):
        before = 0
        for qubit, slot in ((a, slot_a), (b, slot_b)):
            row = slots[slot]
            for wire, end in ((qubit, row[GROUP_START]), *waits[row[WAIT_START] : row[WAIT_END]]):
                before |= up_to[end - 1] if end > start[wire] else 0
        for qubit, slot in ((a, slot_a), (b, slot_b)):
            up_to[slot] = before | 1 << gate | (up_to[slot - 1] if slot > start[qubit] else 0)
        result.append(before)
    return result


def precedences(before: list[int]) -> list[tuple[int, int]]:
    """From ``ancestors``, the pairs (earlier gate, later gate) that no other pair implies."""
    pairs = []
    for gate, rest in enumerate(before):
        while rest:
            parent = rest.bit_length() - 1
            rest &= ~(before[parent] | 1 << parent)
            pairs.append((parent, gate))
    return pairs
