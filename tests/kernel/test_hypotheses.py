"""Cases in which a piece, or a witness, says less than the problem does."""

import pytest

import verify
from verify.certificate.reading import read_problem
from verify.certificate.transcript import transcribe
from verify.errors import Undecided
from verify.kernel.branches.pieces import Piece
from verify.kernel.unsolvable import ray
from verify.scalars.number import ONE

C, P, XY = verify.CompositeEquation, verify.PolyhedralEquation, ["x", "y"]


def audit(problem, point):
    return verify.audit(problem, point, time_limit=None)


def standing(certificate, subject):
    return next(f.standing for f in verify.check(certificate).findings if f.subject == subject)


@pytest.mark.parametrize(
    ("objective", "rows", "point", "key", "false"),
    [
        ("-abs(sum_largest(x,y,1)) + (y+1)^2", ["x == 0"], [0, -1], "solution", "fails"),
        ("-x + (y+1)^2", ["lambda_max(x,0,y) == 0", "x <= 0"], [0, -1], "robinson_cq", "holds"),
        ("x^2 + y^2", ["exp(lambda_max(x,y,-x)) <= 1"], [0, 0], "robinson_cq", "holds"),
        ("y + x", ["exp_cone(-x, x, x) <= 0"], [0, 0], "robinson_cq", "fails"),
    ],
)
def test_a_relaxation_does_not_speak_for_the_problem(objective, rows, point, key, false):
    check = audit(C(XY, minimize=objective, constraints=rows), point).checks[key]
    assert check.status != false


def test_a_price_beside_a_nested_function_has_its_whole_range_or_none():
    problem = C(XY, minimize="abs(sum_largest(x,y,1)) - x + (y+1)^2", constraints={"c": "x <= 0"})
    found = verify.prices(problem, [0, -1], time_limit=None).prices
    assert found in ({}, {"c": {"lower": -2, "upper": 0}})


def test_one_branch_does_not_qualify_a_biactive_point_that_is_no_solution():
    rows = {"p": "complements(x >= 0, y >= 0)", "c": "x + y >= 0"}
    result = audit(P([*XY, "w"], minimize="w + x + y", constraints=rows), [0, 0, 0])
    assert (result.checks["solution"].status, result.checks["robinson_cq"].status) == (
        "fails",
        "undecided",
    )


def test_a_tiny_gap_between_ranked_entries_is_no_tie():
    objective = "sum_largest(x,y,1) + (x-2-1/10^14)^2/2 + (y-1)^2/2 + exp(z) + z^2"
    check = audit(C([*XY, "z"], minimize=objective), [1, 1, -0.351734]).checks[
        "strict_complementarity"
    ]
    assert check.status == "holds" or check.evidence in (None, "numerical")


@pytest.mark.parametrize("gap", ["1/10^9", "1/10^30", "1/10^400"])
def test_a_kink_in_an_argument_that_loses_is_none(gap):
    result = audit(P(["x"], F=[f"max(x + {gap}, abs(x)/2) - {gap}"]), [0])
    expected = "undecided" if gap == "1/10^400" else "holds"
    assert result.checks["strict_complementarity"].status == expected


def test_a_relation_through_a_kink_names_the_kink():
    result = audit(P(XY, minimize="-abs(x) + y^2", constraints={"c": "x == 0"}), [0, 0])
    assert "the kink of 'abs(x)'" in result.checks["nondegeneracy"].reason
    assert not result.dependencies


def test_equalities_that_are_violated_from_below_are_dependent_too():
    problem = P(XY, minimize="x^2 + y^2", constraints=["x + y == 1", "2*x + 2*y == 2"])
    certificate = verify.certify(problem, audit(problem, [0, 0]))
    assert standing(certificate, "dependencies") == "confirmed"
    assert standing(certificate | {"dependencies": []}, "dependencies") == "refuted"


def test_a_number_in_brackets_is_read_as_a_number():
    problem = C(XY, minimize="dotsort(x,y,1,0) + (x-2)^2/2 + y^2/2")
    certificate = verify.certify(problem, audit(problem, [1, 0]))
    [term] = certificate["problem"]["q"]
    term["name"], term["args"][2] = "dotsort(x, y, 6, 0)", "1 + (5)"
    assert standing(certificate, "solution") == "refuted"


def test_an_objective_without_its_terms_is_not_confirmed():
    problem = C(XY, minimize="x^2 + abs(y)", constraints=["norm(x, y) <= 1"])
    certificate = verify.certify(problem, audit(problem, [3, 4])) | {"objective": 9.0}
    assert standing(certificate, "objective") != "confirmed"


def test_dependent_sets_are_those_of_the_enclosed_solution():
    problem = P(
        XY, minimize="(x-2)^2 + y^2", constraints=["exp(x) + x <= 3", "2*exp(x) + 2*x <= 6"]
    )
    certificate = verify.certify(problem, audit(problem, [0.79206, 0])) | {"dependencies": []}
    certificate["checks"]["solution"] |= {"status": "undecided", "evidence": None}
    assert standing(certificate, "dependencies") == "refuted"


def test_a_conflict_cannot_hide_one_bound_of_a_range_behind_the_other():
    problem = P(["x"], minimize="x", constraints={"r": "0 <= x <= 1", "g": "x >= 2"})
    certificate = verify.certify(problem, audit(problem, None))
    certificate["proofs"]["conflict"] = {"rows": {"0": "4", "1": "1", "2": "3"}, "blocks": {}}
    assert standing(certificate | {"conflict": {"r": "-1", "g": "-3"}}, "conflict") == "refuted"


def test_witnesses_of_the_wrong_kind_or_size_are_refused():
    with pytest.raises(Undecided):
        Piece(P(["x"], F=["x - 1"])).in_states([])
    with pytest.raises(Undecided):
        ray(P(XY, minimize="-y", constraints=["x >= 1", "x <= 0"]), [0 * ONE] * 3, {1: ONE})


CONE, PAIR = {"k": "norm(u,v) <= z", "c": "u <= 0"}, {"p": "complements(x >= 0, y >= 0)"}


@pytest.mark.parametrize(
    ("start", "rows", "x"),
    [("exp(abs(x)) + y^2", {}, 0), ("x + y", PAIR, 0), ("(x - 1)^2 + y", PAIR, 1)],
)
def test_a_pair_beside_a_dependent_cone_keeps_the_multiplier_in_the_cone(start, rows, x):
    """The objective falls along z = −u, and only c = 0 puts the cone's multiplier in the cone."""
    problem = C([*"xyzuv"], minimize=f"{start} + z^2 + v^2 - 2*u^2", constraints=rows | CONE)
    result = audit(problem, [x, 0, 0, 0, 0])
    assert result.checks["sosc"].status != "holds"
    assert result.multipliers["c"] == 0


def test_the_multiplier_of_an_equality_is_bounded_by_its_cone():
    rows = PAIR | {"k": "norm(u - x, v) <= z", "c": "u == 0"}
    result = audit(C([*"xyzuv"], minimize="y + z/10 + x^2", constraints=rows), [0] * 5)
    assert abs((result.multipliers or {}).get("c", 0)) <= 0.1


def test_an_objective_with_a_lifted_norm_is_not_narrowed(monkeypatch):
    """With N = ‖(a, b)‖ and the sum S, it grows as 5.5N² + (N + S)² + 1000‖x‖²."""
    x = [f"x{i}" for i in range(320)]
    S, squares = "+".join(x), "+".join(f"1000*{name}^2" for name in x)
    rest = f"(N + {S} - 1/2)^2 + {S} + {squares} + 10*a^2 + 10*b^2"
    stated = transcribe(C(["a", "b", *x], minimize="norm(a, b)"))
    stated["definitions"] = [{"symbol": "N", "value": "norm(a, b)"}]
    stated |= {"minimize": f"exp(N) - 10*cosh(N) + {rest}", "q": [], "functions": ["norm"]}
    on_branch = Piece.on_branch
    monkeypatch.setattr(Piece, "on_branch", lambda piece, zeros: on_branch(piece, zeros).narrowed())
    assert audit(read_problem(stated), [0] * 322).checks["sosc"].status != "fails"


@pytest.mark.parametrize(
    "slack",
    [
        "x + sqrt(p) <= 5",
        "abs(x) + sqrt(p) <= 5",
        "abs(x) <= 2 + sqrt(-p^2)",
        "psd([[1 + x, sqrt(p)], [sqrt(p), 1]])",
    ],
)
def test_a_slack_constraint_must_be_smooth_in_the_parameter(slack):
    def status(p):
        problem = C(XY, minimize="x^2 + (y - p)^2", constraints=[slack], parameters={"p": p})
        return verify.sensitivity(problem, "p", [0, p], time_limit=None).status

    assert status(0) == "fails"
    assert "-p^2" in slack or status("1/4") == "holds"
