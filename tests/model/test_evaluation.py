import numpy as np
import pytest
from flint import fmpq

import verify
from tests import cases
from verify.formats.toml_file import dumps, loads
from verify.linear.sparse import dense, sparse
from verify.model.floats import FloatSystem
from verify.model.lifting import standard_form
from verify.model.system import Evaluation
from verify.scalars.number import to_float


def floats(rows, width):
    return np.array([[*map(to_float, dense(row, width))] for row in rows]).reshape(-1, width)


@pytest.mark.parametrize("name", cases.NAMES)
def test_exact_and_floating_evaluation_agree(name):
    system, random = standard_form(cases.load(name)), np.random.default_rng(0)
    n, rows = system.size, range(len(system.rows))
    for _ in range(3):
        x, nu = random.integers(1, 99, n), random.integers(-9, 9, len(rows))
        exact = Evaluation(system, [fmpq(int(k), 37) for k in x])
        sample = FloatSystem(system).at(x / 37)
        for found, expected in [
            (sample.objective, to_float(exact.objective)),
            (sample.g, [to_float(exact.g(i)) for i in rows]),
            (sample.F, floats([exact.F], n)[0]),
            (sample.J.toarray(), floats(map(exact.gradient, rows), n)),
            (sample.A(nu * 1.0).toarray(), floats(exact.A(sparse(nu.tolist())), n)),
        ]:
            np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize(
    "body",
    [
        'maximize = "a*x^2 + y^b"\npoint = ["a", "b"]\n[constraints]\nc = "-a <= x*b <= b"\n'
        '[inclusion]\nG = ["a*y"]\nA = [[1]]\nb = ["b"]',
        'F = ["a*x", "y - b"]\nq = "a*abs(b*x - a) + b*huber(y - a, b)"',
    ],
)
@pytest.mark.parametrize("a", [0, 3, '"1/7"'])
def test_with_parameters_equals_writing_the_new_values(body, a):
    def problem(a):
        return loads(f'variables = ["x", "y"]\n{body}\n[parameters]\nb = "a + 1"\na = {a}')

    def numbers(problem):
        system = standard_form(problem)
        at = Evaluation(system, [fmpq(k + 1) for k in range(system.size)])
        rows = map(at.g, range(len(system.rows)))
        return [*map(str, (at.objective, *dense(at.F, system.size), *rows))]

    original = problem(1)
    changed = original.with_parameters({"a": str(a).strip('"')})
    assert dumps(changed).endswith(dumps(problem(a)).partition("[parameters]")[2])
    assert numbers(changed) == numbers(problem(a)) != numbers(original) == numbers(problem(1))
    with pytest.raises(verify.InputError, match="did you mean 'a'"):
        original.with_parameters({"A": 1})
