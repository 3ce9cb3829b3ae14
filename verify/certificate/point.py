"""The problem at one point, as F + Σ ν∇g = 0 over the rows g that are active there.

Two kinds of term get a coordinate beyond the variables. A maximum, or abs, gets its value s, with
a row tⱼ − s <= 0 for each piece. A Huber kink gets the step p >= 0 onto its linear side: the
curvature along u is then the least w(±u − p)².
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from flint import arb

from verify.arithmetic.scalars import ONE, ZERO, Scalar, ball, sign
from verify.arithmetic.sparse import Matrix, Vector, add_to, dot, sparse
from verify.certificate.derivatives import Derivatives, Jet, mix
from verify.certificate.linear import narrow
from verify.certificate.statement import Statement, Term
from verify.convex.catalogue import FUNCTIONS
from verify.errors import NotSmooth


class Row(NamedTuple):
    """`normal` is the row of D, by component of G. It is empty for a row that comes from q."""

    name: str
    g: Jet
    is_equality: bool
    normal: Vector


def side(value: Scalar) -> int:
    """The sign, where a ball around zero counts as zero. Over a box this only picks the equations
    that `existence` then has to prove."""
    return 0 if isinstance(value, arb) and value.contains(0) else sign(value)


def largest(values: Sequence[Scalar]) -> Scalar:
    best = values[0]
    for value in values[1:]:
        best = value if side(value - best) > 0 else best
    return best


class Point:
    """`norms` holds each norm at zero, with its block of F, which is taken out of `F`."""

    def __init__(self, problem: Statement, x: Sequence[Scalar]) -> None:
        self.problem, self.x, self.n = problem, x, len(x)
        self._jet = Derivatives(x, twice=True)
        self.rows: list[Row] = []
        self.violations: dict[str, Scalar] = {}
        self.norms: dict[str, tuple[Scalar, Vector]] = {}
        self.kinks: dict[str, tuple[int, Vector]] = {}
        self._maxima: dict[int, list[Row]] = {}
        self.owners: dict[str, str] = {}
        F = [*map(Derivatives(x), problem.F)]
        self.F = sparse([entry.value for entry in F])
        self.A: Matrix = [dict(entry.gradient) for entry in F] or [{} for _ in x]
        self.cost = ZERO
        if problem.objective:
            self._add_cost(problem.sense * ONE, self._jet(problem.objective))
        self.G = [*map(self._jet, problem.G)]
        for name, normal, limit, is_equality in problem.D:
            g = mix([*((a, self.G[k]) for k, a in normal.items()), (-limit, Jet(ONE, {}, {}))])
            where = side(g.value)
            if where == 0:
                self.rows.append(Row(name, g, is_equality, normal))
            elif where > 0 or is_equality:
                self.violations[name] = where * g.value
        self.active = {row.name for row in self.rows}
        for term in problem.q:
            add = {"norm": self._add_norm, "huber": self._add_huber}.get(term.kind, self._add_max)
            add(term, [*map(self._jet, term.args)])
        self.size = len(self.A)

    def owners_of(self, rows: Sequence[Row]) -> list[str]:
        """The constraints and terms that these rows come from, sorted."""
        return sorted({self.owners.get(row.name, row.name) for row in rows})

    def _add_cost(self, weight: Scalar, jet: Jet) -> None:
        self.cost = self.cost + weight * jet.value
        add_to(self.F, jet.gradient, weight)
        _add_hessian(self.A, jet, weight)

    def _coordinate(self, value: Scalar) -> Jet:
        self.A.append({})
        return Jet(value, {len(self.A) - 1: ONE}, {})

    def _add_max(self, term: Term, t: list[Jet]) -> None:
        signed = {">= 0": t[0], "<= 0": mix([(-ONE, t[0])])}
        pieces = signed if term.kind == "abs" else {str(k): arg for k, arg in enumerate(t, 1)}
        s = self._coordinate(largest([piece.value for piece in pieces.values()]))
        self._add_cost(term.weight, s)
        gaps = {f"{term.name} [{k}]": mix([(ONE, piece), (-ONE, s)]) for k, piece in pieces.items()}
        rows = [Row(name, g, False, {}) for name, g in gaps.items() if side(g.value) >= 0]
        self._maxima[len(self.A) - 1] = rows
        self.owners |= dict.fromkeys(gaps, term.name)
        if len(rows) > 1:
            self.active.add(term.name)
        self.rows += rows

    def _add_norm(self, term: Term, t: list[Jet]) -> None:
        if any(side(arg.value) for arg in t):
            self._add_cost(term.weight, self._jet(FUNCTIONS["norm"](*term.args)))
            return
        block = {j: self.F.pop(j, ZERO) for arg in t for j in arg.gradient}
        self.norms[term.name] = term.weight, block
        self.active.add(term.name)
        if sign(dot(block, block) - term.weight * term.weight) == 0:
            # On the threshold, K holds the ray along −F.
            across = narrow([arg.gradient for arg in t], [block])
            self.rows.append(Row(term.name, Jet(ZERO, sparse(block), {}), False, {}))
            t = [Jet(ZERO, normal, {}) for normal in across]
        self.rows += [Row(term.name, g, True, {}) for g in t]

    def _add_huber(self, term: Term, args: list[Jet]) -> None:
        assert term.delta
        t, delta = args[0], self._jet(term.delta).value
        try:
            self._add_cost(term.weight, self._jet(FUNCTIONS["huber"](*term.args, term.delta)))
        except NotSmooth:
            s = sign(t.value)
            name = f"{term.name} [{'<= δ' if s > 0 else '>= -δ'}]"
            self.owners[name] = term.name
            self.active.add(term.name)
            outward, p = mix([(s * ONE, t)]).gradient, self._coordinate(ZERO)
            inward = outward | {len(self.A) - 1: -ONE}
            curvature = {(i, j): a * b for i, a in inward.items() for j, b in inward.items()}
            slope = {j: delta * a for j, a in outward.items()}
            self._add_cost(term.weight, Jet(delta * delta / 2, slope, curvature))
            self.kinks[name] = len(self.A) - 1, outward
            self.rows.append(Row(name, mix([(-ONE, p)]), False, {}))

    def residual(self, multipliers: Sequence[Scalar]) -> Vector:
        total = dict(self.F)
        for row, multiplier in zip(self.rows, multipliers):
            add_to(total, row.g.gradient, multiplier)
        return total

    def jacobian(self, multipliers: Sequence[Scalar]) -> Matrix:
        A = [dict(row) for row in self.A]
        for row, multiplier in zip(self.rows, multipliers):
            _add_hessian(A, row.g, multiplier)
        return A

    def extended(
        self, u: Vector, among: Collection[str] = (), linear: Mapping[str, bool] | None = None
    ) -> Vector:
        """A direction in x with its further coordinates. Each maximum follows its steepest piece
        `among` those named, if any are. `linear` picks each kink's side; by default u does."""
        full = dict(u)
        for s, rows in self._maxima.items():
            followed = [row for row in rows if row.name in among] or rows
            full[s] = largest([dot(row.g.gradient, u) for row in followed])
        for name, (p, outward) in self.kinks.items():
            step = dot(outward, u)
            full[p] = step if (sign(step) > 0 if linear is None else linear[name]) else ZERO
        return full


def _add_hessian(A: Matrix, jet: Jet, weight: Scalar) -> None:
    for (i, j), entry in jet.hessian.items():
        add_to(A[i], {j: entry}, weight)


def around(value: Scalar, radius: float) -> arb:
    """A ball whose radius is relative to 1 + |value|."""
    return ball(value) + arb(0, radius) * (1 + abs(ball(value)))
