"""Share one circuit's time between a short search and a long one, and between routing and rewriting."""

from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

from qiskit_nnc.model.aims import Balance
from qiskit_nnc.model.solution import verdict
from qiskit_nnc.solvers.interface import surviving
from qiskit_nnc.transpiler.routing.circuit_router import CircuitRouter
from qiskit_nnc.transpiler.settings.presets import DEFAULT_LEVEL, Preset
from qiskit_nnc.transpiler.writing.reports import NOT_WRITABLE, Report
from qiskit_nnc.transpiler.writing.result import Result

_ROUTING_SHARE, _HURRIED_SHARE = 0.6, 0.25  # of the time limit
_WORK_SHARE = 0.55
_OUT_OF_ROUTINGS_REACH = 0.7  # of a hurried routing's gates; more work on routing saves less than the rest

_SHORT_SEARCH_SHARE = 0.3  # the most of a long search's work that the short one before it may take
_LEAST_SHORT_SEARCH_WORK = 100e6
_READING_WORK_PER_INSTRUCTION = 60e3  # what a second search must do again before it can begin, with a margin


class Outcome(NamedTuple):
    """A finished circuit, and the report that describes it."""

    result: Result
    report: Report


def best_result(router: CircuitRouter) -> Outcome:
    """The best circuit that the router's time allows.

    A long search plans for the whole time limit, so on a busy machine the deadline falls before the steps that gain
    most. It therefore comes after the short search of level 2, and the better of the two results is kept.
    """
    clock = router.clock
    short_work = _SHORT_SEARCH_SHARE * clock.left
    least_work = _LEAST_SHORT_SEARCH_WORK + _READING_WORK_PER_INSTRUCTION * len(router.block.instructions)
    if not (router.preset.has_long_search and router.block.pairs and short_work >= least_work):
        return _one_search(router)
    with clock.part(1) as own:
        own.limit_work(short_work)
        short = _one_search(replace(_as_at_level_2(router), clock=own))
    if not clock.has_time_for(clock.elapsed / 2):
        return short
    return _better_of(short, _one_search(router))


def _as_at_level_2(router: CircuitRouter) -> CircuitRouter:
    """The router for the short search. It reports no progress, since the long one starts from scratch."""
    preset = replace(router.preset, effort=DEFAULT_LEVEL).with_options(progress=None)
    arrival = replace(router.arrival, effort=router.arrival.effort.brief())
    return replace(router, preset=preset, arrival=arrival, report=deepcopy(router.report))


def _better_of(short: Outcome, long: Outcome) -> Outcome:
    """The long search wins a tie. If it loses, its lower bound still holds."""
    if short.result.figures and long.result.figures:
        is_short_better = Balance().rank(short.result.figures) < Balance().rank(long.result.figures)
    else:
        is_short_better = _gates_or_cost(short) < _gates_or_cost(long)
    if not is_short_better:
        return long
    facts = short.report.facts
    long_facts = long.report.facts
    if long_facts["lower_bound"] > facts["lower_bound"] and long_facts.get("line") == facts.get("line"):
        obstacle = "out_of_reach" if long_facts["stopped"] == "proved" else long_facts["stopped"]
        facts |= verdict(facts["cost"], long_facts["lower_bound"], long_facts["proof"], obstacle)
        if facts["stopped"] == "proved":
            facts["engine"] = long_facts["engine"]
    return short


def _gates_or_cost(outcome: Outcome) -> tuple[bool, int]:
    """What outcomes are ranked by where they have no figures, as with control flow. A rewritten one ranks first."""
    gates = outcome.result.rewritten_gates
    return (True, outcome.report.facts["cost"]) if gates is None else (False, gates)


def _one_search(router: CircuitRouter) -> Outcome:
    """Where rewriting is likely to win by far, routing is hurried at first, and is only done properly if it did not."""
    is_left_out = not router.preset.rewrites or (router.preset.is_rushed and not router.options.rewrite)
    if is_left_out or router.must_stay or not router.block.pairs:
        return _only_routed(router)
    from qiskit_nnc.transpiler.rewriting.prospects import Prospect, prospect_of
    from qiskit_nnc.transpiler.rewriting.spelling import can_write_cliffords

    if not can_write_cliffords(router.device.natives.basis).any():
        router.report.notes.append(NOT_WRITABLE)
        return _only_routed(router)
    prospect = prospect_of(router.block.instructions)
    if prospect is Prospect.NONE and not router.options.rewrite:
        return _only_routed(router)
    if prospect is Prospect.BRIGHT and router.preset.is_balanced:
        arrival = replace(router.arrival, effort=router.arrival.effort.least())
        hurried = replace(router, preset=router.preset.hurried(), arrival=arrival, report=deepcopy(router.report))
        routed, result = _routed_and_rewritten(hurried, _HURRIED_SHARE, router.preset)
        gates = result.rewritten_gates
        is_far_ahead = gates is not None and (
            not routed.figures or gates <= _OUT_OF_ROUTINGS_REACH * routed.figures.gates
        )
        if is_far_ahead or not router.clock.has_time_for(router.clock.elapsed):
            return Outcome(result, hurried.report)
    sharing = replace(
        router, preset=replace(router.preset, routing_share=_WORK_SHARE if prospect is Prospect.GOOD else 1)
    )
    return Outcome(_routed_and_rewritten(sharing, _ROUTING_SHARE, router.preset)[1], router.report)


def _only_routed(router: CircuitRouter) -> Outcome:
    with router.clock.part(1) as own:
        return Outcome(replace(router, clock=own).run(), router.report)


def _routed_and_rewritten(router: CircuitRouter, share: float, for_rewriting: Preset) -> tuple[Result, Result]:
    from qiskit_nnc.transpiler.rewriting.step import Rewriting

    with router.clock.part(share) as own:
        routed = replace(router, clock=own).run()
    result = routed = replace(routed, operations=list(routed.operations))
    with surviving("rewriting", router.clock):
        may_move = not (router.arrival.pinned or router.keeps_a_fit)
        result = Rewriting(for_rewriting, may_move, router.read_afterwards, router.clock).run(routed)
    return routed, result
