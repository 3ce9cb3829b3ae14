"""Every operator in every evaluator, against mpmath's differences of its plain definition."""

import operator
import random
from functools import partial

import mpmath as mp
import numpy as np
import pytest
from flint import arb, ctx, fmpq

import verify
from verify.arithmetic.elementary import FUNCTIONS
from verify.arithmetic.scalars import ball, to_float
from verify.convex import catalogue
from verify.errors import NotSmooth
from verify.expression import graph
from verify.expression.jets import exactly
from verify.model.floats import FloatSystem
from verify.model.function import split
from verify.model.system import Evaluation, Row, System

ARITHMETIC = {"+": operator.add, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
POWERS = {f"^{p}": p for p in ("0", "2", "3", "-1", "-2", "0.5", "2.5", "-0.3")}
# The number of arguments, and the definition.
REFERENCE = {
    "abs": (1, abs),
    "max": (3, max),
    "min": (2, min),
    "if": (3, lambda c, a, b: a if c > 0 else b),
    "log2": (1, lambda t: mp.log(t, 2)),
    "norm": (3, lambda *t: mp.norm(t)),
    "huber": (2, lambda t, d: t * t / 2 if abs(t) < d else d * (abs(t) - d / 2)),
    "squared_hinge": (1, lambda t: max(t, 0) ** 2),
} | {name: (2, operation) for name, operation in ARITHMETIC.items()}
REFERENCE |= {name: (1, lambda t, p=p: t ** mp.mpf(p)) for name, p in POWERS.items()}
OPERATORS = sorted(
    {*FUNCTIONS, *graph.COMPOSED, *graph.KINKED, *catalogue.FUNCTIONS, *ARITHMETIC, *POWERS, "if"}
)
LEAVES = [
    lambda x, y, a: x * y + a,
    lambda x, y, a: a * x - y * y,
    lambda x, y, a: x * x * y * a - 1,
    lambda x, y, a: y + 2 * a * a,
    lambda x, y, a: 3 * x,
]


def reference(name):
    return REFERENCE.get(name) or (1, getattr(mp, name))


def on_nodes(name, *args):
    if name in ARITHMETIC:
        return ARITHMETIC[name](*args)
    if name in POWERS:
        return args[0] ** graph.num(POWERS[name])
    return catalogue.FUNCTIONS.get(name, partial(graph.call, name))(*args)


def on_numbers(name, *args):
    value = reference(name)[1](*args)
    if isinstance(value, mp.mpc) or abs(value) > 1e6 or (name == "^" and args[0] <= 0):
        raise ArithmeticError
    return mp.mpf(value)


def draw(rng, name, depth):
    """A function of (apply, x, y, a). A setting, such as huber's δ, holds only the parameter."""
    args = [
        draw(rng, rng.choice(OPERATORS), depth - 1)
        if depth and rng.random() < 0.5
        else (lambda apply, *point, leaf=leaf: leaf(*point))
        for leaf in rng.sample(LEAVES, reference(name)[0])
    ]
    if count := len(getattr(catalogue.FUNCTIONS.get(name), "settings", ())):
        args[-count:] = [lambda apply, x, y, a: a * a + 1] * count
    return lambda apply, *point: apply(name, *(arg(apply, *point) for arg in args))


def differences(f, point):
    """The value, the gradient and the Hessian."""
    unit = np.eye(3, dtype=int)
    with mp.workdps(20):
        at = [mp.mpf(int(v.p)) / int(v.q) for v in point]

        def along(orders):
            return float(mp.diff(partial(f, on_numbers), at, orders.tolist()))

        upper = {(i, j): along(unit[i] + unit[j]) for i in range(3) for j in range(i, 3)}
        hessian = [[upper[min(i, j), max(i, j)] for j in range(3)] for i in range(3)]
        return along(0 * unit[0]), np.array([*map(along, unit)]), np.array(hessian)


def in_scalars(system, point, convert):
    def dense(row):
        return [to_float(row.get(j, 0)) for j in range(system.size)]

    with ctx.workprec(128):
        at = Evaluation(system, [*map(convert, point)], 2, convert)
        A = at.A({0: fmpq(3)})
        return to_float(at.g(0)), dense(at.gradient(0)), dense(at.F), [*map(dense, A)]


def in_numpy(system, point):
    at = FloatSystem(system).at(np.array([*map(float, point)]))
    return at.g[0], at.J.toarray()[0], at.F, at.A(np.array([3.0])).toarray()


@pytest.mark.parametrize("name", OPERATORS)
def test_derivatives_in_variables_and_in_a_parameter(name):
    rng, compared = random.Random(name), 0
    while compared < 3:
        f, point = draw(rng, name, 1), [fmpq(rng.randint(-150, 150), p) for p in (101, 103, 107)]
        try:
            value, gradient, hessian = differences(f, point)
        except ArithmeticError:
            continue
        compared += 1
        a = graph.parameter("a", graph.num(point[2]))
        function = split(f(on_nodes, graph.var(0), graph.var(1), a))
        # The function is the objective, a row with multiplier 3, and the first entry of F.
        fixed = System(["x", "y"], 2, function, {0: function}, [Row("g", function)], [])
        first = np.eye(3)[0]
        F, A = gradient + value * first, 4 * hessian + np.outer(first, gradient)
        for system in (fixed, fixed.with_parameter_as_unknown("a")):
            n = system.size
            for found in (
                in_scalars(system, point[:n], exactly),
                in_scalars(system, point[:n], ball),
                in_numpy(system, point[:n]),
            ):
                for ours, theirs in zip(found, (value, gradient[:n], F[:n], A[:n, :n])):
                    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)


def single_row(node):
    return System(["x", "y"], 2, None, {}, [Row("g", split(node))], [])


X, Y = graph.var(0), graph.var(1)


@pytest.mark.parametrize(
    ("node", "cause"),
    [
        (on_nodes("log", X - 1), "log is taken of 0"),
        (on_nodes("asin", X), "asin is taken of 1"),
        (on_nodes("log", -X) ** 0, "log is taken of -1"),
        (on_nodes("atan", 1 / (Y - 1)), "division by zero"),
        (on_nodes("sqrt", X - Y), "0 is raised to the power 1/2"),
        (on_nodes("abs", X - Y), "kink of 'abs'"),
        (on_nodes("max", X, Y, X * 0), "kink of 'max'"),
        (on_nodes("max", X, on_nodes("log", -Y)), "log is taken of -1"),
        (on_nodes("if", X - Y, X, Y), "kink of 'if'"),
        (on_nodes("huber", X, graph.num(1)), "kink of 'huber'"),
        (on_nodes("norm", X - 1, Y - 1), "kink of 'norm'"),
    ],
)
def test_every_evaluator_refuses_the_same_points(node, cause):
    system = single_row(node * X)
    for evaluate in (
        lambda: Evaluation(system, [fmpq(1)] * 2),
        lambda: Evaluation(system, [arb(1)] * 2, 2, ball),
        lambda: FloatSystem(system).at(np.ones(2)),
    ):
        with pytest.raises(NotSmooth, match=f"in 'g', .*{cause}"):
            evaluate()


def test_a_branch_that_is_not_taken_may_be_undefined():
    system = single_row(on_nodes("if", X, X * X * Y, on_nodes("sqrt", -X * Y) * Y))
    for found in (in_scalars(system, [fmpq(1), fmpq(2)], exactly), in_numpy(system, [1, 2])):
        assert (found[0], list(found[1])) == (2, [4, 1])
        assert np.array_equal(found[3], [[12, 6], [6, 0]])


@pytest.mark.parametrize(
    "bad", ["huber(x, -1)", "huber(x, a)", "huber(x, y)", "log(a)", "abs(x, y)"]
)
@pytest.mark.parametrize(
    "place",
    [
        lambda text: {"minimize": f"x^2 + {text}"},
        lambda text: {"minimize": f"exp({text})"},
        lambda text: {"F": [text, "y"]},
        lambda text: {"F": ["x", "y"], "constraints": [f"{text} <= 5"]},
        lambda text: {"F": ["x", "y"], "constraints": [f"sin({text}) == 0"]},
    ],
)
def test_a_bad_argument_is_refused_wherever_it_stands(place, bad):
    def audit(a):
        problem = verify.PolyhedralEquation(["x", "y"], parameters={"a": a}, **place(bad))
        verify.audit(problem.with_parameters({"a": -2}), [1, 1], time_limit=None)

    for a in (-2, 2):
        with pytest.raises(verify.InputError, match=r"huber|log|abs"):
            audit(a)
