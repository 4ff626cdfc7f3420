"""`alm analyse` against `alm check` on one file: `python -m benchmarks.analyse FILE CURVE DATE`.

Each command runs whole, in a new process, and the quickest of a few turns counts. `alm check` is
given a credit VaR study of the same file, with every unrated bond rated A.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.tables import head, row

SPREADS = (
    "{ AAA = 0.0035, AA = 0.0047, A = 0.0067, BBB = 0.0103, BB = 0.0175, B = 0.03, CCC = 0.088 }"
)
READ = "import sys, alm; alm.read_holdings(*sys.argv[1:], unrated='NR')"


def seconds(words: list[str]) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="a fund's holdings")
    parser.add_argument("curve", type=Path, help="the government curve")
    parser.add_argument("date", help="the valuation date, which the file must also show")
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    file, curve = str(options.file.resolve()), str(options.curve.resolve())
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(
            f'kind = "credit-var"\nas_of = {options.date}\n'
            f'portfolio = {{ file = {json.dumps(file)}, unrated = "A" }}\n'
            f"market = {{ curve = {json.dumps(curve)}, spreads = {SPREADS} }}\n"
        )
        analyse = ["-m", "alm", "analyse", file, "--curve", curve]
        dated = [*analyse, "--as-of", options.date]
        commands = {
            "`alm check`": ["-m", "alm", "check", str(study)],
            "Only reading the file": ["-c", READ, file, options.date],
            "`alm analyse`": dated,
            "`alm analyse`, finding the date": analyse,
            "`alm analyse --out`": [*dated, "--out", str(Path(folder, "results"))],
        }
        # By turns, so that a busy spell slows them all alike.
        turns = [[*map(seconds, commands.values())] for _ in range(options.turns)]
    best = [min(each) for each in zip(*turns, strict=True)]
    head("Command | Seconds | Over `alm check`")
    for name, each in zip(commands, best, strict=True):
        row(name, f"{each:.1f}", f"{each / best[0]:.2f}")


if __name__ == "__main__":
    main()
