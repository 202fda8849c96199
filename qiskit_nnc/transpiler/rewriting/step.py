"""The step after routing: keep a rewritten circuit where it ranks above the routed one."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.aims import AIM_OF, SWAP_PRICE, Balance, Figures
from qiskit_nnc.model.arrays import inverse
from qiskit_nnc.model.check import InvalidRoutingError
from qiskit_nnc.model.ends import FREE
from qiskit_nnc.model.primitives import ONE, OTHER, Rewritten
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock, OutOfTimeError, figures_of, in_time, on_best_places, require_time
from qiskit_nnc.solvers.rewriting import Setting
from qiskit_nnc.transpiler.placement.region import WholeDevice
from qiskit_nnc.transpiler.process.reuse import Memo, digest
from qiskit_nnc.transpiler.reading.instructions import Block, Instruction, Kind, instruction_at
from qiskit_nnc.transpiler.reading.pricing import Price
from qiskit_nnc.transpiler.reading.stretch import Reading, Stretch, read_units
from qiskit_nnc.transpiler.reading.units import Unit, units_of
from qiskit_nnc.transpiler.rewriting.candidates import Candidate, checked_candidate, rewritten
from qiskit_nnc.transpiler.rewriting.segments import Segments
from qiskit_nnc.transpiler.rewriting.spelling import can_write_all
from qiskit_nnc.transpiler.routing.control_flow import inlined
from qiskit_nnc.transpiler.settings.presets import Preset
from qiskit_nnc.transpiler.writing.phases import TRANSLATING_SECONDS_PER_OPERATION
from qiskit_nnc.transpiler.writing.reports import MANY_CANCELLED, NOT_WRITABLE
from qiskit_nnc.transpiler.writing.result import Result

# The seconds that are kept back for work that nothing interrupts, or that must be finished for any gain.
_EXPANDING_SECONDS_PER_OPERATION = 5e-6
_CHECKING_SECONDS_PER_OPERATION = 10e-6
_CHECKING_SECONDS_PER_ROTATION = 25e-6
_MEASURING_SECONDS_PER_OPERATION = 4e-6
_WRITING_SECONDS_PER_OPERATION = 4e-6
_GRACE_SECONDS = 0.05  # the check may run this far past the deadline, so that a late start does not cost all the gain

_GROWTH = 2  # a rewritten circuit has about this many operations for each that the routed one has
_MEMORY_SHARE = 0.2  # for each thread
_MOVING_SHARE, _LEAST_MOVING_WORK, _MOST_MOVING_WORK = 0.05, 3e6, 40e6
_DEEPENING = 1.1  # where no limit is set
_BYTES_PER_PLACE = 64
_NOTABLE_SHARE_CANCELLED = 1 / 3  # of the rotations; one fold cancels two thirds, but Qiskit has seen to some already


class _Outcome(NamedTuple):
    """The rewritten segments, if they won; the work spent; and where on the device each place then moves."""

    found: dict[int, Rewritten]
    work: int
    figures: Figures
    name_of: Sequence[int] = ()
    loss: float | None = None


_OUTCOMES: Memo[_Outcome] = Memo()


def _in_its_stead(routed: Result, candidate: Candidate, outcome: _Outcome, num_rotations: int) -> Result:
    name_of = outcome.name_of
    start_of, end_of = ([name_of[place] for place in own.tolist()] for own in (candidate.start_of, candidate.end_of))
    have_many_cancelled = candidate.num_cancelled > _NOTABLE_SHARE_CANCELLED * num_rotations
    return replace(
        routed,
        operations=[(op, tuple([name_of[p] for p in places]), clbits) for op, places, clbits in candidate.operations],
        start_of={qubit: start_of[place] for qubit, place in routed.start_of.items()},
        end_of={qubit: end_of[place] for qubit, place in routed.end_of.items()},
        phase_terms=candidate.phase_terms,
        has_whole_phase=candidate.has_whole_phase,
        figures=outcome.figures,
        loss=outcome.loss,
        rewritten_gates=outcome.figures.gates,
        notes=(MANY_CANCELLED.format(candidate.num_cancelled, num_rotations),) if have_many_cancelled else (),
    )


@dataclass(frozen=True)
class Rewriting:
    """Attributes:

    may_move: whether the circuit may start on other places.
    read_afterwards: see ``Stretch``. Qubits are named as in ``Result``.
    """

    preset: Preset
    may_move: bool
    read_afterwards: Collection[int]
    clock: Clock

    def run(self, routed: Result) -> Result:
        """The routed circuit itself, unless a better one is found in time. Its operations must be a list."""
        routed = replace(routed, operations=(operations := list(routed.operations)))
        with self.clock.part(1) as own:
            own.reserve(_WRITING_SECONDS_PER_OPERATION * len(operations) - _GRACE_SECONDS)
            try:
                require_time(
                    own, (_EXPANDING_SECONDS_PER_OPERATION + _CHECKING_SECONDS_PER_OPERATION) * len(operations)
                )
                segments = Segments(operations, routed.device.num_qubits, routed.device.natives, own)
                return replace(self, clock=own).rewrite(routed, segments)
            except OutOfTimeError:
                return routed

    def rewrite(self, routed: Result, segments: Segments) -> Result:
        """Like ``run``, but it raises ``OutOfTimeError`` at the deadline."""
        clock, device = self.clock, routed.device
        is_writable = can_write_all(device.natives.basis, segments.values)
        if not all(is_writable[segment.rows[:, [ONE, OTHER]]].all() for segment in in_time(segments.segments, clock)):
            return replace(routed, notes=(NOT_WRITABLE,))
        graph = self._graph_of(routed, is_writable)
        ends, key = [routed.end_of[qubit] for qubit in self.read_afterwards], None
        if self.preset.is_reusable and (shape := segments.shape(clock)) is not None:
            asked = sorted(ends), routed.figures, routed.balance, self.preset, self.may_move, clock.left
            key = digest(shape, graph, device.whole, device.natives.key, asked)
        outcome, candidate = _OUTCOMES.get(key), None
        if outcome is not None and outcome.found:
            try:
                candidate = checked_candidate(segments, outcome.found, graph, device.natives.basis, clock)
            except InvalidRoutingError:  # it dropped rotations that cancel only with the other circuit's angles
                outcome = None
        if outcome is None:
            outcome, candidate = self._search(segments, graph, routed, ends)
            num_bytes = sum(own.rows.nbytes for own in outcome.found.values()) + _BYTES_PER_PLACE * graph.num_places
            if clock.ran_as_planned:
                _OUTCOMES.keep(key, outcome, num_bytes)
        clock.spent = outcome.work
        return routed if candidate is None else _in_its_stead(routed, candidate, outcome, len(segments.angles))

    def _search(
        self, segments: Segments, graph: Graph, routed: Result, ends: list[int]
    ) -> tuple[_Outcome, Candidate | None]:
        clock, options, device = self.clock, self.preset.options, routed.device
        basis = device.natives.basis
        before = routed.figures or self._measured(checked_candidate(segments, {}, graph, basis, clock), routed, ends)[2]
        balance = replace(routed.balance or Balance(), most_gates=before.gates - 1)
        deepening = max(1, balance.most_depth / max(1, before.depth)) if routed.balance else _DEEPENING
        rng, memory = np.random.default_rng(options.seed32), int(_MEMORY_SHARE * (options.memory_limit << 20))
        setting, may_move = Setting(graph, segments.values, memory, rng), (self.may_move, not options.restore_layout)
        with clock.part(1) as own:
            own.reserve(_GRACE_SECONDS + _CHECKING_SECONDS_PER_OPERATION * len(segments.operations))
            own.reserve(_CHECKING_SECONDS_PER_ROTATION * len(segments.angles))
            if np.isnan(segments.values).any():
                own.reserve(_GROWTH * TRANSLATING_SECONDS_PER_OPERATION * len(segments.operations))
            own.limit_work(self.preset.rewriting_work(len(segments.angles), before.gates))
            found = rewritten(segments, setting, may_move, deepening, own)
            moving_work = int(np.clip(_MOVING_SHARE * own.work, _LEAST_MOVING_WORK, _MOST_MOVING_WORK))
        if not found:
            return _Outcome({}, clock.spent, before), None
        candidate = checked_candidate(segments, found, graph, basis, clock)
        balance = Balance(most_gates=balance.most_gates) if candidate.has_network else balance
        reading, routing, after = self._measured(candidate, routed, candidate.end_of[ends].tolist())
        if self.may_move and graph is device.graph and not clock.expired():
            free, absent = replace(reading.problem, ends=FREE), list(device.absent)
            moved = on_best_places(free, routing, clock, moving_work)
            figures = figures_of(free, moved)
            if balance.rank(figures) < balance.rank(after) and moved.initial_order[absent].tolist() == absent:
                routing, after = moved, figures
        if not self._is_better(after, before, balance):
            return _Outcome({}, clock.spent, before), None
        name_of = inverse(routing.initial_order).tolist()
        loss = reading.figures(device, routing, dict(enumerate(name_of))).loss if device.has_errors else None
        return _Outcome(found, clock.spent, after, name_of, loss), candidate

    def _graph_of(self, routed: Result, is_writable: NDArray[np.bool_]) -> Graph:
        """The couplers that the routing was allowed, between places where new gates can be translated."""
        graph = routed.device.graph
        is_allowed = is_writable[graph.couplers[:, 0]] & is_writable[graph.couplers[:, 1]]
        if routed.lines is None and is_allowed.all():
            return graph
        if routed.lines is not None:
            pairs = [pair for line in routed.lines for pair in pairwise(line)]
            is_allowed &= np.isin(np.arange(len(graph.couplers)), graph.rows_of(pairs))
        return graph.with_couplers(is_allowed)

    def _is_better(self, after: Figures, before: Figures, balance: Balance) -> bool:
        if after.gates >= before.gates:
            return False
        if not AIM_OF[self.preset.options.objective].is_additive:
            return after.depth <= before.depth
        return balance.rank(after) < replace(balance, most_gates=before.gates).rank(before)

    def _measured(
        self, candidate: Candidate, routed: Result, read_afterwards: list[int]
    ) -> tuple[Reading, Routing, Figures]:
        """A circuit on the device as a problem whose routing moves nothing, by the model that ranks routings."""
        preset = replace(self.preset, is_balanced=True).with_options(objective="two_qubit_gates", gate_order="dag")
        units = []
        priced_operations = zip(candidate.operations, candidate.prices, strict=True)
        for (operation, places, clbits), price in in_time(priced_operations, self.clock):
            if price is None:
                units += units_of(inlined(Block([instruction_at(operation, places, clbits)])), preset.options)
            elif len(places) == 1:
                units.append(Unit([Instruction(Kind.PLAIN, operation, places)], None, places))
            else:
                units.append(
                    Unit([Instruction(Kind.GATE, operation, places)], places, places, price=Price(price, SWAP_PRICE))
                )
        require_time(self.clock, _MEASURING_SECONDS_PER_OPERATION * len(units))
        region = WholeDevice(routed.device.graph)
        stretch = Stretch(
            (), routed.device, region, region.qubits, region.places, True, read_afterwards=read_afterwards
        )
        reading = read_units(units, stretch, preset)
        routing = Routing.in_place(reading.problem)
        return reading, routing, figures_of(reading.problem, routing)
