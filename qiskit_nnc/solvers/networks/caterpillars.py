"""Where a parity network lies: a *caterpillar*, which is a path with some places that hang off it."""

import heapq
from itertools import pairwise
from typing import NamedTuple

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.deadlines import require_time

_BEAM_STEPS, _NARROWEST_BEAM = 2000, 60
_SIDES_AT_HEAD = 3  # the other places have one; with more, the network would be deeper than 5 for each qubit


class Caterpillar(NamedTuple):
    """The path from head to tail, and the sides of each of its places."""

    spine: tuple[int, ...]
    sides: tuple[tuple[int, ...], ...]

    @classmethod
    def of_path(cls, path: list[int]) -> "Caterpillar":
        return cls(tuple(path), ((),) * len(path))

    @property
    def places(self) -> list[int]:
        """In the order in which their wires become the carrier."""
        return [*self.spine, *(side for own in self.sides[::-1] for side in own[::-1])]

    def shortened(self, size: int) -> "Caterpillar":
        """Without its last places, down to ``size``."""
        spine, sides = list(self.spine), list(self.sides)
        for _ in range(len(self.places) - size):
            spine, sides = (spine, [*sides[:-1], sides[-1][:-1]]) if sides[-1] else (spine[:-1], sides[:-1])
        return Caterpillar(tuple(spine), tuple(sides))

    @property
    def branches(self) -> list[tuple[int, int]]:
        """Each place with its neighbour toward the tail, the farthest first."""
        hanging = [(side, place) for place, own in zip(self.spine, self.sides, strict=True) for side in own]
        return hanging + list(pairwise(self.spine))


def best_caterpillar(graph: Graph, prices: Floats, size: int, clock: Clock) -> Caterpillar | None:
    """Grown from every head in a beam. In each round that it lives, a coupler has two gates, or a side's has one."""
    price_of, width = prices.tolist(), max(_NARROWEST_BEAM, _BEAM_STEPS // size)
    beam = [(0.0, Caterpillar.of_path([place]), 1 << place) for place in range(graph.num_places)]
    for rounds in range(size - 1, 0, -1):
        require_time(clock)
        grown = []
        for cost, (spine, sides), used in beam:
            for place, coupler in graph.neighbours[spine[-1]].items():
                if not used >> place & 1:
                    own, then = rounds * price_of[coupler], used | 1 << place
                    grown.append((cost + 2 * own, Caterpillar((*spine, place), (*sides, ())), then))
                    if len(sides[-1]) < (_SIDES_AT_HEAD if len(spine) == 1 else 1):
                        grown.append((cost + own, Caterpillar(spine, (*sides[:-1], (*sides[-1], place))), then))
        can_grow = {
            (state[1].spine[-1], state[2]): state
            for state in heapq.nsmallest(4 * width, grown)[::-1]
            if rounds == 1 or any(not state[2] >> place & 1 for place in graph.neighbours[state[1].spine[-1]])
        }
        beam = heapq.nsmallest(width, can_grow.values())
    return beam[0][1] if beam else None
