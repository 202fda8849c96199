"""The rest of the strong model: a slot for each gate, and the paper's y and k for each slot. See docs/ilp.md."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, permutations

import mip

from qiskit_nnc.solvers.line.ilp.counts import CountModel
from qiskit_nnc.solvers.line.ilp.timelines import START, Pair

Key = tuple[int, int, int]
"""(layer, i, j) stands for "qubit i is left of qubit j in that layer's order"."""

_TRUE: Key = (-1, 0, 1)


class SlotModel:
    """There is a layer for each slot, after one for a pinned start and before one for the end.

    Equalities between y variables are not rows: equal variables are one variable.
    """

    def __init__(self, counts: CountModel) -> None:
        self._model, self._instance = counts.model, counts.instance
        instance = counts.instance
        self._qubits = range(instance.num_qubits)
        self._first = int(instance.initial_order is not None)
        has_end = any(value is not None for value in (instance.final_order, instance.homes, instance.joined_prices))
        self._layers = range(self._first + len(instance.gates) + has_end)
        self._same_as: dict[Key, tuple[Key, bool]] = {}
        self._y: dict[Key, mip.Var] = {}
        self._k: dict[Key, mip.Var] = {}
        self._rows: set[tuple[object, ...]] = set()
        self._in_slot: dict[int, dict[int, mip.Var | None]] = defaultdict(dict)
        self._add_slots()
        self._identify()
        self._add_adjacency()
        self._add_crossings()
        for gate, joined in enumerate(counts.joined):
            self._add_joined(gate, joined)
        self._add_transitivity()
        self._link(counts)

    def _add_slots(self) -> None:
        model, slots = self._model, self._instance.slots
        for gate, (earliest, latest) in enumerate(slots):
            for slot in range(earliest, latest + 1):
                self._in_slot[slot][gate] = None if earliest == latest else model.add_var(var_type=mip.BINARY)
            if earliest < latest:
                model += self._runs_by(gate, latest) == 1
        for choices in self._in_slot.values():
            if len(choices) > 1:
                model += mip.xsum(choices.values()) == 1
        for earlier, later in self._instance.precedences:
            for slot in range(slots[later][0], slots[earlier][1] + 1):
                model += self._runs_by(later, slot) <= self._runs_by(earlier, slot - 1)

    def _runs_by(self, gate: int, last: int) -> mip.LinExpr:
        return mip.xsum(self._in_slot[slot][gate] for slot in range(self._instance.slots[gate][0], last + 1))

    def _root(self, layer: int, i: int, j: int) -> tuple[Key, bool]:
        """The variable that stands for a key, and whether it is negated."""
        key, negated = (layer, min(i, j), max(i, j)), i > j
        while key in self._same_as:
            key, flipped = self._same_as[key]
            negated ^= flipped
        return key, negated

    def _equate(self, one: Key, other: Key) -> None:
        (low, low_negated), (high, high_negated) = sorted((self._root(*one), self._root(*other)))
        if low != high:
            self._same_as[high] = (low, low_negated ^ high_negated)

    def _identify(self) -> None:
        instance = self._instance
        for layer, order in ((0, instance.initial_order), (self._layers[-1], instance.final_order)):
            for i, j in combinations(order or (), 2):
                self._equate((layer, i, j), _TRUE)
        if instance.homes is not None:  # a SWAP before the first gate can as well be made after the last
            for i, j in combinations(self._qubits, 2):
                self._equate((self._layers[-1], i, j), (0, instance.homes[i], instance.homes[j]))
        if instance.initial_order is None:  # of a routing and its mirror image, keep one
            a, b = instance.gates[len(instance.gates) // 2]
            self._equate((len(self._layers) // 2, a, b), _TRUE)
        for slot, choices in self._in_slot.items():
            if len(choices) == 1:
                layer, (a, b) = self._first + slot, instance.gates[next(iter(choices))]
                for c in set(self._qubits) - {a, b}:
                    self._equate((layer, a, c), (layer, b, c))
                if layer and instance.joined_prices is None:  # this SWAP can wait until after the gate
                    self._equate((layer, a, b), (layer - 1, a, b))

    def _at_most(self, bound: int, keys: Iterable[tuple[int, Key]], *others: tuple[int, mip.Var]) -> None:
        """Add a row over signed keys and other variables, unless it always holds or is there already."""
        terms: dict[int, int] = defaultdict(int)
        for sign, key in keys:
            root, negated = self._root(*key)
            if negated:
                bound, sign = bound - sign, -sign
            if root == _TRUE:
                bound -= sign
            else:
                if root not in self._y:
                    self._y[root] = self._model.add_var(var_type=mip.BINARY)
                terms[self._y[root].idx] += sign
        for sign, variable in others:
            terms[variable.idx] += sign
        row = sorted(term for term in terms.items() if term[1])
        if sum(max(0, sign) for _, sign in row) > bound and (bound, *row) not in self._rows:
            self._rows.add((bound, *row))
            variables = [self._model.vars[index] for index, _ in row]
            self._model.add_constr(mip.LinExpr(variables, [sign for _, sign in row], -bound, "<"))

    def _add_transitivity(self) -> None:
        for layer in self._layers:
            for i, j, k in combinations(self._qubits, 3):
                for a, b, c in ((i, j, k), (k, j, i)):
                    self._at_most(2, ((1, (layer, a, b)), (1, (layer, b, c)), (1, (layer, c, a))))

    def _add_adjacency(self) -> None:
        for slot, choices in self._in_slot.items():
            layer = self._first + slot
            for gate, chosen in choices.items():
                if chosen is None:
                    continue
                for a, b in permutations(self._instance.gates[gate]):
                    for c in set(self._qubits) - {a, b}:
                        self._at_most(1, ((1, (layer, a, c)), (-1, (layer, b, c))), (1, chosen))

    def _add_crossings(self) -> None:
        for layer in self._layers[:-1]:
            for i, j in combinations(self._qubits, 2):
                if self._root(layer, i, j) != self._root(layer + 1, i, j):
                    k = self._k[layer, i, j] = self._model.add_var(ub=1)
                    for sign in (1, -1):
                        self._at_most(0, ((sign, (layer, i, j)), (-sign, (layer + 1, i, j))), (-1, k))

    def _add_joined(self, gate: int, total: mip.Var) -> None:
        """A SWAP joins a gate only if the gate's own pair crosses straight after its slot."""
        (a, b), (earliest, latest) = sorted(self._instance.gates[gate]), self._instance.slots[gate]
        choices = []
        for slot in range(earliest, latest + 1):
            layer = self._first + slot
            if (k := self._k.get((layer, a, b))) is None:
                continue
            choices.append(joined := self._model.add_var(var_type=mip.BINARY))
            self._at_most(0, (), (1, joined), (-1, k))
            if (chosen := self._in_slot[slot][gate]) is not None:
                self._at_most(0, (), (1, joined), (-1, chosen))
            for i, j in ((a, b), (b, a)):
                self._at_most(2, ((1, (layer, i, j)), (1, (layer + 1, i, j))), (1, joined))
        self._model.add_constr(total == mip.xsum(choices))

    def _crossings(self, pair: Pair, first: int, last: int) -> mip.LinExpr:
        return mip.xsum(self._k[key] for layer in range(first, last) if (key := (layer, *pair)) in self._k)

    def _link(self, counts: CountModel) -> None:
        """A leg's count is at least the k that are surely inside the leg, and at most those that may be."""
        layers_of = {gate: (self._first + a, self._first + b) for gate, (a, b) in enumerate(self._instance.slots)}
        end = self._layers[-1]
        layers_of |= {START: (0, 0), len(self._instance.gates): (end, end)}
        for pair, timeline in counts.timelines.items():
            all_exact = True
            for count, (one, other) in timeline.legs.items():
                (earliest, surely_from), (surely_to, latest) = layers_of[one], layers_of[other]
                variable, most = counts.variables[count], self._crossings(pair, earliest, latest)
                if (earliest, latest) == (surely_from, surely_to):
                    self._model.add_constr(variable == most)
                    continue
                all_exact = False
                self._model.add_constr(variable <= most)
                if surely_from < surely_to:
                    self._model.add_constr(variable >= self._crossings(pair, surely_from, surely_to))
            if not all_exact:
                self._model.add_constr(
                    counts.total(timeline.between(START, timeline.end)) == self._crossings(pair, 0, end)
                )

    def _holds(self, key: Key) -> bool:
        root, negated = self._root(*key)
        return (root not in self._y or self._y[root].x > 0.5) != negated

    def read(self) -> tuple[list[int], list[list[int]]]:
        """The gate sequence and the orders of CBC's solution."""
        sequence = [
            gate
            for _, choices in sorted(self._in_slot.items())
            for gate, chosen in choices.items()
            if chosen is None or chosen.x > 0.5
        ]
        orders = [
            sorted(self._qubits, key=lambda j: sum(self._holds((layer, i, j)) for i in self._qubits if i != j))
            for layer in self._layers[self._first :]
        ]
        return sequence, orders
