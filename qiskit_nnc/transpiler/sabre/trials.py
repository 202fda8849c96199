"""SABRE's routing as the first incumbent, with as many of its trials as the time allows."""

import os
import random
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock, gates_side_by_side, quick_routing, routing_from_swaps
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.sabre.runner import Outcome, Sabre
from qiskit_nnc.transpiler.sabre.setting import Setting, layout_set_up_seconds, num_passes, set_up_seconds

_GRACE_SECONDS, _SHARE_BESIDE_A_LAYOUT = 0.1, 0.1
_STALLS_IN_A_LAYOUT = 2.5  # of SabreLayout's extra trials, some start from the circuit's own numbering
# Of the time left, the most that each run may be expected to take.
_FULL_SHARE, _SINGLE_SHARE, _ARRIVING_SHARE, _REPEAT_SHARE = 0.6, 0.25, 0.15, 0.04
_FORMULA_ERROR = 50  # a run that fits the time so many times over needs no timed pass first
_GRAPH_SHARE = 0.25  # on a graph, a second of the beam gains more than all of SABRE's trials


@dataclass(frozen=True)
class SabreStart:
    """The best routing so far, SABRE's own if any trial ran, and how many trials ran and were wanted."""

    routing: Routing
    own: Routing | None = None
    trials: int = 0
    wanted: int = 0

    @property
    def swaps(self) -> int | None:
        return None if self.own is None else self.own.swaps


def sabre_start(
    problem: Problem, units: Sequence[Unit], number_of: Mapping[int, int], setting: Setting, seed: int, clock: Clock
) -> SabreStart:
    """The best of the SABRE runs that fit the time.

    The layout that arrived comes first, since its search is paid for. If SABRE has no time even for
    that, a greedy pass takes its place.
    """
    problem = replace(problem, groups=None)
    sabre = Sabre(problem, units, number_of, setting, seed)
    trials, fallback = _Trials(sabre, problem, setting, clock), None
    if problem.ends.start is not None:
        trials.route_from(setting.wires, _FULL_SHARE, grace=1.0)
    else:
        if setting.arriving is not None:
            trials.route_from(setting.arriving, _FULL_SHARE if trials.has_searched else _ARRIVING_SHARE, grace=0.25)
            if not trials.outcomes:
                fallback = quick_routing(problem, sabre.order_on(setting.arriving))
        if setting.effort.layout_trials:
            trials.search_layouts()
    if not trials.outcomes:
        return SabreStart(fallback or routing_from_swaps(problem, None), wanted=setting.effort.swap_trials)
    own = sabre.read(min(trials.outcomes, key=lambda outcome: outcome.swaps))
    wanted = setting.effort.swap_trials if trials.has_searched else setting.effort.layout_trials
    return SabreStart(fallback if fallback and fallback.swaps < own.swaps else own, own, trials.count, wanted)


class _Trials:
    """SABRE cannot be interrupted, so each run is first predicted, from a formula and then from a timed pass."""

    def __init__(self, sabre: Sabre, problem: Problem, setting: Setting, clock: Clock) -> None:
        self._sabre, self._problem, self._setting, self._clock = sabre, problem, setting, clock
        self.outcomes: list[Outcome] = []
        self.count = 0
        self.has_searched = (
            problem.ends.start is not None or setting.effort.is_repeat or not setting.effort.layout_trials
        )
        # Later passes share the set-up of the first, and the cores unless Qiskit is running a list in parallel.
        self._speed_up = 1.1 * (1 if os.environ.get("QISKIT_IN_PARALLEL") == "TRUE" else min(2, os.cpu_count() or 1))

    def route_from(self, wires: Sequence[int], share: float, grace: float) -> None:
        """One trial from a layout if it fits ``grace`` seconds, or that share of the time left; all if ``share``."""
        plain, effort = routing_from_swaps(self._problem, self._sabre.order_on(wires)), self._setting.effort
        seconds, count = self._pass_seconds(plain.swaps) + self._stall_seconds(plain), 1
        if seconds > max(grace, self._clock.remaining * grace):
            return
        is_sure = self._affords(_FORMULA_ERROR * effort.swap_trials * seconds, share)
        seconds = 0.0 if is_sure else self._timed_pass(wires)
        if is_sure or (effort.swap_trials > 1 and self._affords(effort.swap_trials * seconds / self._speed_up, share)):
            self.outcomes.append(self._sabre.swap(wires, count := effort.swap_trials))
        self.count = count if self.has_searched else 1

    def search_layouts(self) -> None:
        effort, plain, wires = self._setting.effort, routing_from_swaps(self._problem, None), list(self._setting.wires)
        full_share, single_share = (
            (_REPEAT_SHARE, _REPEAT_SHARE / 10) if effort.is_repeat and self.count else (_FULL_SHARE, _SINGLE_SHARE)
        )
        if isinstance(self._problem.topology, Graph):
            full_share = min(full_share, _GRAPH_SHARE)
        # A pass from a random order is worth its time only as the first of the full set, and
        # least of all where a layout has arrived.
        allowed = max(_GRACE_SECONDS, single_share * self._clock.remaining)
        allowed *= 1 if self._setting.arriving is None else _SHARE_BESIDE_A_LAYOUT
        if self._pass_seconds(plain.swaps + self._sabre.swaps_to_unshuffle) > allowed:
            return
        # Layout trials start from random orders, so only a pass from such an order predicts their time.
        one_pass = self._timed_pass(random.Random(0).sample(wires, len(wires)))
        pass_seconds, self.count = one_pass / self._speed_up, max(1, self.count)
        stalls = _STALLS_IN_A_LAYOUT * self._stall_seconds(plain) + layout_set_up_seconds(len(wires))

        def affords(count: int, share: float) -> bool:
            return self._affords(num_passes(count, effort.iterations) * pass_seconds + stalls, share)

        if not affords(effort.layout_trials, full_share) and affords(1, single_share):
            # On a structured circuit the later passes are far shorter than the first, so time a whole trial.
            started = time.monotonic()
            self.outcomes.append(self._sabre.layout(1))
            pass_seconds, stalls = (time.monotonic() - started) / num_passes(1, effort.iterations), 0.0
        if affords(effort.layout_trials, full_share):
            self.outcomes.insert(0, self._sabre.layout(effort.layout_trials))
            self.count = effort.layout_trials

    def _timed_pass(self, wires: Sequence[int]) -> float:
        _, started = self._sabre.outline, time.monotonic()  # building the outline is no part of a pass
        self.outcomes.append(self._sabre.swap(wires, 1))
        return time.monotonic() - started

    def _affords(self, seconds: float, share: float) -> bool:
        return seconds <= max(self._setting.effort.sure_seconds, share * self._clock.remaining)

    def _pass_seconds(self, swaps: int) -> float:
        """About how long a run of one pass takes to insert ``swaps``. Each costs more the more gates are ready."""
        problem = self._problem
        parallel = gates_side_by_side(problem)
        seconds_per_swap = (0.5 + max(problem.num_qubits / 400, parallel / 25)) * 1e-6
        return set_up_seconds(len(self._setting.wires)) + swaps * seconds_per_swap

    def _stall_seconds(self, plain: Routing) -> float:
        """What a pass on a line may lose when it starts in the order of ``plain``, a routing in listing order.

        On hundreds of qubits, a pass from a regular order can take forty times as long for each SWAP as
        one from a random order. These are two measured envelopes; the second is for gates that are local.
        """
        problem = self._problem
        if isinstance(problem.topology, Graph) and len(self._setting.couplers) > len(self._setting.wires):
            return 0.0
        return problem.num_qubits * min(6e-9 * problem.num_gates * problem.num_qubits, 2e-7 * plain.swaps)
