"""Is there another solution arbitrarily close, and in which variables does it differ?

Each rule for `undetermined` gives the variables that move, so an empty list means uniqueness.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

from verify.errors import Undecided
from verify.kernel.branches.checks import AtPairs
from verify.kernel.checks.sosc import optimum
from verify.kernel.figures.lines import Lines
from verify.kernel.prover import Prover, Unproved
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.regularity.patterns import Patterns
from verify.linear.exact.null_space import NullSpace, null_space
from verify.linear.sparse import Matrix, Vector, combination, dot, transpose
from verify.scalars.number import sign

_MAX_FACES = 256
_MAX_CONFIRMED = 2000


def _names(prover: Prover, moving: Iterable[int]) -> list[str]:
    return [prover.point.system.names[j] for j in sorted(moving)]


def none_at_a_strict_minimum(prover: Prover) -> list[str] | None:
    """With analytic data, other stationary points would lie on a curve through it (the curve
    selection lemma), along which the objective is constant."""
    return [] if prover.point.system.is_gradient and prover.holds("sosc") else None


def none_if_calm(prover: Prover) -> list[str] | None:
    """Solutions that approach x with bounded multipliers leave a solution of the linearisation."""
    analysis, active = prover.analysis, prover.analysis.active
    if not prover.holds("isolated_calmness"):
        return None
    if analysis.system.is_composite or prover.holds("robinson_cq"):
        return []
    is_bounded = active.are_affine(active.dependencies) or analysis.is_pinned
    return [] if is_bounded and not active.entangled else None


def _linearised_moves(prover: Prover) -> list[int] | None:
    """For affine data on a polyhedron, the linearisation is the problem."""
    if not (prover.point.system.is_polyhedral and (calm := prover.premise("isolated_calmness"))):
        return None
    moved = (calm.witness or {}).get("direction", {})
    return [j for j, name in enumerate(prover.point.system.names) if name in moved] or None


def not_unique_by_linearisation(prover: Prover) -> bool | None:
    return False if _linearised_moves(prover) else None


def by_linearisation(prover: Prover) -> list[str] | Unproved | None:
    if not (first := _linearised_moves(prover)):
        return None
    moving, is_complete = _on_all_faces(prover.analysis, first)
    return _names(prover, moving) if is_complete else Unproved(_names(prover, moving))


def _lines(prover: Prover) -> Lines:
    if prover.point.system.is_first_order:
        raise Undecided("the rows describe the problem only to first order")
    return Lines(prover.analysis.active)


def not_unique_by_lines(prover: Prover) -> bool | None:
    return False if prover.once(_lines).moving else None


def along_lines(prover: Prover) -> list[str] | Unproved | None:
    moving = prover.once(_lines).moving
    with suppress(Undecided):
        if len(moving) == prover.point.system.n or prover.once(_is_least_only_on_lines):
            return _names(prover, moving)
    return Unproved(_names(prover, moving)) if moving else None


def unique_if_nothing_moves(prover: Prover) -> bool | None:
    moving = prover.premise("undetermined")
    return None if moving is None else not moving


def on_one_piece(prover: Prover) -> Unproved | None:
    """Other pieces may have further solutions, so this is no proof."""
    calm = prover.premise("isolated_calmness") if prover.account.edges else None
    if not calm or calm.holds:
        return None
    moving = _linearised_moves(prover) or prover.once(_lines).moving
    return Unproved(_names(prover, moving)) if moving else None


def _optima_of_branches(prover: Prover) -> list[tuple[Patterns, str | None]]:
    if not (isinstance(patterns := prover.patterns, AtPairs) and prover.account.obstacle):
        return []
    return [(branch, branch.agreed(optimum)) for branch in patterns.branches()]


def optimum_on_branches(prover: Prover) -> str | None:
    """A point that is least on every branch is least."""
    kinds = {kind for _, kind in prover.once(_optima_of_branches)}
    if any(branch.main.active.floating for branch, _ in prover.once(_optima_of_branches)):
        return None
    return "no" if "no" in kinds else "weak" if "weak" in kinds and None not in kinds else None


def not_unique_on_branches(prover: Prover) -> bool | None:
    is_weak = prover.once(_optima_of_branches) and prover.premise("optimum") == "weak"
    return False if is_weak else None


def on_branches(prover: Prover) -> Unproved | None:
    if not_unique_on_branches(prover) is None:
        return None
    weak = (branch.main for branch, kind in prover.once(_optima_of_branches) if kind == "weak")
    moved = {j for analysis in weak for j in analysis.lowest_in_cone[0] or ()}
    return Unproved(_names(prover, (j for j in moved if j < prover.point.system.n)))


def strict_if_sufficient(prover: Prover) -> str | None:
    return None if none_at_a_strict_minimum(prover) is None else "strict"


def optimum_by_curvature(prover: Prover) -> str | None:
    return prover.patterns.agreed(optimum) if prover.point.system.is_gradient else None


def optimum_across_lines(prover: Prover) -> str | None:
    if not prover.once(_is_least_only_on_lines):
        return None
    return "weak" if prover.once(_lines).moving else "strict"


def no_freedom_if_unique(prover: Prover) -> int | None:
    return 0 if prover.premise("unique") else None


def freedom_of_a_convex_program(prover: Prover) -> int | None:
    return len(prover.once(solution_directions)) or None


def freedom_of_a_feasible_set(prover: Prover) -> int | None:
    """Without a cost every feasible point is a solution. By the implicit function theorem, tight
    rows that are independent are coordinates there, and only the equalities hold theirs fixed."""
    system = prover.point.system
    is_plain = system.size == system.n and not (system.is_local or system.is_first_order)
    if system.has_force or not is_plain or system.pairs or prover.analysis.active.dependencies:
        return None
    return system.n - sum(row.is_equality for row in system.rows)


def not_unique_in_a_feasible_set(prover: Prover) -> bool | None:
    return False if freedom_of_a_feasible_set(prover) else None


def _on_all_faces(analysis: Analysis, first: list[int]) -> tuple[list[int], bool]:
    """The variables that the linearised solutions move, and whether those are all of them."""
    moving, n = set(first), analysis.system.n
    if analysis.point.unclear or len(moving) == n:
        # With unclear rows, the witness solves the linearisation of only one pattern.
        return first, not analysis.point.unclear
    # These solutions form one convex cone, and the witness has its largest support.
    if not analysis.linear.weak or analysis.semidefinite_flat:
        return first, True
    with suppress(Undecided):
        determinants = analysis.determinants
        faces = determinants.singular_faces()
        for face in islice(faces, _MAX_FACES):
            basis = [combination(z, determinants.basis) for z in determinants.coordinates(face)]
            moving |= {j for j in analysis.direction_in_cone(basis, face.tight) or () if j < n}
            if len(moving) == n:
                return sorted(moving), True
        return sorted(moving), next(faces, None) is None
    return sorted(moving), False


def _is_least_only_on_lines(prover: Prover) -> bool:
    """Whether x is a local minimiser, and those nearby move no other variables than the lines do.
    By curve selection, they are then the only stationary points nearby."""
    analysis, lines = prover.analysis, prover.once(_lines)
    if not analysis.system.is_gradient or analysis.point.unclear:
        return False
    # Across the lines, the curvature is then positive.
    if (flat := analysis.semidefinite_flat) and len(flat) == lines.dimension:
        return True
    return lines.movable_if_convex() == lines.moving


def staying_tight(analysis: Analysis) -> Matrix:
    """The weak rows that no flat direction in K releases. That direction has the largest support,
    in the slacks too."""
    u = analysis.null_in_cone if analysis.linear.weak else None
    return [row for row in analysis.linear.weak if u and not sign(dot(row, u))]


def solution_directions(prover: Prover) -> Sequence[Vector]:
    """The solutions of a convex quadratic program are a polyhedron, and these span it."""
    analysis, system, point = prover.analysis, prover.point.system, prover.point
    if point.evidence != "exact" or not system.is_polyhedral or system.size > system.n:
        raise Undecided("only a convex quadratic program has its solutions counted exactly")
    if not (flat := analysis.null_on_span) or len(flat) > _MAX_CONFIRMED:
        raise Undecided("there is no short basis of the flat directions")
    tight = staying_tight(analysis)
    # A kernel's length can rest on a rank modulo a prime, and each of its vectors is confirmed.
    if isinstance(flat, NullSpace):
        return list(null_space([*flat.equations, *tight], flat.columns) if tight else flat)
    columns = transpose(flat, system.size)
    mixes = null_space([combination(row, columns) for row in tight], range(len(flat)))
    return [combination(mix, flat) for mix in mixes]
