"""Every witness, substituted back with SymPy and cdd, which the checks themselves do not use."""

from collections import Counter

import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import verify
from polyhedra import Cone
from verify.testing import strategies

SMALL = st.sampled_from([0, 0, 1, -1, 2, -2])
x = sympy.symbols("x1:4")


@st.composite
def problems(draw):
    """Quadratic data round the origin, with dependent rows and zero multipliers in plenty."""

    def matrix(height, width):
        return sympy.Matrix(height, width, lambda i, j: draw(SMALL))

    n, m = draw(st.integers(1, 3)), draw(st.integers(0, 4))
    v, J, H = sympy.Matrix(x[:n]), matrix(m, n), matrix(n, n)
    is_curved = draw(st.booleans())
    G = [(J[i, :] * v)[0] + is_curved * draw(SMALL) * v[0] ** 2 for i in range(m)]
    relations = [draw(st.sampled_from(["<=", "<=", "<=", "=="])) for _ in G]
    force = -J.T * matrix(m, 1).applyfunc(abs if draw(st.integers(0, 9)) else sympy.Id)
    rows = {f"r{i}": (0 if r == "==" else None, g, 0) for i, (g, r) in enumerate(zip(G, relations))}
    point = [0] * n
    if draw(st.booleans()):
        f = (v.T * H * v + force.T * v)[0]
        F, smooth = sympy.Matrix([f]).jacobian(v).T, {"minimize": f}
    else:
        F = H * v + force
        smooth = {"F": F}
    return verify.PolyhedralEquation(x[:n], constraints=rows, point=point, **smooth), v, F, rows


class Linearised:
    def __init__(self, v, F, rows, result):
        self.names, origin = [*map(str, v)], dict.fromkeys(v, 0)
        self.gradients = {
            k: sympy.Matrix([g]).jacobian(v).subs(origin) for k, (_, g, _) in rows.items()
        }
        self.equalities = {k for k, (lower, _, _) in rows.items() if lower is not None}
        self.F = F.subs(origin)
        self.tangent = self.cone(rows, self.equalities)
        if result.multipliers_exact is not None:
            λ = {k: sympy.Rational(text) for k, text in result.multipliers_exact.items()}
            L = sum((λ[k] * sympy.Matrix([g]).jacobian(v).T for k, (_, g, _) in rows.items()), F)
            assert L.subs(origin).is_zero_matrix
            assert all(λ[k] >= 0 for k in rows.keys() - self.equalities)
            self.λ, self.A = λ, L.jacobian(v).subs(origin)
            self.K = self.face([])

    def cone(self, below, equal, extra=()):
        A, A_eq = ([list(self.gradients[k]) for k in keys] for keys in (below, equal))
        return Cone(A, [*A_eq, *extra], ambient=len(self.names))

    def face(self, tight):
        return self.cone(self.gradients, [*self.equalities, *tight], [list(self.F)])

    def vector(self, entries):
        return sympy.Matrix([sympy.Rational(entries.get(name, 0)) for name in self.names])

    def span(self, cone):
        return sympy.Matrix(len(cone.span), len(self.names), [a for z in cone.span for a in z]).T


def assert_shows(key, witness, at):
    kind = witness["kind"]
    u = at.vector(witness.get("direction", {}))
    assert "direction" not in witness or not u.is_zero_matrix
    if kind == "descent":
        assert list(u) in at.tangent
        assert at.F.dot(u) < 0
    elif kind == "dependency":
        weights = {k: sympy.Rational(c) for k, c in witness["coefficients"].items()}
        rows = sympy.Matrix.vstack(*(at.gradients[k] for k in weights))
        assert (sympy.Matrix([list(weights.values())]) * rows).is_zero_matrix
        assert all(weights.values())
        assert rows.rank() == len(weights) - 1
        inequalities = weights.keys() - at.equalities
        assert key != "robinson_cq" or all(weights[k] > 0 for k in inequalities)
        assert key != "unique_multiplier" or all(at.λ[k] > 0 for k in inequalities)
    elif kind == "weakly_active":
        for k in witness["constraints"]:
            assert at.face([k]) != at.K
    elif kind == "singular_face":
        Z = at.span(at.face(witness["face"]["tight"]))
        assert Z.row_join(u).rank() == Z.cols
        assert (Z.T * at.A * u).is_zero_matrix
    elif kind == "opposite_faces":
        bases = [at.span(at.face(face["tight"])) for face in witness["faces"]]
        assert [sympy.sign((Z.T * at.A * Z).det()) for Z in bases] == [1, -1]
    elif kind == "linearised_solution":
        assert list(u) in at.K
        assert list(-at.A * u) in at.K.polar()
        assert u.dot(at.A * u) == 0
    else:
        assert u.dot(at.A * u) == sympy.Rational(witness["curvature"]) <= 0
        Z = at.span(at.K)
        assert list(u) in at.K if key == "sosc" else Z.row_join(u).rank() == Z.cols


def test_every_witness_shows_what_it_says():
    kinds = Counter()

    @settings(max_examples=300)
    @given(problems())
    def run(case):
        problem, *data = case
        result = verify.audit(problem, radius=0, time_limit=None)
        at = Linearised(*data, result)
        for key, check in result.checks.items():
            if check.status == "fails":
                kinds[check.witness["kind"]] += 1
                assert_shows(key, check.witness, at)
        if result.faces is not None:
            assert result.faces == at.K.count_faces()

    run()
    assert len(kinds) == 7, kinds


@settings(max_examples=200)
@given(strategies.polyhedral_equations() | strategies.composite_equations())
def test_verdicts_are_those_that_were_planted(planted):
    result = verify.audit(planted.problem, time_limit=None)
    assert result.faces == planted.faces
    assert result.checks["scd_regularity"].status == ("holds" if planted.regular else "fails")
    assert result.checks["strong_regularity"].status == ("holds" if planted.stable else "fails")
    assert sorted((f.dimension, f.sign) for f in result.details.face_signs) == sorted(
        (dimension, (value > 0) - (value < 0))
        for dimension, value in zip(planted.dimensions, planted.determinants)
    )
