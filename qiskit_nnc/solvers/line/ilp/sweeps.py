"""Improve a routing by solving windows of it again, with the orders at both ends fixed.

A window is a band of positions over a stretch of time. It takes the steps inside the band until an
outside step touches a qubit; that qubit's later steps stay out too. What is taken can therefore run
before everything that is left, and be replaced by anything that ends in the same order.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import ints, inverse
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing, exchange, rows, swaps_between
from qiskit_nnc.solvers.dependencies.wires import WAIT_END, wires_of
from qiskit_nnc.solvers.routings.scoring import trace_of
from qiskit_nnc.solvers.running.clock import Meter

_LOOK_WORK, _STEP_WORK, _WINDOW_WORK = 20_000, 400, 250_000
_STEPS_READ_PER_GATE = 12  # for each band's width of the line; enough to fill a window
_OVERLAP = 3  # a window starts this many times within the length of the last

Step = tuple[int, int, int]
Improver = Callable[[Problem, Routing, int, Meter], Routing | None]
"""Takes a window, its present routing and the cost of that; returns a cheaper routing, or ``None``."""


class Shape(NamedTuple):
    """The most positions and gates in a window."""

    width: int
    gates: int


def sweep(
    problem: Problem,
    routing: Routing,
    shape: Shape,
    improve: Improver,
    rng: np.random.Generator,
    meter: Meter,
) -> Routing:
    """Slide overlapping windows from the start of a routing to its end, or until the meter runs out."""
    n, width = problem.num_qubits, min(shape.width, problem.num_qubits)
    wires = wires_of(problem)
    fenced = (problem.sequential | (wires.slots[wires.gate_slots[:, 2:], WAIT_END] > 0).any(axis=1)).tolist()
    qubit_at, position_of = routing.initial_order.tolist(), inverse(routing.initial_order).tolist()
    unread = rows(routing.steps)
    ahead: deque[Step] = deque()
    behind: list[Step] = []
    num_read = 0
    scan = _STEPS_READ_PER_GATE * shape.gates * -(-n // width)
    stride = max(1, len(routing.steps) * shape.gates // (_OVERLAP * problem.num_gates))
    while meter.left > 0:
        for step in islice(unread, max(0, scan - len(ahead))):
            ahead.append(step)
            num_read += 1
        if not ahead:
            break
        centre = position_of[ahead[int(rng.integers(min(len(ahead), n)))][0]]
        left = max(0, min(n - width, centre - int(rng.integers(1, width))))
        band = qubit_at[left : left + width]
        inside, outside = _take(ahead, band, shape.gates, fenced)
        meter.charge(_LOOK_WORK + _STEP_WORK * (len(inside) + len(outside)))
        inside = _improved(problem, band, inside, improve, meter)
        ahead.extendleft(reversed(inside + outside))
        for _ in range(min(stride, len(ahead))):
            behind.append(step := ahead.popleft())
            if step[2] == SWAP:
                exchange(qubit_at, position_of, step[0], step[1])
    steps = ints([*behind, *ahead]).reshape(-1, 3)
    return Routing(routing.initial_order, np.concatenate((steps, routing.steps[num_read:])))


def _take(ahead: deque[Step], band: list[int], most_gates: int, fenced: list[bool]) -> tuple[list[Step], list[Step]]:
    """Pop steps, and sort them into those inside the window and those passed over."""
    inside: list[Step] = []
    outside: list[Step] = []
    open_qubits = set(band)
    passed_gate = False
    while ahead and len(open_qubits) > 1:
        a, b, gate = ahead[0]
        if a in open_qubits and b in open_qubits and not (gate != SWAP and passed_gate and fenced[gate]):
            if gate != SWAP and (most_gates := most_gates - 1) < 0:
                break
            inside.append(ahead.popleft())
        else:
            open_qubits -= {a, b}
            passed_gate = passed_gate or gate != SWAP
            outside.append(ahead.popleft())
    return inside, outside


def _improved(problem: Problem, band: list[int], steps: list[Step], improve: Improver, meter: Meter) -> list[Step]:
    gates = np.array(sorted(gate for _, _, gate in steps if gate != SWAP), dtype=np.int64)
    if len(gates) < 2 or len(steps) - len(gates) < 2:
        return steps
    meter.charge(_WINDOW_WORK)
    label = {qubit: position for position, qubit in enumerate(band)}
    number = {gate: index for index, gate in enumerate(gates.tolist())} | {SWAP: SWAP}
    present = Routing(ints(range(len(band))), ints([(label[a], label[b], number[gate]) for a, b, gate in steps]))
    window = problem.select(gates, band)
    figures, final_order, *_ = trace_of(window, present)
    if not problem.aim.is_priced and figures.swaps == len(swaps_between(range(len(band)), final_order.tolist())):
        return steps
    better = improve(
        replace(window, ends=Ends(present.initial_order, final_order)),
        present,
        window.aim.cost(figures),
        meter,
    )
    return steps if better is None else list(rows(better.embed(gates, band).steps))
