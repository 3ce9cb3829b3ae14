"""Prices as a pandas table and as CSV."""

import csv
import math

import pyomo.environ as pyo
import pytest

import verify
from verify.cli import main

ROWS = {"=SUM(A1)": "x >= 1", "cap[1,a]": "y <= 2", "cap[2,a]": "y <= 3", "twin": "2*x >= 2"}


def prices(point=(1, 2), **options):
    problem = verify.PolyhedralEquation(["x", "y"], minimize="x - 3*y", constraints=ROWS)
    return verify.prices(problem, point, time_limit=None, **options)


def test_the_whole_table_is_by_name():
    assert prices().to_frame().T.to_dict("list") == {
        "=SUM(A1)": [0, 1],
        "cap[1,a]": [-3, -3],
        "twin": [0, 0.5],
    }
    assert "layout" not in prices().to_dict()


def test_a_family_has_every_entry_by_its_labels():
    assert prices().to_frame("cap")["lower"].to_dict() == {(1, "a"): -3, (2, "a"): 0}
    assert math.isnan(prices(only=["cap[2,a]"]).to_frame("cap")["lower"][1, "a"])
    with pytest.raises(verify.InputError, match="did you mean 'cap'"):
        prices().to_frame("caps")
    with pytest.raises(verify.InputError, match=r"no prices\. .*violates"):
        prices((0, 0)).to_frame()


def test_a_pyomo_family_keeps_the_types_of_its_labels():
    m, labels = pyo.ConcreteModel(), [("1", 0.5), ("a,b", 1.5)]
    m.x = pyo.Var(labels)
    m.low = pyo.Constraint(labels, rule=lambda m, *at: m.x[at] >= 1)
    m.cost = pyo.Objective(expr=sum(at[1] * m.x[at] for at in labels))
    table = verify.prices(m).to_frame(m.low)
    assert table["upper"].to_dict() == {at: at[1] for at in labels}


def test_csv_keeps_a_name_from_becoming_a_formula(tmp_path, capsys):
    model, table = tmp_path / "a.toml", tmp_path / "prices.csv"
    rows = '"=1+1" = "x >= 1"\n"a, \\"b\\"" = "x <= 1"'
    model.write_text(f'variables = ["x"]\nminimize = "x"\n[constraints]\n{rows}\n[point]\nx = 1\n')
    assert main(["prices", str(model), "-o", str(table)]) == 0
    assert list(csv.reader(table.read_text().splitlines())) == [
        ["constraint", "lower", "upper"],
        ["'=1+1", "1.0", "inf"],
        ['a, "b"', "-inf", "0.0"],
    ]
    model.write_text(model.read_text().replace("x = 1", "x = 5"))
    assert main(["prices", str(model), "-o", str(table)]) == 1
    assert "no table was written" in capsys.readouterr().err
    assert "inf" in table.read_text()


@pytest.mark.parametrize(
    "members",
    [
        ["loop", "loop #2"],
        ["loop[0]", "loop #2[0]"],
        ["loop_0_", "loop_north_"],
        ["loop_0", "loop_1"],
    ],
)
def test_a_name_stands_for_its_repeats_and_for_the_spellings_of_pulp(members):
    rows = dict(zip([*members, "loop_limit"], ["x >= 1", "y >= 1", "x <= 5"]))
    problem = verify.PolyhedralEquation(["x", "y"], minimize="x + 2*y", constraints=rows)
    found = verify.prices(problem, [1, 1], only=["loop"], time_limit=None)
    assert list(found.prices) == members
    assert found.to_frame("loop")["lower"].to_dict() == dict(zip(members, [1, 2]))
