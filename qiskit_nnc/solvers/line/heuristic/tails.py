"""Keep the head of a routing and route its tail again."""

from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.line.heuristic.beam import Tuning, beam_pass
from qiskit_nnc.solvers.line.replay import replay_swaps
from qiskit_nnc.solvers.routings.scoring import trace_of
from qiskit_nnc.solvers.running.clock import Meter

_CALL_WORK, _STEP_WORK = 300_000, 300
_KEPT_SHARES = (0.15, 0.75)  # of the gates, the least and the most that the head keeps


def reroute_tail(
    problem: Problem,
    routing: Routing,
    sequence: Ints,
    width: int,
    tuning: Tuning,
    rng: np.random.Generator,
    meter: Meter,
) -> Routing:
    """A beam pass from a random point of ``routing`` on."""
    meter.charge(_CALL_WORK + _STEP_WORK * len(routing.steps))
    if problem.groups is not None and not problem.aim.is_priced:  # gates that run early leave the least for the tail
        routing = replay_swaps(problem, routing.initial_order, routing.swap_positions())
    gate_steps = np.flatnonzero(routing.steps[:, 2] != SWAP)
    kept = int(rng.uniform(*_KEPT_SHARES) * problem.num_gates)
    cut = gate_steps[kept] if problem.aim.is_priced or not kept else gate_steps[kept - 1] + 1  # a joined SWAP stays
    head = Routing(routing.initial_order, routing.steps[:cut])
    order = trace_of(problem, head).final_order
    gates, qubits = np.sort(routing.gate_sequence[kept:]), range(problem.num_qubits)
    tail = replace(problem.select(gates, qubits), ends=Ends(order, problem.ends.end))
    own_sequence = ints(gates.searchsorted(sequence[np.isin(sequence, gates)]))
    routed, _ = beam_pass(tail, [order], own_sequence, width, tuning, rng, meter)
    return Routing(head.initial_order, np.concatenate((head.steps, routed.embed(gates, qubits).steps)))
