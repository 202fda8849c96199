"""How much of SABRE's search is worth running, and how the qubits and the device are presented to it.

SABRE's result depends on how qubits are numbered. To match what ``transpile`` would get from it, the numbers that it
sees follow those of the user's circuit. Here they are called *wires*, to tell them from the router's own names for the
qubits, which are the *places*, or device qubits, on which they arrive.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.islands import first_order, is_routable, tied_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import distances_of

FULL_TRIALS = 20
"""The trials of each kind that Qiskit runs at optimization level 3."""
FULL_ITERATIONS = 4
"""The iterations in each of its layout trials at that level."""

# The most that a brief search does. These are about what the router asks of SABRE at level 2.
_BRIEF_TRIALS = 6
_BRIEF_ITERATIONS = 2
# ``SabreLayout`` always adds this many layout trials to those that it is asked for.
_EXTRA_LAYOUT_TRIALS = 3
# SABRE is shown the whole of a device that is a line, unless that has more places than so many for each qubit that is
# routed, and so many more.
_MOST_LINE_PLACES_PER_QUBIT = 2
_MOST_SPARE_LINE_PLACES = 20


def num_passes(trials: int, iterations: int) -> int:
    """The passes over the circuit that ``SabreLayout`` makes with ``trials`` layout trials and as many routing trials.

    Each layout trial goes forward and backward once for each iteration, and then runs every routing trial.
    """
    passes_per_layout_trial = 2 * iterations + trials
    return (trials + _EXTRA_LAYOUT_TRIALS) * passes_per_layout_trial


@dataclass(frozen=True)
class Effort:
    """The most that SABRE should do, time allowing. By default it is what Qiskit does at level 3.

    Attributes:
        swap_trials: the routing trials from a given layout.
        layout_trials: the trials of a search for a layout. With none, the layout that arrived is kept.
        iterations: how often each layout trial goes forward and backward.
        is_repeat: whether the layout stage has just run this very search. Running it again adds only Qiskit's own
            tie-breaks, so that is done only where it takes next to no time.
        sure_seconds: a run that is expected to take no longer than this is made whatever the time limit.
    """

    swap_trials: int = FULL_TRIALS
    layout_trials: int = FULL_TRIALS
    iterations: int = FULL_ITERATIONS
    is_repeat: bool = False
    sure_seconds: float = 0.02

    def brief(self) -> "Effort":
        """The effort of a short search, as at level 2: a few trials, and a layout search only if none has run."""
        return Effort(
            swap_trials=min(_BRIEF_TRIALS, self.swap_trials),
            layout_trials=self._fewest_layout_trials,
            iterations=min(_BRIEF_ITERATIONS, self.iterations),
        )

    def least(self) -> "Effort":
        """The effort of one trial, with a layout search only if none has run."""
        return Effort(swap_trials=1, layout_trials=self._fewest_layout_trials, iterations=1)

    @property
    def _fewest_layout_trials(self) -> int:
        if self.is_repeat:
            return 0
        return min(1, self.layout_trials)


@dataclass(frozen=True)
class Arrival:
    """How a circuit reached the routing pass. Its qubits are named by the places on which they arrive.

    Attributes:
        virtual_of: for each qubit, its index in the user's circuit. Ancillas follow the user's own qubits.
        pinned: whether the qubits must start where they arrive.
        has_layout: whether a layout stage chose those places, so that they are worth starting from.
        effort: the most that SABRE should do for it.
    """

    virtual_of: Sequence[int]
    pinned: bool
    has_layout: bool
    effort: Effort


@dataclass(frozen=True)
class Setting:
    """The device that SABRE is shown, the numbers by which it knows the qubits, and how much it is to do.

    The places that it is shown are listed in a fixed sequence, which on a line runs along the line. A *position* is an
    index in that sequence. A layout is given as the wire at each position.

    Attributes:
        wire_of: the wire of each qubit that SABRE should see.
        wires: SABRE's own number for the place at each position. As a layout, this is its trivial one, in which a
            pinned circuit starts.
        couplers: the pairs of positions that are coupled.
        arriving: a layout to try first, if the circuit is not pinned. It is usually that of the layout stage.
        places: on a graph, the device's place at each position. It is empty on a line.
        base_order: on a graph, one of the problem's qubits for each place of the whole device. It says which stand on
            the places that SABRE is not shown.
    """

    wire_of: Mapping[int, int]
    wires: Sequence[int]
    couplers: Sequence[Sequence[int]]
    effort: Effort
    arriving: Sequence[int] | None = None
    places: Sequence[int] = ()
    base_order: Sequence[int] = ()


def line_setting(arrival: Arrival, qubits: Sequence[int], device_line: Sequence[int] | None) -> Setting:
    """The setting for routing some qubits on a line. ``device_line`` is the device in order, if that is a line."""
    most_places = _MOST_LINE_PLACES_PER_QUBIT * len(qubits) + _MOST_SPARE_LINE_PLACES
    if device_line is not None and len(device_line) <= most_places:
        return _setting_on_device_line(arrival, device_line)
    return _setting_on_own_line(arrival, qubits, device_line)


def _setting_on_device_line(arrival: Arrival, device_line: Sequence[int]) -> Setting:
    """Give SABRE the very problem that ``transpile`` would give it, idle qubits and all."""
    if arrival.pinned:
        wire_of = {place: place for place in range(len(arrival.virtual_of))}
    else:
        wire_of = dict(enumerate(arrival.virtual_of))

    arriving = None
    if arrival.has_layout and not arrival.pinned:
        arriving = [wire_of[place] for place in device_line]
    return Setting(wire_of, device_line, _couplers_of_line(len(device_line)), arrival.effort, arriving)


def _setting_on_own_line(arrival: Arrival, qubits: Sequence[int], device_line: Sequence[int] | None) -> Setting:
    """Give SABRE a line with just one place for each qubit."""
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}

    arriving = None
    if arrival.has_layout and not arrival.pinned:
        places_in_order = device_line or sorted(qubits)
        arriving = [wire_of[qubit] for qubit in places_in_order if qubit in wire_of]

    # On a device that is no line, the layout stage has not searched this line, so SABRE gets its full effort.
    effort = Effort() if device_line is None else arrival.effort
    return Setting(wire_of, range(len(qubits)), _couplers_of_line(len(qubits)), effort, arriving)


def _couplers_of_line(length: int) -> list[tuple[int, int]]:
    return list(pairwise(range(length)))


def graph_setting(arrival: Arrival, problem: Problem, qubits: Sequence[int], graph: Graph) -> Setting:
    """The setting for a problem on a graph, whose qubit i is ``qubits[i]``.

    SABRE is shown only the *islands*, or connected parts, that the circuit's gates are on.
    """
    arriving_order = _arriving_order(arrival, problem, qubits, graph)
    order = first_order(problem) if arriving_order is None else arriving_order

    places_in_gates = inverse(order)[tied_pairs(problem)]
    islands = np.unique(graph.island_of[places_in_gates])
    places = np.flatnonzero(np.isin(graph.island_of, islands)).tolist()
    qubit_at_position = [qubits[number] for number in order[places].tolist()]

    effort = arrival.effort
    if arriving_order is None and effort.layout_trials == 0:
        effort = Effort(layout_trials=1)  # There is no layout to keep, so one has to be found.
    if len(islands) > 1:
        # SABRE's layout search would split the circuit among the islands, which barriers and clbits can forbid.
        effort = Effort(effort.swap_trials, layout_trials=0)

    if arrival.pinned:
        qubit_of_wire = qubit_at_position
    else:
        qubit_of_wire = sorted(qubit_at_position, key=lambda qubit: arrival.virtual_of[qubit])
    wire_of = {qubit: wire for wire, qubit in enumerate(qubit_of_wire)}

    arriving = None
    is_order_to_be_tried = arriving_order is not None or len(islands) > 1
    if is_order_to_be_tried and not arrival.pinned:
        arriving = [wire_of[qubit] for qubit in qubit_at_position]

    return Setting(
        wire_of=wire_of,
        wires=range(len(places)),
        couplers=graph.within(places).couplers.tolist(),
        effort=effort,
        arriving=arriving,
        places=places,
        base_order=order.tolist(),
    )


def _arriving_order(arrival: Arrival, problem: Problem, qubits: Sequence[int], graph: Graph) -> Ints | None:
    """The problem's qubit on each place as the circuit arrives, or ``None`` if that is no layout to start from.

    Qiskit's layout may use dead parts, which the graph lacks. It is then mended if that is possible.
    """
    if not arrival.has_layout and not arrival.pinned:
        return None
    order = inverse(qubits)
    if arrival.pinned or is_routable(problem, order):
        return order
    return _moved_onto_largest_island(problem, order, graph)


def _moved_onto_largest_island(problem: Problem, order: Ints, graph: Graph) -> Ints | None:
    """Move each qubit that is in a gate but off the largest island to the free place on it nearest its partners.

    A place is free if its qubit is in no gate. The result is a new order, or ``None`` if the island is too small.
    """
    pairs = tied_pairs(problem)
    in_gates = np.unique(pairs)
    largest_island = graph.islands[0]
    if len(in_gates) > len(largest_island):
        return None

    order = ints(order)
    is_on_island = np.isin(np.arange(graph.num_places), largest_island)
    stranded = in_gates[~is_on_island[inverse(order)[in_gates]]]
    for qubit in stranded:
        place_of = inverse(order)
        free_places = np.flatnonzero(is_on_island & ~np.isin(order, in_gates))
        pairs_of_qubit = pairs[(pairs == qubit).any(axis=1)]
        partner_places = place_of[pairs_of_qubit.ravel()]
        partner_places = partner_places[is_on_island[partner_places]]  # This also drops the qubit itself.

        total_distances = distances_of(graph)[np.ix_(partner_places, free_places)].sum(axis=0)
        new_place = free_places[total_distances.argmin()]
        order[place_of[qubit]] = order[new_place]
        order[new_place] = qubit
    return order
