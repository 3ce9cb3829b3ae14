"""Problems whose answers were derived on paper, and a judge of what is said about them.

Many are a hair away from a problem with other answers, so that a careless proof goes wrong.
"""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import mpmath
import pytest

import verify
from verify.auditing.result import CHECKS

mp = mpmath.mp.clone()
mp.dps = 120
# The least of BOWL is at D.
BOWL, D = "z^2/2 - sin(z)", mp.findroot(lambda z: z - mp.cos(z), 0.74)
BELOW_D, ABOVE_D = (f"{int(D * 10**30) + k}e-30" for k in (0, 1))
ROOT_2, THIRD = mp.sqrt(2), mp.mpf(1) / 3

WEAK = {"strict_complementarity"}
DEPENDENT = {"nondegeneracy", "unique_multiplier", "strong_regularity"}
SADDLE = {"sosc", "ssosc"}
UNSTABLE = {"lipschitz_stability", "strong_regularity"}
FLAT = {"face_regularity", "scd_regularity", "isolated_calmness", *UNSTABLE, *SADDLE}


@dataclass
class Case:
    """`x` is the only solution, and is None if there is none. If there are others, `miss` is zero
    just at the solutions, and they all have the same answers.

    The checks in `fails` fail there, and the others hold. `figures` has further values, `prices`
    the ends of each range, and `slopes` the left and right derivative in p, or () if there is
    none. `conflict` has the ratios of the only irreducible conflict, and `ray` tests a direction.
    The point is x to nine digits unless it is given.
    """

    variables: str
    goal: object
    constraints: dict = field(default_factory=dict)
    x: list | None = None
    fails: set = frozenset()
    figures: dict = field(default_factory=dict)
    prices: dict | None = None
    slopes: tuple | None = None
    point: object = "rounded"
    miss: object = None
    conflict: dict | None = None
    ray: object = None

    @cached_property
    def problem(self):
        if isinstance(self.goal, verify.Problem):
            return self.goal
        parts = {"F" if isinstance(self.goal, list) else "minimize": self.goal}
        parts |= {"constraints": self.constraints, "parameters": {"p": 0}}
        return verify.PolyhedralEquation(self.variables.split(), **parts)

    @property
    def questions(self):
        others = {"prices": self.prices, "sensitivity": self.slopes}
        return ["audit", *(name for name, answer in others.items() if answer is not None)]

    def ask(self, question):
        point = self.point
        if point == "rounded":
            point = [float(f"{float(a):.9f}") + 1e-10 for a in self.x]
        wrt = {"wrt": "p"} if question == "sensitivity" else {}
        return getattr(verify, question)(self.problem, point=point, time_limit=None, **wrt)

    def distance(self, x):
        """It is zero at a solution."""
        if self.x is None:
            return math.inf
        return abs(self.miss(*x)) if self.miss else max(abs(a - b) for a, b in zip(x, self.x))


def _modulus(A):
    return 1 / min(mp.svd_r(mp.matrix(A), compute_uv=False))


def _contact(b, x, state, fails=frozenset()):
    """W is the identity and μ is 1/2."""
    W = [[int(i == j) for j in range(len(b))] for i in range(len(b))]
    return Case("", verify.friction(W, b, "1/2", len(b)), {}, x, fails, {"contacts": [state]})


def _rows(active, weak="", **others):
    return {"active": active.split(), "weakly_active": weak.split()} | others


_PAIR = {"pair": "complements(x >= 0, y >= 0)"}
_ON_CURVE, _SLOPE = f"{BOWL} + y - exp(z)", 1 / (1 + mp.sin(D))
_TINY = mp.mpf(10) ** -20

CASES = {
    "root": Case(
        "x y",
        ["x - cos(x) - p", "y - x^2"],
        x=[D, D**2],
        figures={"faces": 1, "modulus": _modulus([[1 / _SLOPE, 0], [-2 * D, 1]])},
        slopes=([_SLOPE, 2 * D * _SLOPE],) * 2,
    ),
    "almost a root": Case("x", ["exp(x) - 1 - x + 1e-30"], point=[1e-9]),
    "on a bound": Case(
        "z y",
        f"{BOWL} + exp(y)",
        {"floor": "y >= 0", "cap": "z <= 1"},
        [D, 0],
        figures=_rows("floor", multipliers={"floor": -1, "cap": 0}, modulus=_SLOPE),
        prices={"floor": (1, 1)},
    ),
    "barely slack": Case("z", BOWL, {"cap": f"z <= {ABOVE_D}"}, [D], figures=_rows("")),
    "barely tight": Case(
        "z", BOWL, {"cap": f"z <= {BELOW_D}"}, [mp.mpf(BELOW_D)], figures=_rows("cap")
    ),
    "weak row": Case(
        "z y",
        f"{BOWL} + (y - z)^2",
        {"cap": "y <= cos(z)"},
        [D, D],
        WEAK,
        _rows("cap", "cap", faces=2),
    ),
    "unclear row": Case(
        "z y", f"{BOWL} + (y - z)^2", {"cap": "y <= cos(z) + 1e-300"}, [D, D], figures=_rows("")
    ),
    "repeated row": Case(
        "z y",
        _ON_CURVE,
        {"a": "y - exp(z) >= 0", "b": "2*y - 2*exp(z) >= 0"},
        [D, mp.exp(D)],
        DEPENDENT,
        _rows("a b", objective=D**2 / 2 - mp.sin(D)),
        prices={"a": (0, 1), "b": (0, 0.5)},
    ),
    "almost repeated row": Case(
        "z y",
        _ON_CURVE,
        {"a": "y - exp(z) >= 0", "b": "2*y - 2*exp(z) >= 2e-20"},
        [D, mp.exp(D) + _TINY],
        figures=_rows("b"),
    ),
    "inconsistent rows": Case(
        "z y",
        _ON_CURVE,
        {"a": "y - exp(z) == 0", "b": "2*y - 2*exp(z) == 1e-40"},
        point=[float(D), float(mp.exp(D))],
    ),
    "line": Case(
        "x y",
        "(x + y)^2/2 - sin(x + y)",
        x=[D - 0.25, 0.25],
        fails=FLAT,
        figures={"optimum": "weak", "unique": False, "undetermined": ["x", "y"]}
        | {"degrees_of_freedom": 1},
        miss=lambda x, y: x + y - D,
    ),
    "saddle": Case("z y", f"{BOWL} - (y - z)^2", x=[D, D], fails=SADDLE, figures={"optimum": "no"}),
    "circle": Case(
        "x y",
        "x + y",
        {"disc": "x^2 + y^2 <= 1"},
        [-ROOT_2 / 2] * 2,
        figures=_rows("disc", multipliers={"disc": ROOT_2 / 2}, modulus=ROOT_2 / 2),
    ),
    "cusp": Case("x y", "x", {"a": "y <= x^3", "b": "y >= 0"}, point=[1e-9, 0]),
    "corner": Case(
        "x y",
        "x + y",
        {"a": "x >= 0", "b": "y >= 0", "c": "x + 2*y >= 0"},
        [0, 0],
        DEPENDENT,
        _rows("a b c", faces=1, objective=0),
        prices={"a": (0.5, 1), "b": (0, 1), "c": (0, 0.5)},
    ),
    "near tie": Case(
        "x y",
        "x + (1 + 1e-8)*y",
        {"demand": "x + y >= 1", "a": "x >= 0", "b": "y >= 0"},
        [1, 0],
        figures=_rows("demand b", objective=1),
        prices={"demand": (1, 1), "b": (1e-8, 1e-8)},
        point=None,
    ),
    "projection": Case(
        "x y",
        "(x - 1/3)^2 + (y + 1/3 - p)^2",
        {"cap": "x + y <= 0"},
        [THIRD, -THIRD],
        WEAK,
        _rows("cap", "cap", faces=2, modulus=0.5),
        slopes=([0, 1], [-0.5, 0.5]),
    ),
    "far from the solution": Case(
        "x y", "(x - 1)^2 + y", {"a": "y >= 0", "b": "x <= 2"}, [1, 0], point=[2, 0]
    ),
    "infeasible": Case(
        "x y",
        "x",
        {"cap": "x + y <= 1", "a": "x >= 1", "b": "2*y >= 1", "far": "x <= 9"},
        point=None,
        conflict={"cap": 2, "a": -2, "b": -1},
    ),
    "unbounded": Case(
        "x y",
        "-x",
        {"a": "x - y <= 0", "b": "y - 2*x <= 1"},
        point=None,
        ray=lambda x=0, y=0: 0 < x <= y <= 2 * x,
    ),
    "lasso": Case(
        "",
        verify.nlp("(x - 1)^2/2 + (y - 2)^2/2 + abs(x) + abs(y)", ["x", "y"]),
        x=[0, 1],
        fails=WEAK,
        figures={"faces": 2, "objective": 2, "modulus": 1},
    ),
    "ranked sum": Case(
        "",
        verify.nlp("sum_largest(x, y, w, 2) + ((x-3)^2 + (y-1)^2 + (w-1)^2)/2", ["x", "y", "w"]),
        x=[2, 0.5, 0.5],
        figures={"objective": 3.25},
    ),
    "touching maximum": Case(
        "x y", "(x - 1)^2 + (y - 1)^2", {"top": "max(x, y) <= 1"}, [1, 1], WEAK, {"objective": 0}
    ),
    "ball": Case(
        "x y z",
        f"3*x + 4*y + {BOWL}",
        {"ball": "norm(x, y) <= 1 + p"},
        [mp.mpf("-0.6"), mp.mpf("-0.8"), D],
        figures=_rows("ball"),
        prices={"ball": (-5, -5)},
        slopes=([-0.6, -0.8, 0],) * 2,
    ),
    "matrix": Case(
        "x y", "x + 2*y", {"M": "psd([[x, 1], [1, y]])"}, [ROOT_2, ROOT_2 / 2], figures=_rows("M")
    ),
    "two cones": Case(
        "x y t",
        "t",
        {"a": "norm(x, y) <= t", "b": "norm(x - y, y) <= 3*t"},
        [0, 0, 0],
        DEPENDENT,
        {"objective": 0},
    ),
    "double eigenvalue": Case(
        "",
        verify.nlp(f"lambda_max(x, y, -x) + (x^2 + y^2 - x)/2 + {BOWL}", ["x", "y", "z"]),
        x=[0, 0, D],
    ),
    "close eigenvalues": Case(
        "",
        verify.nlp("lambda_max(x, y, -x) + (x^2 + y^2)/2 - (1 + 1e-7)*x", ["x", "y"]),
        x=[mp.mpf("1e-7"), 0],
        figures={"modulus": 1},
    ),
    "infeasible cone": Case(
        "x y",
        "y",
        {"ball": "norm(x, y) <= 1", "far": "x >= 2"},
        point=None,
        conflict={"ball": 1, "far": -1},
    ),
    "unbounded cone": Case(
        "x y t",
        "-x",
        {"cone": "norm(x, y) <= t"},
        point=None,
        ray=lambda x=0, y=0, t=0: x > 0 and t > 0 and x**2 + y**2 <= t**2,
    ),
    "kink": Case("x", ["2*x + abs(x) - p"], x=[0], fails=WEAK, slopes=([1], [THIRD])),
    "fold": Case("x", ["x + 2*abs(x) - p"], x=[0], fails=WEAK | UNSTABLE, slopes=()),
    "almost a fold": Case("x", ["x + 2*abs(x) + 1e-20"], point=[0]),
    "beside a kink": Case(
        "z y",
        ["z - cos(z)", "2*y + abs(y) - 3e-20*z"],
        x=[D, D * _TINY],
        figures={"modulus": _SLOPE},
    ),
    "one branch": Case(
        "x y",
        "(x - 1 - p)^2 + (y + 1)^2",
        _PAIR,
        [1, 0],
        figures={"stationarity": "S", "biactive": [], "objective": 1},
        slopes=([1, 0],) * 2,
    ),
    "biactive pair": Case(
        "x y z",
        f"(x + 1)^2 + (y + 1)^2 + {BOWL}",
        _PAIR,
        [0, 0, D],
        WEAK,
        {"stationarity": "S", "biactive": ["pair"]},
    ),
    "spurious corner": Case("x y", "(x - 1)^2 + y^2", _PAIR, [1, 0], point=[0, 0]),
    "stick": _contact([-1, "1/4"], [1, -0.25], "stick"),
    "barely slipping": _contact([-1, "1/2 + 1e-20"], [1, -0.5], "slip"),
    "slip in space": _contact([-1, 1, 1], [1, -ROOT_2 / 4, -ROOT_2 / 4], "slip"),
    "flat face": Case(
        "x y z",
        "(x + 1)^2 + (y + 1)^2 + (z - 1)^2",
        {"K": "exp_cone(x, y, z) <= 0"},
        [-1, 0, 1],
        figures={"objective": 1},
    ),
    "beside a flat face": Case(
        "x y z",
        "(x + 1)^2 + (y - 1e-7)^2 + (z - 1)^2",
        {"K": "exp_cone(x, y, z) <= 0"},
        [-1, mp.mpf("1e-7"), 1],
        figures=_rows(""),
    ),
    "product": Case(
        "x z",
        "(x - 1 - p)^2 + z",
        {"floor": "z >= 0", "product": "(x + p)*z <= 0"},
        [1, 0],
        DEPENDENT | {"robinson_cq"},
        slopes=([1, 0],) * 2,
    ),
}


def number(text):
    """The value of an exact number's text. SymPy is slow to load, and is seldom needed."""
    if re.fullmatch(r"([-+*/() 0-9.e]|sqrt)+", text):
        exactly = re.sub(r"[0-9.]+(e[-+]?[0-9]+)?", r"mpf('\g<0>')", text)
        return eval(exactly, {"mpf": mp.mpf, "sqrt": mp.sqrt})
    import sympy

    return mp.mpf(str(sympy.sympify(text).evalf(100)))


def _is_close(stated, true):
    if isinstance(true, dict):
        return stated.keys() == true.keys() and all(_is_close(stated[k], true[k]) for k in true)
    value = number(stated) if isinstance(stated, str) else stated
    return value is not None and float(value) == pytest.approx(float(true), rel=1e-9, abs=1e-11)


def _is_true_figure(case, subject, stated, x):
    usual = {"unique": True, "undetermined": [], "degrees_of_freedom": 0, "optimum": "strict"}
    true = (usual | case.figures).get(subject.removesuffix("_exact"))
    if subject == "x":
        return _is_close(stated, dict(zip(case.problem.variables, x)))
    if true is None:
        return True
    if subject == "modulus":
        return (stated["lower"] or 0) <= true <= (stated["upper"] or math.inf)
    if subject in ("objective", "multipliers", "multipliers_exact"):
        return _is_close(stated, true)
    return sorted(stated) == sorted(true) if isinstance(true, list) else stated == true


def _is_true_conflict(case, coefficients):
    weights = {name: number(a) for name, a in coefficients.items() if number(a)}
    if not case.conflict or weights.keys() != case.conflict.keys():
        return False
    ratios = [weights[name] / a for name, a in case.conflict.items()]
    # A cone has many points that prove its conflict, so there only the signs are sure.
    return min(ratios) > 0 and ("ball" in weights or max(ratios) - min(ratios) < 1e-90)


def _is_true_of_prices(case, stated):
    sides = [stated["prices"], stated["prices_exact"] or {}]
    return {*stated["prices"], *stated["unfinished"]} <= case.prices.keys() and all(
        _is_close(ends, dict(zip(("lower", "upper"), case.prices[name])))
        and (name in stated["not_unique"]) == (len({*case.prices[name]}) > 1)
        for side in sides
        for name, ends in side.items()
    )


def _is_true_of_slopes(case, stated):
    if stated["status"] != "holds" or not case.slopes:
        # A failure says only that no derivative is guaranteed.
        return stated["status"] != "holds"
    true = dict(zip(("left", "right"), case.slopes))
    return stated["differentiable"] in (None, true["left"] == true["right"]) and all(
        stated[key][name] is None or _is_close(stated[key][name], a)
        for side, slopes in true.items()
        for key in (side, f"{side}_exact")
        for name, a in zip(case.problem.variables, slopes)
        if stated[key]
    )


def _is_true(case, stated, subject, x, is_solution):
    if subject == "prices":
        if stated["status"] == "fails":
            return not is_solution
        return is_solution and _is_true_of_prices(case, stated)
    if subject == "derivative in p":
        return (is_solution or stated["status"] != "holds") and _is_true_of_slopes(case, stated)
    if subject == "conflict":
        return _is_true_conflict(case, stated["conflict"])
    if subject not in CHECKS:
        return not is_solution or _is_true_figure(case, subject, stated[subject], x)
    status, witness = (stated["checks"][subject][key] for key in ("status", "witness"))
    if status not in ("holds", "fails"):
        return True
    if subject != "solution":
        if not is_solution:
            return subject in ("nondegeneracy", "robinson_cq")
        return (status == "fails") == (subject in case.fails)
    if witness and witness["kind"] == "conflict":
        return _is_true_conflict(case, witness["coefficients"])
    if witness and witness["kind"] == "ray":
        return case.ray and case.ray(**{k: Fraction(a) for k, a in witness["direction"].items()})
    return (status == "holds") == is_solution


def falsehoods(case, stated, subjects):
    """Those of the subjects of which a certificate, or a result in that shape, says what is false.

    At a point that is no solution, only the claim that it is one is judged.
    """
    texts, x, is_solution = stated["x_exact"] or stated["centre"], None, False
    if subjects and texts and texts.keys() == {*case.problem.variables}:
        x = [number(texts[name]) for name in case.problem.variables]
        radius = 1e-90 if stated["x_exact"] else max(stated["radius"] or 0, 1e-50)
        is_solution = case.distance(x) <= 2 * radius * (1 + max(map(abs, x)))
    return [subject for subject in subjects if not _is_true(case, stated, subject, x, is_solution)]


def proved_in(result):
    """The result in the shape of a certificate, and the subjects that it labels as proved."""
    stated, is_audit = result.to_dict(), isinstance(result, verify.Result)
    origin = result.details.provenance if is_audit else result.provenance
    stated |= {key: getattr(origin, key, None) for key in ("centre", "radius")}
    if is_audit:
        labels = {key: check.evidence for key, check in result.checks.items()} | result.evidence
        has_point = stated["x_exact"] or stated["centre"]
        unlabelled = (key for key in ("x", "objective") if has_point and stated[key] is not None)
        labels |= dict.fromkeys(unlabelled, labels["solution"])
    else:
        stated["x_exact"] = origin and origin.x_exact
        labels = {"prices" if "prices" in stated else "derivative in p": result.evidence}
    return stated, [key for key, label in labels.items() if label in ("exact", "interval")]
