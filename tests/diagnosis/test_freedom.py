"""The count of the degrees of freedom, with and without a solution."""

import numpy as np
import pytest
from scipy.optimize import linprog

import verify
from tests.report.samples import words


def audit(objective, variables, constraints=(), point=None):
    return verify.audit(verify.nlp(objective, variables, constraints), point, time_limit=None)


@pytest.mark.parametrize(
    ("objective", "constraints", "point", "count", "evidence"),
    [
        ("x^2 + y^2 + z^2", [], [0, 0, 0], 0, "exact"),
        ("(x + y + z)^2", [], [0, 0, 0], 2, "exact"),
        ("z^2", ["x >= 0", "y >= 0"], [0, 0, 0], 2, "exact"),
        ("z^2", ["x - y >= 0", "y - x >= 0"], [0, 0, 0], 1, "exact"),
        ("(x^2 + y^2 + z^2 - 1)^2", [], [1, 0, 0], 2, "numerical"),
        ("x^4 + (y - z)^2", [], [0, 1, 1], 1, "numerical"),
        # The linearisation allows more directions than the solutions take.
        ("(x - y)^4 + (z - y)^4", [], [1, 1, 1], 1, "numerical"),
        ("(x*y*z - 1)^4", [], [1, 1, 1], 2, "numerical"),
        ("0", ["(x - y)^2 == 0"], [1, 1, 0], 2, "numerical"),
        ("0", ["x^2 + y^2 + z^2 == 1", "x^2 + y^2 == 1"], [0.6, 0.8, 0], 1, "numerical"),
        ("0", ["y == x^3", "y <= 0"], [0, 0, 0], 2, "numerical"),
        # Here z moves too faintly for a search to see it.
        ("(y - exp(x))^2", ["z == 1 + 1e-10*y"], [0, 1, 1.0000000001], 1, "numerical"),
        # Without a cost, independent constraints settle the count.
        ("0", ["x^2 + y^2 + z^2 == 1"], [0.6, 0.8, 0], 2, "exact"),
        ("0", ["x^2 + y^2 == 2", "x >= 1", "z == x*y"], [1, 1, 1], 1, "exact"),
        ("0", ["x^2 + y^2 + z^2 <= 1"], [0.6, 0.8, 0], 3, "exact"),
        ("0", ["exp(x) + exp(y) + exp(z) == 4"], [0, 0, 0.69314718], 2, "interval"),
        # Dependent ones can leave less than the equalities alone would.
        ("0", ["x^2 + y^2 == 2", "x >= 1", "y >= 1", "z == x"], [1, 1, 1], 0, "exact"),
    ],
)
def test_degrees_of_freedom(objective, constraints, point, count, evidence):
    result = audit(objective, list("xyz"), constraints, point)
    assert (result.degrees_of_freedom, result.evidence["degrees_of_freedom"]) == (count, evidence)


@pytest.mark.parametrize("seed", range(25))
def test_the_freedom_of_a_linear_program_is_the_dimension_of_its_optimal_face(seed):
    rng = np.random.default_rng(seed)
    G = np.vstack([rng.integers(-1, 2, (5, 5)), np.eye(5), -np.eye(5)])
    h, q = np.append(rng.integers(0, 2, 5), np.ones(10)), -G[:2].sum(axis=0)
    best = linprog(q, G, h, bounds=(None, None))
    on_face = np.vstack([G, q]), np.append(h, best.fun + 1e-12)
    corners = [linprog(rng.normal(size=5), *on_face, bounds=(None, None)).x for _ in range(40)]
    dimension = np.linalg.matrix_rank(np.array(corners) - best.x, tol=1e-6)
    result = verify.audit(verify.qp(np.zeros((5, 5)), q, G, h), best.x, time_limit=None)
    assert result.degrees_of_freedom == dimension


def test_an_input_is_suggested_before_what_it_defines():
    rows = {"out": "flow == 3*valve^2", "range": "0 <= valve <= 1", "heat": "duty == flow^2"}
    result = audit("0", ["duty", "flow", "valve"], rows, [0.5625, 0.75, 0.5])
    assert "1 degree of freedom." in words(result) and "or fix 'valve'." in words(result)


def test_a_faint_variable_does_not_hide_one_direction_of_two():
    rows = ["w == 1 + 1e-10*y"]
    result = audit("(y - exp(x))^2 + (v - u^3)^2", list("xywuv"), rows, [0, 1, 1.0000000001, 1, 1])
    assert result.degrees_of_freedom == 2


def test_a_feasible_set_that_ends_in_a_cusp_is_not_a_single_point():
    assert audit("0", ["x", "y"], ["y <= x^3", "y >= 0"], [0, 0]).unique is False


RECYCLE = {
    "mix": "inlet == 1 + back",
    "heat": "heated == 300 + 1e-9*inlet^2",
    "flash": "liquid == inlet*exp(-heated/1000)",
    "split": "back == share*liquid",
    "range": "0 <= share <= 1",
}
STREAMS = ["inlet", "heated", "liquid", "back", "share"]


@pytest.mark.parametrize("share", [0.01, 0.4, 0.999])
def test_a_recycle_has_one_degree_of_freedom_wherever_the_solver_stops(share):
    kept = np.exp(-0.3)
    inlet = 1 / (1 - share * kept)
    result = audit("0", STREAMS, RECYCLE, [inlet, 300, inlet * kept, inlet - 1, share])
    assert (result.degrees_of_freedom, result.evidence["degrees_of_freedom"]) == (1, "interval")
    assert (
        verify.check(verify.certify(verify.nlp("0", STREAMS, RECYCLE), result)).status == "accepted"
    )


def test_a_missing_equation_is_the_first_finding_where_the_solver_failed():
    result = audit("0", STREAMS, RECYCLE, [1e9, 5, 3, 2, 0.5])
    assert result.checks["solution"].status != "holds" and result.unique is None
    assert (result.degrees_of_freedom, result.evidence["degrees_of_freedom"]) == (1, "numerical")
    text = words(result)
    assert text.index("1 degree of freedom.") < text.index("Not a solution.")
    assert "or fix 'share'." in text


def test_a_missing_equation_comes_before_a_conflict_that_is_only_local():
    result = audit("0", list("xyz"), ["x^2 + y^2 == 1", "x >= 1.01", "z == y^3"], [1, 0, 0])
    assert result.evidence["conflict"] == "numerical" and result.degrees_of_freedom == 1
    assert words(result).index("1 degree of freedom.") < words(result).index("Infeasible nearby.")


def test_an_empty_stream_has_more_freedom_than_the_missing_equation_gives():
    rows = ["back == 2*share", "back*a == 3*share/2", "back*b == share/2", "0 <= share <= 1"]
    result = audit("0", ["back", "a", "b", "share"], rows, [0, 0.9, 0.7, 0])
    assert result.degrees_of_freedom == 2
    assert "lacks 1 equation. Add what is missing, or fix 'share'" in words(result)


def test_redundant_equations_are_not_counted_at_a_wrong_point():
    assert (
        audit("0", list("xyz"), ["x + y == 1", "2*x + 2*y == 2"], [0, 0, 0]).degrees_of_freedom
        is None
    )


def test_the_suggested_inputs_leave_each_equation_a_variable():
    rows = ["a^2 + b^2 == 1", "c == d^3", "0 <= a <= 1", "0 <= b <= 1"]
    result = audit("0", list("abcd"), rows, [9, 9, 9, 9])
    first, second = sorted(result.details.inputs)
    assert result.degrees_of_freedom == 2 and first in "ab" and second == "d"


@pytest.mark.parametrize(
    ("objective", "rows"),
    [
        ("x", ["x^2 + y^2 == 1"]),
        ("0", ["x^2 + y^2 == 1", "x + y <= 1"]),
        ("0", ["x + y == 1", "x >= 2", "y >= 2"]),
    ],
)
def test_only_a_simulation_without_a_conflict_is_counted_at_a_wrong_point(objective, rows):
    assert audit(objective, ["x", "y"], rows, [9, 9]).degrees_of_freedom is None
