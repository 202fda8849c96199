"""From a routing back to a sequence of units and SWAPs.

A routing orders only the two-qubit gates. A unit without a pair runs as late as it can, so no SWAP follows a
measurement that nothing depends on. Only the gates that open a box run at once.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import TypeAlias

from qiskit_nnc.circuits.qiskit_internals import is_directive
from qiskit_nnc.model.routing import SWAP, Routing, rows
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.writing.joining import with_swap

Step: TypeAlias = Unit | tuple[int, int]
"""A unit, or a SWAP as a pair of the problem's qubits."""


def schedule(units: Sequence[Unit], routing: Routing) -> Iterator[Step]:
    """The units and SWAPs in the order in which they run. A SWAP that can merge with a gate is written with it."""
    backlog = _Backlog(units)
    yield from backlog.take_box_openers()
    joins, joined = _joined_swaps(routing)
    for step, (a, b, gate) in enumerate(rows(routing.steps)):
        if joins[step]:
            *earlier, unit = backlog.take(backlog.unit_of_gate[gate])
            yield from earlier
            yield from with_swap(unit, (a, b))
        elif gate != SWAP:
            yield from backlog.take(backlog.unit_of_gate[gate])
        elif not joined[step]:
            yield a, b
    yield from backlog.take_the_rest()


def schedule_apart(units: Sequence[Unit], routing: Routing, qubits: Sequence[int]) -> Iterator[Step]:
    """Like ``schedule``, but a SWAP that follows a gate on its pair is kept from merging with it.

    It waits for a barrier that comes next on those qubits, if that can run by then. And it names its qubits in the
    other order, so that its first CX does not cancel the gate. The problem's qubit i is ``qubits[i]``.
    """
    backlog = _Backlog(units)
    yield from backlog.take_box_openers()
    _, joined = _joined_swaps(routing)
    barriers_after = _barriers_after_gates(units)
    ready_at = _ready_steps(units, routing, backlog.unit_of_gate)
    last_unit_on: dict[int, int] = {}
    for step, (a, b, gate) in enumerate(rows(routing.steps)):
        if gate != SWAP:
            last_unit_on[a] = last_unit_on[b] = backlog.unit_of_gate[gate]
            yield from backlog.take(backlog.unit_of_gate[gate])
        elif joined[step]:
            for barrier in barriers_after[last_unit_on[a]]:
                if ready_at[barrier] < step:
                    yield from backlog.take(barrier)
            is_same_way = units[last_unit_on[a]].instructions[-1].qubits == (qubits[a], qubits[b])
            yield (b, a) if is_same_way else (a, b)
        else:
            yield a, b
    yield from backlog.take_the_rest()


class _Backlog:
    """The units that have not run yet. ``unit_of_gate`` has the index of the unit for each gate of the problem."""

    def __init__(self, units: Sequence[Unit]) -> None:
        self.unit_of_gate = [index for index, unit in enumerate(units) if unit.pair is not None]
        self._units = units
        self._groups_before = _groups_before(units)
        self._has_run = [False] * len(units)

    def take(self, target: int) -> list[Unit]:
        """A unit, after all that it still waits for. Nothing, if it has run."""
        has_run = self._has_run
        stack = [] if has_run[target] else [target]
        found = []
        while stack:
            index = stack[-1]
            for group in self._groups_before[index]:
                while group and has_run[group[-1]]:
                    group.pop()
                if group:
                    stack.append(group[-1])
                    break
            else:
                stack.pop()
                has_run[index] = True
                found.append(self._units[index])
        return found

    def take_box_openers(self) -> Iterator[Unit]:
        for index, unit in enumerate(self._units):
            if unit.instructions[0].opens_box:
                yield from self.take(index)

    def take_the_rest(self) -> Iterator[Unit]:
        for index, has_run in enumerate(self._has_run):
            if not has_run:
                yield from self.take(index)


def _barriers_after_gates(units: Sequence[Unit]) -> dict[int, list[int]]:
    """For each unit with a pair, the barriers that follow it on its qubits with only one-qubit gates between."""
    next_barrier_on: dict[int, int] = {}
    found = {}
    for index in reversed(range(len(units))):
        unit = units[index]
        if unit.pair is not None:
            found[index] = [next_barrier_on[qubit] for qubit in unit.pair if qubit in next_barrier_on]
        if is_directive(unit.instructions[0].operation):
            next_barrier_on.update(dict.fromkeys(unit.qubits, index))
        elif unit.pair is not None or unit.classical:
            for qubit in unit.qubits:
                next_barrier_on.pop(qubit, None)
    return found


def _ready_steps(units: Sequence[Unit], routing: Routing, unit_of_gate: Sequence[int]) -> list[int]:
    """For each unit, the last step of the routing that it waits for, or is."""
    step_of_unit = {unit_of_gate[gate]: step for step, (_, _, gate) in enumerate(rows(routing.steps)) if gate != SWAP}
    latest_on: dict[Hashable, int] = {}
    ready_at = []
    for index, unit in enumerate(units):
        wires = (*unit.qubits, *unit.classical)
        step = max([step_of_unit.get(index, -1), *(latest_on.get(wire, -1) for wire in wires)])
        latest_on.update(dict.fromkeys(wires, step))
        ready_at.append(step)
    return ready_at


def _joined_swaps(routing: Routing) -> tuple[bytearray, bytearray]:
    """For each step, whether it is a gate whose qubits next swap with each other, and whether it is that SWAP."""
    joins, joined = bytearray(len(routing.steps)), bytearray(len(routing.steps))
    gate_step_on = [SWAP] * len(routing.initial_order)
    for step, (a, b, gate) in enumerate(rows(routing.steps)):
        if gate == SWAP and gate_step_on[a] == gate_step_on[b] != SWAP:
            joins[gate_step_on[a]] = joined[step] = True
        gate_step_on[a] = gate_step_on[b] = SWAP if gate == SWAP else step
    return joins, joined


def _groups_before(units: Sequence[Unit]) -> list[list[list[int]]]:
    """For each unit, on each of its wires, the last group of units that it does not commute with."""
    state: dict[Hashable, tuple[str | None, list[int], list[int]]] = {}
    result = []
    for index, unit in enumerate(units):
        before = []
        for at, wire in enumerate(unit.qubits + unit.classical):
            basis = unit.bases[at] if unit.bases else None
            group_basis, previous, current = state.get(wire) or (None, [], [])
            if basis is None or basis != group_basis:
                previous, current = current, []
                state[wire] = (basis, previous, current)
            current.append(index)
            before.append(previous)
        result.append(before)
    return result
