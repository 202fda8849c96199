"""Improve the routing of one layer of commuting gates by annealing its SWAPs.

A *walk* is an initial order and a list of SWAPs on couplers. Every gate of the layer can run whenever its qubits are
adjacent, so any walk that brings each pair together at some time is a routing. This module turns a routing into a walk
and back; ``walk_annealing`` has the kernel that changes the walk.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.routing import GATE_INDEX, ONE_QUBIT, OTHER_QUBIT, STEP_SIZE, SWAP, Routing, exchange, rows
from qiskit_nnc.solvers.graph.heuristic.beam import Instance
from qiskit_nnc.solvers.graph.heuristic.walk_annealing import (
    BEST,
    NUM_WALKS,
    WORK_PER_SWAP,
    Layer,
    Schedule,
    Walks,
    anneal,
)
from qiskit_nnc.solvers.running.clock import Meter

_NUM_STAGES = 64
"""The temperature falls, and the penalty rises, in this many stages."""

# The temperature, in SWAPs.
_FIRST_TEMPERATURE = 0.5
_LAST_TEMPERATURE = 0.15

# What a pair that never meets costs, in SWAPs, for each SWAP that would bring it together at the start.
_FIRST_PENALTY = 0.6
_LAST_PENALTY = 1.4

_LEAST_MOVES = 30
"""With fewer moves than this for each SWAP and qubit, a walk does not get back to where a beam left it."""

_MOST_MOVES = 2**30
"""Each move has a number of its own, which must fit 32 bits."""

# The work of a move, apart from what the walk's SWAPs add.
_MOVE_WORK = 30
_WORK_PER_GATE = 2
_PLACES_PER_UNIT_OF_WORK = 2

_Coupler = tuple[int, int]


class _Walk(NamedTuple):
    """The qubit at each place at the start, and the two places of each SWAP."""

    order: Ints
    swaps: list[_Coupler]


def least_work(instance: Instance, swaps: int) -> int:
    """Return the work below which annealing a walk of this many SWAPs is of no use."""
    return _LEAST_MOVES * swaps * instance.num_active * _work_per_move(instance, swaps)


def _work_per_move(instance: Instance, swaps: int) -> int:
    problem = instance.problem
    work_on_places = problem.num_qubits // _PLACES_PER_UNIT_OF_WORK
    return _MOVE_WORK + _WORK_PER_GATE * problem.num_gates + WORK_PER_SWAP * swaps + work_on_places


def annealed_walk(instance: Instance, routing: Routing, rng: np.random.Generator, meter: Meter) -> Routing | None:
    """Anneal a routing with all of the meter's work, and return the best one found. It can be worse than the first.

    The problem's gates must all commute, and no two may be on the same pair. The result is ``None`` if the routing
    needs a coupler that the metric leaves out for its errors.
    """
    layer = _layer_of(instance)
    couplers = list(zip(layer.sources.tolist(), instance.metric.neighbours.tolist(), strict=True))
    arc_of_coupler = {coupler: arc for arc, coupler in enumerate(couplers)}
    swaps = _swapped_places(routing)
    if not all(coupler in arc_of_coupler for coupler in swaps):
        return None

    walks = _first_walks(instance, routing.initial_order, [arc_of_coupler[coupler] for coupler in swaps])
    num_moves = min(meter.left // _work_per_move(instance, len(swaps)), _MOST_MOVES)
    schedule = Schedule(
        temperatures=np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, _NUM_STAGES),
        penalties=np.linspace(_FIRST_PENALTY, _LAST_PENALTY, _NUM_STAGES),
        num_moves=num_moves // _NUM_STAGES,
        base_work=_work_per_move(instance, swaps=0),
        seed=int(rng.integers(2**62)),
    )
    anneal(layer, instance.metric, walks, schedule, meter.cells)

    # The qubits that stand for empty places get their own numbers back.
    empty = instance.num_active
    order = walks.orders[BEST]
    order[order == empty] = routing.initial_order[routing.initial_order >= empty]
    best_arcs = walks.arcs[BEST, : walks.num_swaps[BEST]]
    best_walk = _Walk(order, [couplers[arc] for arc in best_arcs.tolist()])

    annealed = _RoutingBuilder(instance, best_walk).build()
    if len(annealed.gate_sequence) != instance.problem.num_gates:
        return None
    return annealed


def _layer_of(instance: Instance) -> Layer:
    """Lay out the gates for the kernel."""
    problem = instance.problem
    num_gates = problem.num_gates

    qubits_a = problem.gates[:, ONE_QUBIT]
    qubits_b = problem.gates[:, OTHER_QUBIT]
    gate_of = np.full((instance.num_active + 1, instance.num_active + 1), num_gates, dtype=np.int32)
    gate_of[qubits_a, qubits_b] = np.arange(num_gates)
    gate_of[qubits_b, qubits_a] = np.arange(num_gates)

    join_costs = np.ones(num_gates + 1, dtype=np.float32)
    if problem.aim.heeds_joins:
        join_costs[:num_gates] = problem.aim.joined / SWAP_PRICE

    places = np.arange(problem.num_qubits, dtype=np.int32)
    return Layer(
        pairs=ints(problem.gates),
        gate_of=gate_of,
        join_costs=join_costs,
        sources=np.repeat(places, np.diff(instance.metric.first)),
        has_free_start=problem.ends.start is None,
    )


def _first_walks(instance: Instance, order: Ints, swap_arcs: list[int]) -> Walks:
    """Allocate the kernel's walks, each a copy of the given one, with room to grow to about twice its length."""
    problem = instance.problem
    empty = instance.num_active
    num_swaps = len(swap_arcs)
    arcs = np.zeros((NUM_WALKS, 2 * (num_swaps + 1)), dtype=np.int32)
    arcs[:, :num_swaps] = swap_arcs
    return Walks(
        orders=ints([np.minimum(order, empty)] * NUM_WALKS),
        arcs=arcs,
        num_swaps=ints([num_swaps] * NUM_WALKS),
        qubit_at=np.zeros(problem.num_qubits, dtype=np.int32),
        start_of=np.zeros(empty + 1, dtype=np.int32),
        met_at=np.zeros(problem.num_gates + 1, dtype=np.int32),
        swapped_at=np.zeros(problem.num_gates + 1, dtype=np.int32),
    )


def _swapped_places(routing: Routing) -> list[_Coupler]:
    """Return the two places of each SWAP of a routing."""
    qubit_at = routing.initial_order.tolist()
    place_of = inverse(routing.initial_order).tolist()
    swaps = []
    for qubit_a, qubit_b, _ in rows(routing.steps[routing.steps[:, GATE_INDEX] == SWAP]):
        exchange(qubit_at, place_of, qubit_a, qubit_b)
        swaps.append((place_of[qubit_a], place_of[qubit_b]))
    return swaps


def _swapped_pairs(walk: _Walk) -> list[frozenset[int]]:
    """Return the two qubits of each SWAP of a walk."""
    qubit_at = walk.order.tolist()
    place_of = inverse(walk.order).tolist()
    pairs = []
    for place_a, place_b in walk.swaps:
        pairs.append(frozenset((qubit_at[place_a], qubit_at[place_b])))
        exchange(qubit_at, place_of, qubit_at[place_a], qubit_at[place_b])
    return pairs


class _RoutingBuilder:
    """Turns one walk into a routing.

    If a gate's qubits are ever swapped with each other, it runs just before the first such SWAP, which then joins it.
    Any other gate runs when its qubits first meet, and is left out if they never do.
    """

    def __init__(self, instance: Instance, walk: _Walk) -> None:
        self._metric = instance.metric
        self._walk = walk
        self._qubit_at = walk.order.tolist()
        self._place_of = inverse(walk.order).tolist()
        self._steps: list[tuple[int, int, int]] = []
        self._waiting_gate_of = {frozenset(pair): gate for gate, pair in enumerate(instance.problem.gates.tolist())}

    def build(self) -> Routing:
        swapped_pairs = _swapped_pairs(self._walk)
        joined_gate_of = {}
        for pair in swapped_pairs:
            if pair in self._waiting_gate_of:
                joined_gate_of[pair] = self._waiting_gate_of.pop(pair)

        self._run_gates_at(range(len(self._qubit_at)))
        for coupler, pair in zip(self._walk.swaps, swapped_pairs, strict=True):
            qubit_a, qubit_b = pair
            if pair in joined_gate_of:
                self._steps.append((qubit_a, qubit_b, joined_gate_of.pop(pair)))
            self._steps.append((qubit_a, qubit_b, SWAP))
            exchange(self._qubit_at, self._place_of, qubit_a, qubit_b)
            self._run_gates_at(coupler)
        return Routing(ints(self._walk.order), ints(self._steps).reshape(-1, STEP_SIZE))

    def _run_gates_at(self, places: Iterable[int]) -> None:
        """Run each waiting gate that is now on a coupler at one of these places."""
        metric = self._metric
        for place in places:
            qubit = self._qubit_at[place]
            for neighbour in metric.neighbours[metric.first[place] : metric.first[place + 1]].tolist():
                partner = self._qubit_at[neighbour]
                gate = self._waiting_gate_of.pop(frozenset((qubit, partner)), None)
                if gate is not None:
                    self._steps.append((qubit, partner, gate))
