"""Models whose meaning is easy to lose, each with the meaning that its own tool gives it."""

import inspect

import casadi as ca
import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

import verify
from tests.formats.model_files import floats, ranges

IS_OLD = not hasattr(cp.Constraint, "set_label")


def audit(model):
    return verify.audit(model, time_limit=None)


def slopes(model, parameter):
    found = verify.sensitivity(model, parameter, time_limit=None)
    return found.left, found.right


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("cp.kl_div(0, x[0])", 0),
        ("cp.rel_entr(0, x[0])", 0),
        ("-0 * cp.sqrt(x[0])", 0),
        ("-cp.log(x)[1]", 0),
        ("-np.array([0, 1]) @ cp.entr(x)", 0),
        ("-cp.multiply(np.array([0, 1]), cp.log1p(x))[1]", -1),
        ("cp.inv_pos(x)[1]", 0),
        ("cp.xexp(x[0])", 0),
    ],
)
def test_an_atoms_domain_outlives_its_entry(text, least):
    x = cp.Variable(2, name="x")
    problem = cp.Problem(cp.Minimize(eval(text) + cp.sum_squares(x - [-3, 1])))
    assert audit(problem).x["x[0]"] == least


def test_a_domain_that_a_formula_keeps_is_not_repeated():
    x = cp.Variable(2, name="x")
    problem = cp.Problem(cp.Maximize(cp.sum(cp.log(x) + cp.sqrt(2 * x + 1) + cp.log1p(x) - x)))
    assert ranges(verify.from_cvxpy(problem)) == {}


def test_an_even_power_has_a_domain_only_where_cvxpy_approximates_it():
    x = cp.Variable(name="x")
    assert audit(cp.Problem(cp.Minimize(x**6 + 6 * x))).x == {"x": 0}
    if "approx" in inspect.signature(cp.power).parameters:
        assert audit(cp.Problem(cp.Minimize(cp.power(x, 6, approx=False) + 6 * x))).x == {"x": -1}


def test_a_symmetric_entry_has_the_bounds_of_both_its_places():
    bounds = [np.array([[0, 0], [2.0, 0]]), np.array([[9, 3], [9.0, 9]])]
    S = cp.Variable((2, 2), name="S", symmetric=True, bounds=bounds)
    assert ranges(verify.from_cvxpy(cp.Problem(cp.Minimize(cp.sum(S)))))["bounds(S[0,1])"] == (2, 3)


@pytest.mark.skipif(IS_OLD, reason="this CVXPY takes no parameter as a bound")
def test_a_sign_and_a_bound_with_a_parameter_both_stay():
    p = cp.Parameter(name="p", value=0.0)
    x = cp.Variable(name="x", nonneg=True, bounds=[p, None])
    problem = cp.Problem(cp.Minimize(cp.square(x + 1)))
    assert slopes(problem, p) == ({"x": 0}, {"x": 1})
    assert audit(verify.from_cvxpy(problem).with_parameters({"p": -5})).x == {"x": 0}


def test_a_parameter_is_found_by_its_identity():
    x = cp.Variable(2, name="x")
    first, second, stranger = (cp.Parameter(name="demand", value=v) for v in (1.0, 2.0, 3.0))
    problem = cp.Problem(cp.Minimize(cp.square(x[0] - first) + cp.square(x[1] - 3 * second)))
    assert slopes(problem, second)[1] == {"x[0]": 0, "x[1]": 3}
    for other in (stranger, 2 * first, x):
        with pytest.raises(verify.InputError, match="not a parameter of this problem"):
            slopes(problem, other)
    A = cp.Parameter((2, 2), name="A", symmetric=True, value=np.eye(2))
    mirrored = cp.Problem(cp.Minimize(cp.sum_squares(x - A @ [1, 2])))
    assert slopes(mirrored, A[1, 0])[1] == {"x[0]": 2, "x[1]": 1}


def test_a_callback_parameter_gets_a_note():
    p, x = cp.Parameter(name="p", value=2.0), cp.Variable()
    q = cp.CallbackParam(lambda: p.value**2, name="q")
    assert "'q'" in verify.from_cvxpy(cp.Problem(cp.Minimize(cp.square(x - p - q)))).notes[0]


@pytest.mark.parametrize(
    "text", ["x <= cp.Parameter(2, value=cap)", "2 * (x - cap) <= 0", "-x >= -cp.Constant(cap)"]
)
def test_an_infinite_number_lifts_a_bound_wherever_it_stands(text):
    if IS_OLD and "Parameter" in text:
        pytest.skip("this CVXPY takes no infinite parameter")
    x, cap = cp.Variable(2, name="x"), np.array([1, np.inf])
    cost = cp.sum_squares(x - 2) + cp.sum(x[2:])
    assert audit(cp.Problem(cp.Minimize(cost), [eval(text)])).x == {"x[0]": 1, "x[1]": 2}
    for wrong in (cp.Problem(cp.Minimize(cost), [x >= cap]), cp.Problem(cp.Minimize(cap @ x))):
        with pytest.raises(verify.InputError, match="inf"):
            audit(wrong)


def test_a_square_comparison_may_have_an_infinite_entry():
    X = cp.Variable((2, 2))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - 2)), [np.array([[1, np.inf], [1, 1]]) >= X])
    assert list(audit(problem).x.values()) == [1, 2, 1, 1]


def test_cvxpys_integer_entries():
    k = cp.Variable((2, 2), name="k", boolean=[(0, 1), (1, 1)])
    problem = verify.from_cvxpy(cp.Problem(cp.Minimize(cp.sum(k)), [k >= -1]))
    assert audit(problem).x == {"k[0,0]": -1, "k[0,1]": 0, "k[1,0]": -1, "k[1,1]": 0}


def test_the_price_of_a_row_that_was_turned_round_says_so():
    x, y = cp.Variable(name="x"), cp.Variable(name="y")
    opti, model = ca.Opti(), pyo.ConcreteModel()
    u, v = opti.variable(), opti.variable()
    opti.minimize(u**2 + v**2)
    opti.subject_to(u >= v + 1)
    model.x, model.y = pyo.Var(), pyo.Var()
    model.cost = pyo.Objective(expr=model.x**2 + model.y**2)
    model.gap = pyo.Constraint(expr=model.x >= model.y + 1)
    for each in (cp.Problem(cp.Minimize(x**2 + y**2), [x >= y + 1]), opti, model):
        found = verify.prices(each, time_limit=None)
        assert list(found.prices.values()) == [{"lower": -1, "upper": -1}]
        assert "smaller side − larger side" in found.notes[-1]


def test_casadis_parameters_are_found_by_any_part_of_their_symbol():
    opti = ca.Opti()
    u, P = opti.variable(6), opti.parameter(2, 3)
    opti.set_value(P, 1)
    opti.minimize(ca.sumsqr(u - ca.vec(P)))
    assert list(slopes(opti, P[0, 1])[1].values()) == [0, 0, 1, 0, 0, 0]
    x, p = ca.MX.sym("x", 2), ca.MX.sym("p", 2)
    nlp = verify.from_casadi({"x": x, "p": p, "f": ca.sumsqr(x - p)}, p=[1, 2])
    assert verify.sensitivity(nlp, p, time_limit=None).matrix().tolist() == [[1, 0], [0, 1]]
    with pytest.raises(verify.InputError, match="not a parameter"):
        slopes(nlp, 2 * p[0])


@pytest.mark.parametrize("is_transposed", [False, True])
def test_casadis_linear_solves_are_formulas(is_transposed):
    x = ca.MX.sym("x", 2)
    A = ca.diag(x) + ca.DM([[1, 2], [0, 3]])
    f = ca.sumsqr(ca.solve(A.T if is_transposed else A, ca.DM([1, 2])))
    # The reader compares the formula with CasADi's own value at the point.
    problem = verify.from_casadi({"x": x, "f": f}, {"x": [1, 2]}, discrete=[False, True])
    assert list(problem.discrete.integers) == [1]


def test_a_pyomo_zero_switches_off_a_term_that_is_undefined():
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(initialize=-1), pyo.Var()
    m.z.fix(0)
    m.cost = pyo.Objective(expr=(m.x + 1) ** 2 + m.z * pyo.log(m.x))
    result = audit(m)
    assert result.x == {"x": -1}
    assert "'z'" in result.notes[0]


def test_a_pyomo_bound_may_be_infinite_beside_a_domain():
    m = pyo.ConcreteModel()
    m.top = pyo.Param(initialize=float("inf"), mutable=True)
    m.x = pyo.Var(within=pyo.UnitInterval, bounds=(None, m.top))
    m.cost = pyo.Objective(expr=(m.x - 2) ** 2)
    assert audit(m).x == {"x": 1}


@pytest.mark.parametrize("extension", ["", "lp", "mps", "nl"])
def test_pyomos_integers_and_sets_in_memory_and_in_its_files(extension, tmp_path):
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var([1, 2, 3], bounds=(0, 4)), pyo.Var(within=pyo.Integers, bounds=(0, 9))
    m.cost = pyo.Objective(expr=3 * m.x[1] + m.x[2] + 2 * m.x[3] + m.n, sense=pyo.maximize)
    m.set, m.half = pyo.SOSConstraint(var=m.x, sos=2), pyo.Constraint(expr=2 * m.n <= 5)
    if extension:
        m.write(str(file := tmp_path / f"m.{extension}"))
    assert audit(file if extension else m).objective == 18


@pytest.fixture
def load(tmp_path):
    def read(name, model, solution=None):
        for file, text in ((name, model), ("a.sol", solution or "")):
            (tmp_path / file).write_text(text.replace("|", "\n") + "\n")
        return verify.load(tmp_path / name, solution and tmp_path / "a.sol")

    return read


COLUMNS = "NAME t|ROWS| N o| G r|COLUMNS| m 'MARKER' 'INTORG'| x o 1 r 1| m 'MARKER' 'INTEND'|RHS"


@pytest.mark.parametrize(
    ("name", "text", "row", "bounds", "note"),
    [
        ("a.lp", "Min| x|Bounds| x <= 5| x Free|End", "bounds(x)", (None, 5), "keeps that bound"),
        ("a.lp", "Min| x|Bounds| x <= 1e20|End", "bounds(x)", (0, None), "1e20"),
        ("a.lp", "Min| x|st| c: x + 2 >= 5|End", "c", (5, None), "left side"),
        ("a.lp", "Min| x|Bounds| x <= 5|Binary| x|End", "bounds(x)", (0, 1), "wider bounds"),
        (
            "a.mps",
            f"{COLUMNS}|BOUNDS| LO b x 4| LO b x 2|ENDATA",
            "bounds(x)",
            (2, None),
            "the last",
        ),
        ("a.mps", f"{COLUMNS}|ENDATA|IMPORTANCES|x 2", "bounds(x)", (0, 1), "are binary"),
    ],
)
def test_where_solvers_disagree_there_is_a_note(load, name, text, row, bounds, note):
    problem = load(name, text)
    assert ranges(problem)[row] == bounds
    assert note in problem.notes[0]


@pytest.mark.parametrize("row", ["1", "demand"])
def test_the_rows_that_cbc_prints_are_no_columns(load, row):
    columns = "".join(f"| {j} o {1 if j == 9 else 5} {row} 1" for j in range(1, 10))
    model = f"NAME t|ROWS| N o| G {row}|COLUMNS{columns}|RHS| RHS {row} 3|ENDATA"
    problem = load("a.mps", model, f"Optimal - objective value 3.0| 0 {row} 3 1| 8 9 3 0")
    assert floats(problem.point) == [0] * 8 + [3]


def test_a_list_of_names_that_lines_up_like_a_printed_table(load):
    problem = load("a.lp", "Min| level + y|End", "# Objective value = 4|level 1.5|y 2.5")
    assert floats(problem.point) == [1.5, 2.5]


def test_values_by_position_may_include_gurobis_constant(load):
    model = "\\ LP format - for model browsing.|Minimize| 4 Constant + x|Bounds| Constant = 1|End"
    head = "2 0 : Number of columns and rows|T Primal solution|T Dual solution|T Basis"
    assert floats(load("a.lp", model, f"{head}|Columns|1 4 0|7 0 1|Rows").point) == [7]


def test_an_sdpa_file_that_may_be_cut_gets_a_note_and_may_have_integers(tmp_path):
    whole, file = "1\n1\n1\n1\n1 1 1 1 1\n0 1 1 1 12.5\n", tmp_path / "a.dat-s"
    for length, count in ((8, 1), (27, 1), (len(whole), 0)):
        file.write_text(whole[:length])
        assert len(verify.load(file).notes) == count
    file.write_text(whole + "*INTEGER\n*1\n")
    assert audit(file).fixed == {"x1": 13}
