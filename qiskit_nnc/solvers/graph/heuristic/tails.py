"""Keep the middle of a routing, and route either end of it again."""

from dataclasses import replace

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.graph.heuristic.beam import Instance, Tuning, beam_pass
from qiskit_nnc.solvers.running.clock import Meter

_WORK_PER_GATE = 600


def cut_at(routing: Routing, share: float) -> int:
    """The step just before a gate, with about ``share`` of the gates before it. A joined SWAP stays with its gate."""
    gate_steps = np.flatnonzero(routing.steps[:, 2] != SWAP)
    return int(gate_steps[int(share * len(gate_steps))])


def new_tail(
    instance: Instance,
    order: Ints,
    old_steps: Ints,
    sequence: Ints,
    width: int,
    tuning: Tuning,
    rng: np.random.Generator,
    meter: Meter,
) -> Routing | None:
    """A routing from ``order`` on that can take the place of the last steps of one. ``old_steps`` has their gates."""
    problem, gates = instance.problem, np.sort(old_steps[old_steps != SWAP])
    if not len(gates):
        return None
    meter.charge(_WORK_PER_GATE * problem.num_gates)
    qubits = range(problem.num_qubits)
    tail = replace(problem.select(gates, qubits), ends=Ends(order, problem.ends.end))
    own_sequence, swaps = ints(gates.searchsorted(sequence[np.isin(sequence, gates)])), len(old_steps) - len(gates)
    outcome = beam_pass(instance._replace(problem=tail), [order], own_sequence, width, tuning, rng, meter, swaps)
    return None if outcome is None else outcome.routing.embed(gates, qubits)
