"""Which point a question is about, for any problem. One without kinks or pairs goes straight to
`verify.locate`. Any other is searched on its branches, which are problems of that kind."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from flint import arb

from verify.errors import Cause, InputError, NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.kernel.branches.flat_faces import FlatFace
from verify.kernel.branches.pieces import IdleKink, Piece, not_followed
from verify.kernel.branches.stationarity import NotComplementary, Stationarity
from verify.kernel.points.point import Point, examine
from verify.model.constraints import End
from verify.model.lifting import Forms, lift, smooth_part
from verify.model.problem import Problem
from verify.model.system import Evaluation
from verify.reductions.kinks import has_kinks
from verify.scalars.number import Scalar, ball, midpoint, to_float
from verify.scalars.reading import rational
from verify.search import finding
from verify.search.flat_faces import TOLERANCES, guesses
from verify.search.located import Located
from verify.search.nearby import no_solution, solutions_near
from verify.wording import grouped

if TYPE_CHECKING:
    from verify.search.charts import ChartSearch

_MAX_BRANCHES = 8
# A solver leaves both sides of a biactive pair near the square root of its tolerance.
_DOUBTFUL = (1e-3, 1e-5, 1e-7)


def locate(problem: Problem, point: Sequence[Node] | None, radius: float) -> Located:
    """The last and best of the `smooth_stages`."""
    return deque(smooth_stages(problem, point, radius), maxlen=1)[0]


def smooth_stages(
    problem: Problem, point: Sequence[Node] | None, radius: float
) -> Iterator[Located]:
    """For questions that can follow only one smooth system. Where that is not enough, they get no
    point."""
    for located in stages(problem, point, radius):
        if located.account and (doubt := located.account.obstacle):
            if not located.is_solution:
                doubt = Undecided("the point is stationary on one branch, but another descends")
            located = Located(located.origin, None, doubt, located.solver)
        yield located


def stages(problem: Problem, point: Sequence[Node] | None, radius: float) -> Iterator[Located]:
    """Ever better accounts of the solution. Without a point, the problem is solved first."""
    if point and (faces := guesses(problem, point)):
        return _on_flat_faces(Piece(problem), point, radius, faces)
    return _stages(Piece(problem), point, radius)


def _on_flat_faces(
    piece: Piece, point: Sequence[Node], radius: float, likely: list[list[FlatFace]]
) -> Iterator[Located]:
    given, last = [*map(constant_value, point)], None
    names = grouped(face.name for face in likely[0])
    why = f"the point is at the flat face of the cone {names}, and no solution was found there"
    for faces in likely:
        try:
            on_faces = piece.on_faces([(face.name, face.signs) for face in faces])
            for found in _stages(on_faces, point, radius):
                if found.point is None:
                    # This also takes back a numerical solution.
                    yield from [Located(given, doubt=Undecided(why, Cause.KINK))] if last else ()
                    last = None
                    break
                yield (last := found)
        except (Undecided, NotSmooth, InputError) as doubt:
            if last:
                yield replace(last, doubt=Undecided(str(doubt)))
        if last:
            return
    # This close to a face the formula is too steep for floats, so only a proof counts.
    is_close = guesses(piece.problem, point, TOLERANCES[:1])
    with suppress(InputError):
        for found in _stages(piece, point, radius):
            if not is_close or (found.point and found.point.evidence != "numerical"):
                yield (last := found)
    if not last:
        yield Located(given, doubt=Undecided(why, Cause.KINK))


def _stages(piece: Piece, point: Sequence[Node] | None, radius: float) -> Iterator[Located]:
    problem = piece.problem
    if not (problem.pairs or has_kinks(problem)):
        return finding.stages(piece, point, radius)
    if point is None:
        return _solve_first(problem, radius or finding.RADIUS_OF_SOLVER_POINTS)
    given = [*map(constant_value, point)]
    if problem.contacts:
        return _with_friction(piece, given, radius)
    centre = [*map(to_float, given)]
    local = piece.with_kinks_lifted(centre, radius * (1 + max(map(abs, centre))))
    if local is piece and not problem.pairs:
        return finding.stages(piece, point, radius)
    return _without_idle_kinks(piece, _Search(local, given, radius))


def _without_idle_kinks(piece: Piece, search: "_Search") -> Iterator[Located]:
    """Within the radius there may be kinks that do not matter at the solution."""
    try:
        yield from search.stages()
    except IdleKink as idle:
        local = piece.with_kinks_lifted([*map(to_float, idle.x)], 0)
        try:
            yield from _Search(
                local, search.given, search.radius, [*map(midpoint, idle.x)]
            ).stages()
        except IdleKink as doubt:
            yield Located(search.given, doubt=Undecided(str(doubt), Cause.KINK))


def _solve_first(problem: Problem, radius: float) -> Iterator[Located]:
    from verify.newton.solving import solve

    solved = solve(problem)
    solver = finding.solved_first(problem)
    if not (solved.converged or problem.pairs or problem.contacts):
        # That search can also tell that an infimum is not attained.
        yield from finding.stages(Piece(problem), None, radius)
        return
    x = [*map(rational, solved.x.values())]
    for located in stages(problem, [*map(graph.num, x)], radius):
        if not (located.is_solution or solved.converged):
            why = f"the solver did not converge ({solved.reason.rstrip('.')})"
            located = Located(x, doubt=Undecided(why, Cause.NO_SOLUTION))
        yield replace(located, solver=solver, residuals=solved.residuals)


def _with_friction(piece: Piece, given: Sequence[Scalar], radius: float) -> Iterator[Located]:
    from verify.search import contacts

    problem = piece.problem
    centre, found = contacts.polished(problem, given, radius), None
    for margin in contacts.MARGINS:
        local = piece.in_states(contacts.guesses(problem, centre, margin))
        for found in _Search(local, given, radius, centre).solutions():
            yield found
        if found:
            return
    local = piece.in_states(contacts.guesses(problem, given, contacts.MARGINS[-1]))
    yield _Search(local, given, radius).failure()


class _Search:
    """It begins at `start`, if that is not the given point."""

    def __init__(
        self, local: Piece, given: Sequence[Scalar], radius: float, start: Sequence[Scalar] = ()
    ) -> None:
        self.local, self.given, self.radius, self.start = local, given, radius, start
        self._searches: dict[frozenset[End], tuple[Piece, ChartSearch]] = {}
        self._doubt: Undecided | None = None

    def stages(self) -> Iterator[Located]:
        found = None
        for found in self.solutions():
            yield found
        if found is None:
            yield self.failure()

    def solutions(self) -> Iterator[Located]:
        """A point that is stationary but no solution comes only if no branch has a solution."""
        pending, spurious = deque(self._guesses()), None
        while pending and len(self._searches) < _MAX_BRANCHES:
            if (zeros := pending.popleft()) in self._searches:
                continue
            last, is_found = None, False
            for last in self._on(zeros):
                if is_found := is_found or last.is_solution:
                    yield last
            if is_found:
                return
            if last and last.account and (pairs := last.account.stationarity):
                spurious = spurious or last
                pending = deque([_descending(pairs, zeros)])
        yield from [spurious] if spurious else ()

    def failure(self) -> Located:
        """The given point lies on its nearest branch if it is feasible, so that shows its fault."""
        zeros = self._guesses()[0]
        if zeros not in self._searches:
            deque(self._on(zeros), maxlen=0)
        epigraphs = (
            not_followed(ramp)
            for ramp in self.local.problem.ramps
            if ramp.entries or ramp.is_epigraph
        )
        if doubt := self._doubt or next(epigraphs, None):
            return Located(self.given, doubt=doubt)
        piece, search = self._searches[zeros]
        try:
            return no_solution(search).judged_on(piece)
        except IdleKink:
            raise
        except Undecided as doubt:
            return Located(self.given, doubt=doubt)

    def _guesses(self) -> list[frozenset[End]]:
        """The nearest branch. Then doubtful pairs are relaxed, and then held on both sides."""
        system = smooth_part(self.local.problem.on_branch(()))
        slacks = dict.fromkeys(system.ends, arb(0))
        with suppress(NotSmooth, Undecided):
            x = lift(system, [*map(ball, self.given)], ball) if slacks else ()
            at = Evaluation(replace(system, objective=None), x, 0, ball) if slacks else None
            slacks = {end: -ball(at.g(i)).mid() for end, i in system.ends.items() if at}
        ordered = [sorted(pair.ends, key=slacks.__getitem__) for pair in system.pairs]
        length = 1 + max(abs(to_float(value)) for value in self.given)
        guesses = [frozenset(first for first, _ in ordered)]
        for tolerance in _DOUBTFUL:
            limit = min(tolerance, self.radius) * length + 1e-100
            sure = frozenset(first for first, second in ordered if slacks[second] > limit)
            doubtful = (end for ends in ordered if slacks[ends[1]] <= limit for end in ends)
            guesses += [sure, sure.union(doubtful)]
        return guesses

    def _on(self, zeros: frozenset[End]) -> Iterator[Located]:
        from verify.search.charts import ChartSearch

        piece, last = self.local.on_branch(zeros), None
        forms = piece.forms
        search = ChartSearch(forms, self.given, self.radius, tries_given=True, start=self.start)
        self._searches[zeros], before = (piece, search), None
        for found in solutions_near(search):
            if not found.is_solution:
                # The search takes back its numerical solution.
                yield from [_taken_back(found, piece)] if last else ()
                return
            if found.doubt and (cusp := _cusp_beside(forms, self.given, found)):
                yield _taken_back(Located(self.given, cusp), piece)
                return
            if last and found.point is before:
                yield replace(last, doubt=found.doubt)
                continue
            try:
                before, last = found.point, found.judged_on(piece)
                yield last
            except NotComplementary:
                return
            except IdleKink:
                raise
            except Undecided as doubt:
                self._doubt = self._doubt or doubt
                if last:
                    yield replace(last, doubt=doubt)


def _taken_back(failure: Located, piece: Piece) -> Located:
    try:
        return failure.judged_on(piece)
    except Undecided as doubt:
        return Located(failure.origin, doubt=doubt)


def _cusp_beside(forms: Forms, given: Sequence[Scalar], unproved: Located) -> Point | None:
    """The given point, if the numerical solution is only an image of it with huge multipliers."""
    assert unproved.point
    moves = (abs(to_float(a - b)) / (1 + abs(to_float(b))) for a, b in zip(unproved.point.x, given))
    if forms.is_scalar and forms.whole.pairs and max(moves) < _DOUBTFUL[1]:
        with suppress(NotSmooth, Undecided):
            point = examine(forms.whole, given)
            return point if point.multipliers is None and point.is_cusp else None
    return None


def _descending(stationarity: Stationarity, zeros: frozenset[End]) -> frozenset[End]:
    """The branch along which the direction of descent leaves."""
    system, slacks = stationarity.point.system, stationarity.descent or {}
    held = []
    for pair in system.pairs:
        ends = (end for end in pair.ends if system.ends[end] in stationarity.point.tight)
        held.append(min(ends, key=lambda end: (system.ends[end] in slacks, end not in zeros)))
    return frozenset(held)
