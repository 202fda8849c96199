"""Share one circuit's time between routing and rewriting, by what each is gaining."""

from copy import deepcopy
from dataclasses import replace

from qiskit_nnc.solvers.interface import surviving
from qiskit_nnc.transpiler.circuit_router import CircuitRouter
from qiskit_nnc.transpiler.presets import Preset
from qiskit_nnc.transpiler.reports import Report
from qiskit_nnc.transpiler.writing.result import Result

_ROUTING_SHARE, _HURRIED_SHARE = 0.6, 0.25  # of the time limit
_WORK_SHARE = 0.55
_OUT_OF_ROUTINGS_REACH = 0.7  # of a hurried routing's gates; more work on routing saves less than the rest


def best_result(router: CircuitRouter) -> tuple[Result, Report]:
    """Where rewriting is likely to win by far, routing is hurried at first, and is only done properly if it did not."""
    is_left_out = not router.preset.rewrites or (router.preset.is_rushed and not router.options.rewrite)
    if is_left_out or router.must_stay or not router.block.pairs:
        return router.run(), router.report
    from qiskit_nnc.transpiler.rewriting.prospects import Prospect, prospect_of

    prospect = prospect_of(router.block.instructions)
    if prospect is Prospect.NONE and not router.options.rewrite:
        return router.run(), router.report
    if prospect is Prospect.BRIGHT and router.preset.is_balanced:
        arrival = replace(router.arrival, effort=router.arrival.effort.least())
        hurried = replace(router, preset=router.preset.hurried(), arrival=arrival, report=deepcopy(router.report))
        routed, result = _routed_and_rewritten(hurried, _HURRIED_SHARE, router.preset)
        gates = result.rewritten_gates
        is_far_ahead = gates is not None and (
            not routed.figures or gates <= _OUT_OF_ROUTINGS_REACH * routed.figures.gates
        )
        if is_far_ahead or router.clock.elapsed > router.clock.remaining:
            return result, hurried.report
    sharing = replace(
        router, preset=replace(router.preset, routing_share=_WORK_SHARE if prospect is Prospect.GOOD else 1)
    )
    return _routed_and_rewritten(sharing, _ROUTING_SHARE, router.preset)[1], router.report


def _routed_and_rewritten(router: CircuitRouter, share: float, for_rewriting: Preset) -> tuple[Result, Result]:
    from qiskit_nnc.transpiler.rewriting.step import Rewriting

    with router.clock.part(share) as own:
        routed = replace(router, clock=own).run()
    result = routed = replace(routed, operations=list(routed.operations))
    with surviving("rewriting", router.clock):
        may_move = not (router.arrival.pinned or router.keeps_a_fit)
        result = Rewriting(for_rewriting, may_move, router.read_afterwards, router.clock).run(routed)
    return routed, result
