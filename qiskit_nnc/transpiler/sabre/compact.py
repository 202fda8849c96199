"""Find a compact part of a large device.

SABRE's set-up takes a time that grows faster than the square of the device, so it is shown no more than it can use.
"""

import rustworkx as rx


def compact_part(network: rx.PyGraph, size: int) -> list[int] | None:
    """The ``size`` places nearest to the middle of the largest connected part, or ``None`` if that has fewer.

    >>> compact_part(rx.generators.path_graph(9), 3)
    [4, 3, 5]
    """
    islands = [sorted(places) for places in rx.connected_components(network)]
    largest_island = max(islands, key=len)
    if len(largest_island) < size:
        return None

    middle = _middle_of_island(network, largest_island[0])
    nearest_first: list[int] = []
    for layer in rx.graph_bfs_layers(network, [middle]):
        nearest_first += sorted(layer)
    return nearest_first[:size]


def _middle_of_island(network: rx.PyGraph, any_place: int) -> int:
    """A place near the middle of a connected part. It is found by going to a far edge, and then halfway across."""
    farthest_places = rx.graph_bfs_layers(network, [any_place])[-1]
    layers_from_edge = rx.graph_bfs_layers(network, [farthest_places[0]])
    halfway_places = sorted(layers_from_edge[len(layers_from_edge) // 2])
    return halfway_places[len(halfway_places) // 2]
