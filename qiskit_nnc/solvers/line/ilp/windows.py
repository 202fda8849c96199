"""Improve the incumbent by having CBC solve small windows of it again. ``sweeps`` says what a window is.

This is for problems that CBC cannot prove as a whole. It gives better routings, but no lower bound.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.ilp.engine import instance_of, routing_of
from qiskit_nnc.solvers.line.ilp.sweeps import Shape, sweep
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, Clock, Meter

# There is one sweep over the routing with each of these windows.
_SHAPES = (Shape(width=5, gates=8), Shape(width=6, gates=10), Shape(width=7, gates=8))
# The most nodes of branch and bound for one window.
_WINDOW_NODES = 100
# The work that is charged for each window, as CBC counts no work.
_WINDOW_WORK = 120 * MILLISECOND
# The sweeps stop after so many windows in a row that CBC did not improve.
_MOST_FAILURES = 25


def solve_windows_with_cbc(incumbent: Incumbent, clock: Clock, options: Options, worker: Worker) -> None:
    """Sweep windows of each shape over the incumbent's routing, until they stop gaining or the clock runs out."""
    solver = _WindowSolver(clock, options, worker)
    rng = np.random.default_rng(options.seed32)
    for shape in _SHAPES:
        if incumbent.proved or solver.has_given_up or not clock.left or clock.expired():
            return
        job = partial(sweep, incumbent.problem, incumbent.routing, shape, solver.improve, rng)
        incumbent.offer(clock.run([job], clock.left)[0])


class _WindowSolver:
    """Puts windows to CBC, and keeps count of how many in a row have gained nothing."""

    def __init__(self, clock: Clock, options: Options, worker: Worker) -> None:
        self._clock = clock
        self._options = options
        self._worker = worker
        self._failures_in_a_row = 0

    @property
    def has_given_up(self) -> bool:
        return self._failures_in_a_row >= _MOST_FAILURES

    def improve(self, window: Problem, present: Routing, cost: int, meter: Meter) -> Routing | None:
        """A routing of the window that costs less than ``cost`` and keeps the present gate sequence, or ``None``."""
        sequence = present.gate_sequence
        better = self._solve(_in_sequence(window, sequence), cost, meter)
        if better is not None:
            self._failures_in_a_row = 0
            meter.charge(_WINDOW_WORK)
            return better.embed(sequence, range(window.num_qubits))

        self._failures_in_a_row += 1
        if self.has_given_up:
            meter.charge(meter.left)  # An empty meter ends the sweep.
        else:
            meter.charge(_WINDOW_WORK)
        return None

    def _solve(self, problem: Problem, cutoff: int, meter: Meter) -> Routing | None:
        """A routing that costs less than ``cutoff``, if CBC finds one within its nodes."""

        def seconds_left() -> float:
            # This can run in a thread, which is told to stop through its meter.
            return self._clock.remaining if meter.left > 0 else 0

        instance = replace(instance_of(problem, self._options), cutoff=cutoff, max_nodes=_WINDOW_NODES)
        answers = list(self._worker.solve(instance, seconds_left))
        if not answers:
            return None
        return routing_of(problem, answers[-1])


def _in_sequence(problem: Problem, sequence: Ints) -> Problem:
    """The problem in which the gates must run in this sequence, and are numbered by it."""
    return replace(
        problem,
        gates=problem.gates[sequence],
        groups=None,
        fences=(),
        sequential=True,
        aim=problem.aim.select(sequence),
    )
