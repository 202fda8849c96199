"""A solved stretch, and its operations on the device's places.

A *stretch* is a run of instructions with no routing to do inside control flow.
"""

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
from qiskit_nnc.transpiler.writing.placed import Placed
from qiskit_nnc.transpiler.writing.schedule import schedule_with_swaps_apart, schedule_with_swaps_joined


@dataclass(frozen=True)
class RoutedStretch:
    """A stretch together with the solvers' answer, which it translates back from their numbering of the qubits.

    Attributes:
        reading: the stretch as the solvers saw it.
        qubits: the circuit's qubit for each of the problem's qubits.
        solution: the routing, and what is proved about it.
        sabre: SABRE's first routing, if it was asked for one.
        balance: the limits on depth and duration under which routings were ranked, if they ranked by a balance.
    """

    reading: Reading
    qubits: Sequence[int]
    solution: Solution
    sabre: SabreStart | None
    balance: Balance | None

    @property
    def initial_order(self) -> list[int]:
        """The circuit's qubit on each of the stretch's places, at its start."""
        return [self.qubits[number] for number in self.solution.initial_order]

    @property
    def final_order(self) -> list[int]:
        """The circuit's qubit on each of the stretch's places, at its end."""
        return [self.qubits[number] for number in self.solution.final_order]

    def renamed(self, stand_in_of: Mapping[int, int]) -> "RoutedStretch":
        """The same routing with some qubits in each other's parts. Only qubits that have no gate may change."""
        return replace(self, qubits=[stand_in_of.get(qubit, qubit) for qubit in self.qubits])

    def operations(self, place_of: dict[int, int]) -> Iterator[Placed]:
        """The routed operations, from these starting places. ``place_of`` is changed in place by each SWAP."""
        return placed_operations(self.reading, routing_of(self.solution), self.qubits, place_of)

    def loss(self, device: Device, start_of: Mapping[int, int]) -> float:
        """-log of the chance that none of the routed operations fails, if the qubits start on these places."""
        return self.reading.figures(device, self._routing_on_wires(), start_of).loss

    def ranking_figures(self, device: Device, start_of: Mapping[int, int]) -> Figures:
        """The figures by which the circuit ranks. Their loss includes any readouts that are assumed to follow it."""
        return self.reading.figures(device, self._routing_on_wires(), start_of, with_readouts=True)

    def _routing_on_wires(self) -> Routing:
        """The routing with each qubit numbered by its index in ``reading.wires``, which ``renamed`` does not change."""
        wire_of = {qubit: wire for wire, qubit in enumerate(self.reading.wires)}
        wires = [wire_of[qubit] for qubit in self.qubits]
        all_gates = np.arange(self.reading.problem.num_gates)
        return routing_of(self.solution).embed(all_gates, wires)


def placed_operations(
    reading: Reading, routing: Routing, qubits: Sequence[int], place_of: dict[int, int]
) -> Iterator[Placed]:
    """The operations of a stretch under a routing, in which qubit i stands for the circuit's ``qubits[i]``.

    ``place_of`` has the place on which each qubit starts, and is changed in place as each SWAP is yielded.
    """
    if reading.keeps_gates:
        steps = schedule_with_swaps_apart(reading.units, routing, qubits)
    else:
        steps = schedule_with_swaps_joined(reading.units, routing)

    swap_gate = SwapGate()
    current_place = place_of.__getitem__
    for step in steps:
        if isinstance(step, Unit):
            for instruction in step.instructions:
                places = tuple(map(current_place, instruction.qubits))
                yield Placed(instruction.operation, places, instruction.clbits)
        else:
            first, second = map(qubits.__getitem__, step)
            places = (place_of[first], place_of[second])
            place_of[first], place_of[second] = place_of[second], place_of[first]
            yield Placed(swap_gate, places)
