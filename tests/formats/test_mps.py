import gzip

import pytest
from flint import fmpq
from hypothesis import given, settings

from tests.formats.model_files import damaged, jet, ranges
from verify.errors import InputError
from verify.formats import mps

QP = """\
NAME small
ROWS
 N cost
 G low
 L high
 E same
COLUMNS
 x cost 0.1 low 1
 x high 2
 y cost -2 same 1D1
RHS
 rhs cost 4 low 1
 rhs high 6 same 3
QUADOBJ
 x x 8
 x y 2
ENDATA
"""
TRIANGLE = "QUADOBJ\n x x 8\n x y 2\n"


def fixed(text):
    """In fixed columns, with a space in every name and a blank set name."""
    lines = []
    for line in text.splitlines():
        if line[0] == " ":
            words = [w if w[-1].isdigit() or w.isupper() else f"{w} 1" for w in line.split()]
            words = ([] if words[0].isupper() else [""]) + words + [""] * 5
            line = " {:2} {:8}  {:8}  {:>12}   {:8}  {:>12}".format(*words).replace(
                "rhs 1", " " * 5
            )
        lines.append(line)
    return "\n".join(lines)


def adding(section):
    return QP.replace("ENDATA", f"{section}\nENDATA")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("mps") / "model.mps"

    def read(data):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return mps.read(path)

    return read


DIALECTS = {
    "free": QP,
    "fixed": fixed(QP),
    "QMATRIX": QP.replace(TRIANGLE, "QMATRIX\n x x 8\n x y 2\n y x 2\n"),
    "QSECTION": QP.replace(TRIANGLE, "QSECTION cost\n x x 8\n y x 2\n"),
    "after ENDATA": QP.replace("QUADOBJ", "ENDATA\nNAME small\nQUADOBJ"),
    "no set name": QP.replace(" rhs ", " "),
    "unindented": QP.replace("\n ", "\n").replace("rhs", "RHS"),
    "indented": "  " + QP.replace("\n", "\n  "),
    "comments": "* a\n\n" + QP.replace("high 2\n", "high 2 $ why\n* b\n"),
    "Windows": QP.replace(" ", "\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(QP.encode()),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_give_the_same_exact_data(read, dialect):
    problem = read(DIALECTS[dialect])
    f = problem.objective
    assert (f.constant, f.linear, f.Q) == (
        -4,
        {0: fmpq(1, 10), 1: -2},
        {0: {0: 8, 1: 2}, 1: {0: 2}},
    )
    assert list(ranges(problem).values()) == [(1, None), (None, 6), (3, 3), (0, None), (0, None)]
    assert [row.body.linear for row in problem.constraints[:3]] == [{0: 1}, {0: 2}, {1: 10}]
    assert problem.variables == (("x 1", "y 1") if dialect == "fixed" else ("x", "y"))
    assert (problem.name, problem.sense, problem.notes) == ("small", 1, [])


@pytest.mark.parametrize(("R", "same"), [(2, (3, 5)), (-2, (1, 3))])
def test_ranges(read, R, same):
    found = ranges(read(adding(f"RANGES\n r low {R} high {R}\n r same {R}")))
    assert (found["low"], found["high"], found["same"]) == ((1, 3), (4, 6), same)


@pytest.mark.parametrize(
    ("lines", "bounds", "note"),
    [
        (" UP b x 4", (0, 4), None),
        (" UP x 4\n LO x -1", (-1, 4), None),
        (" FX b x 2", (2, 2), None),
        (" FR b x", None, None),
        (" FR x", None, None),
        (" MI b x 0\n UP b x -1", (None, -1), None),
        (" UP b x -1\n LO b x -3", (-3, -1), None),
        (" UP b x 1\n PL b x", (0, None), "the last is used"),
        (" LO b x -1e30\n UP b x Infinity", None, None),
        (" UP b x -1", (None, -1), "negative upper bound"),
        (" UP b x 1\n UP other x 2", (0, 1), "first BOUNDS set"),
    ],
)
def test_bounds(read, lines, bounds, note):
    problem = read(adding(f"BOUNDS\n{lines}"))
    assert ranges(problem).get("bounds(x)") == bounds
    assert note in problem.notes[0] if note else not problem.notes


@pytest.mark.parametrize("text", ["OBJSENSE MAX\n", "OBJSENSE\n  MAXIMIZE\n", "*SENSE:Maximize\n"])
def test_maximisation(read, text):
    problem = read(text + QP)
    assert (problem.sense, problem.objective.linear[1]) == (-1, -2)


def test_the_objective_is_the_first_or_the_named_free_row(read):
    text = QP.replace(" N cost", " N spare\n N cost")
    assert read(text).objective.linear == {}
    problem = read("OBJNAME\n cost\n" + text)
    assert problem.objective.linear[1] == -2
    assert "'spare'" in problem.notes[0]


def test_a_quadratic_constraint_has_no_factor_one_half(read):
    body = read(adding("QCMATRIX high\n x x 3\n x y 1\n y x 1")).constraints[1].body
    assert jet(body, [2, 5])[0] == 2 * 2 + 3 * 4 + 2 * 10


def test_guesses_are_noted(read):
    problem = read(QP.replace("QUADOBJ", "QMATRIX").replace(" x high 2", " x high 2 high 1"))
    assert (problem.objective.Q[1], problem.constraints[1].body.linear) == ({0: 1}, {0: 3})
    assert "added up" in problem.notes[0]
    assert "not symmetric" in problem.notes[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (adding("BOUNDS\n UP b z 3"), "column 'z'"),
        (adding("BOUNDS\n UP b x 1\n LO b x 2"), r"bounds\(x\)"),
        (adding("SOS\n x 1"), "line 18: .*begin with S1 or S2"),
        (adding("SOS\n S2 s\n x 1\n y 1"), "same weight"),
        (adding("INDICATORS\n IF low x 2"), "and 0 or 1"),
        (adding("CSECTION k 0 QUAD"), "cone"),
        (adding("SCENARIOS"), "line 17: unknown section 'SCENARIOS'"),
        (adding(" y x 2"), "both orders"),
        (adding("RHS\n rhs low 2"), "two values"),
        (QP.replace("x high", "x hihg"), "line 9: the row 'hihg'"),
        (fixed(QP.replace("x high", "x hihg")), "line 9: the row 'hihg 1'"),
        (QP.replace("0.1", "0,1"), "line 8: '0,1'"),
    ],
)
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_variable_may_have_only_quadratic_terms_as_highs_writes_it(read):
    text = "ROWS\n N f\nCOLUMNS\n x f 1\nBOUNDS\n FR b y\nQUADOBJ\n y y 1\n z z 3\nENDATA"
    problem = read(text)
    assert problem.objective.Q == {1: {1: 1}, 2: {2: 3}} and "'y' and 'z'" in problem.notes[0]
    assert [row.name for row in problem.constraints] == ["bounds(x)", "bounds(z)"]


def test_every_truncation_is_refused_with_its_line(read):
    for size in range(len(QP) - 1):
        with pytest.raises(InputError, match=r"^line \d+: "):
            read(QP[:size])


@settings(max_examples=400)
@given(damaged(adding("RANGES\n r low 2\nBOUNDS\n UP b x 4\n FR b y").encode()))
def test_damage_is_refused_in_one_line_or_gives_a_symmetric_model(read, data):
    try:
        Q = read(data).objective.Q
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert all(Q[j][i] == q for i, row in Q.items() for j, q in row.items())
