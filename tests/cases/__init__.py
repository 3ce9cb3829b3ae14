"""Small problems whose verdicts were computed separately, by brute force in exact arithmetic."""

import json
from pathlib import Path

FOLDER = Path(__file__).parent
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def path(name):
    return FOLDER / f"{name}.toml"
