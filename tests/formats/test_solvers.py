from pathlib import Path

import pytest

import verify
from benchmarks import solver_files
from tests.formats.model_files import floats
from verify import InputError

FILES = Path(__file__).with_name("files")
WRITTEN = Path(__file__).with_name("solver_files")
STORED = [pair for folder in sorted(WRITTEN.iterdir()) for pair in solver_files.pairs(folder)]
OPTIMUM = [2.5, 1.5, 0]
SOLUTIONS = [
    "cbc.sol", "glpk_o.sol", "glpk_w.sol", "grb.json", "highs0.sol", "highs1.sol", "scip.sol",
    "highs_pretty_ipm.txt", "pandas_series_noindex.csv", "pandas_tab.tsv", "pandas_to_string.txt",
    "savetxt_header.csv",
]  # fmt: skip


def values(problem):
    return [float(node.value) for node in problem.point]


@pytest.fixture
def load(tmp_path):
    def load(text, name="point.sol", model=FILES / "lp.mps"):
        (tmp_path / name).write_text(text)
        return verify.load(model, tmp_path / name)

    return load


def sample(name):
    return (FILES / name).read_text()


@pytest.mark.parametrize("write", ["highs", "pulp_and_cbc", "pyomo"])
def test_what_an_installed_solver_writes_is_audited_at_its_optimum(tmp_path, write):
    getattr(solver_files, write)(tmp_path)
    pairs = list(solver_files.pairs(tmp_path))
    assert pairs and [pair[:2] for pair in pairs if not solver_files.is_right(*pair)] == []


@pytest.mark.parametrize("pair", STORED, ids=lambda p: f"{p[0].parent.name}-{p[1].name}")
def test_what_the_other_solvers_wrote_is_audited_at_its_optimum(pair):
    assert solver_files.is_right(*pair)


@pytest.mark.parametrize("model", ["lp.mps", "pulp.lp"])
@pytest.mark.parametrize("name", SOLUTIONS)
def test_a_format_is_known_by_its_content(load, model, name):
    for problem in verify.load(FILES / model, FILES / name), load(sample(name), "a.out"):
        assert values(problem) == pytest.approx(OPTIMUM, abs=1e-8)
        assert len(problem.notes) == ("series" in name)


@pytest.mark.parametrize("name", SOLUTIONS[:8])
def test_a_truncated_file_is_refused_or_doubted_or_whole(load, name):
    text = sample(name)
    for end in range(0, len(text), 3):
        try:
            problem = load(text[:end], name)
        except InputError:
            continue
        assert problem.notes or values(problem) == pytest.approx(OPTIMUM, abs=1e-8), text[:end]


def test_cbc_rows_may_be_named_like_columns_and_stars_mark_violations(load):
    rows = "0 x 4 1\n** 1 y 9 0\n0 x 2.5 0\n** 1 y 2.5 0\n"
    problem = load(f"Infeasible - objective value -12.5\n{rows}")
    assert values(problem) == [2.5, 2.5, 0]
    assert problem.notes == [
        "The solver's own status was: infeasible.",
        "The point violates 'c' by 4. The solution file was read in the format of CBC or CLP, "
        "by name, with 0 for the rest: x = 2.5, y = 2.5, z = 0.",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sample("scip.sol").replace("\ny ", "\nyy "), "line 3: unknown variable 'yy'; did you"),
        (sample("scip.sol") + "x 3 (obj:1)", "line 4: 'x' is given twice"),
        (sample("scip.sol").replace("2.5", "+infinity"), "line 2: '+infinity' is not a finite"),
        ("solution status: infeasible\nno solution available", "SCIP wrote no point; its status"),
        ("Model status\nUnbounded\n\n# Primal solution values\nNone\n", "status was unbounded"),
        (sample("highs0.sol").replace("z 0", "w 0"), "unknown variable 'w'"),
        (sample("glpk_w.sol").replace("j 3 l 0 3.5\n", ""), "2 values for 3 variables"),
        (sample("glpk_w.sol").replace("j 2", "j 4"), "line 13: expected the value of column 2"),
        (sample("glpk_o.sol").replace("OPTIMAL", "UNDEFINED"), "GLPK wrote no point"),
        (sample("grb.json").replace('"VarName": "x"', '"VTag": ["a"]'), "only the tagged"),
        ('{"SolutionInfo": {"Status": 3}}', "Gurobi wrote no point; its status was infeasible"),
        ("<CPLEXSolution><variables>", "truncated or damaged"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>\n<CPLEXSolution/>', "DOCTYPE"),
        ('<CPLEXSolution><variable name="x" value="1"/></CPLEXSolution>', "no value for 'y'"),
    ],
    ids=lambda value: "" if len(value) > 45 else value,
)
def test_a_solver_file_that_gives_no_point_is_refused_with_its_cause(load, text, cause):
    with pytest.raises(InputError) as caught:
        load(text)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        sample("scip.sol") + "quadobjvar 3 (obj:1)",
        sample("grb.json").replace("[", '[{"VarName": "MPS_Rga", "X": 3},'),
    ],
    ids=["SCIP", "Gurobi"],
)
def test_variables_that_a_solver_adds_are_passed_over(load, text):
    assert values(problem := load(text)) == OPTIMUM and not problem.notes


def test_a_feasible_point_with_another_objective_than_the_file_states_is_doubted(load):
    [note] = load("\n".join(sample("scip.sol").splitlines()[:2])).notes
    assert note.startswith("The file states the objective -9.5, but the model's is -5.")


@pytest.mark.parametrize(
    ("text", "how"),
    [
        ("9\n1\n2", "as a table, by position, in the order of the model's variables: x = 9,"),
        ("[9, 1, 2]", "as a list, by position"),
        ("name,low,level\nx,0,9\ny,0,1\nz,0,2", "by name, with the values under 'level'"),
    ],
)
def test_a_point_far_from_feasible_is_told_with_how_it_was_read(load, text, how):
    [note] = verify.audit(load(text, "a.txt"), time_limit=None).notes
    assert note.startswith("The point violates 'c' by 11.") and how in note


@pytest.mark.parametrize(
    "text",
    [
        "# z,y,x\n0 1.5 2.5",
        "# Z Y X\n0.0\n1.5\n2.5",
        "z,y,x\n0 1.5 2.5",
        "# run 7\n# ['y', 'x', 'z']\n1.5,2.5,0",
        "# x and y are basic\n2.5 1.5 0",
        "     x    y    z\n0  2.5  1.5  0.0",
    ],
)
def test_names_above_the_values_give_their_order(load, text):
    assert values(load(text, "a.txt")) == OPTIMUM


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sample("pandas_series_short.csv"), "2 values for 3 variables, below the header 0"),
        ("# columns: z, y, x\n0,1.5,2.5", "line 1 names variables in another order"),
        ("# cost x y\n9 2.5 1.5", "line 1 names variables in another order"),
        ("name,value\nx,0,2.5\ny,0,1.5\nz,0,0", "line 2 has 3 fields, but the header"),
        ("name lower value upper\nx 0 2.5 9\ny 1.5 9\nz 0 0 9", "line 3 has 3 fields"),
        ("name,lower,value\nx,0,\ny,0,\nz,0,", "line 2: x: the value is missing"),
    ],
)
def test_a_table_whose_header_does_not_fit_is_refused(load, text, cause):
    with pytest.raises(InputError) as caught:
        load(text, "a.txt")
    assert cause in str(caught.value)


@pytest.mark.parametrize("gap", [",", " ", "\t", ";"])
def test_a_header_without_a_cell_for_the_names_is_that_of_r(load, gap):
    text = "lower value upper\nx 0 2.5 9\ny 0 1.5 9\nz 0 0.0 9".replace(" ", gap)
    assert floats(load(text, "a.csv").point) == [2.5, 1.5, 0]


def test_names_that_the_nl_reader_invented_are_not_trusted_silently(load):
    [note] = verify.load(FILES / "order.nl", FILES / "order.csv").notes
    assert "its values may be swapped" in note
    assert load('{"x1": 0, "x2": 3}', "a.json", FILES / "order.nl").notes == [note]
    own = '{"format": 1, "x": {"x1": 3, "x2": 0}}'
    assert load(own, "a.json", FILES / "order.nl").notes == []


def test_of_several_objectives_the_highest_priority_counts():
    problem = verify.load(FILES / "multi_grb.mps")
    assert problem.objective.linear == {1: 1} and "'OBJ0' and 'OBJ1'" in problem.notes[0]


def test_the_logistic_and_signed_power_operators():
    # σ(x) + x² is least where σ(x)σ(−x) = −2x, and x|x| + x² is flat on the left.
    assert verify.audit(FILES / "logistic.nl").x["x1"] == pytest.approx(-0.12451673622)
    left, right = (verify.audit(FILES / "signpow.nl", [x], radius=0) for x in (-3, 3))
    assert left.objective == 0 and left.checks["solution"].status == "holds"
    assert right.checks["solution"].status == "fails"
