"""One pass of the beam search, called from Python. The package's docstring follows this example step by step:

>>> problem = Problem(4, ints([(0, 3), (0, 2), (0, 1)]))
>>> settings = PassSettings(sequence=ints([0, 1, 2]), width=2, tuning=Tuning(horizon=3, weight=1.0, taper=0.0))
>>> result = beam_pass(problem, [ints([0, 1, 2, 3])], settings, np.random.default_rng(0), Meter(UNLIMITED))
>>> result.routing.swaps
3
>>> sorted("".join("ABCD"[qubit] for qubit in order) for order in result.final_orders)
['BACD', 'CBAD']
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.dependencies.wires import wires_of
from qiskit_nnc.solvers.line.heuristic.children import COST, TIE_BREAK
from qiskit_nnc.solvers.line.heuristic.kernel import run_beam, trace_beam
from qiskit_nnc.solvers.line.heuristic.starts import start_orders
from qiskit_nnc.solvers.line.heuristic.tables import NUM_HALVES, Beam, new_beam
from qiskit_nnc.solvers.line.heuristic.tuning import PassSettings, Tuning
from qiskit_nnc.solvers.line.replay import replay
from qiskit_nnc.solvers.running.clock import UNLIMITED, Meter

# The work that is charged for the Python around the kernel, which is about the time in nanoseconds.
_CALL_WORK = 500_000
_CALL_WORK_PER_GATE = 250

# The tuning of the quickest passes.
_GREEDY_HORIZON = 40
_GREEDY_CHOICES = 2

_MOST_FINAL_ORDERS = 32  # A pass returns the orders of at most so many states.
_COST_DECIMALS = 6  # Priced costs are sums of thirds. They are rounded, so that equal ones compare as equal.


class PassResult(NamedTuple):
    """What one pass has found.

    Attributes:
        routing: the best routing.
        final_orders: the orders of the best few states of the last layer, best first. They are good starts for a pass
            over the reversed problem.
    """

    routing: Routing
    final_orders: list[Ints]


def beam_pass(
    problem: Problem, starts: Sequence[Ints], settings: PassSettings, rng: np.random.Generator, meter: Meter
) -> PassResult:
    """Route a problem by one beam search, in which the initial orders ``starts`` compete.

    If the meter runs out, the pass still finishes, but with a width of 1.
    """
    meter.charge(_CALL_WORK + _CALL_WORK_PER_GATE * problem.num_gates)
    beam = new_beam(problem, starts, settings, rng, meter)
    num_states = run_beam(wires_of(problem), beam, len(starts))

    last_half = problem.num_gates % NUM_HALVES
    ranking = _rank_states(problem, beam, last_half, num_states)
    orders = beam.states[last_half, :, beam.offsets.qubit_at : beam.offsets.position_of]
    return PassResult(
        routing=_routing_to(problem, starts, beam, int(ranking[0])),
        final_orders=[ints(orders[state]) for state in ranking[:_MOST_FINAL_ORDERS]],
    )


def greedy_routing(problem: Problem) -> Routing:
    """Return the better of two very quick passes, of width 1. They differ only in ``Tuning.spreads``."""
    starts = start_orders(problem)
    listed_sequence = ints(range(problem.num_gates))
    rng = np.random.default_rng(0)

    routings = []
    for spreads in (True, False):
        tuning = Tuning(_GREEDY_HORIZON, spreads=spreads, choices=_GREEDY_CHOICES)
        settings = PassSettings(listed_sequence, width=1, tuning=tuning)
        routings.append(beam_pass(problem, starts, settings, rng, Meter(UNLIMITED)).routing)
    return min(routings, key=lambda routing: routing.swaps)


def _rank_states(problem: Problem, beam: Beam, half: int, num_states: int) -> np.ndarray:
    """Return the indices of the last layer's states, sorted by cost and then by tie-break.

    If the final order is pinned, the cost includes the SWAPs that lead to it.
    """
    values = beam.values[half, :num_states]
    costs = values[:, COST].round(_COST_DECIMALS)
    if problem.ends.end is not None:
        position_of = beam.states[half, :num_states, beam.offsets.position_of : beam.offsets.busy_until]

        # Each pair of qubits that stands the other way round than in the final order takes one SWAP.
        positions = position_of[:, problem.ends.end]
        for index in range(problem.num_qubits - 1):
            is_inverted = positions[:, index, None] > positions[:, index + 1 :]
            costs += is_inverted.sum(axis=1)
    return np.lexsort((values[:, TIE_BREAK], costs))


def _routing_to(problem: Problem, starts: Sequence[Ints], beam: Beam, last_state: int) -> Routing:
    """Return the routing whose moves lead to a state of the last layer."""
    gates = np.empty(problem.num_gates, dtype=np.int32)
    details = np.empty(problem.num_gates, dtype=np.int32)
    start = trace_beam(beam.history, last_state, gates, details)
    return replay(problem, starts[start], np.column_stack((gates, details)), eager=False)
