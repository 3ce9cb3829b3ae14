"""One contract for every convex function, at points planted on its kinks."""

import math
import random
from itertools import islice, product

import pytest
from flint import fmpq

from polyhedra import Cone, Polyhedron
from verify import CompositeEquation, InputError, PolyhedralEquation
from verify.convex import projectors
from verify.convex.absolute import Abs
from verify.convex.assembly import q_of
from verify.convex.box import Box
from verify.convex.function import EmptySet, NotOnGraph
from verify.convex.huber import Huber
from verify.convex.maximum import MaxAffine
from verify.convex.norm import GroupNorm
from verify.convex.polyhedron import Indicator
from verify.convex.separable import SeparableSum
from verify.linear.exact.elimination import Echelon
from verify.linear.sparse import dense, sparse, times
from verify.scalars.elementary import sqrt
from verify.scalars.number import ONE, ZERO, sign, to_float

PYRAMID = [[1, 0, -1], [-1, 0, -1], [0, 1, -1], [0, -1, -1]]
ROOT2 = sqrt(fmpq(2))


def written(variables, q, *constraints):
    names = variables.split()
    return q_of(CompositeEquation(names, [0] * len(names), q, constraints=constraints))


FUNCTIONS = {
    "box": Box([0, None, 1], [1, 0, 1]),
    "pyramid": Indicator(Cone(PYRAMID)),
    "redundant": Indicator(Polyhedron([[1, 0], [0, 1], [1, 1], [2, 2]], [1, 1, 2, 4])),
    "flat": Indicator(Polyhedron([[1, 1, 0], [-1, -1, 0], [1, 0, 0]], [0, 0, 0], [[0, 1, 1]], [1])),
    "abs": Abs(2, 1),
    "max": MaxAffine([[1, 0], [0, 1], [-1, -1], [0, 0], [1, 0]], [0, 0, 0, 0, -1]),
    "sum": MaxAffine([[1, -1], [-1, 1]], [0, 0]) + Indicator(Polyhedron([[1, 0], [1, 1]], [0, 1])),
    "norm": GroupNorm(2, [0, 1]),
    "huber": Huber(1, 1, 1),
    "separable": SeparableSum(3, [([2], Abs()), ([0], Huber(1))]),
    "fused": written("x y z", "abs(x) + abs(y) + abs(z) + abs(x - y) + abs(y - z)"),
    "costs": written(
        "x y", "abs(2*x - 2) + max(y, 2*y, 0) + 0*abs(x - y)", "0 <= x <= 2", "y <= 1"
    ),
    "equality": written("x y", "abs(x) + max(x, y)", "x + y == 1", "0 <= 0"),
    "irrational weight": written("x y", "sqrt(2)*norm(x, y)"),
    "irrational rows": written("x y", "abs(sqrt(2)*x - y) + abs(y)", "x + sqrt(2)*y <= 0"),
}


def samples(q):
    """Small integers sit on kinks far more often than random numbers do."""
    grid = list(product(range(-2, 4), repeat=q.size))
    rng = random.Random(0)
    for z in [(0,) * q.size, (1,) * q.size, *rng.sample(grid, min(len(grid), 14))]:
        for gamma in (ONE, fmpq(2)):
            yield [fmpq(entry) for entry in z], gamma
    yield [ROOT2 * (i + 1) for i in range(q.size)], fmpq(1, 3)


def rank(Y, X):
    return len(Echelon([y | {99 + i: a for i, a in x.items()} for y, x in zip(Y, X)]).solved)


@pytest.fixture(params=FUNCTIONS)
def q(request):
    return FUNCTIONS[request.param]


def test_prox_satisfies_the_subgradient_inequality(q):
    probes = [q.prox(z, gamma * 5) for z, gamma in islice(samples(q), 0, 20, 2)]
    values = [to_float(q.value(y)) for y in probes]
    for z, gamma in samples(q):
        d = q.prox(z, gamma)
        least = to_float(q.value(d))
        assert least < math.inf
        slope = [to_float(gamma * (a - b)) for a, b in zip(z, d)]
        for y, value in zip(probes, values):
            rise = sum(s * (to_float(a) - to_float(b)) for s, a, b in zip(slope, y, d))
            assert value >= least + rise - 1e-12


def test_subspaces_match_prox_jacobians(q):
    kinks = 0
    for z, gamma in samples(q):
        d = q.prox(z, gamma)
        elements = list(q.prox_jacobians(z, gamma))
        found = list(q.subspaces(d, [gamma * (a - b) for a, b in zip(z, d)]))
        assert elements[0].tight == found[0].tight
        assert sorted(e.tight for e in elements) == sorted(L.tight for L in found)
        assert len({e.tight for e in elements}) == len(elements)
        kinks += len(elements) > 1
        for element in elements:
            [L] = [L for L in found if L.tight == element.tight]
            B, star = element.B, L.adjoint()
            X = [
                sparse([gamma * (int(i == j) - a) for j, a in enumerate(dense(row, q.size))])
                for i, row in enumerate(B)
            ]
            assert rank(L.Y, L.X) == rank(B + L.Y + star.Y, X + L.X + star.X) == q.size
            assert len(Echelon(B).solved) == element.dimension
    assert kinks


def test_jacobians_predict_the_prox_nearby(q):
    rng, h = random.Random(1), fmpq(1, 10**9)
    for z, gamma in samples(q):
        d, elements = q.prox(z, gamma), list(q.prox_jacobians(z, gamma))
        v = [fmpq(rng.randint(-99, 99), 50) for _ in z]
        moved = q.prox([a + h * b for a, b in zip(z, v)], gamma)
        slope = [to_float((a - b) / h) for a, b in zip(moved, d)]
        predictions = [dense(times(e.B, sparse(v)), q.size) for e in elements]
        assert any(slope == pytest.approx([*map(to_float, p)], abs=1e-6) for p in predictions)


def test_a_point_off_the_graph_is_refused(q):
    refused = 0
    for (z, gamma), (other, _) in zip(samples(q), islice(samples(q), 5, None)):
        d = q.prox(z, gamma)
        back = q.prox([a + b for a, b in zip(d, other)])
        if any(sign(a - b) for a, b in zip(d, back)):
            refused += 1
            with pytest.raises(NotOnGraph):
                next(q.subspaces(d, other))
    assert refused


def test_both_sides_find_the_same_faces_of_random_overlapping_sums():
    rng, degenerate = random.Random(3), 0

    def affine():
        return " + ".join(rng.choice("+-") + x for x in rng.sample("xyz", rng.randint(1, 3)))

    for _ in range(120):
        terms = [f"abs({affine()})", f"2*max({affine()}, {affine()}, {affine()})"]
        rows = [
            affine() + rng.choice([" <= 0", " <= 1", " == 0"]) for _ in range(rng.randint(0, 3))
        ]
        q = written("x y z", " + ".join(rng.sample(terms, rng.randint(1, 2))) + " + abs(x)", *rows)
        z = [fmpq(rng.randint(-1, 1)) for _ in range(3)]
        d = q.prox(z)
        names = sorted(element.tight for element in q.prox_jacobians(z))
        assert names == sorted(L.tight for L in q.subspaces(d, [a - b for a, b in zip(z, d)]))
        degenerate += len(names) > 1
    assert degenerate > 30


def test_faces_agree_with_polyhedra(monkeypatch):
    monkeypatch.setattr(projectors, "_MAX_ROWS_FOR_RAYS", 0)
    rng = random.Random(2)
    for _ in range(60):
        A = [[rng.randint(-1, 1) for _ in range(4)] for _ in range(rng.randint(1, 7))]
        found = projectors.faces({k: sparse([*map(fmpq, row)]) for k, row in enumerate(A)}, [])
        assert sorted(map(sorted, found)) == sorted(sorted(f.tight) for f in Cone(A).faces())


def test_both_sides_start_at_once_on_the_cone_over_a_40_cube():
    rows = [[s * (i == j) for j in range(40)] + [-1] for i in range(40) for s in (1, -1)]
    q, origin = Indicator(Cone(rows)), [ZERO] * 41
    assert [e.dimension for e in islice(q.prox_jacobians(origin), 2)] == [41, 40]
    assert [L.tight for L in islice(q.subspaces(origin, origin), 2)] == [(), ("D1",)]


def test_bad_data_is_named():
    with pytest.raises(EmptySet, match="'c1' and 'c2'"):
        written("x y", "abs(x)", "x + y <= 0", "x + y >= 1").prox([ZERO, ZERO])
    with pytest.raises(InputError, match="'c1' is not affine"):
        q_of(PolyhedralEquation(["x"], ["x"], constraints=["x^2 <= 1"]))
    with pytest.raises(InputError, match="positive"):
        Abs(-1)
    assert FUNCTIONS["box"].value([ONE, ONE, ONE]) == math.inf
