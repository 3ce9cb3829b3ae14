"""One entry point for every kind of problem file, and one for every kind of model."""

import inspect
import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from verify.errors import InputError
from verify.expression.graph import Node
from verify.formats.text import extension
from verify.model.problem import Problem
from verify.model.scope import located
from verify.parallel.collecting import rare_collections

_READERS = {
    ".toml": "toml_file",
    ".nl": "nl",
    ".mps": "mps",
    ".qps": "mps",
    ".lp": "lp",
    ".dat-s": "sdpa",
    ".hdf5": "fclib",
    ".h5": "fclib",
}
# For each library, the class of its models, and the module and the function that read one.
# The readers of Pyomo and CVXPY tell for themselves which objects are models.
_TOOLS = {
    "pyomo": (None, "pyomo_model", "from_pyomo"),
    "cvxpy": (None, "cvxpy", "from_cvxpy"),
    "casadi": ("Opti", "casadi_model", "from_casadi"),
    "gurobipy": ("Model", "tools.gurobi", "read"),
    "highspy": ("_Highs", "tools.highs", "read"),
    "pulp": ("LpProblem", "tools.pulp", "read"),
    "pyscipopt": ("Model", "tools.scip", "read"),
    "linopy": ("Model", "tools.linopy", "read"),
    "pypsa": ("Network", "tools.pypsa", "read"),
}
_TOOL_NAMES = "Pyomo, CVXPY, CasADi's Opti, gurobipy, highspy, PuLP, PySCIPOpt, linopy or PyPSA"
_EXPORTS = {
    "docplex": "model.export_as_mps('model.mps')",
    "cplex": "model.write('model.mps')",
    "mip": "model.write('model.lp')",
    "amplpy": "ampl.eval('option auxfiles rc; write gmodel;')",
    "ortools": "its method that gives the model as MPS text",
}


@rare_collections()
def as_problem(model: Any) -> Problem:
    """A problem, the path of its file, or a modelling system's model, as every question takes."""
    if isinstance(model, Problem):
        return model
    if isinstance(model, str | os.PathLike):
        return load(model)
    libraries = {base.__module__.partition(".")[0] for base in type(model).__mro__}
    classes = {base.__name__ for base in type(model).__mro__}
    for library, (kind, home, reader) in _TOOLS.items():
        if library in libraries and (kind is None or any(c.startswith(kind) for c in classes)):
            problem: Problem = getattr(import_module(f"verify.formats.{home}"), reader)(model)
            return problem
    raise InputError(
        f"expected a problem, the path of its file, or a model of {_TOOL_NAMES}, not a "
        f"{type(model).__name__}; {_way_in(model, libraries)}"
    )


def _way_in(model: Any, libraries: set[str]) -> str:
    if "casadi" in libraries or (isinstance(model, dict) and {"x", "f"} <= model.keys()):
        return "convert CasADi's dictionary with verify.from_casadi(nlp)"
    if "scipy" in libraries or inspect.isroutine(model):
        return "convert a function and its solution with verify.from_scipy(fun, result)"
    for library in libraries & _EXPORTS.keys():
        return f"export the model with {_EXPORTS[library]}, and pass that file's path"
    return "export the model as an MPS, LP or .nl file, and pass that file's path"


@rare_collections()
def load(path: str | os.PathLike[str], solution: str | os.PathLike[str] | None = None) -> Problem:
    """Read a problem from a TOML, AMPL ``.nl``, MPS, QPS, LP, SDPA or FCLIB file, gzipped or not.

    `solution` names a file with the point, which replaces any point in the problem's own file.
    Without it, a ``.sol`` file beside a ``.nl`` file is used.
    """
    file = _as_path(path)
    with located(str(path)):
        kind = extension(file)
        if kind not in _READERS:
            raise InputError(_why_unknown(file))
        problem: Problem = import_module(f"verify.formats.{_READERS[kind]}").read(file)
    if solution is None and kind == ".nl" and (solution := _solution_beside(file)):
        problem.notes.append(f"The point is read from {solution.name}.")
    if solution is not None:
        problem.point = _read_point(problem, solution)
    return problem


def as_point(problem: Problem, point: Any) -> Sequence[Node] | None:
    """Values, a result or the path of a solution file. None stands for the problem's own point."""
    if not isinstance(point, str | os.PathLike):
        return problem.point if point is None else problem.scope.point(point)
    return _read_point(problem, point)


def _read_point(problem: Problem, path: str | os.PathLike[str]) -> list[Node]:
    from verify.formats import points

    file = _as_path(path)
    with located(str(path)):
        return points.read(file, problem)


def _as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    if "\0" in str(path) or not str(path):
        raise InputError(f"{path!r} is not the path of a file")
    return Path(path)


def _why_unknown(file: Path) -> str:
    if not os.path.exists(file):
        return "no such file"
    if os.path.isdir(file):
        return "this is a directory, not a file"
    reason = f"the name of a problem file ends in {', '.join(_READERS)}, or one of these and .gz"
    if extension(file) in (".sol", ".json", ".npy", ".csv", ".tsv"):
        reason += "; give a point with --solution"
    return reason


def _solution_beside(file: Path) -> Path | None:
    model = file.with_suffix("") if file.suffix.lower() == ".gz" else file
    candidates = (model.with_suffix(end) for end in (".sol", ".SOL", ".sol.gz", ".SOL.GZ"))
    return next(filter(os.path.isfile, candidates), None)
