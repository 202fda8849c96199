"""The ILP engine: give CBC the whole model where it has a chance, and windows of it where not."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_nnc.model.check import InvalidRoutingError, checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.bounds.cuts import dense_subsets, largest_sub_circuit, window_cuts
from qiskit_nnc.solvers.line.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.line.heuristic.layers import anneal_layers
from qiskit_nnc.solvers.line.heuristic.rounds import Rounds
from qiskit_nnc.solvers.line.heuristic.windows import Shape, sweep
from qiskit_nnc.solvers.line.ilp.instance import Answer, Instance
from qiskit_nnc.solvers.line.ilp.worker import CBCUnavailableError, Worker, WorkerFailedError
from qiskit_nnc.solvers.shared.clock import MILLISECOND, SECOND, Clock, Meter
from qiskit_nnc.solvers.shared.incumbent import Incumbent
from qiskit_nnc.solvers.shared.wires import ancestors, precedences

_MOST_GATES = 3000
_MOST_ROWS = 1_500_000
_ROWS_AT_ONE_SECOND = 12_000  # grows with the square root of the time, as simplex time grows faster than size
_NARROWEST_BESIDE_SEARCH = 13
_SHAPES = (Shape(5, 8), Shape(6, 10), Shape(7, 8))
_WINDOW_NODES = 100
_WINDOW_WORK = 120 * MILLISECOND
_FAILED_WINDOWS = 25


def solve_with_cbc(incumbent: Incumbent, rounds: Rounds, clock: Clock, options: Options, worker: Worker) -> None:
    """Close an incumbent's gap with CBC. If the worker dies, warn and leave the incumbent."""
    try:
        if options.formulation == "paper":
            _solve_paper(incumbent, rounds, clock, options, worker)
        else:
            _solve_strong(incumbent, rounds, clock, options, worker)
    except (WorkerFailedError, InvalidRoutingError) as error:
        incumbent.obstacle = "solver_failure"
        warnings.warn(f"{error}; returning the best routing found so far", RuntimeWarning, stacklevel=2)


def suits_cbc(problem: Problem, clock: Clock) -> bool:
    """Wide, shallow and in fixed order: where the relaxation proves more than the search."""
    shallow = problem.num_qubits >= _NARROWEST_BESIDE_SEARCH and problem.num_gates <= 4 * problem.num_qubits
    return shallow and problem.sequential and not problem.weighted and _rows(problem, 0) <= _most_rows(clock)


def raise_by_relaxation(incumbent: Incumbent, clock: Clock, options: Options, worker: Worker) -> None:
    """Raise the bound with the strong model's root, if CBC works. Other engines carry on either way."""
    if incumbent.proved or clock.expired():
        return
    instance = replace(instance_of(incumbent.problem, options), root_only=True, cutoff=incumbent.cost)
    with suppress(CBCUnavailableError, WorkerFailedError), clock.part(0.7) as part:
        _ask(incumbent, worker, instance, part)
        part.left //= 2


def close_by_branching(incumbent: Incumbent, clock: Clock, options: Options, worker: Worker) -> None:
    """Give CBC the time that is left, if its relaxation came near the incumbent."""
    if incumbent.proved or incumbent.proof != "cbc" or not _gap_in_reach(incumbent, clock) or clock.expired():
        return
    instance = replace(instance_of(incumbent.problem, options), cutoff=incumbent.cost)
    with suppress(CBCUnavailableError, WorkerFailedError, InvalidRoutingError):
        _ask(incumbent, worker, instance, clock)


def _solve_paper(incumbent: Incumbent, rounds: Rounds, clock: Clock, options: Options, worker: Worker) -> None:
    problem = incumbent.problem
    worker.start()
    rounds.run(clock, min(clock.left // 20, 5 * MILLISECOND))
    if 2 * problem.num_qubits**2 * problem.num_gates <= _most_rows(clock):
        _ask(incumbent, worker, instance_of(problem, options), clock)


def _solve_strong(incumbent: Incumbent, rounds: Rounds, clock: Clock, options: Options, worker: Worker) -> None:
    problem = incumbent.problem
    rounds.run(clock, min(clock.left // 20, 5 * MILLISECOND), clock.left // 2)
    if incumbent.proved or clock.expired():
        return
    worker.start()
    anneal_layers(incumbent, clock, clock.left // 3, options.seed32)
    instance = None
    if problem.num_gates <= _MOST_GATES and _rows(problem, 0) <= _most_rows(clock):
        instance = instance_of(problem, options)
        if _rows(problem, sum(last - first for first, last in instance.slots)) > _most_rows(clock):
            instance = None
    if instance is not None:
        rounds.run(clock, min(clock.left // 10, problem.num_gates * MILLISECOND // 2))
        instance = _solve_root(incumbent, instance, clock, worker)
        if incumbent.proved:
            return
    rounds.run(clock, clock.left // 2 if instance is None else min(clock.left // 4, SECOND))
    if instance is not None:  # pieces go second, so that they prove nothing that CBC can
        with clock.part(0.85) as part:
            _solve_whole(incumbent, instance, part, worker)
    raise_by_pieces(
        incumbent,
        clock,
        min(clock.left // 3, 3 * MILLISECOND * problem.num_gates),
        largest_sub_circuit(problem),
    )
    if instance is None or not problem.sequential:
        _solve_windows(incumbent, clock, options, worker)


def _solve_root(incumbent: Incumbent, instance: Instance, clock: Clock, worker: Worker) -> Instance | None:
    """Try the relaxation with windows on all qubits. Returns the model if branching has a chance."""
    problem = incumbent.problem
    if incumbent.proved or clock.expired():
        return None
    job = partial(window_cuts, problem, instance.slots, [tuple(range(problem.num_qubits))])
    instance = replace(instance, cuts=clock.run([job], clock.left // 10)[0])
    with clock.part(0.25) as part:
        _ask(incumbent, worker, replace(instance, root_only=True, cutoff=incumbent.cost), part)
    clock.left -= min(clock.left // 4, 40_000 * _rows(problem, 0))
    return instance if _gap_in_reach(incumbent, clock) else None


def _gap_in_reach(incumbent: Incumbent, clock: Clock) -> bool:
    widest = (3 if incumbent.problem.weighted else 1) * (6 + 2 * math.log2(1 + clock.seconds))
    return incumbent.cost - incumbent.lower_bound <= widest


def _solve_whole(incumbent: Incumbent, instance: Instance, clock: Clock, worker: Worker) -> None:
    if incumbent.proved or clock.expired():
        return
    subsets = dense_subsets(incumbent.problem, 400)
    jobs = [partial(window_cuts, incumbent.problem, instance.slots, subsets)]
    cuts = instance.cuts + clock.run(jobs, min(clock.left // 8, 2 * SECOND))[0]
    _ask(incumbent, worker, replace(instance, cuts=cuts, cutoff=incumbent.cost), clock)
    clock.left = 0


def _solve_windows(incumbent: Incumbent, clock: Clock, options: Options, worker: Worker) -> None:
    """Sweep ILP windows over the incumbent, each on the gate sequence that the incumbent has there."""
    failures = 0

    def improve(window: Problem, present: Routing, cost: int, meter: Meter) -> Routing | None:
        nonlocal failures
        sequence = present.gate_sequence
        prices = None if window.joined_prices is None else window.joined_prices[sequence]
        fixed = replace(
            window,
            gates=window.gates[sequence],
            groups=None,
            fences=(),
            sequential=True,
            joined_prices=prices,
        )
        instance = replace(instance_of(fixed, options), cutoff=cost, max_nodes=_WINDOW_NODES)
        answers = list(worker.solve(instance, lambda: clock.remaining if meter.left > 0 else 0))
        better = _routing_of(fixed, answers[-1]) if answers else None
        failures = 0 if better else failures + 1
        meter.charge(_WINDOW_WORK if failures < _FAILED_WINDOWS else meter.left)
        return better and better.embed(sequence, range(window.num_qubits))

    rng = np.random.default_rng(options.seed32)
    for shape in _SHAPES:
        if incumbent.proved or failures >= _FAILED_WINDOWS or clock.left <= 0 or clock.expired():
            return
        incumbent.offer(
            clock.run([partial(sweep, incumbent.problem, incumbent.routing, shape, improve, rng)], clock.left)[0]
        )


def _ask(incumbent: Incumbent, worker: Worker, instance: Instance, clock: Clock) -> None:
    for answer in worker.solve(instance, lambda: clock.remaining):
        incumbent.offer(_routing_of(incumbent.problem, answer))
        if answer.lower_bound > incumbent.cost:
            raise WorkerFailedError(f"CBC's bound {answer.lower_bound} is above a routing's cost {incumbent.cost}")
        incumbent.raise_bound(answer.lower_bound, "cbc")
        if answer.lower_bound == incumbent.cost:
            incumbent.proof = "cbc"
    if not incumbent.proved and (clock.expired() or not instance.root_only):
        clock.cut_short = True


def _routing_of(problem: Problem, answer: Answer) -> Routing | None:
    if answer.gate_sequence is None or answer.orders is None:
        return None
    orders = answer.orders
    if problem.final_order is not None:
        orders = [*orders[: problem.num_gates], problem.final_order.tolist()]
    routing = Routing.from_orders(problem, answer.gate_sequence, orders)
    checked_cost(problem, routing, problem.floor)
    return routing


def _rows(problem: Problem, slot_choices: int) -> int:
    """About how many rows the strong model has."""
    n = problem.num_qubits
    return problem.num_gates * (2 * math.comb(n - 1, 3) + n * n) + slot_choices * 2 * n


def _most_rows(clock: Clock) -> float:
    return min(_MOST_ROWS, _ROWS_AT_ONE_SECOND * math.sqrt(clock.seconds))


def instance_of(problem: Problem, options: Options) -> Instance:
    """A gate's slot is at least its number of ancestors, and leaves room for its descendants."""
    m = problem.num_gates
    slots = [(gate, gate) for gate in range(m)]
    unsettled = []
    if not problem.sequential:
        before, after = ancestors(problem), ancestors(problem.reversed())[::-1]
        slots = [(own.bit_count(), m - 1 - later.bit_count()) for own, later in zip(before, after, strict=True)]
        unsettled = [(a, b) for a, b in precedences(before) if slots[a][1] >= slots[b][0]]
    pinned = (problem.initial_order, problem.final_order, problem.joined_prices)
    initial_order, final_order, prices = (None if values is None else values.tolist() for values in pinned)
    return Instance(
        options.formulation,
        problem.num_qubits,
        problem.gates.tolist(),
        slots,
        unsettled,
        initial_order,
        final_order,
        prices,
        options.seed32,
    )
