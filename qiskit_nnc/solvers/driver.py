"""From a problem to a checked solution: reduce, run the engine on each part, and put them together."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Progress, Solution, verdict
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.heuristic.layers import repeated_layer
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.line.warmup import load_kernels
from qiskit_nnc.solvers.plans.line import engine_of, first_incumbent, run_engine
from qiskit_nnc.solvers.reductions import Part, join, leaders, project, split, unmerge
from qiskit_nnc.solvers.shared.clock import Clock
from qiskit_nnc.solvers.shared.incumbent import Incumbent

_LOGGER = logging.getLogger("qiskit_nnc")
_CHECK_SECONDS_PER_STEP = 1e-6
_ENGINE_BY_PROOF = {"bound": "search", "search": "search", "sat": "sat", "cbc": "ilp"}


def start_clock(options: Options, started: float) -> Clock:
    """The clock for a call that began at ``started``, with the kernels loaded."""
    clock = Clock(options.time_limit, started + load_kernels())
    if options.time_limit is not None:
        clock.reserve(min(0.05 * options.time_limit, 0.5))
    return clock


def solve_problem(
    problem: Problem, options: Options, clock: Clock, start: Routing | None = None, *, ties: bool = False
) -> Solution:
    """The best routing that ``options`` and ``clock`` allow; never worse than ``start``.

    The start keeps each qubit's gates in order. With ``ties``, a little time goes to choosing among
    routings with equally few SWAPs.
    """
    whole = first_incumbent(problem, start)
    clock.reserve(_CHECK_SECONDS_PER_STEP * min(len(whole.routing.steps), 20 * problem.num_gates))
    reporter = _Reporter(options, clock, problem.floor)
    with Worker() as worker:
        if problem.groups is not None and whole.cost:
            # Every routing in DAG order is one here too, so starting from that optimum loses to none.
            in_wire_order = Incumbent(replace(problem, groups=None), whole.routing)
            with clock.part(0.45 if repeated_layer(problem) is None else 0.1) as part:
                engine = "heuristic" if options.engine == "ilp" else options.engine
                _solve_reduced(in_wire_order, replace(options, engine=engine), part, worker, None, False)
            whole.offer(in_wire_order.routing)
        _solve_reduced(whole, options, clock, worker, reporter, ties)
    lower_bound = problem.floor + whole.lower_bound
    cost = checked_cost(problem, whole.routing, lower_bound)
    reporter.update(whole.cost, whole.lower_bound)
    engine = engine_of(options)
    if engine == "auto":
        engine = _ENGINE_BY_PROOF[whole.proof] if cost == lower_bound else "heuristic"
    return Solution(
        swaps=whole.routing.swaps,
        **verdict(cost, lower_bound, whole.proof, whole.obstacle or clock.obstacle),
        gate_order=options.gate_order,
        objective=options.objective,
        engine=engine,
        seconds=clock.elapsed,
        initial_order=tuple(whole.routing.initial_order.tolist()),
        gate_sequence=tuple(whole.routing.gate_sequence.tolist()),
        _routing=whole.routing,
    )


class _Reporter:
    """Tells the log and the callback whenever the incumbent or the bound improves."""

    def __init__(self, options: Options, clock: Clock, floor: int) -> None:
        self._callback, self._clock, self._floor = options.progress, clock, floor
        self._last: tuple[int, int] | None = None

    def update(self, cost: int, lower_bound: int) -> None:
        if self._last is not None:
            cost, lower_bound = min(cost, self._last[0]), max(lower_bound, self._last[1])
        if (cost, lower_bound) != self._last:
            self._last = (cost, lower_bound)
            progress = Progress(self._floor + cost, self._floor + lower_bound, self._clock.elapsed)
            _LOGGER.info("incumbent %d, lower bound %d, %.2f s", *vars(progress).values())
            if self._callback is not None:
                self._callback(progress)


def _solve_reduced(
    whole: Incumbent, options: Options, clock: Clock, worker: Worker, reporter: _Reporter | None, ties: bool
) -> None:
    problem = whole.problem
    if not whole.cost or not problem.num_gates:
        return
    unaided = options.formulation == "paper"
    leader = np.arange(problem.num_gates) if unaided else leaders(problem)
    merged = Part.of(problem, np.flatnonzero(leader == np.arange(problem.num_gates)), np.arange(problem.num_qubits))
    unsplit = [Part(merged.problem, np.arange(len(merged.gates)), merged.qubits)]
    parts = unsplit if unaided or clock.expired() else split(merged.problem)
    for attempt in (parts, unsplit):
        incumbents = _solve_parts(whole, merged, attempt, options, clock, worker, reporter, ties)
        routing = join(merged.problem, attempt, [incumbent.routing for incumbent in incumbents])
        if routing is not None:
            whole.offer(unmerge(problem, leader, routing.embed(merged.gates, merged.qubits)))
        proofs = [incumbent.proof for incumbent in incumbents if incumbent.proof != "bound"]
        whole.raise_bound(sum(incumbent.lower_bound for incumbent in incumbents), proofs[0] if proofs else "bound")
        whole.obstacle = next((incumbent.obstacle for incumbent in incumbents if incumbent.obstacle), None)
        if routing is not None or whole.proved:
            return


def _solve_parts(
    whole: Incumbent,
    merged: Part,
    parts: Sequence[Part],
    options: Options,
    clock: Clock,
    worker: Worker,
    reporter: _Reporter | None,
    ties: bool,
) -> list[Incumbent]:
    """Run the engine on each part in turn, with a share of what is left by its number of gates."""
    incumbents = [
        Incumbent(part.problem, routing)
        for part, routing in zip(parts, project(whole.routing, merged, parts), strict=True)
    ]

    # Parts that fences tie together may not interleave, so only their bounds add up for certain.
    tied = len(parts) > 1 and whole.problem.fences
    others_cost, others_bound = sum(incumbent.cost for incumbent in incumbents), 0

    def report(incumbent: Incumbent) -> None:
        if reporter is not None:
            cost = whole.cost if tied else min(whole.cost, others_cost + incumbent.cost)
            reporter.update(cost, others_bound + incumbent.lower_bound)

    gates_left = merged.problem.num_gates
    for incumbent in incumbents:
        others_cost -= incumbent.cost
        incumbent.on_change = partial(report, incumbent)
        report(incumbent)
        if clock.expired():
            incumbent.require_swaps(counting_bound(incumbent.problem))
        else:
            with clock.part(incumbent.problem.num_gates / gates_left) as part:
                run_engine(incumbent, part, options, worker, ties=ties)
        others_cost, others_bound = others_cost + incumbent.cost, others_bound + incumbent.lower_bound
        gates_left -= incumbent.problem.num_gates
    return incumbents
