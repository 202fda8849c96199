"""Draw the marks of ``plot_device``: the device as a background, and a routing's traffic on top of it.

Lengths are in units of one coupler. In every function, ``points`` has the coordinates of each place.
"""

from collections.abc import Container
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.analysis.drawing.axes import BLUE
from qiskit_nnc.analysis.drawing.canvas import (
    COUPLER_LAYER,
    DEAD_COUPLER_LAYER,
    DISC_RADIUS,
    EMPTY_HALF,
    PLACE_LAYER,
    TRAFFIC_LAYER,
    Box,
    Canvas,
    HalfDisc,
    moved,
)
from qiskit_nnc.analysis.drawing.coordinates import Point, Points, X, Y
from qiskit_nnc.analysis.drawing.device_graph import DeviceGraph
from qiskit_nnc.analysis.drawing.traffic import Traffic

GATE_COLOUR = BLUE
SWAP_COLOUR = "#d9730d"
DEAD_COLOUR = "#a50f15"
DEAD_THICKNESS = 0.035
DEAD_LINE_STYLE = ":"

# Couplers and places that the routing does not use.
_IDLE_COLOUR = "#d5d5d5"
_IDLE_FILL = "#f1f1f1"
_IDLE_THICKNESS = 0.025
_IDLE_RADIUS = 0.16

# The numbers of the places. Their size is relative to that of ordinary letters.
_PLACE_NUMBER_COLOUR = "#777777"
_PLACE_NUMBER_SIZE = 0.72

# A load is the number of gates, or of SWAPs, on one coupler. Its line is this thick for none, and for the heaviest.
_THINNEST_LOAD = 0.02
_THICKEST_LOAD = 0.1

# The heaviest load is taken to be at least this, so that a single gate is not drawn as a heavy load.
_LEAST_HEAVIEST_LOAD = 5

# A load's count stands halfway along its coupler. Long couplers often cross at their middles, so from this length on,
# the count stands at this share of the way instead.
_LONG_COUPLER = 1.3
_COUNT_SHARE_ON_LONG_COUPLER = 0.36

# Where a coupler has two counts, they stand this far above and below it if it is level. Beside an upright one, it is
# their width that needs room: so much for each digit, less what the first distance already gives.
_COUNT_DISTANCE = 0.135
_COUNT_DISTANCE_PER_DIGIT = 0.05
_COUNT_DISTANCE_INCLUDED = 0.06

# The colours of the qubits. Steps of hue by the golden ratio keep qubits with near numbers far apart.
_QUBIT_HUE_STEP = 0.618034
_QUBIT_SATURATION = 0.35
_QUBIT_BRIGHTNESS = 0.98


class _Load(NamedTuple):
    """The gates or the SWAPs on one coupler.

    Attributes:
        side: where it is drawn: 0 on the coupler, -1 above or left of it, and 1 below or right of it.
    """

    number: int
    colour: str
    side: int


def is_shown(points: Points, view: Box) -> NDArray[np.bool_]:
    """Return for each point whether a whole disc around it would be within the view."""
    is_past_top_left = points > view.top_left + DISC_RADIUS
    is_before_bottom_right = points < view.bottom_right - DISC_RADIUS
    return np.all(is_past_top_left & is_before_bottom_right, axis=1)


def draw_device(canvas: Canvas, device: DeviceGraph, points: Points, used_places: Container[int], view: Box) -> None:
    """Draw the background within the view: the couplers, the idle places, and the numbers of all places."""
    _draw_couplers(canvas, device, points, view)
    for place in np.flatnonzero(is_shown(points, view)).tolist():
        if place in used_places:  # Its disc is for the qubits, so its number stands outside that.
            corner = moved(points[place], right=-0.2, down=-0.27)
            canvas.text(corner, str(place), _PLACE_NUMBER_COLOUR, _PLACE_NUMBER_SIZE, ha="right")
        else:
            _draw_idle_place(canvas, place, points[place])


def _draw_couplers(canvas: Canvas, device: DeviceGraph, points: Points, view: Box) -> None:
    """Draw the working and the dead couplers, cut off at the edge of the view."""
    from matplotlib.patches import Rectangle

    all_couplers = {(lower, higher) for lower, higher in device.graph.couplers.tolist()}
    working_couplers = sorted(all_couplers.difference(device.dead_couplers))
    working_paths = [points[list(coupler)] for coupler in working_couplers]
    dead_paths = [points[list(coupler)] for coupler in device.dead_couplers]

    working = canvas.lines(working_paths, _IDLE_COLOUR, _IDLE_THICKNESS, zorder=COUPLER_LAYER)
    dead = canvas.lines(dead_paths, DEAD_COLOUR, DEAD_THICKNESS, zorder=DEAD_COUPLER_LAYER, linestyles=DEAD_LINE_STYLE)

    window = Rectangle((view.left, view.top), view.width, view.height, transform=canvas.axes.transData)
    for collection in (working, dead):
        collection.set_clip_path(window.get_path(), window.get_transform())


def _draw_idle_place(canvas: Canvas, place: int, centre: Point) -> None:
    from matplotlib.patches import Circle

    circle = Circle(
        (centre[X], centre[Y]), _IDLE_RADIUS, facecolor=_IDLE_FILL, edgecolor=_IDLE_COLOUR, zorder=PLACE_LAYER
    )
    canvas.axes.add_artist(circle)
    canvas.text(centre, str(place), _PLACE_NUMBER_COLOUR, _PLACE_NUMBER_SIZE)


def draw_traffic(canvas: Canvas, traffic: Traffic, points: Points) -> None:
    """Draw the loads on the couplers, and for each place in use a disc with the qubits that start and end there."""
    heaviest_load = max([*traffic.gates.values(), *traffic.swaps.values(), _LEAST_HEAVIEST_LOAD])
    for coupler in traffic.couplers:
        for load in _loads(traffic.gates[coupler], traffic.swaps[coupler]):
            _draw_load(canvas, load, points[list(coupler)], heaviest_load)

    for place in traffic.places:
        upper = _half_disc_for(traffic.qubit_at_start.get(place))
        lower = _half_disc_for(traffic.qubit_at_end.get(place))
        canvas.disc(points[place], upper, lower)


def _loads(num_gates: int, num_swaps: int) -> list[_Load]:
    """Return the loads of a coupler in use. If it has both kinds, they lie side by side."""
    if num_swaps == 0:
        return [_Load(num_gates, GATE_COLOUR, side=0)]
    if num_gates == 0:
        return [_Load(num_swaps, SWAP_COLOUR, side=0)]
    return [_Load(num_gates, GATE_COLOUR, side=-1), _Load(num_swaps, SWAP_COLOUR, side=1)]


def _draw_load(canvas: Canvas, load: _Load, ends: Points, heaviest_load: int) -> None:
    """Draw a load between the two ends of its coupler: a line whose thickness shows it, and its count."""
    start, end = ends
    along = end - start
    length = float(np.hypot(along[X], along[Y]))
    across = np.array([-along[Y], along[X]]) / length
    if across.sum() <= 0:  # Of the two unit vectors across the coupler, take the one that points down or right.
        across = -across

    thickness = _THINNEST_LOAD + (_THICKEST_LOAD - _THINNEST_LOAD) * load.number / heaviest_load
    canvas.lines([ends + load.side * across * thickness / 2], load.colour, thickness, zorder=TRAFFIC_LAYER)

    count = str(load.number)
    share_of_the_way = 0.5 if length < _LONG_COUPLER else _COUNT_SHARE_ON_LONG_COUPLER
    room_for_digits = _COUNT_DISTANCE_PER_DIGIT * len(count) - _COUNT_DISTANCE_INCLUDED
    distance = _COUNT_DISTANCE + abs(across[X]) * room_for_digits
    canvas.badge(start + along * share_of_the_way + load.side * across * distance, count, load.colour)


def _half_disc_for(qubit: int | None) -> HalfDisc:
    """Return the half of a disc that shows a qubit, in that qubit's colour. ``None`` means that there is no qubit."""
    from matplotlib.colors import hsv_to_rgb

    if qubit is None:
        return EMPTY_HALF
    hue = qubit * _QUBIT_HUE_STEP % 1
    return HalfDisc(str(qubit), hsv_to_rgb((hue, _QUBIT_SATURATION, _QUBIT_BRIGHTNESS)))
