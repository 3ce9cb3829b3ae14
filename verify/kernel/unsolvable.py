"""Proofs that a problem has no solution at all: a conflict among its constraints, or a ray."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from verify.errors import NotSmooth, Undecided
from verify.expression.constants import constant_value
from verify.kernel.points.charts import violation
from verify.kernel.points.point import is_exact
from verify.kernel.regularity.verdict import Verdict, Witness, along, named, normalised
from verify.kernel.statement import Statement, issue
from verify.linear.relations import relations_among
from verify.linear.sparse import Matrix, Vector, add_to, combination, dot, sparse, support
from verify.model.function import Function
from verify.model.lifting import Forms, lift, smooth_part
from verify.model.problem import Problem
from verify.model.system import Evaluation, Role, Row, System
from verify.reductions.result import Reduced
from verify.scalars.number import ONE, ZERO, Scalar, sign, text, to_float
from verify.wording import grouped


class Weights(NamedTuple):
    """The witness of a conflict: weights of affine rows, and a point of the dual cone for each of
    some blocks. Without `blocks`, the rows are those that were typed."""

    rows: Vector
    blocks: dict[int, Sequence[Scalar]] | None = None


def constraints_of(problem: Problem, with_cones: bool) -> System:
    """A conflict of the relaxed pairs is one of the problem."""
    relaxed = problem.on_branch(())
    return Forms(relaxed, has_terms=False).whole if with_cones else smooth_part(relaxed)


def affine_forms(system: System, functions: Sequence[Function]) -> Matrix:
    """Their coefficients, with the constant in the column `system.size`."""
    if any(function.degree > 1 for function in functions):
        raise Undecided("a constraint in the proof is not affine")
    rows = [Row("", function) for function in functions]
    at = Evaluation(System(system.names, system.size, None, {}, rows, ()), [ZERO] * system.size, 1)
    return [support({**at.gradient(k), system.size: at.g(k)}) for k in range(len(rows))]


class Conflict:
    """At a feasible point no weighted row is positive, and no product of a block with a point of
    its dual cone is negative. So the first less the second cannot be a positive constant.

    That constant is the `excess`. `coefficients` has the weights by constraint: positive for an
    upper bound, and negative for a lower one. Raises `Undecided` if the weights prove nothing.
    """

    def __init__(self, problem: Problem, weights: Weights) -> None:
        self.problem, self.weights = problem, weights
        self.system = system = constraints_of(problem, weights.blocks is not None)
        rows, blocks = support(weights.rows), weights.blocks or {}
        if not all(map(is_exact, chain(rows.values(), *blocks.values()))):
            raise Undecided("the weights are not exact")
        if any(sign(w) < 0 and not system.rows[i].is_equality for i, w in rows.items()):
            raise Undecided("an inequality has a weight of the wrong sign")
        self._forms = dict(zip(rows, affine_forms(system, [system.rows[i].g for i in rows])))
        total, matrices = combination(rows, self._forms), {each.name for each in problem.cones}
        typed = {i: w for i, w in rows.items() if system.rows[i].role == Role.CONSTRAINT}
        self.coefficients, self._cones = by_name(problem, system, typed), {}
        if len(self.coefficients) < len(typed):
            raise Undecided("both bounds of one constraint have a weight")
        for k, entries in blocks.items():
            block = system.blocks[k]
            s = [entry / weight for entry, weight in zip(entries, block.cone.weights, strict=True)]
            if block.cone.separator(s) is not None:
                raise Undecided(f"the weights of '{block.name}' leave its cone")
            add_to(total, combination(sparse(entries), affine_forms(system, block.args)), -ONE)
            trace = dot(sparse(block.cone.centre), sparse(s))
            if block.name in matrices:
                self.coefficients[block.name] = -trace
                self._cones[block.name] = [*map(text, entries)]
            elif block.is_constraint:
                self.coefficients[block.name] = trace
        self.excess = total.pop(system.size, ZERO)
        if support(total):
            raise Undecided("the gradients do not cancel")
        if sign(self.excess) <= 0:
            raise Undecided("the constraints can hold together")

    @cached_property
    def is_irreducible(self) -> bool:
        """If the gradients have no other relation, then without any one row the rest can hold."""
        size = self.system.size
        gradients = {i: {j: a for j, a in f.items() if j < size} for i, f in self._forms.items()}
        return self.weights.blocks is None and len(relations_among(gradients)) == 1

    def statements(self) -> list[Statement]:
        coefficients = {name: text(weight) for name, weight in self.coefficients.items()}
        reason = (
            f"{_subject(self.problem)} is infeasible: no point satisfies {together(coefficients)}."
        )
        witness: Witness = {"kind": "conflict", "coefficients": coefficients}
        witness |= {"cones": self._cones} if self._cones else {}
        moves = {name: abs(to_float(self.excess / w)) for name, w in self.coefficients.items() if w}
        return [
            issue("solution", Verdict(False, reason, witness), "exact", "Farkas"),
            issue("conflict", coefficients, "exact", "Farkas"),
            issue("shortfall", moves, "exact" if self.is_irreducible else "numerical", "Farkas"),
        ]


def ray(problem: Problem, x: Sequence[Scalar], u: Vector) -> Statement:
    """x is feasible, nothing blocks u, and F·u is negative and the same everywhere. No multiplier
    can then balance F at any point. u has the unknowns of the terms too."""
    if problem.pairs or problem.ramps or not all(map(is_exact, [*x, *u.values()])):
        raise Undecided("a ray is proved only for exact data without pairs")
    system = Forms(problem).whole
    if not system.is_affine or len(x) != system.n or not u.keys() <= set(range(system.size)):
        raise Undecided("a ray is proved only for affine data")
    start = sparse([*lift(system, x), ONE])
    for row, form in zip(system.rows, affine_forms(system, [row.g for row in system.rows])):
        for side in (sign(dot(form, start)), sign(dot(form, u))):
            if side > 0 or (side and row.is_equality):
                raise Undecided(f"the ray leaves '{row.name}'")
    for block in system.blocks:
        forms = affine_forms(system, block.args)
        if any(block.cone.separator([dot(form, v) for form in forms]) for v in (start, u)):
            raise Undecided(f"the ray leaves '{block.name}'")
    origin = Evaluation(replace(system, rows=[]), [ZERO] * system.size)
    if support(combination(u, origin.A({}))) or sign(dot(origin.F, u)) >= 0:
        raise Undecided("the ray does not descend from every point")
    names = problem.variables
    u = normalised(u, len(names))
    reason = (
        f"{_subject(problem)} is unbounded: the objective improves forever along {along(u, names)}."
        if problem.objective
        else f"No point is a solution: F pushes along {along(u, names)} everywhere, and no "
        "constraint blocks that."
    )
    witness = {"kind": "ray", "direction": named(u, names), "point": dict(zip(names, map(text, x)))}
    return issue("solution", Verdict(False, reason, witness), "exact", "a ray")


def settled_verdict(reduced: Reduced) -> Statement | None:
    """Where holding the integers leaves no continuous problem, only feasibility is at stake."""
    if not (found := reduced.settled) or found.status == "undecided":
        return None
    witness = None if found.status == "holds" else {"kind": "solver_status"}
    if found.constraint:
        witness = {
            "kind": "violation",
            "constraint": found.constraint,
            "amount": text(found.amount),
        }
    verdict = Verdict(found.status == "holds", found.reason, witness)
    is_proved = False
    if reduced.point is not None:
        with suppress(Undecided, NotSmooth):
            x = [*map(constant_value, reduced.point)]
            is_proved = _is_feasible(reduced.problem, x) == verdict.holds
    return issue("solution", verdict, "exact" if is_proved else "numerical", "substitution")


def trivially(check: str, solution: Statement) -> Statement:
    """Every check holds at a solution of which every variable is held."""
    assert solution.rule == "substitution" and solution.value.holds
    verdict = Verdict(True, "No variable is left to move, so this holds trivially.")
    return issue(check, verdict, solution.evidence, "no variables")


def _is_feasible(problem: Problem, x: Sequence[Scalar]) -> bool:
    forms = Forms(problem.on_branch(()), has_terms=False)
    plain = [row for i, row in enumerate(forms.smooth.rows) if i not in forms.sides]
    system = replace(forms.smooth, objective=None, F={}, rows=plain)
    at = Evaluation(system, lift(system, x), order=0)
    sides = {row: sign(at.g(i)) for i, row in enumerate(plain)}
    reached = {row.end for row, side in sides.items() if not side}
    return not (
        any(side > 0 or (side and row.is_equality) for row, side in sides.items())
        or any(reached.isdisjoint(pair.ends) for pair in problem.pairs)
        or violation(forms, x)
    )


def _subject(problem: Problem) -> str:
    return "With its discrete choices held, the model" if problem.is_held else "The model"


def by_name(problem: Problem, system: System, weights: Vector) -> dict[str, Scalar]:
    """Positive for an upper bound and negative for a lower one. The rows of D are upper bounds."""
    coefficients = {}
    for i, weight in sorted(weights.items()):
        row = system.rows[i]
        sides = (sign(side) for k, side in row.normal.items() if k < len(problem.constraints))
        coefficients[row.name] = weight * next(sides, 1)
    return coefficients


def together(names: Collection[str]) -> str:
    return grouped(names, 6) + " together" * (len(names) > 1)
