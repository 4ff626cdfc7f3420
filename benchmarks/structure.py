"""Our risk by rating beside Jobst, Mitra and Zenios's: `python -m benchmarks.structure`."""

import csv
from pathlib import Path

import alm
import case_studies

HOME = Path(case_studies.__file__).parent / "risk-structure"
TABLES = {
    "expected_shortfall": {mode: f"{mode}, 0.2" for mode in ("DT", "DT+S", "DT+S+I")},
    "credit_var": {level: f"DT+S+I, {level}" for level in ("0.1", "0.2", "0.3")},
}


def main() -> None:
    """Each figure is a per cent of the expected value, with the paper's in brackets."""
    first = alm.run(HOME / "study.toml")
    runs = {first.summary["name"]: first, **first.variants}
    paper = list(csv.DictReader((HOME / "paper.csv").read_text(encoding="utf-8").splitlines()))
    for measure, columns in TABLES.items():
        print(f"\n| Rating | Confidence | {' | '.join(columns)} |\n{'|---' * 5}|")
        for row in paper:
            level, cells = float(row["confidence"]), []
            for column, name in columns.items():
                run = runs[f"{row['rating']}, {name}"]
                cells.append(f"{100 * getattr(run, measure)[level] / run.mean:.2f} ({row[column]})")
            print(f"| {row['rating']} | {level * 100:g}% | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
