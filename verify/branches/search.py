"""Which point a question is about, for any problem. One without kinks or pairs goes straight to
`verify.locate`. Any other is searched on its branches, which are problems of that kind."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from flint import arb

from verify.arithmetic.reading import rational
from verify.arithmetic.scalars import Scalar, ball, is_proved_positive, sign, to_float
from verify.branches import cone_faces
from verify.branches.stationarity import NotComplementary, Stationarity
from verify.errors import Cause, InputError, NotSmooth, Undecided
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.expression.jets import Tape
from verify.locate import finding
from verify.locate.nearby import no_solution, solutions_near
from verify.locate.point import Located, Point, examine
from verify.model.constraints import End, Ramp
from verify.model.lifting import ABOVE, Forms, lift, smooth_part
from verify.model.problem import Problem
from verify.model.system import Evaluation, Row
from verify.reductions.kinks import Guard, Local, has_kinks, lifted
from verify.wording import grouped

if TYPE_CHECKING:
    from verify.locate.charts import ChartSearch

_MAX_BRANCHES = 8
# A solver leaves both sides of a biactive pair near the square root of its tolerance.
_DOUBTFUL = (1e-3, 1e-5, 1e-7)


@dataclass
class OnBranches(Located):
    """A point at which several smooth pieces meet. `point` is on only one of them.

    `stationarity` knows the others, where they come from pairs. `edges` are the kinks whose other
    pieces cannot be followed. At the cones in `faces`, nothing but the point itself is described.
    """

    stationarity: Stationarity | None = None
    edges: Sequence[Guard] = ()
    faces: Sequence[str] = ()

    @property
    def is_solution(self) -> bool:
        return self.stationarity is None or self.stationarity.descent is None

    @property
    def obstacle(self) -> Undecided | None:
        """Why `point` does not speak for all the pieces, if it does not."""
        if self.faces:
            where = f"an edge or the vertex of the cone {grouped(self.faces)}"
            return Undecided(f"the solution lies on {where}, which is not followed", Cause.KINK)
        if self.edges:
            names = grouped(edge.name for edge in self.edges)
            return Undecided(f"infinitely many pieces meet at {names}", Cause.KINK)
        if self.stationarity is None or self.stationarity.is_relaxation_exact:
            return None
        return Undecided(
            f"both sides of {grouped(self.stationarity.open)} are within reach, and no multiplier "
            "is sure to hold the solution to one of them",
            Cause.KINK,
        )


def locate(problem: Problem, point: Sequence[Node] | None, radius: float) -> Located:
    """The last and best of the `smooth_stages`."""
    return deque(smooth_stages(problem, point, radius), maxlen=1)[0]


def smooth_stages(
    problem: Problem, point: Sequence[Node] | None, radius: float
) -> Iterator[Located]:
    """For questions that can follow only one smooth system. Where that is not enough, they get no
    point."""
    for located in stages(problem, point, radius):
        if isinstance(located, OnBranches) and (doubt := located.obstacle):
            if not located.is_solution:
                doubt = Undecided("the point is stationary on one branch, but another descends")
            located = Located(located.origin, None, doubt, located.solver)
        yield located


def stages(problem: Problem, point: Sequence[Node] | None, radius: float) -> Iterator[Located]:
    """Ever better accounts of the solution. Without a point, the problem is solved first."""
    if point and (guesses := cone_faces.guesses(problem, point)):
        return _on_flat_faces(problem, point, radius, guesses)
    return _stages(problem, point, radius)


def _on_flat_faces(
    problem: Problem, point: Sequence[Node], radius: float, guesses: list[list[cone_faces.Face]]
) -> Iterator[Located]:
    given, last = [*map(constant_value, point)], None
    names = grouped(face.name for face in guesses[0])
    why = f"the point is at the flat face of the cone {names}, and no solution was found there"
    for faces in guesses:
        try:
            for found in _stages(cone_faces.on_faces(problem, faces), point, radius):
                if found.point is None or isinstance(found, OnBranches):
                    # This also takes back a numerical solution.
                    yield from [Located(given, doubt=Undecided(why, Cause.KINK))] if last else ()
                    last = None
                    break
                if (open_ := cone_faces.unfollowed(faces, found.point)) and found.is_solution:
                    found = OnBranches(found.origin, found.point, found.doubt, faces=open_)
                yield (last := found)
        except (Undecided, NotSmooth, InputError) as doubt:
            if last:
                yield replace(last, doubt=Undecided(str(doubt)))
        if last:
            return
    # This close to a face the formula is too steep for floats, so only a proof counts.
    is_close = cone_faces.guesses(problem, point, cone_faces.TOLERANCES[:1])
    with suppress(InputError):
        for found in _stages(problem, point, radius):
            if not is_close or (found.point and found.point.evidence != "numerical"):
                yield (last := found)
    if not last:
        yield Located(given, doubt=Undecided(why, Cause.KINK))


def _stages(problem: Problem, point: Sequence[Node] | None, radius: float) -> Iterator[Located]:
    if not (problem.pairs or has_kinks(problem)):
        return finding.stages(problem, point, radius)
    if point is None:
        return _solve_first(problem, radius or finding.RADIUS_OF_SOLVER_POINTS)
    given = [*map(constant_value, point)]
    if problem.contacts:
        return _with_friction(problem, given, radius)
    reach = radius * (1 + max(abs(to_float(value)) for value in given))
    local = lifted(problem, [ball(value) + arb(0, reach) for value in given])
    if not (local or problem.pairs):
        return finding.stages(problem, point, radius)
    return _Search(local or Local(problem), given, radius).stages()


def _solve_first(problem: Problem, radius: float) -> Iterator[Located]:
    from verify.newton.solving import solve

    solved = solve(problem)
    solver = finding.solved_first(problem)
    if not (solved.converged or problem.pairs or problem.contacts):
        # That search can also tell that an infimum is not attained.
        yield from finding.stages(problem, None, radius)
        return
    x = [*map(rational, solved.x.values())]
    for located in stages(problem, [*map(graph.num, x)], radius):
        if not (located.is_solution or solved.converged):
            why = f"the solver did not converge ({solved.reason.rstrip('.')})"
            located = Located(x, doubt=Undecided(why, Cause.NO_SOLUTION))
        yield replace(located, solver=solver, residuals=solved.residuals)


def _with_friction(problem: Problem, given: Sequence[Scalar], radius: float) -> Iterator[Located]:
    from verify.branches.contacts import MARGINS, in_states, polished

    centre, found = polished(problem, given, radius), None
    for margin in MARGINS:
        for found in _Search(in_states(problem, centre, margin), given, radius, centre).solutions():
            yield found
        if found:
            return
    yield _Search(in_states(problem, given, MARGINS[-1]), given, radius).failure()


class _Search:
    """It begins at `start`, if that is not the given point."""

    def __init__(
        self, local: Local, given: Sequence[Scalar], radius: float, start: Sequence[Scalar] = ()
    ) -> None:
        self.local, self.given, self.radius, self.start = local, given, radius, start
        self._searches: dict[frozenset[End], ChartSearch] = {}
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
            if isinstance(last, OnBranches) and last.stationarity:
                spurious = spurious or last
                pending = deque([_descending(last.stationarity, zeros)])
        yield from [spurious] if spurious else ()

    def failure(self) -> Located:
        """The given point lies on its nearest branch if it is feasible, so that shows its fault."""
        zeros = self._guesses()[0]
        if zeros not in self._searches:
            deque(self._on(zeros), maxlen=0)
        epigraphs = (
            _beyond(ramp) for ramp in self.local.problem.ramps if ramp.entries or ramp.is_epigraph
        )
        if doubt := self._doubt or next(epigraphs, None):
            return Located(self.given, doubt=doubt)
        found = no_solution(self._searches[zeros])
        try:
            return self._judged(found) if found.is_solution else found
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
        from verify.locate.charts import ChartSearch

        forms, last = Forms(self.local.problem.on_branch(zeros)), None
        search = ChartSearch(forms, self.given, self.radius, tries_given=True, start=self.start)
        self._searches[zeros], before = search, None
        for found in solutions_near(search):
            if not found.is_solution:
                # The search takes back its numerical solution.
                yield from [found] if last else ()
                return
            if found.doubt and (cusp := _cusp_beside(forms, self.given, found)):
                yield Located(self.given, cusp)
                return
            if last and found.point is before:
                yield replace(last, doubt=found.doubt)
                continue
            try:
                before, last = found.point, self._judged(found)
                yield last
            except NotComplementary:
                return
            except Undecided as doubt:
                self._doubt = self._doubt or doubt
                if last:
                    yield replace(last, doubt=doubt)

    def _judged(self, found: Located) -> Located:
        assert found.point
        point, edges = found.point, _edges(self.local.guards, found.point)
        for j, ramp in enumerate(self.local.problem.ramps, point.system.n):
            if ramp.entries and not is_proved_positive(point.at.F.get(j, 0)):
                raise _beyond(ramp)
        for i, row in enumerate(point.system.rows):
            force = (point.multipliers or {}).get(i, 0)
            if row.side == ABOVE and (i in point.unclear or not is_proved_positive(force)):
                raise _beyond(row)
        stationarity = Stationarity(point) if point.system.pairs else None
        if stationarity and not stationarity.biactive:
            point, stationarity = stationarity.tightened, None
        if not (stationarity or edges):
            return replace(found, point=point)
        if stationarity:
            unclear = (k for k, rows in stationarity.biactive.items() if {*rows} & {*point.unclear})
            if (names := grouped(unclear)) and not stationarity.is_relaxation_exact:
                raise Undecided(f"{names} may or may not be biactive", Cause.UNPROVED_ZERO)
            point = stationarity.relaxed or stationarity.tightened
            stationarity.descent  # noqa: B018 (it raises here if it cannot be decided)
        return OnBranches(
            found.origin,
            point,
            found.doubt,
            residuals=found.residuals,
            stationarity=stationarity,
            edges=edges,
        )


def _cusp_beside(forms: Forms, given: Sequence[Scalar], unproved: Located) -> Point | None:
    """The given point, if the numerical solution is only an image of it with huge multipliers."""
    assert unproved.point
    moves = (abs(to_float(a - b)) / (1 + abs(to_float(b))) for a, b in zip(unproved.point.x, given))
    if forms.is_scalar and forms.whole.pairs and max(moves) < _DOUBTFUL[1]:
        with suppress(NotSmooth, Undecided):
            point = examine(forms.whole, given)
            return point if point.multipliers is None and point.is_cusp else None
    return None


def _beyond(norm: Ramp | Row) -> Undecided:
    why = "which is followed only at a solution where the objective grows with it"
    return Undecided(f"the point may lie on the kink of '{norm.name}', {why}", Cause.KINK)


def _descending(stationarity: Stationarity, zeros: frozenset[End]) -> frozenset[End]:
    """The branch along which the direction of descent leaves."""
    system, slacks = stationarity.point.system, stationarity.descent or {}
    held = []
    for pair in system.pairs:
        ends = (end for end in pair.ends if system.ends[end] in stationarity.point.tight)
        held.append(min(ends, key=lambda end: (system.ends[end] in slacks, end not in zeros)))
    return frozenset(held)


def _edges(guards: Sequence[Guard], point: Point) -> list[Guard]:
    """The guards that only just hold. Raises `Undecided` if one does not."""
    tape = Tape([guard.value for guard in guards], [guard.name for guard in guards])
    edges, is_numerical = [], point.evidence == "numerical"
    try:
        for k, (value, _, _) in enumerate(tape.run([*map(ball, point.x)], 0, ball)):
            guard = guards[k]
            if not is_numerical:
                side = 1 if value > 0 else sign(tape.only(k).run(point.x, 0)[0][0])
            elif guard.tolerance:
                side = -int(to_float(value) < -guard.tolerance)
            else:
                side = sign(to_float(value))
            if side < 0 or not (side or guard.tolerance):
                raise Undecided(f"refinement leads across the kink of '{guard.name}'", Cause.KINK)
            edges += [guard] * (not side)
    except NotSmooth as error:
        raise Undecided(str(error), Cause.KINK) from None
    return edges
