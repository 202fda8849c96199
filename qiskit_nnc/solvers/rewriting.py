"""All that the transpiler may use of the engines that rewrite circuits.

It stands apart from ``interface``, so that a call that only routes does not load those engines.
"""

# ruff: noqa: F401

from qiskit_nnc.solvers.frames.cancellations import cancellation_pattern
from qiskit_nnc.solvers.frames.native_form import in_native_form
from qiskit_nnc.solvers.frames.parts import USUAL_PULSE_PRICE, Freedom, Setting
from qiskit_nnc.solvers.frames.peeling import num_rotations, peeled
from qiskit_nnc.solvers.frames.phase import phase_between
from qiskit_nnc.solvers.frames.pulse_plan import plan_pulses
from qiskit_nnc.solvers.plans.rewriting import rewrite
from qiskit_nnc.solvers.plans.sweeps import has_quick_gain
