"""The ways to run a beam that compete on each problem, and small changes to the one that wins.

The numbers were found on random, quantum volume, QFT, QAOA and arithmetic circuits of 12 to 100
qubits, on heavy-hex graphs, grids and lines. No one setting is best for all of them.
"""

from typing import Any, NamedTuple

import numpy as np

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.graph.heuristic.beam import LONGEST_HORIZON, Tuning

_WIDE = 5  # gates side by side; from here on, a beam by gates makes a circuit deep
_FACTORS = (0.7, 0.85, 1.2, 1.4)


class Style(NamedTuple):
    """``sequence`` names the order in which gates are expected to run."""

    tuning: Tuning
    sequence: str = "balanced"


def styles_for(problem: Problem, num_active: int, parallel: float, swaps_per_gate: float) -> list[Style]:
    """The most promising first. ``parallel`` is the mean number of gates that can run side by side."""

    def horizon(per_qubit: float) -> int:
        return min(LONGEST_HORIZON, int(per_qubit * num_active) + 4)

    plain = Tuning(False, horizon(2))
    by_gates = [
        Style(plain),
        Style(plain._replace(horizon=horizon(1), weight=0.35, drift=0.15)),
        Style(plain._replace(weight=0.6, drift=0.3, choices=5), "earliest"),
        Style(plain._replace(horizon=horizon(1.5), weight=0.35, drift=0.1, bend=0.7), "depth_first"),
        Style(plain._replace(horizon=horizon(3), weight=0.6, taper=1, decay=0.75, drift=0.15), "listed"),
    ]
    if problem.groups is not None:
        by_gates.insert(
            1,
            Style(
                Tuning(False, horizon(4), weight=0.3, taper=0.3, decay=0.7, drift=0.1, bend=0.6, choices=6), "earliest"
            ),
        )
    gate_time = 1 + 3 * swaps_per_gate
    steady = Tuning(True, horizon(3.5), 1, 0.5, 0.6, 0.4, 1.15, haste=0.004, stretch=gate_time)
    by_swaps = [Style(steady), Style(steady._replace(drift=0.25, bend=1, haste=0.015), "earliest")]
    if problem.groups is not None:
        by_swaps.append(Style(steady._replace(weight=0.5, drift=0.1, bend=0.6, haste=0.01), "earliest"))
    if problem.minimises_depth:
        hasty = [Style(s.tuning._replace(haste=haste), s.sequence) for haste in (0.1, 0.3, 0.04) for s in by_swaps]
        return [*hasty, *(Style(s.tuning._replace(haste=0.3, choices=6), s.sequence) for s in by_gates[:2])]
    if not problem.balanced:
        return [*by_gates, Style(steady._replace(haste=0.001))]
    by_gates = [Style(s.tuning._replace(haste=(0.03, 0.01)[i % 2]), s.sequence) for i, s in enumerate(by_gates)]
    if parallel >= _WIDE:
        return [by_swaps[0], by_gates[0], by_swaps[1], by_gates[1], *by_swaps[2:], *by_gates[2:]]
    return [*by_gates[:3], by_swaps[0], *by_gates[3:], by_swaps[1]]


def varied(style: Style, problem: Problem, rng: np.random.Generator) -> Style:
    """A style with one setting changed."""
    tuning, factor = style.tuning, _FACTORS[rng.integers(len(_FACTORS))]
    changes: list[dict[str, Any]] = [
        {"horizon": max(4, min(LONGEST_HORIZON, round(tuning.horizon * factor)))},
        {"weight": tuning.weight * factor},
        {"drift": min(0.5, tuning.drift * factor)},
    ]
    if problem.balanced or problem.minimises_depth:
        changes.append({"haste": tuning.haste * factor**2})
    if problem.homes is not None or problem.final_order is not None:
        changes.append({"pull": tuning.pull * factor**2})
    return style._replace(tuning=tuning._replace(**changes[rng.integers(len(changes))]))
