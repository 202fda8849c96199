"""Cut a routed circuit into *segments* of primitives between *walls*.

A *primitive* is one of the few exact gates that the search understands; ``model/primitives`` describes them, and the
rows in which they are stored. An *item* is the primitives of one of the circuit's operations.

A wall is whatever cannot be turned into primitives exactly, or must keep its place: a barrier, measurement, reset,
delay, labelled or opaque gate, box or control flow. Walls keep their order, and each gate belongs to the first segment
that it can.

For example, take ``h(0); measure(0); x(1); cx(0, 1)``. The first segment has the H and the X, since the X need not wait
for the measurement. Then comes the measurement as a wall, and then a second segment with the CX.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np
from qiskit.circuit import ControlFlowOp

from qiskit_nnc.model.arrays import Floats, Ints, ints
from qiskit_nnc.model.primitives import FIRST_COUPLING, TURN
from qiskit_nnc.solvers.interface import Clock, in_time, require_time
from qiskit_nnc.solvers.rewriting import cancellation_pattern
from qiskit_nnc.transpiler.placement.natives import Natives
from qiskit_nnc.transpiler.process.reuse import digest
from qiskit_nnc.transpiler.rewriting.device_gates import native_gates_of
from qiskit_nnc.transpiler.rewriting.expanding.expansion import Expansion, Primitive, SymbolicAngle
from qiskit_nnc.transpiler.rewriting.expanding.operations import expansions_of
from qiskit_nnc.transpiler.rewriting.merged_prices import MergedPrices
from qiskit_nnc.transpiler.writing.placed import Placed

# Operations are expanded in batches of this size, and the clock is read between them.
_BATCH_SIZE = 250


@dataclass(frozen=True)
class Segment:
    """The rows of primitives in one segment, and the indices of the operations that follow them as walls."""

    rows: Ints
    walls: list[int]


class Segments:
    """A whole circuit, cut into segments. Building one raises ``OutOfTimeError`` at the clock's deadline.

    Attributes:
        operations: the circuit. An operation's index here is the number of its item, or of its wall.
        gates: the device's own gates, in which the segments are priced.
        expansions: the primitives of each operation, or ``None`` for a wall.
        angles: those of all the rotations, in order. A ``TURN`` row refers to one by its number, counted from 1.
        segments: the segments, in the order in which they run.
    """

    def __init__(self, operations: Sequence[Placed], num_places: int, natives: Natives, clock: Clock) -> None:
        self.operations = operations
        self.gates = native_gates_of(natives)
        self.expansions = _expand(operations, clock)

        self.angles: list[float | SymbolicAngle] = []
        for expansion in self.expansions:
            if expansion is not None:
                self.angles += expansion.angles

        prices = MergedPrices(num_places, natives, self.gates)
        cut = _cut(operations, self.expansions, num_places, prices, clock)
        self.segments = _segments_of(cut)

    def walls_after(self, segment: Segment) -> Iterator[Placed]:
        """The operations between a segment and the next one."""
        return (self.operations[index] for index in segment.walls)

    @cached_property
    def numeric_angles(self) -> Floats:
        """The angles, with NaN for each that is symbolic."""
        return np.array([math.nan if isinstance(angle, SymbolicAngle) else angle for angle in self.angles], dtype=float)

    @cached_property
    def item_of_angle(self) -> list[int]:
        """For each angle, the index of the operation that it is in."""
        items = []
        for item, expansion in enumerate(self.expansions):
            if expansion is not None:
                items += [item] * len(expansion.angles)
        return items

    def shape_digest(self, clock: Clock) -> bytes | None:
        """A digest of everything about the circuit that a search and its ranking depend on.

        Two circuits of one shape may have other angles, as long as the same ones cancel. The result is ``None`` for a
        circuit with control flow, whose blocks the digest would not cover.
        """
        wall_places_and_delays = []
        for segment in self.segments:
            for wall in self.walls_after(segment):
                if isinstance(wall.operation, ControlFlowOp):
                    return None
                delay = wall.operation.params if wall.operation.name == "delay" else ()
                wall_places_and_delays.append((wall.places, delay))

        names = [placed.operation.name for placed in self.operations]
        is_symbolic = np.isnan(self.numeric_angles)
        cancellations = tuple(
            cancellation_pattern(segment.rows, self.numeric_angles) for segment in in_time(self.segments, clock)
        )
        return digest(tuple(self.segments), names, wall_places_and_delays, is_symbolic, cancellations)


def _expand(operations: Sequence[Placed], clock: Clock) -> list[Expansion | None]:
    expansions = []
    for start in range(0, len(operations), _BATCH_SIZE):
        require_time(clock)
        batch = operations[start : start + _BATCH_SIZE]
        expansions += expansions_of([placed.operation for placed in batch])
    return expansions


@dataclass
class _Cut:
    """The segment of each operation of a circuit. The lists have one entry for each item, in the circuit's order.

    Attributes:
        items: the index of the operation.
        expansions: its primitives.
        segments: the index of its segment.
        first_places, last_places: its two places, which are the same one for a one-qubit gate.
        prices: the two-qubit gates that it adds to the circuit.
        walls_after: by the index of a segment, the indices of the walls that follow it.
    """

    items: list[int] = field(default_factory=list)
    expansions: list[Expansion] = field(default_factory=list)
    segments: list[int] = field(default_factory=list)
    first_places: list[int] = field(default_factory=list)
    last_places: list[int] = field(default_factory=list)
    prices: list[int] = field(default_factory=list)
    walls_after: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))


def _cut(
    operations: Sequence[Placed],
    expansions: Sequence[Expansion | None],
    num_places: int,
    prices: MergedPrices,
    clock: Clock,
) -> _Cut:
    """Give each gate the first segment that it can be in, and its price, in one pass over the circuit."""
    cut = _Cut(prices=prices.prices)
    earliest_segment_on = [0] * num_places
    segment_of_last_wall = 0

    for index, placed in enumerate(in_time(operations, clock)):
        expansion = expansions[index]
        places = placed.places
        if expansion is None:
            for place in places:
                segment_of_last_wall = max(segment_of_last_wall, earliest_segment_on[place])
            cut.walls_after[segment_of_last_wall].append(index)
            for place in places:
                earliest_segment_on[place] = segment_of_last_wall + 1
                prices.end_run(place)
            continue

        first = places[0]
        last = places[-1]
        if first == last:
            segment = earliest_segment_on[first]
            prices.add_one_qubit_gate(expansion, first)
        else:
            segment = max(earliest_segment_on[first], earliest_segment_on[last])
            earliest_segment_on[first] = segment
            earliest_segment_on[last] = segment
            prices.add_two_qubit_gate(placed.operation.name, expansion, first, last)

        cut.items.append(index)
        cut.expansions.append(expansion)
        cut.segments.append(segment)
        cut.first_places.append(first)
        cut.last_places.append(last)
    return cut


def _segments_of(cut: _Cut) -> list[Segment]:
    """Sort the rows of all the items into their segments."""
    sizes = ints([len(expansion.primitives) for expansion in cut.expansions])
    all_rows = _rows_of(cut, sizes)
    segment_of_row = ints(cut.segments).repeat(sizes)

    last_walled_segment = max(cut.walls_after, default=0)
    segment_ends = np.bincount(segment_of_row, minlength=last_walled_segment + 1).cumsum()
    sorted_rows = all_rows[segment_of_row.argsort(kind="stable")]
    rows_by_segment = np.split(sorted_rows, segment_ends[:-1])
    return [Segment(rows, cut.walls_after.get(index, [])) for index, rows in enumerate(rows_by_segment)]


def _rows_of(cut: _Cut, sizes: Ints) -> Ints:
    """One row for each primitive of each item, in the circuit's order. ``sizes`` has the primitives in each item.

    An expansion numbers its qubits from 0, and its angles from 1. Here they get the circuit's places and numbers.
    """
    # Each of these arrays has one entry for each row.
    index_in_item = np.arange(sizes.sum()) - _sums_before(sizes).repeat(sizes)
    first_place = ints(cut.first_places).repeat(sizes)
    last_place = ints(cut.last_places).repeat(sizes)
    item = ints(cut.items).repeat(sizes)
    price = np.where(index_in_item == 0, ints(cut.prices).repeat(sizes), 0)
    num_angles = ints([len(expansion.angles) for expansion in cut.expansions])
    num_earlier_angles = _sums_before(num_angles).repeat(sizes)
    gate, qubit, argument = _primitives_of(cut.expansions, sizes, index_in_item).T

    place = np.where(qubit == 0, first_place, last_place)
    second_place = np.where(argument == 0, first_place, last_place)
    argument = np.where(gate == TURN, argument + num_earlier_angles, argument)
    argument = np.where(gate >= FIRST_COUPLING, second_place, argument)

    # This is the order of the columns in ``model/primitives``.
    return ints(np.column_stack((gate, place, argument, first_place, last_place, price, item)))


def _primitives_of(expansions: Sequence[Expansion], sizes: Ints, index_in_item: Ints) -> Ints:
    """The primitives of all the expansions as one array, with a column for each field of ``Primitive``.

    Converting tuples to an array is slow. But equal gates share one tuple of primitives, so each is converted once.
    """
    table: list[Primitive] = []
    table_start_by_id: dict[int, int] = {}
    table_starts = []
    for expansion in expansions:
        identity = id(expansion.primitives)
        if identity not in table_start_by_id:
            table_start_by_id[identity] = len(table)
            table += expansion.primitives
        table_starts.append(table_start_by_id[identity])

    table_rows = ints(list(chain.from_iterable(table))).reshape(-1, len(Primitive._fields))
    return table_rows[ints(table_starts).repeat(sizes) + index_in_item]


def _sums_before(counts: Ints) -> Ints:
    """For each entry, the sum of those before it."""
    return ints(counts.cumsum() - counts)
