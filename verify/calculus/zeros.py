"""The real zeros of a function of one parameter.

Only those of rational polynomials and of linear factors are proved. SymPy's `solveset` gives the
others, and it can both miss zeros and invent them.
"""

from collections.abc import Iterable, Iterator
from functools import cmp_to_key

import sympy
from flint import fmpq_poly

from verify.calculus.exact import Expr, scalar, tidy
from verify.errors import InputError, Undecided
from verify.expression.sympy_numbers import to_sympy
from verify.scalars.algebraic import all_roots
from verify.scalars.number import sign

Set = Expr


class Unsolved(Exception):
    """SymPy cannot list the zeros of the expression that is the argument."""


def zeros(expression: Expr, p: Expr) -> tuple[Set, bool]:
    """Where a tidy expression is defined and zero, and whether that set is proved."""
    if not expression.has(p):
        return sympy.S.Reals if sign(scalar(expression)) == 0 else sympy.S.EmptySet, True
    factors = sympy.Mul.make_args(expression.as_numer_denom()[0])
    parts = [_of_factor(factor, p) for factor in factors if factor.has(p)]
    found = sympy.Union(*(part for part, _ in parts))
    if isinstance(found, sympy.FiniteSet):
        found = sympy.FiniteSet(*(v for v in ordered(found) if _may_vanish(expression.subs(p, v))))
    return found, all(is_proved for _, is_proved in parts)


def _of_factor(factor: Expr, p: Expr) -> tuple[Set, bool]:
    base, exponent = factor.as_base_exp()
    if not base.has(p):
        return sympy.S.EmptySet, True
    polynomial = (base if exponent.is_Rational else factor).as_poly(p)
    if polynomial is not None and (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
        roots = all_roots(fmpq_poly([scalar(c) for c in reversed(polynomial.all_coeffs())]))
        return sympy.FiniteSet(*map(to_sympy, roots)), True
    if polynomial is not None and polynomial.degree() == 1 and sign(scalar(polynomial.LC())):
        return sympy.FiniteSet(tidy(-polynomial.TC() / polynomial.LC())), True
    return _by_sympy(factor, p), False


def _by_sympy(factor: Expr, p: Expr) -> Set:
    try:
        found = sympy.solveset(factor, p, sympy.S.Reals)
    except (NotImplementedError, TypeError, ValueError):
        raise Unsolved(factor) from None
    parts = found.args if isinstance(found, sympy.Union) else [found]
    for part in parts:
        if isinstance(part, sympy.FiniteSet):
            is_explicit = all(map(_is_defined, part))
        else:
            is_explicit = part.is_empty or isinstance(part, sympy.Interval) or bool(_period(part))
        if not is_explicit:
            raise Unsolved(factor)
    return found


def _is_defined(number: Expr) -> bool:
    try:
        scalar(number)
    except InputError:
        return False
    return True


def _may_vanish(number: Expr) -> bool:
    try:
        return _is_defined(number) and not sign(scalar(number))
    except Undecided:
        return True


def _period(part: Set) -> Expr | None:
    """The step of an arithmetic progression."""
    if isinstance(part, sympy.ImageSet) and part.base_sets == (sympy.S.Integers,):
        step = part.lamda.expr.diff(part.lamda.variables[0])
        return step if step.is_number and step.is_real else None
    return None


def landmarks(found: Set, centre: Expr) -> Iterator[tuple[Expr, int]]:
    """The points and ends of a set from `zeros`. Of a progression, only those nearest `centre`.

    Each comes with −1 or 1 if the progression goes on unlisted to its left or right, and else 0.
    """
    for part in found.args if isinstance(found, sympy.Union) else [found]:
        if step := _period(part):
            first, step = part.lamda(0), abs(step)
            nearest = first + step * sympy.floor(((centre - first) / step).evalf(30))
            for k, beyond in ((-2, -1), (-1, 0), (0, 0), (1, 0), (2, 0), (3, 1)):
                yield tidy(nearest + k * step), beyond
        else:
            ends = part.args[:2] if isinstance(part, sympy.Interval) else part.args
            yield from ((end, 0) for end in ends if end.is_finite)


def compare(a: Expr, b: Expr) -> int:
    if a.is_infinite or b.is_infinite:
        return int(bool(a > b)) - int(bool(a < b))
    return 0 if a == b else sign(scalar(a) - scalar(b))


def ordered(numbers: Iterable[Expr]) -> list[Expr]:
    """From left to right, each once, in its shortest spelling."""
    ranked = sorted(sorted(set(numbers), key=lambda v: len(str(v))), key=cmp_to_key(compare))
    return [v for k, v in enumerate(ranked) if not k or compare(ranked[k - 1], v)]


def within(found: Set, span: Set) -> Set:
    """The part of a set from `zeros` that lies in an interval or at a point."""
    if not isinstance(found, sympy.FiniteSet):
        return sympy.Intersection(found, span)
    is_open = [bool(getattr(span, side, False)) for side in ("left_open", "right_open")]
    return sympy.FiniteSet(
        *(
            v
            for v in found
            if compare(v, span.inf) >= is_open[0] and compare(span.sup, v) >= is_open[1]
        )
    )


def describe(found: Set, p: Expr) -> str:
    """A set of values as words that can follow 'for'."""
    if found.is_empty:
        return f"no {p}"
    if isinstance(found, sympy.Union):
        return " or ".join(describe(part, p) for part in found.args)
    if isinstance(found, sympy.FiniteSet):
        return f"{p} = " + ", ".join(map(str, ordered(found)))
    if step := _period(found):
        return f"{p} = {found.lamda(0)} plus any multiple of {abs(step)}"
    if not isinstance(found, sympy.Interval):
        return f"{p} in {found}"
    below, above = "<" if found.left_open else "≤", "<" if found.right_open else "≤"
    if found.end.is_infinite:
        return (
            f"all {p}"
            if found.start.is_infinite
            else f"{p} {'>' if found.left_open else '≥'} {found.start}"
        )
    return (
        "" if found.start.is_infinite else f"{found.start} {below} "
    ) + f"{p} {above} {found.end}"
