from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from verify.model.scope import Scope
from verify.model.system import Evaluation, Row, System
from verify.reductions.elimination import Elimination

NAMES = ["a", "b", "c", "d"]
TERMS = ["1", "a", "d", "a*b", "b^2", "c*d", "(a - d)^2", "a*b*c", "d/(1 + b^2)", "abs(c - 1/7)"]


def value(function, x):
    system = System(NAMES[: len(x)], len(x), None, {}, [Row("f", function)], [])
    return Evaluation(system, x, order=0).g(0)


@given(
    st.lists(st.integers(-3, 3), min_size=len(TERMS), max_size=len(TERMS)),
    st.lists(st.integers(-4, 4).map(fmpq), min_size=4, max_size=4),
    st.sets(st.integers(0, 3), max_size=3),
)
def test_a_function_keeps_its_value_exactly(weights, x, held):
    f = Scope(NAMES, None).function(" + ".join(f"({w})*{t}" for w, t in zip(weights, TERMS)))
    elimination = Elimination(4, {j: x[j] for j in held})
    assert value(elimination.function(f), [x[j] for j in elimination.kept]) == value(f, x)
