"""Keep the order in which the user wrote the gates, unless changing it makes the circuit shallower.

Routing sees only two-qubit gates. When it exchanges two that commute, one-qubit gates that would have merged can be
parted, and a chain of them can grow longer. With SWAPs that is a small price. Without any, it may be paid for nothing.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from qiskit.circuit import Qubit

from qiskit_nnc.transpiler.reading.instructions import Block
from qiskit_nnc.transpiler.writing.bodies import placed_as_it_is
from qiskit_nnc.transpiler.writing.placed import Placed, moved_operations
from qiskit_nnc.transpiler.writing.result import Result

# A new order may make the whole depth at most this many times greater, even if it lowers the two-qubit depth.
_MOST_DEEPENING = 1.2

# A longer circuit keeps the new order unexamined, since no time is kept back for this step.
_MOST_INSTRUCTIONS = 20_000


def in_written_order_if_as_good(routed: Result, block: Block, bits: Sequence[Qubit]) -> Result:
    """A routing without SWAPs, with the block's own order of operations unless the routing's order is shallower."""
    if len(block.instructions) > _MOST_INSTRUCTIONS:
        return routed
    reordered = list(routed.operations)
    start_of = [routed.start_of[qubit] for qubit in range(len(bits))]
    as_written = moved_operations(placed_as_it_is(block, bits), start_of)

    has_fewer_layers = _two_qubit_depth(reordered) < _two_qubit_depth(as_written)
    if has_fewer_layers and whole_depth(reordered) <= _MOST_DEEPENING * whole_depth(as_written):
        return replace(routed, operations=reordered)
    return replace(routed, operations=as_written)


def _two_qubit_depth(operations: Iterable[Placed]) -> int:
    return whole_depth(placed for placed in operations if len(placed.places) > 1)


def whole_depth(operations: Iterable[Placed]) -> int:
    """The length of the longest chain of operations that share places."""
    depth_on: dict[int, int] = {}
    for placed in operations:
        depth = 1 + max([depth_on.get(place, 0) for place in placed.places], default=0)
        for place in placed.places:
            depth_on[place] = depth
    return max(depth_on.values(), default=0)
