"""How a whole problem on a line is solved: reduce it, follow an engine's plan on each part, and join the parts.

The public functions and ``KERNELS`` are what ``solvers/driver`` needs of a topology; ``graph`` has the same for any
other. The plans themselves are in ``line_search`` and ``line_ilp``.
"""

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

# The engine "ilp" is missing here, since its plan depends on the formulation.
_PLAN_OF_ENGINE = {"auto": AUTO, "search": AUTO, "heuristic": HEURISTIC}

# Where gates commute, this share of the work first goes to the same problem with each qubit's gates in order.
_WIRE_ORDER_SHARE = 0.45
# It gets less if a layer can be annealed, which gains far more than any routing in that order.
_WIRE_ORDER_SHARE_IF_LAYERED = 0.1

# A narrow circuit with up to so many gates is surely proved within so many seconds.
_QUICK_PROOF_GATES = 100
_QUICK_PROOF_SECONDS = 0.5

# If the first routing has more SWAPs than these two allow together, a greedy pass is quick beside writing them.
_FEW_SWAPS = 2000
_FEW_SWAPS_PER_GATE = 5
# From so many qubits on, only the first of the two counts. One start can then be ten times worse than another, and a
# short time limit may allow no other pass.
_VERY_WIDE = 100


def is_quickly_proved(problem: Problem, options: Options, clock: Clock) -> bool:
    """Whether a proof is so near that a first incumbent from elsewhere would only cost time."""
    if problem.num_gates == 0:
        return True
    if problem.aim.is_priced or clock.remaining < _QUICK_PROOF_SECONDS:
        return False

    is_small = problem.num_qubits <= ALWAYS_SEARCHED and problem.num_gates <= _QUICK_PROOF_GATES
    if is_small and options.engine_used in ("auto", "search"):
        return True
    return problem.ends.start is None and path_order(problem) is not None


def routing_from_swaps(problem: Problem, order: Ints | None, place_pairs: Ints) -> Routing:
    """Make a routing from another router's result: an initial order, and a row with two positions for each SWAP."""
    if order is None or len(place_pairs) == 0:
        return in_listing_order(problem, order)
    left_positions = place_pairs.min(axis=1)
    return replay_swaps(problem, order, left_positions)


def quick_routing(problem: Problem, order: Ints) -> Routing:
    """Route from the given initial order in one greedy pass."""
    pinned = replace(problem, ends=problem.ends.pinned_to(order))
    return greedy_routing(pinned)


def first_incumbent(problem: Problem, start: Routing | None) -> Incumbent:
    """Make the incumbent from which the plans begin, out of ``start`` if there is one.

    Its routing keeps each qubit's gates in order, even where they commute. A result is needed in any case, so this does
    not look at the clock.
    """
    incumbent = Incumbent(problem, start or in_listing_order(problem))

    few_swaps = _FEW_SWAPS
    if problem.num_qubits < _VERY_WIDE:
        few_swaps += _FEW_SWAPS_PER_GATE * problem.num_gates
    if incumbent.routing.swaps > few_swaps:
        incumbent.offer(greedy_routing(_in_wire_order(problem)))
    return incumbent


def improve(incumbent: Incumbent, options: Options, clock: Clock, reporter: Reporter | None, ties: bool) -> None:
    """Improve the routing and the lower bound until they meet, or nothing more is in reach.

    With ``ties``, then look among the routings of that cost for one that gives a better circuit.
    """
    plan = _PLAN_OF_ENGINE.get(options.engine_used)
    with Worker() as worker:
        _Solver(options, plan, worker, reporter, breaks_ties=ties).solve(incumbent, clock)


def improve_routing(incumbent: Incumbent, options: Options, clock: Clock) -> None:
    """Do as ``improve`` does, but spend no work on lower bounds."""
    with Worker() as worker:
        _Solver(options, ROUTING_ONLY, worker).solve(incumbent, clock)


def _in_wire_order(problem: Problem) -> Problem:
    """The same problem as if no gates commuted, so that each qubit's gates keep their order."""
    if problem.groups is None:
        return problem
    return replace(problem, groups=None)


@dataclass(frozen=True)
class _Solver:
    """Solves a problem part by part. Its fields are the same for all the parts.

    Attributes:
        plan: the steps to follow on each part, or ``None`` for the ILP.
        worker: the process in which CBC runs.
        reporter: is told the cost and the lower bound of the whole problem as they change.
        breaks_ties: whether each part's plan ends with ``TIE_BREAKS``.
    """

    options: Options
    plan: Sequence[Step[LineTask]] | None
    worker: Worker
    reporter: Reporter | None = None
    breaks_ties: bool = False

    def solve(self, incumbent: Incumbent, clock: Clock) -> None:
        if incumbent.problem.groups is not None and incumbent.cost > 0:
            self._solve_in_wire_order(incumbent, clock)
        self._solve_whole(incumbent, clock)

    def _solve_in_wire_order(self, incumbent: Incumbent, clock: Clock) -> None:
        """Solve as if no gates commuted. Such a routing is allowed too, so letting gates commute never does harm."""
        problem = incumbent.problem
        ordered = Incumbent(_in_wire_order(problem), incumbent.routing)
        is_layered = layer_to_anneal(problem) is not None
        share = _WIRE_ORDER_SHARE_IF_LAYERED if is_layered else _WIRE_ORDER_SHARE

        quiet_solver = _Solver(self.options, self.plan or HEURISTIC, self.worker)
        with clock.part(share) as ordered_clock:
            quiet_solver._solve_whole(ordered, ordered_clock)
        incumbent.offer(ordered.routing)

    def _solve_whole(self, whole: Incumbent, clock: Clock) -> None:
        """Merge repeated gates and solve the connected parts apart. If their routings clash, solve them together.

        The paper's formulation gets the problem as it is, with nothing merged or split.
        """
        problem = whole.problem
        if whole.cost == 0 or problem.num_gates == 0:
            return

        is_unaided = self.options.formulation == "paper"
        every_gate = np.arange(problem.num_gates)
        leader_of = every_gate if is_unaided else leaders(problem)
        merged = Part.of(problem, np.flatnonzero(leader_of == every_gate), np.arange(problem.num_qubits))

        unsplit = [Part(merged.problem, np.arange(len(merged.gates)), merged.qubits)]
        first_choice = unsplit if is_unaided or clock.expired() else split(merged.problem)
        for parts in (first_choice, unsplit):
            starts = project(whole.routing, merged, parts)
            incumbents = [Incumbent(part.problem, start) for part, start in zip(parts, starts, strict=True)]
            self._solve_parts(whole, incumbents, clock)

            joined = join(merged.problem, parts, [incumbent.routing for incumbent in incumbents])
            if joined is not None:
                whole.offer(unmerge(problem, leader_of, joined.embed(merged.gates, merged.qubits)))
            _add_up_bounds(whole, incumbents)
            if joined is not None or whole.proved:
                return

    def _solve_parts(self, whole: Incumbent, incumbents: Sequence[Incumbent], clock: Clock) -> None:
        """Solve each part in turn. It gets a share of the work that is left in proportion to its gates."""
        # Parts that fences tie together may fail to join, so only their bounds add up for certain.
        are_tied = len(incumbents) > 1 and bool(whole.problem.fences)
        cost_of_others = sum(incumbent.cost for incumbent in incumbents)
        bound_of_others = 0

        def report(incumbent: Incumbent) -> None:
            if self.reporter is None:
                return
            cost = whole.cost
            if not are_tied:
                cost = min(cost, cost_of_others + incumbent.cost)
            self.reporter.update(cost, bound_of_others + incumbent.lower_bound)

        gates_left = sum(incumbent.problem.num_gates for incumbent in incumbents)
        for incumbent in incumbents:
            cost_of_others -= incumbent.cost
            incumbent.on_change = partial(report, incumbent)
            report(incumbent)

            if clock.expired():
                incumbent.require_swaps(counting_bound(incumbent.problem))
            else:
                with clock.part(incumbent.problem.num_gates / gates_left) as part_clock:
                    self._solve_part(incumbent, part_clock)

            cost_of_others += incumbent.cost
            bound_of_others += incumbent.lower_bound
            gates_left -= incumbent.problem.num_gates

    def _solve_part(self, incumbent: Incumbent, clock: Clock) -> None:
        """Follow the plan on one connected part, between the steps that begin and end every plan."""
        task = LineTask(incumbent, self.options, self.worker)
        follow(OPENING, task, clock)

        if self.plan is not None:
            follow(self.plan, task, clock)
        elif incumbent.cost > 0:
            ilp_plan = PAPER if self.options.formulation == "paper" else ILP
            with surviving_failure(clock):
                follow(ilp_plan, task, clock)

        if self.breaks_ties:
            follow([TIE_BREAKS], task, clock)


def _add_up_bounds(whole: Incumbent, parts: Sequence[Incumbent]) -> None:
    """Give the whole the sum of its parts' lower bounds, with the first named method and obstacle among them."""
    methods = [part.proof for part in parts if part.proof != "bound"]
    obstacles = [part.obstacle for part in parts if part.obstacle]

    lower_bound = sum(part.lower_bound for part in parts)
    whole.raise_bound(lower_bound, methods[0] if methods else "bound")
    whole.obstacle = obstacles[0] if obstacles else None
