"""The option ``qubits``, with which the user chooses the part of the device that a circuit may use."""

from collections.abc import Collection

from qiskit_nnc.model.islands import connected_sets, packed
from qiskit_nnc.model.options import Options
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.placement.region import Pairs


def within_choice(device: Device, options: Options, own_places: Collection[int], pairs: Pairs, pinned: bool) -> Device:
    """The device without the qubits that were not chosen. It raises ``ValueError`` if the circuit cannot run on that.

    What is left need not be connected, as long as the circuit fits on it.

    Args:
        device: the whole device. It is returned as it is if the option is not set.
        options: the user's options.
        own_places: the places on which the circuit's qubits arrive, ancillas aside.
        pairs: the places on which its two-qubit gates arrive.
        pinned: whether the qubits must start where they arrive.
    """
    if options.qubits is None:
        return device
    chosen = set(options.qubits)
    all_places = set(range(device.num_qubits))

    unknown = chosen - (all_places - device.absent)
    if unknown:
        raise ValueError(f"the option qubits names {sorted(unknown)}, which the device does not have")
    if len(chosen) < len(own_places):
        raise ValueError(f"the option qubits names {len(chosen)} qubits, too few for a circuit of {len(own_places)}")

    device = device.without(all_places - chosen)
    _check_connected_enough(device, pairs)

    outside = set(own_places) - chosen
    if pinned and outside:
        raise ValueError(
            f"the layout puts the circuit on {sorted(outside)}, outside the option qubits. "
            "Change the layout, or leave initial_layout and layout_method unset."
        )
    return device


def _check_connected_enough(device: Device, pairs: Pairs) -> None:
    """Raise unless each set of qubits that gates join fits on one connected part, even if that needs dead couplers."""
    set_sizes = [len(qubits) for qubits in connected_sets(list(pairs))]
    island_sizes = [len(places) for places in device.whole.islands]
    if packed(set_sizes, island_sizes) is None:
        raise ValueError(
            f"the option qubits is not connected enough: gates join {sum(set_sizes)} of the circuit's qubits, "
            f"{max(set_sizes)} of them in one set, and the largest connected part of those named has "
            f"{max(island_sizes)}"
        )
