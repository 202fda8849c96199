"""The third stage of the strong model: a slot for each gate, and the paper's y and k for each slot.

The counts of the first stage give a bound, but no routing. With these variables and rows, every whole-numbered solution
is a routing, and CBC branches on them.

A pair of qubits *crosses* when the two change sides, which takes one SWAP. A *count* is how often a pair crosses during
a *leg*, the time between two of its *events*: the start, a gate on either qubit, or the end. See ``timelines``.
"""

from itertools import combinations, permutations

import mip

from qiskit_nnc.solvers.line.ilp.instance import Instance
from qiskit_nnc.solvers.line.ilp.strong.counts import CountModel
from qiskit_nnc.solvers.line.ilp.strong.facts import left_of
from qiskit_nnc.solvers.line.ilp.strong.order_variables import Equalities, OrderVariables, is_one
from qiskit_nnc.solvers.line.ilp.strong.timelines import START, Leg, Pair, Timeline


class SlotModel:
    """The complete strong model. Making one adds its variables and rows to the model of the counts.

    The gate sequence has a *slot* for each gate. A *layer* is one order of the qubits, and each slot has one. A pinned
    start has a layer before those. The end has one after them if it is prescribed, or if SWAPs have prices, since a
    SWAP that joins the last gate can then pay. The new variables are:

        in_slot[g, s]     binary       1 if gate g runs in slot s; a gate with only one possible slot has none
        y[t, i, j]        binary       1 if qubit i is left of qubit j in layer t, so y[t, j, i] = 1 - y[t, i, j]
        k[t, i, j]        in [0, 1]    1 if i and j cross between layers t and t + 1
        joined_in[g, s]   binary       1 if gate g runs in slot s and a SWAP joins it; only if SWAPs have prices

    Unlike the paper's model, this one has no positions x. With t as the layer of slot s, the rows are:

        slots           each gate has one slot, each slot has one gate, and a gate runs after those that it depends on
        adjacency       y[t, a, c] - y[t, b, c] + in_slot[g, s] <= 1, for gate g on (a, b) or (b, a) and each other c
        crossings       -k[t, i, j] <= y[t, i, j] - y[t + 1, i, j] <= k[t, i, j]
        joined SWAPs    joined_in[g, s] is 1 only if gate g is in slot s and its pair crosses straight after it
        transitivity    y[t, a, b] + y[t, b, c] + y[t, c, a] <= 2, for any three qubits
        links           each count is the sum of its pair's k over the layers of its leg

    The objective stays on the counts, so the links make all the cuts found so far apply. Where two y must be equal,
    they are one variable; see ``_known_equalities``.

    Attributes:
        model: the CBC model that holds the variables and rows.
        offset: what to add to CBC's objective to get the cost.
    """

    def __init__(self, counts: CountModel) -> None:
        self.model = counts.model
        self.offset = counts.offset
        self._counts = counts
        self._instance = counts.instance
        self._qubits = range(self._instance.num_qubits)
        self._candidates_for = _candidates_for_each_slot(self._instance)

        self._layer_of_first_slot = 0 if self._instance.initial_order is None else 1
        self._num_layers = self._layer_of_first_slot + len(self._instance.gates)
        if _needs_end_layer(self._instance):
            self._num_layers += 1
        self._last_layer = self._num_layers - 1

        self._in_slot: dict[tuple[int, int], mip.Var] = {}
        self._y = OrderVariables(self.model, self._known_equalities())
        self._k: dict[tuple[int, int, int], mip.Var] = {}  # Only for i < j, and only where the two can cross.

        self._add_slots()
        self._add_precedences()
        self._add_adjacency()
        self._add_crossings()
        for gate, joined in enumerate(counts.joined):
            self._add_joined_swap(gate, joined)
        self._add_transitivity()
        for pair, timeline in counts.timelines.items():
            self._link_counts(pair, timeline)

    def gate_sequence(self) -> list[int]:
        """The gate in each slot, in CBC's solution."""
        sequence = []
        for slot, candidates in enumerate(self._candidates_for):
            for gate in candidates:
                if self._instance.slots[gate].is_fixed or is_one(self._in_slot[gate, slot]):
                    sequence.append(gate)
        return sequence

    def orders(self) -> list[list[int]]:
        """The qubit order in each slot in CBC's solution, and then that at the end if the end has a layer."""
        return [self._order_in(layer) for layer in range(self._layer_of_first_slot, self._num_layers)]

    def _order_in(self, layer: int) -> list[int]:
        position_of = [0] * len(self._qubits)
        for i, j in permutations(self._qubits, 2):
            if self._y.holds(self._y[layer, i, j]):
                position_of[j] += 1
        return sorted(self._qubits, key=position_of.__getitem__)

    def _layer_of(self, slot: int) -> int:
        return self._layer_of_first_slot + slot

    def _qubits_besides(self, a: int, b: int) -> list[int]:
        return [qubit for qubit in self._qubits if qubit not in (a, b)]

    def _known_equalities(self) -> Equalities:
        """The y that are equal or constant, either in every routing or at least in one of the cheapest."""
        equalities = Equalities()
        self._fix_prescribed_ends(equalities)

        # A routing and its mirror image cost the same, so with a free start any one y can be fixed.
        if self._instance.initial_order is None:
            a, b = self._instance.gates[len(self._instance.gates) // 2]
            equalities.require(left_of(self._num_layers // 2, a, b))

        for slot, candidates in enumerate(self._candidates_for):
            if len(candidates) == 1:
                self._equate_at_fixed_gate(equalities, candidates[0], self._layer_of(slot))
        return equalities

    def _fix_prescribed_ends(self, equalities: Equalities) -> None:
        instance = self._instance
        if instance.initial_order is not None:
            for left, right in combinations(instance.initial_order, 2):
                equalities.require(left_of(0, left, right))

        if instance.final_order is not None:
            for left, right in combinations(instance.final_order, 2):
                equalities.require(left_of(self._last_layer, left, right))

        # At the end, two qubits stand as the two that name their homes stood at the start. The first slot's layer can
        # serve as the start, since a SWAP before the first gate can as well be made after the last.
        if instance.homes is not None:
            for i, j in combinations(self._qubits, 2):
                equalities.equate(left_of(self._last_layer, i, j), left_of(0, instance.homes[i], instance.homes[j]))

    def _equate_at_fixed_gate(self, equalities: Equalities, gate: int, layer: int) -> None:
        """Note what follows for the y from a gate that is known to run in this layer."""
        # The gate's qubits are adjacent, so every other qubit is on the same side of both.
        a, b = self._instance.gates[gate]
        for c in self._qubits_besides(a, b):
            equalities.equate(left_of(layer, a, c), left_of(layer, b, c))

        # The gate's own pair need not cross just before it. That SWAP can wait until after the gate at the same cost.
        if layer > 0 and self._instance.joined_prices is None:
            equalities.equate(left_of(layer, a, b), left_of(layer - 1, a, b))

    def _add_slots(self) -> None:
        """Add ``in_slot``, and the rows that give each gate one slot and each slot one gate."""
        for gate, slots in enumerate(self._instance.slots):
            if slots.is_fixed:
                continue
            for slot in range(slots.earliest, slots.latest + 1):
                self._in_slot[gate, slot] = self.model.add_var(var_type=mip.BINARY)
            self.model.add_constr(self._has_run_by(gate, slots.latest) == 1)

        for slot, candidates in enumerate(self._candidates_for):
            if len(candidates) > 1:
                self.model.add_constr(mip.xsum(self._in_slot[gate, slot] for gate in candidates) == 1)

    def _add_precedences(self) -> None:
        """Let a gate have run by a slot only if those that it depends on have run by the slot before."""
        slots = self._instance.slots
        for earlier, later in self._instance.precedences:
            for slot in range(slots[later].earliest, slots[earlier].latest + 1):
                self.model.add_constr(self._has_run_by(later, slot) <= self._has_run_by(earlier, slot - 1))

    def _has_run_by(self, gate: int, last_slot: int) -> mip.LinExpr:
        """What is 1 if a gate with several possible slots runs in ``last_slot`` or earlier."""
        earliest = self._instance.slots[gate].earliest
        return mip.xsum(self._in_slot[gate, slot] for slot in range(earliest, last_slot + 1))

    def _add_adjacency(self) -> None:
        """Keep the qubits of a gate adjacent in whichever slot it takes. With a fixed slot, equalities do that."""
        for slot, candidates in enumerate(self._candidates_for):
            for gate in candidates:
                if not self._instance.slots[gate].is_fixed:
                    self._add_adjacency_in_slot(gate, slot)

    def _add_adjacency_in_slot(self, gate: int, slot: int) -> None:
        """If the gate takes this slot, let no qubit c be right of one of its qubits and left of the other."""
        y = self._y
        t = self._layer_of(slot)
        for a, b in permutations(self._instance.gates[gate]):
            for c in self._qubits_besides(a, b):
                y.add_row(plus=[y[t, a, c], self._in_slot[gate, slot]], minus=[y[t, b, c]], at_most=1)

    def _add_crossings(self) -> None:
        """Add the paper's k and its two counting rows, wherever a pair can cross between two layers."""
        y = self._y
        for t in range(self._last_layer):
            for i, j in combinations(self._qubits, 2):
                if y[t, i, j] == y[t + 1, i, j]:
                    continue
                k = self.model.add_var(ub=1)
                self._k[t, i, j] = k
                y.add_row(plus=[y[t, i, j]], minus=[y[t + 1, i, j], k], at_most=0)
                y.add_row(plus=[y[t + 1, i, j]], minus=[y[t, i, j], k], at_most=0)

    def _add_joined_swap(self, gate: int, joined: mip.Var) -> None:
        """Allow the discount ``joined`` of a gate only if its own pair crosses straight after the gate's slot."""
        y = self._y
        a, b = sorted(self._instance.gates[gate])
        slots = self._instance.slots[gate]

        joined_in_slots = []
        for slot in range(slots.earliest, slots.latest + 1):
            t = self._layer_of(slot)
            if (t, a, b) not in self._k:
                continue
            joined_in_slot = self.model.add_var(var_type=mip.BINARY)
            joined_in_slots.append(joined_in_slot)

            y.add_row(plus=[joined_in_slot], minus=[self._k[t, a, b]], at_most=0)
            if not slots.is_fixed:
                y.add_row(plus=[joined_in_slot], minus=[self._in_slot[gate, slot]], at_most=0)

            # A k can be 1 with no crossing, which a discount could make worth its cost. So the y must really change.
            y.add_row(plus=[y[t, a, b], y[t + 1, a, b], joined_in_slot], at_most=2)
            y.add_row(plus=[y[t, b, a], y[t + 1, b, a], joined_in_slot], at_most=2)

        self.model.add_constr(joined == mip.xsum(joined_in_slots))

    def _add_transitivity(self) -> None:
        """Make the y of each layer a true order, by ruling out both ways in which three qubits could form a circle."""
        y = self._y
        for t in range(self._num_layers):
            for a, b, c in combinations(self._qubits, 3):
                y.add_row(plus=[y[t, a, b], y[t, b, c], y[t, c, a]], at_most=2)
                y.add_row(plus=[y[t, c, b], y[t, b, a], y[t, a, c]], at_most=2)

    def _link_counts(self, pair: Pair, timeline: Timeline) -> None:
        """Tie the counts of a pair to its k.

        Where the layer of an event is not known, a leg's count is only bounded by the k. The counts from the start to
        the end must then be made to add up to all of the pair's k.
        """
        all_layers_known = True
        for count, leg in timeline.legs.items():
            variable = self._counts.variables[count]
            from_layers = self._possible_layers(leg.earlier)
            to_layers = self._possible_layers(leg.later)
            if len(from_layers) == 1 and len(to_layers) == 1:
                self.model.add_constr(variable == self._crossings(pair, from_layers[0], to_layers[0]))
            else:
                all_layers_known = False
                self._bound_count(variable, pair, leg)

        if not all_layers_known:
            all_counts = self._counts.expression(timeline.all_crossings())
            self.model.add_constr(all_counts == self._crossings(pair, 0, self._last_layer))

    def _bound_count(self, count: mip.Var, pair: Pair, leg: Leg) -> None:
        """Keep a count at most the k that may be inside its leg, and at least those that surely are."""
        from_layers = self._possible_layers(leg.earlier)
        to_layers = self._possible_layers(leg.later)
        self.model.add_constr(count <= self._crossings(pair, from_layers[0], to_layers[-1]))
        if from_layers[-1] < to_layers[0]:
            self.model.add_constr(count >= self._crossings(pair, from_layers[-1], to_layers[0]))

    def _possible_layers(self, event: int) -> range:
        """The layers in which an event of a timeline can take place."""
        if event == START:
            return range(1)
        if event == len(self._instance.gates):  # The event after the last gate's number is the end.
            return range(self._last_layer, self._num_layers)
        slots = self._instance.slots[event]
        return range(self._layer_of(slots.earliest), self._layer_of(slots.latest) + 1)

    def _crossings(self, pair: Pair, from_layer: int, to_layer: int) -> mip.LinExpr:
        """The sum of a pair's k between two layers."""
        i, j = pair
        return mip.xsum(self._k[t, i, j] for t in range(from_layer, to_layer) if (t, i, j) in self._k)


def _needs_end_layer(instance: Instance) -> bool:
    is_prescribed = instance.final_order is not None or instance.homes is not None
    return is_prescribed or instance.joined_prices is not None


def _candidates_for_each_slot(instance: Instance) -> list[list[int]]:
    """For each slot, the gates that can take it. A gate with only one possible slot is alone in it."""
    candidates_for: list[list[int]] = [[] for _ in instance.gates]
    for gate, slots in enumerate(instance.slots):
        for slot in range(slots.earliest, slots.latest + 1):
            candidates_for[slot].append(gate)
    return candidates_for
