"""The heuristic's steps on a graph."""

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
from qiskit_nnc.solvers.graph.heuristic.starts import perfect_order, relocated, stretch_order
from qiskit_nnc.solvers.graph.heuristic.walks import annealed_walk, least_work
from qiskit_nnc.solvers.graph.replay import replay_swaps, with_way_home
from qiskit_nnc.solvers.graph.warmup import WALK_KERNELS
from qiskit_nnc.solvers.plans.steps import Share, Task
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.scoring import trace_of
from qiskit_nnc.solvers.running.clock import MILLISECOND, Allowance, Clock

_BEAM_MEMORY_SHARE = 1 / 2
_LAYER_COMPETING_SHARE, _WALKS_SHARE = 0.6, 0.85
_WALK_RUNS, _LONGEST_WALK = 2, 150  # runs of annealing on each core; each takes at most this many times its least work
_CONTENDING = 1.1  # times the gates of the best routing
_FEW_PAIRS_PER_QUBIT = 2.5
# Below this refining goes on even without a gain, since a wider beam nearly always brings one.
_SURE_WORK = Share(cap_per_gate_and_qubit=MILLISECOND / 2)


@dataclass
class GraphTask(Task):
    """Attributes:

    num_active: see ``Compact``.
    starts: initial orders that earlier steps found, for the beams.
    """

    incumbent: Incumbent
    num_active: int
    starts: list[Ints] = field(default_factory=list)

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.options.seed32)

    @property
    def line(self) -> list[int] | None:
        return graph_of(self.problem).line

    @cached_property
    def layer(self) -> Problem | None:
        return repeated_layer(self.problem)

    @cached_property
    def rounds(self) -> Rounds:
        return Rounds(self.incumbent, self.num_active, self.options.seed32, int(_BEAM_MEMORY_SHARE * self.memory))


def is_free(task: GraphTask) -> bool:
    return task.problem.ends.start is None


def has_errors(task: GraphTask) -> bool:
    return is_free(task) and graph_of(task.problem).coupler_losses is not None


def greedy(task: GraphTask, clock: Clock, _work: int) -> None:
    task.rounds.greedy(clock)


def embed_whole(task: GraphTask, clock: Clock, work: int) -> None:
    like = task.incumbent.routing.initial_order
    for order in clock.run([partial(perfect_order, task.problem, like, rng) for rng in task.rng.spawn(2)], work):
        if order is not None:
            task.incumbent.offer(replay_swaps(task.problem, order, []))
            task.starts.append(order)


def can_colour(task: GraphTask) -> bool:
    return task.problem.groups is not None and not task.incumbent.cheapest.swaps


def order_by_colours(task: GraphTask, _clock: Clock, _work: int) -> None:
    task.incumbent.offer(by_colours(task.problem, task.incumbent.cheapest))


def embed_stretch(task: GraphTask, clock: Clock, work: int) -> None:
    like, names = task.incumbent.routing.initial_order, ("listed", "earliest")
    jobs = [
        partial(stretch_order, task.problem, task.rounds.sequence(name), like, rng)
        for name, rng in zip(names, task.rng.spawn(2), strict=True)
    ]
    task.starts += [order for order in clock.run(jobs, work) if order is not None]


def is_sparse(task: GraphTask) -> bool:
    """Whether so few pairs share gates that one order may suit the whole circuit."""
    return is_free(task) and len(distinct_pairs(task.problem)) <= _FEW_PAIRS_PER_QUBIT * task.num_active


def anneal_starts(task: GraphTask, clock: Clock, work: int) -> None:
    task.starts += task.rounds.anneal_starts(clock, work)


def compete(task: GraphTask, clock: Clock, work: int) -> None:
    task.rounds.compete(clock, work, task.starts)


def refine(task: GraphTask, clock: Clock, work: int) -> None:
    task.rounds.refine(clock, work, _SURE_WORK(task.problem, clock) * task.num_active / task.problem.num_qubits)


def relocate(task: GraphTask, clock: Clock, work: int) -> None:
    """Move the best routing and the cheapest, each as a whole, to where the device has the least errors.

    A small routing soon has its best places, and then its contenders get the rest of the work.
    """
    incumbent, allowance = task.incumbent, Allowance(clock, work)
    move_to_best_places(task, clock, work, incumbent.routing, incumbent.cheapest)
    keys = sorted(key for key in incumbent.contenders if key[0] <= _CONTENDING * incumbent.figures.gates)
    while keys and allowance.left and not clock.expired():
        pair, keys = [incumbent.contenders[key] for key in keys[:2]], keys[2:]
        move_to_best_places(task, clock, allowance.left, *pair)


def move_to_best_places(task: GraphTask, clock: Clock, work: int, *routings: Routing) -> None:
    jobs = [
        partial(relocated, task.problem, routing, rng)
        for routing, rng in zip(routings, task.rng.spawn(len(routings)), strict=True)
    ]
    for routing in clock.run(jobs, work):
        task.incumbent.offer(routing)


def route_one_layer(task: GraphTask, clock: Clock, work: int) -> None:
    """Route the repeated layer alone, and follow that routing back and forth."""
    problem, layer, allowance = task.problem, task.layer, Allowance(clock, work)
    assert layer is not None
    order = task.incumbent.routing.initial_order
    own = GraphTask(Incumbent(layer, replay_swaps(layer, order, [])), task.options, task.num_active)
    own.rounds.greedy(clock)
    can_anneal = least_work(own.rounds.plain_instance, own.incumbent.figures.swaps // 2) < _WALKS_SHARE * work
    compete(own, clock, int((1 - _WALKS_SHARE if can_anneal else _LAYER_COMPETING_SHARE) * work))
    _anneal_walks(own, clock, allowance.left)
    refine(own, clock, allowance.left)
    for forward in (own.incumbent.routing, own.incumbent.cheapest):
        routing = back_and_forth(problem, forward)
        task.incumbent.offer(with_way_home(problem, routing, trace_of(problem, routing).final_order))


def _anneal_walks(task: GraphTask, clock: Clock, work: int) -> None:
    instance, incumbent = task.rounds.plain_instance, task.incumbent
    least = least_work(instance, incumbent.figures.swaps)
    if not 0 < least <= work:
        return
    WALK_KERNELS.load(clock)
    runs = min(_WALK_RUNS, work // least)
    for _ in range(runs):
        jobs = [partial(annealed_walk, instance, incumbent.routing, rng) for rng in task.rng.spawn(2)]
        for routing in [] if clock.expired() else clock.run(jobs, min(work / runs, _LONGEST_WALK * least)):
            incumbent.offer(routing)
