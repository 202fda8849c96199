"""A routed circuit as *segments* of primitives between *walls*.

A wall is whatever has no exact expansion or must keep its place: a barrier, measurement, reset, delay, labelled or
opaque gate, box or control flow. Walls keep their order, and each gate belongs to the first segment that it can.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.circuit import ControlFlowOp

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Floats, Ints, ints
from qiskit_nnc.model.primitives import CZ, TURN
from qiskit_nnc.model.topology import TRANSLATED
from qiskit_nnc.solvers.interface import Clock, in_time, require_time
from qiskit_nnc.solvers.rewriting import cancellation_pattern
from qiskit_nnc.transpiler.placement.natives import Natives
from qiskit_nnc.transpiler.rewriting.expansions import Expansion, SymbolicAngle, expansions_of
from qiskit_nnc.transpiler.writing.bodies import Placed

_EXPANDED_AT_ONCE = 250  # operations; the clock is read between batches


@dataclass(frozen=True)
class Segment:
    """Its rows, and the numbers of the walls that follow them."""

    rows: Ints
    walls: list[int]


class Segments:
    """A whole circuit, cut into segments. Building one raises ``OutOfTimeError`` at the clock's deadline.

    Attributes:
        operations: the circuit. An operation's index here is the number of its item, or of its wall.
        expansions: that of each operation, or ``None`` for a wall.
        angles: those of all the expansions, in order. A ``TURN`` refers to one by its number.
        segments: in the order in which they run.
    """

    def __init__(self, operations: Sequence[Placed], num_places: int, natives: Natives, clock: Clock) -> None:
        self.operations = operations
        self.expansions: list[Expansion | None] = []
        for first in range(0, len(operations), _EXPANDED_AT_ONCE):
            require_time(clock)
            batch = operations[first : first + _EXPANDED_AT_ONCE]
            self.expansions += expansions_of([operation for operation, _, _ in batch])
        self.angles = [angle for own in self.expansions if own is not None for angle in own.angles]
        self.segments = self._cut(num_places, natives, clock)

    def _cut(self, num_places: int, natives: Natives, clock: Clock) -> list[Segment]:
        """The *level* of a gate or a wall is the number of its segment."""
        level_on = [0] * num_places
        wall_level = 0
        items: list[int] = []
        walls_at: dict[int, list[int]] = {}
        pricer = _Pricer(num_places, natives)
        for index, (operation, places, _) in enumerate(in_time(self.operations, clock)):
            expansion = self.expansions[index]
            if expansion is None:
                wall_level = max([wall_level, *(level_on[place] for place in places)])
                walls_at.setdefault(wall_level, []).append(index)
                for place in places:
                    level_on[place] = wall_level + 1
                    pricer.run_on[place] = None
            else:
                one, other = places[0], places[-1]
                level = level_on[one] = level_on[other] = max(level_on[one], level_on[other])
                items += (level, one, other, pricer.price(operation.name, expansion, one, other), index)
        levels, rows = self._rows_of(ints(items).reshape(-1, 5))
        ends = np.bincount(levels, minlength=wall_level + 1).cumsum()
        parts = np.split(rows[levels.argsort(kind="stable")], ends[:-1])
        return [Segment(part, walls_at.get(level, [])) for level, part in enumerate(parts)]

    def _rows_of(self, items: Ints) -> tuple[Ints, Ints]:
        """Each row's level, and the rows. Equal gates share one expansion, so each is converted once."""
        first_of: dict[int, int] = {}
        gates: list[tuple[int, int, int]] = []
        facts: list[int] = []
        for expansion in filter(None, self.expansions):
            if id(expansion.gates) not in first_of:
                first_of[id(expansion.gates)] = len(gates)
                gates += expansion.gates
            facts += (first_of[id(expansion.gates)], len(expansion.gates), len(expansion.angles))
        firsts, sizes, num_angles = ints(facts).reshape(-1, 3).T
        item = np.arange(len(items)).repeat(sizes)
        offsets = np.arange(len(item)) - (sizes.cumsum() - sizes)[item]
        gate, a, b = ints(gates).reshape(-1, 3)[firsts[item] + offsets].T
        levels, one, other, prices, numbers = items[item].T
        b = np.where(gate >= CZ, np.where(b, other, one), b + (gate == TURN) * (num_angles.cumsum() - num_angles)[item])
        return levels, ints(
            np.column_stack((gate, np.where(a, other, one), b, one, other, prices * (offsets == 0), numbers))
        )

    @cached_property
    def values(self) -> Floats:
        """The angles, with NaN for each that is symbolic."""
        return np.array([math.nan if isinstance(angle, SymbolicAngle) else angle for angle in self.angles], dtype=float)

    @cached_property
    def owner_of_angle(self) -> list[int]:
        """For each angle, the number of the operation that it is in."""
        return [index for index, own in enumerate(self.expansions) if own is not None for _ in own.angles]

    def shape(self, clock: Clock) -> tuple[object, ...] | None:
        """Everything about the circuit that the result of a search depends on, or ``None`` if it has control flow.

        Two circuits of one shape may have other angles, as long as the same ones cancel.
        """
        walls = [self.operations[number] for segment in self.segments for number in segment.walls]
        if any(isinstance(operation, ControlFlowOp) for operation, _, _ in walls):
            return None
        names = [operation.name for operation, _, _ in self.operations]
        wall_places = [
            (places, operation.params if operation.name == "delay" else ()) for operation, places, _ in walls
        ]
        patterns = tuple(cancellation_pattern(segment.rows, self.values) for segment in in_time(self.segments, clock))
        return tuple(self.segments), names, wall_places, np.isnan(self.values), patterns


class _Pricer:
    """What each gate adds to the run on its pair, which Qiskit will make into at most three."""

    def __init__(self, num_places: int, natives: Natives) -> None:
        self.run_on: list[list[int] | None] = [None] * num_places
        self._natives = natives

    def price(self, name: str, expansion: Expansion, one: int, other: int) -> int:
        is_symbolic = bool(expansion.angles) and expansion.is_symbolic
        if one == other:
            self.run_on[one] = None if is_symbolic else self.run_on[one]
            return 0
        is_whole = self._natives.kind_of_gate(name) == TRANSLATED or not expansion.angles
        own, run = expansion.price if is_whole else min(expansion.price, len(expansion.angles)), self.run_on[one]
        if is_symbolic or run is None or run is not self.run_on[other] or not self._natives.merges_pairs:
            self.run_on[one] = self.run_on[other] = [own]
            return own
        before, run[0] = run[0], 2 if name == "swap" and run[0] == 1 else min(SWAP_PRICE, run[0] + own)
        return run[0] - before
