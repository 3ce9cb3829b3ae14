"""The linearised problem on the critical cone, whose solution is the directional derivative."""

from collections.abc import Sequence
from functools import partial

from flint import arb

from verify.errors import Undecided
from verify.kernel.regularity import lorentz
from verify.kernel.regularity.active import ActiveSet
from verify.linear.exact.elimination import CONSTANT, Echelon, dependencies, relations
from verify.linear.programs.feasibility import nonnegative_solution
from verify.linear.sparse import Matrix, Vector, add_to, combination, dense, sparse, transpose
from verify.minors.question import subsets_by_size
from verify.model.system import Evaluation
from verify.scalars.number import ONE, ZERO, Scalar, sign
from verify.scalars.recognition import simplest

_FEW = 50


class LinearisedProblem:
    """0 = Au + b·dp + Σ μᵢ∇gᵢ, where ∇gᵢ·u + ∂ₚgᵢ·dp is zero on the binding rows, and on the weak
    ones is at most zero and complementary to μᵢ >= 0. Row i's μ or slack is unknown `size` + i.

    `at` has the parameter as its last unknown, and dp is ±1.
    """

    def __init__(self, active: ActiveSet, at: Evaluation, dp: int, binding: list[int]) -> None:
        self.active, self.size, self.dp = active, active.system.size, dp
        self.A = at.A(active.multipliers)[: self.size]
        self.weak = sorted(set(active.tight) - set(binding))
        self._is_dependent = False
        if active.dependencies:
            gradients = active.point.gradients
            # The guarantee that a derivative exists makes dependent equations redundant.
            binding = [binding[k] for k in relations([gradients[i] for i in binding]).solved]
            self._is_dependent = bool(dependencies([gradients[i] for i in binding + self.weak]))
        self.gradients = {i: at.gradient(i) for i in binding + self.weak}

    def direction(self, may_pivot: bool) -> list[Scalar]:
        """The u in all the unknowns. Its part in x must be known to be unique."""
        solution = self._by_pivoting() if may_pivot and not self._is_dependent else self._by_trial()
        return dense(solution, self.size)

    def at_vertex(self, cone: Sequence[int]) -> list[Scalar]:
        """The u, where the slacks τ of some weak rows and their μ lie in a second-order cone."""
        others = [i for i in self.weak if i not in cone]
        for released in subsets_by_size(others, smallest=0):
            respond = partial(self._with_slacks, set(released), cone)
            c, *shifted = (
                sparse([self._plain(solution.get(self.size + i, ZERO)) for i in cone])
                for solution in map(respond, [{}, *({k: ONE} for k in range(len(cone)))])
            )
            M = transpose([combination({0: ONE, 1: -ONE}, [mu, c]) for mu in shifted], len(cone))
            solution = respond(lorentz.complementary(M, c))
            if all(sign(solution.get(self.size + i, ZERO)) >= 0 for i in others):
                return dense(solution, self.size)
        raise Undecided("the linearised problem has no solution")

    def _plain(self, value: Scalar) -> Scalar:
        return simplest(value, 1e-10) if self.active.point.evidence == "numerical" else value

    def _with_slacks(self, released: set[int], cone: Sequence[int], tau: Vector) -> Vector:
        equations, place = self._equations(released), list(self.gradients)
        for k, slack in tau.items():
            add_to(equations[self.size + place.index(cone[k])], {CONSTANT: slack}, ONE)
        return self._solve(equations)

    def _by_pivoting(self) -> Vector:
        """Murty's least-index rule, which ends because the matrix is a P-matrix."""
        released: set[int] = set()
        while True:
            solution = self._solve(self._equations(released))
            wrong = (i for i in self.weak if sign(solution.get(self.size + i, ZERO)) < 0)
            if (row := next(wrong, None)) is None:
                return solution
            released ^= {row}

    def _solve(self, equations: Matrix) -> Vector:
        """Balls widen over a long elimination, but only elimination shows an exact zero."""
        evidence = self.active.point.evidence
        if evidence == "exact":
            if not (echelon := Echelon(equations)).consistent:
                raise Undecided("the linearised problem is singular")
            return echelon.complete({CONSTANT: ONE})
        if evidence == "interval" and (self.weak or self.size <= _FEW):
            return Echelon(equations).complete({CONSTANT: ONE})
        from verify.linear.bounds.verified import enclosed_solution
        from verify.linear.guesses.arrays import to_csr
        from verify.linear.guesses.lu import Factors

        unknowns = [*range(self.size), *(self.size + i for i in self.gradients)]
        position = {column: k for k, column in enumerate(unknowns)}
        rows = [{position[c]: a for c, a in row.items() if c != CONSTANT} for row in equations]
        right = [-row.get(CONSTANT, ZERO) for row in equations]
        if evidence == "interval":
            if solution := enclosed_solution(rows, right):
                return dict(zip(unknowns, solution))
            return Echelon(equations).complete({CONSTANT: ONE})
        if not (factors := Factors.of(to_csr(rows, len(rows)))).least:
            raise Undecided("the linearised problem is singular in floating point")
        values = factors.solve(to_csr([dict(enumerate(right))], len(rows)).toarray()[0])
        values[abs(values) < 1e-12 * abs(values).max()] = 0
        return {column: arb(value) for column, value in zip(unknowns, values.tolist())}

    def _by_trial(self) -> Vector:
        weak = self.weak
        signed = {self.size + i for i in weak}
        for held in subsets_by_size(weak, smallest=0):
            solution = nonnegative_solution(self._equations(set(weak) - set(held)), signed)
            if solution is not None:
                return solution
        raise Undecided("the linearised problem has no solution")

    def _equations(self, released: set[int]) -> Matrix:
        def moved(row: Vector) -> Vector:
            shift = {CONSTANT: self.dp * row.get(self.size, ZERO)}
            return {j: a for j, a in row.items() if j < self.size} | shift

        equations = [moved(row) for row in self.A]
        for i, gradient in self.gradients.items():
            equations.append(moved(gradient))
            if i in released:
                equations[-1][self.size + i] = ONE
                continue
            for j, value in gradient.items():
                if j < self.size:
                    equations[j][self.size + i] = value
        return equations
