"""The kernels of rewriting, as a group to load or compile."""

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import CX, TURN, Rewritten, new_rows
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.frames.costs import region_of
from qiskit_nnc.solvers.frames.form import Form, without_swaps
from qiskit_nnc.solvers.frames.passes import Task, Tuning, search_pass
from qiskit_nnc.solvers.frames.peeling import peeled
from qiskit_nnc.solvers.frames.phase import phase_between
from qiskit_nnc.solvers.frames.realising import gates_of
from qiskit_nnc.solvers.frames.windows import depth_of, windows_of
from qiskit_nnc.solvers.running.clock import UNLIMITED, Meter

_ROWS: Ints = new_rows([(CX, 0, 1), (TURN, 1, 1)])
_BOTH = ints([0, 1])


def _call_search() -> None:
    task = Task(Form.of(_ROWS, 2, np.ones(1)), region_of(Graph.path(2), np.ones(1)), _BOTH)
    log = search_pass(task, Tuning(), 0, 1 << 20, np.random.default_rng(0), Meter(UNLIMITED))
    assert log is not None
    gates_of(task.form, log)


def _call_the_rest() -> None:
    peeled(np.eye(4, dtype=complex)[None])
    without_swaps(_ROWS, 2)
    windows_of(_ROWS, 2, 2, 2, backward=False)
    depth_of(_ROWS, 2)
    phase_between(_ROWS, Rewritten(_ROWS, _BOTH, _BOTH))


FRAME_KERNELS = KernelGroup({_call_search: 10, _call_the_rest: 3})
