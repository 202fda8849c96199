"""Cut a circuit into *windows*: pieces on a few connected places, each of which can run before all the later ones.

A window begins at the first two-qubit item that no window has yet, with one of its places. It takes every item that is
next on all its places, if those are in the window. When it can take no more, it adds the place that it has been waiting
for longest, and goes on until it has enough places or gates.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import ITEM, NEW, ONE, OTHER, PRICE
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel

_NO_WINDOW = -1
_NO_PLACE = -1


class WindowLimits(NamedTuple):
    """A window has at most ``num_places`` places, and stops growing once it has ``price`` two-qubit gates."""

    num_places: int
    price: int


class Window(NamedTuple):
    """Some rows of a circuit, and in ascending order the places that a new circuit for them may use."""

    rows: Ints
    places: list[int]


class _Cutting(NamedTuple):
    """A circuit while it is cut. Where there is no further row on a place, the number of rows stands for it.

    Attributes:
        rows: the circuit.
        most_price: see ``WindowLimits``.
        next_on_one, next_on_other: for each row, the next row on its places ``ONE`` and ``OTHER``.
        front: for each place, the first row on it that is in no window yet.
        window_at: for each place, the last window that it has joined.
        window_of: for each row, its window.
        places: for each window, its places in the order in which they joined, and then ``_NO_PLACE``.
    """

    rows: Ints
    most_price: int
    next_on_one: Ints
    next_on_other: Ints
    front: Ints
    window_at: Ints
    window_of: Ints
    places: Ints


def windows_from_start(rows: Ints, num_places: int, limits: WindowLimits) -> list[Window]:
    """Cut a circuit from its start. The rows of the windows, one window after the other, are an equal circuit.

    The last window has no places. It holds the one-qubit gates that no other has taken.
    """
    most_windows = np.count_nonzero(rows[:, ONE] != rows[:, OTHER]) + 1
    cutting = _Cutting(
        rows=rows,
        most_price=limits.price,
        next_on_one=np.empty(len(rows), dtype=np.int32),
        next_on_other=np.empty(len(rows), dtype=np.int32),
        front=np.full(num_places, len(rows), dtype=np.int32),
        window_at=np.full(num_places, _NO_WINDOW, dtype=np.int32),
        window_of=np.full(len(rows), _NO_WINDOW, dtype=np.int32),
        places=np.full((most_windows, limits.num_places), _NO_PLACE, dtype=np.int32),
    )
    last_window = _cut(cutting)
    window_of = cutting.window_of
    window_of[window_of == _NO_WINDOW] = last_window

    ends = np.bincount(window_of, minlength=last_window + 1).cumsum()
    rows_of_windows = np.split(rows[window_of.argsort(kind="stable")], ends[:-1])
    places_of_windows = cutting.places[: last_window + 1].tolist()
    return [
        Window(window_rows, sorted(place for place in places if place != _NO_PLACE))
        for window_rows, places in zip(rows_of_windows, places_of_windows, strict=True)
    ]


def windows_from_end(rows: Ints, num_places: int, limits: WindowLimits) -> list[Window]:
    """Cut a circuit from its end, which gives other windows. They too are listed in the order in which they run."""
    mirrored = windows_from_start(ints(rows[::-1]), num_places, limits)
    return [Window(window.rows[::-1], window.places) for window in reversed(mirrored)]


@scalar_kernel
def _cut(cutting: _Cutting) -> int:
    """Put every two-qubit item into a window, and return the number of windows."""
    rows = cutting.rows
    for row in range(len(rows) - 1, -1, -1):
        cutting.next_on_one[row] = cutting.front[rows[row, ONE]]
        cutting.next_on_other[row] = cutting.front[rows[row, OTHER]]
        cutting.front[rows[row, ONE]] = row
        cutting.front[rows[row, OTHER]] = row

    num_windows = int64(0)
    for row in range(len(rows)):
        if cutting.window_of[row] == _NO_WINDOW and rows[row, ONE] != rows[row, OTHER]:
            _grow_window(cutting, num_windows, int64(rows[row, ONE]))
            num_windows += 1
    return num_windows


@helper
def _grow_window(cutting: _Cutting, window: int, first_place: int) -> None:
    """Let a new window take places and items until it reaches a limit, or waits for no place."""
    places = cutting.places[window]
    price = 0
    joining = first_place
    for size in range(1, len(places) + 1):
        places[size - 1] = joining
        cutting.window_at[joining] = window

        has_grown = True
        while has_grown and price < cutting.most_price:
            has_grown = False
            for index in range(size):
                row = int64(cutting.front[places[index]])
                if _can_take(cutting, window, row):
                    price += _take_item(cutting, window, row)
                    has_grown = True

        joining = _awaited_place(cutting, window, size)
        if price >= cutting.most_price or joining == _NO_PLACE:
            return


@helper
def _can_take(cutting: _Cutting, window: int, row: int) -> bool:
    """Tell whether there is such a row, with both its places in the window and no row left before it on either."""
    if row == len(cutting.rows):
        return False
    first = cutting.rows[row, ONE]
    second = cutting.rows[row, OTHER]
    is_next = cutting.front[first] == row and cutting.front[second] == row
    return is_next and cutting.window_at[first] == window and cutting.window_at[second] == window


@helper
def _take_item(cutting: _Cutting, window: int, row: int) -> int:
    """Put the item that begins at a row into a window, and return its price."""
    rows = cutting.rows
    item = rows[row, ITEM]
    price = 0
    while True:
        cutting.window_of[row] = window
        cutting.front[rows[row, ONE]] = cutting.next_on_one[row]
        cutting.front[rows[row, OTHER]] = cutting.next_on_other[row]
        price += rows[row, PRICE]
        row += 1
        if item == NEW or row == len(rows) or rows[row, ITEM] != item:
            return price
        # New gates of one kind share their number, so only their places tell them apart.
        if rows[row, ONE] != rows[row - 1, ONE] or rows[row, OTHER] != rows[row - 1, OTHER]:
            return price


@helper
def _awaited_place(cutting: _Cutting, window: int, size: int) -> int:
    """Return the outer place of the earliest row that is next on a place of the window and leads out of it.

    The window has ``size`` places so far. The result is ``_NO_PLACE`` if there is no such row.
    """
    rows = cutting.rows
    awaited = int64(_NO_PLACE)
    earliest_row = len(rows)
    for index in range(size):
        place = cutting.places[window, index]
        row = int64(cutting.front[place])
        if row >= earliest_row:
            continue
        partner = rows[row, OTHER] if rows[row, ONE] == place else rows[row, ONE]
        if cutting.window_at[partner] != window:
            awaited = int64(partner)
            earliest_row = row
    return awaited
