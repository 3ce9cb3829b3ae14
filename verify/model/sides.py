"""Inequalities with a kink in them: rest(x) + Σ terms <= 0, where the terms are convex."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from flint import arb

from verify.convex.kind import Extended, largest
from verify.convex.self_dual import Cone
from verify.errors import NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.jets import Tape, exactly
from verify.linear.sparse import Vector, dot
from verify.model.function import Function, split, weighted_sum
from verify.model.powers import Powers
from verify.model.system import Row
from verify.model.terms import Term, convex_terms, has_kink
from verify.model.writing import constants_of, evaluate
from verify.scalars.number import ZERO, Scalar, ball, sign, to_float

# For each term, the labels of its branches that meet at a point: one, unless it is on a kink.
Branches = tuple[tuple[str, ...], ...]
_SMOOTH, _KINK = ("",), ("", "")


@dataclass(frozen=True, eq=False)
class Side:
    """`row` is the inequality as it was typed. `rest` may have kinks that are not convex."""

    row: Row
    rest: Function
    terms: Sequence[Term]
    powers: Powers

    @classmethod
    def of(cls, row: Row, variables: Sequence[str], powers: Powers) -> "Side":
        assert row.g.rest
        rest, terms = convex_terms(row.g.rest, variables)
        plain = weighted_sum([(1, replace(row.g, rest=None)), (1, split(rest))])
        return cls(row, plain, [replace(t, name=f"{row.name}: {t.name}") for t in terms], powers)

    @property
    def cone(self) -> Cone | None:
        """The cone that the whole inequality is, if it is one."""
        if len(self.terms) != 1 or (self.rest.rest and has_kink([self.rest.rest])):
            return None
        return self.terms[0].function.cone(len(self.terms[0].args))

    def every_branch(self) -> Branches:
        return tuple(tuple(t.function.pieces(len(t.args))) or _KINK for t in self.terms)

    def is_written_on(self, branches: Branches | None) -> bool:
        """Whether these are branches that it has. A cone is always written whole."""
        every = self.every_branch()
        if self.cone or branches is None:
            return branches == every or not self.cone
        return len(branches) == len(every) and all(
            labels in (_KINK, _SMOOTH)
            if own == _KINK
            else 0 < len(labels) == len({*labels} & {*own})
            for labels, own in zip(branches, every)
        )

    def excess(self, x: Sequence[Scalar]) -> Scalar:
        """The left side's value, which needs no derivative."""
        [total] = evaluate([self.rest], x, self.powers, name=f"'{self.row.name}'")
        return sum((value(term, x, self.powers) for term in self.terms), total)

    def _arguments(self, x: Sequence[Scalar]) -> Iterator[tuple[Term, list[Scalar]]]:
        return ((term, evaluate(term.args, x, self.powers, name=term.name)) for term in self.terms)

    def branches(self, x: Sequence[Scalar], tolerance: float = 0) -> Branches | None:
        """None if the inequality is slack, and so plays no part. With a tolerance, a guess."""
        if not tolerance and sign(self.excess(x)) < 0:
            return None
        is_slack = tolerance and to_float(self.excess(x)) < -tolerance
        if is_slack and (self.terms or not _is_smooth(self.row.g.node(), x, tolerance)):
            return None
        return tuple(_meeting(term, t, tolerance) for term, t in self._arguments(x))

    def keeps(self, branches: Branches | None, x: Sequence[Scalar]) -> bool:
        """Whether the rows for these branches describe the inequality near x."""
        if branches is None:
            return sign(self.excess(x)) < 0
        for (term, t), labels in zip(self._arguments(x), branches):
            if values := _pieces(term, t):
                top = largest([values.pop(label) for label in labels])
                if not all(sign(top - other) > 0 for other in values.values()):
                    return False
            elif labels == _SMOOTH and _meeting(term, t) == _KINK:
                return False
        return True

    def bends(self, branches: Branches | None) -> bool:
        """Whether some term's curvature jumps on these branches."""
        pairs = zip(self.terms, branches or ())
        kinked = (t for t, labels in pairs if labels == _KINK)
        return not all(map(_is_conic, kinked))


def _is_conic(term: Term) -> bool:
    if isinstance(kind := term.function, Extended):
        return bool(kind.pencil(constants_of(term.args, term.settings)))
    return bool(kind.cone(len(term.args)))


def value(term: Term, x: Sequence[Scalar], powers: Powers) -> Scalar:
    t, weight = evaluate(term.args, x, powers, name=term.name), constant_value(term.weight)
    if pieces := _pieces(term, t):
        return weight * largest(list(pieces.values()))
    if cone := term.function.cone(len(t)):
        return weight * cone.least_head(t)
    return weight * evaluate([Function(rest=_of_arguments(term))], t, Powers())[0]


def _pieces(term: Term, t: Sequence[Scalar]) -> dict[str, Scalar]:
    values: Vector = dict(enumerate(t))
    return {label: dot(a, values) for label, a in term.function.pieces(len(t)).items()}


def _of_arguments(term: Term) -> graph.Node:
    args = [*map(graph.var, range(len(term.args)))]
    if isinstance(term.function, Extended):
        # Some of its constant arguments may be weights.
        args = [t if arg.degree else arg.node() for t, arg in zip(args, term.args)]
    return term.function.node([*args, *term.settings])


def _meeting(term: Term, t: Sequence[Scalar], tolerance: float = 0) -> tuple[str, ...]:
    if pieces := _pieces(term, t):
        top = largest(list(pieces.values())) - (arb(tolerance) if tolerance else ZERO)
        return tuple(
            label
            for label, piece in pieces.items()
            if (to_float(piece - top) if tolerance else sign(piece - top)) >= 0
        )
    if isinstance(term.function, Extended):
        return _KINK
    return _SMOOTH if _is_smooth(_of_arguments(term), t, tolerance) else _KINK


def _is_smooth(node: graph.Node, x: Sequence[Scalar], tolerance: float) -> bool:
    box = [ball(v) + arb(0, tolerance) for v in x] if tolerance else x
    try:
        Tape([node], [""]).run(box, 1, ball if tolerance else exactly)
    except NotSmooth:
        return False
    except Undecided:
        if not tolerance:
            raise
        return False
    return True
