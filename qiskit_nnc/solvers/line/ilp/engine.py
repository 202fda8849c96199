"""The ILP engine: put a problem to the CBC worker, and give its routings and bounds to the incumbent.

``ask`` does that for any instance. The plans of ``engine="ilp"`` call it and ``solve_root``, and a missing CBC is an
error for them. The plan of ``engine="auto"`` calls ``raise_by_relaxation`` and ``close_by_branching``, which carry on
silently without CBC.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import pairwise

from qiskit_nnc.model.arrays import Ints, inverse
from qiskit_nnc.model.check import InvalidRoutingError, checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import ancestors, precedences
from qiskit_nnc.solvers.line.ilp.instance import Answer, Instance, SlotRange, slots_as_listed
from qiskit_nnc.solvers.line.ilp.sizes import strong_rows
from qiskit_nnc.solvers.line.ilp.worker import CBCUnavailableError, Worker, WorkerFailedError
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.failures import give_up

# The work that a relaxation is charged for each row of the model, as CBC counts no work.
_ROOT_WORK_PER_ROW = 40_000
# The gap, in SWAPs, that branching is taken to close in next to no time.
_GAP_AT_ONCE = 6
# The SWAPs by which that gap grows each time the time limit doubles.
_GAP_PER_DOUBLING = 2


def ask(incumbent: Incumbent, worker: Worker, instance: Instance, clock: Clock) -> None:
    """Take CBC's routings and bounds as they come, until it is done or the deadline passes.

    The instance must be one of the incumbent's problem.
    """
    for answer in worker.solve(instance, lambda: clock.remaining):
        incumbent.offer(routing_of(incumbent.problem, answer))
        _take_bound(incumbent, answer.lower_bound)

    # A relaxation can end in good time and leave a gap. Branching leaves one only if it was stopped.
    if not incumbent.proved and (clock.expired() or not instance.root_only):
        clock.cut_short = True


def solve_root(incumbent: Incumbent, worker: Worker, instance: Instance, clock: Clock) -> None:
    """Solve the strong model's relaxation, and charge the clock by the model's size."""
    ask(incumbent, worker, replace(instance, root_only=True, cutoff=cutoff_of(incumbent)), clock)
    clock.spent += min(clock.left, _ROOT_WORK_PER_ROW * strong_rows(incumbent.problem))


def raise_by_relaxation(incumbent: Incumbent, clock: Clock, options: Options, worker: Worker) -> bool:
    """Raise the lower bound with the strong model's relaxation. Returns false if CBC is missing or fails."""
    instance = replace(instance_of(incumbent.problem, options), root_only=True, cutoff=cutoff_of(incumbent))
    try:
        ask(incumbent, worker, instance, clock)
    except (CBCUnavailableError, WorkerFailedError):
        return False
    return True


def close_by_branching(incumbent: Incumbent, clock: Clock, options: Options, worker: Worker) -> None:
    """Give CBC the time that is left, if the best lower bound is its own and is near the incumbent's cost."""
    if incumbent.proved or incumbent.proof != "cbc":
        return
    if not gap_in_reach(incumbent, clock) or clock.expired():
        return

    instance = replace(instance_of(incumbent.problem, options), cutoff=cutoff_of(incumbent))
    with suppress(CBCUnavailableError, WorkerFailedError, InvalidRoutingError):
        ask(incumbent, worker, instance, clock)


@contextmanager
def surviving_failure(clock: Clock) -> Iterator[None]:
    """If the worker dies or answers wrongly within the block, warn and keep the best routing so far."""
    try:
        yield
    except (WorkerFailedError, InvalidRoutingError) as error:
        give_up(str(error), clock)


def gap_in_reach(incumbent: Incumbent, clock: Clock) -> bool:
    """Whether the gap is so small that branching has a chance of a proof within the time limit."""
    closable_swaps = _GAP_AT_ONCE + _GAP_PER_DOUBLING * math.log2(1 + clock.seconds)
    gap = incumbent.cost - incumbent.lower_bound
    return gap <= incumbent.problem.aim.swap_cost * closable_swaps


def cutoff_of(incumbent: Incumbent) -> int:
    """The lowest number such that every routing that beats the incumbent is known to cost less."""
    next_lower_cost = incumbent.cost - _cost_step(incumbent.problem)
    return next_lower_cost + 1


def _cost_step(problem: Problem) -> int:
    """A number that divides the difference between the costs of any two routings.

    If the qubits must end on given positions, the SWAPs make a given permutation, and that fixes whether their number
    is even or odd.
    """
    if problem.ends.has_goals and not problem.aim.is_priced:
        return 2
    return 1


def _take_bound(incumbent: Incumbent, lower_bound: int) -> None:
    """Give the incumbent a bound from CBC, rounded up to a cost that a routing can have."""
    if lower_bound > incumbent.cost:
        raise WorkerFailedError(f"CBC's bound {lower_bound} is above a routing's cost {incumbent.cost}")

    gap = incumbent.cost - lower_bound
    rounded_bound = lower_bound + gap % _cost_step(incumbent.problem)
    incumbent.raise_bound(rounded_bound, "cbc")

    # CBC is named as the proof even if another bound had closed the gap before.
    if rounded_bound == incumbent.cost:
        incumbent.proof = "cbc"


def instance_of(problem: Problem, options: Options) -> Instance:
    """The problem as plain data for the worker, with no cutoff, cuts or limits yet."""
    if problem.sequential:
        slots = slots_as_listed(problem.num_gates)
        gate_precedences = list(pairwise(range(problem.num_gates)))
    else:
        ancestors_of = ancestors(problem)
        slots = _slots_of(problem, ancestors_of)
        gate_precedences = precedences(ancestors_of)

    joined_prices = None
    if problem.aim.is_priced:
        joined_prices = problem.aim.joined.tolist()

    return Instance(
        formulation=options.formulation,
        num_qubits=problem.num_qubits,
        gates=problem.gates.tolist(),
        slots=slots,
        precedences=gate_precedences,
        initial_order=_list_or_none(problem.ends.start),
        final_order=_list_or_none(problem.ends.end),
        joined_prices=joined_prices,
        seed=options.seed32,
        homes=_list_or_none(problem.ends.homes),
    )


def _slots_of(problem: Problem, ancestors_of: list[int]) -> list[SlotRange]:
    """For each gate, the slots that leave room for its ancestors before it and for its descendants after it.

    ``ancestors_of`` has the bit set of each gate's ancestors.
    """
    descendants_of = ancestors(problem.reversed())[::-1]
    last_slot = problem.num_gates - 1
    return [
        SlotRange(earliest=before.bit_count(), latest=last_slot - after.bit_count())
        for before, after in zip(ancestors_of, descendants_of, strict=True)
    ]


def _list_or_none(values: Ints | None) -> list[int] | None:
    return None if values is None else values.tolist()


def routing_of(problem: Problem, answer: Answer) -> Routing | None:
    """The routing in an answer, or ``None`` if it has none.

    Raises:
        InvalidRoutingError: if it is no valid routing of the problem.
    """
    if answer.gate_sequence is None or answer.orders is None:
        return None

    # A prescribed final order is taken from the problem, since not every model reports it.
    orders = answer.orders
    if problem.ends.end is not None:
        orders = [*orders[: problem.num_gates], problem.ends.end.tolist()]
    elif problem.ends.homes is not None:
        final_order = inverse(problem.ends.homes)[orders[0]]
        orders = [*orders[: problem.num_gates], final_order.tolist()]

    routing = Routing.from_orders(problem, answer.gate_sequence, orders)
    checked_cost(problem, routing, problem.aim.floor)
    return routing
