"""From a routing back to a sequence of units and SWAPs."""

from collections.abc import Hashable, Iterator, Sequence

from qiskit_nnc.model.routing import SWAP, Routing, rows
from qiskit_nnc.transpiler.reading.units import Unit


def schedule(units: Sequence[Unit], routing: Routing) -> Iterator[Unit | tuple[int, int]]:
    """The units and the routing's SWAPs, as pairs of problem qubits, in the order in which they run.

    A unit without a pair runs as late as it can. So a SWAP directly follows the gate that it can
    merge with, and none follows a measurement that nothing depends on.
    """
    gate_units = [index for index, unit in enumerate(units) if unit.pair is not None]
    groups = _groups_before(units)
    emitted = [False] * len(units)

    def emit(target: int) -> Iterator[Unit]:
        stack = [target]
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
                yield units[index]

    for a, b, gate in rows(routing.steps):
        if gate == SWAP:
            yield a, b
        else:
            yield from emit(gate_units[gate])
    for index in range(len(units)):
        if not emitted[index]:
            yield from emit(index)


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
