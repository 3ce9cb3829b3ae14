"""Small degenerate problems as text, and ways to write them differently.

The rewriting is done on the text, so it shares nothing with the package.
"""

import re
from dataclasses import dataclass, field, replace
from fractions import Fraction

import verify

_SMALL = (0, 0, 0, 1, 1, -1, -1, 2, -2)
_FACTORS = ("2", "3", "1/2", "1/7", "10", "1000", "1/1000")
# Each of these vanishes at the origin, and so does its gradient.
_POLYNOMIAL = ("{}*{}", "{}*{}", "{}^2*{}")
_TRANSCENDENTAL = ("{}*sin({})", "(exp({0}) - 1 - {0})", "(cos({}) - 1)")
# This is near the root of z = cos z.
_DOTTIE = Fraction("0.739085133215161")


@dataclass(frozen=True)
class Model:
    """`smooth` is an objective, or F by variable. A term is a weight, a function and its arguments.
    A row is a shape, such as ``{} <= 0``, and the maps that go in it. The word `eps` in any text
    stands for `eps`. `back` gives each variable of the model that was drawn as a linear form."""

    point: dict
    smooth: str | dict
    terms: tuple = ()
    rows: dict = field(default_factory=dict)
    back: dict = field(default_factory=dict)
    eps: str = "0"
    is_maximised: bool = False
    is_curved: bool = False

    def call(self):
        """The name of the class, and its arguments."""

        def text(part):
            return part.replace("eps", self.eps)

        parts = {"variables": [*self.point]}
        q = " + ".join(f"{w}*{kind}({', '.join(args)})" for w, kind, args in self.terms)
        if isinstance(self.smooth, dict):
            parts["F"] = [text(self.smooth[name]) for name in self.point]
            parts |= {"q": text(q)} if q else {}
        elif self.is_maximised:
            parts["maximize"] = text(f"-({self.smooth})" + f" - ({q})" * bool(q))
        else:
            parts["minimize"] = text(self.smooth + f" + {q}" * bool(q))
        rows = self.rows.items()
        parts["constraints"] = {name: text(shape.format(*maps)) for name, (shape, maps) in rows}
        parts["point"] = [*map(str, self.point.values())]
        return "CompositeEquation" if q else "PolyhedralEquation", parts

    def problem(self):
        kind, parts = self.call()
        return getattr(verify, kind)(**parts)

    def __str__(self):
        kind, parts = self.call()
        return f"verify.{kind}({', '.join(f'{key}={value!r}' for key, value in parts.items())})"


def _sum(pairs):
    return " + ".join(f"{a}*{b}" if a != 1 else b for a, b in pairs if a) or "0"


# Each has a function, the values of its arguments, and a subgradient there.
_TERMS = [
    *(("abs", [0], [slope]) for slope in (0, 1, -1, "1/2")),
    ("abs", [1], [1]),
    ("max", [0, 0], [1, 0]),
    ("max", [0, 0], ["1/2", "1/2"]),
    ("max", [0, 0, 0], [0, "1/2", "1/2"]),
    ("norm", [0, 0], [0, 0]),
    ("norm", [0, 0], ["3/5", "4/5"]),
    ("norm", [3, 4], ["3/5", "4/5"]),
    ("squared_hinge", [0], [0]),
]
_NORM, _PSD = "norm({}, {}) <= {}", "psd([[{0}, {1}], [{1}, {2}]])"
_PAIR = "complements({} >= 0, {} >= 0)"
# Each has a shape, the values of its maps, and a normal there.
_CONES = [
    *((_NORM, [3, 4, 5], normal) for normal in ([3, 4, -5], [3, 4, -5], [0, 0, 0])),
    *((_NORM, [0, 0, 0], normal) for normal in ([0, 0, -1], [1, 0, -1], [0, 0, 0])),
    *((_PSD, [1, 0, 0], normal) for normal in ([0, 0, -1], [0, 0, 0])),
    *((_PSD, [0, 0, 0], normal) for normal in ([-1, 0, -1], [-1, 0, 0])),
]


class _Drawing:
    """The origin is stationary by a planted multiplier, which is often on a boundary."""

    def __init__(self, rng):
        self.rng, self.names = rng, [f"x{j}" for j in range(rng.choice([1, 2, 2, 2, 3, 3]))]
        self.bends = rng.choice([()] * 6 + [_POLYNOMIAL] * 3 + [_TRANSCENDENTAL])
        self.pull, self.gradients = {name: [] for name in self.names}, []
        self.is_curved = False

    def nudge(self, chance):
        return self.rng.choice([" + eps", " - eps"]) if self.rng.random() < chance else ""

    def gradient(self):
        """It is often a bound, or a combination of earlier ones."""
        rng, known = self.rng, self.gradients
        found = [rng.choice(_SMALL) for _ in self.names]
        if known and rng.random() < 0.3:
            first, second, a, b = *rng.choices(known, k=2), rng.choice([1, -1]), rng.choice([0, 1])
            found = [a * u + b * v for u, v in zip(first, second)]
        if not any(found) or rng.random() < 0.2:
            own = rng.choice(self.names)
            found = [rng.choice([1, -1]) * (name == own) for name in self.names]
        known.append(found)
        return found

    def linear(self):
        return _sum(zip(self.gradient(), self.names))

    def bend(self):
        shape = self.rng.choice(self.bends)
        return f" {self.rng.choice('+-')} {shape.format(*self.rng.choices(self.names, k=2))}"

    def map(self, value, multiplier):
        """A map with this value at the origin, whose force the smooth part balances."""
        slopes = [f"({a}{n})" if (n := self.nudge(0.08)) else a for a in self.gradient()]
        multiplier = f"{multiplier}{self.nudge(0 if multiplier else 0.25)}"
        for name, slope in zip(self.names, slopes):
            self.pull[name] += [f" - ({multiplier})*{slope}"] if slope and multiplier != "0" else []
        bend = self.bend() if self.bends and self.rng.random() < 0.35 else ""
        self.is_curved |= bool(bend)
        return f"{value} + " * bool(value) + _sum(zip(slopes, self.names)) + bend + self.nudge(0.15)

    def row(self):
        relation = self.rng.choice(["<=", "<=", "<=", ">=", ">=", "==", "==", "slack"])
        if relation == "slack":
            return "{} <= 0", [self.map(-1, 0)]
        size = self.rng.choice([0, 0, 1, 2])
        side = {"<=": 1, ">=": -1}.get(relation) or self.rng.choice([1, -1])
        return f"{{}} {relation} 0", [self.map(0, side * size)]

    def term(self):
        (kind, values, slopes), weight = self.rng.choice(_TERMS), self.rng.choice([1, 1, 2])
        return weight, kind, [self.map(v, weight * Fraction(s)) for v, s in zip(values, slopes)]

    def cone(self):
        shape, values, normal = self.rng.choice(_CONES)
        return shape, [*map(self.map, values, normal)]

    def pair(self):
        values = self.rng.choice([(0, 0), (0, 0), (0, 1)])
        return _PAIR, [self.map(v, 0 if v else self.rng.choice([0, -1, -1, 1])) for v in values]

    def smooth(self, has_objective, has_kink, unit):
        rng, names = self.rng, self.names
        pull = {name: f"0{''.join(forces)}{self.nudge(0.05)}" for name, forces in self.pull.items()}
        if rng.random() < 0.04:
            pull[names[0]] += " + 1"
        extra = self.bend() if self.bends else ""
        if has_kink:
            factor = rng.choice(["1", "-1", "2", *names[: 2 * has_objective]])
            extra += f" + {factor}*abs({self.linear()}{self.nudge(0.3)})"
        if has_objective:
            count = rng.randint(0, len(names) + 1)
            squares = [(rng.choice([1, 1, 1, -1]), f"({self.linear()})^2") for _ in range(count)]
            slope = _sum((f"({a})", name) for name, a in pull.items() if a != "0")
            flat = f"{n}*{rng.choice(names)}^2" if (n := self.nudge(0.5)) else ""
            return f"{slope} + {unit}({_sum(squares)}){flat}{extra}"
        F = {}
        for name in names:
            slopes = [rng.choice(_SMALL) + (other == name) for other in names]
            flat = f"{n}*{name}" if (n := self.nudge(0.3)) else ""
            F[name] = f"{pull[name]} + {unit}({_sum(zip(slopes, names))}){flat}"
        F[rng.choice(names)] += extra
        return F


def drawn(rng):
    drawing = _Drawing(rng)
    kind = rng.choice(["plain"] * 9 + ["terms"] * 5 + ["cone", "kink", "kink", "pair", "pair"])
    has_objective = kind == "pair" or rng.random() < 0.6
    count = rng.randint(0, 4 if kind == "plain" else 2 - (kind == "cone"))
    rows = {f"c{k}": drawing.row() for k in range(count)}
    rows |= {kind: getattr(drawing, kind)()} if kind in ("cone", "pair") else {}
    terms = tuple(drawing.term() for _ in range(rng.choice([1, 1, 2]) * (kind == "terms")))
    is_enclosed = rng.random() < 0.08
    unit = rng.choice(["", "z*"] if is_enclosed else [""] * 12 + ["sqrt(2)*"])
    smooth = drawing.smooth(has_objective, kind == "kink", unit)
    point = dict.fromkeys(drawing.names, Fraction(0))
    if is_enclosed:
        point["z"] = _DOTTIE
        smooth = f"{smooth} + z^2/2 - sin(z)" if has_objective else smooth | {"z": "z - cos(z)"}
    model = Model(point, smooth, terms, rows, is_curved=drawing.is_curved)
    if is_enclosed and rng.random() < 0.4:
        model = _sheared(model, "x0", "z", -1)
    elif rng.random() < 0.4:
        shift = Fraction(rng.choice(["1", "-2", "1/3", "7/10"]))
        model = _substituted(model, "x0", f"(x0 - {shift})")
        model = replace(model, point=point | {"x0": shift})
    return replace(model, back={name: {name: 1} for name in point})


def _substituted(model, name, text):
    def put(part):
        return re.sub(rf"\b{name}\b", text, part)

    smooth = model.smooth
    return replace(
        model,
        smooth=put(smooth) if isinstance(smooth, str) else {k: put(f) for k, f in smooth.items()},
        terms=tuple((w, kind, [*map(put, args)]) for w, kind, args in model.terms),
        rows={k: (shape, [*map(put, maps)]) for k, (shape, maps) in model.rows.items()},
    )


def _sheared(model, name, other, factor):
    """Put name + factor·other for the variable `name`. The transposed map acts on F."""
    model = _substituted(model, name, f"({name} + {factor}*{other})")
    F, x = model.smooth, model.point
    if isinstance(F, dict):
        F = F | {other: f"{F[other]} + {factor}*({F[name]})"}
    value = x[name] / (1 + factor) if name == other else x[name] - factor * x[other]
    back = {
        key: form | {other: form.get(other, 0) + factor * form.get(name, 0)}
        for key, form in model.back.items()
    }
    return replace(model, smooth=F, point=x | {name: value}, back=back)


def permuted(model, rng):
    def shuffled(items):
        return rng.sample([*items], len(items))

    return replace(
        model,
        point=dict(shuffled(model.point.items())),
        rows=dict(shuffled(model.rows.items())),
        terms=tuple(shuffled(model.terms)),
    )


def rescaled(model, rng):
    """Each row, one variable and the smooth part with its terms get positive factors. A minimum
    may become the maximum of the negative."""
    factor, smooth, rows = rng.choice(_FACTORS), model.smooth, {}
    for name, (shape, maps) in model.rows.items():
        own = rng.choice(_FACTORS)
        rows[name] = shape, [f"{own}*({each})" for each in maps]
    if isinstance(smooth, str):
        smooth = f"{factor}*({smooth})"
    else:
        smooth = {name: f"{factor}*({f})" for name, f in smooth.items()}
    terms = tuple((w * Fraction(factor), kind, args) for w, kind, args in model.terms)
    model = replace(model, smooth=smooth, terms=terms, rows=rows, is_maximised=rng.random() < 0.3)
    name = rng.choice([*model.point])
    return _sheared(model, name, name, Fraction(rng.choice(_FACTORS)) - 1)


def in_other_variables(model, rng):
    if len(model.point) < 2:
        return _sheared(model, "x0", "x0", rng.choice([-2, -3]))
    for _ in range(rng.randint(1, 2)):
        model = _sheared(model, *rng.sample([*model.point], 2), rng.choice([1, -1, 2]))
    return model


def in_disguise(model, rng):
    return permuted(rescaled(in_other_variables(model, rng), rng), rng)


def split(model, rng):
    """An equality becomes two inequalities. The result is None if there is no equality."""
    if not (names := [name for name, (shape, _) in model.rows.items() if "==" in shape]):
        return None
    _, maps = model.rows[name := rng.choice(names)]
    return replace(model, rows=model.rows | {name: ("{} <= 0", maps), "twin": ("{} >= 0", maps)})


def as_epigraph(model, rng):
    """The last term becomes a variable t that lies above it. The result is None without terms."""
    if not model.terms:
        return None
    *terms, (weight, kind, args) = model.terms
    if kind in ("abs", "max") and rng.random() < 0.6:
        pieces = args if kind == "max" else [args[0], f"-({args[0]})"]
        rows = {f"above{k}": ("{} - t <= 0", [piece]) for k, piece in enumerate(pieces)}
    else:
        rows = {"above": (f"{kind}({', '.join(['{}'] * len(args))}) <= t", args)}
    smooth = model.smooth
    smooth = f"{smooth} + {weight}*t" if isinstance(smooth, str) else smooth | {"t": str(weight)}
    # The arguments have integer values at the point, and so has the term.
    names = {"sin": lambda _: 0, "cos": lambda _: 1, "exp": lambda _: 1, "eps": 0} | model.point
    values = [round(eval(arg.replace("^", "**"), names)) for arg in args]
    height = 5 if values == [3, 4] else max(values)
    point = model.point | {"t": Fraction(height)}
    return replace(model, point=point, smooth=smooth, terms=tuple(terms), rows=model.rows | rows)


def rounded(model, rng):
    error = Fraction(1, 10 ** rng.choice([7, 9, 12, 16]))
    return replace(model, point={k: a + rng.randint(-9, 9) * error for k, a in model.point.items()})


def moved(model, rng):
    sizes = (f"1e-{k}" for k in (7, 9, 12, 16, 20, 40, 100, 200, 320, 400))
    return replace(model, eps=rng.choice([size for size in sizes if size != model.eps]))
