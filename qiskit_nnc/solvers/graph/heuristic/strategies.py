"""The ways to run a beam that compete on each problem, and small changes to the one that wins.

The numbers were found on random, quantum volume, QFT, QAOA and arithmetic circuits of 12 to 100
qubits, on heavy-hex graphs, grids and lines. No one setting is best for all of them.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.beams.randomness import NUDGES
from qiskit_nnc.solvers.dependencies.wires import depths
from qiskit_nnc.solvers.graph.heuristic.beam import LONGEST_HORIZON, Tuning

_WIDE = 5  # gates side by side; from here on, a beam by gates makes a circuit deep
_SEQUENTIAL = 1.6  # with fewer, the same few qubits meet again and again, and hardly drift
_FREE = 2  # with this much freedom, as in QAOA, gates are best taken in any order; with less, nearly as listed


class Strategy(NamedTuple):
    """``sequence`` names the order in which gates are expected to run; see ``Sequences``."""

    name: str
    tuning: Tuning
    sequence: str = "balanced"


class Sequences:
    """Orders in which a problem's gates can run, and how many can run side by side.

    Attributes:
        parallel: that number on average, if gates kept their order on each qubit.
        freedom: how many times shorter the longest chain is once they need not.
    """

    def __init__(self, problem: Problem, num_active: int) -> None:
        self._problem = problem
        in_wire_order = problem if problem.groups is None else replace(problem, groups=None)
        before, after, unordered = (
            depths(in_wire_order)[0],
            depths(in_wire_order.reversed())[0][::-1],
            depths(problem)[0],
        )
        self.parallel = min(problem.num_gates / (1 + int(before.max())), num_active / 2)
        self.freedom = (1 + int(before.max())) / (1 + int(unordered.max()))
        keys = {"earliest": before, "balanced": before - after, "commuted": unordered}
        self._found = {name: ints(key.argsort(kind="stable")) for name, key in keys.items()}
        self._found["listed"] = ints(range(problem.num_gates))

    def __call__(self, name: str, backward: bool = False) -> Ints:
        return ints(self._problem.num_gates - 1 - self._found[name][::-1]) if backward else self._found[name]


def strategies_for(problem: Problem, num_active: int, sequences: Sequences, swaps_per_gate: float) -> list[Strategy]:
    """The most promising first."""
    by_gates, by_swaps = _by_gates(num_active, sequences.parallel), _by_swaps(num_active, swaps_per_gate)
    if problem.aim.is_priced:  # a SWAP that joins a gate is nearly free, so looking far ahead pays less
        by_gates[:2] = by_gates[1::-1]
    if problem.groups is not None:
        free = Tuning(False, _horizon(4 * num_active), weight=0.3, taper=0.3, decay=0.7, drift=0.1, choices=6)
        any_order = Strategy("any order", free._replace(reach=-1, exponent=0.6), "commuted")
        early = Strategy("one level early", by_gates[0].tuning._replace(reach=1))
        by_gates.insert(0 if sequences.freedom >= _FREE else 3, any_order)
        by_gates.insert(2, early)
    if not problem.aim.is_additive:
        shallow = [_weighing_depth(own, weight) for weight in (0.1, 0.3, 0.04) for own in by_swaps]
        return [shallow[0], _weighing_depth(by_gates[0], 0.3), *shallow[1:], _weighing_depth(by_gates[1], 0.3)]
    if not problem.aim.balance:
        return [*by_gates, _weighing_depth(by_swaps[0], 0.001)]
    by_gates = [_weighing_depth(strategy, (0.03, 0.015)[index % 2]) for index, strategy in enumerate(by_gates)]
    if sequences.parallel >= _WIDE:
        return [by_swaps[0], by_gates[0], by_swaps[1], by_gates[1], *by_gates[2:]]
    return [*by_gates[:4], by_swaps[0], *by_gates[4:]]


def _horizon(gates: float) -> int:
    return min(LONGEST_HORIZON, int(gates) + 4)


def _by_gates(num_active: int, parallel: float) -> list[Strategy]:
    plain = Tuning(False, _horizon(2 * num_active))
    if parallel < _SEQUENTIAL:
        plain = plain._replace(weight=0.35, drift=0.1)
    return [
        Strategy("plain", plain),
        Strategy("short", plain._replace(horizon=_horizon(2.5 * parallel + 6))),
        Strategy("earliest", plain._replace(weight=0.6, drift=0.3, choices=5), "earliest"),
        Strategy("by levels", plain._replace(weight=0.6, taper=0.7, decay=0.7, drift=0.15), "listed"),
    ]


def _by_swaps(num_active: int, swaps_per_gate: float) -> list[Strategy]:
    steady = Tuning(
        True,
        _horizon(3.5 * num_active),
        weight=1,
        taper=0.5,
        decay=0.6,
        drift=0.4,
        exponent=1.15,
        depth_weight=0.004,
        stretch=1 + SWAP_PRICE * swaps_per_gate,
    )
    return [
        Strategy("by SWAPs", steady),
        Strategy("by SWAPs, earliest", steady._replace(drift=0.25, exponent=1, depth_weight=0.015), "earliest"),
    ]


def _weighing_depth(strategy: Strategy, depth_weight: float) -> Strategy:
    return strategy._replace(tuning=strategy.tuning._replace(depth_weight=depth_weight))


def varied(strategy: Strategy, problem: Problem, rng: np.random.Generator) -> Strategy:
    """A strategy with one setting changed."""
    tuning, factor = strategy.tuning, NUDGES[rng.integers(len(NUDGES))]
    changes: list[dict[str, Any]] = [
        {"horizon": max(4, min(LONGEST_HORIZON, round(tuning.horizon * factor)))},
        {"weight": tuning.weight * factor},
        {"drift": min(0.5, tuning.drift * factor)},
    ]
    if problem.groups is not None and tuning.reach >= 0:
        changes.append({"reach": (0, 1, 3)[rng.integers(3)]})
    if problem.aim.heeds_depth:
        changes.append({"depth_weight": tuning.depth_weight * factor**2})
    if problem.ends.has_goals:
        changes.append({"pull": tuning.pull * factor**2})
    return strategy._replace(tuning=tuning._replace(**changes[rng.integers(len(changes))]))
