"""What each unit costs in two-qubit gates. Only a unit with a pair, which is a gate of the problem, has a price.

A ``Price`` counts the gates of the unit alone, and those that a SWAP on the same pair adds when it merges with it.
A *block* here is a run of gates on one pair, whereas ``Instruction.blocks`` holds the bodies of control flow.
"""

from collections.abc import Sequence

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.transpiler.reading.instructions import Instruction, Kind, everything_in
from qiskit_nnc.transpiler.reading.pricing import Price, prices_of_blocks, takes_in_a_swap
from qiskit_nnc.transpiler.reading.units import Unit

# A SWAP that the router itself merges with the CX before it adds this many gates.
_WRITTEN_OUT_JOIN_PRICE = 1


def prices_of_gates(units: Sequence[Unit]) -> list[Price]:
    """The price of each unit with a pair, in order. A price that a unit already has is used. No unit is changed."""
    gates = [unit for unit in units if unit.pair is not None]
    block_prices = iter(prices_of_blocks([unit.instructions for unit in _unpriced_blocks(gates)]))

    prices = []
    for unit in gates:
        if unit.price is not None:
            prices.append(unit.price)
        elif unit.instructions[0].blocks:
            prices.append(_price_of_control_flow(unit.instructions[0]))
        else:
            prices.append(next(block_prices))
    return prices


def set_unmerged_prices(units: Sequence[Unit], *, joins_swaps: bool) -> None:
    """Set the units' prices for a basis, or a user, that lets no later stage merge gates.

    A unit then costs the sum of what its gates cost alone. With ``joins_swaps``, a SWAP straight after a CX or an RZZ
    still adds only one gate, since ``written_out_swaps`` will merge the two. Control flow, and a unit that already has
    a price, are left as they are.
    """
    blocks = _unpriced_blocks(units)
    gates_of_blocks = [_gates_in(unit) for unit in blocks]
    gate_prices = iter(prices_of_blocks([[gate] for gates in gates_of_blocks for gate in gates]))

    for unit, gates in zip(blocks, gates_of_blocks, strict=True):
        alone = sum(next(gate_prices).alone for _ in gates)
        if joins_swaps and takes_in_a_swap(unit.instructions[-1].operation):
            unit.price = Price(alone, _WRITTEN_OUT_JOIN_PRICE)
        else:
            unit.price = Price(alone, SWAP_PRICE)


def _unpriced_blocks(units: Sequence[Unit]) -> list[Unit]:
    """The units that have a pair but no price yet, and are not control flow."""
    return [unit for unit in units if unit.pair is not None and unit.price is None and not unit.instructions[0].blocks]


def _gates_in(unit: Unit) -> list[Instruction]:
    return [instruction for instruction in unit.instructions if instruction.kind is Kind.GATE]


def _price_of_control_flow(instruction: Instruction) -> Price:
    """The gates inside control flow are each priced alone, and no SWAP merges with them."""
    gates = [inner for inner in everything_in([instruction]) if inner.kind is Kind.GATE]
    gate_prices = prices_of_blocks([[gate] for gate in gates])
    return Price(sum(price.alone for price in gate_prices), SWAP_PRICE)
