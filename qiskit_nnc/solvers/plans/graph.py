"""The plans for a problem on a graph: for the least cost, for a balance of gates, depth and errors, and for depth."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.islands import first_order
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import LINE
from qiskit_nnc.solvers.graph.compact import Compact
from qiskit_nnc.solvers.graph.depth_bound import depth_bound
from qiskit_nnc.solvers.graph.heuristic.rounds import LONG_CIRCUIT
from qiskit_nnc.solvers.graph.replay import replay_swaps
from qiskit_nnc.solvers.graph.warmup import GRAPH_KERNELS
from qiskit_nnc.solvers.line.warmup import LINE_KERNELS
from qiskit_nnc.solvers.plans import graph_proofs
from qiskit_nnc.solvers.plans import graph_steps as steps
from qiskit_nnc.solvers.plans.graph_lines import (
    gains_from_a_path,
    has_homes_on_line,
    lay_swap_network,
    route_on_line,
    suits_line,
)
from qiskit_nnc.solvers.plans.graph_steps import GraphTask, has_errors, is_free, is_sparse
from qiskit_nnc.solvers.plans.line_ilp import close_with_homes
from qiskit_nnc.solvers.plans.steps import Share, Step, follow
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.progress import Reporter
from qiskit_nnc.solvers.running.clock import MILLISECOND, Clock

KERNELS = GRAPH_KERNELS
_WIDEST_PROVED, _MOST_SWAPS_IF_WIDE = 12, 14
_COMPETING_SHARE, _LONG_COMPETING_SHARE = Share(0.35, cap_per_gate=10 * MILLISECOND), Share(0.15)
_PROBE_SHARE, _LEAST_BALANCED_PROBE, _FEW_GATES = Share(1 / 10, cap=100 * MILLISECOND), 40 * MILLISECOND, 10
_HURRIED_WORK = 50 * MILLISECOND
_HEURISTIC_SHARE_BEFORE_CBC = 0.15
_FEW_SWAPS = 5  # with more, a greedy pass is worth its time even past the deadline


def _on_cheapest(engine: Callable[[Incumbent, Clock, int, int], None]) -> Callable[[GraphTask, Clock, int], None]:
    """A step for an exact engine, which heeds only the cost."""

    def run(task: GraphTask, clock: Clock, work: int) -> None:
        best = task.incumbent
        cheapest = Incumbent(task.problem, best.cheapest, by_cost_alone=True)
        cheapest.raise_bound(best.lower_bound, best.proof)
        cheapest.on_change = lambda: best.take_over(cheapest)
        engine(cheapest, clock, task.memory, work)
        best.take_over(cheapest)

    run.__name__ = engine.__name__
    return run


def _bound_depth(task: GraphTask, _clock: Clock, _work: int) -> None:
    task.incumbent.raise_bound(depth_bound(task.problem), "bound")


def _may_embed(task: GraphTask) -> bool:
    needs_none = not task.problem.aim.is_additive or task.incumbent.lower_bound == 0
    return is_free(task) and needs_none and task.incumbent.cheapest.swaps > 0


def _is_past_proof(task: GraphTask) -> bool:
    return task.num_active > _WIDEST_PROVED and task.incumbent.cheapest.swaps > _MOST_SWAPS_IF_WIDE


def _competing_share(problem: Problem, clock: Clock) -> int:
    """The start decides less the longer the circuit, and the width of the beam more."""
    return (_LONG_COMPETING_SHARE if problem.num_gates > LONG_CIRCUIT else _COMPETING_SHARE)(problem, clock)


def _probe_share(problem: Problem, clock: Clock) -> int:
    """With errors, the cheapest routing seldom ranks first, so a short call on many gates is not to wait for it."""
    work, has_losses = _PROBE_SHARE(problem, clock), graph_of(problem).coupler_losses is not None
    is_idle = problem.aim.balance and has_losses and problem.num_gates > _FEW_GATES and work < _LEAST_BALANCED_PROBE
    return 0 if is_idle else work


def _is_exact(task: GraphTask) -> bool:
    return task.options.engine != "heuristic"


_COUNTING = Step(_on_cheapest(graph_proofs.bound_by_counting), always=True)
_GREEDY = Step(
    steps.greedy, when=lambda task: task.incumbent.figures.swaps > _FEW_SWAPS and not task.incumbent.proved, always=True
)
_EMBEDDING = Step(steps.embed_whole, Share(1 / 5, cap=5 * MILLISECOND, cap_per_gate=3 * MILLISECOND), when=_may_embed)
_COLOURING = Step(steps.order_by_colours, when=steps.can_colour, always=True)
_SWAP_NETWORK = Step(lay_swap_network, when=lambda task: task.problem.groups is not None and suits_line(task))
_FIRST_COMPETITION = Step(steps.compete, Share(1 / 25, cap=4 * MILLISECOND, cap_per_gate=MILLISECOND / 20))
_PROBE = Step(_on_cheapest(graph_proofs.probe), _probe_share, when=_is_exact)
_STRETCH = Step(steps.embed_stretch, Share(1 / 25, cap_per_gate=MILLISECOND / 3), when=is_free)
_LAYER = Step(steps.route_one_layer, Share(0.6), when=lambda task: task.layer is not None)
_COMPETITION = Step(steps.compete, _competing_share)
_ALONG_A_PATH = Step(
    route_on_line,
    Share(1 / 2, cap_per_gate=3 * MILLISECOND),
    when=gains_from_a_path,
)
_ON_THE_WHOLE_LINE = Step(
    route_on_line,
    Share(0.8),
    when=lambda task: suits_line(task) and task.line is not None and task.problem.ends.homes is None,
)
_LINE_WITHOUT_HOMES = Step(route_on_line, Share(1 / 8), when=has_homes_on_line)
_RELOCATION = Step(steps.relocate, Share(1 / 15, cap=30 * MILLISECOND), when=has_errors)
# It gets its work even if none is left, since it often takes a third off the errors.
_LAST_RELOCATION = Step(
    steps.relocate,
    lambda _, clock: min(max(clock.work // 20, MILLISECOND), 40 * MILLISECOND),
    when=has_errors,
    always=True,
)
_PROOF = Step(_on_cheapest(graph_proofs.prove), when=lambda task: _is_exact(task) and not _is_past_proof(task))
_BOUNDS = Step(
    _on_cheapest(graph_proofs.prove), Share(1 / 4), when=lambda task: _is_exact(task) and _is_past_proof(task)
)
_ANNEALED_STARTS = Step(steps.anneal_starts, Share(1 / 6, cap_per_gate=3 * MILLISECOND), when=is_sparse)
_HURRIED_COMPETITION = Step(steps.compete, Share(0.8))
_DEPTH_BOUND = Step(_bound_depth, always=True)
_REFINING = Step(steps.refine)

CHEAPEST = (
    _COUNTING,
    _GREEDY,
    _EMBEDDING,
    _FIRST_COMPETITION,
    _PROBE,
    _STRETCH,
    _ANNEALED_STARTS,
    _LAYER,
    _LINE_WITHOUT_HOMES,
    _COMPETITION,
    _ALONG_A_PATH,
    _PROOF,
    _BOUNDS,
    _REFINING,
    _LAST_RELOCATION,
)
BALANCED = (
    _COUNTING,
    _GREEDY,
    _EMBEDDING,
    _COLOURING,
    _SWAP_NETWORK,
    _FIRST_COMPETITION,
    _PROBE,
    _ON_THE_WHOLE_LINE,
    _STRETCH,
    _ANNEALED_STARTS,
    _LAYER,
    _COMPETITION,
    _ALONG_A_PATH,
    _RELOCATION,
    _REFINING,
    _LAST_RELOCATION,
)
HURRIED = (_COUNTING, _GREEDY, _EMBEDDING, _COLOURING, _HURRIED_COMPETITION, _LAST_RELOCATION)
"""For a balanced problem with so little work that setting up the other steps would take most of it."""
SHALLOWEST = (
    _DEPTH_BOUND,
    _GREEDY,
    _EMBEDDING,
    _COLOURING,
    _SWAP_NETWORK,
    _FIRST_COMPETITION,
    _LAYER,
    _COMPETITION,
    _REFINING,
    _LAST_RELOCATION,
)


def routing_from_swaps(problem: Problem, order: Ints | None, place_pairs: Ints) -> Routing:
    return replay_swaps(problem, first_order(problem) if order is None else order, place_pairs)


def first_incumbent(problem: Problem, start: Routing | None) -> Incumbent:
    """A start, which keeps each qubit's gates in order. It does not wait for the clock."""
    return Incumbent(problem, start or replay_swaps(problem, first_order(problem), []))


def _plan_for(problem: Problem, clock: Clock) -> Sequence[Step[GraphTask]]:
    if not problem.num_gates:  # only the way home is left
        return (_COUNTING, Step(_on_cheapest(graph_proofs.prove))) if problem.aim.is_additive else ()
    if not problem.aim.is_additive:
        return SHALLOWEST
    if problem.aim.balance:
        return BALANCED if clock.left > _HURRIED_WORK else HURRIED
    return CHEAPEST


def improve(incumbent: Incumbent, options: Options, clock: Clock, reporter: Reporter, _ties: bool) -> None:
    """The plan for the problem. Only a line with homes comes here for "ilp": it gets the heuristic and then CBC."""
    if options.engine_used != "ilp":
        _follow_plan(incumbent, options, clock, reporter)
        return
    with clock.part(_HEURISTIC_SHARE_BEFORE_CBC) as own:
        _follow_plan(incumbent, replace(options, engine="heuristic", formulation="strong"), own, reporter)
    LINE_KERNELS.load(clock)
    on_line = Incumbent(replace(incumbent.problem, topology=LINE), incumbent.routing)
    on_line.raise_bound(incumbent.lower_bound, incumbent.proof)
    on_line.on_change = lambda: reporter.update(on_line.cost, on_line.lower_bound)
    close_with_homes(on_line, options, clock)
    incumbent.take_over(on_line)


def _follow_plan(incumbent: Incumbent, options: Options, clock: Clock, reporter: Reporter) -> None:
    problem = incumbent.problem
    compact = Compact(problem)
    own = Incumbent(compact.problem, compact.shrink(incumbent.routing))
    own.on_change = lambda: reporter.update(own.cost, own.lower_bound)
    follow(_plan_for(problem, clock), GraphTask(own, options, compact.num_active), clock)
    incumbent.offer(compact.expand(own.routing))
    incumbent.raise_bound(own.lower_bound, own.proof)
    incumbent.obstacle = own.obstacle
