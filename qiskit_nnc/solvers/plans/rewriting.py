"""The plan for rewriting a routed circuit: search each connected part whole, and then in windows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.aims import LOSS_EXPONENT
from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.islands import connected_sets
from qiskit_nnc.model.primitives import ONE, OTHER, PRICE, Rewritten, price_of, relabelled
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.frames.costs import Region, region_of
from qiskit_nnc.solvers.frames.form import Form, without_swaps
from qiskit_nnc.solvers.frames.passes import Task, Tuning, search_pass
from qiskit_nnc.solvers.frames.realising import realised
from qiskit_nnc.solvers.frames.regions import close_layout, compact_places
from qiskit_nnc.solvers.frames.windows import Window, depth_of, windows_of
from qiskit_nnc.solvers.shared.clock import MILLISECOND, Allowance, Clock, Meter

# Ladders that undo themselves, as in chemistry, have many gates for each turn. Arithmetic follows the input's frames.
_FOR_LADDERS = (Tuning(weight=0.45, decay=0.93, drift=0.15), Tuning(weight=0.6, decay=0.88, drift=0.15))
_FOR_ARITHMETIC = (
    Tuning(weight=0.6, decay=0.7, drift=0.2, span=7, lead=3, closing=0.5),
    Tuning(weight=0.25, decay=0.88, drift=0.2, span=14),
)
_LADDER_GATES_PER_TURN = 4
_FACTORS = (0.7, 0.85, 1.2, 1.4)
_CORES = 2
_LEAST_PRICE, _LEAST_WORK = 3, MILLISECOND // 2
_WIDEST_WHOLE, _WIDEST_MOVED = 400, 32
_WHOLE_SHARE, _FIRST_ROUND_SHARE, _GROWTH = 0.8, 1 / 20, 2.5
_USEFUL_WORK_PER_TURN = 150_000  # with more, several passes gain as much as one wider pass
_HOPELESS = 1.25  # times the price to beat, after the first round
_PATIENCE = 6  # rounds at full width without a gain
_SHAPES = ((8, 60), (5, 30), (11, 120), (6, 50), (9, 40), (4, 16))  # of windows: the most places, and gates
_WINDOW_WORK, _WINDOW_WORK_PER_GATE = 500_000, (6_000, 100_000)
_LEAST_SWEEP_GAIN, _IDLE_SWEEPS = 0.003, 3
_DEPTH_WEIGHT = 0.1
_GOOD_QUANTILE, _HIGHEST_PRICE = 0.4, 12


class Freedom(NamedTuple):
    """What a rewritten circuit may change.

    Attributes:
        of_start, of_end: whether its qubits may start, or end, on other places.
        is_busy: for the start and the end, the places that the operations before or after it use.
        deepening: the factor by which its depth may grow.
    """

    of_start: bool
    of_end: bool
    is_busy: NDArray[np.bool_]
    deepening: float


@dataclass
class Rewriter:
    """For the circuits on one graph. ``angles`` has NaN for a symbol."""

    graph: Graph
    angles: NDArray[np.float64]
    memory: int
    rng: np.random.Generator
    _regions: dict[tuple[int, ...], Region] = field(default_factory=dict)

    @cached_property
    def _prices(self) -> NDArray[np.float64]:
        """Of a gate on each coupler, by what its error would do to a balance."""
        losses = self.graph.coupler_losses
        if losses is None or not (good := np.quantile(losses, _GOOD_QUANTILE)):
            return np.ones(len(self.graph.couplers))
        return np.minimum((1 + LOSS_EXPONENT * losses / good) / (1 + LOSS_EXPONENT), _HIGHEST_PRICE)

    def rewrite(self, rows: Ints, freedom: Freedom, clock: Clock) -> Rewritten | None:
        """An equal circuit with a lower price, if one is found."""
        every, pairs = ints(range(self.graph.num_places)), np.unique(rows[:, [ONE, OTHER]], axis=0)
        parts = connected_sets(pairs[pairs[:, 0] != pairs[:, 1]].tolist())
        part_of = np.full(len(every), -1)
        for index, places in enumerate(parts):
            part_of[places] = index
        found, start_of, end_of = [rows[part_of[rows[:, ONE]] < 0]], every, every
        is_busy = freedom.is_busy | np.isin(every, found[0][:, ONE])
        freedom, price_left = (
            freedom._replace(of_start=freedom.of_start and len(parts) == 1, is_busy=is_busy),
            price_of(rows),
        )
        for index, places in enumerate(parts):
            best = Rewritten(rows[part_of[rows[:, ONE]] == index], every, every)
            price = price_of(best.rows)
            with clock.part(price / max(1, price_left)) as own:
                if price >= _LEAST_PRICE and own.left >= _LEAST_WORK:
                    best = self._rewrite_part(best, places, freedom, own)
            found.append(best.rows)
            start_of, end_of, price_left = best.start_of[start_of], best.end_of[end_of], price_left - price
        result = Rewritten(np.concatenate(found), start_of, end_of)
        return result if price_of(result.rows) < price_of(rows) else None

    def _rewrite_part(self, part: Rewritten, places: list[int], freedom: Freedom, clock: Clock) -> Rewritten:
        most_depth = freedom.deepening * depth_of(part.rows, self.graph.num_places)
        if len(places) <= _WIDEST_WHOLE and not clock.expired():
            part = self._search_whole(part, places, freedom, most_depth, clock)
        return Rewritten(self._search_windows(part.rows, most_depth, clock), part.start_of, part.end_of)

    def _region(self, places: Sequence[int]) -> Region:
        if (key := tuple(places)) not in self._regions:
            own = self.graph.within(places)
            self._regions[key] = region_of(own, self._prices[self.graph.rows_of(ints(places)[own.couplers])])
        return self._regions[key]

    def _merit(self, rows: Ints, most_depth: float) -> float:
        """Less is better."""
        gates, depth = rows[rows[:, PRICE] > 0], depth_of(rows, self.graph.num_places)
        price = gates[:, PRICE] @ self._prices[self.graph.rows_of(gates[:, [ONE, OTHER]])]
        return (price + len(gates) + 1) * (depth + 1) ** _DEPTH_WEIGHT * (1 if depth <= most_depth else _HOPELESS)

    def _search_whole(
        self, part: Rewritten, places: list[int], freedom: Freedom, most_depth: float, clock: Clock
    ) -> Rewritten:
        """Rounds of two passes, ever wider. The better of each round goes on, beside a new or changed setting."""
        starts, allowance = self._starts(part.rows, places, freedom), Allowance(clock, _WHOLE_SHARE * clock.left)
        price, form = price_of(part.rows), starts[0].task.form
        is_ladder = price_of(form.rows) >= _LADDER_GATES_PER_TURN * len(form.turns)
        tunings = _FOR_LADDERS + _FOR_ARITHMETIC if is_ladder else _FOR_ARITHMETIC + _FOR_LADDERS
        untried = [
            (starts[(index + turn) % len(starts)], tuning)
            for turn in range(2)
            for index, tuning in enumerate(tunings[:2])
        ]
        untried = [*untried[: 2 * len(starts)], (starts[0], tunings[2])]
        useful = _USEFUL_WORK_PER_TURN * (len(form.turns) + form.num_wires**2 / 4)
        work, leader, idle = min(_FIRST_ROUND_SHARE * allowance.left, useful), untried.pop(0), 0
        best, least = part, self._merit(part.rows, most_depth)
        while idle < _PATIENCE and allowance.left and not clock.expired():
            is_last = allowance.left < (1 + _GROWTH) * work if work < useful else allowance.left < 2 * work
            work = clock.fitting(allowance.left if is_last else work)
            entries = [leader, untried.pop(0) if untried and not is_last else self._varied(leader, starts)]
            jobs = [
                partial(self._pass, start, tuning, work, _HOPELESS * price, rng)
                for (start, tuning), rng in zip(entries, self.rng.spawn(_CORES), strict=True)
            ]
            results = clock.run(jobs, max(allowance.left, work))
            merits = [math.inf if own is None else self._merit(own.rows, most_depth) for own in results]
            winner = int(np.argmin(merits))
            leader, result, idle = entries[winner], results[winner], idle + (work >= useful)
            if result is not None and merits[winner] < least and price_of(result.rows) < price:
                best, least, idle = result, merits[winner], 0
            if is_last or (best is part and merits[winner] > _HOPELESS * least):
                break
            work = min(_GROWTH * work, max(useful, work) * (1 if idle < 2 else _GROWTH))
        return best

    def _varied(self, entry: tuple["_Start", Tuning], starts: Sequence["_Start"]) -> tuple["_Start", Tuning]:
        (start, tuning), factor = entry, self.rng.choice(_FACTORS)
        changes = [
            tuning._replace(weight=tuning.weight * factor),
            tuning._replace(drift=tuning.drift * factor),
            tuning._replace(decay=1 - (1 - tuning.decay) * factor),
            tuning._replace(span=round(tuning.span * factor), lead=int(self.rng.integers(tuning.span + 1))),
        ]
        start = starts[int(self.rng.integers(len(starts)))] if factor > 1 else start
        return start, changes[self.rng.integers(len(changes))]

    def _starts(self, rows: Ints, places: list[int], freedom: Freedom) -> list["_Start"]:
        """Where the routing has the qubits; and, if they may move, on a compact region without the empty places."""
        size, wires = self.graph.num_places, ints(places)
        on_wires, wire_at = without_swaps(rows, size)
        end_of, index_of = inverse(wire_at), np.zeros(size, dtype=np.int32)
        index_of[wires] = range(len(wires))
        form, goal_of = Form.of(relabelled(on_wires, index_of), len(wires), self.angles), index_of[end_of[wires]]
        task = Task(form, self._region(places), index_of[wires], None if freedom.of_end else goal_of)
        starts = [_Start(task, wires, wires, wire_at)]
        is_busy = freedom.is_busy[0] | freedom.is_busy[1, end_of]
        active = ints(np.union1d(on_wires[:, [ONE, OTHER]], wires[is_busy[wires]]))
        if not (freedom.of_start and freedom.of_end and 1 < len(active) <= _WIDEST_MOVED):
            return starts
        is_busy[active] = False
        is_open = ~is_busy[self.graph.couplers].any(axis=1)
        moved = compact_places(self.graph.with_couplers(is_open), self._prices[is_open], len(active), self.rng)
        if moved is None:
            return starts
        index_of[active] = range(len(active))
        form = form if len(active) == len(wires) else Form.of(relabelled(on_wires, index_of), len(active), self.angles)
        region = self._region(moved)
        return [
            *starts,
            _Start(Task(form, region, close_layout(form, region.distances, self.rng)), active, ints(moved), wire_at),
        ]

    def _pass(
        self, start: "_Start", tuning: Tuning, work: float, ceiling: float, rng: np.random.Generator, meter: Meter
    ) -> Rewritten | None:
        log = search_pass(start.task._replace(ceiling=ceiling), tuning, work, self.memory // _CORES, rng, meter)
        if log is None:
            return None
        rows, ends = realised(start.task, log)
        start_of = ints(range(self.graph.num_places))
        start_of[np.setdiff1d(start.places, start.wires)] = np.setdiff1d(start.wires, start.places)
        start_of[start.wires] = start.places[start.task.start_of]
        end_of = start_of.copy()
        end_of[start.wires] = start.places[ends]
        return Rewritten(relabelled(rows, start.places), start_of, end_of[start.wire_at])

    def _search_windows(self, rows: Ints, most_depth: float, clock: Clock) -> Ints:
        """Sweep with windows of changing shapes, forward and backward, while that pays."""
        size, idle = self.graph.num_places, 0
        for turn, shape in enumerate(cycle(_SHAPES)):
            price = price_of(rows)
            if idle == _IDLE_SWEEPS or price < _LEAST_PRICE or clock.left < _LEAST_WORK or clock.expired():
                break
            windows = windows_of(rows, size, *shape, backward=turn % 2 == 1)
            per_gate = float(np.clip(_CORES * clock.left / price / (_IDLE_SWEEPS + 1), *_WINDOW_WORK_PER_GATE))
            jobs = [
                partial(self._sweep, windows[core::_CORES], per_gate, rng)
                for core, rng in enumerate(self.rng.spawn(_CORES))
            ]
            parts = [window.rows for window in windows]
            for core, found in enumerate(clock.run(jobs, clock.left)):
                parts[core::_CORES] = found
            swept = np.concatenate(parts)
            rows = swept if depth_of(swept, size) <= max(most_depth, depth_of(rows, size)) else rows
            idle = idle + 1 if price - price_of(rows) <= _LEAST_SWEEP_GAIN * price else 0
        return rows

    def _sweep(
        self, windows: Sequence[Window], work_per_gate: float, rng: np.random.Generator, meter: Meter
    ) -> list[Ints]:
        found, index_of = [], np.zeros(self.graph.num_places, dtype=np.int32)
        for rows, places in windows:
            found.append(rows)
            if meter.left and (price := price_of(rows)) >= _LEAST_PRICE:
                meter.charge(_WINDOW_WORK)
                index_of[places] = every = ints(range(len(places)))
                own = relabelled(rows, index_of)
                on_wires, wire_at = without_swaps(own, len(places))
                task = Task(
                    Form.of(on_wires, len(places), self.angles), self._region(places), every, inverse(wire_at), price
                )
                log = search_pass(
                    task, _FOR_ARITHMETIC[rng.integers(2)], work_per_gate * price, self.memory // _CORES, rng, meter
                )
                if log is not None and np.count_nonzero(log[:, 0] >= 0) < price:
                    new = relabelled(realised(task, log)[0], ints(places))
                    found[-1] = min(rows, new, key=partial(self._merit, most_depth=math.inf))
        return found


class _Start(NamedTuple):
    """Wire i of the task is the circuit's ``wires[i]``, and its place i is ``places[i]``. See ``without_swaps``."""

    task: Task
    wires: Ints
    places: Ints
    wire_at: Ints
