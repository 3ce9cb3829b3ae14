"""What is proved about two equivalent problems must agree, and nothing may crash.

A problem and its transformations form a family. Each member is audited once and is compared with
every earlier member, so there are fewer audits than comparisons. A comparison is counted under
the transformation that made the later member.

For a long run, use ``python -m tests.kernel.test_equivalent_problems N [seed]``.
"""

import json
import math
import random
from contextlib import suppress
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import pytest

import verify
from tests.kernel import models
from tests.kernel.campaign import Stuck, Tally, command, last_lines, watchdog

# These depend only on the solutions and on the growth of the objective.
OF_THE_SOLUTIONS = {"solution", "optimum", "unique", "degrees_of_freedom", "sosc"}
# These depend only on the critical cone and on A, up to a linear change of variables.
OF_THE_CONE = {
    *("strict_complementarity", "scd_regularity", "isolated_calmness", "lipschitz_stability"),
    *("ssosc", "faces"),
}
# These depend on how the constraints are written, but not on their units or the variables.
OF_THE_ROWS = {
    *("nondegeneracy", "robinson_cq", "unique_multiplier", "face_regularity", "strong_regularity"),
    *("active", "weakly_active", "stationarity", "biactive"),
}
QUALITATIVE = OF_THE_SOLUTIONS | OF_THE_CONE | OF_THE_ROWS
EVERYTHING = QUALITATIVE | {"undetermined", "objective", "multipliers", "modulus"}

# Each transformation has the subjects that it must keep.
TRANSFORMATIONS = {
    "permute": (models.permuted, EVERYTHING),
    "rescale": (models.rescaled, QUALITATIVE | {"undetermined"}),
    "change variables": (models.in_other_variables, QUALITATIVE | {"objective", "multipliers"}),
    "all three": (models.in_disguise, QUALITATIVE),
    "round": (models.rounded, EVERYTHING),
    # The feasible set and the Lagrangians stay the same, but the two halves are dependent.
    "split": (
        models.split,
        OF_THE_SOLUTIONS | OF_THE_CONE | {"undetermined", "objective", "modulus"},
    ),
    # On the critical cone t is a linear function of x. See `_kept` for curved arguments.
    "epigraph": (models.as_epigraph, OF_THE_SOLUTIONS | OF_THE_CONE | {"objective"}),
    # At a fixed point, each verdict depends on the signs of polynomials in eps. Their coefficients
    # are small, so they have no root between 0 and 1e-7, and all the sizes are equivalent.
    "move": (models.moved, QUALITATIVE | {"undetermined"}),
}
COLUMNS = (
    *("audits", "comparisons", "at one point", "verdicts compared", "figures compared"),
    *("by interval", "rechecked", "disagreements", "crashes"),
)
# This share of the audits is rechecked from a certificate.
_RECHECKED = 0.05


class Audited(NamedTuple):
    """`name` is the transformation that made the model. `proved` has the value of each proved
    subject. `place` is the point in the variables of the model that was drawn, to within `error`,
    and is None if it is not known that well."""

    name: str
    model: models.Model
    result: verify.Result
    proved: dict
    place: list | None
    error: float


def audited(name, model):
    result = verify.audit(model.problem(), time_limit=None)
    labels = {key: check.evidence for key, check in result.checks.items()} | result.evidence
    labels["objective"] = result.objective is not None and labels["solution"]
    proved = {
        key: result.checks[key].status if key in result.checks else getattr(result, key)
        for key, label in labels.items()
        if label in ("exact", "interval")
    }
    try:
        x = {k: Fraction(a) for k, a in (result.x_exact or result.details.centre or {}).items()}
        place = [sum(a * x[k] for k, a in form.items()) for form in model.back.values()]
    except (ValueError, KeyError):
        place = None
    return Audited(name, model, result, proved, place, 0 if result.x_exact else 1e-45)


def is_one_point(first, second):
    """A rounded point may lead to another solution, where the verdicts are rightly others."""
    if first.place is None or second.place is None:
        return False
    error = first.error + second.error
    if any(0 < Fraction(each.model.eps) < 1e5 * error for each in (first, second)):
        # An enclosure does not tell apart two solutions that are eps from each other.
        error = 0
    return all(abs(a - b) <= error for a, b in zip(first.place, second.place))


def _kept(first, second):
    names = {first.name, second.name} - {"as drawn"}
    kept = EVERYTHING.intersection(*(TRANSFORMATIONS[name][1] for name in names))
    if "epigraph" in names and first.model.is_curved:
        # A shift of F in t changes the term's weight, and with it the curvature.
        kept = kept - {"lipschitz_stability", "scd_regularity"}
    if first.proved.get("unique_multiplier") != "holds":
        kept = kept - {"multipliers"}
    if first.proved.get("solution") != second.proved.get("solution"):
        kept = kept & {"solution"}
    return sorted(kept & first.proved.keys() & second.proved.keys())


def agree(subject, a, b):
    if subject == "modulus":
        return max(a["lower"], b["lower"]) <= min(a["upper"] or math.inf, b["upper"] or math.inf)
    if subject in ("objective", "multipliers"):
        return a == pytest.approx(b, rel=1e-9, abs=1e-30)
    if isinstance(a, list):
        # A term is named by its formula, of which only the function stays the same.
        a, b = (sorted(name.partition("(")[0] for name in names) for names in (a, b))
    return a == b


def has_no_solution(each):
    witness = each.result.checks["solution"].witness or {}
    return "solution" in each.proved and witness.get("kind") in ("conflict", "ray")


def compare(first, second, tally):
    a, b, name, subjects = first.proved, second.proved, second.name, []
    tally.add(name, "comparisons")
    if has_no_solution(first) or has_no_solution(second):
        subjects = [*{"solution"} & a.keys() & b.keys()]
    elif is_one_point(first, second):
        subjects = _kept(first, second)
        tally.add(name, "at one point")
    verdicts = sum(key in first.result.checks for key in subjects)
    tally.add(name, "verdicts compared", verdicts)
    tally.add(name, "figures compared", len(subjects) - verdicts)
    tally.add(name, "by interval", bool(subjects and second.error))
    if wrong := [f"{k}: {a[k]} and {b[k]}" for k in subjects if not agree(k, a[k], b[k])]:
        tally.fault(name, "disagreements", "\n".join([*wrong, str(first.model), str(second.model)]))


def recheck(each, tally):
    certificate = json.loads(json.dumps(verify.certify(each.model.problem(), each.result)))
    findings = verify.check(certificate).findings
    doubts = [
        str(f)
        for f in findings
        if f.standing == "refuted" or (f.subject in each.proved and f.standing != "confirmed")
    ]
    tally.add(each.name, "rechecked")
    if doubts:
        tally.fault(each.name, "disagreements", "\n".join([*doubts, str(each.model)]))


def _unless_it_crashes(name, model, rng, tally):
    is_sampled = rng.random() < _RECHECKED
    tally.add(name, "audits")
    try:
        with watchdog():
            each = audited(name, model)
            if is_sampled and "solution" in each.proved:
                recheck(each, tally)
            return each
    except (Exception, Stuck):
        tally.fault(name, "crashes", f"{last_lines()}{model}")
        return None


def _family(rng, tally):
    """Yield after each comparison."""
    model = models.drawn(rng)
    names = [name for name in TRANSFORMATIONS if name != "move"]
    if rng.random() < 0.3 and (nudged := models.moved(model, rng)).call() != model.call():
        model, names = nudged, ["move", "move", *rng.sample(names, 5)]
    if not (first := _unless_it_crashes("as drawn", model, rng, tally)):
        return
    if "solution" not in first.proved:
        # An audit that ends without a proof is slow, and leaves nothing to compare.
        return
    members = [first]
    for name in names:
        other = TRANSFORMATIONS[name][0](model, rng)
        is_new = other and all(other.call() != each.model.call() for each in members)
        if is_new and (second := _unless_it_crashes(name, other, rng, tally)):
            for earlier in members:
                compare(earlier, second, tally)
                yield
            members.append(second)


def run(comparisons, seed, is_loud=False):
    tally = Tally(COLUMNS, is_loud)
    steps = (_ for k in count() for _ in _family(random.Random(f"{seed} {k}"), tally))
    for _ in range(comparisons):
        next(steps)
    return tally


def test_proved_verdicts_agree_and_nothing_crashes():
    tally = run(130, seed=7)
    assert not tally.faults, "\n\n".join(tally.faults)
    assert all(tally.rows[name]["verdicts compared"] for name in TRANSFORMATIONS), str(tally)
    assert tally.total("by interval") and tally.total("rechecked")


def test_a_disagreement_is_noticed():
    def bowl(sign):
        return audited("move", models.Model({"x": 0}, f"{sign}1e-400*x^2", back={"x": {"x": 1}}))

    compare(bowl("+"), bowl("-"), tally := Tally(COLUMNS))
    assert "sosc: holds and fails" in tally.faults[0]


def test_a_kink_keeps_its_name_in_a_certificate_whatever_its_brackets():
    F = {"x": "2*(x - 1) + abs((x - 1) + y)", "y": "y"}
    recheck(audited("as drawn", models.Model({"x": 1, "y": 0}, F)), tally := Tally(COLUMNS))
    assert not tally.faults


def test_a_tiny_bound_beside_a_square_root_is_no_crash():
    F = ["sqrt(2)*(2*z - y) - 3", "sqrt(2)*(y - z) + 3", "sqrt(2)*(z - y - 2*(x - 1)) + 1"]
    rows = {"a": "x <= 1", "b": "z == y", "c": "x - 1 - y + z <= 1e-100", "d": "y + z >= 1e-100"}
    problem = verify.PolyhedralEquation(["x", "y", "z"], F, constraints=rows)
    assert verify.audit(problem, [1, 0, 0], time_limit=None).checks["solution"].status == "holds"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_multiplier_beyond_floats_is_no_crash():
    second = "5*x + 3*y - 2 - 1e-400"
    F = [f"(2 - 1e-400)*x - 1 + 2*({second})", second]
    rows = {"c": "4*x + 2*y <= 0", "cone": "norm(4*x + 2*y, x) <= -x - 1e-400*(y + 2*x)"}
    problem = verify.PolyhedralEquation(["x", "y"], F, constraints=rows)
    assert verify.audit(problem, [0, 0], time_limit=None).checks["solution"].status == "holds"


def test_a_norm_that_underflows_is_no_crash():
    problem = verify.nlp("norm(x, y)", ["x", "y"], ["x == 1e-400"])
    result = verify.audit(problem, ["1e-400", 0], time_limit=None)
    assert result.checks["solution"].status == "holds"


def test_a_tiny_curvature_beside_a_square_root_is_quick():
    problem = verify.nlp("sqrt(2)*(x + y)^2 - 1e-200*x^2", ["x", "y"])
    with suppress(Stuck), watchdog(1):
        assert verify.audit(problem, [0, 0], time_limit=None).checks["sosc"].status == "fails"
        return
    pytest.fail("the audit took more than a second")


if __name__ == "__main__":
    command(run, "Compare the audits of equivalent problems.")
