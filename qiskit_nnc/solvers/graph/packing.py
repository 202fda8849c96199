"""Order the commuting gates of any routing for depth. Its SWAPs stay the same, and so does its number of gates.

*Packing* takes the steps in turn, and gives each the earliest time at which both of its qubits are idle for long
enough. A gate may so slip into a gap before gates that it commutes with, but it never passes a SWAP on its own qubits.
A chain of commuting gates that is written from one end to the other thus becomes two layers:

>>> from qiskit_nnc.model.arrays import ints
>>> chain = ints([(0, 1), (1, 2), (2, 3), (3, 4)])
>>> problem = Problem(5, chain, groups=np.zeros_like(chain))
>>> packed(problem, Routing.in_place(problem)).gate_sequence.tolist()
[0, 2, 1, 3]

One pass serves the steps as they come, though some have far more waiting for them than others. Packing the result
backward in time, and then forward again, lets those go first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.dependencies.wires import GROUP_START, SLOT_OF_SIDE, WAIT_END, WAIT_START, wires_of
from qiskit_nnc.solvers.routings.reversal import reversed_routing

PASS_WORK_PER_STEP = 4000
"""The work of one pass, for each gate or SWAP."""

_NO_GROUP = -1


class _Block(NamedTuple):
    """Steps that move as one: a gate, a SWAP, or a gate with the SWAP that joins it.

    Attributes:
        rows: its rows in ``Routing.steps``.
        gate: its gate, or ``SWAP`` if it has none.
        qubits: the two on which it acts.
        has_swap: whether its last step is a SWAP.
        length: its depth in two-qubit gates, but at least 1.
    """

    rows: tuple[int, ...]
    qubits: Sequence[int]
    gate: int
    has_swap: bool
    length: int


@dataclass(slots=True)
class _Timeline:
    """When a qubit is busy. A *run* is as many of its blocks in a row as commute with each other.

    Attributes:
        group: the first slot of the group that the latest run's gates are in, or ``_NO_GROUP`` after a SWAP.
        opens_at: the time at which all earlier runs have ended.
        busy: bit i is set if the qubit is busy at the time ``opens_at + i``.
    """

    group: int = _NO_GROUP
    opens_at: int = 0
    busy: int = 0

    @property
    def ends_at(self) -> int:
        return self.opens_at + self.busy.bit_length()

    def begin_run(self, group: int) -> None:
        self.opens_at = self.ends_at
        self.group = group
        self.busy = 0


def packed(problem: Problem, routing: Routing) -> Routing:
    """Return the routing with its steps in the order that one pass of packing gives them."""
    blocks = _blocks_of(problem, routing)
    end_times = list(_end_times(problem, blocks))
    rows = [row for index in np.argsort(end_times, kind="stable").tolist() for row in blocks[index].rows]
    return Routing(routing.initial_order, routing.steps[rows])


def packed_both_ways(problem: Problem, routing: Routing) -> Routing:
    """Pack a routing backward in time, and then forward."""
    backward = packed(problem.reversed(), reversed_routing(routing, problem.num_gates))
    return packed(problem, reversed_routing(backward, problem.num_gates))


def _blocks_of(problem: Problem, routing: Routing) -> list[_Block]:
    alone = problem.aim.alone.tolist()
    joined = problem.aim.joined.tolist()
    pairs = problem.gates.tolist()

    blocks: list[_Block] = []
    last_block_on: dict[int, int] = {}
    for row, (qubit_a, qubit_b, gate) in enumerate(routing.steps.tolist()):
        last = last_block_on.get(qubit_a)
        if gate != SWAP:
            blocks.append(_Block((row,), pairs[gate], gate, has_swap=False, length=max(1, alone[gate])))
        elif last is None or last != last_block_on.get(qubit_b) or blocks[last].has_swap:
            blocks.append(_Block((row,), (qubit_a, qubit_b), SWAP, has_swap=True, length=SWAP_PRICE))
        else:
            host = blocks[last]
            length = max(1, alone[host.gate] + joined[host.gate])
            blocks[last] = host._replace(rows=(*host.rows, row), has_swap=True, length=length)
            continue
        last_block_on[qubit_a] = len(blocks) - 1
        last_block_on[qubit_b] = len(blocks) - 1
    return blocks


def _end_times(problem: Problem, blocks: list[_Block]) -> Iterator[int]:
    """Give each block in turn its earliest time, and yield the time at which it ends."""
    wires = wires_of(problem)
    slots = wires.slots.tolist()
    waits = wires.waits.tolist()
    slots_of_gate = wires.gate_slots[:, SLOT_OF_SIDE:].tolist()
    timelines = [_Timeline() for _ in range(problem.num_qubits)]
    end_of_group: dict[int, int] = {}

    for block in blocks:
        own_timelines = [timelines[qubit] for qubit in block.qubits]
        own_slots = [] if block.gate == SWAP else [slots[slot] for slot in slots_of_gate[block.gate]]

        for side, timeline in enumerate(own_timelines):
            if block.has_swap:
                timeline.begin_run(_NO_GROUP)
            elif timeline.group != own_slots[side][GROUP_START]:
                timeline.begin_run(own_slots[side][GROUP_START])

        fences_passed_at = 0
        for slot in own_slots:
            for _qubit, awaited_slot in waits[slot[WAIT_START] : slot[WAIT_END]]:
                awaited_group = slots[awaited_slot - 1][GROUP_START]
                fences_passed_at = max(fences_passed_at, end_of_group[awaited_group])

        first, second = own_timelines
        yield _book_first_gap(first, second, fences_passed_at, block.length)
        for slot, timeline in zip(own_slots, own_timelines, strict=False):
            end_of_group[slot[GROUP_START]] = timeline.ends_at


def _book_first_gap(first: _Timeline, second: _Timeline, not_before: int, length: int) -> int:
    """Mark two qubits as busy in the first gap of a given length that they share, and return the time of its end."""
    earliest = max(first.opens_at, second.opens_at, not_before)
    busy = (first.busy >> (earliest - first.opens_at)) | (second.busy >> (earliest - second.opens_at))
    needed = (1 << length) - 1

    delay = 0
    while clash := (busy >> delay) & needed:
        delay += clash.bit_length()

    start = earliest + delay
    first.busy |= needed << (start - first.opens_at)
    second.busy |= needed << (start - second.opens_at)
    return start + length
