"""How much of SABRE's search fits the time limit of a comparison. SABRE cannot be interrupted, so this predicts."""

import math
from collections.abc import Callable
from typing import NamedTuple

import rustworkx as rx
from qiskit.transpiler import CouplingMap

from qiskit_nnc.transpiler.sabre.setting import FULL_ITERATIONS, FULL_TRIALS, num_passes

_LEAST_SECONDS = 1.5  # for each seed, so that a short limit does not weaken SABRE on ordinary circuits
_SECONDS_PER_PAIR_OF_PLACES, _SECONDS_PER_SWAP = 2.5e-7, 0.7e-6
_SET_UP_SHARE = 1 / 4
_SPARE_PLACES = 2  # for each qubit of the circuit, at least


class SabreEffort(NamedTuple):
    """``note`` says how it falls short of level 3 on the whole device."""

    device: CouplingMap
    trials: int = FULL_TRIALS
    note: str | None = None


def affordable_effort(
    num_qubits: int,
    num_gates: int,
    device: CouplingMap,
    time_limit: float | None,
    swaps_in_one_trial: Callable[[CouplingMap], int],
) -> SabreEffort:
    """The effort for each seed. Its device has no gaps in its numbers, which SABRE cannot take."""
    seconds = math.inf if time_limit is None else max(_LEAST_SECONDS, time_limit)
    places, notes = sorted(device.physical_qubits), []
    most_places = max(_SPARE_PLACES * num_qubits, math.sqrt(_SET_UP_SHARE * seconds / _SECONDS_PER_PAIR_OF_PLACES))
    if len(places) > most_places and (part := _compact_part(device, int(most_places))):
        places, notes = sorted(part), [f"on {len(part)} of the device's {len(places)} qubits"]
    if places != list(range(device.size())):
        device = device.reduce(places, check_if_connected=False)

    def most_trials(swaps: int) -> int:
        fitting = (
            n
            for n in range(FULL_TRIALS, 1, -1)
            if num_passes(n, FULL_ITERATIONS) * swaps * _SECONDS_PER_SWAP <= seconds
        )
        return next(fitting, 1)

    trials = most_trials(num_gates * num_qubits)
    if trials < FULL_TRIALS and (trials := most_trials(swaps_in_one_trial(device))) < FULL_TRIALS:
        notes.append(f"with {trials} of its {FULL_TRIALS} trials")
    return SabreEffort(device, trials, f"ran {' and '.join(notes)}, to fit the time limit" if notes else None)


def _compact_part(device: CouplingMap, size: int) -> list[int] | None:
    """The places nearest to one in the middle of the largest island, if that has so many."""
    network = device.graph.to_undirected(multigraph=False)  # this closes gaps in the numbers
    places = max(map(sorted, rx.connected_components(network)), key=len)

    def layers_from(place: int) -> list[list[int]]:
        return rx.graph_bfs_layers(network, [place])

    if len(places) < size:
        return None
    layers = layers_from(layers_from(places[0])[-1][0])
    halfway, names = sorted(layers[len(layers) // 2]), sorted(device.physical_qubits)
    return [names[place] for layer in layers_from(halfway[len(halfway) // 2]) for place in sorted(layer)][:size]
