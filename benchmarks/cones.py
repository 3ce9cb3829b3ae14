"""The audit of Clarabel's point on random dense cone programs, against Clarabel's own time."""

import sys
import time

import clarabel
import numpy as np
from flint import fmpq
from scipy import sparse as sp

import verify
from verify.convex.catalogue import FUNCTIONS
from verify.model.function import Function


def _affine(row, constant) -> Function:
    return Function(fmpq(int(constant)), {j: fmpq(int(a)) for j, a in enumerate(row) if a})


def _clarabel(c, A, b, cones):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    begin = time.process_time()
    P = sp.csc_matrix((len(c), len(c)))
    x = (
        clarabel.DefaultSolver(P, c * 1.0, sp.csc_matrix(-A * 1.0), b * 1.0, cones, settings)
        .solve()
        .x
    )
    return x, time.process_time() - begin


def socp(rng, n=200, count=40, size=10):
    """The origin is strictly feasible, and the cost is that of a strictly feasible multiplier."""
    A, b = rng.integers(-99, 100, (count, size, n)), rng.integers(-99, 100, (count, size))
    s = rng.integers(-9, 10, (count, size))
    for part in (b, s):
        part[:, 0] = 1.5 * np.linalg.norm(part[:, 1:], axis=1) + 1
    c = np.einsum("kin,ki->n", A, s)
    rows = [[_affine(*pair).node() for pair in zip(*block)] for block in zip(A, b)]
    constraints = [(None, FUNCTIONS["norm"](*tail) - head, 0) for head, *tail in rows]
    cones = [clarabel.SecondOrderConeT(size)] * count
    return c, constraints, _clarabel(c, A.reshape(-1, n), b.ravel(), cones)


def sdp(rng, n=100, order=20):
    A, root = rng.integers(-49, 50, (n, order, order)), rng.integers(-3, 4, (order, order))
    A, b = A + A.transpose(0, 2, 1), 100 * np.eye(order, dtype=int)
    c = np.einsum("nij,ij->n", A, root @ root.T + np.eye(order, dtype=int))
    matrix = [[_affine(A[:, i, j], b[i, j]) for j in range(order)] for i in range(order)]
    i, j = np.tril_indices(order)
    scale, cones = np.where(i == j, 1, 2**0.5), [clarabel.PSDTriangleConeT(order)]
    return c, [verify.psd(matrix)], _clarabel(c, (A[:, i, j] * scale).T, b[i, j] * scale, cones)


def main() -> None:
    for model in (m for m in (socp, sdp) if m.__name__ in (sys.argv[1:] or [m.__name__])):
        for seed in range(3):
            c, constraints, (x, solving) = model(np.random.default_rng(seed))
            names = [f"x{k}" for k in range(len(c))]
            problem = verify.PolyhedralEquation(
                names, minimize=_affine(c, 0), constraints=constraints
            )
            begin = time.process_time()
            check = verify.audit(problem, x, time_limit=None).checks["strong_regularity"]
            seconds = time.process_time() - begin
            print(
                f"{model.__name__} {seed}: {check.status} ({check.evidence}) in {seconds:.2f} s, "
                f"Clarabel {solving:.2f} s, {seconds / (10 * solving + 2):.2f} of the allowance",
                flush=True,
            )


if __name__ == "__main__":
    main()
