"""Moving lanes about. LLVM has no portable form for places that are only known at run time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gpu_dgso.native.scalars import operation
from gpu_dgso.native.vectors import FEATURES, Lanes, call, indices

_PERMUTES = {16: ("avx512f", "avx512.permvar.sf.512"), 8: ("avx2", "avx2.permps")}
_WORD = ir.IntType(32)


def _permuted(builder: Any, values: Any, places: Any) -> Any:
    feature, name = _PERMUTES[values.type.count]
    if feature in FEATURES:
        floats = ir.VectorType(ir.FloatType(), values.type.count)
        signature = ir.FunctionType(floats, [floats, places.type])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.{name}")
        moved = builder.call(function, [builder.bitcast(values, floats), places])
        return builder.bitcast(moved, values.type)
    moved = values
    for lane in map(_WORD, range(values.type.count)):
        value = builder.extract_element(values, builder.extract_element(places, lane))
        moved = builder.insert_element(moved, value, lane)
    return moved


@operation
def permute(_: Any, values: Any, places: Any) -> Any:
    """Lane i gets `values[places[i]]`, for a register of 32-bit lanes."""
    return values(values, places), lambda _, builder, __, args: _permuted(builder, *args)


@operation
def store_flagged(_: Any, target: Any, index: Any, values: Any, flags: Any) -> Any:
    """Write the flagged 32-bit lanes side by side from `index` on, then rubbish up to a vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, vector, mask = builder.gep(args[0], [args[1]]), args[2], args[3]
        if values.count == 16:
            packed = call(builder, "x86.avx512.mask.compress", vector.type, vector, vector, mask)
        else:
            packed = _permuted(builder, vector, _places_of(builder, mask))
        builder.store(packed, builder.bitcast(address, vector.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(target, types.intp, values, flags), emit


def _places_of(builder: Any, flags: Any) -> Any:
    """The numbers of the flagged ones among eight lanes, from a table."""
    row = ir.VectorType(ir.IntType(8), 8)
    rows = [row(sorted(range(8), key=lambda lane: ~word >> lane & 1)) for word in range(256)]
    name = builder.module.get_unique_name("flagged_lanes")
    table = cgutils.global_constant(builder, name, ir.ArrayType(row, 256)(rows))
    word = builder.zext(builder.bitcast(flags, ir.IntType(8)), _WORD)
    places = builder.load(builder.gep(table, [_WORD(0), word]))
    return builder.zext(places, ir.VectorType(_WORD, 8))


@operation
def tile(_: Any, like: Any, value: Any) -> Any:
    """A vector as long as `like`, of copies of `value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = indices(lane % value.count for lane in range(like.count))
        return builder.shuffle_vector(args[1], args[1], lanes)

    return Lanes(value.dtype, like.count)(like, value), emit
