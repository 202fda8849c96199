"""Simple paths in a device. Both searches are heuristic: the problems are NP-hard."""

import math
import random
import time
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, pairwise

from qiskit_nnc.transpiler.placement.device import Device

_EXHAUSTIVE_STEPS = 60_000
_WALK_STEPS = 400_000
_BEAM_STEPS = 20_000
_GRACE_SECONDS = 0.5  # without a line there is no routing, so finding one may outlast a tiny limit


def whole_line(device: Device, qubits: Collection[int]) -> list[int] | None:
    """The qubits of a connected set in order, if the set is a line."""
    ends = sorted(qubit for qubit in qubits if len(device.couplers[qubit]) < 2)
    if not ends or any(len(device.couplers[qubit]) > 2 for qubit in qubits):
        return None
    line = ends[:1]
    while len(line) < len(qubits):
        line.append(next(qubit for qubit in device.couplers[line[-1]] if qubit not in line[-2:]))
    return line


def best_stretch(device: Device, path: Sequence[int], length: int, gates_each: float) -> tuple[float, list[int]]:
    """The ``length`` consecutive qubits of a path with the least error, and that error."""
    readout = [0.0, *accumulate(device.readout[qubit] for qubit in path)]
    coupling = [0.0, *accumulate(device.couplers[a][b] for a, b in pairwise(path))]
    loss, start = min(
        (readout[s + length] - readout[s] + gates_each * (coupling[s + length - 1] - coupling[s]), s)
        for s in range(len(path) - length + 1)
    )
    return loss, list(path[start : start + length])


def best_path(device: Device, length: int, gates_each: float, deadline: float) -> list[int]:
    """A low-error path of ``length`` qubits, with ``gates_each`` gates a coupler; else the longest found."""
    deadline = max(deadline, time.monotonic() + _GRACE_SECONDS)
    found: list[tuple[float, list[int]]] = []
    longest: list[int] = []
    for qubits in device.components():
        if len(qubits) <= len(longest) and len(qubits) < length:
            break
        if device.readout[min(qubits)] == math.inf:
            continue
        line = whole_line(device, qubits)
        paths = [line] if line else [_beam(device, qubits, length, gates_each)]
        if not line and (length > 16 or len(paths[0]) < length):
            for path in _walks(device, qubits, set(qubits), deadline):
                paths.append(path)
                if len(path) >= length + 8 or (len(paths[0]) >= length and len(path) >= length):
                    break
        longest = max([longest, *paths], key=len)
        found += [best_stretch(device, path, length, gates_each) for path in paths if len(path) >= length]
    return min(found)[1] if found else longest


def _beam(device: Device, qubits: Collection[int], length: int, gates_each: float) -> list[int]:
    """Grow paths from every qubit a step at a time, keeping those with the least error."""
    width = max(8, _BEAM_STEPS // length)
    paths: list[tuple[float, tuple[int, ...], int]] = [(device.readout[q], (q,), 1 << q) for q in sorted(qubits)]
    for _ in range(length - 1):
        grown = [
            (loss + gates_each * error + device.readout[qubit], (*path, qubit), used | 1 << qubit)
            for loss, path, used in paths
            for qubit, error in device.couplers[path[-1]].items()
            if not used >> qubit & 1
        ]
        if not grown:
            break
        paths = sorted(grown)[:width]
    return list(min(paths)[1])


def _walks(device: Device, qubits: Collection[int], wanted: set[int], deadline: float) -> Iterator[list[int]]:
    """Paths that visit ever more wanted qubits, from a random walk through the space of paths.

    A step extends one end. Where the end runs into the path, the part beyond the meeting is
    reversed (a Pósa rotation); at a dead end, and now and then, the end retreats.
    """
    rng = random.Random(0)
    path = [min(wanted, key=lambda qubit: (len(device.couplers[qubit]), qubit))]
    on_path, count, best, best_path = set(path), 1, 0, path[:]
    for step in range(min(_WALK_STEPS, 40 * len(qubits) ** 2)):
        if count > best:
            best, best_path = count, path[:]
            yield best_path
        if best == len(wanted) or (step % 256 == 0 and time.monotonic() > deadline):
            return
        neighbours = device.couplers[path[-1]]
        free = [qubit for qubit in neighbours if qubit not in on_path]
        if free:
            path.append(min(free, key=lambda q: (q not in wanted) + len(device.couplers[q]) / 4 + 2 * rng.random()))
            on_path.add(path[-1])
            count += path[-1] in wanted
            continue
        pivots = [qubit for qubit in neighbours if qubit not in path[-2:]]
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


def path_through(device: Device, qubits: Collection[int], wanted: set[int], deadline: float) -> list[int]:
    """A short path in a connected set that visits all of ``wanted``; else the one that visits the most."""
    deadline = max(deadline, time.monotonic() + _GRACE_SECONDS)
    path = whole_line(device, qubits) or _shortest_through(device, wanted)
    if path is None:
        *_, path = _walks(device, qubits, wanted, deadline)
        path = _shortened(device, path, wanted)
    visits = [index for index, qubit in enumerate(path) if qubit in wanted]
    return path[visits[0] : visits[-1] + 1]


def _routes(device: Device, start: int, blocked: Collection[int], stops: Collection[int]) -> dict[int, list[int]]:
    """Shortest routes from a qubit, without it, that avoid ``blocked`` and end on reaching a stop."""
    route_to: dict[int, list[int]] = {start: []}
    queue = deque([start])
    while queue:
        qubit = queue.popleft()
        for other in device.couplers[qubit]:
            if other not in route_to and other not in blocked:
                route_to[other] = [*route_to[qubit], other]
                if other not in stops:
                    queue.append(other)
    return {qubit: route for qubit, route in route_to.items() if route and qubit in stops}


def _shortest_through(device: Device, wanted: set[int]) -> list[int] | None:
    """Branch and bound over the order of the visits, each leg by a shortest free route."""
    best: list[int] | None = None
    starts = sorted(wanted, key=lambda qubit: (-len(wanted.intersection(device.couplers[qubit])), -qubit))
    stack = [[qubit] for qubit in starts]
    for _ in range(max(4 * len(wanted), 5 * _EXHAUSTIVE_STEPS // device.num_qubits)):
        if not stack or (best is not None and len(best) == len(wanted)):
            break
        path = stack.pop()
        on_path = set(path)
        missing = wanted - on_path
        if best is None or len(path) + len(missing) < len(best):
            if not missing:
                best = path
            legs = sorted(_routes(device, path[-1], on_path, missing).values(), key=len)
            stack += [path + leg for leg in reversed(legs[:4])]
    return best


def _shortened(device: Device, path: list[int], wanted: set[int]) -> list[int]:
    """Replace each detour between two wanted qubits by a shortest free route."""
    for first, second in pairwise([qubit for qubit in path if qubit in wanted]):
        start, end = path.index(first), path.index(second)
        leg = _routes(device, first, {*path[:start], *path[end + 1 :]}, {second})[second]
        path = path[: start + 1] + leg + path[end + 1 :]
    return path
