"""Run jobs side by side, in threads that never outlive the call."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

from qiskit_nnc.solvers.running.interrupts import interrupts_held, leave_if_interrupted

T = TypeVar("T")

_POLL_SECONDS = 0.05
"""How often the waiting thread looks whether Ctrl-C has been pressed."""


def run_in_threads(
    jobs: Sequence[Callable[[], T]], seconds_left: Callable[[], float], stop: Callable[[], None]
) -> list[Future[T]]:
    """Run each job in a thread of its own, and return their outcomes once every thread has ended.

    Args:
        seconds_left: how much longer the jobs may run. It is asked only while some are running.
        stop: tells the jobs to return soon. It is called when they are done, when no seconds are left, and on Ctrl-C.
    """
    outcomes: list[Future[T]] = [Future() for _ in jobs]
    threads = [
        Thread(target=_run_job, args=(job, outcome), name=f"qiskit-nnc_{index}")
        for index, (job, outcome) in enumerate(zip(jobs, outcomes, strict=True))
    ]

    with interrupts_held():
        try:
            for thread in threads:
                thread.start()
            _wait_for(outcomes, seconds_left)
        finally:
            stop()
            _join(threads)
    return outcomes


def _run_job(job: Callable[[], T], outcome: Future[T]) -> None:
    """Run a job, and store what it returns or raises."""
    try:
        outcome.set_result(job())
    except BaseException as error:
        outcome.set_exception(error)


def _wait_for(outcomes: Sequence[Future[T]], seconds_left: Callable[[], float]) -> None:
    """Wait until all jobs are done, no seconds are left, or an interrupt has come."""
    while not all(outcome.done() for outcome in outcomes):
        leave_if_interrupted()
        seconds = seconds_left()
        if seconds <= 0:
            return
        wait(outcomes, min(seconds, _POLL_SECONDS))


def _join(threads: Sequence[Thread]) -> None:
    """Wait until each thread that was started has ended, even if a ``KeyboardInterrupt`` comes meanwhile."""
    try:
        for thread in threads:
            if thread.is_alive():
                thread.join()
    except KeyboardInterrupt:  # a debugger can raise one with no signal, and that cannot be held
        _join(threads)
        raise
