"""Progress reports during a solve."""

import logging

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.solution import Progress
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.failures import callers_code

_LOGGER = logging.getLogger("qiskit_nnc")


class Reporter:
    """Tells the log and the user's ``progress`` callback whenever the cost or the lower bound improves.

    From one report to the next, the cost never rises and the bound never falls, whatever the updates say.
    """

    def __init__(self, options: Options, clock: Clock, floor: int) -> None:
        self._callback = options.progress
        self._clock = clock
        self._floor = floor
        self._last: Progress | None = None

    def update(self, cost: int, lower_bound: int) -> None:
        """Report a cost and a bound, if either is new. As in ``Incumbent``, they are counted from the aim's floor.

        The floor is a value of the objective that no routing is below. It is added here, so the user sees the sum.
        """
        cost = self._floor + cost
        lower_bound = self._floor + lower_bound
        last = self._last
        if last is not None:
            if cost >= last.incumbent and lower_bound <= last.lower_bound:
                return
            cost = min(cost, last.incumbent)
            lower_bound = max(lower_bound, last.lower_bound)

        progress = Progress(cost, lower_bound, self._clock.elapsed)
        self._last = progress
        _LOGGER.info("incumbent %d, lower bound %d, %.2f s", cost, lower_bound, progress.elapsed)
        if self._callback is not None:
            with callers_code():
                self._callback(progress)
