"""The heavy-hex, honeycomb and square lattices, and the search for a drawing of a device on one of them.

A *drawing* gives each place of an island its own point of the lattice, so that coupled places are on coupled points.
"""

from collections import deque
from functools import lru_cache
from typing import NamedTuple

from qiskit_nnc.model.topology import Graph

Point = tuple[int, int]
Drawing = dict[int, Point]

# The search for a drawing gives up after so many steps for each place.
_STEPS_PER_PLACE = 100
# Up to symmetry, a lattice has at most so many kinds of point.
_MOST_KINDS_OF_POINT = 2


class Lattice(NamedTuple):
    """An endless, periodic graph on points with two integer coordinates. Exchanging the coordinates mirrors it.

    Attributes:
        period: the lattice repeats after this distance, along either axis.
        cell: its points within one period. The first two include one of each kind.
        steps: two of its points are coupled if they differ by one of these.
        rotation: the matrix of the smallest rotation that maps it to itself.
    """

    period: int
    cell: tuple[Point, ...]
    steps: tuple[Point, ...]
    rotation: tuple[Point, Point]

    def neighbours(self, point: Point) -> list[Point]:
        x, y = point
        forward = [(x + dx, y + dy) for dx, dy in self.steps]
        backward = [(x - dx, y - dy) for dx, dy in self.steps]
        return [(x, y) for x, y in forward + backward if (x % self.period, y % self.period) in self.cell]


# The axes of the two hexagonal lattices are 60 degrees apart.
_HEXAGONAL_STEPS = ((1, 1), (1, -2), (-2, 1))
_SIXTH_TURN = ((0, -1), (1, 1))
_QUARTER_TURN = ((0, -1), (1, 0))

_HEAVY_HEX = Lattice(
    period=6, cell=((2, 2), (3, 3), (4, 4), (3, 0), (0, 3)), steps=_HEXAGONAL_STEPS, rotation=_SIXTH_TURN
)
_HONEYCOMB = Lattice(period=3, cell=((1, 1), (2, 2)), steps=_HEXAGONAL_STEPS, rotation=_SIXTH_TURN)
_SQUARE = Lattice(period=1, cell=((0, 0),), steps=((1, 0), (0, 1)), rotation=_QUARTER_TURN)

LATTICES = (_HEAVY_HEX, _HONEYCOMB, _SQUARE)
"""The sparsest comes first, since it gives the best bounds."""


def draw(graph: Graph, island: list[int], lattice: Lattice) -> Drawing | None:
    """Return a drawing of an island on a lattice, or None if none is quickly found."""
    return _DrawingSearch(graph, _cycles_first(graph, island), lattice).run()


class _DrawingSearch:
    """Gives places their points in a fixed order, by backtracking with conflict-directed backjumping.

    A place's *level* is its index in that order. At a dead end, the search jumps back to the latest level that had a
    part in it, since no other choice for the levels in between could help.
    """

    def __init__(self, graph: Graph, places: list[int], lattice: Lattice) -> None:
        self._graph = graph
        self._places = places
        self._lattice_neighbours = lru_cache(maxsize=None)(lattice.neighbours)

        level_of = {place: level for level, place in enumerate(places)}
        self._earlier_neighbours: list[list[int]] = []
        for level, place in enumerate(places):
            neighbour_levels = [level_of[neighbour] for neighbour in graph.neighbours[place]]
            self._earlier_neighbours.append([earlier for earlier in neighbour_levels if earlier < level])

        # For each level that is drawn its point, and the other way round.
        self._points: list[Point] = []
        self._level_at: dict[Point, int] = {}
        # For each of those levels and the next: the points left to try, from the last to the first, and the earlier
        # levels that have ruled points out.
        self._candidates = [list(reversed(lattice.cell[:_MOST_KINDS_OF_POINT]))]
        self._conflicts: list[set[int]] = [set()]

    def run(self) -> Drawing | None:
        for _ in range(_STEPS_PER_PLACE * len(self._places)):
            if self._candidates[-1]:
                self._try_point(self._candidates[-1].pop())
                if len(self._points) == len(self._places):
                    return dict(zip(self._places, self._points, strict=True))
            elif self._conflicts[-1]:
                self._jump_back()
            else:
                return None
        return None

    def _try_point(self, point: Point) -> None:
        """Draw the next place on a point, if that is free and has couplers enough."""
        if point in self._level_at:
            self._conflicts[-1].add(self._level_at[point])
            return
        level = len(self._points)
        if len(self._lattice_neighbours(point)) < len(self._graph.neighbours[self._places[level]]):
            return

        self._level_at[point] = level
        self._points.append(point)
        if level + 1 < len(self._places):
            self._open_level(level + 1)

    def _open_level(self, level: int) -> None:
        """List the points that are coupled to those of all the earlier neighbours of a level's place."""
        first_neighbour, *more_neighbours = self._earlier_neighbours[level]
        candidates = list(self._lattice_neighbours(self._points[first_neighbour]))
        for neighbour in more_neighbours:
            coupled_points = self._lattice_neighbours(self._points[neighbour])
            candidates = [point for point in candidates if point in coupled_points]
        self._candidates.append(candidates)
        self._conflicts.append(set(self._earlier_neighbours[level]))

    def _jump_back(self) -> None:
        """Undo all from the latest level that had a part in a dead end. That level inherits the other conflicts."""
        conflicts = self._conflicts[-1]
        level = max(conflicts)
        for point in self._points[level:]:
            del self._level_at[point]
        del self._points[level:]
        del self._candidates[level + 1 :]
        del self._conflicts[level + 1 :]
        self._conflicts[level] |= conflicts - {level}


def _cycles_first(graph: Graph, island: list[int]) -> list[int]:
    """Order an island's places so that each comes after a neighbour, and the nearest cycle is always closed first.

    A cycle can be drawn in few ways, so a wrong choice shows soon.
    """
    root = max(island, key=lambda place: len(graph.neighbours[place]))
    listed = {root: None}  # a set that keeps its order
    border = [root]
    while True:
        border = [place for place in border if not graph.neighbours[place].keys() <= listed.keys()]
        if not border:
            return list(listed)

        growth = _grow_to_a_cycle(graph, listed, border)
        for tip in growth.tips:
            branch = []
            place = tip
            while place not in listed:
                branch.append(place)
                place = growth.parent_of[place]
            branch.reverse()
            listed.update(dict.fromkeys(branch))
            border += branch


class _Growth(NamedTuple):
    """A forest that grows out of the listed places, and the tips of the branches that are to be listed next."""

    parent_of: dict[int, int]
    tips: list[int]


def _grow_to_a_cycle(graph: Graph, listed: dict[int, None], border: list[int]) -> _Growth:
    """Search breadth first from the border of the listed places, until a coupler closes a new cycle.

    The tips are the two ends of that coupler. If no cycle is left, they are all the places that are not listed yet.
    """
    parent_of: dict[int, int] = {}
    queue = deque(border)
    while queue:
        place = queue.popleft()
        for neighbour in graph.neighbours[place]:
            if neighbour not in listed and neighbour not in parent_of:
                parent_of[neighbour] = place
                queue.append(neighbour)
            elif neighbour != parent_of.get(place) and not (place in listed and neighbour in listed):
                return _Growth(parent_of, [place, neighbour])
    return _Growth(parent_of, list(parent_of))
