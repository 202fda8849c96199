"""Draw the legend of ``plot_device``: a sample disc, and to its right the kinds of line, in columns of two.

Lengths are in units of one coupler.
"""

from typing import NamedTuple

from qiskit_nnc.analysis.drawing.axes import INK
from qiskit_nnc.analysis.drawing.canvas import EMPTY_HALF, Canvas, moved
from qiskit_nnc.analysis.drawing.coordinates import Point
from qiskit_nnc.analysis.drawing.marks import DEAD_COLOUR, DEAD_LINE_STYLE, DEAD_THICKNESS, GATE_COLOUR, SWAP_COLOUR

# The room that the legend needs with all of its entries.
LEGEND_WIDTH = 6.6
LEGEND_HEIGHT = 1.0

# A legend with only one column of lines is moved this far to the right, so that it stays centred.
_INDENT_FOR_ONE_COLUMN = 0.8

# How far from the legend's start the disc's centre is, its labels begin, and the first column of lines begins.
_DISC_X = 0.5
_DISC_LABELS_X = 0.85
_FIRST_COLUMN_X = 2.9

_COLUMN_WIDTH = 1.95
_ENTRIES_PER_COLUMN = 2

# How far above and below the legend's middle its two rows are.
_ROW_OFFSET = 0.13

# A sample line's length and thickness, and how far from its start its label begins.
_SAMPLE_LENGTH = 0.35
_SAMPLE_THICKNESS = 0.06
_SAMPLE_LABEL_X = 0.45


class _Entry(NamedTuple):
    """One kind of line, with its meaning."""

    label: str
    colour: str
    thickness: float = _SAMPLE_THICKNESS
    line_style: str = "-"


def draw_legend(canvas: Canvas, start: Point, *, with_swaps: bool, with_dead_couplers: bool) -> None:
    """Draw the legend to the right of ``start``, which is the middle of its left edge."""
    entries = [_Entry("two-qubit gates", GATE_COLOUR)]
    if with_swaps:
        entries.append(_Entry("SWAPs", SWAP_COLOUR))
    if with_dead_couplers:
        entries.append(_Entry("dead coupler", DEAD_COLOUR, DEAD_THICKNESS, DEAD_LINE_STYLE))
    if len(entries) <= _ENTRIES_PER_COLUMN:
        start = moved(start, right=_INDENT_FOR_ONE_COLUMN)

    canvas.disc(moved(start, right=_DISC_X), EMPTY_HALF, EMPTY_HALF)
    canvas.text(moved(start, right=_DISC_LABELS_X, down=-_ROW_OFFSET), "qubit that starts here", INK, ha="left")
    canvas.text(moved(start, right=_DISC_LABELS_X, down=_ROW_OFFSET), "qubit that ends here", INK, ha="left")

    for index, entry in enumerate(entries):
        column, row = divmod(index, _ENTRIES_PER_COLUMN)
        x = _FIRST_COLUMN_X + _COLUMN_WIDTH * column
        if len(entries) == 1:
            y = 0.0
        elif row == 0:
            y = -_ROW_OFFSET
        else:
            y = _ROW_OFFSET

        sample = [moved(start, right=x, down=y), moved(start, right=x + _SAMPLE_LENGTH, down=y)]
        canvas.lines([sample], entry.colour, entry.thickness, linestyles=entry.line_style)
        canvas.text(moved(start, right=x + _SAMPLE_LABEL_X, down=y), entry.label, INK, ha="left")
