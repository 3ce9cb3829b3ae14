"""Small problems whose verdicts were computed separately, by brute force in exact arithmetic."""

import json
from pathlib import Path

import verify

FOLDER = Path(__file__).parent
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
NAMES = sorted(file.stem for file in FOLDER.glob("*.toml"))


def path(name):
    return FOLDER / f"{name}.toml"


def load(name):
    return verify.load(path(name))
