"""The local model that audits use, against the prox and the subspaces that the claims verify.

For F(x) = x − z, the solution is the prox of z, and T_uγ at γ = 1 is −I whatever B is. So B itself
is compared: the one that the chart gives, and the one that the function's own prox does.
"""

import random
from itertools import product

import pytest
import sympy
from flint import fmpq

import verify
from verify.calculus.general import T_u_at_solution
from verify.convex.assembly import q_of
from verify.convex.catalogue import FUNCTIONS
from verify.convex.function import NotOnGraph
from verify.convex.second_order import SecondOrderIndicator
from verify.convex.semidefinite_indicator import SemidefiniteIndicator
from verify.expression.sympy_numbers import to_sympy
from verify.linear.exact.elimination import Echelon
from verify.linear.sparse import combination, dense, times
from verify.scalars.number import ONE, sign, text, to_float


def term(kind):
    names = ["a", "b"][: kind.arity or 2]
    q = f"{kind.name}({', '.join(names + ['1'] * len(kind.settings))})"
    function = q_of(verify.CompositeEquation(names, [0] * len(names), q))
    return function, names, {"q": q}, product(range(-2, 3), repeat=len(names))


def second_order():
    points = [(t, a, b) for t in (-6, -5, 0, 3, 5, 6) for a, b in ((0, 0), (3, 4), (-5, 0))]
    return SecondOrderIndicator(3), "tab", {"constraints": ["norm(a, b) <= t"]}, points


def semidefinite(order):
    names = [f"x{i}{j}" for i in range(order) for j in range(order)]
    rows = [[f"x{min(i, j)}{max(i, j)}" for j in range(order)] for i in range(order)]
    symmetric = [f"x{i}{j} == x{j}{i}" for i in range(order) for j in range(i)]
    v = sympy.Matrix([1, 2, 2][:order])
    Q = sympy.eye(order) - 2 * v * v.T / v.dot(v)
    spectra = [(1, -2, 3), (0, 1, -1), (0, -1, -1), (2, 0, 2), (1, 1, 1), (0, 0, -1)]
    points = [Q * sympy.diag(*values[:order]) * Q for values in spectra]
    constraints = {"constraints": [verify.psd(rows), *symmetric]}
    return SemidefiniteIndicator(order), names, constraints, points


CASES = {name: term(kind) for name, kind in FUNCTIONS.items()}
CASES |= {"soc": second_order(), "psd 2": semidefinite(2), "psd 3": semidefinite(3)}
CASES = {
    name: (*case[:3], [[fmpq(str(a)) for a in z] for z in case[3]]) for name, case in CASES.items()
}


def matrix(B):
    return sympy.Matrix([[*map(to_sympy, dense(row, len(B)))] for row in B])


def is_member(B, element):
    """With F constant, T_uγ is B − I."""
    gaps = element.matrix + sympy.eye(B.rows) - B
    if not element.parameters:
        return gaps.expand().is_zero_matrix
    # Random sums stand for all the entries, and there are more of them than parameters.
    rng = random.Random(0)
    sums = [sum(rng.randint(-9, 9) * gap for gap in gaps) for _ in range(8)]
    equations = [total.as_numer_denom()[0] for total in sums]
    return sympy.groebner([*equations, element.ranges[-1]], *element.parameters) != [1]


@pytest.mark.parametrize("name", CASES)
def test_the_chart_has_the_jacobians_of_the_prox(name):
    q, names, parts, points = CASES[name]
    kinks = 0
    for z in points:
        d = q.prox(z)
        F = [text(a - b) for a, b in zip(d, z)]
        problem = verify.CompositeEquation(list(names), F, point=[*map(text, d)], **parts)
        charted = list(T_u_at_solution(problem, problem.point, 1))
        own = [matrix(element.B) for element in q.prox_jacobians(z)]
        hits = [[is_member(B, element) for element in charted] for B in own]
        assert all(map(any, hits)), z
        assert all(map(any, zip(*hits))), z
        kinks += len(own) > 1
    assert kinks


@pytest.mark.parametrize("name", CASES)
def test_subspaces_are_the_ranges_of_the_jacobians(name):
    q, _, _, points = CASES[name]
    for z in points:
        d = q.prox(z)
        found = list(q.subspaces(d, [a - b for a, b in zip(z, d)]))
        for element, L in zip(q.prox_jacobians(z), found, strict=True):
            sums = [combination({0: ONE, 1: ONE}, pair) for pair in zip(L.Y, L.X)]
            assert element.tight == L.tight
            assert len(Echelon(sums).solved) == q.size
            for y, total in zip(L.Y, sums):
                gap = combination({0: ONE, 1: -ONE}, [times(element.B, total), y])
                assert not any(map(sign, gap.values()))
        with pytest.raises(NotOnGraph):
            next(q.subspaces(d, [a - b + 7 for a, b in zip(z, d)]))


@pytest.mark.parametrize("name", CASES)
def test_the_jacobian_is_the_derivative_of_the_prox_at_a_random_point(name):
    q, rng, h = CASES[name][0], random.Random(0), fmpq(1, 10**9)
    for _ in range(3):
        z, v = ([fmpq(rng.randint(-300, 300), 101) for _ in range(q.size)] for _ in range(2))
        [element] = q.prox_jacobians(z)
        moved = q.prox([a + h * b for a, b in zip(z, v)])
        slope = [(to_float(a) - to_float(b)) * 1e9 for a, b in zip(moved, q.prox(z))]
        predicted = dense(times(element.B, dict(enumerate(v))), q.size)
        assert slope == pytest.approx([*map(to_float, predicted)], abs=1e-5)
