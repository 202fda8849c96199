"""The heuristic's last steps, both by exact search: windows, and ties among equally few SWAPs."""

from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_nnc.model.problem import SWAP_PRICE, Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.heuristic.rounds import Rounds
from qiskit_nnc.solvers.line.heuristic.windows import Shape, sweep
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.shared.clock import MILLISECOND, Clock, Meter
from qiskit_nnc.solvers.shared.incumbent import Incumbent
from qiskit_nnc.solvers.shared.scoring import assess

_SHAPES = (Shape(8, 24), Shape(10, 16), Shape(7, 60), Shape(9, 40), Shape(12, 14), Shape(11, 24))
_WINDOW_WORK = 10 * MILLISECOND
_TIE_WORK = 40 * MILLISECOND
_TIE_ROUNDS = 6


def _by_search(window: Problem, _present: Routing, cost: int, meter: Meter) -> Routing | None:
    return search(window, cost, meter, work=_WINDOW_WORK, horizon=2 * _WINDOW_WORK).routing


def solve_windows(incumbent: Incumbent, clock: Clock, work: float, seed: int) -> None:
    """Sweep with two shapes at a time, until every shape has failed in a row or the work is spent."""
    rng, stop_at = np.random.default_rng(seed), clock.left - work
    turn = failures = 0
    while failures < len(_SHAPES) and not incumbent.proved and clock.left > stop_at and not clock.expired():
        shapes = [_SHAPES[(turn + index) % len(_SHAPES)] for index in range(2)]
        jobs = [
            partial(sweep, incumbent.problem, incumbent.routing, shape, _by_search, own)
            for shape, own in zip(shapes, rng.spawn(2), strict=True)
        ]
        before = incumbent.cost
        for routing in clock.run(jobs, clock.left - stop_at):
            incumbent.offer(routing)
        turn, failures = turn + 2, 0 if incumbent.cost < before else failures + 2


def break_ties(incumbent: Incumbent, clock: Clock, seed: int, memory: int) -> None:
    """Look briefly for a routing with as few SWAPs, but more that join a gate, or less depth."""
    problem = incumbent.problem
    if problem.weighted or not incumbent.cost or clock.expired():
        return
    priced = replace(problem, joined_prices=np.full(problem.num_gates, SWAP_PRICE - 1, dtype=np.int32))
    job = partial(search, priced, assess(priced, incumbent.routing)[0].cost, horizon=_TIE_WORK)
    incumbent.offer(clock.run([job], min(_TIE_WORK, clock.left))[0].routing)
    rounds, stop_at = Rounds(incumbent, seed, memory), max(0, clock.left - _TIE_WORK)
    for _ in range(_TIE_ROUNDS):
        if clock.left > stop_at and not clock.expired():
            rounds.play(clock, max(1, min(32, 4000 // problem.num_gates)))
