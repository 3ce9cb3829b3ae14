# ruff: noqa: E501
import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import verify
from benchmarks.solver_files import LINEAR, QUADRATIC
from verify import InputError
from verify.formats.toml_file import dumps


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lp")

    def read(text, name="model.lp"):
        (folder / name).write_text(text, encoding="utf-8")
        return verify.load(folder / name)

    return read


def stated(problem):
    """The objective and the constraints as text."""
    lines = dumps(problem).split("\n")[2:]
    return [line.partition(" = ")[2].strip('"') for line in lines if " = " in line]


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("max 3x+2e1y - -1\nst x+x-y=<.5\nbounds\ny free\nend", "3*x + 20*y + 1; 2*x - y <= 1/2; x >= 0"),
        ("min\nx + 7\ns.t.\nc: -2 <= x + 1 <= 3\n2 >= x\nBounds\n3 >= x >= -1e30\nEND", "x + 7; -2 <= x + 1 <= 3; x <= 2; x <= 3"),
        ("min\n- [ 2 x^2 - x * y ]/2\nst\n[x*x+y ^ 2] < 1\nbound\nx = 1\n-inf <= y\nend", "-x^2 + 1/2*x*y; x^2 + y^2 <= 1; x == 1"),
        ("min\n gen\nst\n end + gen >= 1\n bin: st = 2\nbounds\n gen free\n end <= 4\n st free\nbin\ngen\nsemi\nend", "gen; gen + end >= 1; st == 2; 0 <= end <= 4"),
        ("\\* a *\\\nmin \\ note\nobj: x\nst\na: 0 >= -3\nb: <= 1\nlazy constraints\nx\n>=\n2\nend", "x; 0 >= -3; 0 <= 1; x >= 2; x >= 0"),
        ("min\nOBJ: x\nst\n_dummy: __dummy = 0\nbounds\n__dummy = 0\nend", "x; x >= 0; __dummy == 0"),
        ("max multi-objectives\na: Priority=1 Weight=1 AbsTol=0 RelTol=0\nx\nb: Priority=2 Weight=-3\ny\nc: Priority=2\nx + 1\nst\nend", "x - 3*y + 1; x >= 0; y >= 0"),
        ("\\ LP format - for model browsing.\nmin\n 2 1A + 1A - .B\nst\nbounds\n1A free\n.B free\nend", "3*x_1A - B"),
        ("\\ File written by HiGHS\nmin\n +2 1A\nst\n 5B: +3 1A <= +1\nbounds\n1A free\nend", "2*x_1A; 3*x_1A <= 1"),
    ],
    ids=range(9),
)  # fmt: skip
def test_spellings(read, text, meaning):
    assert "; ".join(stated(read(text))) == meaning


def test_rows_without_names_and_with_equal_names_stay_apart(read):
    problem = read("min\nx\nst\nx <= 1\nc1: x <= 2\nc1: x <= 3\nend")
    assert [row.name for row in problem.constraints] == ["c1′", "c1", "c1 #2", "bounds(x)"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("min\nx\nst\nx <= 1\n", "line 4: the file ends without End"),
        ("min\nx y\nst\nend", "line 2: expected +, - or Subject To, not 'y'"),
        ("min\nx\nst\nx <= 2 y\n- z >= 1\nend", "line 4: expected a new line"),
        ("min\nx\nst\nx <= y\nend", "expected a number, not 'y'"),
        ("min\nx\nst\n1,5 x <= 2\nend", "line 4"),
        ("min\nx\nst\nx * y <= 2\nend", "square brackets"),
        ("min\n[ x ^ 3 ] / 2\nst\nend", "expected ^ 2"),
        ("min\n[ x ^ 2 ] / 4\nst\nend", "divided by 2"),
        ("min\nx\nst\n1 <= x >= 0\nend", "a range must read"),
        ("min\nx\nst\nbounds\nx <= -1\nend", "the lower bound 0 of 'bounds(x)' exceeds"),
        ("min\nx\nst\nb = 2 -> x <= 1\nend", "with 0 or 1"),
        ("min\nx\nst\nGeneral Constraints\ng: x = ABS ( y )\nend", "general constraints"),
        ("min\nx\nst\nend\nmin\ny", "nothing after End"),
        ("\\ for model browsing\nmin\nx\nst\nx + 12 >= 1\nend", "may be a number"),
        ("\\ for model browsing\nmin\nx + -y\nst\nend", "or with a sign"),
        ("\\ File written by HiGHS\nmin\n3x\nst\nend", "or begin with one"),
        ("min\n+1 0101\nst\nend", "may be a number"),
        ("max: 3x + 2y;\nc1: x <= 4;", "lp_solve"),
        ("min\n1,5 x\nst\nend", "line 2"),
        ("min\n1,5x\nst\nend", "line 2"),
    ],
)
def test_what_is_wrong_or_unsupported_is_refused(read, text, cause):
    with pytest.raises(InputError) as caught:
        read(text)
    assert cause in str(caught.value)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_qp_means_the_same_in_highs_lp_and_mps_files(tmp_path, seed):
    random, solver, n = np.random.default_rng(seed), highspy.Highs(), 30
    solver.silent()
    ends = [(0, np.inf), (-np.inf, np.inf), (-np.inf, -2.5), (1.25, 1.25), (-3, 1e-3)]
    for j in range(n):
        solver.addCol(random.integers(1, 99) / -8, *ends[j % 5], 0, [], [])
    for i in range(6):
        used = np.sort(random.permutation(n)[:25])
        solver.addRow(*ends[[0, 2, 3][i % 3]], 25, used, random.integers(1, 99, 25) / 4)
    rows, columns = np.triu_indices(n)
    entries = random.integers(1, 9, len(rows)) * 1.0
    solver.passHessian(n, len(rows), 1, np.searchsorted(rows, range(n)), columns, entries)
    for kind in ("lp", "mps"):
        solver.writeModel(str(tmp_path / f"a.{kind}"))
    lp, mps = (verify.load(tmp_path / f"a.{kind}") for kind in ("lp", "mps"))
    assert lp.objective.Q == mps.objective.Q and lp.objective.linear == mps.objective.linear
    assert stated(lp)[1:] == stated(mps)[1:]


@settings(max_examples=300)
@given(
    st.sampled_from([LINEAR, QUADRATIC]),
    st.integers(0, 250),
    st.integers(0, 6),
    st.sampled_from(["", *":[]^*/+-<=\n .9e\\"]),
)
def test_damage_gives_a_message_or_a_problem(read, text, position, length, scrap):
    position %= len(text)
    try:
        assert read(text[:position] + scrap + text[position + length :]).variables
    except InputError as error:
        assert (length or scrap) and "\n" not in str(error)
