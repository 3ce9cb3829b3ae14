"""An audit that decides 2^k faces with proof, beside the plain floating-point recursion without it.

python benchmarks/minors.py [--order 22] [--cpu-time]
"""

import argparse
import random
import resource
import sys
import time

import numpy as np
from flint import fmpq, fmpq_mat

import verify


def hard_p_matrix(k):
    """A dense, nonsymmetric P-matrix whose rows differ in scale by up to 10¹².

    It is a perturbation of blocks I + 3Π, with Π a cycle of length 3. Such a block is a P-matrix
    with eigenvalues in the left half-plane, so no diagonal scaling makes it definite or dominant.
    """
    rng = random.Random(0)
    M = [
        [fmpq(rng.randint(1, 999) * rng.choice([-1, 1]), 500_000) for _ in range(k)]
        for _ in range(k)
    ]
    order = rng.sample(range(k), k)
    for a, b, c in zip(order[::3], order[1::3], order[2::3]):
        for i, j in [(a, b), (b, c), (c, a)]:
            M[i][j] += 3
    for i in range(k):
        M[i][i] += 1
        scale = fmpq(10) ** rng.randint(-6, 6)
        M[i] = [scale * entry for entry in M[i]]
    return M


def with_zero_minor(M, subset):
    """M with one diagonal entry moved so that the minor on `subset` vanishes."""

    def minor(indices):
        return fmpq_mat([[M[i][j] for j in indices] for i in indices]).det()

    planted = [row[:] for row in M]
    planted[subset[-1]][subset[-1]] -= minor(subset) / minor(subset[:-1])
    return planted


def plain_recursion(A):
    """The P-matrix test of Tsatsomeros and Li, one NumPy call after another."""
    if A[0, 0] <= 0:
        return False
    if len(A) == 1:
        return True
    rest = A[1:, 1:]
    return plain_recursion(rest) and plain_recursion(rest - np.outer(A[1:, 0] / A[0, 0], A[0, 1:]))


def audit(M):
    """All the checks, on the LCP whose k rows are all weakly active at the origin."""
    zero = [0] * len(M)
    return verify.audit(verify.lcp(M, zero), zero, time_limit=None)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--order", type=int, default=22, choices=range(10, 31), metavar="K")
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine")
    options = parser.parse_args()
    k, clock = options.order, time.process_time if options.cpu_time else time.perf_counter

    def timed(function, argument):
        start = clock()
        return function(argument), clock() - start

    def row(label, seconds):
        return f"{label:28}{seconds:8.3f} s{1e6 * seconds / 2**k:8.3f} µs a minor"

    audit(hard_p_matrix(9))  # loads the libraries
    M = hard_p_matrix(k)
    # Nearly the last subset that the recursion reaches.
    face = tuple(i for i in range(k) if i != k - 4)
    positive, peer = timed(plain_recursion, np.array(M, dtype=float))
    assert positive
    print(f"k = {k}: {2**k:,} principal minors")
    print(row("plain recursion, no proof", peer))
    for label, matrix, status in [
        ("proving stability", M, "holds"),
        ("finding the singular face", with_zero_minor(M, face), "fails"),
    ]:
        result, seconds = timed(audit, matrix)
        assert all(check.status != "undecided" for check in result.checks.values())
        regularity = result.checks["face_regularity"]
        assert (regularity.status, regularity.evidence) == (status, "exact")
        if regularity.witness:
            assert len(regularity.witness["face"]["released"]) == len(face)
        else:
            assert "recursion over all" in result.checks["lipschitz_stability"].reason
        print(row(label, seconds), f"{peer / seconds:6.0f}× faster")
    unit = 1 if sys.platform == "darwin" else 1024
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
