"""Try rewriting on a few small samples of a circuit, to tell whether a search of all of it would find anything.

This is for circuits that need no SWAP. Many of those, such as a GHZ chain or a Trotter step along a chain, already have
the fewest gates, and a search of them would take several times as long as all else in the call.

A *sample* is the gates among a few connected places, around some point of the circuit. Gates that lead out of those
places are left out. That can show a gain where there is none, which only costs the time of the search.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit import Gate

from qiskit_nnc.model.islands import connected_sets
from qiskit_nnc.model.primitives import price_of
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock
from qiskit_nnc.solvers.rewriting import Setting, has_quick_gain
from qiskit_nnc.transpiler.placement.natives import Natives
from qiskit_nnc.transpiler.rewriting.segments import Segments
from qiskit_nnc.transpiler.writing.placed import Placed

# A sample has at most so many places and two-qubit gates.
_SAMPLE_PLACES = 6
_SAMPLE_GATES = 20

# There is a sample for each so many two-qubit gates of the circuit, within two bounds.
_GATES_PER_SAMPLE = 150
_FEWEST_SAMPLES = 2
_MOST_SAMPLES = 12

# What the search of one sample may take.
_WORK_PER_SAMPLE = 1e6
_MEMORY_BYTES = 1 << 24


def shows_a_gain(operations: Sequence[Placed], natives: Natives, seed: int, clock: Clock) -> bool:
    """Whether a short search saves a gate on any sample of a circuit. Raises ``OutOfTimeError`` at the deadline."""
    rng = np.random.default_rng(seed)
    return any(_can_be_shortened(sample, natives, rng, clock) for sample in _samples_of(operations))


def _samples_of(operations: Sequence[Placed]) -> Iterator[list[Placed]]:
    """Yield samples around two-qubit gates that are spread evenly over a circuit."""
    gate_indices = [index for index, placed in enumerate(operations) if _is_gate_on_two(placed)]
    partners_of: dict[int, dict[int, None]] = defaultdict(dict)  # a dictionary is a set that keeps its order
    for index in gate_indices:
        first, second = operations[index].places
        partners_of[first][second] = None
        partners_of[second][first] = None

    num_samples = int(np.clip(len(gate_indices) // _GATES_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES))
    for number in range(min(num_samples, len(gate_indices))):
        centre = gate_indices[(2 * number + 1) * len(gate_indices) // (2 * num_samples)]
        places = _places_around(operations[centre].places, partners_of)
        yield _sample_on(places, operations, centre)


def _is_gate_on_two(placed: Placed) -> bool:
    return len(placed.places) == 2 and isinstance(placed.operation, Gate)


def _places_around(pair: tuple[int, ...], partners_of: dict[int, dict[int, None]]) -> list[int]:
    """The places of a gate, and those that are nearest to them by the circuit's own gates."""
    places = list(pair)
    for place in places:  # the list grows while it is read, which makes this a breadth-first search
        places += [partner for partner in partners_of[place] if partner not in places]
        if len(places) >= _SAMPLE_PLACES:
            break
    return places[:_SAMPLE_PLACES]


def _sample_on(places: list[int], operations: Sequence[Placed], centre: int) -> list[Placed]:
    """The operations among some places that are nearest in time to one of them. The places are numbered from 0."""
    inside = set(places)
    indices = [index for index, placed in enumerate(operations) if placed.places and inside.issuperset(placed.places)]

    gate_indices = [index for index in indices if _is_gate_on_two(operations[index])]
    first_gate = max(0, min(gate_indices.index(centre) - _SAMPLE_GATES // 2, len(gate_indices) - _SAMPLE_GATES))
    chosen_gates = gate_indices[first_gate : first_gate + _SAMPLE_GATES]

    # The chosen gates may not connect all the places. Those that they connect to the centre are kept.
    connected = connected_sets([operations[index].places for index in chosen_gates])
    kept_places = next(places for places in connected if operations[centre].places[0] in places)
    number_of = {place: number for number, place in enumerate(kept_places)}

    sample = []
    for index in indices:
        placed = operations[index]
        if chosen_gates[0] <= index <= chosen_gates[-1] and all(place in number_of for place in placed.places):
            sample.append(placed._replace(places=tuple(number_of[place] for place in placed.places)))
    return sample


def _can_be_shortened(sample: list[Placed], natives: Natives, rng: np.random.Generator, clock: Clock) -> bool:
    """Search a sample, or its dearest segment, on the couplers that it uses."""
    pairs = [placed.places for placed in sample if _is_gate_on_two(placed)]
    num_places = 1 + max(max(placed.places) for placed in sample)
    graph = Graph.of(num_places, pairs)

    segments = Segments(sample, num_places, natives, clock)
    dearest_rows = max((segment.rows for segment in segments.segments), key=price_of)
    setting = Setting(graph, segments.numeric_angles, _MEMORY_BYTES, rng, segments.gates)
    return has_quick_gain(dearest_rows, _WORK_PER_SAMPLE, setting, clock)
