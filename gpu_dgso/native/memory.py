"""How kernels address, load and store. Indices count elements, and nothing checks their bounds."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gpu_dgso.native.scalars import operation
from gpu_dgso.native.vectors import FEATURES, VECTOR_BYTES, Lanes, call, widen


@operation
def pointer(_: Any, source: Any, index: Any) -> Any:
    """The address of element `index` of a contiguous array, or that far past a pointer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = args[0]
        if isinstance(source, types.Array):
            start = context.make_array(source)(context, builder, start).data
        return builder.gep(start, [args[1]])

    if isinstance(source, types.Array) and source.layout != "C":
        return None
    return types.CPointer(source.dtype)(source, types.intp), emit


@operation
def pointers(_: Any, arrays: Any) -> Any:
    """A named tuple of contiguous arrays, with their addresses in their place."""
    kinds = [types.CPointer(array.dtype) for array in arrays]
    result = types.BaseTuple.from_types(kinds, arrays.instance_class)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(arrays, cgutils.unpack_tuple(builder, args[0]), strict=True)
        starts = [context.make_array(kind)(context, builder, array).data for kind, array in pairs]
        return context.make_tuple(builder, result, starts)

    return (result(arrays), emit) if all(array.layout == "C" for array in arrays) else None


@operation
def recast(_: Any, source: Any, scalar: Any) -> Any:
    """The same address, as a pointer to another NumPy scalar type."""
    kind = types.CPointer(scalar.instance_type)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(kind))

    return kind(source, scalar), emit


@operation
def lane_numbers(_: Any, source: Any) -> Any:
    """0, 1, 2 and so on, in a vector of the type that `load` gives for `source`."""
    lanes = Lanes(source.dtype, VECTOR_BYTES * 8 // source.dtype.bitwidth)
    return lanes(source), lambda context, *_: context.get_value_type(lanes)([*range(lanes.count)])


@operation
def width(_: Any, source: Any) -> Any:
    """How many elements of an array or pointer fill a vector register."""
    count = VECTOR_BYTES * 8 // source.dtype.bitwidth
    return types.intp(source), lambda context, *_: context.get_constant(types.intp, count)


def _loader(lanes: Lanes) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(lanes).as_pointer()
        return builder.load(builder.bitcast(builder.gep(args[0], [args[1]]), vector), align=1)

    return emit


@operation
def load(_: Any, source: Any, index: Any) -> Any:
    """One register's worth of elements, from `index` on."""
    lanes = Lanes(source.dtype, VECTOR_BYTES * 8 // source.dtype.bitwidth)
    return lanes(source, types.intp), _loader(lanes)


@operation
def load_many(_: Any, source: Any, index: Any, count: Any) -> Any:
    """`count` elements from `index` on; `count` must be a constant."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    lanes = Lanes(source.dtype, count.literal_value)
    return lanes(source, types.intp, count), _loader(lanes)


@operation
def load_like(_: Any, like: Any, source: Any, index: Any) -> Any:
    """As many elements as `like` has lanes, from `index` on."""
    lanes = Lanes(source.dtype, like.count)
    emit = _loader(lanes)
    return lanes(like, source, types.intp), lambda *given: emit(*given[:3], given[3][1:])


@operation
def gather(_: Any, source: Any, indices: Any) -> Any:
    """For each lane, the element at its own index."""
    lanes = Lanes(source.dtype, indices.count)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(lanes)
        if "avx2" in FEATURES and lanes == indices == Lanes(types.int32, 8):
            start = builder.bitcast(args[0], cgutils.voidptr_t)
            given = kind(None), start, args[1], kind([-1] * 8), ir.IntType(8)(4)
            declared = ir.FunctionType(kind, [own.type for own in given])
            name = "llvm.x86.avx2.gather.d.d.256"
            return builder.call(
                cgutils.get_or_insert_function(builder.module, declared, name), given
            )
        found = ir.Constant(kind, ir.Undefined)
        for lane in map(ir.IntType(32), range(lanes.count)):
            element = builder.load(builder.gep(args[0], [builder.extract_element(args[1], lane)]))
            found = builder.insert_element(found, element, lane)
        return found

    return lanes(source, indices), emit


@operation
def store(_: Any, target: Any, index: Any, value: Any) -> Any:
    """Write every lane of `value`, from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), args[2].type.as_pointer())
        builder.store(args[2], address, align=1)
        return context.get_dummy_value()

    return (types.none(target, types.intp, value), emit) if value.dtype == target.dtype else None


@operation
def repeat(_: Any, like: Any, source: Any, index: Any) -> Any:
    """A vector of the same type as `like`, tiled with the bits of `source[index]`.

    x86 can broadcast 32 bits as part of a load, but 16 bits only with an extra shuffle.
    """
    words = Lanes(source.dtype, like.count * like.dtype.bitwidth // source.dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = builder.load(builder.gep(args[1], [args[2]]))
        return builder.bitcast(widen(context, builder, word, source.dtype, words), args[0].type)

    return like(like, source, types.intp), emit


@operation
def store_repeated(_: Any, target: Any, index: Any, value: Any) -> Any:
    """Write the element from which `repeat` would make `value`."""
    words = Lanes(target.dtype, value.count * value.dtype.bitwidth // target.dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = builder.bitcast(args[2], context.get_value_type(words))
        first = builder.extract_element(vector, ir.IntType(32)(0))
        builder.store(first, builder.gep(args[0], [args[1]]))
        return context.get_dummy_value()

    return types.none(target, types.intp, value), emit


@operation
def prefetch(_: Any, source: Any, index: Any) -> Any:
    """Start fetching an element into the cache. The address need not be valid."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), cgutils.voidptr_t)
        reading, near, data = (ir.IntType(32)(value) for value in (0, 3, 1))
        call(builder, "prefetch", ir.VoidType(), address, reading, near, data)
        return context.get_dummy_value()

    return types.none(source, types.intp), emit


@operation
def read_shared(_: Any, source: Any, index: Any) -> Any:
    """An element that another thread may change while the kernel runs."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.gep(args[0], [args[1]])
        return builder.load_atomic(address, "monotonic", source.dtype.bitwidth // 8)

    return source.dtype(source, types.intp), emit


@operation
def take_next(_: Any, source: Any, index: Any) -> Any:
    """Add one to a counter that threads share, and return its value from before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = context.get_constant(source.dtype, 1)
        return builder.atomic_rmw("add", builder.gep(args[0], [args[1]]), one, "monotonic")

    return source.dtype(source, types.intp), emit


@operation
def try_lock(_: Any, source: Any, index: Any) -> Any:
    """Whether this thread has got the lock that an element stands for. It never waits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = context.get_constant(source.dtype, 1)
        held = builder.atomic_rmw("xchg", builder.gep(args[0], [args[1]]), one, "acquire")
        return builder.icmp_unsigned("!=", held, one)

    return types.boolean(source, types.intp), emit


@operation
def unlock(_: Any, source: Any, index: Any) -> Any:
    """Give such a lock back."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero, size = context.get_constant(source.dtype, 0), source.dtype.bitwidth // 8
        builder.store_atomic(zero, builder.gep(args[0], [args[1]]), "release", size)
        return context.get_dummy_value()

    return types.none(source, types.intp), emit
