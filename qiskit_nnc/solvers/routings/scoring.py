"""Count a routing's SWAPs, gates, depth, duration and loss, in one pass over its steps.

Every routing that an engine offers is scored here, so the pass is a kernel. Gates and depth are counted at the aim's
prices. Duration and loss are counted in the device's native gates, which the problem's workload gives.

A step's *price* is the number of two-qubit gates that it adds. The *loss* is the sum of -log(1 - error) over all that
runs. The *workload* is all that the circuit asks of the device, and the *rates* are the device's losses and durations.

A kernel takes only one set of types, so empty arrays stand for a workload or rates that the problem lacks. Without a
workload, a step is as many typical gates as its price. Without rates, a native gate takes one unit of time and loses
nothing.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE, Figures
from qiskit_nnc.model.arrays import Floats, Ints, Words, ints, inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import GATE_INDEX, ONE_QUBIT, OTHER_QUBIT, SWAP, Routing
from qiskit_nnc.model.topology import (
    DURATION,
    FROM_HIGHER_PLACE,
    FROM_LOWER_PLACE,
    LOSS,
    READOUT,
    TRANSLATED,
    TYPICAL,
    Arcs,
    Graph,
    Rates,
)
from qiskit_nnc.model.workload import COUNT, DUE, JOINED_COUNT, JOINED_KIND, KIND, NUM_GATE_COLUMNS, Workload
from qiskit_nnc.solvers.compiling.jit import hot, int64, scalar_kernel, uint32
from qiskit_nnc.solvers.routings.local_operations import LocalOperations, local_operations_of, run_up_to

_NO_GATE = SWAP
"""Stands where there is no gate for a SWAP to join. A SWAP that is noted as a qubit's last step reads as this."""

# The entries of ``_Tally.totals``.
_SWAPS = 0
_GATES = 1


class Trace(NamedTuple):
    """All that the scoring finds out about a routing. The last three arrays are empty if the device has no rates.

    Attributes:
        figures: what the routing is ranked by.
        final_order: the qubit at each place at the end.
        loads: for each coupler, the number of native gates that run on it.
        touched: for each coupler, the number of steps on it. A step can have no native gates and still need it.
        local_loads: for each kind of local operation and each place, the amount that runs there.
    """

    figures: Figures
    final_order: Ints
    loads: Words
    touched: Words
    local_loads: Floats


class _Gates(NamedTuple):
    """The problem's gates: ``Problem.gates``, the two prices of ``Aim``, and ``Workload.gates``."""

    pairs: Ints
    alone: Ints
    joined: Ints
    natives: Ints


class _Device(NamedTuple):
    """A graph with rates."""

    arcs: Arcs
    rates: Rates


class _Tally(NamedTuple):
    """What the kernel keeps up to date as it goes.

    Attributes:
        place_of: the place of each qubit.
        last_step_on: the gate of the latest step on each qubit, or ``_NO_GATE``.
        depth_of: the depth up to and with that step.
        loads, touched: as in ``Trace``.
        totals: the numbers of ``_SWAPS`` and of ``_GATES``, which are written at the end.
    """

    place_of: Ints
    last_step_on: Ints
    depth_of: Ints
    loads: Words
    touched: Words
    totals: Words


class _Step(NamedTuple):
    """A row of ``Routing.steps``, with the gate that it joins or ``_NO_GATE``, and the two-qubit gates that it adds."""

    qubit_a: int
    qubit_b: int
    gate: int
    joined_gate: int
    price: int


class _NativeGates(NamedTuple):
    """What one step runs on the device: ``number`` native gates of one kind, from one qubit to the other."""

    kind: int
    number: int
    first_qubit: int
    second_qubit: int


_NO_WORKLOAD = Workload(
    gates=np.zeros((0, NUM_GATE_COLUMNS), dtype=np.int32),
    kinds=ints([]),
    amounts=np.zeros(0),
    first=ints([0]),
    wires=ints([]),
    previous=ints([]),
    assumed_readouts=np.zeros(0),
    is_placed=np.zeros(0, dtype=bool),
)
_NO_DEVICE = _Device(
    Arcs(first=ints([]), neighbours=ints([]), couplers=ints([])),
    Rates(on_couplers=np.zeros((2, 0, 0, 2)), on_places=np.zeros((2, 0, 0))),
)


def figures_of(problem: Problem, routing: Routing, place_of: Ints | None = None) -> Figures:
    """Return the figures of ``trace_of``.

    >>> routing = Routing(ints([0, 1, 2]), ints([(0, 1, 0), (0, 1, SWAP), (0, 2, 1)]))
    >>> figures_of(Problem(3, ints([(0, 1), (0, 2)])), routing)
    Figures(swaps=1, gates=3, depth=3, duration=3.0, loss=0.0)
    """
    return trace_of(problem, routing, place_of).figures


def trace_of(problem: Problem, routing: Routing, place_of: Ints | None = None) -> Trace:
    """Score a routing. It need not run all of the problem's gates, and it is not checked.

    Args:
        place_of: where each qubit starts, in place of the routing's own initial order. It can also give places to the
            workload's further qubits.
    """
    workload = problem.workload or _NO_WORKLOAD
    device = _device_of(problem)
    start_of = inverse(routing.initial_order) if place_of is None else ints(place_of)
    gates = _Gates(problem.gates, problem.aim.alone, problem.aim.joined, workload.gates)
    local = local_operations_of(workload, device.rates, len(start_of))
    tally = _new_tally(start_of, device)

    loss = _score_steps(routing.steps, gates, device, local, tally)
    if len(local.loads):
        read_places = tally.place_of[: len(workload.assumed_readouts)]
        local.loads[READOUT, read_places] += workload.assumed_readouts
        loss += float((local.loads * device.rates.on_places[LOSS]).sum())

    figures = Figures(
        swaps=int(tally.totals[_SWAPS]),
        gates=int(tally.totals[_GATES]),
        depth=int(tally.depth_of.max(initial=0)),
        duration=float(local.free_at.max(initial=0)),
        loss=loss,
    )
    return Trace(figures, inverse(tally.place_of), tally.loads, tally.touched, local.loads)


def _device_of(problem: Problem) -> _Device:
    topology = problem.topology
    if isinstance(topology, Graph) and topology.rates is not None:
        return _Device(topology.arcs, topology.rates)
    return _NO_DEVICE


def _new_tally(start_of: Ints, device: _Device) -> _Tally:
    num_couplers = len(device.arcs.couplers) // 2
    return _Tally(
        place_of=start_of,
        last_step_on=np.full(len(start_of), _NO_GATE, dtype=np.int32),
        depth_of=np.zeros(len(start_of), dtype=np.int32),
        loads=np.zeros(num_couplers, dtype=np.int64),
        touched=np.zeros(num_couplers, dtype=np.int64),
        totals=np.zeros(2, dtype=np.int64),
    )


@scalar_kernel
def _score_steps(steps: Ints, gates: _Gates, device: _Device, local: LocalOperations, tally: _Tally) -> float:
    """Run all steps and all local operations, and return the loss of the two-qubit gates."""
    place_of = tally.place_of
    num_swaps = 0
    num_gates = 0
    loss = 0.0
    for index in range(len(steps)):
        step = _priced_step(steps, index, gates, tally.last_step_on)
        num_gates += step.price
        depth = max(tally.depth_of[step.qubit_a], tally.depth_of[step.qubit_b]) + step.price
        tally.depth_of[step.qubit_a] = depth
        tally.depth_of[step.qubit_b] = depth
        tally.last_step_on[step.qubit_a] = step.gate
        tally.last_step_on[step.qubit_b] = step.gate

        if len(gates.natives) and step.gate != SWAP:
            for side in range(2):
                run_up_to(local, place_of, int64(gates.natives[step.gate, DUE + side]))
        loss += _run_native_gates(_native_gates_of(step, gates), device, local.free_at, tally)

        if step.gate == SWAP:
            place_of[step.qubit_a], place_of[step.qubit_b] = place_of[step.qubit_b], place_of[step.qubit_a]
            num_swaps += 1

    for operation in range(len(local.kinds)):
        run_up_to(local, place_of, operation)
    tally.totals[_SWAPS] = num_swaps
    tally.totals[_GATES] = num_gates
    return loss


@hot
def _priced_step(steps: Ints, index: int, gates: _Gates, last_step_on: Ints) -> _Step:
    """Read a step, and find its price. A SWAP joins a gate if that was the last step on both of its qubits."""
    qubit_a = uint32(steps[index, ONE_QUBIT])
    qubit_b = uint32(steps[index, OTHER_QUBIT])
    gate = steps[index, GATE_INDEX]
    joined_gate = _NO_GATE
    if gate != SWAP:
        price = gates.alone[gate]
    elif last_step_on[qubit_a] == last_step_on[qubit_b] and last_step_on[qubit_a] != _NO_GATE:
        joined_gate = last_step_on[qubit_a]
        price = gates.joined[joined_gate]
    else:
        price = SWAP_PRICE
    return _Step(qubit_a, qubit_b, gate, joined_gate, price)


@hot
def _native_gates_of(step: _Step, gates: _Gates) -> _NativeGates:
    """Look up what a step runs on the device."""
    number = step.price
    first_qubit, second_qubit = step.qubit_a, step.qubit_b
    if not len(gates.natives):
        kind = TYPICAL
    elif step.gate != SWAP:
        kind = gates.natives[step.gate, KIND]
        number = gates.natives[step.gate, COUNT]
        # The direction matters for the rates, and a step may name its gate's qubits in either order.
        first_qubit, second_qubit = uint32(gates.pairs[step.gate, 0]), uint32(gates.pairs[step.gate, 1])
    elif step.joined_gate != _NO_GATE:
        kind = gates.natives[step.joined_gate, JOINED_KIND]
        number = gates.natives[step.joined_gate, JOINED_COUNT]
    else:
        kind = TRANSLATED
    return _NativeGates(kind, number, first_qubit, second_qubit)


@hot
def _run_native_gates(natives: _NativeGates, device: _Device, free_at: Floats, tally: _Tally) -> float:
    """Count a step's native gates on their coupler, move on the time of their qubits, and return their loss."""
    arcs = device.arcs
    first_place = tally.place_of[natives.first_qubit]
    second_place = tally.place_of[natives.second_qubit]
    loss = 0.0
    duration_of_each = 1.0
    if len(arcs.first):
        direction = FROM_HIGHER_PLACE if first_place > second_place else FROM_LOWER_PLACE
        for arc in range(arcs.first[first_place], arcs.first[first_place + 1]):
            if arcs.neighbours[arc] == second_place:
                coupler = arcs.couplers[arc]
                tally.loads[coupler] += natives.number
                tally.touched[coupler] += 1
                loss = natives.number * device.rates.on_couplers[LOSS, natives.kind, coupler, direction]
                duration_of_each = device.rates.on_couplers[DURATION, natives.kind, coupler, direction]

    start_time = max(free_at[natives.first_qubit], free_at[natives.second_qubit])
    end_time = start_time + natives.number * duration_of_each
    free_at[natives.first_qubit] = end_time
    free_at[natives.second_qubit] = end_time
    return loss
