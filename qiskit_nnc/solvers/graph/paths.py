"""Simple paths in a graph, on which a circuit can be routed as on a line.

There are two problems: a path of a given length with little error, and a short path through given places. Both are
NP-hard, so the searches are heuristic.

The *loss* of a path is that of one readout on each of its places, and of ``gates_each`` gates on each of its couplers.
A deadline is a reading of ``time.monotonic``.
"""

import time
from collections import deque
from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.random_paths import improving_paths
from qiskit_nnc.solvers.running.clock import Clock

# Without a line there is no routing, so the search for one gets this long even past the deadline.
_GRACE_SECONDS = 0.5

# The beam search keeps about so many paths over all its steps, and at least so many in each.
_BEAM_PATHS = 20_000
_NARROWEST_BEAM = 8
# For a path of more places, the random search runs even if the beam search has found one.
_LONGEST_FOR_BEAM_ALONE = 16
# Where only the random search finds a path, it goes on for so many more places, to leave a choice of the best part.
_SPARE_PLACES = 8
# The work of one step of the random search.
_WORK_PER_STEP = 2500

# The branch and bound takes this many steps divided by the places of the graph, each of which a step may visit. But
# it takes at least so many for each wanted place.
_BRANCHING_EFFORT = 300_000
_LEAST_STEPS_PER_WANTED_PLACE = 4
# It extends a path to only so many of the nearest wanted places.
_MOST_BRANCHES = 4


class ScoredPath(NamedTuple):
    """A path with its loss. These sort from the best to the worst."""

    loss: float
    places: list[int]


def best_stretch(graph: Graph, path: Sequence[int], length: int, gates_each: float) -> ScoredPath:
    """Return the ``length`` consecutive places of a path that have the least loss."""
    # Entry i of each is the loss of the part of the path before its place i.
    readout_before = [0.0, *accumulate(graph.readout_at[place] for place in path)]
    coupling_before = [0.0, *accumulate(graph.losses_from[first][second] for first, second in pairwise(path))]

    losses = []
    for start in range(len(path) - length + 1):
        readout_loss = readout_before[start + length] - readout_before[start]
        coupling_loss = coupling_before[start + length - 1] - coupling_before[start]
        losses.append(readout_loss + gates_each * coupling_loss)

    least_loss = min(losses)
    best_start = losses.index(least_loss)
    return ScoredPath(least_loss, list(path[best_start : best_start + length]))


def best_path(graph: Graph, length: int, gates_each: float, deadline: float) -> list[int]:
    """Return a path of ``length`` places with a low loss, or the longest path found if that is shorter."""
    deadline = max(deadline, time.monotonic() + _GRACE_SECONDS)
    long_enough: list[ScoredPath] = []
    longest: list[int] = []
    for island in graph.islands:
        # The islands come largest first, so none of the rest can do better either.
        if len(island) < length and len(island) <= len(longest):
            break
        for path in _candidate_paths(graph, island, length, gates_each, deadline):
            if len(path) > len(longest):
                longest = path
            if len(path) >= length:
                long_enough.append(best_stretch(graph, path, length, gates_each))

    if not long_enough:
        return longest
    return min(long_enough).places


def _candidate_paths(
    graph: Graph, island: list[int], length: int, gates_each: float, deadline: float
) -> list[list[int]]:
    """Return paths in an island from which one of ``length`` places may be cut. Some may be too short."""
    line = graph.line_in(island)
    if line:
        return [line]

    beam_path = _beam_search(graph, island, length, gates_each)
    has_beam_succeeded = len(beam_path) >= length
    if has_beam_succeeded and length <= _LONGEST_FOR_BEAM_ALONE:
        return [beam_path]

    paths = [beam_path]
    length_sought = length if has_beam_succeeded else length + _SPARE_PLACES
    for path in improving_paths(graph, island, set(island), deadline):
        paths.append(path)
        if len(path) >= length_sought:
            break
    return paths


def _beam_search(graph: Graph, island: list[int], length: int, gates_each: float) -> list[int]:
    """Grow paths from every place a step at a time, keeping those with the least loss, and return the best.

    It is shorter than ``length`` if all the paths that were kept ran into dead ends.
    """
    width = max(_NARROWEST_BEAM, _BEAM_PATHS // length)
    readout_at = graph.readout_at
    losses_from = graph.losses_from

    # Each entry is a path's loss, its places, and their bit set. Plain tuples are the fastest to build and sort.
    beam: list[tuple[float, tuple[int, ...], int]] = [(readout_at[place], (place,), 1 << place) for place in island]
    for _ in range(length - 1):
        candidates = []
        for loss, path, visited in beam:
            for place, coupler_loss in losses_from[path[-1]].items():
                place_bit = 1 << place
                if not visited & place_bit:
                    new_loss = loss + gates_each * coupler_loss + readout_at[place]
                    candidates.append((new_loss, (*path, place), visited | place_bit))
        if not candidates:
            break
        beam = sorted(candidates)[:width]

    _loss, best, _visited = min(beam)
    return list(best)


def long_path(graph: Graph, length: int, work: int, clock: Clock) -> list[int]:
    """Return a path of at least ``length`` places in the largest island, or else the longest that ``work`` finds.

    The clock is charged only if the path is too short, and then with all the work.
    """
    island = graph.islands[0]
    path: list[int] = []
    for path in improving_paths(graph, island, set(island), clock.deadline, work // _WORK_PER_STEP):
        if len(path) >= length:
            return path
    clock.spent += work
    return path


def path_through(graph: Graph, places: Collection[int], wanted: set[int], deadline: float) -> list[int]:
    """Return a short path in the island ``places`` that visits all of ``wanted``, or else as many as it can.

    The path begins and ends on wanted places.
    """
    deadline = max(deadline, time.monotonic() + _GRACE_SECONDS)
    path = graph.line_in(places) or _shortest_through(graph, wanted)
    if path is None:
        *_, with_most_wanted = improving_paths(graph, places, wanted, deadline)
        path = _without_detours(graph, with_most_wanted, wanted)

    visits = [index for index, place in enumerate(path) if place in wanted]
    return path[visits[0] : visits[-1] + 1]


def _shortest_through(graph: Graph, wanted: set[int]) -> list[int] | None:
    """Return the shortest path found that visits all of ``wanted``, or None.

    This is branch and bound over the order of the visits. Each leg takes a shortest route that avoids the path so far.
    """

    def num_wanted_neighbours(place: int) -> int:
        return len(wanted.intersection(graph.neighbours[place]))

    # A place with few wanted neighbours is likely to be an end of the path, so it goes on top of the stack.
    starts = sorted(wanted, key=lambda place: (num_wanted_neighbours(place), place), reverse=True)
    stack = [[place] for place in starts]
    best: list[int] | None = None

    most_steps = max(_LEAST_STEPS_PER_WANTED_PLACE * len(wanted), _BRANCHING_EFFORT // graph.num_places)
    for _ in range(most_steps):
        has_no_detour = best is not None and len(best) == len(wanted)
        if has_no_detour or not stack:
            break

        path = stack.pop()
        on_path = set(path)
        missing = wanted - on_path
        if best is not None and len(path) + len(missing) >= len(best):
            continue
        if not missing:
            best = path
            continue

        legs = sorted(_shortest_routes(graph, path[-1], on_path, missing).values(), key=len)
        stack += [path + leg for leg in reversed(legs[:_MOST_BRANCHES])]
    return best


def _shortest_routes(graph: Graph, start: int, blocked: set[int], stops: set[int]) -> dict[int, list[int]]:
    """Return for each stop that can be reached a shortest route to it, which passes no blocked place and no other stop.

    A route lists the places after ``start``.
    """
    route_to: dict[int, list[int]] = {start: []}
    route_to_stop: dict[int, list[int]] = {}
    queue = deque([start])
    while queue:
        place = queue.popleft()
        for neighbour in graph.neighbours[place]:
            if neighbour in route_to or neighbour in blocked:
                continue
            route_to[neighbour] = [*route_to[place], neighbour]
            if neighbour in stops:
                route_to_stop[neighbour] = route_to[neighbour]
            else:
                queue.append(neighbour)
    return route_to_stop


def _without_detours(graph: Graph, path: list[int], wanted: set[int]) -> list[int]:
    """Replace the part between each two successive wanted places by a shortest route that avoids the rest."""
    visits = [place for place in path if place in wanted]
    for origin, goal in pairwise(visits):
        before = path[: path.index(origin)]
        after = path[path.index(goal) + 1 :]
        leg = _shortest_routes(graph, origin, blocked={*before, *after}, stops={goal})[goal]
        path = [*before, origin, *leg, *after]
    return path
