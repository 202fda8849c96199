"""Initial orders from which the beam search starts."""

from collections import deque

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.heuristic.sequences import depth_first

# Spectral orders are made only for these numbers of qubits. The eigenvectors take cubic time.
_NARROWEST_SPECTRAL = 4
_WIDEST_SPECTRAL = 500

_FIEDLER_DECIMALS = 9  # Entries are rounded, so that rounding errors do not decide between equal ones.
_MOST_PERTURBATIONS = 3  # A perturbed order has at most so many of its slices changed.


def start_orders(problem: Problem) -> list[Ints]:
    """Return orders that keep early partners close, each found in a different way. The spectral ones come last.

    If the problem pins the initial order, that is the only one.
    """
    if problem.ends.start is not None:
        return [problem.ends.start]

    orders = []
    for gates in (problem.gates, problem.gates[depth_first(problem)]):
        orders.append(_order_of_first_use(problem.num_qubits, gates, at_both_ends=True))
        orders.append(_order_of_first_use(problem.num_qubits, gates, at_both_ends=False))
    orders.append(ints(range(problem.num_qubits)))

    if _NARROWEST_SPECTRAL <= problem.num_qubits <= _WIDEST_SPECTRAL:
        equal_weights = np.ones(problem.num_gates)
        lateness = np.arange(problem.num_gates) / problem.num_qubits
        falling_weights = 1 / (1 + lateness) ** 2
        orders.append(_spectral_order(problem, equal_weights))
        orders.append(_spectral_order(problem, falling_weights))
    return orders


def perturbed_orders(order: Ints, count: int, rng: np.random.Generator) -> list[Ints]:
    """Return copies of an order, in each of which a few random slices are reversed, or rotated by one position."""
    return [_perturbed(order, rng) for _ in range(count)]


def _perturbed(order: Ints, rng: np.random.Generator) -> Ints:
    num_slices = rng.integers(1, _MOST_PERTURBATIONS + 1)
    slice_bounds = np.sort(rng.integers(len(order) + 1, size=(num_slices, 2)))

    perturbed = order.copy()
    for begin, end in slice_bounds.tolist():
        qubits = perturbed[begin:end].tolist()
        rotation = int(rng.integers(-1, 2))
        if rotation == 0:
            perturbed[begin:end] = qubits[::-1]
        else:
            perturbed[begin:end] = qubits[rotation:] + qubits[:rotation]
    return perturbed


def _order_of_first_use(num_qubits: int, gates: Ints, *, at_both_ends: bool) -> Ints:
    """Grow a line by adding each qubit at its first gate. Qubits with no gate go on the right in the end.

    With ``at_both_ends``, a qubit joins the end that is nearer to its partner in that gate. Otherwise, or if the
    partner is not there yet, it joins the right end.
    """
    # Entry 2g + s of the flattened gates is side s of gate g.
    qubit_of_entry = gates.ravel()
    partner_of_entry = gates[:, ::-1].ravel()
    _, first_entries = np.unique(qubit_of_entry, return_index=True)

    # Coordinates are like positions, but go below zero as the line grows to the left.
    line: deque[int] = deque()
    coordinate_of: dict[int, int] = {}
    leftmost = 0
    rightmost = -1
    for entry in np.sort(first_entries).tolist():
        qubit = int(qubit_of_entry[entry])
        partner = int(partner_of_entry[entry])
        is_partner_on_left = partner in coordinate_of and 2 * coordinate_of[partner] < leftmost + rightmost
        if at_both_ends and is_partner_on_left:
            leftmost -= 1
            coordinate_of[qubit] = leftmost
            line.appendleft(qubit)
        else:
            rightmost += 1
            coordinate_of[qubit] = rightmost
            line.append(qubit)

    idle_qubits = [qubit for qubit in range(num_qubits) if qubit not in coordinate_of]
    return ints([*line, *idle_qubits])


def _spectral_order(problem: Problem, gate_weights: np.ndarray) -> Ints:
    """Sort the qubits by the Fiedler vector of the weighted interaction graph.

    That is the eigenvector of the Laplacian's second least eigenvalue. Qubits that interact much have close entries.
    """
    num_qubits = problem.num_qubits
    cell_of_gate = problem.gates[:, 0] * num_qubits + problem.gates[:, 1]
    directed = np.bincount(cell_of_gate, gate_weights, num_qubits * num_qubits).reshape(num_qubits, num_qubits)
    adjacency = directed + directed.T
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency

    _, eigenvectors = np.linalg.eigh(laplacian)
    fiedler_vector = eigenvectors[:, 1]
    return ints(np.argsort(fiedler_vector.round(_FIEDLER_DECIMALS), kind="stable"))
