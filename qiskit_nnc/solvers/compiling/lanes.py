"""The dominance test's inner loop, on 16 states at a time.

LLVM does not vectorise a loop that stops at its first hit, so the vectors are spelt out. It turns them into
whatever instructions the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
_WORDS, _HALVES = ir.VectorType(ir.IntType(64), LANES), ir.VectorType(ir.IntType(32), LANES)


def _load(context: Any, builder: Any, array_type: Any, array: Any, row: Any, vector: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.load(builder.bitcast(builder.gep(data, [row]), vector.as_pointer()), align=4)


def _spread(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), builder.trunc(value, vector.element), _HALVES.element(0))
    return builder.shuffle_vector(first, first, _HALVES(None))


def _generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    signatures, costs, row, one, other, unit, level = arguments
    signatures = _load(context, builder, call.args[0], signatures, row, _WORDS)
    costs = _load(context, builder, call.args[1], costs, row, _HALVES)
    count_bits = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_WORDS, [_WORDS]), f"llvm.ctpop.v{LANES}i64"
    )
    one, other = (
        builder.call(count_bits, [builder.xor(signatures, _spread(builder, x, _WORDS))]) for x in (one, other)
    )
    nearer = builder.trunc(builder.select(builder.icmp_signed("<", one, other), one, other), _HALVES)
    total = builder.add(costs, builder.mul(nearer, _spread(builder, unit, _HALVES)))
    near = builder.icmp_signed("<=", total, _spread(builder, level, _HALVES))
    return builder.zext(builder.bitcast(near, ir.IntType(LANES)), _WORDS.element)


def _near_lanes(
    _typing: Any, signatures: Any, costs: Any, _row: Any, _one: Any, _other: Any, _unit: Any, _level: Any
) -> Any:
    return types.int64(signatures, costs, *[types.int64] * 5), _generate


near_lanes: Any = intrinsic(_near_lanes)
"""``near_lanes(signatures, costs, row, one, other, unit, level)``, for arrays of 64 and of 32 bits.

Bit i is set if ``costs[row + i] + unit * d <= level``, where d is the number of bits in which
``signatures[row + i]`` differs from the nearer of ``one`` and ``other``. It always reads ``LANES`` rows.
"""
