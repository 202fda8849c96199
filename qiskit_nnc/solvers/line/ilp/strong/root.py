"""The first stage of the strong model: solve the relaxation, add the cuts that it violates, and repeat.

This is the *root* of the branch and cut, which is the problem before any branching.

A *cut* is a row that every routing meets. There are two kinds. ``cycles`` finds the *odd-cycle cuts*, each of which
says that some pairs of qubits cannot all keep their sides. ``window_cuts`` makes the *window cuts* from the known
optima of sub-circuits, which come with the instance.
"""

import math
import time
from collections.abc import Iterator

import mip

from qiskit_nnc.solvers.line.ilp.instance import Cut, Instance
from qiskit_nnc.solvers.line.ilp.strong.counts import CountModel
from qiskit_nnc.solvers.line.ilp.strong.cycles import OddCycles
from qiskit_nnc.solvers.line.ilp.strong.window_cuts import WindowCuts

# A round has stalled if the bound has risen by no more than this since the last round that did not stall.
_LEAST_PROGRESS = 0.05
# While odd-cycle cuts are found, window cuts wait for so many stalled rounds in a row. Their rows are long, and the
# odd-cycle cuts are usually enough.
_STALLS_BEFORE_WINDOWS = 2
# Cutting ends after so many stalled rounds in a row.
_MOST_STALLS = 12


class Root:
    """The relaxation of one problem, with the cuts found so far.

    It outlives a request, so that a later request on the same problem goes on from those cuts.

    Attributes:
        counts: the model.
        bound: the lower bound on the cost that the last round proved.
    """

    def __init__(self, model: mip.Model, instance: Instance) -> None:
        self.counts = CountModel(model, instance)
        self.bound = 0
        self._odd_cycles = OddCycles(self.counts.edges())
        self._given_cuts: list[Cut] = []
        self._window_cuts = WindowCuts(self.counts, self._given_cuts)
        self._bound_at_last_progress = -math.inf
        self._stalls = 0

    def bounds(self, instance: Instance, deadline: float) -> Iterator[int]:
        """Yield the bound after each round, until it stalls, reaches the instance's cutoff or runs out of time.

        A root that has stalled goes on only if the instance brings other window cuts than the last one did.
        """
        if instance.cuts != self._given_cuts:
            self._given_cuts = instance.cuts
            self._window_cuts = WindowCuts(self.counts, instance.cuts)
            self._stalls = 0

        while self._stalls < _MOST_STALLS:
            fractional_bound = self.counts.solve_relaxation()
            if fractional_bound is None:
                return
            self._count_stalls(fractional_bound)
            self.bound = math.ceil(fractional_bound)
            yield self.bound

            if instance.is_closed_by(self.bound) or time.monotonic() > deadline:
                return
            has_new_cuts = self._add_violated_cuts()
            if not has_new_cuts:
                self._stalls = _MOST_STALLS

    def _count_stalls(self, fractional_bound: float) -> None:
        if fractional_bound > self._bound_at_last_progress + _LEAST_PROGRESS:
            self._bound_at_last_progress = fractional_bound
            self._stalls = 0
        else:
            self._stalls += 1

    def _add_violated_cuts(self) -> bool:
        """Add cuts that the last solution violates, and return whether any were found."""
        values = self.counts.values()
        cycles = self._odd_cycles.violated(values)
        self.counts.add_cycle_cuts(cycles)
        if cycles and self._stalls < _STALLS_BEFORE_WINDOWS:
            return True

        has_window_cuts = self._window_cuts.add_violated(values)
        return has_window_cuts or bool(cycles)
