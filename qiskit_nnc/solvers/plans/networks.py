"""The plan that rewrites a part of a circuit as parity networks, one for each of its dense layers.

The terms between the layers are the *glue*. The frame search finds gates for those, and on the way takes the wires from
where one network leaves them to where the next one needs them.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import (
    FIRST_COUPLING,
    NUM_GATE_COLUMNS,
    ONE,
    OP,
    OTHER,
    TURN,
    A,
    B,
    Rewritten,
    new_rows,
    price_of,
)
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.frames.costs import Region
from qiskit_nnc.solvers.frames.depth import depth_of
from qiskit_nnc.solvers.frames.native_prices import set_native_prices
from qiskit_nnc.solvers.frames.parts import Part, Setting
from qiskit_nnc.solvers.frames.passes import Budget, Task, search_pass
from qiskit_nnc.solvers.frames.pauli_circuit import PauliCircuit
from qiskit_nnc.solvers.frames.placement import places_by_distance
from qiskit_nnc.solvers.frames.realising import completed, gates_of
from qiskit_nnc.solvers.frames.tuning import FOR_ARITHMETIC
from qiskit_nnc.solvers.graph.paths import best_path
from qiskit_nnc.solvers.networks.caterpillars import Caterpillar, best_caterpillar
from qiskit_nnc.solvers.networks.choices import Surroundings, best_network
from qiskit_nnc.solvers.networks.layers import FEWEST_WIRES, Layering, is_dense, layers_of
from qiskit_nnc.solvers.networks.network import Network, with_steps_as_swaps
from qiskit_nnc.solvers.networks.terms import Term, plain_gates, terms_of
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.deadlines import OutOfTimeError, require_time

_SECONDS_PER_ROW = 10e-6  # that must be left before a circuit is read as terms, since nothing interrupts that
_LEAST_GATES_PER_ORDERED_PAIR = 0.7  # a network on n wires is expected to take at least this many times n (n - 1)
_DEPTH_EXPONENT = 0.5  # a network above the limit on depth must win by gates times depth to this power

_GLUE_SHARE = 0.5  # of the clock's work, for all the glue together
_MOST_GLUE_WORK_PER_TERM = 300_000  # each wire counts as a term too


class _Site(NamedTuple):
    """Where the networks of a part lie.

    Attributes:
        places: a place of the device for each wire of the part.
        caterpillars: those that the largest layer may use, on the indices of ``places``. The first is preferred.
    """

    places: list[int]
    caterpillars: list[Caterpillar]


class _Stretch(NamedTuple):
    """Some gates, and the place of each wire before and after them. The gates are a draft; see ``frames/realising``."""

    gates: Ints
    start_of: Ints
    end_of: Ints

    def reversed(self) -> "_Stretch":
        return _Stretch(self.gates[::-1], start_of=self.end_of, end_of=self.start_of)


class _NoGlueError(Exception):
    """The search for some glue has found no circuit."""


def by_networks(part: Part, routed: Ints, most_depth: float, setting: Setting, clock: Clock) -> Rewritten | None:
    """Return the part as parity networks if that beats its routed rows, and otherwise ``None``.

    A network's depth is fixed by its size. On a grid that can be above the limit, which it may pass if it saves enough.
    """
    try:
        networks = as_networks(part, price_of(routed), setting, clock)
    except OutOfTimeError:
        return None
    if networks is None or setting.score(networks.rows, math.inf) >= setting.score(routed, math.inf):
        return None

    price: float = price_of(networks.rows)
    depth = depth_of(networks.rows, setting.graph.num_places)
    if depth > most_depth:
        price *= (depth / depth_of(routed, setting.graph.num_places)) ** _DEPTH_EXPONENT
    if price >= price_of(routed):
        return None
    return replace(networks, has_network=True)


def as_networks(part: Part, price_to_beat: int, setting: Setting, clock: Clock) -> Rewritten | None:
    """Write a part as parity networks and glue. Raises ``OutOfTimeError`` at the deadline.

    The result is ``None`` if the part has no dense layers, if their networks could not get below ``price_to_beat``, or
    if no places for them or no gates for the glue are found.
    """
    circuit = part.circuit
    if not _may_be_dense(circuit.rows) or not clock.has_time_for(_SECONDS_PER_ROW * len(circuit.rows)):
        return None
    layering = layers_of(terms_of(circuit.rows, circuit.num_wires), circuit.num_wires, clock)
    if layering is None:
        return None
    sizes = np.array([len(layer.carriers) for layer in layering.layers])
    if (_LEAST_GATES_PER_ORDERED_PAIR * sizes) @ (sizes - 1) > price_to_beat:
        return None

    size = int(sizes.max())
    best = _on_site(part, layering, _site_for(part, size, setting, clock), setting, clock)

    # A path has dearer networks than a caterpillar, but it keeps the wires in their order, which can save more glue.
    least_on_path = sizes @ sizes + layering.num_glue_couplings
    if best is not None and part.may_move and least_on_path < min(price_of(best.rows), price_to_beat):
        on_path = _on_site(part, layering, _path_site_for(part, size, setting, clock), setting, clock)
        if on_path is not None and setting.score(on_path.rows, math.inf) < setting.score(best.rows, math.inf):
            return on_path
    return best


def _on_site(part: Part, layering: Layering, site: _Site | None, setting: Setting, clock: Clock) -> Rewritten | None:
    """Write a part's layers and glue on a site. The result is ``None`` without one, or if some glue is not found."""
    if site is None:
        return None
    try:
        draft = _draft_of(part, layering, site, setting, clock)
    except _NoGlueError:
        return None
    result = completed(part.circuit, draft.gates, draft.start_of)
    set_native_prices(result.rows, setting.region(site.places))
    return part.rewritten(result.rows, ints(site.places), draft.start_of, result.end_of)


def _may_be_dense(rows: Ints) -> bool:
    """Tell quickly whether a circuit could have a dense layer.

    The wires with the fewest partners are taken away, again and again, until the pairs that are left are dense.
    """
    couplings = rows[rows[:, OP] >= FIRST_COUPLING]
    pairs = np.unique(np.sort(couplings[:, [ONE, OTHER]]), axis=0)
    while len(pairs):
        num_partners_of = np.bincount(pairs.ravel())
        num_wires = int(np.count_nonzero(num_partners_of))
        if is_dense(num_wires, len(pairs)):
            return num_wires >= FEWEST_WIRES
        num_partners = num_partners_of[pairs]
        pairs = pairs[(num_partners > num_partners.min()).all(axis=1)]
    return False


def _site_for(part: Part, size: int, setting: Setting, clock: Clock) -> _Site | None:
    """Choose caterpillars of ``size`` places, and the places for all the wires of a part."""
    graph = setting.graph.with_couplers(part.is_open)
    caterpillar = None  # with iSWAP, a step along a path takes one gate and a leg two, so legs gain nothing
    if not setting.gates.exchanges:
        caterpillar = best_caterpillar(graph, setting.prices[part.is_open], size, clock)
    caterpillars = [] if caterpillar is None else [caterpillar]

    # Wires that cannot move may well lie along a path already, in either direction.
    if caterpillar is None or not part.may_move:
        path = best_path(graph, size, size, clock.deadline)
        if len(path) >= size:
            caterpillars += [Caterpillar.of_path(path), Caterpillar.of_path(path[::-1])]
    if not caterpillars:
        return None
    return _site_around(caterpillars, part, graph)


def _path_site_for(part: Part, size: int, setting: Setting, clock: Clock) -> _Site | None:
    """Choose a path of ``size`` places, and the places for all the wires of a part that may move."""
    graph = setting.graph.with_couplers(part.is_open)
    path = best_path(graph, size, size, clock.deadline)
    if len(path) < size:
        return None
    return _site_around([Caterpillar.of_path(path[:size])], part, graph)


def _site_around(caterpillars: list[Caterpillar], part: Part, graph: Graph) -> _Site | None:
    """Make the site of some caterpillars, or return ``None`` if it has too few places for the part."""
    places = part.places.tolist()
    if part.may_move:
        places = places_by_distance(graph, caterpillars[0].places)[: len(part.places)]
    index_of = {place: index for index, place in enumerate(places)}
    caterpillars = [caterpillar.relabelled(index_of) for caterpillar in caterpillars]
    if len(places) < len(part.places):
        return None
    return _Site(places, caterpillars)


def _draft_of(part: Part, layering: Layering, site: _Site, setting: Setting, clock: Clock) -> _Stretch:
    """Join a network for each layer with the glue around them. Raises ``_NoGlueError`` if some glue is not found."""
    num_wires = part.circuit.num_wires
    region = setting.region(site.places)
    work_per_term = _GLUE_SHARE * clock.left / sum(len(terms) + num_wires for terms in layering.glue)
    glue = _GlueSearch(region, min(work_per_term, _MOST_GLUE_WORK_PER_TERM), setting, clock)

    stretches: list[_Stretch] = []
    place_of = ints(range(num_wires))
    for layer, (terms, terms_after) in zip(layering.layers, pairwise(layering.glue), strict=True):
        require_time(clock)
        if part.may_move and not stretches:
            # The wires may start anywhere, so the first glue is searched backward from where the network needs them.
            network = best_network(layer, site.caterpillars, Surroundings(region.distances, terms, terms_after, None))
            layer_stretch = _with_all_wires(network, place_of, region)
            glue_stretch = glue.find(terms[::-1], layer_stretch.start_of, goal_of=None).reversed()
        else:
            terms_left = terms
            if layer.is_commuting and len(layer.carriers) == num_wires:
                # Such a layer can take the wires wherever the glue leaves them.
                stretches.append(glue.find(terms, place_of, goal_of=None))
                place_of = stretches[-1].end_of
                terms_left = []
            surroundings = Surroundings(region.distances, terms_left, terms_after, place_of)
            layer_stretch = _with_all_wires(best_network(layer, site.caterpillars, surroundings), place_of, region)
            glue_stretch = glue.find(terms_left, place_of, layer_stretch.start_of)
        stretches += [glue_stretch, layer_stretch]
        place_of = layer_stretch.end_of
    stretches.append(glue.find(layering.glue[-1], place_of, part.goal_of))

    gates = np.concatenate([stretch.gates for stretch in stretches])
    return _Stretch(gates, stretches[0].start_of, stretches[-1].end_of)


def _with_all_wires(network: Network, place_of: Ints, region: Region) -> _Stretch:
    """Give the wires outside a network places too: each the free one that is nearest to where ``place_of`` has it."""
    start_of = place_of.copy()
    start_of[list(network.start_of)] = list(network.start_of.values())
    free_places = set(range(len(place_of))) - set(network.start_of.values())

    # The wires that can stay where they are choose first.
    outside = set(range(len(place_of))) - network.start_of.keys()
    for wire in sorted(outside, key=lambda wire: place_of[wire] not in free_places):
        distance_to = region.distances[place_of[wire]]
        start_of[wire] = min(free_places, key=distance_to.__getitem__)
        free_places.remove(start_of[wire])

    end_of = start_of.copy()
    end_of[list(network.end_of)] = list(network.end_of.values())
    gates = with_steps_as_swaps(network.gates) if region.exchanges else network.gates
    return _Stretch(ints(gates), start_of, end_of)


@dataclass(frozen=True)
class _GlueSearch:
    """Finds gates on a region for the terms between layers."""

    region: Region
    work_per_term: float
    setting: Setting
    clock: Clock

    def find(self, terms: list[Term], start_of: Ints, goal_of: Ints | None) -> _Stretch:
        """Return gates that run some terms, and take each wire from its start to its goal, if it has one.

        Raises ``_NoGlueError`` if the search finds none.
        """
        num_wires = len(start_of)
        gates = ints(plain_gates(terms)).reshape(-1, NUM_GATE_COLUMNS)
        must_move = goal_of is not None and (goal_of != start_of).any()
        if not must_move and (gates[:, OP] < FIRST_COUPLING).all():
            gates[:, A] = start_of[gates[:, A]]
            return _Stretch(gates, start_of, start_of)

        # The search sees the glue as a circuit by itself, in which all angles are one symbol, so that none cancel.
        is_rotation = gates[:, OP] == TURN
        index_in_part = gates[is_rotation, B]
        gates[is_rotation, B] = 1
        circuit = PauliCircuit.of(new_rows(gates), num_wires, angles=np.array([math.nan]))
        log = self._shortest_log(Task(circuit, self.region, start_of, goal_of), len(terms) + num_wires)

        # Of the completed circuit, the last one-qubit Cliffords are wanted. Its rotations get back their indices.
        draft = gates_of(circuit, log)
        result = completed(circuit, draft, start_of)
        rotation_rows = np.flatnonzero(draft[:, OP] == TURN)
        result.rows[rotation_rows, B] = index_in_part[draft[rotation_rows, B]]
        return _Stretch(result.rows[:, :NUM_GATE_COLUMNS], start_of, result.end_of)

    def _shortest_log(self, task: Task, num_terms: int) -> Ints:
        """Search with each of two tunings, side by side."""
        budget = Budget(self.work_per_term * num_terms, self.setting.memory)
        rngs = self.setting.rng.spawn(len(FOR_ARITHMETIC))
        jobs = [
            partial(search_pass, task, tuning, budget, rng) for tuning, rng in zip(FOR_ARITHMETIC, rngs, strict=True)
        ]
        logs = [log for log in self.clock.run(jobs, self.clock.left) if log is not None]
        if not logs:
            raise _NoGlueError
        return min(logs, key=len)
