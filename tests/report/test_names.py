"""Many names in few words, and advice for the caller at hand."""

import pytest

import verify
from tests.report.samples import words
from verify.report.documents import Options
from verify.wording import grouped


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["a", "b[1]"], "'a' and 'b[1]'"),
        ([f"p[{k}]" for k in range(30, 0, -1)], "'p[1…30]' (30)"),
        ([f"x{k}" for k in range(20)] + ["y"], "'x0…19' (20) and 'y'"),
        ([f"b(city,{t})" for t in range(12)], "'b(city,0…11)' (12)"),
        ([f"T[{t / 4}]" for t in range(41)], "'T[0.0…10.0]' (41)"),
        (
            [f"fs.unit[0.0].{name}[{k}]" for name in ("flow", "heat") for k in range(5)],
            "'flow[0…4]' (5) and 'heat[0…4]' (5) in 'fs.unit[0.0]'",
        ),
        ([f"{letter}" for letter in "abcdefghijk"], "'a', 'b', 'c', 'd', 'e', 'f', 'g' and 4 more"),
    ],
)
def test_names_are_grouped(names, expected):
    assert grouped(names) == expected


def test_advice_names_a_keyword_or_a_flag_and_leaves_the_users_text_alone():
    advice = "Raise {radius}, or drop 'row {radius}'."
    assert Options(True).worded(advice) == "Raise radius=, or drop 'row {radius}'."
    assert Options(True, is_for_command=True).worded(advice).startswith("Raise --radius, or")


def test_a_short_table_of_prices_shows_every_family():
    names = [f"x{k}" for k in range(20)]
    rows = {f"low[{x}]": f"{x} >= 0" for x in names} | {f"high[{x}]": f"{x} <= 0" for x in names}
    rows |= {"last": "x0 + x1 == 0"}
    text = words(verify.prices(verify.nlp("x0", names, rows), [0] * 20))
    assert "low[x0]" in text and "high[x0]" in text and " last " in text.split("Not unique")[1]


def test_a_long_fraction_in_a_sentence_is_a_decimal():
    result = verify.audit(verify.nlp("x^2", ["x"], {"c": "x >= 1"}), ["1234567/98765431"])
    assert "violates 'c' by 0.9875," in words(result)
