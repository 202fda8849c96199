"""The inner loop of the dominance test in the line's exact search, written in vector instructions.

The loop looks through stored states for one that is cheap enough and near enough to a new state. LLVM does not
vectorise a loop that stops at its first hit, so here ``LANES`` states are tested at once by explicit vector operations.
LLVM turns those into whatever instructions the processor has.

A state's *signature* is one 64-bit word that sums up its order of the qubits; see ``line/search/orders``. Two orders
are at least as many SWAPs apart as their signatures differ in bits. The new state has two signatures, one for its order
and one for the mirror image.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
"""The number of states that are tested at once."""

_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_VECTOR_OF_INT32 = ir.VectorType(_INT32, LANES)
_VECTOR_OF_INT64 = ir.VectorType(_INT64, LANES)

_ALIGNMENT_BYTES = 4
"""A vector can begin at any row, so it is known to be aligned only as one 32-bit entry is."""


def _near_lanes(
    _typing_context: Any,
    signatures: Any,
    costs: Any,
    _row: Any,
    _signature_a: Any,
    _signature_b: Any,
    _cost_per_bit: Any,
    _budget: Any,
) -> Any:
    """Give Numba the types of ``near_lanes``, and the function that generates its code."""
    integer = types.int64
    return integer(signatures, costs, integer, integer, integer, integer, integer), _generate_near_lanes


near_lanes: Any = intrinsic(_near_lanes)
"""``near_lanes(signatures, costs, row, signature_a, signature_b, cost_per_bit, budget)`` returns a bit for each lane.

Bit i is set if ``costs[row + i] + cost_per_bit * distance <= budget``. The distance is the number of bits in which
``signatures[row + i]`` differs from the nearer of the two given signatures. ``signatures`` has 64-bit entries, and
``costs`` has 32-bit entries. It always reads ``LANES`` rows, so the arrays must have room for that.
"""


def _generate_near_lanes(context: Any, builder: Any, call_types: Any, arguments: Any) -> Any:
    signature_array, cost_array, row, signature_a, signature_b, cost_per_bit, budget = arguments
    signature_data = context.make_array(call_types.args[0])(context, builder, signature_array).data
    signatures = _load_lanes(builder, signature_data, row, _VECTOR_OF_INT64)
    cost_data = context.make_array(call_types.args[1])(context, builder, cost_array).data
    costs = _load_lanes(builder, cost_data, row, _VECTOR_OF_INT32)

    distances_a = _hamming_distances(builder, signatures, signature_a)
    distances_b = _hamming_distances(builder, signatures, signature_b)
    is_a_nearer = builder.icmp_signed("<", distances_a, distances_b)
    distances = builder.trunc(builder.select(is_a_nearer, distances_a, distances_b), _VECTOR_OF_INT32)

    distance_costs = builder.mul(distances, _broadcast(builder, cost_per_bit, _VECTOR_OF_INT32))
    totals = builder.add(costs, distance_costs)
    is_within_budget = builder.icmp_signed("<=", totals, _broadcast(builder, budget, _VECTOR_OF_INT32))
    bits = builder.bitcast(is_within_budget, ir.IntType(LANES))
    return builder.zext(bits, _INT64)


def _load_lanes(builder: Any, data: Any, row: Any, vector_type: Any) -> Any:
    """Generate the load of ``LANES`` entries of an array's data, from ``row`` on."""
    address = builder.bitcast(builder.gep(data, [row]), vector_type.as_pointer())
    return builder.load(address, align=_ALIGNMENT_BYTES)


def _broadcast(builder: Any, value: Any, vector_type: Any) -> Any:
    """Generate a vector with one value in every lane."""
    element = builder.trunc(value, vector_type.element)
    in_first_lane = builder.insert_element(vector_type(ir.Undefined), element, _INT32(0))
    all_from_first_lane = _VECTOR_OF_INT32(None)  # a vector of zeros
    return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first_lane)


def _hamming_distances(builder: Any, words: Any, word: Any) -> Any:
    """Generate, for each lane of a vector of 64-bit words, the number of bits in which it differs from one word."""
    function_type = ir.FunctionType(_VECTOR_OF_INT64, [_VECTOR_OF_INT64])
    count_bits = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.ctpop.v{LANES}i64")
    differences = builder.xor(words, _broadcast(builder, word, _VECTOR_OF_INT64))
    return builder.call(count_bits, [differences])
