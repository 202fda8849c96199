"""Secure the result of a short search before a long one begins.

A long search plans for the whole time limit. On a busy machine the deadline therefore falls before the steps that gain
most, and the result can be worse than that of a short search. So the short search of optimization level 2 runs first,
and the better of the two outcomes is kept.

*Work* is a deterministic count of effort, in which one unit is about a nanosecond. ``Clock.left`` is in work, whereas
``Clock.elapsed`` is in seconds.
"""

from copy import deepcopy
from dataclasses import replace

from qiskit_nnc.model.aims import Balance
from qiskit_nnc.model.solution import verdict
from qiskit_nnc.transpiler.effort.attempts import one_search
from qiskit_nnc.transpiler.steps.job import Job, MakeAttempt, Outcome
from qiskit_nnc.transpiler.writing.reports import Report

# The short search works as this optimization level does.
_SHORT_SEARCH_LEVEL = 2

# The most of the whole work that the short search may take.
_SHORT_SEARCH_SHARE = 0.3

# A short search is only made if it can have this much work, beyond that of reading the circuit.
_LEAST_SHORT_SEARCH_WORK = 100e6

# The work that a second search must do again before it can begin, with a margin.
_READING_WORK_PER_INSTRUCTION = 60e3

# The long search only begins if the time that is left is more than this share of the time that has passed.
_LEAST_TIME_LEFT_FOR_LONG_SEARCH = 0.5


def best_outcome(job: Job, make_attempt: MakeAttempt) -> Outcome:
    """The best circuit that the job's time allows."""
    clock = job.clock
    short_work = _SHORT_SEARCH_SHARE * clock.left
    if not _wants_a_short_search_first(job, short_work):
        return one_search(job, make_attempt)

    with clock.part(1) as short_clock:
        short_clock.limit_work(short_work)
        short_job = replace(_with_short_effort(job), clock=short_clock)
        short = one_search(short_job, make_attempt)
    if not clock.has_time_for(_LEAST_TIME_LEFT_FOR_LONG_SEARCH * clock.elapsed):
        return short

    long = one_search(job, make_attempt)
    if not _ranks_above(short, long):
        return long
    _take_over_lower_bound(short.report, long.report)
    return short


def _wants_a_short_search_first(job: Job, short_work: float) -> bool:
    """Whether a long search is planned, and ``short_work`` is enough for a short one to be of use."""
    if not (job.preset.has_long_search and job.block.pairs):
        return False
    reading_work = _READING_WORK_PER_INSTRUCTION * len(job.block.instructions)
    return short_work >= _LEAST_SHORT_SEARCH_WORK + reading_work


def _with_short_effort(job: Job) -> Job:
    """The job for the short search, with a report of its own.

    It tells the user of no progress, since the long search starts from scratch.
    """
    preset = replace(job.preset, effort_level=_SHORT_SEARCH_LEVEL).with_options(progress=None)
    arrival = replace(job.arrival, effort=job.arrival.effort.brief())
    return replace(job, preset=preset, arrival=arrival, report=deepcopy(job.report))


def _ranks_above(short: Outcome, long: Outcome) -> bool:
    """Whether the short search has done strictly better than the long one."""
    if short.result.figures is not None and long.result.figures is not None:
        balance = Balance()
        return balance.rank(short.result.figures) < balance.rank(long.result.figures)

    # There are no figures with control flow, for example. A rewritten circuit then beats one that is only routed.
    short_gates = short.result.rewritten_gates
    long_gates = long.result.rewritten_gates
    if short_gates is not None:
        return long_gates is None or short_gates < long_gates
    if long_gates is not None:
        return False
    return short.report.facts["cost"] < long.report.facts["cost"]


def _take_over_lower_bound(kept: Report, discarded: Report) -> None:
    """Give the report that is kept the other's lower bound, if that is higher and is for the same line."""
    if discarded.facts["lower_bound"] <= kept.facts["lower_bound"]:
        return
    if discarded.facts.get("line") != kept.facts.get("line"):
        return

    obstacle = discarded.facts["stopped"]
    if obstacle == "proved":
        obstacle = "out_of_reach"
    kept.facts.update(verdict(kept.facts["cost"], discarded.facts["lower_bound"], discarded.facts["proof"], obstacle))
    if kept.facts["stopped"] == "proved":
        kept.facts["engine"] = discarded.facts["engine"]
