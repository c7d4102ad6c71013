"""Two more operations on the vectors of ``simd``: making one from four numbers, and choosing by lane."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from edge.dsp.simd import _INT32, _VECTOR, _vector


@intrinsic
def pack(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four numbers as one vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for position, value in enumerate(args):
            vector = builder.insert_element(vector, value, _INT32(position))
        return vector

    return _vector(*[types.float64] * 4), emit


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane ``then if a < b else otherwise``; NaN is less than nothing."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return _vector(*[_vector] * 4), emit
