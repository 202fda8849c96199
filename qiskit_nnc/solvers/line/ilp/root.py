"""The root of the strong model: solve the relaxation, add the cuts that it violates, and repeat."""

import math
import time
from collections.abc import Iterator

import mip

from qiskit_nnc.solvers.line.ilp.counts import CountModel
from qiskit_nnc.solvers.line.ilp.cycles import OddCycles
from qiskit_nnc.solvers.line.ilp.instance import Cut, Instance
from qiskit_nnc.solvers.line.ilp.window_cuts import WindowCuts

_STALLS_BEFORE_WINDOWS = 2  # their rows are long, and cycles alone usually do
_PATIENCE, _PROGRESS = 12, 0.05  # cutting ends after so many rounds in which the bound rose by less


class Root:
    """Outlives a request, so that a later one on the same problem goes on from the cuts found so far."""

    def __init__(self, model: mip.Model, instance: Instance) -> None:
        self.counts = CountModel(model, instance)
        self.bound = 0
        self._cycles = OddCycles(self.counts.edges())
        self._cuts: list[Cut] = []
        self._windows = WindowCuts(self.counts, [])
        self._best, self._stalled = -math.inf, 0

    def bounds(self, instance: Instance, deadline: float) -> Iterator[int]:
        """Yield the bound after each round, until it stalls, reaches the cutoff or runs out of time."""
        if instance.cuts != self._cuts:
            self._cuts, self._windows, self._stalled = instance.cuts, WindowCuts(self.counts, instance.cuts), 0
        while self._stalled < _PATIENCE and (cost := self.counts.relax()) is not None:
            self._stalled += 1
            if cost > self._best + _PROGRESS:
                self._best, self._stalled = cost, 0
            self.bound = math.ceil(cost)
            yield self.bound
            if instance.is_closed_by(self.bound) or time.monotonic() > deadline:
                return
            if not self._add_cuts():
                self._stalled = _PATIENCE

    def _add_cuts(self) -> int:
        values = self.counts.values()
        cycles = self._cycles.violated(values)
        self.counts.require_crossing(cycles)
        if cycles and self._stalled < _STALLS_BEFORE_WINDOWS:
            return len(cycles)
        return len(cycles) + self._windows.add_violated(values)
