"""Does the first finding name a planted mistake, and is a healthy model left in peace?

python -m benchmarks.mistakes [--reports] [MODEL or MISTAKE ...]
"""

import re
import sys
import time

import verify
from verify.report.documents import Options
from verify.report.documents.findings import ranked

from . import MISTAKES, MODELS

# A finding must be of a kind that leads to the mistake, as well as have the culprit's name.
TITLES = {
    "missing": ("degree", "Unbounded", "Under-determined", "No minimiser", "No maximiser"),
    "extra": ("Over-determined", "Infeasible"),
    "redundant": ("Dependent", "Over-determined"),
    "unreachable": ("Infeasible",),
    "units": ("Badly scaled",),
    "confounded": ("degree", "Poorly determined"),
    "parallel": ("Nearly dependent",),
    "no_minimiser": ("No minimiser", "No maximiser", "Unbounded"),
}


def is_right(result: verify.Result, mistake: str | None, culprits: list[str]) -> bool:
    found = ranked(result, Options(brief=True))
    if mistake is None:
        return not found and result.checks["solution"].status == "holds"
    if not found or not any(word in found[0].title.text for word in TITLES[mistake]):
        return False
    words = " ".join([found[0].text, *found[0].items, found[0].remedy])
    return any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", words) for name in culprits)


def main(arguments: list[str]) -> None:
    models = [name for name in MODELS if name in arguments] or MODELS
    mistakes = [name for name in MISTAKES if name in arguments] or [None, *MISTAKES]
    scores: dict[bool, list[bool]] = {False: [], True: []}
    for name in models:
        for mistake in mistakes:
            model, culprits = MODELS[name].build(mistake)
            start = time.perf_counter()
            result = verify.audit(model)
            seconds = time.perf_counter() - start
            scores[mistake is not None].append(right := is_right(result, mistake, culprits))
            first = next((f.title.text for f in ranked(result, Options(brief=True))), "")
            verdict = "right" if right else "WRONG"
            print(f"{name:10} {mistake or 'healthy':13} {seconds:5.1f} s  {verdict}  {first}")
            if "--reports" in arguments:
                print(result, end="\n\n")
    print(f"The first finding names the mistake in {sum(scores[True])} of {len(scores[True])}.")
    print(f"{sum(scores[False])} of {len(scores[False])} healthy models have no finding.")


if __name__ == "__main__":
    main(sys.argv[1:])
