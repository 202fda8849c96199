"""Rewrite a circuit in windows, each searched again between its own ends."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import cycle

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.primitives import price_of, relabelled
from qiskit_nnc.solvers.frames.form import Form, without_swaps
from qiskit_nnc.solvers.frames.parts import Setting
from qiskit_nnc.solvers.frames.passes import FOR_ARITHMETIC, Task, search_pass
from qiskit_nnc.solvers.frames.realising import gates_of, signed
from qiskit_nnc.solvers.frames.windows import Window, depth_of, windows_of
from qiskit_nnc.solvers.running.clock import CORES, MILLISECOND, Clock, Meter

LEAST_PRICE, LEAST_WORK = 3, MILLISECOND // 2
"""With fewer gates, or less work, no search begins."""

_SHAPES = ((8, 60), (5, 30), (11, 120), (6, 50), (9, 40), (4, 16))  # the most places, and gates
_WINDOW_WORK, _WINDOW_WORK_PER_GATE = 500_000, (6_000, 100_000)
_LEAST_GAIN, _IDLE_SWEEPS = 0.003, 3


def by_windows(rows: Ints, most_depth: float, setting: Setting, clock: Clock) -> Ints:
    """Sweep with windows of changing shapes, forward and backward, while that pays."""
    size, idle = setting.graph.num_places, 0
    for turn, shape in enumerate(cycle(_SHAPES)):
        price = price_of(rows)
        if idle == _IDLE_SWEEPS or price < LEAST_PRICE or clock.left < LEAST_WORK or clock.expired():
            break
        windows = windows_of(rows, size, *shape, backward=turn % 2 == 1)
        per_gate = float(np.clip(CORES * clock.left / price / (_IDLE_SWEEPS + 1), *_WINDOW_WORK_PER_GATE))
        jobs = [
            partial(_sweep, windows[core::CORES], per_gate, setting, rng)
            for core, rng in enumerate(setting.rng.spawn(CORES))
        ]
        parts = [window.rows for window in windows]
        for core, found in enumerate(clock.run(jobs, clock.left)):
            parts[core::CORES] = found
        swept = np.concatenate(parts)
        rows = swept if depth_of(swept, size) <= max(most_depth, depth_of(rows, size)) else rows
        idle = idle + 1 if price - price_of(rows) <= _LEAST_GAIN * price else 0
    return rows


def _sweep(
    windows: Sequence[Window], work_per_gate: float, setting: Setting, rng: np.random.Generator, meter: Meter
) -> list[Ints]:
    found, index_of = [], np.zeros(setting.graph.num_places, dtype=np.int32)
    for rows, places in windows:
        found.append(rows)
        if meter.left and (price := price_of(rows)) >= LEAST_PRICE:
            meter.charge(_WINDOW_WORK)
            index_of[places] = every = ints(range(len(places)))
            on_wires, wire_at = without_swaps(relabelled(rows, index_of), len(places))
            form = Form.of(on_wires, len(places), setting.angles)
            task = Task(form, setting.region(places), every, inverse(wire_at), price)
            log = search_pass(task, FOR_ARITHMETIC[rng.integers(2)], work_per_gate * price, setting.memory, rng, meter)
            if log is not None and np.count_nonzero(log[:, 0] >= 0) < price:
                new = relabelled(signed(form, gates_of(form, log), every)[0], ints(places))
                found[-1] = min(rows, new, key=partial(setting.merit, most_depth=math.inf))
    return found
