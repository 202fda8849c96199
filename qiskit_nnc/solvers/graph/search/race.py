"""The search engine on both cores: forward and backward, or with homes, half of the starts each."""

from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.solvers.graph.search.board import NOWHERE
from qiskit_nnc.solvers.graph.search.instance import Instance, displaced, participants, routing_of
from qiskit_nnc.solvers.graph.search.run import Ground, Outcome, search
from qiskit_nnc.solvers.graph.search.solver import MOST_QUBITS, Effort, fits
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Allowance, Clock, Meter


def race(
    incumbent: Incumbent, ground: Ground, clock: Clock, memory: int, work: int, *, cores: int = 2, rough: bool = False
) -> None:
    """Search for a routing that beats the incumbent, or the proof that there is none.

    Bystanders are left out, which can only lower the optimum, until a routing displaces them.

    Args:
        rough: the incumbent may be far from the optimum, so its cost says little of the work ahead.
    """
    problem, allowance = incumbent.problem, Allowance(clock, work)
    qubits = participants(problem)
    while len(qubits) <= MOST_QUBITS and not incumbent.proved and not clock.expired():
        instance = Instance.of(problem, qubits)
        if not fits(instance):
            return
        effort = Effort(incumbent.cost, allowance.left, memory // cores, rough)
        outcome = (_both_ways if instance.homes is None else _in_shares)(instance, ground, effort, clock, cores)
        incumbent.raise_bound(outcome.lower_bound, "search")
        if outcome.out_of_memory and not outcome.finished:
            incumbent.obstacle = "memory_limit"
        if outcome.trail is None:
            return
        missing = displaced(problem, instance, outcome.trail)
        if not len(missing):
            incumbent.offer(routing_of(problem, instance, outcome.trail))
            return
        qubits = ints(np.union1d(qubits, missing))


def _both_ways(instance: Instance, ground: Ground, effort: Effort, clock: Clock, cores: int) -> Outcome:
    """The direction that finishes with less work wins, whichever thread is ahead on the clock."""
    if instance.targets is not None and NOWHERE in instance.targets:
        cores = 1
    meters, before = [Meter(effort.work) for _ in range(cores)], clock.spent

    def run(backward: int, meter: Meter) -> Outcome:
        outcome = search(instance.reversed() if backward else instance, ground, effort, meter)
        if outcome.finished:
            for other in meters:
                other.lower_limit(meter.spent)
        if backward and outcome.trail is not None:
            return replace(outcome, trail=outcome.trail.reversed(ground.graph.num_places))
        return outcome

    outcomes = clock.run_metered([partial(run, backward) for backward in range(cores)], meters)
    finishers = [(meters[index].spent, index) for index, outcome in enumerate(outcomes) if outcome.finished]
    if finishers:
        spent, winner = min(finishers)
        clock.spent = before + spent
        return outcomes[winner]
    bound = max(outcome.lower_bound for outcome in outcomes)
    return Outcome(bound, None, False, any(outcome.out_of_memory for outcome in outcomes))


def _in_shares(instance: Instance, ground: Ground, effort: Effort, clock: Clock, cores: int) -> Outcome:
    """The optimum is the least over the shares, and so is the bound."""
    jobs = [partial(search, instance, ground, effort, share=(share, cores)) for share in range(cores)]
    outcomes = clock.run(jobs, effort.work)
    bound = min(outcome.lower_bound for outcome in outcomes)
    best = min(outcomes, key=lambda outcome: (outcome.trail is None, outcome.lower_bound))
    finished = best.finished and best.lower_bound == bound
    return Outcome(bound, best.trail, finished, any(outcome.out_of_memory for outcome in outcomes))
