import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# A part of `verify` may import only from earlier layers. docs/architecture.md has the same order.
LAYERS = [
    {"families"},
    {"errors", "json_types", "walk", "wording"},
    {"extras", "reportable"},
    {"parallel", "arithmetic"},
    {"expression", "minors"},
    {"convex"},
    {"model"},
    {"formats", "reductions"},
    {"newton"},
    {"locate"},
    {"regularity"},
    {"diagnosis", "branches"},
    {"calculus"},
    {"auditing"},
    {"sensitivities", "pricing", "rates", "certificate", "testing"},
    {"claims"},
    {"report"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
# A result can display itself, and the manual imports `q_of` from `verify.convex`.
ALLOWED = {("reportable.py", "report"), ("convex/assembly.py", "model")}


def imported(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    backwards = []
    for file in (ROOT / "verify").rglob("*.py"):
        relative = file.relative_to(ROOT / "verify")
        own = relative.parts[0].removesuffix(".py")
        for name in (name for name in imported(file) if name.startswith("verify.")):
            other = name.split(".")[1]
            is_backwards = other != own and LEVEL[other] >= LEVEL[own]
            if is_backwards and (relative.as_posix(), other) not in ALLOWED:
                backwards.append(f"{relative} imports {name}")
    assert backwards == []


def test_only_one_module_sets_the_precision():
    """Any other would not take its turn among threads."""
    setting = re.compile(r"ctx\.(workprec|workdps|extraprec|(prec|dps) *[-+*]?= )")
    files = (ROOT / "verify").rglob("*.py")
    users = [file for file in files if setting.search(file.read_text(encoding="utf-8"))]
    assert users == [ROOT / "verify/arithmetic/precision.py"]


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
