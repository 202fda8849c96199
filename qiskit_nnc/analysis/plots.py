"""Draw a routing on a line, a comparison, or the progress of a search.

These need matplotlib, which is the ``plot`` extra. Each draws on ``ax``, or else in a new figure, and returns the
figure.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qiskit_nnc.analysis.comparison import Comparison
from qiskit_nnc.analysis.drawing.axes import BLUE, INK, axes_for
from qiskit_nnc.analysis.drawing.braid import draw_braid
from qiskit_nnc.analysis.drawing.line_routing import line_routing_of
from qiskit_nnc.analysis.rows import Bound, Row, compared_in
from qiskit_nnc.model.solution import Progress, Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _BarStyle(NamedTuple):
    """How the bars of one router look, and its name in the legend."""

    label: str
    colour: str


# One style for each of a circuit's rows, in their order.
_BAR_STYLES = (
    _BarStyle("qiskit-nnc", BLUE),
    _BarStyle("SABRE, best", "#e08a2e"),
    _BarStyle("SABRE, median", "#f0c99b"),
)

# The bars of one circuit are one unit from those of the next. In that unit, these are a bar's thickness, and the
# distance from one bar's middle to the next one's.
_BAR_THICKNESS = 0.26
_BAR_PITCH = 0.27

# The size of a comparison's figure, in inches. Its height grows with the circuits, up to a limit.
_CHART_WIDTH = 8
_CHART_MARGIN_HEIGHT = 1.3
_CHART_HEIGHT_PER_CIRCUIT = 0.75
_CHART_MOST_HEIGHT = 30

_AXIS_LABEL_OF_FIGURE = {"swaps": "SWAPs", "two_qubit_gates": "Two-qubit gates", "depth": "Two-qubit depth"}


def plot_braid(routed: Solution | QuantumCircuit, ax: "Axes | None" = None) -> Any:
    """Draw a routing: each qubit a strand along the line, gates as rungs and SWAPs as crossings.

    A circuit must come from this package's routing, before translation replaces its SWAPs.
    """
    return draw_braid(line_routing_of(routed), ax).figure


def plot_comparison(comparison: Comparison, ax: "Axes | None" = None) -> Any:
    """Draw what was compared (SWAPs, two-qubit gates or depth) for each router, as a share of SABRE's median."""
    rows = [row for row in comparison.rows if row.error is None]
    if not rows:
        raise ValueError("the comparison has no routed circuit to draw")
    compared = compared_in(rows)
    rows_by_circuit = [rows[start : start + len(_BAR_STYLES)] for start in range(0, len(rows), len(_BAR_STYLES))]

    height = min(_CHART_MOST_HEIGHT, _CHART_MARGIN_HEIGHT + _CHART_HEIGHT_PER_CIRCUIT * len(rows_by_circuit))
    axes = axes_for(ax, width=_CHART_WIDTH, height=height)
    for router_index in range(len(_BAR_STYLES)):
        _draw_bars(axes, rows_by_circuit, router_index, compared)

    names = [circuit_rows[0].circuit for circuit_rows in rows_by_circuit]
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set(xlabel=f"{_AXIS_LABEL_OF_FIGURE[compared]}, in percent of SABRE's median")
    axes.margins(x=0.15)  # This leaves room for the label of the longest bar.
    axes.invert_yaxis()
    axes.legend(ncols=len(_BAR_STYLES), loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return axes.figure


def _draw_bars(axes: Any, rows_by_circuit: Sequence[Sequence[Row]], router_index: int, compared: str) -> None:
    """Draw one router's bar for each circuit, labelled with its figure. SABRE's median is each circuit's last row."""
    percentages = []
    labels = []
    for circuit_rows in rows_by_circuit:
        row = circuit_rows[router_index]
        figure = getattr(row, compared) or 0
        sabre_median = getattr(circuit_rows[-1], compared) or 1  # A median of 0 cannot be divided by.
        percentages.append(100 * figure / sabre_median)
        if _has_proved_fewest_swaps(row, compared):
            labels.append(f"{figure} (proved)")
        else:
            labels.append(str(figure))

    style = _BAR_STYLES[router_index]
    middle_index = len(_BAR_STYLES) // 2
    positions = np.arange(len(rows_by_circuit)) + _BAR_PITCH * (router_index - middle_index)
    bars = axes.barh(positions, percentages, _BAR_THICKNESS, color=style.colour, label=style.label)
    axes.bar_label(bars, labels, padding=3, fontsize=9)


def _has_proved_fewest_swaps(row: Row, compared: str) -> bool:
    """Return whether a bar shows SWAPs that are proved the fewest.

    No other bar is marked as proved, because gates and depth change after the routing that the proof is about.
    """
    if compared != "swaps" or not row.optimal:
        return False
    return not isinstance(row.lower_bound, Bound) or row.lower_bound.objective == "swaps"


def plot_progress(history: Iterable[Progress], ax: "Axes | None" = None) -> Any:
    """Draw the incumbent and the lower bound over time. Collect them with ``progress=history.append``."""
    updates = list(history)
    if not updates:
        raise ValueError("the history is empty; pass progress=history.append as an option")
    seconds = [update.elapsed for update in updates]
    incumbents = [update.incumbent for update in updates]
    lower_bounds = [update.lower_bound for update in updates]

    axes = axes_for(ax, width=7, height=3.5)
    axes.step(seconds, incumbents, ".-", where="post", color=BLUE, label="incumbent")
    axes.step(seconds, lower_bounds, ".-", where="post", color=INK, label="lower bound")
    axes.set(xlabel="seconds", ylabel="cost", xscale="log", ylim=(0, None))
    axes.legend(frameon=False)
    return axes.figure
