"""SABRE's set-up grows faster than the square of the device, so on a large one it is shown only a compact part."""

import rustworkx as rx


def compact_part(network: rx.PyGraph, size: int) -> list[int] | None:
    """The ``size`` places nearest to one in the middle of the largest island, or ``None`` if that has fewer."""
    island = max(map(sorted, rx.connected_components(network)), key=len)
    if len(island) < size:
        return None
    far_end = rx.graph_bfs_layers(network, [island[0]])[-1][0]
    layers = rx.graph_bfs_layers(network, [far_end])
    halfway = sorted(layers[len(layers) // 2])
    middle = halfway[len(halfway) // 2]
    by_distance = [place for layer in rx.graph_bfs_layers(network, [middle]) for place in sorted(layer)]
    return by_distance[:size]
