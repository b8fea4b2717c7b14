"""Eight doubles as one value in a numba kernel. LLVM maps it on to whatever vector registers the processor has.

Left to itself, the compiler does not keep DTW's recurrence in vector registers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8  # templates compared at once: one AVX-512 register, two of AVX2, four of NEON
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)
_DOUBLE_BYTES = 8


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a contiguous (rows, LANES) array of doubles. The row number is not checked."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=_DOUBLE_BYTES)

    return _LANES(array, types.intp), code


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=_DOUBLE_BYTES)

    return types.void(array, types.intp, _LANES), code


def _operation(signature: Any, emit: Callable[..., Any]) -> Any:
    """A function for kernels, whose instructions `emit(builder, *arguments)` writes."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    by_arity: dict[int, Callable[..., Any]] = {
        1: lambda _, a: (signature, code),
        2: lambda _, a, b: (signature, code),
        3: lambda _, a, b, c: (signature, code),
    }
    return intrinsic(by_arity[len(signature.args)])


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES([0] * LANES))


def _plus_square(builder: Any, total: Any, gap: Any) -> Any:
    name = f"llvm.fmuladd.v{LANES}f64"
    fused = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), name)
    return builder.call(fused, [gap, gap, total])


def _any_within(builder: Any, values: Any, limits: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<=", values, limits), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _barred_if_less(builder: Any, values: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), _VECTOR([float("inf")] * LANES), values)


_OF_TWO = _LANES(_LANES, _LANES)
spread = _operation(_LANES(types.float64), _spread)
least = _operation(_OF_TWO, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
greatest = _operation(_OF_TWO, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
plus_square = _operation(_OF_TWO, _plus_square)
any_within = _operation(types.boolean(_LANES, _LANES), _any_within)
barred_if_less = _operation(_LANES(_LANES, _LANES, _LANES), _barred_if_less)
_add = _operation(_OF_TWO, lambda builder, a, b: builder.fadd(a, b))
_subtract = _operation(_OF_TWO, lambda builder, a, b: builder.fsub(a, b))
overload(operator.add)(lambda a, b: (lambda a, b: _add(a, b)) if a == b == _LANES else None)
overload(operator.sub)(lambda a, b: (lambda a, b: _subtract(a, b)) if a == b == _LANES else None)
