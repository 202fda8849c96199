"""``plot_device`` draws a routing on its device.

The picture has up to three parts. The *view* shows the places and couplers, close up if the routing uses only a small
part of the device. To the right of a close-up stands an *overview* of the whole device. The legend runs below them.

Lengths are in units of one coupler, and y runs down the page.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.analysis.drawing.axes import INK
from qiskit_nnc.analysis.drawing.canvas import DISC_RADIUS, Box, Canvas, canvas_for
from qiskit_nnc.analysis.drawing.coordinates import Points, coordinates_of
from qiskit_nnc.analysis.drawing.device_graph import device_graph_under
from qiskit_nnc.analysis.drawing.legend import LEGEND_HEIGHT, LEGEND_WIDTH, draw_legend
from qiskit_nnc.analysis.drawing.marks import GATE_COLOUR, draw_device, draw_traffic, is_shown
from qiskit_nnc.analysis.drawing.traffic import Traffic, traffic_of
from qiskit_nnc.model.solution import Solution
from qiskit_nnc.model.topology import Graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# How far the view reaches past the places in use. It is enough to show their neighbours.
_MARGIN_AROUND_ROUTING = 1.45

# How far the view reaches past the device, at most.
_MARGIN_AROUND_DEVICE = 0.55

# If a close-up would show more than this share of the device's area, the view shows all of the device.
_MOST_SHARE_IN_CLOSE_UP = 0.6

# The longest that a side of the overview may be, and the width that is set aside for it with its margins.
_OVERVIEW_SIZE = 2.2
_OVERVIEW_ROOM = _OVERVIEW_SIZE + _MARGIN_AROUND_DEVICE

_OVERVIEW_IDLE_COLOUR = "#bbbbbb"


class _View(NamedTuple):
    """The rectangle of the device's coordinates that is shown, and whether that is only a part of the device."""

    box: Box
    is_close_up: bool


def plot_device(
    routed: Solution | QuantumCircuit,
    device: BackendV2 | Target | CouplingMap | Iterable[Sequence[int]] | None = None,
    ax: "Axes | None" = None,
) -> Any:
    """Draw a routing on its device: where each qubit starts and ends, and the gates and SWAPs on each coupler.

    Args:
        routed: a ``Solution``, or a circuit that any router has routed. Once translation has
            replaced a circuit's SWAPs, they count among its gates.
        device: the backend, ``Target``, ``CouplingMap`` or list of edges that it was routed for.
            Without one, only the couplers in use are drawn.
        ax: the matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The matplotlib figure.
    """
    traffic = traffic_of(routed)
    device_graph = device_graph_under(traffic, device)
    if not traffic.places:
        raise ValueError("the routing has no qubits to draw")

    if device is None:
        points = _coordinates_of_some(device_graph.graph, traffic.places)
    else:
        points = coordinates_of(device_graph.graph)
    view = _choose_view(points, traffic.places)
    canvas = _canvas_around(view, ax)

    draw_device(canvas, device_graph, points, set(traffic.places), view.box)
    draw_traffic(canvas, traffic, points)
    if view.is_close_up:
        _draw_overview(canvas, device_graph.graph, points, traffic, view.box)

    shows_dead = any(is_shown(points[list(coupler)], view.box).any() for coupler in device_graph.dead_couplers)
    legend_start = np.array([canvas.left + (canvas.width - LEGEND_WIDTH) / 2, view.box.bottom + LEGEND_HEIGHT / 2])
    draw_legend(canvas, legend_start, with_swaps=bool(traffic.swaps), with_dead_couplers=shows_dead)
    canvas.axes.set_title(_title(traffic), fontsize=11)
    return canvas.axes.figure


def _coordinates_of_some(graph: Graph, places: list[int]) -> Points:
    """Lay out only some places of a graph. The others get NaN for their coordinates, and are not drawn."""
    points = np.full((graph.num_places, 2), np.nan)
    points[places] = coordinates_of(graph.within(places))
    return points


def _choose_view(points: Points, used_places: list[int]) -> _View:
    """Show the places in use close up, if the device is large and they take up little of it."""
    whole = Box.around(points, _MARGIN_AROUND_DEVICE)
    close_up = Box.around(points[used_places], _MARGIN_AROUND_ROUTING).cropped_to(whole)

    is_small_device = max(whole.width, whole.height) <= LEGEND_WIDTH
    if is_small_device or close_up.area > _MOST_SHARE_IN_CLOSE_UP * whole.area:
        return _View(whole, is_close_up=False)
    return _View(close_up, is_close_up=True)


def _canvas_around(view: _View, ax: "Axes | None") -> Canvas:
    """Return a canvas with room for all parts. If the legend is the widest, the others are centred above it."""
    content_width = view.box.width
    if view.is_close_up:
        content_width += _OVERVIEW_ROOM
    spare_width = max(0, LEGEND_WIDTH - content_width)

    return canvas_for(
        ax,
        left=view.box.left - spare_width / 2,
        top=view.box.top,
        width=max(content_width, LEGEND_WIDTH),
        height=view.box.height + LEGEND_HEIGHT,
    )


def _draw_overview(canvas: Canvas, graph: Graph, points: Points, traffic: Traffic, view: Box) -> None:
    """Draw the whole device small, to the right of the view, with a frame around the part that the view shows."""
    whole = Box.around(points, _MARGIN_AROUND_DEVICE)
    most_height = min(_OVERVIEW_SIZE, view.height - DISC_RADIUS)
    scale = min(_OVERVIEW_SIZE / whole.width, most_height / whole.height)
    centre = np.array([view.right + _OVERVIEW_ROOM / 2, (view.top + view.bottom) / 2])
    shift = centre - scale * whole.centre

    small_points = points * scale + shift
    used_couplers = [small_points[list(coupler)] for coupler in traffic.couplers]
    canvas.lines(small_points[graph.couplers], _OVERVIEW_IDLE_COLOUR, thickness=0.015)
    canvas.lines(used_couplers, GATE_COLOUR, thickness=0.04, capstyle="round")
    canvas.lines([view.outline * scale + shift], INK, thickness=0.01)


def _title(traffic: Traffic) -> str:
    """Return a title such as "3 qubits, 4 two-qubit gates, 1 SWAP"."""
    title = f"{_counted(len(traffic.qubit_at_start), 'qubit')}, {_counted(traffic.gates.total(), 'two-qubit gate')}"
    if traffic.translated_swaps:
        title += f" (with {_counted(traffic.translated_swaps, 'SWAP')} translated)"
    if traffic.swaps:
        title += f", {_counted(traffic.swaps.total(), 'SWAP')}"
    return title


def _counted(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count} {noun}s"
