"""Slow, plain references that share no code with the package, and degenerate random inputs."""

from fractions import Fraction
from itertools import product

from hypothesis import strategies as st

from polyhedra import Cone, Polyhedron


def dot(u, v):
    return sum(a * b for a, b in zip(u, v, strict=True))


def combination(weights, rows, n):
    return tuple(dot(weights, [row[j] for row in rows]) for j in range(n))


def eliminate(row, pivot, j):
    return tuple(a - Fraction(row[j]) / pivot[j] * p for a, p in zip(row, pivot))


def rank(rows):
    rows = [row for row in rows if any(row)]
    if not rows:
        return 0
    j = next(j for j, value in enumerate(rows[0]) if value)
    return 1 + rank([eliminate(row, rows[0], j) for row in rows[1:]])


def strictly_feasible(strict, equal, n):
    """Fourier–Motzkin: has a·x < β for all (*a, β) in strict, a·x = β in equal, a solution?"""
    for j in range(n):
        pivot = next((row for row in equal if row[j]), None)
        if pivot:
            strict = {eliminate(row, pivot, j) for row in strict}
            equal = [eliminate(row, pivot, j) for row in equal]
        else:
            pairs = [(p, q) for p in strict for q in strict if p[j] > 0 > q[j]]
            strict = {row for row in strict if not row[j]} | {eliminate(*pair, j) for pair in pairs}
    return all(row[n] > 0 for row in strict) and not any(row[n] for row in equal)


def tight_sets(P):
    """The tight set of every nonempty face, by trying each subset of the rows."""
    rows = [(*row, bound) for row, bound in zip(P.A, P.b)]
    equal = [(*row, bound) for row, bound in zip(P.A_eq, P.b_eq)]
    return [
        frozenset(i for i, is_tight in enumerate(pattern) if is_tight)
        for pattern in product([False, True], repeat=len(rows))
        if strictly_feasible(
            [row for row, is_tight in zip(rows, pattern) if not is_tight],
            [row for row, is_tight in zip(rows, pattern) if is_tight] + equal,
            P.ambient,
        )
    ]


def assert_optimality(P, result, normal):
    """The KKT conditions, which prove that `normal` is normal to P at the result's point."""
    x, nu, mu = result.point, result.multipliers, result.equality_multipliers
    slacks = [bound - dot(row, x) for row, bound in zip(P.A, P.b)]
    assert min([0, *slacks, *nu]) == 0
    assert dot(slacks, nu) == 0
    assert tuple(dot(row, x) for row in P.A_eq) == P.b_eq
    assert combination(nu + mu, P.A + P.A_eq, P.ambient) == tuple(normal)
    assert all(type(value) is Fraction for value in x + nu + mu)


def vectors(n, bound=2):
    return st.tuples(*[st.integers(-bound, bound)] * n)


@st.composite
def degenerate_rows(draw, n, most):
    """Random rows with repeats, opposites, sums and zeros planted among them."""
    rows = draw(st.lists(vectors(n), min_size=draw(st.integers(0, most - 2)), max_size=most - 2))
    if n and draw(st.booleans()):  # a common interior direction gives rich lattices
        rows = [(*row[:-1], 1 + abs(row[-1])) for row in rows]
    for _ in range(draw(st.integers(0, 2)) if rows else 0):
        pair = [draw(st.sampled_from(rows)) for _ in range(2)]
        weights = draw(st.sampled_from([(1, 0), (Fraction(2, 3), 0), (-1, 0), (1, 1), (-1, -1)]))
        rows.append(combination(weights, pair, n))
    return draw(st.permutations(rows))


@st.composite
def cones(draw):
    n = draw(st.sampled_from([3, 4, 3, 4, 2, 1, 0]))
    equalities = draw(st.just([]) | st.lists(vectors(n), max_size=2))
    return Cone(draw(degenerate_rows(n, 7)), equalities, ambient=n)


@st.composite
def polyhedra(draw, most=7):
    n = draw(st.sampled_from([2, 3, 2, 3, 4, 1, 0]))
    rows = draw(degenerate_rows(n + 1, most))
    equalities = draw(st.just([]) | st.lists(vectors(n + 1), max_size=2))
    shift = draw(vectors(n))
    A, A_eq = [row[:n] for row in rows], [row[:n] for row in equalities]
    b, b_eq = ([row[n] + dot(row[:n], shift) for row in part] for part in (rows, equalities))
    return Polyhedron(A, b, A_eq, b_eq, ambient=n)
