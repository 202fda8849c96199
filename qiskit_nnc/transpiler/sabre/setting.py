"""What SABRE is shown of the circuit and the device, and how much of its search is worth running."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qiskit_nnc.model.arrays import ints, inverse
from qiskit_nnc.model.islands import first_order, is_routable, tied_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import distances_of

FULL_TRIALS, FULL_ITERATIONS = 20, 4
"""Qiskit's settings at optimization level 3."""

_SECONDS_PER_PAIR_OF_PLACES = 7e-8
_SECONDS_PER_TRIPLE_OF_PLACES = 2e-9
_BRIEF_TRIALS = 6
_BRIEF_ITERATIONS = 2
_EXTRA_LAYOUT_TRIALS = 3  # SabreLayout always adds these
_SPARE_LINE = 20  # SABRE is shown a device's whole line if that is at most twice the qubits, and this many more


def set_up_seconds(num_places: int) -> float:
    """What any run of SABRE takes before its first pass, to find the distances on the device."""
    return _SECONDS_PER_PAIR_OF_PLACES * num_places**2


def layout_set_up_seconds(num_places: int) -> float:
    """The same for ``SabreLayout``, which also looks for the densest part of the device, from every place in turn."""
    return set_up_seconds(num_places) + _SECONDS_PER_TRIPLE_OF_PLACES * num_places**3


def num_passes(trials: int, iterations: int) -> int:
    """Those of ``SabreLayout``. Each layout trial goes back and forth, and then runs every routing trial."""
    return (trials + _EXTRA_LAYOUT_TRIALS) * (2 * iterations + trials)


@dataclass(frozen=True)
class Effort:
    """The most that SABRE should do, time allowing. With no ``layout_trials`` it keeps the layout that arrived.

    ``is_repeat``: the layout stage has just run this very search. Running it again adds only Qiskit's
    own tie-breaks, so that is done only where it takes next to no time.
    ``sure_seconds``: a run that is expected to take no longer is made whatever the time limit.
    """

    swap_trials: int = FULL_TRIALS
    layout_trials: int = FULL_TRIALS
    iterations: int = FULL_ITERATIONS
    is_repeat: bool = False
    sure_seconds: float = 0.02

    def brief(self) -> "Effort":
        """That of a short search, as at level 2: a few trials, and a layout search only if none has run."""
        layout_trials = 0 if self.is_repeat else min(1, self.layout_trials)
        return Effort(min(_BRIEF_TRIALS, self.swap_trials), layout_trials, min(_BRIEF_ITERATIONS, self.iterations))

    def least(self) -> "Effort":
        """One trial, and a layout search only if none has run."""
        return Effort(1, 0 if self.is_repeat else min(1, self.layout_trials), 1)


@dataclass(frozen=True)
class Arrival:
    """How a circuit reached the pass. Its qubits are named by the places on which they arrive.

    Attributes:
        virtual_of: the user's index for each.
        pinned: they must start there.
        has_layout: a layout stage chose those places.
    """

    virtual_of: Sequence[int]
    pinned: bool
    has_layout: bool
    effort: Effort


@dataclass(frozen=True)
class Setting:
    """Where SABRE runs. Its result depends on how qubits are numbered, so this copies the user's numbers.

    Attributes:
        wire_of: SABRE's index for each qubit that it should see.
        wires: SABRE's index for each of its places; along the line, if it is one.
        couplers: pairs of positions in ``wires``.
        arriving: ``wires`` in the order that the layout stage chose, if it chose one.
        places, base_order: on a graph, the place behind each position, and an order that fills the others.
    """

    wire_of: Mapping[int, int]
    wires: Sequence[int]
    couplers: Sequence[Sequence[int]]
    effort: Effort
    arriving: Sequence[int] | None = None
    places: Sequence[int] = ()
    base_order: Sequence[int] = ()


def line_setting(arrival: Arrival, qubits: Sequence[int], device_line: Sequence[int] | None) -> Setting:
    """On a device that is a line, SABRE gets the very problem that ``transpile`` would give it."""
    effort = arrival.effort
    if device_line is None or len(device_line) > 2 * len(qubits) + _SPARE_LINE:
        wire_of = {qubit: index for index, qubit in enumerate(qubits)}
        arriving = [wire_of[qubit] for qubit in (device_line or sorted(qubits)) if qubit in wire_of]
        wires: Sequence[int] = range(len(qubits))
        effort = Effort() if device_line is None else effort  # the layout stage did not search this line
    else:
        wire_of = {place: place if arrival.pinned else virtual for place, virtual in enumerate(arrival.virtual_of)}
        arriving, wires = [wire_of[place] for place in device_line], device_line
    couplers = list(pairwise(range(len(wires))))
    return Setting(wire_of, wires, couplers, effort, arriving if arrival.has_layout and not arrival.pinned else None)


def graph_setting(arrival: Arrival, problem: Problem, qubits: Sequence[int], graph: Graph) -> Setting:
    """SABRE sees the islands that the circuit is on. ``qubits[i]`` is the problem's qubit i."""
    order = inverse(qubits) if arrival.has_layout or arrival.pinned else None
    if order is not None and not arrival.pinned and not is_routable(problem, order):
        order = _off_dead_places(problem, order, graph)
    has_order = order is not None
    order = first_order(problem) if order is None else order
    islands = np.unique(graph.island_of[inverse(order)[tied_pairs(problem)]])
    places = np.flatnonzero(np.isin(graph.island_of, islands)).tolist()
    seen = [qubits[number] for number in order[places].tolist()]
    effort = arrival.effort if has_order or arrival.effort.layout_trials else Effort(layout_trials=1)
    if len(islands) > 1:  # its layout search would split the circuit, which barriers and clbits can forbid
        effort, has_order = Effort(effort.swap_trials, 0), True
    wire_of = {
        qubit: i for i, qubit in enumerate(seen if arrival.pinned else sorted(seen, key=arrival.virtual_of.__getitem__))
    }
    arriving = [wire_of[qubit] for qubit in seen] if has_order and not arrival.pinned else None
    return Setting(
        wire_of, range(len(places)), graph.within(places).couplers.tolist(), effort, arriving, places, order.tolist()
    )


def _off_dead_places(problem: Problem, order: np.ndarray, graph: Graph) -> np.ndarray | None:
    """Move each qubit that is off the largest island to the free place on it that is nearest its partners."""
    pairs, order, main = tied_pairs(problem), ints(order), graph.island_of == 0
    active = np.unique(pairs)
    if len(active) > len(graph.islands[0]):
        return None
    for qubit in active[~main[inverse(order)[active]]]:
        place_of, free = inverse(order), np.flatnonzero(main & ~np.isin(order, active))
        partners = place_of[pairs[(pairs == qubit).any(axis=1)].ravel()]
        place = free[distances_of(graph)[np.ix_(partners[main[partners]], free)].sum(axis=0).argmin()]
        order[place_of[qubit]], order[place] = order[place], qubit
    return order
