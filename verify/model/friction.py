"""Contacts with Coulomb friction, from arrays."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from verify.errors import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.linear.sparse import Vector
from verify.model.arrays import Array, affine_function, flat, vector
from verify.model.contact import Contact, law_of
from verify.model.problem import PolyhedralEquation, Problem
from verify.model.scope import Scope
from verify.scalars.number import to_float
from verify.scalars.reading import rational

_PARTS = {2: ("n", "t"), 3: ("n", "t1", "t2")}


def friction(
    W: Any,
    b: Any,
    mu: Any,
    dimension: int = 3,
    *,
    parameters: Mapping[Any, Any] | None = None,
    point: Any = None,
    start: Any = None,
    name: str | None = None,
) -> Problem:
    """Contacts with the velocities u = W r + b, under Coulomb's law with the coefficients `mu`.

    The variables are the reactions r, contact by contact, normal part first. They are named
    ``r[0,n]``, ``r[0,t1]`` and so on. `mu` is one number, or one for each contact. `dimension` is 2
    or 3. The keyword arguments are those of `PolyhedralEquation`.
    """
    if dimension not in _PARTS or isinstance(dimension, float):
        raise InputError(f"dimension must be 2 or 3, not {dimension!r}")
    is_sparse = isinstance(W, list) and bool(W) and all(isinstance(row, dict) for row in W)
    size = len(W) if is_sparse else Array.matrix("W", W).require_square()
    count, left_over = divmod(size, dimension)
    if left_over or not count:
        raise InputError(f"W: {size} rows are not a multiple of the dimension, {dimension}")
    scope = Scope([f"r[{k},{p}]" for k in range(count) for p in _PARTS[dimension]], parameters)
    rows = [*map(_exact_row, W)] if is_sparse else Array.matrix("W", W).rows(scope)
    steps, contacts = [_step(rows[k : k + dimension]) for k in range(0, size, dimension)], []
    u = [*map(affine_function, rows, vector("b", b, size, scope))]
    given = flat("mu", mu)
    coefficients = vector("mu", given.repeat(count) if len(given) == 1 else given, count, scope)
    for k, coefficient in enumerate(coefficients):
        own = range(k * dimension, (k + 1) * dimension)
        r = [*map(graph.var, own)]
        mu_k = graph.num(coefficient)
        contacts.append(Contact(f"contact[{k}]", r, [u[j] for j in own], mu_k, steps[k]))
    problem = PolyhedralEquation(
        scope.variables,
        law_of(contacts),
        parameters=scope.parameters,
        point=point,
        start=start,
        name=name,
    )
    problem.contacts = contacts
    return problem


def _exact_row(row: Mapping[int, Any]) -> Vector:
    return {j: rational(a) for j, a in row.items() if a}


def _step(W: Sequence[Mapping[int, Any]]) -> fmpq:
    """A power of ten with ρ‖W‖ < 1 on one contact's rows. Then r can move z every way, so a shift
    in F is as good as one in b, and the verdicts do not depend on ρ."""
    sizes = (sum(abs(to_float(constant_value(graph.num(a)))) for a in row.values()) for row in W)
    if not math.isfinite(bound := 2 * (max(sizes) or 1)):
        raise InputError("W: its entries are too large for floating point")
    return fmpq(10) ** -math.ceil(math.log10(bound))
