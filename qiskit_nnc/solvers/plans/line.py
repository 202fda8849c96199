"""What each engine does with its time, on one connected problem."""

import math
from dataclasses import replace

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.line.heuristic.beam import greedy_routing
from qiskit_nnc.solvers.line.heuristic.layers import anneal_layers
from qiskit_nnc.solvers.line.heuristic.network import swap_network
from qiskit_nnc.solvers.line.heuristic.polish import break_ties, solve_windows
from qiskit_nnc.solvers.line.heuristic.rounds import Rounds
from qiskit_nnc.solvers.line.heuristic.starts import path_order
from qiskit_nnc.solvers.line.ilp.engine import close_by_branching, raise_by_relaxation, solve_with_cbc, suits_cbc
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.line.sat import prove_with_sat
from qiskit_nnc.solvers.line.search.race import race
from qiskit_nnc.solvers.reductions import in_listing_order
from qiskit_nnc.solvers.shared.clock import MILLISECOND, UNLIMITED, Clock
from qiskit_nnc.solvers.shared.incumbent import Incumbent

_ALWAYS_SEARCHED = 7  # up to this many qubits, the search takes less time than the heuristic
_NARROWEST_FOR_SAT = 13
_TABLE_SHARE = 0.75  # of the memory limit; the rest is for Python, Qiskit and the circuit


def engine_of(options: Options) -> str:
    """The engine to start with. "auto" searches, and ends as the heuristic where that is out of reach."""
    return "ilp" if options.formulation == "paper" else options.engine


def is_quickly_proved(problem: Problem, options: Options, clock: Clock) -> bool:
    """Whether a proof is so near that a first incumbent from elsewhere would only cost time."""
    if problem.weighted or clock.remaining < 0.5:
        return not problem.num_gates
    small = problem.num_qubits <= _ALWAYS_SEARCHED and problem.num_gates <= 100
    if not problem.num_gates or (small and engine_of(options) in ("auto", "search")):
        return True
    return problem.initial_order is None and path_order(problem) is not None


def first_incumbent(problem: Problem, start: Routing | None) -> Incumbent:
    """A start, which keeps each qubit's gates in order. It does not wait for the clock."""
    incumbent = Incumbent(problem, start or in_listing_order(problem))
    if incumbent.routing.swaps > 2000 + 5 * problem.num_gates:  # then a greedy pass is quick beside writing them
        incumbent.offer(greedy_routing(problem if problem.groups is None else replace(problem, groups=None)))
    return incumbent


def run_engine(incumbent: Incumbent, clock: Clock, options: Options, worker: Worker, *, ties: bool) -> None:
    """Improve the incumbent and the bound until they meet, or nothing more is in reach."""
    problem, engine = incumbent.problem, engine_of(options)
    memory = int(_TABLE_SHARE * (options.memory_limit << 20))
    incumbent.require_swaps(counting_bound(problem))
    if problem.initial_order is None and (order := path_order(problem)) is not None:
        incumbent.offer(in_listing_order(problem, order))
    if not incumbent.proved and not clock.expired():
        incumbent.offer(swap_network(problem))
    if engine in ("auto", "search") and problem.num_qubits <= _ALWAYS_SEARCHED:
        work = min(clock.left // 2, max(5 * MILLISECOND, problem.num_gates * MILLISECOND // 10))
        race(incumbent, clock, memory, work=work, horizon=2 * work, both_ways=False)
    if not incumbent.proved or (options.formulation == "paper" and incumbent.cost):
        rounds = Rounds(incumbent, options.seed32, memory // 3)
        if engine == "ilp":
            solve_with_cbc(incumbent, rounds, clock, options, worker)
        else:
            _solve_by_search(incumbent, rounds, clock, options, worker, memory)
    if ties:
        break_ties(incumbent, clock, options.seed32, memory // 3)


def _solve_by_search(
    incumbent: Incumbent, rounds: Rounds, clock: Clock, options: Options, worker: Worker, memory: int
) -> None:
    """The heuristic; for "search" with the search between its rounds; for "auto" with SAT and CBC too."""
    exact = options.engine != "heuristic"
    num_gates, plan = incumbent.problem.num_gates, 0.6 * clock.left
    rounds.run(clock, min(clock.left // 20, 3 * MILLISECOND), plan)
    if exact:
        probe = min(clock.left // 20, 60 * MILLISECOND)
        if incumbent.problem.num_qubits == _ALWAYS_SEARCHED + 1:  # still quicker than bounds and wide beams
            probe = max(probe, min(clock.left // 4, 2 * MILLISECOND * num_gates))
        race(incumbent, clock, memory, work=probe, horizon=2 * probe)
    anneal_layers(incumbent, clock, 0.7 * clock.left, options.seed32)
    rounds.run(clock, min(clock.left // 4, num_gates * incumbent.problem.num_qubits * MILLISECOND // 3), plan)
    if options.engine == "auto" and suits_cbc(incumbent.problem, clock):
        rounds.run(clock, clock.left // 10, plan)
        raise_by_relaxation(incumbent, clock, options, worker)
    guides = raise_by_pieces(incumbent, clock, min(clock.left * 2 // 5, 2 * MILLISECOND * num_gates))
    if options.engine == "auto" and incumbent.problem.num_qubits >= _NARROWEST_FOR_SAT:
        prove_with_sat(incumbent, clock, clock.left // 3)
    if exact:
        # Short searches end in a fall of the work per level, which the forecast does not foresee.
        leniency = 1.4 + 1.8 * min(1, 60 / max(1, incumbent.cost))
        if options.engine == "auto" and incumbent.problem.groups is not None and incumbent.problem.num_qubits > 10:
            leniency /= 8  # commuting gates multiply the frontiers, and the heuristic gains more from the time
        horizon = UNLIMITED if clock.seconds == math.inf else int(leniency * clock.left)
        race(incumbent, clock, memory, horizon=horizon, guides=guides)
    rounds.run(clock, 0.85 * clock.left, plan)
    solve_windows(incumbent, clock, min(clock.left, clock.work // 6), options.seed32)
    close_by_branching(incumbent, clock, options, worker)
