"""Share the time of one search between routing and rewriting.

The more rewriting is likely to gain on a circuit, the less effort is worth spending on a routing that it will replace.
"""

from copy import deepcopy
from dataclasses import replace

from qiskit_nnc.transpiler.steps.job import Attempt, Job, MakeAttempt, Outcome
from qiskit_nnc.transpiler.writing.reports import NOT_WRITABLE

# The share of the clock that routing gets if rewriting follows it.
_ROUTING_TIME_SHARE = 0.6

# The same for a hurried routing, which only has to give rewriting something to start from.
_HURRIED_ROUTING_TIME_SHARE = 0.25

# A hurried routing works as this optimization level does.
_HURRIED_LEVEL = 0

# The share of its usual work that routing gets where rewriting is likely to make better use of the time.
_REDUCED_ROUTING_WORK_SHARE = 0.55

# A rewritten circuit with at most this share of a hurried routing's gates is kept at once. More work on the routing
# would save less than the difference.
_OUT_OF_ROUTINGS_REACH = 0.7


def one_search(job: Job, make_attempt: MakeAttempt) -> Outcome:
    """Make one or two attempts at a job, with the effort that suits its circuit.

    Where rewriting is likely to win by far, the first attempt hurries its routing. A second attempt, with a full
    routing, replaces it if rewriting did not win by far and more time is left than has passed.
    """
    routing_only = Attempt(job)
    if not _may_rewrite(job):
        return make_attempt(routing_only)

    # These are imported only now, so that a call that only routes does not wait for them.
    from qiskit_nnc.transpiler.rewriting.prospects import Prospect, prospect_of
    from qiskit_nnc.transpiler.rewriting.writable import can_write_cliffords

    if not can_write_cliffords(job.device.natives.basis).any():
        job.report.notes.append(NOT_WRITABLE)
        return make_attempt(routing_only)

    prospect = prospect_of(job.block.instructions)
    if prospect is Prospect.NONE and not job.options.rewrite:
        return make_attempt(routing_only)

    needs_swaps = not job.device.couples(job.block.pairs)
    if prospect is Prospect.BRIGHT and job.preset.is_balanced and needs_swaps:
        hurried = make_attempt(_hurried_attempt(job))
        if _is_far_ahead_of_routing(hurried) or not job.clock.has_time_for(job.clock.elapsed):
            return hurried

    routing_work_share = _REDUCED_ROUTING_WORK_SHARE if prospect is Prospect.GOOD else 1
    return make_attempt(_full_attempt(job, routing_work_share))


def _may_rewrite(job: Job) -> bool:
    """Whether rewriting is switched on, and the circuit has two-qubit gates that may be changed."""
    if not job.preset.rewrites:
        return False
    if job.preset.is_rushed and not job.options.rewrite:
        return False
    return bool(job.block.pairs) and not job.must_stay


def _hurried_attempt(job: Job) -> Attempt:
    """An attempt with the least effort on routing. It has a report of its own, since it may be thrown away."""
    hurried_job = replace(
        job,
        preset=replace(job.preset, effort_level=_HURRIED_LEVEL),
        arrival=replace(job.arrival, effort=job.arrival.effort.least()),
        report=deepcopy(job.report),
    )
    return Attempt(hurried_job, _HURRIED_ROUTING_TIME_SHARE, rewriting_preset=job.preset)


def _full_attempt(job: Job, routing_work_share: float) -> Attempt:
    """An attempt that routes properly, and then rewrites."""
    routing_preset = replace(job.preset, routing_work_share=routing_work_share)
    return Attempt(replace(job, preset=routing_preset), _ROUTING_TIME_SHARE, rewriting_preset=job.preset)


def _is_far_ahead_of_routing(hurried: Outcome) -> bool:
    """Whether rewriting has gained so much that no routing is likely to catch up. With no figures, any gain counts."""
    result = hurried.result
    if result.rewritten_gates is None or result.replaced_figures is None:
        return False
    if hurried.routed.figures is None:
        return True
    return result.rewritten_gates <= _OUT_OF_ROUTINGS_REACH * result.replaced_figures.gates
