"""Where to draw each place of a device, with coupled places about one unit apart and y running down the page."""

import math

import numpy as np
from qiskit.transpiler import CouplingMap

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import distances_of

Points = Floats

_LEAST_ROW = 12  # a longer line is folded
_MOST_UPRIGHT = 1.25  # height over width
_STRESS_ROUNDS = 100
_LEAST_GAP, _MOST_STRETCH = 0.9, 3.0


def coordinates_of(graph: Graph) -> Points:
    """A row (x, y) for each place. Parts that no coupler joins stand side by side, in rows."""
    points, corner, row_height = np.zeros((graph.num_places, 2)), np.zeros(2), 0.0
    for places in graph.islands:
        own = _connected(graph.within(places), places)
        own -= own.min(axis=0)
        width, height = own.max(axis=0) + 1
        if corner[0] and corner[0] + width > max(_LEAST_ROW, points[:, 0].max() + 1):
            corner, row_height = np.array([0, corner[1] + row_height]), 0.0
        points[places] = own + corner
        corner[0], row_height = corner[0] + width, max(row_height, height)
    return points


def _connected(graph: Graph, numbers: list[int]) -> Points:
    if graph.num_places == 1:
        return np.zeros((1, 2))
    for points in (_folded_line(graph), _in_rows(graph, numbers), _heavy_hex_code(graph)):
        if points is not None:
            return points
    return _by_stress(graph)


def _folded_line(graph: Graph) -> Points | None:
    if (line := graph.line) is None:
        return None
    width = max(_LEAST_ROW, math.ceil(math.sqrt(2 * graph.num_places)))
    row, column = np.divmod(np.argsort(line), width)
    return np.column_stack((np.where(row % 2, width - 1 - column, column), row)).astype(float)


def _in_rows(graph: Graph, numbers: list[int]) -> Points | None:
    """Grids and IBM's heavy-hex devices are numbered like text: a coupler leads to the next place, or down."""
    point_of, reached = {0: (0, 0)}, [0]
    for place in reached:
        x, y = point_of[place]
        for other in graph.neighbours[place]:
            step = numbers[other] - numbers[place]
            point = (x + step, y) if abs(step) == 1 else (x, y + (1 if step > 0 else -1))
            if other not in point_of:
                reached.append(other)
            if point_of.setdefault(other, point) != point:
                return None
    in_order = [point_of[place] for place in range(graph.num_places)]
    if in_order != sorted(set(in_order), key=lambda point: point[::-1]):
        return None
    points = np.array(in_order, dtype=float)
    width, height = np.ptp(points, axis=0) + 1
    is_by_columns = height > _MOST_UPRIGHT * width and graph.num_places < width * height  # as IBM's smaller devices are
    return points[:, ::-1].copy() if is_by_columns else points


def _heavy_hex_code(graph: Graph) -> Points | None:
    """``CouplingMap.from_heavy_hex`` numbers a square of data qubits, then those between rows, then those within."""
    distance = round((1 + math.sqrt(6 + 10 * graph.num_places)) / 5)
    if distance % 2 == 0:
        return None
    code = CouplingMap.from_heavy_hex(distance)
    if not np.array_equal(Graph.of(code.size(), code.get_edges()).couplers, graph.couplers):
        return None
    num_data = distance**2
    points = np.zeros((graph.num_places, 2))
    points[:num_data, 1], points[:num_data, 0] = np.divmod(np.arange(num_data), distance)
    for place in reversed(range(num_data, graph.num_places)):
        known = [other for other in graph.neighbours[place] if not num_data <= other < place]
        points[place] = points[known].mean(axis=0)
    return 2 * points


def _by_stress(graph: Graph) -> Points:
    """Any graph: distances on the page follow those in the graph (classical scaling, then stress majorisation)."""
    size, wanted = graph.num_places, distances_of(graph).astype(float)
    squares = wanted**2
    values, vectors = np.linalg.eigh(squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean())
    points = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0) / 2)
    points += np.random.default_rng(0).normal(scale=0.01, size=points.shape)  # parts places that scaling left as one
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    spread = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / size)
    for _ in range(_STRESS_ROUNDS):
        pulls = weights * wanted / _gaps(points)
        points = spread @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    spots = points @ [1, 1j]
    along = spots[graph.couplers[:, 0]] - spots[graph.couplers[:, 1]]
    spots *= np.exp(-1j * np.angle((along**4).sum()) / 4)  # turns a grid's couplers onto the axes
    stretch = np.clip(_LEAST_GAP / _gaps(points).min(), 1 / np.median(abs(along)), _MOST_STRETCH)
    return stretch * np.column_stack((spots.real, spots.imag))


def _gaps(points: Points) -> Points:
    """The distance between each two points, and infinity from a point to itself."""
    spots = points @ [1, 1j]
    gaps = np.maximum(abs(spots[:, None] - spots), 1e-9)
    np.fill_diagonal(gaps, np.inf)
    return gaps
