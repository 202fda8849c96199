"""The ways to run a beam that compete on each problem, and small changes to the one that wins.

There are two kinds of beam. One goes *by gates*: each of its layers runs one more gate. The other goes *by SWAPs*: each
of its layers makes one more SWAP. ``Tuning`` says what each setting means.

The numbers were found on random, quantum volume, QFT, QAOA and arithmetic circuits of 12 to 100 qubits, on heavy-hex
graphs, grids and lines. No one setting is best for all of them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.beams.randomness import NUDGES
from qiskit_nnc.solvers.dependencies.wires import WINDOW, depths, largest_group, wires_of
from qiskit_nnc.solvers.graph.colouring import coloured_sequence
from qiskit_nnc.solvers.graph.heuristic.beam import LONGEST_HORIZON, Tuning

# What kind of circuit it is.

_WIDE = 5
"""With so many gates side by side or more, a beam by gates makes a circuit deep."""

_SEQUENTIAL = 1.6
"""With fewer gates side by side than this, the same few qubits meet again and again, and hardly drift."""

_MUCH_FREEDOM = 2
"""With this much ``Sequences.freedom``, as in QAOA, gates are best taken in any order; with less, nearly as listed."""

_MOST_LATTICE_PAIRS_PER_QUBIT = 3
"""A triangular lattice has about this many pairs for each qubit."""

_LEAST_GAIN_BY_COLOURS = 2
"""An edge colouring replaces the listed order if it has so many times fewer layers."""

# Where the strategies for commuting gates are inserted among those by gates.
_ANY_ORDER_INDEX_WITH_LITTLE_FREEDOM = 3
_ONE_LEVEL_EARLY_INDEX = 2

_NUM_BEFORE_SWAP_BEAM = 4
"""In a narrow circuit with a balanced aim, so many strategies by gates come before the one by SWAPs."""

# The values of ``Tuning.depth_weight``, for each kind of aim.
_LEAST_DEPTH_WEIGHTS_BY_SWAPS = (0.1, 0.3, 0.04)  # each is tried with each strategy
_LEAST_DEPTH_WEIGHT_BY_GATES = 0.3
_BALANCED_DEPTH_WEIGHTS_BY_GATES = (0.03, 0.015)  # the strategies take them in turn
_TIE_BREAKING_DEPTH_WEIGHT = 0.001

_SHORTEST_HORIZON = 4
"""A lookahead has at least this many gates."""

_GREEDY_HORIZON = 40
"""The lookahead of a greedy pass has at most this many gates."""

_MOST_DRIFT = 0.5
"""A variation never raises ``Tuning.drift`` above this."""

_REACHES = (0, 1, 3)
"""The values of ``Tuning.reach`` from which a variation draws."""


class Strategy(NamedTuple):
    """The settings of a beam.

    Attributes:
        name: what benchmarks call it.
        sequence: the name of the order in which gates are expected to run; see ``Sequences``.
    """

    name: str
    tuning: Tuning
    sequence: str = "balanced"


class Sequences:
    """Some orders in which a problem's gates can run. Call it with the name of one:

    - ``"listed"`` has the gates as the problem lists them.
    - ``"earliest"`` sorts them by the earliest layer in which they can run, if they keep their order on each qubit.
    - ``"balanced"`` sorts them by the middle between that layer and the latest one.
    - ``"commuted"`` sorts them by the earliest layer, if gates that commute need not wait for each other.

    A lattice of commuting gates that is listed from one end to the other would lead a beam along that one long chain.
    For such a circuit, the last three are all the order of an edge colouring, and ``parallel`` is counted in it.

    Here gate 2 depends on no other, so it can run beside gate 0:

    >>> sequences = Sequences(Problem(5, ints([(0, 1), (1, 2), (3, 4)])), num_active=5)
    >>> sequences("earliest").tolist(), sequences.parallel
    ([0, 2, 1], 1.5)

    Attributes:
        parallel: how many gates can run side by side on average, if they keep their order on each qubit.
        freedom: how many times shorter the longest chain of gates is once those that commute need not keep it.
    """

    def __init__(self, problem: Problem, num_active: int) -> None:
        in_wire_order = problem if problem.groups is None else replace(problem, groups=None)
        layers_before = depths(in_wire_order).values
        layers_after = depths(in_wire_order.reversed()).values[::-1]
        commuted_layers_before = depths(problem).values

        num_layers = 1 + int(layers_before.max())
        num_commuted_layers = 1 + int(commuted_layers_before.max())
        self.parallel = min(problem.num_gates / num_layers, num_active / 2)
        self.freedom = num_layers / num_commuted_layers

        self._sequence_of_name = {
            "listed": ints(range(problem.num_gates)),
            "earliest": _gates_sorted_by(layers_before),
            "balanced": _gates_sorted_by(layers_before - layers_after),
            "commuted": _gates_sorted_by(commuted_layers_before),
        }
        if self.freedom >= _MUCH_FREEDOM and _is_like_a_lattice(problem, num_active):
            self._use_colours_if_shallower(problem, num_active, num_layers)

    def _use_colours_if_shallower(self, problem: Problem, num_active: int, num_listed_layers: int) -> None:
        sequence = coloured_sequence(problem)
        relisted = Problem(problem.num_qubits, problem.gates[sequence])
        num_layers = 1 + int(depths(relisted).values.max())
        if num_layers * _LEAST_GAIN_BY_COLOURS <= num_listed_layers:
            self.parallel = min(problem.num_gates / num_layers, num_active / 2)
            self._sequence_of_name.update(earliest=sequence, balanced=sequence, commuted=sequence)

    def __call__(self, name: str, *, backward: bool = False) -> Ints:
        """Return a sequence. With ``backward`` it is for the reversed problem, which numbers gates from the last."""
        sequence = self._sequence_of_name[name]
        if not backward:
            return sequence
        last_gate = len(sequence) - 1
        return ints(last_gate - sequence[::-1])


def _is_like_a_lattice(problem: Problem, num_active: int) -> bool:
    """Tell whether qubits have few partners, and a beam can reach any gate of a group that commutes."""
    has_few_pairs = len(distinct_pairs(problem)) <= _MOST_LATTICE_PAIRS_PER_QUBIT * num_active
    return has_few_pairs and largest_group(wires_of(problem)) <= WINDOW


def _gates_sorted_by(keys: Ints) -> Ints:
    return ints(keys.argsort(kind="stable"))


def strategies_for(problem: Problem, num_active: int, sequences: Sequences, swaps_per_gate: float) -> list[Strategy]:
    """Return the strategies that suit a problem, with the most promising first.

    ``num_active`` is the number of qubits with gates, and ``swaps_per_gate`` is taken from a known routing.
    """
    by_gates = _strategies_by_gates(problem, num_active, sequences)
    by_swaps = _strategies_by_swaps(num_active, swaps_per_gate)

    if not problem.aim.is_additive:
        return _for_least_depth(by_gates, by_swaps)
    if problem.aim.balance:
        return _for_balance(by_gates, by_swaps, sequences.parallel)
    return [*by_gates, _with_depth_weight(by_swaps[0], _TIE_BREAKING_DEPTH_WEIGHT)]


def greedy_strategy(most_promising: Strategy) -> Strategy:
    """Return the strategy of the quickest passes. It looks no farther ahead than the most promising one does."""
    horizon = min(_GREEDY_HORIZON, most_promising.tuning.horizon)
    return Strategy("greedy", Tuning(by_swaps=False, horizon=horizon, num_choices=2), "listed")


def _horizon(num_gates: float) -> int:
    """Return the length of a lookahead that has about so many gates more than the shortest."""
    return min(LONGEST_HORIZON, int(num_gates) + _SHORTEST_HORIZON)


def _strategies_by_gates(problem: Problem, num_active: int, sequences: Sequences) -> list[Strategy]:
    """Return the strategies for the beam by gates, with the most promising first."""
    tuning = Tuning(by_swaps=False, horizon=_horizon(2 * num_active))
    if sequences.parallel < _SEQUENTIAL:
        tuning = tuning._replace(weight=0.35, drift=0.1)

    plain = Strategy("plain", tuning)
    short = Strategy("short", tuning._replace(horizon=_horizon(2.5 * sequences.parallel + 6)))
    earliest = Strategy("earliest", tuning._replace(weight=0.6, drift=0.3, num_choices=5), "earliest")
    by_levels = Strategy("by levels", tuning._replace(weight=0.6, taper=0.7, decay=0.7, drift=0.15), "listed")

    strategies = [plain, short, earliest, by_levels]
    if problem.aim.is_priced:  # a SWAP that joins a gate is nearly free, so looking far ahead pays less
        strategies = [short, plain, earliest, by_levels]

    if problem.groups is not None:  # some gates commute
        one_level_early = Strategy("one level early", strategies[0].tuning._replace(reach=1))
        any_order_index = 0 if sequences.freedom >= _MUCH_FREEDOM else _ANY_ORDER_INDEX_WITH_LITTLE_FREEDOM
        strategies.insert(any_order_index, _any_order_strategy(num_active))
        strategies.insert(_ONE_LEVEL_EARLY_INDEX, one_level_early)
    return strategies


def _any_order_strategy(num_active: int) -> Strategy:
    """Return the strategy by gates that runs commuting gates in whatever order suits it."""
    tuning = Tuning(
        by_swaps=False,
        horizon=_horizon(4 * num_active),
        weight=0.3,
        taper=0.3,
        decay=0.7,
        drift=0.1,
        reach=-1,
        exponent=0.6,
        num_choices=6,
    )
    return Strategy("any order", tuning, "commuted")


def _strategies_by_swaps(num_active: int, swaps_per_gate: float) -> list[Strategy]:
    """Return the two strategies for the beam by SWAPs, with the more promising first."""
    tuning = Tuning(
        by_swaps=True,
        horizon=_horizon(3.5 * num_active),
        weight=1,
        taper=0.5,
        decay=0.6,
        drift=0.4,
        exponent=1.15,
        depth_weight=0.004,
        time_per_gate=1 + SWAP_PRICE * swaps_per_gate,
    )
    return [
        Strategy("by SWAPs", tuning),
        Strategy("by SWAPs, earliest", tuning._replace(drift=0.25, exponent=1, depth_weight=0.015), "earliest"),
    ]


def _for_least_depth(by_gates: list[Strategy], by_swaps: list[Strategy]) -> list[Strategy]:
    """Choose strategies for the least depth. Most go by SWAPs, but the second and the last go by gates."""
    strategies = []
    for depth_weight in _LEAST_DEPTH_WEIGHTS_BY_SWAPS:
        strategies += [_with_depth_weight(strategy, depth_weight) for strategy in by_swaps]
    strategies.insert(1, _with_depth_weight(by_gates[0], _LEAST_DEPTH_WEIGHT_BY_GATES))
    strategies.append(_with_depth_weight(by_gates[1], _LEAST_DEPTH_WEIGHT_BY_GATES))
    return strategies


def _for_balance(by_gates: list[Strategy], by_swaps: list[Strategy], parallel: float) -> list[Strategy]:
    """Choose strategies for an aim that weighs gates, depth and errors together."""
    depth_weights = _BALANCED_DEPTH_WEIGHTS_BY_GATES
    by_gates = [
        _with_depth_weight(strategy, depth_weights[index % len(depth_weights)])
        for index, strategy in enumerate(by_gates)
    ]
    if parallel >= _WIDE:
        return [by_swaps[0], by_gates[0], by_swaps[1], *by_gates[1:]]
    return [*by_gates[:_NUM_BEFORE_SWAP_BEAM], by_swaps[0], *by_gates[_NUM_BEFORE_SWAP_BEAM:]]


def _with_depth_weight(strategy: Strategy, depth_weight: float) -> Strategy:
    return strategy._replace(tuning=strategy.tuning._replace(depth_weight=depth_weight))


def varied(strategy: Strategy, problem: Problem, rng: np.random.Generator) -> Strategy:
    """Return a strategy with one setting changed at random, out of those that matter for the problem."""
    tuning = strategy.tuning
    factor = NUDGES[rng.integers(len(NUDGES))]

    horizon = max(_SHORTEST_HORIZON, min(LONGEST_HORIZON, round(tuning.horizon * factor)))
    variations = [
        tuning._replace(horizon=horizon),
        tuning._replace(weight=tuning.weight * factor),
        tuning._replace(drift=min(_MOST_DRIFT, tuning.drift * factor)),
    ]
    if problem.groups is not None and tuning.reach >= 0:
        variations.append(tuning._replace(reach=_REACHES[rng.integers(len(_REACHES))]))
    if problem.aim.heeds_depth:
        variations.append(tuning._replace(depth_weight=tuning.depth_weight * factor**2))
    if problem.ends.has_goals:
        variations.append(tuning._replace(pull=tuning.pull * factor**2))

    return strategy._replace(tuning=variations[rng.integers(len(variations))])
