import sympy

import verify

LOSS = "(w^2 + b^2)/2 + squared_hinge(1 - w - b) + 2*squared_hinge(p - w + b)"


def test_it_is_solved_audited_checked_and_differentiated():
    problem = verify.nlp(LOSS, ["w", "b"], parameters={"p": 0})
    result = verify.audit(problem, verify.solve(problem), time_limit=None)
    assert result.x_exact == {"w": "2/5", "b": "2/5"}
    assert result.weakly_active == ["squared_hinge(p - w + b)"]
    assert result.checks["strong_regularity"].status == "holds"
    assert verify.check(verify.certify(problem, result)).status == "accepted"
    slopes = verify.sensitivity(problem, "p", result)
    assert slopes.left_exact == {"w": "0", "b": "0"}
    assert slopes.right_exact == {"w": "4/9", "b": "-4/9"}


def test_its_flat_side_can_be_singular():
    problem = verify.CompositeEquation(["x"], ["p*x"], "squared_hinge(x)", parameters={"p": 0})
    witness = verify.audit(problem, [0], time_limit=None).checks["scd_regularity"].witness
    assert witness["face"] == {"tight": [], "released": ["squared_hinge(x) [>= 0]"]}
    p = sympy.Symbol("p", real=True)
    faces = verify.jacobians(problem, [0], gamma=1, symbolic="p")
    assert [face.determinant.expand() for face in faces] == [-(p + 2) / 3, -p]
