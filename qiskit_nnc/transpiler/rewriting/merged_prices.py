"""Price the gates of a routed circuit as Qiskit's later stages will leave them.

A gate's *price* is the number of two-qubit gates that it adds to the circuit. Qiskit resynthesises each run of gates on
one pair of places, into at most three. So a gate that extends a run may cost less than it would alone, or nothing.
"""

from dataclasses import dataclass

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.native_gates import NativeGates
from qiskit_nnc.model.topology import TRANSLATED
from qiskit_nnc.transpiler.placement.natives import Natives
from qiskit_nnc.transpiler.rewriting.expanding.expansion import Expansion

# No two-qubit unitary needs more gates than a SWAP does.
_MOST_RUN_PRICE = SWAP_PRICE

# A single CX and a SWAP after it become two CX gates, or one iSWAP.
_CX_GATES_IN_CX_AND_SWAP = 2

# These gates are each a CX and a SWAP.
_GATES_LIKE_ISWAP = ("iswap", "dcx")


@dataclass(slots=True, eq=False)
class _Run:
    """Gates on one pair that Qiskit will merge. Both places refer to the same object.

    Attributes:
        first_index: where the price of its first gate is in ``MergedPrices.prices``.
        price: that of its gates so far.
        is_single_cx: whether those gates are like one CX.
    """

    first_index: int
    price: int
    is_single_cx: bool


class MergedPrices:
    """Follows a circuit gate by gate, and prices each by what it adds to its run.

    Attributes:
        prices: those of the gates so far. A later gate can still lower one.
    """

    def __init__(self, num_places: int, natives: Natives, gates: NativeGates) -> None:
        self.prices: list[int] = []
        self._natives = natives
        self._gates = gates
        self._run_on: list[_Run | None] = [None] * num_places

    def end_run(self, place: int) -> None:
        """Note an operation on a place that Qiskit cannot merge gates across."""
        self._run_on[place] = None

    def add_one_qubit_gate(self, expansion: Expansion, place: int) -> None:
        self.prices.append(0)
        if expansion.angles and expansion.is_symbolic:
            self.end_run(place)

    def add_two_qubit_gate(self, name: str, expansion: Expansion, first: int, second: int) -> None:
        price_alone = self._price_alone(name, expansion)
        run = self._run_on[first]
        if run is None or run is not self._run_on[second] or not self._natives.merges_pairs or expansion.is_symbolic:
            run = _Run(len(self.prices), price_alone, is_single_cx=expansion.price == 1)
            self._run_on[first] = run
            self._run_on[second] = run
            self.prices.append(price_alone)
            return

        if name == "swap" and run.is_single_cx:
            new_price = 1 if self._gates.exchanges else _CX_GATES_IN_CX_AND_SWAP
        else:
            new_price = min(_MOST_RUN_PRICE, run.price + price_alone)

        # No price is negative, so a saving is taken off the run's first gate.
        self.prices[run.first_index] -= max(0, run.price - new_price)
        self.prices.append(max(0, new_price - run.price))
        run.price = new_price
        run.is_single_cx = run.is_single_cx and price_alone == 0

    def _price_alone(self, name: str, expansion: Expansion) -> int:
        if expansion.angles and self._natives.kind_of_gate(name) != TRANSLATED:
            # The device has a gate with an angle for this one, so each rotation takes a single gate.
            return min(expansion.price, len(expansion.angles))
        if not self._gates.exchanges:
            return expansion.price

        if name in _GATES_LIKE_ISWAP:
            return 1
        if expansion.price == 1 or expansion.is_symbolic:  # a symbolic gate is translated CX by CX
            return self._gates.cx_price * expansion.price
        return expansion.price
