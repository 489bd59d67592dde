"""Sixteen float32 values as one number, for use inside compiled kernels.

LLVM maps the vector onto whatever the processor has, from NEON to AVX-512. Its automatic
vectoriser gives up on the short, ragged loops of mixture scoring, so those are written in lanes.

Kernels may use ``+ - * /`` on lanes, and the functions here. Most of these are numba intrinsics:
each is given the types of its arguments, and returns a signature and an `emit` that writes the LLVM
instructions. Their first argument, `_typing`, is supplied by numba and not by the caller.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from senone.runtime.jit import inline

LANES = 16

Lanes = Any  # in annotations: the type exists only in compiled code

intrinsic: Any = extending.intrinsic

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        return lambda a, b: _lanes if a == b == _lanes else None

    @lower_builtin(function, _LanesType, _LanesType)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS([0] * LANES))


def _call(builder: Any, name: str, arguments: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, arguments)


def _is_flat_float32(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """The `LANES` floats from `index` on in the flattened `array`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4)

    return (_lanes(array, types.intp), emit) if _is_flat_float32(array) else None


@intrinsic
def load_one(_typing: Any, array: Any, index: Any) -> Any:
    """The float at `index` in the flattened `array`, in every lane, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _broadcast(builder, builder.load(_address(context, builder, signature, arguments)))

    return (_lanes(array, types.intp), emit) if _is_flat_float32(array) else None


@intrinsic
def store(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the lanes of `value` from `index` on in the flattened `array`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _FLOATS.as_pointer()), align=4)

    return (types.void(array, types.intp, _lanes), emit) if _is_flat_float32(array) else None


@intrinsic
def prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Start to bring element `index` of the flattened `array` into the cache. Any is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, signature, arguments), byte)
        builder.call(function, [address, word(0), word(3), word(1)])  # read, keep, data

    return types.void(array, types.intp), emit


@intrinsic
def splat(_typing: Any, value: Any) -> Any:
    """The number `value` in every lane."""
    return _lanes(types.float32), lambda _, builder, __, values: _broadcast(builder, values[0])


@intrinsic
def fma(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """`a` times `b` plus `c`, as one instruction where the processor has it."""
    return _lanes(a, b, c), lambda _, builder, __, values: _call(builder, "fmuladd", values)


@intrinsic
def maximum(_typing: Any, a: Any, b: Any) -> Any:
    """The larger of `a` and `b` in each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return _lanes(a, b), emit


@intrinsic
def _nearest_integer(_typing: Any, x: Any) -> Any:
    return _lanes(x), lambda _, builder, __, values: _call(builder, "rint", values)


@intrinsic
def _two_to_the(_typing: Any, whole: Any) -> Any:
    """2**whole, made by writing the exponent field of a float32."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.add(builder.fptosi(arguments[0], _INTEGERS), _INTEGERS([127] * LANES))
        return builder.bitcast(builder.shl(biased, _INTEGERS([23] * LANES)), _FLOATS)

    return _lanes(whole), emit


@intrinsic
def _exponent(_typing: Any, positive: Any) -> Any:
    """floor(log2(positive)), read from the exponent field of a float32."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.lshr(builder.bitcast(arguments[0], _INTEGERS), _INTEGERS([23] * LANES))
        return builder.sitofp(builder.sub(biased, _INTEGERS([127] * LANES)), _FLOATS)

    return _lanes(positive), emit


@inline
def exp(x: Lanes) -> Lanes:
    """e**x for `x` <= 0, to a relative error of 5e-6. It stops at e**-60, clear of denormals.

    With x = whole ln 2 + rest, it is 2**whole times a Taylor series in the small rest.
    """
    x = maximum(x, splat(-60.0))
    whole = _nearest_integer(x * splat(1.4426950408889634))  # 1 / ln 2
    rest = fma(whole, splat(-0.6931471805599453), x)
    series = fma(rest, splat(1 / 720), splat(1 / 120))
    for coefficient in (1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
        series = fma(series, rest, splat(coefficient))
    return series * _two_to_the(whole)


@inline
def log(x: Lanes) -> Lanes:
    """The natural logarithm of `x`, which must be positive and not denormal.

    With 2**whole the nearest power of two and r = (x - 2**whole) / (x + 2**whole), it is
    whole ln 2 + 2 (r + r**3 / 3 + r**5 / 5 + r**7 / 7).
    """
    whole = _exponent(x * splat(1.4142135623730951))  # the root of 2 makes it round
    scale = _two_to_the(whole)
    ratio = (x - scale) / (x + scale)
    series = splat(2 / 7)
    for coefficient in (2 / 5, 2 / 3, 2.0):
        series = fma(series, ratio * ratio, splat(coefficient))
    return fma(whole, splat(0.6931471805599453), series * ratio)
