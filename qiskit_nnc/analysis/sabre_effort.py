"""Decide how much of SABRE's search fits the time limit of a comparison.

SABRE cannot be interrupted, so its time is predicted. It has two parts. The set-up grows with the square of the
device's size, and is cut down by using a part of the device. The search grows with the number of trials and with the
SWAPs in each, and is cut down by making fewer trials.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap

from qiskit_nnc.transpiler.sabre.compact import compact_part
from qiskit_nnc.transpiler.sabre.setting import FULL_ITERATIONS, FULL_TRIALS, num_passes

# Each seed gets at least this long, so that a short limit does not weaken SABRE on ordinary circuits.
_LEAST_SECONDS = 1.5

# The predicted time of the set-up, for each pair of the device's places.
_SECONDS_PER_PAIR_OF_PLACES = 2.5e-7

# The predicted time of the search, for each SWAP in each pass through the circuit.
_SECONDS_PER_SWAP = 0.7e-6

# The share of the time that the set-up may take.
_SET_UP_SHARE = 1 / 4

# However short the time, a device is not cut down to fewer places than this for each qubit of the circuit.
_LEAST_PLACES_PER_QUBIT = 2


class SabreEffort(NamedTuple):
    """How SABRE runs for each seed.

    Attributes:
        device: the device or a part of it, numbered without gaps, since SABRE cannot take those.
        trials: the number of its layout trials, and of its routing trials.
        note: how this falls short of level 3 on the whole device, or ``None`` if it does not.
    """

    device: CouplingMap
    trials: int
    note: str | None


def affordable_effort(
    circuit: QuantumCircuit,
    device: CouplingMap,
    time_limit: float | None,
    swaps_in_one_trial: Callable[[CouplingMap], int],
) -> SabreEffort:
    """Return the most effort with which SABRE is expected to route a circuit within the time limit.

    Args:
        swaps_in_one_trial: runs SABRE briefly on a device, and returns the SWAPs. It is called only if a rough
            estimate leaves it open whether all trials fit.
    """
    seconds = math.inf if time_limit is None else max(_LEAST_SECONDS, time_limit)
    shortfalls = []

    all_places = sorted(device.physical_qubits)
    places = all_places
    part = _affordable_part(device, circuit.num_qubits, seconds)
    if part is not None:
        places = sorted(part)
        shortfalls.append(f"on {len(places)} of the device's {len(all_places)} qubits")
    if places != list(range(device.size())):
        device = device.reduce(places, check_if_connected=False)

    pessimistic_swaps = circuit.num_nonlocal_gates() * circuit.num_qubits
    trials = _affordable_trials(pessimistic_swaps, seconds)
    if trials < FULL_TRIALS:
        trials = _affordable_trials(swaps_in_one_trial(device), seconds)
    if trials < FULL_TRIALS:
        shortfalls.append(f"with {trials} of its {FULL_TRIALS} trials")

    if not shortfalls:
        return SabreEffort(device, trials, note=None)
    return SabreEffort(device, trials, note=f"ran {' and '.join(shortfalls)}, to fit the time limit")


def _affordable_part(device: CouplingMap, num_qubits: int, seconds: float) -> list[int] | None:
    """Return the places of a compact part of the device, on which the set-up fits its share of the time.

    ``None`` means that all of the device is used: either it is small enough, or no connected part has so many places.
    """
    places = sorted(device.physical_qubits)
    places_in_time = math.sqrt(_SET_UP_SHARE * seconds / _SECONDS_PER_PAIR_OF_PLACES)
    most_places = max(_LEAST_PLACES_PER_QUBIT * num_qubits, places_in_time)
    if len(places) <= most_places:
        return None

    graph = device.graph.to_undirected(multigraph=False)  # This closes gaps in the numbers: node i is places[i].
    nodes = compact_part(graph, int(most_places))
    if not nodes:
        return None
    return [places[node] for node in nodes]


def _affordable_trials(swaps_per_pass: int, seconds: float) -> int:
    """Return the most trials, up to those of level 3, whose search fits the time. One is made in any case."""
    for trials in range(FULL_TRIALS, 1, -1):
        if num_passes(trials, FULL_ITERATIONS) * swaps_per_pass * _SECONDS_PER_SWAP <= seconds:
            return trials
    return 1
