"""A random search for a simple path that visits as many wanted places as it can.

It keeps one path, and each step changes its end. If the end has a neighbour off the path, the path grows. If not, the
end is joined to a neighbour on the path, and the part beyond that neighbour is reversed. This is a Pósa rotation: with
d coupled to b, the path a-b-c-d becomes a-b-d-c, which has the same places and a new end. At a dead end, and now and
then, the end retreats instead.
"""

import math
import random
import time
from collections.abc import Collection, Iterator

from qiskit_nnc.model.topology import Graph

# The most steps of one search, unless the caller says otherwise. A small island gets fewer.
_MOST_STEPS = 400_000
_STEPS_PER_PAIR_OF_PLACES = 40
_STEPS_BETWEEN_CLOCK_CHECKS = 256

# The path grows to the neighbour with the lowest score. That is 1 if it is not wanted, and so much for each of its
# couplers, since places with few are the hardest to reach later. Random noise of up to so much is added.
_SCORE_PER_COUPLER = 0.25
_SCORE_NOISE = 2

# The chance that a path which cannot grow is rotated, if it can be. Otherwise it retreats by one of these lengths.
_ROTATION_CHANCE = 0.97
_RETREAT_LENGTHS = (1, 2, 3, 6)
# The chance that the search then turns to the path's other end.
_TURNING_CHANCE = 0.2

# Every so many steps, a path that is stuck and has so many fewer wanted places than the best is replaced by the best.
_STEPS_BETWEEN_RESTARTS = 2000
_MOST_PLACES_BEHIND = 12


def improving_paths(
    graph: Graph, island: Collection[int], wanted: set[int], deadline: float, most_steps: int = _MOST_STEPS
) -> Iterator[list[int]]:
    """Yield paths in an island, each with more of the ``wanted`` places than the last.

    The search ends when a path has them all, when its steps are used up, or at the deadline, which is a reading of
    ``time.monotonic``. Its seed is fixed, so it yields the same paths in every run.
    """
    walk = _Walk(graph, island, wanted)
    best_path = walk.path.copy()
    most_wanted = 0
    for step in range(min(most_steps, _STEPS_PER_PAIR_OF_PLACES * len(island) ** 2)):
        if walk.num_wanted > most_wanted:
            most_wanted = walk.num_wanted
            best_path = walk.path.copy()
            yield best_path
            if most_wanted == len(wanted):
                return
        if step % _STEPS_BETWEEN_CLOCK_CHECKS == 0 and time.monotonic() > deadline:
            return

        if walk.try_to_grow():
            continue
        walk.find_another_end()
        if step % _STEPS_BETWEEN_RESTARTS == 0 and walk.num_wanted < most_wanted - _MOST_PLACES_BEHIND:
            walk.restart_from(best_path)


class _Walk:
    """The path that the search is changing.

    Attributes:
        path: its places in order. The last is the end that changes.
        num_wanted: how many of them are wanted.
    """

    def __init__(self, graph: Graph, island: Collection[int], wanted: set[int]) -> None:
        self._neighbours = graph.neighbours
        self._wanted = wanted
        self._rng = random.Random(0)

        self._score_of = {place: _SCORE_PER_COUPLER * len(graph.neighbours[place]) for place in island}
        for place in self._score_of.keys() - wanted:
            self._score_of[place] += 1

        start = min(wanted, key=lambda place: (len(graph.neighbours[place]), place))
        self.restart_from([start])

    def restart_from(self, path: list[int]) -> None:
        self.path = path.copy()
        self._on_path = set(path)
        self.num_wanted = len(self._on_path & self._wanted)

    def try_to_grow(self) -> bool:
        """Add a neighbour of the end to the path, and return whether there was one to add."""
        best_place = None
        best_score = math.inf
        for place in self._neighbours[self.path[-1]]:
            if place not in self._on_path:
                score = self._score_of[place] + _SCORE_NOISE * self._rng.random()
                if score < best_score:
                    best_place = place
                    best_score = score
        if best_place is None:
            return False

        self.path.append(best_place)
        self._on_path.add(best_place)
        if best_place in self._wanted:
            self.num_wanted += 1
        return True

    def find_another_end(self) -> None:
        """Rotate or shorten a path that cannot grow, and perhaps turn it round."""
        path = self.path
        pivots = list(self._neighbours[path[-1]])
        if len(path) > 1:
            pivots.remove(path[-2])
        if pivots and self._rng.random() < _ROTATION_CHANCE:
            after_pivot = path.index(self._rng.choice(pivots)) + 1
            path[after_pivot:] = path[after_pivot:][::-1]
        else:
            self._retreat()

        if self._rng.random() < _TURNING_CHANCE:
            path.reverse()

    def _retreat(self) -> None:
        """Take a few places off the end, but never the only one."""
        length = min(len(self.path) - 1, self._rng.choice(_RETREAT_LENGTHS))
        for _ in range(length):
            place = self.path.pop()
            self._on_path.remove(place)
            if place in self._wanted:
                self.num_wanted -= 1
