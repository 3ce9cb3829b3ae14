"""Minimisation by an augmented Lagrangian, with a barrier that keeps the simple bounds.

Each subproblem is smooth and unconstrained. So dependent or inconsistent linearised constraints do
no harm, and a factorisation of its Hessian shows any negative curvature to follow.
"""

from collections.abc import Generator

import numpy as np

from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.factoring import Solver, factor_definite, largest, row_sizes
from verify.model.floats import Sample
from verify.newton.active_set import Estimate
from verify.newton.globalised.space import (
    NO_MULTIPLIER,
    RUNS_OFF,
    Hopeless,
    Iterates,
    Space,
    Stalled,
)

_MAX_ROUNDS = 40
_MAX_STEPS = 100
_FAR = 1e15


class _Subproblem:
    """The merit function for the estimates y, the penalty ρ and the barrier parameter μ."""

    def __init__(self, space: Space, start: Sample, μ: float) -> None:
        self.space, self.hard = space, space.is_bound
        self.y, self.μ, self.shift = np.zeros(space.count), μ, 0.0
        # Bring the gradients of the objective and of the rows to a size near 1.
        curvature = largest(start.A(self.y).data)
        slope = max(largest(start.F), 1e-2 * min(curvature, 100)) or 1.0
        self.weight = float(np.clip(slope, 1, 10) / slope)
        sizes = np.maximum(
            row_sizes(start.J), np.minimum(np.abs(start.g) / (1 + largest(start.x)) / 100, 1)
        )
        self.scale = 1 / np.where(sizes > 0, sizes, 1)
        self.anchor(start)
        violation = self.violation(start)
        self.ρ = float(
            np.clip(10 * (1 + largest(start.x)) / max(1, float(violation @ violation)), 1, 100)
        )
        self.z = self.μ / -(self.scale * start.g)[self.hard]

    def anchor(self, sample: Sample) -> None:
        """Give each barrier term a minimum near here, so that it drives nothing to infinity."""
        slack = np.abs(self.scale * sample.g)
        self.damping = np.where(self.space.is_equality, 0, 1 / (1 + slack))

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
        barrier = -μ * (np.log(slack[~is_equality]).sum() + self.damping @ g)
        merit = self.weight * sample.objective + gap @ (self.y + ρ * gap / 2) + barrier
        second = np.where(is_equality, ρ, ρ * ν / root)
        ν[hard], second[hard] = μ / slack[hard], self.z / slack[hard]
        return float(merit), ν, second

    def point(self, sample: Sample, ν: Floats) -> Estimate:
        ν = ν.copy()
        ν[self.hard] = self.z
        return Estimate(sample, ν * self.scale / self.weight)

    def factor(self, point: Estimate, second: Floats) -> Solver:
        """Factor the Hessian, with about the least shift that makes it positive definite."""
        A, weights = self.weight * point.A, second * self.scale**2
        metric = 1 / (1 + np.abs(point.x))
        shift, last = 0.0, self.shift
        while not (solve := factor_definite(A, point.sample.J, weights, shift * metric)):
            shift = shift * (4 if last else 20) if shift else max(last / 4, 1e-20) if last else 1e-6
            if shift > 1e40:
                raise Stalled("the second derivatives are too large for floating point", point)
        self.shift = shift
        return solve

    def downward(self, point: Estimate, second: Floats, solve: Solver) -> tuple[Floats, float]:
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
        is_outside = False
        for attempt in range(25):
            if is_outside and length * largest(step / (1e-6 + np.abs(sample.x))) < 1e-7:
                raise Stalled("the steps are blocked by the edge of a function's domain")
            # A first trial is mostly accepted, so its derivatives are worth computing at once.
            trial = self.space.at(sample.x + length * step, 0 if attempt else 2)
            ceiling = merit + 1e-4 * length * slope + noise
            is_outside = is_outside or not trial
            if trial and not self.terms(trial)[0] <= ceiling:
                bend = np.where(hard, 0, trial.g - sample.g - length * change)
                correction = -solve((second * self.scale**2 * bend) @ sample.J)
                is_modest = 1e-9 < largest(correction) / (length * largest(step)) < 1
                trial = self.space.at(trial.x + correction, 0) if is_modest else None
            elif trial and not attempt:
                return trial
            if trial and self.terms(trial)[0] <= ceiling and (trial := self.space.at(trial.x)):
                return trial
            length /= 2 if attempt < 3 else 4
        return None

    def probe(self, sample: Sample, u: Floats, ceiling: float) -> Sample | None:
        """A lower point along the flattest direction, where derivatives may show nothing."""
        for length in (0.2, -0.2, 0.01, -0.01):
            trial = self.space.at(sample.x + length * u, 0)
            if trial and self.terms(trial)[0] < ceiling:
                return self.space.at(trial.x)
        return None

    def minimise(
        self, sample: Sample
    ) -> Generator[tuple[Estimate, bool], None, tuple[Sample, bool]]:
        """Returns the last iterate, and whether it minimises the merit well enough."""
        hard, curvature_pays = self.hard, True
        for count in range(_MAX_STEPS):
            merit, ν, second = self.terms(sample)
            point = self.point(sample, ν)
            if count:
                yield point, False
            if largest(sample.x) > _FAR or merit < -_FAR * 1e5:
                break
            gradient = (
                self.weight * sample.F + ((ν - self.μ * self.damping) * self.scale) @ sample.J
            )
            solve = self.factor(point, second)
            step = -solve(gradient)
            slope = float(gradient @ step)
            if -slope < max(0.1 * self.μ, 1e-15 * abs(merit)):
                u, curvature = self.downward(point, second, solve)
                if curvature_pays and curvature < -1e-9 and -slope < -1e-3 * curvature:
                    u = -u if gradient @ u > 0 else u
                    lower = self.search(sample, u, merit, 1e-3 * curvature, solve, second)
                    # A gain far below μ can wait for a later round.
                    curvature_pays = bool(lower and self.terms(lower)[0] < merit - 1e-3 * self.μ)
                    sample = lower or sample
                    continue
                if -slope < 1e-20 + 1e-15 * abs(merit) or (
                    count and largest(gradient) < max(10 * self.μ, 1e-6)
                ):
                    ceiling = merit + 2 * slope - 1e-10 * (1 + abs(merit))
                    if not (lower := self.probe(sample, u, ceiling)):
                        return sample, True
                    sample = lower
                    continue
            if not (trial := self.search(sample, step, merit, slope, solve, second)):
                return sample, True
            slack, new = -(self.scale * sample.g)[hard], -(self.scale * trial.g)[hard]
            change = (self.μ + self.z * (self.scale * (sample.J @ step))[hard]) / slack - self.z
            z = self.z + change / max(1, largest(np.minimum(change / self.z, 0)) / 0.99)
            self.z, sample = np.clip(z, 1e-6 * self.μ / new, 1e6 * self.μ / new), trial
        return sample, False


def _is_feasible(space: Space, sample: Sample, slack: float = 1e-5) -> bool:
    excess = np.where(space.is_equality, np.abs(sample.g), sample.g)
    return bool((excess <= slack * (1 + abs(sample.J) @ np.abs(sample.x))).all())


def descend(space: Space, start: Sample, μ: float = 0.1) -> Iterates:
    problem, sample, previous, escapes = _Subproblem(space, start, μ), start, np.inf, 0
    for _ in range(_MAX_ROUNDS):
        z = problem.z
        reached, is_minimal = yield from problem.minimise(sample)
        merit, ν, _ = problem.terms(reached)
        point, violation = problem.point(reached, ν), largest(problem.violation(reached))
        has_fallen = reached.objective < start.objective - 10
        if largest(reached.x) > _FAR or merit < -_FAR * 1e5:
            # A penalty that is merely too weak leaves a violation that falls with 1/ρ.
            if has_fallen and _is_feasible(space, reached, 1e-13 if problem.ρ < 1e8 else 1e-6):
                raise Hopeless("the objective appears to be unbounded", point)
            if not has_fallen or problem.ρ > 1e10:
                raise Stalled(RUNS_OFF)
            problem.ρ, problem.z = 100 * problem.ρ, z
            continue
        # Along a curved constraint the way to infinity is too slow to follow to its end.
        is_escaping = not is_minimal and largest(reached.x) > 1.05 * largest(sample.x)
        escapes = escapes + 1 if is_escaping and has_fallen else 0
        if escapes > 5 and _is_feasible(space, reached):
            raise Hopeless("the objective may be unbounded: it falls as the iterates grow", point)
        sample = reached
        yield point, is_minimal
        if violation > max(0.25 * previous, problem.μ * 1e-2, 1e-13) and (
            is_minimal or not _is_feasible(space, sample)
        ):
            problem.ρ *= 10
        if problem.ρ > 1e15 or (problem.ρ > 1e8 and violation > max(0.95 * previous, 1e-5)):
            break
        previous = violation
        if is_minimal:
            problem.y, problem.μ = np.where(problem.hard, 0, ν), max(problem.μ / 10, 1e-16)
        problem.anchor(sample)
        if problem.weight * largest(sample.F) < 1e-2 and problem.weight < 1:
            # The start was far up a steep slope, and the objective has been scaled down too much.
            problem.weight *= 10
            problem.y, problem.z = 10 * problem.y, 10 * problem.z
    if not _is_feasible(space, sample):
        raise Stalled("the constraints appear infeasible: their violation has a local minimum")
    if largest(problem.y) > 1e3:
        raise Stalled(NO_MULTIPLIER, point)
    raise Stalled("the objective stopped falling before the residual was small", point)
