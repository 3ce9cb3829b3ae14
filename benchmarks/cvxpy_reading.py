"""Reading a 1,000×200 CVXPY lasso exactly, against CVXPY's own compilation of it for Clarabel."""

import time

import cvxpy as cp
import numpy as np

import verify


def lasso(seed):
    random = np.random.default_rng(seed)
    X, y, w = random.normal(size=(1000, 200)), random.normal(size=1000), cp.Variable(200, name="w")
    return cp.Problem(cp.Minimize(cp.sum_squares(X @ w - y) / 2000 + 0.1 * cp.norm1(w)))


def seconds(work, problem):
    start = time.process_time()
    work(problem)
    return time.process_time() - start


if __name__ == "__main__":
    works = (lambda problem: problem.get_problem_data(cp.CLARABEL), verify.from_cvxpy)
    runs = [[seconds(work, lasso(seed)) for work in works] for seed in range(9)]
    compiling, reading = np.median(runs, axis=0)
    print(f"median CPU seconds: CVXPY {compiling:.3f}, from_cvxpy {reading:.3f}")
    print(f"ratio {reading / compiling:.2f}")
