"""A whole ``ge-verify audit`` process on a small exact example, against importing SymPy."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

EXAMPLE = Path(__file__).parents[1] / "examples" / "kojima_shindo.toml"
COMMANDS = {
    "import sympy": ["-c", "import sympy"],
    "audit": ["-m", "verify", "audit", str(EXAMPLE)],
    "--help": ["-m", "verify", "--help"],
}


def main() -> None:
    times: dict[str, list[float]] = {label: [] for label in COMMANDS}
    for _ in range(11):
        for label, arguments in COMMANDS.items():
            begin = time.perf_counter()
            subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
            times[label].append(time.perf_counter() - begin)
    peer = statistics.median(times["import sympy"])
    for label, samples in times.items():
        print(
            f"{label}: {statistics.median(samples):.2f} s, {statistics.median(samples) / peer:.2f}×"
        )


if __name__ == "__main__":
    main()
