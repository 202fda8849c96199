"""When two qubits cross, told relative to their own gates, so that it holds however the other gates interleave.

The *timeline* of a pair of qubits has these *events*: the start, each gate on either qubit, and the end. A *leg* joins
two events that must come one after the other, with no third event that must come between them. Each leg has a variable
of the model, its *count*, which is how often the pair crosses during that leg.

Two gates that may run either way round make the timeline fork and join again. Here, gates 1 and 2 do:

                 +--> 1 --+
    START --> 0 -+        +-> 3 --> end
                 +--> 2 --+

Both ways from gate 0 to gate 3 cover the same time, so the counts along them must have the same sum.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from qiskit_nnc.solvers.line.ilp.strong.dependencies import Dependencies, members

Pair: TypeAlias = tuple[int, int]
"""Two qubits, the lower number first."""

Terms: TypeAlias = dict[int, int]
"""A linear expression: the coefficient of each count, by the count's number."""

START = -1
"""The event before every gate. A gate's event is its number, and that of the end is the number of gates."""


class Leg(NamedTuple):
    """The two events at the ends of a leg."""

    earlier: int
    later: int


def legs_of(gates: int, dependencies: Dependencies) -> Iterator[Leg]:
    """The legs of the timeline that has this bit set of gates, sorted by their later event."""
    end = dependencies.num_gates
    for event in (*members(gates), end):
        earlier_gates = gates
        if event != end:
            earlier_gates &= dependencies.before[event]

        if not earlier_gates:
            yield Leg(START, event)
        for earlier in dependencies.last_of(earlier_gates):
            yield Leg(earlier, event)


class Timeline:
    """The events and legs of one pair of qubits.

    The first leg that leads into each event belongs to a spanning tree, whose root is the start. The crossings between
    two events are written in the counts on that tree. Every further leg closes a loop, and gives one of ``detours``.

    Attributes:
        gates: the bit set of the gates on either qubit.
        end: the event after every gate.
        legs: the leg of each count, by the count's number.
        detours: expressions that must be zero, because two ways between two events see the same crossings.
    """

    def __init__(self, gates: int, dependencies: Dependencies, first_count: int) -> None:
        """The counts are numbered from ``first_count``. No gate may depend on one with a higher number."""
        self.gates = gates
        self.end = dependencies.num_gates
        self.legs = dict(enumerate(legs_of(gates, dependencies), first_count))
        self.detours: list[Terms] = []
        self._dependencies = dependencies

        # The tree: for each event but the start, the event before it and the count of the leg between them.
        self._parent_of: dict[int, int] = {}
        self._count_into: dict[int, int] = {}
        for count, leg in self.legs.items():
            if leg.later in self._parent_of:
                self.detours.append(self.between(leg.earlier, leg.later) | {count: -1})
            else:
                self._parent_of[leg.later] = leg.earlier
                self._count_into[leg.later] = count

    def between(self, from_event: int, to_event: int) -> Terms:
        """The crossings before ``to_event``, less those before ``from_event``. The events need not be ordered."""
        # Both events climb the tree until they meet. A parent has a lower number, so the higher one climbs.
        terms = {}
        while from_event != to_event:
            if to_event > from_event:
                terms[self._count_into[to_event]] = 1
                to_event = self._parent_of[to_event]
            else:
                terms[self._count_into[from_event]] = -1
                from_event = self._parent_of[from_event]
        return terms

    def all_crossings(self) -> Terms:
        """The crossings from the start to the end."""
        return self.between(START, self.end)

    def crossings_before(self, values: Sequence[float]) -> dict[int, float]:
        """For each event, the crossings before it in a solution in which the counts have these values."""
        crossings = {START: 0.0}
        for event, count in self._count_into.items():
            crossings[event] = crossings[self._parent_of[event]] + values[count]
        return crossings

    def opening(self, gates: int) -> int:
        """A late event that none of the timeline's gates in the bit set ``gates`` can precede."""
        first_gates = self._dependencies.first_of(gates & self.gates)
        events = self._common_relatives(first_gates, self._dependencies.before)
        if not events:
            return START
        return events.bit_length() - 1

    def closing(self, gates: int) -> int:
        """An early event that none of the timeline's gates in the bit set ``gates`` can follow."""
        last_gates = self._dependencies.last_of(gates & self.gates)
        events = self._common_relatives(last_gates, self._dependencies.after)
        return next(members(events), self.end)

    def _common_relatives(self, gates: Iterable[int], relatives_of: list[int]) -> int:
        """The bit set of the timeline's gates that, for each of ``gates``, are that gate or one of its relatives."""
        common = self.gates
        for gate in gates:
            common &= relatives_of[gate] | (1 << gate)
        return common
