"""The figures that name a cause of trouble: freedom, near dependence, flatness and scale."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from verify.auditing.ledger import Entry, Remarks
from verify.auditing.result import Details
from verify.diagnosis.conditioning import nearly_dependent, poorly_determined
from verify.diagnosis.freedom import freedom, missing_equations
from verify.diagnosis.records import Diagnosis
from verify.diagnosis.scaling import badly_scaled
from verify.diagnosis.structure import unbalanced
from verify.errors import NotSmooth, Undecided
from verify.kernel.prover import Prover
from verify.kernel.regularity.analysis import Analysis
from verify.kernel.statement import Statement
from verify.linear.bounds.inertia import Floats
from verify.linear.guesses.arrays import to_csr
from verify.linear.guesses.factoring import row_sizes
from verify.linear.guesses.ranks import Row
from verify.model.floats import Sample, floats_of
from verify.model.system import System
from verify.newton.active_set import Estimate
from verify.newton.units import units_at
from verify.numerical.fragility import FRAGILE
from verify.numerical.measured import Measured
from verify.scalars.number import to_float
from verify.wording import grouped

# To a solver, a row with a relative slack below this is active.
_TIGHT = 1e-7
_FLOAT_ERRORS = (Undecided, NotSmooth, OverflowError, np.linalg.LinAlgError)


def at_solution(prover: Prover, undetermined: Sequence[str] | None) -> Iterator[Entry]:
    analysis, point, active = prover.analysis, prover.point, prover.analysis.active
    with suppress(*_FLOAT_ERRORS):
        with np.errstate(all="ignore"):
            if isinstance(point.at, Measured):
                sample = point.at.sample
            else:
                sample = floats_of(point.system).at(np.array([*map(to_float, point.x)]))
            multipliers = to_csr([active.multipliers], len(sample.g)).toarray()[0]
            units = units_at(Estimate(sample, multipliers), point.evidence == "numerical")
        yield _attempt(_freedom, prover, undetermined, sample, units)
        yield _attempt(_scaling, sample, units)
        near = _attempt(_near_dependence, sample, units, active.tight, not active.dependencies)
        yield _with_warning(near, analysis)
        yield _attempt(_flatness, analysis, sample, units)


def among_rows(sample: Sample, binding: list[int], is_independent: bool = False) -> Iterator[Entry]:
    """The figures that need no multipliers, and so no solution."""
    with suppress(*_FLOAT_ERRORS):
        units = units_at(Estimate.bare(sample))
        yield _attempt(_scaling, sample, units)
        yield _attempt(_near_dependence, sample, units, binding, is_independent)


def lacking_without_solution(system: System, diagnosis: Diagnosis) -> list[Entry]:
    """For a model without a cost that is not solved. Only if it is made of equations and bounds is
    it a simulation, which is meant to have one solution."""
    parts, rows = diagnosis["underdetermined"], system.rows
    inequalities = (row.g for row in rows if not row.is_equality)
    is_simulation = all(g.degree <= 1 and len(g.variables()) == 1 for g in inequalities)
    is_simulation &= system.size == system.n and not system.blocks
    equalities = {row.name for row in rows if row.is_equality}
    lasting = (each for each in diagnosis.get("dependent", ()) if each["everywhere"])
    is_redundant = any(equalities.issuperset(each["coefficients"]) for each in lasting)
    if not (parts and equalities and is_simulation) or diagnosis["overdetermined"] or is_redundant:
        return []
    found = missing_equations(floats_of(system), parts)
    return [Statement("degrees_of_freedom", found.degrees), Details(inputs=found.inputs)]


def lacking_at_solution(system: System, degrees: int) -> list[Entry]:
    """Where a solver has wandered to a degenerate solution, as of a stream without flow, only some
    of its degrees of freedom come from missing equations. Those are the ones to mend."""
    over, under = unbalanced(system) if degrees > 1 and system.size == system.n else ([], [])
    if over or not any(part["equations"] for part in under):
        return []
    found = missing_equations(floats_of(system), under)
    return [Details(inputs=found.inputs, lacking=found.degrees)] if found.degrees < degrees else []


def _attempt(step: Any, *arguments: Any) -> list[Entry]:
    """A figure that floating point cannot find stays unknown."""
    with suppress(*_FLOAT_ERRORS), np.errstate(all="ignore"):
        return list(step(*arguments))
    return []


def _freedom(
    prover: Prover, undetermined: Sequence[str] | None, sample: Sample, units: Floats
) -> list[Entry]:
    if not (names := set(undetermined or ())):
        return []
    moving = [j for j, name in enumerate(prover.point.system.names) if name in names]
    found = freedom(prover, moving, sample.floats, units)
    degrees = Statement("degrees_of_freedom", found.degrees, point=prover.account.serial)
    return [degrees, Details(inputs=found.inputs, within=found.within)]


def _scaling(sample: Sample, units: Floats) -> list[Entry]:
    variables, rows = badly_scaled(sample, units)
    details = Details(variable_sizes=variables, row_sizes=rows)
    return [Statement("badly_scaled", list(variables | rows)), details]


def _near_dependence(
    sample: Sample, units: Floats, tight: Sequence[int], is_independent: bool
) -> list[Entry]:
    system = sample.floats.system
    if not (np.isfinite(sample.J.data).all() and np.isfinite(units).all()):
        return []
    is_tight = np.abs(sample.g) <= _TIGHT * row_sizes(sample.J, np.abs(sample.x))
    rows = sorted({*tight, *np.flatnonzero(is_tight).tolist()})
    found = nearly_dependent(sample.J[rows], units, len(rows) > len(tight) or not is_independent)
    sets = (_by_name(system, {rows[k]: a for k, a in relation.items()}) for relation in found)
    return [Statement("nearly_dependent", sorted((s for s in sets if len(s) > 1), key=len))]


def _with_warning(found: list[Entry], analysis: Analysis) -> list[Entry]:
    """A proof that rows are independent may hang on digits which the user's data do not have."""
    sets = next((each.value for each in found if isinstance(each, Statement)), None)
    if not sets or analysis.point.evidence == "numerical" or analysis.active.dependencies:
        return found
    warning = (
        f"Fragile: {grouped(sets[0])} are within {FRAGILE:.0e} of dependent, so rounding in the "
        "data could have decided whether they are."
    )
    return [*found, Remarks(warnings=[warning])]


def _by_name(system: System, weights: Row) -> Mapping[str, str]:
    """As coefficients of the constraints that the user wrote, the largest being 1."""
    names = system.component_names
    coefficients: dict[str, float] = {}
    for i, weight in weights.items():
        for k, side in system.rows[i].normal.items():
            coefficients[names[k]] = coefficients.get(names[k], 0) + weight * to_float(side)
    top = max(coefficients.values(), key=abs, default=1)
    return {name: f"{a / top:.7g}" for name, a in coefficients.items() if a}


def _flatness(analysis: Analysis, sample: Sample, units: Floats) -> list[Entry]:
    system, linear = analysis.system, analysis.linear
    if not system.is_gradient or linear.kinks or linear.loose:
        return []
    A, J = (to_csr(rows, system.size) for rows in (linear.A, linear.held))
    if not (np.isfinite(A.data).all() and np.isfinite(J.data).all()):
        return []
    flat = len(analysis.semidefinite_flat) if A.nnz else 0
    found = poorly_determined(sample.floats, A, J, units, flat)
    return [Statement("poorly_determined", [system.names[j] for j in found if j < system.n])]
