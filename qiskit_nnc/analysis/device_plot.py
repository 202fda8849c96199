"""``plot_device``: a routing drawn on its device. Lengths are in units of one coupler."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.analysis.coordinates import Points, coordinates_of
from qiskit_nnc.analysis.plots import axes_for
from qiskit_nnc.analysis.traffic import Pair, Traffic, graph_under, traffic_of
from qiskit_nnc.model.solution import Solution
from qiskit_nnc.model.topology import Graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GATES, _SWAPS, _IDLE, _DEAD, _INK, _FAINT = "#1f6fb2", "#d9730d", "#d5d5d5", "#a50f15", "#1a1a1a", "#777777"
_INCHES_PER_UNIT, _MOST_INCHES = 0.9, 24
_RADIUS, _LETTER = 0.25, 0.155
_THINNEST, _THICKEST = 0.02, 0.1
_LEAST_FULL_LOAD = 5  # so that a single gate is not drawn as a heavy load
_AROUND = 1.45  # how far the view reaches past the places in use
_EDGE = 0.55  # and past the device
_MOST_SHARE_SHOWN = 0.6  # a view with more of the device's area than this shows all of it
_MAP_SIZE, _KEY_WIDTH, _KEY_HEIGHT = 2.2, 6.6, 1.0
_GOLDEN = 0.618034  # steps of hue that keep qubits with near numbers far apart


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
    """
    traffic = traffic_of(routed)
    graph, dead = graph_under(traffic, device)
    if not traffic.places:
        raise ValueError("the routing has no qubits to draw")
    if device is None:
        points = np.full((graph.num_places, 2), np.nan)
        points[traffic.places] = coordinates_of(graph.within(traffic.places))
    else:
        points = coordinates_of(graph)
    low, high, is_part = _view(points, traffic.places)
    width = high[0] - low[0] + is_part * (_MAP_SIZE + _EDGE)
    left, width = low[0] - max(0, _KEY_WIDTH - width) / 2, max(width, _KEY_WIDTH)
    canvas = _canvas(ax, left, low[1], width, high[1] - low[1] + _KEY_HEIGHT)
    _draw_device(canvas, graph, dead, points, set(traffic.places), low, high)
    _draw_traffic(canvas, traffic, points)
    if is_part:
        _draw_map(canvas, graph, points, traffic.couplers, low, high)
    shows_dead = any(_inside(points[list(pair)], low, high).any() for pair in dead)
    _draw_key(canvas, np.array([left + (width - _KEY_WIDTH) / 2, high[1] + _KEY_HEIGHT / 2]), traffic, shows_dead)
    canvas.ax.set_title(_title(traffic), fontsize=11)
    return canvas.ax.figure


@dataclass(frozen=True)
class _Canvas:
    """Axes on which letters and strokes grow with the picture. ``scale`` is the points in one unit."""

    ax: Any
    scale: float

    def text(self, at: Any, text: object, colour: str, size: float = 1.0, **style: Any) -> None:
        style = {"ha": "center", "va": "center_baseline", "zorder": 5} | style
        self.ax.text(*at, str(text), color=colour, fontsize=size * _LETTER * self.scale, **style)

    def strokes(self, segments: Any, colour: str, widths: Any, **style: Any) -> Any:
        from matplotlib.collections import LineCollection

        lines = LineCollection(segments, colors=colour, linewidths=np.multiply(widths, self.scale), **style)
        return self.ax.add_collection(lines, autolim=False)

    def count(self, at: Any, count: object, colour: str) -> None:
        box = {"boxstyle": "round,pad=0.15,rounding_size=0.35", "facecolor": colour, "edgecolor": "white", "lw": 0.5}
        self.text(at, count, "white", 0.9, weight="bold", bbox=box)

    def disc(self, at: Points, upper: tuple[object, Any], lower: tuple[object, Any]) -> None:
        """A place in use. Each half has a text and a colour."""
        from matplotlib.patches import Wedge

        for (text, colour), angle, side in ((upper, 180, -1), (lower, 0, 1)):
            style = {"facecolor": colour, "edgecolor": _INK, "linewidth": 0.012 * self.scale, "zorder": 4}
            self.ax.add_artist(Wedge((at[0], at[1]), _RADIUS, angle, angle + 180, **style))
            self.text((at[0], at[1] + side * 0.45 * _RADIUS), text, _INK)


def _canvas(ax: "Axes | None", left: float, top: float, width: float, height: float) -> _Canvas:
    inches = min(_INCHES_PER_UNIT, _MOST_INCHES / max(width, height))
    axes = axes_for(ax, inches * width + 0.1, inches * height + 0.4)
    if ax is not None:
        room = axes.get_position(original=True).size * axes.figure.bbox.size / axes.figure.dpi
        inches = min(room / (width, height))
    axes.set(xlim=(left, left + width), ylim=(top + height, top), aspect="equal")
    axes.set_axis_off()
    return _Canvas(axes, 72 * inches)


def _view(points: Points, used: list[int]) -> tuple[Points, Points, bool]:
    """The corners of what is shown, and whether that is only a part of the device."""
    first, last = np.nanmin(points, axis=0) - _EDGE, np.nanmax(points, axis=0) + _EDGE
    low, high = points[used].min(axis=0) - _AROUND, points[used].max(axis=0) + _AROUND
    low, high = np.maximum(low, first), np.minimum(high, last)
    is_small = max(last - first) <= _KEY_WIDTH
    if is_small or np.prod(high - low) > _MOST_SHARE_SHOWN * np.prod(last - first):
        return first, last, False
    return low, high, True


def _inside(points: Points, low: Points, high: Points) -> Any:
    return ((points > low + _RADIUS) & (points < high - _RADIUS)).all(axis=1)


def _draw_device(
    canvas: _Canvas, graph: Graph, dead: list[Pair], points: Points, used: set[int], low: Points, high: Points
) -> None:
    """The couplers and the numbers of the places, as a background."""
    from matplotlib.patches import Circle, Rectangle

    frame = Rectangle((low[0], low[1]), *(high - low), transform=canvas.ax.transData)
    window = frame.get_path(), frame.get_transform()
    working = sorted({(a, b) for a, b in graph.couplers.tolist()}.difference(dead))
    canvas.strokes([points[list(pair)] for pair in working], _IDLE, 0.025, zorder=1).set_clip_path(*window)
    canvas.strokes([points[list(pair)] for pair in dead], _DEAD, 0.035, zorder=3.5, linestyles=":").set_clip_path(
        *window
    )
    for place in np.flatnonzero(_inside(points, low, high)).tolist():
        if place in used:
            canvas.text(points[place] + np.array([-0.2, -0.27]), place, _FAINT, 0.72, ha="right")
        else:
            canvas.ax.add_artist(Circle(points[place], 0.16, facecolor="#f1f1f1", edgecolor=_IDLE, zorder=4))
            canvas.text(points[place], place, _FAINT, 0.72)


def _draw_traffic(canvas: _Canvas, traffic: Traffic, points: Points) -> None:
    most = max([*traffic.gates.values(), *traffic.swaps.values(), _LEAST_FULL_LOAD])
    for pair in traffic.couplers:
        ends = points[list(pair)]
        along = ends[1] - ends[0]
        length = float(np.hypot(*along))
        across = np.array([-along[1], along[0]]) / length
        across *= 1 if across.sum() > 0 else -1
        middle = ends[0] + along * (0.5 if length < 1.3 else 0.36)  # long couplers often cross at their middles
        loads = [(n, colour) for n, colour in ((traffic.gates[pair], _GATES), (traffic.swaps[pair], _SWAPS)) if n]
        for (count, colour), side in zip(loads, (-1, 1) if len(loads) == 2 else (0,), strict=True):
            width = _THINNEST + (_THICKEST - _THINNEST) * count / most
            canvas.strokes([ends + side * across * width / 2], colour, width, zorder=3)
            clearance = 0.135 + abs(across[0]) * (0.05 * len(str(count)) - 0.06)
            canvas.count(middle + side * across * clearance, count, colour)
    for place in traffic.places:
        canvas.disc(points[place], _half(traffic.starts.get(place)), _half(traffic.ends.get(place)))


def _half(qubit: int | None) -> tuple[object, Any]:
    from matplotlib.colors import hsv_to_rgb

    return ("", "white") if qubit is None else (qubit, hsv_to_rgb((qubit * _GOLDEN % 1, 0.35, 0.98)))


def _draw_map(canvas: _Canvas, graph: Graph, points: Points, used: list[Pair], low: Points, high: Points) -> None:
    """The whole device, small, to the right of the view, with a frame around the part that is shown."""
    first, last = points.min(axis=0) - _EDGE, points.max(axis=0) + _EDGE
    shrink = min(np.array([_MAP_SIZE, min(_MAP_SIZE, high[1] - low[1] - _RADIUS)]) / (last - first))
    shift = np.array([high[0] + (_MAP_SIZE + _EDGE) / 2, (low[1] + high[1]) / 2]) - shrink * (first + last) / 2
    small = points * shrink + shift
    canvas.strokes(small[graph.couplers], "#bbbbbb", 0.015)
    canvas.strokes([small[list(pair)] for pair in used], _GATES, 0.04, capstyle="round")
    frame = np.array([low, (high[0], low[1]), high, (low[0], high[1]), low])
    canvas.strokes([frame * shrink + shift], _INK, 0.01)


def _draw_key(canvas: _Canvas, at: Points, traffic: Traffic, shows_dead: bool) -> None:
    def right(x: float, y: float = 0.0) -> Points:
        return at + np.array([x, y])

    at = right(0 if shows_dead and traffic.swaps else 0.8)
    canvas.disc(right(0.5), ("", "white"), ("", "white"))
    canvas.text(right(0.85, -0.13), "qubit that starts here", _INK, ha="left")
    canvas.text(right(0.85, 0.13), "qubit that ends here", _INK, ha="left")
    entries = [("two-qubit gates", _GATES, "-")] + [("SWAPs", _SWAPS, "-")] * bool(traffic.swaps)
    entries += [("dead coupler", _DEAD, ":")] * shows_dead
    for index, (label, colour, dashes) in enumerate(entries):
        x, y = 2.9 + 1.95 * (index // 2), 0.0 if len(entries) == 1 else 0.26 * (index % 2) - 0.13
        canvas.strokes([[right(x, y), right(x + 0.35, y)]], colour, 0.06 if dashes == "-" else 0.035, linestyles=dashes)
        canvas.text(right(x + 0.45, y), label, _INK, ha="left")


def _title(traffic: Traffic) -> str:
    def counted(count: int, thing: str) -> str:
        return f"{count} {thing}{'s' * (count != 1)}"

    title = f"{counted(len(traffic.starts), 'qubit')}, {counted(traffic.gates.total(), 'two-qubit gate')}"
    if traffic.hidden_swaps:
        title += f" (with {counted(traffic.hidden_swaps, 'SWAP')} translated)"
    return f"{title}, {counted(traffic.swaps.total(), 'SWAP')}" if traffic.swaps else title
