"""The loss and the duration of each kind of operation, on each place and coupler. ``natives`` describes the kinds.

A *table* here is an array for one operation or kind, as in ``Calibration``. Its first index is ``LOSS`` or
``DURATION``. After that comes the place, or else the coupler and the direction. A calibration's tables have NaN where
an operation is not listed. The rates have no such gaps: each is filled with what Qiskit would use there in its stead.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from qiskit.circuit import Gate

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.model.topology import DURATION, LOSS, TRANSLATED, Rates
from qiskit_nnc.transpiler.placement.calibration import DEAD, NUM_DIRECTIONS, NUM_RATES, Calibration
from qiskit_nnc.transpiler.placement.natives import FRACTIONAL, PULSE, Natives

# The first of these gates that a qubit has stands for its pulses.
_PULSE_GATES = ("sx", "u", "r", "rx", "x")

# ``Rates`` has the tables of all kinds stacked along this axis.
_KIND_AXIS = 1
_DIRECTION_AXIS = -1


def rates_of(natives: Natives) -> Rates:
    """The rates of a device for one circuit. If it gives its two-qubit gates no durations, each is one unit of time."""
    on_places = _rates_on_places(natives)
    on_couplers = _rates_on_couplers(natives, pulse=on_places[:, PULSE])

    has_durations = any(np.nansum(table[DURATION]) for table in natives.calibration.on_couplers.values())
    if not has_durations:
        on_places[DURATION] = 0
        on_couplers[DURATION] = 1
    return Rates(np.ascontiguousarray(on_couplers), np.ascontiguousarray(on_places))


def _filled(table: Floats, otherwise: Floats) -> Floats:
    """A table with its gaps filled from another."""
    return np.where(np.isnan(table), otherwise, table)


def _rates_on_places(natives: Natives) -> Floats:
    """The tables of the kinds of local operation, stacked in order of kind."""
    pulse = _pulse_table(natives.calibration)
    readout = _readout_table(natives, pulse)
    wait = np.zeros_like(pulse)
    wait[DURATION] = 1
    named = [_table_of_local(name, natives, pulse) for name in natives.local_kinds]
    return np.stack([readout, pulse, wait, *named], axis=_KIND_AXIS)


def _pulse_table(calibration: Calibration) -> Floats:
    """The rates of one pulse on each place. They are 0 on a place that has none of the gates that could tell."""
    pulse = np.zeros((NUM_RATES, calibration.graph.num_places))
    for name in reversed(_PULSE_GATES):
        if name in calibration.on_places:
            pulse = _filled(calibration.on_places[name], otherwise=pulse)
    return pulse


def _table_of_local(name: str, natives: Natives, pulse: Floats) -> Floats:
    """The rates of a native one-qubit operation.

    A qubit that lacks a gate makes it from pulses. One that lacks any other operation is dead for it.
    """
    if isinstance(natives.calibration.operations[name], Gate):
        substitute = natives.pulses_in(name) * pulse
    else:
        substitute = np.zeros_like(pulse)
        substitute[LOSS] = DEAD
    return _filled(natives.calibration.on_places[name], otherwise=substitute)


def _readout_table(natives: Natives, pulse: Floats) -> Floats:
    """The mean rates of the circuit's native measurements or, if it has none, those of a plain ``measure``."""
    tables = natives.calibration.on_places
    times_used = {use.name: use.times for use in natives.uses if use.is_measurement and use.name in tables}
    if not times_used and "measure" in tables:
        times_used = {"measure": 1}

    total = sum(times_used.values())
    readout = np.zeros_like(pulse)
    for name, times in times_used.items():
        readout += times / total * _table_of_local(name, natives, pulse)
    return readout


def _rates_on_couplers(natives: Natives, pulse: Floats) -> Floats:
    """The tables of the kinds of two-qubit gate, stacked in order of kind."""
    calibration = natives.calibration
    pulses = _pulses_on_both_ends(calibration, pulse)

    # Where a coupler has only fixed gates or only fractional ones, those stand in for the others.
    best_fixed = _best_of(natives.fixed_gates, calibration)
    best_fractional = _best_of(natives.fractional_gates, calibration)
    fixed = _filled(best_fixed, otherwise=_filled(best_fractional, otherwise=np.zeros_like(best_fixed)))
    translated = fixed + pulses if natives.has_own_pulses(TRANSLATED) else fixed
    fractional = _filled(best_fractional, otherwise=fixed) + pulses

    table_of_kind = {TRANSLATED: translated, FRACTIONAL: fractional}
    for name, kind in natives.gate_kinds.items():
        # A gate that is listed only the other way round is turned with pulses. One that is not listed is translated.
        listed = calibration.on_couplers[name]
        turned = np.flip(listed, _DIRECTION_AXIS) + pulses
        table_of_kind[kind] = _filled(listed, otherwise=_filled(turned, otherwise=translated))

    typical = _typical_table(table_of_kind, natives)
    return np.stack([typical, *table_of_kind.values()], axis=_KIND_AXIS)


def _pulses_on_both_ends(calibration: Calibration, pulse: Floats) -> Floats:
    """The rates of a pulse on each end of each coupler. The two losses add up, but the pulses run side by side."""
    lower_ends, higher_ends = calibration.graph.couplers.T
    table = np.empty((NUM_RATES, len(calibration.graph.couplers)))
    table[LOSS] = pulse[LOSS, lower_ends] + pulse[LOSS, higher_ends]
    table[DURATION] = np.maximum(pulse[DURATION, lower_ends], pulse[DURATION, higher_ends])
    return _in_both_directions(table)


def _in_both_directions(table: Floats) -> Floats:
    """Give a table that is indexed by rate and coupler an axis for the direction, along which it does not vary."""
    return np.stack([table] * NUM_DIRECTIONS, axis=_DIRECTION_AXIS)


def _best_of(names: Iterable[str], calibration: Calibration) -> Floats:
    """On each coupler, the rates of whichever of some gates has the least loss there, or NaN if it has none of them.

    Translation uses a gate in both directions. So its rates are their mean, and one dead direction spoils it.
    """
    best = np.full((NUM_RATES, len(calibration.graph.couplers)), np.nan)
    for name in names:
        listed = calibration.on_couplers[name]
        both_ways = _filled(listed, otherwise=np.flip(listed, _DIRECTION_AXIS))
        mean = both_ways.mean(axis=_DIRECTION_AXIS)
        mean[LOSS, _is_dead_either_way(both_ways)] = DEAD

        is_better = np.isnan(best[LOSS]) | (mean[LOSS] < best[LOSS])
        best = np.where(is_better, mean, best)
    return _in_both_directions(best)


def _is_dead_either_way(table: Floats) -> np.ndarray:
    """For each coupler, whether a table has it dead in some direction."""
    return (table[LOSS] >= DEAD).any(axis=_DIRECTION_AXIS)


def _typical_table(table_of_kind: dict[int, Floats], natives: Natives) -> Floats:
    """The mean rates over the circuit's gates, and as many gates again for its SWAPs, in both directions.

    A coupler is dead in it wherever a kind that may run there is dead.
    """
    weight_of_kind = _expected_uses(natives)
    used_kinds = sorted(weight_of_kind)
    tables = [table_of_kind[kind] for kind in used_kinds]
    weights = [weight_of_kind[kind] for kind in used_kinds]
    typical = np.average(tables, axis=0, weights=weights).mean(axis=_DIRECTION_AXIS)

    for kind in _kinds_that_may_run(used_kinds, natives):
        typical[LOSS, _is_dead_either_way(table_of_kind[kind])] = DEAD
    return _in_both_directions(typical)


def _expected_uses(natives: Natives) -> dict[int, int]:
    """How many gates of each kind the routed circuit is taken to have. A kind with none is left out."""
    uses_of_kind = {TRANSLATED: 0}
    for use in natives.uses:
        if use.num_qubits == 2 and use.name != "barrier":
            kind = natives.kind_of_gate(use.name)
            uses_of_kind[kind] = uses_of_kind.get(kind, 0) + use.times

    gates_for_swaps = max(1, sum(uses_of_kind.values()))
    uses_of_kind[TRANSLATED] += gates_for_swaps
    return uses_of_kind


def _kinds_that_may_run(used_kinds: Sequence[int], natives: Natives) -> set[int]:
    """Where Qiskit merges the gates on a pair, it may make a fractional gate of any, even one with an error of 1."""
    if natives.merges_pairs:
        return {*used_kinds, FRACTIONAL}
    return set(used_kinds)
