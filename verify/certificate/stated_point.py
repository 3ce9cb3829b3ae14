"""The point that a certificate is about, as the kernel finds it again."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

from flint import arb

from verify.certificate.numbers import by_position
from verify.certificate.outcome import Refuted, require
from verify.certificate.proofs import read_site
from verify.certificate.reading import read_problem
from verify.errors import InputError, NotSmooth, Undecided
from verify.expression import graph
from verify.kernel.branches.pieces import Account, replay
from verify.kernel.prover import Prover
from verify.kernel.rules import prover_of
from verify.kernel.sensitivity.products import Branch, Product
from verify.kernel.statement import Statement
from verify.model.constraints import End
from verify.model.lifting import Forms, smooth_part
from verify.model.problem import Problem
from verify.scalars.number import Scalar, ball, is_abridged, sign
from verify.search.located import may_balance

MAX_RADIUS = 1e-5
# What a witness that does not fit its problem may run into.
MISFITS = (
    Undecided,
    NotSmooth,
    InputError,
    LookupError,
    ValueError,
    TypeError,
    AssertionError,
    ArithmeticError,
)


class StatedPoint:
    """Each part raises `Refuted` if it is wrong, and `Undecided` if it is out of reach.

    If the certificate has no witness, or one that proves nothing, the search supplies one, and
    `was_searched` is set.
    """

    def __init__(self, certificate: Mapping[str, Any]) -> None:
        self.certificate, self.problem = certificate, read_problem(certificate["problem"])
        self.is_exact = certificate["x_exact"] is not None
        self.was_searched = False
        self._found: Prover | Exception | None = None

    @cached_property
    def x(self) -> list[Scalar]:
        """The exact point, or the centre."""
        stated = self.certificate["x_exact" if self.is_exact else "centre"]
        if stated is None or (self.is_exact and any(map(is_abridged, stated.values()))):
            raise Undecided("the point is known only in floating point")
        given = by_position(stated, self.problem.variables)
        require(len(given) == len(self.problem.variables), "the point lacks a coordinate")
        return [given[j] for j in range(len(given))]

    @cached_property
    def radius(self) -> float:
        """The error of the centre, relative to 1 + its size. It is 0 for an exact point."""
        radius = self.certificate["radius"]
        if self.is_exact:
            return 0.0
        if self.certificate["format"] == 1:
            return 1e-6 if smooth_part(self.problem).is_affine else 1e-70
        require(radius is not None and radius > 0, "a centre needs a positive radius")
        if radius > MAX_RADIUS:
            raise Undecided(f"the radius exceeds {MAX_RADIUS:g}")
        return float(radius)

    @property
    def prover(self) -> Prover:
        """Many claims rest on it, so its failure is kept too."""
        if self._found is None:
            try:
                self._found = self._prover()
            except (Refuted, Undecided, NotSmooth) as error:
                self._found = error
        if isinstance(self._found, Exception):
            raise self._found
        return self._found

    def require_label(self, label: str | None) -> None:
        """That the point is stated as well as this evidence says."""
        if label == "numerical":
            raise Undecided("numerical evidence is not a proof")
        has_point = self.is_exact or (label != "exact" and self.certificate["centre"])
        require(
            has_point, f"{label} evidence needs '{'x_exact' if label == 'exact' else 'centre'}'"
        )

    def proved(self, subject: str) -> Any:
        return value_of(self.prover.state(subject))

    def _prover(self) -> Prover:
        x, radius, proofs, branch = self.x, self.radius, self.certificate["proofs"], self._branch()
        problem, account = branch.problem if branch else self.problem, None
        if proofs["route"]:
            with suppress(*MISFITS):
                account = replay(problem, read_site(proofs), x)
        if not (account and self._is_stated(account)):
            self.was_searched, account = True, self._searched(problem, radius)
        require(not branch or branch.describes(account), "a product has two zero factors")
        return prover_of(problem, account)

    def _branch(self) -> Branch | None:
        stated = self.certificate["proofs"]["products"] or ()
        products = [Product(End(**p["product"]), End(**p["bound"]), p["side"]) for p in stated]
        try:
            return (
                Branch(self.problem, products) if products and "wrt" in self.certificate else None
            )
        except LookupError:
            raise Refuted("a product names a bound that the problem does not have") from None

    def _is_stated(self, account: Account) -> bool:
        point = account.point
        if self.is_exact:
            return point.evidence == "exact" and not any(
                sign(a - b) for a, b in zip(point.x, self.x)
            )
        gaps = (
            abs(ball(a - c)) - self.radius * (1 + abs(ball(c))) for a, c in zip(point.x, self.x)
        )
        return point.evidence != "numerical" and all(gap <= 0 for gap in gaps)

    def _searched(self, problem: Problem, radius: float) -> Account:
        from verify.search.branches import stages

        found, doubt = None, Undecided("no solution was proved within the radius of the centre")
        try:
            for located in stages(problem, [*map(graph.constant, self.x)], radius and MAX_RADIUS):
                if located.account and self._is_stated(located.account):
                    found = located.account
                elif not found:
                    doubt = located.doubt or doubt
        except InputError as error:
            raise Refuted(str(error).removeprefix("point: ")) from None
        if found:
            return found
        if not self.is_exact:
            self._refute_box(problem, located.account)
        raise doubt

    def _refute_box(self, problem: Problem, nearest: Account | None) -> None:
        if nearest and nearest.is_solution and nearest.point.evidence != "numerical":
            with suppress(Undecided):
                is_isolated = value_of(prover_of(problem, nearest).state("scd_regularity")).holds
                require(not is_isolated, "the solution is further from the centre than the radius")
        box = [ball(c) + arb(0, self.radius) * (1 + abs(ball(c))) for c in self.x]
        if not self.problem.pairs and (forms := Forms(self.problem)).is_scalar:
            require(may_balance(forms.whole, box), "the box round the centre holds no solution")


def value_of(statement: Statement) -> Any:
    if not statement.is_proved:
        raise Undecided("the kernel has no proof of it at this point")
    return statement.value
