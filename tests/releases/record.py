"""Record what a release promises, for test_promises.py to hold later ones to.

In a checkout of the release, run:  PYTHONPATH=. python PATH/TO/record.py FOLDER
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import pkgutil
import re
import sys
from importlib import import_module
from pathlib import Path

import verify
from verify.cli import main
from verify.cli.arguments import build_parser

PUBLIC_MODULES = ["verify", "verify.testing", "verify.testing.strategies", "polyhedra"]


def parameters(function):
    """Each parameter as its name, kind and default. None for what has no signature."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [f"{p.name} {p.kind.name} {_default(p)}" for p in found]


def _default(parameter):
    if parameter.default is parameter.empty:
        return "required"
    is_plain = isinstance(parameter.default, (int, float, str, tuple, type(None)))
    return repr(parameter.default) if is_plain else "optional"


def members(owner):
    names = set(dir(owner)) - set(dir(Exception))
    if dataclasses.is_dataclass(owner):
        names |= {field.name for field in dataclasses.fields(owner)}
    return sorted(name for name in names if not name.startswith("_"))


def flags():
    """For each command, the default and the choices of each flag."""
    actions = build_parser()._actions
    (commands,) = (a.choices for a in actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: [action.default, list(action.choices or [])]
            for action in command._actions
            for flag in action.option_strings
        }
        for name, command in commands.items()
    }


def run(arguments):
    """A command's exit status and JSON."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main([*arguments, "--format", "json"])
    return status, json.loads(printed.getvalue() or "null")


def _interface(examples):
    names = {f"{m}:{name}" for m in PUBLIC_MODULES for name in import_module(m).__all__}
    for module, imported in re.findall(
        r"^from ((?:verify|polyhedra)\S*) import (.*)", examples, re.M
    ):
        names |= {f"{module}:{name}" for name in imported.split(", ")}
    found = {}
    for name in sorted(names):
        owner = pkgutil.resolve_name(name)
        found[name] = parameters(owner)
        for member in members(owner) if inspect.isclass(owner) else []:
            found[f"{name}.{member}"] = parameters(getattr(owner, member, None))
    return found


def _examples():
    for page in [Path("README.md"), *sorted(Path("docs").rglob("*.md"))]:
        blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)
        if blocks:
            yield f"# page: {page.stem}\n" + "\n".join(blocks)


def _problem_files():
    return sorted([*Path("examples").glob("*.toml"), *Path("tests/cases").glob("*.toml")])


def _other_files(examples):
    """The files in other formats that the manual's examples read."""
    files = (file for file in sorted(Path("examples").iterdir()) if file.suffix != ".toml")
    used = (file for file in files if file.as_posix() in examples)
    return [{"file": file.as_posix(), "text": file.read_text(encoding="utf-8")} for file in used]


def _runs():
    for file in _problem_files():
        text = file.read_text(encoding="utf-8")
        commands = [["audit"]]
        if file.parent.name == "examples":
            # At a rounded solution, the symbolic determinants take too long for a test.
            commands += [["solve"], ["jacobians"]] if "[point]" in text else [["solve"]]
            names = re.findall(r"^\[parameters\]\n(\w+)", text, re.M)
            commands += [["sensitivity", "--wrt", name] for name in names]
            commands += [["prices"]]
        runs = [[command, *run([*command, str(file)])] for command in commands]
        yield {"file": file.as_posix(), "text": text, "runs": runs}


def _certificates():
    """Each certificate that the release writes for an example or a case, and its own recheck."""
    for file in _problem_files():
        result = verify.audit(file)
        if result.x is not None or result.checks["solution"].witness:
            certificate = verify.certify(file, result)
            standings = {f.subject: f.standing for f in verify.check(certificate).findings}
            yield {"file": file.as_posix(), "certificate": certificate, "standings": standings}


def _json_lines(entries):
    return "\n".join(json.dumps(entry, ensure_ascii=False) for entry in entries)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    examples = "\n".join(_examples())
    records = {
        "examples.txt": examples,
        "files.json": json.dumps(_other_files(examples)),
        "names.json": json.dumps(_interface(examples)).replace(', "verify', ',\n"verify'),
        "flags.json": json.dumps(flags()),
        "results.jsonl": _json_lines(_runs()),
        "certificates.jsonl": _json_lines(_certificates()),
    }
    for name, text in records.items():
        (folder / name).write_text(text.rstrip() + "\n", encoding="utf-8")
