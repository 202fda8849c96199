"""Simple paths in a graph. Both searches are heuristic: the problems are NP-hard."""

import random
import time
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, pairwise

from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.running.clock import Clock

_EXHAUSTIVE_STEPS = 60_000
_WALK_STEPS = 400_000
_WORK_PER_STEP = 2500
_BEAM_STEPS = 20_000
_GRACE_SECONDS = 0.5  # without a line there is no routing, so finding one may outlast a tiny limit


def best_stretch(graph: Graph, path: Sequence[int], length: int, gates_each: float) -> tuple[float, list[int]]:
    """The ``length`` consecutive places of a path with the least error, and that error."""
    readout = [0.0, *accumulate(graph.readout_at[place] for place in path)]
    coupling = [0.0, *accumulate(graph.losses_from[a][b] for a, b in pairwise(path))]
    loss, start = min(
        (readout[s + length] - readout[s] + gates_each * (coupling[s + length - 1] - coupling[s]), s)
        for s in range(len(path) - length + 1)
    )
    return loss, list(path[start : start + length])


def best_path(graph: Graph, length: int, gates_each: float, deadline: float) -> list[int]:
    """A low-error path of ``length`` places, with ``gates_each`` gates a coupler; else the longest found."""
    deadline = max(deadline, time.monotonic() + _GRACE_SECONDS)
    found: list[tuple[float, list[int]]] = []
    longest: list[int] = []
    for places in map(set, graph.islands):
        if len(places) <= len(longest) and len(places) < length:
            break
        line = graph.line_in(places)
        paths = [line] if line else [_beam(graph, places, length, gates_each)]
        if not line and (length > 16 or len(paths[0]) < length):
            for path in _walks(graph, places, set(places), deadline):
                paths.append(path)
                if len(path) >= length + 8 or (len(paths[0]) >= length and len(path) >= length):
                    break
        longest = max([longest, *paths], key=len)
        found += [best_stretch(graph, path, length, gates_each) for path in paths if len(path) >= length]
    return min(found)[1] if found else longest


def long_path(graph: Graph, length: int, work: int, clock: Clock) -> list[int]:
    """A path of at least ``length`` places in the largest island, or the longest that ``work`` finds."""
    places, path = graph.islands[0], list[int]()
    for path in _walks(graph, places, set(places), clock.deadline, work // _WORK_PER_STEP):
        if len(path) >= length:
            return path
    clock.spent += work
    return path


def _beam(graph: Graph, places: Collection[int], length: int, gates_each: float) -> list[int]:
    """Grow paths from every place a step at a time, keeping those with the least error."""
    width = max(8, _BEAM_STEPS // length)
    paths: list[tuple[float, tuple[int, ...], int]] = [(graph.readout_at[q], (q,), 1 << q) for q in sorted(places)]
    for _ in range(length - 1):
        grown = [
            (loss + gates_each * error + graph.readout_at[place], (*path, place), used | 1 << place)
            for loss, path, used in paths
            for place, error in graph.losses_from[path[-1]].items()
            if not used >> place & 1
        ]
        if not grown:
            break
        paths = sorted(grown)[:width]
    return list(min(paths)[1])


def _walks(
    graph: Graph, places: Collection[int], wanted: set[int], deadline: float, most_steps: int = _WALK_STEPS
) -> Iterator[list[int]]:
    """Paths that visit ever more wanted places, from a random walk through the space of paths.

    A step extends one end. Where the end runs into the path, the part beyond the meeting is
    reversed (a Pósa rotation); at a dead end, and now and then, the end retreats.
    """
    rng = random.Random(0)
    path = [min(wanted, key=lambda place: (len(graph.losses_from[place]), place))]
    on_path, count, best, best_path = set(path), 1, 0, path[:]
    for step in range(min(most_steps, 40 * len(places) ** 2)):
        if count > best:
            best, best_path = count, path[:]
            yield best_path
        if best == len(wanted) or (step % 256 == 0 and time.monotonic() > deadline):
            return
        neighbours = graph.losses_from[path[-1]]
        free = [place for place in neighbours if place not in on_path]
        if free:
            path.append(min(free, key=lambda q: (q not in wanted) + len(graph.losses_from[q]) / 4 + 2 * rng.random()))
            on_path.add(path[-1])
            count += path[-1] in wanted
            continue
        pivots = [place for place in neighbours if place not in path[-2:]]
        if pivots and rng.random() < 0.97:
            after = path.index(rng.choice(pivots)) + 1
            path[after:] = path[after:][::-1]
        else:
            for _ in range(min(len(path) - 1, rng.choice((1, 2, 3, 6)))):
                count -= path[-1] in wanted
                on_path.remove(path.pop())
        if rng.random() < 0.2:
            path.reverse()
        if step % 2000 == 0 and count < best - 12:
            path, on_path, count = best_path[:], set(best_path), best


def path_through(graph: Graph, places: Collection[int], wanted: set[int], deadline: float) -> list[int]:
    """A short path in a connected set that visits all of ``wanted``; else the one that visits the most."""
    deadline = max(deadline, time.monotonic() + _GRACE_SECONDS)
    path = graph.line_in(places) or _shortest_through(graph, wanted)
    if path is None:
        *_, path = _walks(graph, places, wanted, deadline)
        path = _shortened(graph, path, wanted)
    visits = [index for index, place in enumerate(path) if place in wanted]
    return path[visits[0] : visits[-1] + 1]


def _routes(graph: Graph, start: int, blocked: Collection[int], stops: Collection[int]) -> dict[int, list[int]]:
    """Shortest routes from a place, without it, that avoid ``blocked`` and end on reaching a stop."""
    route_to: dict[int, list[int]] = {start: []}
    queue = deque([start])
    while queue:
        place = queue.popleft()
        for other in graph.losses_from[place]:
            if other not in route_to and other not in blocked:
                route_to[other] = [*route_to[place], other]
                if other not in stops:
                    queue.append(other)
    return {place: route for place, route in route_to.items() if route and place in stops}


def _shortest_through(graph: Graph, wanted: set[int]) -> list[int] | None:
    """Branch and bound over the order of the visits, each leg by a shortest free route."""
    best: list[int] | None = None
    starts = sorted(wanted, key=lambda place: (-len(wanted.intersection(graph.losses_from[place])), -place))
    stack = [[place] for place in starts]
    for _ in range(max(4 * len(wanted), 5 * _EXHAUSTIVE_STEPS // graph.num_places)):
        if not stack or (best is not None and len(best) == len(wanted)):
            break
        path = stack.pop()
        on_path = set(path)
        missing = wanted - on_path
        if best is None or len(path) + len(missing) < len(best):
            if not missing:
                best = path
            legs = sorted(_routes(graph, path[-1], on_path, missing).values(), key=len)
            stack += [path + leg for leg in reversed(legs[:4])]
    return best


def _shortened(graph: Graph, path: list[int], wanted: set[int]) -> list[int]:
    """Replace each detour between two wanted places by a shortest free route."""
    for first, second in pairwise([place for place in path if place in wanted]):
        start, end = path.index(first), path.index(second)
        leg = _routes(graph, first, {*path[:start], *path[end + 1 :]}, {second})[second]
        path = path[: start + 1] + leg + path[end + 1 :]
    return path
