"""How much of SABRE's search fits the time limit of a comparison. SABRE cannot be interrupted, so this predicts."""

import math
from collections.abc import Callable
from typing import NamedTuple

from qiskit.transpiler import CouplingMap

from qiskit_nnc.transpiler.sabre.compact import compact_part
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
    """The qubits of a compact part of the device, or ``None`` if no connected part has so many."""
    network = device.graph.to_undirected(multigraph=False)  # this closes gaps in the numbers
    part = compact_part(network, size)
    if part is None:
        return None
    names = sorted(device.physical_qubits)
    return [names[place] for place in part]
