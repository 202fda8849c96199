"""A sub-problem that remembers what it is a part of."""

from dataclasses import dataclass, replace

import numpy as np

from qiskit_nnc.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Part:
    """A sub-problem, with the gates and qubits of the whole that it stands for."""

    problem: Problem
    gates: np.ndarray
    qubits: np.ndarray

    @classmethod
    def of(cls, whole: Problem, gates: np.ndarray, qubits: np.ndarray) -> "Part":
        if len(gates) == whole.num_gates and len(qubits) == whole.num_qubits:
            return cls(whole, gates, qubits)
        problem = whole.select(gates, qubits)
        return cls(replace(problem, ends=whole.ends), gates, qubits)
