"""Pictures. They need matplotlib, the ``plot`` extra. Each returns its figure."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit import QuantumCircuit

from qiskit_nnc.analysis.comparison import Comparison
from qiskit_nnc.model.limits import require_at_most
from qiskit_nnc.model.routing import SWAP, exchange, rows
from qiskit_nnc.model.solution import Progress, Solution, routing_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BRAID_STEPS = 5000
_OURS, _BOUND = "#1f6fb2", "#1a1a1a"
_BARS = {
    "nnc": ("qiskit-nnc", _OURS),
    "sabre_best": ("SABRE, best", "#e08a2e"),
    "sabre_median": ("SABRE, median", "#f0c99b"),
}


def _axes(ax: "Axes | None", width: float, height: float) -> Any:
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
        order, steps = list(routed.initial_order), list(_steps_of_solution(routed))
    else:
        order, steps = _steps_of_circuit(routed)
    require_at_most(len(steps), _MOST_BRAID_STEPS, "gates and SWAPs in one picture")
    free_at, timed = [0] * len(order), []
    for left, is_swap in steps:
        column = max(free_at[left : left + 2])
        free_at[left : left + 2] = column + 1, column + 1
        timed.append((column, left, is_swap))
    length = max(free_at, default=0)
    ax = _axes(ax, min(24, 2.5 + 0.3 * length), min(16, 1.2 + 0.4 * len(order)))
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
        colour = f"C{order[strand] % 10}"
        ax.plot(*zip(*strands[strand], (length + 0.5, position), strict=True), color=colour, linewidth=2.5)
        for x, y, side in ((-0.7, strand, "right"), (length + 0.7, position, "left")):
            ax.text(x, y, f"q{order[strand]}", color=colour, ha=side, va="center")
    swaps = sum(is_swap for _, is_swap in steps)
    ax.set(
        xlim=(-2, length + 2),
        ylim=(len(order) - 0.5, -0.6),
        title=f"{len(steps) - swaps} gates, {swaps} SWAPs",
    )
    ax.set_axis_off()
    return ax.figure


def _steps_of_solution(solution: Solution) -> Iterator[tuple[int, bool]]:
    qubit_at = list(solution.initial_order)
    position_of = np.argsort(qubit_at).tolist()
    for a, b, gate in rows(routing_of(solution).steps):
        yield min(position_of[a], position_of[b]), gate == SWAP
        if gate == SWAP:
            exchange(qubit_at, position_of, a, b)


def _steps_of_circuit(circuit: QuantumCircuit) -> tuple[list[int], list[tuple[int, bool]]]:
    report = circuit.metadata.get("nnc") if isinstance(circuit, QuantumCircuit) else None
    if report is None or circuit.layout is None:
        raise ValueError("plot_braid needs a Solution, or a circuit that qiskit-nnc has routed")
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
    """Draw the SWAPs of each router on each circuit, as a share of SABRE's median."""
    good = [row for row in comparison.rows if row.error is None]
    groups = [good[index : index + len(_BARS)] for index in range(0, len(good), len(_BARS))]
    if not groups:
        raise ValueError("the comparison has no routed circuit to draw")
    ax = _axes(ax, 8, min(30, 1.3 + 0.75 * len(groups)))
    for index, (label, colour) in enumerate(_BARS.values()):
        shares = [100 * (group[index].swaps or 0) / (group[-1].swaps or 1) for group in groups]
        bars = ax.barh(np.arange(len(groups)) + 0.27 * (index - 1), shares, 0.26, color=colour, label=label)
        ax.bar_label(
            bars,
            [f"{g[index].swaps}{' (proved)' if g[index].optimal else ''}" for g in groups],
            padding=3,
            fontsize=9,
        )
    ax.set_yticks(range(len(groups)), [group[0].circuit for group in groups], parse_math=False)
    ax.set(xlabel="SWAPs, in percent of SABRE's median")
    ax.margins(x=0.15)
    ax.invert_yaxis()
    ax.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return ax.figure


def plot_progress(history: Iterable[Progress], ax: "Axes | None" = None) -> Any:
    """Draw the incumbent and the lower bound over time. Collect them with ``progress=history.append``."""
    points = list(history)
    if not points:
        raise ValueError("the history is empty; pass progress=history.append as an option")
    ax = _axes(ax, 7, 3.5)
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
