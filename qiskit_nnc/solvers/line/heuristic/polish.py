"""The heuristic's last steps: windows solved by exact search, and ties among equally few SWAPs."""

from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE, FewestGates
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.heuristic.rounds import Rounds
from qiskit_nnc.solvers.line.heuristic.windows import Shape, sweep
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.shared.clock import MILLISECOND, Allowance, Clock, Meter
from qiskit_nnc.solvers.shared.incumbent import Incumbent

_SHAPES = (Shape(8, 24), Shape(10, 16), Shape(7, 60), Shape(9, 40), Shape(12, 14), Shape(11, 24))
_WINDOW_WORK, _WINDOW_HORIZON = 10 * MILLISECOND, 20 * MILLISECOND
_TIE_ROUNDS = 6
_WIDEST_TIE_BEAM, _TIE_STATES = 32, 4000  # states in a layer, and in all layers together


def _by_search(window: Problem, _present: Routing, cost: int, meter: Meter) -> Routing | None:
    return search(window, cost, meter, work=_WINDOW_WORK, horizon=_WINDOW_HORIZON).routing


def solve_windows(incumbent: Incumbent, clock: Clock, work: float, seed: int) -> None:
    """Sweep with two shapes at a time, until every shape has failed in a row or the work is spent."""
    rng, allowance = np.random.default_rng(seed), Allowance(clock, work)
    turn = failures = 0
    while failures < len(_SHAPES) and not incumbent.proved and allowance.left and not clock.expired():
        shapes = [_SHAPES[(turn + index) % len(_SHAPES)] for index in range(2)]
        jobs = [
            partial(sweep, incumbent.problem, incumbent.routing, shape, _by_search, own)
            for shape, own in zip(shapes, rng.spawn(2), strict=True)
        ]
        before = incumbent.cost
        for routing in clock.run(jobs, allowance.left):
            incumbent.offer(routing)
        turn, failures = turn + 2, 0 if incumbent.cost < before else failures + 2


def break_ties_by_search(incumbent: Incumbent, clock: Clock, work: int, horizon: int) -> None:
    """Search for a routing with as few SWAPs, but more that join a gate."""
    if clock.expired():
        return
    problem = incumbent.problem
    priced = replace(problem, aim=FewestGates(problem.aim.alone, np.full_like(problem.aim.joined, SWAP_PRICE - 1)))
    job = partial(search, priced, Incumbent(priced, incumbent.routing).cost, horizon=horizon)
    incumbent.offer(clock.run([job], work)[0].routing)


def break_ties_by_beam(incumbent: Incumbent, clock: Clock, work: int, seed: int, memory: int) -> None:
    """Play a few narrow rounds, for a routing with as few SWAPs but more that join a gate, or less depth."""
    if clock.expired():
        return
    rounds, allowance = Rounds(incumbent, seed, memory), Allowance(clock, work)
    for _ in range(_TIE_ROUNDS):
        if allowance.left and not clock.expired():
            rounds.play(clock, max(1, min(_WIDEST_TIE_BEAM, _TIE_STATES // incumbent.problem.num_gates)))
