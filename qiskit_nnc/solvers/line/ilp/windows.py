"""Windows of a routing, solved again by CBC."""

from dataclasses import replace
from functools import partial

import numpy as np

from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.line.ilp.engine import instance_of, routing_of
from qiskit_nnc.solvers.line.ilp.sweeps import Shape, sweep
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, Clock, Meter

_SHAPES = (Shape(5, 8), Shape(6, 10), Shape(7, 8))
_WINDOW_NODES = 100
_WINDOW_WORK = 120 * MILLISECOND  # charged for each window, as CBC counts no work
_FAILED_WINDOWS = 25  # in a row, after which the sweeps stop


def solve_windows_with_cbc(incumbent: Incumbent, clock: Clock, options: Options, worker: Worker) -> None:
    """Sweep ILP windows over the incumbent, each on the gate sequence that the incumbent has there."""
    failures = 0

    def improve(window: Problem, present: Routing, cost: int, meter: Meter) -> Routing | None:
        nonlocal failures
        sequence = present.gate_sequence
        fixed = replace(
            window,
            gates=window.gates[sequence],
            groups=None,
            fences=(),
            sequential=True,
            aim=window.aim.select(sequence),
        )
        instance = replace(instance_of(fixed, options), cutoff=cost, max_nodes=_WINDOW_NODES)
        answers = list(worker.solve(instance, lambda: clock.remaining if meter.left > 0 else 0))
        better = routing_of(fixed, answers[-1]) if answers else None
        failures = 0 if better else failures + 1
        meter.charge(_WINDOW_WORK if failures < _FAILED_WINDOWS else meter.left)
        return better and better.embed(sequence, range(window.num_qubits))

    rng = np.random.default_rng(options.seed32)
    for shape in _SHAPES:
        if incumbent.proved or failures >= _FAILED_WINDOWS or not clock.left or clock.expired():
            return
        incumbent.offer(
            clock.run([partial(sweep, incumbent.problem, incumbent.routing, shape, improve, rng)], clock.left)[0]
        )
