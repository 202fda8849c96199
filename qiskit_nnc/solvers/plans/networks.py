"""Rewrite a part as parity networks for its dense layers, with the frame search for the glue between them."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import rustworkx as rx

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import CZ, ONE, OP, OTHER, TURN, A, B, Rewritten, new_rows, price_of
from qiskit_nnc.solvers.frames.costs import Region
from qiskit_nnc.solvers.frames.form import Form
from qiskit_nnc.solvers.frames.parts import Part, Setting
from qiskit_nnc.solvers.frames.passes import FOR_ARITHMETIC, Task, search_pass
from qiskit_nnc.solvers.frames.realising import gates_of, signed
from qiskit_nnc.solvers.frames.windows import depth_of
from qiskit_nnc.solvers.graph.paths import best_path
from qiskit_nnc.solvers.networks.caterpillars import Caterpillar, best_caterpillar
from qiskit_nnc.solvers.networks.layers import FEWEST_WIRES, LEAST_DENSITY, Layer, layers_of
from qiskit_nnc.solvers.networks.network import Network, network_of
from qiskit_nnc.solvers.networks.terms import Term, plain_gates, terms_of
from qiskit_nnc.solvers.running.clock import Clock
from qiskit_nnc.solvers.running.deadlines import OutOfTimeError, require_time

_SECONDS_PER_ROW = 10e-6
_GLUE_SHARE, _GLUE_WORK_PER_TERM = 0.5, 300_000
_DEPTH_EXPONENT = 0.5
_GATES_PER_PAIR = 0.7  # the least that a network takes


def by_networks(part: Part, routed: Ints, most_depth: float, setting: Setting, clock: Clock) -> Rewritten | None:
    """``None`` unless that beats the routed rows.

    A network's depth is fixed by its size. On a grid that can be above the limit, which it may pass if it saves enough.
    """
    try:
        found = as_networks(part, price_of(routed), setting, clock)
    except OutOfTimeError:
        return None
    if found is None or setting.merit(found.rows, math.inf) >= setting.merit(routed, math.inf):
        return None
    depth, routed_depth = (depth_of(rows, setting.graph.num_places) for rows in (found.rows, routed))
    deepening = 1 if depth <= most_depth else (depth / routed_depth) ** _DEPTH_EXPONENT
    return replace(found, has_network=True) if price_of(found.rows) * deepening < price_of(routed) else None


def as_networks(part: Part, price: int, setting: Setting, clock: Clock) -> Rewritten | None:
    """``None`` if it has no dense layers, or none that could get below ``price``.

    Raises ``OutOfTimeError`` at the deadline.
    """
    rows, n = part.form.rows, part.form.num_wires
    if not _may_be_dense(rows) or not clock.has_time_for(_SECONDS_PER_ROW * len(rows)):
        return None
    layers, glue = layers_of(terms_of(rows, n), n, clock)
    sizes = np.array([len(layer.carriers) for layer in layers])
    if not layers or _GATES_PER_PAIR * sizes @ (sizes - 1) > price:
        return None
    found = _shapes(part, int(sizes.max()), setting, clock)
    if found is None:
        return None
    places, shapes = found
    region, place_of = setting.region(places), ints(range(n))
    pieces: list[Ints] = []
    start_of, work = place_of, _GLUE_SHARE * clock.left / sum(len(terms) + n for terms in glue)
    join = partial(
        _glue_gates, region=region, work_per_term=min(work, _GLUE_WORK_PER_TERM), setting=setting, clock=clock
    )
    for layer, terms in zip(layers, glue, strict=False):
        require_time(clock)
        is_free = part.may_move and not pieces
        network = (
            network_of(layer, shapes[0].shortened(len(layer.carriers)))
            if is_free
            else _nearest_network(layer, shapes, place_of, region)
        )
        goal_of = _completed(network.start_of, place_of, region)
        joint = join(terms[::-1], goal_of, None) if is_free else join(terms, place_of, goal_of)
        if joint is None:
            return None
        pieces += [joint[0][::-1] if is_free else joint[0], ints(network.gates)]
        start_of, place_of = joint[1] if is_free else start_of, goal_of.copy()
        place_of[list(network.end_of)] = list(network.end_of.values())
    if (joint := join(glue[-1], place_of, part.goal_of)) is None:
        return None
    rows, end_of = signed(part.form, np.concatenate([*pieces, joint[0]]), start_of)
    return part.rewritten(rows, ints(places), start_of, end_of)


def _may_be_dense(rows: Ints) -> bool:
    """Whether some wires are left once those with few partners, for their number, are taken away in turn."""
    pairs = np.unique(np.sort(rows[rows[:, OP] >= CZ][:, [ONE, OTHER]]), axis=0)
    while len(pairs):
        partners = np.bincount(pairs.ravel())
        size = np.count_nonzero(partners)
        if len(pairs) >= LEAST_DENSITY * size * (size - 1) / 2:
            return bool(size >= FEWEST_WIRES)
        pairs = pairs[(partners[pairs] > partners[pairs].min()).all(axis=1)]
    return False


def _shapes(part: Part, size: int, setting: Setting, clock: Clock) -> tuple[list[int], list[Caterpillar]] | None:
    """The places for all wires, and caterpillars on those. If the wires cannot move, a path is tried both ways."""
    graph = setting.graph.with_couplers(part.is_open)
    shapes = [shape] if (shape := best_caterpillar(graph, setting.prices[part.is_open], size, clock)) else []
    if not (shapes and part.may_move) and len(path := best_path(graph, size, size, clock.deadline)) >= size:
        shapes += [Caterpillar.of_path(path), Caterpillar.of_path(path[::-1])]
    if not shapes:
        return None
    places = part.wires.tolist()
    if part.may_move:
        places = [place for near in rx.bfs_layers(graph.network, shapes[0].places) for place in sorted(near)]
        places = places[: len(part.wires)]
    index_of = {place: index for index, place in enumerate(places)}.__getitem__
    renamed = [
        Caterpillar(tuple(map(index_of, spine)), tuple(tuple(map(index_of, own)) for own in sides))
        for spine, sides in shapes
    ]
    return (places, renamed) if len(places) == len(part.wires) else None


def _nearest_network(layer: Layer, shapes: list[Caterpillar], place_of: Ints, region: Region) -> Network:
    """Forward or backward, whichever needs the fewest gates, with those that bring the wires to its start."""
    found = []
    for shape in (own.shortened(len(layer.carriers)) for own in shapes):
        found += [network_of(layer, shape), network_of(layer.reversed(), shape).reversed()]
        wire_at = {int(place_of[wire]): wire for wire in layer.carriers}
        if layer.is_commuting and wire_at.keys() == set(shape.places):
            found.append(network_of(layer._replace(carriers=[wire_at[place] for place in shape.places]), shape))

    def gates(network: Network) -> int:
        way = region.distances[place_of[list(network.start_of)], list(network.start_of.values())].sum()
        return sum(gate[0] >= CZ for gate in network.gates) + int(way) * 3 // 2

    return min(found, key=gates)


def _completed(wanted: dict[int, int], place_of: Ints, region: Region) -> Ints:
    """A place for every wire: the wanted one, or else the nearest that is left."""
    goal_of, left = place_of.copy(), set(range(len(place_of))) - set(wanted.values())
    goal_of[list(wanted)] = list(wanted.values())
    for wire in sorted(set(range(len(place_of))) - wanted.keys(), key=lambda wire: place_of[wire] not in left):
        goal_of[wire] = min(left, key=region.distances[place_of[wire]].__getitem__)
        left.remove(goal_of[wire])
    return goal_of


def _glue_gates(
    terms: list[Term],
    start_of: Ints,
    goal_of: Ints | None,
    region: Region,
    work_per_term: float,
    setting: Setting,
    clock: Clock,
) -> tuple[Ints, Ints] | None:
    """Gates for some terms on the region, and the places where the wires then are."""
    gates, n = ints(plain_gates(terms)).reshape(-1, 3), len(start_of)
    if (gates[:, OP] < CZ).all() and (goal_of is None or (goal_of == start_of).all()):
        gates[:, A] = start_of[gates[:, A]]
        return gates, start_of
    is_turn = gates[:, OP] == TURN
    rotations, gates[is_turn, B] = gates[is_turn, B], 1
    task = Task(Form.of(new_rows(gates), n, np.array([math.nan])), region, start_of, goal_of)
    work = work_per_term * (len(terms) + n)
    jobs = [
        partial(search_pass, task, tuning, work, setting.memory, rng)
        for tuning, rng in zip(FOR_ARITHMETIC, setting.rng.spawn(len(FOR_ARITHMETIC)), strict=True)
    ]
    logs = [log for log in clock.run(jobs, clock.left) if log is not None]
    if not logs:
        return None
    rows, end_of = signed(task.form, gates := gates_of(task.form, min(logs, key=len)), start_of)
    is_turn = np.flatnonzero(gates[:, OP] == TURN)
    rows[is_turn, B] = rotations[gates[is_turn, B]]
    return rows[:, :3], end_of
