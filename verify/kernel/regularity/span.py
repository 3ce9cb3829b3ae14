"""The curvature of A on the span of K, which decides most problems without any enumeration."""

from contextlib import suppress

from flint import arb

from verify.errors import Undecided
from verify.linear.definite import Curvature, curvature
from verify.linear.exact.elimination import kernel
from verify.linear.exact.null_space import moved_by, null_space
from verify.linear.relations import floats_help
from verify.linear.sparse import (
    Matrix,
    Vector,
    all_rational,
    combination,
    dot,
    restrict,
    symmetric_part,
    times,
)
from verify.scalars.number import ONE, sign
from verify.scalars.traced import Traced

# With more coupled unknowns than this, exact elimination is likely to swell.
_MANY_COUPLED = 60
# With more unknowns than this, a basis of the span may be long and dense.
_FEW_UNKNOWNS, _MANY_UNKNOWNS = 30, 100


def curvature_in_floats(A: Matrix, held: Matrix) -> Curvature | None:
    """The same as `curvature_on_kernel`, where A is semidefinite and floats can prove that."""
    if floats_help([*A, *held]):
        from verify.linear.deflation import flat_directions

        with suppress(Undecided):
            if (flat := flat_directions(A, held)) is not None:
                return Curvature(flat=flat)
    return None


def is_nonsingular_in_floats(A: Matrix, held: Matrix) -> bool:
    """Whether floats prove ZᵀAZ nonsingular on the kernel."""
    if not floats_help([*A, *held]):
        return False
    from verify.linear.bounds.verified import is_nonsingular_on_kernel

    return is_nonsingular_on_kernel(A, held)


def curvature_on_kernel(A: Matrix, held: Matrix) -> Curvature:
    """Classify uᵀAu on {u : held·u = 0}."""
    if len(A) > _MANY_UNKNOWNS and not all_rational([*A, *held]):
        if negative := _negative_in_balls(A, held):
            return Curvature(negative)
    elif sum(len(row) > 1 for row in A) > _MANY_COUPLED:
        from verify.linear.bounds.verified import is_definite_on_kernel

        if is_definite_on_kernel(A, held):
            return Curvature()
    if len(A) > _FEW_UNKNOWNS:
        with suppress(Undecided):
            if found := _if_semidefinite(symmetric_part(A), held):
                return found
    return _on_basis(A, kernel(held, len(A)))


def _negative_in_balls(A: Matrix, held: Matrix) -> Vector | None:
    """A direction of negative curvature that floats propose. Its entries are balls, so it is a
    witness only where the matrices' are too."""
    if not any(isinstance(a, arb | Traced) for row in [*A, *held] for a in row.values()):
        return None
    from verify.linear.guesses.curvature import Form
    from verify.linear.guesses.ranks import measured
    from verify.linear.relations import into_kernel

    with suppress(Undecided):
        form = Form(measured(A, len(A)), measured(held, len(A)))
        guess = {} if form.is_semidefinite else form.negative()
        u = guess and into_kernel({j: arb(a) for j, a in guess.items()}, held)
        return u if u and sign(dot(u, times(A, u))) < 0 else None
    return None


def _on_basis(A: Matrix, Z: Matrix) -> Curvature:
    found = curvature(restrict(A, Z))
    negative = found.negative and combination(found.negative, Z)
    return Curvature(negative, [combination(u, Z) for u in found.flat])


def _if_semidefinite(S: Matrix, held: Matrix) -> Curvature | None:
    """Where S is semidefinite on the unknowns that no bound fixes, uᵀSu = 0 is linear in u."""
    bounds = [row for row in held if len(row) <= 2]
    fixed = set(range(len(S))) - null_space(bounds, range(len(S))).reach if any(S) else set()
    curved = [j for j, row in enumerate(S) if j not in fixed and not fixed.issuperset(row)]
    outer = _on_basis(S, [{j: ONE} for j in curved])
    if not outer.semidefinite:
        return None
    if outer.definite and len(fixed) + len(curved) == len(S):
        return outer
    loose = moved_by(outer.flat)
    flat = [S[j] if j in loose else {j: ONE} for j in curved]
    return Curvature(flat=null_space([*held, *flat], range(len(S))))
