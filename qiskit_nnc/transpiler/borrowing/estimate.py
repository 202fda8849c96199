"""A rough count of the two-qubit gates that a circuit will have after routing."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.ends import FREE, Ends
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.interface import Clock, solve_problem
from qiskit_nnc.transpiler.borrowing.room import Room
from qiskit_nnc.transpiler.process.reuse import Memo, digest

# Only so many of a circuit's first gates are routed. The rest are taken to need SWAPs at the same rate.
_MOST_ROUTED_GATES = 1000

# The work of that routing. A wide circuit needs much of it to find a fair layout.
_FIXED_WORK = 3e6
_WORK_PER_GATE = 8e3
_WORK_PER_PAIR_OF_QUBITS = 8e3
_MOST_WORK = 1e8

_OPTIONS = Options(engine="heuristic", topology="device", seed=0)

_SWAPS_OF: Memo[int] = Memo()

# These are like one CX. Any other gate on two qubits is taken for two.
_NAMES_LIKE_CX = frozenset({"cx", "cy", "cz", "ch", "ecr"})


def pairs_of(circuit: QuantumCircuit) -> Ints:
    """The two qubits of each CX that a circuit's two-qubit gates will take. Each body of control flow counts once."""
    return ints(list(_pairs_in(circuit, range(circuit.num_qubits)))).reshape(-1, 2)


def _pairs_in(circuit: QuantumCircuit, labels: Sequence[int]) -> Iterator[list[int]]:
    label_of = dict(zip(circuit.qubits, labels, strict=True))
    for instruction in circuit.data:
        if len(instruction.qubits) < 2 or instruction.is_directive():
            continue
        qubits = [label_of[qubit] for qubit in instruction.qubits]
        if instruction.is_control_flow():
            for body in instruction.operation.blocks:
                yield from _pairs_in(body, qubits)
        elif len(qubits) == 2:
            yield qubits
            if instruction.name not in _NAMES_LIKE_CX:
                yield qubits


def estimated_swaps(pairs: Ints, places: Sequence[int] | None, room: Room, clock: Clock) -> float:
    """The SWAPs of a quick routing in the room. ``places`` pins each qubit to one of the device, if it is given."""
    graph = room.graph
    if len(pairs) == 0 or graph is None:
        return 0
    ends = FREE
    if places is not None:
        start_of = [room.places.index(place) for place in places]
        # The problem's qubits are named by their places, so the order at the start is the plain one.
        pairs = ints(start_of)[pairs]
        ends = Ends(ints(np.arange(graph.num_places)))

    routed_pairs = pairs[:_MOST_ROUTED_GATES]
    problem = Problem(graph.num_places, ints(routed_pairs), ends=ends, topology=graph)
    num_qubits = len(np.unique(routed_pairs))
    work = _FIXED_WORK + _WORK_PER_GATE * len(routed_pairs) + _WORK_PER_PAIR_OF_QUBITS * math.comb(num_qubits, 2)
    swaps = _routed_swaps(problem, min(work, _MOST_WORK), clock)
    return swaps * len(pairs) / len(routed_pairs)


def _routed_swaps(problem: Problem, work: float, clock: Clock) -> int:
    """Route with so much work, unless a circuit of the same shape has been routed before."""
    key = digest(problem, work)
    swaps = _SWAPS_OF.get(key)
    if swaps is None:
        with clock.part(1) as routing_clock:
            routing_clock.limit_work(work)
            swaps = solve_problem(problem, _OPTIONS, routing_clock).swaps
            if routing_clock.ran_as_planned:
                _SWAPS_OF.keep(key, swaps, num_bytes=len(key))
    return swaps
