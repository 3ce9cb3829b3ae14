import io
import json

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import verify
from verify import InputError
from verify.expression.constants import constant_value
from verify.formats import points
from verify.scalars.number import text

POINT = [fmpq(-3, 2), fmpq(2469, 2), fmpq(1, 10)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("points")

    def read(name, content, variables=("x", "y", "λ")):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        problem = verify.PolyhedralEquation(variables, minimize=0)
        return [constant_value(node) for node in points.read(folder / name, problem)]

    return read


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


SAME_POINT = [
    ("a.json", '{"λ": 0.1, "x": "-3/2", "y": 1234.5}'),
    ("a.json", "[-1.5, 1.2345e3, 0.1]"),
    ("a.json", "[[-1.5], [1234.5], [0.1]]"),
    ("a.json", '[{"x": -1.5, "y": 1234.5, "λ": 0.1}]'),
    ("a.json", '{"x": [-1.5], "y": [1234.5], "λ": [0.1]}'),
    ("a.json", '{"x": [-1.5, 1234.5, 0.1], "fun": 3}'),
    ("a.json", '{"format": 1, "x": {"x": -1.5, "y": 1234.5, "λ": 0.1}, "x_exact": null}'),
    ("a.txt", "[-1.5, 1234.5, 0.1]"),
    ("a.npy", npy(np.array([-1.5, 1234.5, 0.1]))),
    ("a.npy", npy(np.array([[-1.5], [1234.5], [0.1]], ">f4"))),
    ("a.toml", 'name = "a"\n[point]\nx = -1.5\ny = 1234.5\nλ = 0.1'),
    ("a.toml", "x = -1.5\ny = 1234.5\nλ = 0.1"),
    ("a.sol", "# Objective value = 3\nx -1.5\ny 1234.5\nλ 0.1\n"),
    ("a.txt", "λ = 1/10\nx = -1 - 1/2\ny = 1234.5\n"),
    ("a.txt", "x: −1.5\ny: 1.2345D3\nλ: .1\n"),
    ("a.txt", "x -1,5\ny 1234,5\nλ 0,1\n"),
    ("a.txt", "#Objective 3\n-1.5   1234.5 0.1"),
    ("a.csv", "-1.5, 1234.5, 0.1,\n"),
    ("a.csv", "x\n-1.5\n1234.5\n0.1\n"),
    ("a.csv", "value\n-1,5\n1234,5\n0,1\n"),
    ("a.csv", ",0\n0,-1.5\n1,1234.5\n2,0.1\n"),
    ("a.csv", ",x,y,λ\n0,-1.5,1234.5,0.1\n"),
    ("a.csv", "X,Y,Λ,Remarks\n-1.5,1234.5,0.1,checked\n"),
    ("a.csv", 'Run of May,\n,\nname,value\nx,-1.5\ny,"1,234.5"\nλ,0.1\n,\n'),
    ("a.csv", "name,x\nx,-1.5\ny,1234.5\nλ,0.1\n"),
    ("a.csv", "name,lower,value\nx,-2,-1.5\ny,0,1234.5\nλ,0,0.1\n"),
    ("a.csv", "sep=;\r\nName;Wert\r\nx;-1,5\r\ny;1.234,5\r\nλ;0,1\r\n".encode("utf-8-sig")),
    ("a.csv", "-1,5;1\xa0234,5;0,1"),
    ("a.csv", "Größe\r\n-1,5\r\n1\xa0234,5\r\n0,1\r\n".encode("cp1252")),
    ("a.csv", "Größe;Wert\n".encode("cp1252") + "x;-1,5\ny;1234,5\nλ;0,1".encode()),
    ("a.tsv", "y\tx\tλ\r\n1234,5\t-1,5\t0,1\r\n".encode("utf-16")),
]


@pytest.mark.parametrize(("name", "content"), SAME_POINT, ids=range(len(SAME_POINT)))
def test_every_spelling_gives_the_same_point(read, name, content):
    assert read(name, content) == POINT


@pytest.mark.parametrize(
    ("variables", "content"),
    [
        (["x[1,2]", "x[2,2]"], "x[2,2] 7\nx[1,2] 5"),
        (["x[1,2]", "x[2,2]"], '"x[2,2]",7\n"x[1,2]",5'),
        (["A B", "A C"], "A C  7\nA B  5"),
        (["1", "2"], "2,7\n1,5"),
        (["x", "X"], "X,x\n7,5"),
        (["x", "y"], "5,7"),
    ],
)
def test_awkward_names(read, variables, content):
    assert read("a.txt", content, variables) == [5, 7]


@pytest.mark.parametrize("content", ["x,5", "x\n5", "5", "name,value\nx,5", "x = 5", '{"x": 5}'])
def test_one_variable(read, content):
    assert read("a.txt", content, ["x"]) == [5]


REFUSED = [
    ("a.csv", "x\t1,234\ny\t2\nλ\t3", "line 1: '1,234' could have a decimal mark or a thousands"),
    ("a.csv", "x;1.234\ny;2\nλ;3", "line 1: '1.234' could have"),
    ("a.csv", "x;1,5\ny;2.5\nλ;3", "mixes decimal points and decimal commas"),
    ("a.csv", "0,5\n1,5\n2,5", "3 rows of 2 columns"),
    ("a.csv", "x,1,5\ny,2,5\nλ,4,5", "'x' has 2 values"),
    ("a.csv", "x,y,λ\n1,2,3\n4,5,6", "'x' has 2 values"),
    ("a.csv", "a,b,c\n1,2,3", "line 1: unknown variable 'a'"),
    (
        "a.csv",
        "yy,0\nx,1\nλ,3",
        "no value for 'y'; line 1: unknown variable 'yy'; did you mean 'y'",
    ),
    ("a.csv", "x,1\ny,2\nλ,3\n,6", "line 4: unknown variable ''"),
    ("a.json", '{"x": 1, "yy": 2, "λ": 3}', "did you mean 'y'"),
    ("a.csv", "x,1\ny,2\nλ,3\nx,4", "line 4: 'x' is given twice"),
    ("a.csv", "x,1\ny,2", "no value for 'λ'"),
    ("a.csv", "x,1\ny,\nλ,3", "line 2: y: the value is missing"),
    ("a.csv", "x,1\ny,#N/A\nλ,3", "line 2: y: '#N/A' is not a number"),
    ("a.csv", "x,(1.5)\ny,2\nλ,3", "could be negative"),
    ("a.csv", "x,1/2/2020\ny,2\nλ,3", "looks like a date"),
    ("a.csv", "1,2", "2 values for 3 variables"),
    ("a.csv", "\n", "empty"),
    ("a.json", '{"x": 1, "x": 2, "y": 1, "λ": 1}', "'x' is used twice"),
    ("a.json", "[1, NaN, 3]", "point.y: 'nan' is not a finite number"),
    ("a.json", "[1, true, 3]", "point.y: true is not a number"),
    ("a.json", "[1, null, 3]", "entry 2: expected a number, not null"),
    ("a.json", "[1, 1e999999999, 3]", "point.y: the exponent"),
    ("a.json", "[" * 50_000, "nested too deeply"),
    ("a.json", '{"x": {}}\n{"x": {}}', "more than one result"),
    ("a.json", '{"file": "a", "error": "b"}', "holds no point"),
    ("a.npy", npy(np.array([1, 2, None])), "real numbers, not object"),
    ("a.npy", npy(np.ones((3, 3))), "shape (3, 3)"),
    ("a.npy", npy(np.ones(3))[:-1], "23 bytes"),
    ("a.npy", "1 2 3", "not a NumPy"),
    ("a.toml", "[start]\nx = 1", "no [point]"),
    ("a.xlsx", "PK", "save the point as CSV"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_what_is_ambiguous_or_wrong_is_refused(read, name, content, cause):
    with pytest.raises(InputError) as caught:
        read(name, content)
    assert cause in str(caught.value)


def test_a_result_gives_its_exact_point(read):
    exact = {"x": "sqrt(6)/2", "pi": "pi + E", "E": "CRootOf(x**3 - x - 1, 0)"}
    result = json.dumps({"format": 1, "x": dict.fromkeys(exact, 1.0), "x_exact": exact})
    assert [*map(text, read("a.json", result, list(exact)))] == [
        exact["x"],
        "exp(1) + pi",
        exact["E"],
    ]


def test_a_solution_file_replaces_the_point_and_owns_its_errors(tmp_path):
    model, solution = tmp_path / "model.toml", tmp_path / "found.json"
    model.write_text('variables = ["x"]\nminimize = "x"\npoint = [1]')
    solution.write_text(json.dumps({"x": {"x": 2}, "x_exact": {"x": "9" * 2000}}))
    problem = verify.load(model, solution)
    assert problem.point[0].value == 2 and "x_exact cannot be read" in problem.notes[0]
    solution.write_text("[1, 2]")
    with pytest.raises(InputError) as caught:
        verify.load(model, solution)
    assert str(caught.value) == f"{solution}: point: 2 values for 1 variables"


def test_a_sol_beside_an_nl_is_used_unless_another_point_is_given(tmp_path):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var()
    model.cost = pyomo.Objective(expr=(model.x - 2) ** 2)
    model.write(str(tmp_path / "a.nl"))
    (tmp_path / "a.sol").write_text("Solved\n\nOptions\n3\n1\n1\n0\n0\n0\n1\n1\n2.5\nobjno 0 0\n")
    (tmp_path / "b.csv").write_text("7")
    beside, other = (verify.load(tmp_path / "a.nl", s) for s in (None, tmp_path / "b.csv"))
    assert beside.point[0].value == fmpq(5, 2) and "The point is read from a.sol." in beside.notes
    assert other.point[0].value == 7 and "a.sol" not in str(other.notes)


@settings(max_examples=500)
@given(
    st.sampled_from(SAME_POINT),
    st.integers(0, 199),
    st.integers(0, 5),
    st.sampled_from([b"", b"\xff", *(c.encode() for c in ',;\t\n "[]{}:=.-#0ex\0')]),
)
def test_a_damaged_file_is_refused_or_is_a_whole_point(read, sample, position, length, scrap):
    name, content = sample
    data = content.encode() if isinstance(content, str) else content
    position %= len(data)
    try:
        point = read(name, data[:position] + scrap + data[position + length :])
    except InputError as error:
        assert length or scrap, error
    else:
        assert len(point) == 3


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "name,lower,value\nh0,0,9\nh1,0,1\nh2,0,2\ncost,,3"),
        ("a.csv", "h0,h1,h2,cost\n9,1,2,3"),
        ("a.sol", "h0 9\nh1 1\nh2 2\ncost 3"),
        ("a.json", '{"h0": 9, "h1": 1, "h2": 2, "cost": null}'),
        ("a.toml", "h0 = 9\nh1 = 1\nh2 = 2\ncost = 3"),
    ],
)
def test_names_that_are_not_variables_are_ignored_with_a_note(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    problem = verify.PolyhedralEquation(["h1", "h2"], minimize=0)
    assert [node.value for node in points.read(tmp_path / name, problem)] == [1, 2]
    assert problem.notes[0].endswith("ignored: 'h0' and 'cost'.")
