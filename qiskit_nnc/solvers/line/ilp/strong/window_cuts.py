"""Window cuts: some qubits cross at least as often during a window of gates as those gates need when routed alone.

A ``Cut`` of the instance gives the qubits, the window and that optimum. The cut is valid because a routing of the
whole circuit, in which only these qubits are watched, is a routing of the gates among them.

Not every crossing has to be counted. If two qubits cross before either has had its first gate of the window, they
could as well have started the other way round. Likewise, no gate of the window needs them to cross after both have had
their last. So each pair counts only from an *opening* event before its gates in the window to a *closing* event after
them, which makes the cut stronger.

For example, let gates 0, 1 and 2 be on (a, b), (b, c) and (a, c), which needs one SWAP. Every pair has a gate at both
ends of this window, so the cut says that the three pairs cross at least once between gate 0 and gate 2.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

from qiskit_nnc.solvers.line.ilp.instance import Cut
from qiskit_nnc.solvers.line.ilp.strong.counts import CountModel
from qiskit_nnc.solvers.line.ilp.strong.dependencies import members_from, members_up_to
from qiskit_nnc.solvers.line.ilp.strong.timelines import Pair, Terms

# A cut is worth adding only if the solution violates it by more than this.
_LEAST_VIOLATION = 0.02

_Qubits: TypeAlias = tuple[int, ...]


class _Selection(NamedTuple):
    """Some cuts whose windows do not overlap, and the sum of their violations beyond ``_LEAST_VIOLATION``."""

    gain: float
    cuts: tuple[Cut, ...]


class WindowCuts:
    """The candidates for window cuts, from which those that a solution violates are added to the model."""

    def __init__(self, counts: CountModel, cuts: Iterable[Cut]) -> None:
        self._counts = counts

        # Many cuts have the same qubits, and the same first or last gate.
        self._gates_among = cache(self._find_gates_among)
        self._openings = cache(self._find_openings)
        self._closings = cache(self._find_closings)

        # For each set of qubits, the cuts that were made for it, sorted by their last gate.
        self._cuts_on: dict[_Qubits, list[Cut]] = defaultdict(list)
        for cut in sorted(cuts, key=lambda cut: cut.last):
            self._cuts_on[cut.qubits].append(self._without_idle_qubits(cut))

    def add_violated(self, values: list[float]) -> bool:
        """Add cuts that counts with these values violate, and return whether there were any.

        For each set of qubits, it adds the windows that do not overlap and are violated most in total.
        """
        crossings_inside = self._window_counter(values)
        chosen_cuts: list[Cut] = []
        for cuts in self._cuts_on.values():
            chosen_cuts += _most_violated_without_overlap(cuts, crossings_inside)

        for cut in dict.fromkeys(chosen_cuts):
            self._add(cut)
        return bool(chosen_cuts)

    def _window_counter(self, values: list[float]) -> Callable[[Cut], float]:
        """A function that gives the left side of any cut, in a solution in which the counts have these values."""
        crossings_before = {}
        for pair, timeline in self._counts.timelines.items():
            crossings_before[pair] = timeline.crossings_before(values)

        @cache
        def before_openings(qubits: _Qubits, first: int) -> float:
            return sum(crossings_before[pair][event] for pair, event in self._openings(qubits, first).items())

        @cache
        def before_closings(qubits: _Qubits, last: int) -> float:
            return sum(crossings_before[pair][event] for pair, event in self._closings(qubits, last).items())

        def crossings_inside(cut: Cut) -> float:
            return before_closings(cut.qubits, cut.last) - before_openings(cut.qubits, cut.first)

        return crossings_inside

    def _add(self, cut: Cut) -> None:
        openings = self._openings(cut.qubits, cut.first)
        closings = self._closings(cut.qubits, cut.last)
        terms: Terms = {}
        for pair, opening in openings.items():
            terms |= self._counts.timelines[pair].between(opening, closings[pair])
        self._counts.cuts.add(terms, at_least=cut.swaps)

    def _without_idle_qubits(self, cut: Cut) -> Cut:
        """The same cut without the qubits that have no gate in its window, whose crossings need not be counted."""
        window_gates = members_up_to(cut.last, members_from(cut.first, self._gates_among(cut.qubits)))
        busy_qubits = tuple(qubit for qubit in cut.qubits if self._counts.gates_on[qubit] & window_gates)
        return cut._replace(qubits=busy_qubits)

    def _find_gates_among(self, qubits: _Qubits) -> int:
        """The bit set of the gates that have both of their qubits among these."""
        seen_once = 0
        seen_twice = 0
        for qubit in qubits:
            seen_twice |= seen_once & self._counts.gates_on[qubit]
            seen_once |= self._counts.gates_on[qubit]
        return seen_twice

    def _find_openings(self, qubits: _Qubits, first: int) -> dict[Pair, int]:
        """For each pair of these qubits, the opening event of a window that begins with gate number ``first``."""
        gates = members_from(first, self._gates_among(qubits))
        return {pair: self._counts.timelines[pair].opening(gates) for pair in combinations(qubits, 2)}

    def _find_closings(self, qubits: _Qubits, last: int) -> dict[Pair, int]:
        """For each pair of these qubits, the closing event of a window that ends with gate number ``last``."""
        gates = members_up_to(last, self._gates_among(qubits))
        return {pair: self._counts.timelines[pair].closing(gates) for pair in combinations(qubits, 2)}


def _most_violated_without_overlap(cuts: list[Cut], crossings_inside: Callable[[Cut], float]) -> tuple[Cut, ...]:
    """Of cuts sorted by their last gate, those that are violated most in total and whose windows do not overlap.

    One window may begin with the gate with which another ends. This is weighted interval scheduling: ``best_up_to[g]``
    is the best selection among the windows that end with gate g or before it.
    """
    best_up_to = [_Selection(gain=0.0, cuts=())]
    for cut in cuts:
        while len(best_up_to) <= cut.last:
            best_up_to.append(best_up_to[-1])

        gain = cut.swaps - crossings_inside(cut) - _LEAST_VIOLATION
        if gain <= 0:
            continue
        best_before = best_up_to[cut.first]
        if best_before.gain + gain > best_up_to[cut.last].gain:
            best_up_to[cut.last] = _Selection(best_before.gain + gain, (*best_before.cuts, cut))
    return best_up_to[-1].cuts
