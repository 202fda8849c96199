"""Find places for the *lone* qubits, which take part in no two-qubit gate.

The router places only the qubits that are in gates. The lone ones then share the *places*, or device qubits, that are
left. Those with the most to lose choose first, so that a qubit which is measured gets a good readout, and an idle
ancilla gets what nobody wants. Each qubit is named by the place on which it arrives.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.model.topology import LOSS
from qiskit_nnc.transpiler.placement.device import Device


class _Needs(NamedTuple):
    """What a lone qubit asks of its place. Qubits with equal needs choose together.

    Attributes:
        is_used: whether it must be on a place that exists, unlike an idle ancilla.
        loads: how much it has of each kind of local operation, such as readouts and pulses.
    """

    is_used: bool
    loads: tuple[float, ...]


class _Flaws(NamedTuple):
    """What is wrong with a place for any qubit, with the gravest first. So a better place compares as less."""

    is_absent: bool
    is_off_the_named_line: bool
    ends_on_a_dead_qubit: bool


def lone_starts(
    device: Device,
    start_of: Mapping[int, int],
    end_from: Mapping[int, int],
    used: Collection[int],
    loads_of: Mapping[int, Sequence[float]],
    line: Sequence[int],
) -> dict[int, int]:
    """Choose a starting place for each qubit that has none in ``start_of``.

    Args:
        device: the device for this circuit.
        start_of: the starting place of each qubit that is in a gate.
        end_from: the SWAPs carry what starts on place p to ``end_from[p]``. What starts on any other place stays there.
        used: the qubits that must be on a place that exists.
        loads_of: how much each qubit has of each kind of local operation. It is empty if the device has no rates.
        line: the line that the user named, whose places are preferred. It may be empty.
    """
    _check_room(device, num_needed=len({*start_of, *used}))

    losses = _local_losses(device)
    no_loads = [0.0] * len(losses)
    qubits_with: dict[_Needs, list[int]] = defaultdict(list)
    for qubit in range(device.num_qubits):
        if qubit not in start_of:
            needs = _Needs(is_used=qubit in used, loads=tuple(loads_of.get(qubit, no_loads)))
            qubits_with[needs].append(qubit)

    free_places = _FreePlaces(device, taken=start_of.values(), end_from=end_from, line=line)
    starts: dict[int, int] = {}
    for needs in _most_demanding_first(qubits_with, losses):
        qubits = qubits_with[needs]
        loss_on_place = (np.array(needs.loads) @ losses).tolist()
        places = free_places.take_best(qubits, loss_on_place)
        starts |= _shared_out(places, qubits)
    return starts


def _check_room(device: Device, num_needed: int) -> None:
    num_present = device.num_qubits - len(device.absent)
    if num_needed > num_present:
        raise ValueError(f"the circuit uses {num_needed} qubits, but the device has {num_present} that work")


def _local_losses(device: Device) -> Floats:
    """The loss of each kind of local operation on each place. A device with no rates has one kind, with no loss."""
    if device.whole.rates is None:
        return np.zeros((1, device.num_qubits))
    return device.whole.rates.on_places[LOSS]


def _most_demanding_first(all_needs: Collection[_Needs], losses: Floats) -> list[_Needs]:
    """Sort the needs of used qubits before those of idle ones, and then by their loss on an average place."""
    mean_losses = losses.mean(axis=1)
    return sorted(all_needs, key=lambda needs: (not needs.is_used, -(needs.loads @ mean_losses)))


class _FreePlaces:
    """The places on which no qubit starts yet."""

    def __init__(
        self, device: Device, taken: Collection[int], end_from: Mapping[int, int], line: Sequence[int]
    ) -> None:
        self._places = set(range(device.num_qubits)).difference(taken)
        self._end_from = {place: end_from.get(place, place) for place in self._places}

        on_line = set(line)
        self._flaws_of = {
            place: _Flaws(
                is_absent=place in device.absent,
                is_off_the_named_line=place not in on_line,
                ends_on_a_dead_qubit=self._end_from[place] in device.dead_qubits,
            )
            for place in self._places
        }

    def take_best(self, qubits: Sequence[int], loss_on_place: Sequence[float]) -> set[int]:
        """Take out the best places for some qubits with equal needs, one for each.

        A lone qubit's operations run as late as they can, so the loss that counts is that of the place where it ends.
        Of places that are equally good, those on which these qubits arrived come first.
        """
        arrived_on = set(qubits)

        def rank(place: int) -> tuple[_Flaws, float, bool, int]:
            return self._flaws_of[place], loss_on_place[self._end_from[place]], place not in arrived_on, place

        best = set(sorted(self._places, key=rank)[: len(qubits)])
        self._places -= best
        return best


def _shared_out(places: set[int], qubits: Sequence[int]) -> dict[int, int]:
    """Give each qubit one of as many places. A qubit stays where it arrived if that is among them."""
    other_places = iter(sorted(places.difference(qubits)))
    return {qubit: qubit if qubit in places else next(other_places) for qubit in qubits}
