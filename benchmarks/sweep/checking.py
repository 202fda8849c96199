"""How far a transpiled circuit is from doing what its input does, where its layout says that the qubits are.

Only the places that the result uses are simulated, so the device may be of any size. Both circuits start from the same
states, over all those places, so a result that disturbs an ancilla differs too.
"""

import math
from typing import NamedTuple

import numpy as np
from qiskit import QiskitError, QuantumCircuit, transpile

from benchmarks.sweep.simulation import Mixture, Step, qubits_of, simulate, steps_of

MOST_PLACES = 16
NUM_RANDOM_STATES = 2


class Distances(NamedTuple):
    """Four measures, each of which is 0 for the same operator, and about 1 for an unrelated one.

    The first is the whole check. The weaker ones can still judge a result where Qiskit's own stages lose the global
    phase, or count on qubits that start in zero.
    """

    any_state: float
    any_state_up_to_phase: float
    zero_state: float
    zero_state_up_to_phase: float


class _Gap(NamedTuple):
    with_phase: float
    up_to_phase: float


class _Run(NamedTuple):
    """The steps of a circuit, and the qubits on which each axis of the state begins and ends."""

    steps: list[Step]
    starts: list[int]
    ends: list[int]

    def on(self, state: np.ndarray) -> Mixture:
        axis_of = {qubit: axis for axis, qubit in enumerate(self.starts, start=1)}
        final_axes = [0, *(axis_of[qubit] for qubit in self.ends)]
        mixture = simulate(self.steps, axis_of, state)
        return {ones: stack.transpose(final_axes) for ones, stack in mixture.items()}


def distances(original: QuantumCircuit, result: QuantumCircuit, seed: int) -> Distances | None:
    """Compare two circuits that have no parameters. Returns ``None`` if the result uses too many places."""
    start_of = result.layout.initial_index_layout(filter_ancillas=False)
    end_of = result.layout.final_index_layout(filter_ancillas=False)
    steps = steps_of(result)
    touched = {place for step in steps for place in qubits_of(step)}
    qubits = [
        qubit
        for qubit, start in enumerate(start_of)
        if qubit < original.num_qubits or start in touched or start != end_of[qubit]
    ]
    if len(qubits) > MOST_PLACES:
        return None
    expected = _Run(_steps_of_input(original), qubits, qubits)
    found = _Run(steps, [start_of[qubit] for qubit in qubits], [end_of[qubit] for qubit in qubits])

    rng = np.random.default_rng(seed)
    random_states = [_random_state(len(qubits), rng) for _ in range(NUM_RANDOM_STATES)]
    random_gaps = [_gap(expected.on(state), found.on(state)) for state in random_states]
    zero = _zero_state(len(qubits))
    zero_gap = _gap(expected.on(zero), found.on(zero))
    return Distances(
        any_state=max(gap.with_phase for gap in random_gaps),
        any_state_up_to_phase=max(gap.up_to_phase for gap in random_gaps),
        zero_state=zero_gap.with_phase,
        zero_state_up_to_phase=zero_gap.up_to_phase,
    )


def _steps_of_input(original: QuantumCircuit) -> list[Step]:
    """A gate that has neither a definition nor a matrix, such as a weighted sum, means what Qiskit makes of it."""
    try:
        return steps_of(original)
    except QiskitError:
        return steps_of(transpile(original, basis_gates=["u", "cx"], optimization_level=0))


def _zero_state(num_qubits: int) -> np.ndarray:
    amplitudes = np.zeros(2**num_qubits, dtype=complex)
    amplitudes[0] = 1
    return _stack_of(amplitudes, num_qubits)


def _random_state(num_qubits: int, rng: np.random.Generator) -> np.ndarray:
    amplitudes = rng.normal(size=2**num_qubits) + 1j * rng.normal(size=2**num_qubits)
    return _stack_of(amplitudes / np.linalg.norm(amplitudes), num_qubits)


def _stack_of(amplitudes: np.ndarray, num_qubits: int) -> np.ndarray:
    return amplitudes.reshape(1, *(2 for _ in range(num_qubits)))


def _gap(expected: Mixture, found: Mixture) -> _Gap:
    """Once a measurement or a reset has split the state, it has no phase, and the two figures are the same."""
    squared = _overlap(expected, expected) + _overlap(found, found) - 2 * _overlap(expected, found)
    between_density_matrices = math.sqrt(abs(squared))
    expected_vectors = np.concatenate(list(expected.values()))
    found_vectors = np.concatenate(list(found.values()))
    if len(expected_vectors) > 1 or len(found_vectors) > 1 or expected.keys() != found.keys():
        return _Gap(between_density_matrices, between_density_matrices)
    return _Gap(float(np.linalg.norm(expected_vectors - found_vectors)), between_density_matrices)


def _overlap(one: Mixture, other: Mixture) -> float:
    """The trace of the product of their density matrices, summed over the values of the clbits."""
    total = 0.0
    for ones in one.keys() & other.keys():
        products = _rows(one[ones]).conj() @ _rows(other[ones]).T
        total += float(np.sum(np.abs(products) ** 2))
    return total


def _rows(stack: np.ndarray) -> np.ndarray:
    return stack.reshape(len(stack), -1)
