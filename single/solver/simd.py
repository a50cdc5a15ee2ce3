"""Vectors of `LANES` numbers as a numba type.

The compiler will not keep a block of sums in registers, or run several recurrences side by side,
unless it is told to. These are LLVM's portable vectors: they compile for any processor.

numba's cache does not notice an edit here, so each file of kernels that uses this one quotes its
digest, and a test keeps those current.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils, codegen, config
from numba.extending import lower_builtin, models, register_model, type_callable


def _has_wide_vectors() -> bool:
    """Whether numba compiles for AVX-512. Its cache is kept apart by the same features."""
    chosen = getattr(config, "CPU_FEATURES", None)
    return "+avx512f" in (codegen.get_host_cpu_features() if chosen is None else chosen).split(",")


LANES = 16 if _has_wide_vectors() else 8
_HALVINGS = [LANES >> shift for shift in range(1, LANES.bit_length())]
_INDEX = ir.IntType(32)
# To a type checker, an intrinsic would seem to need the typing context as an argument.
intrinsic: Any = extending.intrinsic


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a kernel, merged into its callers. Python cannot call it, which compiles sooner."""
    options: Any = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(error_model="numpy", **options)(function)


class _Vector(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


class _Pointer(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"VectorPointer({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, LANES))


@register_model(_Pointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Pointer) -> None:
        vector = manager.lookup(_Vector(kind.dtype)).get_value_type()
        super().__init__(manager, kind, vector.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _as_vector(context: Any, builder: Any, value: Any, kind: types.Type, vector: _Vector) -> Any:
    """Pass a vector on, or repeat a scalar in every lane."""
    if isinstance(kind, _Vector):
        return value
    blank = ir.Constant(context.get_value_type(vector), None)
    scalar = context.cast(builder, value, kind, vector.dtype)
    return _shuffle(builder, builder.insert_element(blank, scalar, _INDEX(0)), blank, [0] * LANES)


def _lanewise(emit: Callable[..., Any], *kinds: types.Type) -> Any:
    """Type an operation on vectors of one precision, among which scalars may stand."""
    (vector,) = {kind for kind in kinds if isinstance(kind, _Vector)}
    return vector(*kinds), _on_vectors(emit)


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs, vector = zip(values, signature.args, strict=True), signature.return_type
        return emit(builder, *(_as_vector(context, builder, *pair, vector) for pair in pairs))

    return generate


def _call(builder: Any, name: str, vector: Any) -> Any:
    bits = 32 if vector.type.element == ir.FloatType() else 64
    signature = ir.FunctionType(vector.type, [vector.type])
    name = f"llvm.{name}.v{LANES}f{bits}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [vector])


def _define_arithmetic(instruction: str, *symbols: Callable[..., Any]) -> None:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        return getattr(builder, instruction)(x, y, flags=["contract"])  # allows fused multiply-add

    def result(x: types.Type, y: types.Type) -> types.Type | None:
        kinds = {kind for kind in (x, y) if isinstance(kind, _Vector)}
        return kinds.pop() if len(kinds) == 1 else None

    # Not `overload`, which would compile a function for each operator and pair of types.
    for symbol in symbols:
        type_callable(symbol)(lambda _: result)
        for pair in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
            lower_builtin(symbol, *pair)(_on_vectors(emit))


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_arithmetic("fdiv", operator.truediv)


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, "sqrt", x), x)


@intrinsic
def log(_: Any, x: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, "log", x), x)


@intrinsic
def absolute(_: Any, x: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, "fabs", x), x)


@intrinsic
def where_less(_: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if x < y, else `otherwise`."""

    def emit(builder: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, y), then, otherwise)

    return _lanewise(emit, x, y, then, otherwise)


@intrinsic
def clip(_: Any, x: Any, bound: Any) -> Any:
    """Limit each lane to [-bound, bound]."""

    def emit(builder: Any, x: Any, bound: Any) -> Any:
        for comparison, limit in ("<", bound), (">", builder.fneg(bound)):
            x = builder.select(builder.fcmp_ordered(comparison, x, limit), x, limit)
        return x

    return _lanewise(emit, x, bound)


@intrinsic
def repeat(_: Any, scalar: Any) -> Any:
    """A vector with `scalar` in every lane, in the scalar's precision."""
    vector = _Vector(scalar)
    return vector(scalar), lambda c, builder, _, x: _as_vector(c, builder, x[0], scalar, vector)


@intrinsic
def widen(_: Any, x: Any) -> Any:
    """The vector in double precision."""
    if x.dtype == types.float64:
        return x(x), lambda _, __, ___, x: x[0]
    wide = ir.VectorType(ir.DoubleType(), LANES)
    return _Vector(types.float64)(x), lambda _, builder, __, x: builder.fpext(x[0], wide)


@intrinsic
def following(_: Any, x: Any, y: Any) -> Any:
    """In each lane, the next lane of x; in the last, the first of y."""
    return _lanewise(lambda builder, x, y: _shuffle(builder, x, y, [*range(1, LANES + 1)]), x, y)


@intrinsic
def lane_sum(_: Any, x: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        (x,) = values
        for distance in _HALVINGS:
            x = builder.fadd(x, _shuffle(builder, x, x, [lane ^ distance for lane in range(LANES)]))
        return builder.extract_element(x, _INDEX(0))

    return x.dtype(x), generate


@intrinsic
def vectors(_: Any, array: Any) -> Any:
    """View a contiguous array as a run of vectors, with `v[i]`, `v[i] = x` and `v + offset`.

    Bounds are not checked, and the view does not keep the array alive: use it on arguments only.
    """
    if array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return _Pointer(array.dtype)(array), generate


@intrinsic(prefer_literal=True)
def local(_: Any, like: Any, count: Any) -> Any:
    """Room for a constant `count` of vectors like those at `like`, until the caller returns.

    The compiler keeps them in registers if it can work out every index.
    """

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        vector = context.get_value_type(_Vector(like.dtype))
        return cgutils.alloca_once(builder, vector, count.literal_value)

    return like(like, count), generate


@type_callable(operator.add)
def _type_advance(_: Any) -> Any:
    return lambda pointer, offset: pointer if isinstance(pointer, _Pointer) else None


@lower_builtin(operator.add, _Pointer, types.Integer)
def _advance(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(values[0], [context.cast(builder, values[1], signature.args[1], types.intp)])


@type_callable(operator.getitem)
def _type_load(_: Any) -> Any:
    return lambda pointer, index: _Vector(pointer.dtype) if isinstance(pointer, _Pointer) else None


@lower_builtin(operator.getitem, _Pointer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_advance(context, builder, signature, values), align=4)


@type_callable(operator.setitem)
def _type_store(_: Any) -> Any:
    return lambda pointer, index, value: types.none if isinstance(pointer, _Pointer) else None


@lower_builtin(operator.setitem, _Pointer, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    pointer, _, kind = signature.args
    vector = _as_vector(context, builder, values[2], kind, _Vector(pointer.dtype))
    builder.store(vector, _advance(context, builder, signature, values), align=4)


@intrinsic
def prefetch(_: Any, pointer: Any) -> Any:
    """Ask for the memory at `pointer` to be brought to the second cache. Any address is safe."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> None:
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        read, level_2, data = _INDEX(0), _INDEX(2), _INDEX(1)
        builder.call(function, [builder.bitcast(values[0], cgutils.voidptr_t), read, level_2, data])

    return types.void(pointer), generate


@intrinsic
def transpose(_: Any, source: Any, target: Any) -> Any:
    """Write the `LANES` vectors at `source` to `target`, with lanes and vectors exchanged."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> None:
        here, there = ([builder.gep(start, [_INDEX(i)]) for i in range(LANES)] for start in values)
        rows = [builder.load(address, align=4) for address in here]
        for size in _HALVINGS:  # swap the off-diagonal squares of each size
            left = [i + (LANES - size if i & size else 0) for i in range(LANES)]
            right = [i + size for i in left]
            rows = [
                _shuffle(builder, rows[i & ~size], rows[i | size], right if i & size else left)
                for i in range(LANES)
            ]
        for row, address in zip(rows, there, strict=True):
            builder.store(row, address, align=4)

    return types.void(source, target), generate
