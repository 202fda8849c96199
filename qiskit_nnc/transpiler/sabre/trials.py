"""Run as many of SABRE's trials as the time allows, and keep the best routing.

SABRE cannot be interrupted, so each run is predicted before it begins. A formula says whether one *pass*, which routes
the circuit once, may run at all. That pass is timed, and its time says whether the full set of trials may follow.
"""

import random
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qiskit_nnc.model.arrays import inverse
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock, quick_routing, routing_from_swaps
from qiskit_nnc.transpiler.sabre.runner import Outcome, Sabre
from qiskit_nnc.transpiler.sabre.setting import num_passes
from qiskit_nnc.transpiler.sabre.timing import (
    layout_set_up_seconds,
    single_pass_seconds,
    speed_up_of_many_passes,
    stall_seconds,
    swaps_to_unshuffle,
)


class _RoutingBudget(NamedTuple):
    """The most that routing from a given layout may be expected to take. A *share* is a part of the time that is left.

    Attributes:
        one_trial_seconds, one_trial_share: one trial runs if it fits either of these.
        all_trials_share: all the trials run if they fit this.
    """

    one_trial_seconds: float
    one_trial_share: float
    all_trials_share: float


class _SearchBudget(NamedTuple):
    """The shares of the time left that a layout search may be expected to take, with one trial and with all."""

    one_trial_share: float
    all_trials_share: float


# From a pinned layout, for which there is no other start.
_FROM_A_PINNED_LAYOUT = _RoutingBudget(one_trial_seconds=1.0, one_trial_share=1.0, all_trials_share=0.6)
# From the layout that arrived, where no search is expected to find a better one.
_FROM_A_SETTLED_LAYOUT = _RoutingBudget(one_trial_seconds=0.25, one_trial_share=0.25, all_trials_share=0.6)
# From the layout that arrived, where most of the time is kept for the search that follows.
_BEFORE_A_SEARCH = _RoutingBudget(one_trial_seconds=0.25, one_trial_share=0.25, all_trials_share=0.15)

# For a search that has not run before.
_FOR_A_NEW_SEARCH = _SearchBudget(one_trial_share=0.25, all_trials_share=0.6)
# For one that the layout stage has just run, and whose layout has been routed.
_FOR_A_REPEATED_SEARCH = _SearchBudget(one_trial_share=0.004, all_trials_share=0.04)
# On a graph no search gets more than this share, as a second of the beam search gains more than all of SABRE's trials.
_MOST_SEARCH_SHARE_ON_A_GRAPH = 0.25

# The first pass of a layout search may take this long, however little time is left.
_FIRST_SEARCH_PASS_SECONDS = 0.1
# Where a layout has arrived, that pass gets only this part of the time that it otherwise would.
_PART_BESIDE_A_LAYOUT = 0.1
# A *stall* is the extra time that a pass can take from a regular order on a sparse device; see ``stall_seconds``. A
# search loses this many times what one pass loses in stalls, as some of its trials start from the circuit's own
# numbering.
_STALLS_IN_A_SEARCH = 2.5
# The formulas are taken to be wrong by less than this factor. A run that fits even then needs no timed pass first.
_FORMULA_ERROR = 50


@dataclass(frozen=True)
class SabreStart:
    """The first routing of a problem, and what SABRE did towards it.

    Attributes:
        routing: the best routing so far. It is a quick one of the router's own if SABRE did not run or did worse.
        sabres_routing: SABRE's own best routing, or ``None`` if it did not run.
        trials: how many trials ran.
        wanted_trials: how many would have run with time enough.
        fits_on_arrival: whether the layout that arrived needs no SWAP, and is that of both routings.
    """

    routing: Routing
    sabres_routing: Routing | None = None
    trials: int = 0
    wanted_trials: int = 0
    fits_on_arrival: bool = False

    @property
    def swaps(self) -> int | None:
        """The SWAPs of SABRE's own routing, if it has one."""
        return None if self.sabres_routing is None else self.sabres_routing.swaps


def sabre_start(sabre: Sabre, clock: Clock) -> SabreStart:
    """Make the runs of SABRE that fit the time, and return the best routing.

    SABRE first routes from the layout that the circuit arrived with, since that takes no search. If it has no time even
    for that, ``quick_routing`` takes its place. A search for a layout follows, if the effort asks for one. A circuit
    whose layout is pinned is only routed from that layout.
    """
    problem = sabre.problem
    setting = sabre.setting
    trials = _Trials(sabre, clock)

    fitting = _fitting_routing(sabre)
    if fitting is not None:
        # No trial could give anything else, so they all count as made.
        return SabreStart(fitting, fitting, trials.num_wanted, trials.num_wanted, fits_on_arrival=True)

    greedy = None
    if problem.ends.start is not None:
        trials.route_from(setting.wires, _FROM_A_PINNED_LAYOUT)
    else:
        if setting.arriving is not None:
            budget = _FROM_A_SETTLED_LAYOUT if trials.is_layout_settled else _BEFORE_A_SEARCH
            trials.route_from(setting.arriving, budget)
            if not trials.outcomes:
                greedy = quick_routing(problem, sabre.order_of(setting.arriving))
        if setting.effort.layout_trials > 0:
            trials.search_layouts()

    if not trials.outcomes:
        routing = routing_from_swaps(problem, None) if greedy is None else greedy
        return SabreStart(routing, wanted_trials=setting.effort.swap_trials)

    sabres_best = sabre.read(min(trials.outcomes, key=lambda outcome: outcome.swaps))
    best = sabres_best
    if greedy is not None and greedy.swaps < sabres_best.swaps:
        best = greedy
    return SabreStart(best, sabres_routing=sabres_best, trials=trials.num_run, wanted_trials=trials.num_wanted)


def _fitting_routing(sabre: Sabre) -> Routing | None:
    """On a graph, the routing from the layout that arrived, if that needs no SWAP."""
    problem = sabre.problem
    arriving = sabre.setting.arriving
    if arriving is None or not isinstance(problem.topology, Graph):
        return None

    order = sabre.order_of(arriving)
    coupler_of_gate = problem.topology.rows_of(inverse(order)[problem.gates])
    if (coupler_of_gate < 0).any():
        return None
    routing = routing_from_swaps(problem, order)
    return routing if routing.swaps == 0 else None  # the qubits may still have a way home


class _SearchTime(NamedTuple):
    """A prediction for a layout search: the seconds of each pass, and those that it takes once, whatever its size."""

    per_pass: float
    fixed: float

    def seconds_for(self, trials: int, iterations: int) -> float:
        return num_passes(trials, iterations) * self.per_pass + self.fixed


class _Trials:
    """Makes runs of SABRE as far as they fit the time, and collects their outcomes.

    Attributes:
        outcomes: those of the runs so far. Of several with equally few SWAPs, the first is to be preferred.
        is_layout_settled: whether no new search for a layout is wanted, because the circuit is pinned, the layout stage
            has run that search, or the effort has none. The trials that count are then the routing trials, and
            otherwise they are the layout trials.
        num_run: how many of the trials that count have run. It is at least 1 once there is any outcome.
    """

    def __init__(self, sabre: Sabre, clock: Clock) -> None:
        self._sabre = sabre
        self._problem = sabre.problem
        self._setting = sabre.setting
        self._effort = sabre.setting.effort
        self._clock = clock

        is_pinned = self._problem.ends.start is not None
        self.is_layout_settled = is_pinned or self._effort.is_repeat or self._effort.layout_trials == 0
        self.outcomes: list[Outcome] = []
        self.num_run = 0

    @property
    def num_wanted(self) -> int:
        """How many of the trials that count would run with time enough."""
        return self._effort.swap_trials if self.is_layout_settled else self._effort.layout_trials

    def route_from(self, layout: Sequence[int], budget: _RoutingBudget) -> None:
        """Route from a layout with all the routing trials, with only one, or not at all, as the budget allows."""
        predicted_seconds = self._predicted_pass_seconds(layout)
        if predicted_seconds > max(budget.one_trial_seconds, budget.one_trial_share * self._clock.remaining):
            return

        num_trials = self._effort.swap_trials
        if self._fits(_FORMULA_ERROR * num_trials * predicted_seconds, budget.all_trials_share):
            self._run_all_routing_trials(layout)
            return

        measured_seconds = self._run_timed_pass(layout)
        seconds_for_all = num_trials * measured_seconds / speed_up_of_many_passes()
        if num_trials > 1 and self._fits(seconds_for_all, budget.all_trials_share):
            self._run_all_routing_trials(layout)

    def search_layouts(self) -> None:
        """Search for a layout with all the layout trials, with one, with only a pass, or not at all, as time allows."""
        budget = self._search_budget()
        plain_routing = routing_from_swaps(self._problem, None)
        if not self._has_time_for_a_random_pass(plain_routing, budget):
            return

        search_time = self._search_time_from_a_random_pass(plain_routing)
        num_trials = self._effort.layout_trials
        all_fit = self._search_fits(search_time, num_trials, budget.all_trials_share)
        if not all_fit and self._search_fits(search_time, 1, budget.one_trial_share):
            # On a structured circuit the later passes are far shorter than the first, so a whole trial tells more.
            search_time = self._search_time_from_one_trial()
            all_fit = self._search_fits(search_time, num_trials, budget.all_trials_share)

        if all_fit:
            # The full search goes first, so that its routing, which is the one that Qiskit would give, wins a tie.
            self.outcomes.insert(0, self._sabre.layout(num_trials))
            self.num_run = num_trials

    def _predicted_pass_seconds(self, layout: Sequence[int]) -> float:
        """What the formulas say of one pass from a layout, if it takes as many SWAPs as the plainest routing does."""
        plain_routing = routing_from_swaps(self._problem, self._sabre.order_of(layout))
        seconds = single_pass_seconds(self._problem, self._setting, plain_routing.swaps)
        return seconds + stall_seconds(self._problem, self._setting, plain_routing)

    def _run_timed_pass(self, layout: Sequence[int]) -> float:
        """Run one trial from a layout, and return the seconds that it took."""
        _ = self._sabre.outline  # Building the outline is no part of a pass, so that is done before the timing.
        started = time.monotonic()
        self.outcomes.append(self._sabre.swap(layout, 1))
        self.num_run = max(1, self.num_run)
        return time.monotonic() - started

    def _run_all_routing_trials(self, layout: Sequence[int]) -> None:
        self.outcomes.append(self._sabre.swap(layout, self._effort.swap_trials))
        # Where layout trials are what counts, all the routing trials from one layout are worth one of those.
        self.num_run = self._effort.swap_trials if self.is_layout_settled else 1

    def _search_budget(self) -> _SearchBudget:
        is_repeat = self._effort.is_repeat and self.num_run > 0
        budget = _FOR_A_REPEATED_SEARCH if is_repeat else _FOR_A_NEW_SEARCH
        if isinstance(self._problem.topology, Graph):
            return budget._replace(all_trials_share=min(budget.all_trials_share, _MOST_SEARCH_SHARE_ON_A_GRAPH))
        return budget

    def _has_time_for_a_random_pass(self, plain_routing: Routing, budget: _SearchBudget) -> bool:
        """Whether a pass from a random order is expected to be quick enough.

        Such a pass is worth its time only as the first step of a search, and least of all where a layout has arrived.
        """
        allowed_seconds = max(_FIRST_SEARCH_PASS_SECONDS, budget.one_trial_share * self._clock.remaining)
        if self._setting.arriving is not None:
            allowed_seconds *= _PART_BESIDE_A_LAYOUT
        num_swaps = plain_routing.swaps + swaps_to_unshuffle(self._problem, self._setting)
        return single_pass_seconds(self._problem, self._setting, num_swaps) <= allowed_seconds

    def _search_time_from_a_random_pass(self, plain_routing: Routing) -> _SearchTime:
        """Run one pass from a random order. Layout trials start from such orders, so no other predicts their time."""
        wires = list(self._setting.wires)
        random_layout = random.Random(0).sample(wires, len(wires))
        measured_seconds = self._run_timed_pass(random_layout)

        stalls = _STALLS_IN_A_SEARCH * stall_seconds(self._problem, self._setting, plain_routing)
        return _SearchTime(
            per_pass=measured_seconds / speed_up_of_many_passes(),
            fixed=stalls + layout_set_up_seconds(len(wires)),
        )

    def _search_time_from_one_trial(self) -> _SearchTime:
        """Run a search of one trial. Its time includes the set-up and the stalls, so nothing is added for those."""
        started = time.monotonic()
        self.outcomes.append(self._sabre.layout(1))
        measured_seconds = time.monotonic() - started
        return _SearchTime(per_pass=measured_seconds / num_passes(1, self._effort.iterations), fixed=0.0)

    def _search_fits(self, search_time: _SearchTime, num_trials: int, share: float) -> bool:
        return self._fits(search_time.seconds_for(num_trials, self._effort.iterations), share)

    def _fits(self, seconds: float, share: float) -> bool:
        """Whether a run of so many seconds is within a share of the time left, or too short to matter."""
        return seconds <= max(self._effort.sure_seconds, share * self._clock.remaining)
