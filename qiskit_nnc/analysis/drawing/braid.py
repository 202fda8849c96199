"""Draw a routing on a line as a braid: each qubit is a strand, each gate a rung, and each SWAP a crossing.

Time runs to the right, in columns one unit wide. The y of a point is its position on the line, with 0 at the top.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qiskit_nnc.analysis.drawing.axes import INK, axes_for
from qiskit_nnc.analysis.drawing.line_routing import LineRouting
from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.limits import require_at_most

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A routing with more gates and SWAPs than this is refused.
_MOST_STEPS = 5000

# The width of a new figure in inches, which grows with the columns up to a limit.
_MARGIN_WIDTH = 2.5
_WIDTH_PER_COLUMN = 0.3
_MOST_WIDTH = 24

# Its height in inches, which grows with the strands up to a limit.
_MARGIN_HEIGHT = 1.2
_HEIGHT_PER_STRAND = 0.4
_MOST_HEIGHT = 16

# How far from the first and the last column a strand ends, its name begins, and the picture ends.
_STRAND_OVERHANG = 0.5
_NAME_DISTANCE = 0.7
_SIDE_MARGIN = 2

# A crossing is half a cosine wave through 12 points. These are how far each has got in time, and across.
_CROSSING_TIMES = np.linspace(0, 1, 12)
_CROSSING_SHIFTS = (1 - np.cos(np.pi * _CROSSING_TIMES)) / 2

# The qubits take matplotlib's colours "C0" to "C9" in turn. An empty place is light grey.
_NUM_COLOURS = 10
_EMPTY_COLOUR = "0.85"


class _Strand(NamedTuple):
    """The way of one qubit through the picture: the position at which it starts, and the points (x, y) so far."""

    qubit: int
    start: int
    points: list[tuple[float, float]]


def draw_braid(routing: LineRouting, ax: "Axes | None") -> Any:
    """Draw a routing on the user's axes or on new ones, and return those."""
    require_at_most(len(routing.steps), _MOST_STEPS, "gates and SWAPs in one picture")
    columns = _earliest_columns(routing)
    num_columns = max(columns, default=-1) + 1
    num_strands = len(routing.initial_order)

    width = min(_MOST_WIDTH, _MARGIN_WIDTH + _WIDTH_PER_COLUMN * num_columns)
    height = min(_MOST_HEIGHT, _MARGIN_HEIGHT + _HEIGHT_PER_STRAND * num_strands)
    axes = axes_for(ax, width, height)

    for step, column in zip(routing.steps, columns, strict=True):
        if not step.is_swap:
            _draw_rung(axes, column, step.position)
    for end, strand in enumerate(_strands_in_final_order(routing, columns)):
        _draw_strand(axes, strand, end, num_columns)

    num_gates = len(routing.steps) - routing.num_swaps
    axes.set(
        xlim=(-_SIDE_MARGIN, num_columns + _SIDE_MARGIN),
        ylim=(num_strands - 0.5, -0.6),  # The limits are reversed, so that position 0 is at the top.
        title=f"{num_gates} gates, {routing.num_swaps} SWAPs",
    )
    axes.set_axis_off()
    return axes


def _earliest_columns(routing: LineRouting) -> list[int]:
    """Return the column of each step: the first in which both of its positions are free."""
    first_free_column = [0] * len(routing.initial_order)
    columns = []
    for step in routing.steps:
        column = max(first_free_column[step.position], first_free_column[step.position + 1])
        first_free_column[step.position] = column + 1
        first_free_column[step.position + 1] = column + 1
        columns.append(column)
    return columns


def _strands_in_final_order(routing: LineRouting, columns: list[int]) -> list[_Strand]:
    """Follow every strand through its crossings, and return the one that ends at each position."""
    strand_at = [
        _Strand(qubit, position, points=[(-_STRAND_OVERHANG, position)])
        for position, qubit in enumerate(routing.initial_order)
    ]
    for step, column in zip(routing.steps, columns, strict=True):
        if not step.is_swap:
            continue
        upper = step.position
        lower = step.position + 1
        times = column + _CROSSING_TIMES
        strand_at[upper].points.extend(zip(times, upper + _CROSSING_SHIFTS, strict=True))
        strand_at[lower].points.extend(zip(times, lower - _CROSSING_SHIFTS, strict=True))
        strand_at[upper], strand_at[lower] = strand_at[lower], strand_at[upper]
    return strand_at


def _draw_rung(axes: Any, column: int, position: int) -> None:
    """Draw a gate between a position and the next, in the middle of its column and above the strands."""
    x = column + 0.5
    axes.plot([x, x], [position, position + 1], "o-", color=INK, markersize=4, linewidth=1.3, zorder=3)


def _draw_strand(axes: Any, strand: _Strand, end: int, num_columns: int) -> None:
    """Draw a strand up to its final position ``end``, with its qubit's name on both sides."""
    if strand.qubit == ANY:
        colour = _EMPTY_COLOUR
        name = ""
    else:
        colour = f"C{strand.qubit % _NUM_COLOURS}"
        name = f"q{strand.qubit}"

    points = [*strand.points, (num_columns + _STRAND_OVERHANG, end)]
    axes.plot([x for x, _ in points], [y for _, y in points], color=colour, linewidth=2.5)
    axes.text(-_NAME_DISTANCE, strand.start, name, color=colour, ha="right", va="center")
    axes.text(num_columns + _NAME_DISTANCE, end, name, color=colour, ha="left", va="center")
