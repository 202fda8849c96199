"""A routed circuit as *segments* of primitives between *walls*, and the way back to operations.

A wall is whatever has no exact expansion or must keep its place: a barrier, measurement, reset, delay, labelled or
opaque gate, box or control flow. Walls keep their order, and each gate belongs to the first segment that it can.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.circuit import ControlFlowOp, Operation, ParameterExpression
from qiskit.circuit.library import CXGate, CZGate, HGate, RZGate, SdgGate, SGate, SXGate, ZGate

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.primitives import CX, CZ, ITEM, NEW, ONE, OP, OTHER, PRICE, SX, TURN, B, H, S
from qiskit_nnc.model.topology import TRANSLATED
from qiskit_nnc.transpiler.placement.natives import Natives
from qiskit_nnc.transpiler.rewriting.expansions import Angle, Expansion, expansions_of
from qiskit_nnc.transpiler.writing.bodies import Placed

_DIGITS, _FINEST_FRACTION = 12, 64  # of π; angles that are such fractions can cancel in larger sets than pairs
_GATE_OF: dict[tuple[int, int], Operation] = {
    (CX, 0): CXGate(),
    (CZ, 0): CZGate(),
    (H, 0): HGate(),
    (SX, 0): SXGate(),
    (S, 1): SGate(),
    (S, 2): ZGate(),
    (S, 3): SdgGate(),
}


@dataclass(frozen=True)
class Segment:
    """Its rows, and the numbers of the walls that follow them."""

    rows: Ints
    walls: list[int]


class Segments:
    """An item's number is that of its operation."""

    def __init__(self, operations: Sequence[Placed], num_places: int, natives: Natives) -> None:
        self.operations, self._expansions = operations, expansions_of([operation for operation, _, _ in operations])
        self.angles: list[Angle] = [angle for own in self._expansions if own is not None for angle in own.angles]
        level_on, wall_level = [0] * num_places, 0
        items: list[int] = []
        walls_at: dict[int, list[int]] = {}
        pricer = _Pricer(num_places, natives)
        for index, ((operation, places, _), expansion) in enumerate(zip(operations, self._expansions, strict=True)):
            if expansion is None:
                wall_level = max([wall_level, *(level_on[place] for place in places)])
                walls_at.setdefault(wall_level, []).append(index)
                for place in places:
                    level_on[place], pricer.run_on[place] = wall_level + 1, None
            else:
                one, other = places[0], places[-1]
                level = level_on[one] = level_on[other] = max(level_on[one], level_on[other])
                items += (level, one, other, pricer.price(operation.name, expansion, one, other), index)
        levels, rows = self._rows_of(ints(items).reshape(-1, 5))
        ends = np.bincount(levels, minlength=wall_level + 1).cumsum()
        parts = np.split(rows[levels.argsort(kind="stable")], ends[:-1])
        self.segments = [Segment(part, walls_at.get(level, [])) for level, part in enumerate(parts)]

    def _rows_of(self, items: Ints) -> tuple[Ints, Ints]:
        """Each row's level, and the rows. Equal gates share one expansion, so each is converted once."""
        first_of: dict[int, int] = {}
        gates: list[tuple[int, int, int]] = []
        facts: list[int] = []
        for expansion in filter(None, self._expansions):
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
    def values(self) -> list[float]:
        """The angles, with NaN for each symbol."""
        return [math.nan if isinstance(angle, ParameterExpression) else angle for angle in self.angles]

    def shape(self) -> tuple[object, ...] | None:
        """All that a search and its ranking see; ``None`` with control flow. Of angles, that is which could cancel."""
        walls = [self.operations[number] for segment in self.segments for number in segment.walls]
        if any(isinstance(operation, ControlFlowOp) for operation, _, _ in walls):
            return None
        values = np.array(self.values)
        sizes = np.abs(values).round(_DIGITS)
        _, firsts, size_of = np.unique(sizes, return_index=True, return_inverse=True)
        is_fraction = np.abs(np.sin(_FINEST_FRACTION * values)) < 10.0**-_DIGITS * _FINEST_FRACTION
        signs = (values < 0) != (values[firsts[size_of]] < 0)
        fractions = np.where(is_fraction, values.round(_DIGITS), 0)
        names = [operation.name for operation, _, _ in self.operations]
        places = [(own, operation.params if operation.name == "delay" else ()) for operation, own, _ in walls]
        return tuple(self.segments), names, places, firsts[size_of], signs, fractions

    def placed(self, rows: Ints) -> Iterator[tuple[Placed, int]]:
        """The operations of some rows, each with its price. Numeric rotations in a row on one place become one."""
        previous, turned, total = NEW, NEW, 0.0
        for gate, b, one, other, price, item in zip(*rows[:, [OP, B, ONE, OTHER, PRICE, ITEM]].T.tolist(), strict=True):
            is_numeric_turn = item == NEW and gate == TURN and not math.isnan(self.values[abs(b) - 1])
            if turned != NEW and not (is_numeric_turn and one == turned):
                yield (RZGate(total), (turned,), ()), 0
                turned, total = NEW, 0.0
            if item != NEW:
                if item != previous:
                    yield (self.operations[item][0], (one,) if one == other else (one, other), ()), price
            elif is_numeric_turn:
                turned, total = one, total + (self.values[b - 1] if b > 0 else -self.values[-b - 1])
            elif gate == TURN:
                yield (RZGate(self.angles[b - 1] if b > 0 else -self.angles[-b - 1]), (one,), ()), 0
            else:
                yield ((_GATE_OF[gate, 0], (one, other), ()), 1) if gate >= CZ else ((_GATE_OF[gate, b], (one,), ()), 0)
            previous = item
        if turned != NEW:
            yield (RZGate(total), (turned,), ()), 0

    def phase_of_all_but(self, kept: Ints) -> Angle:
        """The global phase of the expansions of the operations that are gone."""
        is_gone = ~np.isin(np.arange(len(self.operations)), kept)
        phases = [own.phase for own, gone in zip(self._expansions, is_gone.tolist(), strict=True) if gone and own]
        terms: list[Angle] = [math.fsum(phase for phase in phases if not isinstance(phase, ParameterExpression))]
        terms += [phase for phase in phases if isinstance(phase, ParameterExpression)]
        while len(terms) > 1:  # in pairs, since each sum copies both its parts
            terms = [sum(terms[at + 1 : at + 2], terms[at]) for at in range(0, len(terms), 2)]
        return terms[0]


class _Pricer:
    """What each gate adds to the run on its pair, which Qiskit will make into at most three."""

    def __init__(self, num_places: int, natives: Natives) -> None:
        self.run_on: list[list[int] | None] = [None] * num_places
        self._natives = natives

    def price(self, name: str, expansion: Expansion, one: int, other: int) -> int:
        is_symbolic = bool(expansion.angles) and any(isinstance(own, ParameterExpression) for own in expansion.angles)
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
