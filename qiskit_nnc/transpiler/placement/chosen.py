"""The option ``qubits``: the part of the device that the user chose."""

from collections.abc import Collection

from qiskit_nnc.model.options import Options
from qiskit_nnc.transpiler.placement.device import Device


def within_choice(device: Device, options: Options, own_places: Collection[int], pinned: bool) -> Device:
    """The device without the other qubits. ``own_places`` are those on which the circuit's qubits arrive."""
    if options.qubits is None:
        return device
    chosen, every = set(options.qubits), set(range(device.num_qubits))
    if unknown := chosen - (every - device.absent):
        raise ValueError(f"the option qubits names {sorted(unknown)}, which the device does not have")
    if len(chosen) < len(own_places):
        raise ValueError(f"the option qubits names {len(chosen)} qubits, too few for a circuit of {len(own_places)}")
    device = device.without(every - chosen)
    first = min(chosen)
    if apart := [place for place in chosen if device.whole.island_of[place] != device.whole.island_of[first]]:
        raise ValueError(
            f"the option qubits is not connected: no couplers among them lead from {first} to {min(apart)}"
        )
    if pinned and (outside := set(own_places) - chosen):
        raise ValueError(
            f"the layout puts the circuit on {sorted(outside)}, outside the option qubits. "
            "Change the layout, or leave initial_layout and layout_method unset."
        )
    return device
