import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polyhedra import Cone, Polyhedron
from tests.polyhedra.oracles import cones, dot, polyhedra, rank, vectors

SQUARE = Polyhedron([[1, 0], [0, 1], [-1, 0], [0, -1]], [1, 1, 0, 0])


@given(polyhedra())
def test_generators_give_back_the_same_set(P):
    Q = Polyhedron.from_generators(*P.generators, ambient=P.ambient)
    assert P == Q and hash(P) == hash(Q)
    assert sorted(Q.generators.rays) == sorted(P.generators.rays)
    assert Q.generators.points == P.generators.points
    if not P.is_empty:
        assert len(Q.A) == sum(face.dimension == P.dimension - 1 for face in P.faces())


@given(cones(), st.data())
def test_moreau_decomposition_and_the_bipolar(K, data):
    z, polar = data.draw(vectors(K.ambient, 5)), K.polar()
    u, v = K.project(z), polar.project(z)
    assert tuple(a + b for a, b in zip(u, v)) == z and dot(u, v) == 0
    assert polar.polar() == K == Cone.from_generators(K.rays, K.lineality, ambient=K.ambient)
    assert len(K.span) == rank(K.rays + K.lineality) == K.ambient - len(polar.lineality)


@given(polyhedra(), st.data())
def test_the_critical_cone_is_the_tangent_cone_of_the_exposed_face(P, data):
    if P.is_empty:
        return
    z = data.draw(vectors(P.ambient, 6))
    x = P.project(z)
    normal = [a - b for a, b in zip(z, x)]
    exposed = Polyhedron(P.A, P.b, [*P.A_eq, normal], [*P.b_eq, dot(normal, x)])
    points, rays, lines = exposed.generators
    towards = [[a - b for a, b in zip(point, x)] for point in points]
    assert normal in P.normal_cone(x)
    assert P.critical_cone(x, normal) == Cone.from_generators([*towards, *rays], lines)


def test_cones_at_a_corner_of_the_square():
    assert SQUARE.tight([1, 0]) == {0, 3}
    assert SQUARE.tangent_cone([1, 0]).rays == ((-1, 0), (0, 1))
    assert SQUARE.normal_cone([1, 0]) == Cone.from_generators([[1, 0], [0, -1]])
    assert SQUARE.critical_cone([1, 0], [2, 0]).rays == ((0, 1),)
    with pytest.raises(ValueError, match="not in the normal cone"):
        SQUARE.critical_cone([1, 0], [0, 1])
    with pytest.raises(ValueError, match=r"violates A\[1\]"):
        SQUARE.tangent_cone([0, 2])


def test_the_origin_and_the_whole_space():
    space, origin = Cone(ambient=2), Cone([[1, 0], [0, 1], [-1, -1]])
    assert space.polar() == origin == Cone.from_generators([], ambient=2)
    assert origin.polar() == space
    assert (space.dimension, origin.dimension) == (2, 0)
    assert [face.tight for face in origin.faces()] == [{0, 1, 2}]


def test_equality_tells_sets_apart():
    assert Polyhedron(SQUARE.A, [1, "1.000000000000000000001", 0, 0]) != SQUARE
    assert Cone([[1, 0]]) != Cone(A_eq=[[1, 0]]) != Cone([[1, 0]])
    assert Cone(ambient=1) != Cone(ambient=2)
    assert Polyhedron([[0]], [-1]) == Polyhedron([[1], [-1]], [0, -1]) != Polyhedron([[1]], [0])
    assert SQUARE != "square"


def test_a_used_polyhedron_pickles():
    SQUARE.project([3, 3])
    assert pickle.loads(pickle.dumps(SQUARE)).project([3, "1/2"]) == (1, 0.5)


def test_repr_shows_the_rows_as_given():
    assert repr(Polyhedron([[2, 0.5]], [1])) == "Polyhedron(A=[[2, '1/2']], b=[1])"
    assert repr(Cone(ambient=3)) == "Cone(ambient=3)"
