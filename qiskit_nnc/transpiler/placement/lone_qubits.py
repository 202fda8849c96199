"""Where the qubits go that take part in no two-qubit gate."""

from collections.abc import Collection, Mapping, Sequence

from qiskit_nnc.transpiler.placement.device import Device


def lone_starts(
    device: Device, start_of: Mapping[int, int], end_from: Mapping[int, int], used: Collection[int], line: Sequence[int]
) -> dict[int, int]:
    """A start for each qubit that has none in ``start_of``. What starts at p ends at ``end_from[p]``, or stays.

    Used qubits choose first: places that work, then those on the named line, then by the readout where they end.
    """
    free = set(range(device.num_qubits)).difference(start_of.values())
    on_line = set(line)
    waiting = [qubit for qubit in range(device.num_qubits) if qubit not in start_of]
    busy = [qubit for qubit in waiting if qubit in used]

    def badness(place: int) -> tuple[float, ...]:
        end = end_from.get(place, place)
        is_dead = end in device.dead_qubits
        return place in device.absent, place not in on_line, is_dead, device.readout[end], place not in used, place

    best = sorted(free, key=badness)[: len(busy)]
    if not device.absent.isdisjoint(best):
        present = sum(place not in device.absent for place in range(device.num_qubits))
        raise ValueError(f"the circuit uses {len(start_of) + len(busy)} qubits, but the device has {present} that work")
    starts: dict[int, int] = {}
    for qubits, places in ((busy, set(best)), ([q for q in waiting if q not in used], free.difference(best))):
        moved = iter(sorted(places.difference(qubits)))
        starts |= {qubit: qubit if qubit in places else next(moved) for qubit in qubits}
    return starts
