"""Run the local operations of a ``Workload`` while a routing is scored, each as late as it can run.

A local operation needs no adjacency: it is a measurement, a run of one-qubit gates, a fence or the like. It runs only
when a gate is about to need its qubit, or at the end. Its own earlier operations, on any of its wires, run first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats, Ints
from qiskit_nnc.model.topology import DURATION, Rates
from qiskit_nnc.model.workload import NONE, Workload
from qiskit_nnc.solvers.compiling.jit import helper

_DONE = -1


class LocalOperations(NamedTuple):
    """A workload's local operations, and how far they have run. The first six fields are those of ``Workload``.

    Attributes:
        rates: the device's ``Rates.on_places``, which is empty if it has none.
        cursors: for each operation, the first of its entries whose previous operation has yet to be looked at, or
            ``_DONE`` once it has run.
        stack: room for the operations that are waiting for earlier ones.
        free_at: for each wire, the time at which it is next free. The scoring moves it on for gates too.
        loads: for each kind and place, the amount that has run there.
    """

    kinds: Ints
    amounts: Floats
    first: Ints
    wires: Ints
    previous: Ints
    is_placed: NDArray[np.bool_]
    rates: Floats
    cursors: Ints
    stack: Ints
    free_at: Floats
    loads: Floats


def local_operations_of(workload: Workload, rates: Rates, num_qubits: int) -> LocalOperations:
    """Return a workload's local operations, with none of them run yet."""
    return LocalOperations(
        kinds=workload.kinds,
        amounts=workload.amounts,
        first=workload.first,
        wires=workload.wires,
        previous=workload.previous,
        is_placed=workload.is_placed,
        rates=rates.on_places,
        cursors=workload.first.copy(),
        stack=np.empty_like(workload.first),
        free_at=np.zeros(max(num_qubits, workload.num_wires)),
        loads=np.zeros(rates.on_places.shape[1:]),
    )


@helper
def run_up_to(local: LocalOperations, place_of: Ints, target: int) -> None:
    """Run a local operation and all that it waits for, unless it is ``NONE`` or has run already.

    This is a depth-first search over the previous operations, which runs each one on the way back.
    """
    if target == NONE or local.cursors[target] == _DONE:
        return
    local.stack[0] = target
    stack_size = 1
    while stack_size:
        operation = local.stack[stack_size - 1]
        entry = local.cursors[operation]
        if entry < local.first[operation + 1]:
            local.cursors[operation] += 1
            earlier = local.previous[entry]
            if earlier != NONE and local.cursors[earlier] != _DONE:
                local.stack[stack_size] = earlier
                stack_size += 1
        else:
            _run_one(local, place_of, operation)
            local.cursors[operation] = _DONE
            stack_size -= 1


@helper
def _run_one(local: LocalOperations, place_of: Ints, operation: int) -> None:
    """Run an operation as soon as all its wires are free. It takes no time unless its first wire has a place."""
    first_entry = local.first[operation]
    end_entry = local.first[operation + 1]
    time = 0.0
    for entry in range(first_entry, end_entry):
        time = max(time, local.free_at[local.wires[entry]])

    wire = local.wires[first_entry]
    has_rates = len(local.loads) > 0
    if has_rates and wire < len(place_of):
        kind = local.kinds[operation]
        time += local.amounts[operation] * local.rates[DURATION, kind, place_of[wire]]
        if local.is_placed[wire]:
            local.loads[kind, place_of[wire]] += local.amounts[operation]

    for entry in range(first_entry, end_entry):
        local.free_at[local.wires[entry]] = time
