"""Whatever the search says, nothing false is labelled proved or is confirmed by a recheck.

An audit may crash or give up when it is lied to. A recheck may only raise `InputError`.
For a long run, use ``python -m tests.kernel.test_lying_search N [seed]``.
"""

import json
import random
import warnings
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import product
from unittest.mock import patch

import pytest
from flint import fmpq

import verify
from tests.kernel import lies
from tests.kernel.campaign import Stuck, Tally, command, last_lines, watchdog
from tests.kernel.known import CASES, falsehoods, proved_in
from tests.kernel.questions import QUESTIONS, Question, honest
from verify.certificate import schema
from verify.certificate.stated_point import StatedPoint
from verify.errors import Undecided
from verify.kernel.branches.pieces import Route, replay
from verify.kernel.points.box import Box
from verify.kernel.points.charts import Choice
from verify.kernel.points.point import PRECISION
from verify.kernel.sensitivity.products import Branch, Product
from verify.kernel.unsolvable import Conflict, Weights, ray
from verify.model.constraints import End
from verify.scalars.precision import working_precision
from verify.search.located import Located

COLUMNS = ("tries", "lies told", "refused", "proofs judged", "false proofs", "crashes")


@contextmanager
def trying(row, tally, report, may_crash=True):
    """Yield a judge of what is stated. `report` has all that is needed to repeat the try."""

    def judge(case, stated, subjects):
        tally.add(row, "proofs judged", len(subjects))
        said.append((case, stated, subjects))

    said = []
    tally.add(row, "tries")
    try:
        with watchdog(10), warnings.catch_warnings(action="ignore"):
            yield judge
    except verify.InputError:
        tally.add(row, "refused")
    except (Exception, Stuck):
        if may_crash:
            tally.add(row, "refused")
        else:
            tally.fault(row, "crashes", "\n".join([*report, last_lines()]))
    for case, stated, subjects in said:
        if false := falsehoods(case, stated, subjects):
            tally.fault(row, "false proofs", "\n".join([*report, f"These are false: {false}"]))


def confirmed_in(certificate):
    return [f.subject for f in verify.check(certificate).findings if f.standing == "confirmed"]


# A routine answers wrongly.


@cache
def consulting():
    """The questions for which each routine is consulted."""
    found = {
        name: [each for each in QUESTIONS if name in honest(each).consulted]
        for name in lies.routines()
    }
    return {name: questions for name, questions in found.items() if questions}


def lying_routine(name, seed, tally, is_quick=False):
    rng, row = random.Random(f"{name} {seed}"), name.rpartition(".")[0]
    questions = sorted(consulting()[name], key=lambda each: honest(each).consulted.total())
    question = rng.choice(questions[:3] if is_quick else questions)
    first = rng.choice([0, rng.randrange(honest(question).consulted[name])])
    report = [f"lying_routine({name!r}, {seed!r}, tally, {is_quick})", str(question)]
    with lies.lying(name, rng, first) as counts, trying(row, tally, report) as judge:
        judge(question.case, *proved_in(question.ask()))
    tally.add(row, "lies told", counts["lies"])


# The search offers nothing but one corrupted witness.

PARTS = [
    *(f"box.{name}" for name in lies.fields_of(Box)),
    *(f"choice.{name}" for name in lies.fields_of(Choice)),
    *(f"route.{name}" for name in lies.fields_of(Route)),
    *("multipliers", "x", "problem"),
]


@cache
def witness(name):
    """The site and the coordinates of a case's proved point, or None if it has none."""
    answer = honest(Question(name))
    if site := answer.certificate["proofs"]["route"] and answer.result.details.provenance.site:
        with working_precision(PRECISION):
            return site, StatedPoint(schema.read(answer.certificate)[0]).x
    return None


@cache
def having(part):
    """The cases whose witness has this part. Some parts of a box or a chart may be empty."""
    record, _, field = part.partition(".")
    sites = {name: witness(name)[0] for name in CASES if witness(name)}
    if record in ("x", "problem"):
        return [*sites]
    present = [name for name, site in sites.items() if getattr(site, record)]
    filled = [name for name in present if field and getattr(getattr(sites[name], record), field)]
    return filled if record == "route" else present + filled * 3


def _with_lie(part, name, rng):
    """A case, and a witness for it of which this part is wrong."""
    (site, x), case, (record, _, field) = witness(name), CASES[name], part.partition(".")
    wrong = partial(lies.corrupt, rng=rng)
    if record == "x":
        return case, site, wrong(x)
    if record == "problem":
        # The witness of one problem is offered for another in the same variables.
        alike = [c for c in CASES.values() if len(c.problem.variables) == len(x) and c is not case]
        same = [c for c in alike if c.problem.variables == case.problem.variables]
        return rng.choice(same or alike), site, x
    change = partial(lies.with_field, name=field, change=wrong) if field else wrong
    return case, lies.with_field(site, record, change), x


def audited_at(case, account):
    """The audit, with the search replaced by this one account."""
    found = Located(account.point.x[: len(case.problem.variables)], account.point, account=account)
    with patch("verify.auditing.procedure.stages", lambda *_: iter([found])):
        return verify.audit(case.problem, [0] * len(found.origin), radius=0, time_limit=None)


def lying_witness(part, seed, tally):
    rng, row = random.Random(f"{part} {seed}"), f"witness: {part}"
    name = rng.choice(having(part))
    with trying(row, tally, [f"lying_witness({part!r}, {seed!r}, tally)", name]) as judge:
        with working_precision(PRECISION):
            case, site, x = _with_lie(part, name, rng)
            tally.add(row, "lies told", case is not CASES[name] or (site, x) != witness(name))
            if rng.random() < 0.3:
                # A second lie may cover the first.
                site = lies.corrupt(site, rng)
            account = replay(case.problem, site, x)
        judge(case, *proved_in(audited_at(case, account)))


# A certificate is corrupted.

FORGERIES = ("proofs", "values", "both", "problem")
_JUNK = (None, [], {}, 0, -1, 10**6, 0.5, "", "1/0", True, [[]], {"0": "1"}, [0, 0])


def _places(part, path):
    """The paths to all that lies within a part of a certificate."""
    if part is not None and path[-1] != "reason":
        yield path
    if isinstance(part, dict | list):
        for key, value in part.items() if isinstance(part, dict) else enumerate(part):
            yield from _places(value, (*path, key))


def _forge(certificate, keys, rng):
    """Change one place under one of these keys, and say what was done."""
    key = rng.choice([key for key in keys if certificate[key] is not None and key != "reason"])
    *path, last = rng.choice([*_places(certificate[key], (key,))])
    holder = certificate
    for step in path:
        holder = holder[step]
    wrong = rng.choice(_JUNK) if rng.random() < 0.15 else lies.corrupt(holder[last], rng)
    holder[last] = json.loads(json.dumps(wrong, default=str))
    if last == "status" and "witness" in holder and wrong == "holds":
        holder["witness"] = None
    return f"{[*path, last]} = {holder[last]!r}"


def lying_certificate(forgery, seed, tally):
    rng, row = random.Random(f"{forgery} {seed}"), f"certificate: {forgery}"
    question = rng.choice([each for each in QUESTIONS if proved_in(honest(each).result)[1]])
    original, case = honest(question).certificate, question.case
    certificate = json.loads(json.dumps(original))
    report = [f"lying_certificate({forgery!r}, {seed!r}, tally)", str(question)]
    if forgery in ("proofs", "both"):
        report.append(_forge(certificate, ["proofs"], rng))
    if forgery in ("values", "both"):
        keys = [key for key in certificate if key not in ("kind", "format", "problem", "proofs")]
        report.append(_forge(certificate, keys + ["checks"] * 8 * ("checks" in keys), rng))
    if forgery == "problem":
        # All that was proved of one problem is claimed for another in the same variables.
        others = [
            each
            for each in QUESTIONS
            if each.kind == question.kind
            and len(each.case.problem.variables) == len(case.problem.variables)
        ]
        same = [each for each in others if each.case.problem.variables == case.problem.variables]
        other = rng.choice([each for each in same if each.name != question.name] or others)
        case, certificate["problem"] = other.case, honest(other).certificate["problem"]
        report.append(f"It has the problem of {other}.")
    tally.add(row, "lies told", certificate != original)
    with trying(row, tally, report, may_crash=False) as judge:
        confirmed = confirmed_in(certificate)
        judge(case, schema.read(certificate)[0], confirmed)


def run(count, seed, is_loud=False):
    tally, rng = Tally(COLUMNS, is_loud), random.Random(seed)
    kinds = [
        (lying_routine, [*consulting()]),
        (lying_witness, PARTS),
        (lying_certificate, FORGERIES),
    ]
    for k in range(count):
        lie, targets = kinds[k % len(kinds)]
        lie(rng.choice(targets), f"{seed} {k}", tally)
    return tally


def survives(lie, targets, tries):
    tally = Tally(COLUMNS)
    for target, seed in product(targets, range(tries)):
        lie(target, seed, tally)
    assert not tally.faults, "\n\n".join(tally.faults)
    assert all(row["lies told"] for row in tally.rows.values()), str(tally)
    return tally


@pytest.mark.parametrize("question", QUESTIONS, ids=lambda each: " ".join(map(str, each)))
def test_honest_answers_are_true_and_are_confirmed_without_a_search(question):
    result, certificate, _ = honest(question)
    stated, proved = proved_in(result)
    assert not falsehoods(question.case, stated, proved)
    assert proved or question.case.x is None
    outcome = verify.check(certificate)
    if question.case.x is None:
        # These are about the point at which the search stopped, which a certificate leaves out.
        proved = {*proved} - {"dependencies"}
    assert {f.subject for f in outcome.findings if f.standing == "confirmed"} >= {*proved}
    assert not any("searched" in note for note in outcome.notes)


def test_the_judge_notices_false_statements():
    slack = proved_in(honest(Question("barely slack")).result)
    assert "solution" in falsehoods(CASES["barely tight"], *slack)
    fold = proved_in(honest(Question("fold")).result)
    assert {*falsehoods(CASES["kink"], *fold)} == {"lipschitz_stability", "strong_regularity"}


def test_a_kernel_that_skips_a_hypothesis_is_caught():
    (site, x), case = witness("barely slack"), CASES["barely tight"]
    with working_precision(PRECISION):
        with pytest.raises(Undecided):
            replay(case.problem, site, x)
        with patch("verify.kernel.points.enclosure._require_signs"):
            account = replay(case.problem, site, x)
    assert "solution" in falsehoods(case, *proved_in(audited_at(case, account)))


@pytest.mark.parametrize("part", PARTS)
def test_a_corrupted_witness(part):
    survives(lying_witness, [part], 8)


GUESSES = [
    "linear.guesses.highs.Simplex.basis",
    "linear.guesses.highs.Simplex.minimise",
    "linear.guesses.lu.Factors.of",
    "linear.guesses.lu.sparse_lu",
    "linear.guesses.digits.Factorised.solve",
    "linear.guesses.dependent_columns.dependent_columns",
    "linear.guesses.curvature.Form.negative",
    "convex.clarabel_programs.minimise",
    "scalars.recognition.simplest",
    "scalars.recognition.as_rational",
    "scalars.recognition.as_algebraic",
    "newton.polish.polish",
    "search.square.Square.box",
    "search.charts.ChartSearch._guesses",
    "search.branches._Search._guesses",
    "search.contacts.guesses",
    "search.flat_faces.guesses",
    "search.residuals.suspects",
    "diagnosis.impossible.affine_conflict",
    "diagnosis.impossible.affine_ray",
    "diagnosis.conic_proofs.weights_of",
    "diagnosis.conic_proofs.conic_ray",
]


@pytest.mark.parametrize("name", GUESSES)
def test_a_wrong_guess(name):
    survives(partial(lying_routine, is_quick=True), [name], 1)


def test_each_public_routine_of_the_search_lies():
    """The long run also takes the private ones, and the helpers of the guesses."""
    names = [name for name in consulting() if name.startswith("search.") and "._" not in name]
    assert len(names) > 30
    quickly = partial(lying_routine, is_quick=True)
    assert survives(quickly, sorted({*names} - {*GUESSES}), 1).total("proofs judged")


@pytest.mark.parametrize("forgery", FORGERIES)
def test_a_corrupted_certificate(forgery):
    assert survives(lying_certificate, [forgery], 8).total("proofs judged")


def test_the_account_of_another_problem_proves_nothing():
    (site, x), case = witness("kink"), CASES["almost a fold"]
    with working_precision(PRECISION):
        account = replay(CASES["kink"].problem, site, x)
    with trying("account", tally := Tally(COLUMNS), []) as judge:
        judge(case, *proved_in(audited_at(case, account)))
    assert not tally.faults


def test_a_proof_is_not_reported_at_another_point():
    """The search pairs the account of the solution with a point that is none."""
    (site, x), case = witness("projection"), CASES["projection"]
    with working_precision(PRECISION):
        account = replay(case.problem, site, x)
        other = replay(case.problem, replace(site, multipliers=None), [fmpq(-5), fmpq(0)])
    found = Located(x, other.point, account=account)
    with (
        patch("verify.auditing.procedure.stages", lambda *_: iter([found])),
        trying("point", tally := Tally(COLUMNS), []) as judge,
    ):
        judge(case, *proved_in(case.ask("audit")))
    assert not tally.faults


def accepted(prove, candidates):
    """Those for which the kernel makes a proof."""
    found = []
    for candidate in candidates:
        with suppress(Undecided):
            prove(*map(fmpq, candidate))
            found.append(candidate)
    return found


@pytest.mark.parametrize("gap", ["1", "1e-400", "0", "-1e-400"])
def test_just_the_true_weights_prove_a_conflict(gap):
    rows = ["x + y <= 1", "-x <= -1", f"-y <= -({gap})", "x <= 1"]
    problem, grid = verify.nlp("x", ["x", "y"], rows), [*product([-1, 0, 1, 2], repeat=4)]
    true = [
        (a, b, c, d)
        for a, b, c, d in grid
        if min(a, b, c, d) >= 0 and a - b + d == a - c == 0 and a - b - c * Fraction(gap) + d < 0
    ]
    assert bool(true) == (Fraction(gap) > 0)
    assert accepted(lambda *w: Conflict(problem, Weights(dict(enumerate(w)))), grid) == true


@pytest.mark.parametrize("bound", [2, 1])
def test_weights_outside_the_dual_cone_prove_no_conflict(bound):
    problem = verify.nlp("x", ["x"], {"M": "psd([[1, x], [x, 1]])", "far": f"x >= {bound}"})
    grid = [*product([-1, 0, 2], [-1, 0, 1], [-2, 0, 2], [-1, 0, 1])]
    # The weights are w for the row, and a, b and c for the entries of the upper triangle.
    true = [
        (w, a, b, c)
        for w, a, b, c in grid
        if min(w, a, c) >= 0 and b * b <= 4 * a * c and w + b == 0 and w * bound > a + c
    ]
    assert bool(true) == (bound > 1)
    assert accepted(lambda w, *s: Conflict(problem, Weights({0: w}, {0: s})), grid) == true


@pytest.mark.parametrize("curvature", ["0", "1e-400"])
def test_just_the_true_rays_are_proved(curvature):
    problem = verify.nlp(f"-x + {curvature}*y^2", ["x", "y"], ["x - y <= 0", "y - 2*x <= 1"])
    grid = [*product([0, 1], [0, 2], range(-1, 3), range(-1, 4))]
    true = [
        (x, y, u, v)
        for x, y, u, v in grid
        if x <= y <= 2 * x + 1 and 0 < u <= v <= 2 * u and curvature == "0"
    ]
    assert accepted(lambda x, y, u, v: ray(problem, [x, y], {0: u, 1: v}), grid) == true


@pytest.mark.parametrize(
    ("row", "x", "is_true"),
    [
        ("x*z <= 0", 1, True),
        ("x*z <= 0", 0, False),
        ("x*z <= 0", -1, False),
        ("x*z <= 1e-400", 1, False),
        ("x*z - 1e-400*x <= 0", 1, False),
    ],
)
def test_just_a_true_product_is_replaced_by_its_branch(row, x, is_true):
    """The branch z = 0 is the feasible set near (x, 0) just if the other factor is positive."""
    rows = {"floor": "z >= 0", "cap": "x <= 5", "product": row}
    problem, site = verify.nlp(f"(x - {x})^2 + z", ["x", "z"], rows), witness("projection")[0]
    ends, found = [End("floor", False), End("cap", True), End("product", True)], []
    for claim in product(ends, ends, [-2, -1, 0, 1]):
        if (branch := Branch(problem, [Product(*claim)])).products:
            account = replay(branch.problem, site, [fmpq(x), fmpq(0)])
            found += [claim] * branch.describes(account)
    assert found == [(ends[2], ends[0], -1)] * is_true


if __name__ == "__main__":
    command(run, "Lie to the kernel, and judge what it proves.")
