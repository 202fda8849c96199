"""The kernels of rewriting, as a group to load or compile. Each job calls some of them once, on a tiny circuit."""

import numpy as np

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.native_gates import Entangler, NativeGates
from qiskit_nnc.model.primitives import CX, TURN, Rewritten, new_rows
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.compiling.groups import KernelGroup
from qiskit_nnc.solvers.frames.costs import region_of
from qiskit_nnc.solvers.frames.depth import depth_of
from qiskit_nnc.solvers.frames.native_form import in_native_form
from qiskit_nnc.solvers.frames.native_prices import set_native_prices
from qiskit_nnc.solvers.frames.passes import Budget, Task, search_pass
from qiskit_nnc.solvers.frames.pauli_circuit import PauliCircuit
from qiskit_nnc.solvers.frames.peeling import peeled
from qiskit_nnc.solvers.frames.phase import phase_between
from qiskit_nnc.solvers.frames.realising import gates_of
from qiskit_nnc.solvers.frames.tuning import Tuning
from qiskit_nnc.solvers.frames.windows import WindowLimits, windows_from_start
from qiskit_nnc.solvers.frames.wires import without_swaps
from qiskit_nnc.solvers.running.clock import UNLIMITED, Meter

_NUM_PLACES = 2
_ROWS = new_rows([(CX, 0, 1), (TURN, 1, 1)])
_IN_PLACE = ints(range(_NUM_PLACES))

# About how long each job takes to compile.
_SEARCH_SECONDS = 10
_REST_SECONDS = 3
_NATIVE_FORM_SECONDS = 2


def _call_search() -> None:
    circuit = PauliCircuit.of(_ROWS, _NUM_PLACES, angles=np.ones(1))
    region = region_of(Graph.path(_NUM_PLACES), np.ones(1), NativeGates(), pulse_price=0.0)
    task = Task(circuit, region, _IN_PLACE)
    log = search_pass(task, Tuning(), Budget(work=0, memory=1 << 20), np.random.default_rng(0), Meter(UNLIMITED))
    assert log is not None
    gates_of(circuit, log)


def _call_the_rest() -> None:
    peeled(np.array([np.eye(4, dtype=complex)]))
    without_swaps(_ROWS, _NUM_PLACES)
    windows_from_start(_ROWS, _NUM_PLACES, WindowLimits(_NUM_PLACES, price=2))
    depth_of(_ROWS, _NUM_PLACES)
    phase_between(_ROWS, Rewritten(_ROWS, _IN_PLACE, _IN_PLACE))


def _call_native_form() -> None:
    gates = NativeGates(Entangler.ISWAP, has_rzz=True)
    set_native_prices(_ROWS.copy(), region_of(Graph.path(_NUM_PLACES), np.ones(1), gates, pulse_price=0.0))
    in_native_form(_ROWS, _NUM_PLACES, gates)


FRAME_KERNELS = KernelGroup(
    {_call_search: _SEARCH_SECONDS, _call_the_rest: _REST_SECONDS, _call_native_form: _NATIVE_FORM_SECONDS}
)
