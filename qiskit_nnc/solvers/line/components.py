"""With a free start, the components of the interaction graph are routed apart and laid side by side."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.interactions import components
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing, rows
from qiskit_nnc.solvers.dependencies.wires import WAIT_START, wires_of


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


def split(problem: Problem) -> list[Part]:
    """The parts whose optima add up to a lower bound, and to the optimum if they can be interleaved."""
    if problem.ends.start is not None:
        return [Part(problem, np.arange(problem.num_gates), np.arange(problem.num_qubits))]
    found = components(problem)
    label = np.zeros(problem.num_qubits, dtype=np.int32)
    for index, qubits in enumerate(found):
        label[qubits] = index
    of_gate = label[problem.gates[:, 0]]
    gates = np.split(of_gate.argsort(kind="stable"), np.bincount(of_gate).cumsum()[:-1])
    return [Part.of(problem, own, qubits) for own, qubits in zip(gates, found, strict=True)]


def project(routing: Routing, merged: Part, parts: Sequence[Part]) -> list[Routing]:
    """The routings of the parts of ``merged.problem`` that a routing of the whole contains."""
    routing = routing.project(merged.gates, merged.qubits)
    if len(parts) == 1:
        return [routing.project(parts[0].gates, parts[0].qubits)]
    label = np.full(len(merged.qubits), -1)
    for index, part in enumerate(parts):
        label[part.qubits] = index
    of_step = label[routing.steps[:, 0]]
    by_part = of_step.argsort(kind="stable")
    ends = of_step[by_part].searchsorted(np.arange(len(parts) + 1))
    return [
        Routing(routing.initial_order, routing.steps[by_part[start:end]]).project(part.gates, part.qubits)
        for part, start, end in zip(parts, ends, ends[1:], strict=False)
    ]


def join(problem: Problem, parts: Sequence[Part], routings: Sequence[Routing]) -> Routing | None:
    """Lay the parts' routings side by side. ``None`` if fences make their gate sequences clash."""
    if parts[0].problem is problem:
        return routings[0]
    embedded = [routing.embed(part.gates, part.qubits) for part, routing in zip(parts, routings, strict=True)]
    order = np.concatenate([routing.initial_order for routing in embedded])
    order = ints(np.append(order, np.setdiff1d(np.arange(problem.num_qubits), order)))
    if len(parts) == 1 or not (problem.fences or problem.sequential):
        return Routing(order, np.concatenate([routing.steps for routing in embedded]))
    steps = _interleave(problem, embedded)
    return None if steps is None else Routing(order, steps)


def _interleave(problem: Problem, routings: Sequence[Routing]) -> Ints | None:
    wires = wires_of(problem)
    slots, waits, gate_slots = wires.slots.tolist(), wires.waits.tolist(), wires.gate_slots.tolist()
    head, finished = wires.start.tolist(), [False] * (len(slots) + 1)
    queues = [deque(rows(routing.steps)) for routing in routings]
    steps: list[tuple[int, int, int]] = []
    num_run = 0

    def is_released(gate: int) -> bool:
        if problem.sequential:
            return gate == num_run
        ranges = (slots[slot][WAIT_START:] for slot in gate_slots[gate][2:])
        return all(head[qubit] >= slot for first, end in ranges for qubit, slot in waits[first:end])

    while queues := [queue for queue in queues if queue]:
        before = len(steps)
        for queue in queues:
            while queue and (queue[0][2] == SWAP or is_released(queue[0][2])):
                steps.append(queue.popleft())
                if steps[-1][2] != SWAP:
                    num_run += 1
                    a, b, slot_a, slot_b = gate_slots[steps[-1][2]]
                    finished[slot_a] = finished[slot_b] = True
                    for qubit in (a, b):
                        while finished[head[qubit]] and head[qubit] < wires.start[qubit + 1]:
                            head[qubit] += 1
        if len(steps) == before:
            return None
    return ints(steps)
