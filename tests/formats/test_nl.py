import gzip
import math
import pickle
import re

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.model_files import ENCODINGS, damaged, floats, jet, nl_bytes, prefix, ranges
from verify.errors import InputError, NotSmooth
from verify.expression.graph import nodes
from verify.formats import nl

# With d = 2x + exp(y): maximise d² + 0.1y, with 1 <= xd + 3y <= 4, x + 5 = 7 and x >= 0.
MODEL = [
    ("S", 4, 1, "scale"), ("", 0, 2.5),
    ("b",), ("2", 0.0), ("3",),
    ("V", 2, 1, 0), ("", 0, 2.0), *prefix("o44 v1"),
    ("C", 0), *prefix("o2 v0 v2"),
    ("C", 1), *prefix("l5"),
    ("O", 0, 1), *prefix("o5 v2 s2"),
    ("d", 1), ("", 0, 1.0),
    ("x", 1), ("", 1, 0.3),
    ("r",), ("0", 1.0, 4.0), ("4", 7.0),
    ("k", 1), ("", 2),
    ("J", 0, 2), ("", 0, 0.0), ("", 1, 3.0),
    ("J", 1, 1), ("", 0, 1.0),
    ("G", 0, 1), ("", 1, 0.1),
]  # fmt: skip
FREE = [("b",), ("3",), ("3",)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("nl") / "model.nl"

    def read(data):
        path.write_bytes(data)
        return nl.read(path)

    return read


def objective(expression):
    return nl_bytes([("O", 0, 0), *prefix(expression), *FREE], n=2)


def system(rows, bounds, bodies, extra=()):
    records = [("r",), *rows, ("b",), *bounds, *extra]
    for i, body in enumerate(bodies):
        records += [("C", i), *prefix(body)]
    return nl_bytes(records, n=len(bounds), m=len(rows), objectives=int(bool(extra)))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_segment_is_read(read, encoding):
    problem = read(nl_bytes(MODEL, encoding, n=2, m=2))
    assert problem.variables == ("x1", "x2")
    assert ranges(problem) == {"c1": (1, 4), "c2": (7, 7), "bounds(x1)": (0, None)}
    assert [node.value for node in problem.start] == [0, fmpq(3, 10)]
    assert (problem.sense, problem.point, problem.notes) == (-1, None, [])
    assert problem.objective.linear == {1: fmpq(1, 10)}
    first, second, _ = (row.body for row in problem.constraints)
    assert jet(problem.objective, [1, 1])[0] == pytest.approx((2 + math.e) ** 2 + 0.1)
    assert jet(first, [1, 1])[0] == pytest.approx(5 + math.e)
    assert (second.constant, second.linear, second.rest) == (5, {0: 1}, None)
    assert sum(node.op == "exp" for node in nodes([problem.objective.rest, first.rest])) == 1
    assert pickle.loads(pickle.dumps(problem)).file_rows == 2


X, Y = 0.3, -0.7
UNARY = {
    37: math.tanh, 38: math.tan, 39: math.sqrt, 40: math.sinh, 41: math.sin, 42: math.log10,
    43: math.log, 44: math.exp, 45: math.cosh, 46: math.cos, 47: math.atanh, 49: math.atan,
    50: math.asinh, 51: math.asin, 53: math.acos,
}  # fmt: skip
VALUES = {
    **{f"o{code} v0": function(X) for code, function in UNARY.items()},
    "o52 o0 n2 v0": math.acosh(2 + X),
    "o3 v0 o16 v1": X / -Y,
    "o5 v0 v1": X**Y,
    "o76 v1 n3": Y**3,
    "o77 v1": Y**2,
    "o78 n2 v1": 2**Y,
    "o6 v0 v1": X - Y,
    "o6 v1 v0": 0,
    "o15 v1": -Y,
    "o11 3 v0 v1 n0": Y,
    "o12 3 v0 v1 n0": X,
    "o48 v1 v0": math.atan2(Y, X),
    "o48 v0 v1": math.atan2(X, Y),
    "o35 o22 v1 n0 v0 o43 v1": X,
    "o35 o28 v1 n0 o43 v1 v0": X,
    "o35 o23 n1 n1 v0 v1": X,
    "o35 o29 n1 n1 v0 v1": Y,
    "o35 o24 v0 v1 v0 v1": Y,
    "o35 o30 v0 v1 v0 v1": X,
    "o35 o21 o29 v0 n0 o29 v0 n0 v0 v1": X,
    "o35 o21 o29 v0 n0 o29 v1 n0 v0 v1": Y,
    "o35 o20 o29 v1 n0 o29 v0 n0 v0 v1": X,
    "o35 o34 o29 v0 n0 v0 v1": Y,
    "o64 3 n-2 n-0.5 n1 n0.1 n4 v0": 0.1 + 4 * 0.2,
    "o64 3 n-2 n-0.5 n1 n0.1 n4 v1": -0.5 + 2 * 0.2,
}


@pytest.mark.parametrize("expression", VALUES)
def test_operators(read, expression):
    value = jet(read(objective(expression)).objective, [X, Y])[0]
    assert value == pytest.approx(VALUES[expression])


@pytest.mark.parametrize(
    "expression", ["o15 v0", "o12 2 v0 v1", "o35 o23 v0 n0 v0 v1", "o35 o24 v0 v1 v0 n1"]
)
def test_a_kink_is_reported(read, expression):
    with pytest.raises(NotSmooth, match="kink"):
        jet(read(objective(expression)).objective, [0, 0])


def test_a_variable_may_be_defined_after_its_use(read):
    records = [("O", 0, 0), *prefix("o77 v2"), *FREE, ("V", 2, 0, 0), *prefix("o0 v0 v3")]
    problem = read(nl_bytes([*records, ("V", 3, 0, 0), ("v", 1)], n=2))
    assert problem.objective.Q == {0: {0: 2, 1: 2}, 1: {0: 2, 1: 2}}
    with pytest.raises(InputError, match="depends on itself"):
        read(nl_bytes([*records, ("V", 3, 0, 0), ("v", 2)], n=2))
    with pytest.raises(InputError, match="without the defined variable 3"):
        read(nl_bytes(records, n=2, lines={10: "2 0 0 0 0"}))


def test_depth_needs_no_recursion(read):
    problem = read(objective("o0 v0 " * 5000 + "o15 " * 5000 + "v1"))
    assert jet(problem.objective, [1, -2])[0] == 5002


def test_names_come_from_the_files_beside_it(tmp_path):
    path = tmp_path / "a.b.nl.gz"
    path.write_bytes(gzip.compress(nl_bytes(MODEL, n=2, m=2)))
    (tmp_path / "a.b.col").write_text("\ufeffx['a b']\r\nλ\r\n", "utf-8")
    (tmp_path / "a.b.row").write_text("bounds(x['a b'])\nfix\nprofit\n")
    problem = nl.read(path)
    assert problem.variables == ("x['a b']", "λ")
    assert list(ranges(problem)) == ["bounds(x['a b'])", "fix", "bounds(x['a b'])′"]
    (tmp_path / "a.b.col").write_text("a\nb\nc\n")
    problem = nl.read(path)
    assert problem.variables == ("x1", "x2")
    assert problem.notes == ["a.b.col is not used: it has 3 names, not 2."]


def test_the_first_objective_counts(read):
    records = [("O", 1, 1), ("v", 1), ("O", 0, 0), ("v", 0), *FREE]
    problem = read(nl_bytes(records, n=2, objectives=2))
    assert (problem.sense, problem.objective.linear) == (1, {0: 1})
    assert "2 objectives" in problem.notes[0]


def test_infinite_bounds_are_absent(read):
    records = [("O", 0, 0), ("v", 0), ("b",), ("0", -math.inf, 1.0), ("0", -math.inf, math.inf)]
    for encoding in ENCODINGS:
        assert ranges(read(nl_bytes(records, encoding, n=2))) == {"bounds(x1)": (None, 1)}


def test_complementarity_pairs_rows_with_their_variables(read):
    problem = read(system([("5", 3, 2), ("4", 3.0)], [("3",), ("0", 0.0, 1.0)], ["v0", "o77 v1"]))
    assert [jet(F, [5, 2])[0] for F in problem.F] == [1, 5]
    assert ranges(problem) == {"bounds(x2)": (0, 1)}


@pytest.mark.parametrize(
    ("rows", "bounds", "cause"),
    [
        ([("5", 1, 1), ("4", 0.0)], [("2", 0.0), ("2", 1.0)], "bounded variables .*'x2'"),
        ([("5", 1, 1), ("4", 0.0)], [("2", 0.0), ("1", 0.0)], "bounded variables .*'x2'"),
        ([("5", 1, 1), ("2", 0.0)], [("2", 0.0), ("3",)], "inequalities .*'c2'"),
        ([("5", 1, 1), ("3",)], [("2", 0.0), ("3",)], "0 equations for 1 free"),
        ([("5", 1, 1), ("5", 1, 1)], [("2", 0.0), ("3",)], "'x1' is in two"),
    ],
)
def test_complementarity_must_be_square(read, rows, bounds, cause):
    with pytest.raises(InputError, match=cause):
        read(system(rows, bounds, ["v1", "o77 v0"]))


@pytest.mark.parametrize(
    ("bound", "is_implied"), [(("1", 2.0), 1), (("1", 1.9), 0), (("2", 2.0), 0)]
)
def test_only_an_implied_bound_may_stay_unpaired(read, bound, is_implied):
    # x1 <= 0 gives x2 - 1 <= 0, and 3·x3 - 2·x2 = 4 then gives x3 <= 2.
    rows, bodies = [("5", 2, 1), ("4", 4.0), ("4", 0.0)], ["o1 v1 n1", "o1 o2 n3 v2 o2 n2 v1", "v0"]
    data = system(rows, [("1", 0.0), ("3",), bound], bodies)
    if is_implied:
        assert list(ranges(read(data))) == ["bounds(x1)"]
    else:
        with pytest.raises(InputError, match="'x3'"):
            read(data)


def test_an_objective_makes_an_mpec_unless_it_is_constant(read):
    parts = [("5", 1, 1)], [("2", 0.0)], ["v0"]
    assert read(system(*parts, [("O", 0, 0), ("n", 1.0)])).F
    assert read(system(*parts, [("O", 0, 0), ("v", 0)])).form == "mpec"


def test_a_square_system_is_an_equation(read):
    problem = read(system([("4", 2.0)], [("3",)], ["o77 v0"]))
    assert (jet(problem.F[0], [3])[0], problem.constraints) == (7, [])
    assert "F(x) = 0" in problem.notes[0]


def test_a_bound_does_not_excuse_an_equation(read):
    # As a complementarity problem, x + 1 = 0 with x >= 0 would have the solution 0.
    problem = read(system([("4", -1.0)], [("2", 0.0)], ["v0"]))
    assert (problem.F, problem.objective.degree) == (None, 0)
    assert ranges(problem) == {"c1": (-1, -1), "bounds(x1)": (0, None)}
    assert floats(problem.start) == [0]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    ("records", "lines", "cause"),
    [
        ([], {2: "2 2 1 0 0 1"}, "logical constraints"),
        ([], {2: "1000000000 2 1 0 0"}, "line 2: .*1,000,000,000 variables"),
        ([("F", 0, 1, -1, "gsl_erf")], {}, "imported function 'gsl_erf'"),
        ([("S", 0, 1, "sos"), ("", 0, 1)], {}, "pl_linearize"),
        ([("C", 0), *prefix("o13 v0")], {}, "'floor'"),
        ([("C", 0), *prefix("o99 v0")], {}, "unknown operator o99"),
        ([("C", 0), ("v", 3)], {}, "no variable 3"),
        ([("C", 0), ("v", 0)], {}, "C0 appears twice"),
        ([("C", 0), ("n", math.nan)], {}, "not a finite number"),
        ([("x", 2**31 - 1)], {}, r"(line|offset) \d+"),
    ],
)
def test_refusals_name_the_cause(read, encoding, records, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(nl_bytes(records + MODEL, encoding, n=2, m=2, lines=lines))


@pytest.mark.parametrize("encoding", ENCODINGS[:2])
def test_every_truncation_is_noticed(read, encoding):
    data = nl_bytes(MODEL, encoding, n=2, m=2)
    for size in range(len(data)):
        try:
            assert "no final line break" in read(data[:size]).notes[0]
        except InputError as error:
            assert re.match(r"(line|offset) \d+: ", str(error))
        else:
            assert size >= len(data) - len("0.1\n") + 1


@settings(max_examples=400)
@given(st.sampled_from(ENCODINGS).flatmap(lambda e: damaged(nl_bytes(MODEL, e, n=2, m=2))))
def test_damage_is_refused_in_one_line_or_gives_a_whole_model(read, data):
    try:
        problem = read(data)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        used = set().union(*(body.variables() for _, body in problem.components()))
        assert used <= set(range(len(problem.start)))


def test_integer_variables_are_named_from_the_col_file(tmp_path):
    # Nonlinear in both, in rows, in objectives, then linear: each group ends with its integers.
    lines = {5: "4 6 2", 7: "1 1 1 1 1"}
    records = [("O", 0, 0), ("n", 0.0), ("b",), *[("3",)] * 9]
    (tmp_path / "a.nl").write_bytes(nl_bytes(records, n=9, lines=lines))
    (tmp_path / "a.col").write_text("\n".join("abcdefghi"))
    problem = nl.read(tmp_path / "a.nl")
    assert [problem.variables[j] for j in problem.discrete.integers] == list("bdfhi")


def test_an_nl_file_says_where_its_parameters_went(read):
    with pytest.raises(InputError, match="from_pyomo keeps"):
        read(nl_bytes(MODEL, n=2, m=2)).require_parameter("demand")
