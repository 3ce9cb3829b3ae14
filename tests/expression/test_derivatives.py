import numpy as np
import pytest
from flint import arb

import verify
from verify.errors import InputError, NotSmooth
from verify.expression.arrays import ArrayTape
from verify.expression.derivatives import gradient
from verify.expression.jets import Tape
from verify.model.scope import Scope
from verify.scalars.elementary import FUNCTIONS
from verify.scalars.number import ball

SCOPE = Scope(["x", "y"], None)


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_a_written_gradient_is_the_evaluated_one(name):
    node = SCOPE.expression(f"y^(3/2) * {name}(x*y + {int(name == 'acosh')}) / x")
    written = gradient(node)
    (_, expected, _), *found = Tape([node, written[0], written[1]], "fxy").run([0.6, 0.7], 1, float)
    assert [jet[0] for jet in found] == pytest.approx([expected[0], expected[1]])


def test_a_written_gradient_keeps_the_domain():
    with pytest.raises(NotSmooth):
        Tape([gradient(SCOPE.expression("-log(x)"))[0]], "f").run([-1.0], 0, float)


@pytest.mark.parametrize(
    "text",
    [
        "log_det(3 + x, x*y, y, 2 + y^2, x - y, 4)",
        "tr_inv(3 + x, x*y, y, 2 + y^2, x - y, 4)",
        "matrix_frac(x, 1 - y, 3 + x, x*y, 2 + y^2, 2)",
        "pnorm(x, -y, x*y - 1, 3/2)",
        "pnorm(x, -y, 0, 3)",
    ],
)
def test_derivatives_that_are_written_out_agree_with_differences(text):
    tape, x, steps = Tape([SCOPE.expression(f"x * {text}")], "f"), np.array([0.6, 0.7]), np.eye(2)
    floats = ArrayTape(tape, 2)
    pairs = [(floats.run(x + 1e-6 * e, 1), floats.run(x - 1e-6 * e, 1)) for e in steps]
    slopes = [(a.values[0] - b.values[0]) / 2e-6 for a, b in pairs]
    hessian = np.array([(a.jacobian - b.jacobian).toarray()[0] / 2e-6 for a, b in pairs])
    assert floats.run(x, 2).jacobian.toarray()[0] == pytest.approx(slopes)
    assert floats.run(x, 2).hessian(np.ones(1)).toarray() == pytest.approx(hessian, abs=1e-7)
    [(_, first, second)] = tape.run([*map(arb, x.tolist())], 2, ball)
    assert [float(first[j]) for j in range(2)] == pytest.approx(slopes)
    assert {at: float(a) for at, a in second.items()} == pytest.approx(
        {at: hessian[at] for at in ((0, 0), (0, 1), (1, 1))}, abs=1e-7
    )


@pytest.mark.parametrize(
    "part", [{"F": ["x - 2"]}, {"minimize": "(x - 2)^2/2"}, {"maximize": "2*x - x^2/2"}]
)
def test_a_smooth_term_of_q_counts(part):
    # At x = 1, the slopes −1 and 1 cancel, so the kink is not needed.
    problem = verify.CompositeEquation(["x"], q="x*log(x) + abs(x - 1)/2", **part)
    result = verify.audit(problem, [1.001], time_limit=None)
    assert (
        result.x_exact == {"x": "1"} and result.checks["strict_complementarity"].status == "holds"
    )
    assert verify.check(verify.certify(problem, result)).status == "accepted"


def test_a_function_of_a_matrix_cannot_go_beside_F():
    with pytest.raises(InputError, match="'log_det' needs 'minimize'"):
        verify.CompositeEquation(["x"], F=["x"], q="-log_det(x, 0, x)")
