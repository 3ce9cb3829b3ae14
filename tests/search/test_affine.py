"""Linear and quadratic programs that are large enough for HiGHS's bases to be used."""

from fractions import Fraction

import pytest

import verify

N = 30
NAMES = [f"x{j}" for j in range(N)]
SIGNS = {f"sign{j}": f"x{j} >= 0" for j in range(N)}


def audit(minimize, constraints, point):
    problem = verify.PolyhedralEquation(NAMES, minimize=minimize, constraints=SIGNS | constraints)
    result = verify.audit(problem, point, time_limit=None)
    assert (result.checks["solution"].status, result.checks["solution"].evidence) == (
        "holds",
        "exact",
    )
    return result


def on_a_flat_face(point):
    """Any split of 1/3 among the first five variables is optimal."""
    cost = " + ".join(f"{1 + (j >= 5)}*{name}" for j, name in enumerate(NAMES))
    return audit(cost, {"demand": f"3*({' + '.join(NAMES)}) >= 1"}, point)


@pytest.mark.parametrize("corner", range(5))
def test_a_vertex_stays_where_it_is(corner):
    result = on_a_flat_face([(j == corner) / 3 for j in range(N)])
    assert {name: v for name, v in result.x_exact.items() if v != "0"} == {f"x{corner}": "1/3"}
    assert len(result.weakly_active) == 4
    assert result.undetermined == NAMES[:5]


def test_an_interior_point_stays_inside_its_face():
    result = on_a_flat_face([1 / 15 + 1e-9 * j if j < 5 else 1e-8 for j in range(N)])
    assert result.distance < 1e-6
    assert result.active == [*list(SIGNS)[5:], "demand"]
    assert result.checks["strict_complementarity"].status == "holds"


def test_a_linear_program_without_a_point_is_solved():
    assert on_a_flat_face(None).objective == pytest.approx(1 / 3)


def test_of_two_rows_that_differ_in_the_last_digit_only_the_tighter_is_active():
    rows = {"loose": "x0 + x1 >= 0.3333333333333333", "tight": "3*x0 + 3*x1 >= 1"}
    result = audit(" + ".join(NAMES) + " + x1", rows, [1 / 3] + [0] * (N - 1))
    assert result.x_exact["x0"] == "1/3"
    assert "loose" not in result.active


def test_a_degenerate_quadratic_program_is_proved_where_floats_see_a_tie():
    """The last variables are flat, and half of the others lie 1e-25 inside their bounds."""
    squares = " + ".join(f"(x{j} - ({(-1) ** j})/10^25)^2" for j in range(N - 2))
    rows = {"twice": "2*x1 >= 0", "split": "3*x28 + 3*x29 == 1"}
    result = audit(squares, rows, [1e-9] * (N - 2) + [1 / 6, 1 / 6])
    assert (Fraction(result.x_exact["x0"]), result.x_exact["x1"]) == (Fraction(1, 10**25), "0")
    assert result.undetermined == ["x28", "x29"]


def test_a_free_row_need_not_be_defined_at_the_origin():
    rows = {"range": "1 <= x <= 2", "free": (None, "log(x)", None)}
    assert verify.audit(verify.nlp("x", ["x"], rows), [1.0000001]).x_exact == {"x": "1"}
