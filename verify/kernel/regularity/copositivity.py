"""Whether uᵀAu > 0 on a cone on whose span it is indefinite."""

from contextlib import suppress

from verify.errors import Undecided
from verify.kernel.regularity.critical_cone import CriticalCone
from verify.linear.definite import curvature
from verify.linear.exact.dense import schur_complement, solve
from verify.linear.exact.elimination import relations
from verify.linear.sparse import (
    Matrix,
    Vector,
    add_to,
    combination,
    dense,
    dot,
    restrict,
    sparse,
    symmetric_part,
    times,
)
from verify.minors.question import subsets_by_size
from verify.scalars.number import ONE, ZERO, ball, sign
from verify.walk import overlapping


def worst_direction(
    A: Matrix, cone: CriticalCone, may_enumerate: bool = True
) -> tuple[Vector | None, str]:
    """A direction of K with negative curvature, else one with none, else None; and the argument."""
    S, lineality = symmetric_part(A), cone.lineality
    on_lineality = restrict(S, lineality)
    found = curvature(on_lineality)
    if found.negative:
        return combination(found.negative, lineality), ""
    flat = [combination(u, lineality) for u in found.flat]
    for line in flat:
        for ray in (combination(ray, cone.edges) for ray in cone.rays):
            image = times(S, ray)
            if sign(coupling := dot(line, image)):
                add_to(ray, line, -(1 + dot(ray, image)) / (2 * coupling))
                return ray, ""

    # Minimise over the lineality space, which leaves a form on the pointed part.
    kept = [lineality[k] for k in relations(on_lineality).solved] if flat else lineality
    basis = [*kept, *cone.edges]
    H = [dense(row, len(basis)) for row in restrict(S, basis)]
    reduced = schur_complement(H, range(len(kept)), range(len(kept), len(basis)))
    if reduced is None:
        raise Undecided("the curvature is too near zero to be told from rounding")
    M, X = ([sparse(row) for row in part] for part in reduced)
    s, argument = _on_pointed_cone(M, cone, may_enumerate)
    if s is None:
        return (flat[0] if flat else None), argument
    direction = combination(s, cone.edges)
    add_to(direction, combination(times(X, s), kept), -ONE)
    return direction, ""


def _on_pointed_cone(
    M: Matrix, cone: CriticalCone, may_enumerate: bool
) -> tuple[Vector | None, str]:
    harmful = [
        {j: a for j, a in row.items() if i == j or not ball(a) >= 0}
        for i, row in enumerate(restrict(M, cone.rays))
    ]
    with suppress(Undecided):
        if curvature(harmful).definite:
            return None, "it stays definite on K's rays when their positive couplings are dropped"
    if not may_enumerate:
        raise Undecided("only an enumeration can decide copositivity")
    faces = cone.faces()
    if cone.is_simplicial:
        # Rays that no negative coupling links cannot lower the curvature together.
        groups = overlapping([[i, *row] for i, row in enumerate(harmful)])
        faces = (cone.face(rays) for group in groups for rays in subsets_by_size(group))
    # The minimum over the slice Σs = 1 is the only stationary point on some face.
    flat = None
    for face in faces:
        size = len(face.basis)
        sums = [sum(ray.values(), ZERO) for ray in face.basis]
        bordered = [[*dense(row, size), -c] for row, c in zip(restrict(M, face.basis), sums)]
        solution = solve([*bordered, [*sums, ZERO]], [[ZERO]] * size + [[ONE]])
        if solution is None or (value := sign(solution[-1][0])) > 0:
            continue
        s = combination(sparse([entry[0] for entry in solution[:-1]]), face.basis)
        if all(sign(dot(row, s)) >= 0 for row in cone.slacks):
            if value < 0:
                return s, ""
            flat = s
    return flat, "its minimum was computed on every face"
