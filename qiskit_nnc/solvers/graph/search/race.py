"""The search as an engine, on both cores.

One core searches the circuit forward and the other backward, since one direction is often far easier. With homes, each
core takes half of the starts instead.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.solvers.graph.search.board import NOWHERE
from qiskit_nnc.solvers.graph.search.homes import Portion
from qiskit_nnc.solvers.graph.search.instance import Instance, displaced, participants, routing_of
from qiskit_nnc.solvers.graph.search.run import Ground, Outcome, search
from qiskit_nnc.solvers.graph.search.solver import MOST_QUBITS, Effort, fits
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import CORES, Allowance, Clock, Meter

_Direction = Callable[[Instance, Ground, Effort, Meter], Outcome]


class Resources(NamedTuple):
    """What a race may use.

    Attributes:
        memory: in bytes, for all cores together.
        work: for each core.
        cores: 1 or 2.
    """

    memory: int
    work: int
    cores: int = CORES


def race(
    incumbent: Incumbent, ground: Ground, clock: Clock, resources: Resources, *, is_cutoff_rough: bool = False
) -> None:
    """Search for a routing that beats the incumbent, or for the proof that there is none, and tell the incumbent.

    Bystanders are left out at first, which can only lower the optimum. Those that the best trail displaces are added,
    and the search runs again.

    Args:
        is_cutoff_rough: the incumbent may be far from the optimum, so its cost says little of the work ahead.
    """
    problem = incumbent.problem
    allowance = Allowance(clock, resources.work)
    tracked = participants(problem)
    while len(tracked) <= MOST_QUBITS and not incumbent.proved and not clock.expired():
        instance = Instance.of(problem, tracked)
        if not fits(instance):
            return

        effort = Effort(incumbent.cost, allowance.left, resources.memory // resources.cores, is_cutoff_rough)
        if instance.homes is None:
            outcome = _search_both_ways(instance, ground, effort, clock, resources.cores)
        else:
            outcome = _search_in_portions(instance, ground, effort, clock, resources.cores)

        incumbent.raise_bound(outcome.lower_bound, "search")
        if outcome.out_of_memory and not outcome.finished:
            incumbent.obstacle = "memory_limit"
        if outcome.trail is None:
            return

        not_back = displaced(problem, instance, outcome.trail)
        if len(not_back) == 0:
            incumbent.offer(routing_of(problem, instance, outcome.trail))
            return
        tracked = ints(np.union1d(tracked, not_back))


def _search_both_ways(instance: Instance, ground: Ground, effort: Effort, clock: Clock, cores: int) -> Outcome:
    """Search forward and, if there is a core for it, backward.

    The direction that finishes with less work wins, whichever thread is ahead on the clock, and only its work is
    charged. So the result is the same in every run.
    """
    directions: list[_Direction] = [search]
    # Backward, the targets are the start, so each qubit must have one.
    is_reversible = instance.targets is None or NOWHERE not in instance.targets
    if cores > 1 and is_reversible:
        directions.append(_search_backward)
    meters = [Meter(effort.work) for _ in directions]

    def run(direction: _Direction, meter: Meter) -> Outcome:
        outcome = direction(instance, ground, effort, meter)
        if outcome.finished:
            # The other direction goes on only for as long as it could still win.
            for each_meter in meters:
                each_meter.lower_limit(meter.spent)
        return outcome

    spent_before = clock.spent
    outcomes = clock.run_metered([partial(run, direction) for direction in directions], meters)

    finishers = [index for index, outcome in enumerate(outcomes) if outcome.finished]
    if finishers:
        winner = min(finishers, key=lambda index: meters[index].spent)
        clock.spent = spent_before + meters[winner].spent
        return outcomes[winner]
    return Outcome(
        lower_bound=max(outcome.lower_bound for outcome in outcomes),
        trail=None,
        finished=False,
        out_of_memory=any(outcome.out_of_memory for outcome in outcomes),
    )


def _search_backward(instance: Instance, ground: Ground, effort: Effort, meter: Meter) -> Outcome:
    """Search the reversed instance, which has the same optimum, and turn its trail round."""
    outcome = search(instance.reversed(), ground, effort, meter)
    if outcome.trail is None:
        return outcome
    return replace(outcome, trail=outcome.trail.reversed(ground.graph.num_places))


def _search_in_portions(instance: Instance, ground: Ground, effort: Effort, clock: Clock, cores: int) -> Outcome:
    """Give each core a portion of the starts. The optimum is the least over the portions, and so is the bound.

    A trail is therefore known to be optimal only if no other portion's bound is below its cost.
    """
    jobs = [partial(search, instance, ground, effort, portion=Portion(core, cores)) for core in range(cores)]
    outcomes = clock.run(jobs, effort.work)

    lower_bound = min(outcome.lower_bound for outcome in outcomes)
    with_trail = [outcome for outcome in outcomes if outcome.trail is not None]
    best = min(with_trail or outcomes, key=lambda outcome: outcome.lower_bound)
    return Outcome(
        lower_bound=lower_bound,
        trail=best.trail,
        finished=best.finished and best.lower_bound == lower_bound,
        out_of_memory=any(outcome.out_of_memory for outcome in outcomes),
    )
