"""A symmetric stand-in for a large device: a lattice, closed into a torus, that contains it.

Every routing on the device is one on the torus, so bounds found there hold on the device. Dead
couplers and borders leave a device with no symmetry, while on the torus the hundreds of shifted,
turned and mirrored copies of a placement are one state.
"""

from collections import deque
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.search.board import Board, board_of

Point = tuple[int, int]

_MOST_PLACES = 1300
_MOST_IMAGES = 16_000_000  # entries in the table of a torus's symmetries
_STEPS_PER_PLACE = 100
_LEAST_DENSITY = 0.75  # of the lattice's couplers for each place; a far richer lattice gives poor bounds


class _Lattice(NamedTuple):
    """The points that equal one of ``cell`` modulo ``period``. Those that differ by a step are coupled.

    ``turn`` is the matrix of its smallest rotation. Exchanging the two coordinates mirrors it.
    """

    period: int
    cell: tuple[Point, ...]
    steps: tuple[Point, ...]
    turn: tuple[Point, Point]

    def around(self, point: Point) -> list[Point]:
        near = ((point[0] + sign * x, point[1] + sign * y) for sign in (1, -1) for x, y in self.steps)
        return [(x, y) for x, y in near if (x % self.period, y % self.period) in self.cell]


_HEAVY_HEX = _Lattice(6, ((2, 2), (3, 3), (4, 4), (3, 0), (0, 3)), ((1, 1), (1, -2), (-2, 1)), ((0, -1), (1, 1)))
_HONEYCOMB = _Lattice(3, ((1, 1), (2, 2)), ((1, 1), (1, -2), (-2, 1)), ((0, -1), (1, 1)))
_SQUARE = _Lattice(1, ((0, 0),), ((1, 0), (0, 1)), ((0, -1), (1, 0)))


class Host(NamedTuple):
    """A torus, and for each place of the device its place on the torus."""

    board: Board
    place_of: Ints


def host_of(graph: Graph) -> Host | None:
    """A torus that contains a graph, if one is quickly found."""
    return None if graph.num_places > _MOST_PLACES else _host(graph.num_places, ints(graph.couplers).tobytes())


@lru_cache(maxsize=4)
def _host(num_places: int, couplers: bytes) -> Host | None:
    graph = Graph(num_places, np.frombuffer(couplers, dtype=np.int32).reshape(-1, 2))
    degree = max(map(len, graph.neighbours))
    mean_degree = graph.couplers.size / max(1, len(np.unique(graph.couplers)))
    for lattice in (_HEAVY_HEX, _HONEYCOMB, _SQUARE):
        degrees = [len(lattice.around(point)) for point in lattice.cell]
        if degree == max(degrees) and mean_degree >= _LEAST_DENSITY * np.mean(degrees):
            drawings = [_draw(graph, island, lattice) for island in graph.islands]
            if all(drawings):
                return _wrap(graph, drawings, lattice)
    return None


def _draw(graph: Graph, island: list[int], lattice: _Lattice) -> dict[int, Point]:
    """Distinct points for an island's places, with coupled places on coupled points. Empty if none are found.

    At a dead end the search jumps back to the last place that had a part in it.
    """
    order = list(_cycles_first(graph, island))
    rank = {place: index for index, place in enumerate(order)}
    earlier = [[rank[other] for other in graph.neighbours[place] if rank[other] < rank[place]] for place in order]
    around = lru_cache(maxsize=None)(lattice.around)
    owner: dict[Point, int] = {}
    points: list[Point] = []
    choices, blamed = [list(lattice.cell[1::-1])], [set[int]()]
    for _ in range(_STEPS_PER_PLACE * len(order)):
        if not choices[-1]:
            culprits = blamed[-1]
            if not culprits:
                break
            last = max(culprits)
            for point in points[last:]:
                del owner[point]
            del points[last:], choices[last + 1 :], blamed[last + 1 :]
            blamed[last] |= culprits - {last}
        elif (point := choices[-1].pop()) in owner:
            blamed[-1].add(owner[point])
        elif len(around(point)) >= len(graph.neighbours[order[len(points)]]):
            owner[point] = len(points)
            points.append(point)
            if len(points) == len(order):
                return dict(zip(order, points, strict=True))
            first, *others = (around(points[index]) for index in earlier[len(points)])
            choices.append([point for point in first if all(point in near for near in others)])
            blamed.append(set(earlier[len(points)]))
    return {}


def _cycles_first(graph: Graph, island: list[int]) -> Iterator[int]:
    """An island's places, each after a neighbour, closing the nearest cycle first: cycles leave few choices."""
    listed = {max(island, key=lambda place: len(graph.neighbours[place])): None}
    border = list(listed)
    yield from listed
    while border := [place for place in border if not graph.neighbours[place].keys() <= listed.keys()]:
        parent: dict[int, int] = {}
        queue, ends = deque(border), None
        while queue and ends is None:
            place = queue.popleft()
            for other in graph.neighbours[place]:
                if other not in listed and other not in parent:
                    parent[other] = place
                    queue.append(other)
                elif other != parent.get(place) and not (place in listed and other in listed):
                    ends = (place, other)
                    break
        for end in ends or parent:
            path = []
            while end not in listed:
                path.append(end)
                end = parent[end]
            listed.update(dict.fromkeys(reversed(path)))
            border += reversed(path)
            yield from reversed(path)


def _wrap(graph: Graph, drawings: list[dict[int, Point]], lattice: _Lattice) -> Host | None:
    """The smallest torus on which the islands' drawings can be shifted so that no two places meet."""
    for cells in range(max(3, int((graph.num_places / len(lattice.cell)) ** 0.5)), graph.num_places):
        if 12 * len(lattice.cell) * cells**4 > _MOST_IMAGES:
            break
        side, taken = cells * lattice.period, dict[Point, int]()
        for drawing in drawings:
            for dx, dy in product(range(0, side, lattice.period), repeat=2):
                shifted = {((x + dx) % side, (y + dy) % side): place for place, (x, y) in drawing.items()}
                if len(shifted) < len(drawing) or taken.keys().isdisjoint(shifted):
                    taken = shifted | taken
                    break
        if len(taken) == graph.num_places:
            board, index = _torus(lattice, cells)
            return Host(board, ints([index[point] for point in sorted(taken, key=taken.__getitem__)]))
    return None


@lru_cache(maxsize=4)
def _torus(lattice: _Lattice, cells: int) -> tuple[Board, Ints]:
    """A torus of ``cells`` by ``cells`` cells with all its symmetries, and the place at each point."""
    side = cells * lattice.period
    shifts = np.array(list(product(range(0, side, lattice.period), repeat=2)))
    points = (shifts[:, None] + np.array(lattice.cell)).reshape(-1, 2)
    index = np.full((side, side), -1, dtype=np.int32)
    index[points[:, 0], points[:, 1]] = np.arange(len(points))

    def places(at: np.ndarray) -> np.ndarray:
        return index[at[..., 0] % side, at[..., 1] % side].astype(np.int16)

    ends = places(points[:, None] + np.array(lattice.steps)).tolist()
    graph = Graph.of(len(points), ((place, end) for place, row in enumerate(ends) for end in row if end >= 0))
    turns = [points]
    while not np.array_equal(turned := turns[-1] @ np.array(lattice.turn).T, points):
        turns.append(turned)
    shifted = places(shifts[:, None] + points)
    images = [shifted[:, places(view)] for turned in turns for view in (turned, turned[:, ::-1])]
    return board_of(graph, np.concatenate(images)), index
