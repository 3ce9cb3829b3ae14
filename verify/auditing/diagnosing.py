"""The last steps of an audit, which follow from how its verdicts came out."""

from collections.abc import Iterator, Sequence
from typing import Literal

from verify.auditing.ledger import Entry, Ledger, Remarks
from verify.auditing.result import Details
from verify.diagnosis.records import At
from verify.diagnosis.structure import pattern
from verify.expression.constants import constant_value
from verify.expression.graph import Node
from verify.kernel.points.point import PRECISION
from verify.model.lifting import smooth_part, standard_form
from verify.model.problem import Problem
from verify.model.system import System
from verify.model.terms import has_kink
from verify.scalars.number import Scalar
from verify.scalars.precision import working_precision
from verify.scalars.reading import rational

# An audit of affine constraints rarely takes longer than this, and a small one never does.
_SMALL, _AMPLE, _SECONDS_PER_ROW = 50, 10, 0.005
# A proved conflict is the answer. In a larger model, no more is sought.
_MAX_AFTER_CONFLICT = 5000


def kind_of_constraints(problem: Problem) -> Literal["affine", "smooth", "conic"]:
    bodies = [body for _, body in problem.components()]
    if problem.cones or has_kink(body.rest for body in bodies if body.rest):
        return "conic"
    return "affine" if all(body.degree <= 1 for body in bodies) else "smooth"


def in_case_time_runs_out(
    problem: Problem, point: Sequence[Node] | None, time_limit: float | None
) -> Iterator[Entry]:
    """The cheap part of the diagnosis comes first, unless the time is sure to be enough."""
    size = len(problem.variables) + len(problem.constraints)
    if time_limit is None or size < _SMALL or problem.pairs or problem.contacts:
        return
    if kind_of_constraints(problem) == "affine" and time_limit > _AMPLE + size * _SECONDS_PER_ROW:
        return
    from verify.diagnosis.failure import outline

    with working_precision(PRECISION):
        for found in outline(standard_form(problem), *_place(problem, point, None), problem.fixed):
            yield Remarks(diagnosis=found)


def diagnosis(problem: Problem, point: Sequence[Node] | None, ledger: Ledger) -> Iterator[Entry]:
    """The ledger has the audit's entries so far."""
    is_solution, reached = ledger.holds("solution"), ledger.place.x
    witness = (verdict := ledger.value("solution")) and verdict.witness
    # Values that have run away say nothing of the model's scale.
    is_lost = ledger.value("unattained") or "point" in (witness or {})
    if problem.equations and not is_lost:
        from verify.auditing.equations import faults

        x = (
            [*map(rational, reached.values())]
            if reached and is_solution
            else _place(problem, point, reached)[0]
        )
        with working_precision(PRECISION):
            yield from faults(smooth_part(problem), x, ledger.holds("scd_regularity"))
    is_degenerate = ledger.value("nondegeneracy") and not ledger.holds("nondegeneracy")
    if is_solution and not (is_degenerate or ledger.value("undetermined")):
        return
    conflict = ledger.statements.get("conflict")
    if conflict and conflict.is_proved and len(problem.constraints) > _MAX_AFTER_CONFLICT:
        return
    system = standard_form(problem.on_branch(()))
    yield Details(pattern=pattern(system), variables=system.names)
    # The structure of a relaxation, or of a law of friction, would blame the wrong thing.
    if not (is_solution or problem.pairs or problem.contacts):
        from verify.auditing import causes
        from verify.diagnosis.failure import diagnose

        after = None if is_lost or problem.equations else causes.among_rows
        with working_precision(PRECISION):
            for found in diagnose(system, *_place(problem, point, reached), problem.fixed, after):
                ledger.add(entry := Remarks(diagnosis=found) if isinstance(found, dict) else found)
                yield entry
        if problem.is_feasibility and ledger.diagnosis and not (conflict and conflict.is_proved):
            yield causes.lacking_without_solution(system, ledger.diagnosis)
    if is_solution and is_degenerate and problem.is_feasibility and not problem.pairs:
        from verify.auditing import causes

        yield causes.lacking_at_solution(system, ledger.value("degrees_of_freedom") or 0)
    equalities = frozenset(row.name for row in system.rows if row.is_equality)
    yield Details(harmless=_harmless(system, ledger), equalities=equalities)


def _place(
    problem: Problem, point: Sequence[Node] | None, reached: dict[str, float] | None
) -> tuple[list[Scalar], At]:
    if given := point or problem.start:
        return [constant_value(node) for node in given], "point" if point else "start"
    if reached:
        return [*map(rational, reached.values())], "last_iterate"
    return [rational(0)] * len(problem.variables), "start"


def _harmless(system: System, ledger: Ledger) -> frozenset[int]:
    """The dependent sets with an inequality that no solver minds: those of a degenerate vertex, and
    any that leave a way into the interior. Where a solver failed, it need not have met them."""
    inequalities = {row.name for row in system.rows if not row.is_equality}
    affine = {name for name, body in system.components if body.degree <= 1}
    is_solution = ledger.holds("solution")
    is_qualified = is_solution and ledger.holds("robinson_cq")
    return frozenset(
        k
        for k, names in enumerate(ledger.value("dependencies") or ())
        if is_qualified
        or (not inequalities.isdisjoint(names) and (not is_solution or affine.issuperset(names)))
    )
