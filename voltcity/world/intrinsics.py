"""Two operations that numba has no words for. LLVM turns them into whatever the processor offers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

LANES = 16


@intrinsic
def prefetch(typing_context: Any, array: Any, item: Any) -> Any:
    """Start loading an item of a contiguous array, counted through all its axes. It may be out of range.

    On a large map, waiting for memory is most of a look-up.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(array)(context, builder, arguments[0]).data
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        address = builder.bitcast(builder.gep(start, [arguments[1]]), pointer)
        # The flags say: for reading, keep in every cache, data and not code.
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind),
            [address, flag(0), flag(3), flag(1)],
        )

    return types.void(array, types.int64), generate


@intrinsic
def largest_gap(typing_context: Any, rows: Any, first: Any, second: Any) -> Any:
    """`max(rows[second] - rows[first])`, for a contiguous int32 array of `LANES` columns."""
    if rows.dtype != types.int32 or rows.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = ir.VectorType(ir.IntType(32), LANES)
        start = builder.bitcast(
            context.make_array(rows)(context, builder, arguments[0]).data, row.as_pointer()
        )
        low, high = (builder.load(builder.gep(start, [index]), align=4) for index in arguments[1:])
        name, kind = f"llvm.vector.reduce.smax.v{LANES}i32", ir.FunctionType(row.element, [row])
        return builder.call(get_or_insert_function(builder.module, kind, name), [builder.sub(high, low)])

    return types.int32(rows, types.int64, types.int64), generate
