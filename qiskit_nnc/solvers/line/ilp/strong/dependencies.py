"""Which gates must run before which, as a partial order on bit sets.

A *bit set* of gates is an integer in which bit g is 1 if gate g is a member.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple


def members(gates: int) -> Iterator[int]:
    """The members of a bit set, lowest first.

    >>> list(members(0b1101))
    [0, 2, 3]
    """
    while gates:
        lowest_bit = gates & -gates
        yield lowest_bit.bit_length() - 1
        gates ^= lowest_bit


def is_member(gate: int, gates: int) -> bool:
    return bool((gates >> gate) & 1)


def members_from(first: int, gates: int) -> int:
    """The bit set of those of ``gates`` whose number is ``first`` or higher."""
    return (gates >> first) << first


def members_up_to(last: int, gates: int) -> int:
    """The bit set of those of ``gates`` whose number is ``last`` or lower."""
    return gates & ((1 << (last + 1)) - 1)


class Precedence(NamedTuple):
    """Two gates, of which one runs before the other."""

    earlier: int
    later: int

    def reversed(self) -> "Precedence":
        return Precedence(self.later, self.earlier)


class Dependencies(NamedTuple):
    """A partial order of the gates.

    Attributes:
        before: for each gate, the bit set of all gates that must run before it, directly or not.
        after: for each gate, the bit set of all gates that must run after it.
    """

    before: list[int]
    after: list[int]

    @classmethod
    def of(cls, num_gates: int, precedences: Sequence[tuple[int, int]]) -> "Dependencies":
        """All that the pairs (earlier gate, later gate) imply. In each pair, the earlier gate has the lower number."""
        before = [0] * num_gates
        for earlier, later in sorted(precedences):
            before[later] |= before[earlier] | (1 << earlier)

        after = [0] * num_gates
        for earlier, later in sorted(precedences, reverse=True):
            after[earlier] |= after[later] | (1 << later)
        return cls(before, after)

    @property
    def num_gates(self) -> int:
        return len(self.before)

    def with_precedence(self, earlier: int, later: int) -> "Dependencies":
        """These dependencies with one more, and with all that it implies. Either gate may have the lower number."""
        earlier_gates = self.before[earlier] | (1 << earlier)
        later_gates = self.after[later] | (1 << later)

        before = list(self.before)
        for gate in members(later_gates):
            before[gate] |= earlier_gates

        after = list(self.after)
        for gate in members(earlier_gates):
            after[gate] |= later_gates
        return Dependencies(before, after)

    def unordered_with(self, gate: int, gates: int) -> int:
        """The bit set of those of ``gates`` that need run neither before ``gate`` nor after it."""
        return gates & ~self.before[gate] & ~self.after[gate]

    def last_of(self, gates: int) -> Iterator[int]:
        """The members of a bit set that no other member must follow, highest number first."""
        candidates = gates
        while candidates:
            gate = candidates.bit_length() - 1
            candidates &= ~(self.before[gate] | (1 << gate))
            if not self.after[gate] & gates:
                yield gate

    def first_of(self, gates: int) -> Iterator[int]:
        """The members of a bit set that no other member must precede, lowest number first."""
        candidates = gates
        while candidates:
            gate = next(members(candidates))
            candidates &= ~(self.after[gate] | (1 << gate))
            if not self.before[gate] & gates:
                yield gate
