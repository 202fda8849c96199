"""The plans for a problem on a graph: for the least cost, for a balance of gates, depth and errors, and for depth.

The steps come first, then the plans that list them, and last the functions that ``solvers/driver`` calls. See ``steps``
for what a step is. Every plan has the same outline:

1. Quick tries that settle easy problems: a counting bound, a greedy pass, and a layout that needs no SWAP.
2. Searches for good initial layouts, and a *competition* in which beam searches with different settings start from
   them.
3. The proof, if one is asked for and within reach.
4. Refining of the best routing, the ordering of its commuting gates for depth, and last its move to the places
   with the least errors.
"""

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
from qiskit_nnc.solvers.plans import graph_lines, graph_proofs, graph_steps
from qiskit_nnc.solvers.plans.graph_steps import GraphTask, has_errors, has_free_start
from qiskit_nnc.solvers.plans.line_ilp import close_with_homes
from qiskit_nnc.solvers.plans.steps import Share, Step, follow
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.progress import Reporter
from qiskit_nnc.solvers.running.clock import MILLISECOND, Clock

KERNELS = GRAPH_KERNELS

# No proof is expected if a problem has more qubits than this, and its best routing more SWAPs than this.
_MOST_QUBITS_PROVED = 12
_MOST_SWAPS_PROVED = 14

# The work of the main competition. On a long circuit the start decides less, and the width of the last beam more.
_COMPETITION_SHARE = Share(0.35, cap_per_gate=10 * MILLISECOND)
_LONG_COMPETITION_SHARE = Share(0.15)

# The work of the probe, which is a short try of the exact search.
_PROBE_SHARE = Share(1 / 10, cap=100 * MILLISECOND)
# Under a balance with error rates, the probe is skipped if it has less work and more gates than these.
_LEAST_BALANCED_PROBE_WORK = 40 * MILLISECOND
_MOST_GATES_ALWAYS_PROBED = 10

# Packing gets at most this part of the whole call's work.
_PACKING_DIVISOR = 8

# The last move to better places gets this part of the whole call's work, within these bounds.
_RELOCATION_DIVISOR = 20
_LEAST_RELOCATION_WORK = MILLISECOND
_MOST_RELOCATION_WORK = 40 * MILLISECOND

# With no more work than this, a balanced problem gets the plan ``HURRIED``.
_HURRIED_WORK = 50 * MILLISECOND
# Under the engine "ilp", the heuristic gets this share of the work before CBC gets the rest.
_HEURISTIC_SHARE_BEFORE_CBC = 0.15
# If the first routing has more SWAPs than this, a greedy pass is worth its time even past the deadline.
_FEW_SWAPS = 5

_ExactEngine = Callable[[Incumbent, Clock, int, int], None]
"""A function of ``graph_proofs``. It takes the incumbent, the clock, its memory in bytes and its work."""


def _on_cheapest(engine: _ExactEngine) -> Callable[[GraphTask, Clock, int], None]:
    """Make a step's function out of an exact engine.

    Such an engine heeds only the cost. So it gets an incumbent of its own, which holds the cheapest routing so far, and
    whatever it finds is passed on to the task's.
    """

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


def _has_many_swaps(task: GraphTask) -> bool:
    return task.incumbent.figures.swaps > _FEW_SWAPS and not task.incumbent.proved


def _may_embed(task: GraphTask) -> bool:
    """Whether a layout that needs no SWAP has been neither found nor ruled out."""
    is_ruled_out = task.problem.aim.is_additive and task.incumbent.lower_bound > 0
    return has_free_start(task) and not is_ruled_out and task.incumbent.cheapest.swaps > 0


def _has_repeated_layer(task: GraphTask) -> bool:
    return task.layer is not None


def _wants_a_proof(task: GraphTask) -> bool:
    return task.options.engine != "heuristic"


def _is_past_proof(task: GraphTask) -> bool:
    return task.num_active > _MOST_QUBITS_PROVED and task.incumbent.cheapest.swaps > _MOST_SWAPS_PROVED


def _may_be_proved(task: GraphTask) -> bool:
    return _wants_a_proof(task) and not _is_past_proof(task)


def _can_only_be_bounded(task: GraphTask) -> bool:
    return _wants_a_proof(task) and _is_past_proof(task)


def _competition_share(problem: Problem, clock: Clock) -> int:
    if problem.num_gates > LONG_CIRCUIT:
        return _LONG_COMPETITION_SHARE(problem, clock)
    return _COMPETITION_SHARE(problem, clock)


def _probe_share(problem: Problem, clock: Clock) -> int:
    """The work of the probe.

    Under a balance with error rates, the cheapest routing seldom ranks first. A short call does not wait for it then.
    """
    work = _PROBE_SHARE(problem, clock)
    weighs_errors = problem.aim.balance is not None and graph_of(problem).coupler_losses is not None
    if weighs_errors and problem.num_gates > _MOST_GATES_ALWAYS_PROBED and work < _LEAST_BALANCED_PROBE_WORK:
        return 0
    return work


def _packing_share(_problem: Problem, clock: Clock) -> int:
    """The work for ordering commuting gates. It is given even if none is left, as it can halve the depth."""
    return clock.work // _PACKING_DIVISOR


def _relocation_share(_problem: Problem, clock: Clock) -> int:
    """The work for moving to better places. It is given even if none is left, as it can save a third of the errors."""
    work = clock.work // _RELOCATION_DIVISOR
    return min(max(work, _LEAST_RELOCATION_WORK), _MOST_RELOCATION_WORK)


# The steps. Each share is of the work that is left when the step's turn comes, and a step without one gets all of it.
_COUNTING = Step(_on_cheapest(graph_proofs.bound_by_counting), always=True)
_DEPTH_BOUND = Step(_bound_depth, always=True)
_GREEDY = Step(graph_steps.route_greedily, when=_has_many_swaps, always=True)
_EMBEDDING = Step(graph_steps.embed, Share(1 / 5, cap=5 * MILLISECOND, cap_per_gate=3 * MILLISECOND), when=_may_embed)
_COLOURING = Step(graph_steps.order_by_colours, when=graph_steps.can_colour, always=True)
_SWAP_NETWORK = Step(graph_lines.lay_swap_network, when=graph_lines.may_use_swap_network)
_FIRST_COMPETITION = Step(graph_steps.compete, Share(1 / 25, cap=4 * MILLISECOND, cap_per_gate=MILLISECOND / 20))
_PROBE = Step(_on_cheapest(graph_proofs.probe), _probe_share, when=_wants_a_proof)
_ON_THE_WHOLE_LINE = Step(graph_lines.route_on_line, Share(0.8), when=graph_lines.is_line_without_homes)
_ANNEALED_STARTS = Step(
    graph_steps.anneal_starts, Share(1 / 6, cap_per_gate=3 * MILLISECOND), when=graph_steps.has_few_pairs
)
_LAYER = Step(graph_steps.route_one_layer, Share(0.6), when=_has_repeated_layer)
_LINE_WITHOUT_HOMES = Step(graph_lines.route_on_line, Share(1 / 8), when=graph_lines.is_line_with_homes)
_COMPETITION = Step(graph_steps.compete, _competition_share)
_HURRIED_COMPETITION = Step(graph_steps.compete, Share(0.8))
_ALONG_A_PATH = Step(
    graph_lines.route_on_line, Share(1 / 2, cap_per_gate=3 * MILLISECOND), when=graph_lines.gains_from_a_path
)
_PROOF = Step(_on_cheapest(graph_proofs.prove), when=_may_be_proved)
_BOUNDS = Step(_on_cheapest(graph_proofs.prove), Share(1 / 4), when=_can_only_be_bounded)
_REFINING = Step(graph_steps.refine)
_PACKING = Step(graph_steps.pack, _packing_share, when=graph_steps.can_pack, always=True)
_RELOCATION = Step(graph_steps.relocate, _relocation_share, when=has_errors, always=True)

CHEAPEST = (
    _COUNTING,
    _GREEDY,
    _EMBEDDING,
    _FIRST_COMPETITION,
    _PROBE,
    _ANNEALED_STARTS,
    _LAYER,
    _LINE_WITHOUT_HOMES,
    _COMPETITION,
    _ALONG_A_PATH,
    _PROOF,
    _BOUNDS,
    _REFINING,
    _RELOCATION,
)
"""The plan for the fewest SWAPs or gates, with a proof if one can be had."""

BALANCED = (
    _COUNTING,
    _GREEDY,
    _EMBEDDING,
    _COLOURING,
    _SWAP_NETWORK,
    _FIRST_COMPETITION,
    _PROBE,
    _ON_THE_WHOLE_LINE,
    _ANNEALED_STARTS,
    _LAYER,
    _COMPETITION,
    _ALONG_A_PATH,
    _REFINING,
    _PACKING,
    _RELOCATION,
)
"""The plan of ``nnc_best``, which ranks routings by gates, depth and errors together."""

HURRIED = (
    _COUNTING,
    _GREEDY,
    _EMBEDDING,
    _COLOURING,
    _HURRIED_COMPETITION,
    _PACKING,
    _RELOCATION,
)
"""The same for so little work that setting up the other steps would take most of it."""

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
    _PACKING,
    _RELOCATION,
)
"""The plan for the least depth. Depth is no sum over the SWAPs, so the exact engines do not apply."""

_WAY_HOME = (
    _COUNTING,
    Step(_on_cheapest(graph_proofs.prove)),
)
"""The plan for a problem with no gates, in which the qubits only have to get to where they must end."""


def routing_from_swaps(problem: Problem, order: Ints | None, place_pairs: Ints) -> Routing:
    """Make a routing from another router's result: an initial order, and a row with two places for each SWAP."""
    if order is None:
        order = first_order(problem)
    return replay_swaps(problem, order, place_pairs)


def first_incumbent(problem: Problem, start: Routing | None) -> Incumbent:
    """Make the incumbent from which the plans begin, out of ``start`` if there is one.

    Its routing keeps each qubit's gates in order, even where they commute. A result is needed in any case, so this does
    not look at the clock.
    """
    return Incumbent(problem, start or replay_swaps(problem, first_order(problem), []))


def improve(incumbent: Incumbent, options: Options, clock: Clock, reporter: Reporter, _ties: bool) -> None:
    """Improve the routing and the lower bound until they meet, or nothing more is in reach."""
    if options.engine_used == "ilp":
        _improve_with_ilp(incumbent, options, clock, reporter)
    else:
        _follow_plan(incumbent, options, clock, reporter)


def _improve_with_ilp(incumbent: Incumbent, options: Options, clock: Clock, reporter: Reporter) -> None:
    """Run the heuristic and then CBC.

    The graph is a line here. The problem came to these plans only because its qubits must end where they started.
    """
    heuristic_options = replace(options, engine="heuristic", formulation="strong")
    with clock.part(_HEURISTIC_SHARE_BEFORE_CBC) as heuristic_clock:
        _follow_plan(incumbent, heuristic_options, heuristic_clock, reporter)

    LINE_KERNELS.load(clock)
    on_line = Incumbent(replace(incumbent.problem, topology=LINE), incumbent.routing)
    on_line.raise_bound(incumbent.lower_bound, incumbent.proof)
    on_line.on_change = lambda: reporter.update(on_line.cost, on_line.lower_bound)
    close_with_homes(on_line, options, clock)
    incumbent.take_over(on_line)


def _follow_plan(incumbent: Incumbent, options: Options, clock: Clock, reporter: Reporter) -> None:
    """Merge the problem's repeated gates, follow its plan on what is left, and give the result to the incumbent."""
    problem = incumbent.problem
    compact = Compact(problem)
    merged = Incumbent(compact.problem, compact.shrink(incumbent.routing))
    merged.on_change = lambda: reporter.update(merged.cost, merged.lower_bound)

    task = GraphTask(merged, options, compact.num_active)
    follow(_plan_for(problem, clock), task, clock)

    incumbent.offer(compact.expand(merged.routing))
    incumbent.raise_bound(merged.lower_bound, merged.proof)
    incumbent.obstacle = merged.obstacle


def _plan_for(problem: Problem, clock: Clock) -> Sequence[Step[GraphTask]]:
    if problem.num_gates == 0:
        return _WAY_HOME if problem.aim.is_additive else ()
    if not problem.aim.is_additive:
        return SHALLOWEST
    if problem.aim.balance is None:
        return CHEAPEST
    if clock.left > _HURRIED_WORK:
        return BALANCED
    return HURRIED
