"""Window cuts: the crossings among some qubits, over a window of gates, are at least that sub-circuit's optimum.

A crossing of two qubits that both have their first gate of the window ahead of them, or both their
last behind them, can be undone by renaming the two. So each pair counts only between its own gates.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import combinations

from qiskit_nnc.solvers.line.ilp.counts import CountModel
from qiskit_nnc.solvers.line.ilp.instance import Cut
from qiskit_nnc.solvers.line.ilp.timelines import Pair, Terms

_VIOLATION = 0.02


class WindowCuts:
    """A pool of cuts, from which those that the relaxation violates are added to the model."""

    def __init__(self, counts: CountModel, cuts: Iterable[Cut]) -> None:
        self._counts = counts
        self._gates_among = cache(self._find_gates_among)
        self._openings, self._closings = cache(self._find_openings), cache(self._find_closings)
        self._families: dict[tuple[int, ...], list[Cut]] = defaultdict(list)
        for cut in sorted(cuts, key=lambda cut: cut.last):
            gates = self._gates_among(cut.qubits) & (2 << cut.last) - (1 << cut.first)
            used = tuple(qubit for qubit in cut.qubits if counts.gates_on[qubit] & gates)
            self._families[cut.qubits].append(cut._replace(qubits=used))

    def _find_gates_among(self, qubits: tuple[int, ...]) -> int:
        gates = seen = 0
        for qubit in qubits:
            gates |= seen & self._counts.gates_on[qubit]
            seen |= self._counts.gates_on[qubit]
        return gates

    def _find_openings(self, qubits: tuple[int, ...], first: int) -> dict[Pair, int]:
        gates = self._gates_among(qubits) >> first << first
        return {pair: self._counts.timelines[pair].opening(gates) for pair in combinations(qubits, 2)}

    def _find_closings(self, qubits: tuple[int, ...], last: int) -> dict[Pair, int]:
        gates = self._gates_among(qubits) & (2 << last) - 1
        return {pair: self._counts.timelines[pair].closing(gates) for pair in combinations(qubits, 2)}

    def add_violated(self, values: list[float]) -> int:
        """Add, for each set of qubits, the disjoint windows that ``values`` violate most in total."""
        totals = {pair: timeline.totals(values) for pair, timeline in self._counts.timelines.items()}

        @cache
        def crossings_before(qubits: tuple[int, ...], gate: int, closing: bool) -> float:
            events = (self._closings if closing else self._openings)(qubits, gate)
            return sum(totals[pair][event] for pair, event in events.items())

        chosen: list[Cut] = []
        for family in self._families.values():
            best: list[tuple[float, tuple[Cut, ...]]] = [(0.0, ())]
            for cut in family:  # sorted by their last gate
                best += [best[-1]] * (cut.last + 1 - len(best))
                inside = crossings_before(cut.qubits, cut.last, True) - crossings_before(cut.qubits, cut.first, False)
                gain = cut.swaps - inside - _VIOLATION
                if gain > 0 and best[cut.first][0] + gain > best[-1][0]:
                    best[-1] = (best[cut.first][0] + gain, (*best[cut.first][1], cut))
            chosen += best[-1][1]
        for cut in dict.fromkeys(chosen):
            self._add(cut)
        return len(chosen)

    def _add(self, cut: Cut) -> None:
        terms: Terms = {}
        closings = self._closings(cut.qubits, cut.last)
        for pair, opening in self._openings(cut.qubits, cut.first).items():
            terms |= self._counts.timelines[pair].between(opening, closings[pair])
        self._counts.cuts.add(terms, cut.swaps)
