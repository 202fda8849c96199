"""A symmetric stand-in for a large device: a lattice, closed into a torus, that contains it.

Every routing on the device is one on the torus, so bounds that are found there hold on the device. Dead couplers and
borders leave a device with no symmetry, while on the torus the hundreds of shifted, turned and mirrored copies of a
placement are one state.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.search.board import NOWHERE, Board, board_of
from qiskit_nnc.solvers.graph.search.lattices import LATTICES, Drawing, Lattice, Point, draw

# For a device with more places, no torus is sought.
_MOST_PLACES = 1300
# The most entries in the table of a torus's symmetries, which has one for each symmetry and place.
_MOST_IMAGES = 16_000_000
# No lattice has more symmetries than this for each shift: six turns, each with its mirror image.
_MOST_SYMMETRIES_PER_SHIFT = 12
# The fewest cells along a side of a torus. With two, a square lattice would couple the same places twice.
_FEWEST_CELLS = 3
# A device must have this share of the lattice's couplers for each place. A far richer lattice gives poor bounds.
_LEAST_DENSITY = 0.75


class Torus(NamedTuple):
    """A torus that contains a device.

    Attributes:
        place_of: for each place of the device, its place on the torus.
    """

    board: Board
    place_of: Ints

    def device_places(self) -> Ints:
        """Return for each place of the torus its place on the device, or ``NOWHERE``."""
        device_place_of = np.full(self.board.num_places, NOWHERE, dtype=np.int32)
        device_place_of[self.place_of] = np.arange(len(self.place_of))
        return device_place_of


def torus_containing(graph: Graph) -> Torus | None:
    """Return a torus that contains a graph, or None if none is quickly found."""
    if graph.num_places > _MOST_PLACES:
        return None
    return _cached_torus(graph.num_places, ints(graph.couplers).tobytes())


@lru_cache(maxsize=4)
def _cached_torus(num_places: int, coupler_bytes: bytes) -> Torus | None:
    """Try each lattice in turn. The couplers come as bytes, so that equal graphs share an entry of the cache."""
    graph = Graph(num_places, np.frombuffer(coupler_bytes, dtype=np.int32).reshape(-1, 2))
    for lattice in LATTICES:
        if not _resembles(graph, lattice):
            continue
        attempts = [draw(graph, island, lattice) for island in graph.islands]
        drawings = [drawing for drawing in attempts if drawing is not None]
        if len(drawings) == len(graph.islands):
            return _smallest_torus(drawings, lattice, num_places)
    return None


def _resembles(graph: Graph, lattice: Lattice) -> bool:
    """Return whether a graph has the same highest degree as a lattice, and is nearly as dense."""
    lattice_degrees = [len(lattice.neighbours(point)) for point in lattice.cell]
    if max(map(len, graph.neighbours)) != max(lattice_degrees):
        return False
    mean_degree = graph.couplers.size / len(np.unique(graph.couplers))
    return bool(mean_degree >= _LEAST_DENSITY * np.mean(lattice_degrees))


def _smallest_torus(drawings: list[Drawing], lattice: Lattice, num_places: int) -> Torus | None:
    """Return the smallest torus into which the islands' drawings can be packed, or None if it would be too large."""
    fewest_cells = max(_FEWEST_CELLS, int((num_places / len(lattice.cell)) ** 0.5))
    for cells_per_side in range(fewest_cells, num_places):
        num_cells = cells_per_side**2
        most_symmetries = _MOST_SYMMETRIES_PER_SHIFT * num_cells
        if most_symmetries * num_cells * len(lattice.cell) > _MOST_IMAGES:
            return None

        point_of = _pack(drawings, lattice, cells_per_side * lattice.period)
        if point_of is not None:
            wrapped = _wrapped_lattice(lattice, cells_per_side)
            points = np.array([point_of[place] for place in range(num_places)])
            return Torus(wrapped.board, ints(wrapped.places_at(points)))
    return None


def _pack(drawings: list[Drawing], lattice: Lattice, side: int) -> Drawing | None:
    """Shift each drawing to the first free spot on a torus with this side. Return them as one, or None if one has none.

    Drawings wrap round the torus, but no two places may meet on a point.
    """
    point_of: Drawing = {}
    taken: set[Point] = set()
    for drawing in drawings:
        for dx, dy in _shifts(lattice, side):
            points = [((x + dx) % side, (y + dy) % side) for x, y in drawing.values()]
            if taken.isdisjoint(points):
                break
        else:
            return None

        taken.update(points)
        point_of.update(zip(drawing, points, strict=True))
        if len(taken) < len(point_of):
            return None  # the drawing wraps onto itself, as it would after any shift
    return point_of


def _shifts(lattice: Lattice, side: int) -> list[Point]:
    """Return the shifts that map a torus with this side to itself, with the zero shift first."""
    offsets = range(0, side, lattice.period)
    return list(product(offsets, offsets))


class _WrappedLattice:
    """A square of a lattice's cells whose opposite sides are joined, with its points numbered as places."""

    def __init__(self, lattice: Lattice, cells_per_side: int) -> None:
        self._lattice = lattice
        self._side = cells_per_side * lattice.period
        self._shifts = np.array(_shifts(lattice, self._side))
        self._points = (self._shifts[:, np.newaxis] + np.array(lattice.cell)).reshape(-1, 2)

        x, y = self._points.T
        self._place_at = np.full((self._side, self._side), NOWHERE, dtype=np.int16)
        self._place_at[x, y] = np.arange(len(self._points))
        self.board = board_of(self._graph(), self._symmetries())

    def places_at(self, points: np.ndarray) -> NDArray[np.int16]:
        """Return the place at each point, or ``NOWHERE``. The last axis of ``points`` holds the two coordinates."""
        x, y = np.moveaxis(points % self._side, -1, 0)
        return self._place_at[x, y]

    def _graph(self) -> Graph:
        reached = self.places_at(self._points[:, np.newaxis] + np.array(self._lattice.steps))
        places, steps = np.nonzero(reached != NOWHERE)
        return Graph.of(len(self._points), np.column_stack((places, reached[places, steps])))

    def _symmetries(self) -> NDArray[np.int16]:
        """Return every turn, with and without mirroring, followed by every shift, in the form of ``Board.images``."""
        image_under_shift = self.places_at(self._shifts[:, np.newaxis] + self._points)
        rotation = np.array(self._lattice.rotation)

        images = []
        turned = self._points
        while True:
            mirrored = turned[:, ::-1]
            images.append(image_under_shift[:, self.places_at(turned)])
            images.append(image_under_shift[:, self.places_at(mirrored)])
            turned = turned @ rotation.T
            if np.array_equal(turned, self._points):
                return np.concatenate(images)


@lru_cache(maxsize=4)
def _wrapped_lattice(lattice: Lattice, cells_per_side: int) -> _WrappedLattice:
    return _WrappedLattice(lattice, cells_per_side)
