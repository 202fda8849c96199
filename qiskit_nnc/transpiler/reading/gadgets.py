"""Find the *phase gadgets*: a CX, diagonal one-qubit gates on its target, and the same CX again.

Fused, a gadget commutes with Z on its target, but its CX gates no longer pass X there. That loses
no SWAP as long as, in every order of the separate gates, one of its two CX gates runs at a time
when the whole gadget could. This fails only for a gadget that is alone between two-qubit X gates,
and that one has no Z gate to pass, so it is left apart.

A *group* is a run of operations on a qubit that have one basis. Gadgets are found from the groups,
so the order in which commuting gates are listed does not hide them.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qiskit.circuit.library import CXGate

from qiskit_nnc.transpiler.reading.commutation import Bases
from qiskit_nnc.transpiler.reading.instructions import Instruction, is_labelled


def cx_key(instruction: Instruction) -> Hashable | None:
    """What two CX gates share if they are the same; ``None`` for a labelled one or any other instruction."""
    operation = instruction.operation
    if len(instruction.qubits) == 2 and getattr(operation, "base_class", None) is CXGate and not is_labelled(operation):
        return instruction.qubits, operation.ctrl_state
    return None


@dataclass
class Gadgets:
    """Attributes:

    members: the instructions of each gadget, by the index of the one in whose place it can be listed.
    unsettled: (instruction, qubit) for X gates that may pass Z gates there in ways that these
        gadgets do not cover, since moving gates can pair the CX gates up differently.
    """

    members: dict[int, list[int]] = field(default_factory=dict)
    unsettled: set[tuple[int, int]] = field(default_factory=set)


class _Group(NamedTuple):
    basis: str | None
    members: list[int]


class _FusedGroup(NamedTuple):
    """A group once gadgets count as Z. It begins at group ``start``; ``others`` are in no gadget."""

    basis: str | None
    start: int
    gadgets: dict[int, list[int]]
    others: list[int]

    @property
    def is_lone(self) -> bool:
        return len(self.gadgets) == 1 and not self.others


_NO_GROUP = _FusedGroup(None, 0, {}, [])


def find_gadgets(instructions: Sequence[Instruction], bases: Sequence[Bases]) -> Gadgets:
    """The gadgets to fuse. ``bases`` is empty for an instruction that commutes with nothing."""
    keys = [cx_key(i) if own == ("Z", "X") else None for i, own in zip(instructions, bases, strict=True)]
    found = Gadgets()
    if any(keys):
        finder = _Finder(instructions, bases, keys)
        for qubit in finder.groups_on:
            finder.add_gadgets_on(qubit, found)
    return found


class _Finder:
    def __init__(
        self, instructions: Sequence[Instruction], bases: Sequence[Bases], keys: Sequence[Hashable | None]
    ) -> None:
        self._instructions, self._keys = instructions, keys
        self.groups_on: dict[int, list[_Group]] = defaultdict(list)
        self._control_group: dict[int, int] = {}
        for index, (instruction, own) in enumerate(zip(instructions, bases, strict=True)):
            for side, qubit in enumerate(instruction.qubits):
                groups, basis = self.groups_on[qubit], own[side] if own else None
                if groups and groups[-1].basis == basis:
                    groups[-1].members.append(index)
                else:
                    groups.append(_Group(basis, [index]))
            if keys[index]:
                self._control_group[index] = len(self.groups_on[instruction.qubits[0]]) - 1

    def add_gadgets_on(self, target: int, found: Gadgets) -> None:
        groups = self.groups_on[target]
        pairings = list(self._pairings(groups))
        if not pairings:
            return
        gadget_at = self._paired_up(groups, pairings)
        apart = set(self._better_apart(_fused_groups(groups, gadget_at)))
        gadget_at = {at: gadget for at, gadget in gadget_at.items() if at not in apart}
        for at, gadget in gadget_at.items():
            found.members[gadget[0] if groups[at - 1].members[-1] == gadget[0] else gadget[1]] = gadget
        fused = {index for gadget in gadget_at.values() for index in gadget}
        doubtful = [
            at
            for at, first, last in pairings
            if self._control_group[first] != self._control_group[last]
            or (first in fused) != (last in fused)
            or (first not in fused and at not in apart)
        ]
        doubtful += self._near_a_spare_cx(_fused_groups(groups, gadget_at))
        found.unsettled.update((index, target) for index in _x_gates_around(groups, doubtful))

    def _paired_up(self, groups: Sequence[_Group], pairings: Sequence[tuple[int, int, int]]) -> dict[int, list[int]]:
        """Gadgets that share no gate, taken from the left, by the group that each encloses."""
        gadget_at: dict[int, list[int]] = {}
        closing: set[int] = set()
        for at, first, last in pairings:
            if at not in gadget_at and first not in closing and self._control_group[first] == self._control_group[last]:
                gadget_at[at] = [first, *groups[at].members, last]
                closing.add(last)
        return gadget_at

    def _pairings(self, groups: Sequence[_Group]) -> Iterator[tuple[int, int, int]]:
        """Each group of diagonal one-qubit gates with two equal CX gates that can come to enclose it."""
        for at in range(1, len(groups) - 1):
            before, inside, after = groups[at - 1 : at + 2]
            if inside.basis == "Z" and before.basis == after.basis == "X" and not self._couples(inside.members):
                closing = {self._keys[index]: index for index in reversed(after.members)}
                for first in reversed(before.members):
                    last = closing.pop(self._keys[first], None) if self._keys[first] else None
                    if last is not None and self._may_meet(first, last):
                        yield at, first, last

    def _couples(self, indices: Sequence[int]) -> bool:
        return any(len(self._instructions[index].qubits) > 1 for index in indices)

    def _may_meet(self, one: int, other: int) -> bool:
        """Whether all that parts two equal CX gates on their control could be gadgets, which move away."""
        start, end = sorted((self._control_group[one], self._control_group[other]))
        if start == end:
            return True
        groups = self.groups_on[self._instructions[one].qubits[0]]
        counts: Counter[Hashable] = Counter()
        for at in range(start + 1, end):
            if groups[at].basis not in ("X", "Z"):
                return False
            if groups[at].basis == "X":
                counts.update(self._keys[index] for index in groups[at].members)
        return None not in counts and not any(count % 2 for count in counts.values())

    def _near_a_spare_cx(self, groups: Sequence[_FusedGroup]) -> Iterator[int]:
        """Where a CX in no gadget can come to enclose diagonal gates with half of a gadget."""
        for at, diagonal in enumerate(groups):
            opening = {self._keys[gadget[0]]: gadget[0] for gadget in diagonal.gadgets.values()}
            for step in (-1, 1) if opening else ():
                for index in self._within_reach(groups, at, step):
                    if self._keys[index] in opening and self._may_meet(index, opening[self._keys[index]]):
                        yield diagonal.start

    def _within_reach(self, groups: Sequence[_FusedGroup], at: int, step: int) -> Iterator[int]:
        """The X gates on one side of a group that one run of diagonal gates alone can part from its gadgets."""
        places = (at + step * distance for distance in (1, 2, 3))
        beside, middle, beyond = (groups[place] if 0 <= place < len(groups) else _NO_GROUP for place in places)
        if beside.basis == "X":
            if len(groups[at].gadgets) > 1 or not all(self._couples([index]) for index in groups[at].others):
                yield from beside.others
            if middle.basis == "Z" and beyond.basis == "X" and (middle.is_lone or not middle.gadgets):
                yield from () if self._couples(middle.others) else beyond.others

    def _better_apart(self, groups: Sequence[_FusedGroup]) -> Iterator[int]:
        """Each gadget in a row of lone ones that has two-qubit X gates at both ends."""
        row: list[int] | None = None
        for group in groups:
            if group.basis == "X":
                if self._couples(group.others):
                    yield from row or ()
                    row = []
            elif row is not None and group.is_lone:
                row += group.gadgets
            else:
                row = None


def _fused_groups(groups: Sequence[_Group], gadget_at: dict[int, list[int]]) -> list[_FusedGroup]:
    fused = {index for gadget in gadget_at.values() for index in gadget}
    result: list[_FusedGroup] = []
    for at, (basis, members) in enumerate(groups):
        others = [index for index in members if index not in fused]
        if others or at in gadget_at:
            if not result or result[-1].basis != basis:
                result.append(_FusedGroup(basis, at, {}, []))
            result[-1].others.extend(others)
            if at in gadget_at:
                result[-1].gadgets[at] = gadget_at[at]
    return result


def _x_gates_around(groups: Sequence[_Group], starts: Sequence[int]) -> list[int]:
    """The X gates in the unbroken runs of X and Z groups that hold the groups ``starts``."""
    reached: set[int] = set()
    pending = list(starts)
    while pending:
        at = pending.pop()
        if 0 <= at < len(groups) and at not in reached and groups[at].basis in ("X", "Z"):
            reached.add(at)
            pending += (at - 1, at + 1)
    return [index for at in reached if groups[at].basis == "X" for index in groups[at].members]
