"""Sixteen float32 as one value inside a kernel, for networks. ``edge.dsp.simd`` explains the idea.

Positions count elements of a C-contiguous float32 array of any shape, and are not checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Singles(types.Type):
    """numba's name for the vector."""


_singles = _Singles(f"float32x{LANES}")
register_model(_Singles)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _emitting(instructions: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: instructions(builder, *args)


def _at(context: Any, builder: Any, kind: Any, array: Any, position: Any) -> Any:
    assert kind.dtype == types.float32 and kind.layout == "C"
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [position])
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, position: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_at(context, builder, array, *args), align=4)

    return _singles(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, position: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _at(context, builder, array, *args[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _singles), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    def spread(builder: Any, number: Any) -> Any:
        one = builder.insert_element(_VECTOR(ir.Undefined), number, cgutils.int32_t(0))
        return builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, LANES)(None))

    return _singles(types.float32), _emitting(spread)


@intrinsic
def add(_: Any, a: Any, b: Any) -> Any:
    return _singles(_singles, _singles), _emitting(ir.IRBuilder.fadd)


@intrinsic
def multiply(_: Any, a: Any, b: Any) -> Any:
    return _singles(_singles, _singles), _emitting(ir.IRBuilder.fmul)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``."""

    def fused(builder: Any, *values: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return _singles(_singles, _singles, _singles), _emitting(fused)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def choose(builder: Any, left: Any, right: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), *choices)

    return _singles(*[_singles] * 4), _emitting(choose)
