import random
import tracemalloc
from collections import Counter
from itertools import islice, product
from math import comb

import pytest
from hypothesis import given, settings

from polyhedra import Cone, Polyhedron, _cdd
from polyhedra.lattice import walk
from tests.polyhedra.oracles import cones, dot, polyhedra, rank, tight_sets


def unit(i, n, sign=1):
    return tuple(sign * (j == i) for j in range(n))


def cyclic_faces(n, d, k):
    """The number of k-faces of the cyclic polytope, from its h-vector (upper bound theorem)."""
    h = [comb(n - d - 1 + min(i, d - i), min(i, d - i)) for i in range(d + 1)]
    return sum(comb(d - i, k + 1 - i) * h[i] for i in range(k + 2))


def polytopes():
    for d in range(1, 6):
        cube = list(product([-1, 1], repeat=d))
        cross = [unit(i, d, sign) for i in range(d) for sign in (1, -1)]
        simplex = [(0,) * d] + [unit(i, d) for i in range(d)]
        yield pytest.param(cube, [comb(d, k) * 2 ** (d - k) for k in range(d)], id=f"cube{d}")
        yield pytest.param(cross, [comb(d, k + 1) * 2 * 2**k for k in range(d)], id=f"cross{d}")
        yield pytest.param(simplex, [comb(d + 1, k + 1) for k in range(d)], id=f"simplex{d}")
    for n, d in [(7, 2), (7, 3), (8, 4), (9, 5), (10, 6)]:
        curve = [[t**power for power in range(1, d + 1)] for t in range(n)]
        yield pytest.param(curve, [cyclic_faces(n, d, k) for k in range(d)], id=f"cyclic{n},{d}")


@pytest.mark.parametrize(("vertices", "f_vector"), list(polytopes()))
def test_face_counts_match_the_closed_forms(vertices, f_vector):
    cone = Cone.from_generators([(1, *vertex) for vertex in vertices])
    by_dimension = dict(enumerate([1, *f_vector, 1]))
    assert Counter(face.dimension for face in cone.faces()) == by_dimension
    count = sum(by_dimension.values())
    assert cone.count_faces() == cone.count_faces(count) == cone.polar().count_faces() == count
    assert cone.count_faces(count - 1) is None
    assert len(cone.facet_rows()) == f_vector[-1]
    assert Polyhedron.from_generators(vertices).count_faces() == count - 1


@settings(max_examples=200)
@given(cones() | polyhedra())
def test_faces_match_a_brute_force_over_subsets_of_rows(P):
    faces, expected = list(P.faces()), tight_sets(P)
    assert Counter(face.tight for face in faces) == Counter(expected)
    assert P.count_faces() == len(expected)
    assert P.is_empty == (not expected)
    assert P.dimension == (faces[0].dimension if faces else -1)
    if faces:
        assert P.tight(P.relative_interior_point()) == min(expected, key=len)
    for face in faces:
        rows = [P.A[i] for i in face.tight] + list(P.A_eq)
        assert face.dimension == len(face.span) == rank(face.span) == P.ambient - rank(rows)
        assert not any(dot(row, u) for row in rows for u in face.span + face.rays)
        assert P.tight(face.relative_interior_point()) == face.tight


def test_cones_that_are_not_simplicial_match_the_brute_force():
    """Few small random cones have more rays than dimensions, so these are planted."""
    rng, grid = random.Random(0), list(product([-1, 0, 1], repeat=3))
    not_simplicial = 0
    for _ in range(25):
        # The last column adds a line, which is not along an axis.
        K = Cone([(*row, 1, sum(row)) for row in rng.sample(grid, 7)])
        assert Counter(face.tight for face in K.faces()) == Counter(tight_sets(K))
        not_simplicial += len(K.rays) > K.dimension - len(K.lineality)
    assert not_simplicial >= 20


@given(cones())
def test_facet_rows_are_the_first_row_of_each_facet(K):
    whole, *proper = sorted(tight_sets(K), key=len)
    facets = [tight for tight in proper if not any(other < tight for other in proper)]
    assert K.facet_rows() == tuple(sorted(min(tight - whole) for tight in facets))
    assert K.is_subspace == (not proper)


def test_independent_rows_need_no_cdd_and_no_enumeration(monkeypatch):
    monkeypatch.delattr(_cdd, "cdd")
    rows = [[(j == i) + 2 * (j == i + 1) for j in range(62)] for i in range(60)]
    K = Cone(rows, [unit(61, 62)])
    assert K.count_faces() == 2**60
    assert K.count_faces(limit=10**6) is None
    assert K.facet_rows() == tuple(range(60))
    faces = list(islice(K.faces(), 100))
    assert len({face.tight for face in faces}) == 100
    assert faces[70].dimension == 61 - len(faces[70].tight) == len(faces[70].rays) + 1


def test_a_huge_lattice_is_refused_without_finding_its_rays():
    cube = Cone([(-1, *unit(i, 40, sign)) for i in range(40) for sign in (1, -1)])
    assert cube.count_faces(limit=10**6) is None
    assert (cube.dimension, len(cube.facet_rows())) == (41, 80)


def test_faces_compare_across_walks():
    K = Cone([[1, 0], [0, 1]])
    assert len({*K.faces(), *K.faces()}) == 4
    assert next(K.faces()) != next(Cone([[-1, 0], [0, 1]]).faces())


@pytest.mark.parametrize(
    ("incidences", "options", "faces"),
    [
        ([], {}, [0]),
        ([0], {}, [0, 1]),
        ([0], {"ray_count": 0}, [0]),
        ([1, 2], {}, [0, 1, 2, 3]),
        ([1, 0, 2, 2, 3], {"ray_count": 2}, [0, 1, 2, 3]),
        ([1, 2], {"exclude": 1}, [2, 3]),
        ([3, 6, 12, 9], {}, [0, 1, 2, 3, 4, 6, 8, 9, 12, 15]),
    ],
)
def test_walk_on_small_lattices(incidences, options, faces):
    assert sorted(walk(incidences, **options)) == faces


def test_walk_keeps_no_faces():
    d = 9
    facets = [
        sum(1 << v for v in range(2**d) if v >> i & 1 == side) for i in range(d) for side in (0, 1)
    ]
    tracemalloc.start()
    count = sum(1 for _ in walk(facets))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 3**d + 1
    assert peak < 2 * count  # bytes, less than a pointer a face


def test_walk_refuses_bad_incidences():
    with pytest.raises(ValueError, match="nonnegative int"):
        walk([{0, 1}])
    with pytest.raises(ValueError, match="at least 3"):
        walk([4], ray_count=2)
