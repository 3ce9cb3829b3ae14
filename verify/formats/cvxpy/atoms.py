"""CVXPY's expressions as arrays of functions."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from verify.expression import graph
from verify.expression.graph import Node, call
from verify.formats import operators as op
from verify.formats.cvxpy import kinks, matrices
from verify.formats.cvxpy.affine import affine, each, matrix_product, on_nodes, slices
from verify.formats.cvxpy.algebra import is_number, product, sum_of_squares, times
from verify.formats.cvxpy.leaves import Leaves, dense
from verify.formats.cvxpy.refusals import COMPLEX, refusal
from verify.formats.cvxpy.squares import kind, least_squares, summands
from verify.model.function import Function, split
from verify.model.squares import total
from verify.model.terms import has_kink
from verify.scalars.elementary import FUNCTIONS
from verify.scalars.number import ONE
from verify.scalars.reading import rational, shorten

_ELEMENTWISE: dict[str, Callable[..., Node]] = {
    "log1p": lambda t: call("log", 1 + t),
    "xexp": lambda t: t * call("exp", t),
    "entr": lambda t: -_relative_entropy(t, op.TRUE),
    "rel_entr": lambda s, t: _relative_entropy(s, t),
    "kl_div": lambda s, t: _relative_entropy(s, t) - s + t,
    "maximum": lambda *args: kinks.maximum(args),
    "minimum": lambda *args: -kinks.maximum(-t for t in args),
    **{name: op.function(name) for name in FUNCTIONS},
}
# Past this, exp is near the largest float.
_LARGE_EXPONENT = 300


def _relative_entropy(s: Node, t: Node) -> Node:
    return s if s.op == "num" and not s.value else s * (call("log", s) - _log(t))


def _log(t: Node) -> Node:
    return op.FALSE if t is op.TRUE else call("log", t)


class Translator:
    """`domains` gathers what atoms such as x³ require to be nonnegative, with the atom's text.

    `guarded` gathers the same for atoms such as log x, whose formula has no value elsewhere. That
    keeps x in the domain only as long as the formula stays in the problem. The same holds for the
    matrices that must be `definite`, each of which comes with the atom's node. Those in `symmetric`
    must equal their transposes.

    With a `divisor`, every variable is divided by it.
    """

    def __init__(self, leaves: Leaves, divisor: Node | None = None) -> None:
        self.definite: list[tuple[str, Any, Node]] = []
        self.symmetric: list[tuple[str, Any]] = []
        self._divisor = divisor
        self.domains: list[tuple[str, Any]] = []
        self.guarded: list[tuple[str, Any]] = []
        self._leaves = leaves
        # Each expression is kept beside its array, so that its id is not used again.
        self._done: dict[int, tuple[Any, Any]] = {}

    def array(self, expression: Any) -> Any:
        if id(expression) not in self._done:
            entries = np.asarray(self._make(expression), object).reshape(expression.shape)
            self._done[id(expression)] = expression, entries
        return self._done[id(expression)][1]

    def scalar(self, expression: Any) -> Function:
        """Factors go into a sum of squares as it is built, which saves a pass over its matrix."""
        parts = []
        for weight, part in summands(expression):
            if kind(part) == "quad_over_lin":
                parts += self._squares(part, weight, is_cost=True)
            else:
                parts.append(times(weight, self.array(part).item()))
        return total(parts)

    def _make(self, e: Any) -> Any:
        name = kind(e).removesuffix("Approx")
        ancestry = {base.__name__ for base in type(e).__mro__}
        if "Variable" in ancestry and (divisor := self._divisor):
            return on_nodes(lambda t: t / divisor, self._leaves.array(e))
        if ancestry & {"Variable", "Parameter"}:
            return self._leaves.array(e)
        if e.is_complex():
            raise refusal("the model has complex numbers", advice=COMPLEX)
        if "Constant" in ancestry:
            return each(self._leaves.number, dense(e.value).astype(float))
        if "Wrap" in ancestry:
            return self.array(e.args[0])
        if name in _ELEMENTWISE:
            self._note_domain(name, e)
            return on_nodes(_ELEMENTWISE[name], *map(self.array, e.args))
        found = affine(e, self.array) if "AffAtom" in ancestry else self._nonlinear(name, e)
        if found is None and e.args and not e.variables() and not e.parameters():
            return each(lambda value: Function(rational(value)), dense(e.value).astype(float))
        if found is None:
            found = self._of_several(name, e)
        if found is None:
            raise refusal(f"the model uses the atom '{name}'", name)
        return found

    def _nonlinear(self, name: str, e: Any) -> Any:
        match name:
            case "quad_over_lin":
                return self._squares(e, ONE)
            case "QuadForm":
                x, Px = self.array(e.args[0]), matrix_product(e.args[1], e.args[0], self.array)
                return total(map(product, x.flat, np.asarray(Px, object).flat))
            case "Power" | "power":
                return self._power(e)
            case "HuberAtom" | "huber" | "HuberPerspectiveAtom":
                return self._huber(e)
            case "abs":
                return on_nodes(lambda t: _size(t, e.args[0]), self._argument(e))
            case "logistic":
                shifts = _shifts(e)
                return [split(_logistic(f.node(), next(shifts))) for f in self._argument(e).flat]
            case "norm1":
                return self._reduced(e, lambda ts: graph.add(_size(t, e.args[0]) for t in ts))
            case "norm_inf":
                return self._reduced(e, lambda ts: kinks.maximum(_size(t, e.args[0]) for t in ts))
            case "Pnorm" if e.p == 2:
                return self._reduced(e, kinks.norm)
            case "max":
                return self._reduced(e, kinks.maximum)
            case "min":
                return self._reduced(e, lambda ts: -kinks.maximum(-t for t in ts))
            case "log_sum_exp":
                shifts = _shifts(e)
                return self._reduced(e, lambda ts: op.log_sum_exp(ts, next(shifts)))
        return None

    def _of_several(self, name: str, e: Any) -> Any:
        """The atoms that are taken at CVXPY's own value where their arguments are numbers."""
        match name:
            case "sum_largest":
                return self._reduced(e, lambda ts: kinks.sum_largest(ts, kinks.count(e.k)))
            case "dotsort":
                return split(_dotsort(*(self.array(arg).ravel() for arg in e.args)))
            case "cummax":
                lines = np.moveaxis(np.atleast_1d(self._argument(e)), e.axis, -1)
                ends = (lines[at[:-1]][: at[-1] + 1] for at in np.ndindex(lines.shape))
                tops = [split(kinks.maximum(f.node() for f in line)) for line in ends]
                return np.moveaxis(np.array(tops, object).reshape(lines.shape), -1, e.axis)
            case "Pnorm":
                if e.p < 1:
                    self._guard(e, e.args[0])
                return self._reduced(e, lambda ts: kinks.pnorm(ts, graph.num(e.p)))
            case "GeoMean" | "geo_mean":
                return self._geometric_mean(e)
            case "PerspectiveAtom" | "perspective":
                return self._perspective(e)
            case _ if name in matrices.OF_DEFINITE:
                node = matrices.of_definite(name, e, self.array)
                self.definite.append((_text(e), np.atleast_2d(self.array(e.args[-1])), node))
                return split(node)
            case _ if name in (*matrices.OF_EIGENVALUES, *matrices.OF_SINGULAR_VALUES):
                if name in matrices.OF_EIGENVALUES:
                    self.symmetric.append((_text(e), self._argument(e)))
                return matrices.spectral(name, e, self._argument(e))
        return None

    def _geometric_mean(self, e: Any) -> Any:
        """It has a column of entries for each mean, and the means are in Fortran's order."""
        argument = e._aligned_arg() if hasattr(e, "_aligned_arg") else e.args[0]
        self._guard(e, argument)
        shares = [*map(rational, e.w if isinstance(e.w[0], Fraction) else np.ravel(e.p).tolist())]
        weights = [graph.num(share / sum(shares)) for share in shares]
        columns = self.array(argument).reshape(len(weights), -1, order="F").T
        means = [split(kinks.term("geo_mean", (f.node() for f in c), *weights)) for c in columns]
        return np.array(means, object).reshape(e.shape, order="F")

    def _perspective(self, e: Any) -> Function:
        """s·f(x/s), whose formula has no value at s = 0."""
        if [*map(id, e.args[1:])] != [*map(id, e.f.variables())]:
            advice = "call perspective again with the new variables"
            raise refusal("a 'perspective' was copied with other arguments", advice=advice)
        scale = self._argument(e).item().node()
        inner = Translator(self._leaves, scale * (self._divisor or 1))
        value = inner.array(e.f).item().node()
        for key in ("domains", "guarded", "definite", "symmetric"):
            getattr(self, key).extend(getattr(inner, key))
        return split(scale * value)

    def _huber(self, e: Any) -> Any:
        """With a scale s it is s·huber(x/s), whose formula has no value at s = 0."""
        delta, s = self.array(e.M).item().node(), op.TRUE
        for scale in e.args[1:]:
            self._require_nonnegative(e, scale)
            s = self.array(scale).item().node()
        return on_nodes(lambda t: 2 * s * kinks.term("huber", [t / s], delta), self._argument(e))

    def _argument(self, e: Any) -> Any:
        return self.array(e.args[0])

    def _reduced(self, e: Any, reduce: Callable[[Sequence[Node]], Node]) -> list[Function]:
        groups = slices(self._argument(e), getattr(e, "axis", None))
        return [split(reduce([f.node() for f in group])) for group in groups]

    def _squares(self, e: Any, weight: fmpq, is_cost: bool = False) -> list[Function]:
        residual, divisor = e.args[0], self.array(e.args[1]).item()
        if is_number(divisor) and divisor.constant:
            weight, divisor = weight / divisor.constant, Function(ONE)
        self._require_nonnegative(e, e.args[1])
        found = least_squares(residual, weight, self.array)
        groups = [] if found else slices(self.array(residual), getattr(e, "axis", None))
        sums = [found] if found else [sum_of_squares(group, weight, is_cost) for group in groups]
        return [product(f, split(1 / divisor.node())) for f in sums]

    def _power(self, e: Any) -> Any:
        p, value = self.array(e.p).item().node(), float(e.p.value)
        # Unless asked not to, CVXPY solves with a nearby fraction, so to it 1/3 is a third.
        fraction, is_approximated = Fraction(value).limit_denominator(1024), hasattr(e, "w")
        if p.op == "num" and is_approximated:
            fraction = Fraction(e.p_used if hasattr(e, "p_used") else e.p_rational)
        if p.op == "num" and (is_approximated or float(fraction) == value):
            p, value = graph.num(fraction), float(fraction)
        is_power_of_two = value >= 1 and math.log2(value).is_integer()
        is_even = p.op == "num" and not is_approximated and value > 0 and value % 2 == 0
        if 0 < value < 1:
            self._guard(e, e.args[0])
        elif value and not (is_power_of_two or is_even):
            self._require_nonnegative(e, e.args[0])
        if p.op == "num" and value == 2:
            return each(lambda f: sum_of_squares([f], ONE), self._argument(e))
        if p.op == "num" and value > 2 and value % 2 == 0:
            return on_nodes(lambda t: _even_power(t, p), self._argument(e))
        return on_nodes(lambda t: t**p, self._argument(e))

    def _require_nonnegative(self, atom: Any, argument: Any) -> None:
        if not argument.is_nonneg():
            self.domains.append((_text(atom), self.array(argument)))

    def _note_domain(self, name: str, e: Any) -> None:
        if name == "xexp":
            self._require_nonnegative(e, e.args[0])
        elif name == "log1p":
            self._guard(e, e.args[0] + 1)
        elif name in ("log", "entr", "rel_entr", "kl_div"):
            for argument in e.args:
                self._guard(e, argument)

    def _guard(self, atom: Any, argument: Any) -> None:
        if not argument.is_nonneg():
            self.guarded.append((_text(atom), self.array(argument)))


def _text(atom: Any) -> str:
    return shorten(str(atom).replace("Approx", ""))


def _size(t: Node, source: Any) -> Node:
    """|t|, for an entry of the expression `source`."""
    if has_kink([t]) and (source.is_nonneg() or source.is_nonpos()):
        return t if source.is_nonneg() else -t
    return kinks.term("abs", [t])


def _dotsort(entries: Any, weights: Any) -> Node:
    if not all(map(is_number, weights)):
        advice = "give the weights as numbers, or write a weighted sum of sum_largest terms"
        raise refusal("the weights of 'dotsort' have a parameter", advice=advice)
    return kinks.dotsort([f.node() for f in entries], [f.node() for f in weights])


def _even_power(t: Node, p: Node) -> Node:
    return kinks.square(t) ** (p / 2) if t.op in ("abs", "norm") else t**p


def _shifts(e: Any) -> Iterator[int]:
    """For each entry of a logarithm of exponentials, a number to take out of them."""
    value = e.value
    for entry in np.zeros(e.size) if value is None else np.reshape(value, -1):
        yield int(entry) if _LARGE_EXPONENT < abs(entry) < math.inf else 0


def _logistic(t: Node, shift: int) -> Node:
    return t + call("log", 1 + call("exp", -t)) if shift else call("log", 1 + call("exp", t))
