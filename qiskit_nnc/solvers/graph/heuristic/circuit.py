"""A problem's gates and their dependencies, as the beams on a graph read them.

Dependencies are counted in *slots*, as in ``dependencies/wires``: each gate has a slot on each of its two qubits, and a
qubit's slots are numbered in a row. Gates that follow each other on a qubit and commute there are a *group*. A state
keeps one number for each qubit, its *head*, which is the qubit's first slot plus the number of its finished gates. A
gate is *ready* once the heads of both its qubits have reached the start of its group, and no fence holds it back.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, Words, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.compiling.jit import helper
from qiskit_nnc.solvers.dependencies.wires import (
    AWAITED_QUBIT,
    AWAITED_SLOT,
    GROUP_START,
    SLOT_OF_SIDE,
    WAIT_END,
    WAIT_START,
    wires_of,
)

# The entries along the last axis of ``Circuit.wait_ranges``.
_RANGE_START = 0
_RANGE_END = 1

_JOIN_BONUS = 0.02
"""Where only SWAPs are counted, one that joins a gate costs this much less. That breaks ties in its favour."""

_GATE_KEY_SEED = 1


class Circuit(NamedTuple):
    """The gates of a problem. Costs are in SWAPs, and durations in two-qubit gates.

    A gate has two *sides*, 0 and 1, one for each of its qubits. A SWAP *joins* a gate if it directly follows it on the
    same two qubits. They are then synthesised together, which is often cheaper.

    Attributes:
        qubits: for each gate and side, the qubit.
        group_starts: for each gate and side, the first slot of its group.
        wait_ranges: for each gate and side, its range of rows in ``waits``. It is empty if ``waits`` is.
        waits: what the fences make gates wait for, as in ``Wires``.
        first_slots: each active qubit's first slot, and then the end of the last qubit's slots.
        durations: the number of two-qubit gates in each gate.
        join_costs: for each gate, the cost of a SWAP that joins it, on a typical coupler.
        join_durations: for each gate, the time that such a SWAP adds.
        sequence: all gates, in an order in which they can run. The beams expect them to run in about that order.
        keys: a random word for each gate, for the hash of a state.
        sequential: whether the gates must run exactly in sequence.
        commuting: whether the problem has groups.
    """

    qubits: NDArray[np.uint16]
    group_starts: Ints
    wait_ranges: Ints
    waits: Ints
    first_slots: Ints
    durations: Ints
    join_costs: NDArray[np.float32]
    join_durations: Ints
    sequence: Ints
    keys: Words
    sequential: bool
    commuting: bool


_CIRCUIT_OF: WeakKeyDictionary[Problem, Circuit] = WeakKeyDictionary()


def circuit_of(problem: Problem, num_active: int, sequence: Ints) -> Circuit:
    """Return the arrays for a problem in which only the first ``num_active`` qubits have gates.

    All but the sequence are built once for each problem and shared, so they must not be changed.
    """
    if problem not in _CIRCUIT_OF:
        _CIRCUIT_OF[problem] = _build_circuit(problem, num_active)
    return _CIRCUIT_OF[problem]._replace(sequence=sequence)


def _build_circuit(problem: Problem, num_active: int) -> Circuit:
    wires = wires_of(problem)
    slots_of_gate = wires.gate_slots[:, SLOT_OF_SIDE:]

    slots_with_waits = slots_of_gate if len(wires.waits) else slots_of_gate[:0]
    wait_ranges = wires.slots[slots_with_waits, WAIT_START : WAIT_END + 1]

    if problem.aim.heeds_joins:
        join_costs = problem.aim.joined / SWAP_PRICE
    else:
        join_costs = np.full(problem.num_gates, 1 - _JOIN_BONUS)

    return Circuit(
        qubits=np.ascontiguousarray(problem.gates, dtype=np.uint16),
        group_starts=ints(wires.slots[slots_of_gate, GROUP_START]),
        wait_ranges=ints(wait_ranges),
        waits=wires.waits,
        first_slots=ints(wires.start[: num_active + 1]),
        durations=problem.aim.alone,
        join_costs=join_costs.astype(np.float32),
        join_durations=problem.aim.joined,
        sequence=ints([]),
        keys=random_keys(np.random.default_rng(_GATE_KEY_SEED), problem.num_gates),
        sequential=problem.sequential,
        commuting=wires.commuting,
    )


def random_keys(rng: np.random.Generator, count: int) -> Words:
    """Return random 64-bit words, from which hashes are made."""
    return rng.integers(-(2**63), 2**63, count)


@helper
def is_past_fences(circuit: Circuit, heads: Ints, gate: int) -> bool:
    """Tell whether every gate that a fence puts before this one is finished."""
    if len(circuit.waits) == 0:
        return True
    for side in range(2):
        for wait in range(circuit.wait_ranges[gate, side, _RANGE_START], circuit.wait_ranges[gate, side, _RANGE_END]):
            if heads[circuit.waits[wait, AWAITED_QUBIT]] < circuit.waits[wait, AWAITED_SLOT]:
                return False
    return True
