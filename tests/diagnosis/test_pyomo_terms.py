"""Causes in the terms of a Pyomo model: its fixed variables, and a square model's equations."""

import pytest

import verify
from tests.report.samples import words

pyo = pytest.importorskip("pyomo.environ")


def square(gap=1.0, scale=1.0):
    m = pyo.ConcreteModel()
    m.a, m.b, m.c = (pyo.Var(initialize=value) for value in (1, 1, 2))
    m.mass = pyo.Constraint(expr=m.a + m.b == 2)
    m.moles = pyo.Constraint(expr=m.a + (1 + gap) * m.b == 2 + gap)
    m.heat = pyo.Constraint(expr=scale * m.c == scale * 2 * m.a * m.b)
    return m


def test_the_equations_of_a_square_model_keep_their_names():
    assert "Findings" not in words(verify.audit(square()))
    assert "one of 'mass' and 'moles' follows" in words(verify.audit(square(gap=0)))
    assert [*map(set, verify.audit(square(gap=2**-27)).nearly_dependent)] == [{"mass", "moles"}]
    assert verify.audit(square(scale=1e-9)).badly_scaled == ["heat"]


def test_an_over_specified_model_names_the_variables_to_free_and_no_parameter():
    m = square()
    m.k = pyo.Param(initialize=1, mutable=True)
    m.heat.set_value(m.c == 2 * m.k * m.a * m.b)
    m.c.fix(3)
    (part,) = verify.audit(m).diagnosis["overdetermined"]
    assert part["fixed"] == ["c"]
    assert "free one of 'c'" in words(verify.audit(m))


def test_a_violated_row_of_fixed_variables_names_them():
    m = square()
    m.a.fix(5), m.b.fix(5)
    with pytest.raises(verify.InputError, match=r"mass: .* free one of 'a' and 'b'"):
        verify.audit(m)
