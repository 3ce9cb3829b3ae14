import ast
import re
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from verify.kernel.statement import Statement, issue

ROOT = Path(__file__).parents[1]
MODULES = {
    ".".join(file.relative_to(ROOT / "verify").with_suffix("").parts).removesuffix(
        ".__init__"
    ): file
    for file in (ROOT / "verify").rglob("*.py")
}
# A part of `verify` may import only from earlier layers. docs/architecture.md has the same order.
LAYERS = [
    {"families"},
    {"errors", "json_types", "walk", "wording"},
    {"extras", "reportable"},
    {"parallel", "scalars"},
    {"linear"},
    {"expression", "minors"},
    {"convex"},
    {"model"},
    {"formats", "reductions"},
    {"kernel", "newton"},
    {"numerical"},
    {"search"},
    {"diagnosis", "calculus"},
    {"auditing"},
    {"sensitivities", "pricing", "rates", "testing"},
    {"certificate"},
    {"claims"},
    {"report"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
# A result can display itself, and the manual imports `q_of` from `verify.convex`.
ALLOWED = {("reportable", "report"), ("convex.assembly", "model")}
# What the kernel may rest on, and the floating-point guesses that it checks before it uses them.
TRUSTED = (
    "kernel",
    "scalars",
    "linear",
    "expression",
    "minors",
    "convex",
    "model",
    "reductions.kinks",
    "reductions.result",
    "errors",
    "walk",
    "wording",
    "families",
)
GUESSES = ("linear.guesses", "convex.clarabel_programs")
# These read a problem that is typed as text, display it, and share work out. They decide nothing.
SERVICES = ("model.scope", "model.source", "reportable", "parallel.executor", "parallel.clock")


@cache
def imported(file):
    names = []
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return names


def needs(module):
    """The modules of `verify` that it imports, inside functions too."""
    names = [name[7:] for name in imported(MODULES[module]) if name.startswith("verify.")]
    return {name if name in MODULES else name.rpartition(".")[0] or "__init__" for name in names}


def is_in(module, parts):
    return any(f"{module}.".startswith(f"{part}.") for part in parts)


def trusted_base():
    found, pending = set(), [module for module in MODULES if is_in(module, ["kernel"])]
    while pending:
        if (module := pending.pop()) not in found and not is_in(module, GUESSES + SERVICES):
            found.add(module)
            pending += needs(module)
    return found


def test_imports_run_one_way():
    backwards = [
        f"{module} imports {other}"
        for module in MODULES
        for other in needs(module)
        if (own := module.split(".")[0]) != (part := other.split(".")[0])
        if LEVEL[part] >= LEVEL[own] and (module, part) not in ALLOWED
    ]
    assert backwards == []


def test_no_import_cycle_hides_in_a_function():
    graph = {module: needs(module) for module in MODULES if module != "reportable"}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_kernel_rests_on_no_solver_reader_or_sympy():
    base = trusted_base()
    assert [module for module in base if not is_in(module, TRUSTED)] == []
    packages = {name.split(".")[0] for module in base for name in imported(MODULES[module])}
    assert packages - sys.stdlib_module_names == {"verify", "polyhedra", "flint", "numpy", "scipy"}


def test_only_the_kernel_makes_a_proved_statement_point_or_account():
    makers = ("kernel.statement.issue", "kernel.statement._SEAL")
    offenders = []
    for module in (m for m in MODULES if not is_in(m, ["kernel"])):
        offenders += [module for name in imported(MODULES[module]) if name[7:] in makers]
        if is_in(module, ["claims", "testing"]):
            continue
        for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
            arguments = (
                [*node.args, *(k.value for k in node.keywords)]
                if isinstance(node, ast.Call)
                else []
            )
            called = getattr(node.func, "id", "") if arguments else ""
            labels = {a.value for a in arguments if isinstance(a, ast.Constant)}
            if (called and labels & {"exact", "interval"}) or called in ("Account", "Rule"):
                offenders.append(f"{module}:{node.lineno}")
    assert offenders == []


def test_a_proved_statement_cannot_be_made_or_altered_from_outside():
    from dataclasses import replace

    with pytest.raises(TypeError, match="only the kernel"):
        Statement("unique", True, "exact")
    with pytest.raises(TypeError, match="only the kernel"):
        replace(issue("unique", True, "exact", "a test"), value=False)


def test_the_oracles_of_the_claims_share_nothing_with_the_kernel():
    oracles = [module for module in MODULES if is_in(module, ["claims.oracles"])]
    assert oracles and not any(is_in(other, TRUSTED[:7]) for m in oracles for other in needs(m))


def test_only_one_module_sets_the_precision():
    """Any other would not take its turn among threads."""
    setting = re.compile(r"ctx\.(workprec|workdps|extraprec|(prec|dps) *[-+*]?= )")
    files = (ROOT / "verify").rglob("*.py")
    users = [file for file in files if setting.search(file.read_text(encoding="utf-8"))]
    assert users == [ROOT / "verify/scalars/precision.py"]


def test_polyhedra_stands_alone_with_cdd_in_one_adapter():
    users = {
        file.relative_to(ROOT).as_posix()
        for package in ("polyhedra", "verify")
        for file in (ROOT / package).rglob("*.py")
        if any(name.split(".")[0] == "cdd" for name in imported(file))
    }
    assert users == {"polyhedra/_cdd.py"}
    names = {name for file in (ROOT / "polyhedra").rglob("*.py") for name in imported(file)}
    assert not any(name.startswith("verify") for name in names)


@pytest.mark.parametrize("arguments", [["--help"], ["audit", "--help"]])
def test_help_loads_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "verify", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"numpy", "scipy", "sympy", "flint", "cdd"}
