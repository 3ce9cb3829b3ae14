"""The checks where several pieces meet. Each is that of some smooth problem, or of all branches."""

from collections.abc import Callable, Iterator
from itertools import product

from verify.errors import Undecided
from verify.expression.jets import Tape
from verify.kernel.branches.pieces import Account
from verify.kernel.branches.stationarity import Stationarity
from verify.kernel.checks.isolated_calmness import isolated_calmness, nonzero_solution
from verify.kernel.checks.lipschitz_stability import lipschitz_stability
from verify.kernel.checks.nondegeneracy import nondegeneracy
from verify.kernel.checks.robinson_cq import robinson_cq
from verify.kernel.checks.scd_regularity import scd_regularity
from verify.kernel.checks.sosc import sosc
from verify.kernel.checks.strict_complementarity import strict_complementarity
from verify.kernel.checks.unique_multiplier import unique_multiplier
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.patterns import Patterns
from verify.kernel.regularity.verdict import Verdict, along, listing, named, normalised
from verify.linear.exact.elimination import CONSTANT
from verify.linear.programs.feasibility import nonnegative_solution
from verify.linear.sparse import Vector, dot
from verify.parallel.executor import Executor
from verify.scalars.number import sign, to_float

Decide = Callable[[Analysis], Verdict]
_MAX_SPLIT_PAIRS = 10


class AtPairs(Patterns):
    """`main` is the relaxed problem at an S-stationary point, and otherwise the tightened one."""

    def __init__(self, account: Account, pairs: Stationarity, executor: Executor) -> None:
        super().__init__(account.point, executor)
        self.pairs, self.obstacle = pairs, account.obstacle
        # A kink that a multiplier holds is a convex term in all but name.
        self._named = [k for k in pairs.biactive if self.obstacle or not pairs.is_kink(k)]
        self._branches: list[Patterns] = []

    def decide(self, check: Decide) -> Verdict:
        if check in (nondegeneracy, robinson_cq) and self._named:
            tight = {i for k in self._named for i in self.pairs.biactive[k]}
            point = self.pairs.on(tight.difference(self.point.unclear))
            assert point
            if not tight.isdisjoint(self.point.unclear) and self.main.active.dependencies:
                raise Undecided("the answer depends on whether a pair is biactive")
            return Patterns(point, self.executor).decide(check)
        unclear = set(self.point.unclear)
        sure = [k for k in self._named if unclear.isdisjoint(self.pairs.biactive[k])]
        if check is strict_complementarity and sure:
            reason = f"Several branches meet at {listing(sure)}."
            return Verdict(False, reason, {"kind": "weakly_active", "constraints": sure})
        if not self.obstacle or check is unique_multiplier:
            return super().decide(check)
        if check is sosc:
            return self._sosc()
        if check is isolated_calmness and all(b.decide(check).holds for b in self.branches()):
            return Verdict(True, "On every branch, only zero solves the linearised equation.")
        raise self.obstacle

    def _sosc(self) -> Verdict:
        if self.pairs.relaxed and self.main.is_definite:
            return Verdict(True, "A is definite on the span of all the branches.")
        for branch in self.branches():
            if not (verdict := branch.decide(sosc)).holds:
                return verdict
        return Verdict(True, "uᵀAu is positive on the critical cone of every branch.")

    def branches(self) -> Iterator[Patterns]:
        """With independent rows, a pair with a positive multiplier has only one critical branch,
        and the relaxed problem describes it."""
        pairs, active = self.pairs, self.main.active
        split = list(pairs.open.values())
        if pairs.relaxed and not active.dependencies:
            split = [rows for rows in split if set(rows) <= set(active.weak)]
        if len(split) > _MAX_SPLIT_PAIRS:
            raise pairs.too_many()
        for k, zeros in enumerate(product(*split)):
            if k == len(self._branches):
                if not (point := pairs.on(zeros)):
                    raise Undecided("a branch is only barely stationary")
                self._branches.append(Patterns(point, self.executor))
            yield self._branches[k]


class AtEdges(Patterns):
    """`main` is one of the pieces that meet, and x can reach it. So its failures count."""

    def __init__(self, account: Account, executor: Executor) -> None:
        super().__init__(account.point, executor)
        self.edges, self.obstacle = account.edges, account.obstacle

    def decide(self, check: Decide) -> Verdict:
        assert self.obstacle
        if not self.edges:
            raise self.obstacle
        if check is strict_complementarity:
            names = [edge.name for edge in self.edges]
            reason = f"Several pieces meet at {listing(names)}."
            return Verdict(False, reason, {"kind": "weakly_active", "constraints": names})
        verdict = super().decide(check)
        if check in (nondegeneracy, robinson_cq, unique_multiplier):
            return verdict
        if not verdict.holds and (
            check in (scd_regularity, lipschitz_stability) or self._stays_on_piece()
        ):
            return verdict
        raise self.obstacle

    def _stays_on_piece(self) -> bool:
        """Whether the linearised equation's solution keeps to the piece's side of each edge."""
        u, _ = nonzero_solution(self.main)
        tape = Tape([edge.value for edge in self.edges], [edge.name for edge in self.edges])
        rates = (dot(gradient, u or {}) for _, gradient, _ in tape.run(self.point.x, 1))
        return bool(u) and not self.point.unclear and all(sign(rate) >= 0 for rate in rates)


def spurious(pairs: Stationarity) -> Verdict:
    """The verdict on a point at which some branch descends."""
    slacks, system = pairs.descent or {}, pairs.point.system
    u = normalised(_direction(pairs, slacks), system.n)
    left = {k: i for k, rows in pairs.open.items() for i in rows if i in slacks}
    branch = {k: system.rows[i].label for k, i in left.items()}
    moved = f"releases {listing(branch.values())}"
    if all(map(pairs.is_kink, left)):
        moved = f"leaves the kink of {listing(left)}"
    return Verdict(
        False,
        f"The point is stationary while both sides of {listing(left)} are held, but the branch "
        f"that {moved} descends along {along(u, system.names)}.",
        {"kind": "descent", "direction": named(u, system.names), "branch": branch},
    )


def _direction(pairs: Stationarity, slacks: Vector) -> Vector:
    """A u that gives the tight rows these slacks."""
    point = pairs.point
    if point.evidence == "exact":
        rows = (g | {CONSTANT: slacks[i]} if i in slacks else g for i, g in point.gradients.items())
        return {j: a for j, a in (nonnegative_solution(rows, ()) or {}).items() if j != CONSTANT}
    import numpy as np
    from flint import arb
    from scipy.sparse.linalg import lsqr

    from verify.linear.guesses.arrays import to_csr

    right = np.array([-to_float(slacks.get(i, 0)) for i in point.gradients])
    u = lsqr(to_csr([*point.gradients.values()], point.system.size), right, atol=0, btol=0)[0]
    u /= np.abs(u[: point.system.n]).max()
    return {j: arb(value) for j, value in enumerate(u.tolist()) if abs(value) > 1e-9}


def patterns_at(account: Account, executor: Executor) -> Patterns:
    if account.stationarity:
        return AtPairs(account, account.stationarity, executor)
    return AtEdges(account, executor) if account.has_pieces else Patterns(account.point, executor)
