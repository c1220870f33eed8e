"""Arrays of formulas. They are indexed and combined like NumPy's, and with NumPy's functions."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from halibut_engine.basics.arrays import Floats, Ints, Numeric
from halibut_engine.numerics.graph.tape import Operation, Recorder


class Expression(NDArrayOperatorsMixin):
    """It is never changed in place, and has no value until a `Point` gives it one."""

    __slots__ = ("nodes", "recorder")

    def __init__(self, recorder: Recorder, nodes: Ints) -> None:
        self.recorder, self.nodes = recorder, np.asarray(nodes)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.nodes.shape

    @property
    def T(self) -> "Expression":
        return Expression(self.recorder, self.nodes.T)

    def __len__(self) -> int:
        return len(self.nodes)

    def __bool__(self) -> bool:
        raise TypeError("An expression has no value yet, so nothing can branch on it.")

    def __array__(self) -> Floats:
        raise TypeError("An expression has no value yet, so this function cannot take one.")

    def __getitem__(self, index: Any) -> "Expression":
        return Expression(self.recorder, self.nodes[index])

    def ravel(self) -> "Expression":
        return Expression(self.recorder, self.nodes.ravel())

    def sum(self, axis: int | None = None, keepdims: bool = False) -> "Expression":
        terms = self.nodes.ravel() if axis is None else np.moveaxis(self.nodes, axis, -1)
        nodes = self.recorder.add(Operation.SUM, terms.shape[:-1], terms)
        return Expression(self.recorder, np.expand_dims(nodes, axis or 0) if keepdims else nodes)

    def mean_decay(self) -> "Expression":
        return apply(Operation.MEAN_DECAY, self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # a += b makes a new expression
        if method != "__call__" or options or ufunc not in _UFUNCS:
            return NotImplemented
        return _UFUNCS[ufunc](*inputs)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        """Functions that only move cells about are applied to the nodes."""
        first, *rest = arguments
        if function is np.sum:
            return first.sum(*rest, **options)
        if function is np.shape:
            return self.shape
        if function is np.where:
            nodes = np.where(first, *(_nodes(self.recorder, one) for one in rest))
        elif function in (np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack):
            nodes = function([_nodes(self.recorder, one) for one in first], *rest, **options)
        elif function in (np.broadcast_to, np.reshape, np.ravel, np.repeat, np.moveaxis):
            nodes = function(first.nodes, *rest, **options)
        else:
            return NotImplemented
        return Expression(self.recorder, nodes)


def apply(operation: Operation, *arguments: Numeric, constant: Any = 0.0) -> Expression:
    """One of the arguments must be an expression."""
    recorder = _recorder(arguments)
    children = [_nodes(recorder, one) for one in arguments]
    shape = np.broadcast(*children, constant).shape
    return Expression(recorder, recorder.add(operation, shape, children, constant=constant))


def _recorder(arguments: Iterable[Numeric]) -> Recorder:
    return next(one.recorder for one in arguments if isinstance(one, Expression))


def _nodes(recorder: Recorder, one: Numeric) -> Ints:
    if isinstance(one, Expression):
        assert one.recorder is recorder, "these expressions belong to different models"
        return one.nodes
    return recorder.add(Operation.SUM, np.shape(one), constant=one)


def _scaled(one: Expression, scale: Any, offset: Any = 0.0) -> Expression:
    shape, weights = np.broadcast(one.nodes, scale, offset).shape, np.asarray(scale)[..., None]
    nodes = one.recorder.add(Operation.SUM, shape, [one.nodes], weights, offset)
    return Expression(one.recorder, nodes)


def _add(a: Numeric, b: Numeric, sign: float = 1.0) -> Expression:
    if not isinstance(a, Expression):
        return _scaled(b, sign, a)
    if not isinstance(b, Expression):
        return _scaled(a, 1.0, np.multiply(sign, b))
    children = [a.nodes, _nodes(a.recorder, b)]
    shape = np.broadcast(*children).shape
    return Expression(a.recorder, a.recorder.add(Operation.SUM, shape, children, (1.0, sign)))


def _multiply(a: Numeric, b: Numeric) -> Expression:
    """A constant factor of zero removes the other, even where that is infinite."""
    if not isinstance(a, Expression):
        return _scaled(b, a)
    return apply(Operation.PRODUCT, a, b) if isinstance(b, Expression) else _scaled(a, b)


def _power(base: Numeric, exponent: Numeric) -> Expression:
    if isinstance(exponent, Expression):
        return apply(Operation.EXP, exponent * np.log(base))
    return apply(Operation.POWER, base, constant=exponent)


def _matmul(a: Numeric, b: Numeric) -> Expression:
    """`b` is a vector or a matrix."""
    if len(np.shape(b)) == 2:
        a, b = a[..., None, :], b.T
    if isinstance(b, Expression):
        return _multiply(a, b).sum(axis=-1)
    shape = np.broadcast(a.nodes, b).shape[:-1]
    return Expression(a.recorder, a.recorder.add(Operation.SUM, shape, a.nodes, b))


_UFUNCS: dict[Any, Callable[..., Expression]] = {
    np.add: _add,
    np.subtract: lambda a, b: _add(a, b, -1.0),
    np.negative: lambda a: _scaled(a, -1.0),
    np.multiply: _multiply,
    np.divide: lambda a, b: _multiply(a, b**-1.0),
    np.matmul: _matmul,
    np.power: _power,
    np.square: lambda a: _power(a, 2.0),
    np.sqrt: lambda a: _power(a, 0.5),
    np.exp: lambda a: apply(Operation.EXP, a),
    np.log: lambda a: apply(Operation.LOG, a),
    np.logaddexp: lambda a, b: a + apply(Operation.SOFTPLUS, b - a),
    np.maximum: lambda a, b: b + apply(Operation.RAMP, a - b),
    np.minimum: lambda a, b: b - apply(Operation.RAMP, b - a),
    np.tanh: lambda a: 2 * apply(Operation.EXPIT, 2 * a) - 1,
    special.expit: lambda a: apply(Operation.EXPIT, a),
    special.log_expit: lambda a: -apply(Operation.SOFTPLUS, -a),
    special.gammaln: lambda a: apply(Operation.LOG_GAMMA, a),
}
