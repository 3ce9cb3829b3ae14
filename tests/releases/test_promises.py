"""Programs written for a release keep working, and what it stored keeps its meaning.

Each folder here was written by record.py under that release, and is never edited. The
certificates of 1.0.0 are in tests/fixtures, and are rechecked in tests/certificate.
"""

import json
import pkgutil
import re
from pathlib import Path

import pytest

import verify
from tests.releases import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
# Sentences may be reworded, and an iteration may take another path.
FREE = {"file", "reason", "notes", "warnings", "remark", "iterations", "residuals", "distance"}


def read(release, name):
    return (release / name).read_text(encoding="utf-8")


def pages():
    for release in RELEASES:
        for page in re.split(r"^# page: ", read(release, "examples.txt"), flags=re.M)[1:]:
            name, code = page.split("\n", 1)
            yield pytest.param(release, code, id=f"{release.name}-{name}")


def entries(release):
    return [json.loads(line) for line in read(release, "results.jsonl").splitlines()]


def stored():
    return [pytest.param(e, id=f"{r.name}-{e['file']}") for r in RELEASES for e in entries(r)]


def restore(entry, folder):
    file = folder / entry["file"]
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(entry["text"], encoding="utf-8")
    return file


@pytest.mark.parametrize(("release", "code"), list(pages()))
def test_the_manuals_examples_still_run(release, code, tmp_path, monkeypatch):
    others = json.loads(read(release, "files.json")) if (release / "files.json").exists() else []
    for entry in [*entries(release), *others]:
        restore(entry, tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "example"})


def accepts_the_same_calls(new, old):
    """Positions, names and defaults stay, and any further parameter is optional."""
    new, old = ([text.split(" ", 2) for text in side] for side in (new, old))
    for position, (name, kind, default) in enumerate(old):
        among = new[position : position + 1] if "POSITIONAL" in kind else new
        defaults = [d for n, k, d in among if n == name and k in (kind, "POSITIONAL_OR_KEYWORD")]
        if not defaults or default not in ("required", defaults[0]):
            return False
    added = [(k, d) for n, k, d in new if n not in {name for name, _, _ in old}]
    return all(default != "required" or kind.startswith("VAR") for kind, default in added)


def test_the_comparisons_notice_a_break():
    old = record.parameters(lambda a, b=1, *, c=2: None)
    assert accepts_the_same_calls(record.parameters(lambda a, b=1, d=3, c=2: None), old)
    for broken in (
        lambda a, d=3, b=1, *, c=2: None,
        lambda a, b=0, *, c=2: None,
        lambda a, b=1: None,
        lambda a, b=1, *, c=2, d: None,
    ):
        assert not accepts_the_same_calls(record.parameters(broken), old)
    assert len(list(differences({"x": [1.5], "new": 0}, {"x": [1.0], "faces": None}))) == 2


@each_release
def test_every_name_and_argument_remains(release):
    broken = []
    for name, old in json.loads(read(release, "names.json")).items():
        module, path = name.split(":")
        head, _, member = path.partition(".")
        owner = pkgutil.resolve_name(f"{module}:{head}")
        if module in record.PUBLIC_MODULES:
            assert head in pkgutil.resolve_name(module).__all__
        new = record.parameters(getattr(owner, member, None) if member else owner)
        is_gone = member and member not in record.members(owner)
        if is_gone or (old is not None and not accepts_the_same_calls(new or [], old)):
            broken.append((name, old, new))
    assert broken == []


@each_release
def test_every_flag_remains_with_its_default(release):
    now = record.flags()
    for command, flags in json.loads(read(release, "flags.json")).items():
        for flag, (default, choices) in flags.items():
            assert now[command][flag][0] == default, flag
            assert set(choices) <= set(now[command][flag][1]), flag


def differences(new, old, path=""):
    """Where `new` lacks or contradicts `old`. What was unknown may have become known."""
    if isinstance(old, dict) and isinstance(new, dict):
        yield from (f"{path}/{key} is gone" for key in old.keys() - new.keys())
        if old.get("status") != "undecided":
            for key in (old.keys() & new.keys()) - FREE:
                yield from differences(new[key], old[key], f"{path}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for k, pair in enumerate(zip(new, old)):
            yield from differences(*pair, f"{path}/{k}")
    elif old is not None and new != (pytest.approx(old, abs=1e-8) if type(old) is float else old):
        yield f"{path} was {old!r} and is {new!r}"


def without_choices(result, audit):
    """Blank what `audit` found not to be unique, and order the faces after the largest."""
    for check in result.get("checks", {}).values():
        if witness := check["witness"]:
            check["witness"] = dict.fromkeys(witness) | {"kind": witness["kind"]}
    if isinstance(result.get("faces"), list):
        result["faces"][1:] = sorted(result["faces"][1:], key=lambda face: sorted(face["tight"]))
    free = []
    if audit["checks"]["isolated_calmness"]["status"] == "fails" and result.get("distance") != 0:
        free += ["x", "x_exact"]
    if audit["checks"]["unique_multiplier"]["status"] != "holds":
        free += ["multipliers", "multipliers_exact"]
    return result | {key: dict.fromkeys(result[key] or {}) for key in free if key in result}


@pytest.mark.parametrize("entry", stored())
def test_a_stored_problem_gives_its_stored_results(entry, tmp_path):
    file, (_, _, audit) = restore(entry, tmp_path), entry["runs"][0]
    for command, status, old in entry["runs"]:
        new_status, new = record.run([*command, str(file)])
        assert list(differences(without_choices(new, audit), without_choices(old, audit))) == []
        assert new_status == status or status == 3


@pytest.mark.parametrize("entry", stored())
def test_a_stored_result_opens_as_its_point(entry, tmp_path):
    file, saved = restore(entry, tmp_path), tmp_path / "result.json"
    (_, _, old), *_ = entry["runs"]
    saved.write_text(json.dumps(old), encoding="utf-8")
    new = verify.audit(verify.load(file, saved), time_limit=None)
    assert new.x == pytest.approx(old["x"])
    assert new.checks["solution"].status == old["checks"]["solution"]["status"]
    assert old["x_exact"] in (None, new.x_exact)


def certificates():
    for file in sorted(Path(__file__).parent.glob("*/certificates.jsonl")):
        for entry in map(json.loads, file.read_text(encoding="utf-8").splitlines()):
            yield pytest.param(entry, id=f"{file.parent.name}-{entry['file']}")


@pytest.mark.parametrize("entry", list(certificates()))
def test_what_a_stored_certificate_proved_is_still_confirmed(entry):
    now = {f.subject: f.standing for f in verify.check(entry["certificate"]).findings}
    confirmed = [key for key, standing in entry["standings"].items() if standing == "confirmed"]
    assert {key: now[key] for key in confirmed} == dict.fromkeys(confirmed, "confirmed")
    assert "refuted" not in now.values()
