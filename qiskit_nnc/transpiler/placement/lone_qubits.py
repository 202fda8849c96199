"""Where the qubits go that take part in no two-qubit gate."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from qiskit_nnc.model.topology import LOSS
from qiskit_nnc.transpiler.placement.device import Device


def lone_starts(
    device: Device,
    start_of: Mapping[int, int],
    end_from: Mapping[int, int],
    used: Collection[int],
    loads_of: Mapping[int, Sequence[float]],
    line: Sequence[int],
) -> dict[int, int]:
    """A start for each qubit that has none in ``start_of``. What starts at p ends at ``end_from[p]``, or stays.

    ``loads_of`` has each kind of local operation on a qubit, if the device has errors. Those with the most to lose
    choose first: places that work, then those on the named line, then by their loss where they end.
    """
    free, on_line = set(range(device.num_qubits)).difference(start_of.values()), set(line)
    local_losses = device.whole.rates.on_places[LOSS] if device.whole.rates else np.zeros((1, device.num_qubits))
    alike: dict[tuple[bool, tuple[float, ...]], list[int]] = defaultdict(list)
    for qubit in range(device.num_qubits):
        if qubit not in start_of:
            alike[qubit in used, tuple(loads_of.get(qubit, [0.0] * len(local_losses)))].append(qubit)
    num_needed, num_present = len({*start_of, *used}), device.num_qubits - len(device.absent)
    if num_needed > num_present:
        raise ValueError(f"the circuit uses {num_needed} qubits, but the device has {num_present} that work")
    unfitness = {
        place: (place in device.absent, place not in on_line, end_from.get(place, place) in device.dead_qubits)
        for place in free
    }
    starts: dict[int, int] = {}
    typical = local_losses.mean(axis=1)
    for is_used, loads in sorted(alike, key=lambda key: (not key[0], -(key[1] @ typical))):
        qubits, losses = alike[is_used, loads], (np.array(loads) @ local_losses).tolist()
        own = set(qubits)
        ranked = sorted((unfitness[p], losses[end_from.get(p, p)], p not in own, p) for p in free)
        places = {place for *_, place in ranked[: len(qubits)]}
        moved = iter(sorted(places.difference(qubits)))
        starts |= {qubit: qubit if qubit in places else next(moved) for qubit in qubits}
        free -= places
    return starts
