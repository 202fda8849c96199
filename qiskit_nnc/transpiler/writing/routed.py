"""A solved stretch, and its operations on the device's places."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit.library import SwapGate

from qiskit_nnc.model.aims import Balance, Figures
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.solution import Solution, routing_of
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.reading.stretch import Reading
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.sabre.trials import SabreStart
from qiskit_nnc.transpiler.writing.bodies import Placed
from qiskit_nnc.transpiler.writing.schedule import schedule, schedule_apart


@dataclass(frozen=True)
class Routed:
    """A solved stretch. Qubit ``qubits[i]`` is the problem's qubit i."""

    reading: Reading
    qubits: Sequence[int]
    solution: Solution
    sabre: SabreStart | None
    balance: Balance | None

    @property
    def initial_order(self) -> list[int]:
        return [self.qubits[number] for number in self.solution.initial_order]

    @property
    def final_order(self) -> list[int]:
        return [self.qubits[number] for number in self.solution.final_order]

    def renamed(self, name_of: Mapping[int, int]) -> "Routed":
        """The same routing with some qubits that have no gates in each other's places."""
        return replace(self, qubits=[name_of.get(qubit, qubit) for qubit in self.qubits])

    def figures(self, device: Device, place_of: Mapping[int, int], *, with_readouts: bool = False) -> Figures:
        """See ``Reading.figures``."""
        reading, wire_of = self.reading, {qubit: wire for wire, qubit in enumerate(self.reading.wires)}
        routing = routing_of(self.solution).embed(
            np.arange(reading.problem.num_gates), [wire_of[q] for q in self.qubits]
        )
        return reading.figures(device, routing, place_of, with_readouts=with_readouts)

    def placed(self, place_of: dict[int, int]) -> Iterator[Placed]:
        """The routed operations. ``place_of`` follows the SWAPs."""
        return placed(self.reading, routing_of(self.solution), self.qubits, place_of)


def placed(reading: Reading, routing: Routing, qubits: Sequence[int], place_of: dict[int, int]) -> Iterator[Placed]:
    """The operations of a routed stretch. The problem's qubit i is ``qubits[i]``. ``place_of`` follows the SWAPs."""
    swap = SwapGate()
    steps = schedule_apart(reading.units, routing, qubits) if reading.keeps_gates else schedule(reading.units, routing)
    for step in steps:
        if isinstance(step, Unit):
            for instruction in step.instructions:
                yield instruction.operation, tuple([place_of[q] for q in instruction.qubits]), instruction.clbits
        else:
            a, b = qubits[step[0]], qubits[step[1]]
            places = place_of[b], place_of[a] = place_of[a], place_of[b]
            yield swap, places, ()
