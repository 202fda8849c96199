"""Running cases on several workers at once."""

import queue
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace

from benchmarks.sweep.cases import Case
from benchmarks.sweep.records import Record, Settings, Side
from benchmarks.sweep.sides import prepare_worker, run_side
from benchmarks.sweep.verdicts import time_limit_of
from benchmarks.sweep.workers import Worker

PATIENCE = 30.0
"""The seconds after which a step of the plain side is given up."""


def run_case(worker: Worker, case: Case, settings: Settings, patience: float = PATIENCE) -> Record:
    """Run plain, then ours. Ours gets longer, so that a case on which plain only just finished is no hang."""
    plain = _run_side(worker, case, settings, None, patience)
    our_patience = patience + time_limit_of(settings) + 2 * (plain.seconds or 0)
    ours = _run_side(worker, case, settings, settings.method, our_patience)
    return Record(case, settings, plain, ours)


def _run_side(worker: Worker, case: Case, settings: Settings, method: str | None, patience: float) -> Side:
    outcome = worker.run(run_side, (case, settings, method), patience)
    side = Side()
    if outcome.yielded:
        side = outcome.yielded[-1]
    return replace(side, ending=outcome.ending.how, message=outcome.ending.message)


def run_cases(cases: Sequence[Case], settings: Settings, patience: float, num_processes: int) -> Iterator[Record]:
    """The record of each case, in the order in which they finish."""
    waiting: queue.SimpleQueue[Case | None] = queue.SimpleQueue()
    finished: queue.SimpleQueue[Record | Exception] = queue.SimpleQueue()
    is_over = threading.Event()

    def attend_a_worker() -> None:
        try:
            with Worker(prepare_worker) as worker:
                while (case := waiting.get()) is not None and not is_over.is_set():
                    finished.put(run_case(worker, case, settings, patience))
        except Exception as error:
            finished.put(error)

    for case in cases:
        waiting.put(case)
    for _ in range(num_processes):
        waiting.put(None)
        threading.Thread(target=attend_a_worker, daemon=True).start()
    try:
        for _ in cases:
            answer = finished.get()
            if isinstance(answer, Exception):
                raise answer
            yield answer
    finally:
        is_over.set()
