"""CasADi's nonlinear programs, as `nlpsol` takes them."""

import operator
from collections.abc import Callable, Mapping
from math import inf
from types import ModuleType
from typing import Any

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node, call
from verify.extras import require
from verify.formats import operators as op
from verify.formats.assembly import Bounds, Draft, Objective, outside, unused
from verify.model.constraints import Constraint
from verify.model.function import split
from verify.model.problem import PolyhedralEquation
from verify.model.scope import located

_ARGUMENTS = ("lbx", "ubx", "lbg", "ubg", "p", "x0", "lam_x0", "lam_g0")
_FUNCTIONS = [
    "exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
]  # fmt: skip
_BUILDERS: dict[str, Callable[..., Node]] = {
    "assign": lambda x: x,
    "lift": lambda x, _: x,
    "printme": lambda x, _: x,
    "add": lambda *terms: graph.add(terms),
    "sub": operator.sub,
    "mul": graph.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": graph.power,
    "constpow": graph.power,
    "sq": lambda x: x**2,
    "twice": lambda x: 2 * x,
    "inv": lambda x: 1 / x,
    "log1p": lambda x: call("log", 1 + x),
    "expm1": lambda x: call("exp", x) - 1,
    "hypot": lambda x, y: call("sqrt", x**2 + y**2),
    "atan2": op.atan2,
    "fabs": op.function("abs"),
    "fmax": op.function("max"),
    "fmin": op.function("min"),
    "sign": op.signum,
    "copysign": lambda x, y: op.choose(op.less(y, op.FALSE), -call("abs", x), call("abs", x)),
    "lt": op.less,
    "le": op.at_most,
    "eq": op.equal,
    "ne": op.unequal,
    "not": op.negation,
    "and": op.conjunction,
    "or": op.disjunction,
    "if_else_zero": op.choose,
    **{name: op.function(name) for name in _FUNCTIONS},
}


def from_casadi(
    nlp: Mapping[str, Any],
    result: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    **arguments: Any,
) -> PolyhedralEquation:
    """The problem that ``nlpsol(name, solver, nlp)`` solves, in SX or MX.

    Give `lbx`, `ubx`, `lbg`, `ubg`, `p` and `x0` as the solver got them: as keywords, or in the
    dictionary `bounds`, which may also come before `result`. The result's ``x`` is the point.
    """
    casadi = require("casadi", "casadi")
    if isinstance(result, Mapping) and "x" not in result and (bounds is None or "x" in bounds):
        result, bounds = bounds, result
    given = _arguments(bounds, arguments)
    if result is not None and not (isinstance(result, Mapping) and "x" in result):
        raise InputError("the result must be the solver's dictionary, with the key 'x'")
    function, x, p = _expanded(casadi, nlp)

    def vector(key: str, size: int, default: float) -> list[float]:
        with located(key):
            return _vector(casadi, given.get(key, default), size)

    def box(key: str, size: int) -> list[Bounds]:
        ends = zip(vector(f"lb{key}", size, -inf), vector(f"ub{key}", size, inf))
        with located(f"lb{key} and ub{key}"):
            return [(_end(lower, -inf), _end(upper, inf)) for lower, upper in ends]

    taken: set[str] = set()
    variables, names = _names(casadi, x, taken), _names(casadi, p, taken)
    if names and "p" not in given:
        raise InputError("the problem has parameters; give their values as p")
    values = vector("p", len(names), 0)
    with located("p"):
        parameters = {k: graph.parameter(k, graph.num(v)) for k, v in zip(names, values)}
    draft = Draft(variables, box("x", len(variables)))
    inputs = [[*map(graph.var, range(len(variables)))], list(parameters.values())]
    [f], g = _replay(casadi, function, inputs, draft.notes)
    draft.objective = Objective("f", split(f))
    for i, (body, ends) in enumerate(zip(g, box("g", len(g)))):
        draft.rows.append(Constraint(f"g_{i}", split(body), *ends))
    if g and "lbg" not in given and "ubg" not in given:
        draft.notes.append("Neither lbg nor ubg is given, so g constrains nothing.")
    if result is None:
        point = {"start": vector("x0", len(variables), 0)}
    else:
        with located("the result's x"):
            point = {"point": _vector(casadi, result["x"], len(variables), broadcast=False)}
    return draft.build(PolyhedralEquation, parameters=parameters, **point)


def _arguments(bounds: Any, keywords: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(bounds, Mapping | None):
        raise InputError("the bounds must be a dictionary with keys such as 'lbx' and 'ubg'")
    given: dict[str, Any] = {}
    for key, value in [*(bounds or {}).items(), *keywords.items()]:
        if key not in _ARGUMENTS:
            raise InputError(f"unknown argument '{key}'; expected {', '.join(_ARGUMENTS)}")
        if value is not None:
            if key in given:
                raise InputError(f"'{key}' is given twice")
            given[key] = value
    return given


def _expanded(casadi: ModuleType, nlp: Any) -> tuple[Any, Any, Any]:
    """The scalar function (x, p) → (f, g), and the symbols x and p."""
    if not isinstance(nlp, Mapping) or "x" not in nlp:
        raise InputError("expected the dictionary that nlpsol takes, with the keys x, f, g and p")
    for key in nlp.keys() - {"x", "f", "g", "p"}:
        raise InputError(f"unknown key '{key}'; expected x, f, g and p")
    # The structures of casadi.tools hold their vector in `cat`.
    parts = {key: getattr(part, "cat", part) for key, part in nlp.items()}
    kind: Any = type(parts["x"])
    if kind not in (casadi.SX, casadi.MX):
        raise InputError(f"x must be an SX or MX symbol, not a {kind.__name__}")
    try:
        x, p, f, g = (kind(parts.get(key, kind(0, 1))) for key in "xpfg")
        if f.numel() > 1:
            raise InputError(f"f must be a scalar, but has {f.numel()} entries")
        outputs = [casadi.densify(f if f.numel() else kind(0)), casadi.densify(casadi.vec(g))]
        function = casadi.Function("nlp", [x, p], outputs)
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"CasADi cannot make a function of x and p: {_cause(error)}") from None
    try:
        return function.expand(), x, p
    except RuntimeError as error:
        raise outside(f"the model has a part without a formula ({_cause(error)})") from None


def _cause(error: Exception) -> str:
    if isinstance(error, NotImplementedError):
        return "x, p, f and g must be all SX or all MX, with g one vector (use vertcat)"
    lines = str(error).strip().splitlines()
    last = max((k for k, line in enumerate(lines) if ".cpp:" in line), default=0)
    return " ".join(lines[last:]).split(".cpp:")[-1].lstrip("0123456789: ")


def _names(casadi: ModuleType, symbols: Any, taken: set[str]) -> list[str]:
    """An MX symbol's entries are named as those of an SX symbol are."""
    if isinstance(symbols, casadi.SX):
        names = [entry.name() for entry in symbols.nonzeros()]
    else:
        names = [
            part.name() if part.nnz() == 1 else f"{part.name()}_{k}"
            for part in (symbols.primitives() if symbols.nnz() else [])
            for k in range(part.nnz())
        ]
    if len(set(names)) < len(names):
        names = [f"{name}[{k}]" for k, name in enumerate(names)]
    return [unused(name, taken) for name in names]


def _vector(casadi: ModuleType, value: Any, size: int, broadcast: bool = True) -> list[float]:
    try:
        matrix = (
            casadi.evalf(value) if isinstance(value, casadi.MX) else getattr(value, "cat", value)
        )
        entries: list[float] = casadi.densify(casadi.DM(matrix)).nonzeros()
    except (RuntimeError, NotImplementedError):
        raise InputError("expected a number or a vector of numbers") from None
    if broadcast and len(entries) == 1:
        return entries * size
    if len(entries) != size:
        raise InputError(f"expected {size} values, not {len(entries)}")
    return entries


def _end(value: float, absent: float) -> Node | None:
    return None if value == absent else graph.num(value)


def _replay(
    casadi: ModuleType, function: Any, inputs: list[list[Node]], notes: list[str]
) -> list[list[Node]]:
    """Run the function's instructions on nodes."""
    names = {getattr(casadi, key): key[3:].lower() for key in dir(casadi) if key.startswith("OP_")}
    outputs = [[op.FALSE] * function.nnz_out(k) for k in range(function.n_out())]
    work: dict[int, Node] = {}
    for k in range(function.n_instructions()):
        name = names[function.instruction_id(k)]
        if name not in _BUILDERS and name not in ("input", "output", "const"):
            what = "calls a function without a formula" if name == "call" else f"uses '{name}'"
            raise outside(f"the model {what}")
        sources, targets = function.instruction_input(k), function.instruction_output(k)
        if name == "output":
            outputs[targets[0]][targets[1]] = work[sources[0]]
        elif name == "input":
            work[targets[0]] = inputs[sources[0]][sources[1]]
        elif name == "const":
            work[targets[0]] = graph.num(function.instruction_constant(k))
        else:
            args = [work[source] for source in sources]
            if name in ("lt", "le", "eq", "ne"):
                op.note_ties(args, notes)
            elif name in ("sign", "not", "if_else_zero") and args[0].op != "if":
                op.note_ties([args[0], op.FALSE], notes)
            work[targets[0]] = _BUILDERS[name](*args)
    return outputs
