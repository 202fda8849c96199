"""Run Qiskit's SABRE on an outline of the circuit, and read its SWAPs back as a routing.

SABRE knows qubits and places by its own numbers, the *wires*. A *position* is an index in the sequence of places that
it is shown, and a layout is given as the wire at each position. ``Setting`` says how these relate to the circuit.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import SabreLayout, SabreSwap

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import Routing
from qiskit_nnc.solvers.interface import routing_from_swaps
from qiskit_nnc.transpiler.reading.units import Unit
from qiskit_nnc.transpiler.sabre.outline import outline_of, sequential_outline_of
from qiskit_nnc.transpiler.sabre.setting import Setting


class Outcome(NamedTuple):
    """The result of one run of SABRE.

    Attributes:
        dag: the routed outline.
        dag_qubit_at: for each position, the index of its place among the qubits of ``dag``.
        initial_layout: for each position, the wire of the outline that starts there.
    """

    dag: DAGCircuit
    dag_qubit_at: Sequence[int]
    initial_layout: Sequence[int]

    @property
    def swaps(self) -> int:
        """The SWAPs that SABRE added, which are all that the routed outline has."""
        return self.dag.count_ops().get("swap", 0)


class Sabre:
    """SABRE, set up for one problem. Each call of ``swap`` or ``layout`` is one run, which cannot be interrupted."""

    def __init__(
        self, problem: Problem, units: Sequence[Unit], number_of: Mapping[int, int], setting: Setting, seed: int
    ) -> None:
        """The problem is made of ``units``, and the circuit's qubit q is its qubit ``number_of[q]``."""
        self.problem = problem
        self.setting = setting
        self._units = units
        self._seed = seed
        # On a line, SABRE may be shown idle qubits that the problem does not have. Their wires have no number.
        self._number_of_wire = {wire: number_of[qubit] for qubit, wire in setting.wire_of.items() if qubit in number_of}

    @cached_property
    def outline(self) -> DAGCircuit:
        """The circuit that SABRE is shown. It is built only once a run is to be made."""
        if self.problem.sequential:
            return sequential_outline_of(self._units, self.setting)
        return outline_of(self._units, self.setting)

    def swap(self, layout: Sequence[int], trials: int) -> Outcome:
        """Route from a given layout, and keep the best of so many trials."""
        # ``SabreSwap`` starts each wire on the place of the same number, so the places are numbered to suit the layout.
        router = SabreSwap(self._coupling_map(layout), heuristic="decay", seed=self._seed, trials=trials)
        return Outcome(router.run(self.outline), dag_qubit_at=layout, initial_layout=layout)

    def layout(self, trials: int) -> Outcome:
        """Search for a layout and route from it, with so many trials of each."""
        wires = self.setting.wires
        router = SabreLayout(
            self._coupling_map(wires),
            seed=self._seed,
            max_iterations=self.setting.effort.iterations,
            swap_trials=trials,
            layout_trials=trials,
        )
        routed = router.run(self.outline)

        place_of_bit = router.property_set["layout"]
        wire_on_place = {place_of_bit[bit]: wire for wire, bit in enumerate(self.outline.qubits)}
        return Outcome(routed, dag_qubit_at=wires, initial_layout=[wire_on_place[place] for place in wires])

    def order_of(self, layout: Sequence[int]) -> Ints:
        """Turn a layout into an order of the problem, which has one of the problem's qubits on each of its places."""
        numbers = [self._number_of_wire[wire] for wire in layout if wire in self._number_of_wire]
        if not self.setting.places:  # The problem is on a line, which closes up where idle qubits are left out.
            return ints(numbers)

        order = ints(self.setting.base_order)
        order[self.setting.places] = numbers
        return order

    def read(self, outcome: Outcome) -> Routing:
        """Turn an outcome into a routing. SABRE's SWAPs are replayed, and each gate runs as soon as it can."""
        order = self.order_of(outcome.initial_layout)
        return routing_from_swaps(self.problem, order, self._swapped_places(outcome, order))

    def _swapped_places(self, outcome: Outcome, order: Ints) -> list[tuple[int, int]]:
        """SABRE's SWAPs, as pairs of the problem's places, given the problem's initial order.

        A SWAP with an idle qubit that the problem does not have leaves its order as it is, and is dropped.
        """
        bits = outcome.dag.qubits
        number_on_bit = {
            bits[index]: self._number_of_wire.get(wire)
            for index, wire in zip(outcome.dag_qubit_at, outcome.initial_layout, strict=True)
        }
        place_of = {number: place for place, number in enumerate(order.tolist())}

        swaps = []
        for node in outcome.dag.named_nodes("swap"):
            first_bit, second_bit = node.qargs
            first = number_on_bit[first_bit]
            second = number_on_bit[second_bit]
            number_on_bit[first_bit] = second
            number_on_bit[second_bit] = first
            if first is not None and second is not None:
                place_of[first], place_of[second] = place_of[second], place_of[first]
                swaps.append((place_of[first], place_of[second]))
        return swaps

    def _coupling_map(self, place_at: Sequence[int]) -> CouplingMap:
        """The couplers in both directions, when the place at each position has the number given for it."""
        edges = []
        for first, second in self.setting.couplers:
            edges.append((place_at[first], place_at[second]))
            edges.append((place_at[second], place_at[first]))
        return CouplingMap(edges)
