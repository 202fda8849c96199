"""Initial orders for the beam."""

from collections import deque

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.heuristic.sequences import depth_first

_WIDEST_SPECTRAL = 500  # the eigenvectors take cubic time
_MOST_STRETCHES = 3


def start_orders(problem: Problem) -> list[Ints]:
    """Orders that keep early partners close, each found in a different way."""
    if problem.ends.start is not None:
        return [problem.ends.start]
    listings = (problem.gates, problem.gates[depth_first(problem)])
    orders = [_lazy_order(problem.num_qubits, gates, ends) for gates in listings for ends in (2, 1)]
    orders.append(ints(range(problem.num_qubits)))
    if 3 < problem.num_qubits <= _WIDEST_SPECTRAL:
        age = np.arange(problem.num_gates) / problem.num_qubits
        orders += [_spectral_order(problem, np.ones(len(age))), _spectral_order(problem, 1 / (1 + age) ** 2)]
    return orders


def perturbed_orders(order: Ints, count: int, rng: np.random.Generator) -> list[Ints]:
    """Copies of an order, each with a few stretches reversed or rotated."""
    copies = []
    for _ in range(count):
        copy = order.copy()
        for low, high in np.sort(rng.integers(len(order) + 1, size=(rng.integers(1, _MOST_STRETCHES + 1), 2))).tolist():
            shift = int(rng.integers(-1, 2))
            stretch = copy[low:high].tolist()
            copy[low:high] = stretch[shift:] + stretch[:shift] if shift else stretch[::-1]
        copies.append(copy)
    return copies


def _lazy_order(num_qubits: int, gates: Ints, ends: int) -> Ints:
    """Place each qubit at its first gate, on the end of the line that is nearer its partner."""
    line: deque[int] = deque()
    coordinate: dict[int, int] = {}
    flat = gates.ravel()
    for index in np.sort(np.unique(flat, return_index=True)[1]).tolist():
        qubit, partner = int(flat[index]), int(flat[index ^ 1])
        low, high = (coordinate[line[0]], coordinate[line[-1]]) if line else (0, 0)
        if ends == 2 and 2 * coordinate.get(partner, high) < low + high:
            line.appendleft(qubit)
            coordinate[qubit] = low - 1
        else:
            line.append(qubit)
            coordinate[qubit] = high + 1
    return ints([*line, *(qubit for qubit in range(num_qubits) if qubit not in coordinate)])


def _spectral_order(problem: Problem, weights: np.ndarray) -> Ints:
    """Sort the qubits by the Fiedler vector of the weighted interaction graph."""
    n = problem.num_qubits
    adjacency = np.bincount(problem.gates[:, 0] * n + problem.gates[:, 1], weights, n * n).reshape(n, n)
    adjacency += adjacency.T.copy()
    fiedler = np.linalg.eigh(np.diag(adjacency.sum(axis=1)) - adjacency)[1][:, 1]
    return ints(np.argsort(fiedler.round(9), kind="stable"))
