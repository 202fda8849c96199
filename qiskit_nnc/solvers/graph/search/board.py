"""A graph as the search's kernels read it, with its symmetries."""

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

TAIL, HEAD = range(2)

_MOST_SYMMETRIES = 720  # any subset of the automorphisms is sound, and each one tried costs time at every state
_MOST_TRIED = 24
_MOST_PLACES_MATCHED = 200
_MOST_MATCHING_STEPS = 20_000


class Board(NamedTuple):
    """Attributes:

    arcs: each coupler in both directions, as rows (tail, head) sorted by tail.
    first_arc: where each place's arcs start, and where the last place's end.
    images: for each symmetry, the image of each place. The first symmetry is the identity.
    lowering: rows of symmetries, padded with -1. Row p holds those that take p to its lowest image.
    is_path: whether each place is coupled to the next and to no other.
    """

    arcs: Ints
    first_arc: Ints
    distances: NDArray[np.int16]
    images: NDArray[np.int16]
    lowering: Ints
    is_path: bool


def board_of(graph: Graph, images: NDArray[np.int16] | None = None) -> Board:
    """The board of a graph with the symmetries ``images``, or with none."""
    size = graph.num_places
    if images is None:
        images = np.arange(size, dtype=np.int16)[None]
    arcs = np.concatenate((graph.couplers, graph.couplers[:, ::-1]))
    arcs = ints(arcs[np.lexsort((arcs[:, HEAD], arcs[:, TAIL]))])
    places, symmetries = np.nonzero(images.min(axis=0)[:, None] == images.T)
    column = np.arange(len(places)) - places.searchsorted(places)
    lowering = np.full((size, _MOST_TRIED + 1), -1, dtype=np.int32)
    tried = column < _MOST_TRIED
    lowering[places[tried], column[tried]] = symmetries[tried]
    return Board(
        arcs=arcs,
        first_arc=ints(arcs[:, TAIL].searchsorted(np.arange(size + 1))),
        distances=distances_of(graph),
        images=np.ascontiguousarray(images),
        lowering=lowering,
        is_path=len(graph.couplers) == size - 1 and bool((np.diff(graph.couplers) == 1).all()),
    )


def automorphisms(graph: Graph) -> NDArray[np.int16]:
    """The identity, and as many other automorphisms as are quickly found. Uncoupled places stay fixed."""
    if graph.num_places > _MOST_PLACES_MATCHED:
        return np.arange(graph.num_places, dtype=np.int16)[None]
    return _automorphisms(graph.num_places, ints(graph.couplers).tobytes())


@lru_cache(maxsize=16)
def _automorphisms(num_places: int, couplers: bytes) -> NDArray[np.int16]:
    network: rx.PyGraph = rx.PyGraph()
    coupled, ends = np.unique(np.frombuffer(couplers, dtype=np.int32), return_inverse=True)
    network.extend_from_edge_list([(one, other) for one, other in ends.reshape(-1, 2).tolist()])
    identity = np.arange(num_places, dtype=np.int16)
    found = [identity]
    for mapping in islice(
        rx.vf2_mapping(network, network, id_order=False, call_limit=_MOST_MATCHING_STEPS), _MOST_SYMMETRIES
    ):
        image = identity.copy()
        image[coupled[list(mapping.keys())]] = coupled[list(mapping.values())]
        if not np.array_equal(image, identity):
            found.append(image)
    return np.array(found)
