"""From a routing back to a sequence of units and SWAPs."""

from collections.abc import Hashable, Iterator, Sequence

from qiskit_nnc.model.routing import SWAP, Routing, rows
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.writing.joining import with_swap


def schedule(units: Sequence[Unit], routing: Routing) -> Iterator[Unit | tuple[int, int]]:
    """The units and the routing's SWAPs, as pairs of problem qubits, in the order in which they run.

    A SWAP that can merge with a gate is written with it, before any barrier. A unit without a pair
    runs as late as it can, so no SWAP follows a measurement that nothing depends on. Only the gates
    that open a box run at once.
    """
    gate_units = [index for index, unit in enumerate(units) if unit.pair is not None]
    groups = _groups_before(units)
    emitted = [False] * len(units)

    def due(target: int) -> list[Unit]:
        """A unit, after all that it still waits for."""
        stack, found = [target], []
        while stack:
            index = stack[-1]
            for group in groups[index]:
                while group and emitted[group[-1]]:
                    group.pop()
                if group:
                    stack.append(group[-1])
                    break
            else:
                stack.pop()
                emitted[index] = True
                found.append(units[index])
        return found

    for index, unit in enumerate(units):
        if unit.instructions[0].opens_box:
            yield from due(index)
    joins, joined = _joined_swaps(routing)
    for step, (a, b, gate) in enumerate(rows(routing.steps)):
        if joins[step]:
            *earlier, unit = due(gate_units[gate])
            yield from earlier
            yield from with_swap(unit, (a, b))
        elif gate != SWAP:
            yield from due(gate_units[gate])
        elif not joined[step]:
            yield a, b
    for index in range(len(units)):
        if not emitted[index]:
            yield from due(index)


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
