"""The modulus: the largest norm of Z(ZᵀAZ)⁻¹Zᵀ over the faces, in the variables.

Let E be the symmetric matrix whose eigenvalues are ± the singular values of ZᵀAZ, and let G be the
Gram matrix of the variables on each side. As μ grows, an eigenvalue of E − μG turns negative just
when 1/μ passes a singular value of the matrix above. So counting them compares the norm with 1/μ.
"""

from collections.abc import Iterator
from contextlib import suppress

from flint import arb

from verify.arithmetic.precision import working_precision
from verify.arithmetic.scalars import ONE, midpoint
from verify.arithmetic.sparse import Matrix, add_to
from verify.certificate.cone import SMALL, Cone
from verify.certificate.faces import Face
from verify.certificate.inertia import Factors, bordered, halves, negated
from verify.certificate.linear import restrict
from verify.errors import Undecided


def is_between(cone: Cone, lower: float, upper: float | None) -> bool:
    """No face may be singular."""
    if cone.is_origin:
        return lower <= 0 and (upper is None or upper >= 0)
    if upper is not None and (upper <= 0 or upper < lower):
        return False
    return (upper is None or not _exceeds(cone, upper, False)) and (
        lower <= 0 or _exceeds(cone, lower, True)
    )


def _exceeds(cone: Cone, bound: float, expected: bool) -> bool:
    if cone.is_definite:
        # No face's norm exceeds that of the symmetric part on the whole span.
        is_attained = cone.S is cone.A and cone.faces.is_met(frozenset())
        if is_attained or not expected:
            with suppress(Undecided):
                found = _is_above(cone, cone.S, frozenset(), bound, expected)
                if is_attained or not found:
                    return found
    faces = (face for face in _faces(cone) if cone.faces.is_met(face))
    return any(_is_above(cone, cone.A, face, bound, expected) for face in faces)


def _faces(cone: Cone) -> Iterator[Face]:
    """The largest comes first, and may spare the enumeration."""
    yield frozenset()
    if cone.critical.vertices:
        raise Undecided("the Newton matrices form a continuum")
    yield from filter(None, cone.faces)


def _is_above(cone: Cone, A: Matrix, face: Face, bound: float, expected: bool) -> bool:
    critical, is_symmetric = cone.critical, A is cone.S
    G = [{j: ONE} if j < critical.point.n else {} for j in range(len(A))]
    if is_small := len(A) <= SMALL:
        Z = cone.faces.basis(face)
        K, G, rows = restrict(A, Z), restrict(G, Z), Matrix()
    else:
        rows = critical.rows.basis([*critical.held, *cone.faces.tight(face)])
        K, G = bordered(A, rows), G + [{} for _ in rows]
    parts = [[dict(row) for row in part] for part in halves(K, is_symmetric)]
    count = len(K)
    if is_symmetric and cone.is_definite:
        parts, count = parts[:1], len(K) - len(rows)
    μ = ONE / midpoint(arb(bound))
    for part in parts:
        for i, row in enumerate(part):
            start = i - i % len(K)
            add_to(row, {start + j: a for j, a in G[i - start].items()}, -μ)
    size = sum(map(len, parts))
    for precision in (640, 8192)[: 1 + is_small]:
        for above in (expected, not expected):
            with working_precision(precision), suppress(Undecided):
                found = sum(Factors(negated(part) if above else part).positive for part in parts)
                if found > size - count if above else found >= count:
                    return above
    raise Undecided("a bound is too close to a face's norm to compare them")
