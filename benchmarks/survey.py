"""Audit folders of models, and print a Markdown survey of which are degenerate and why."""

import argparse
import platform
import time
from collections import Counter
from pathlib import Path

import verify

# For each kind of degeneracy, the check whose failure shows it.
FINDINGS = {
    "solution": "no multiplier",
    "nondegeneracy": "dependent active constraints",
    "robinson_cq": "MFCQ fails",
    "unique_multiplier": "multipliers not unique",
    "strict_complementarity": "weakly active constraints",
    "scd_regularity": "a singular face",
    "isolated_calmness": "not isolated to first order",
}


def describe(result: verify.Result, key: str) -> str:
    witness = result.checks[key].witness or {}
    names = list(witness.get("coefficients") or witness.get("constraints") or [])
    if not names or key not in ("nondegeneracy", "strict_complementarity"):
        return FINDINGS[key]
    shown = ", ".join(f"`{name}`" for name in names[:3])
    return f"{FINDINGS[key]} ({shown}{f' and {len(names) - 3} more' * (len(names) > 3)})"


def survey(folder: Path) -> None:
    rows, totals, evidence = [], Counter(), Counter()
    for file in sorted(f for f in folder.iterdir() if f.suffix.lower() in (".nl", ".qps", ".mps")):
        begin = time.perf_counter()
        result = verify.audit(file)
        seconds = time.perf_counter() - begin
        failed = [key for key in FINDINGS if result.checks[key].status == "fails"]
        undecided = [key for key, check in result.checks.items() if check.status == "undecided"]
        findings = [describe(result, key) for key in failed]
        if undecided:
            findings.append(f"undecided: {result.checks[undecided[0]].reason}")
        totals.update(
            [FINDINGS[key] for key in failed] or ["undecided" if undecided else "regular"]
        )
        kind = result.checks["solution"].evidence or "none"
        evidence[kind] += 1
        size = len(result.x or ())
        found = "; ".join(findings) or "regular"
        rows.append(f"| {file.stem} | {size} | {kind} | {found} | {seconds:.2f} |")
    print(f"{len(rows)} models. Evidence: {counted(evidence)}.\n\nFindings: {counted(totals)}.\n")
    print(
        "| Model | Variables | Evidence | Findings | Seconds |\n|---|--:|---|---|--:|",
        *rows,
        sep="\n",
    )


def counted(counts: Counter[str]) -> str:
    return ", ".join(f"{label} {count}" for label, count in counts.most_common())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="+", metavar="TITLE=FOLDER")
    print("# Survey of public test problems\n")
    print(
        f"Made by `benchmarks/survey.py` on {platform.machine()}. A model with a `.sol` file is\n"
        "audited near that solver's point; any other is solved first. Times include reading and\n"
        "solving. *Regular* means that no kind of degeneracy below occurs. The models are not\n"
        "part of this project."
    )
    for section in parser.parse_args().sections:
        title, _, folder = section.rpartition("=")
        print(f"\n## {title}\n")
        survey(Path(folder))


if __name__ == "__main__":
    main()
