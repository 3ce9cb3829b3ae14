"""CasADi's nonlinear programs, as `nlpsol` takes them. `opti.py` reads an `Opti`."""

from collections.abc import Mapping
from functools import partial
from math import inf
from types import ModuleType
from typing import Any

from verify.errors import InputError
from verify.expression import graph
from verify.expression.graph import Node
from verify.extras import require
from verify.formats.assembly import Bounds, Draft, Objective, unused
from verify.formats.casadi_functions import Translator, cause
from verify.formats.opti import from_opti, parameters_in, require_same_values
from verify.model.constraints import Constraint
from verify.model.function import split
from verify.model.problem import PolyhedralEquation
from verify.model.scope import located
from verify.model.source import Source

_ARGUMENTS = ("lbx", "ubx", "lbg", "ubg", "p", "x0", "lam_x0", "lam_g0", "discrete")


def from_casadi(
    nlp: Any,
    result: Any = None,
    bounds: Mapping[str, Any] | None = None,
    **arguments: Any,
) -> PolyhedralEquation:
    """The problem that ``nlpsol(name, solver, nlp)`` solves, in SX or MX, or an ``Opti``.

    Give `lbx`, `ubx`, `lbg`, `ubg`, `p` and `x0` as the solver got them: as keywords, or in the
    dictionary `bounds`, which may also come before `result`. The result's ``x`` is the point.
    `discrete` is the solver's option of that name, with True for each integer variable.
    The result of an ``Opti`` is its solution or its ``debug``, and defaults to its latest values.
    """
    casadi = require("casadi", "casadi")
    if isinstance(nlp, casadi.Opti | casadi.OptiSol):
        if bounds or arguments:
            raise InputError("an Opti has its own bounds and parameters; give only its solution")
        return from_opti(casadi, nlp, result)
    if isinstance(result, Mapping) and "x" not in result and (bounds is None or "x" in bounds):
        result, bounds = bounds, result
    given = _arguments(bounds, arguments)
    if result is not None and not (isinstance(result, Mapping) and "x" in result):
        raise InputError("the result must be the solver's dictionary, with the key 'x'")
    function, x, p = _function(casadi, nlp)

    def vector(key: str, size: int, default: float) -> list[float]:
        with located(key):
            return _vector(casadi, given.get(key, default), size, default)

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
    draft.integers = {j for j, flag in enumerate(vector("discrete", len(variables), 0)) if flag}
    inputs = [[*map(graph.var, range(len(variables)))], list(parameters.values())]
    translator = Translator(casadi, draft.dropped)
    [f], g = translator.nodes(translator.expanded(function), inputs)
    draft.objective = Objective("f", split(f))
    for i, (body, ends) in enumerate(zip(g, box("g", len(g)))):
        draft.rows.append(Constraint(f"g_{i}", split(body), *ends))
    if g and "lbg" not in given and "ubg" not in given:
        draft.notes.append("Neither lbg nor ubg is given, so g constrains nothing.")
    if result is None:
        point = {"start": vector("x0", len(variables), 0)}
    else:
        with located("the result's x"):
            point = {"point": _vector(casadi, result["x"], len(variables))}
    [at] = point.values()
    require_same_values(draft, function, at, values, range(len(g)))
    problem = draft.build(PolyhedralEquation, parameters=parameters, **point)
    problem.source = Source(parameters_of=partial(parameters_in, casadi, p, names))
    return problem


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


def _function(casadi: ModuleType, nlp: Any) -> tuple[Any, Any, Any]:
    """The function (x, p) → (f, g), and the symbols x and p."""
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
        return casadi.Function("nlp", [x, p], outputs), x, p
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"CasADi cannot make a function of x and p: {cause(error)}") from None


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


def _vector(casadi: ModuleType, value: Any, size: int, default: float | None = None) -> list[float]:
    """With a default, as for a solver's arguments, no entry means that and one entry means all."""
    try:
        matrix = (
            casadi.evalf(value) if isinstance(value, casadi.MX) else getattr(value, "cat", value)
        )
        entries: list[float] = casadi.densify(casadi.DM(matrix)).nonzeros()
    except (RuntimeError, NotImplementedError):
        raise InputError("expected a number or a vector of numbers") from None
    if default is not None and len(entries) < 2:
        return (entries or [default]) * size
    if len(entries) != size:
        raise InputError(f"expected {size} values, not {len(entries)}")
    return entries


def _end(value: float, absent: float) -> Node | None:
    return None if value == absent else graph.num(value)
