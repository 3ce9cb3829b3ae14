"""A dense convex QP with weakly active bounds, proved, against one SVD of its KKT matrix."""

import argparse
import time

import numpy as np

import verify


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1000)
    parser.add_argument("--weak", type=int, default=300)
    arguments = parser.parse_args()
    n, weak = arguments.size, arguments.weak
    rng = np.random.default_rng(0)
    B = rng.integers(-9, 10, (n, n)).astype(float)
    P = B @ B.T + np.eye(n)
    x = np.append(np.zeros(weak), rng.integers(1, 10, n - weak))
    J = np.eye(n)[:weak]
    kkt = np.block([[P, J.T], [J, np.zeros((weak, weak))]])

    times = []
    for _ in range(3):
        begin = time.perf_counter()
        np.linalg.svd(kkt)
        times.append(time.perf_counter() - begin)
    svd = min(times)
    print(f"one SVD: {svd:.2f} s")
    begin = time.perf_counter()
    problem = verify.qp(P, -P @ x, lb=np.zeros(n))
    build = time.perf_counter() - begin
    print(f"building the problem: {build:.2f} s")
    for label, point in (("the exact point", x), ("a point off by 1e-8", x + 1e-8 * rng.random(n))):
        begin = time.perf_counter()
        result = verify.audit(problem, point)
        seconds = time.perf_counter() - begin
        stability = result.checks["strong_regularity"]
        assert (stability.status, stability.evidence, result.faces) == ("holds", "exact", 2**weak)
        print(
            f"audit from {label}: {seconds:.2f} s, {seconds / svd:.1f}× the SVD, "
            f"{(seconds + build) / svd:.1f}× with building"
        )


if __name__ == "__main__":
    main()
