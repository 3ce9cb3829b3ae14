"""From a problem to one smooth piece of it, and from a point of that piece back to the problem.

The search says which piece to take. Whatever it says, a piece is the problem itself wherever its
guards hold, and `Piece.account` proves that they hold at the point.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any

from flint import arb

from verify.errors import Cause, NotSmooth, Undecided
from verify.expression.jets import Tape, exactly
from verify.kernel.branches import flat_faces
from verify.kernel.branches.contacts import Guess, in_states
from verify.kernel.branches.flat_faces import FlatFace
from verify.kernel.branches.stationarity import Stationarity
from verify.kernel.points.box import Box
from verify.kernel.points.charts import Chart, Choice, confirmed, exact_point
from verify.kernel.points.point import Point, as_rounded, examine
from verify.kernel.regularity.patterns import analyse
from verify.linear.sparse import Vector, all_rational
from verify.model.constraints import End, Ramp
from verify.model.lifting import ABOVE, Forms, lift
from verify.model.problem import Problem
from verify.model.system import Evaluation, Row
from verify.model.writing import evaluate
from verify.parallel.executor import Executor
from verify.reductions.kinks import Guard, Local, lifted
from verify.scalars.number import Scalar, ball, is_proved_positive, sign, to_float
from verify.wording import grouped

_SERIAL_NUMBERS = count()


@dataclass(frozen=True)
class Route:
    """The steps to a piece, in this order. `faces` has the signs of the arguments of the cones that
    are on a flat face. The kinks within `reach` of the `centre` are lifted, or else the `contacts`
    are put in their likely states. The ends of pairs in `zeros` are held. A piece that
    `is_narrowed` has unknowns for its wide arguments."""

    faces: Sequence[tuple[str, tuple[int, ...]]] = ()
    centre: Sequence[float] = ()
    reach: float = 0.0
    contacts: Sequence[Guess] = ()
    zeros: frozenset[End] | None = None
    is_narrowed: bool = False


@dataclass(frozen=True)
class Site:
    """All that the kernel needs to find a proved point again, but for exact coordinates."""

    route: Route
    choice: Choice | None
    box: Box | None
    multipliers: Vector | None


class IdleKink(Undecided):
    """The piece has more kinks than the problem has at the point `x`."""

    def __init__(self, message: str, x: Sequence[Scalar] = ()) -> None:
        super().__init__(message, Cause.KINK)
        self.x = x


class Piece:
    """`problem` is the `original` after the steps of the `route`."""

    def __init__(self, original: Problem) -> None:
        self.original = self.problem = original
        self.route = Route()
        self._faces: Sequence[FlatFace] = ()
        self._guards: Sequence[Guard] = ()
        self._unlifted: Problem | None = None

    def _after(self, local: Local, **step: Any) -> "Piece":
        piece = Piece(self.original)
        piece.problem, piece.route = local.problem, replace(self.route, **step)
        piece._faces, piece._guards = self._faces, [*self._guards, *local.guards]
        piece._unlifted = self.problem if "centre" in step else self._unlifted
        return piece

    def on_faces(self, signs: Sequence[tuple[str, tuple[int, ...]]]) -> "Piece":
        cones = {cone[0]: cone for cone in flat_faces.cones_of(self.problem)}
        faces = [FlatFace(*cones[name], each) for name, each in signs]
        if not all(len(face.signs) == len(face.args) and face.is_flat for face in faces):
            raise Undecided("a cone has no such flat face")
        piece = self._after(Local(flat_faces.on_faces(self.problem, faces)), faces=signs)
        piece._faces = [*self._faces, *faces]
        return piece

    def with_kinks_lifted(self, centre: Sequence[float], reach: float) -> "Piece":
        """This same piece, if no kink is within reach."""
        # The radius covers the rounding of the centre to floats.
        box = [arb(value, reach + abs(value) * 1e-15 + 1e-300) for value in centre]
        local = lifted(self.problem, box)
        return self._after(local, centre=centre, reach=reach) if local else self

    def in_states(self, guesses: Sequence[Guess]) -> "Piece":
        if not self.problem.contacts:
            raise Undecided("the problem has no contacts")
        return self._after(in_states(self.problem, guesses), contacts=guesses)

    def on_branch(self, zeros: frozenset[End]) -> "Piece":
        return self._after(Local(self.problem.on_branch(zeros)), zeros=zeros)

    def narrowed(self) -> "Piece":
        return self._after(Local(self.problem), is_narrowed=True)

    @cached_property
    def forms(self) -> Forms:
        return Forms(self.problem, is_narrowed=self.route.is_narrowed)

    def account(self, point: Point) -> "Account":
        """What a point of this piece is for the problem. Raises `Undecided` if that is unknown."""
        forms, choice = point.chart or (None, None)
        is_own = forms is self.forms or (self.forms.is_scalar and point.system is self.forms.whole)
        if not is_own and point.evidence != "numerical":
            raise Undecided("the point was not confirmed for this problem")
        box = point.witness if isinstance(point.witness, Box) else None
        guess = point.witness if isinstance(point.witness, dict) else None
        site = Site(self.route, choice, box, guess if guess and all_rational([guess]) else None)
        if point.multipliers is None:
            self._require_true_failure(point)
            flat_faces.unfollowed(self._faces, point)
            return Account(self.original, point, site)
        edges = _edges(self._guards, point, point.x)
        self._require_exact_epigraphs(point)
        self._require_no_idle_kink(point)
        point, pairs = _among_pairs(point)
        if self._faces and (pairs or edges):
            raise Undecided("the flat face of a cone meets a kink", Cause.KINK)
        faces = flat_faces.unfollowed(self._faces, point)
        return Account(self.original, point, site, pairs, edges, faces)

    def _require_exact_epigraphs(self, point: Point) -> None:
        for j, ramp in enumerate(self.problem.ramps, point.system.n):
            if ramp.entries and not is_proved_positive(point.at.F.get(j, 0)):
                raise not_followed(ramp)
        for i, row in enumerate(point.system.rows):
            force = (point.multipliers or {}).get(i, 0)
            if row.side != ABOVE:
                continue
            # In a relation, another multiplier or another branch could release the row.
            is_dependent = i in analyse(point, Executor()).active.involved
            if is_dependent or i in point.unclear or not is_proved_positive(force):
                raise not_followed(row)

    def _require_no_idle_kink(self, point: Point) -> None:
        """A kink in an argument of max that loses at the point is no kink of the problem."""
        if not self._unlifted or point.evidence == "numerical":
            return
        own, x = len(self._unlifted.ramps), point.x[: point.system.n]
        ramps = [
            ramp for ramp in self.problem.ramps[own:] if not (ramp.entries or ramp.is_epigraph)
        ]
        values = evaluate([ramp.argument for ramp in ramps], point.x, point.system.powers)
        met = {r.name for r, z in zip(ramps, values) if not any(map(is_proved_positive, (z, -z)))}
        local = lifted(self._unlifted, [*map(ball, x)]) if met else None
        needed = local.problem.ramps[own:] if local else ()
        if met != {ramp.name for ramp in needed if not (ramp.entries or ramp.is_epigraph)}:
            raise IdleKink(f"the kink of {grouped(sorted(met))} may not matter at the point", x)

    def _require_true_failure(self, point: Point) -> None:
        """A point that fails on a piece fails the problem only if it lies on that piece."""
        for ramp in self.problem.ramps:
            if ramp.entries or ramp.is_epigraph:
                raise not_followed(ramp)
        if not (self._guards or point.system.pairs):
            return
        smooth = self.forms.smooth
        x = lift(smooth, point.x[: smooth.n], exactly if point.evidence == "exact" else as_rounded)
        _edges(self._guards, point, x)
        ends = smooth.ends
        rows = [smooth.rows[i] for i in ends.values()]
        at = Evaluation(replace(smooth, objective=None, F={}, rows=rows, unused={}), x, order=0)
        sides = {end: sign(at.g(k)) for k, end in enumerate(ends)}
        if any(side > 0 for side in sides.values()) or any(
            all(sides[end] for end in pair.ends) for pair in smooth.pairs
        ):
            return
        held = {end for end, i in ends.items() if smooth.rows[i].is_equality}
        if any(sides[end] for end in held) or any(held.isdisjoint(p.ends) for p in smooth.pairs):
            raise Undecided("the point lies on another branch", Cause.KINK)


@dataclass(frozen=True, eq=False)
class Account:
    """A `point` that the kernel has traced back to the `problem`. Only `Piece.account` makes one.

    Where several smooth pieces meet, the point is on just one of them. `stationarity` knows the
    others if they come from pairs. `edges` are the kinks whose other pieces cannot be followed. At
    the cones in `faces`, nothing but the point itself is described.
    """

    problem: Problem
    point: Point
    site: Site
    stationarity: Stationarity | None = None
    edges: Sequence[Guard] = ()
    faces: Sequence[str] = ()
    serial: int = field(default_factory=_SERIAL_NUMBERS.__next__)

    def of(self, problem: Problem) -> "Account":
        """The account itself, if it is of this problem."""
        if self.problem is not problem:
            raise ValueError("this account is of another problem")
        return self

    @property
    def has_pieces(self) -> bool:
        return bool(self.stationarity or self.edges or self.faces)

    @property
    def is_solution(self) -> bool:
        descends = self.stationarity is not None and self.stationarity.descent is not None
        return self.point.multipliers is not None and not descends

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


def replay(problem: Problem, site: Site, x: Sequence[Scalar]) -> Account:
    """The account of the exact point x, or of the site's box, which lies near x."""
    piece, route = Piece(problem), site.route
    piece = piece.on_faces(route.faces) if route.faces else piece
    piece = piece.with_kinks_lifted(route.centre, route.reach) if route.centre else piece
    piece = piece.in_states(route.contacts) if route.contacts else piece
    piece = piece if route.zeros is None else piece.on_branch(route.zeros)
    piece = piece.narrowed() if route.is_narrowed else piece
    forms = piece.forms
    if not (site.box or site.multipliers):
        return piece.account(exact_point(forms, x))
    chart = Chart(forms, site.choice, x) if site.choice else None
    system = chart.system if chart else forms.whole
    if site.box:
        # An exact point of a small problem is checked without loading NumPy.
        from verify.kernel.points.enclosure import enclose

        point = enclose(system, site.box)
    else:
        point = examine(system, x, guess=site.multipliers)
    if isinstance(found := confirmed(chart, point) if chart else point, Choice):
        raise Undecided("the chart does not describe the problem at the point")
    return piece.account(found)


def _among_pairs(point: Point) -> tuple[Point, Stationarity | None]:
    """The point in the problem that describes it best, and its biactive pairs if it has any."""
    if not point.system.pairs:
        return point, None
    pairs = Stationarity(point)
    if not pairs.biactive:
        return pairs.tightened, None
    unclear = (k for k, rows in pairs.biactive.items() if {*rows} & {*point.unclear})
    if (names := grouped(unclear)) and not pairs.is_relaxation_exact:
        raise Undecided(f"{names} may or may not be biactive", Cause.UNPROVED_ZERO)
    pairs.descent  # noqa: B018 (it raises here if it cannot be decided)
    return pairs.relaxed or pairs.tightened, pairs


def not_followed(norm: Ramp | Row) -> Undecided:
    why = "which is followed only at a solution where the objective grows with it"
    return Undecided(f"the point may lie on the kink of '{norm.name}', {why}", Cause.KINK)


def _edges(guards: Sequence[Guard], point: Point, x: Sequence[Scalar]) -> list[Guard]:
    """The guards that only just hold. Raises `Undecided` if one does not."""
    if not guards:
        return []
    tape = Tape([guard.value for guard in guards], [guard.name for guard in guards])
    edges, is_numerical = [], point.evidence == "numerical"
    try:
        for k, (value, _, _) in enumerate(tape.run([*map(ball, x)], 0, ball)):
            guard = guards[k]
            if not is_numerical:
                side = 1 if ball(value) > 0 else sign(tape.only(k).run(x, 0)[0][0])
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
