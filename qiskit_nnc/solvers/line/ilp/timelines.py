"""When two qubits cross, told relative to their own gates, so that it holds however the others interleave."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

Pair: TypeAlias = tuple[int, int]
Terms: TypeAlias = dict[int, int]
"""A linear expression: the coefficient of each count, by its number."""

START = -1
"""The event before every gate. The event after them has the number of gates as its own."""


def members(bits: int) -> Iterator[int]:
    """The members of a bit set, lowest first."""
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


class GateOrder(NamedTuple):
    """For each gate, the bit sets of the gates that must run before it and after it."""

    before: list[int]
    after: list[int]

    @classmethod
    def of(cls, num_gates: int, precedences: Sequence[Pair]) -> "GateOrder":
        """In each of ``precedences``, the lower number comes first."""
        before, after = [0] * num_gates, [0] * num_gates
        for earlier, later in sorted(precedences):
            before[later] |= before[earlier] | 1 << earlier
        for earlier, later in sorted(precedences, reverse=True):
            after[earlier] |= after[later] | 1 << later
        return cls(before, after)

    def with_first(self, earlier: int, later: int) -> "GateOrder":
        """This order, with one more precedence and all that it implies."""
        first, second = self.before[earlier] | 1 << earlier, self.after[later] | 1 << later
        return GateOrder(
            [own | first if second >> gate & 1 else own for gate, own in enumerate(self.before)],
            [own | second if first >> gate & 1 else own for gate, own in enumerate(self.after)],
        )

    def last_of(self, gates: int) -> Iterator[int]:
        """Those of ``gates`` that no other of them must follow."""
        rest = gates
        while rest:
            gate = rest.bit_length() - 1
            rest &= ~(self.before[gate] | 1 << gate)
            if not self.after[gate] & gates:
                yield gate

    def first_of(self, gates: int) -> Iterator[int]:
        """Those of ``gates`` that no other of them must precede."""
        rest = gates
        while rest:
            gate = next(members(rest))
            rest &= ~(self.after[gate] | 1 << gate)
            if not self.before[gate] & gates:
                yield gate


def legs_of(gates: int, order: GateOrder) -> Iterator[Pair]:
    """Among the start, ``gates`` and the end, each two events in a known order with no third known to be between."""
    end = len(order.before)
    for event in (*members(gates), end):
        for earlier in list(order.last_of(gates if event == end else gates & order.before[event])) or [START]:
            yield earlier, event


class Timeline:
    """The events of a pair of qubits: the start, each gate on either qubit, and the end.

    A *leg* joins two events of which one must come straight after the other, and has a *count*: how
    often the pair crosses in between. Counts are numbered from ``first_count``.

    Attributes:
        legs: for each count, the earlier and the later event.
        detours: expressions that are zero, because two ways between two events see the same crossings.
    """

    def __init__(self, gates: int, order: GateOrder, first_count: int) -> None:
        self.gates, self._order, self.end = gates, order, len(order.before)
        self.legs = dict(enumerate(legs_of(gates, order), first_count))
        self.detours: list[Terms] = []
        self._way_in: dict[int, tuple[int, int]] = {}  # for each event, one leg's earlier event and count
        for count, (earlier, event) in self.legs.items():
            if event in self._way_in:
                self.detours.append(self.between(earlier, event) | {count: -1})
            else:
                self._way_in[event] = earlier, count

    def between(self, one: int, other: int) -> Terms:
        """The crossings before event ``other``, less those before event ``one``."""
        terms = {}
        while one != other:
            if other > one:
                other, count = self._way_in[other]
                terms[count] = 1
            else:
                one, count = self._way_in[one]
                terms[count] = -1
        return terms

    def totals(self, values: Sequence[float]) -> dict[int, float]:
        """The crossings before each event, where the counts have these values."""
        totals = {START: 0.0}
        for event, (earlier, count) in self._way_in.items():
            totals[event] = totals[earlier] + values[count]
        return totals

    def opening(self, gates: int) -> int:
        """A late event that none of the pair's gates among ``gates`` can precede."""
        common = self._common(self._order.first_of(gates & self.gates), self._order.before)
        return common.bit_length() - 1 if common else START

    def closing(self, gates: int) -> int:
        """An early event that none of the pair's gates among ``gates`` can follow."""
        common = self._common(self._order.last_of(gates & self.gates), self._order.after)
        return next(members(common), self.end)

    def _common(self, gates: Iterable[int], relatives: list[int]) -> int:
        common = self.gates
        for gate in gates:
            common &= relatives[gate] | 1 << gate
        return common
