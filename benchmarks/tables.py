"""Printing a benchmark's tables as Markdown, and choosing which."""

import argparse
from collections.abc import Callable, Mapping


def head(names: str) -> None:
    print(f"\n| {names} |\n{'|---' * (names.count('|') + 1)}|")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def choose(description: str, tables: Mapping[str, Callable[[], None]]) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(tables)}; all by default")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"unknown table: {unknown.pop()}")
    for name in options.tables or tables:
        tables[name]()
