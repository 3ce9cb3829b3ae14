"""For the writer: an exact solution of homogeneous equations, as deep in some cones as it can be.

An interior-point method ends near the middle of the solutions. Its free unknowns are rounded, ever
more finely, and the others follow exactly.
"""

from collections.abc import Collection
from fractions import Fraction
from math import sqrt

from flint import fmpq

from verify.arithmetic.scalars import ZERO, sign, to_float
from verify.arithmetic.simplex import largest_support
from verify.arithmetic.sparse import Matrix, Vector, support
from verify.certificate.chart import ConeTwin
from verify.certificate.cones import CONES
from verify.certificate.linear import Echelon
from verify.errors import Undecided

# A cone, its columns, and whether they lie in its dual.
Cones = list[tuple[ConeTwin, range, bool]]
_DENOMINATORS = (10, 100, 1000, 10**4, 10**6, 10**12)
_NEGLIGIBLE = 1e-4


def inside(equations: Matrix, signed: Collection[int], cones: Cones, width: int) -> Vector:
    if not cones:
        return support(largest_support(equations, signed))
    near = _central(equations, signed, cones, width)
    size = max(abs(near[j]) for j in [*signed, *(j for _, block, _ in cones for j in block)])
    size = near[-1] if width - 1 in signed and near[-1] > 1e-9 * size else size
    found: list[tuple[int, Vector]] = []
    heads = [j for _, block, _ in cones for j in block]
    for negligible in (_NEGLIGIBLE, 1e-8):
        zeros = [{j: fmpq(1)} for j in (*signed, *heads) if abs(near[j]) < negligible * size]
        echelon = Echelon([*equations, *zeros], width, {width - 1})
        for limit in _DENOMINATORS:
            rounded = {j: Fraction(near[j] / size).limit_denominator(limit) for j in echelon.free}
            u = echelon.completed({j: fmpq(*a.as_integer_ratio()) for j, a in rounded.items()})
            if (depth := _depth(u, signed, cones)) is not None:
                found.append((depth, support(u)))
    if not found:
        raise Undecided("no exact point of the cones was found")
    return max(found, key=lambda pair: pair[0])[1]


def _depth(u: Vector, signed: Collection[int], cones: Cones) -> int | None:
    """A measure of the face that u is inside, or None if it is outside a cone."""
    sides = [sign(u.get(j, ZERO)) for j in signed]
    for cone, block, is_dual in cones:
        v = [u.get(j, ZERO) for j in block]
        if cone.side(v := cone.primal(v) if is_dual else v) < 0:
            return None
        scales = cone.primal([fmpq(1)] * len(v))
        sides.append(len(cone.exposed([a / b for a, b in zip(v, scales)]).movable))
    return sum(sides) if min(sides) >= 0 else None


def _central(equations: Matrix, signed: Collection[int], cones: Cones, width: int) -> list[float]:
    import clarabel
    import numpy as np
    from scipy.sparse import csc_array, dok_array

    rows = [{j: to_float(a) for j, a in row.items()} for row in equations if row]
    total = dict.fromkeys(signed, 1.0)
    kinds = [clarabel.ZeroConeT(len(rows) + 1), clarabel.NonnegativeConeT(len(signed))]
    conic = [{j: -1.0} for j in signed]
    for cone, block, is_dual in cones:
        if cone is CONES["second_order"]:
            kinds.append(clarabel.SecondOrderConeT(len(block)))
            conic += [{j: -1.0} for j in block]
            total[block[0]] = 1.0
        else:
            # Clarabel takes the upper triangle by columns, scaled to preserve inner products.
            place, off = cone.shown([fmpq(j + 1) for j in block]), sqrt(0.5 if is_dual else 2)
            kinds.append(clarabel.PSDTriangleConeT(len(place)))
            for j, column in enumerate(place):
                conic += [{int(column[i]) - 1: -1.0 if i == j else -off} for i in range(j + 1)]
                total[int(column[j]) - 1] = 1.0
    A = dok_array((len(rows) + 1 + len(conic), width))
    for i, row in enumerate([total, *rows, *conic]):
        for j, a in row.items():
            A[i, j] = a
    b, settings = np.zeros(A.shape[0]), clarabel.DefaultSettings()
    b[0], settings.verbose = 1, False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-13
    P = csc_array((width, width))
    x = clarabel.DefaultSolver(P, np.zeros(width), csc_array(A), b, kinds, settings).solve().x
    if not (np.isfinite(x).all() and any(x)):
        raise Undecided("no point of the cones was found")
    return list(x)
