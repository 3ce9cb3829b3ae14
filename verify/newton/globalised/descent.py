"""Minimisation by an augmented Lagrangian, with a barrier that keeps the simple bounds.

Each subproblem is smooth and unconstrained. So dependent or inconsistent linearised constraints do
no harm, and a factorisation of its Hessian shows any negative curvature to follow.
"""

from collections.abc import Generator

import numpy as np

from verify.model.floats import Floats, Sample
from verify.newton.globalised.linear import Solver, factor_definite, largest, row_sizes
from verify.newton.globalised.space import Hopeless, Iterates, Point, Space, Stalled

_MAX_ROUNDS = 40
_MAX_STEPS = 100
_FAR = 1e15


class _Subproblem:
    """The merit function for the estimates y, the penalty ρ and the barrier parameter μ."""

    def __init__(self, space: Space, start: Sample) -> None:
        self.space, self.hard = space, space.is_bound
        self.y, self.μ, self.shift = np.zeros(space.count), 0.1, 0.0
        self.weight, self.scale = 1.0, np.ones(space.count)
        self.rescale(start)
        violation = self.violation(start)
        self.ρ = float(np.clip(10 * (1 + largest(start.x)) / max(1, violation @ violation), 1, 100))
        self.z = self.μ / -(self.scale * start.g)[self.hard]

    def rescale(self, sample: Sample) -> None:
        """Bring the gradients of the objective and the rows to a size near 1."""
        curvature = largest(sample.A(0 * self.y).data)
        slope = max(largest(sample.F), 1e-2 * min(curvature, 100)) or 1.0
        weight = np.clip(slope, 1, 10) / slope
        sizes = np.maximum(row_sizes(sample.J), np.abs(sample.g) / (1 + largest(sample.x)) / 100)
        scale = 1 / np.where(sizes > 0, sizes, 1)
        self.y *= (weight / self.weight) * (self.scale / scale)
        self.weight, self.scale = weight, scale

    def violation(self, sample: Sample) -> Floats:
        g = self.scale * sample.g
        return np.where(self.space.is_equality, g, np.maximum(g, 0))

    def terms(self, sample: Sample) -> tuple[float, Floats, Floats]:
        """The merit, and its first and second derivatives in each scaled row."""
        ρ, μ, hard, is_equality = self.ρ, self.μ, self.hard, self.space.is_equality
        g = self.scale * sample.g
        t = self.y + ρ * g
        root = np.sqrt(t * t + 4 * μ * ρ)
        larger = (root + np.abs(t)) / 2
        ν = np.where(is_equality, t, np.where(t > 0, larger, μ * ρ / larger))
        slack = np.where(hard, -g, μ / ν)
        gap = np.where(is_equality, g, np.where(hard, 0, (ν - self.y) / ρ))
        barrier = -μ * np.log(slack[~is_equality]).sum()
        merit = self.weight * sample.objective + gap @ (self.y + ρ * gap / 2) + barrier
        second = np.where(is_equality, ρ, ρ * ν / root)
        ν[hard], second[hard] = μ / slack[hard], self.z / slack[hard]
        return float(merit), ν, second

    def point(self, sample: Sample, ν: Floats) -> Point:
        ν = ν.copy()
        ν[self.hard] = self.z
        return Point(sample, ν * self.scale / self.weight)

    def factor(self, point: Point, second: Floats) -> Solver:
        """Factor the Hessian, with about the least shift that makes it positive definite."""
        A, weights = self.weight * point.A, second * self.scale**2
        metric = 1 / (1 + np.abs(point.x))
        shift, last = 0.0, self.shift
        while not (solve := factor_definite(A, point.sample.J, weights, shift * metric)):
            shift = shift * (4 if last else 20) if shift else max(last / 4, 1e-20) if last else 1e-6
            if shift > 1e40:
                raise Stalled("the second derivatives are too large for floating point")
        self.shift = shift
        return solve

    def downward(self, point: Point, second: Floats, solve: Solver) -> tuple[Floats, float]:
        """The direction of least curvature by inverse iteration, and that curvature."""
        u, size = self.space.random.standard_normal(self.space.size), 1 + np.abs(point.x)
        for _ in range(30):
            u = solve(u / size)
            u /= largest(u / size)
        across = self.scale * (point.sample.J @ u)
        return u, float(self.weight * u @ (point.A @ u) + second @ across**2)

    def search(
        self,
        sample: Sample,
        step: Floats,
        merit: float,
        slope: float,
        solve: Solver,
        second: Floats,
    ) -> Sample | None:
        """Backtrack along an arc that bends with the constraints."""
        hard, change = self.hard, sample.J @ step
        closing = largest(np.maximum(change[hard] / -sample.g[hard], 0))
        reach = largest(step / (1 + largest(sample.x))) / 3
        length = 1 / max(1, closing / max(0.99, 1 - self.μ), reach)
        noise = 1e-14 * (abs(merit) + 1)
        for _ in range(40):
            trial = self.space.at(sample.x + length * step)
            ceiling = merit + 1e-4 * length * slope + noise
            if trial and self.terms(trial)[0] <= ceiling:
                return trial
            if trial:
                bend = np.where(hard, 0, trial.g - sample.g - length * change)
                correction = -solve((second * self.scale**2 * bend) @ sample.J)
                if 1e-9 < largest(correction) / (length * largest(step)) < 1:
                    trial = self.space.at(trial.x + correction)
                    if trial and self.terms(trial)[0] <= ceiling:
                        return trial
            length /= 2
        return None

    def minimise(self, sample: Sample) -> Generator[tuple[Point, bool], None, tuple[Sample, bool]]:
        """Returns the last iterate, and whether it minimises the merit well enough."""
        hard = self.hard
        for count in range(_MAX_STEPS):
            merit, ν, second = self.terms(sample)
            point = self.point(sample, ν)
            if count:
                yield point, False
            if largest(sample.x) > _FAR or merit < -_FAR * 1e5:
                break
            gradient = self.weight * sample.F + (ν * self.scale) @ sample.J
            solve = self.factor(point, second)
            step = -solve(gradient)
            slope = float(gradient @ step)
            if -slope < max(0.1 * self.μ, 1e-15 * abs(merit)):
                u, curvature = self.downward(point, second, solve) if self.shift else (step, 0)
                if curvature < -1e-9 and -slope < -1e-3 * curvature:
                    step = -u if gradient @ u > 0 else u
                    slope = float(gradient @ step) + 1e-3 * curvature
                elif count and largest(gradient) < max(10 * self.μ, 1e-6):
                    return sample, True
            if not (trial := self.search(sample, step, merit, slope, solve, second)):
                return sample, True
            if -slope < 1e-15 * abs(merit):
                return trial, True
            slack, new = -(self.scale * sample.g)[hard], -(self.scale * trial.g)[hard]
            change = (self.μ + self.z * (self.scale * (sample.J @ step))[hard]) / slack - self.z
            z = self.z + change / max(1, largest(np.minimum(change / self.z, 0)) / 0.99)
            self.z, sample = np.clip(z, 1e-6 * self.μ / new, 1e6 * self.μ / new), trial
        return sample, False


def descend(space: Space, start: Sample) -> Iterates:
    problem, sample, previous = _Subproblem(space, start), start, np.inf
    for _ in range(_MAX_ROUNDS):
        z = problem.z
        reached, is_minimal = yield from problem.minimise(sample)
        violation = largest(problem.violation(reached))
        ran_away = largest(reached.x) > _FAR or problem.terms(reached)[0] < -_FAR * 1e5
        if ran_away:
            if violation <= 1e-9 * (1 + largest(reached.x)) or problem.ρ > 1e10:
                if reached.objective * problem.weight > start.objective * problem.weight - 20:
                    raise Stalled("the iterates run off to infinity")
                raise Hopeless("the objective appears to be unbounded")
            problem.ρ, problem.z = 100 * problem.ρ, z
            continue
        sample, ν = reached, problem.terms(reached)[1]
        yield problem.point(sample, ν), is_minimal
        if is_minimal:
            problem.y = np.where(problem.hard, 0, ν)
        if violation > max(0.25 * previous, problem.μ * 1e-2, 1e-13):
            problem.ρ *= 10
        if problem.ρ > 1e13 or (problem.ρ > 1e8 and violation > max(0.95 * previous, 1e-5)):
            break
        previous = violation
        if is_minimal:
            problem.μ = max(problem.μ / 10, 1e-16)
        if problem.weight * largest(sample.F) < 1e-2 and problem.weight < 1:
            problem.weight, problem.y, problem.z = (
                10 * v for v in (problem.weight, problem.y, problem.z)
            )
    if largest(problem.violation(sample)) > 1e-5:
        raise Stalled("the constraints appear infeasible: their violation has a local minimum")
    raise Stalled("the objective stopped falling before the residual was small")
