"""Problems for the tests of certificates, and ways to read a certificate's parts."""

import json
import math
from fractions import Fraction

import sympy
from hypothesis import strategies as st

import verify
from tests import cases
from verify.testing import strategies

SMALL = st.sampled_from([0, 0, 1, -1, 1, 2, -2])


def certified(problem, **options):
    """The certificate of an audit, as it comes back from a file."""
    result = verify.audit(problem, time_limit=None, **options)
    return json.loads(json.dumps(verify.certify(problem, result)))


def case(name):
    return certified(cases.path(name))


def doubts(certificate):
    """The findings that stand in the way of acceptance, by subject."""
    findings = verify.check(certificate).findings
    return {f.subject: f for f in findings if f.standing in ("refuted", "not_rechecked")}


def standing(certificate, subject):
    return next(f.standing for f in verify.check(certificate).findings if f.subject == subject)


def places(part):
    """Each text within nested lists and dicts, as a container and a key."""
    for key, value in part.items() if isinstance(part, dict) else enumerate(part):
        if isinstance(value, dict | list):
            yield from places(value)
        elif isinstance(value, str) and key not in ("name", "kind", "form", "symbol"):
            yield part, key


def problem_of(certificate):
    """The stated problem, at the stated point, for a fresh audit."""
    stated = certificate["problem"]
    parts = {key: stated[key] for key in ("minimize", "maximize", "F")}
    parts["parameters"] = {each["symbol"]: each["value"] for each in stated["definitions"]}
    parts["constraints"] = {
        c["name"]: (c["lower"], f"{c['body']} + {_sum(c.get('q', ()))}", c["upper"])
        for c in stated["constraints"]
    }
    for cone in stated["cones"]:
        order, entries = math.isqrt(2 * len(cone["args"])), iter(cone["args"])
        upper = {(i, j): next(entries) for i in range(order) for j in range(i, order)}
        rows = [[upper[min(i, j), max(i, j)] for j in range(order)] for i in range(order)]
        parts["constraints"][cone["name"]] = verify.psd(rows)
    if inclusion := stated["inclusion"]:
        parts |= {"G": inclusion["G"], "D": {k: v for k, v in inclusion.items() if k != "G"}}
    parts["point"] = certificate["x_exact"]
    if stated["form"] == "polyhedral":
        return verify.PolyhedralEquation(stated["symbols"], **parts)
    return verify.CompositeEquation(stated["symbols"], q=_sum(stated["q"]), **parts)


def _sum(terms):
    calls = (f"({t['weight']})*{t['kind']}({', '.join(t['args'] + t['settings'])})" for t in terms)
    return " + ".join(calls) or "0"


@st.composite
def crowded(draw):
    """Small integer data at the origin, where much is active, dependent or flat at once. About a
    third are not solutions."""
    names = [f"x{k}" for k in range(draw(st.integers(1, 4)))]
    unit = draw(st.sampled_from(["1", "1", "1", "sqrt(2)"]))

    def linear(among):
        return " + ".join(f"{draw(SMALL)}*{name}" for name in among)

    def quadratic():
        return " + ".join(f"{name}*({linear(names[k:])})" for k, name in enumerate(names))

    terms, free, is_composite = [], names, draw(st.booleans())
    pull = dict.fromkeys(names, "0")
    if is_composite and len(free) > 1 and draw(st.booleans()):
        (a, b, *free), shift = free, draw(st.sampled_from([0, 0, 1]))
        terms.append(f"5*norm({a} + {3 * shift}, {b} + {4 * shift})")
        pull |= draw(st.sampled_from([{a: "-3", b: "-4"}, {a: "-3", b: "-4"}, {a: "1"}, {b: "9"}]))
    if is_composite and free and draw(st.booleans()):
        (a, *free), shift = free, draw(SMALL)
        terms.append(f"huber({a} + {shift}, 1)")
        pull[a] = str(-max(-1, min(1, shift)))
    for _ in range(draw(st.integers(0, 2)) if is_composite and free else 0):
        first, second = f"{free[0]} + 2*({linear(free)})", linear(free)
        terms.append(draw(st.sampled_from([f"abs({first})", f"max({first}, {second}, 0)"])))
    constraints = {}
    for k in range(draw(st.integers(0, 5)) if free else 0):
        bend = f" + {quadratic()}" if not is_composite and draw(st.integers(0, 5)) == 5 else ""
        relation = draw(st.sampled_from(["<= 0"] * 6 + [">= 0"] * 6 + ["== 0", "<= 1", ">= 1"]))
        constraints[f"c{k}"] = f"{linear(free)}{bend} {relation}"
    pull |= {name: str(draw(st.sampled_from([0, 0, 0, 0, 1, -1]))) for name in free}
    goal = draw(st.sampled_from(["F", "minimize", "maximize"]))
    if goal == "F":
        smooth = [f"{pull[name]} + {unit}*({linear(names)})" for name in names]
    else:
        slope = " + ".join(f"{value}*{name}" for name, value in pull.items())
        smooth = f"{-1 if goal == 'maximize' else 1}*({slope} + {unit}*({quadratic()}))"
    parts = {goal: smooth, "constraints": constraints, "point": [0] * len(names)}
    if is_composite:
        return verify.CompositeEquation(names, q=" + ".join(terms) or "0", **parts)
    return verify.PolyhedralEquation(names, **parts)


PLANTED = st.one_of(
    strategies.polyhedral_equations(),
    strategies.polyhedral_equations(nondegenerate=False),
    strategies.composite_equations(),
).map(lambda planted: planted.problem)
PROBLEMS = st.one_of(PLANTED, crowded())


@st.composite
def general(draw, is_moved=False):
    """Overlapping terms, convex constraints and cones at the origin, with a planted multiplier that
    is often on a boundary. `is_moved` puts the origin where z = cos z, so that it is enclosed."""
    variables = [f"x{k}" for k in range(draw(st.integers(1, 4)))]
    names = [f"({name} - z)" if is_moved else name for name in variables]
    pull, is_curved = ["0"], draw(st.integers(0, 3)) == 3

    def smooth(value, slope=0):
        """A map with this value at the origin, whose multiplier is `slope`."""
        own = draw(st.sampled_from(names))
        linear = " + ".join(f"{draw(SMALL) or int(name == own)}*{name}" for name in names)
        pull.append(f"({-slope})*({linear})")
        return f"{value} + {linear} + {draw(SMALL) * is_curved}*{names[0]}*{names[-1]}"

    def term(weight):
        kind, values, slopes = draw(st.sampled_from(_TERMS))
        args = [smooth(value, weight * slope) for value, slope in zip(values, slopes)]
        return f"5*{kind}({', '.join(args + ['1'] * (kind == 'huber'))})", _VALUES[kind](values) * 5

    terms = [term(1)[0] for _ in range(draw(st.integers(0, 2)))]
    constraints = {}
    for k in range(draw(st.integers(0, 2))):
        if draw(st.integers(0, 2)) == 2:
            Y, S = draw(st.sampled_from(_MATRICES))
            cells = [(i, j) for i in range(len(Y)) for j in range(i, len(Y))]
            entry = {(i, j): smooth(Y[i][j], -S[i][j] * (1 + (i < j))) for i, j in cells}
            rows = [[entry[min(i, j), max(i, j)] for j in range(len(Y))] for i in range(len(Y))]
            constraints[f"c{k}"] = verify.psd(rows)
            continue
        μ = draw(st.sampled_from([0, 1, 2]))
        inner = [term(μ) for _ in range(draw(st.sampled_from([0, 1, 1, 2])))]
        slack = 0 if μ else draw(st.sampled_from([0, 0, 0, 1, -1]))
        body = " + ".join([smooth(-sum(v for _, v in inner) - slack, μ), *(t for t, _ in inner)])
        constraints[f"c{k}"] = draw(st.sampled_from([f"{body} <= 0", f"-({body}) >= 0"]))
    A = [[draw(SMALL) + draw(st.sampled_from([0, 2])) * (a == b) for a in names] for b in names]
    rows = [" + ".join(f"{a}*{name}" for a, name in zip(row, names)) for row in A]
    parts = {"constraints": constraints, "q": " + ".join(terms) or "0"}
    parts["point"] = [0.739085133215 * is_moved] * (len(names) + is_moved)
    if draw(st.booleans()):
        cost = [*(f"{name}*({row})" for name, row in zip(names, rows)), *pull]
        parts["minimize"] = " + ".join(cost + ["z^2/2 - sin(z)"] * is_moved)
    else:
        slopes = sympy.sympify(" + ".join(pull))
        F = [f"{row} + {slopes.diff(name)}" for name, row in zip(variables, rows)]
        parts["F"] = F + [f"z - cos(z) + {slopes.diff('z')}"] * is_moved
    return verify.CompositeEquation(variables + ["z"] * is_moved, **parts)


# A function, its arguments, and a subgradient of five times it there.
_TERMS = [
    *(("abs", [0], [slope]) for slope in (5, 0, -5)),
    ("abs", [1], [5]),
    *(("max", [0, 0, 0], slopes) for slopes in ([5, 0, 0], [2, 3, 0], [1, 2, 2])),
    ("max", [0, 0, -1], [5, 0, 0]),
    *(("huber", [t], [5 * max(-1, min(1, t))]) for t in (1, -1, 0, 2)),
    *(("norm", [0, 0], slopes) for slopes in ([3, 4], [3, 4], [1, 0], [0, 0])),
    ("norm", [0, 0, 0], [0, 5, 0]),
    ("norm", [3, -4], [3, -4]),
]
_VALUES = {
    "abs": lambda t: abs(t[0]),
    "max": max,
    "huber": lambda t: Fraction(t[0] ** 2, 2) if abs(t[0]) <= 1 else abs(t[0]) - Fraction(1, 2),
    "norm": lambda t: math.isqrt(sum(a * a for a in t)),
}
_ZERO, _ONES, _ACROSS = [[0, 0], [0, 0]], [[1, 1], [1, 1]], [[1, -1], [-1, 1]]
# Complementary pairs Y and S.
_MATRICES = [
    (_ZERO, _ZERO),
    (_ZERO, _ONES),
    (_ZERO, [[2, 1], [1, 2]]),
    (_ONES, _ZERO),
    (_ONES, _ACROSS),
    ([[1, 1, 0], [1, 1, 0], [0, 0, 0]], [[0] * 3] * 3),
    ([[1, 1, 0], [1, 1, 0], [0, 0, 0]], [[1, -1, 1], [-1, 1, -1], [1, -1, 1]]),
    ([[0, 0, 0], [0, 2, 1], [0, 1, 2]], [[3, 0, 0], [0, 0, 0], [0, 0, 0]]),
]
