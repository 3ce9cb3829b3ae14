"""The curvature of A on the span of K, which decides most problems without any enumeration."""

from contextlib import suppress

from verify.arithmetic.definite import Curvature, curvature
from verify.arithmetic.elimination import kernel
from verify.arithmetic.sparse import Matrix, combination, restrict, symmetric_part
from verify.errors import Undecided

# With more general rows than this, a basis of the span is likely to be dense.
_FEW_ROWS = 20


def curvature_on_kernel(A: Matrix, held: Matrix) -> Curvature:
    """Classify uᵀAu on {u : held·u = 0}."""
    if sum(len(row) > 2 for row in held) > _FEW_ROWS:
        with suppress(Undecided):
            fixed = [row for row in held if len(row) == 1]
            outer = _on_basis(A, kernel(fixed, len(A)))
            if outer.semidefinite:
                return Curvature(flat=_flat_within(A, held, fixed) if outer.flat else [])
    return _on_basis(A, kernel(held, len(A)))


def _on_basis(A: Matrix, Z: Matrix) -> Curvature:
    found = curvature(restrict(A, Z))
    negative = found.negative and combination(found.negative, Z)
    return Curvature(negative, [combination(u, Z) for u in found.flat])


def _flat_within(A: Matrix, held: Matrix, fixed: Matrix) -> Matrix:
    """Where A is semidefinite on the unknowns that are not fixed, uᵀAu = 0 is linear in u."""
    Z = kernel(fixed, len(A))
    S = symmetric_part(A)
    return kernel([*held, *(combination(z, S) for z in Z)], len(A))
