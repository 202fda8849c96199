"""An exact simulator for the few places that a circuit uses on a large device.

A state is a *mixture*: for each value of the clbits, a stack of state vectors, each scaled by the root of its
probability. A stack is an array whose first axis lists the vectors, with one more axis for each qubit. Gates keep the
number of vectors, and a measurement or a reset splits each in two.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Operation
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

Mixture = dict[frozenset[int], np.ndarray]
"""The key is the set of clbits that hold 1."""

NEGLIGIBLE_NORM = 1e-12


class Phase(NamedTuple):
    angle: float


class Matrix(NamedTuple):
    entries: np.ndarray
    qubits: tuple[int, ...]


class Measurement(NamedTuple):
    qubit: int
    clbit: int


class Reset(NamedTuple):
    qubit: int


Step = Phase | Matrix | Measurement | Reset


def steps_of(circuit: QuantumCircuit) -> list[Step]:
    """What a circuit with no parameters does, with each run of one-qubit gates multiplied out."""
    steps: list[Step] = []
    run_on: dict[int, np.ndarray] = {}
    for step in _unfolded(circuit, range(circuit.num_qubits), range(circuit.num_clbits)):
        qubits = qubits_of(step)
        if isinstance(step, Matrix) and len(qubits) == 1:
            run_on[qubits[0]] = step.entries @ run_on.get(qubits[0], np.eye(2))
            continue
        steps += [Matrix(run_on.pop(qubit), (qubit,)) for qubit in qubits if qubit in run_on]
        steps.append(step)
    return steps + [Matrix(run, (qubit,)) for qubit, run in run_on.items()]


def qubits_of(step: Step) -> tuple[int, ...]:
    if isinstance(step, Phase):
        return ()
    if isinstance(step, Matrix):
        return step.qubits
    return (step.qubit,)


def _unfolded(circuit: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]) -> Iterator[Step]:
    number_of = dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *clbits], strict=True))
    yield Phase(float(circuit.global_phase))
    for instruction in circuit.data:
        own_qubits = tuple(number_of[qubit] for qubit in instruction.qubits)
        if instruction.is_standard_gate():
            yield Matrix(instruction.matrix, own_qubits)
        else:
            own_clbits = [number_of[clbit] for clbit in instruction.clbits]
            yield from _steps_of_operation(instruction.operation, own_qubits, own_clbits)


def _steps_of_operation(operation: Operation, qubits: tuple[int, ...], clbits: list[int]) -> Iterator[Step]:
    """A definition comes before a matrix, because a Pauli evolution is transpiled as its definition, a Trotter step."""
    if operation.name in ("barrier", "delay"):
        return
    if operation.name == "measure":
        yield Measurement(qubits[0], clbits[0])
    elif operation.name == "reset":
        yield Reset(qubits[0])
    elif isinstance(operation, UnitaryGate) or getattr(operation, "definition", None) is None:
        yield Matrix(Operator(operation).data, qubits)
    else:
        yield from _unfolded(operation.definition, qubits, clbits)


def simulate(steps: Sequence[Step], axis_of: dict[int, int], start: np.ndarray) -> Mixture:
    """Run the steps on a stack, in which ``axis_of[qubit]`` is the axis of each qubit."""
    mixture: Mixture = {frozenset(): start}
    for step in steps:
        axes = [axis_of[qubit] for qubit in qubits_of(step)]
        if isinstance(step, Measurement):
            mixture = _measured(mixture, axes[0], step.clbit)
        else:
            mixture = {ones: _after(step, stack, axes) for ones, stack in mixture.items()}
    return mixture


def _after(step: Phase | Matrix | Reset, stack: np.ndarray, axes: list[int]) -> np.ndarray:
    if isinstance(step, Phase):
        return stack * np.exp(1j * step.angle)
    if isinstance(step, Matrix):
        return _multiplied(step.entries, stack, axes)
    was_zero = _projected(stack, axes[0], 0)
    was_one = _projected(stack, axes[0], 1)
    return np.concatenate([was_zero, np.flip(was_one, axes[0])])


def _multiplied(matrix: np.ndarray, stack: np.ndarray, axes: list[int]) -> np.ndarray:
    highest_first = axes[::-1]  # In Qiskit's matrices, the first qubit is the lowest bit.
    front = range(len(axes))
    moved = np.moveaxis(stack, highest_first, front)
    product = matrix @ moved.reshape(len(matrix), -1)
    return np.moveaxis(product.reshape(moved.shape), front, highest_first)


def _measured(mixture: Mixture, axis: int, clbit: int) -> Mixture:
    stacks_for = defaultdict(list)
    for ones, stack in mixture.items():
        stacks_for[ones - {clbit}].append(_projected(stack, axis, 0))
        stacks_for[ones | {clbit}].append(_projected(stack, axis, 1))
    joined = {ones: np.concatenate(stacks) for ones, stacks in stacks_for.items()}
    return {ones: stack for ones, stack in joined.items() if len(stack)}


def _projected(stack: np.ndarray, axis: int, bit: int) -> np.ndarray:
    """The part of each vector in which one qubit holds ``bit``. Vectors with no such part are dropped."""
    part = stack.copy()
    np.moveaxis(part, axis, 0)[1 - bit] = 0
    norms = np.linalg.norm(part.reshape(len(part), -1), axis=1)
    return part[norms > NEGLIGIBLE_NORM]
