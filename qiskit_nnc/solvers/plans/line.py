"""The plan for a whole problem on a line: reduce it, follow an engine's plan on each part, and join them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.interactions import path_order
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.merging import leaders, unmerge
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.components import Part, join, project, split
from qiskit_nnc.solvers.line.heuristic.beam import greedy_routing
from qiskit_nnc.solvers.line.heuristic.layers import layer_to_anneal
from qiskit_nnc.solvers.line.ilp.engine import surviving_failure
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.line.replay import in_listing_order, replay_swaps
from qiskit_nnc.solvers.line.warmup import LINE_KERNELS
from qiskit_nnc.solvers.plans.line_ilp import ILP, PAPER
from qiskit_nnc.solvers.plans.line_search import ALWAYS_SEARCHED, AUTO, HEURISTIC, ROUTING_ONLY
from qiskit_nnc.solvers.plans.line_steps import OPENING, TIE_BREAKS, LineTask
from qiskit_nnc.solvers.plans.steps import Step, follow
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.progress import Reporter
from qiskit_nnc.solvers.running.clock import Clock

KERNELS = LINE_KERNELS
_PLANS = {"auto": AUTO, "search": AUTO, "heuristic": HEURISTIC}
_WIRE_ORDER_SHARE = 0.45
_WIRE_ORDER_SHARE_IF_LAYERED = 0.1  # annealing the layer gains far more than any routing in wire order
_QUICK_PROOF_GATES, _QUICK_PROOF_SECONDS = 100, 0.5
# With more SWAPs than this, a greedy pass is quick beside writing them.
_FEW_SWAPS, _FEW_SWAPS_PER_GATE = 2000, 5
_VERY_WIDE = (
    100  # qubits; here one start can be ten times worse than another, and a short limit may allow no other pass
)


def is_quickly_proved(problem: Problem, options: Options, clock: Clock) -> bool:
    """Whether a proof is so near that a first incumbent from elsewhere would only cost time."""
    if problem.aim.is_priced or clock.remaining < _QUICK_PROOF_SECONDS:
        return not problem.num_gates
    small = problem.num_qubits <= ALWAYS_SEARCHED and problem.num_gates <= _QUICK_PROOF_GATES
    if not problem.num_gates or (small and options.engine_used in ("auto", "search")):
        return True
    return problem.ends.start is None and path_order(problem) is not None


def routing_from_swaps(problem: Problem, order: Ints | None, place_pairs: Ints) -> Routing:
    if order is None or not len(place_pairs):
        return in_listing_order(problem, order)
    return replay_swaps(problem, order, place_pairs.min(axis=1))


def quick_routing(problem: Problem, order: Ints) -> Routing:
    return greedy_routing(replace(problem, ends=problem.ends.pinned_to(order)))


def first_incumbent(problem: Problem, start: Routing | None) -> Incumbent:
    """A start, which keeps each qubit's gates in order. It does not wait for the clock."""
    incumbent = Incumbent(problem, start or in_listing_order(problem))
    few_per_gate = _FEW_SWAPS_PER_GATE if problem.num_qubits < _VERY_WIDE else 0
    if incumbent.routing.swaps > _FEW_SWAPS + few_per_gate * problem.num_gates:
        incumbent.offer(greedy_routing(problem if problem.groups is None else replace(problem, groups=None)))
    return incumbent


def improve(incumbent: Incumbent, options: Options, clock: Clock, reporter: Reporter | None, ties: bool) -> None:
    """Improve the incumbent and the bound until they meet, or nothing more is in reach."""
    with Worker() as worker:
        _Solver(options, _PLANS.get(options.engine_used), worker, reporter, ties).solve(incumbent, clock)


def improve_routing(incumbent: Incumbent, options: Options, clock: Clock) -> None:
    """Like ``improve``, with no work spent on bounds."""
    with Worker() as worker:
        _Solver(options, ROUTING_ONLY, worker).solve(incumbent, clock)


@dataclass(frozen=True)
class _Solver:
    """What all the parts of a problem are solved with. With no ``plan``, that is the ILP."""

    options: Options
    plan: Sequence[Step[LineTask]] | None
    worker: Worker
    reporter: Reporter | None = None
    ties: bool = False

    def solve(self, incumbent: Incumbent, clock: Clock) -> None:
        """Where gates commute, first solve as if none did. That is allowed too, so the result is never worse."""
        problem = incumbent.problem
        if problem.groups is not None and incumbent.cost:
            in_wire_order = Incumbent(replace(problem, groups=None), incumbent.routing)
            share = _WIRE_ORDER_SHARE if layer_to_anneal(problem) is None else _WIRE_ORDER_SHARE_IF_LAYERED
            with clock.part(share) as own:
                _Solver(self.options, self.plan or HEURISTIC, self.worker)._solve_whole(in_wire_order, own)
            incumbent.offer(in_wire_order.routing)
        self._solve_whole(incumbent, clock)

    def _solve_whole(self, whole: Incumbent, clock: Clock) -> None:
        """Merge repeated gates and solve the components apart; or together, if their routings clash."""
        problem = whole.problem
        if not whole.cost or not problem.num_gates:
            return
        unaided, every_gate = self.options.formulation == "paper", np.arange(problem.num_gates)
        leader = every_gate if unaided else leaders(problem)
        merged = Part.of(problem, np.flatnonzero(leader == every_gate), np.arange(problem.num_qubits))
        unsplit = [Part(merged.problem, np.arange(len(merged.gates)), merged.qubits)]
        for parts in (unsplit if unaided or clock.expired() else split(merged.problem), unsplit):
            starts = project(whole.routing, merged, parts)
            solved = [Incumbent(part.problem, start) for part, start in zip(parts, starts, strict=True)]
            self._solve_parts(whole, solved, clock)
            routing = join(merged.problem, parts, [incumbent.routing for incumbent in solved])
            if routing is not None:
                whole.offer(unmerge(problem, leader, routing.embed(merged.gates, merged.qubits)))
            proof = next((incumbent.proof for incumbent in solved if incumbent.proof != "bound"), "bound")
            whole.raise_bound(sum(incumbent.lower_bound for incumbent in solved), proof)
            whole.obstacle = next((incumbent.obstacle for incumbent in solved if incumbent.obstacle), None)
            if routing is not None or whole.proved:
                return

    def _solve_parts(self, whole: Incumbent, incumbents: Sequence[Incumbent], clock: Clock) -> None:
        """Solve each part in turn, with a share of what is left by its number of gates."""
        # Parts that fences tie together may not interleave, so only their bounds add up for certain.
        tied = len(incumbents) > 1 and whole.problem.fences
        others_cost, others_bound = sum(incumbent.cost for incumbent in incumbents), 0

        def report(incumbent: Incumbent) -> None:
            if self.reporter is not None:
                cost = whole.cost if tied else min(whole.cost, others_cost + incumbent.cost)
                self.reporter.update(cost, others_bound + incumbent.lower_bound)

        gates_left = sum(incumbent.problem.num_gates for incumbent in incumbents)
        for incumbent in incumbents:
            others_cost -= incumbent.cost
            incumbent.on_change = partial(report, incumbent)
            report(incumbent)
            if clock.expired():
                incumbent.require_swaps(counting_bound(incumbent.problem))
            else:
                with clock.part(incumbent.problem.num_gates / gates_left) as own:
                    self._solve_part(incumbent, own)
            others_cost, others_bound = others_cost + incumbent.cost, others_bound + incumbent.lower_bound
            gates_left -= incumbent.problem.num_gates

    def _solve_part(self, incumbent: Incumbent, clock: Clock) -> None:
        task = LineTask(incumbent, self.options, self.worker)
        follow(OPENING, task, clock)
        if self.plan is not None:
            follow(self.plan, task, clock)
        elif incumbent.cost:
            with surviving_failure(clock):
                follow(PAPER if self.options.formulation == "paper" else ILP, task, clock)
        if self.ties:
            follow([TIE_BREAKS], task, clock)
