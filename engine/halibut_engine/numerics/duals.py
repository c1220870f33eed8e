"""Dual numbers for kernels: a value and its derivatives in several directions, in one register.

A kernel that is given arrays of these differentiates its own work exactly, and looks up each index
only once for all the directions. Plain numbers mix with them as constants. One is true if any part
of it is. numba's cache does not watch this file: after an edit, delete the `__pycache__`s.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from halibut_engine.basics.arrays import Floats

WIDTH = 4  # the value, and then the derivatives
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)
_PLAIN = types.Float, types.Integer
_FLAGS = ("contract", "nsz")  # if reordered, a sum would wait on both halves of each product


class Dual(types.Type):
    def __init__(self) -> None:
        super().__init__(f"Dual{WIDTH}")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _PLAIN) else None

    def unify(self, _: Any, other: Any) -> Any:
        return self if isinstance(other, _PLAIN) else None


_DUAL = Dual()
register_model(Dual)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def empty(*shape: int) -> Floats:
    """With a last axis for the parts, and placed so that no number straddles two cache lines."""
    size = math.prod(shape) * WIDTH
    room = np.empty(size + WIDTH)
    start = -room.ctypes.data // 8 % WIDTH
    return room[start : start + size].reshape(*shape, WIDTH)


@intrinsic
def of(_: Any, array: Any) -> Any:
    """A view of an array from `empty`, without its last axis."""
    assert array.layout == "C"
    kind = types.Array(_DUAL, array.ndim - 1, "C", aligned=False)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        whole = context.make_array(array)(context, builder, arguments[0])
        view = context.make_array(kind)(context, builder)
        context.populate_array(
            view,
            data=builder.bitcast(whole.data, view.data.type),
            shape=cgutils.unpack_tuple(builder, whole.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, whole.strides)[:-1],
            itemsize=8 * WIDTH,
            meminfo=None,
        )
        return view._getvalue()

    return kind(array), build


@intrinsic
def value(_: Any, number: Any) -> Any:
    """Without its derivatives. This and the next two take plain numbers too."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        given = arguments[0]
        return builder.extract_element(given, _INDEX(0)) if number == _DUAL else given

    return types.float64(number), build


@intrinsic
def chained(_: Any, number: Any, found: Any, slope: Any) -> Any:
    """A function of the number, whose value and slope there have been found."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        given, found, slope = arguments
        if number != _DUAL:
            return found
        return builder.insert_element(_scaled(builder, given, slope), found, _INDEX(0))

    return number(number, types.float64, types.float64), build


@intrinsic
def is_dual(_: Any, number: Any) -> Any:
    answer = number == _DUAL
    return types.boolean(number), lambda context, *_: context.get_constant(types.boolean, answer)


@lower_cast(types.Float, Dual)
@lower_cast(types.Integer, Dual)
def _constant(context: Any, builder: Any, kind: Any, _: Any, plain: Any) -> Any:
    plain = context.cast(builder, plain, kind, types.float64)
    return builder.insert_element(_VECTOR(None), plain, _INDEX(0))


def _value_everywhere(builder: Any, number: Any) -> Any:
    return builder.shuffle_vector(number, number, ir.VectorType(_INDEX, WIDTH)(None))


def _scaled(builder: Any, number: Any, plain: Any) -> Any:
    scale = _value_everywhere(builder, builder.insert_element(_VECTOR(None), plain, _INDEX(0)))
    return builder.fmul(number, scale, flags=_FLAGS)


def _product(builder: Any, a: Any, b: Any) -> Any:
    if a.type != b.type:
        return _scaled(builder, *((a, b) if a.type == _VECTOR else (b, a)))
    derivatives = builder.insert_element(a, ir.DoubleType()(0), _INDEX(0))
    return builder.fadd(
        builder.fmul(_value_everywhere(builder, a), b, flags=_FLAGS),
        builder.fmul(derivatives, _value_everywhere(builder, b), flags=_FLAGS),
        flags=_FLAGS,
    )


def _any(builder: Any, number: Any) -> Any:
    bits = ir.IntType(WIDTH)
    flags = builder.bitcast(builder.fcmp_unordered("!=", number, _VECTOR(None)), bits)
    return builder.icmp_unsigned("!=", flags, bits(0))


def _define(function: Any, build: Any, result: Any = _DUAL, plain_as: Any = _DUAL) -> None:
    class Typing(AbstractTemplate):
        def generic(self, given: Any, _: Any) -> Any:
            if _DUAL in given and all(isinstance(one, (Dual, *_PLAIN)) for one in given):
                return result(*(one if one == _DUAL else plain_as for one in given))
            return None

    infer_global(function)(Typing)
    for kinds in (Dual,), (Dual, Dual), (Dual, types.Float), (types.Float, Dual):
        lower_builtin(function, *kinds)(lambda _, builder, __, given: build(builder, *given))


for _add, _subtract, _multiply in (
    (operator.add, operator.sub, operator.mul),
    (operator.iadd, operator.isub, operator.imul),
):
    _define(_add, lambda builder, a, b: builder.fadd(a, b, flags=_FLAGS))
    _define(_subtract, lambda builder, a, b: builder.fsub(a, b, flags=_FLAGS))
    _define(_multiply, _product, plain_as=types.float64)
_define(operator.neg, lambda builder, a: builder.fneg(a))
_define(bool, _any, types.boolean)
