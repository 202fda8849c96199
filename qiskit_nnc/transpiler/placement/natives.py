"""Which of the device's own operations Qiskit will turn a circuit's operations into, and what they lose and take."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from qiskit.circuit import Delay, Gate, Operation
from qiskit.utils import apply_prefix

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.model.topology import DURATION, LOSS, READOUT, TRANSLATED, Rates
from qiskit_nnc.transpiler.placement.basis import STANDARD_GATES, Basis
from qiskit_nnc.transpiler.placement.calibration import DEAD, Calibration

PULSE, WAIT = READOUT + 1, READOUT + 2
"""Kinds of local operation: a pulse of the one-qubit gates that translation writes, and a second of doing nothing."""
FRACTIONAL = TRANSLATED + 1
"""The kind of the two-qubit gate with an angle that translation writes."""

_PULSE_GATES = ("sx", "u", "r", "rx", "x")  # the first of these that a qubit has stands for its pulses
_ANY_ANGLE_IN_ONE_PULSE = {"u", "u3", "r", "rx", "ry"}
_NO_PULSE = {"z", "s", "sdg", "t", "tdg", "p", "rz", "u1", "id"}
_ONE_PULSE = {"x", "y", "h", "sx", "sxdg"}
_WHOLE_CX = {"cx", "cy", "cz", "ch", "ecr", "swap", "iswap", "dcx"}  # these never become fractional gates
_NEEDED_NOWHERE = {"delay", "id", "barrier"}


class Natives:
    """The kinds of ``Rates`` for one circuit. Each native operation that the circuit names has a kind of its own.

    Attributes:
        basis: what Qiskit can make of the device's gates.
        key: equal only for equal devices.
        merges_singles, merges_pairs: whether later stages join runs of one-qubit gates, and blocks on a pair.
    """

    def __init__(self, calibration: Calibration, uses: Counter[tuple[str, int, bool]], level: int) -> None:
        """``uses`` counts the circuit's operations by name, number of qubits, and whether they write a clbit."""
        self._calibration, self._uses = calibration, uses
        self.basis = Basis(calibration)
        self.key = calibration.key
        self.merges_singles = level >= 1 and not self.basis.is_restricted
        self.merges_pairs = level >= 2 and not self.basis.is_restricted
        names = sorted({name for name, _, _ in uses} - {"delay"})
        locals_, gates = ([name for name in names if name in own] for own in self._tables)
        self.local_kinds = {name: kind for kind, name in enumerate(locals_, WAIT + 1)}
        self.gate_kinds = {name: kind for kind, name in enumerate(gates, FRACTIONAL + 1)}
        self._fractional = [name for name in calibration.on_couplers if calibration.operations[name].params]
        self._whole = [name for name in calibration.on_couplers if name not in self._fractional] or self._fractional
        self.most_pulses = 1 if _ANY_ANGLE_IN_ONE_PULSE.intersection(calibration.on_places) else 2

    @property
    def _tables(self) -> tuple[dict[str, Floats], ...]:
        return self._calibration.on_places, self._calibration.on_couplers

    @property
    def has_measurements(self) -> bool:
        return any(writes and width == 1 for _, width, writes in self._uses)

    def kind_of_gate(self, name: str) -> int:
        is_whole = name in _WHOLE_CX or not self._fractional
        return self.gate_kinds.get(name, TRANSLATED if is_whole else FRACTIONAL)

    def has_own_pulses(self, kind: int) -> bool:
        """Whether the rates of a kind of gate include a pulse on each side, as translation to CZ or ECR writes."""
        return kind == FRACTIONAL or (kind == TRANSLATED and "cx" not in self._whole)

    def pulses_in(self, name: str) -> int:
        return 0 if name in _NO_PULSE else 1 if name in _ONE_PULSE else self.most_pulses

    def seconds_of(self, operation: Operation) -> float:
        """Those of a delay of a known length."""
        if not isinstance(operation, Delay) or not isinstance(operation.duration, int | float):
            return 0.0
        if operation.unit == "dt":
            return operation.duration * (self._calibration.dt or 0.0)
        return apply_prefix(operation.duration, operation.unit)

    @cached_property
    def has_rates(self) -> bool:
        """Whether the device gives errors or durations."""
        return any(np.nansum(table) for tables in self._tables for table in tables.values())

    @cached_property
    def rates(self) -> Rates:
        """With no durations given, a two-qubit gate is the unit of time."""
        on_places = self._on_places()
        on_couplers = self._on_couplers(on_places[:, PULSE])
        if not any(np.nansum(table[DURATION]) for table in self._calibration.on_couplers.values()):
            on_places[DURATION], on_couplers[DURATION] = 0, 1
        return Rates(np.ascontiguousarray(on_couplers), np.ascontiguousarray(on_places))

    def _on_places(self) -> Floats:
        tables, size = self._calibration.on_places, self._calibration.graph.num_places
        pulse = _first_listed([tables[name] for name in _PULSE_GATES if name in tables], np.zeros((2, size)))
        nothing, missing = np.zeros((2, size)), np.array([[DEAD], [0.0]])

        def rates_of(name: str) -> Floats:
            """A qubit that lacks a gate makes it from pulses."""
            is_gate = isinstance(self._calibration.operations[name], Gate)
            return _first_listed([tables[name]], self.pulses_in(name) * pulse if is_gate else missing)

        measured = {name: count for (name, _, writes), count in self._uses.items() if writes and name in tables}
        measured = measured or ({"measure": 1} if "measure" in tables else {})
        readout = sum((count / sum(measured.values()) * rates_of(name) for name, count in measured.items()), nothing)
        return np.stack([readout, pulse, nothing + np.array([[0], [1]]), *map(rates_of, self.local_kinds)], axis=1)

    def _on_couplers(self, pulse: Floats) -> Floats:
        tables, couplers = self._calibration.on_couplers, self._calibration.graph.couplers
        pulses = np.stack((pulse[LOSS][couplers].sum(axis=1), pulse[DURATION][couplers].max(axis=1)))[..., None]
        nothing = np.zeros((2, len(couplers), 2))

        def either_way(names: Iterable[str], otherwise: Floats) -> Floats:
            """The best of some gates on each coupler. Translation uses both directions, so one dead one spoils it."""
            best = np.full_like(nothing, np.nan)
            for name in names:
                table = _first_listed([tables[name]], tables[name][..., ::-1])
                mean = table.mean(axis=2, keepdims=True)
                mean[LOSS][(table[LOSS] >= DEAD).any(axis=1)] = DEAD
                best = np.where(np.isnan(best[LOSS]) | (mean[LOSS] < best[LOSS]), mean, best)
            return _first_listed([best], otherwise)

        whole = either_way(self._whole, either_way(self._fractional, nothing))
        translated = whole + pulses * self.has_own_pulses(TRANSLATED)
        kinds = [translated, either_way(self._fractional, whole) + pulses]
        kinds += [_first_listed([tables[n], tables[n][..., ::-1] + pulses], translated) for n in self.gate_kinds]
        return np.stack([self._typical(kinds), *kinds], axis=1)

    def _typical(self, kinds: list[Floats]) -> Floats:
        """The mean over the circuit's gates and as many for SWAPs; dead where any of them is.

        Where Qiskit merges the gates on a pair, it may make a fractional gate of any, even one with an error of 1.
        """
        shares = np.zeros(len(kinds))
        for (name, width, _), count in self._uses.items():
            shares[self.kind_of_gate(name) - TRANSLATED] += count * (width == 2 and name != "barrier")
        shares[0] += shares.sum() or 1
        used = np.array(kinds)[shares > 0]
        typical = np.average(used, axis=0, weights=shares[shares > 0]).mean(axis=2, keepdims=True).repeat(2, axis=2)
        may_be_used = shares > 0
        may_be_used[FRACTIONAL - TRANSLATED] |= self.merges_pairs
        typical[LOSS][(np.array(kinds)[may_be_used, LOSS] >= DEAD).any(axis=(0, 2))] = DEAD
        return typical

    @cached_property
    def dead_qubits(self) -> frozenset[int]:
        """Those on which the circuit would meet an error of 1, or which lack what it needs and most others have."""
        calibration, size = self._calibration, self._calibration.graph.num_places
        tables, gates = calibration.on_places, calibration.one_qubit_gates
        needed = {name for name in self.local_kinds if name not in gates}
        is_dead = np.zeros(size, dtype=bool)
        for name in {*gates, *needed, *([] if self.has_measurements else ["measure"])}.intersection(tables):
            is_dead |= (tables[name][LOSS] >= DEAD) & (name not in _NEEDED_NOWHERE)
        lacks = [np.isnan(tables[name][LOSS]) for name in needed]
        if not self.basis.is_uniform:
            lacks.append(~self.basis.can_translate(self._gates_needed()))
        for lacking in lacks:
            if 2 * (lacking.sum() - len(calibration.absent)) < size - len(calibration.absent):
                is_dead |= lacking
        return frozenset(np.flatnonzero(is_dead).tolist()) - calibration.absent

    def _gates_needed(self) -> set[str]:
        """The standard gates that a qubit must be able to run for this circuit, SWAPs included."""
        on_couplers = self._calibration.on_couplers
        names = {name for name, width, writes in self._uses if 0 < width < 3 and not writes} - _NEEDED_NOWHERE
        names = {name if name in STANDARD_GATES else "u" for name in names if name != "reset"}
        if any(width == 2 for _, width, _ in self._uses):
            is_one_way = any((np.isnan(table[LOSS]).sum(axis=1) == 1).any() for table in on_couplers.values())
            names |= {"swap", "h"} if is_one_way else {"swap"}
        return names


def _first_listed(tables: list[Floats], otherwise: Floats) -> Floats:
    for table in reversed(tables):
        otherwise = np.where(np.isnan(table), otherwise, table)
    return otherwise
