"""Cut a circuit into *windows*: pieces on a few connected places, each of which can run before all the later ones."""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import ITEM, NEW, ONE, OTHER, PRICE
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel, scalar_kernel


class Window(NamedTuple):
    rows: Ints
    places: list[int]


@helper
def _take_what_is_inside(rows: Ints, later: Ints, head: Ints, window_at: Ints, window_of: Ints, place: int) -> int:
    """Take the next item on a place if it waits for nothing outside the window. Returns its price, or -1."""
    row, window, price = head[place], window_at[place], -1
    while row < len(rows) and head[rows[row, ONE]] == head[rows[row, OTHER]] == row:
        if window_at[rows[row, ONE]] != window or window_at[rows[row, OTHER]] != window:
            break
        window_of[row], price = window, max(price, 0) + rows[row, PRICE]
        head[rows[row, ONE]], head[rows[row, OTHER]] = later[row, 0], later[row, 1]
        if rows[row, ITEM] == NEW or row + 1 == len(rows) or rows[row + 1, ITEM] != rows[row, ITEM]:
            break
        row += 1
    return price


@scalar_kernel
def _cut(rows: Ints, most_price: int, later: Ints, head: Ints, window_at: Ints, window_of: Ints, places: Ints) -> int:
    """A window begins at the first gate left. When it can take no more, it adds the place that it waits for first."""
    for row in range(len(rows) - 1, -1, -1):
        later[row, 0], later[row, 1] = head[rows[row, ONE]], head[rows[row, OTHER]]
        head[rows[row, ONE]] = head[rows[row, OTHER]] = row
    count = 0
    for seed in range(len(rows)):
        if window_of[seed] >= 0 or rows[seed, ONE] == rows[seed, OTHER]:
            continue
        size, price, joining = 0, 0, rows[seed, ONE]
        while joining >= 0:
            places[count, size], window_at[joining], size, has_taken = joining, count, size + 1, True
            while has_taken and price < most_price:
                has_taken = False
                for place in places[count, :size]:
                    own = _take_what_is_inside(rows, later, head, window_at, window_of, int64(place))
                    has_taken, price = has_taken or own >= 0, price + max(own, 0)
            joining, earliest = np.int32(-1), len(rows)
            for place in places[count, : size if size < places.shape[1] and price < most_price else 0]:
                if head[place] < earliest:
                    other = rows[head[place], OTHER if rows[head[place], ONE] == place else ONE]
                    joining, earliest = (
                        (other, int64(head[place])) if window_at[other] != count else (joining, earliest)
                    )
        count += 1
    return count


def windows_of(rows: Ints, num_places: int, most_places: int, most_price: int, backward: bool) -> list[Window]:
    """Their rows, one window after the other, are the circuit. One has the last one-qubit gates, and no places."""
    own = ints(rows[::-1]) if backward else rows
    window_of, window_at = np.full(len(rows), -1, dtype=np.int32), np.full(num_places, -1, dtype=np.int32)
    places = np.full((np.count_nonzero(rows[:, ONE] != rows[:, OTHER]) + 1, most_places), -1, dtype=np.int32)
    later, head = np.empty((len(rows), 2), dtype=np.int32), np.full(num_places, len(rows), dtype=np.int32)
    count = _cut(own, most_price, later, head, window_at, window_of, places)
    window_of[window_of < 0] = count
    parts = np.split(own[window_of.argsort(kind="stable")], np.bincount(window_of, minlength=count + 1).cumsum()[:-1])
    step = -1 if backward else 1
    found = [
        Window(part[::step], sorted(p for p in own if p >= 0))
        for part, own in zip(parts, places[: count + 1].tolist(), strict=True)
    ]
    return found[::step]


@kernel
def _deepen(rows: Ints, depths: Ints) -> None:
    for row in rows:
        depths[row[ONE]] = depths[row[OTHER]] = max(depths[row[ONE]], depths[row[OTHER]]) + row[PRICE]


def depth_of(rows: Ints, num_places: int) -> int:
    """In two-qubit gates."""
    depths = np.zeros(num_places, dtype=np.int32)
    _deepen(np.ascontiguousarray(rows), depths)
    return int(depths.max())
