"""Numbers and arrays that record what is done to them.

Whatever would need a symbol's value raises `Untraceable`. That is no `Exception`, so that a
function cannot catch it by accident and carry on along one branch.
"""

import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from verify.expression import graph
from verify.expression.graph import Node, call
from verify.formats import operators as op


class Untraceable(BaseException):
    """The message says what the function does, and what to write instead."""


_BRANCHES = (
    "it branches on its argument, as if, while, max, min and sorting do. Write the choice with "
    "np.where, np.maximum, np.minimum or np.abs, and give those the argument itself or an "
    "np.hstack of its parts, not a list, np.array or np.asarray"
)
_CONVERTS = (
    "it turns its argument into a plain number, as float(), the math module, dtype=float and "
    "assignment into np.zeros(n) do. Use NumPy's functions, and np.array([…]) or np.zeros_like(x)"
)


def _times_log(a: Node, b: Node) -> Node:
    return a if a.op == "num" and not a.value else a * call("log", b)


# By the name of the NumPy or SciPy function.
_ARITHMETIC: dict[str, Callable[..., Node]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "float_power": operator.pow,
    "negative": operator.neg,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "reciprocal": lambda a: 1 / a,
    "square": lambda a: a**2,
    "exp2": lambda a: graph.num(2) ** a,
    "expm1": lambda a: call("exp", a) - 1,
    "log1p": lambda a: call("log", 1 + a),
    "logaddexp": lambda a, b: op.log_sum_exp([a, b]),
    "hypot": lambda a, b: call("sqrt", a**2 + b**2),
    "arctan2": op.atan2,
    "deg2rad": lambda a: a * graph.PI / 180,
    "radians": lambda a: a * graph.PI / 180,
    "sign": op.signum,
    "expit": lambda a: 1 / (1 + call("exp", -a)),
    "log_expit": lambda a: -call("log", 1 + call("exp", -a)),
    "logit": lambda a: call("log", a / (1 - a)),
    "xlogy": _times_log,
    **dict.fromkeys(("absolute", "fabs"), op.function("abs")),
    **dict.fromkeys(("maximum", "fmax"), op.function("max")),
    **dict.fromkeys(("minimum", "fmin"), op.function("min")),
    **{name: op.function(name) for name in ("exp", "log", "log2", "log10", "sqrt")},
    **{name: op.function(name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{n}": op.function(f"a{n}") for n in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_LOGIC: dict[str, Callable[..., Node]] = {
    "less": op.less,
    "less_equal": op.at_most,
    "greater": lambda a, b: op.less(b, a),
    "greater_equal": lambda a, b: op.at_most(b, a),
    "equal": op.equal,
    "not_equal": op.unequal,
    **dict.fromkeys(("logical_and", "bitwise_and"), op.conjunction),
    **dict.fromkeys(("logical_or", "bitwise_or"), op.disjunction),
    "logical_not": op.negation,
    "invert": op.negation,
}


def as_node(value: Any) -> Node:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, Symbol):
        return value.node
    if isinstance(value, np.generic):
        value = value.item()
    return graph.num(int(value) if isinstance(value, bool) else value)


def _on_scalars(name: str) -> Callable[..., Any]:
    build, kind = (_LOGIC[name], Truth) if name in _LOGIC else (_ARITHMETIC[name], Symbol)

    def apply(*values: Any) -> Any:
        if name in ("add", "subtract", "negative") and all(isinstance(v, Truth) for v in values):
            # For truth values NumPy's sum is "or" and Python's is a count.
            raise Untraceable("it adds the results of comparisons. Write np.where for each")
        return kind(build(*map(as_node, values)))

    return apply


class _Overrides:
    """How NumPy's functions act on symbols and on arrays of them."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        name, outputs = ufunc.__name__, options.pop("out", None)
        arrays = [_plain(each) for each in inputs]
        if options.pop("dtype", None) not in (None, float, bool, object):
            raise Untraceable(_CONVERTS)
        if options.pop("where", True) is not True:
            raise Untraceable("it uses the option 'where'. Write np.where instead")
        if name == "clip":
            result = _clip(*arrays)
        elif name in ("matmul", "vecdot") or (method != "__call__" and name in ("add", "multiply")):
            result = getattr(ufunc, method)(*arrays, **options)
        elif name in _ARITHMETIC or name in _LOGIC:
            # With an identity of None, NumPy may reduce along several axes at once.
            on_objects = np.frompyfunc(_on_scalars(name), ufunc.nin, 1, identity=None)
            result = getattr(on_objects, method)(*arrays, **options)
        else:
            raise Untraceable(f"it calls '{name}', for which there is no formula here")
        if outputs is None:
            return _wrapped(result)
        outputs[0][...] = result
        return outputs[0]

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        if (name := function.__name__) in _FUNCTIONS:
            return _wrapped(_FUNCTIONS[name](*args, **keywords))
        # NumPy's own code for the function, which works through the operations above.
        return _wrapped(function._implementation(*args, **keywords))


class Symbol(_Overrides):
    """A real number that depends on the variables."""

    shape, ndim, size = (), 0, 1

    def __init__(self, node: Node) -> None:
        self.node = node

    def __bool__(self) -> NoReturn:
        raise Untraceable(_BRANCHES)

    def __float__(self) -> NoReturn:
        raise Untraceable(_CONVERTS)

    __int__ = __index__ = __complex__ = __round__ = __hash__ = __float__

    def __getattr__(self, name: str) -> Any:
        """For an array of objects, np.exp calls each entry's method exp."""
        if name not in _ARITHMETIC:
            raise AttributeError(f"a traced number has no attribute '{name}'")
        return lambda *others: _on_scalars(name)(self, *others)

    def sum(self) -> "Symbol":
        return self

    item = copy = sum


class Truth(Symbol):
    """The result of a comparison, which is 1 or 0."""


class SymbolArray(_Overrides, np.ndarray[Any, Any]):
    """An array of symbols and numbers."""


def _operator(name: str, is_reflected: bool = False) -> Callable[..., Any]:
    on_scalars = _on_scalars(name)

    def apply(*values: Any) -> Any:
        values = values[::-1] if is_reflected else values
        if any(hasattr(value, "__len__") for value in values):
            return getattr(np, name)(*values)
        return on_scalars(*values)

    return apply


_BINARY = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
_BINARY |= {"and": "bitwise_and", "or": "bitwise_or"}
_OTHERS = {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert"}
_OTHERS |= {"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"}
_OTHERS |= {"eq": "equal", "ne": "not_equal"}
for _method, _name in (_BINARY | _OTHERS).items():
    setattr(Symbol, f"__{_method}__", _operator(_name))
for _method, _name in _BINARY.items():
    setattr(Symbol, f"__r{_method}__", _operator(_name, is_reflected=True))


def variables(count: int) -> Any:
    return _wrapped(np.array([Symbol(graph.var(j)) for j in range(count)], object))


def _plain(value: Any) -> Any:
    """An ordinary array of objects, on which NumPy's functions do not call back."""
    return np.asarray(value).astype(object, copy=False)


def _wrapped(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(SymbolArray) if value.ndim else value.item()
    return value


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    def choose(truth: Any, a: Any, b: Any) -> Any:
        if not isinstance(truth, Symbol):
            return a if truth else b
        return Symbol(op.choose(*map(as_node, (truth, a, b))))

    return np.frompyfunc(choose, 3, 1)(*map(_plain, (condition, then, otherwise)))


def _clip(a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, **limits: Any) -> Any:
    def clip(value: Any, lower: Any, upper: Any) -> Any:
        for limit, name in ((lower, "maximum"), (upper, "minimum")):
            is_absent = limit is None or (isinstance(limit, float) and np.isinf(limit))
            value = value if is_absent else _on_scalars(name)(value, limit)
        return value

    lower, upper = limits.pop("min", a_min), limits.pop("max", a_max)
    for option in limits:
        raise Untraceable(f"it calls np.clip with '{option}', for which there is no formula here")
    clipped = np.frompyfunc(clip, 3, 1)(*map(_plain, (a, lower, upper)))
    if out is not None:
        out[...] = clipped
    return clipped if out is None else out


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x, along = _wrapped(np.atleast_1d(_plain(x))), {"axis": axis, "keepdims": keepdims}
    is_of_vectors = x.ndim == 1 or isinstance(axis, int)
    if ord in (None, "fro") or (ord == 2 and is_of_vectors):
        return np.sqrt(np.sum(x**2, **along))
    if is_of_vectors and ord in (1, np.inf):
        return (np.sum if ord == 1 else np.max)(np.abs(x), **along)
    raise Untraceable(f"it calls np.linalg.norm with ord={ord}, for which there is no formula here")


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "clip": _clip,
    "norm": _norm,
}
