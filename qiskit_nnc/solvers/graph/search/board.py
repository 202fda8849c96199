"""A *board* is a graph as the search's kernels read it, with its symmetries.

A symmetry, or automorphism, maps each routing to one of the same cost. So the search may treat a state and its images
as one. It is sound to use only some of the symmetries: the search then merely does some of its work twice.
"""

from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.arrays import distances_of

NOWHERE = -1
"""The place of a qubit that has not been placed yet, and the target of one that may end anywhere."""

# The columns of ``Board.arcs``. An arc leads from its tail to its head.
TAIL = 0
HEAD = 1

IDENTITY = 0
"""The number of the symmetry that moves no place."""
NO_SYMMETRY = -1
"""Ends each row of ``Board.lowering``."""

# The most symmetries that are sought.
_MOST_SYMMETRIES = 720
# The most symmetries that are tried on one state. Each costs time at every state.
_MOST_SYMMETRIES_TRIED = 24
# On a graph with more places, no symmetries are sought.
_MOST_PLACES_MATCHED = 200
# Where rustworkx gives up its search for symmetries.
_MOST_MATCHING_STEPS = 20_000


class Board(NamedTuple):
    """A graph and some of its symmetries, as arrays.

    Attributes:
        arcs: each coupler in both directions, as rows (``TAIL``, ``HEAD``) sorted by tail.
        first_arc: the arcs that leave place p are ``first_arc[p]:first_arc[p + 1]``.
        distances: the number of couplers on a shortest path between each two places.
        images: ``images[symmetry, place]`` is where a symmetry takes a place. The first symmetry is the identity.
        lowering: for each place, symmetries that take it to the lowest of its images, and then ``NO_SYMMETRY``.
        is_path: whether each place is coupled to the next and to no other.
    """

    arcs: Ints
    first_arc: Ints
    distances: NDArray[np.int16]
    images: NDArray[np.int16]
    lowering: Ints
    is_path: bool

    @property
    def num_places(self) -> int:
        return len(self.distances)


def board_of(graph: Graph, images: NDArray[np.int16] | None = None) -> Board:
    """Make the board of a graph with the symmetries ``images``, or with only the identity."""
    if images is None:
        images = _only_the_identity(graph.num_places)

    arcs = np.concatenate((graph.couplers, graph.couplers[:, ::-1]))
    arcs = ints(arcs[np.lexsort((arcs[:, HEAD], arcs[:, TAIL]))])
    couples_only_next = bool((np.diff(graph.couplers) == 1).all())
    return Board(
        arcs=arcs,
        first_arc=ints(arcs[:, TAIL].searchsorted(np.arange(graph.num_places + 1))),
        distances=distances_of(graph),
        images=np.ascontiguousarray(images),
        lowering=_lowering_symmetries(images),
        is_path=couples_only_next and len(graph.couplers) == graph.num_places - 1,
    )


def _only_the_identity(num_places: int) -> NDArray[np.int16]:
    return np.arange(num_places, dtype=np.int16)[np.newaxis]


def _lowering_symmetries(images: NDArray[np.int16]) -> Ints:
    """List for each place the first few symmetries that take it to its lowest image. See ``Board.lowering``."""
    lowest_image = images.min(axis=0)
    places, symmetries = np.nonzero(lowest_image[:, np.newaxis] == images.T)

    # The pairs are sorted by place, so this numbers the symmetries of each place from 0.
    columns = np.arange(len(places)) - places.searchsorted(places)
    is_tried = columns < _MOST_SYMMETRIES_TRIED

    lowering = np.full((len(lowest_image), _MOST_SYMMETRIES_TRIED + 1), NO_SYMMETRY, dtype=np.int32)
    lowering[places[is_tried], columns[is_tried]] = symmetries[is_tried]
    return lowering


def automorphisms(graph: Graph) -> NDArray[np.int16]:
    """Return the identity and as many other symmetries as are quickly found, in the form of ``Board.images``.

    Places with no coupler stay fixed.
    """
    if graph.num_places > _MOST_PLACES_MATCHED:
        return _only_the_identity(graph.num_places)
    return _cached_automorphisms(graph.num_places, ints(graph.couplers).tobytes())


@lru_cache(maxsize=16)
def _cached_automorphisms(num_places: int, coupler_bytes: bytes) -> NDArray[np.int16]:
    """Match a graph with itself. The couplers come as bytes, so that equal graphs share an entry of the cache."""
    place_of_node, edge_ends = np.unique(np.frombuffer(coupler_bytes, dtype=np.int32), return_inverse=True)
    network: rx.PyGraph = rx.PyGraph()
    network.extend_from_edge_list([(first, second) for first, second in edge_ends.reshape(-1, 2).tolist()])
    mappings = rx.vf2_mapping(network, network, id_order=False, call_limit=_MOST_MATCHING_STEPS)

    identity = np.arange(num_places, dtype=np.int16)
    images = [identity]
    for mapping in islice(mappings, _MOST_SYMMETRIES):
        image = identity.copy()
        image[place_of_node[list(mapping.keys())]] = place_of_node[list(mapping.values())]
        if not np.array_equal(image, identity):
            images.append(image)
    return np.array(images)
