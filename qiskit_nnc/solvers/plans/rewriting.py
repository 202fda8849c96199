"""The plan for rewriting a routed circuit.

Each connected part of the circuit is rewritten by itself, in three steps. Each step tries to beat the best so far:

1. Parity networks for its dense layers, if it has any; see ``plans/networks``.
2. The frame search on the whole part, in *rounds* of two passes side by side. That step is in this file.
3. The frame search on small windows of it; see ``plans/sweeps``.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, ints
from qiskit_nnc.model.islands import connected_sets
from qiskit_nnc.model.primitives import ONE, OTHER, Rewritten, angle_numbers, is_t_angle, price_of
from qiskit_nnc.solvers.beams.randomness import NUDGES
from qiskit_nnc.solvers.frames.depth import depth_of
from qiskit_nnc.solvers.frames.native_prices import set_native_prices
from qiskit_nnc.solvers.frames.parts import HOPELESS, Freedom, Lifted, Part, Setting, lifted
from qiskit_nnc.solvers.frames.passes import Budget, Task, search_pass
from qiskit_nnc.solvers.frames.pauli_circuit import PauliCircuit
from qiskit_nnc.solvers.frames.placement import close_layout, compact_places
from qiskit_nnc.solvers.frames.realising import completed, gates_of
from qiskit_nnc.solvers.frames.tuning import FOR_ARITHMETIC, FOR_LADDERS, FOR_TOFFOLIS, Tuning
from qiskit_nnc.solvers.plans.networks import by_networks
from qiskit_nnc.solvers.plans.sweeps import by_windows, is_worth_searching
from qiskit_nnc.solvers.running.clock import CORES, Allowance, Clock, Meter

_WIDEST_WHOLE = 400  # a part on more places is only rewritten in windows
_WIDEST_MOVED = 32  # a part with more wires is only searched where the routing has it
_DEEPENING_OF_NARROW_NETWORKS = 1.25  # what beats one may be this much deeper, within the limit that the routing set
_WIDEST_NARROW_NETWORK = 12  # on more places, a deeper circuit than the network saves next to no gates
_LADDER_GATES_PER_ROTATION = 4  # with at least so many, the tunings for ladders are tried first
_TOFFOLI_T_SHARE = 0.9  # a circuit is taken to be made of Toffolis if over this share of its rotations are T gates

_WHOLE_SHARE = 0.8  # of a part's work, for searching it whole; the rest is kept for the windows
_GROWTH = 2.5  # the factor by which a round has more work than the one before, unless a strategy says otherwise

# With more work than this for each rotation, several passes gain as much as one wider pass. That is the *full* work of
# a round. A round with full work that gains nothing is *idle*.
_FULL_WORK_PER_ROTATION = 150_000
_ROTATIONS_PER_SQUARE = 1 / 4  # the way back counts as this many rotations, for the square of the number of wires
_IDLE_ROUNDS_BEFORE_GROWING = 2  # after so many since the last gain, rounds grow past the full work
_MOST_IDLE_ROUNDS = 6  # after so many since the last gain, the search ends


class _Strategy(NamedTuple):
    """How the rounds of a search are run.

    Attributes:
        first_share: the first round's share of the work.
        growth: the factor by which a round has more work than the one before, up to the full work.
        hopeless: the search gives up if it is this many times worse than the given circuit.
        varies_start: whether a variation of the leader may have another start.
    """

    first_share: float
    growth: float
    hopeless: float
    varies_start: bool


_USUAL = _Strategy(first_share=1 / 20, growth=_GROWTH, hopeless=HOPELESS, varies_start=True)

# On Toffolis, a narrow pass is often a third worse than a wide one, and says little about it. So little work goes to
# narrow passes, and they must be far behind to end the search.
_ON_TOFFOLIS = _Strategy(first_share=1 / 12, growth=10, hopeless=1.6, varies_start=False)


class _Component(NamedTuple):
    """Some places that a circuit's gates connect, and the circuit's rows on them."""

    places: list[int]
    rows: Ints


class _Start(NamedTuple):
    """Where a part is searched: as a task whose place i is ``places[i]`` on the device."""

    part: Part
    task: Task
    places: Ints


class _Entry(NamedTuple):
    """The settings of one pass in a round."""

    start: _Start
    tuning: Tuning


def rewrite(rows: Ints, freedom: Freedom, setting: Setting, clock: Clock) -> Rewritten | None:
    """Return an equal circuit with a lower price, or ``None`` if none is found.

    The connected parts share the clock in proportion to their prices.
    """
    unmoved = ints(range(setting.graph.num_places))
    components = _components_of(rows, setting.graph.num_places)
    is_connected = np.isin(unmoved, [place for component in components for place in component.places])
    lone_rows = rows[~is_connected[rows[:, ONE]]]  # the one-qubit gates on places that no gate couples

    # A part may move only if it is the only one, and then not onto the places of those gates.
    freedom = freedom._replace(
        of_start=freedom.of_start and len(components) == 1,
        is_busy=freedom.is_busy | np.isin(unmoved, lone_rows[:, ONE]),
    )

    pieces = [Rewritten(lone_rows, unmoved, unmoved)]
    price_left = price_of(rows)
    for component in components:
        piece = Rewritten(component.rows, unmoved, unmoved)
        price = price_of(component.rows)
        with clock.part(price / max(1, price_left)) as part_clock:
            if is_worth_searching(component.rows, part_clock):
                piece = _rewrite_part(piece, component.places, freedom, setting, part_clock)
        pieces.append(piece)
        price_left -= price

    result = _side_by_side(pieces)
    return result if price_of(result.rows) < price_of(rows) else None


def _components_of(rows: Ints, num_places: int) -> list[_Component]:
    """Split a circuit into its connected parts of at least two places, the largest first."""
    couplings = rows[rows[:, ONE] != rows[:, OTHER]]
    place_sets = connected_sets(np.unique(couplings[:, [ONE, OTHER]], axis=0).tolist())
    component_of_place = np.full(num_places, len(place_sets))  # so the other places' rows come last, and are left out
    for index, places in enumerate(place_sets):
        component_of_place[places] = index

    component_of_row = component_of_place[rows[:, ONE]]
    ends = np.bincount(component_of_row).cumsum()
    row_sets = np.split(rows[component_of_row.argsort(kind="stable")], ends)
    return [_Component(places, row_sets[index]) for index, places in enumerate(place_sets)]


def _side_by_side(pieces: list[Rewritten]) -> Rewritten:
    """Join rewritten circuits that lie on different places."""
    start_of = pieces[0].start_of
    end_of = pieces[0].end_of
    for piece in pieces[1:]:
        start_of = piece.start_of[start_of]
        end_of = piece.end_of[end_of]
    rows = np.concatenate([piece.rows for piece in pieces])
    return Rewritten(rows, start_of, end_of, has_network=any(piece.has_network for piece in pieces))


def _rewrite_part(routed: Rewritten, places: list[int], freedom: Freedom, setting: Setting, clock: Clock) -> Rewritten:
    """Take the three steps of the plan for one connected part, and return the best circuit, which may be ``routed``."""
    best = routed
    most_depth = freedom.deepening * depth_of(routed.rows, setting.graph.num_places)
    if len(places) <= _WIDEST_WHOLE and not clock.expired():
        views = lifted(routed.rows, places, freedom, setting)
        network = by_networks(views.freest, routed.rows, most_depth, setting, clock)
        if network is not None:
            best = network
            network_depth = depth_of(network.rows, setting.graph.num_places)
            deepening = _DEEPENING_OF_NARROW_NETWORKS if len(places) <= _WIDEST_NARROW_NETWORK else 1
            most_depth = max(network_depth, min(most_depth, deepening * network_depth))
        best = _by_search(best, _starts_for(views, setting), most_depth, setting, clock)
    return replace(best, rows=by_windows(best.rows, most_depth, setting, clock))


def _starts_for(views: Lifted, setting: Setting) -> list[_Start]:
    """List where a part is searched: where the routing has it and, if it may move, on a compact set of places."""
    part = views.in_place
    task = Task(part.circuit, setting.region(part.places.tolist()), ints(range(len(part.places))), part.goal_of)
    starts = [_Start(part, task, part.places)]

    part = views.freest
    if part.may_move and len(part.places) <= _WIDEST_MOVED:
        graph = setting.graph.with_couplers(part.is_open)
        places = compact_places(graph, setting.prices[part.is_open], part.places.tolist(), setting.rng)
        if places is not None:
            region = setting.region(places)
            task = Task(part.circuit, region, close_layout(part.circuit, region.distances, setting.rng))
            starts.append(_Start(part, task, ints(places)))
    return starts


def _by_search(given: Rewritten, starts: list[_Start], most_depth: float, setting: Setting, clock: Clock) -> Rewritten:
    """Search a whole part in rounds of growing work, and return the best circuit, which may be the given one.

    The better entry of each round goes on to the next. There it meets one that has not been tried yet or, when none is
    left, a variation of itself. A result counts only if it has fewer gates than the given circuit.
    """
    circuit = starts[0].task.circuit
    given_price = price_of(given.rows)
    is_mostly_toffolis = _is_mostly_toffolis(circuit, setting.angles)
    strategy = _ON_TOFFOLIS if is_mostly_toffolis else _USUAL
    starts = [start._replace(task=start.task._replace(ceiling=strategy.hopeless * given_price)) for start in starts]
    untried = _entries_for_toffolis(starts) if is_mostly_toffolis else _first_entries(circuit, starts)
    leader = untried.pop(0)

    pace = _Pace(circuit, strategy, clock)
    best = given
    best_score = setting.score(given.rows, most_depth)
    while pace.begin_round():
        tries_new_entry = len(untried) > 0 and not pace.is_last_round
        other_starts = starts if strategy.varies_start else [leader.start]
        challenger = untried.pop(0) if tries_new_entry else _varied(leader, other_starts, setting.rng)
        winner = _run_round([leader, challenger], pace, most_depth, setting, clock)
        leader = winner.entry

        if winner.result is not None and winner.score < best_score and price_of(winner.result.rows) < given_price:
            best = replace(winner.result, has_network=given.has_network)
            best_score = winner.score
            pace.end_round(has_gained=True)
        elif best is given and winner.score > strategy.hopeless * best_score:
            break
        else:
            pace.end_round(has_gained=False)
    return best


class _Pace:
    """Decides how much work each round of a search has, and which is the last.

    Attributes:
        work: what each pass of the present round should take.
        is_last_round: whether the present round has all the work that was left.
    """

    def __init__(self, circuit: PauliCircuit, strategy: _Strategy, clock: Clock) -> None:
        self._growth = strategy.growth
        self._clock = clock
        self._allowance = Allowance(clock, _WHOLE_SHARE * clock.left)
        self._full_work = _FULL_WORK_PER_ROTATION * (circuit.num_merged + _ROTATIONS_PER_SQUARE * circuit.num_wires**2)
        self._num_idle = 0
        self.work = min(strategy.first_share * self._allowance.left, self._full_work)
        self.is_last_round = False

    @property
    def most_work(self) -> float:
        """The limit of the meters in the present round."""
        return max(self._allowance.left, self.work)

    def begin_round(self) -> bool:
        """Tell whether there is another round. If too little would be left for the one after it, it takes all."""
        work_left = self._allowance.left
        if self.is_last_round or self._num_idle >= _MOST_IDLE_ROUNDS or work_left == 0 or self._clock.expired():
            return False

        expected_growth = self._growth if self.work < self._full_work else 1
        self.is_last_round = work_left < (1 + expected_growth) * self.work
        self.work = self._clock.fitting(work_left if self.is_last_round else self.work)
        return True

    def end_round(self, *, has_gained: bool) -> None:
        """Plan the work of the next round."""
        if has_gained:
            self._num_idle = 0
        elif self.work >= self._full_work:
            self._num_idle += 1

        if self._num_idle >= _IDLE_ROUNDS_BEFORE_GROWING:
            self.work *= _GROWTH
        elif self.work < self._full_work:
            self.work = min(self._growth * self.work, self._full_work)


def _is_mostly_toffolis(circuit: PauliCircuit, angles: Floats) -> bool:
    is_t_gate = is_t_angle(angles[angle_numbers(circuit.rows)])
    return int(is_t_gate.sum()) > _TOFFOLI_T_SHARE * len(is_t_gate)


def _entries_for_toffolis(starts: list[_Start]) -> list[_Entry]:
    """List each start with each tuning. The routing's start is nearly always the best, so it gets the first round."""
    return [_Entry(start, tuning) for start in starts for tuning in FOR_TOFFOLIS]


def _first_entries(circuit: PauliCircuit, starts: list[_Start]) -> list[_Entry]:
    """List each start with each of the tunings that suit a circuit, and last one tuning of the other kind."""
    if price_of(circuit.rows) >= _LADDER_GATES_PER_ROTATION * circuit.num_merged:
        suitable = FOR_LADDERS
        unlikely = FOR_ARITHMETIC[0]
    else:
        suitable = FOR_ARITHMETIC
        unlikely = FOR_LADDERS[0]

    # The starts are shifted against the tunings, so that the very first round tries two of each.
    entries = []
    for shift in range(len(starts)):
        for index, tuning in enumerate(suitable):
            entries.append(_Entry(starts[(index + shift) % len(starts)], tuning))
    entries.append(_Entry(starts[0], unlikely))
    return entries


def _varied(entry: _Entry, starts: list[_Start], rng: np.random.Generator) -> _Entry:
    """Change one setting of an entry's tuning by a random factor. Half of the time, also draw its start anew."""
    tuning = entry.tuning
    factor = rng.choice(NUDGES)
    lead = int(rng.integers(tuning.reference_interval + 1))
    variations = [
        tuning._replace(rotation_weight=tuning.rotation_weight * factor),
        tuning._replace(reference_weight=tuning.reference_weight * factor),
        tuning._replace(decay=1 - (1 - tuning.decay) * factor),
        tuning._replace(reference_interval=round(tuning.reference_interval * factor), reference_lead=lead),
    ]

    start = entry.start
    if factor > 1:
        start = starts[rng.integers(len(starts))]
    return _Entry(start, variations[rng.integers(len(variations))])


class _Outcome(NamedTuple):
    """What the pass of an entry has found. If it found nothing, the score is infinite."""

    entry: _Entry
    result: Rewritten | None
    score: float


def _run_round(entries: list[_Entry], pace: _Pace, most_depth: float, setting: Setting, clock: Clock) -> _Outcome:
    """Run a pass for each entry, side by side, and return the best outcome. The first wins a tie."""
    budget = Budget(pace.work, setting.memory)
    rngs = setting.rng.spawn(CORES)
    jobs = [partial(_run_pass, entry, budget, rng) for entry, rng in zip(entries, rngs, strict=True)]

    outcomes = []
    for entry, result in zip(entries, clock.run(jobs, pace.most_work), strict=True):
        score = math.inf if result is None else setting.score(result.rows, most_depth)
        outcomes.append(_Outcome(entry, result, score))
    return min(outcomes, key=lambda outcome: outcome.score)


def _run_pass(entry: _Entry, budget: Budget, rng: np.random.Generator, meter: Meter) -> Rewritten | None:
    """Search once with an entry's settings, and put the circuit that is found on the device."""
    task = entry.start.task
    log = search_pass(task, entry.tuning, budget, rng, meter)
    if log is None:
        return None
    result = completed(task.circuit, gates_of(task.circuit, log), task.start_of)
    set_native_prices(result.rows, task.region)
    return entry.start.part.rewritten(result.rows, entry.start.places, task.start_of, result.end_of)
