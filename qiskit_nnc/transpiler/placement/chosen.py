"""The option ``qubits``: the part of the device that the user chose."""

from collections.abc import Collection

from qiskit_nnc.model.islands import connected_sets, packed
from qiskit_nnc.model.options import Options
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.region import Pairs


def within_choice(device: Device, options: Options, own_places: Collection[int], pairs: Pairs, pinned: bool) -> Device:
    """The device without the other qubits. What is left need not be connected, as long as the circuit fits on it.

    ``own_places`` are those on which the circuit's qubits arrive, and ``pairs`` those of its two-qubit gates.
    """
    if options.qubits is None:
        return device
    chosen, every = set(options.qubits), set(range(device.num_qubits))
    if unknown := chosen - (every - device.absent):
        raise ValueError(f"the option qubits names {sorted(unknown)}, which the device does not have")
    if len(chosen) < len(own_places):
        raise ValueError(f"the option qubits names {len(chosen)} qubits, too few for a circuit of {len(own_places)}")
    device = device.without(every - chosen)
    needed = [len(qubits) for qubits in connected_sets(list(pairs))]
    rooms = [len(places) for places in device.whole.islands]
    if packed(needed, rooms) is None:
        raise ValueError(
            f"the option qubits is not connected enough: gates join {sum(needed)} of the circuit's qubits, "
            f"{needed[0]} of them in one set, and the largest connected part of those named has {rooms[0]}"
        )
    if pinned and (outside := set(own_places) - chosen):
        raise ValueError(
            f"the layout puts the circuit on {sorted(outside)}, outside the option qubits. "
            "Change the layout, or leave initial_layout and layout_method unset."
        )
    return device
