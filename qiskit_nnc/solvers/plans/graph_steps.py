"""The steps that find routings on a graph. The plans in ``graph`` give each its turn and its share of the work.

Each step takes the task, the clock and its work, and offers what it finds to the task's incumbent.
"""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem, graph_of
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.layers import back_and_forth, repeated_layer
from qiskit_nnc.solvers.graph.colouring import by_colours
from qiskit_nnc.solvers.graph.heuristic.rounds import Rounds
from qiskit_nnc.solvers.graph.heuristic.starts import perfect_order, relocated
from qiskit_nnc.solvers.graph.heuristic.walks import annealed_walk, least_work
from qiskit_nnc.solvers.graph.packing import PASS_WORK_PER_STEP, packed, packed_both_ways
from qiskit_nnc.solvers.graph.replay import replay_swaps, with_way_home
from qiskit_nnc.solvers.graph.warmup import WALK_KERNELS
from qiskit_nnc.solvers.plans.steps import Share, Task
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.scoring import figures_of, trace_of
from qiskit_nnc.solvers.running.clock import CORES, MILLISECOND, Allowance, Clock

# The beam searches get this share of the memory for tables.
_BEAM_MEMORY_SHARE = 1 / 2

# With no more distinct pairs than this for each qubit, one initial layout may suit the whole circuit.
_FEW_PAIRS_PER_QUBIT = 2.5

# Refining goes on for this much work even without a gain, since a wider beam nearly always brings one.
_LEAST_REFINING = Share(cap_per_gate_and_qubit=MILLISECOND / 2)

# A routing is worth moving to better places if it has at most this many times the gates of the best one.
_CONTENDING_GATES = 1.1

# Where the places with the least errors are too slow, the search is repeated with each of these; see ``relocated``.
_HASTES = (0.5, 2.0)

# Of the work for a repeated layer, annealing gets this share if that is enough for it, and the competition the rest.
_ANNEALING_SHARE = 0.85
# If it is not enough, the competition gets this share.
_LAYER_COMPETITION_SHARE = 0.6
# Each core anneals at most so many times, each time with at most so many times the least work that is of use.
_MOST_ANNEALING_RUNS = 2
_LONGEST_ANNEALING_RUN = 150


@dataclass
class GraphTask(Task):
    """A problem on a graph, with what the steps of its plan hand on to each other.

    Attributes:
        num_active: the qubits that have gates or must move are numbered first, and this is their number.
        starts: the initial orders that earlier steps found, from which the beam searches may start.
    """

    incumbent: Incumbent
    num_active: int
    starts: list[Ints] = field(default_factory=list)

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.options.seed32)

    @property
    def line(self) -> list[int] | None:
        """The places from one end to the other if the graph is a line, and otherwise ``None``."""
        return graph_of(self.problem).line

    @cached_property
    def layer(self) -> Problem | None:
        """The problem of routing one layer, if the circuit repeats a layer of commuting gates as QAOA does."""
        return repeated_layer(self.problem)

    @cached_property
    def rounds(self) -> Rounds:
        """The beam searches. Each step that uses them goes on from where the last one stopped."""
        memory = int(_BEAM_MEMORY_SHARE * self.memory)
        return Rounds(self.incumbent, self.num_active, self.options.seed32, memory)


def has_free_start(task: GraphTask) -> bool:
    """Whether the initial layout is ours to choose."""
    return task.problem.ends.start is None


def has_errors(task: GraphTask) -> bool:
    """Whether the device has error rates, and we may choose the places by them."""
    return has_free_start(task) and graph_of(task.problem).coupler_losses is not None


def has_few_pairs(task: GraphTask) -> bool:
    """Whether so few pairs share gates that one initial layout may suit the whole circuit."""
    if not has_free_start(task):
        return False
    return len(distinct_pairs(task.problem)) <= _FEW_PAIRS_PER_QUBIT * task.num_active


def can_colour(task: GraphTask) -> bool:
    """Whether gates commute and need no SWAP, so that only their order is left to choose."""
    return task.problem.groups is not None and task.incumbent.cheapest.swaps == 0


def can_pack(task: GraphTask) -> bool:
    """Whether depth counts, and gates commute in a routing with SWAPs. One without any is left to the colouring."""
    problem = task.problem
    return problem.aim.heeds_depth and problem.groups is not None and task.incumbent.routing.swaps > 0


def route_greedily(task: GraphTask, clock: Clock, _work: int) -> None:
    """Make the quickest passes that there are, so that even a very short call has a fair routing."""
    task.rounds.greedy(clock)


def embed(task: GraphTask, clock: Clock, work: int) -> None:
    """Look for an initial layout in which every gate is on a coupler."""
    current_order = task.incumbent.routing.initial_order
    jobs = [partial(perfect_order, task.problem, current_order, rng) for rng in task.rng.spawn(CORES)]
    for order in clock.run(jobs, work):
        if order is not None:
            task.incumbent.offer(replay_swaps(task.problem, order, []))
            task.starts.append(order)


def order_by_colours(task: GraphTask, _clock: Clock, _work: int) -> None:
    """Order commuting gates for little depth, by an edge colouring."""
    task.incumbent.offer(by_colours(task.problem, task.incumbent.cheapest))


def pack(task: GraphTask, clock: Clock, work: int) -> None:
    """Order the commuting gates of the best routing and of the cheapest for little depth, as far as the work lasts."""
    incumbent = task.incumbent
    allowance = Allowance(clock, work)
    routings = [incumbent.routing]
    if incumbent.cheapest is not incumbent.routing:
        routings.append(incumbent.cheapest)
    for routing in routings:
        _pack_one(task, clock, allowance, routing)


def _pack_one(task: GraphTask, clock: Clock, allowance: Allowance, routing: Routing) -> None:
    """Make one pass of packing. Only if that lowers the depth do a pass backward and another forward follow."""
    problem = task.problem
    pass_work = PASS_WORK_PER_STEP * len(routing.steps)
    if allowance.left < pass_work or clock.expired():
        return
    clock.spent += pass_work
    once = packed(problem, routing)
    if figures_of(problem, once).depth >= figures_of(problem, routing).depth:
        return
    task.incumbent.offer(once)

    if allowance.left < 2 * pass_work or clock.expired():
        return
    clock.spent += 2 * pass_work
    task.incumbent.offer(packed_both_ways(problem, once))


def anneal_starts(task: GraphTask, clock: Clock, work: int) -> None:
    """Find initial layouts by simulated annealing, for the next competition."""
    task.starts += task.rounds.anneal_starts(clock, work)


def compete(task: GraphTask, clock: Clock, work: int) -> None:
    """Run narrow beam searches with many settings and starts, and give more work to those that do best."""
    task.rounds.compete(clock, work, task.starts)


def refine(task: GraphTask, clock: Clock, work: int) -> None:
    """Improve the best routing with wider and wider beams, for as long as that pays."""
    least_work_to_spend = _LEAST_REFINING(task.problem, clock) * task.num_active / task.problem.num_qubits
    task.rounds.refine(clock, work, least_work_to_spend)


def relocate(task: GraphTask, clock: Clock, work: int) -> None:
    """Move the best routing and the cheapest, each as a whole, to where the device has the least errors.

    If those places are too slow, quicker ones are sought.

    A small routing soon has its best places. The rest of the work then goes to the routings that came close to it.
    """
    incumbent = task.incumbent
    allowance = Allowance(clock, work)
    moved_routings = move_to_best_places(task, clock, work, incumbent.routing, incumbent.cheapest)
    if any(_is_held_back_by_duration(task, moved) for moved in moved_routings):
        _move_to_quicker_places(task, clock, work)

    most_gates = _CONTENDING_GATES * incumbent.figures.gates
    keys = sorted(key for key in incumbent.contenders if key.gates <= most_gates)
    for first in range(0, len(keys), CORES):
        if allowance.left == 0 or clock.expired():
            return
        routings = [incumbent.contenders[key] for key in keys[first : first + CORES]]
        move_to_best_places(task, clock, allowance.left, *routings)


def move_to_best_places(task: GraphTask, clock: Clock, work: int, *routings: Routing) -> list[Routing]:
    """Search for better places for each of the routings, side by side. Offer the moved routings, and return them."""
    rngs = task.rng.spawn(len(routings))
    jobs = [partial(relocated, task.problem, routing, rng) for routing, rng in zip(routings, rngs, strict=True)]
    moved_routings = [moved for moved in clock.run(jobs, work) if moved is not None]
    for moved in moved_routings:
        task.incumbent.offer(moved)
    return moved_routings


def _is_held_back_by_duration(task: GraphTask, routing: Routing) -> bool:
    """Whether a routing would be the best so far, if it did not last too long."""
    balance = task.incumbent.aim.balance
    if balance is None:
        return False
    figures = figures_of(task.problem, routing)
    in_time = figures._replace(duration=0)
    return figures.duration > balance.most_duration and balance.rank(in_time) < task.incumbent.rank


def _move_to_quicker_places(task: GraphTask, clock: Clock, work: int) -> None:
    """Search for better places for the best routing again, now with slow couplers counting against them."""
    rngs = task.rng.spawn(len(_HASTES))
    search = partial(relocated, task.problem, task.incumbent.routing)
    jobs = [partial(search, rng, haste=haste) for rng, haste in zip(rngs, _HASTES, strict=True)]
    for moved in clock.run(jobs, work):
        task.incumbent.offer(moved)


def route_one_layer(task: GraphTask, clock: Clock, work: int) -> None:
    """Route the repeated layer alone. Then route the circuit by following that routing forward and backward in turn."""
    problem = task.problem
    layer_incumbent = _solve_layer(task, clock, work)
    for layer_routing in (layer_incumbent.routing, layer_incumbent.cheapest):
        routing = back_and_forth(problem, layer_routing)
        final_order = trace_of(problem, routing).final_order
        task.incumbent.offer(with_way_home(problem, routing, final_order))


def _solve_layer(task: GraphTask, clock: Clock, work: int) -> Incumbent:
    """Route the task's repeated layer by the beam searches and by annealing."""
    layer = task.layer
    assert layer is not None
    allowance = Allowance(clock, work)
    first_routing = replay_swaps(layer, task.incumbent.routing.initial_order, [])
    layer_task = GraphTask(Incumbent(layer, first_routing), task.options, task.num_active)
    layer_task.rounds.greedy(clock)

    # The competition is expected to halve the SWAPs of the greedy pass.
    expected_swaps = layer_task.incumbent.figures.swaps // 2
    can_anneal = least_work(layer_task.rounds.plain_instance, expected_swaps) < _ANNEALING_SHARE * work
    competition_share = 1 - _ANNEALING_SHARE if can_anneal else _LAYER_COMPETITION_SHARE

    compete(layer_task, clock, int(competition_share * work))
    _anneal_swaps(layer_task, clock, allowance.left)
    refine(layer_task, clock, allowance.left)
    if can_pack(layer_task):
        pack(layer_task, clock, clock.left)
    return layer_task.incumbent


def _anneal_swaps(task: GraphTask, clock: Clock, work: int) -> None:
    """Improve a layer's routing by simulated annealing of its initial layout and its SWAPs, if the work is enough."""
    instance = task.rounds.plain_instance
    incumbent = task.incumbent
    least_useful_work = least_work(instance, incumbent.figures.swaps)
    if not 0 < least_useful_work <= work:
        return

    WALK_KERNELS.load(clock)
    num_runs = min(_MOST_ANNEALING_RUNS, work // least_useful_work)
    work_per_run = min(work / num_runs, _LONGEST_ANNEALING_RUN * least_useful_work)
    for _ in range(num_runs):
        if clock.expired():
            return
        jobs = [partial(annealed_walk, instance, incumbent.routing, rng) for rng in task.rng.spawn(CORES)]
        for routing in clock.run(jobs, work_per_run):
            incumbent.offer(routing)
