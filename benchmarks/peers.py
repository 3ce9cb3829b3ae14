"""Read and solve one model with the usual solver for its kind, and print the solver and seconds.

HiGHS takes linear programs, Clarabel quadratic ones, and CasADi's Ipopt takes .nl files.
"""

import gzip
import sys
import tempfile
import time
from pathlib import Path


def with_ipopt(file: Path) -> tuple[str, float]:
    import casadi

    casadi.load_nlpsol("ipopt")
    begin, model = time.perf_counter(), casadi.NlpBuilder()
    model.import_nl(str(file))
    nlp = {"x": casadi.vertcat(*model.x), "f": model.f, "g": casadi.vertcat(*model.g)}
    quiet = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes", "expand": True}
    bounds = {"lbx": model.x_lb, "ubx": model.x_ub, "lbg": model.g_lb, "ubg": model.g_ub}
    casadi.nlpsol("solver", "ipopt", nlp, quiet)(x0=model.x_init, **bounds)
    return "Ipopt", time.perf_counter() - begin


def with_highs_or_clarabel(file: Path) -> tuple[str, float]:
    import clarabel
    import highspy
    import numpy as np
    from scipy import sparse as sp

    begin, highs = time.perf_counter(), highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(file))
    model = highs.getModel()
    lp, hessian = model.lp_, model.hessian_
    if not hessian.dim_:
        highs.run()
        return "HiGHS", time.perf_counter() - begin
    n, matrix = lp.num_col_, lp.a_matrix_
    A = sp.csc_matrix((matrix.value_, matrix.index_, matrix.start_), shape=(lp.num_row_, n))
    lower_half = sp.csc_matrix((hessian.value_, hessian.index_, hessian.start_), shape=(n, n))
    G = sp.vstack([A, sp.eye(n)], format="csr")
    low, high = np.append(lp.row_lower_, lp.col_lower_), np.append(lp.row_upper_, lp.col_upper_)
    equal = low == high
    above, below = np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
    rows = sp.vstack([G[equal], G[below], -G[above]], format="csc")
    right = np.concatenate([high[equal], high[below], -low[above]])
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(right) - equal.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    clarabel.DefaultSolver(lower_half.T.tocsc(), lp.col_cost_, rows, right, cones, settings).solve()
    return "Clarabel", time.perf_counter() - begin


if __name__ == "__main__":
    source = Path(sys.argv[1])
    data = gzip.decompress(source.read_bytes()) if source.suffix == ".gz" else source.read_bytes()
    is_nl = ".nl" in source.suffixes
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "model.nl" if is_nl else "model.mps")
        plain.write_bytes(data)
        print(*(with_ipopt if is_nl else with_highs_or_clarabel)(plain))
