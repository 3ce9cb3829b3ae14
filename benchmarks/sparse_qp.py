"""How the audit of a solver's point scales from 10,000 to 100,000 variables."""

import json
import resource
import subprocess
import sys
import time

import clarabel
import numpy as np
from scipy import sparse as sp

import verify


def measure(n: int) -> dict[str, float]:
    """A banded QP with bounds and n/4 equalities, solved by Clarabel at its default tolerances."""
    rng = np.random.default_rng(0)
    P = sp.diags_array([-1.0, 4.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csc")
    q, m = rng.standard_normal(n), n // 4
    A, b = sp.kron(sp.eye_array(m), [[1.0, 2.0, 1.0, 0.0]], format="csc"), rng.uniform(0.5, 1, m)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    rows = sp.vstack([A, -sp.eye_array(n)], format="csc")
    cones = [clarabel.ZeroConeT(m), clarabel.NonnegativeConeT(n)]
    right = np.append(b, np.zeros(n))
    x = clarabel.DefaultSolver(sp.triu(P, format="csc"), q, rows, right, cones, settings).solve().x

    begin = time.perf_counter()
    result = verify.audit(verify.qp(P, q, A=A, b=b, lb=np.zeros(n)), x, time_limit=None)
    seconds = time.perf_counter() - begin
    assert result.checks["strong_regularity"].status == "holds", result.checks
    assert result.checks["strong_regularity"].evidence != "numerical"
    return {"seconds": seconds, "MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def main() -> None:
    if len(sys.argv) > 1:
        print(json.dumps(measure(int(sys.argv[1]))))
        return
    runs = []
    for n in (10_000, 100_000):
        runs.append(json.loads(subprocess.check_output([sys.executable, __file__, str(n)])))
        print(f"n = {n:,}: {runs[-1]['seconds']:.1f} s, {runs[-1]['MB']:.0f} MB")
    small, large = runs
    print(
        f"time {large['seconds'] / small['seconds']:.1f}×, memory {large['MB'] / small['MB']:.1f}×"
    )


if __name__ == "__main__":
    main()
