"""Which point an audit is about, and what is known of it: first numerically, then with proof.

NumPy is loaded late, since an exact solution of a small problem is audited without it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from verify.errors import Cause, Undecided
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.kernel.branches.pieces import Piece
from verify.model.lifting import Forms
from verify.model.problem import Problem
from verify.scalars.number import Scalar, to_float
from verify.scalars.reading import rational
from verify.search.affine import if_beyond_floats, vertex_if_linear
from verify.search.improvement import refuted_by
from verify.search.located import Located, NoOptimum
from verify.search.nearby import near, unsolved

if TYPE_CHECKING:
    from verify.newton.escape import Escape

RADIUS_OF_SOLVER_POINTS = 1e-2
# In unknowns and rows. Up to here, other methods get a try where the simplex method gives up.
_MAX_TRIED_AGAIN = 1000


def stages(piece: Piece, point: Sequence[Node] | None, radius: float) -> Iterator[Located]:
    """Ever better accounts of the solution. Without a point, the problem is solved first."""
    if point is None:
        solved = _solve_first(piece.forms, radius or RADIUS_OF_SOLVER_POINTS)
        return _with_accounts(piece, _unless_escaping(piece.forms, solved))
    piece, given = piece.narrowed(), [constant_value(node) for node in point]
    found = near(forms := piece.forms, given, radius)
    found = _unless_escaping(forms, found) if radius else found
    found = _unless_improvable(forms, given, found) if piece.problem.is_held else found
    return _with_accounts(piece, found)


def _with_accounts(piece: Piece, found: Iterator[Located]) -> Iterator[Located]:
    """A point that comes again keeps its account."""
    last = None
    for located in found:
        if last and last.point is located.point:
            yield replace(located, account=last.account)
        else:
            yield (last := located.judged_on(piece))


def _unless_escaping(forms: Forms, found: Iterator[Located]) -> Iterator[Located]:
    """Far out toward an infimum that is not attained, any residual is as small as one likes."""
    tested, escape = None, None
    for located in found:
        if located.point is None or located.point is not tested:
            tested = located.point
            if escape := _escape(forms, located, is_last=False):
                break
        yield located
    if escape := escape or _escape(forms, located, is_last=True):
        doubt = Undecided(escape.clause(forms.problem.sense), Cause.NO_SOLUTION)
        refuted = None if located.is_solution else located.point
        yield replace(located, point=refuted, doubt=doubt, escape=escape)


def _escape(forms: Forms, located: Located, is_last: bool) -> "Escape | None":
    """The weaker evidence, from a point on the way, is sought only when the search `is_last`."""
    point = located.point
    if point and point.evidence != "numerical" and (located.is_solution or is_last):
        return None
    import numpy as np

    from verify.linear.guesses.arrays import to_csr
    from verify.newton.active_set import Estimate
    from verify.newton.escape import escape, escape_behind, escape_from, may_escape
    from verify.numerical.measured import Measured

    if not may_escape(forms.whole):
        return None
    x = np.array([*map(to_float, point.x[: forms.whole.n] if point else located.origin)])
    if is_last:
        return escape_behind(forms.whole, x)
    if point and point.multipliers is not None and isinstance(point.at, Measured):
        multipliers = to_csr([point.multipliers], len(point.system.rows)).toarray()[0]
        return escape(Estimate(point.at.sample, multipliers))
    return escape_from(forms.whole, x)


def _unless_improvable(
    forms: Forms, given: Sequence[Scalar], found: Iterator[Located]
) -> Iterator[Located]:
    """A solver that is stopped early need not have optimised the continuous part. The solution
    that is within the radius is then a better point, and no refinement of the solver's."""
    for located in found:
        better = located.point if located.is_solution else None
        if better and (refuted := refuted_by(forms, given, better.x)):
            yield refuted
            return
        yield located


def solved_first(problem: Problem, how: str = "") -> str:
    how = how or ("from the start values" if problem.start else "from a default start")
    return f"No point was given, so the problem was solved first, {how}."


def _solve_first(forms: Forms, radius: float) -> Iterator[Located]:
    start, n = forms.problem.start, forms.whole.n
    by_simplex = solved_first(forms.problem, "by the simplex method")
    try:
        if forms.is_scalar and (vertex := vertex_if_linear(forms.whole, None)):
            yield Located(vertex.x[:n], vertex, solver=by_simplex)
            return
    except NoOptimum as finding:
        if forms.whole.extent > _MAX_TRIED_AGAIN:
            doubt = Undecided(str(finding), Cause.NO_SOLUTION)
            yield Located([rational(0)] * n, doubt=doubt, solver=by_simplex)
            return
    import numpy as np

    from verify.newton import with_cones
    from verify.search.charts import ChartSearch

    solver = solved_first(forms.problem)
    x = np.array([to_float(constant_value(node)) for node in start]) if start else np.zeros(n)
    exactly = f"{solver[:-1]}, in exact arithmetic."
    if forms.is_scalar and (exact := if_beyond_floats(forms.whole, x, has_failed=False)):
        yield Located(exact.x[:n], exact, solver=exactly)
        return
    _, solved = with_cones.run(forms.whole, x)
    reached = [rational(value) for value in solved.x[:n].tolist()]
    search, found = ChartSearch(forms, reached, radius, tries_given=False), None
    for found in search.solutions(solved.multipliers):
        yield replace(found, solver=solver, residuals=solved.residuals)
    if not found and forms.is_scalar and (exact := if_beyond_floats(forms.whole, x, True)):
        yield Located(exact.x[:n], exact, solver=exactly)
    elif not found:
        why = search.doubt or "refinement did not settle"
        message = (
            f"the solver's point could not be confirmed: {why}"
            if solved.converged
            else f"the solver did not converge ({solved.reason.rstrip('.')})"
        )
        yield Located(reached, None, unsolved(message, search.doubt), solver, solved.residuals)
