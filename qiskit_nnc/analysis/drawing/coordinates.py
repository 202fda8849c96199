"""Decide where to draw each place of a device, with coupled places about one unit apart and y running down the page.

A *place* is a qubit of the device, and a coupling map gives it no coordinates. Lines, grids and heavy-hex lattices are
recognised, and drawn as people know them. Any other graph is laid out so that distances on the page follow those in the
graph. ``_connected_coordinates`` chooses among these ways.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.transpiler import CouplingMap

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import distances_of

Point: TypeAlias = Floats
"""The two coordinates of a point, at the indices ``X`` and ``Y``."""

Points: TypeAlias = Floats
"""An array with a ``Point`` in each row."""

X = 0
Y = 1

# A row of the picture may always hold this many places. Beyond that, a line is folded, and components are wrapped.
_LEAST_ROW_LENGTH = 12

# A lattice with holes is turned on its side if its height is more than this many times its width.
_MOST_HEIGHT_OVER_WIDTH = 1.25

# How many times the layout of an irregular graph is improved.
_STRESS_ROUNDS = 100

# How far its places are first moved at random, to part those that start on the same point.
_JITTER = 0.01

# That layout is enlarged until its nearest two places are _LEAST_GAP apart, but at most _MOST_ENLARGEMENT times.
_LEAST_GAP = 0.9
_MOST_ENLARGEMENT = 3.0

# Points on top of each other count as this far apart, so that nothing is divided by zero.
_TINY_DISTANCE = 1e-9


def coordinates_of(graph: Graph) -> Points:
    """Return a point for each place. The connected components stand side by side, in rows, the largest first."""
    points = np.zeros((graph.num_places, 2))
    left = 0.0
    top = 0.0
    row_height = 0.0
    for places in graph.islands:
        component_points = _connected_coordinates(graph.within(places), places)
        component_points -= component_points.min(axis=0)
        width = component_points[:, X].max() + 1
        height = component_points[:, Y].max() + 1

        most_row_width = max(_LEAST_ROW_LENGTH, points[:, X].max() + 1)
        if left > 0 and left + width > most_row_width:
            left = 0.0
            top += row_height
            row_height = 0.0

        points[places] = component_points + np.array([left, top])
        left += width
        row_height = max(row_height, height)
    return points


def _connected_coordinates(graph: Graph, device_numbers: list[int]) -> Points:
    """Lay out a connected graph in the first way that suits it. Its place i is ``device_numbers[i]`` on the device."""
    if graph.num_places == 1:
        return np.zeros((1, 2))
    if graph.line is not None:
        return _folded_line(graph.line)

    points = _lattice_in_reading_order(graph, device_numbers)
    if points is None:
        points = _heavy_hex_code(graph)
    if points is None:
        points = _by_distances(graph)
    return points


def _folded_line(line: list[int]) -> Points:
    """Lay out a line in rows that run right and left in turn. A long one comes out about twice as wide as high."""
    row_length = max(_LEAST_ROW_LENGTH, math.ceil(math.sqrt(2 * len(line))))
    points = np.zeros((len(line), 2))
    for position, place in enumerate(line):
        row, column = divmod(position, row_length)
        if row % 2 == 1:
            column = row_length - 1 - column
        points[place] = (column, row)
    return points


def _lattice_in_reading_order(graph: Graph, device_numbers: list[int]) -> Points | None:
    """Lay out a lattice whose places are numbered like the letters on a page, or return ``None`` for another graph.

    Grids and IBM's heavy-hex devices are numbered so: a coupler leads either to the next number, which is to the
    right, or down to the next row.
    """
    point_of = _lattice_points(graph, device_numbers)
    if point_of is None:
        return None

    in_order_of_places = [point_of[place] for place in range(graph.num_places)]
    in_reading_order = sorted(set(in_order_of_places), key=lambda point: (point[Y], point[X]))
    if in_order_of_places != in_reading_order:
        return None

    points = np.array(in_order_of_places, dtype=float)
    width = np.ptp(points[:, X]) + 1
    height = np.ptp(points[:, Y]) + 1
    has_holes = graph.num_places < width * height
    if has_holes and height > _MOST_HEIGHT_OVER_WIDTH * width:  # IBM's smaller devices are numbered by columns.
        return np.column_stack((points[:, Y], points[:, X]))
    return points


def _lattice_points(graph: Graph, device_numbers: list[int]) -> dict[int, tuple[int, int]] | None:
    """Give each place a point (x, y), by a breadth-first search. Return ``None`` if two ways to a place disagree."""
    point_of = {0: (0, 0)}
    queue = [0]
    for place in queue:
        x, y = point_of[place]
        for neighbour in graph.neighbours[place]:
            difference = device_numbers[neighbour] - device_numbers[place]
            if abs(difference) == 1:
                point = (x + difference, y)
            elif difference > 0:
                point = (x, y + 1)
            else:
                point = (x, y - 1)

            if neighbour not in point_of:
                point_of[neighbour] = point
                queue.append(neighbour)
            elif point_of[neighbour] != point:
                return None
    return point_of


def _heavy_hex_code(graph: Graph) -> Points | None:
    """Lay out the graph of ``CouplingMap.from_heavy_hex``, or return ``None`` for any other.

    For the distance d, that graph has (5 d² - 2 d - 1) / 2 places. It numbers a square of d² data qubits first, then
    the places between the square's rows, and then those within its rows.
    """
    distance = round((1 + math.sqrt(6 + 10 * graph.num_places)) / 5)
    if distance % 2 == 0:
        return None
    code = CouplingMap.from_heavy_hex(distance)
    if not np.array_equal(Graph.of(code.size(), code.get_edges()).couplers, graph.couplers):
        return None

    num_data_qubits = distance**2
    points = np.zeros((graph.num_places, 2))
    for place in range(num_data_qubits):
        row, column = divmod(place, distance)
        points[place] = (column, row)

    # Every other place stands midway between its neighbours. Taken from the last, each has two that are drawn already.
    for place in reversed(range(num_data_qubits, graph.num_places)):
        drawn = [neighbour for neighbour in graph.neighbours[place] if neighbour < num_data_qubits or neighbour > place]
        points[place] = points[drawn].mean(axis=0)
    return 2 * points  # Neighbouring data qubits are two couplers apart.


def _by_distances(graph: Graph) -> Points:
    """Lay out any connected graph so that distances on the page follow those in the graph."""
    graph_distances = distances_of(graph).astype(float)
    points = _classical_scaling(graph_distances)
    points += np.random.default_rng(0).normal(scale=_JITTER, size=points.shape)
    points = _with_less_stress(points, graph_distances)

    # As complex numbers, the points are easy to turn. The fourth power of a direction is the same after any quarter
    # turn, so the sum below shows how a grid's couplers are tilted against the axes.
    numbers = _as_complex(points)
    first_ends, second_ends = graph.couplers.T
    coupler_vectors = numbers[first_ends] - numbers[second_ends]
    tilt = np.angle((coupler_vectors**4).sum()) / 4
    numbers *= np.exp(-1j * tilt)

    scale_for_least_gap = _LEAST_GAP / _page_distances(points).min()
    scale_for_unit_couplers = 1 / np.median(abs(coupler_vectors))
    scale = min(max(scale_for_least_gap, scale_for_unit_couplers), _MOST_ENLARGEMENT)
    return scale * np.column_stack((numbers.real, numbers.imag))


def _classical_scaling(distances: Floats) -> Points:
    """Return points in the plane whose distances are roughly those given, by classical multidimensional scaling.

    For points around the origin, centring the squared distances gives twice their dot products. The eigenvectors of
    that matrix with the two largest eigenvalues are the two best axes.
    """
    squares = distances**2
    twice_dot_products = squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean()
    eigenvalues, eigenvectors = np.linalg.eigh(twice_dot_products)

    largest_two = slice(-1, -3, -1)  # The eigenvalues come in ascending order.
    axis_lengths = np.sqrt(np.maximum(eigenvalues[largest_two], 0) / 2)
    return eigenvectors[:, largest_two] * axis_lengths


def _with_less_stress(points: Points, distances: Floats) -> Points:
    """Move points nearer to the given distances, by stress majorisation.

    The stress is the sum over all pairs of (distance on the page - wanted distance)² / (wanted distance)². Each round
    moves all points to the minimum of a quadratic upper bound on it, so it never grows.
    """
    squares = distances**2
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)

    # The Laplacian is singular, since moving all points together changes nothing. Adding a constant mends that.
    laplacian = np.diag(weights.sum(axis=1)) - weights
    inverse_laplacian = np.linalg.inv(laplacian + 1 / len(points))

    for _ in range(_STRESS_ROUNDS):
        pulls = weights * distances / _page_distances(points)
        points = inverse_laplacian @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    return points


def _page_distances(points: Points) -> Floats:
    """Return the distance between each two points. That from a point to itself is infinite, so it never counts."""
    numbers = _as_complex(points)
    distances = np.maximum(abs(numbers[:, None] - numbers), _TINY_DISTANCE)
    np.fill_diagonal(distances, np.inf)
    return distances


def _as_complex(points: Points) -> NDArray[np.complex128]:
    """Return x + iy for each point."""
    return points @ np.array([1, 1j])
