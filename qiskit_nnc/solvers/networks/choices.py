"""Choose among the networks that can run a layer, by their own gates and by those that the glue around will need.

A network may lie on any section of a caterpillar, and run forward or backward. Forward, its wires *end* along the
caterpillar in the order of their turns; backward, they *start* so. That is the side on which a chain of terms between
consecutive wires is cheap. If the layer commutes, the order of the turns is free too.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.primitives import FIRST_COUPLING, OP
from qiskit_nnc.solvers.networks.caterpillars import Caterpillar
from qiskit_nnc.solvers.networks.layers import Layer
from qiskit_nnc.solvers.networks.network import Network, network_of
from qiskit_nnc.solvers.networks.terms import Term

_GATES_PER_STEP = 1.5  # to move one wire by one coupler, which is half a SWAP

_Pair = tuple[int, ...]


class Surroundings(NamedTuple):
    """What a layer's network must fit between.

    Attributes:
        distances: those between the places.
        before, after: the glue on its two sides.
        place_of: where each wire is before that glue, or ``None`` if the wires may start anywhere.
    """

    distances: NDArray[np.int16]
    before: list[Term]
    after: list[Term]
    place_of: Ints | None


def best_network(layer: Layer, caterpillars: list[Caterpillar], surroundings: Surroundings) -> Network:
    """Return the network for a layer that is likely to need the fewest gates, with those of its surroundings."""
    networks: list[Network] = []
    for whole in caterpillars:
        for section in whole.sections(len(layer.carriers)):
            networks += _networks_on(section, layer, surroundings)
    return min(networks, key=lambda network: _expected_gates(network, surroundings))


def _networks_on(caterpillar: Caterpillar, layer: Layer, surroundings: Surroundings) -> Iterator[Network]:
    """Yield the networks that are worth trying on a caterpillar with one place for each wire of a layer."""
    yield from _both_ways(layer, caterpillar)
    if not layer.is_commuting:
        return

    if surroundings.place_of is None:
        pairs = _pairs_of(surroundings.before + surroundings.after, layer.carriers)
        if pairs:
            yield from _both_ways(layer._replace(carriers=_along_chains(layer.carriers, pairs)), caterpillar)
        return

    wire_at = {int(surroundings.place_of[wire]): wire for wire in layer.carriers}
    if wire_at.keys() == set(caterpillar.places):
        as_they_stand = [wire_at[place] for place in caterpillar.places]
        yield network_of(layer._replace(carriers=as_they_stand), caterpillar)


def _both_ways(layer: Layer, caterpillar: Caterpillar) -> list[Network]:
    return [network_of(layer, caterpillar), network_of(layer.reversed(), caterpillar).reversed()]


def _pairs_of(terms: list[Term], wires: Iterable[int]) -> set[_Pair]:
    """Return the pairs, among some wires, that have any of the terms."""
    allowed = set(wires)
    return {term.wires for term in terms if len(term.wires) == 2 and allowed.issuperset(term.wires)}


def _along_chains(wires: list[int], pairs: set[_Pair]) -> list[int]:
    """Order some wires so that many pairs are neighbours: depth first, from the wires with the fewest partners."""
    graph: rx.PyGraph[None, None] = rx.PyGraph()
    graph.extend_from_edge_list([(first, second) for first, second in sorted(pairs)])
    paired = {wire for pair in pairs for wire in pair}

    order: list[int] = []
    for root in sorted(paired, key=graph.degree):
        if root not in order:
            order.append(root)
            order += [wire for _, wire in rx.graph_dfs_edges(graph, root)]
    return order + [wire for wire in wires if wire not in paired]


def _expected_gates(network: Network, surroundings: Surroundings) -> float:
    """Count a network's gates, and guess at those that bring wires to its start and the glue's pairs together."""
    distances = surroundings.distances
    num_steps = _steps_apart(surroundings.before, network.start_of, distances)
    num_steps += _steps_apart(surroundings.after, network.end_of, distances)
    if surroundings.place_of is not None:
        num_steps += distances[surroundings.place_of[list(network.start_of)], list(network.start_of.values())].sum()

    couplings = [gate for gate in network.gates if gate[OP] >= FIRST_COUPLING]
    return len(couplings) + _GATES_PER_STEP * num_steps


def _steps_apart(terms: list[Term], place_of: dict[int, int], distances: NDArray[np.int16]) -> int:
    """Add up how far from being coupled the pairs of some terms are. Wires without a place are left out."""
    return sum(int(distances[place_of[first], place_of[second]]) - 1 for first, second in _pairs_of(terms, place_of))
