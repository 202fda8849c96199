"""Find initial orders by simulated annealing, so that qubits that share early gates start close together.

Some pairs of qubits have a weight, and the annealing lowers

    cost = sum over those pairs of weight * gap between the two qubits' places

where the gaps are those of ``Metric.gaps``. ``pair_weights`` makes the weights, ``gathered_order`` gives a random order
to begin with, and ``annealed_order`` improves it. Qubits with gates are numbered first, and the others stand for empty
places.

Readout errors fit the same sum. If they count, the gaps have one more column, with the cost of readout on each place. A
measured qubit is then paired with the *readout partner*, a qubit of no circuit, which stands for ever on that column.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import ANY, Floats, Ints, ints, inverse
from qiskit_nnc.model.problem import graph_of
from qiskit_nnc.model.routing import ONE_QUBIT, OTHER_QUBIT
from qiskit_nnc.solvers.beams.randomness import next_word
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel, uint32
from qiskit_nnc.solvers.graph.heuristic.beam import Instance
from qiskit_nnc.solvers.graph.heuristic.states import Metric, Shorts, Singles, exchange_places
from qiskit_nnc.solvers.running.clock import Meter

_TEMPERATURES = np.append(np.geomspace(1.2, 0.15, 28), (0.1, 0.07, 0.04, 0.02))
"""The cooling schedule, as shares of what it costs to take an average qubit one coupler from all its partners."""

_HOPELESS_GROWTH = 12
"""A move that raises the cost by this many times the temperature is refused without computing its tiny chance."""

_LEAST_WEIGHT = 0.01
"""A gate with no more weight than this is left out."""

_HOME_WEIGHT = 0.5
"""The weight between a qubit and the one on whose start it must end."""

_NUM_CENTRES = 4
"""So many random places are tried as the centre around which qubits are gathered."""

# The work of one call, of each gate that is weighed, of one move, and of each pair that a move looks at.
_CALL_WORK = 150_000
_WORK_PER_GATE = 50
_MOVE_WORK = 28
_WORK_PER_PARTNER = 3

# One random word gives all four draws of a move. Each is a field of some bits, which begins at some shift. A field of b
# bits picks one of n things as (field * n) >> b.
_QUBIT_SHIFT = 48
_QUBIT_BITS = 16
_QUBIT_MASK = 2**_QUBIT_BITS - 1
_PARTNER_SHIFT = 36
_NEIGHBOUR_SHIFT = 24
_CHOICE_BITS = 12  # for the partner and for the neighbour
_CHOICE_MASK = 2**_CHOICE_BITS - 1
_CHANCE_SHIFT = 4
_CHANCE_RANGE = 2**20
_CHANCE_MASK = _CHANCE_RANGE - 1


class _Partners(NamedTuple):
    """The weighted pairs as adjacency lists, for the kernel. A pair of qubits with gates is listed under both.

    Attributes:
        first: the entries of qubit q are ``first[q]:first[q + 1]``. Only qubits with gates have a range.
        qubits: for each entry, the other qubit. The readout partner is numbered just after the qubits with gates.
        weights: for each entry, the weight of the pair.
    """

    first: Ints
    qubits: Shorts
    weights: Singles


class PairWeights(NamedTuple):
    """The cost that annealing lowers.

    Attributes:
        instance: the problem, with the metric that has the gaps.
        partners: the pairs with their weights.
        total: the sum of all entries' weights, which sets the scale of the temperatures.
        num_gates: how many gates went into the weights.
    """

    instance: Instance
    partners: _Partners
    total: float
    num_gates: int


class _Pulls(NamedTuple):
    """Each of ``qubits`` is drawn toward one of ``partners``, with one of ``weights``. A pair may come many times."""

    qubits: np.ndarray
    partners: np.ndarray
    weights: np.ndarray


def pair_weights(instance: Instance, gate_weights: np.ndarray, power: float) -> PairWeights:
    """Weigh the pairs of qubits, given a weight for each gate.

    A pair's weight is that of its gates together, raised to ``power``. Below 1, rare pairs count nearly as much as
    common ones, which finds the order that most pairs fit, where there is one.
    """
    num_active = instance.num_active
    gates = np.flatnonzero(gate_weights > _LEAST_WEIGHT)
    pairs = instance.problem.gates[gates]
    pulls = _both_ways(pairs[:, ONE_QUBIT], pairs[:, OTHER_QUBIT], gate_weights[gates])
    pulls += _pulls_of_homes(instance)
    pulls += _pulls_of_readout(instance)

    # Add up the pulls on each pair. The keys sort by qubit, and then by partner.
    key_base = 2 * num_active
    keys = np.concatenate([pull.qubits.astype(np.int64) * key_base + pull.partners for pull in pulls])
    distinct = np.unique(keys)
    entry_of_pull = distinct.searchsorted(keys)
    weights = np.bincount(entry_of_pull, np.concatenate([pull.weights for pull in pulls])) ** power

    qubits, partner_qubits = np.divmod(distinct, key_base)
    partners = _Partners(
        first=ints(qubits.searchsorted(np.arange(num_active + 1))),
        qubits=partner_qubits.astype(np.uint16),
        weights=weights.astype(np.float32),
    )
    return PairWeights(instance, partners, total=weights.sum(), num_gates=len(gates))


def _both_ways(qubits: np.ndarray, partners: np.ndarray, weights: np.ndarray) -> list[_Pulls]:
    return [_Pulls(qubits, partners, weights), _Pulls(partners, qubits, weights)]


def _pulls_of_homes(instance: Instance) -> list[_Pulls]:
    """If a qubit must end where another starts, draw the two together."""
    if instance.problem.ends.homes is None:
        return []
    homes = instance.problem.ends.homes[: instance.num_active]
    moved_qubits = np.flatnonzero((homes != np.arange(instance.num_active)) & (homes != ANY))
    return _both_ways(moved_qubits, homes[moved_qubits], np.full(len(moved_qubits), _HOME_WEIGHT))


def _pulls_of_readout(instance: Instance) -> list[_Pulls]:
    """If readout errors count, draw each measured qubit toward the readout partner."""
    problem = instance.problem
    has_readout_column = instance.metric.gaps.shape[1] > problem.num_qubits
    if problem.readouts is None or not has_readout_column:
        return []
    measured_qubits = np.flatnonzero(problem.readouts[: instance.num_active])
    readout_partner = np.full(len(measured_qubits), instance.num_active)
    return [_Pulls(measured_qubits, readout_partner, problem.readouts[measured_qubits])]


def gathered_order(instance: Instance, like: Ints, rng: np.random.Generator) -> Ints:
    """Return a random order with the qubits huddled together, each on the island where the order ``like`` has it.

    An *island* is a connected part of the device.
    """
    gaps = instance.metric.gaps
    order = ints(like)
    for island in graph_of(instance.problem).islands:
        places = np.array(island)
        qubits = like[island]
        active_qubits = qubits[qubits < instance.num_active]
        idle_qubits = qubits[qubits >= instance.num_active]
        if not len(active_qubits):
            continue

        # Of a few random centres, take the one with enough places closest around it.
        centres = rng.choice(places, _NUM_CENTRES)
        sorted_gaps = np.sort(gaps[np.ix_(centres, places)])
        spreads = sorted_gaps[:, : len(active_qubits)].sum(axis=1)
        centre = centres[spreads.argmin()]

        nearest_first = places[np.argsort(gaps[centre, places], kind="stable")]
        order[nearest_first] = np.append(rng.permutation(active_qubits), idle_qubits)
    return order


def annealed_order(weights: PairWeights, start: Ints, work: float, rng: np.random.Generator, meter: Meter) -> Ints:
    """Anneal the order ``start`` for about ``work``, and return the result. No qubit leaves its island."""
    metric = weights.instance.metric
    num_active = weights.instance.num_active

    # As in a beam's state, ``place_of`` has two entries for each qubit with gates, as ``exchange_places`` expects.
    # Only the first half ever changes. The second begins with the readout partner.
    readout_column = weights.instance.problem.num_qubits
    qubit_at = start.astype(np.uint16)
    place_of = np.full(2 * num_active, readout_column, dtype=np.uint16)
    place_of[:num_active] = inverse(start)[:num_active]

    # A move looks at the partners of two qubits.
    work_per_move = _MOVE_WORK + 2 * _WORK_PER_PARTNER * len(weights.partners.qubits) / num_active
    schedule = _Schedule(
        temperatures=_TEMPERATURES * metric.unit * weights.total / num_active,
        num_moves=int(work / (len(_TEMPERATURES) * work_per_move)),
        seed=int(rng.integers(1, 2**62)),
    )

    _anneal(metric, weights.partners, schedule, qubit_at, place_of)
    meter.charge(int(work) + _CALL_WORK + _WORK_PER_GATE * weights.num_gates)
    return ints(qubit_at)


class _Schedule(NamedTuple):
    """The temperatures in units of the cost, the number of moves at each, and the first random word."""

    temperatures: Floats
    num_moves: int
    seed: int


@kernel
def _anneal(metric: Metric, partners: _Partners, schedule: _Schedule, qubit_at: Shorts, place_of: Shorts) -> None:
    """Anneal an order in place, by the Metropolis rule.

    A move takes a random qubit to a neighbour of one of its partners, or of itself. What stood there takes its place.
    """
    first = partners.first
    num_active = len(first) - 1
    word = schedule.seed
    for temperature in schedule.temperatures:
        for _ in range(schedule.num_moves):
            word = next_word(word)
            qubit_draw = (word >> _QUBIT_SHIFT) & _QUBIT_MASK
            qubit = (qubit_draw * num_active) >> _QUBIT_BITS

            # The entry past its last partner stands for the qubit itself, and so does that of the readout partner.
            partner_draw = (word >> _PARTNER_SHIFT) & _CHOICE_MASK
            num_partners = first[qubit + 1] - first[qubit]
            entry = first[qubit] + ((partner_draw * (num_partners + 1)) >> _CHOICE_BITS)
            is_partner = entry < first[qubit + 1] and partners.qubits[entry] < num_active
            centre = place_of[partners.qubits[entry] if is_partner else qubit]

            neighbour_draw = (word >> _NEIGHBOUR_SHIFT) & _CHOICE_MASK
            num_neighbours = metric.first[centre + 1] - metric.first[centre]
            arc = metric.first[centre] + ((neighbour_draw * num_neighbours) >> _CHOICE_BITS)

            origin = int64(place_of[qubit])
            target = int64(metric.neighbours[arc])
            displaced = int64(qubit_at[target])
            growth = _cost_growth(metric, partners, place_of, qubit, displaced, target)
            growth += _cost_growth(metric, partners, place_of, displaced, qubit, origin)

            if growth > 0:
                if growth >= _HOPELESS_GROWTH * temperature:
                    continue
                chance_draw = (word >> _CHANCE_SHIFT) & _CHANCE_MASK
                if chance_draw >= _CHANCE_RANGE * np.exp(-growth / temperature):
                    continue
            exchange_places(qubit_at, place_of, origin, target)


@helper
def _cost_growth(
    metric: Metric, partners: _Partners, place_of: Shorts, qubit: int, displaced: int, target: int
) -> np.float32:
    """Return how much the cost of a qubit's pairs grows if it trades places with ``displaced``, on ``target``."""
    growth = np.float32(0)
    num_active = len(partners.first) - 1
    if qubit >= num_active:
        return growth

    partner_qubits = partners.qubits
    weights = partners.weights
    new_gaps = metric.gaps[target]
    old_gaps = metric.gaps[place_of[qubit]]
    for entry in range(uint32(partners.first[qubit]), uint32(partners.first[qubit + 1])):
        partner = partner_qubits[entry]
        # Two qubits that trade places keep their gap. But an empty place can have the number of the readout partner.
        if partner != displaced or displaced >= num_active:
            partner_place = place_of[partner]
            growth += weights[entry] * np.float32(new_gaps[partner_place] - old_gaps[partner_place])
    return growth
