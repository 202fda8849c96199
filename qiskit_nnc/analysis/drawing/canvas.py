"""Draw texts, lines and discs for ``plot_device``, in units of one coupler and with y running down the page.

Matplotlib measures letters and the thickness of lines in points, so they would keep their size however large the
device is drawn. A ``Canvas`` takes them in units too, so that they grow and shrink with the picture.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qiskit_nnc.analysis.drawing.axes import INK, axes_for
from qiskit_nnc.analysis.drawing.coordinates import Point, Points, X, Y

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DISC_RADIUS = 0.25
"""The radius of the disc that stands for a place in use."""

# The layers of the picture, from the bottom up, as matplotlib's ``zorder``.
COUPLER_LAYER = 1
TRAFFIC_LAYER = 3
DEAD_COUPLER_LAYER = 3.5
PLACE_LAYER = 4
TEXT_LAYER = 5

# The size of ordinary letters.
_FONT_SIZE = 0.155

# The thickness of a disc's rim, and how far the text in each half is from its centre.
_DISC_RIM = 0.012
_DISC_TEXT_OFFSET = 0.45 * DISC_RADIUS

# The scale of a new figure. It is reduced if the longer side would otherwise be past the limit.
_INCHES_PER_UNIT = 0.9
_MOST_INCHES = 24

# What a new figure has beyond the picture, in inches. The height has room for the title.
_EXTRA_WIDTH = 0.1
_EXTRA_HEIGHT = 0.4

_POINTS_PER_INCH = 72


@dataclass(frozen=True)
class Box:
    """An upright rectangle, given by two of its corners."""

    top_left: Point
    bottom_right: Point

    @classmethod
    def around(cls, points: Points, margin: float) -> "Box":
        """Return the box that reaches past some points by a margin. Points with NaN for coordinates do not count."""
        return cls(np.nanmin(points, axis=0) - margin, np.nanmax(points, axis=0) + margin)

    def cropped_to(self, bounds: "Box") -> "Box":
        """Return the part of this box that lies within another."""
        return Box(np.maximum(self.top_left, bounds.top_left), np.minimum(self.bottom_right, bounds.bottom_right))

    @property
    def left(self) -> float:
        return self.top_left[X]

    @property
    def top(self) -> float:
        return self.top_left[Y]

    @property
    def right(self) -> float:
        return self.bottom_right[X]

    @property
    def bottom(self) -> float:
        return self.bottom_right[Y]

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def area(self) -> float:
        return self.width * self.height

    @property
    def centre(self) -> Point:
        return (self.top_left + self.bottom_right) / 2

    @property
    def outline(self) -> Points:
        """The corners in turn, with the first again at the end."""
        top_right = (self.right, self.top)
        bottom_left = (self.left, self.bottom)
        return np.array([self.top_left, top_right, self.bottom_right, bottom_left, self.top_left])


class HalfDisc(NamedTuple):
    """The text in one half of a disc, and the colour behind it."""

    text: str
    colour: Any


EMPTY_HALF = HalfDisc("", "white")


@dataclass(frozen=True)
class Canvas:
    """Matplotlib axes on which every length is in units of one coupler.

    Any further keywords of its methods are passed on to matplotlib.

    Attributes:
        left, width: the range of x that the axes show.
        points_per_unit: the scale, in typographic points.
    """

    axes: Any
    left: float
    width: float
    points_per_unit: float

    def text(self, position: Point, text: str, colour: str, relative_size: float = 1.0, **style: Any) -> None:
        """Write a text, which by default is centred on its position."""
        style = {"ha": "center", "va": "center_baseline", "zorder": TEXT_LAYER} | style
        font_size = relative_size * _FONT_SIZE * self.points_per_unit
        self.axes.text(position[X], position[Y], text, color=colour, fontsize=font_size, **style)

    def badge(self, position: Point, text: str, colour: str) -> None:
        """Write a short text in white, on a rounded patch of colour."""
        patch = {"boxstyle": "round,pad=0.15,rounding_size=0.35", "facecolor": colour, "edgecolor": "white", "lw": 0.5}
        self.text(position, text, "white", relative_size=0.9, weight="bold", bbox=patch)

    def lines(self, paths: Any, colour: str, thickness: float, **style: Any) -> Any:
        """Draw a line along each sequence of points, and return matplotlib's collection of them."""
        from matplotlib.collections import LineCollection

        collection = LineCollection(paths, colors=colour, linewidths=thickness * self.points_per_unit, **style)
        return self.axes.add_collection(collection, autolim=False)

    def disc(self, centre: Point, upper: HalfDisc, lower: HalfDisc) -> None:
        """Draw a disc in two halves, each with its own text and colour."""
        # Since y runs down the page, the angles from 180 to 360 degrees are the upper half.
        self._half_disc(centre, upper, start_angle=180, text_offset=-_DISC_TEXT_OFFSET)
        self._half_disc(centre, lower, start_angle=0, text_offset=_DISC_TEXT_OFFSET)

    def _half_disc(self, centre: Point, half: HalfDisc, start_angle: float, text_offset: float) -> None:
        from matplotlib.patches import Wedge

        wedge = Wedge(
            (centre[X], centre[Y]),
            DISC_RADIUS,
            start_angle,
            start_angle + 180,
            facecolor=half.colour,
            edgecolor=INK,
            linewidth=_DISC_RIM * self.points_per_unit,
            zorder=PLACE_LAYER,
        )
        self.axes.add_artist(wedge)
        self.text(moved(centre, down=text_offset), half.text, INK)


def moved(point: Point, right: float = 0.0, down: float = 0.0) -> Point:
    """Return the point that is so far to the right of a point, and so far below it."""
    return point + np.array([right, down])


def canvas_for(ax: "Axes | None", left: float, top: float, width: float, height: float) -> Canvas:
    """Return a canvas that shows a rectangle, on the user's axes or, for ``None``, in a new figure."""
    inches_per_unit = min(_INCHES_PER_UNIT, _MOST_INCHES / max(width, height))
    axes = axes_for(ax, inches_per_unit * width + _EXTRA_WIDTH, inches_per_unit * height + _EXTRA_HEIGHT)
    if ax is not None:  # The user's axes have their size already, and the picture must fit that.
        size_in_inches = axes.get_position(original=True).size * axes.figure.bbox.size / axes.figure.dpi
        inches_per_unit = min(size_in_inches[X] / width, size_in_inches[Y] / height)

    axes.set(xlim=(left, left + width), ylim=(top + height, top), aspect="equal")
    axes.set_axis_off()
    return Canvas(axes, left, width, points_per_unit=_POINTS_PER_INCH * inches_per_unit)
