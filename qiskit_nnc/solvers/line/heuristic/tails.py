"""Cut a routing at a random gate, keep the *head* before the cut, and route the *tail* after it again."""

from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import GATE_INDEX, SWAP, Routing
from qiskit_nnc.solvers.line.heuristic.beam import beam_pass
from qiskit_nnc.solvers.line.heuristic.tuning import PassSettings
from qiskit_nnc.solvers.line.replay import replay_swaps
from qiskit_nnc.solvers.routings.scoring import trace_of
from qiskit_nnc.solvers.running.clock import Meter

# The work that is charged for cutting and joining, which is about the time in nanoseconds.
_CALL_WORK = 300_000
_CALL_WORK_PER_STEP = 300

# The head's share of the gates is drawn from between these.
_LEAST_HEAD_SHARE = 0.15
_MOST_HEAD_SHARE = 0.75


def reroute_tail(
    problem: Problem, routing: Routing, settings: PassSettings, rng: np.random.Generator, meter: Meter
) -> Routing:
    """Return a routing that follows the given one up to a random gate, and a new beam pass from there on.

    The result may be worse than the given routing. ``settings`` are those for a pass over the whole problem.
    """
    meter.charge(_CALL_WORK + _CALL_WORK_PER_STEP * len(routing.steps))
    if problem.groups is not None and not problem.aim.is_priced:
        # Commuting gates that run as early as they can leave the least for the tail.
        routing = replay_swaps(problem, routing.initial_order, routing.swap_positions())

    num_head_gates = int(rng.uniform(_LEAST_HEAD_SHARE, _MOST_HEAD_SHARE) * problem.num_gates)
    head = _head_of(problem, routing, num_head_gates)
    order_at_cut = trace_of(problem, head).final_order

    qubits = range(problem.num_qubits)
    tail_gates = np.sort(routing.gate_sequence[num_head_gates:])
    tail_problem = replace(problem.select(tail_gates, qubits), ends=Ends(order_at_cut, problem.ends.end))
    tail_settings = settings._replace(sequence=_restricted_sequence(settings.sequence, tail_gates))
    tail = beam_pass(tail_problem, [order_at_cut], tail_settings, rng, meter).routing

    tail_steps = tail.embed(tail_gates, qubits).steps
    return Routing(head.initial_order, np.concatenate((head.steps, tail_steps)))


def _head_of(problem: Problem, routing: Routing, num_gates: int) -> Routing:
    """Return the beginning of a routing, with so many of its gates.

    It ends with the last of them. But if SWAPs are priced it goes on up to the next gate, so that a joined SWAP stays
    with its gate. A head with no gates goes up to the first one too.
    """
    step_of_gate = np.flatnonzero(routing.steps[:, GATE_INDEX] != SWAP)
    if problem.aim.is_priced or num_gates == 0:
        step_of_next_gate = step_of_gate[num_gates]
        return Routing(routing.initial_order, routing.steps[:step_of_next_gate])
    step_of_last_gate = step_of_gate[num_gates - 1]
    return Routing(routing.initial_order, routing.steps[: step_of_last_gate + 1])


def _restricted_sequence(sequence: Ints, sorted_gates: Ints) -> Ints:
    """Return the part of a sequence that is among some gates, with each numbered by its index in ``sorted_gates``."""
    remaining = sequence[np.isin(sequence, sorted_gates)]
    return ints(sorted_gates.searchsorted(remaining))
