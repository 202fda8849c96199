"""Progress reports during a solve."""

import logging

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.solution import Progress
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.failures import callers_code

_LOGGER = logging.getLogger("qiskit_nnc")


class Reporter:
    """Tells the log and the callback whenever the incumbent or the bound improves."""

    def __init__(self, options: Options, clock: Clock, floor: int) -> None:
        self._callback, self._clock, self._floor = options.progress, clock, floor
        self._last: tuple[int, int] | None = None

    def update(self, cost: int, lower_bound: int) -> None:
        """Both are counted from the floor, as in ``Incumbent``."""
        if self._last is not None:
            cost, lower_bound = min(cost, self._last[0]), max(lower_bound, self._last[1])
        if (cost, lower_bound) != self._last:
            self._last = (cost, lower_bound)
            progress = Progress(self._floor + cost, self._floor + lower_bound, self._clock.elapsed)
            _LOGGER.info("incumbent %d, lower bound %d, %.2f s", *vars(progress).values())
            if self._callback is not None:
                with callers_code():
                    self._callback(progress)
