import gzip
import pickle

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import verify
from tests import cases
from verify import InputError
from verify.expression import graph
from verify.expression.constants import constant_value
from verify.formats.toml_file import dumps, loads
from verify.model.lifting import standard_form
from verify.model.system import Evaluation

HEAD = 'variables = ["x", "y"]\nminimize = "x^2 + y^2"\n'


def values(nodes):
    return [constant_value(node) for node in nodes]


def test_decimals_are_exact():
    problem = loads(HEAD + "[point]\nx = 0.1\ny = 1_0.000000000000000000000001e-2")
    assert values(problem.point) == [fmpq(1, 10), fmpq(10**25 + 1, 10**26)]


@pytest.mark.parametrize(
    ("goal", "form"),
    [
        ('minimize = "x^2"', "polyhedral"),
        ('minimize = "abs(x)^3"', "polyhedral"),
        ('minimize = "x^2 + abs(-2)"', "polyhedral"),
        ('minimize = "x^2 + 2*abs(x)"', "composite"),
        ('maximize = "-max(x, 1)"', "composite"),
        ('F = ["x"]\nq = "0"', "composite"),
    ],
)
def test_the_form_follows_the_terms(goal, form):
    assert loads(f'format = 1\nvariables = ["x"]\n{goal}').form == form


def test_pasted_text_reads_like_typed_text():
    pasted = (
        'name = "“a” − b"\nvariables\xa0= [“λ”, ‘größe’]  # it’s “fine\n'
        "minimize = “λ² − größe”\n[constraints]\nü = 'λ ≤ 1'\n[point]\nλ = −.5\ngröße = 2.\n"
    )
    typed = (
        'name = "“a” − b"\nvariables = ["λ", "größe"]\nminimize = "λ^2 - größe"\n\n'
        '[constraints]\n"ü" = "λ <= 1"\n\n[point]\n"λ" = "-1/2"\n"größe" = 2\n'
    )
    assert dumps(loads(pasted)) == typed


def test_parameters_come_in_any_order():
    problem = loads(HEAD + '[parameters]\na = "2*b"\nexp = "exp(0) + 1"\nb = "exp^2"')
    assert list(problem.scope.parameters) == ["a", "exp", "b"]
    assert values(problem.scope.parameters.values()) == [8, 2, 4]


def test_point_and_start_are_both_kept():
    problem = loads(HEAD + "point = [0, 0]\nstart = [1, 2]")
    assert (values(problem.point), values(problem.start)) == ([0, 0], [1, 2])
    assert "both" in problem.notes[0]


MISTAKES = {
    "": "the file is empty",
    'minimize = "x"': "variables: this key is missing",
    'variables = ["x"]': "give exactly one of",
    'variables = ["x"]\nminimise = "x"': "unknown key 'minimise'; did you mean 'minimize'?",
    'variables = "x"\nminimize = "x"': "variables: expected a list",
    'variables = [1.5]\nminimize = "1"': "variables: expected names in quotes, not a number",
    'variables = ["x[1]"]\nminimize = "1"': "variables: 'x[1]' is not a name",
    'variables = ["x", "x"]\nminimize = "1"': "variables: the name 'x' is used twice",
    'variables = ["x"]\nF = "x"': "F: expected a list, not text",
    'variables = ["x"]\nF = [["x"]]': "F[1]: expected a number or an expression",
    'variables = ["cost"]\nminimize = "cots"': "minimize: unknown name 'cots'; did you mean 'cost'",
    'variables = ["x"]\n[parameters]\nminimize = "x"': "parameters.minimize: move 'minimize' above",
    'variables = ["x"]\nF = ["x"]\nq = "-abs(x)"': "q: the term abs(x) enters with a negative",
    HEAD + "format = 2": "format: only format 1 can be read, not 2",
    HEAD + "format = 0x" + "f" * 900: "format: only format 1",
    HEAD + "format = true": "format: expected a whole number",
    HEAD + "name = 3": "name: expected text",
    HEAD + 'minimize = "x"': "this key is given twice",
    HEAD + 'name = "a\n': 'line 3 (name = "a): not valid TOML: the closing quote is missing',
    HEAD + "[point]\nx = 1/3\ny = 0": "line 4 (x = 1/3): not valid TOML",
    HEAD + "[point]\nx = inf\ny = 0": "point.x: 'inf' is not a finite number",
    HEAD + "[point]\nx = 0\ny = nan": "point.y: 'nan' is not a finite number",
    HEAD + "[point]\nx = true\ny = 0": "point.x: expected a number or an expression in quotes",
    HEAD + "[point]\nx = 2020-01-02\ny = 0": "not a date",
    HEAD + "[point]\nx = 1e999999999\ny = 0": "point.x: the exponent",
    HEAD + "[point]\nx = " + "9" * 5000: "the limit is 1000 digits",
    HEAD + "[point]\nx = 0": "point: no value for 'y'",
    HEAD + "[start]\nx = 0\nY = 0": "start: unknown variable 'Y'; did you mean 'y'?",
    HEAD + '[point]\nx = "y"\ny = 0': "point.x: expected a constant",
    HEAD + "[constraints]\nc = 1": "constraints.c: expected a comparison",
    HEAD + '[constraints]\nc = "x < 1"': "only <=, >= and ==",
    HEAD + '[constraints]\nc = "2 <= x <= 1"': "constraints.c: the lower bound 2",
    HEAD + '[parameters]\na = "b"\nb = "a"': "parameters: a parameter depends on itself",
    HEAD + "[parameters]\nx = 1": "parameters.x: a variable has the same name",
    HEAD + '[inclusion]\nG = ["x"]\nAeq = []': "inclusion: unknown key 'Aeq'; did you mean 'A_eq'",
    HEAD + "[inclusion]\nA = []": "inclusion: the key 'G' is missing",
    HEAD + '[inclusion]\nG = ["x"]\nA = [1]\nb = [1]': "inclusion: A[1]: expected a list",
    HEAD + "point = " + "[" * 50_000: "nested too deeply",
    HEAD + "point = " + "{a=" * 50_000: "nested too deeply",
    HEAD + "a." * 50_000 + "a = 1": "nested too deeply",
    HEAD + '"a" . ' * 50_000 + "a = 1": "nested too deeply",
}


@pytest.mark.parametrize(("text", "message"), MISTAKES.items(), ids=range(len(MISTAKES)))
def test_a_mistake_names_the_file_the_key_and_the_cause(tmp_path, text, message):
    path = tmp_path / "model.toml"
    path.write_text(text, "utf-8")
    with pytest.raises(InputError) as caught:
        verify.load(path)
    said = str(caught.value)
    assert said.startswith(f"{path}: ") and said.count("model.toml") == 1
    assert message in said and "\n" not in said and len(said) < len(str(path)) + 200


def test_load_follows_the_extension(tmp_path):
    (tmp_path / "A.TOML.GZ").write_bytes(gzip.compress(HEAD.encode("utf-16")))
    assert verify.load(str(tmp_path / "A.TOML.GZ")).variables == ("x", "y")
    (tmp_path / "a.gms").write_text(HEAD)
    for name, cause in {"a.gms": r"ends in \.toml", "b.lp": "no such", "": "directory"}.items():
        with pytest.raises(InputError, match=cause):
            verify.load(tmp_path / name)
    with pytest.raises(InputError, match="expected the path"):
        verify.load(3)


def fingerprint(problem):
    system = standard_form(problem)
    at = Evaluation(system, [fmpq(3 * k + 2, 7) for k in range(system.size)])
    rows = [(r.name, r.is_equality, r.normal, at.g(i)) for i, r in enumerate(system.rows)]
    point = [str(value) for value in values(problem.point or [])]
    return problem.form, problem.name, problem.sense, point, rows, str(at.objective), at.F


@pytest.mark.parametrize("name", cases.NAMES)
def test_cases_survive_writing_and_pickling(name):
    problem = cases.load(name)
    text = dumps(problem, "first\nsecond \x00")
    assert text.startswith("# first\n# second\n")
    expected = fingerprint(problem)
    assert fingerprint(loads(text)) == expected
    assert fingerprint(pickle.loads(pickle.dumps(problem))) == expected


@given(st.text(), st.text())
def test_any_text_survives_as_a_name(title, row):
    problem = verify.PolyhedralEquation(["x"], ["x"], constraints={row: "x >= 0"}, name=title)
    again = loads(dumps(problem))
    assert (again.name, again.constraints[0].name) == (title, row)


def test_the_writer_renames_what_it_must_and_refuses_what_it_cannot_write():
    x = graph.var(0)
    problem = verify.PolyhedralEquation(["x[1]", "x_1", "7"], minimize=x * graph.var(2))
    assert dumps(problem) == 'variables = ["x_1_", "x_1", "x_7"]\nminimize = "x_1_*x_7"\n'
    for objective in (graph.call("if", x, x, -x), graph.call("abs", x), x * graph.PI):
        with pytest.raises(InputError):
            dumps(verify.PolyhedralEquation(["pi"], minimize=objective))


SCRAPS = [*"\"'[]{}=.,#\n\\()^*/-+ 09eλ−“”", "inf", "true", "9^9^9", "abs(", "1e400", "<=", '"""']


@settings(max_examples=400)
@given(
    st.sampled_from(cases.NAMES),
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 6), st.sampled_from(SCRAPS)), max_size=3
    ),
)
def test_a_damaged_file_is_refused_or_is_a_whole_problem(name, edits):
    text = cases.path(name).read_text("utf-8").split("\n", 1)[1]
    for position, length, scrap in edits:
        position %= len(text)
        text = text[:position] + scrap + text[position + length :]
    try:
        problem = loads(text)
    except InputError as error:
        assert edits and str(error)
    else:
        assert standard_form(problem).n == len(problem.variables)
