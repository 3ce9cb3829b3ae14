"""Audit and solve each model of some folders, and print a Markdown survey of findings and times."""

import argparse
import json
import platform
import re
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from statistics import geometric_mean

TIME_LIMIT = 30
# A model is answered when it has a solution and each of these holds or fails.
CORE = (
    "solution",
    "nondegeneracy",
    "unique_multiplier",
    "strict_complementarity",
    "isolated_calmness",
    "strong_regularity",
)
# For each kind of degeneracy, the check whose failure shows it.
FINDINGS = {
    "solution": "not a solution",
    "nondegeneracy": "dependent active constraints",
    "robinson_cq": "MFCQ fails",
    "unique_multiplier": "multipliers not unique",
    "strict_complementarity": "weakly active constraints",
    "scd_regularity": "a singular face",
    "isolated_calmness": "not isolated to first order",
}
INTRODUCTION = f"""# Survey of public test problems

Made by `benchmarks/survey.py` on {platform.machine()}. A model with a solver's point beside it is
audited there, and any other is solved first. The models are not part of this project.

A model is *answered* when `solution` holds and each of {", ".join(f"`{k}`" for k in CORE[1:])}
holds or fails. It is *proved* when none of these rests on numerical evidence.

An audit's time is that of the whole command, with a limit of {TIME_LIMIT} s. The solver's is
that of reading and solving in the same run, up to {TIME_LIMIT} s. The ratio is the
geometric mean of (audit + 1 s)/(solver + 1 s), over the models that the solver can read.
"""


def audit(file: Path, name: str) -> tuple[dict, float]:
    point = file.with_name(f"{name}.json")
    command = [sys.executable, "-m", "verify", "audit", file, "--format", "json"]
    command += ["--time-limit", str(TIME_LIMIT), *["--solution", point] * point.exists()]
    begin = time.perf_counter()
    run = subprocess.run(command, capture_output=True, text=True)
    return json.loads(run.stdout), time.perf_counter() - begin


def solver_seconds(file: Path) -> float | None:
    command = [sys.executable, Path(__file__).with_name("peers.py"), file]
    try:
        run = subprocess.run(command, capture_output=True, text=True, timeout=TIME_LIMIT)
    except subprocess.TimeoutExpired:
        return TIME_LIMIT
    return None if run.returncode else float(run.stdout.split()[-1])


def assess(result: dict) -> tuple[str, list[str], str]:
    """Its standing, its kinds of degeneracy, and what stands in the way of an answer."""
    if "error" in result:
        return "open", [], "refused"
    checks = result["checks"]
    found = [text for key, text in FINDINGS.items() if checks[key]["status"] == "fails"]
    if undecided := [checks[key] for key in CORE if checks[key]["status"] == "undecided"]:
        return "open", found, f"undecided: {undecided[0]['reason']}"
    if checks["solution"]["status"] != "holds":
        return "open", found, ""
    is_numerical = any(checks[key]["evidence"] == "numerical" for key in CORE)
    return "numerical" if is_numerical else "proved", found or ["regular"], ""


def survey(title: str, folder: Path) -> tuple[str, str]:
    """The collection's line of the summary, and its section."""
    rows, standings, findings, ratios = [], Counter(), Counter(), []
    for file in sorted(folder.iterdir()):
        if not (match := re.fullmatch(r"(.*)\.(nl|qps|mps)(\.gz)?", file.name, re.IGNORECASE)):
            continue
        (result, seconds), peer = audit(file, match[1]), solver_seconds(file)
        standing, found, obstacle = assess(result)
        standings[standing] += 1
        findings.update(found)
        ratios += [] if peer is None else [(seconds + 1) / (peer + 1)]
        cells = (
            match[1],
            len(result.get("x") or ()),
            standing,
            "; ".join(filter(None, [*found, obstacle])),
        )
        rows.append(row(*cells, f"{seconds:.1f}", "" if peer is None else f"{peer:.2f}"))
        print(rows[-1], file=sys.stderr)
    answered = len(rows) - standings["open"]
    line = row(title, len(rows), answered, standings["proved"], f"{geometric_mean(ratios):.1f}")
    counts = ", ".join(f"{text} {count}" for text, count in findings.most_common())
    head = row("Model", "Variables", "Standing", "Findings", "Audit, s", "Solver, s")
    parts = [f"## {title}\n\nFindings: {counts}.\n", head, "|---|--:|---|---|--:|--:|", *rows]
    return line, "\n".join(parts)


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="+", metavar="TITLE=FOLDER")
    named = (section.rpartition("=") for section in parser.parse_args().sections)
    lines, sections = zip(*(survey(title or folder, Path(folder)) for title, _, folder in named))
    head = row("Collection", "Models", "Answered", "Proved", "Time ratio")
    print(INTRODUCTION, head, "|---|--:|--:|--:|--:|", *lines, sep="\n")
    print("", "\n\n".join(sections), sep="\n")


if __name__ == "__main__":
    main()
