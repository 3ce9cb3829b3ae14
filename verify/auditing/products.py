"""What an audit says of complementarity conditions that are written as products."""

from collections.abc import Iterator

from verify.auditing.ledger import Entry, Ledger, Remarks
from verify.auditing.result import Details
from verify.expression.constants import constant_value
from verify.model.constraints import Constraint
from verify.model.problem import Problem
from verify.reductions.products import products
from verify.scalars.number import to_float
from verify.wording import grouped


def written_as_products(problem: Problem, ledger: Ledger) -> Iterator[Entry]:
    """Name the complementarity conditions that a model states as products."""
    is_regular = ledger.holds("solution") and ledger.holds("nondegeneracy")
    if is_regular and not any(_has_small_bound(row) for row in problem.constraints):
        return
    read = products(problem)
    if not problem.pairs:
        yield Details(products=[each.name for each in read if not each.bound])
    if relaxed := [each for each in read if each.bound]:
        largest = max(to_float(each.bound) for each in relaxed)
        warning = (
            f"The complementarity conditions in {grouped(each.name for each in relaxed)} are "
            f"relaxed, by up to {largest:.3g}. The verdicts are about that relaxation. To study "
            "the conditions themselves, set those bounds to zero and read the model as an MPEC."
        )
        yield Remarks(warnings=[warning])


def _has_small_bound(row: Constraint) -> bool:
    """It may be a product that was relaxed. The bound may also be a constant in its body."""
    ends = (end for end in (row.lower, row.upper) if end)
    if row.body.degree < 2:
        return False
    return any(0 < abs(to_float(constant_value(end) - row.body.constant)) <= 1 for end in ends) or (
        row.body.rest is not None and not row.is_equality
    )
