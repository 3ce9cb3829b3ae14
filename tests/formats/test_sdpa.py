import pytest

import verify
from verify import InputError

# min x1 + x2 with [[x1, 1], [1, x2]] ⪰ 0, x1 >= 2, −x2 >= −9 and x2/2 >= 0.
SAMPLE = """" A comment
* and another
2 = mDIM
3 blocks
(2, -2, 1)
{+1.0,
 1e0}
0 1 1 2 -1
1 1 1 1 1
2 1 2 2 1   * a remark
0 2 1 1 2
1 2 1 1 1
0 2 2 2 -9
2 2 2 2 -1
2 3 1 1 .5
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.dat-s").write_text(text)
        return verify.load(tmp_path / "a.dat-s")

    return read


@pytest.mark.parametrize("text", [SAMPLE, SAMPLE.replace("0 1 1 2", "0 1 2 1")])
def test_blocks_become_matrices_and_rows(read, text):
    problem = read(text)
    assert problem.objective.linear == {0: 1, 1: 1} and problem.form == "general"
    [cone] = problem.cones
    assert [(f.constant, f.linear) for f in cone.args] == [(0, {0: 1}), (1, {}), (0, {1: 1})]
    assert [(c.name, c.body.linear, c.lower.value, c.upper) for c in problem.constraints] == [
        ("block2[1]", {0: 1}, 2, None),
        ("block2[2]", {1: -1}, -9, None),
        ("block3", {1: problem.scope.rational("1/2")}, 0, None),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SAMPLE + "0 1 2 1 -1", "line 16: entry (1, 2) is given twice"),
        (SAMPLE + "3 1 1 1 1", "no block 1 of matrix 3"),
        (SAMPLE + "1 1 1 3 1", "block 1 has no entry (1, 3)"),
        (SAMPLE + "1 2 1 2 1", "block 2 has no entry (1, 2)"),
        (SAMPLE + "1 1 1 2", "five numbers"),
        (SAMPLE + "1 1 1 2 1,5", "five numbers"),
        (SAMPLE + "*INTEGER\n*9", "not among 1 to"),
        (SAMPLE.replace("1e0}", "1, 5}"), "line 7: expected 2 number(s)"),
        (SAMPLE.replace(" 1e0}\n", ""), "line 7: expected 2 number(s)"),
        (SAMPLE.replace("(2,", "(99999,"), "cells in all"),
        ("2\n1\n", "truncated"),
    ],
    ids=range(11),
)
def test_an_inconsistent_file_is_refused(read, text, cause):
    with pytest.raises(InputError) as caught:
        read(text)
    assert cause in str(caught.value)


def test_the_optimum_is_found_and_audited(read):
    result = verify.audit(read(SAMPLE), time_limit=None)
    assert (result.status, result.x_exact) == ("holds", {"x1": "2", "x2": "1/2"})
