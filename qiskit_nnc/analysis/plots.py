"""Pictures. They need matplotlib, the ``plot`` extra. Each returns its figure."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit import QuantumCircuit

from qiskit_nnc.analysis.comparison import Comparison
from qiskit_nnc.analysis.rows import Bound, Row, compared_in
from qiskit_nnc.analysis.traffic import placed_steps
from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.limits import require_at_most
from qiskit_nnc.model.solution import Progress, Solution
from qiskit_nnc.model.topology import Graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BRAID_STEPS = 5000
_NOT_A_LINE = "plot_braid draws a routing on a line, and this one is on a graph; draw it with plot_device"
_OURS, _BOUND = "#1f6fb2", "#1a1a1a"
_LABEL_OF = {"swaps": "SWAPs", "two_qubit_gates": "Two-qubit gates", "depth": "Two-qubit depth"}
_BARS = {
    "nnc": ("qiskit-nnc", _OURS),
    "sabre_best": ("SABRE, best", "#e08a2e"),
    "sabre_median": ("SABRE, median", "#f0c99b"),
}


def axes_for(ax: "Axes | None", width: float, height: float) -> Any:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("pictures need matplotlib: install qiskit-nnc with its plot extra") from error
        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_braid(routed: Solution | QuantumCircuit, ax: "Axes | None" = None) -> Any:
    """Draw a routing: each qubit a strand along the line, gates as rungs and SWAPs as crossings.

    A circuit must come from this package's routing, before translation replaces its SWAPs.
    """
    if isinstance(routed, Solution):
        order, steps = _steps_of_solution(routed)
    else:
        order, steps = _steps_of_circuit(routed)
    require_at_most(len(steps), _MOST_BRAID_STEPS, "gates and SWAPs in one picture")
    free_at, timed = [0] * len(order), []
    for left, is_swap in steps:
        column = max(free_at[left : left + 2])
        free_at[left : left + 2] = column + 1, column + 1
        timed.append((column, left, is_swap))
    length = max(free_at, default=0)
    ax = axes_for(ax, min(24, 2.5 + 0.3 * length), min(16, 1.2 + 0.4 * len(order)))
    strand_at = list(range(len(order)))
    strands = [[(-0.5, float(position))] for position in strand_at]
    along = np.linspace(0, 1, 12)
    ease = (1 - np.cos(np.pi * along)) / 2
    for column, left, is_swap in timed:
        if is_swap:
            strands[strand_at[left]] += zip(column + along, left + ease, strict=True)
            strands[strand_at[left + 1]] += zip(column + along, left + 1 - ease, strict=True)
            strand_at[left : left + 2] = strand_at[left + 1], strand_at[left]
        else:
            ax.plot(
                [column + 0.5] * 2,
                [left, left + 1],
                "o-",
                color=_BOUND,
                markersize=4,
                linewidth=1.3,
                zorder=3,
            )
    for position, strand in enumerate(strand_at):
        colour, name = ("0.85", "") if order[strand] == ANY else (f"C{order[strand] % 10}", f"q{order[strand]}")
        ax.plot(*zip(*strands[strand], (length + 0.5, position), strict=True), color=colour, linewidth=2.5)
        for x, y, side in ((-0.7, strand, "right"), (length + 0.7, position, "left")):
            ax.text(x, y, name, color=colour, ha=side, va="center")
    swaps = sum(is_swap for _, is_swap in steps)
    ax.set(
        xlim=(-2, length + 2),
        ylim=(len(order) - 0.5, -0.6),
        title=f"{len(steps) - swaps} gates, {swaps} SWAPs",
    )
    ax.set_axis_off()
    return ax.figure


def _steps_of_solution(solution: Solution) -> tuple[list[int], list[tuple[int, bool]]]:
    """On a coupling map, the couplers in use must form lines. They are drawn one after another."""
    steps, num_places = list(placed_steps(solution)), len(solution.initial_order)
    line = list(range(num_places))
    if any(higher != lower + 1 for (lower, higher), _ in steps):
        used, line = Graph.of(num_places, (pair for pair, _ in steps)), []
        for places in used.islands:
            if (path := used.within(places).line) is None:
                raise ValueError(_NOT_A_LINE)
            line += [places[index] for index in path]
    position_of = np.argsort(line).tolist()
    positions = [(min(position_of[a], position_of[b]), is_swap) for (a, b), is_swap in steps]
    return [solution.initial_order[place] for place in line], positions


def _steps_of_circuit(circuit: QuantumCircuit) -> tuple[list[int], list[tuple[int, bool]]]:
    report = circuit.metadata.get("nnc") if isinstance(circuit, QuantumCircuit) else None
    if report is None or circuit.layout is None:
        raise ValueError("plot_braid needs a Solution, or a circuit that qiskit-nnc has routed")
    if report["line"] is None and report.get("topology") == "device":
        raise ValueError(_NOT_A_LINE)
    line = report["line"] or range(circuit.num_qubits)
    position_of = {circuit.qubits[place]: position for position, place in enumerate(line)}
    steps = []
    for instruction in circuit.data:
        if len(instruction.qubits) > 1 and instruction.name != "barrier":
            positions = sorted(position_of.get(qubit, -2) for qubit in instruction.qubits)
            if instruction.is_control_flow() or positions[0] < 0 or positions != [positions[0], positions[0] + 1]:
                raise ValueError(f"plot_braid draws gates along one line, and cannot draw this {instruction.name!r}")
            steps.append((positions[0], instruction.name == "swap"))
    if sum(is_swap for _, is_swap in steps) < report["swaps"]:
        raise ValueError("the circuit's SWAPs have been translated away; draw the output of NNCRouting itself")
    qubit_on = {place: qubit for qubit, place in enumerate(circuit.layout.initial_index_layout())}
    return [qubit_on[place] for place in line], steps


def plot_comparison(comparison: Comparison, ax: "Axes | None" = None) -> Any:
    """Draw what was compared (SWAPs, two-qubit gates or depth) for each router, as a share of SABRE's median."""
    good = [row for row in comparison.rows if row.error is None]
    groups = [good[index : index + len(_BARS)] for index in range(0, len(good), len(_BARS))]
    if not groups:
        raise ValueError("the comparison has no routed circuit to draw")
    ax = axes_for(ax, 8, min(30, 1.3 + 0.75 * len(groups)))
    compared = compared_in(good)
    counts = [[getattr(row, compared) or 0 for row in group] for group in groups]
    for index, (label, colour) in enumerate(_BARS.values()):
        shares = [100 * own[index] / (own[-1] or 1) for own in counts]
        marks = [" (proved)" if _has_fewest_swaps(group[index], compared) else "" for group in groups]
        bars = ax.barh(np.arange(len(groups)) + 0.27 * (index - 1), shares, 0.26, color=colour, label=label)
        ax.bar_label(
            bars,
            [f"{own[index]}{mark}" for own, mark in zip(counts, marks, strict=True)],
            padding=3,
            fontsize=9,
        )
    ax.set_yticks(range(len(groups)), [group[0].circuit for group in groups], parse_math=False)
    ax.set(xlabel=f"{_LABEL_OF[compared]}, in percent of SABRE's median")
    ax.margins(x=0.15)
    ax.invert_yaxis()
    ax.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return ax.figure


def _has_fewest_swaps(row: Row, compared: str) -> bool:
    """Whether a bar shows SWAPs that are proved the fewest. Gates and depth change after the routing that is proved."""
    bound = row.lower_bound
    return compared == "swaps" and bool(row.optimal) and (not isinstance(bound, Bound) or bound.objective == compared)


def plot_progress(history: Iterable[Progress], ax: "Axes | None" = None) -> Any:
    """Draw the incumbent and the lower bound over time. Collect them with ``progress=history.append``."""
    points = list(history)
    if not points:
        raise ValueError("the history is empty; pass progress=history.append as an option")
    ax = axes_for(ax, 7, 3.5)
    seconds = [point.elapsed for point in points]
    ax.step(seconds, [point.incumbent for point in points], ".-", where="post", color=_OURS, label="incumbent")
    ax.step(
        seconds,
        [point.lower_bound for point in points],
        ".-",
        where="post",
        color=_BOUND,
        label="lower bound",
    )
    ax.set(xlabel="seconds", ylabel="cost", xscale="log", ylim=(0, None))
    ax.legend(frameon=False)
    return ax.figure
