"""From a problem to smooth rows and cones. Each term of q writes its own unknowns and rows.

The new unknowns are functions of x at a solution, and the faces of the lifted critical cone are the
faces of K, doubled for each jump in curvature.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import product
from math import prod

from flint import fmpq

from verify.convex.eigenvalues import order_of
from verify.convex.kind import Extended, largest
from verify.convex.large_semidefinite import semidefinite
from verify.convex.second_order import SecondOrder
from verify.convex.self_dual import Cone
from verify.convex.semidefinite import Semidefinite
from verify.errors import Cause, InputError, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Convert, exactly
from verify.linear.sparse import Vector, add_to, combination, scaled, sparse
from verify.model.constraints import End
from verify.model.function import Function, split, weighted_sum
from verify.model.narrowing import narrowed
from verify.model.powers import Powers
from verify.model.problem import Problem
from verify.model.sides import Branches, Side
from verify.model.squares import expanded
from verify.model.system import Role, Row, System
from verify.model.terms import Term, has_kink, read_term
from verify.model.writing import Extension, Levels, Writer, constants_of, evaluate
from verify.scalars.number import ONE, ZERO, Scalar, sign

_MAX_CHOICES = 256
# The side of the row that keeps an unknown at least as large as the function that it stands for.
ABOVE = "epigraph"


def smooth_part(problem: Problem) -> System:
    """F and the scalar constraints as they were typed, without q and the matrix constraints."""
    if problem.discrete:
        raise InputError(
            "the model has integer variables or other discrete choices, which only audit, prices, "
            "sensitivity and solve can hold or relax"
        )
    if problem.pairs and problem.zeros is None:
        raise InputError(
            "the model has complementarity conditions, which only audit, prices, sensitivity and "
            "the default method of solve can follow"
        )
    rows, components = list(_constraint_rows(problem)), problem.components()
    used = {k for row in rows for k in row.normal}
    f = problem.objective
    unused = {name: g.rest for k, (name, g) in enumerate(components) if g.rest and k not in used}
    # A term of weight zero adds nothing to q, but its arguments must still be defined.
    for term in (term for term in problem.terms if not sign(constant_value(term.weight))):
        arguments = enumerate(term.args, 1)
        unused |= {f"{term.name} (argument {k})": t.rest for k, t in arguments if t.rest}
    system = System(
        problem.variables,
        len(problem.variables),
        weighted_sum([(-ONE, f)]) if f and problem.sense < 0 else f,
        dict(enumerate(problem.F or ())),
        rows,
        components,
        is_gradient=f is not None,
        unused=unused,
        powers=_powers(rows),
        is_composite=problem.form == "composite",
        equations={
            j: problem.equations[name]
            for j, name in enumerate(problem.variables if problem.equations else ())
            if name in problem.equations
        },
        pairs=problem.pairs,
    )
    return _with_ramps(system, problem) if problem.ramps else system


def _with_ramps(system: System, problem: Problem) -> System:
    """In an equation, a kink is one more entry of F with a bound. In an optimisation problem, it is
    a pair of rows, which are no part of G."""
    extension, F, pairs = Extension(system), dict(system.F), list(system.pairs)
    for ramp in problem.ramps:
        if ramp.entries:
            cone = SecondOrder(len(ramp.entries) + 1)
            [w] = extension.unknowns(1, ramp.entries, partial(_head, cone))
            args = [split(w), *ramp.entries]
            extension.block(ramp.name, cone, args, [{} for _ in args], is_term=True)
            continue
        values = _as_it_is if ramp.is_epigraph else _positive_part
        [w] = extension.unknowns(1, [ramp.argument], values)
        if not ramp.is_kink:
            continue
        excess = weighted_sum([(ONE, ramp.argument), (-ONE, split(w))])
        if not system.is_gradient:
            F[w.value] = weighted_sum([(-ONE, excess)])
            extension.rows.append(Row(ramp.name, split(-w), role=Role.BEND))
            continue
        pairs.append(ramp.pair)
        for end, g in zip(ramp.pair.ends, (split(-w), excess)):
            side, is_zero = "+" if end.is_upper else "−", end in (problem.zeros or ())
            extension.rows.append(Row(ramp.name, g, is_zero, {}, side, Role.PIECE, end=end))
    return replace(extension.system(), F=F, pairs=pairs, powers=_powers(extension.rows))


def _powers(rows: Sequence[Row]) -> Powers:
    """They must not depend on the branch."""
    return Powers([(row.g, row.is_equality and not row.end) for row in rows])


def _as_it_is(t: list[Scalar]) -> list[Scalar]:
    return t


def _positive_part(t: list[Scalar]) -> list[Scalar]:
    return [largest([t[0], 0 * t[0]])]


def standard_form(problem: Problem) -> System:
    """With the constraints as they were typed. If it has `blocks`, its rows are not the whole
    problem, and only a chart's are: see `verify.search.charts`."""
    return Forms(problem).system({})


class Forms:
    """The systems of one problem. `sides` are its inequalities with kinks, by row.

    Unless it `has_terms`, q is left out. If it `is_narrowed`, the objective's wide arguments get
    unknowns of their own where they can. Squares that are still wide are multiplied out.
    """

    def __init__(self, problem: Problem, has_terms: bool = True, is_narrowed: bool = False) -> None:
        self.problem, self.smooth = problem, smooth_part(problem)
        self.terms = [
            term for term in problem.terms if has_terms and sign(constant_value(term.weight))
        ]
        if is_narrowed and not (problem.cones or problem.ramps or self.sides):
            self.smooth = narrowed(self.smooth)
        if (objective := self.smooth.objective) and objective.rest:
            self.smooth = replace(self.smooth, objective=expanded(objective))

    @cached_property
    def sides(self) -> dict[int, Side]:
        named = {constraint.name for constraint in self.problem.constraints}
        variables = [*self.problem.variables, *(ramp.name for ramp in self.problem.ramps)]
        powers = self.smooth.powers
        return {
            i: Side.of(row, variables, powers)
            if row.name in named
            else Side(row, row.g, [], powers)
            for i, row in enumerate(self.smooth.rows)
            if not (row.is_equality or row.end) and row.g.rest and has_kink([row.g.rest])
        }

    @property
    def is_scalar(self) -> bool:
        """Whether `whole` is a smooth scalar system, which needs no chart."""
        return not (self.sides or self.whole.blocks or any(t.loose for t in self.whole.tallies))

    @cached_property
    def _nested(self) -> list[tuple[Node, Term]]:
        """The extended functions inside other expressions, each with the unknown in its place."""
        problem, n = self.problem, len(self.problem.variables)
        names = [*problem.variables, *(ramp.name for ramp in problem.ramps)]
        return [
            (graph.var(j), replace(read_term(graph.num(1), node, names), name=ramp.name))
            for j, ramp in enumerate(problem.ramps, n)
            if ramp.is_epigraph and (node := ramp.argument.rest)
        ]

    def lifted_terms(self, branches: Sequence[Branches | None]) -> list[Term]:
        """Those of q, and of the sides that are not slack."""
        sides = (side for side, labels in zip(self.sides.values(), branches) if labels)
        nested = (term for _, term in self._nested)
        return [*self.terms, *nested, *(term for side in sides for term in side.terms)]

    @cached_property
    def whole(self) -> System:
        """The form that holds everywhere, with every term lifted. It is the one to solve."""
        return self.system({i: side.every_branch() for i, side in self.sides.items()})

    def system(
        self,
        branches: Mapping[int, Branches | None],
        touching: Mapping[int, Sequence[Scalar]] | None = None,
        levels: Levels | None = None,
    ) -> System:
        """The sides in `branches` are written on those branches, and the others as typed.

        A side whose multiplier is zero does not determine its terms' unknowns. So one that is only
        `touching`, at the given point, gets a row for each choice of pieces instead.
        """
        extension = Extension(replace(self.smooth, rows=[]), levels)
        for i, row in enumerate(self.smooth.rows):
            if i not in branches:
                extension.rows.append(row)
            elif (labels := branches[i]) is None:
                continue
            elif self.sides[i].cone or i in (touching or {}):
                _write_choices(extension, self.sides[i], labels, (touching or {}).get(i))
            else:
                _write_lifted(extension, self.sides[i], labels)
        for w, term in self._nested:
            excess = split(_lifted(extension, term, is_in_q=True) - w)
            extension.rows.append(Row(term.name, excess, side=ABOVE, role=Role.LINK))
        for matrix in self.problem.cones:
            names = [f"{matrix.name} ({i + 1}, {j + 1})" for i, j in matrix.cells()]
            present = (bool(f.constant or f.linear or f.Q or f.rest) for f in matrix.args)
            cone, normals = semidefinite(matrix.order, present), extension.components(names)
            extension.block(matrix.name, cone, matrix.args, normals, is_constraint=True)
        costs = [term.weight * _lifted(extension, term, is_in_q=True) for term in self.terms]
        objective = _with_costs(self.smooth.objective, costs)
        return replace(extension.system(), objective=objective, has_sides=bool(branches or levels))


def _writer(extension: Extension, term: Term, is_named: bool = True) -> Writer:
    names = [f"{term.name} (argument {k + 1})" for k in range(len(term.args))]
    normals = extension.components(names) if is_named else []
    return Writer(extension, term.name, term.args, normals, term.settings, Role.PIECE)


def _lifted(extension: Extension, term: Term, is_in_q: bool = False) -> Node:
    """A cost whose least value over the rows and cones written here is the term's."""
    kind, size = term.function, len(term.args)
    pieces, cone = kind.pieces(size), kind.cone(size)
    form = _writer(extension, term, bool(pieces or cone) or isinstance(kind, Extended))
    if cone:
        [s] = form.unknowns(1, partial(_head, cone))
        args, normals = [split(s), *term.args], [{}, *form.normals]
        extension.block(term.name, cone, args, normals, is_term=is_in_q)
        return s
    if not pieces:
        return kind.lift(replace(form, is_in_q=is_in_q))
    [s] = form.unknowns(1, partial(_top, list(pieces.values())))
    for label, linear in pieces.items():
        form.row(-s, linear, label)
    return s


def _head(cone: Cone, t: list[Scalar]) -> list[Scalar]:
    return [cone.least_head(t)]


def _top(pieces: list[Vector], t: list[Scalar]) -> list[Scalar]:
    return [largest([sum(int(float(a)) * t[k] for k, a in piece.items()) for piece in pieces])]


def _on_branch(extension: Extension, term: Term, label: str) -> Node:
    form = _writer(extension, term, is_named=False)
    if pieces := term.function.pieces(form.size):
        return graph.add(term.args[k].node() * a for k, a in pieces[label].items())
    return term.function.node([*map(form.argument, range(form.size)), *term.settings])


def _write_lifted(extension: Extension, side: Side, branches: Branches) -> None:
    costs = [
        term.weight
        * (_lifted(extension, term) if len(labels) > 1 else _on_branch(extension, term, labels[0]))
        for term, labels in zip(side.terms, branches)
    ]
    extension.rows.append(replace(side.row, g=_with_costs(side.rest, costs) or side.rest))


def _write_choices(
    extension: Extension, side: Side, branches: Branches, x: Sequence[Scalar] | None
) -> None:
    smooth, options, cones, is_frozen = [], [], [], False
    for term, labels in zip(side.terms, branches):
        kind, size = term.function, len(term.args)
        if (cone := kind.cone(size)) and (side.cone or len(labels) > 1):
            pencil = [(1, Vector()), *((0, {k: ONE}) for k in range(size))]
            cones.append((term, side.row.name, cone, pencil, _writer(extension, term).normals))
        elif isinstance(kind, Extended):
            if not (pencil := kind.pencil(constants_of(term.args, term.settings))):
                smooth.append(term.weight * _loosely(extension, term))
                continue
            cone = Semidefinite(order_of(term.kind, len(pencil)))
            cones.append((term, term.name, cone, pencil, _writer(extension, term).normals))
        elif len(labels) == 1:
            smooth.append(term.weight * _on_branch(extension, term, labels[0]))
        elif pieces := kind.pieces(size):
            normals = _writer(extension, term).normals
            options.append([(term, a, combination(pieces[a], normals)) for a in labels])
        else:
            # The multiplier is zero, so any smooth function with the term's slope will do.
            form = replace(_writer(extension, term, is_named=False), frozen_at=x)
            smooth.append(term.weight * kind.lift(form))
            is_frozen = True
    if len(cones) > 1 or prod(map(len, options)) > (1 if cones else _MAX_CHOICES):
        raise Undecided(
            f"'{side.row.name}' is tight with a zero multiplier, on too many kinks at once",
            Cause.KINK,
        )
    for choice in product(*options):
        costs, normal = list(smooth), dict(side.row.normal)
        for term, label, of_piece in choice:
            costs.append(term.weight * _on_branch(extension, term, label))
            add_to(normal, of_piece, constant_value(term.weight))
        g = _with_costs(side.rest, costs) or side.rest
        for term, name, cone, pencil, normals in cones:
            w = term.weight
            head = weighted_sum([(-1 / w.value, g)]) if w.op == "num" else split(-g.node() / w)
            normals, parts = [*normals, scaled(normal, -1 / constant_value(w))], [*term.args, head]
            forms = [linear | {len(term.args): ONE} if a else linear for a, linear in pencil]
            args = [_combined(form, parts) for form in forms]
            normals = [combination(form, normals) for form in forms]
            extension.block(name, cone, args, normals, is_constraint=bool(side.cone))
        if not cones:
            chosen = ", ".join(label for _, label, _ in choice)
            row = replace(side.row, g=g, normal=normal, side=chosen)
            extension.rows.append(replace(row, is_stand_in=is_frozen))


def _loosely(extension: Extension, term: Term) -> Node:
    """Lifted in a side without a multiplier, so that nothing determines its unknowns."""
    first, count = extension.size, len(extension.tallies)
    cost = _lifted(extension, term)
    loose = range(first, extension.size)
    extension.tallies[count:] = [replace(t, loose=loose) for t in extension.tallies[count:]]
    return cost


def _combined(form: Vector, parts: Sequence[Function]) -> Function:
    if [*form.values()] == [1]:
        return parts[min(form)]
    return weighted_sum((a, parts[k]) for k, a in form.items())


def _with_costs(f: Function | None, costs: list[Node]) -> Function | None:
    if not costs:
        return f
    cost = split(graph.add(costs))
    if f is None:
        return cost
    # Sharing the untouched rows of Q saves copying a dense Hessian.
    touched = Function(f.constant, f.linear, {i: f.Q[i] for i in cost.Q if i in f.Q}, f.rest)
    total = weighted_sum([(ONE, touched), (ONE, cost)])
    untouched = {i: row for i, row in f.Q.items() if i not in cost.Q}
    return Function(total.constant, total.linear, untouched | total.Q, total.rest)


def _constraint_rows(problem: Problem) -> Iterator[Row]:
    paired, zeros = {end for pair in problem.pairs for end in pair.ends}, problem.zeros or ()

    def marked(row: Row, is_upper: bool) -> Row:
        if not paired or (end := End(row.name, is_upper)) not in paired:
            return row
        return replace(row, is_equality=end in zeros, end=end)

    for k, constraint in enumerate(problem.constraints):
        name, body, is_equality = constraint.name, constraint.body, constraint.is_equality
        if constraint.upper:
            yield marked(
                Row(name, _excess(body, constraint.upper, ONE), is_equality, {k: ONE}), True
            )
        if constraint.lower and not is_equality:
            yield marked(Row(name, _excess(body, constraint.lower, -ONE), False, {k: -ONE}), False)
    if inclusion := problem.inclusion:
        A, b = [*inclusion.A, *inclusion.A_eq], [*inclusion.b, *inclusion.b_eq]
        for i, name in enumerate(problem.row_names_of_D()):
            a = sparse(A[i])
            body = weighted_sum((weight, inclusion.G[k]) for k, weight in a.items())
            normal = {len(problem.constraints) + k: weight for k, weight in a.items()}
            yield Row(name, _excess(body, b[i], ONE), i >= len(inclusion.A), normal)


def _excess(body: Function, bound: Node, side: fmpq) -> Function:
    """side * (body - bound)"""
    if bound.op != "num" or (side < 0 and (body.Q or body.rest)):
        return weighted_sum([(side, body), (-side, split(bound))])
    linear = body.linear if side > 0 else scaled(body.linear, side)
    return Function(side * (body.constant - bound.value), linear, body.Q, body.rest)


def lift(system: System, x: Sequence[Scalar], convert: Convert = exactly) -> list[Scalar]:
    """Extend x by the values that the other unknowns have if x is a solution."""
    point = [*x, *[convert(ZERO)] * (system.size - system.n)]
    for part in system.lifted:
        values = part.values(evaluate(part.inputs, point, system.powers, convert))
        point[part.unknown : part.unknown + len(values)] = values
    return point
