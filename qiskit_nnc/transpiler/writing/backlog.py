"""Keep track of the units that have yet to be written, and of what each must wait for.

A *unit* is the instructions that the solvers see as one: a two-qubit gate, a block of gates on one pair, or any other
operation. On each of its wires a unit belongs to a *group*, which is a run of units that commute there. It must wait
for the whole group before its own, on every wire.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

from qiskit_nnc.transpiler.reading.units import Unit


class Backlog:
    """The units of a circuit that have not been taken yet. Each is known by its index, and is handed out once.

    Attributes:
        unit_of_gate: for each gate of the routing problem, the index of its unit.
    """

    def __init__(self, units: Sequence[Unit]) -> None:
        self.unit_of_gate = [index for index, unit in enumerate(units) if unit.pair is not None]
        self._units = units
        self._awaited_groups = _awaited_groups(units)
        self._is_taken = [False] * len(units)

    def take(self, wanted: int) -> list[Unit]:
        """The units that a unit still waits for, in an order in which they can run, and then that unit itself.

        The list is empty if it has been taken before. This is a depth-first search, which removes the units that have
        been taken from their groups as it meets them, so that no unit is looked at again and again.
        """
        is_taken = self._is_taken
        if is_taken[wanted]:
            return []

        taken = []
        stack = [wanted]
        while stack:
            index = stack[-1]
            for group in self._awaited_groups[index]:
                while group and is_taken[group[-1]]:
                    group.pop()
                if group:
                    stack.append(group[-1])
                    break
            else:
                # Nothing is left in any group that this unit waits for.
                stack.pop()
                is_taken[index] = True
                taken.append(self._units[index])
        return taken

    def take_box_openers(self) -> Iterator[Unit]:
        """The one-qubit gates with which a ``box`` begins. No SWAP may come before them."""
        for index, unit in enumerate(self._units):
            if unit.instructions[0].opens_box:
                yield from self.take(index)

    def take_the_rest(self) -> Iterator[Unit]:
        """All the units that are left."""
        for index, is_taken in enumerate(self._is_taken):
            if not is_taken:
                yield from self.take(index)


@dataclass(slots=True)
class _LatestGroups:
    """The last two groups on one wire, as lists of indices of units.

    Attributes:
        basis: the Pauli with which the units of the current group commute, or ``None`` if no other can join it.
    """

    previous: list[int] = field(default_factory=list)
    current: list[int] = field(default_factory=list)
    basis: str | None = None


def _awaited_groups(units: Sequence[Unit]) -> list[list[list[int]]]:
    """For each unit, on each of its wires, the group before its own. Units that wait for one group share its list."""
    groups_on: dict[Hashable, _LatestGroups] = defaultdict(_LatestGroups)
    awaited_by_unit = []
    for index, unit in enumerate(units):
        awaited = []
        for position, wire in enumerate(unit.qubits + unit.classical):
            basis = unit.bases[position] if unit.bases else None
            groups = groups_on[wire]
            if basis is None or basis != groups.basis:
                groups.previous = groups.current
                groups.current = []
                groups.basis = basis
            groups.current.append(index)
            awaited.append(groups.previous)
        awaited_by_unit.append(awaited)
    return awaited_by_unit
