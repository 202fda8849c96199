"""Predict how long SABRE takes, since a run cannot be interrupted once it has begun.

A *pass* routes the circuit once from a given layout. These formulas are rough. They decide whether even one pass may
run, and ``trials`` times such a pass wherever it needs to know more.
"""

import os

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import gates_side_by_side
from qiskit_nnc.transpiler.sabre.setting import Setting

# The set-up of any run grows with the square of the places, and that of a layout search with their cube.
_SECONDS_PER_PAIR_OF_PLACES = 7e-8
_SECONDS_PER_TRIPLE_OF_PLACES = 2e-9

# Each SWAP of a pass takes a fixed time, and one more microsecond for so many qubits or for so many gates in the front
# layer, whichever comes to more.
_MICROSECOND = 1e-6
_FIXED_MICROSECONDS_PER_SWAP = 0.5
_QUBITS_PER_MICROSECOND = 400
_FRONT_GATES_PER_MICROSECOND = 25

# These are two measured envelopes of the time that a pass loses in stalls. The second is for gates that are local.
_STALL_SECONDS_PER_GATE_AND_PAIR_OF_QUBITS = 6e-9
_STALL_SECONDS_PER_SWAP_AND_QUBIT = 2e-7

# A pass among many is faster by this factor than a pass alone, since it shares the set-up.
_GAIN_FROM_SHARED_SET_UP = 1.1
# SABRE runs its trials side by side, but no more cores than this are counted on.
_MOST_CORES = 2

# On a device with more couplers than places, undoing a random order of n qubits takes about n to this power of SWAPs.
_UNSHUFFLING_EXPONENT = 1.5


def set_up_seconds(num_places: int) -> float:
    """The seconds that any run of SABRE takes before its first pass, to find the distances on the device."""
    return _SECONDS_PER_PAIR_OF_PLACES * num_places**2


def layout_set_up_seconds(num_places: int) -> float:
    """The same for ``SabreLayout``, which also looks for the densest part of the device, from every place in turn."""
    return set_up_seconds(num_places) + _SECONDS_PER_TRIPLE_OF_PLACES * num_places**3


def single_pass_seconds(problem: Problem, setting: Setting, num_swaps: int) -> float:
    """About how long a run of one pass takes to insert so many SWAPs. Each costs more the more gates are ready."""
    for_qubits = problem.num_qubits / _QUBITS_PER_MICROSECOND
    for_front_layer = gates_side_by_side(problem) / _FRONT_GATES_PER_MICROSECOND
    seconds_per_swap = (_FIXED_MICROSECONDS_PER_SWAP + max(for_qubits, for_front_layer)) * _MICROSECOND
    return set_up_seconds(len(setting.wires)) + num_swaps * seconds_per_swap


def stall_seconds(problem: Problem, setting: Setting, plain_routing: Routing) -> float:
    """The seconds that a pass may lose beyond that, on a line or a device that is hardly better connected.

    On hundreds of qubits, a pass from a regular order can take forty times as long for each SWAP as one from a random
    order. ``plain_routing`` starts in the same order as the pass, and takes the gates as they are listed.
    """
    if isinstance(problem.topology, Graph) and not _is_sparse(setting):
        return 0.0
    by_gates = _STALL_SECONDS_PER_GATE_AND_PAIR_OF_QUBITS * problem.num_gates * problem.num_qubits
    by_swaps = _STALL_SECONDS_PER_SWAP_AND_QUBIT * plain_routing.swaps
    return problem.num_qubits * min(by_gates, by_swaps)


def swaps_to_unshuffle(problem: Problem, setting: Setting) -> int:
    """About how many more SWAPs a pass needs from a random order than from a good one."""
    if _is_sparse(setting):
        return problem.num_qubits**2 // 4  # A random order on a line has about so many inversions.
    return int(problem.num_qubits**_UNSHUFFLING_EXPONENT)


def speed_up_of_many_passes() -> float:
    """How many times faster each pass of a long run is than a run of one pass."""
    if os.environ.get("QISKIT_IN_PARALLEL") == "TRUE":
        return _GAIN_FROM_SHARED_SET_UP  # Qiskit is transpiling a list in several processes, and gives each one thread.
    cores = min(_MOST_CORES, os.cpu_count() or 1)
    return _GAIN_FROM_SHARED_SET_UP * cores


def _is_sparse(setting: Setting) -> bool:
    """Whether SABRE's device has no more couplers than places, as a line, a tree or a ring has."""
    return len(setting.couplers) <= len(setting.wires)
