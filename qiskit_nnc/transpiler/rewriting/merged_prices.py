"""Price the gates of a routed circuit as Qiskit's later stages will leave them.

A gate's *price* is the number of two-qubit gates that it adds to the circuit. Qiskit resynthesises each run of gates on
one pair of places, into at most three. So a gate that extends a run may cost less than it would alone, or nothing.
"""

from dataclasses import dataclass

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.topology import TRANSLATED
from qiskit_nnc.transpiler.placement.natives import Natives
from qiskit_nnc.transpiler.rewriting.expanding.expansion import Expansion

# No two-qubit unitary needs more gates than a SWAP does.
_MOST_RUN_PRICE = SWAP_PRICE

# A single CX and a SWAP after it become two CX gates.
_PRICE_OF_CX_AND_SWAP = 2


@dataclass(slots=True, eq=False)
class _Run:
    """Gates on one pair that Qiskit will merge, with their price so far. Both places refer to the same object."""

    price: int


class MergedPrices:
    """Follows a circuit operation by operation, and prices each two-qubit gate by what it adds to its run."""

    def __init__(self, num_places: int, natives: Natives) -> None:
        self._natives = natives
        self._run_on: list[_Run | None] = [None] * num_places

    def end_run(self, place: int) -> None:
        """Note an operation on a place that Qiskit cannot merge gates across."""
        self._run_on[place] = None

    def add_two_qubit_gate(self, name: str, expansion: Expansion, first: int, second: int) -> int:
        """Note a gate on two places, and return its price."""
        price_alone = expansion.price
        if expansion.angles and self._natives.kind_of_gate(name) != TRANSLATED:
            # The device has a gate with an angle for this one, so each rotation takes a single gate.
            price_alone = min(price_alone, len(expansion.angles))

        run = self._run_on[first]
        if run is None or run is not self._run_on[second] or not self._natives.merges_pairs or expansion.is_symbolic:
            run = _Run(price_alone)
            self._run_on[first] = run
            self._run_on[second] = run
            return price_alone

        price_before = run.price
        if name == "swap" and price_before == 1:
            run.price = _PRICE_OF_CX_AND_SWAP
        else:
            run.price = min(_MOST_RUN_PRICE, price_before + price_alone)
        return run.price - price_before
