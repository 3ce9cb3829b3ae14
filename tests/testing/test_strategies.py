import subprocess
import sys

import pytest
from hypothesis import Phase, find, given, settings

import verify
from polyhedra import Cone
from verify.calculus.listing import jacobians
from verify.formats.toml_file import dumps, loads
from verify.testing import linear
from verify.testing.faces import cone_faces
from verify.testing.strategies import (
    composite_equations,
    cones,
    convex_functions,
    polyhedra,
    polyhedral_equations,
)

few = settings(max_examples=40)
unshrunk = settings(max_examples=2000, phases=[Phase.generate])


def is_nondegenerate(planted):
    lines = planted.D.tangent_cone(planted.G.value.entries()).lineality
    s = planted.D.ambient
    return linear.beside(planted.G.slope, linear.from_rows(lines, s).transpose()).rank() == s


def test_strategies_are_an_attribute_of_the_package():
    code = "import verify; print(verify.testing.strategies.cones.__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "cones"


@few
@given(polyhedral_equations(5) | composite_equations(5))
def test_the_saved_problem_has_the_planted_solution_and_faces(planted):
    found = jacobians(loads(dumps(planted.problem)))
    faces = list(found)
    assert found.is_solution
    assert sorted(face.dimension for face in faces) == sorted(planted.dimensions)
    assert sum(face.determinant == 0 for face in faces) == planted.determinants.count(0)


@pytest.mark.parametrize("equations", [polyhedral_equations, composite_equations])
@pytest.mark.parametrize("wanted", [False, True])
def test_options_are_obeyed(equations, wanted):
    @few
    @given(equations(singular=wanted, objective=not wanted, maximize=True))
    def check(planted):
        assert planted.problem.sense == (1 if wanted else -1)
        assert planted.regular != wanted
        assert (planted.problem.objective is None) == wanted

    check()


@pytest.mark.parametrize("wanted", [False, True])
def test_nondegeneracy_is_as_asked(wanted):
    @few
    @given(polyhedral_equations(nondegenerate=wanted))
    def check(planted):
        assert is_nondegenerate(planted) == wanted
        assert planted.multiplier.entries() in planted.D.normal_cone(planted.G.value.entries())

    check()


@few
@given(cones(5))
def test_brute_force_and_the_lattice_walk_find_the_same_faces(cone):
    A, A_eq = (linear.from_rows(rows, cone.ambient) for rows in (cone.A, cone.A_eq))
    found = {face.tight: face.span.ncols() for face in cone_faces(A, A_eq)}
    assert found == {face.tight: face.dimension for face in cone.faces()}


@few
@given(polyhedra())
def test_polyhedra_are_not_empty(polyhedron):
    assert not polyhedron.is_empty


@few
@given(convex_functions())
def test_tangent_spaces_of_a_subdifferential_are_lagrangian(q):
    assert jacobians(q.problem).is_solution
    n = q.x.nrows()
    for piece in q.pieces():
        L = piece.tangent_space()
        form = linear.take(L, range(n)).transpose() * linear.take(L, range(n, 2 * n))
        assert L.ncols() == L.rank() == n
        assert form == form.transpose()


def only_singular_dimension(planted):
    singular = [k for k, d in zip(planted.dimensions, planted.determinants) if not d]
    return singular[0] if len(singular) == 1 else None


REACHED = {
    "non-simplicial": (cones(), lambda cone: len(cone.rays) > len(cone.span)),
    "curvature of G counts": (
        polyhedral_equations(),
        lambda p: p.faces > 1 and any(p.G.hessian(p.multiplier).entries()),
    ),
    "more constraints than variables": (
        polyhedral_equations(),
        lambda p: p.D.ambient > p.x.nrows(),
    ),
    "named constraints": (polyhedral_equations(), lambda p: len(p.problem.constraints) > 1),
    "only the smallest face": (
        polyhedral_equations(singular=True),
        lambda p: p.faces > 2 and only_singular_dimension(p) == min(p.dimensions),
    ),
    "only a middle face of a pyramid": (
        polyhedral_equations(singular=True),
        lambda p: p.faces in (10, 12, 14) and only_singular_dimension(p) == 2,
    ),
    "only the largest face": (
        composite_equations(singular=True),
        lambda p: p.faces > 2 and only_singular_dimension(p) == max(p.dimensions),
    ),
    "regular but not stable": (composite_equations(), lambda p: p.regular and not p.stable),
    "a norm on its threshold": (
        composite_equations(curved=True),
        lambda p: p.faces == 2 and [t.kind for t in p.problem.terms] == ["norm"],
    ),
}


@pytest.mark.parametrize("name", REACHED)
def test_strategies_reach(name):
    strategy, condition = REACHED[name]
    assert condition(find(strategy, condition, settings=unshrunk))


def test_instances_shrink_to_the_smallest():
    planted = find(polyhedral_equations(2), lambda p: not p.regular)
    assert planted.F.slope == planted.x * 0 == planted.x
    assert find(cones(), lambda cone: True) == Cone([[-1]])


@pytest.mark.parametrize("size", [0, -1, 2.5])
def test_a_bad_size_is_refused(size):
    with pytest.raises(verify.InputError, match="positive integer"):
        find(cones(size), bool)
