"""Test the proved radius on planted regular problems, and measure how much of the basin it covers.

    python benchmarks/newton_radius.py --problems 500

Starts within the radius run Algorithm 6 at 40 digits, with a random element at each step. Each must
come nearer to the planted solution at every step, and reach it. Starts beyond it go outwards along
rays, in steps of 19%, until a run ends elsewhere or breaks down. So the distance to a failing start
is an upper bound of that to the nearest one. The exit status is 1 if a start within fails.
"""

import argparse
import math
import sys
from dataclasses import replace
from itertools import pairwise
from random import Random
from statistics import quantiles

import hypothesis
import numpy as np

import verify
from verify.newton.local import run
from verify.scalars.number import midpoint, to_float
from verify.testing.strategies import composite_equations, polyhedral_equations

FARTHEST = 1000


def problems(count, seed):
    """Distinct ones, of which every second has an affine F."""
    found = {}

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=4 * count,
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(
        composite_equations(singular=False) | polyhedral_equations(singular=False, nonlinear=False)
    )
    def collect(planted):
        if any(part.q.is_round for part in planted.parts):
            return
        squares = tuple((i, i, i, 1) for i in range(planted.x.nrows()))
        products = planted.F.products + squares if len(found) % 2 else ()
        planted = replace(planted, F=replace(planted.F, products=products))
        found.setdefault(planted.problem.to_toml(), planted)

    collect()
    return list(found.values())[:count]


def errors(planted, start, gamma, **options):
    steps = run(planted.problem, start.tolist(), 6, gamma=gamma, max_iterations=40, **options).steps
    solution = planted.x.entries()
    gaps = ([to_float(midpoint(a) - b) for a, b in zip(step.x, solution)] for step in steps)
    return [math.hypot(*gap) for gap in gaps]


def study(planted, random, starts, rays):
    """The radius, the number of failures within it, and the distance to a failing start."""
    found = verify.newton_radius(planted.problem)
    if found.radius is None:
        return None, 0, None
    x, reach = np.array(list(found.x.values())), min(found.radius, FARTHEST)

    def direction():
        v = np.array([random.gauss(0, 1) for _ in x])
        return v / np.linalg.norm(v)

    failures, nearest = 0, math.inf
    for k in range(starts):
        start = x + direction() * reach * (1 - 1e-9 if k % 4 else random.random())
        e = errors(planted, start, found.gamma, digits=40, choose=lambda B: random.choice(list(B)))
        failures += not (e and e[-1] < 1e-25 and all(b < a for a, b in pairwise(e)))
    for v in (direction() for _ in range(rays // 2)):
        for side in (1, -1):
            distance = reach
            while (distance := distance * 2**0.25) < min(nearest, 64 * reach, FARTHEST):
                e = errors(planted, x + side * distance * v, found.gamma)
                if not (e and e[-1] < 1e-6):
                    nearest = distance
    return found.radius, failures, nearest


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("problems", 500), ("starts", 20), ("rays", 8), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    random, rows = Random(options.seed), {"affine": [], "nonlinear": []}
    for planted in problems(options.problems, options.seed):
        result = study(planted, random, options.starts, options.rays)
        rows["nonlinear" if planted.F.products else "affine"].append(result)
        if result[0] is None or result[1]:
            print(
                "A start fails:" if result[1] else "No radius:", planted.problem.to_toml(), sep="\n"
            )
    for kind, results in rows.items():
        radii, failures, _ = zip(*results)
        ratios = [far / radius for radius, _, far in results if radius and far < math.inf]
        print(
            f"{kind}: {len(results)} problems, {radii.count(None)} without a radius, "
            f"{radii.count(math.inf)} with an infinite one, {sum(failures)} failing starts within"
        )
        if len(ratios) > 1:
            shown = ", ".join(f"{q:.1f}" for q in (min(ratios), *quantiles(ratios)))
            print(f"  {len(ratios)} fail within 64 radii; least ratio and quartiles: {shown}")
    return int(any(failures for results in rows.values() for _, failures, _ in results))


if __name__ == "__main__":
    sys.exit(main())
