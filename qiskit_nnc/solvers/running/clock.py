"""Time, work and threads.

Every choice of effort is made in *work*, a deterministic count in which one unit is about a
nanosecond on an idle core. That keeps seeded runs reproducible. The wall clock only cuts a run
short: long jobs run in threads while the caller watches for the deadline and for Ctrl-C.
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
"""The jobs that run side by side. It is the same on every machine, so that a seed gives the same result."""
SECOND = 10**9
MILLISECOND = 10**6
UNLIMITED = 2**60
SPENT, LIMIT = 0, 1
_INLINE_WORK = 5 * MILLISECOND
_LEAST_TIMED_WORK, _FITTING_SHARE = 5 * MILLISECOND, 0.8
_WORK_PER_SECOND = 0.5 * SECOND  # a unit takes about 1.6 ns with both cores busy; the rest is margin
_LONGEST_PLANNED_SECONDS = 1e6  # keeps work within 64 bits
_UNHURRIED_SECONDS = 60  # the effort that heuristics and bounds get when there is no time limit


class Meter:
    """A job's work so far and its limit, in an array that kernels and other threads share."""

    def __init__(self, limit: float) -> None:
        self.cells = np.array([0, int(min(max(limit, 0), UNLIMITED))], dtype=np.int64)

    @property
    def spent(self) -> int:
        return int(self.cells[SPENT])

    @property
    def left(self) -> int:
        return max(0, int(self.cells[LIMIT]) - self.spent)

    @property
    def is_overdrawn(self) -> bool:
        return bool(self.cells[SPENT] > self.cells[LIMIT])

    def charge(self, work: int) -> None:
        self.cells[SPENT] += work

    def lower_limit(self, limit: int) -> None:
        self.cells[LIMIT] = min(self.cells[LIMIT], limit)


class Allowance:
    """Some of a clock's work, counted from the moment when this is made."""

    def __init__(self, clock: "Clock", work: float) -> None:
        self._clock, self._begun, self._work = clock, clock.spent, int(work)

    @property
    def spent(self) -> int:
        return self._clock.spent - self._begun

    @property
    def left(self) -> int:
        return max(0, self._work - self.spent)


class Clock:
    """A deadline, and the ``work`` that is planned to fit before it.

    Attributes:
        spent: the work so far. Jobs overrun, so it can pass ``work``, but ``left`` is never negative.
        cut_short, has_failed: whether the deadline stopped a step, and whether a step failed.
    """

    def __init__(self, seconds: float | None, started: float | None = None) -> None:
        self.started = time.monotonic() if started is None else started
        self.seconds = math.inf if seconds is None else seconds
        self.deadline = self.started + self.seconds
        planned_seconds = _UNHURRIED_SECONDS if seconds is None else min(seconds, _LONGEST_PLANNED_SECONDS)
        self.work = int(planned_seconds * _WORK_PER_SECOND)
        self.spent = 0
        self.cut_short = self.has_failed = self.was_postponed = False
        self._whole: Clock | None = None
        self._timed_work, self._timed_seconds = 0.0, 0.0  # of the latest jobs that ran in threads

    @property
    def left(self) -> int:
        return max(0, self.work - self.spent)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def expired(self) -> bool:
        """Whether the deadline has passed. A caller that hears yes is taken to stop early."""
        return not self.has_time_for(0.0)

    def has_time_for(self, seconds: float) -> bool:
        """Whether more than ``seconds`` are left. A caller that hears no is taken to leave something out."""
        has_time = self.remaining > seconds
        self.cut_short = self.cut_short or not has_time
        return has_time

    @property
    def ran_as_planned(self) -> bool:
        """Whether every step so far did its planned work, so that another run would give the same result."""
        return not (self.cut_short or self.has_failed)

    def obstacle(self, named: str | None = None) -> str:
        """Why a solve on this clock has no proof. An engine may have ``named`` a cause."""
        return "solver_failure" if self.has_failed else named or ("time_limit" if self.cut_short else "out_of_reach")

    def reserve(self, seconds: float) -> None:
        """Bring the deadline forward, to leave time for what follows the solve."""
        self.deadline -= seconds

    def limit_work(self, work: float) -> None:
        """Plan for no more than ``work``, however far off the deadline is."""
        self.work, self.spent = int(min(self.left, work)), 0

    def overrun(self, work: float, seconds: float) -> None:
        """Plan for ``work``, and allow at least ``seconds`` from now, even if that is past the deadline."""
        self.work, self.spent = int(work), 0
        self.deadline = max(self.deadline, time.monotonic() + seconds)

    def fitting(self, work: float) -> float:
        """``work``, or less if this machine has so far been too slow to finish it before the deadline.

        It is for jobs that have nothing to show if they are stopped.
        """
        if self._timed_work < _LEAST_TIMED_WORK:
            return work
        fits = _FITTING_SHARE * self.remaining * self._timed_work / self._timed_seconds
        self.cut_short = self.cut_short or fits < work
        return min(work, fits)

    def postpone(self, seconds: float) -> None:
        """Leave the last ``seconds`` uncounted, on this clock and on those that it is a part of."""
        self.was_postponed = True
        self.started += seconds
        self.deadline += seconds
        if self._whole is not None:
            self._whole.postpone(seconds)

    @contextmanager
    def part(self, fraction: float) -> Iterator["Clock"]:
        """A clock for a fraction of the work and time that are left."""
        part = copy(self)
        part._whole = self
        part.work, part.spent = int(self.left * fraction), 0
        if fraction < 1:  # twice the fraction, so that the work, not the time, is what normally ends it
            part.deadline = time.monotonic() + self.remaining * min(2 * fraction, (1 + fraction) / 2)
        try:
            yield part
        finally:
            self.spent += part.spent
            self.cut_short |= part.cut_short
            self.has_failed |= part.has_failed

    def run(self, jobs: Sequence[Callable[[Meter], T]], work: float) -> list[T]:
        """Run jobs side by side, each with ``work`` to spend, and stop them at the deadline."""
        return self.run_metered(jobs, [Meter(work) for _ in jobs])

    def run_metered(self, jobs: Sequence[Callable[[Meter], T]], meters: Sequence[Meter]) -> list[T]:
        """Like ``run``, for a caller that holds the meters."""
        if sum(meter.left for meter in meters) <= _INLINE_WORK:
            results = [job(meter) for job, meter in zip(jobs, meters, strict=True)]
            self.spent += sum(meter.spent for meter in meters)
            return results

        def seconds_left() -> float:
            seconds = self.remaining
            if seconds == 0:
                self.cut_short = True
            return seconds

        def stop_jobs() -> None:
            for meter in meters:
                meter.lower_limit(-1)

        started = time.monotonic()
        metered_jobs = [partial(job, meter) for job, meter in zip(jobs, meters, strict=True)]
        futures = run_in_threads(metered_jobs, seconds_left, stop_jobs)
        spent = max(meter.spent for meter in meters)
        self.spent += spent
        self._timed_work = self._timed_work / 2 + spent
        self._timed_seconds = self._timed_seconds / 2 + time.monotonic() - started
        return [future.result() for future in futures]
