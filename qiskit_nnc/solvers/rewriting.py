"""All that the transpiler may use of the engines that rewrite circuits.

It stands apart from ``interface``, so that a call that only routes does not load those engines.
"""

# ruff: noqa: F401

from qiskit_nnc.solvers.frames.cancellations import cancellation_pattern
from qiskit_nnc.solvers.frames.parts import Freedom, Setting
from qiskit_nnc.solvers.frames.peeling import num_rotations, peeled
from qiskit_nnc.solvers.frames.phase import phase_between
from qiskit_nnc.solvers.plans.rewriting import rewrite
