"""The ILP engine: put a problem to CBC, and take its routings and bounds."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import pairwise

from qiskit_nnc.model.arrays import inverse
from qiskit_nnc.model.check import InvalidRoutingError, checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import ancestors, precedences
from qiskit_nnc.solvers.line.ilp.instance import Answer, Instance
from qiskit_nnc.solvers.line.ilp.sizes import strong_rows
from qiskit_nnc.solvers.line.ilp.worker import CBCUnavailableError, Worker, WorkerFailedError
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.failures import give_up

_ROOT_WORK_PER_ROW = 40_000  # charged for a relaxation, as CBC counts no work
# The gap, in SWAPs, that branching can close: so much at once, and so much more each time the limit doubles.
_GAP_AT_ONCE, _GAP_PER_DOUBLING = 6, 2


@contextmanager
def surviving_failure(clock: Clock) -> Iterator[None]:
    """If the worker dies or answers wrongly within the block, warn and keep the best routing so far."""
    try:
        yield
    except (WorkerFailedError, InvalidRoutingError) as error:
        give_up(str(error), clock)


def raise_by_relaxation(incumbent: Incumbent, clock: Clock, options: Options, worker: Worker) -> bool:
    """Raise the bound with the strong model's root, and return whether CBC worked."""
    instance = replace(instance_of(incumbent.problem, options), root_only=True, cutoff=cutoff_of(incumbent))
    try:
        ask(incumbent, worker, instance, clock)
    except (CBCUnavailableError, WorkerFailedError):
        return False
    return True


def close_by_branching(incumbent: Incumbent, clock: Clock, options: Options, worker: Worker) -> None:
    """Give CBC the time that is left, if its relaxation came near the incumbent."""
    if incumbent.proved or incumbent.proof != "cbc" or not gap_in_reach(incumbent, clock) or clock.expired():
        return
    instance = replace(instance_of(incumbent.problem, options), cutoff=cutoff_of(incumbent))
    with suppress(CBCUnavailableError, WorkerFailedError, InvalidRoutingError):
        ask(incumbent, worker, instance, clock)


def solve_root(incumbent: Incumbent, worker: Worker, instance: Instance, clock: Clock) -> None:
    """Solve a model's relaxation, and charge the clock by the model's size."""
    ask(incumbent, worker, replace(instance, root_only=True, cutoff=cutoff_of(incumbent)), clock)
    clock.spent += min(clock.left, _ROOT_WORK_PER_ROW * strong_rows(incumbent.problem))


def gap_in_reach(incumbent: Incumbent, clock: Clock) -> bool:
    """Whether branching has a chance of a proof within the time limit."""
    swaps = _GAP_AT_ONCE + _GAP_PER_DOUBLING * math.log2(1 + clock.seconds)
    return incumbent.cost - incumbent.lower_bound <= incumbent.problem.aim.swap_cost * swaps


def _cost_step(problem: Problem) -> int:
    """What the costs of two routings differ by a multiple of. A given permutation fixes the parity of its SWAPs."""
    return 1 if problem.aim.is_priced or not problem.ends.has_goals else 2


def cutoff_of(incumbent: Incumbent) -> int:
    """Every routing that beats the incumbent costs less than this."""
    return incumbent.cost + 1 - _cost_step(incumbent.problem)


def ask(incumbent: Incumbent, worker: Worker, instance: Instance, clock: Clock) -> None:
    """Take CBC's routings and bounds as they come, until it is done or the deadline passes."""
    for answer in worker.solve(instance, lambda: clock.remaining):
        incumbent.offer(routing_of(incumbent.problem, answer))
        if answer.lower_bound > incumbent.cost:
            raise WorkerFailedError(f"CBC's bound {answer.lower_bound} is above a routing's cost {incumbent.cost}")
        bound = answer.lower_bound + (incumbent.cost - answer.lower_bound) % _cost_step(incumbent.problem)
        incumbent.raise_bound(bound, "cbc")
        if bound == incumbent.cost:
            incumbent.proof = "cbc"
    if not incumbent.proved and (clock.expired() or not instance.root_only):
        clock.cut_short = True


def routing_of(problem: Problem, answer: Answer) -> Routing | None:
    """The checked routing in an answer, if it has one."""
    if answer.gate_sequence is None or answer.orders is None:
        return None
    orders = answer.orders
    if problem.ends.end is not None:
        orders = [*orders[: problem.num_gates], problem.ends.end.tolist()]
    elif problem.ends.homes is not None:
        orders = [*orders[: problem.num_gates], inverse(problem.ends.homes)[orders[0]].tolist()]
    routing = Routing.from_orders(problem, answer.gate_sequence, orders)
    checked_cost(problem, routing, problem.aim.floor)
    return routing


def instance_of(problem: Problem, options: Options) -> Instance:
    """A gate's slot is at least its number of ancestors, and leaves room for its descendants."""
    m = problem.num_gates
    slots = [(gate, gate) for gate in range(m)]
    ordered = list(pairwise(range(m)))
    if not problem.sequential:
        before, after = ancestors(problem), ancestors(problem.reversed())[::-1]
        slots = [(own.bit_count(), m - 1 - later.bit_count()) for own, later in zip(before, after, strict=True)]
        ordered = precedences(before)
    pinned = (
        problem.ends.start,
        problem.ends.end,
        problem.aim.joined if problem.aim.is_priced else None,
        problem.ends.homes,
    )
    initial_order, final_order, prices, homes = (None if values is None else values.tolist() for values in pinned)
    return Instance(
        options.formulation,
        problem.num_qubits,
        problem.gates.tolist(),
        slots,
        ordered,
        initial_order,
        final_order,
        prices,
        options.seed32,
        homes,
    )
