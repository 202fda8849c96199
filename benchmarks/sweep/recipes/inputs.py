"""The seeded things that recipes build circuits from."""

import itertools
import math
from typing import TypeVar

import numpy as np
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, random_statevector, random_unitary

from benchmarks.instances import cubic_graph

T = TypeVar("T")

SMALL = "small"
REALISTIC = "realistic"
SIZES = (SMALL, REALISTIC)


class Inputs:
    """The size that is asked for, and a source of arguments that gives the same ones for the same seed."""

    def __init__(self, size: str, seed: int) -> None:
        self.size = size
        self.rng = np.random.default_rng(seed)
        self._symbol_numbers = itertools.count()

    def sized(self, small: T, realistic: T) -> T:
        """The one of two values that goes with the size."""
        if self.size == SMALL:
            return small
        return realistic

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def symbol(self) -> Parameter:
        """A new parameter. The bound form of the circuit gives it a value later."""
        return Parameter(f"a{next(self._symbol_numbers)}")

    def symbols(self, count: int) -> list[Parameter]:
        return [self.symbol() for _ in range(count)]

    def angle(self) -> float:
        """A number, for an argument that cannot be a parameter."""
        return float(self.rng.uniform(0.1, math.pi - 0.1))

    def angles(self, count: int) -> list[float]:
        return [self.angle() for _ in range(count)]

    def distinct(self, count: int, among: int) -> list[int]:
        """Some different numbers below ``among``, in a random order."""
        return self.rng.permutation(among)[:count].tolist()

    def signs(self, count: int) -> list[int]:
        return self.rng.choice([-1, 1], count).tolist()

    def unitary(self, num_qubits: int) -> np.ndarray:
        return random_unitary(2**num_qubits, seed=self.seed()).data

    def state(self, num_qubits: int) -> np.ndarray:
        return random_statevector(2**num_qubits, seed=self.seed()).data

    def pauli_label(self, num_qubits: int) -> str:
        """A Pauli string that acts on every qubit."""
        return "".join(self.rng.choice(list("XYZ"), num_qubits))

    def symmetric_matrix(self, size: int, below: int) -> np.ndarray:
        """A symmetric matrix of whole numbers from 0 up."""
        upper = np.triu(self.rng.integers(below, size=(size, size)))
        return upper + np.triu(upper, 1).T

    def edges(self, num_qubits: int) -> list[tuple[int, int]]:
        """A graph with three edges at each qubit. The number of qubits must be even."""
        return cubic_graph(num_qubits, self.seed())

    def adjacency_matrix(self, num_qubits: int) -> np.ndarray:
        matrix = np.zeros((num_qubits, num_qubits), dtype=int)
        for a, b in self.edges(num_qubits):
            matrix[a, b] = 1
            matrix[b, a] = 1
        return matrix

    def spin_model(self, num_qubits: int, couplings: tuple[str, ...]) -> SparsePauliOp:
        """A Hamiltonian with each of the couplings, such as ``"ZZ"``, on each edge of a graph."""
        terms = [(coupling, edge, self.angle()) for edge in self.edges(num_qubits) for coupling in couplings]
        return SparsePauliOp.from_sparse_list(terms, num_qubits)

    def pauli_sum(self, num_qubits: int, num_terms: int) -> SparsePauliOp:
        """A Hamiltonian whose terms act on two to four scattered qubits."""
        terms = []
        for _ in range(num_terms):
            weight = int(self.rng.integers(2, 5))
            terms.append((self.pauli_label(weight), self.distinct(weight, num_qubits), self.angle()))
        return SparsePauliOp.from_sparse_list(terms, num_qubits)

    def formula(self, num_variables: int) -> str:
        """A Boolean formula with as many clauses as variables. Each clause has three, and none is left unused."""
        clauses = []
        for first in range(num_variables):
            variables = [(first + step) % num_variables for step in range(3)]
            literals = [f"{self.rng.choice(['', '~'])}x{variable}" for variable in variables]
            clauses.append(f"({' | '.join(literals)})")
        return " & ".join(clauses)
