"""Where a parity network lies: on a *caterpillar*, which is a path, the *spine*, with some *legs* that hang off it.

This one has the spine (0, 1, 2), from its head to its tail, and the legs ((3,), (), (4,))::

    0 - 1 - 2
    |       |
    3       4

In each *round* of a network one wire, the *carrier*, goes from the head to the tail. A coupler of the spine then has
two gates and that of a leg only one, so legs are worth having. After each round the caterpillar is one place shorter at
its tail.
"""

import heapq
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.deadlines import require_time

_BEAM_STATES = 2000  # the states of all the beam's steps together, which sets its width
_NARROWEST_BEAM = 60  # the width for a long caterpillar
_CANDIDATES_PER_STATE = 4  # how many of the cheapest children are looked at, for each that the beam can keep

# With more legs on one place than these, a network's depth would be more than five times its number of qubits.
_MOST_LEGS_AT_HEAD = 3
_MOST_LEGS_ELSEWHERE = 1


class Caterpillar(NamedTuple):
    """A path with legs.

    Attributes:
        spine: the places of the path, from its head to its tail.
        legs: for each of those, the places that hang off it.
    """

    spine: tuple[int, ...]
    legs: tuple[tuple[int, ...], ...]

    @classmethod
    def of_path(cls, path: list[int]) -> "Caterpillar":
        """Return the caterpillar with a spine and no legs."""
        return cls(tuple(path), ((),) * len(path))

    @property
    def head(self) -> int:
        return self.spine[0]

    @property
    def tail(self) -> int:
        return self.spine[-1]

    @property
    def places(self) -> list[int]:
        """All places, in the order in which the wires that start on them become the carrier.

        That is the spine from its head, and then the legs from the last to the first.
        """
        places = list(self.spine)
        for legs in reversed(self.legs):
            places += reversed(legs)
        return places

    @property
    def couplers_toward_tail(self) -> list[tuple[int, int]]:
        """Each place but the tail, with its neighbour toward the tail. A place is listed before that neighbour is."""
        couplers = []
        for place, legs in zip(self.spine, self.legs, strict=True):
            couplers += [(leg, place) for leg in legs]
        return couplers + list(pairwise(self.spine))

    def shortened(self, size: int) -> "Caterpillar":
        """Take places off the tail until ``size`` are left. The tail's legs go before the tail does."""
        spine = list(self.spine)
        legs = list(self.legs)
        for _ in range(len(self.places) - size):
            if legs[-1]:
                legs[-1] = legs[-1][:-1]
            else:
                spine.pop()
                legs.pop()
        return Caterpillar(tuple(spine), tuple(legs))

    def flipped(self) -> "Caterpillar":
        """Return the caterpillar on the same places whose head is this one's tail."""
        return Caterpillar(self.spine[::-1], self.legs[::-1])

    def sections(self, size: int) -> list["Caterpillar"]:
        """List the caterpillars of ``size`` places at the two ends of this one, in both directions.

        For its own size, that is only itself.
        """
        if size == len(self.places):
            return [self]
        at_head = self.shortened(size)
        at_tail = self.flipped().shortened(size)
        return [at_head, at_head.flipped(), at_tail, at_tail.flipped()]

    def relabelled(self, name_of: Mapping[int, int]) -> "Caterpillar":
        """Return the same caterpillar with place p called ``name_of[p]``."""
        spine = tuple(name_of[place] for place in self.spine)
        all_legs = [tuple(name_of[leg] for leg in legs) for legs in self.legs]
        return Caterpillar(spine, tuple(all_legs))


class _Growing(NamedTuple):
    """A caterpillar in the beam. These are compared field by field, so the cheapest is the least.

    Attributes:
        price: that of all the gates that a network will have on its couplers so far.
        spine, legs: see ``Caterpillar``.
        used: the set of its places, as the bits of an integer.
    """

    price: float
    spine: tuple[int, ...]
    legs: tuple[tuple[int, ...], ...]
    used: int


def best_caterpillar(graph: Graph, prices: Floats, size: int, clock: Clock) -> Caterpillar | None:
    """Find a caterpillar of ``size`` places on which a network is cheap, or ``None`` if the search finds none.

    ``prices`` has one for each coupler. A beam search grows caterpillars at their tails, from every place as the head.
    Raises ``OutOfTimeError`` at the deadline.
    """
    coupler_prices = prices.tolist()
    width = max(_NARROWEST_BEAM, _BEAM_STATES // size)
    beam = [_Growing(0.0, (head,), ((),), 1 << head) for head in range(graph.num_places)]

    # A place that is added later is dropped sooner, so its coupler is used in fewer rounds of the network.
    for num_rounds in range(size - 1, 0, -1):
        require_time(clock)
        children = list(_children_of(beam, graph, coupler_prices, num_rounds))
        candidates = heapq.nsmallest(_CANDIDATES_PER_STATE * width, children)
        if num_rounds > 1:
            candidates = [candidate for candidate in candidates if _can_grow(candidate, graph)]
        beam = _without_twins(candidates)[:width]

    if not beam:
        return None
    return Caterpillar(beam[0].spine, beam[0].legs)


def _children_of(
    beam: list[_Growing], graph: Graph, coupler_prices: list[float], num_rounds: int
) -> Iterator[_Growing]:
    """Add each free neighbour of each tail, both as the new tail and as a leg."""
    for price, spine, legs, used in beam:
        most_legs = _MOST_LEGS_AT_HEAD if len(spine) == 1 else _MOST_LEGS_ELSEWHERE
        for place, coupler in graph.neighbours[spine[-1]].items():
            if used >> place & 1:
                continue
            price_as_leg = num_rounds * coupler_prices[coupler]
            now_used = used | 1 << place
            yield _Growing(price + 2 * price_as_leg, (*spine, place), (*legs, ()), now_used)
            if len(legs[-1]) < most_legs:
                tail_legs = (*legs[-1], place)
                yield _Growing(price + price_as_leg, spine, (*legs[:-1], tail_legs), now_used)


def _can_grow(caterpillar: _Growing, graph: Graph) -> bool:
    return any(not caterpillar.used >> place & 1 for place in graph.neighbours[caterpillar.spine[-1]])


def _without_twins(caterpillars: list[_Growing]) -> list[_Growing]:
    """Keep only the first of those that have the same tail and the same places."""
    first_with: dict[tuple[int, int], _Growing] = {}
    for caterpillar in caterpillars:
        first_with.setdefault((caterpillar.spine[-1], caterpillar.used), caterpillar)
    return list(first_with.values())
