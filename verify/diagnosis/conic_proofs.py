"""The search for a conflict, or a ray of descent, in an affine model with cones.

Clarabel proposes each, and facial reduction finds a rational one that is checked exactly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse as sp

from verify.convex import clarabel_programs
from verify.convex.facial import Membership, deepest
from verify.convex.self_dual import Cone
from verify.convex.semidefinite import HALF_LINE
from verify.kernel.unsolvable import Weights, affine_forms
from verify.linear.guesses.arrays import to_csr
from verify.linear.sparse import Matrix, Vector, dense, dot, scaled, transpose
from verify.model.system import System
from verify.scalars.number import ONE, ZERO, Scalar, sign, to_float

_MAX_SOLVES = 60


class Member(NamedTuple):
    """Affine forms that lie in a cone, or else are zero. Their constants are in the last column.
    A scalar constraint has its `row`."""

    name: str
    cone: Cone | None
    forms: Matrix
    row: int | None = None


def _members(system: System) -> list[Member]:
    """The constraints that are affine."""
    affine = [i for i, row in enumerate(system.rows) if row.g.degree <= 1]
    members = [
        Member(row.name, None if row.is_equality else HALF_LINE, [scaled(form, -ONE)], i)
        for i, form in zip(affine, affine_forms(system, [system.rows[i].g for i in affine]))
        for row in [system.rows[i]]
    ]
    blocks = (b for b in system.blocks if all(arg.degree <= 1 for arg in b.args))
    return members + [Member(b.name, b.cone, affine_forms(system, b.args)) for b in blocks]


def _solved(members: Sequence[Member], size: int, cost: Vector) -> clarabel_programs.Proposal:
    ordered = sorted(members, key=lambda member: member.cone is not None)
    M = to_csr([form for member in ordered for form in member.forms], size + 1)
    cones, q = [m.cone for m in ordered if m.cone], to_csr([cost], size).toarray()[0]
    constants = M[:, [size]].toarray()[:, 0]
    zero = sp.csr_array((size, size))
    return clarabel_programs.minimise(zero, q, M[:, :size], constants, cones, 1e-8)


def _fewest(members: list[Member], size: int) -> list[Member]:
    """Drop members, many at a time, while the others still seem to conflict."""
    kept, groups = set(range(len(members))), [np.arange(len(members))]
    for _ in range(_MAX_SOLVES):
        if not groups:
            break
        fewer = kept.difference((group := groups.pop()).tolist())
        if fewer and _solved([members[k] for k in sorted(fewer)], size, {}).status == "infeasible":
            kept = fewer
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    return [members[k] for k in sorted(kept)]


class Weighted(NamedTuple):
    """A member's forms are multiplied by the `entries`, a dual point that has this trace."""

    member: Member
    trace: Scalar
    entries: list[Scalar]


def conic_conflict(system: System) -> list[Weighted] | None:
    """Weighted members that add up to a negative constant."""
    members, size = _members(system), system.size
    if not members or _solved(members, size, {}).status != "infeasible":
        return None
    members = _fewest(members, size)
    weighted: Matrix = []
    cones: list[Membership] = []
    layout = []
    for member in members:
        weights = member.cone.weights if member.cone else [1]
        places = range(len(weighted), len(weighted) + len(weights))
        weighted += [scaled(form, ONE * weight) for form, weight in zip(member.forms, weights)]
        layout.append((places, weights, member.cone.centre if member.cone else [1]))
        if member.cone:
            cones.append((member.cone, [{k: ONE} for k in places]))
    *balance, constant = transpose(weighted, size + 1)
    excess = scaled(constant, -ONE)
    point = deepest(balance, [*cones, (HALF_LINE, [excess])], len(weighted)).point
    if sign(dot(excess, point)) <= 0:
        return None
    found = []
    for member, (places, weights, centre) in zip(members, layout):
        if sign(trace := dot(dict(zip(places, centre)), point)):
            entries = [weight * point.get(k, ZERO) for k, weight in zip(places, weights)]
            found.append(Weighted(member, trace, entries))
    return found


def weights_of(members: Sequence[Weighted], system: System) -> Weights:
    """For the kernel, with a largest trace of 1."""
    top = max((sign(each.trace) * each.trace for each in members), key=to_float)
    places = {block.name: k for k, block in enumerate(system.blocks)}
    rows = {member.row: trace / top for member, trace, _ in members if member.row is not None}
    blocks = ((m.name, entries) for m, _, entries in members if m.row is None)
    return Weights(rows, {places[name]: [a / top for a in entries] for name, entries in blocks})


def shortfall(conflict: Sequence[Weighted], k: int, size: int) -> float | None:
    """In floating point, the least move of one member's bound that lets them all hold. The weights
    only bound it from below, since a cone has many other points that prove a conflict."""
    members = []
    for place, (member, trace, _) in enumerate(conflict):
        centre = member.cone.centre if member.cone else [sign(trace)]
        # The move is one more unknown, which comes before the constants.
        forms = [
            {j + (j == size): a for j, a in form.items()} | {size: ONE * c * (place == k)}
            for form, c in zip(member.forms, centre)
        ]
        members.append(member._replace(forms=forms))
    found = _solved(members, size + 1, {size: ONE})
    return float(found.x[size]) if found.status == "solved" else None


def conic_ray(system: System) -> tuple[list[Scalar], Vector] | None:
    """A feasible point, and a direction that stays in every cone and along which a linear objective
    falls."""
    members, size, objective = _members(system), system.size, system.objective
    if len(members) < len(system.rows) + len(system.blocks) or system.F or system.unused:
        return None
    if not (objective and objective.degree == 1):
        return None
    cost = {j: a for j, a in affine_forms(system, [objective])[0].items() if j < size}
    if _solved(members, size, cost).status != "unbounded":
        return None
    equations = [member.forms[0] for member in members if not member.cone]
    cones: list[Membership] = [(member.cone, member.forms) for member in members if member.cone]
    # The last unknown multiplies the constants: zero for a direction, positive for a point.
    last, fall = {size: ONE}, scaled(cost, -ONE)
    u = deepest([*equations, last], [*cones, (HALF_LINE, [fall])], size + 1).point
    if sign(dot(fall, u)) <= 0:
        return None
    x = deepest(equations, [*cones, (HALF_LINE, [last])], size + 1).point
    if sign(scale := dot(last, x)) <= 0:
        return None
    return dense(scaled(x, ONE / scale), size + 1)[: system.n], u
