"""Try a few recipes on a circuit, and keep the one that will have the fewest gates after routing."""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.interface import Clock, OutOfTimeError
from qiskit_nnc.transpiler.borrowing.estimate import estimated_swaps, pairs_of
from qiskit_nnc.transpiler.borrowing.room import MOST_SPARES, Room, pinned_with_spares
from qiskit_nnc.transpiler.borrowing.synthesis import (
    Recipe,
    Synthesiser,
    SynthesisRules,
    TooLargeError,
    without_synthesis_warnings,
)
from qiskit_nnc.transpiler.borrowing.trial import Router, gates_in_trial

# Without a trial, qubits are borrowed only if the estimate is at most this share of that without them.
_WORTHWHILE_SHARE = 0.9

# After a trial, they are borrowed if they leave at most this share of the gates.
_WORTHWHILE_SHARE_IN_TRIAL = 0.95

# A trial is held if the estimate with spares is between these shares of that without them.
_SURE_SHARE = 0.3
_HOPELESS_SHARE = 1.0

# It is not held for a circuit of more gates than this, or if it would have less time.
_MOST_GATES_IN_TRIAL = 4000
_FEWEST_SECONDS_FOR_TRIAL = 0.3

# A SWAP of a quick routing adds about so many gates to a circuit that is routed well and then rewritten.
_SWAP_PRICE_IF_REWRITTEN = 1.5

# Without enough spares, Qiskit's time for a comparator doubles with each bit. Beyond so many, that is never tried.
_WIDEST_COMPARATOR_TO_WAIT_FOR = 7

# Its time for a controlled gate grows with the square of the controls. Beyond so many, that is tried only in time.
_MOST_CONTROLS_TO_WAIT_FOR = 7

# Qiskit's syntheses of a controlled X gain most from the first spare, and a little from the second.
_FEW_SPARES = (1, 2)


class LaterStages(NamedTuple):
    """What will be done to the circuit afterwards.

    Attributes:
        qiskits_stage: Qiskit's own init stage.
        rewriter: the router, if it is one of ours and rewrites.
    """

    qiskits_stage: PassManager | None
    rewriter: Router | None


class Candidate(NamedTuple):
    """A circuit that may have spares as its last qubits.

    Attributes:
        initialised: what Qiskit's init stage makes of it.
        pairs: the qubits of each CX gate of that.
        places: if the layout is pinned, the place of each qubit on the device, spares included.
    """

    circuit: QuantumCircuit
    initialised: QuantumCircuit
    pairs: Ints
    places: list[int] | None


class _Priced(NamedTuple):
    """A candidate, and about how many two-qubit gates it will have in the end."""

    candidate: Candidate
    cost: float


class Chooser:
    """Chooses among the recipes for a circuit, by the clock's deadline."""

    def __init__(self, room: Room, rules: SynthesisRules, later: LaterStages, clock: Clock) -> None:
        self._room = room
        self._rules = rules
        self._later = later
        self._clock = clock

    def best_borrowing(self, circuit: QuantumCircuit) -> Candidate | None:
        """The circuit by its best recipe, or ``None`` if it is best to borrow nothing.

        The likeliest recipe is followed whatever the time, since a circuit that should have borrowed takes far longer
        to route. It is taken at once where any other synthesis would be too slow to wait for.
        """
        most_spares = min(len(self._room.places) - circuit.num_qubits, MOST_SPARES)
        first_recipe, *other_recipes = _recipes(most_spares, self._rules)
        synthesiser = Synthesiser(first_recipe, self._rules, Clock(None))
        first = self._candidate_by(synthesiser, circuit)
        if first is not None and synthesiser.widest_comparator > _WIDEST_COMPARATOR_TO_WAIT_FOR:
            return first

        other_synthesisers = [Synthesiser(recipe, self._rules, self._clock) for recipe in other_recipes]
        others = (self._candidate_by(other, circuit) for other in other_synthesisers)
        best = self._cheapest(chain([first], others))
        if best is None:
            return None
        if self._clock.expired() and synthesiser.most_controls > _MOST_CONTROLS_TO_WAIT_FOR:
            return best.candidate

        unborrowed = self._candidate(circuit)
        if unborrowed is None or self._is_worthwhile(best, unborrowed):
            return best.candidate
        return None

    def _cheapest(self, candidates: Iterable[Candidate | None]) -> _Priced | None:
        best = None
        for candidate in candidates:
            if candidate is None or (best is not None and len(candidate.pairs) >= best.cost):
                continue
            cost = self._estimated_cost(candidate)
            if best is None or cost < best.cost:
                best = _Priced(candidate, cost)
        return best

    def _candidate_by(self, synthesiser: Synthesiser, circuit: QuantumCircuit) -> Candidate | None:
        """The circuit by one recipe, or ``None`` if that borrows nothing or cannot be followed."""
        try:
            with_spares = synthesiser.with_spares(circuit)
        except (TooLargeError, OutOfTimeError):
            return None
        return None if with_spares is None else self._candidate(with_spares)

    def _candidate(self, circuit: QuantumCircuit) -> Candidate | None:
        """Put a circuit through Qiskit's init stage. The result is ``None`` if that stage fails on it."""
        initialised = circuit
        if self._later.qiskits_stage is not None:
            try:
                with without_synthesis_warnings():
                    initialised = self._later.qiskits_stage.run(circuit)
            except QiskitError:
                return None

        pairs = pairs_of(initialised)
        places = None if self._room.pinned is None else pinned_with_spares(self._room, pairs, circuit.num_qubits)
        return Candidate(circuit, initialised, pairs, places)

    def _estimated_cost(self, candidate: Candidate) -> float:
        """About how many two-qubit gates a candidate will have in the end."""
        swap_price = SWAP_PRICE if self._later.rewriter is None else _SWAP_PRICE_IF_REWRITTEN
        swaps = estimated_swaps(candidate.pairs, candidate.places, self._room, self._clock)
        return len(candidate.pairs) + swap_price * swaps

    def _is_worthwhile(self, borrowed: _Priced, unborrowed: Candidate) -> bool:
        """Whether a candidate is clearly better than the circuit as it is."""
        if borrowed.cost <= _SURE_SHARE * len(unborrowed.pairs):
            return True
        share = borrowed.cost / max(self._estimated_cost(unborrowed), 1)
        if _SURE_SHARE < share < _HOPELESS_SHARE:
            share_in_trial = self._share_in_trial(borrowed.candidate, unborrowed)
            if share_in_trial is not None:
                return share_in_trial <= _WORTHWHILE_SHARE_IN_TRIAL
        return share <= _WORTHWHILE_SHARE

    def _share_in_trial(self, borrowed: Candidate, unborrowed: Candidate) -> float | None:
        """The gates with spares over those without, as the router gives them, or ``None`` if no trial can be held."""
        router = self._later.rewriter
        if router is None or len(unborrowed.pairs) > _MOST_GATES_IN_TRIAL:
            return None
        if router.trial_seconds < _FEWEST_SECONDS_FOR_TRIAL or not self._clock.has_time_for(2 * router.trial_seconds):
            return None
        gates_with = gates_in_trial(borrowed.initialised, borrowed.places, router)
        gates_without = gates_in_trial(unborrowed.initialised, unborrowed.places, router)
        if gates_with is None or gates_without is None:
            return None
        return gates_with / max(gates_without, 1)


def _recipes(most_spares: int, rules: SynthesisRules) -> list[Recipe]:
    """The recipes to try. The AND needs spares that are in |0>."""
    recipes = [Recipe(most_spares, uses_and=True)] if rules.are_spares_zero else []
    for num_spares in sorted({most_spares, *_FEW_SPARES}):
        if num_spares <= most_spares:
            recipes.append(Recipe(num_spares, uses_and=False))
    return recipes
