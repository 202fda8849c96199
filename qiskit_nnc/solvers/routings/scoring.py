"""The one walk along a routing that gives its gates, depth, duration and loss."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.aims import SWAP_PRICE, Figures
from qiskit_nnc.model.arrays import Floats, Ints, Words, ints, inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.model.topology import DURATION, LOSS, READOUT, TRANSLATED, TYPICAL, Arcs, Graph, Rates
from qiskit_nnc.model.workload import COUNT, DUE, JOINED_COUNT, JOINED_KIND, KIND, NONE, Workload
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel

_NO_INTS, _NO_FLOATS = ints([]), np.zeros(0)
_NO_GATES = np.zeros((0, DUE + 2), dtype=np.int32)
_NO_WORKLOAD = Workload(_NO_GATES, _NO_INTS, _NO_FLOATS, ints([0]), _NO_INTS, _NO_INTS, _NO_FLOATS, np.zeros(0, bool))
_NO_ARCS = Arcs(_NO_INTS, _NO_INTS, _NO_INTS)
_NO_RATES = Rates(np.zeros((2, 0, 0, 2)), np.zeros((2, 0, 0)))
_DONE = -1


class Trace(NamedTuple):
    """What a routing comes to.

    Attributes:
        loads, touched: if the topology has rates, the native gates on each coupler, and the steps, which can be free.
        local_loads: for each kind of local operation, how much of it runs on each place.
    """

    figures: Figures
    final_order: Ints
    loads: Words
    touched: Words
    local_loads: Floats


class _Locals(NamedTuple):
    """The local operations of a ``Workload``, and how far they have run.

    Attributes:
        cursors: for each, its first entry that may still wait for another, or ``_DONE``.
        times: when each wire is next free.
    """

    kinds: Ints
    amounts: Floats
    first: Ints
    wires: Ints
    previous: Ints
    is_placed: NDArray[np.bool_]
    cursors: Ints
    stack: Ints
    times: Floats
    loads: Floats


@helper
def _run_local(own: _Locals, rates: Floats, place_of: Ints, target: int) -> None:
    """Run a local operation, after all that it still waits for."""
    size, own.stack[0] = int(target != NONE and own.cursors[target] != _DONE), target
    while size:
        at = own.stack[size - 1]
        if own.cursors[at] < own.first[at + 1]:
            earlier = own.previous[own.cursors[at]]
            own.cursors[at] += 1
            if earlier != NONE and own.cursors[earlier] != _DONE:
                own.stack[size], size = earlier, size + 1
            continue
        size, own.cursors[at], wire, end = size - 1, _DONE, own.wires[own.first[at]], 0.0
        for entry in range(own.first[at], own.first[at + 1]):
            end = max(end, own.times[own.wires[entry]])
        if rates.shape[1] and wire < len(place_of):
            end += own.amounts[at] * rates[DURATION, own.kinds[at], place_of[wire]]
            own.loads[own.kinds[at], place_of[wire]] += own.amounts[at] * own.is_placed[wire]
        for entry in range(own.first[at], own.first[at + 1]):
            own.times[own.wires[entry]] = end


@scalar_kernel
def _walk(
    steps: Ints,
    pairs: Ints,
    prices: tuple[Ints, Ints],
    natives: Ints,
    own: _Locals,
    arcs: Arcs,
    rates: Rates,
    place_of: Ints,
    per_qubit: Ints,
    per_coupler: Words,
) -> tuple[int, int, float]:
    """Returns the SWAPs, the gates, and the loss of the gates. An empty array stands for what is not known."""
    last_on, depths, swaps, gates, loss = per_qubit[0], per_qubit[1], 0, 0, 0.0
    for index in range(len(steps)):
        a, b, gate = steps[index, 0], steps[index, 1], steps[index, 2]
        joined = last_on[a] if gate == SWAP and last_on[a] == last_on[b] else SWAP
        price = prices[0][gate] if gate != SWAP else SWAP_PRICE if joined == SWAP else prices[1][joined]
        last_on[a] = last_on[b] = gate
        depths[a] = depths[b] = max(depths[a], depths[b]) + price
        kind, count, gates = TRANSLATED if len(natives) else TYPICAL, price, gates + price
        if len(natives) and gate != SWAP:
            a, b, kind, count = pairs[gate, 0], pairs[gate, 1], natives[gate, KIND], natives[gate, COUNT]
            for side in range(2):
                _run_local(own, rates.on_places, place_of, int64(natives[gate, DUE + side]))
        elif len(natives) and joined != SWAP:
            kind, count = natives[joined, JOINED_KIND], natives[joined, JOINED_COUNT]
        one, other, each = place_of[a], place_of[b], 1.0
        for arc in range(arcs.first[one], arcs.first[one + 1]) if len(arcs.first) else range(0):
            if arcs.neighbours[arc] == other:
                coupler, way = arcs.couplers[arc], int(one > other)
                per_coupler[0, coupler] += count
                per_coupler[1, coupler] += 1
                loss += count * rates.on_couplers[LOSS, kind, coupler, way]
                each = rates.on_couplers[DURATION, kind, coupler, way]
        own.times[a] = own.times[b] = max(own.times[a], own.times[b]) + count * each
        if gate == SWAP:
            place_of[a], place_of[b], swaps = other, one, swaps + 1
    for target in range(len(own.kinds)):
        _run_local(own, rates.on_places, place_of, target)
    return swaps, gates, loss


def trace_of(problem: Problem, routing: Routing, place_of: Ints | None = None) -> Trace:
    """``place_of`` has the start of each qubit among the workload's wires, if that is not the routing's own."""
    graph, work, arcs, rates = problem.topology, problem.workload or _NO_WORKLOAD, _NO_ARCS, _NO_RATES
    if isinstance(graph, Graph) and graph.rates is not None:
        arcs, rates = graph.arcs, graph.rates
    place_of = inverse(routing.initial_order) if place_of is None else ints(place_of)
    times, local_loads = np.zeros(max(len(place_of), len(work.is_placed))), np.zeros(rates.on_places.shape[1:])
    arrays = work.kinds, work.amounts, work.first, work.wires, work.previous, work.is_placed
    own = _Locals(*arrays, work.first.copy(), np.empty_like(work.first), times, local_loads)
    per_qubit = np.zeros((2, len(place_of)), dtype=np.int32)
    per_qubit[0] = SWAP
    loads, touched = per_coupler = np.zeros((2, len(arcs.couplers) // 2), dtype=np.int64)
    prices = problem.aim.alone, problem.aim.joined
    swaps, gates, loss = _walk(
        routing.steps, problem.gates, prices, work.gates, own, arcs, rates, place_of, per_qubit, per_coupler
    )
    if len(local_loads):
        local_loads[READOUT, place_of[: len(work.assumed_readouts)]] += work.assumed_readouts
        loss += float((local_loads * rates.on_places[LOSS]).sum())
    depth, duration = int(per_qubit[1].max(initial=0)), float(times.max(initial=0))
    return Trace(Figures(swaps, gates, depth, duration, loss), inverse(place_of), loads, touched, local_loads)


def figures_of(problem: Problem, routing: Routing, place_of: Ints | None = None) -> Figures:
    return trace_of(problem, routing, place_of).figures
