"""Large-neighbourhood search: improve a routing by solving windows of it again, with the orders at both ends fixed.

A *window* is a band of neighbouring positions, from some moment of the routing on. It takes the steps (gates and SWAPs)
on the band's qubits. When a step that it does not take touches a qubit, that qubit's later steps stay out too. What is
taken can therefore run before everything that is left, and can be replaced by any steps that run the same gates and
leave the band in the same order.

For example, take the band of qubits 0, 1 and 2, and steps on (0, 1), (2, 3), (0, 1) and (1, 2). The window takes the
first and the third. The second reaches out of the band, and the last has to wait for it.

A *sweep* moves through the routing from its start to its end, and tries overlapping windows at random positions.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from qiskit_nnc.model.arrays import ints, inverse
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import ONE_QUBIT, STEP_SIZE, SWAP, Routing, exchange, rows, swaps_between
from qiskit_nnc.solvers.dependencies.wires import SLOT_OF_SIDE, WAIT_END, wires_of
from qiskit_nnc.solvers.routings.scoring import trace_of
from qiskit_nnc.solvers.running.clock import Meter

# The work of choosing a window, and that of each step that is looked at for it.
_CHOICE_WORK = 20_000
_STEP_WORK = 400
# The work of turning a window into a problem and scoring it.
_WINDOW_WORK = 250_000

# To fill a window, so many steps are read ahead, times the window's gates, times the bands that cover the line.
_STEPS_READ_PER_GATE = 12
# How many windows start within the length of one.
_OVERLAP = 3
# A window with fewer gates, or with fewer SWAPs, is not solved again.
_FEWEST_GATES = 2
_FEWEST_SWAPS = 2

_Step: TypeAlias = tuple[int, int, int]
"""A row of ``Routing.steps``: two qubits, and a gate index or ``SWAP``."""

Improver: TypeAlias = Callable[[Problem, Routing, int, Meter], Routing | None]
"""Takes a window, its present routing, the cost of that and a meter. Returns a cheaper routing, or ``None``."""


class Shape(NamedTuple):
    """The size of a window: the most positions and the most gates that it may have."""

    width: int
    gates: int


class _Window(NamedTuple):
    """The steps that were looked at for a window, in two lists that can run one after the other.

    Attributes:
        band: the window's qubits, in the order in which they stand at its start.
        inside: the steps of the window.
        passed_over: the steps that stay out.
    """

    band: list[int]
    inside: list[_Step]
    passed_over: list[_Step]


class _Cursor:
    """A moment in a routing, which moves forward while the steps just ahead of it are rewritten.

    Attributes:
        qubit_at, position_of: the order at this moment, and its inverse.
        ahead: the next steps, as far as they have been read. The caller may replace them.
    """

    def __init__(self, routing: Routing) -> None:
        self.qubit_at: list[int] = routing.initial_order.tolist()
        self.position_of: list[int] = inverse(routing.initial_order).tolist()
        self.ahead: deque[_Step] = deque()
        self._original = routing
        self._behind: list[_Step] = []
        self._unread = rows(routing.steps)
        self._num_read = 0

    def read_ahead(self, num_steps: int) -> None:
        """Read on until so many steps are ahead, or the routing ends."""
        num_missing = max(0, num_steps - len(self.ahead))
        new_steps = list(islice(self._unread, num_missing))
        self.ahead.extend(new_steps)
        self._num_read += len(new_steps)

    def advance(self, num_steps: int) -> None:
        """Move past so many of the steps ahead, or past all of them if there are fewer."""
        for _ in range(min(num_steps, len(self.ahead))):
            step = self.ahead.popleft()
            self._behind.append(step)
            a, b, gate = step
            if gate == SWAP:
                exchange(self.qubit_at, self.position_of, a, b)

    def routing(self) -> Routing:
        """The whole routing, with the changes made so far."""
        read_steps = ints([*self._behind, *self.ahead]).reshape(-1, STEP_SIZE)
        unread_steps = self._original.steps[self._num_read :]
        return Routing(self._original.initial_order, np.concatenate((read_steps, unread_steps)))


def sweep(
    problem: Problem,
    routing: Routing,
    shape: Shape,
    improve: Improver,
    rng: np.random.Generator,
    meter: Meter,
) -> Routing:
    """Slide overlapping windows from the start of a routing to its end, or until the meter runs out.

    Returns the routing with every window replaced for which ``improve`` found a cheaper one.
    """
    width = min(shape.width, problem.num_qubits)
    num_bands = math.ceil(problem.num_qubits / width)
    lookahead = _STEPS_READ_PER_GATE * shape.gates * num_bands
    stride = max(1, len(routing.steps) * shape.gates // (_OVERLAP * problem.num_gates))
    waits_elsewhere = _may_wait_on_other_qubits(problem)

    cursor = _Cursor(routing)
    while meter.left > 0:
        cursor.read_ahead(lookahead)
        if not cursor.ahead:
            break

        band = _random_band(cursor, width, rng)
        window = _pop_window(cursor.ahead, band, shape.gates, waits_elsewhere)
        meter.charge(_CHOICE_WORK + _STEP_WORK * (len(window.inside) + len(window.passed_over)))

        best_steps = _improved_steps(problem, window, improve, meter)
        cursor.ahead.extendleft(reversed(best_steps + window.passed_over))
        cursor.advance(stride)
    return cursor.routing()


def _may_wait_on_other_qubits(problem: Problem) -> list[bool]:
    """For each gate, whether a fence or a fixed gate sequence can make it wait for a gate that shares no qubit."""
    if problem.sequential:
        return [True] * problem.num_gates
    wires = wires_of(problem)
    slots_of_gate = wires.gate_slots[:, SLOT_OF_SIDE:]
    follows_fence = wires.slots[slots_of_gate, WAIT_END] > 0
    return follows_fence.any(axis=1).tolist()


def _random_band(cursor: _Cursor, width: int, rng: np.random.Generator) -> list[int]:
    """The qubits on ``width`` neighbouring positions, around a qubit of one of the next few steps."""
    num_qubits = len(cursor.qubit_at)
    step = cursor.ahead[int(rng.integers(min(len(cursor.ahead), num_qubits)))]
    centre = cursor.position_of[step[ONE_QUBIT]]

    left = centre - int(rng.integers(1, width))
    left = max(0, min(num_qubits - width, left))
    return cursor.qubit_at[left : left + width]


def _pop_window(ahead: deque[_Step], band: list[int], most_gates: int, waits_elsewhere: list[bool]) -> _Window:
    """Pop steps from ``ahead``, until the window on this band has its gates or can take no further step."""
    inside: list[_Step] = []
    passed_over: list[_Step] = []
    open_qubits = set(band)  # No step on these has been passed over.
    has_passed_a_gate = False
    num_gates = 0

    while ahead and len(open_qubits) > 1:
        a, b, gate = ahead[0]
        is_gate = gate != SWAP
        may_have_to_wait = is_gate and has_passed_a_gate and waits_elsewhere[gate]
        if a in open_qubits and b in open_qubits and not may_have_to_wait:
            if is_gate:
                if num_gates == most_gates:
                    break
                num_gates += 1
            inside.append(ahead.popleft())
        else:
            open_qubits -= {a, b}
            if is_gate:
                has_passed_a_gate = True
            passed_over.append(ahead.popleft())
    return _Window(band, inside, passed_over)


def _improved_steps(problem: Problem, window: _Window, improve: Improver, meter: Meter) -> list[_Step]:
    """Cheaper steps to put in the place of the window's, or its own if none are found."""
    gates = np.array(sorted(gate for _, _, gate in window.inside if gate != SWAP), dtype=np.int64)
    num_swaps = len(window.inside) - len(gates)
    if len(gates) < _FEWEST_GATES or num_swaps < _FEWEST_SWAPS:
        return window.inside

    meter.charge(_WINDOW_WORK)
    sub_problem = problem.select(gates, window.band)
    present = _renumbered_routing(window, gates.tolist())
    trace = trace_of(sub_problem, present)

    # No routing has fewer SWAPs than it takes to reach the final order.
    if not problem.aim.is_priced:
        unavoidable_swaps = swaps_between(range(len(window.band)), trace.final_order.tolist())
        if trace.figures.swaps == len(unavoidable_swaps):
            return window.inside

    pinned_problem = replace(sub_problem, ends=Ends(present.initial_order, trace.final_order))
    better = improve(pinned_problem, present, sub_problem.aim.cost(trace.figures), meter)
    if better is None:
        return window.inside
    return list(rows(better.embed(gates, window.band).steps))


def _renumbered_routing(window: _Window, gates: list[int]) -> Routing:
    """The window's steps as a routing of its own, with qubits numbered along the band and gates along ``gates``."""
    new_qubit_of = {qubit: position for position, qubit in enumerate(window.band)}
    new_gate_of = {gate: index for index, gate in enumerate(gates)}
    new_gate_of[SWAP] = SWAP
    steps = [(new_qubit_of[a], new_qubit_of[b], new_gate_of[gate]) for a, b, gate in window.inside]
    return Routing(ints(range(len(window.band))), ints(steps))
