"""The time limit of a call, and the work that is planned to fit into it.

Every choice of effort is made in *work*, a deterministic count in which one unit is about a nanosecond on an idle core.
That keeps seeded runs reproducible. The wall clock only cuts a run short: long jobs run in threads, while the calling
thread watches for the deadline and for Ctrl-C.

A ``Clock`` has the work of a whole call, or of a part of it. An ``Allowance`` is a step's share of that, and a
``Meter`` is the share of one job, which is a function that the clock runs.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import TypeVar

import numpy as np

from qiskit_nnc.solvers.running.threads import run_in_threads

T = TypeVar("T")

CORES = 2
"""How many jobs run side by side. It is the same on every machine, so that a seed gives the same result."""

# Amounts of work.
SECOND = 10**9
MILLISECOND = 10**6
UNLIMITED = 2**60

# The entries of ``Meter.cells``.
SPENT = 0
LIMIT = 1

_STOP_NOW = -1
"""A limit that a job has passed even if it has spent nothing."""

_WORK_PER_SECOND = 0.5 * SECOND
"""The work that is planned for each second. A unit takes about 1.6 ns with both cores busy, and the rest is margin."""

_UNHURRIED_SECONDS = 60
"""With no time limit, heuristics and bounds get the work of so many seconds."""

_LONGEST_PLANNED_SECONDS = 1e6
"""A longer time limit gets no more work than this one, which keeps the work within 64 bits."""

_INLINE_WORK = 5 * MILLISECOND
"""Jobs with no more work than this in all run one after the other, in the calling thread."""

_LEAST_TIMED_WORK = 5 * MILLISECOND
"""The machine's speed is taken as known only once so much work has been timed."""

_SPEED_MEMORY = 0.5
"""In the estimate of the machine's speed, each run of jobs multiplies the weight of all earlier runs by this."""

_FITTING_SHARE = 0.8
"""A job that must finish is planned to take at most this share of the remaining time."""


class Meter:
    """The work that one job has done, and its limit.

    A job charges its meter as it goes, and returns soon after the limit is reached. To stop a job early, another thread
    lowers the limit.

    Attributes:
        cells: the entries ``SPENT`` and ``LIMIT``, as an array that can be passed to a kernel.
    """

    def __init__(self, limit: float) -> None:
        limit = min(max(limit, 0), UNLIMITED)
        self.cells = np.array([0, int(limit)], dtype=np.int64)

    @property
    def spent(self) -> int:
        return int(self.cells[SPENT])

    @property
    def left(self) -> int:
        """The work that may still be done. It is never negative."""
        return max(0, int(self.cells[LIMIT]) - self.spent)

    @property
    def is_overdrawn(self) -> bool:
        """Whether more than the limit has been spent, or the job has been told to stop."""
        return bool(self.cells[SPENT] > self.cells[LIMIT])

    def charge(self, work: int) -> None:
        self.cells[SPENT] += work

    def lower_limit(self, limit: int) -> None:
        """Lower the limit to this, unless it is lower already."""
        self.cells[LIMIT] = min(self.cells[LIMIT], limit)


class Allowance:
    """Some of a clock's work, for a step that runs several jobs. It counts what the clock spends from now on."""

    def __init__(self, clock: "Clock", work: float) -> None:
        self._clock = clock
        self._spent_before = clock.spent
        self._work = int(work)

    @property
    def spent(self) -> int:
        return self._clock.spent - self._spent_before

    @property
    def left(self) -> int:
        """The work that may still be done. It is never negative."""
        return max(0, self._work - self.spent)


class Clock:
    """A deadline, and the work that is planned to fit before it.

    This runs a job with a millisecond's work. It gets equally far on any machine:

    >>> def count_rounds(meter):
    ...     rounds = 0
    ...     while meter.left:
    ...         meter.charge(4000)
    ...         rounds += 1
    ...     return rounds
    >>> clock = Clock(seconds=10)
    >>> clock.run([count_rounds], work=MILLISECOND)
    [250]
    >>> clock.work, clock.spent
    (5000000000, 1000000)

    Attributes:
        started: when the call began, by ``time.monotonic``.
        seconds: the time limit, which is infinite if there is none.
        deadline: when jobs are stopped, by ``time.monotonic``.
        work: the work that is planned.
        spent: the work so far. Jobs overrun, so it can pass ``work``.
        cut_short: whether the deadline has stopped a step, or made one do less.
        has_failed: whether a step has failed.
        was_postponed: whether ``postpone`` has been called.
    """

    def __init__(self, seconds: float | None, started: float | None = None) -> None:
        """Start a clock, by default now. With ``None`` for ``seconds`` it has no deadline."""
        self.started = time.monotonic() if started is None else started
        if seconds is None:
            self.seconds = math.inf
            planned_seconds: float = _UNHURRIED_SECONDS
        else:
            self.seconds = seconds
            planned_seconds = min(seconds, _LONGEST_PLANNED_SECONDS)
        self.deadline = self.started + self.seconds
        self.work = int(planned_seconds * _WORK_PER_SECOND)
        self.spent = 0

        self.cut_short = False
        self.has_failed = False
        self.was_postponed = False
        self._whole: Clock | None = None  # the clock of which this one is a part

        # Decaying sums over the jobs that ran in threads. Their ratio is the machine's recent speed.
        self._timed_work = 0.0
        self._timed_seconds = 0.0

    @property
    def left(self) -> int:
        """The planned work that is not yet spent. It is never negative."""
        return max(0, self.work - self.spent)

    @property
    def elapsed(self) -> float:
        """The seconds since the start."""
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        """The seconds until the deadline, or 0 once it has passed."""
        return max(0.0, self.deadline - time.monotonic())

    def expired(self) -> bool:
        """Tell whether the deadline has passed. If so, the caller is taken to stop early, and ``cut_short`` is set."""
        return not self.has_time_for(0.0)

    def has_time_for(self, seconds: float) -> bool:
        """Tell whether more than ``seconds`` remain. If not, the caller is taken to do less; ``cut_short`` is set."""
        if self.remaining > seconds:
            return True
        self.cut_short = True
        return False

    @property
    def ran_as_planned(self) -> bool:
        """Whether every step so far did its planned work, so that another run would give the same result."""
        return not (self.cut_short or self.has_failed)

    def obstacle(self, named: str | None = None) -> str:
        """Return why a solve on this clock has no proof, for ``Solution.stopped``. An engine may have named a cause."""
        if self.has_failed:
            return "solver_failure"
        if named:
            return named
        return "time_limit" if self.cut_short else "out_of_reach"

    def reserve(self, seconds: float) -> None:
        """Bring the deadline forward, to leave time for what follows the solve."""
        self.deadline -= seconds

    def limit_work(self, work: float) -> None:
        """Plan for no more than ``work`` from now on, however far off the deadline is. ``spent`` begins again at 0."""
        self.work = int(min(self.left, work))
        self.spent = 0

    def overrun(self, work: float, seconds: float) -> None:
        """Plan for ``work`` from now on, and allow at least ``seconds`` for it, even if that is past the deadline."""
        self.work = int(work)
        self.spent = 0
        self.deadline = max(self.deadline, time.monotonic() + seconds)

    def fitting(self, work: float) -> float:
        """Return ``work``, or less if this machine has so far been too slow to finish that before the deadline.

        It is for jobs that have nothing to show if they are stopped.
        """
        if self._timed_work < _LEAST_TIMED_WORK:
            return work
        work_that_fits = _FITTING_SHARE * self.remaining * self._timed_work / self._timed_seconds
        if work_that_fits < work:
            self.cut_short = True
            return work_that_fits
        return work

    def postpone(self, seconds: float) -> None:
        """Leave the last ``seconds`` uncounted, on this clock and on those that it is a part of."""
        self.was_postponed = True
        self.started += seconds
        self.deadline += seconds
        if self._whole is not None:
            self._whole.postpone(seconds)

    @contextmanager
    def part(self, fraction: float) -> Iterator["Clock"]:
        """Give the block a clock of its own, with a fraction of the work that is left.

        When the block ends, this clock is charged with what that one spent, and learns of any failure or cutting short.
        """
        part = copy(self)
        part._whole = self
        part.work = int(self.left * fraction)
        part.spent = 0
        if fraction < 1:
            # Twice the fraction lets the work, not the time, be what normally ends the part. But what comes after it
            # keeps at least half of its own share of the time.
            time_fraction = min(2 * fraction, (1 + fraction) / 2)
            part.deadline = time.monotonic() + self.remaining * time_fraction
        try:
            yield part
        finally:
            self.spent += part.spent
            self.cut_short |= part.cut_short
            self.has_failed |= part.has_failed

    def run(self, jobs: Sequence[Callable[[Meter], T]], work: float) -> list[T]:
        """Run jobs side by side, each with a meter of ``work``, and return their results in order.

        Jobs in threads are told to stop at the deadline. Jobs with very little work simply run to their end.
        """
        return self.run_metered(jobs, [Meter(work) for _ in jobs])

    def run_metered(self, jobs: Sequence[Callable[[Meter], T]], meters: Sequence[Meter]) -> list[T]:
        """Do as ``run`` does, for a caller that makes the meters itself."""
        bound_jobs = [partial(job, meter) for job, meter in zip(jobs, meters, strict=True)]
        if sum(meter.left for meter in meters) <= _INLINE_WORK:
            return self._run_in_turn(bound_jobs, meters)
        return self._run_side_by_side(bound_jobs, meters)

    def _run_in_turn(self, jobs: Sequence[Callable[[], T]], meters: Sequence[Meter]) -> list[T]:
        """Run jobs in this thread, and charge the clock with the work of them all."""
        results = [job() for job in jobs]
        self.spent += sum(meter.spent for meter in meters)
        return results

    def _run_side_by_side(self, jobs: Sequence[Callable[[], T]], meters: Sequence[Meter]) -> list[T]:
        """Run each job in a thread, and charge the clock with the work of the one that did the most."""

        def seconds_left() -> float:
            seconds = self.remaining
            if seconds == 0:
                self.cut_short = True
            return seconds

        def stop_jobs() -> None:
            for meter in meters:
                meter.lower_limit(_STOP_NOW)

        started = time.monotonic()
        outcomes = run_in_threads(jobs, seconds_left, stop_jobs)
        seconds_taken = time.monotonic() - started

        spent = max(meter.spent for meter in meters)
        self.spent += spent
        self._timed_work = _SPEED_MEMORY * self._timed_work + spent
        self._timed_seconds = _SPEED_MEMORY * self._timed_seconds + seconds_taken
        return [outcome.result() for outcome in outcomes]
