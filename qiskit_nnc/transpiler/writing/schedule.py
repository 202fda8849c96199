"""From a routing back to a sequence of units and SWAPs.

A *unit* is the instructions that the solvers see as one. A routing orders only the units that are two-qubit gates.
Every other unit runs as late as it can, so that no SWAP follows a measurement that nothing depends on. Only the gates
that open a ``box`` run at once.

A SWAP *joins* a gate if it is the next thing that the routing does with both of that gate's qubits. The two can then be
merged into fewer native gates. There is one schedule that helps this along, and one that prevents it.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from qiskit_nnc.circuits.qiskit_internals import is_directive
from qiskit_nnc.model.routing import SWAP, Routing, rows
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.writing.backlog import Backlog
from qiskit_nnc.transpiler.writing.joining import UnitOrSwap, with_swap

# This stands in for the index of a routing's step where there is none. It is below every real index.
_NO_STEP = -1


class _Joins(NamedTuple):
    """For each step of a routing, whether it is a gate that a SWAP joins, and whether it is such a SWAP."""

    is_joined_gate: bytearray
    is_joining_swap: bytearray


def schedule_with_swaps_joined(units: Sequence[Unit], routing: Routing) -> Iterator[UnitOrSwap]:
    """The units and SWAPs in the order in which they run. A SWAP that joins a gate is written together with it."""
    backlog = Backlog(units)
    joins = _find_joins(routing)

    yield from backlog.take_box_openers()
    for step, (first, second, gate) in enumerate(rows(routing.steps)):
        if joins.is_joined_gate[step]:
            taken = backlog.take(backlog.unit_of_gate[gate])
            gate_unit = taken.pop()
            yield from taken
            yield from with_swap(gate_unit, (first, second))
        elif gate != SWAP:
            yield from backlog.take(backlog.unit_of_gate[gate])
        elif not joins.is_joining_swap[step]:
            yield first, second
    yield from backlog.take_the_rest()


def schedule_with_swaps_apart(units: Sequence[Unit], routing: Routing, qubits: Sequence[int]) -> Iterator[UnitOrSwap]:
    """The units and SWAPs in the order in which they run, with no SWAP merging into the gate that it joins.

    Such a SWAP waits for a barrier that comes next on its qubits, if that barrier can run by then. And it names its
    qubits in the other order than the gate does, so that its first CX does not cancel the gate. Qubit i of the routing
    stands for the circuit's ``qubits[i]``.
    """
    backlog = Backlog(units)
    is_joining_swap = _find_joins(routing).is_joining_swap
    barriers_after = _barriers_after_gates(units)
    last_awaited_step = _last_awaited_steps(units, routing, backlog.unit_of_gate)
    last_gate_unit_on: dict[int, int] = {}

    yield from backlog.take_box_openers()
    for step, (first, second, gate) in enumerate(rows(routing.steps)):
        if gate != SWAP:
            gate_unit = backlog.unit_of_gate[gate]
            last_gate_unit_on[first] = gate_unit
            last_gate_unit_on[second] = gate_unit
            yield from backlog.take(gate_unit)
            continue

        if is_joining_swap[step]:
            gate_unit = last_gate_unit_on[first]
            for barrier in barriers_after[gate_unit]:
                if last_awaited_step[barrier] < step:
                    yield from backlog.take(barrier)
            if units[gate_unit].instructions[-1].qubits == (qubits[first], qubits[second]):
                first, second = second, first
        yield first, second
    yield from backlog.take_the_rest()


def _find_joins(routing: Routing) -> _Joins:
    """Find each gate whose two qubits next swap with each other."""
    is_joined_gate = bytearray(len(routing.steps))
    is_joining_swap = bytearray(len(routing.steps))

    # For each qubit, the step of its latest gate, unless a SWAP has moved it since.
    gate_step_on = [_NO_STEP] * len(routing.initial_order)
    for step, (first, second, gate) in enumerate(rows(routing.steps)):
        if gate != SWAP:
            gate_step_on[first] = step
            gate_step_on[second] = step
            continue

        gate_step = gate_step_on[first]
        if gate_step != _NO_STEP and gate_step == gate_step_on[second]:
            is_joined_gate[gate_step] = True
            is_joining_swap[step] = True
        gate_step_on[first] = _NO_STEP
        gate_step_on[second] = _NO_STEP
    return _Joins(is_joined_gate, is_joining_swap)


def _barriers_after_gates(units: Sequence[Unit]) -> dict[int, list[int]]:
    """For each two-qubit gate, the barriers that follow it on its qubits with only one-qubit gates between.

    Gates and barriers are both given by their index among the units.
    """
    next_barrier_on: dict[int, int] = {}
    barriers_after = {}
    for index in reversed(range(len(units))):
        unit = units[index]
        if unit.pair is not None:
            barriers_after[index] = [next_barrier_on[qubit] for qubit in unit.pair if qubit in next_barrier_on]

        if is_directive(unit.instructions[0].operation):
            next_barrier_on.update(dict.fromkeys(unit.qubits, index))
        elif unit.pair is not None or unit.classical:
            for qubit in unit.qubits:
                next_barrier_on.pop(qubit, None)
    return barriers_after


def _last_awaited_steps(units: Sequence[Unit], routing: Routing, unit_of_gate: Sequence[int]) -> list[int]:
    """For each unit, the last step of the routing that is its own gate or a gate that it waits for."""
    step_of_unit = [_NO_STEP] * len(units)
    for step, (_, _, gate) in enumerate(rows(routing.steps)):
        if gate != SWAP:
            step_of_unit[unit_of_gate[gate]] = step

    last_step_on: dict[Hashable, int] = {}
    last_awaited_step = []
    for unit, step in zip(units, step_of_unit, strict=True):
        wires = (*unit.qubits, *unit.classical)
        for wire in wires:
            step = max(step, last_step_on.get(wire, _NO_STEP))
        for wire in wires:
            last_step_on[wire] = step
        last_awaited_step.append(step)
    return last_awaited_step
