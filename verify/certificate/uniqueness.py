"""Whether there are other solutions nearby, and which variables differ among them.

Lines of solutions show which variables do move. That no others do follows at a local minimiser
from a bound on the minimisers nearby: the data are analytic, so other stationary points would lie
on a curve through it, along which the objective is constant.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

from verify.arithmetic.scalars import ONE, ZERO, Scalar, is_rational, is_zero, sign
from verify.arithmetic.sparse import Matrix, Vector, add_to, combination, dot, support
from verify.certificate.derivatives import Derivatives
from verify.certificate.evidence import Evidence, Names
from verify.certificate.existence import formulas
from verify.certificate.formal import atom, by_monomial, formally
from verify.certificate.inertia import Factors, bordered
from verify.certificate.linear import definiteness, expressed, generators, kernel
from verify.certificate.outcome import require
from verify.certificate.point import Point, add_hessian
from verify.certificate.relations import leads_to_solutions
from verify.certificate.verdicts import holds, is_isolated_if_calm
from verify.certificate.witnesses import shown
from verify.errors import Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node


class Nearby:
    def __init__(self, known: Evidence) -> None:
        self.known, self.cone = known, known.cone

    def is_isolated(self) -> bool:
        known = self.known
        u = shown(known, "isolated_calmness")
        if u and (known.is_locally_affine or leads_to_solutions(known, u)):
            return False
        if known.problem.objective and shown(known, "sosc") is None:
            with suppress(Undecided):
                if self.cone.least_curvature() > 0:
                    return True
        with suppress(Undecided):
            is_calm = not u and holds(known, "isolated_calmness")
            if known.is_locally_affine or (is_calm and is_isolated_if_calm(known)):
                return is_calm
        return not self.along_lines and not self.moving()

    def moving(self) -> set[int]:
        """All the variables that move."""
        known, cone = self.known, self.cone
        if known.is_locally_affine and not self._is_convex_and_affine:
            return self._variables(cone.linearised_solutions())
        if len(self.along_lines) < known.point.n and not self.is_minimiser:
            raise Undecided("other variables may move too")
        return self.along_lines

    @cached_property
    def is_minimiser(self) -> bool:
        """Whether it is a local minimiser, and those nearby move only what the lines move. False
        proves nothing."""
        cone = self.cone
        if self.known.problem.F or self._is_convex_and_affine:
            return self._is_convex_and_affine
        count = len(kernel(self.equations, len(cone.A)))
        held = cone.critical.rows.basis(cone.critical.held)
        with suppress(Undecided):
            if Factors(bordered(cone.A, held)).positive >= len(cone.A) - count:
                return True
        bound = _if_convex(self.known)
        return bound is not None and self._spread(bound, None, None) == self.along_lines

    @cached_property
    def _is_convex_and_affine(self) -> bool:
        cone = self.cone
        return self.known.is_locally_affine and cone.S is cone.A and cone.is_semidefinite

    @cached_property
    def equations(self) -> Matrix:
        """A direction in their kernel leads to solutions, if the weak rows allow it."""
        known, critical = self.known, self.cone.critical
        if self._is_convex_and_affine:
            return self.cone.flat_rows
        if (
            critical.vertices
            or known.problem.cones
            or any(len(f.weights) != 1 for f in critical.weak)
        ):
            raise Undecided("lines of solutions are not sought beside this cone")
        with formally():
            point = Point(known.problem, formulas(known.point.z, ()), known.point.side)
            gradients = [row.g.gradient for row in point.rows]
            # A cone's weak row has a multiplier, and may fall only as its other rows move.
            weak = {k for f in critical.weak for k in f.weights if point.rows[k].kind != "cone"}
            ν = [ZERO if is_zero(v) else atom(k, v) for k, v in enumerate(known.multipliers)]
            kept = [*point.jacobian(ν), *(g for k, g in enumerate(gradients) if k not in weak)]
            parts = [form for row in kept for form in by_monomial(row).values()]
            # A weak row may fall along the line, but at a constant rate.
            parts += [form for k in weak for m, form in by_monomial(gradients[k]).items() if m]
        return [*{tuple(form) if len(form) == 1 else id(form): form for form in parts}.values()]

    @cached_property
    def along_lines(self) -> set[int]:
        u = self.known.proof("moving_direction", Names(map(str, range(len(self.cone.A)))))
        y = self.known.proof("resting_weights", Names(map(str, range(len(self.cone.weak)))))
        return self._spread(self.equations, u, y)

    def _spread(self, equations: Matrix, u: Vector | None, y: Vector | None) -> set[int]:
        """The variables that the cone of the equations and the weak rows moves. Its span is known
        if each weak row is negative on a direction u of it, or has a positive weight in a
        combination y that is zero on it."""
        weak, size = self.cone.weak, len(self.cone.A)
        if u is None or y is None:
            lines, rays = generators(kernel(equations, size), weak)
            return self._variables([*lines, *(ray for ray, _ in rays)])
        sides = [(sign(dot(row, u)), sign(y.get(k, ZERO))) for k, row in enumerate(weak)]
        total = combination(y, weak)
        require(
            set(sides) <= {(-1, 0), (0, 1)}
            and not any(sign(dot(row, u)) for row in equations)
            and (not total or expressed(total, equations) is not None),
            "the proof of which variables move is wrong",
        )
        resting = [row for row, (side, _) in zip(weak, sides) if not side]
        return self._variables(kernel([*equations, *resting], size))

    def _variables(self, directions: Iterable[Vector]) -> set[int]:
        return {j for u in directions for j in support(u) if j < self.known.point.n}


def _if_convex(known: Evidence) -> Matrix | None:
    """If the problem is visibly convex near the point, equations that hold among its solutions."""
    point, problem, ν = known.point, known.problem, known.multipliers
    if problem.objective is None or problem.q or problem.convex or problem.cones:
        return None
    equations = [form.gradient for form in known.critical.held]
    parts = [([(problem.sense * ONE, problem.objective)], False, True)]
    for row, value in zip(point.rows, ν):
        summands = [(a, problem.G[k]) for k, a in row.normal.items()]
        parts.append((summands, row.kind == "equality", bool(sign(value))))
    for summands, must_be_affine, is_held in parts:
        forms = _strictly_convex_in(point, summands)
        if forms is None or (forms and must_be_affine):
            return None
        equations += forms if is_held else []
    return equations


def _strictly_convex_in(point: Point, summands: list[tuple[Scalar, Node]]) -> Matrix | None:
    """Linear forms such that the sum is convex, and affine only where they are constant."""
    forms, quadratic, domain = [], dict[int, Scalar](), point.problem.domain
    while summands:
        weight, node = summands.pop()
        if node.degree < 2:
            continue
        if node.op == "add":
            summands += [(weight, arg) for arg in node.args]
        elif node.op == "mul" and not all(arg.degree for arg in node.args):
            factor, other = sorted(node.args, key=lambda arg: arg.degree)
            summands.append((weight * constant_value(factor), other))
        elif node.degree == 2:
            add_to(quadratic, Derivatives([ZERO] * point.n, 2)(node).hessian, weight)
        elif [arg.degree for arg in node.args if arg.degree] == [1] and node.op != "if":
            forms.append(form := domain.affine(max(node.args, key=lambda arg: arg.degree)).gradient)
            p = constant_value(node.args[1]) if node.op == "pow" else ZERO
            is_odd = is_rational(p) and ((p + 1) / 2).denominator == 1
            j = next(iter(form), None)
            bend = (
                1
                if sign(p - 1) > 0 and not is_odd
                else sign(point.jet(node).hessian.get((j, j), ZERO))
            )
            if bend * sign(weight) <= 0:
                return None
        else:
            return None
    Q: Matrix = [{} for _ in range(point.n if quadratic else 0)]
    add_hessian(Q, quadratic)
    return forms + [row for row in Q if row] if definiteness(Q) >= 0 else None
