"""A SIMD vector of 16 floats for Numba, with sets of lanes as bit masks.

Each lane carries one node, so a node's sum has the same order of terms whichever nodes share
its vector. LLVM lowers the operations to the vector width of the CPU at hand.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTS = ir.VectorType(ir.IntType(32), WIDTH)
_BYTES = ir.VectorType(ir.IntType(8), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _repeat(builder: Any, value: Any, vector_type: Any) -> Any:
    first = builder.insert_element(ir.Constant(vector_type, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INTS, None))


def _as_lanes(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _lanes:
        return value
    return _repeat(builder, context.cast(builder, value, numba_type, types.float32), _FLOATS)


def _as_mask(builder: Any, flags: Any) -> Any:
    return builder.bitcast(flags, ir.IntType(WIDTH))


def _pointer(context: Any, builder: Any, array: Any, array_type: Any, vector_type: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(data, vector_type.as_pointer())


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """The same number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_lanes(context, builder, args[0], signature.args[0])

    return _lanes(number), emit


@intrinsic
def load(_: Any, array: Any) -> Any:
    """The 16 values of a contiguous float32 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, args[0], signature.args[0], _FLOATS)
        return builder.load(pointer, typ=_FLOATS, align=4)

    return _lanes(array), emit


@intrinsic
def load_row(_: Any, array: Any, row: Any) -> Any:
    """One row of a contiguous float32 array, taken as rows of 16."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, args[0], signature.args[0], _FLOATS)
        return builder.load(builder.gep(pointer, [args[1]]), typ=_FLOATS, align=4)

    return _lanes(array, types.int64), emit


@intrinsic
def load_from(_: Any, array: Any, start: Any) -> Any:
    """The 16 values of a contiguous float32 array from `start` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        pointer = builder.bitcast(builder.gep(data, [args[1]]), _FLOATS.as_pointer())
        return builder.load(pointer, typ=_FLOATS, align=4)

    return _lanes(array, types.int64), emit


@intrinsic
def store_row(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """Write what `load_row` would read."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, args[0], signature.args[0], _FLOATS)
        builder.store(args[2], builder.gep(pointer, [args[1]]), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, vector), emit


@intrinsic
def load_bytes(_: Any, array: Any, row: Any) -> Any:
    """As `load_row`, from an int8 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, args[0], signature.args[0], _BYTES)
        return builder.sitofp(builder.load(builder.gep(pointer, [args[1]]), typ=_BYTES, align=1), _FLOATS)

    return _lanes(array, types.int64), emit


@intrinsic
def store_bytes(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """Write what `load_bytes` would read, rounded. The values must fit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, args[0], signature.args[0], _BYTES)
        rounded = _call(context, builder, "rint", args[2:], signature.args[2:])
        builder.store(builder.fptosi(rounded, _BYTES), builder.gep(pointer, [args[1]]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.int64, vector), emit


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    """The number of bits that are set."""
    return mask(mask), lambda _context, builder, _signature, args: builder.ctpop(args[0])


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    """The value in one lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float32(vector, types.int32), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, added in the same order on any CPU."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = args[0]
        while (half := values.type.count // 2) >= 1:
            places = ir.VectorType(ir.IntType(32), half)
            low, high = (
                builder.shuffle_vector(values, values, ir.Constant(places, list(range(start, start + half))))
                for start in (0, half)
            )
            values = builder.fadd(low, high)
        return builder.extract_element(values, ir.IntType(32)(0))

    return types.float32(vector), emit


@intrinsic
def leading(_: Any, count: Any, vector: Any) -> Any:
    """`vector` with all lanes after the first `count` set to zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = ir.Constant(_INTS, list(range(WIDTH)))
        flags = builder.icmp_signed("<", places, _repeat(builder, args[0], _INTS))
        return builder.select(flags, args[1], ir.Constant(_FLOATS, None))

    return _lanes(types.int32, vector), emit


@intrinsic
def below(_: Any, vector: Any, limit: Any) -> Any:
    """The mask of the lanes whose value is under `limit`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        limits = _as_lanes(context, builder, args[1], signature.args[1])
        return _as_mask(builder, builder.fcmp_ordered("<", args[0], limits))

    return types.uint16(vector, limit), emit


@intrinsic
def within(_: Any, array: Any, start: Any, stop: Any) -> Any:
    """The mask of the 16 values of an int32 array that lie in `range(start, stop)`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, args[0], signature.args[0], _INTS)
        offsets = builder.sub(builder.load(pointer, typ=_INTS, align=4), _repeat(builder, args[1], _INTS))
        length = _repeat(builder, builder.sub(args[2], args[1]), _INTS)
        return _as_mask(builder, builder.icmp_unsigned("<", offsets, length))

    return types.uint16(array, types.int32, types.int32), emit


@intrinsic
def only(_: Any, mask: Any, vector: Any) -> Any:
    """`vector` with the lanes outside `mask` set to zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.bitcast(args[0], _FLAGS), args[1], ir.Constant(_FLOATS, None))

    return _lanes(types.uint16, vector), emit


def _call(context: Any, builder: Any, name: str, args: Any, numba_types: Any) -> Any:
    function_type = ir.FunctionType(_FLOATS, [_FLOATS] * len(args))
    function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.{name}.v{WIDTH}f32")
    operands = [_as_lanes(context, builder, *pair) for pair in zip(args, numba_types, strict=True)]
    return builder.call(function, operands)


@intrinsic
def fma(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """`left * right + addend`, in one instruction where the CPU has it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(context, builder, "fmuladd", args, signature.args)

    return _lanes(left, right, addend), emit


@intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    """The smaller value in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, second = (
            _as_lanes(context, builder, *pair) for pair in zip(args, signature.args, strict=True)
        )
        return builder.select(builder.fcmp_ordered("<", first, second), first, second)

    return _lanes(left, right), emit


@intrinsic
def magnitude(_: Any, vector: Any) -> Any:
    """The absolute value in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(context, builder, "fabs", args, signature.args)

    return _lanes(vector), emit


@intrinsic
def root(_: Any, vector: Any) -> Any:
    """The square root in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(context, builder, "sqrt", args, signature.args)

    return _lanes(vector), emit


@intrinsic
def log(_: Any, vector: Any) -> Any:
    """The natural logarithm in each lane. It takes 16 calls of the C library."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(context, builder, "log", args, signature.args)

    return _lanes(vector), emit


@intrinsic
def decay(_: Any, vector: Any) -> Any:
    """exp(-x) in each lane, to about 6 digits. An x beyond ±60 counts as ±60, to avoid denormals."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def floats(value: float) -> Any:
            return ir.Constant(_FLOATS, [value] * WIDTH)

        x = builder.select(builder.fcmp_ordered("<", args[0], floats(60)), args[0], floats(60))
        x = builder.select(builder.fcmp_ordered(">", x, floats(-60)), x, floats(-60))
        # exp(-x) = 2^whole · 2^rest. Adding 1.5 · 2^23 leaves the whole part in the low bits.
        power = builder.fmul(x, floats(-1 / math.log(2)))
        shifted = builder.fadd(power, floats(1.5 * 2**23))
        rest = builder.fsub(power, builder.fsub(shifted, floats(1.5 * 2**23)))
        series = floats(math.log(2) ** 6 / 720)
        for degree in range(5, -1, -1):
            term = floats(math.log(2) ** degree / math.factorial(degree))
            series = _call(context, builder, "fmuladd", (series, rest, term), [_lanes] * 3)
        exponent = builder.shl(builder.bitcast(shifted, _INTS), ir.Constant(_INTS, [23] * WIDTH))
        return builder.bitcast(builder.add(builder.bitcast(series, _INTS), exponent), _FLOATS)

    return _lanes(vector), emit


def _define(python_operator: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operands = [_as_lanes(context, builder, *pair) for pair in zip(args, signature.args, strict=True)]
            return getattr(builder, instruction)(*operands)

        return _lanes(left, right), emit

    @overload(python_operator, jit_options={"forceinline": True})
    def choose(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if _lanes in (left, right) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
